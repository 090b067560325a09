"""What a repair changed in a schedule, and what that costs."""

import pandas as pd
import plotly.graph_objects as go

from cogenloop.analysis.judging.wording import INDICATORS, number
from cogenloop.analysis.report.lines import add_steps, stacked
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.storage.record import RunRecord

_COMPARED = (
    "cost",
    "adjusted_cost",
    "imbalance_mwh",
    "unserved_heat_mwh",
    "temperature_violation_kh",
    "rejected_commands",
)
_UNITS = {"supply_c": "°C", "flow_kg_per_s": "kg/s", "on": "1 is on"}
_MOST_PANELS = 12


def report(original: RunRecord, repaired: RunRecord, changes: pd.DataFrame) -> str:
    extra = repaired.summary["adjusted_cost"] - original.summary["adjusted_cost"]
    lead = [
        "Executed in the plant, the repaired schedule holds."
        if repaired.verdict.holds
        else "No schedule that holds was found; this is the least-violating one.",
        *repaired.verdict.findings(),
        f"The repair changes the adjusted cost by {number(extra)}.",
    ]
    both = {"as given": original, "repaired": repaired}
    names = {key: INDICATORS[key] for key in _COMPARED} | {"holds": "Holds"}
    indicators = pd.DataFrame([{names[key]: run.summary[key] for key in names} for run in both.values()], list(both))
    sections = [Section("Before and after", table=indicators)]
    if len(changes):
        table = changes.assign(largest_at=changes["largest_at"].dt.strftime("%Y-%m-%d %H:%M"))
        table = table.rename(columns=lambda key: key.replace("_", " ").capitalize()).rename_axis("Command")
        text = "In MW, or K for a temperature; a unit that is on counts as 1."
        sections.append(Section("What changed", text, table, _commands(both, changes)))
    return render(f"Repair of a schedule for {original.scenario.name}", lead, sections)


def _commands(results: dict[str, RunRecord], changes: pd.DataFrame) -> go.Figure:
    keys = list(changes["largest_change"].abs().nlargest(_MOST_PANELS).index)
    figure = stacked({key: _UNITS.get(key.rpartition(".")[2], "MW") for key in keys})
    for row, key in enumerate(keys, start=1):
        add_steps(figure, row, {name: result.schedule[key] for name, result in results.items()})
    return figure
