"""Time stamps as people write them, read as wall-clock times with any offset.

pandas would guess the order of day and month row by row; here a whole column has one order, or is refused.
"""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from cogenloop.domain.fields import DAY_S, HOUR_S

OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1,
    "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
}  # fmt: skip

_MONTHS = ("jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez")
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_EPOCH = date(1970, 1, 1).toordinal()
_YEARS = range(1900, 2200)

_DATE = re.compile(
    r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?"
    r"(?:(\d{1,4}|[a-zä]{3,9})([-/. ]) ?(\d{1,2}|[a-zä]{3,9})(?:st|nd|rd|th)?[-/., ] ?(\d{4}|\d{1,2})"
    r"(?:[t_]|,? +|$)|((?:19|20|21)\d\d)([01]\d)([0-3]\d)(?:[t_:]|,? +|$|(?=\d\d)))",
    re.ASCII,
)
_TIME = re.compile(
    r"(\d{1,2})(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?|(?= ?[ap]))(?: ?([ap])\.?m\.?| uhr)?"
    rf" ?\(?({'|'.join(OFFSET_HOURS)})?(?:([+-])([01]?\d)(?::?([0-5]\d))?)?\)?",
    re.ASCII,
)
_MONTH = re.compile(r"(\d{4})[-/m](\d\d)|(\d\d|[a-zä]{3,9})[-/ ](\d{4})", re.ASCII)
_BARE_HOUR = re.compile(r"(\d\d)(z?)", re.ASCII)
_TIGHT_RANGE = re.compile(r"(\d\d:\d\d)-(\d\d:\d\d)$")
_RANGE = re.compile(r" +(?:[-–—/]|to|bis) +|(?<=\d)[–—]|(?<=:\d\d)/|(?<=z)/")


class Day(NamedTuple):
    """Days since 1970 when the day is read first, and when the month is; None where that gives no date."""

    day_first: int | None
    month_first: int | None


class Stamp(NamedTuple):
    day: Day
    second: float
    offset_s: int | None


def parse_interval(text: str) -> tuple[Stamp | None, Stamp | None]:
    """A stamp, or a "start - end" pair, whose end may leave out the date."""
    text = text.casefold()
    if whole := _parse_stamp(text):
        return whole, None
    first, *rest = _RANGE.split(text, maxsplit=1)
    start = _parse_stamp(first)
    if not start or not rest:
        return None, None
    end = _parse_stamp(rest[0])
    if not end and (clock := parse_time(rest[0])):
        end = Stamp(start.day, clock[0] + (DAY_S if clock[0] <= start.second else 0), clock[1])
    return (start, end) if end else (None, None)


def spaced_ranges(texts: list[str]) -> list[str]:
    """`06:00-07:00` may be a time with an offset; it is a range if the next row begins where this one ends."""
    first, second = (_TIGHT_RANGE.search(text) for text in (texts[0], texts[min(1, len(texts) - 1)]))
    if first and second and first[2] != second[2] and (first[2] == second[1] or first[1] == second[2]):
        return [_TIGHT_RANGE.sub(r"\1 - \2", text) for text in texts]
    return texts


def _parse_stamp(text: str) -> Stamp | None:
    if len(text) < 15 and (month := _MONTH.fullmatch(text)):
        number = _day_number(month[1] or month[4], month[2] or month[3], "1")
        return None if number is None else Stamp(Day(number, number), 0.0, None)
    match = _DATE.match(text)
    if not match:
        return None
    rest = text[match.end() :]
    if hour := _BARE_HOUR.fullmatch(rest):
        rest = f"{hour[1]}:00{hour[2]}"
    day, clock = _parse_day(match.groups()), parse_time(rest) if rest else (0.0, None)
    return Stamp(day, *clock) if clock and day != (None, None) else None


@lru_cache(maxsize=4096)
def parse_time(text: str) -> tuple[float, int | None] | None:
    """Seconds since midnight, and the offset if one is given. 24:00 ends the day."""
    match = _TIME.fullmatch(text.casefold())
    if not match:
        return None
    hours, minutes, seconds, half, zone, sign, offset_h, offset_min = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if half:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half == "p" else 0)
    since_midnight_s = hour * HOUR_S + minute * 60 + second
    if minute > 59 or second >= 60 or since_midnight_s > DAY_S:
        return None
    if sign:
        return since_midnight_s, (int(offset_h) * HOUR_S + int(offset_min or 0) * 60) * (-1 if sign == "-" else 1)
    return since_midnight_s, OFFSET_HOURS[zone] * HOUR_S if zone else None


@lru_cache(maxsize=4096)
def _parse_day(parts: Sequence[str]) -> Day:
    first, separator, second, third, *compact = parts
    if compact[0]:
        day = _day_number(*compact)
    elif first.isdigit() and len(first) == 4:
        day = _day_number(first, second, third)
    elif not first.isdigit():
        day = _day_number(third, first, second)
    elif separator == "." or not second.isdigit():  # No country puts the month first between dots.
        day = _day_number(third, second, first)
    else:
        return Day(_day_number(third, second, first), _day_number(third, first, second))
    return Day(day, day)


def _day_number(year: str, month: str, day: str) -> int | None:
    try:
        full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        number = date(full_year, _MONTH_NUMBERS.get(month[:3]) or int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
    return number if full_year in _YEARS else None
