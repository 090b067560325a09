"""A sheet with a row for each time, whose columns become profiles."""

import re
from itertools import zip_longest

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import format_duration
from cogenloop.domain.profile import Profile
from cogenloop.scenarios.reading.cells import Cell, Cells, Row
from cogenloop.scenarios.reading.numbers import is_number
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted
from cogenloop.scenarios.reading.quantities import choose_measure, named_measure
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.sheet import Sheet, as_text, is_remark_column, with_units
from cogenloop.scenarios.reading.steps import NO_ROW, RowSteps, lay_out
from cogenloop.scenarios.reading.time_column import (
    find_time_columns,
    is_stamp,
    is_time_of_day,
    names_time,
    read_timeline,
)

_LONGEST_SYMBOL = 4
_TITLE_ROWS = 50


class SeriesSheet:
    """Values by time. A schedule may be more uneven than a profile, and its columns may begin late."""

    def __init__(self, cells: Cells, settings: SeriesSettings, *, is_schedule: bool = False) -> None:
        header, rows = _header_and_rows(cells.rows)
        self.sheet = Sheet(header, rows, cells.delimiter, settings.decimal)
        if not self.sheet.rows:
            raise Unreadable("there are no rows below the header")
        self._time_columns = find_time_columns(self.sheet, settings.time_column)
        self._settings, self._is_schedule = settings, is_schedule
        self._steps: dict[Clock, RowSteps | Unreadable] = {}

    @property
    def value_columns(self) -> list[int]:
        """A column without a header holds row numbers."""
        named = [column for column, name in enumerate(self.sheet.headers) if name and not is_remark_column(name)]
        return [column for column in named if column not in self._time_columns]

    def find(self, name: str | None) -> int:
        if name is not None:
            return self.sheet.find(name)
        if len(self.value_columns) != 1:
            names = [self.sheet.headers[column] for column in self.value_columns]
            raise Unreadable(f"name a column, as in FILE#COLUMN; the file has {listed(names) or 'only times'}")
        return self.value_columns[0]

    def profile(self, column: int, key: str, unit: str | None, clock: Clock) -> Profile:
        """The column in the key's unit, as far to both sides of the run as it goes without a gap."""
        steps = self._steps_on(clock)
        measure = choose_measure(self.sheet.headers[column], key, unit)
        numbers = self.sheet.numbers(column)
        values = np.array([*numbers, np.nan], dtype=float)[steps.positions]
        if measure:
            values = measure.convert(values, np.diff(steps.edges_s))
        first = int(steps.edges_s.searchsorted(0, side="right")) - 1
        after = int(steps.edges_s.searchsorted(clock.duration_s))
        missing = np.isnan(values)
        # Text is never filled over: it may be a number that was not understood.
        unfilled = steps.positions[first:after][missing[first:after]]
        if bad := [position for position in unfilled if position != NO_ROW and numbers[position] is None]:
            more = f", nor are {len(bad) - 1} more cells" if len(bad) > 1 else ""
            cause = f"{quoted(self.sheet.cells(column)[bad[0]])} is not a number{more}"
            raise Unreadable(cause, self.sheet.place(bad[0], column))
        if self._is_schedule:
            missing &= (np.cumsum(~missing) > 0) | (steps.positions == NO_ROW)
        if self._settings.fill and not np.isnan(values).all():
            return Profile(steps.edges_s, np.where(missing, self._filled(values, steps.edges_s), values))
        gaps = np.flatnonzero(missing)
        if len(in_run := gaps[(gaps >= first) & (gaps < after)]):
            raise self._gap(column, steps, in_run, clock)
        first, after = gaps[gaps < first].max(initial=-1) + 1, gaps[gaps >= after].min(initial=len(values))
        return Profile(steps.edges_s[first : after + 1], values[first:after])

    def _steps_on(self, clock: Clock) -> RowSteps:
        """Worked out once for all columns, and so is a refusal."""
        if clock not in self._steps:
            try:
                time_column = read_timeline(self.sheet, self._time_columns, self._settings, clock)
                self._steps[clock] = lay_out(time_column, clock, self._settings.stamped == "end", self._is_schedule)
            except Unreadable as problem:
                self._steps[clock] = problem
        if isinstance(steps := self._steps[clock], Unreadable):
            raise steps
        return steps

    def _filled(self, values: Floats, edges_s: Floats) -> Floats:
        known = ~np.isnan(values)
        if self._settings.fill == "linear":
            middles_s = (edges_s[:-1] + edges_s[1:]) / 2
            return np.asarray(np.interp(middles_s, middles_s[known], values[known]))
        if self._settings.fill == "hold":
            return values[known].take(np.cumsum(known) - 1, mode="clip")
        return np.zeros(len(values))

    def _may_stamp_ends(self, steps: RowSteps, clock: Clock) -> bool:
        """As hours 1 to 24 do: the first row is one step late, and there is one at the end of the run."""
        gap_s, first_s = np.diff(steps.edges_s[:3])
        return not self._settings.stamped and bool(gap_s == first_s and steps.edges_s[-2] >= clock.duration_s)

    def _gap(self, column: int, steps: RowSteps, gaps: Ints, clock: Clock) -> Unreadable:
        step = gaps[0]
        start_s, end_s = steps.edges_s[step : step + 2]
        start, end = clock.label(start_s), clock.label(end_s)
        place = f"column {quoted(self.sheet.headers[column])}"
        if steps.positions[step] != NO_ROW:
            cause, place = f"there is no value for {start}", self.sheet.place(steps.positions[step], column)
        elif step == 0:
            cause = f"the data begins at {end}, but the run at {start}"
            if self._may_stamp_ends(steps, clock):  # Filling would leave every value one step late.
                return Unreadable(f"{cause}, as when each time ends its interval", place, ("stamped", "end"))
        elif step == len(steps.positions) - 1:
            cause = f"the data ends at {start}, but the run lasts until {end}"
        else:
            cause = f"there is no row for the {format_duration(end_s - start_s)} from {start}"
            place = "after " + self.sheet.place(steps.positions[step - 1], column)
        more = f", the first of {len(gaps)} gaps" if len(gaps) > 1 else ""
        return Unreadable(cause + more, place, ("fill", "hold"))


def _header_and_rows(rows: list[Row]) -> tuple[Row, list[Row]]:
    """The data begins with the first row of times and numbers; the header is the row above, or above a row of units."""
    first = next((position for position in range(1, len(rows)) if _is_data(rows[position], rows[position - 1])), None)
    if first is None:
        if any(sum(is_stamp(as_text(cell)) for cell in row.cells) > 2 for row in rows[:_TITLE_ROWS]):
            raise Unreadable("the times run along a row; transpose the table, so that each time has a row")
        raise Unreadable("there is no header with rows of times and values below it")
    header = rows[first - 1]
    if is_stamp(corner := as_text(header.cells[0])) or is_time_of_day(corner):
        raise Unreadable("the columns have no header", f"row {header.number}")
    if first > 1 and len(rows[first - 2].cells) >= len(header.cells) and _holds_units(header):
        header = with_units(rows[first - 2], header)
    elif first > 1:
        header = _with_groups(rows[first - 2], header)
    last = len(rows)
    while last > first + 1 and _is_footer(rows[last - 1]):
        last -= 1
    return header, rows[first:last]


def _with_groups(groups: Row, header: Row) -> Row:
    """Names that repeat under a row of groups, as `p_mw` under each unit, become `GROUP.NAME`."""
    names, above = ([as_text(cell) for cell in row.cells] for row in (header, groups))
    if len(set(names)) == len(names) or (above[0] and not names_time(above[0])) or len(above) > len(names):
        return header
    joined: list[Cell] = [names[0] or above[0]]
    group = ""
    for name, own in zip_longest(names[1:], above[1:], fillvalue=""):
        group = own or group  # A merged cell holds its text in its first column.
        joined.append(f"{group}.{name}" if group and name else name)
    return Row(header.number, joined) if len(set(joined)) == len(joined) else header


def _is_data(row: Row, above: Row) -> bool:
    texts = [as_text(cell) for cell in row.cells if cell != ""]
    has_values = len(texts) > 1 and any(map(is_number, texts)) and any(map(is_stamp, texts))
    return len(above.cells) > 1 and (
        is_stamp(texts[0]) or is_time_of_day(texts[0]) or is_number(texts[0]) or has_values
    )


def _holds_units(row: Row) -> bool:
    first, *texts = (as_text(cell) for cell in row.cells)
    is_unit = [bool(named_measure(text) or re.fullmatch(r"\W+|\[.*\]|\(.*\)", text)) for text in texts]
    all_could_be = all(unit or len(text) <= _LONGEST_SYMBOL for unit, text in zip(is_unit, texts, strict=True))
    return any(is_unit) and all_could_be and not names_time(first)


def _is_footer(row: Row) -> bool:
    """A total or a remark. Were it a damaged row that the run needs, the data would be found to end early."""
    first = next(as_text(cell) for cell in row.cells if cell != "")
    return not first[0].isdigit() and not is_number(first) and not any(is_stamp(as_text(cell)) for cell in row.cells)
