"""What a controller expected at a moment that the reader picks, beside what happened."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import instant
from cogenloop.analysis.report.page import Moments, Section
from cogenloop.analysis.report.panels import axis, line, upright, without_noise
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet
from cogenloop.analysis.report.style import FAINT, Spec, label
from cogenloop.analysis.report.time_axis import span_edges_s
from cogenloop.domain.arrays import Floats
from cogenloop.domain.profile import Profile
from cogenloop.domain.units import Store

_MOST_ROWS = 10
_MOST_STEPS_WHOLE = 700
_MOST_POINTS = 30_000
"""In one row, over all moments and controllers. It bounds the size of the page."""
_ROWS_BEFORE, _FEWEST_ROWS_AHEAD = 6, 18
# A name in lower case follows that of its element.
_QUANTITIES = {
    "heat_demand_mw": ("Heat demand", "MW"),
    "power_demand_mw": ("Power demand", "MW"),
    "outdoor_c": ("Outdoors", "°C"),
    "price_per_mwh": ("price", ""),
    "imbalance_price_per_mwh": ("imbalance price", ""),
    "available_mw": ("available", "MW"),
    "stored_mwh": ("content", "MWh"),
    "heat_mw": ("heat", "MW"),
    "p_mw": ("power", "MW"),
    "supply_c": ("supply", "°C"),
    "return_c": ("return", "°C"),
}


def expected(run_set: RunSet, run: RunColumn) -> Section | None:
    time_axis, table = run_set.time_axis, run.result.expected
    table = table[time_axis.seconds(table["time"]) < run.result.summary["simulated_s"]]
    if table.empty or not (columns := _columns(run_set, run, table)):
        return None
    shown, step_s = columns[:_MOST_ROWS], run_set.scenario.time.electric_step_s
    truths = [_Truth(run, column) for column in shown]
    windows = [window for _, window in table.groupby("issued")]
    is_whole = time_axis.end_s <= _MOST_STEPS_WHOLE * step_s
    points = len(table) + (0 if is_whole else len(table) + len(windows) * _ROWS_BEFORE)
    kept = windows[:: math.ceil(points * len(run_set) / _MOST_POINTS)]
    moments = [_moment(run, window, truths, is_whole) for window in kept]
    first = _before_the_worst(run, moments)
    whole_s = span_edges_s(run.result.summary["simulated_s"], step_s)
    rows = [_axis(run_set, column, table[column] if is_whole else None) for column in shown]
    panels, traces = run_set.overlaid(rows, 85), moments[first]["traces"]
    for row, truth in enumerate(truths):
        shape = "linear" if truth.is_level else "hv"
        panels.add(row, 0, line("expected", FAINT, traces[2 * row], 5, shape=shape), legend=True)
        happened = truth.on(whole_s) if is_whole else traces[2 * row + 1]
        panels.add(row, 0, line("happened", run.colour, happened, shape=shape), legend=True)
    figure = panels.figure()
    figure["layout"]["xaxis"]["range"] = moments[first]["range"]
    figure["layout"]["shapes"].append(upright(moments[first]["x"], "x", "issued"))
    text = (
        "Pick a moment with the slider, or click in a chart. Grey is the forecast that the controller had then, and "
        "what it planned. Where a forecast parts from what happened, it was wrong; where only a plan does, the plant "
        "behaved otherwise, or a later plan replaced it."
    )
    if len(shown) < len(columns) or len(kept) < len(windows):
        text += f" Shown are {len(shown)} of {len(columns)} series at {len(kept)} of {len(windows)} moments;"
        text += " expected.parquet has them all."
    title = f"What {run.result.name if len(run_set) > 1 else 'the controller'} expected, and what happened"
    return Section(title, text, figure=figure, moments=Moments(moments, first))


class _Truth:
    """What happened to one column: from the time series, or for a forecast that it lacks, from the scenario."""

    def __init__(self, run: RunColumn, column: str) -> None:
        self.column, self.is_level, self._time_axis = column, column.endswith(".stored_mwh"), run.time_axis
        scenario, series = run.result.scenario, run.result.select([column])
        if column not in series:
            self._profile = scenario.profiles().get(column)
        elif self.is_level:
            start_mwh = next(x.start_mwh for x in scenario.units_of(Store) if column == f"{x.name}.stored_mwh")
            self._levels = run.edges_s(series), np.append(start_mwh, series[column])
        else:
            self._profile = Profile(run.edges_s(series), series[column].ffill().fillna(0).to_numpy(float))

    def on(self, edges_s: Floats) -> Spec:
        if self.is_level:
            return self._points(edges_s, np.interp(edges_s, *self._levels))
        means = self._profile.means(edges_s) if self._profile else np.full(len(edges_s) - 1, np.nan)
        return self._points(edges_s, np.append(means, means[-1]))

    def beside(self, edges_s: Floats, values: Floats) -> Spec:
        """The coordinates of expected values. A content is that at the end of each row, and starts from the truth."""
        if self.is_level:
            return self._points(edges_s, np.append(np.interp(edges_s[0], *self._levels), values))
        return self._points(edges_s, np.append(values, values[-1]))

    def _points(self, edges_s: Floats, values: Floats) -> Spec:
        # One moment's keys are laid over another's, so a list of times must not stay behind.
        return {"x": None, **self._time_axis.unthinned(edges_s, without_noise(values))}


def _moment(run: RunColumn, window: pd.DataFrame, truths: Sequence[_Truth], is_whole: bool) -> Spec:
    """The traces are numbered in pairs, expected and happened. Unless the whole run is shown, both change."""
    time_axis, end_s = run.time_axis, run.result.summary["simulated_s"]
    starts_s, clock = time_axis.seconds(window["time"]), run.result.scenario.time
    row_s = np.diff(starts_s).max() if len(starts_s) > 1 else clock.heat_step_s
    edges_s = np.append(starts_s, min(end_s, starts_s[-1] + row_s))
    traces = {2 * row: truth.beside(edges_s, window[truth.column].to_numpy(float)) for row, truth in enumerate(truths)}
    span = time_axis.axis()["range"]
    if not is_whole:
        around_s = starts_s[0] + row_s * np.arange(-_ROWS_BEFORE, max(_FEWEST_ROWS_AHEAD, len(starts_s)) + 1)
        around_s = np.unique(around_s.clip(0, end_s))
        traces |= {2 * row + 1: truth.on(around_s) for row, truth in enumerate(truths)}
        span = time_axis.at(around_s[[0, -1]])
    when = instant(window["issued"].iloc[0], clock.electric_step_s)
    return {"label": when, "x": time_axis.of(window["issued"].iloc[:1])[0], "range": span, "traces": traces}


def _before_the_worst(run: RunColumn, moments: Sequence[Spec]) -> int:
    """The last moment before the worst episode began; the first if there is none."""
    starts = run.time_axis.of(run.episodes["start"].iloc[:1])
    return max((number for number, moment in enumerate(moments) for x in starts if moment["x"] < x), default=0)


def _columns(run_set: RunSet, run: RunColumn, table: pd.DataFrame) -> list[str]:
    """The most telling first: where the worst limits broke, forecasts, stores, supply temperatures, and outputs."""
    scenario = run_set.scenario
    forecasts = [key for key in table if key.endswith(("price_per_mwh", "outdoor_c", "available_mw"))]
    stores = [f"{store.name}.stored_mwh" for store in scenario.units_of(Store)]
    supplies = [f"{feed.name}.supply_c" for feed in scenario.feeds]
    outputs = [
        f"{unit.name}.{'heat_mw' if 'heat_mw' in unit.quantities else 'p_mw'}"
        for unit in scenario.units
        if not isinstance(unit, Store)
    ]
    drawable = {key for key in table if key.rpartition(".")[2] in _QUANTITIES}
    broken = [key for key in run.episodes["column"].unique() if key in drawable]
    ordered = [*broken[:2], "heat_demand_mw", "power_demand_mw", *forecasts, *stores, *supplies[:2], *outputs]
    return [
        key
        for key in dict.fromkeys([*ordered, *supplies])
        if key in drawable and (table[key].abs().max() > run_set.noise or run_set.shows(key))
    ]


def _axis(run_set: RunSet, column: str, values: pd.Series | None) -> Spec:
    """It spans the `values` of all moments, so that it stands still while the reader slides."""
    owner, _, key = column.rpartition(".")
    quantity, unit = _QUANTITIES[key]
    words = f"{label(owner)}<br>{quantity}" if quantity.islower() else quantity.replace(" ", "<br>")
    title = axis(words, unit or run_set.per_mwh)
    if values is not None and values.max() - values.min() > max(run_set.noise, 0.01 * values.abs().max()):
        title["autorangeoptions"] = {"include": [float(values.min()), float(values.max())]}
    return title | {"nticks": 4}
