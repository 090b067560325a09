"""Times that are a date and a number: an hour, an hour and a minute, 0615, or one of the day's periods."""

from datetime import tzinfo

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.sheet import Sheet, as_text
from cogenloop.scenarios.reading.time_columns import names_hour
from cogenloop.scenarios.reading.zones import as_dates, localise

_PERIODS_S = (HOUR_S, 1800, 900, 300)
_NO_COUNT = "is not the number of an hour, minute or period"
_FROM_ONE = (
    Choice("stamped", "end", "hour 1 lasts from 00:00 to 01:00"),
    Choice("stamped", "start", "it begins at 01:00"),
)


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
