"""Where the money went, and what each unit gave and burnt."""

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.judging.wording import length, number, titled
from cogenloop.analysis.report.page import Section, Total
from cogenloop.analysis.report.panels import NOISE, Panels, axis
from cogenloop.analysis.report.sections.run_set import RunSet
from cogenloop.analysis.report.style import Spec, label
from cogenloop.domain.fields import HOUR_S

_PARTS = {
    "fuel": "Fuel",
    "co2": "CO₂",
    "starts": "Starts",
    "purchases": "Power bought",
    "sales": "Power sold",
    "fees": "Grid fees",
    "settlement": "Settlement",
    "pumping": "Pumping",
    "other": "Other running costs",
}
_OF_UNITS = {
    "heat_mwh": "Heat (MWh)",
    "p_mwh": "Power (MWh)",
    "running_h": "Running (h)",
    "starts": "Starts",
    "fuel_mwh": "Fuel (MWh)",
    "co2_t": "CO₂ (t)",
}


def costs(run_set: RunSet) -> Section | None:
    if not (runs := run_set.begun):
        return None
    parts = pd.DataFrame({run.result.name: run.breakdown.cost() for run in runs}).rename(index=_PARTS)
    parts = parts[parts.abs().max(axis=1) > NOISE]
    if set(parts.index) <= {_PARTS["other"]}:
        return None
    summaries = pd.DataFrame({run.result.name: run.result.summary for run in runs})
    cost, adjusted, stored = summaries.loc[["cost", "adjusted_cost", "stored_energy_value"]].to_numpy(float)
    additions = {"Imbalance and unserved heat": adjusted - cost + stored, "Stored energy used up": -stored}
    decimals = 0 if parts.abs().max(axis=None) >= 1000 else 2
    rows = {name: values.to_numpy() for name, values in parts.iterrows()} | {Total("Cost"): cost}
    if added := {name: values for name, values in additions.items() if values.round(decimals).any()}:
        rows |= added | {Total("Adjusted cost"): adjusted}
    cells = [[_amount(value, decimals, isinstance(name, Total)) for value in values] for name, values in rows.items()]
    table = pd.DataFrame(cells, pd.Index(list(rows), dtype=object), parts.columns, dtype=object)
    table = table.rename_axis(run_set.scenario.currency)
    text = "Income is negative, and each figure is rounded on its own."
    if _PARTS["other"] in parts.index:
        text += " Other running costs are what remains: those that units state beside fuel and starts."
    if _PARTS["settlement"] in parts.index:
        text += " Settlement is the grid's imbalance, paid or earned at the imbalance price."
    return Section("Costs", text + _on_short_runs(run_set), table, _bars(parts, run_set), beside=True)


def _on_short_runs(run_set: RunSet) -> str:
    """A sentence for each run whose totals cover less time, and would otherwise look cheap."""
    spans_s = {run.result.name: run.result.summary["simulated_s"] for run in run_set.begun}
    whole_s = run_set.scenario.time.duration_s
    return "".join(
        f" The figures of {name} cover only {length(span_s)}." for name, span_s in spans_s.items() if span_s < whole_s
    )


def _amount(value: float, decimals: int, is_total: bool) -> str:
    """With as many decimals as the rest of its column, so that it can be added up by eye."""
    text = f"{value:z,.{decimals}f}".replace("-", "−")
    return Total(text) if is_total else text


def _bars(parts: pd.DataFrame, run_set: RunSet) -> Spec:
    panels = Panels(
        [axis("Cost", run_set.currency, hoverformat=",.6~r")], [""], {"type": "category", "tickangle": 0}, 260
    )
    names = [name.replace(" ", "<br>") for name in parts.index]
    for name, values in parts.items():
        bars = {"x": names, "y": values.to_numpy(), "marker": {"color": run_set.colours[name]}}
        panels.add(0, 0, {"type": "bar", "name": label(name), **bars}, legend=len(run_set) > 1)
    figure = panels.figure()
    figure["layout"]["bargap"] = max(0.25, 1 - parts.size / 16)
    return figure


def cost_gap(run_set: RunSet) -> Section | None:
    """Against the log in a back-test, and otherwise against the cheapest controller."""
    runs = [run for run in run_set.begun if run.result.summary["status"] == COMPLETE]
    if len(runs) < 2:
        return None
    base = min(runs, key=lambda run: (not run.result.summary.get("from_log"), run.result.summary["adjusted_cost"]))
    panels = run_set.overlaid([axis(f"More than {label(base.result.name)}", run_set.currency)], 300)
    base_per_h, largest = base.read(["cost_per_h"])["cost_per_h"], 0.0
    for run in runs:
        more_per_h = run.read(["cost_per_h"])["cost_per_h"] - base_per_h
        more = (more_per_h * np.diff(run.edges_s(more_per_h)) / HOUR_S).cumsum()
        panels.add(0, 0, run.overlay(more, 0.0)[-1], legend=True)
        largest = max(largest, more.abs().max())
    text = (
        f"The cost so far, less that of {base.result.name}. A line rises while a controller pays more, also if it is "
        "filling a store; the adjusted cost gives that back at the end."
    )
    return Section("Where the costs part", text, figure=panels.figure(), is_blank=largest < run_set.noise)


def units(run_set: RunSet) -> Section | None:
    if not (runs := run_set.begun):
        return None
    totals = pd.concat({run.result.name: run.breakdown.units() for run in runs}, names=["Controller", "Unit"])
    totals = totals.swaplevel().loc[[unit.name for unit in run_set.scenario.units]]
    costs = totals["cost"]
    decimals = 0 if costs.abs().max() >= 1000 else 2
    table = totals[[key for key in _OF_UNITS if key in totals]].rename(columns=_OF_UNITS).map(_rounded)
    table.insert(0, titled("cost", run_set.scenario.currency), [_amount(cost, decimals, False) for cost in costs])
    text = (
        "A unit's cost is its fuel, CO₂, starts and running cost. Power is paid or earned at the tie-line, not at the "
        "unit that draws or makes it. Outputs are net: power drawn is negative, and so is a store that took more than "
        "it gave."
    )
    if len(runs) == 1:
        pumping, whole = runs[0].breakdown.cost()["pumping"], runs[0].result.summary["cost"]
        rest = {"Pumping": pumping, "Changes within steps": whole - pumping - costs.sum()}
        for name, cost in {name: x for name, x in rest.items() if round(x, decimals)}.items():
            table.loc[(name, ""), :] = [_amount(cost, decimals, False), *[""] * (table.shape[1] - 1)]
        table.loc[("Total", ""), :] = [_amount(whole, decimals, True), *[""] * (table.shape[1] - 1)]
    text += _on_short_runs(run_set)
    return Section("Units and their costs", text, table if len(run_set) > 1 else table.droplevel("Controller"))


def _rounded(value: float) -> str:
    return number(round(value, 1) if abs(value) >= 1 else round(value, 3))
