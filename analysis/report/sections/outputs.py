"""Figures of the units: commanded against executed, and the paths of CHP units in their regions."""

from collections.abc import Sequence

import numpy as np

from cogenloop.analysis.judging.episodes import REJECTED
from cogenloop.analysis.judging.wording import listing
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import Panels, axis, line
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet, left_out
from cogenloop.analysis.report.style import FAINT, MUTED, Spec, label, translucent
from cogenloop.domain.arrays import Floats
from cogenloop.domain.region import Region
from cogenloop.domain.units import Chp, Corner, HeatTank, HeatUnit, PowerUnit

_NOT_FOLLOWED = (REJECTED, "ramp", "region", "storage")
_LONGEST_PATH = 400
_CELLS = 70


def power(run_set: RunSet) -> Section | None:
    units = [unit.name for unit in run_set.scenario.units_of(PowerUnit)]
    shown = run_set.troubled_first(units, _NOT_FOLLOWED)
    text = "Commanded against executed electric output. Where grey shows apart, the unit did not follow."
    text += run_set.on_bands()
    figure = _commanded_and_executed(run_set, [(name, "p_mw") for name in shown]) if shown else None
    return Section("Power", text + left_out(len(shown), len(units), "units"), figure=figure) if figure else None


def heat(run_set: RunSet) -> Section | None:
    scenario, balancing = run_set.scenario, run_set.scenario.balancing_site
    uncommanded = [tank for tank in scenario.units_of(HeatTank) if balancing and tank.site == balancing.name]
    units = [unit.name for unit in scenario.units_of(HeatUnit) if unit not in uncommanded]
    shown = run_set.troubled_first(units, _NOT_FOLLOWED)
    if not shown:
        return None
    tempered = {source.name for source in scenario.sources if source.follows == "temperature"}
    for run in run_set:
        episodes = run.result.episodes
        tempered.update(episodes.loc[(episodes["limit"] == REJECTED) & (episodes["unit"] == "°C"), "element"])
    rows = [(name, key) for name in shown for key in ("heat_mw", "supply_c") if key == "heat_mw" or name in tempered]
    rows += [(name, "supply_c") for name in run_set.troubled_first([site.name for site in scenario.sites], [REJECTED])]
    text = "Commanded against executed heat. A cross is a command that came within the hold time and was rejected."
    if run_set.time_axis.is_thinned:
        text += " Where they are dense, the largest of each stretch is marked." + run_set.on_bands()
    if backup := [boiler.name for boiler in scenario.backup]:
        text += f" Local control moves {listing(backup)} away from the command where the network needs it."
    return Section(
        "Heat", text + left_out(len(shown), len(units), "units"), figure=_commanded_and_executed(run_set, rows)
    )


def _commanded_and_executed(run_set: RunSet, rows: list[tuple[str, str]]) -> Spec:
    units = {"p_mw": "MW", "heat_mw": "MW", "supply_c": "°C"}
    titles = [
        axis(label(name), units[key], rangemode="normal" if key == "supply_c" else "tozero") for name, key in rows
    ]
    panels = run_set.side_by_side(titles)
    columns = [f"{name}.{key}" for name, key in rows]
    for run in run_set:
        executed, commanded, episodes = run.read(columns), run.result.schedule, run.result.episodes
        rejected = episodes[episodes["limit"] == REJECTED]
        for row, ((name, key), column) in enumerate(zip(rows, columns, strict=True)):
            if column in commanded:
                panels.add(row, run.column, run.reference("commanded", commanded[column]), legend=True)
            for curve in run.curves("executed", executed[column]):
                panels.add(row, run.column, curve, legend=curve["name"] == "executed")
            own = run_set.time_axis.worst(rejected[(rejected["element"] == name) & (rejected["unit"] == units[key])])
            if key != "p_mw" and len(own):
                panels.add(row, run.column, run.crosses("rejected", own, own["worst"].to_numpy()), legend=True)
    return panels.figure()


def regions(run_set: RunSet) -> Section | None:
    units = {unit.name: unit for unit in run_set.scenario.units_of(Chp)}
    shown = run_set.troubled_first(list(units), _NOT_FOLLOWED)
    if not shown:
        return None
    rows = [axis(f"{label(name)} power", "MW", rangemode="tozero") for name in shown]
    panels = Panels(rows, [run.title for run in run_set], {"title": {"text": "Heat (MW)"}}, 220)
    for run in run_set:
        for row, name in enumerate(shown):
            for corners in [mode.corners for mode in units[name].modes] or [units[name].corners]:
                panels.add(row, run.column, _outline(corners), legend=True)
            panels.add(row, run.column, _path(run, units[name]), legend=True)
    figure = panels.figure()
    figure["layout"]["hovermode"] = "closest"
    text = "Where each CHP unit really ran while it was on. A back-pressure unit's region is a line."
    return Section("Operating regions", text + left_out(len(shown), len(units), "units"), figure=figure)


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
