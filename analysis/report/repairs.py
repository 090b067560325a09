"""What a repair changed in a schedule, and what that costs."""

from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from cogenloop.analysis.folders import declare, write_csv, write_text
from cogenloop.analysis.report.lines import add_steps, stacked
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.result import RUN_FILES, Result
from cogenloop.analysis.wording import number

_TABLE, _PAGE = "changes.csv", "changes.html"
_COMPARED = ("cost", "adjusted_cost", "imbalance_mwh", "temperature_violation_kh", "rejected_commands", "holds")
_MOST_PANELS = 12


def write_repair(original: Result, repaired: Result, changes: pd.DataFrame, folder: Path) -> None:
    """Store the repaired run, with its changes as a table and a page."""
    repaired.save(folder)
    declare(folder, "run", (*RUN_FILES, _TABLE, _PAGE))
    write_csv(folder / _TABLE, changes)
    extra = repaired.summary["adjusted_cost"] - original.summary["adjusted_cost"]
    lead = [
        "Executed in the plant, the repaired schedule holds."
        if repaired.verdict.holds
        else "No schedule that holds was found; this is the least-violating one.",
        *repaired.verdict.findings(),
        f"The repair changes the adjusted cost by {number(extra)}.",
    ]
    both = {"as given": original, "repaired": repaired}
    indicators = pd.DataFrame([{key: result.summary[key] for key in _COMPARED} for result in both.values()], list(both))
    sections = [Section("Before and after", table=indicators)]
    if len(changes):
        table = changes.assign(largest_at=changes["largest_at"].dt.strftime("%Y-%m-%d %H:%M"))
        sections.append(Section("What changed", "In MW, or K for a temperature.", table, _commands(both, changes)))
    write_text(folder / _PAGE, render(f"Repair of a schedule for {original.scenario.name}", lead, sections))


def _commands(results: dict[str, Result], changes: pd.DataFrame) -> go.Figure:
    keys = list(changes["largest_change"].abs().nlargest(_MOST_PANELS).index)
    figure = stacked({key: "°C" if key.endswith("_c") else "MW" for key in keys})
    for row, key in enumerate(keys, start=1):
        add_steps(figure, row, {name: result.schedule[key] for name, result in results.items()})
    return figure
