"""The report of the paper's studies."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from cogenloop.analysis.judging.wording import number
from cogenloop.analysis.report.lines import add_lines, add_steps, stacked
from cogenloop.analysis.report.page import Section, render

TITLES = {
    "table2": "The hybrid model against the identical one (Table 2)",
    "figure11": "Cost and time against the heat step (Figure 11)",
    "table3": "Synchronous dispatch at the heat step (Table 3)",
    "table4": "Synchronous dispatch at the electric step (Table 4)",
    "figure17": "Temperatures at the load that gets hottest (Figure 17)",
}
_TEXTS = {
    "table2": "Both have their interior temperatures eliminated, so both are far smaller than the paper's.",
    "figure11": "A longer heat step also averages the heat demand over longer. A dash is an infeasible plan.",
    "table3": "Each plan is set against the demand at the electric step, before any ramp limit of the plant.",
    "table4": "The ideal dispatch changes heat at every electric step. In practice only the first command of each heat "
    "step is executed; the slacked form lets temperature limits and set points give way to show what that does.",
    "figure17": "As the models see them. The compare command shows what the plant does.",
}


def report(name: str, tables: Mapping[str, pd.DataFrame]) -> str:
    figures = {"figure11": _heat_steps(tables["figure11"]), "figure17": _temperatures(tables["figure17"])}
    sections = [
        Section(TITLES[key], _TEXTS[key], None if key == "figure17" else table, figures.get(key))
        for key, table in tables.items()
    ]
    return render(f"The studies of Qin, Sun and Guo (2020) on {name}", _findings(tables), sections)


def _findings(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    models, slow, fast = tables["table2"], tables["table3"], tables["table4"]
    if models["cost"].isna().any():
        return ["The asynchronous plan of this scenario is infeasible; the plan command says why."]
    hybrid, identical = (number(cost) for cost in models["cost"])
    findings = [f"The hybrid model costs {hybrid} and the identical model {identical}."]
    if slow["cost"].notna().all():
        ours, theirs = (number(mwh) for mwh in slow["imbalance_mwh"])
        findings.append(f"Dispatch at the heat step leaves {theirs} MWh of imbalance, against {ours} MWh.")
    for (supply, dispatch), row in fast.iterrows():
        if dispatch == "slacked practical":
            findings.append(
                f"With {supply} supply, dispatch at the electric step is infeasible in practice: "
                f"executed as far as it can be, it takes the supply to {number(row['max_supply_c'])} °C."
            )
    return findings


def _heat_steps(table: pd.DataFrame) -> go.Figure:
    figure = stacked({"Cost of the plan": "currency", "Time to build and solve": "s"})
    for row, quantity in enumerate(("cost", "time_s"), start=1):
        lines = {model: table[f"{model}_{quantity}"] for model in ("hybrid", "identical")}
        add_lines(figure, row, lines, mode="lines+markers")
    return figure.update_xaxes(title_text="heat step (h)", row=2)


def _temperatures(table: pd.DataFrame) -> go.Figure | None:
    if table.empty:
        return None
    panels = {
        f"{side.capitalize()} of {part['load'].iloc[0]}, with {supply} supply": {
            dispatch: rows[f"{side}_c"] for dispatch, rows in part.groupby("dispatch", sort=False)
        }
        for supply, part in table.groupby("supply", sort=False)
        for side in ("supply", "return")
    }
    figure = stacked(dict.fromkeys(panels, "°C"))
    for row, lines in enumerate(panels.values(), start=1):
        add_steps(figure, row, lines)
    return figure
