"""The studies of Qin, Sun and Guo (2020) on `six-node` and on the city, and their plans executed in the plant."""

from functools import partial
from pathlib import Path
from typing import Any

import cogenloop
from benchmarks.support import Job, Maker, Outcomes, Summary, change, reference_folder, sized, summary_of, table

_SPAN = sized([], ["time.duration=12h"])
_PLANS = ("async", "sync-slow", "sync-fast", "resolved")


def _city(name: str) -> Path:
    return reference_folder() / f"scenarios/city/{name}.yaml"


def _findings(source: str | Path) -> dict[str, str]:
    studies = cogenloop.paper(source, overrides=_SPAN, progress=False)
    models, steps, fast = studies["table2"], studies["figure11"], studies["table4"].loc["pinned"]
    costs, ends = steps["hybrid_cost"].dropna(), steps.iloc[[0, -1]]
    longer = f"{change(costs.iloc[-1], costs.iloc[0])} at {costs.index[-1]:g} h"
    times = (" to ".join(f"{seconds:.2f}" for seconds in ends[f"{x}_time_s"]) + f" s {x}" for x in models.index)
    return {
        "cost": "; ".join(f"{x.cost:,.0f} {x.Index}" for x in models.itertuples()),
        "variables": "; ".join(f"{x.variables:,} {x.Index}" for x in models.itertuples()),
        "time": "; ".join(f"{x.build_s + x.solve_s:.1f} s {x.Index}" for x in models.itertuples()),
        "longer": longer + (", and infeasible beyond that" if len(costs) < len(steps) else ""),
        "longer-time": "; ".join(times),
        "imbalance": f"{studies['table3'].loc['sync-slow', 'imbalance_mwh']:.1f} MWh",
        "fast": "; ".join(f"{x}: {fast.loc[x, 'status']}" for x in ("ideal", "practical") if x in fast.index),
        "hottest": f"{fast['max_supply_c'].max():.0f} °C",
    }


def measure() -> dict[str, Any]:
    once = partial(summary_of, overrides=["controller.replan=never", *_SPAN])
    cases = {"`six-node`": "six-node", "City": _city("scenario")}
    executed = {case: {plan: once(source, plan) for plan in _PLANS} for case, source in cases.items()}
    executed["City, by the paper's rules"] = {"async": once(_city("paper"), "async")}
    return {"six-node": _findings("six-node"), "city": _findings(_city("paper")), "executed": executed}


def _row(summary: Summary, usual: Summary) -> list[str]:
    keys = "imbalance_mwh", "temperature_violation_kh", "max_supply_c"
    against = "" if summary is usual else change(summary["adjusted_cost"], usual["adjusted_cost"], 2)
    return [*(f"{summary[key]:.1f}" for key in keys), str(summary["rejected_commands"]), against]


def _executed(outcomes: Outcomes) -> str:
    header = "Imbalance (MWh)", "Violation (K·h)", "Hottest supply (°C)", "Rejected", "Adjusted cost against `async`"
    rows = (
        [case * (plan == "async"), f"`{plan}`", *_row(summary, plans["async"])]
        for case, plans in outcomes["paper"]["executed"].items()
        for plan, summary in plans.items()
    )
    return table(("Case", "Plan", *header), rows)


def _finding(outcomes: Outcomes, case: str, key: str) -> str:
    return outcomes["paper"][case][key]


_OF_BOTH = "longer", "imbalance", "fast", "hottest"
_QUOTED = {"six-node": _OF_BOTH, "city": ("cost", "variables", "time", "longer-time", *_OF_BOTH)}
JOBS = {"paper": Job(1, measure)}
FIGURES: dict[str, Maker] = {"paper.executed": _executed} | {
    f"paper.{case}-{key}": partial(_finding, case=case, key=key) for case, keys in _QUOTED.items() for key in keys
}
