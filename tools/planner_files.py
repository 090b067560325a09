"""Writes the made-up files of the planner's tutorial: `python -m tools.planner_files`."""

from pathlib import Path

import numpy as np
import pandas as pd

import cogenloop

FOLDER = Path(__file__).parent.parent / "examples/planner"
_METERS = ("engine.p_mw", "engine.heat_mw", "boiler.heat_mw", "tank.heat_mw", "market.p_mw")
_OTHERS = ("tank.stored_mwh", "tank.top_c", "works.supply_c", "market.position_mw")


def main() -> None:
    random, times = np.random.default_rng(0), pd.date_range("2026-01-19", "2026-02-13 23:00", freq="h", name="time")
    peaks = sum(np.exp(-(((times.hour - hour) / 2.5) ** 2)) for hour in (7.5, 18))
    cold, dear = (np.interp(np.arange(len(times)) / 24, np.arange(27), random.normal(size=27)) for _ in range(2))
    data = {
        "demand": 3.8 + 1.5 * peaks + 0.25 * cold,
        "price": 75 + 55 * peaks + 28 * dear + random.normal(0, 7, len(times)),
    }
    pd.DataFrame(data, times).round(2).to_csv(FOLDER / "data.csv")

    span = {"time.start": "2026-02-02 00:00", "time.duration": "9d"}
    series = cogenloop.run(FOLDER / "scenario.yaml", "heating-curve", overrides=span).timeseries.tz_localize(None)
    log = series[[*_METERS, *_OTHERS]].copy()
    log[list(_METERS)] *= 1 + random.normal(0, 0.005, (len(log), len(_METERS)))
    log = log.round(3) + 0.0
    log.loc[:"2026-02-03 10:00"].to_csv(FOLDER / "yesterday.csv")
    log.loc["2026-02-04":].to_csv(FOLDER / "week.csv")


if __name__ == "__main__":
    main()
