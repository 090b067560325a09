"""Figures of the whole system through time: what went wrong, and the balance of the grid."""

import math

import numpy as np

from cogenloop.analysis.judging.episodes import REJECTIONS, TEMPERATURE_LIMITS, excess
from cogenloop.analysis.judging.wording import LIMITS, length
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis
from cogenloop.analysis.report.sections.marks import marks
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet
from cogenloop.analysis.report.style import Spec
from cogenloop.domain.fields import HOUR_S

_MOST_BARS = 120
# For each series, its title, its unit and the limits whose episodes it shows.
_ROWS = {
    "imbalance_mw": ("Imbalance", "MW", ("imbalance",)),
    "line_overload_mw": ("Overload", "MW", ("limit_mw",)),
    "unserved_heat_mw": ("Heat unmet", "MW", ("unserved_heat",)),
    "worst_violation_k": ("Past limits", "K", TEMPERATURE_LIMITS),
}
_HEIGHT_PX = 330


def overview(run_set: RunSet) -> Section:
    """A row for each kind of trouble that any controller had."""
    scenario = run_set.scenario
    broken = {limit for run in run_set for limit in run.episodes["limit"]}
    columns = [column for column, (_, _, limits) in _ROWS.items() if broken.intersection(limits)]
    if not broken:
        columns = ["imbalance_mw" if scenario.grid else "worst_violation_k"]
    rows = [axis(*_ROWS[column][:2], rangemode="tozero", nticks=4) for column in columns]
    bin_s = max(run_set.time_axis.bin_s(_MOST_BARS), scenario.time.heat_step_s)
    counted = [axis("Rejected", f"per {length(bin_s)}", nticks=4, **_up_to(4))] * bool(broken.intersection(REJECTIONS))
    others = sorted(broken.difference(REJECTIONS, *(limits for _, _, limits in _ROWS.values())))
    listed = [{"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}] if others else []
    curves = len(rows) + len(counted)
    heights_px = [min(160, max(70, _HEIGHT_PX // max(1, curves) - 12))] * curves + [10 + 18 * len(others)] * len(listed)
    panels = run_set.side_by_side([*rows, *counted, *listed], heights_px)
    for run in run_set:
        series = run.read(columns)
        for row, column in enumerate(columns):
            is_signed, (_, unit, limits) = column == "imbalance_mw", _ROWS[column]
            panels.add(row, run.column, run.area(column, series[column], "both" if is_signed else "max"))
            own = run.episodes[run.episodes["limit"].isin(limits)]
            own = own if is_signed else own.assign(worst=excess(own), bound=0.0, unit=unit)
            # The series has the extremes already, or nearly; a bar for every episode would bury it.
            for trace in marks(own.loc[excess(own).nlargest(1).index], run.time_axis):
                panels.add(row, run.column, trace)
        if counted:
            panels.add(len(rows), run.column, _rejection_bars(run, bin_s))
        if others:
            panels.add(curves, run.column, _episode_strips(run, others))
    text = "A red bar marks the worst episode of each kind. Drag to zoom every time axis; double-click to go back."
    if run_set.time_axis.is_thinned:
        text += f" Curves are drawn by their extremes in every {length(run_set.time_axis.span_s)}."
    return Section("What went wrong, and when", text, figure=panels.figure(), is_blank=not broken)


def _up_to(least: float) -> Spec:
    """The options of an axis from 0 that reaches at least so far."""
    return {"autorangeoptions": {"include": [0, least], "clipmin": -0.03 * least}}


def _rejection_bars(run: RunColumn, bin_s: int) -> Spec:
    episodes = run.result.episodes
    times_s = run.time_axis.seconds(episodes.loc[episodes["limit"].isin(REJECTIONS), "start"])
    counts = np.bincount((times_s // bin_s).astype(int), minlength=1).astype(float)
    bars = {"x0": run.time_axis.at([bin_s / 2])[0], "dx": bin_s * 1e3, "y": counts, "width": bin_s * 850}
    return {"type": "bar", "name": "rejected commands", "marker": {"color": run.colour, "line": {"width": 0}}, **bars}


def _episode_strips(run: RunColumn, limits: list[str]) -> Spec:
    """For each limit, the stretches of time that an episode of it touches."""
    episodes, bin_s = run.result.verdict.episodes, run.time_axis.bin_s(_MOST_BARS)
    episodes = episodes[episodes["limit"].isin(limits)]
    cells = np.full((len(limits), math.ceil(run.time_axis.end_s / bin_s)), np.nan)
    for limit, first, stop in zip(episodes["limit"], *run.time_axis.touched(episodes, bin_s), strict=True):
        cells[limits.index(limit), first:stop] = 1
    names = [LIMITS.get(limit, limit) for limit in limits]
    place = {"x0": run.time_axis.at([bin_s / 2])[0], "dx": bin_s * 1e3, "y": names, "z": cells, "ygap": 4}
    look = {"colorscale": [[0, run.colour], [1, run.colour]], "showscale": False, "hoverinfo": "skip"}
    return {"type": "heatmap", "name": "other episodes", **place, **look}


def imbalance(run_set: RunSet) -> Section | None:
    if not run_set.scenario.grid:
        return None
    is_used = {
        "power_demand_mw": run_set.shows("power_demand_mw"),
        "abs_imbalance_mw": run_set.shows("imbalance_mw"),
        "settled_mw": run_set.shows("settled_mw"),
    }
    titles = [axis("Electricity", "MW"), axis("Summed imbalance", "MWh"), axis("Settled", "MW")]
    rows = {key: title for key, title in zip(is_used, titles, strict=True) if is_used[key]}
    rows = rows or {"power_demand_mw": titles[0]}
    panels = run_set.side_by_side(list(rows.values()))
    for run in run_set.begun:
        series = run.read([*is_used, "imbalance_mw"])
        demand_mw, hours = series["power_demand_mw"], np.diff(run.edges_s(series)) / HOUR_S
        generation = run.curves("generation", demand_mw + series["imbalance_mw"])
        traces = {
            "power_demand_mw": [run.reference("demand", demand_mw), *generation],
            "abs_imbalance_mw": run.overlay((series["abs_imbalance_mw"] * hours).cumsum(), 0.0),
            "settled_mw": [run.area("settled", series["settled_mw"], "max")],
        }
        for row, key in enumerate(rows):
            for trace in traces[key]:
                panels.add(row, run.column, trace, legend=row == 0 and trace["name"] in ("demand", "generation"))
    text = "The slack bus takes up the gap between generation and demand, whose absolute value is summed."
    if is_used["settled_mw"]:
        text += " What a tie-line took up first, at its imbalance price, is settled and is no imbalance."
    is_blank = not is_used["abs_imbalance_mw"]
    return Section("Imbalance", text + run_set.on_bands(), figure=panels.figure(), is_blank=is_blank)
