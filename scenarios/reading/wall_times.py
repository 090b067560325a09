"""A column of stamps as wall-clock times, with one order of day and month and in one year."""

import re

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import DAY_S
from cogenloop.scenarios.reading.problem import Choice, Unreadable, UnreadableRows, quoted
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.sheet import Sheet, as_text, plain_name
from cogenloop.scenarios.reading.stamps import Stamp, parse_interval, spaced_ranges
from cogenloop.scenarios.reading.time_columns import LEAP_YEAR, TimeColumns, is_stamp, is_time_of_day
from cogenloop.scenarios.reading.zones import as_dates

_DATE_HEADER = re.compile(r"^(?:date|datum|day|tag)(?:_|$)")


def read_wall_times(
    sheet: Sheet, columns: TimeColumns, settings: SeriesSettings, clock: Clock
) -> tuple[Floats, Floats, Floats]:
    """Wall-clock seconds since 1970, offsets, and the lengths of the rows; the last two are NaN where not given."""
    texts, column = spaced_ranges(_dated(sheet, columns, clock)), columns.start.date[0]
    starts, ends = map(list, zip(*map(parse_interval, texts), strict=True))
    if unread := [position for position, start in enumerate(starts) if start is None]:
        raise UnreadableRows({position: _no_stamp(sheet, columns, position, texts[position]) for position in unread})
    if columns.start.lacks_year and settings.year is None:
        choice = Choice("year", str(clock.origin.year), f"they are to stand for {clock.origin.year}")
        raise Unreadable("the dates have no year", sheet.place(0, column), choices=[choice])
    if columns.end:
        ends = [parse_interval(text)[0] for text in columns.end.texts(sheet)]
    by_day, by_month, day_first = _wall_s(starts, True), _wall_s(starts, False), settings.day_first
    if day_first is None:
        day_first = bool(np.isnan(by_day).sum() <= np.isnan(by_month).sum())
        if not np.isnan(by_day + by_month).any() and len(differing := np.flatnonzero(by_day != by_month)):
            cause = f"{quoted(texts[differing[0]])} may have the day or the month first"
            raise Unreadable(cause, sheet.place(differing[0], column), choices=_orders(by_day, by_month, clock))
    wall_s = by_day if day_first else by_month
    if len(bad := np.flatnonzero(np.isnan(wall_s))):
        cause = f"{quoted(texts[bad[0]])} is not a date with the {'day' if day_first else 'month'} first"
        raise Unreadable(cause, sheet.place(bad[0], column))
    lengths_s = _wall_s(ends, day_first) - wall_s
    lengths_s[~(lengths_s > 0)] = np.nan  # Exports get the end wrong around clock changes.
    wall_s = _in_one_year(wall_s, settings.year, clock, sheet, column)
    if not columns.count:
        wall_s = _past_month_ends(wall_s, settings, sheet.place(0, column))
    return wall_s, np.array([start.offset_s for start in starts], dtype=float), lengths_s


def _no_stamp(sheet: Sheet, columns: TimeColumns, position: int, text: str) -> Unreadable:
    """Of a time in several columns, the one at fault is named."""
    moment, cells = columns.start, sheet.rows[position].cells
    own = {column: as_text(cells[column]) if column < len(cells) else "" for column in moment.columns}
    date = [LEAP_YEAR] * moment.lacks_year + [own[column] for column in moment.date]
    if len(date) > 1:
        names = ("year", "month", "day of that month")
        for count, column in enumerate(moment.date, 1 + moment.lacks_year):
            if not is_stamp("-".join([*date[:count], "01", "01"][:3])):
                is_of_year = count == 3 and own[column].isdigit() and int(own[column]) > 31
                hint = "; if it counts through the year, add a column 'day of month'" if is_of_year else ""
                return Unreadable(
                    f"{quoted(own[column])} is no {names[count - 1]}{hint}", sheet.place(position, column)
                )
    if moment.time is not None and (len(date) > 1 or parse_interval(date[0])[0]):
        cause = f"{quoted(own[moment.time])} is not a time of day, as 06:00 is"
        return Unreadable(cause, sheet.place(position, moment.time))
    cause = f"{quoted(text)} is not a time stamp, as 2026-01-15 06:00 is" if text else "the time is missing"
    return Unreadable(cause, sheet.place(position, moment.date[0]))


def _dated(sheet: Sheet, columns: TimeColumns, clock: Clock) -> list[str]:
    """Bare times are on the run's first day. Only from midnight do times of day and elapsed times agree."""
    texts, column = columns.start.texts(sheet), columns.start.date[0]
    if not is_time_of_day(texts[0]):
        return texts
    start = clock.stamp(0)
    others = [header for position, header in enumerate(sheet.headers) if position != column]
    if start != start.normalize() or any(_DATE_HEADER.search(plain_name(header)) for header in others):
        cause = f"{quoted(texts[0])} has no date; write it as in {start:%Y-%m-%d %H:%M}"
        raise Unreadable(cause, sheet.place(0, column))
    return [f"{start:%Y-%m-%d} {text}" if is_time_of_day(text) else text for text in texts]


def _wall_s(stamps: list[Stamp | None], day_first: bool) -> Floats:
    days = [stamp and (stamp.day.day_first if day_first else stamp.day.month_first) for stamp in stamps]
    seconds = np.array([stamp and stamp.second for stamp in stamps], dtype=float)
    return np.asarray(np.array(days, dtype=float) * DAY_S + seconds)


def _orders(by_day_s: Floats, by_month_s: Floats, clock: Clock) -> list[Choice]:
    """The order that puts more rows near the run comes first."""
    choices = [Choice("day_first", "true", "the day is first"), Choice("day_first", "false", "the month is first")]
    middle_s, reach_s = clock.origin.timestamp() + clock.duration_s / 2, clock.duration_s / 2 + DAY_S
    near = [np.count_nonzero(np.abs(wall_s - middle_s) < reach_s) for wall_s in (by_day_s, by_month_s)]
    return choices if near[0] >= near[1] else choices[::-1]


def _in_one_year(wall_s: Floats, year: int | None, clock: Clock, sheet: Sheet, column: int) -> Floats:
    """A typical year takes each month from another year, so its dates leap while its days of the year run on."""
    if year is None and not (np.abs(np.diff(wall_s)) > 360 * DAY_S).any():
        return wall_s
    dates = as_dates(wall_s)
    months = np.datetime64(f"{year or 2000}-01") + (dates.month.to_numpy() - 1)
    days = months.astype("datetime64[D]") + (dates.day.to_numpy() - 1)
    moved_s = np.asarray(days.astype(np.int64) * DAY_S + wall_s % DAY_S)
    if year is None:
        leaps = np.flatnonzero((np.diff(dates.year) != 0) & (np.diff(moved_s) > 0) & (np.diff(moved_s) <= 2 * DAY_S))
        years = np.pad(dates.year.to_numpy(), 1)  # A single row of another year is a slip of the hand.
        leaps = leaps[(years[leaps + 1] != years[leaps + 3]) & (years[leaps] != years[leaps + 2])]
        if len(leaps) and (np.diff(moved_s) >= 0).all():
            choice = Choice("year", str(clock.origin.year), "it is a typical year")
            raise Unreadable(
                "the year changes, but the days run on", sheet.place(leaps[0] + 1, column), choices=[choice]
            )
        return wall_s
    if len(lost := np.flatnonzero(days.astype("datetime64[M]") != months)):
        cause = f"{year} has no 29 February; remove the rows of that day"
        raise UnreadableRows({row: Unreadable(cause, sheet.place(row, column)) for row in lost.tolist()})
    return moved_s


def _past_month_ends(wall_s: Floats, settings: SeriesSettings, place: str) -> Floats:
    """A month that is named by its last day lasts through that day."""
    if len(wall_s) < 2 or np.abs(np.diff(wall_s)).min() < 28 * DAY_S or (wall_s % DAY_S).any():
        return wall_s
    if not as_dates(wall_s).is_month_end.all() or settings.stamped == "start":
        return wall_s
    if settings.stamped is None:
        choices = [
            Choice("stamped", "end", "each row ends with that day"),
            Choice("stamped", "start", "it starts then"),
        ]
        raise Unreadable("each date is the last of a month", place, choices=choices)
    return wall_s + DAY_S
