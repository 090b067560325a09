"""Figures of how the system was run: which unit gave the heat, and who ran when."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import length
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis, line
from cogenloop.analysis.report.sections.marks import crosses
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet
from cogenloop.analysis.report.style import BACKDROP, INK, MUTED, Spec, label, translucent
from cogenloop.analysis.report.time_axis import span_edges_s
from cogenloop.domain.arrays import Floats
from cogenloop.domain.units import Battery, HeatTank, Quantity, Store, TieLine, Unit

# Paul Tol's light scheme, on which dark lines stay visible. No controller has these colours.
_UNIT_COLOURS = ("#77aadd", "#ee8866", "#44bb99", "#eedd88", "#ffaabb", "#99ddff", "#bbcc33", "#aa88cc")
_STORE_COLOUR = "#b4bcc6"
_DUMPED_COLOUR = "#882255"
_SWITCH_REJECTIONS = ("min_up", "min_down")
_MOST_LISTED = 30
_UNIT_PX = 17
_ALONE_PX = 370


class _Side(NamedTuple):
    """Heat or power."""

    title: str
    quantity: Quantity
    demand: str
    store: type[Store]
    stores: str


_HEAT = _Side("Heat", "heat_mw", "heat_demand_mw", HeatTank, "tanks")
_POWER = _Side("Power", "p_mw", "power_demand_mw", Battery, "batteries")


class _Layer(NamedTuple):
    name: str
    colour: str
    columns: list[str]


def by_unit(run_set: RunSet) -> Section | None:
    """Of the heat, or where there is none, of the power. Controllers lie above one another, each at full width."""
    if not (runs := run_set.begun):
        return None
    scenario, side = run_set.scenario, _HEAT if run_set.scenario.heat else _POWER
    stores = [store for store in scenario.units_of(side.store) if run_set.shows(f"{store.name}.stored_mwh")]
    ties = [tie for tie in scenario.units_of(TieLine) if not tie.price_per_mwh.is_constant][:1]
    layers = _layers(run_set, side)
    stacks = [_stack(run, layers, side, run_set.noise) for run in runs]
    stack_px = _ALONE_PX - 90 * len(ties) - 75 * bool(stores) if len(runs) == 1 else 200
    block = [(axis(side.title, "MW", range=_range_mw(stacks)), stack_px)]
    if stores:
        capacity_mwh = sum(store.capacity_mwh for store in stores)
        block.append((axis("Stored", "MWh", autorangeoptions={"include": [0, capacity_mwh]}, nticks=3), 60))
    rows, heights_px = zip(
        *[(axis("Price", run_set.per_mwh, nticks=4), 75)] * len(ties), *block * len(runs), strict=True
    )
    firsts = range(len(ties), len(rows), len(block))
    headings = {row: run.title for row, run in zip(firsts, runs, strict=True) if len(run_set) > 1}
    panels = run_set.above_each_other(rows, heights_px, headings)
    for row, run, stack in zip(firsts, runs, stacks, strict=True):
        for trace in stack:
            panels.add(row, 0, trace, legend=True)
        for trace in _content(run, stores) if stores else ():
            panels.add(row + 1, 0, trace)
    for tie in ties:
        span_s = run_set.time_axis.mean_span_s
        price = run_set.time_axis.held(tie.price_per_mwh.means(span_edges_s(run_set.time_axis.end_s, span_s)), span_s)
        panels.add(0, 0, line(f"price of {label(tie.name)}", MUTED, price))
    is_blank = all(len(stack) == 1 for stack in stacks) and not run_set.shows(side.demand)
    caption = _caption(run_set, side, bool(stores))
    return Section(f"{side.title} by unit", caption, figure=panels.figure(), is_blank=is_blank)


def _caption(run_set: RunSet, side: _Side, has_stores: bool) -> str:
    text = "What each unit gave, stacked against the demand."
    if has_stores:
        text += f" What went into {side.stores} lies below zero, and their content is drawn beneath."
    if run_set.scenario.pipes:
        text += " The rest of the gap to the demand is heat that the pipes lost, stored or gave back."
    if (span_s := run_set.time_axis.mean_span_s) > run_set.scenario.time.electric_step_s:
        text += f" The curves are means over {length(span_s)}"
        text += ", and the band spans the content's extremes." if has_stores else "."
    return text


def _layers(run_set: RunSet, side: _Side) -> list[_Layer]:
    """The steadiest units first, then backup boilers and stores. The smallest share a layer when colours run out."""
    units = [unit for unit in run_set.scenario.units if side.quantity in unit.quantities]
    names = {f"{unit.name}.{side.quantity}": unit.name for unit in units if not isinstance(unit, Store)}
    outputs_mw = pd.concat([run.read(list(names)).abs() for run in run_set.begun])
    own = list(names)
    if len(own) > len(_UNIT_COLOURS):
        own = list(outputs_mw.mean().nlargest(len(_UNIT_COLOURS) - 1).index)
    colours, steadiness = cycle(_UNIT_COLOURS), (outputs_mw.mean() / outputs_mw.max()).fillna(0)
    layers = [_Layer(label(name), next(colours), [key]) for key, name in names.items() if key in own]
    backup = {boiler.output_key for boiler in run_set.scenario.backup}
    layers.sort(key=lambda layer: (layer.columns[0] in backup, -steadiness[layer.columns[0]]))
    if others := [key for key in names if key not in own]:
        layers.append(_Layer(f"{len(others)} other units", next(colours), others))
    if stores := [unit.name for unit in units if isinstance(unit, Store)]:
        name = label(stores[0]) if len(stores) == 1 else side.stores
        layers.append(_Layer(name, _STORE_COLOUR, [f"{store}.{side.quantity}" for store in stores]))
    return layers


def _stack(run: RunColumn, layers: list[_Layer], side: _Side, noise_mw: float) -> list[Spec]:
    series = run.read([side.demand, "dumped_heat_mw", *(key for layer in layers for key in layer.columns)])
    span_s, areas = run.time_axis.mean_span_s, []
    stacked = [(layer.name, layer.colour, series[layer.columns].sum(axis=1)) for layer in layers]
    for name, colour, output_mw in [*stacked, ("dumped", _DUMPED_COLOUR, -series["dumped_heat_mw"].fillna(0))]:
        means = run.means(output_mw, span_s)
        for group, part_mw in (("given", means["y"].clip(min=0)), ("taken", means["y"].clip(max=0))):
            if np.abs(part_mw).max() > noise_mw:
                areas.append(line(name, colour, means | {"y": part_mw}, 0) | {"stackgroup": group, "fillcolor": colour})
    return [*areas, line("demand", INK, run.means(series[side.demand], span_s), 1.3)]


def _range_mw(stacks: list[list[Spec]]) -> list[float]:
    """One range for all controllers."""
    sums_mw = [
        sum((trace["y"] for trace in stack if trace.get("stackgroup") == group), np.zeros(1))
        for stack in stacks
        for group in ("given", "taken", None)
    ]
    low_mw, high_mw = min(map(np.min, sums_mw)), max(map(np.max, sums_mw))
    return [1.1 * min(low_mw, 0.0), 1.05 * high_mw or 1.0]


def _content(run: RunColumn, stores: list[Store]) -> list[Spec]:
    at_ends_mwh = run.read([f"{store.name}.stored_mwh" for store in stores]).sum(axis=1)
    span_s, shade = run.time_axis.mean_span_s, translucent(_STORE_COLOUR, 0.7)
    if span_s > run.result.scenario.time.electric_step_s:
        return [*run.band(at_ends_mwh, span_s, shade), line("content", MUTED, run.means(at_ends_mwh, span_s), 1)]
    content_mwh = np.append(sum(store.start_mwh for store in stores), at_ends_mwh)
    level = line("content", MUTED, run.time_axis.points(run.edges_s(at_ends_mwh), content_mwh), 1, shape="linear")
    return [level | {"fill": "tozeroy", "fillcolor": shade}]


def running(run_set: RunSet) -> Section | None:
    scenario, runs = run_set.scenario, run_set.begun
    if not runs or not (scenario.sites or any(unit.commitment for unit in scenario.units)):
        return None
    units = [unit for unit in scenario.units if unit.converts]
    listed = sorted(units, key=lambda unit: unit.commitment is None)[:_MOST_LISTED]
    names = {unit.name: label(unit.name) for unit in listed}
    rows = [{"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}] * len(runs)
    headings = {row: run.title for row, run in enumerate(runs) if len(run_set) > 1}
    panels = run_set.above_each_other(rows, [max(40, _UNIT_PX * len(listed))] * len(runs), headings)
    for row, run in enumerate(runs):
        panels.add(row, 0, _running_map(run, listed))
        episodes = run.result.episodes
        rejected = episodes[episodes["limit"].isin(_SWITCH_REJECTIONS) & episodes["element"].isin(names)]
        if len(rejected := run.time_axis.worst(rejected)):
            marks = crosses("rejected start or stop", rejected, rejected["element"].map(names).tolist(), run.time_axis)
            panels.add(row, 0, marks, legend=True)
    text = "A unit without an on/off state counts as running while it gives anything."
    if (span_s := run_set.time_axis.mean_span_s) > scenario.time.electric_step_s:
        text += f" Each cell spans {length(span_s)}, and is paler if the unit ran for only part of that."
    if len(listed) < len(units):
        text += f" Shown are {len(listed)} of {len(units)} units, first those that start and stop."
    figure = panels.figure()
    figure["layout"]["hovermode"] = "closest"
    return Section("Who ran when", text, figure=figure)


def _running_map(run: RunColumn, units: Sequence[Unit]) -> Spec:
    steps, span_s = run.read([]).index, run.time_axis.mean_span_s
    shares: Floats = np.array(
        [run.means(pd.Series(run.breakdown.running(unit), steps), span_s)["y"][:-1] for unit in units]
    )
    return {
        "type": "heatmap",
        "name": label(run.result.name),
        **{"x0": run.time_axis.at([span_s / 2])[0], "dx": span_s * 1e3, "y": [label(unit.name) for unit in units]},
        **{"z": np.where(shares > 0, shares, math.nan), "zmin": 0, "zmax": 1, "ygap": 4, "hoverongaps": False},
        "colorscale": [[0, BACKDROP], [1, translucent(run.colour, 0.6)]],
        "showscale": False,
        "hovertemplate": "%{y}, %{x}<br>ran %{z:.0%} of the time<extra></extra>",
    }
