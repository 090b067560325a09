"""Figures of the units: commanded against executed, and the paths of CHP units in their regions."""

from collections.abc import Sequence

import numpy as np

from cogenloop.analysis.judging.episodes import REJECTED
from cogenloop.analysis.judging.wording import count, listing
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import Panels, axis, line
from cogenloop.analysis.report.sections.marks import NOT_FOLLOWED
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet, left_out
from cogenloop.analysis.report.style import FAINT, MUTED, Spec, label, translucent
from cogenloop.domain.arrays import Floats
from cogenloop.domain.region import Region
from cogenloop.domain.units import Chp, Corner, HeatTank, HeatUnit, PowerUnit

_NOT_FOLLOWED = (REJECTED, *NOT_FOLLOWED, "heat_min_mw", "heat_max_mw", "no_flow")
_LONGEST_PATH = 400
_CELLS = 70


def power(run_set: RunSet) -> Section | None:
    if not (every := [unit.name for unit in run_set.scenario.units_of(PowerUnit)]):
        return None
    units = [name for name in every if run_set.shows(f"{name}.p_mw")]
    shown = run_set.troubled_first(units or every, _NOT_FOLLOWED)
    text = "Where grey shows apart, the unit did not follow." + run_set.on_bands()
    text += left_out(len(shown), len(units), "units") + _idle(every, units)
    figure = _commanded_and_executed(run_set, [(name, "p_mw") for name in shown])
    return Section("Power: commanded and executed", text, figure=figure, is_blank=not units)


def heat(run_set: RunSet) -> Section | None:
    scenario, balancing = run_set.scenario, run_set.scenario.balancing_site
    uncommanded = [tank for tank in scenario.units_of(HeatTank) if balancing and tank.site == balancing.name]
    if not (every := [unit.name for unit in scenario.units_of(HeatUnit) if unit not in uncommanded]):
        return None
    units = [name for name in every if run_set.shows(f"{name}.heat_mw")]
    shown = run_set.troubled_first(units or every, _NOT_FOLLOWED)
    tempered = {source.name for source in scenario.sources if source.follows == "temperature"}
    for run in run_set:
        episodes = run.result.episodes
        tempered.update(episodes.loc[(episodes["limit"] == REJECTED) & (episodes["unit"] == "°C"), "element"])
    rows = [(name, key) for name in shown for key in ("heat_mw", "supply_c") if key == "heat_mw" or name in tempered]
    rows += [(name, "supply_c") for name in run_set.troubled_first([site.name for site in scenario.sites], [REJECTED])]
    text = "Where grey shows apart, the unit did not follow. A cross is a command rejected within the hold time."
    if run_set.time_axis.is_thinned:
        text += " Where they are dense, the largest of each stretch is marked." + run_set.on_bands()
    if backup := [boiler.name for boiler in scenario.backup]:
        text += f" Local control moves {listing(backup)} away from the command where the network needs it."
    text += left_out(len(shown), len(units), "units") + _idle(every, units)
    figure = _commanded_and_executed(run_set, rows)
    return Section("Heat: commanded and executed", text, figure=figure, is_blank=not units)


def _idle(every: list[str], used: list[str]) -> str:
    idle = [name for name in every if name not in used]
    return f" Idle throughout: {listing(idle) if len(idle) <= 8 else count(len(idle), 'unit')}." if idle else ""


def _commanded_and_executed(run_set: RunSet, rows: list[tuple[str, str]]) -> Spec:
    units = {"p_mw": "MW", "heat_mw": "MW", "supply_c": "°C"}
    titles = [
        axis(label(name), units[key], rangemode="normal" if key == "supply_c" else "tozero") for name, key in rows
    ]
    panels = run_set.side_by_side(titles)
    columns = [f"{name}.{key}" for name, key in rows]
    for run in run_set:
        executed, commanded = run.read(columns), run.result.schedule
        for row, column in enumerate(columns):
            if column in commanded:
                panels.add(row, run.column, run.reference("commanded", commanded[column]), legend=True)
            for curve in run.curves("executed", executed[column]):
                panels.add(row, run.column, curve, legend=curve["name"] == "executed")
            panels.mark(row, run.column, run.marks([column], _NOT_FOLLOWED))
    return panels.figure()


def regions(run_set: RunSet) -> Section | None:
    units = {unit.name: unit for unit in run_set.scenario.units_of(Chp)}
    used = [name for name in units if run_set.shows(f"{name}.p_mw") or run_set.shows(f"{name}.heat_mw")]
    shown = run_set.troubled_first(used or list(units), _NOT_FOLLOWED)
    if not shown:
        return None
    rows = [axis(f"{label(name)} power", "MW", rangemode="tozero") for name in shown]
    panels = Panels(rows, run_set.titles, {"title": {"text": "Heat (MW)"}, "rangemode": "tozero"}, 220)
    for run in run_set:
        for row, name in enumerate(shown):
            for corners in [mode.corners for mode in units[name].modes] or [units[name].corners]:
                panels.add(row, run.column, _outline(corners), legend=True)
            panels.add(row, run.column, _path(run, units[name]), legend=True)
    figure = panels.figure()
    figure["layout"]["hovermode"] = "closest"
    text = "Where each CHP unit really ran while it was on. A back-pressure unit's region is a line."
    return Section(
        "Operating regions", text + left_out(len(shown), len(used), "units"), figure=figure, is_blank=not used
    )


def _outline(corners: Sequence[Corner]) -> Spec:
    region = Region.spanned_by((corner.heat_mw, corner.p_mw) for corner in corners)
    heats_mw = np.unique([corner.heat_mw for corner in corners])
    low_mw, high_mw = np.array([region.p_range_mw(heat_mw) for heat_mw in heats_mw]).T
    ring = {"x": np.r_[heats_mw, heats_mw[::-1], heats_mw[0]], "y": np.r_[low_mw, high_mw[::-1], low_mw[0]]}
    filled = {"fill": "toself", "fillcolor": translucent(FAINT, 0.35), "hoverinfo": "skip"}
    return line("operating region", MUTED, ring, 1, shape="linear") | filled


def _path(run: RunColumn, unit: Chp) -> Spec:
    series = run.read([f"{unit.name}.{key}" for key in ("heat_mw", "p_mw", "on")])
    points: Floats = series[~(series.iloc[:, 2] < 1 - 1e-9)].iloc[:, :2].dropna().to_numpy()
    is_long = len(points) > _LONGEST_PATH
    if is_long:  # One point for each cell of a fine mesh that was visited, and the extremes.
        cells = np.floor((points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-9) * _CELLS)
        visited = np.unique(cells @ [_CELLS + 1, 1], return_index=True)[1]
        points = points[np.union1d(visited, [*points.argmin(axis=0), *points.argmax(axis=0)])]
    return {
        "name": "executed",
        "x": points[:, 0],
        "y": points[:, 1],
        "mode": "markers" if is_long or unit.modes else "lines+markers",
        "line": {"color": translucent(run.colour, 0.45), "width": 1},
        "marker": {"color": run.colour, "size": 3 if is_long else 4},
        "hovertemplate": "%{x:,.4~r} MW of heat, %{y:,.4~r} MW of power<extra></extra>",
    }
