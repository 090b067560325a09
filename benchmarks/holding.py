"""On how many generated systems of each class the controllers hold, with their defaults and perfect forecasts."""

import argparse
import warnings
from collections.abc import Iterator
from itertools import count, islice
from time import process_time

import pandas as pd

import cogenloop
from benchmarks.support import print_table
from benchmarks.systems import kind_of, system

RUNS = {
    "`resolved`": ("resolved", []),
    "Its single plans": ("resolved", ["controller.replan=never"]),
    "`single-bus`": ("single-bus", []),
    "`heating-curve`": ("heating-curve", []),
}
SEVERAL = "Several sites"


def outcomes(family: str, scenarios: list[cogenloop.Scenario], plans: int) -> Iterator[dict[str, object]]:
    for number, scenario in enumerate(scenarios):
        for title, (controller, overrides) in RUNS.items():
            if (overrides and number >= plans) or (controller == "heating-curve" and family != SEVERAL):
                continue
            began_s = process_time()
            result = cogenloop.run(scenario, controller, overrides=overrides, progress=False)
            own = {"holds": result.verdict.holds, "cost": result.summary["adjusted_cost"]}
            if controller == "resolved" and not result.verdict.holds:
                print(f"- {title} on {scenario.name}. {' '.join(result.verdict.findings())}", flush=True)
            kind = f"{family}: {kind_of(scenario).lower()}" if family != SEVERAL else family
            yield {"kind": kind, "seed": scenario.seed, "run": title, "cpu_s": process_time() - began_s} | own


def rows(table: pd.DataFrame) -> Iterator[list[str]]:
    for kind, own in table.groupby("kind"):
        holds, costs = (own.pivot(index="seed", columns="run", values=name) for name in ("holds", "cost"))
        counts = [f"{holds[run].sum():.0f} of {holds[run].count()}" if run in holds else "–" for run in RUNS]
        costs = costs[holds["`single-bus`"].astype(bool)]
        changes = (costs["`resolved`"] - costs["`single-bus`"]) / costs["`single-bus`"].abs()
        compared = [f"{x:+.1%}".replace("-", "−") if len(changes) else "–" for x in (changes.median(), changes.max())]
        yield [str(kind), *counts, *compared, str((changes > 0.005).sum())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--systems", type=int, default=100, help="so many of any class, and half as many with sites")
    parser.add_argument("--plans", type=float, default=1.0, help="the share of them that also get a single plan")
    parser.add_argument("--ideal", action="store_true", help="without exchangers, stratified tanks and bypasses")
    parser.add_argument("--csv", help="a file for the outcome of each run")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cogenloop.CogenloopWarning)
    systems = (system(seed, ideal=options.ideal) for seed in count(options.first))
    families = {"Any": list(islice(systems, options.systems))}
    families[SEVERAL] = list(islice((x for x in systems if kind_of(x) == SEVERAL), options.systems // 2))
    table = pd.DataFrame(
        row for name, own in families.items() for row in outcomes(name, own, round(options.plans * len(own)))
    )
    if options.csv:
        table.to_csv(options.csv, index=False)
    print_table(["Systems", *RUNS, "Cost against `single-bus`, median", "Worst", "Over 0.5% dearer"], rows(table))


if __name__ == "__main__":
    main()
