"""The heat network, drawn as a tree from its first source and coloured by temperature."""

import math

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import instant
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import column_domain, frame, heading, on_axes, suffix
from cogenloop.analysis.report.run_set import RunColumn, RunSet
from cogenloop.analysis.report.style import FAINT, INK, MUTED, Spec, as_text, label
from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario

Places = dict[str, tuple[int, int]]

_MOST_LABELS = 120
_TITLE_PX = 40
# Runs from dark to light, so that it reads without colour vision too.
_SCALE = "Plasma"


def tree(scenario: Scenario) -> Places:
    """Each node's column, the pipes between it and the first source, and its row; in the order of a walk.

    The longest branch goes straight on and the others fork off below it, like a transit map.
    """
    neighbours: dict[str, list[str]] = {node: [] for node in scenario.nodes}
    for pipe in scenario.pipes:
        neighbours[pipe.from_node].append(pipe.to_node)
        neighbours[pipe.to_node].append(pipe.from_node)
    root = scenario.nodes[0]
    children: dict[str, list[str]] = {root: []}
    reached = [root]
    for node in reached:
        children[node] = [other for other in dict.fromkeys(neighbours[node]) if other not in children]
        children.update({child: [] for child in children[node]})
        reached += children[node]
    height: dict[str, int] = {}
    for node in reversed(reached):
        height[node] = 1 + max((height[child] for child in children[node]), default=0)

    places: Places = {}
    free_from: dict[int, int] = {}  # By column, the first row below all that is drawn there.
    waiting = [(root, 0, 0, True)]
    while waiting:
        node, column, row, forks = waiting.pop()
        if forks:
            stretch = range(column, column + height[node])
            row = max(row, *(free_from.get(across, 0) for across in stretch))
            free_from.update(dict.fromkeys(stretch, row + 1))
        places[node] = (column, row)
        ordered = sorted(children[node], key=lambda child: -height[child])
        waiting += [(child, column + 1, row, rank > 0) for rank, child in enumerate(ordered)][::-1]
    return places


def network(run_set: RunSet) -> Section | None:
    scenario = run_set.scenario
    if not scenario.pipes or not run_set.most("simulated_s"):
        return None
    places = tree(scenario)
    width, depth = (1 + max(place[side] for place in places.values()) for side in (0, 1))
    columns = min(len(run_set), 5 if width <= 5 else 3 if width <= 10 else 2 if width <= 22 else 1)
    panel_px = min(900, 30 + depth * (44 if depth <= 5 else 30))
    plot_px = math.ceil(len(run_set) / columns) * (panel_px + _TITLE_PX) - _TITLE_PX
    layout, traces = frame(plot_px, legend=False), []
    hidden = {"showticklabels": False, "showgrid": False, "zeroline": False}
    for run in run_set:
        row, column = divmod(run.column, columns)
        top, domain, own = (
            1 - row * (panel_px + _TITLE_PX) / plot_px,
            column_domain(column, columns),
            suffix(run.column),
        )
        layout[f"xaxis{own}"] = {**hidden, "domain": domain, "anchor": f"y{own}", "range": [-0.6, width - 0.4]}
        upright = {"domain": [max(0.0, top - panel_px / plot_px), top], "range": [depth - 0.5, -0.8]}
        layout[f"yaxis{own}"] = {**hidden, **upright, "anchor": f"x{own}"}
        when, supply_c = _telling_moment(run, list(places))
        layout["annotations"].append(heading(f"{run.title} {when}", domain[0], top))
        drawn = [*_pipes(scenario, places), _nodes(scenario, places, supply_c)]
        traces += [{"type": "scatter", **trace, **on_axes(run.column, run.column)} for trace in drawn]
    bar = {"title": {"text": "Supply (°C)", "side": "right"}, "thickness": 12, "outlinewidth": 0}
    size = {"lenmode": "pixels", "len": min(300, plot_px), "y": 1, "yanchor": "top", "ypad": 0}
    layout |= {"coloraxis": {"colorscale": _SCALE, "colorbar": bar | size}, "hovermode": "closest"}
    layout["margin"]["l"] = 8
    text = (
        "Supply temperatures in the step of each controller's worst violation, or else of its hottest supply. "
        "Squares are sources, and wider lines are wider pipes. The drawing is not to scale."
    )
    return Section("Network", text, figure={"data": traces, "layout": layout})


def _telling_moment(run: RunColumn, nodes: list[str]) -> tuple[str, Floats]:
    key = "worst_violation_k" if run.result.summary["worst_violation_k"] else "max_supply_c"
    series = run.read([key, *(f"{node}.node_supply_c" for node in nodes)])
    if series.empty:
        return "", np.full(len(nodes), np.nan)
    row: pd.Series = series.iloc[int(series[key].fillna(0).argmax())]
    return instant(row.name, run.result.scenario.time.electric_step_s), row.to_numpy(float)[1:]


def _pipes(scenario: Scenario, places: Places) -> list[Spec]:
    widest_m = max(pipe.diameter_m for pipe in scenario.pipes)
    by_width: dict[int, list[tuple[float, float]]] = {}
    for pipe in scenario.pipes:
        (x0, y0), (x1, y1) = sorted([places[pipe.from_node], places[pipe.to_node]])
        bends = [(x0 + 0.45, y0 + math.copysign(0.5, y1 - y0)), (x0 + 0.45, y1)] if x1 == x0 + 1 and y0 != y1 else []
        bends = [((x0 + x1) / 2 + 0.35, (y0 + y1) / 2)] if x0 == x1 else bends
        course = [(x0, y0), *bends, (x1, y1), (math.nan, math.nan)]
        by_width.setdefault(math.ceil(5 * pipe.diameter_m / widest_m), []).extend(course)
    return [
        {"name": "pipes", "mode": "lines", "line": {"color": FAINT, "width": width}, "hoverinfo": "skip"}
        | dict(zip("xy", np.array(points).T, strict=True))
        for width, points in by_width.items()
    ]


def _nodes(scenario: Scenario, places: Places, supply_c: Floats) -> Spec:
    fed = {source.node for source in scenario.sources}
    hosted = {node: [as_text(node)] for node in places}
    for source in scenario.sources:
        hosted[source.node].append(as_text(source.name))
    for load in scenario.heat_loads:
        hosted[load.node].append(as_text(load.name))
    is_small = len(places) <= 20
    marker = {
        "color": supply_c,
        "coloraxis": "coloraxis",
        "symbol": ["square" if node in fed else "circle" for node in places],
        "size": 17 if is_small else 12 if len(places) <= _MOST_LABELS else 7,
        "line": {"color": INK, "width": 0.6},
    }
    return {
        "name": "nodes",
        **dict(zip("xy", np.array(list(places.values()), dtype=float).T, strict=True)),
        "mode": "markers+text" if len(places) <= _MOST_LABELS else "markers",
        "marker": marker,
        "text": [label(node) for node in places],
        "textposition": "top center",
        "textfont": {"size": 11 if is_small else 9, "color": MUTED},
        "hovertext": [", ".join(names) for names in hosted.values()],
        "hovertemplate": "%{hovertext}<br>%{marker.color:.1f} °C<extra></extra>",
    }
