"""Figures of temperatures against their limits."""

import math
from typing import NamedTuple

import numpy as np

from cogenloop.analysis.judging.episodes import TEMPERATURE_LIMITS
from cogenloop.analysis.judging.wording import count, length
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis
from cogenloop.analysis.report.sections.layouts import tree
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet, left_out
from cogenloop.analysis.report.style import BACKDROP, label
from cogenloop.domain.arrays import Floats
from cogenloop.domain.feeds import Feed
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.profile import Profile

_MOST_GROUPS = 3
_MOST_MAP_CELLS = 160_000
# Even a slight violation must stand out from the backdrop, hence the steps beside the middle.
_COLD_TO_HOT = [
    [0, "#08306b"],
    [0.499, "#9ecae1"],
    [0.5, BACKDROP],
    [0.501, "#fcbba1"],
    [0.75, "#e8402f"],
    [1, "#67000d"],
]


class _Row(NamedTuple):
    """Elements that are drawn as one band, with the limits that they all have."""

    title: str
    side: str
    names: list[str]
    limits_c: list[float | Profile]


def temperatures(run_set: RunSet) -> Section | None:
    if not run_set.scenario.heat:
        return None
    feeds = {feed.name: feed for feed in run_set.scenario.feeds}
    shown = run_set.troubled_first(list(feeds), TEMPERATURE_LIMITS)
    rows = [_Row(f"{label(name)} supply", "supply", [name], _limits_c(feeds[name], "supply")) for name in shown]
    rows += _load_rows(run_set, "supply") + _load_rows(run_set, "return")
    panels = run_set.side_by_side([axis(row.title, "°C") for row in rows], 145)
    for run in run_set:
        for number, row in enumerate(rows):
            series = run.read([f"{name}.{row.side}_c" for name in row.names])
            if len(row.names) == 1:
                panels.add(number, run.column, run.line(row.side, series.iloc[:, 0]))
            else:
                panels.add(number, run.column, run.line("coldest", series.min(axis=1), "min"))
                panels.add(number, run.column, run.area("hottest", series.max(axis=1), "max", "tonexty"))
            for limit_c in row.limits_c:
                panels.add(number, run.column, run_set.limit(limit_c), legend=True)
            panels.mark(number, run.column, run.marks(list(series), TEMPERATURE_LIMITS))
    text = (
        "Means over each step; a band spans the coldest to the hottest of the loads. Limits are judged within the "
        "steps, so a red bar gives the length and the true worst value of each episode."
    )
    text += left_out(len(shown), len(feeds), "sites" if run_set.scenario.sites else "sources")
    return Section("Temperatures", text, figure=panels.figure())


def _limits_c(element: Feed | HeatLoad, side: str) -> list[float | Profile]:
    return [limit_c for end in ("min", "max") if (limit_c := getattr(element, f"{side}_{end}_c")) is not None]


def _load_rows(run_set: RunSet, side: str) -> list[_Row]:
    """A row for each set of limits that loads share; with many such sets, one row with the limits common to all."""
    groups: dict[tuple[float | Profile, ...], list[str]] = {}
    for load in run_set.scenario.heat_loads:
        groups.setdefault(tuple(_limits_c(load, side)), []).append(load.name)
    if len(groups) > _MOST_GROUPS:
        common = tuple(x for x in next(iter(groups)) if all(x in limits for limits in groups))
        groups = {common: [load.name for load in run_set.scenario.heat_loads]}
    return [
        _Row(f"{label(names[0]) if len(names) == 1 else count(len(names), 'load')}, {side}", side, names, list(limits))
        for limits, names in groups.items()
    ]


def violation_map(run_set: RunSet) -> Section | None:
    scenario = run_set.scenario
    if not scenario.heat:
        return None
    if not any(run.result.episodes["limit"].isin(TEMPERATURE_LIMITS).any() for run in run_set):
        return None
    occupied = {element.node for element in scenario.exchangers}
    nodes = [node for node in tree(scenario) if node in occupied]
    rows = {element.name: nodes.index(str(element.node)) for element in scenario.exchangers}
    bin_s = run_set.time_axis.bin_s(min(800, max(100, _MOST_MAP_CELLS // len(nodes) // len(run_set))))
    names = [label(node) for node in nodes]
    ticks = {"tickfont": {"size": 9 if len(nodes) > 25 else 11}, **({"dtick": 1} if len(nodes) <= 100 else {})}
    y_axis = {"title": {"text": "Node"}, "type": "category", "autorange": "reversed", "nticks": 100, **ticks}
    panels = run_set.side_by_side([y_axis], min(1100, max(130, 11 * len(nodes))))
    for run in run_set:
        place = {"x0": run_set.time_axis.at([bin_s / 2])[0], "dx": bin_s * 1e3, "y": names}
        cells = {"z": _excess_k(run, rows, bin_s), "coloraxis": "coloraxis", "ygap": 1 if len(nodes) <= 100 else 0}
        hover = {"hovertemplate": "%{y}, %{x}<br>%{z:+.2f} K<extra></extra>", "hoverongaps": False}
        panels.add(0, run.column, {"type": "heatmap", "name": label(run.result.name), **place, **cells, **hover})
    figure, reach_k = panels.figure(), max(1.0, run_set.most("worst_violation_k"))
    bar = {"title": {"text": "Beyond limit (K)", "side": "right"}, "thickness": 12, "outlinewidth": 0}
    size = {"lenmode": "pixels", "len": min(300, max(150, 11 * len(nodes))), "y": 1, "yanchor": "top", "ypad": 0}
    scale = {"colorscale": _COLD_TO_HOT, "cmin": -reach_k, "cmax": reach_k, "colorbar": bar | size}
    figure["layout"] |= {"coloraxis": scale, "hovermode": "closest"}
    text = (
        f"Red is too hot and blue too cold, on the supply or the return side. Each cell of {length(bin_s)} has the "
        "worst value of the episodes that touch it. Nodes are in the order in which the pipes lead to them."
    )
    is_blank = not any(run.episodes["limit"].isin(TEMPERATURE_LIMITS).any() for run in run_set)
    return Section("Where temperatures passed their limits", text, figure=figure, is_blank=is_blank)


def _excess_k(run: RunColumn, rows: dict[str, int], bin_s: int) -> Floats:
    """By node and bin, the signed excess that is largest in size; NaN where there is none."""
    episodes = run.result.episodes
    episodes = episodes[episodes["limit"].isin(TEMPERATURE_LIMITS) & episodes["element"].isin(rows)]
    cells = np.full((max(rows.values()) + 1, math.ceil(run.time_axis.end_s / bin_s)), np.nan)
    excess_k = (episodes["worst"] - episodes["bound"]).to_numpy()
    firsts, stops = run.time_axis.touched(episodes, bin_s)
    row_of = episodes["element"].map(rows).to_numpy()
    for index in np.argsort(np.abs(excess_k)):  # The worst is painted last.
        cells[row_of[index], firsts[index] : stops[index]] = excess_k[index]
    return cells
