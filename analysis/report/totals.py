"""Figures of the whole system through time: troubles, balance, stores and prices."""

import numpy as np
import pandas as pd

from cogenloop.analysis.episodes import REJECTED
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis, line
from cogenloop.analysis.report.stage import MOST_ROWS, Lane, Stage
from cogenloop.analysis.report.style import FAINT, INK, Spec, label
from cogenloop.analysis.wording import length
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import Battery, HeatTank, TieLine

_MOST_BARS = 120
_DASHES = ("solid", "dash", "dot", "dashdot")


def overview(stage: Stage) -> Section:
    scenario, tolerances = stage.scenario, stage.scenario.tolerances
    # Each axis spans at least the tolerance, so that rounding noise is not blown up into a finding.
    power = {"autorangeoptions": {"include": [-tolerances.power_mw * 10, tolerances.power_mw * 10]}}
    rows = {"imbalance_mw": axis("Imbalance", "MW", **power)} if scenario.grid else {}
    if stage.most("line_overload_mwh") > 1e-6:
        rows["line_overload_mw"] = axis("Line overload", "MW", rangemode="tozero")
    if stage.most("unserved_heat_mwh") > 1e-6:
        rows["unserved_heat_mw"] = axis("Unserved heat", "MW", rangemode="tozero")
    if scenario.heat:
        rows["worst_violation_k"] = axis("Beyond limits", "K", autorangeoptions={"include": [0, 1]})
    bin_s = max(stage.timeline.bin_s(_MOST_BARS), scenario.time.heat_step_s)
    counted = axis("Rejected", f"per {length(bin_s)}", autorangeoptions={"include": [0, 4]})
    panels = stage.side_by_side([*rows.values(), *([counted] if scenario.heat else [])], 115)
    for lane in stage:
        series = lane.read(list(rows))
        for row, name in enumerate(rows):
            panels.add(row, lane.column, lane.area(name, series[name], "both" if name == "imbalance_mw" else "max"))
        if scenario.heat:
            panels.add(len(rows), lane.column, _rejection_bars(lane, bin_s))
    told = ["the gap between generation and demand"] if scenario.grid else []
    told += ["the temperature furthest beyond its limit", "rejected heat commands"] if scenario.heat else []
    text = f"What went wrong, and when: {'; '.join(told)}. A schedule that holds leaves flat lines. "
    text += "Drag to zoom in, and every time axis follows; double-click to go back."
    if stage.timeline.is_thinned:
        text += f" Curves are drawn by their extremes in every {length(stage.timeline.span_s)}."
    return Section("At a glance", text, figure=panels.figure())


def _rejection_bars(lane: Lane, bin_s: int) -> Spec:
    episodes = lane.result.episodes
    times_s = lane.timeline.seconds(episodes.loc[episodes["limit"] == REJECTED, "start"])
    counts = np.bincount((times_s // bin_s).astype(int), minlength=1).astype(float)
    bars = {"x0": lane.timeline.at([bin_s / 2])[0], "dx": bin_s * 1e3, "y": counts, "width": bin_s * 850}
    return {"type": "bar", "name": "rejected commands", "marker": {"color": lane.colour, "line": {"width": 0}}, **bars}


def imbalance(stage: Stage) -> Section | None:
    if not stage.scenario.grid:
        return None
    summed = axis("Summed imbalance", "MWh", autorangeoptions={"include": [0, 0.1]})
    panels = stage.side_by_side([axis("Electricity", "MW"), summed])
    for lane in stage:
        series = lane.read(["power_demand_mw", "imbalance_mw", "abs_imbalance_mw"])
        demand_mw, edges_s = series["power_demand_mw"], _edges_s(lane, series)
        panels.add(0, lane.column, line("demand", FAINT, lane.steps(demand_mw), 4), legend=True)
        panels.add(0, lane.column, lane.line("generation", demand_mw + series["imbalance_mw"]), legend=True)
        energy_mwh = (series["abs_imbalance_mw"] * np.diff(edges_s) / HOUR_S).cumsum()
        panels.add(1, lane.column, _level(lane, energy_mwh, 0.0))
    text = "Generation against demand. The slack bus takes up the gap, whose absolute value is summed below."
    return Section("Imbalance", text, figure=panels.figure())


def stored_energy(stage: Stage) -> Section | None:
    scenario = stage.scenario
    rows = [(axis("Gained by the pipes", "MWh"), ["pipe_heat_change_mwh"], 0.0)] if scenario.pipes else []
    for title, stores in (("In tanks", scenario.units_of(HeatTank)), ("In batteries", scenario.units_of(Battery))):
        columns, start_mwh = [f"{unit.name}.stored_mwh" for unit in stores], sum(unit.start_mwh for unit in stores)
        rows += [(axis(title, "MWh", rangemode="tozero"), columns, start_mwh)] if stores else []
    if not rows:
        return None
    panels = stage.overlaid([title for title, _, _ in rows])
    for lane in stage:
        for row, (_, columns, start_mwh) in enumerate(rows):
            panels.add(row, 0, _level(lane, lane.read(columns).sum(axis=1), start_mwh), legend=True)
    text = "What is stored counts in the adjusted cost, so a controller gains nothing by ending with less."
    if scenario.pipes:
        text = f"The pipes store heat when their water is warmer than at the start. {text}"
    return Section("Stored energy" if scenario.units_of(Battery) else "Stored heat", text, figure=panels.figure())


def prices(stage: Stage) -> Section | None:
    ties = stage.scenario.units_of(TieLine)[:MOST_ROWS]
    titles = {"marginal_power_per_mwh": "Electricity", "marginal_heat_per_mwh": "Heat"}
    signals = [(lane, lane.result.select(list(titles)).dropna(axis=1, how="all")) for lane in stage]
    present = {name for _, frame in signals for name in frame} | ({"marginal_power_per_mwh"} if ties else set())
    rows = [name for name in titles if name in present]
    if not rows:
        return None
    panels = stage.overlaid([axis(titles[name], "per MWh") for name in rows])
    end_s = stage.timeline.end_s
    edges_s = np.append(np.arange(0.0, end_s, stage.scenario.time.electric_step_s), end_s)
    for number, tie in enumerate(ties):
        price = tie.price_per_mwh.means(edges_s)
        points = stage.timeline.points(edges_s, np.append(price, price[-1]))
        style = {"width": 1.0, "dash": _DASHES[number % len(_DASHES)]} if number else {"width": 4.0}
        panels.add(0, 0, line(f"price of {label(tie.name)}", INK if number else FAINT, points, **style), legend=True)
    for lane, frame in signals:
        for name in frame:
            panels.add(rows.index(name), 0, lane.line(label(lane.result.name), frame[name]), legend=True)
    told = ["The price on the tie-lines."] if ties else []
    if any(frame.shape[1] for _, frame in signals):
        told += ["In colour, what one more MWh would have cost according to the controller's own model."]
    return Section("Prices", " ".join(told), figure=panels.figure())


def _edges_s(lane: Lane, rows: pd.DataFrame | pd.Series) -> np.ndarray:
    return np.append(lane.timeline.seconds(rows.index), lane.result.summary["simulated_s"])


def _level(lane: Lane, at_ends: pd.Series, start: float) -> Spec:
    """A quantity that is known at the end of each step."""
    points = lane.timeline.points(_edges_s(lane, at_ends), np.append(start, at_ends.to_numpy(float)))
    return line(label(lane.result.name), lane.colour, points, 0.8 if lane.timeline.is_thinned else 1.8, shape="linear")
