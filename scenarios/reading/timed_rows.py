"""Rows that are one series in time: a whole file, or the part of it that has one tag."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cogenloop.domain.clock import Clock
from cogenloop.scenarios.reading.long_form import tag_column
from cogenloop.scenarios.reading.problem import Choice, Unreadable, listed, quoted
from cogenloop.scenarios.reading.remarks import Remarks
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.sheet import Sheet, as_text, is_remark_column
from cogenloop.scenarios.reading.steps import Purpose, RowSteps, lay_out
from cogenloop.scenarios.reading.time_columns import TimeColumns, is_stamp
from cogenloop.scenarios.reading.timeline import Timeline, read_timeline

_MOST_CHOICES = 3
_MONTHS_OF_CLOCK_CHANGES = (3, 4, 9, 10, 11)


@dataclass(frozen=True, eq=False)
class TimedRows:
    sheet: Sheet
    time_columns: TimeColumns
    remarks: Remarks
    settings: SeriesSettings
    purpose: Purpose
    tags: Mapping[int, str]
    """What the rows were chosen by, by column."""
    _placed: dict[Clock, tuple[Timeline, RowSteps] | Unreadable] = field(default_factory=dict, init=False)

    @property
    def other_columns(self) -> list[int]:
        """Those that hold neither times, tags nor remarks. A column without a header holds row numbers."""
        named = [column for column, name in enumerate(self.sheet.headers) if name and not is_remark_column(name)]
        return [column for column in named if column not in self.time_columns and column not in self.tags]

    def placed(self, clock: Clock) -> tuple[Timeline, RowSteps]:
        """Worked out once for all columns, and so is a refusal."""
        if clock not in self._placed:
            try:
                timeline = read_timeline(self.sheet, self.time_columns, self.remarks, self.settings, clock)
                if self.purpose == "log":
                    timeline = self._without_twins(timeline)
                self._check_one_series(timeline)
                self._check_repeats(timeline, clock)
                self._placed[clock] = timeline, lay_out(timeline, self.settings, clock, self.purpose)
            except Unreadable as problem:
                self._placed[clock] = problem
        if isinstance(placed := self._placed[clock], Unreadable):
            raise placed
        return placed

    def _without_twins(self, timeline: Timeline) -> Timeline:
        """Exports that overlap repeat rows exactly."""
        times_s, order = timeline.times_s.copy(), np.argsort(timeline.times_s, kind="stable")
        for repeat in np.flatnonzero(np.diff(times_s[order]) == 0):
            if self.sheet.rows[order[repeat]].cells == self.sheet.rows[order[repeat + 1]].cells:
                times_s[order[repeat + 1]] = np.nan
        return replace(timeline, times_s=times_s)

    def _check_one_series(self, timeline: Timeline) -> None:
        column = tag_column(self.sheet, self.other_columns, timeline.times_s)
        if column is None:
            return
        header, tags = self.sheet.headers[column], list(dict.fromkeys(map(as_text, self.sheet.cells(column))))
        where, pivot = (f"{given}; " if given else "" for given in (self.settings.where, self.settings.pivot))
        choices = [Choice("where", f"{where}{header}={tag}", f"you mean {quoted(tag)}") for tag in tags[:_MOST_CHOICES]]
        if self.purpose != "profile":
            choices = [Choice("pivot", pivot + header, "all are to be read"), choices[0]]
        cause = f"it shows that the rows are of several series: {listed(tags)}"
        raise Unreadable(cause, f"column {quoted(header)}", choices=choices)

    def _check_repeats(self, timeline: Timeline, clock: Clock) -> None:
        order = np.argsort(timeline.times_s, kind="stable")
        repeats = np.flatnonzero(np.diff(timeline.times_s[order].round(6)) == 0)
        if not len(repeats):
            return
        first, second, columns = order[repeats[0]], order[repeats[0] + 1], self.time_columns.of_start
        stamp = " ".join(as_text(self.sheet.cells(column)[second]) for column in columns)
        cause = f"{quoted(stamp)} repeats the time of row {self.sheet.rows[first].number}"
        choices = []
        if len(repeats) >= len(order) / 10:
            cells, headers = self.sheet.rows[0].cells, self.sheet.headers
            stamped = [headers[c] for c in self.other_columns if c < len(cells) and is_stamp(as_text(cells[c]))]
            choices = [Choice("time_column", header, "that has the rows' own times") for header in stamped]
            choices.append(Choice("where", "COLUMN=VALUE", "a column says which series a row is of"))
        elif clock.stamp(timeline.times_s[first]).month in _MONTHS_OF_CLOCK_CHANGES:
            cause += ", as when clocks go back in another zone"
            choices = [Choice("timezone", "Europe/Berlin", "that is the file's zone")]
        raise Unreadable(cause, self.sheet.place(second, columns[0]), choices=choices)
