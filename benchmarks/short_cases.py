"""The controllers on the short cases, and what feedback and reserves do against forecast errors."""

from importlib.resources import files

import cogenloop
from benchmarks.support import Job, Maker, Rows, change, reference_folder, seasons, sized, summary_of, table, yes_or_no

PAPER = ("async", "sync-slow", "sync-fast")
CASES = {
    "utility": ("heating-curve", "single-bus", "async", "resolved"),
    "six-node": ("heating-curve", *PAPER, "resolved"),
    "city": ("heating-curve", *PAPER, "resolved", "variable-flow"),
    "looped": ("heating-curve", "async", "resolved", "variable-flow"),
}
COLUMNS = {
    "Adjusted cost": ("adjusted_cost", ",.0f"),
    "Imbalance (MWh)": ("imbalance_mwh", ".1f"),
    "Violation (K·h)": ("temperature_violation_kh", ".2f"),
    "Dumped heat (MWh)": ("dumped_heat_mwh", ".1f"),
    "Rejected": ("rejected_commands", ".0f"),
}
_SPAN = sized({}, {"time.duration": "1h"})


def cases() -> Rows:
    rows = []
    for name, controllers in CASES.items():
        source = reference_folder() / "scenarios/city/scenario.yaml" if name == "city" else name
        for controller in controllers:
            summary = summary_of(source, controller, overrides=_SPAN)
            figures = [format(summary[key], form) for key, form in COLUMNS.values()]
            title = f"`{name}`" * (controller == controllers[0])
            rows.append([title, f"`{controller}`", *figures, yes_or_no(summary["holds"])])
    return rows


def feedback() -> Rows:
    rows = []
    for replan in ("never", "1h", "15min"):
        keys = {"forecast.kind": "noisy", "sensors.temperature_k": 0.2, "controller.replan": replan} | _SPAN
        runs = [summary_of("six-node", "resolved", overrides=keys, seed=seed) for seed in range(3)]
        means = (format(sum(run[key] for run in runs) / len(runs), form) for key, form in list(COLUMNS.values())[:3])
        rows.append([f"`{replan}`", *means])
    return rows


def reserves() -> Rows:
    """The town, with a tie-line that settles the gaps which errors of the electric demand leave."""
    prices = files("cogenloop.scenarios.builtin") / "town-year/quarter_hourly.csv"
    noisy = {"forecast.kind": "noisy", "units.tie.imbalance_price_per_mwh": f"{prices}#imbalance_price"}
    scenarios, rows, baseline = [cogenloop.load("town-year", span | noisy) for span in seasons(days=2)], [], None
    for kind, risk in (("single-bus", None), ("resolved", 0.5), ("resolved", 0.1)):
        runs = [summary_of(x, kind, overrides={"controller.risk": risk} if risk else {}) for x in scenarios]
        cost, broken, days = (sum(run[key] for run in runs) for key in ("adjusted_cost", "broken_days", "days"))
        against, baseline = change(cost, baseline) if baseline else "", baseline or cost
        rows.append([f"`{kind}`", f"{risk or ''}", f"{broken} of {days}", f"{cost:,.0f}", against])
    return rows


JOBS = {"short-cases": Job(2, cases), "short-feedback": Job(0.5, feedback), "short-reserves": Job(3, reserves)}
FIGURES: dict[str, Maker] = {
    "short.cases": lambda outcomes: table(("Case", "Controller", *COLUMNS, "Holds"), outcomes["short-cases"]),
    "short.feedback": lambda outcomes: table(("`replan`", *list(COLUMNS)[:3]), outcomes["short-feedback"]),
    "short.reserves": lambda outcomes: table(
        ("Controller", "`risk`", "Days with a broken limit", "Adjusted cost", "Against `single-bus`"),
        outcomes["short-reserves"],
    ),
}
