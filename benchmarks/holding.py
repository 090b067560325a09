"""On how many generated systems of each class the controllers hold, with perfect forecasts and with noisy ones.

To try a change on other seeds than the manual's: `python -m benchmarks.holding --first 1000 --systems 20`.
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

import pandas as pd

import cogenloop
from benchmarks.support import Job, Maker, Outcomes, percent, sized, summary_of, table
from benchmarks.systems import kind_of, system

ANY, SEVERAL = "Any", "Several sites"
RUNS = {
    "`resolved`": ("resolved", []),
    "`resolved`, a single plan": ("resolved", ["controller.replan=never"]),
    "`single-bus`": ("single-bus", []),
    "`heating-curve`": ("heating-curve", []),
}
_PARTS = 6
_NOTABLY_DEARER = 0.005


class Sample(NamedTuple):
    """So many systems of any class from the first seed on, and after them half as many with several sites."""

    first_seed: int
    systems: int
    plans_share: float
    """Of each of the two families, the share that also gets a single plan."""
    noisy_share: float
    ideal: bool = False


MANUAL = sized(Sample(14000, 100, 1.0, 0.15), Sample(1000, 2, 0.5, 0.5))
"""Its seeds must have no part in tuning a controller."""


def _systems(sample: Sample) -> Iterator[tuple[str, float, cogenloop.Scenario]]:
    """Each with its family, and with the share of that family which comes before it."""
    systems = (system(seed, sized(24, 2), ideal=sample.ideal) for seed in count(sample.first_seed))
    several = (scenario for scenario in systems if kind_of(scenario) == SEVERAL)
    for family, stream, size in ((ANY, systems, sample.systems), (SEVERAL, several, sample.systems // 2)):
        yield from ((family, number / size, scenario) for number, scenario in enumerate(islice(stream, size)))


def with_noisy_forecast(scenario: cogenloop.Scenario) -> cogenloop.Scenario:
    """The tie-line settles the grid's imbalance, or any error of the electric demand would fail the verdict."""
    price = scenario.profiles()["tie.price_per_mwh"]
    return cogenloop.load(scenario, {"forecast.kind": "noisy", "units.tie.imbalance_price_per_mwh": price})


def _outcome(scenario: cogenloop.Scenario, title: str) -> dict[str, Any]:
    controller, overrides = RUNS[title]
    try:
        summary = summary_of(scenario, controller, overrides=overrides)
    except cogenloop.CogenloopError as error:
        summary = {"holds": False, "findings": [f"The run broke off: {error}"]}
    if controller == "resolved" and not summary["holds"]:
        print(f"- {title}, {scenario.forecast.kind}, on {scenario.name}. {' '.join(summary['findings'])}", flush=True)
    return {key: summary.get(key) for key in ("holds", "adjusted_cost", "cpu_s", "findings")}


def run_part(sample: Sample, part: int = 0, parts: int = 1) -> list[dict[str, Any]]:
    rows = []
    for family, place, scenario in islice(_systems(sample), part, None, parts):
        usual = ["`resolved`", "`single-bus`"]
        further = ["`resolved`, a single plan"] * (place < sample.plans_share)
        further += ["`heating-curve`"] * (kind_of(scenario) == SEVERAL)
        runs = [(scenario, title) for title in usual + further]
        runs += [(with_noisy_forecast(scenario), title) for title in usual if place < sample.noisy_share]
        labels = {"family": family, "kind": kind_of(scenario), "seed": scenario.seed}
        rows += [labels | {"forecast": x.forecast.kind, "run": title} | _outcome(x, title) for x, title in runs]
    return rows


def _classes(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    general = runs[runs["family"] == ANY]
    yield from general.groupby("kind")
    yield "**All of these**", general
    yield "**Further systems with several sites**", runs[runs["family"] == SEVERAL]


def _held(runs: pd.DataFrame, title: str) -> str:
    holds = runs.loc[runs["run"] == title, "holds"]
    return f"{holds.sum()} of {len(holds)}" if len(holds) else "–"


def _costs(runs: pd.DataFrame) -> list[str]:
    holds, costs = (runs.pivot(index="seed", columns="run", values=key) for key in ("holds", "adjusted_cost"))
    costs = costs[holds["`single-bus`"].astype(bool)]
    changes = ((costs["`resolved`"] - costs["`single-bus`"]) / costs["`single-bus`"].abs()).dropna()
    if changes.empty:
        return ["–"] * 3
    return [percent(changes.median()), percent(changes.max()), f"{(changes > _NOTABLY_DEARER).sum()} of {len(changes)}"]


def by_class(runs: pd.DataFrame) -> str:
    titles = [title for title in RUNS if title in set(runs["run"])]
    header = "Systems", *titles, "Median cost against `single-bus`", "Worst", f"Over {_NOTABLY_DEARER:.1%} dearer"
    rows = ([name, *(_held(own, x) for x in titles), *_costs(own)] for name, own in _classes(runs) if len(own))
    return table(header, rows)


def _runs(outcomes: Outcomes, forecast: str) -> pd.DataFrame:
    runs = pd.DataFrame(row for name in JOBS for row in outcomes[name])
    return runs[runs["forecast"] == forecast]


def _headline(outcomes: Outcomes) -> str:
    perfect, noisy = _runs(outcomes, "perfect"), _runs(outcomes, "noisy")
    rows = [
        [kind, *(_held(x[x["kind"] == kind], run) for x in (perfect, noisy) for run in ("`resolved`", "`single-bus`"))]
        for kind in sorted(set(perfect["kind"]))
    ]
    header = "Perfect forecasts, `resolved`", "`single-bus`", "Forecasts with 10% error, `resolved`", "`single-bus`"
    return table(("Class of system", *header), rows)


JOBS = {f"holding-{part + 1}": Job(4.5, partial(run_part, MANUAL, part, _PARTS)) for part in range(_PARTS)}
FIGURES: dict[str, Maker] = {
    "holding.headline": _headline,
    "holding.perfect": lambda outcomes: by_class(_runs(outcomes, "perfect")),
    "holding.noisy": lambda outcomes: by_class(_runs(outcomes, "noisy")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--systems", type=int, default=100, help="so many of any class, and half as many with sites")
    parser.add_argument("--plans", type=float, default=1.0, help="the share of them that also get a single plan")
    parser.add_argument("--noisy", type=float, default=0.0, help="the share that also run with a noisy forecast")
    parser.add_argument("--ideal", action="store_true", help="without exchangers, stratified tanks and bypasses")
    parser.add_argument("--csv", help="a file for the outcome of each run")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cogenloop.CogenloopWarning)
    runs = pd.DataFrame(run_part(Sample(options.first, options.systems, options.plans, options.noisy, options.ideal)))
    if options.csv:
        runs.to_csv(options.csv, index=False)
    for forecast, own in runs.groupby("forecast", sort=False):
        print(f"\nWith {forecast} forecasts:\n{by_class(own)}")


if __name__ == "__main__":
    main()
