"""Figures of the whole system through time: troubles, balance, stores and prices."""

import math

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import REJECTIONS, TEMPERATURE_LIMITS
from cogenloop.analysis.judging.wording import LIMITS, length
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis, line
from cogenloop.analysis.report.sections.run_set import MOST_ROWS, RunColumn, RunSet
from cogenloop.analysis.report.sections.time_axis import span_edges_s
from cogenloop.analysis.report.style import FAINT, INK, Spec, label
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import Battery, HeatTank, TieLine

_MOST_BARS = 120
_WITH_OWN_ROW = ("imbalance", "limit_mw", "unserved_heat", *TEMPERATURE_LIMITS, *REJECTIONS)
_DASHES = ("solid", "dash", "dot", "dashdot")


def overview(run_set: RunSet) -> Section:
    scenario, tolerances = run_set.scenario, run_set.scenario.tolerances
    # Each axis spans at least the tolerance, so that rounding noise is not blown up into a finding.
    power = {"autorangeoptions": {"include": [-tolerances.power_mw * 10, tolerances.power_mw * 10]}}
    rows = {"imbalance_mw": axis("Imbalance", "MW", **power)} if scenario.grid else {}
    if run_set.most("line_overload_mwh") > 1e-6:
        rows["line_overload_mw"] = axis("Line overload", "MW", rangemode="tozero")
    if run_set.most("unserved_heat_mwh") > 1e-6:
        rows["unserved_heat_mw"] = axis("Unserved heat", "MW", rangemode="tozero")
    if scenario.heat:
        rows["worst_violation_k"] = axis("Beyond limits", "K", **_up_to(1))
    bin_s = max(run_set.time_axis.bin_s(_MOST_BARS), scenario.time.heat_step_s)
    may_reject = scenario.heat or any(unit.commitment for unit in scenario.units)
    counted = [axis("Rejected", f"per {length(bin_s)}", **_up_to(4))] if may_reject else []
    broken = {limit for run in run_set for limit in run.result.verdict.episodes["limit"]}
    others = sorted(broken.difference(_WITH_OWN_ROW))
    listed = [{"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}] if others else []
    heights_px = [115] * (len(rows) + len(counted)) + [10 + 18 * len(others)] * len(listed)
    panels = run_set.side_by_side([*rows.values(), *counted, *listed], heights_px)
    for run in run_set:
        series = run.read(list(rows))
        for row, name in enumerate(rows):
            panels.add(row, run.column, run.area(name, series[name], "both" if name == "imbalance_mw" else "max"))
        if may_reject:
            panels.add(len(rows), run.column, _rejection_bars(run, bin_s))
        if others:
            panels.add(len(rows) + len(counted), run.column, _episode_strips(run, others))
    told = ["the gap between generation and demand"] if scenario.grid else []
    told += ["the temperature furthest beyond its limit"] if scenario.heat else []
    told += ["rejected commands"] * len(counted) + ["other episodes"] * len(listed)
    text = f"What went wrong, and when: {'; '.join(told)}. A schedule that holds leaves flat lines. "
    text += "Drag to zoom in, and every time axis follows; double-click to go back."
    if run_set.time_axis.is_thinned:
        text += f" Curves are drawn by their extremes in every {length(run_set.time_axis.span_s)}."
    return Section("At a glance", text, figure=panels.figure())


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
    summed = axis("Summed imbalance", "MWh", **_up_to(0.1))
    settles = any(tie.settles for tie in run_set.scenario.units_of(TieLine))
    settled = [axis("Settled", "MW", **_up_to(0.1))] * settles
    panels = run_set.side_by_side([axis("Electricity", "MW"), summed, *settled])
    for run in run_set:
        series = run.read(["power_demand_mw", "imbalance_mw", "abs_imbalance_mw", "settled_mw"])
        demand_mw, edges_s = series["power_demand_mw"], run.edges_s(series)
        panels.add(0, run.column, run.reference("demand", demand_mw), legend=True)
        for curve in run.curves("generation", demand_mw + series["imbalance_mw"]):
            panels.add(0, run.column, curve, legend=curve["name"] == "generation")
        energy_mwh = (series["abs_imbalance_mw"] * np.diff(edges_s) / HOUR_S).cumsum()
        panels.add(1, run.column, _level(run, energy_mwh, 0.0))
        if settles:
            panels.add(2, run.column, run.area("settled", series["settled_mw"], "max"))
    text = "Generation against demand. The slack bus takes up the gap, whose absolute value is summed below."
    if settles:
        text += " What a tie-line took up first, at its imbalance price, is settled and is no imbalance."
    return Section("Imbalance", text + run_set.on_bands(), figure=panels.figure())


def stored_energy(run_set: RunSet) -> Section | None:
    scenario = run_set.scenario
    rows = [(axis("Gained by the pipes", "MWh"), ["pipe_heat_change_mwh"], 0.0)] if scenario.pipes else []
    for title, stores in (("In tanks", scenario.units_of(HeatTank)), ("In batteries", scenario.units_of(Battery))):
        columns, start_mwh = [f"{unit.name}.stored_mwh" for unit in stores], sum(unit.start_mwh for unit in stores)
        rows += [(axis(title, "MWh", rangemode="tozero"), columns, start_mwh)] if stores else []
    if not rows:
        return None
    panels = run_set.overlaid([title for title, _, _ in rows])
    for run in run_set.begun:
        for row, (_, columns, start_mwh) in enumerate(rows):
            stored_mwh = run.read(columns).sum(axis=1)
            curve = _means(run, stored_mwh) if run_set.time_axis.is_thinned else _level(run, stored_mwh, start_mwh)
            panels.add(row, 0, curve, legend=True)
    text = "What is stored counts in the adjusted cost, so a controller gains nothing by ending with less."
    if scenario.pipes:
        text = f"The pipes store heat when their water is warmer than at the start. {text}"
    text += _on_means(run_set)
    return Section("Stored energy" if scenario.units_of(Battery) else "Stored heat", text, figure=panels.figure())


def prices(run_set: RunSet) -> Section | None:
    ties = run_set.scenario.units_of(TieLine)[:MOST_ROWS]
    titles = {"marginal_power_per_mwh": "Electricity", "marginal_heat_per_mwh": "Heat"}
    signals = [(run, run.result.select(list(titles)).dropna(axis=1, how="all")) for run in run_set]
    present = {name for _, frame in signals for name in frame} | ({"marginal_power_per_mwh"} if ties else set())
    rows = [name for name in titles if name in present]
    if not rows:
        return None
    panels = run_set.overlaid([axis(titles[name], "per MWh") for name in rows])
    time_axis = run_set.time_axis
    span_s = time_axis.mean_span_s if time_axis.is_thinned else run_set.scenario.time.electric_step_s
    for number, tie in enumerate(ties):
        points = time_axis.held(tie.price_per_mwh.means(span_edges_s(time_axis.end_s, span_s)), span_s)
        style = {"width": 1.0, "dash": _DASHES[number % len(_DASHES)]} if number else {"width": 4.0}
        panels.add(0, 0, line(f"price of {label(tie.name)}", INK if number else FAINT, points, **style), legend=True)
    for run, frame in signals:
        for name in frame:
            curve = _means(run, frame[name]) if time_axis.is_thinned else run.line(label(run.result.name), frame[name])
            panels.add(rows.index(name), 0, curve, legend=True)
    told = ["The price on the tie-lines."] if ties else []
    if any(frame.shape[1] for _, frame in signals):
        told += ["In colour, what one more MWh would have cost according to the controller's own model."]
    return Section("Prices", " ".join(told) + _on_means(run_set), figure=panels.figure())


def _means(run: RunColumn, series: pd.Series) -> Spec:
    """The extremes of a long run would hide those of the other controllers in the same panel."""
    return line(label(run.result.name), run.colour, run.means(series, run.time_axis.mean_span_s), 1.2)


def _on_means(run_set: RunSet) -> str:
    return f" Lines are means over {length(run_set.time_axis.mean_span_s)}." if run_set.time_axis.is_thinned else ""


def _level(run: RunColumn, at_ends: pd.Series, start: float) -> Spec:
    """A quantity that is known at the end of each step."""
    points = run.time_axis.points(run.edges_s(at_ends), np.append(start, at_ends.to_numpy(float)))
    return line(label(run.result.name), run.colour, points, 0.8 if run.time_axis.is_thinned else 1.8, shape="linear")
