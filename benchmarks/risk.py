"""What reserves against forecast errors cost on the town, and on how many days its plans then hold."""

import argparse
import warnings
from importlib.resources import files

import cogenloop
from benchmarks.support import print_table
from cogenloop.analysis.results.result import Result
from cogenloop.domain.scenario import Scenario

STARTS = "2026-01-12", "2026-04-13", "2026-07-13", "2026-10-12"
RISKS = 0.5, 0.1, 0.01

_DATA = files("cogenloop.scenarios.builtin") / "town-year/quarter_hourly.csv"


def noisy_town(start: str, days: int) -> Scenario:
    """With a tie-line that settles the gaps which errors of the electric demand leave."""
    overrides = {
        "time.start": start,
        "time.duration": f"{days}d",
        "forecast": {"kind": "noisy", "error": 0.1},
        "units.tie.imbalance_price_per_mwh": f"{_DATA}#imbalance_price",
    }
    return cogenloop.load("town-year", overrides)


def broken_days(result: Result) -> int:
    episodes, origin = result.verdict.episodes, result.scenario.time.origin
    firsts_s = (episodes["start"] - origin).dt.total_seconds()
    spans = zip(firsts_s // 86400, (firsts_s + episodes["length_s"] - 1e-3) // 86400, strict=True)
    return len({day for first, last in spans for day in range(int(first), int(last) + 1)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=5, help="in each of the four seasons")
    parser.add_argument("--risks", type=float, nargs="*", default=RISKS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", cogenloop.CogenloopWarning)
    scenarios, rows, baseline = [noisy_town(start, options.days) for start in STARTS], [], None
    for kind, risk in [("single-bus", None), *(("resolved", risk) for risk in options.risks)]:
        overrides = {} if risk is None else {"controller.risk": risk}
        results = [cogenloop.run(scenario, kind, overrides=overrides, progress=False) for scenario in scenarios]
        cost = sum(result.summary["adjusted_cost"] for result in results)
        days, baseline = len(results) * options.days, baseline or cost
        held = f"{days - sum(map(broken_days, results))} of {days}"
        rows.append([f"`{kind}`", f"{risk or ''}", held, f"{cost:,.0f}", f"{cost / baseline - 1:+.2%}"])
    print_table(("Controller", "`risk`", "Days that hold", "Adjusted cost", "Against `single-bus`"), rows)


if __name__ == "__main__":
    main()
