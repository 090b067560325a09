"""The heat network at one moment, as a map or a tree: colour is temperature, and width is flow."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import TEMPERATURE_LIMITS
from cogenloop.analysis.judging.wording import instant, number
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import column_domain, frame, heading, on_axes, suffix
from cogenloop.analysis.report.sections.layouts import Places, on_map, tree
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet
from cogenloop.analysis.report.style import ALARM, FAINT, INK, MUTED, Spec, as_text, label
from cogenloop.domain.arrays import Floats
from cogenloop.domain.networks import Pipe
from cogenloop.domain.scenario import Scenario

_FEW_NODES = 30
_MOST_LABELS = 120
_COLDEST_PERCENT = 3
_TITLE_PX = 40
_PAGE_PX = 1150
_STANDING_KG_PER_S = 1e-6
# Plasma, less the yellow that is lost on a light backdrop. From dark to light, it reads without colour vision too.
_COLOURS = ("#0d0887", "#46039f", "#7201a8", "#9c179e", "#bd3786", "#d8576b", "#ed7953", "#fb9f3a", "#fdc328")


class _Moment(NamedTuple):
    when: str
    supply_c: dict[str, float]
    flows_kg_per_s: Floats
    """By pipe; NaN in results of the first release."""
    in_trouble: set[str]
    """The nodes at which a temperature is beyond its tolerance."""


def network(run_set: RunSet) -> Section | None:
    scenario, runs = run_set.scenario, run_set.begun
    if not scenario.pipes or not runs:
        return None
    mapped = on_map(scenario)
    places = mapped or tree(scenario)
    moments = [_telling_moment(run) for run in runs]
    range_c, sizes = _range_c(scenario, moments), np.abs([moment.flows_kg_per_s for moment in moments])
    if not (has_flows := bool(np.isfinite(sizes).all())):
        sizes = np.tile([pipe.area_m2 for pipe in scenario.pipes], (len(runs), 1))
    widths_px = 1.5 + np.round((7 if len(places) <= _MOST_LABELS else 5) * np.sqrt(sizes / (sizes.max() or 1)))
    layout = _layout(places, [f"{run.title} {at.when}" for run, at in zip(runs, moments, strict=True)], bool(mapped))
    traces = []
    for panel, moment in enumerate(moments):
        drawn = _pipes(scenario, places, moment, widths_px[panel], range_c, bool(mapped))
        drawn += [*_nodes(scenario, places, moment, bool(mapped)), *([_scale_bar(places)] if mapped else [])]
        traces += [{"type": "scatter", **trace, **on_axes(panel, panel)} for trace in drawn]
    layout["coloraxis"] |= {"cmin": range_c[0], "cmax": range_c[1]}
    text = (
        "Supply temperatures in the step of the worst violation, or else of the highest demand. "
        f"Squares are {'sites' if scenario.sites else 'sources'}, circles are loads, and a red ring marks a violation. "
        + ("Wider lines carry more water; in grey ones it stands. " if has_flows else "Wider lines are wider pipes. ")
        + ("North is up." if mapped else "The drawing is not to scale.")
    )
    if len(scenario.exchangers) > _FEW_NODES:
        text += f" The coldest {_COLDEST_PERCENT}% of the loads share the darkest colour."
    return Section("Network", text, figure={"data": traces, "layout": layout})


def _telling_moment(run: RunColumn) -> _Moment:
    scenario, episodes = run.result.scenario, run.result.verdict.episodes
    episodes = episodes[episodes["limit"].isin(TEMPERATURE_LIMITS)]
    telling = run.read(["worst_violation_k" if len(episodes) else "heat_demand_mw"]).iloc[:, 0].fillna(0)
    step, nodes = int(telling.argmax()), scenario.nodes
    keys = [*(f"{node}.node_supply_c" for node in nodes), *(f"{pipe.name}.flow_kg_per_s" for pipe in scenario.pipes)]
    values = run.row(keys, step)
    start_s, end_s = run.edges_s(telling)[step : step + 2]
    begins_s = run.time_axis.seconds(episodes["start"])
    beyond = set(episodes.loc[(begins_s < end_s) & (begins_s + episodes["length_s"] > start_s), "element"])
    return _Moment(
        instant(pd.Timestamp(telling.index[step]), scenario.time.electric_step_s),
        dict(zip(nodes, values.tolist(), strict=False)),
        values[len(nodes) :],
        {str(element.node) for element in scenario.exchangers if element.name in beyond},
    )


def _range_c(scenario: Scenario, moments: list[_Moment]) -> tuple[float, float]:
    """Of the feeds and loads, at least 2 K wide. In a large network, a few cold ends must not flatten the rest."""
    supply_c = [moment.supply_c[str(element.node)] for moment in moments for element in scenario.exchangers]
    percent = _COLDEST_PERCENT if len(scenario.exchangers) > _FEW_NODES else 0
    low_c, high_c = np.nanpercentile(supply_c, [percent, 100]).tolist()
    return min(low_c, high_c - 2), high_c


def _layout(places: Places, titles: list[str], is_map: bool) -> Spec:
    """As many panels in a row as leave room for the nodes."""
    width, depth = np.ptp(list(places.values()), axis=0).tolist()
    if is_map:
        columns = min(len(titles), 3 if len(places) <= _FEW_NODES and len(titles) != 4 else 2)
        most_px = 520 if len(places) <= _FEW_NODES else 860
        panel_px = round(min(most_px, max(260, _PAGE_PX / columns * depth / max(width, 1e-9))))
        margin = 0.08 * max(width, depth)
        spans = [-margin, width + margin], [-1.7 * margin, depth + margin]
    else:
        columns = min(len(titles), 5 if width < 5 else 3 if width < 10 else 2 if width < 22 else 1)
        row_px = 44 if depth < 5 else 30 if len(places) <= _MOST_LABELS else 10
        panel_px = round(min(900, 30 + (depth + 1) * row_px))
        margin = max(0.6, 0.02 * width)
        spans = [-margin, width + margin], [depth + max(0.5, 10 / row_px), -max(0.8, 24 / row_px)]
    plot_px = math.ceil(len(titles) / columns) * (panel_px + _TITLE_PX) - _TITLE_PX
    layout = frame(plot_px, legend=False)
    hidden = {"showticklabels": False, "showgrid": False, "zeroline": False}
    for panel, title in enumerate(titles):
        (row, column), own = divmod(panel, columns), suffix(panel)
        top, domain = 1 - row * (panel_px + _TITLE_PX) / plot_px, column_domain(column, columns)
        layout[f"xaxis{own}"] = {**hidden, "domain": domain, "anchor": f"y{own}", "range": spans[0]}
        upright = {"domain": [max(0.0, top - panel_px / plot_px), top], "anchor": f"x{own}", "range": spans[1]}
        layout[f"yaxis{own}"] = hidden | upright | ({"scaleanchor": f"x{own}"} if is_map else {})
        layout["annotations"].append(heading(title, domain[0], top))
    bar = {"title": {"text": "Supply (°C)", "side": "right"}, "thickness": 12, "outlinewidth": 0}
    size = {"lenmode": "pixels", "len": min(300, plot_px), "y": 1, "yanchor": "top", "ypad": 0}
    scale = [[rank / (len(_COLOURS) - 1), colour] for rank, colour in enumerate(_COLOURS)]
    layout["margin"]["l"] = 8
    return layout | {"coloraxis": {"colorscale": scale, "colorbar": bar | size}, "hovermode": "closest"}


def _pipes(
    scenario: Scenario, places: Places, moment: _Moment, widths_px: Floats, range_c: tuple[float, float], is_map: bool
) -> list[Spec]:
    """A trace has one colour and width, so pipes are gathered by both. Each has the colour of the water entering it."""
    alike: dict[tuple[float, str], list[tuple[float, float]]] = defaultdict(list)
    for pipe, flow_kg_per_s, width_px in zip(scenario.pipes, moment.flows_kg_per_s, widths_px.tolist(), strict=True):
        ends_c = moment.supply_c[pipe.from_node], moment.supply_c[pipe.to_node]
        water_c = max(ends_c) if math.isnan(flow_kg_per_s) else ends_c[int(flow_kg_per_s < 0)]
        rank = round(float(np.interp(np.nan_to_num(water_c), range_c, [0, len(_COLOURS) - 1])))
        colour = FAINT if abs(flow_kg_per_s) < _STANDING_KG_PER_S else _COLOURS[rank]
        course = [places[pipe.from_node], places[pipe.to_node]] if is_map else _course_in_tree(pipe, places)
        alike[width_px, colour] += [*course, (math.nan, math.nan)]
    return [
        {"name": "pipes", "mode": "lines", "line": {"color": colour, "width": width_px}, "hoverinfo": "skip"}
        | _coordinates(points)
        for (width_px, colour), points in sorted(alike.items())
    ]


def _course_in_tree(pipe: Pipe, places: Places) -> list[tuple[float, float]]:
    (x0, y0), (x1, y1) = sorted([places[pipe.from_node], places[pipe.to_node]])
    bends = [(x0 + 0.45, y0 + math.copysign(0.5, y1 - y0)), (x0 + 0.45, y1)] if x1 == x0 + 1 and y0 != y1 else []
    bends = [((x0 + x1) / 2 + 0.35, (y0 + y1) / 2)] if x0 == x1 else bends
    return [(x0, y0), *bends, (x1, y1)]


def _nodes(scenario: Scenario, places: Places, moment: _Moment, is_map: bool) -> list[Spec]:
    """The more nodes there are, the smaller they get; then only feeds are named, and mere junctions are left out."""
    hosted = {node: [as_text(node)] for node in places}
    for element in scenario.exchangers:
        hosted[str(element.node)] += [as_text(element.name)] if element.name != element.node else []
    feeds = {str(feed.node): feed.name for feed in scenario.feeds}
    loaded = {load.node for load in scenario.heat_loads}
    is_large, size_px = len(places) > _MOST_LABELS, 13 if len(places) <= _FEW_NODES else 10
    size_px = 7 if is_large else size_px
    nodes = sorted((node for node in places if not is_large or node in loaded or node in feeds), key=feeds.__contains__)
    marker = {
        "color": np.array([moment.supply_c[node] for node in nodes]),
        "coloraxis": "coloraxis",
        "symbol": ["square" if node in feeds else "circle" for node in nodes],
        "size": [16 if node in feeds else size_px if node in loaded else 5 for node in nodes],
        "line": {"color": INK, "width": 0.6},
        "opacity": 1,
    }
    names = {node: label(feeds.get(node, "") if is_large else node) for node in nodes}
    names |= {node: "" for node in nodes if is_map and node not in loaded and node not in feeds}
    below = _below_their_pipes(scenario, places) if is_map else set()
    halo = {"shadow": "0 0 2px white, 0 0 2px white, 0 0 3px white"}
    points = {
        "name": "nodes",
        "mode": "markers+text",
        "marker": marker,
        "text": [f"<b>{name}</b>" if node in feeds else name for node, name in names.items()],
        "textposition": ["bottom center" if node in below else "top center" for node in nodes],
        "textfont": {"size": 9 if _FEW_NODES < len(places) <= _MOST_LABELS else 11, "color": INK, **halo},
        "hovertext": [", ".join(hosted[node]) for node in nodes],
        "hovertemplate": "%{hovertext}<br>%{marker.color:.1f} °C<extra></extra>",
    }
    troubled = [node for node in nodes if node in moment.in_trouble]
    sizes_px = [28 if node in feeds else size_px + 9 for node in troubled]
    ring = {"symbol": "circle-open", "size": sizes_px, "color": ALARM, "line": {"width": 1.5}}
    rings = {"name": "violations", "mode": "markers", "marker": ring, "hoverinfo": "skip"}
    return [
        rings | _coordinates([places[node] for node in troubled]),
        points | _coordinates([places[node] for node in nodes]),
    ]


def _below_their_pipes(scenario: Scenario, places: Places) -> set[str]:
    """The nodes whose pipes lead mostly north, where they would strike through a name."""
    northward: dict[str, float] = defaultdict(float)
    for pipe in scenario.pipes:
        east_m, north_m = np.subtract(places[pipe.to_node], places[pipe.from_node]).tolist()
        sine = math.sin(math.atan2(north_m, east_m))
        northward[pipe.from_node] += sine
        northward[pipe.to_node] -= sine
    return {node for node, sines in northward.items() if sines > 0}


def _scale_bar(places: Places) -> Spec:
    """A round length, of up to a quarter of the map's longer side, beneath its south-west corner."""
    side_m = float(np.ptp(list(places.values()), axis=0).max())
    decade_m = 10 ** math.floor(math.log10(side_m / 4))
    length_m = max(factor * decade_m for factor in (1, 2, 5) if factor * decade_m <= side_m / 4)
    text = f" {number(length_m / 1000)} km" if length_m >= 1000 else f" {number(length_m)} m"
    look = {"mode": "lines+text", "line": {"color": MUTED, "width": 2}, "textfont": {"size": 11, "color": MUTED}}
    bar = {"x": [0, length_m], "y": [-0.1 * side_m] * 2, "text": ["", text], "textposition": "middle right"}
    return {"name": "scale", "hoverinfo": "skip", **look, **bar}


def _coordinates(points: list[tuple[float, float]]) -> Spec:
    return dict(zip("xy", np.array(points, float).reshape(-1, 2).T, strict=True))
