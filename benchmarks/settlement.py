"""What hourly dispatch costs at real imbalance prices: `python -m benchmarks.settlement`. See docs/uncertainty.md."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import cogenloop
from benchmarks.support import print_table, reference_folder
from cogenloop.domain.fields import HOUR_S
from cogenloop.scenarios.builtin.catalog import copy_builtin

DAYS = 88
PENALTY_PER_MWH = 200
CONTROLLERS = ("async", "sync-slow")


def quarter_of_six_node(folder: Path) -> cogenloop.Scenario:
    """Its one day of demands, again and again, at the Belgian prices; the tie-line takes up every gap."""
    path = copy_builtin("six-node", folder)
    day = pd.read_csv(folder / "profiles.csv", index_col=0)
    prices = pd.read_csv(reference_folder() / "data/imbalance/belgium_2025.csv", index_col=0)
    profiles = day.iloc[np.arange(len(prices)) % len(day)].set_axis(prices.index)
    profiles.assign(price=prices["day_ahead"], imbalance=prices["imbalance"]).to_csv(folder / "profiles.csv")
    tie = {"p_min_mw": -30, "p_max_mw": 30, "imbalance_price_per_mwh": f"{folder}/profiles.csv#imbalance"}
    clock = {"time.start": prices.index[0], "time.duration": f"{DAYS}d"}
    return cogenloop.load(path, clock | {f"units.tie.{key}": value for key, value in tie.items()})


def rows(scenario: cogenloop.Scenario) -> Iterator[list[str]]:
    """The same gaps at three prices, since neither controller reacts to what a gap costs."""
    tie = scenario.units[-1]
    edges_s = np.arange(0, scenario.time.duration_s + 1, scenario.time.electric_step_s)
    day_ahead, imbalance = tie.price_per_mwh.means(edges_s), tie.imbalance_price_per_mwh.means(edges_s)
    for name, result in cogenloop.compare(scenario, CONTROLLERS, workers=1).items():
        gap_mwh = (result.timeseries["tie.p_mw"] - result.schedule["tie.p_mw"]).to_numpy() * np.diff(edges_s) / HOUR_S
        assert result.summary["imbalance_mwh"] < 1e-3
        assert np.isclose(np.abs(gap_mwh).sum(), result.summary["settled_mwh"])
        settled = result.summary["adjusted_cost"]
        unsettled = settled - imbalance @ gap_mwh
        two_prices = unsettled + np.maximum(imbalance * gap_mwh, day_ahead * gap_mwh).sum()
        penalised = unsettled + PENALTY_PER_MWH * np.abs(gap_mwh).sum()
        yield [f"`{name}`", *(f"{x:,.0f}" for x in (result.summary["settled_mwh"], settled, two_prices, penalised))]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scenario = quarter_of_six_node(Path(folder))
    costs = ("Cost at the imbalance price", "At the worse of the two prices", f"At a penalty of {PENALTY_PER_MWH}")
    print_table(("Dispatch", "Gap (MWh)", *costs), rows(scenario))
