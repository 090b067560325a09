"""The time column of a sheet, as seconds since the start of the run."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import DAY_S, SECONDS_PER
from cogenloop.scenarios.reading.numbers import is_number
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.sheet import Sheet, as_text, plain_name
from cogenloop.scenarios.reading.stamps import Stamp, parse_interval, parse_time, spaced_ranges

_ELAPSED = re.compile(r"(?:^|_)(?:(s|secs?|seconds?)|(min|minutes?)|(h|hours?)|(d|days?))$")
_TIME_HEADER = re.compile(r"^t(?:_s|_min|_h)?$|(?:^|_)(?:time|timestamp|date|zeit|elapsed|hours?|seconds?)(?:_|$)")
_DATE_HEADER = re.compile(r"^(?:date|datum|day|tag)(?:_|$)")
_END_HEADER = re.compile(r"(?:^|_)(?:end|ending|to|until|bis|ende)(?:_|$)")
# Portals write CET for the local time, summer time included.
_HEADER_ZONES = {
    "utc": "UTC", "gmt": "UTC", "wet": "Europe/Lisbon",
    "cet": "Europe/Berlin", "mez": "Europe/Berlin", "eet": "Europe/Athens",
}  # fmt: skip
_UNIX_S = (1e9, 5e9)
_EXCEL_DAYS, _EXCEL_EPOCH_DAYS = (36_526, 73_051), 25_569


@dataclass(frozen=True)
class TimeColumn:
    """The rows of a sheet in order of time."""

    positions: Ints
    times_s: Floats
    lengths_s: Floats
    """How long each row lasts, where the file gives its end; else NaN."""


@dataclass(frozen=True)
class TimeColumns:
    """Where a sheet keeps its times. Each end is one column, or a date and a time of day."""

    start: tuple[int, ...]
    end: tuple[int, ...] = ()

    def __contains__(self, column: int) -> bool:
        return column in self.start or column in self.end


def find_time_columns(sheet: Sheet, name: str | None) -> TimeColumns:
    first = [as_text(cell) for cell in sheet.rows[0].cells[: len(sheet.headers)]]
    stamped = [column for column, text in enumerate(first) if is_stamp(text)]
    ends = {column for column, header in enumerate(sheet.headers) if _END_HEADER.search(plain_name(header))}
    titled = [column for column, header in enumerate(sheet.headers) if names_time(header)]
    start = sheet.find(name) if name else (sorted(stamped, key=ends.__contains__) or titled or [0])[0]
    if start not in stamped:
        return TimeColumns((start,))

    def holds_time_of_day(column: int) -> bool:
        return column < len(first) and ":" in first[column] and parse_time(first[column][:5].strip(" -:")) is not None

    def with_time_of_day(column: int) -> tuple[int, ...]:
        return (column, column + 1) if column + 1 not in stamped and holds_time_of_day(column + 1) else (column,)

    starts = with_time_of_day(start)
    if later := [column for column in stamped if column != start and column in ends]:
        return TimeColumns(starts, with_time_of_day(later[0]))
    return TimeColumns(starts, (start, start + 2) if len(starts) > 1 and holds_time_of_day(start + 2) else ())


def names_time(header: str) -> bool:
    return bool(_TIME_HEADER.search(plain_name(header)))


def is_stamp(text: str) -> bool:
    return not is_number(text) and parse_interval(text)[0] is not None


def is_time_of_day(text: str) -> bool:
    """A time, or a range of times, without a date."""
    return ":" in text[:3] and is_stamp("2000-01-01 " + text.partition("-")[0].rstrip())


def read_timeline(sheet: Sheet, columns: TimeColumns, settings: SeriesSettings, clock: Clock) -> TimeColumn:
    column = columns.start[0]
    zone, lengths_s = _zone(sheet.headers[column], settings, clock), np.full(len(sheet.rows), np.nan)
    if is_number(sheet.cells(column)[0]):
        times_s = _from_numbers(sheet, column, settings, clock)
    else:
        wall_s, offsets_s, lengths_s = _from_stamps(sheet, columns, settings.day_first, clock)
        times_s = wall_s - offsets_s
        if (local := np.isnan(offsets_s)).any():
            times_s[local] = _localise(wall_s[local], zone)
        times_s -= clock.origin.timestamp()
    _check_skipped(sheet, columns, times_s, zone)
    if not settings.stamped and np.isnan(lengths_s).all() and _END_HEADER.search(plain_name(sheet.headers[column])):
        cause = "the header suggests that each time ends its interval"
        raise Unreadable(cause, f"column {quoted(sheet.headers[column])}", ("stamped", "end"))
    positions = np.argsort(times_s, kind="stable")[: np.count_nonzero(~np.isnan(times_s))]
    time_column = TimeColumn(positions, times_s[positions].round(6), lengths_s[positions])
    if len(repeats := np.flatnonzero(np.diff(time_column.times_s) == 0)):
        first, second = positions[repeats[0]], positions[repeats[0] + 1]
        cause = f"{quoted(as_text(sheet.cells(column)[second]))} repeats the time of row {sheet.rows[first].number}"
        if len(repeats) < len(positions) / 10 and clock.stamp(times_s[first]).month in (3, 4, 9, 10, 11):
            settle = ("timezone", "Europe/Berlin")
            raise Unreadable(f"{cause}, as when clocks go back in another zone", sheet.place(second, column), settle)
        raise Unreadable(cause, sheet.place(second, column))
    return time_column


def _zone(header: str, settings: SeriesSettings, clock: Clock) -> str:
    if settings.timezone:
        return settings.timezone
    if fixed := re.search(r"(?:utc|gmt) ?([+-])0?(1[0-2]|\d)(?::?00)?(?![\d:])", header.casefold()):
        return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{fixed[2]}"  # These zones count westwards.
    return next(
        (_HEADER_ZONES[word] for word in plain_name(header).split("_") if word in _HEADER_ZONES), clock.timezone
    )


def _from_numbers(sheet: Sheet, column: int, settings: SeriesSettings, clock: Clock) -> Floats:
    """Time since the start, Unix time, or the day numbers that Excel shows for a date without a format."""
    numbers = np.array(sheet.numbers(column), dtype=float)
    if len(bad := np.flatnonzero(~(np.abs(numbers) < 1e3 * _UNIX_S[1]))):
        raise Unreadable(f"{quoted(sheet.cells(column)[bad[0]])} is not a time", sheet.place(bad[0], column))
    header = sheet.headers[column]
    titled = _ELAPSED.search(plain_name(header))
    unit = settings.time_unit or (("s", "min", "h", "d")[titled.lastindex - 1] if titled and titled.lastindex else None)
    for per_s in (1, 1000):
        if not settings.time_unit and _all_within(numbers / per_s, _UNIX_S):
            return numbers / per_s - float(clock.origin.timestamp())
    if unit and _all_within(numbers * SECONDS_PER[unit], (-_UNIX_S[0], _UNIX_S[0])):
        return numbers * SECONDS_PER[unit]
    if _all_within(numbers, _EXCEL_DAYS):
        wall_s = ((numbers - _EXCEL_EPOCH_DAYS) * DAY_S).round()
        return _localise(wall_s, _zone(header, settings, clock)) - float(clock.origin.timestamp())
    if len(numbers) > 1 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
        cause = "the rows are numbered, not timed, which will do only if each lasts one hour, minute or second"
        raise Unreadable(cause, sheet.place(0, column), ("time_unit", "h"))
    cause = "the times are neither stamps, such as 2026-01-15 06:00, nor time since the start in a known unit"
    raise Unreadable(cause, sheet.place(0, column), ("time_unit", "s"))


def _all_within(numbers: Floats, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] <= numbers.min() and numbers.max() < bounds[1])


def _dated(sheet: Sheet, columns: TimeColumns, clock: Clock) -> list[str]:
    """Bare times are on the run's first day. Only from midnight do times of day and elapsed times agree."""
    texts, column = _texts(sheet, columns.start), columns.start[0]
    if not is_time_of_day(texts[0]):
        return texts
    start = clock.stamp(0)
    others = [header for position, header in enumerate(sheet.headers) if position != column]
    if start != start.normalize() or any(_DATE_HEADER.search(plain_name(header)) for header in others):
        cause = f"{quoted(texts[0])} has no date; write it as in {start:%Y-%m-%d %H:%M}"
        raise Unreadable(cause, sheet.place(0, column))
    return [f"{start:%Y-%m-%d} {text}" if is_time_of_day(text) else text for text in texts]


def _from_stamps(
    sheet: Sheet, columns: TimeColumns, day_first: bool | None, clock: Clock
) -> tuple[Floats, Floats, Floats]:
    """Wall-clock seconds since 1970, offsets, and the lengths of the rows."""
    texts = spaced_ranges(_dated(sheet, columns, clock))
    starts, ends = map(list, zip(*map(parse_interval, texts), strict=True))
    if None in starts:
        position = starts.index(None)
        cause = f"{quoted(texts[position])} is not a time stamp, as 2026-01-15 06:00 is"
        raise Unreadable(cause if texts[position] else "the time is missing", sheet.place(position, columns.start[0]))
    if columns.end:
        ends = [parse_interval(text)[0] for text in _texts(sheet, columns.end)]
    by_day, by_month = _wall_s(starts, True), _wall_s(starts, False)
    if day_first is None:
        day_first = bool(np.isnan(by_day).sum() <= np.isnan(by_month).sum())
        if not np.isnan(by_day + by_month).any() and len(differing := np.flatnonzero(by_day != by_month)):
            cause = f"{quoted(texts[differing[0]])} may have the day or the month first"
            raise Unreadable(cause, sheet.place(differing[0], columns.start[0]), ("day_first", "true"))
    wall_s = by_day if day_first else by_month
    if len(bad := np.flatnonzero(np.isnan(wall_s))):
        cause = f"{quoted(texts[bad[0]])} is not a date with the {'day' if day_first else 'month'} first"
        raise Unreadable(cause, sheet.place(bad[0], columns.start[0]))
    lengths_s = _wall_s(ends, day_first) - wall_s
    lengths_s[~(lengths_s > 0)] = np.nan  # Exports get the end wrong around clock changes.
    return wall_s, np.array([start.offset_s for start in starts], dtype=float), lengths_s


def _texts(sheet: Sheet, columns: tuple[int, ...]) -> list[str]:
    texts = [as_text(cell) for cell in sheet.cells(columns[0])]
    if len(columns) == 1:
        return texts
    times = map(as_text, sheet.cells(columns[1]))
    return [f"{day.removesuffix('T00:00:00')} {time}" for day, time in zip(texts, times, strict=True)]


def _wall_s(stamps: list[Stamp | None], day_first: bool) -> Floats:
    days = [stamp and (stamp.day.day_first if day_first else stamp.day.month_first) for stamp in stamps]
    seconds = np.array([stamp and stamp.second for stamp in stamps], dtype=float)
    return np.asarray(np.array(days, dtype=float) * DAY_S + seconds)


def _localise(wall_s: Floats, zone: str) -> Floats:
    """Seconds since 1970 in UTC; NaN for a time that the clocks skip. A repeated hour is read in order."""
    if wall_s[0] > wall_s[-1]:
        return _localise(wall_s[::-1], zone)[::-1]
    whole_s = np.floor(wall_s)
    naive = pd.DatetimeIndex(whole_s.astype(np.int64).astype("datetime64[s]"))

    def instants_s(summer: bool) -> Floats:
        local = naive.tz_localize(zone, ambiguous=np.full(len(naive), summer), nonexistent="NaT")
        return np.asarray((local - pd.Timestamp(0, tz="UTC")).total_seconds(), dtype=float) + (wall_s - whole_s)

    earlier_s, later_s = np.sort([instants_s(True), instants_s(False)], axis=0)
    days = np.where(later_s > earlier_s, wall_s // DAY_S, np.nan)
    for day in np.unique(days[~np.isnan(days)]):
        rows = np.flatnonzero(days == day)
        again = rows[_second_pass(wall_s[rows])]
        earlier_s[again] = later_s[again]
    return np.asarray(earlier_s)


def _second_pass(wall_s: Floats) -> Bools:
    """The rows after the clock goes back; where it never does, the second of each pair."""
    steps_s = np.diff(wall_s, prepend=-np.inf)
    return np.cumsum(steps_s < 0) > 0 if (steps_s < 0).any() else steps_s == 0


def _check_skipped(sheet: Sheet, columns: TimeColumns, times_s: Floats, zone: str) -> None:
    """Some exports keep an empty row for the hour that the clocks skip. Values in it show a wrong zone."""
    for position in np.flatnonzero(np.isnan(times_s)).tolist():
        cells = sheet.rows[position].cells
        values = [cell for column, cell in enumerate(cells) if column not in columns and is_number(cell)]
        if values or np.isnan(times_s).all():
            cause = f"{quoted(_texts(sheet, columns.start)[position])} does not exist in {zone}, where clocks skip it"
            raise Unreadable(cause, sheet.place(position, columns.start[0]), ("timezone", "UTC"))
