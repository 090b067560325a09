"""The tables of docs/compare.md on the short cases and on feedback: `python -m benchmarks.short_cases`."""

import warnings
from collections.abc import Iterator

import pandas as pd

import cogenloop
from benchmarks.support import print_table, reference_folder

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


def cases() -> Iterator[list[str]]:
    for name, controllers in CASES.items():
        source = reference_folder() / "scenarios/city/scenario.yaml" if name == "city" else name
        for controller in controllers:
            summary = cogenloop.run(source, controller, progress=False).summary
            figures = [format(summary[key], form) for key, form in COLUMNS.values()]
            title = f"`{name}`" * (controller == controllers[0])
            yield [title, f"`{controller}`", *figures, "yes" if summary["holds"] else "no"]


def feedback() -> Iterator[list[str]]:
    for replan in ("never", "1h", "15min"):
        keys = {"forecast.kind": "noisy", "sensors.temperature_k": 0.2, "controller.replan": replan}
        runs = (cogenloop.run("six-node", "resolved", overrides=keys, seed=seed, progress=False) for seed in range(3))
        table = pd.DataFrame(run.summary for run in runs)
        yield [f"`{replan}`", *(format(table[key].mean(), form) for key, form in list(COLUMNS.values())[:3])]


if __name__ == "__main__":
    warnings.simplefilter("ignore", cogenloop.CogenloopWarning)
    print_table(("`replan`", *list(COLUMNS)[:3]), feedback())
    print_table(("Case", "Controller", *COLUMNS, "Holds"), cases())
