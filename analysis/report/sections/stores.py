"""Figures of what is stored: in the pipes, and in each tank and battery."""

from typing import NamedTuple

from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis, line
from cogenloop.analysis.report.sections.run_set import MOST_ROWS, RunSet
from cogenloop.analysis.report.style import MUTED, Spec, label
from cogenloop.domain.units import Battery, HeatTank


class _Row(NamedTuple):
    axis: Spec
    column: str
    start_mwh: float | None = None
    """None for a temperature."""
    capacity_mwh: float | None = None


def stored_energy(run_set: RunSet) -> Section | None:
    scenario = run_set.scenario
    stores = [*scenario.units_of(HeatTank), *scenario.units_of(Battery)]
    rows = []
    for store in stores[:MOST_ROWS]:
        content = axis(label(store.name), "MWh", rangemode="tozero")
        rows.append(_Row(content, f"{store.name}.stored_mwh", store.start_mwh, store.capacity_mwh))
        if isinstance(store, HeatTank) and store.is_stratified:
            rows.append(_Row(axis(f"{label(store.name)}, top", "°C"), f"{store.name}.top_c"))
    rows += [_Row(axis("Gained by the pipes", "MWh"), "pipe_heat_change_mwh", 0.0)] if scenario.pipes else []
    if not rows:
        return None
    used = [row for row in rows if run_set.shows(row.column)]
    panels = run_set.overlaid([row.axis for row in used or rows])
    for number, row in enumerate(used or rows):
        for run in run_set.begun:
            for curve in run.overlay(run.read([row.column])[row.column], row.start_mwh, alone=len(run_set) == 1):
                panels.add(number, 0, curve, legend=len(run_set) > 1)
        if row.capacity_mwh:
            full = {"x": run_set.time_axis.at([0, run_set.time_axis.end_s]), "y": [row.capacity_mwh] * 2}
            panels.add(number, 0, line("full", MUTED, full | {"hoverinfo": "skip"}, 1, dash="dot"), legend=True)
    text = "What is stored counts in the adjusted cost, so a controller gains nothing by ending with less."
    if any(row.start_mwh is None for row in used):
        text += " A stratified tank's content counts from its cold_c, and is negative when its water is colder."
    if scenario.pipes:
        text += " The pipes store heat when their water is warmer than at the start."
    if len(stores) > MOST_ROWS:
        text += f" Shown are the first {MOST_ROWS} of {len(stores)} stores."
    title = "Stored energy" if scenario.units_of(Battery) else "Stored heat"
    return Section(title, text + run_set.on_overlays(), figure=panels.figure(), is_blank=not used)
