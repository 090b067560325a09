"""Rows that are one series in time: a whole file, or the part of it that has one tag."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import CogenloopWarning, Fault
from cogenloop.domain.fields import DAY_S
from cogenloop.scenarios.reading.cells.remarks import Remarks
from cogenloop.scenarios.reading.cells.rows import Cell
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text, is_remark_column
from cogenloop.scenarios.reading.problem import Choice, Unreadable, listed, quoted
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.shapes.long_form import ANY, source_columns, tag_column
from cogenloop.scenarios.reading.time.doubts import INSTANT_S, Doubt, between_neighbours, without_doubts
from cogenloop.scenarios.reading.time.steps import Purpose, RowSteps, lay_out
from cogenloop.scenarios.reading.time.time_columns import TimeColumns, is_stamp
from cogenloop.scenarios.reading.time.timeline import Timeline, in_order, read_timeline

_MOST_CHOICES = 3
_STEADY_ZONES = {"UTC": "the times are in UTC", "Etc/GMT-1": "they are in UTC+1 all year"}
_CHANGING_ZONES = ("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York")
_BOTH_CHANGES_S = 240 * DAY_S
"""Rows that span so long, and hold one change of the clocks, nearly always hold the other."""


@dataclass(frozen=True, eq=False)
class TimedRows:
    sheet: Sheet
    time_columns: TimeColumns
    remarks: Remarks
    settings: SeriesSettings
    purpose: Purpose
    tags: Mapping[int, str]
    """What the rows were chosen by, by column."""
    file: str = ""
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
                timeline = self._trusted(clock)
                self._placed[clock] = timeline, lay_out(timeline, self.settings, clock, self.purpose)
            except Unreadable as problem:
                self._placed[clock] = problem
        if isinstance(placed := self._placed[clock], Unreadable):
            raise placed
        return placed

    def _trusted(self, clock: Clock) -> Timeline:
        """The times of one series, each once, as far around the run as none is in doubt."""
        whole = read_timeline(self.sheet, self.time_columns, self.remarks, self.settings, clock)
        timeline = self._without_twins(whole)
        times_s = timeline.times_s
        doubts = between_neighbours(times_s, whole.unread, whole.unread.__getitem__)
        doubts += between_neighbours(times_s, whole.skipped, partial(self._skipped, whole, clock))
        if np.isnan(times_s).all():
            raise doubts[0].problem()
        self._check_one_series(times_s)
        for first, again in _repeats(times_s).tolist():
            problem = partial(self._repeated, whole, clock, first, again)
            doubts.append(Doubt(times_s[first] - INSTANT_S, times_s[first] + INSTANT_S, problem))
        doubts += self._splices(times_s)
        timeline = without_doubts(timeline, doubts, None if self.purpose == "log" else clock.duration_s)
        if not self.settings.timezone:
            self._question_zone(whole, clock)
        return timeline

    def _values(self, position: int, columns: list[int]) -> list[Cell]:
        return [*map(self.sheet.rows[position].at, columns)]

    def _stamp(self, position: int) -> str:
        return quoted(" ".join(map(as_text, self._values(position, [*self.time_columns.of_start]))))

    def _place(self, position: int) -> str:
        return self.sheet.place(position, self.time_columns.of_start[0])

    def _without_twins(self, timeline: Timeline) -> Timeline:
        """Exports that overlap repeat rows exactly."""
        times_s, columns = timeline.times_s.copy(), self.other_columns
        for first, again in _repeats(times_s).tolist():
            is_as_long = not abs(timeline.lengths_s[first] - timeline.lengths_s[again]) > 0
            if is_as_long and self._values(first, columns) == self._values(again, columns):
                times_s[again] = np.nan
        return replace(timeline, times_s=times_s)

    def _where(self, header: str, tag: str, condition: str = "") -> Choice:
        given = f"{self.settings.where}; " if self.settings.where else ""
        return Choice("where", f"{given}{header}={tag}", condition or f"you mean {quoted(tag)}")

    def _check_one_series(self, times_s: Floats) -> None:
        column = tag_column(self.sheet, self.other_columns, times_s)
        if column is None:
            return
        header, tags = self.sheet.headers[column], list(dict.fromkeys(map(as_text, self.sheet.cells(column))))
        choices = [self._where(header, tag) for tag in tags[:_MOST_CHOICES]]
        if self.purpose != "profile":
            given = f"{self.settings.pivot}; " if self.settings.pivot else ""
            choices = [Choice("pivot", given + header, "all are to be read"), choices[0]]
        cause = f"it shows that the rows are of several series: {listed(tags)}"
        raise Unreadable(cause, f"column {quoted(header)}", choices=choices)

    def _splices(self, times_s: Floats) -> list[Doubt]:
        """Where the rows of one source end and those of another begin."""
        order, doubts = in_order(times_s), []
        for column in source_columns(self.sheet, self.other_columns):
            tags = np.array([as_text(cell) for cell in self.sheet.cells(column)])
            named = order[tags[order] != ""]
            for change in np.flatnonzero(tags[named][1:] != tags[named][:-1]):
                before, after = named[change : change + 2]
                problem = partial(self._spliced, column, after, str(tags[before]), str(tags[after]))
                doubts.append(Doubt(times_s[before], times_s[after], problem))
        return doubts

    def _spliced(self, column: int, position: int, *tags: str) -> Unreadable:
        header = self.sheet.headers[column]
        choices = [*(self._where(header, tag) for tag in tags), self._where(header, ANY, "they are one series")]
        cause = f"the rows change from {quoted(tags[0])} to {quoted(tags[1])}, so two series may have been joined"
        return Unreadable(cause, self.sheet.place(position, column), choices=choices)

    def _skipped(self, timeline: Timeline, clock: Clock, position: int) -> Unreadable:
        cause = f"{self._stamp(position)} does not exist in {timeline.zone}, where clocks skip it"
        zones = self._better_zones(timeline, clock, [*_STEADY_ZONES])
        choices = [Choice("timezone", zone, _STEADY_ZONES[zone]) for zone in zones]
        return Unreadable(cause + ("" if zones else "; correct or remove it"), self._place(position), choices=choices)

    def _repeated(self, timeline: Timeline, clock: Clock, first: int, again: int) -> Unreadable:
        cause = f"{self._stamp(again)} repeats the time of row {self.sheet.rows[first].number}"
        if zones := self._better_zones(timeline, clock, _zones_that_repeat(timeline, clock, first)):
            choices = [Choice("timezone", zone, "that is the file's zone") for zone in zones]
            return Unreadable(f"{cause}, as when clocks go back in another zone", self._place(again), choices=choices)
        choices, count = [], len(_repeats(timeline.times_s))
        if count >= len(timeline.times_s) / 10:
            most_at_once = np.unique(timeline.times_s, return_counts=True, equal_nan=False)[1].max()
            for column in self.other_columns:
                header, cells = self.sheet.headers[column], [as_text(cell) for cell in self.sheet.cells(column)]
                if cells[first] != cells[again] and is_stamp(cells[first]):
                    choices.append(Choice("time_column", header, "that has the rows' own times"))
                elif cells[first] != cells[again] and len(self.other_columns) > 1 and len(set(cells)) <= most_at_once:
                    choices.append(self._where(header, cells[first], f"{quoted(header)} says which series a row is of"))
        cause += ", with other values" + (f", the first of {count} repeats" if count > 1 else "")
        cause += "" if choices else "; correct the date or time, or remove the wrong rows"
        return Unreadable(cause, self._place(again), choices=choices[:_MOST_CHOICES])

    def _better_zones(self, timeline: Timeline, clock: Clock, zones: list[str]) -> list[str]:
        """Those in which fewer rows are at fault. As their number must fall, the advice cannot lead in a circle."""
        return [zone for zone in zones if timeline.has_wall_times and self._flaws_in(zone, clock) < _flaws(timeline)]

    def _flaws_in(self, zone: str, clock: Clock) -> int:
        settings = self.settings.model_copy(update={"timezone": zone})
        return _flaws(read_timeline(self.sheet, self.time_columns, self.remarks, settings, clock))

    def _question_zone(self, timeline: Timeline, clock: Clock) -> None:
        """A wrong zone moves every row, so a sign of one matters even where the run does not need its row."""
        times_s = timeline.times_s
        at_changes = (pair for pair in _repeats(times_s).tolist() if _zones_that_repeat(timeline, clock, pair[0]))
        if timeline.skipped:
            sign = self._skipped(timeline, clock, timeline.skipped[0])
        elif pair := next(at_changes, None):
            sign = self._repeated(timeline, clock, *pair)
        else:
            return
        if not (zones := [choice.value for choice in sign.choices if choice.key == "timezone"]):
            return
        if np.nanmax(times_s) - np.nanmin(times_s) > _BOTH_CHANGES_S and not self._flaws_in(zones[0], clock):
            is_named = isinstance(timeline.zone, ZoneInfo) or str(timeline.zone) == "UTC"
            own = [Choice("timezone", str(timeline.zone), "only this row is wrong")] if is_named else []
            raise Unreadable(sign.cause, sign.place, choices=[*sign.choices, *own])
        cause = (
            f"{sign.cause}. The run does not need this row, but all times were read in {timeline.zone}; "
            "confirm or correct that with the setting 'timezone'"
        )
        warnings.warn(str(Fault(cause, self.file, sign.place)), CogenloopWarning, stacklevel=2)


def _repeats(times_s: Floats) -> Ints:
    """The positions of each two successive rows that have the same time."""
    order = in_order(times_s)
    same = np.flatnonzero(np.diff(times_s[order].round(6)) == 0)
    return np.column_stack([order[same], order[same + 1]])


def _flaws(timeline: Timeline) -> int:
    return len(timeline.skipped) + len(_repeats(timeline.times_s))


def _zones_that_repeat(timeline: Timeline, clock: Clock, position: int) -> list[str]:
    """Those whose clocks show the row's time twice."""
    if not timeline.has_wall_times:
        return []
    wall = clock.stamp(timeline.times_s[position]).to_pydatetime(warn=False).astimezone(timeline.zone)
    walls = {zone: wall.replace(tzinfo=ZoneInfo(zone), fold=0) for zone in _CHANGING_ZONES}
    return [zone for zone, own in walls.items() if own.replace(fold=1).timestamp() > own.timestamp()]
