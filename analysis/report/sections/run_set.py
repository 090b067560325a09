"""What the figures of a report have in common."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import length
from cogenloop.analysis.report.panels import NOISE, Panels, line
from cogenloop.analysis.report.sections.breakdown import Breakdown
from cogenloop.analysis.report.sections.marks import marks, placed
from cogenloop.analysis.report.style import ALARM, FAINT, Spec, as_text, colours, label, translucent
from cogenloop.analysis.report.time_axis import Keep, TimeAxis, span_edges_s
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.domain.arrays import Floats
from cogenloop.domain.profile import Profile, ProfileStack, as_profile

MOST_ROWS = 8
"""Of a figure with a row for each unit."""
_BATCH = 250
_MOST_EVENTS = 60


@dataclass(frozen=True)
class RunColumn:
    """One controller's place in the figures."""

    column: int
    result: RunRecord
    colour: str
    time_axis: TimeAxis

    @property
    def title(self) -> str:
        return f'<span style="color:{self.colour}">■</span> <b>{label(self.result.name)}</b>'

    @cached_property
    def breakdown(self) -> Breakdown:
        return Breakdown(self.result)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        return placed(self.result)

    def marks(self, columns: Sequence[str], limits: Sequence[str]) -> list[Spec]:
        """Of the episodes of these limits that belong on a chart of these columns."""
        episodes = self.episodes
        return marks(episodes[episodes["column"].isin(columns) & episodes["limit"].isin(limits)], self.time_axis)

    def read(self, columns: Sequence[str]) -> pd.DataFrame:
        """Columns of the time series; NaN where the run has none."""
        return self.result.select(columns).reindex(columns=list(dict.fromkeys(columns)))

    def row(self, columns: Sequence[str], step: int) -> Floats:
        """One step of many columns, read a few at a time: all nodes and pipes through a year may not fit in memory."""
        batches = (columns[first : first + _BATCH] for first in range(0, len(columns), _BATCH))
        return np.concatenate([self.read(batch).iloc[step].to_numpy(float, copy=True) for batch in batches])

    def edges_s(self, rows: pd.DataFrame | pd.Series) -> Floats:
        return np.append(self.time_axis.seconds(rows.index), self.result.summary["simulated_s"])

    def means(self, series: pd.Series, span_s: int) -> Spec:
        """The coordinates of the mean over each span, of that part in which there is a value."""
        edges_s, values = self.edges_s(series), series.to_numpy(float)
        spans_s = span_edges_s(edges_s[-1], span_s)
        means = Profile(edges_s, np.nan_to_num(values)).means(spans_s)
        if np.isnan(values).any():
            known = Profile(edges_s, np.isfinite(values).astype(float)).means(spans_s)
            means = means / np.where(known > 1e-9, known, np.nan)
        return self.time_axis.held(means, span_s)

    def band(self, series: pd.Series, span_s: int, colour: str) -> list[Spec]:
        """From the least to the most in each span."""
        edges_s, values = self.edges_s(series), series.to_numpy(float)
        firsts = edges_s[1:].searchsorted(span_edges_s(edges_s[-1], span_s)[:-1], side="right")
        least, most = (self.time_axis.held(pick.reduceat(values, firsts), span_s) for pick in (np.fmin, np.fmax))
        return [
            line("least", colour, least, 0),
            line("most", colour, most, 0) | {"fill": "tonexty", "fillcolor": colour},
        ]

    def curves(self, name: str, series: pd.Series) -> list[Spec]:
        """A line; in a long run, a line of means on a band of extremes. The line comes last."""
        if not self.time_axis.is_thinned or series.empty:
            return [self.line(name, series)]
        span_s = self.time_axis.band_span_s
        return [
            *self.band(series, span_s, translucent(self.colour, 0.2)),
            line(name, self.colour, self.means(series, span_s), 1.2),
        ]

    def reference(self, name: str, series: pd.Series) -> Spec:
        """A broad grey line that `curves` should follow."""
        is_long = self.time_axis.is_thinned and not series.empty
        return line(name, FAINT, self.means(series, self.time_axis.band_span_s) if is_long else self.steps(series), 4)

    def steps(self, series: pd.Series, keep: Keep = "both") -> Spec:
        return self.time_axis.steps(series, self.result.summary["simulated_s"], keep)

    def line(self, name: str, series: pd.Series, keep: Keep = "both") -> Spec:
        return line(name, self.colour, self.steps(series, keep), 0.8 if self.time_axis.is_thinned else 1.5)

    def area(self, name: str, series: pd.Series, keep: Keep = "both", fill: str = "tozeroy") -> Spec:
        return self.line(name, series, keep) | {"fill": fill, "fillcolor": translucent(self.colour, 0.4)}

    def overlay(self, series: pd.Series, start: float | None = None, *, alone: bool = False) -> list[Spec]:
        """For a panel that controllers share. With a `start`, the values are those at the ends of the steps.

        In a long run it is a line of means, since extremes would hide the other controllers; if `alone`, on a band.
        """
        name = label(self.result.name)
        if self.time_axis.is_thinned:
            return self.curves(name, series)[0 if alone else -1 :]
        if start is None:
            return [self.line(name, series)]
        points = self.time_axis.points(self.edges_s(series), np.append(start, series.to_numpy(float)))
        return [line(name, self.colour, points, 1.8, shape="linear")]

    def stretch(self, series: pd.Series, first_s: float, last_s: float) -> Spec:
        """The coordinates of every step between two times, however long the run."""
        edges_s = self.edges_s(series)
        first = max(0, int(edges_s.searchsorted(first_s, side="right")) - 1)
        stop = min(len(series), int(edges_s.searchsorted(last_s)))
        values = series.to_numpy(float)[first:stop]
        return self.time_axis.unthinned(edges_s[first : stop + 1], np.append(values, values[-1:]))


class RunSet:
    """The results side by side, on one time axis."""

    def __init__(self, results: Sequence[RunRecord]) -> None:
        self.scenario = results[0].scenario
        longest = max(results, key=lambda result: result.summary["simulated_s"])
        self.time_axis = TimeAxis(self.scenario.time, longest.summary["simulated_s"], len(results))
        self.events = _events(results, self.time_axis)
        self.noise = min(1e-3, max(NOISE, self.scenario.tolerances.power_mw))
        """A series that stays below this has nothing to show: solvers leave as much in an idle unit's commands."""
        self.currency = as_text(self.scenario.currency or "currency")
        self.per_mwh = f"{self.currency}/MWh" if self.scenario.currency else "per MWh"
        self.colours = colours([result.name for result in results])
        self._runs = [
            RunColumn(column, result, self.colours[result.name], self.time_axis)
            for column, result in enumerate(results)
        ]

    def __iter__(self) -> Iterator[RunColumn]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    @property
    def begun(self) -> list[RunColumn]:
        """The runs that got beyond their start."""
        return [run for run in self if run.result.summary["simulated_s"]]

    @property
    def titles(self) -> list[str]:
        """Of the columns; a controller on its own needs none."""
        return [run.title for run in self] if len(self) > 1 else [""]

    def side_by_side(self, rows: Sequence[Spec], row_px: int | Sequence[int] = 130) -> Panels:
        """A column for each controller."""
        return Panels(rows, self.titles, self.time_axis.axis(), row_px, events=self.events)

    def overlaid(self, rows: Sequence[Spec], row_px: int = 150, *, exact: bool = False) -> Panels:
        """One column for all controllers."""
        return Panels(rows, [""], self.time_axis.axis(), row_px, events=self.events, exact=exact)

    def above_each_other(self, rows: Sequence[Spec], row_px: Sequence[int], headings: Mapping[int, str]) -> Panels:
        """One column, in which each controller has rows of its own."""
        return Panels(rows, [""], self.time_axis.axis(), row_px, headings, self.events)

    def limit(self, value: float | Profile) -> Spec:
        profile, end_s = ProfileStack([as_profile(value)]), self.time_axis.end_s
        starts_s = [0.0, *profile.breaks_s(0, end_s)]
        values = profile.at(starts_s)[0].tolist()
        whole = {"x": self.time_axis.at([*starts_s, end_s]), "y": [*values, values[-1]], "hoverinfo": "skip"}
        return line("limit", ALARM, whole, 1, dash="4px,3px")

    def on_bands(self) -> str:
        """A sentence to append where `curves` have bands."""
        span = length(self.time_axis.band_span_s)
        return f" Lines are means over {span}, and bands span the extremes." if self.time_axis.is_thinned else ""

    def on_means(self) -> str:
        return f" Lines are means over {length(self.time_axis.band_span_s)}." if self.time_axis.is_thinned else ""

    def on_overlays(self) -> str:
        return self.on_means() if len(self) > 1 else self.on_bands()

    def shows(self, column: str) -> bool:
        """Whether any run has more than noise in the column or in its commands, or an episode to mark there."""
        return any(
            run.read([column])[column].abs().max() > self.noise
            or (column in run.result.schedule and run.result.schedule[column].abs().max() > self.noise)
            or (run.episodes["column"] == column).any()
            for run in self
        )

    def most(self, indicator: str) -> float:
        return max(float(run.result.summary.get(indicator) or 0) for run in self)

    def troubled_first(self, elements: Sequence[str], limits: Sequence[str]) -> list[str]:
        """The elements that get a row: all, or if they are too many, those most often beyond such limits."""
        episodes = pd.concat([run.result.episodes[["element", "limit"]] for run in self])
        troubles = episodes.loc[episodes["limit"].isin(limits), "element"].value_counts()
        chosen = sorted(elements, key=lambda name: -troubles.get(name, 0))[:MOST_ROWS]
        return [name for name in elements if name in chosen]


def _events(results: Sequence[RunRecord], time_axis: TimeAxis) -> dict[str, str]:
    """Their words by their place on the axis. Where they are many, those of a stretch of time share a place."""
    texts = max((x.notes.loc[x.notes["kind"] == "event", "text"] for x in results), key=len)
    if texts.empty:
        return {}
    times_s = time_axis.seconds(texts.index)
    stretches = times_s // time_axis.bin_s(_MOST_EVENTS) if len(texts) > _MOST_EVENTS else times_s
    return {
        time_axis.of(own.index[:1])[0]: as_text("; ".join(own.iloc[:3]) + "; …" * (len(own) > 3))
        for _, own in texts.groupby(stretches)
    }


def left_out(shown: int, of: int, what: str) -> str:
    """A sentence to append where a figure has no room for all."""
    return f" Shown are {shown} of {of} {what}, those with the most episodes first." if shown < of else ""
