"""The report of the paper's studies."""

from collections.abc import Mapping

import pandas as pd

from cogenloop.analysis.judging.wording import number
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.report.panels import Panels, axis, line
from cogenloop.analysis.report.style import LINE, Spec, label

TITLES = {
    "table2": "The hybrid model against the identical one (Table 2)",
    "figure11": "Cost and time against the heat step (Figure 11)",
    "table3": "Synchronous dispatch at the heat step (Table 3)",
    "table4": "Synchronous dispatch at the electric step (Table 4)",
    "figure17": "Temperatures at the load that gets hottest (Figure 17)",
}
_LOOKS = ((LINE, "solid"), ("#d55e00", "solid"), ("#009e73", "dot"))
_TEXTS = {
    "table2": "Both have their interior temperatures eliminated, so both are far smaller than the paper's.",
    "figure11": "A longer heat step also averages the heat demand over longer. A dash is an infeasible plan.",
    "table3": "Each plan is set against the demand at the electric step, before any ramp limit of the plant.",
    "table4": "The ideal dispatch changes heat at every electric step. In practice only the first command of each heat "
    "step is executed; the slacked form lets temperature limits and set points give way to show what that does.",
    "figure17": "As the models see them. The compare command shows what the plant does.",
}


def report(name: str, tables: Mapping[str, pd.DataFrame]) -> str:
    figures = {"figure11": _heat_steps(tables["figure11"])}
    sections: list[Section | None] = [
        Section(TITLES[key], _TEXTS[key], table, figures.get(key)) for key, table in tables.items() if key != "figure17"
    ]
    hottest = _temperatures(tables["figure17"])
    sections.insert(0, Section(TITLES["figure17"], _TEXTS["figure17"], figure=hottest) if hottest else None)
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


def _heat_steps(table: pd.DataFrame) -> Spec:
    rows = [axis("Cost of the plan", "currency"), axis("Time to build and solve", "s")]
    panels = Panels(rows, [""], {"title": {"text": "Heat step (h)"}}, 180)
    for row, quantity in enumerate(("cost", "time_s")):
        for model, (colour, _) in zip(("hybrid", "identical"), _LOOKS, strict=False):
            points = {"x": table.index.to_numpy(float), "y": table[f"{model}_{quantity}"].to_numpy(float)}
            panels.add(row, 0, line(model, colour, points, shape="linear") | {"mode": "lines+markers"}, legend=True)
    return panels.figure()


def _temperatures(table: pd.DataFrame) -> Spec | None:
    if table.empty:
        return None
    parts, sides = dict(list(table.groupby("supply", sort=False))), ("supply", "return")
    columns = [f"{label(part['load'].iloc[0])}, with {supply} supply" for supply, part in parts.items()]
    time_axis = {"type": "date", "title": {"text": f"Time ({table.index.tz})"}, "tickangle": 0}
    panels = Panels([axis(side.capitalize(), "°C") for side in sides], columns, time_axis, 190)
    for column, part in enumerate(parts.values()):
        for (dispatch, rows), (colour, dash) in zip(part.groupby("dispatch", sort=False), _LOOKS, strict=False):
            for row, side in enumerate(sides):
                points = {"x": list(rows.index.strftime("%Y-%m-%d %H:%M:%S")), "y": rows[f"{side}_c"].to_numpy(float)}
                panels.add(row, column, line(str(dispatch), colour, points, dash=dash), legend=True)
    return panels.figure()
