"""Stamps as wall-clock times, with one order of day and month; and dates with a numbered hour or period."""

import re
from datetime import tzinfo

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text, plain_name
from cogenloop.scenarios.reading.problem import Choice, Unreadable, UnreadableRows, quoted
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.time.stamps import Stamp, parse_interval, spaced_ranges
from cogenloop.scenarios.reading.time.time_columns import LEAP_YEAR, TimeColumns, is_stamp, is_time_of_day, names_hour
from cogenloop.scenarios.reading.time.zones import as_dates, localise

_DATE_HEADER = re.compile(r"^(?:date|datum|day|tag)(?:_|$)")
_PERIODS_S = (HOUR_S, 1800, 900, 300)
_NO_COUNT = "is not the number of an hour, minute or period"
_FROM_ONE = (
    Choice("stamped", "end", "hour 1 lasts from 00:00 to 01:00"),
    Choice("stamped", "start", "it begins at 01:00"),
)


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
    moment = columns.start
    own = {column: as_text(sheet.rows[position].at(column)) for column in moment.columns}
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


def counted_instants_s(
    sheet: Sheet, columns: tuple[int, ...], days_s: Floats, offsets_s: Floats, zone: tzinfo, settings: SeriesSettings
) -> Floats:
    """Seconds since 1970 in UTC of each row's start, or of its end if the settings say so."""
    numbers, *minutes = (_numbers(sheet, column) for column in columns)
    place, are_ends = f"column {quoted(sheet.headers[columns[0]])}", settings.stamped == "end"
    is_hour = names_hour(sheet.headers[columns[0]])
    is_padded = all(len(text := as_text(cell)) == 4 and text.isdigit() for cell in sheet.cells(columns[0]))
    into_day = numbers - 24 * (as_dates(days_s).dayofyear.to_numpy() - 1)
    if is_hour and not is_padded and numbers.max() > 25 and 0 <= into_day.min() <= into_day.max() <= 24:
        raise Unreadable("the hours count through the year; add a column 'hour of day'", place)
    if (counts := np.array([numbers, *minutes])).max() > 2400:
        part = int(counts.max(axis=1).argmax())
        raise sheet.refusal(np.flatnonzero(counts[part] > 2400).tolist(), columns[part], _NO_COUNT)
    if is_hour and (is_padded or numbers.max() >= 100) and (numbers % 100 < 60).all() and numbers.max() <= 2400:
        period_s, since_s = 0, numbers // 100 * HOUR_S + numbers % 100 * 60
    elif is_hour and numbers.max() <= 25:
        if not settings.stamped and (numbers.min() == 1 or (numbers.min() > 1 and numbers.max() >= 24)):
            raise Unreadable("the hours seem to be counted from 1", place, choices=_FROM_ONE)
        since_s = numbers * HOUR_S + (minutes[0] * 60 if minutes else 0)
        period_s = 0 if (since_s % HOUR_S).any() else HOUR_S
        if numbers.min() >= 1 and numbers.max() >= 24 and minutes and minutes[0].any() and are_ends:
            raise Unreadable("hours from 1 to 24 with minutes leave the times open; count the hours from 0", place)
        since_s = since_s - period_s * are_ends
    else:
        period_s = _period_s(numbers, place)
        since_s = (numbers - min(numbers.min(), 1)) * period_s
    instants_s = np.where(np.isnan(offsets_s), localise(days_s + since_s, zone), days_s + since_s - offsets_s)
    if period_s:
        _count_through_clock_changes(instants_s, days_s, since_s, period_s, zone)
    return np.asarray(instants_s + period_s * are_ends)


def _numbers(sheet: Sheet, column: int) -> Floats:
    numbers = np.array(sheet.numbers(column), dtype=float)
    if bad := np.flatnonzero(~(numbers >= 0)).tolist():
        raise sheet.refusal(bad, column, _NO_COUNT)
    return numbers


def _period_s(numbers: Floats, place: str) -> int:
    """The highest number shows how many periods a day has; a day on which clocks change has an hour more or less."""
    count = numbers.max() + (numbers.min() == 0)
    fitting = [period_s for period_s in _PERIODS_S if abs(count * period_s - DAY_S) in (0, HOUR_S)]
    if not fitting or (numbers % 1).any():
        cause = f"periods up to {numbers.max():g} do not show how long each is; give whole days, or times such as 06:15"
        raise Unreadable(cause, place)
    return fitting[0]


def _count_through_clock_changes(
    instants_s: Floats, days_s: Floats, since_s: Floats, period_s: int, zone: tzinfo
) -> None:
    """Markets number the 23 or 25 hours of such a day straight through, so they count from its midnight."""
    days = np.unique(days_s)
    midnights_s = localise(days, zone)
    lengths_s = localise(days + DAY_S, zone) - midnights_s
    for index in np.flatnonzero(np.abs(lengths_s - DAY_S) > 0):
        rows = days_s == days[index]
        if np.array_equal(np.unique(since_s[rows]), np.arange(0, lengths_s[index], period_s)):
            instants_s[rows] = midnights_s[index] + since_s[rows]
