"""The picture of a run that does not hold: its worst episodes, close up."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import REJECTIONS
from cogenloop.analysis.judging.wording import LIMITS, length
from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import Panels, line
from cogenloop.analysis.report.sections.marks import NOT_FOLLOWED, OF_TOTALS, marks
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet
from cogenloop.analysis.report.style import FAINT, Spec, label
from cogenloop.domain.profile import Profile

_MOST_ROWS = 3
_STEPS = 300
_ROW_PX = {1: 340, 2: 160, 3: 98}


def worst(run_set: RunSet) -> Section | None:
    """A row for each of the worst kinds of episode. Of a long run, it shows only the time around the worst."""
    if len(run_set) > 1 or not run_set.begun or run_set.begun[0].episodes.empty:
        return None
    (run,) = run_set
    time_axis = copy(run.time_axis)
    time_axis.shown_s = first_s, last_s = _window_s(run)
    starts_s = time_axis.seconds(run.episodes["start"])
    episodes = run.episodes[(starts_s <= last_s) & (starts_s + run.episodes["length_s"] >= first_s)]
    rows = list(episodes.drop_duplicates("limit").head(_MOST_ROWS).itertuples())
    headings = {row: _heading(episode) for row, episode in enumerate(rows)}
    axes = [_axis(episode.unit) for episode in rows]
    panels = Panels(axes, [""], time_axis.axis(), _ROW_PX[len(rows)], headings, run_set.events, repeats_x=False)
    for row, episode in enumerate(rows):
        for trace in _curves(run, episode, first_s, last_s):
            panels.add(row, 0, trace, legend=True)
        if bound := _bound(run_set, episode):
            panels.add(row, 0, bound, legend=True)
        is_alike = (episodes["limit"] == episode.limit) & (episodes["column"] == episode.column)
        is_alike &= episodes["element"] == episode.element
        panels.mark(row, 0, marks(episodes[is_alike], time_axis))
    text = "Curves are means over each step. A red bar gives an episode's length and its true worst value."
    if any(episode.limit == "head_max_kpa" for episode in rows):
        text += " The pumps cannot pass their limit, so their bar is the head that was needed."
    figure = panels.figure()
    if last_s - first_s < time_axis.end_s:
        text += f" Shown are the {length(last_s - first_s)} around the worst."
        figure["layout"]["meta"] = {"own_time": True}
    return Section("The worst broken limit" + "s" * (len(rows) > 1), text, figure=figure)


def _window_s(run: RunColumn) -> tuple[float, float]:
    """Around the step of the worst episode in which its series went furthest."""
    episode, end_s = next(run.episodes.itertuples()), run.time_axis.end_s
    span_s = min(end_s, _STEPS * run.result.scenario.time.electric_step_s)
    series = _series(run, episode.column)
    times_s, (middle_s,) = run.edges_s(series)[:-1], run.time_axis.seconds(pd.Series([episode.start]))
    within = (times_s >= middle_s) & (times_s < middle_s + episode.length_s) & series.notna().to_numpy()
    if within.any():
        middle_s = times_s[within][np.argmax(series[within] * np.sign(episode.worst - episode.bound))]
    first_s = float(np.clip(middle_s - span_s / 2, 0, end_s - span_s))
    return first_s, first_s + span_s


def _series(run: RunColumn, column: str) -> pd.Series:
    series = run.read([column])[column]
    return series.abs() if column.endswith(".flow_mw") else series  # A line's limit holds both ways.


def _heading(episode: Any) -> str:
    what = LIMITS.get(episode.limit, episode.limit)
    where = "in all" if episode.limit in OF_TOTALS else label(episode.element)
    return f"<b>{what.capitalize()}</b> · {where}"


def _axis(unit: str) -> Spec:
    if unit == "on":
        return {"tickvals": [0, 1], "ticktext": ["off", "on"], "range": [-0.25, 1.25]}
    return {"title": {"text": unit}, "nticks": 5}


def _curves(run: RunColumn, episode: Any, first_s: float, last_s: float) -> list[Spec]:
    traces = []
    if episode.limit in (*NOT_FOLLOWED, *REJECTIONS) and episode.column in run.result.schedule:
        traces.append(line("commanded", FAINT, run.stretch(run.result.schedule[episode.column], first_s, last_s), 4))
    if (series := _series(run, episode.column)).notna().any():
        traces.append(line("in the plant", run.colour, run.stretch(series, first_s, last_s), 1.8))
    return traces


def _bound(run_set: RunSet, episode: Any) -> Spec | None:
    """None where the bound is a command."""
    if episode.limit in (*NOT_FOLLOWED, *REJECTIONS, "no_flow"):
        return None
    own = (getattr(x, episode.limit, None) for x in run_set.scenario.exchangers if x.name == episode.element)
    return run_set.limit(next((x for x in own if isinstance(x, Profile)), float(episode.bound)))
