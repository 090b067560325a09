"""Which columns of a sheet hold its times."""

import re
from dataclasses import dataclass

from cogenloop.scenarios.reading.cells.numbers import is_number
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text, bare_name
from cogenloop.scenarios.reading.cells.words import words
from cogenloop.scenarios.reading.time.stamps import parse_interval, parse_time

_TIME_HEADER = re.compile(
    r"^t(?: s| min| h)?$|\b(?:(?:date)?time|timestamp|date|datum|zeit"
    r"|uhrzeit|zeitstempel|elapsed|hours?|seconds?|mtu)\b"
)
_END_HEADER = re.compile(r"\b(?:end|ending|to|until|bis|ende)\b")
_ZONE_HEADER = re.compile(r"time_?zone|zeitzone|tz|utc_offset")
_PARTS = ("year|yr|yyyy|yy|jahr|år|vuosi", "month|mo|mon|mm|m|monat|kk", "day|dy|dd|d|tag|dag|pv")
_HOUR = re.compile(r"\b(?:hours?|h|hh|he|hhmm|stunde|ora|hora|heure|uur|timme|tunti|time|zeit|uhrzeit)\b")
_MINUTE = re.compile(r"minutes?|min|mi|mn")
_PERIOD = re.compile(r"\b(?:periode?|periodo|sp|ptu|isp|quarter|interval|slot|viertelstunde)\b")
_COMPACT = re.compile(r"\d{8}(?:\d\d){0,3}")
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)")
_MIDNIGHT = re.compile(r"[T ]00:00(?::00)?$")
_OF_MONTH, _OF_DAY = "day_(?:of_)?(?:the_)?month|dom|tag_im_monat", "hour_(?:of_)?(?:the_)?day|hod"
LEAP_YEAR = "2000"
_SAMPLED_ROWS = 200


@dataclass(frozen=True)
class Moment:
    """The columns of one end of a row's interval."""

    date: tuple[int, ...]
    """One with stamps, dates or numbers; or a year, a month and perhaps a day."""
    time: int | None = None
    """Times of day."""
    lacks_year: bool = False
    """Whether the date is just a month and a day, as in a typical year."""

    @property
    def columns(self) -> tuple[int, ...]:
        return self.date if self.time is None else (*self.date, self.time)

    def texts(self, sheet: Sheet) -> list[str]:
        """A stamp for each row."""
        parts = [[as_text(cell) for cell in sheet.cells(column)] for column in self.date]
        if self.lacks_year:
            parts.insert(0, [LEAP_YEAR] * len(sheet.rows))
        days = parts[0] if len(parts) == 1 else ["-".join((*row, "1")[:3]) for row in zip(*parts, strict=True)]
        if self.time is None:
            return days
        times = (as_text(cell) for cell in sheet.cells(self.time))
        return [f"{_MIDNIGHT.sub('', day)} {_with_minutes(time)}" for day, time in zip(days, times, strict=True)]


@dataclass(frozen=True)
class TimeColumns:
    start: Moment
    end: Moment | None = None
    count: tuple[int, ...] = ()
    """Numbers within the day: of the hour and perhaps the minute, or of a period."""
    zone: int | None = None

    @property
    def of_start(self) -> tuple[int, ...]:
        return (*self.start.columns, *self.count)

    def __contains__(self, column: int) -> bool:
        return column in self.of_start or column == self.zone or (self.end is not None and column in self.end.columns)


def find_time_columns(sheet: Sheet, name: str | None) -> TimeColumns:
    first = [as_text(sheet.rows[0].at(column)) for column in range(len(sheet.headers))]
    stamped = [column for column, text in enumerate(first) if is_stamp(text)]
    ends = {column for column, header in enumerate(sheet.headers) if names_end(header)}
    zone = _headed(sheet, _ZONE_HEADER.pattern)
    parts, lacks_year = _date_parts(sheet, first)
    titled = [c for c, header in enumerate(sheet.headers) if names_time(header) or holds_compact_stamps(sheet, c)]
    if name is None and parts and not stamped and not (lacks_year and any(_is_whole_time(sheet, c) for c in titled)):
        start = parts[0]
    else:
        start = sheet.find(name) if name else (sorted(stamped, key=ends.__contains__) or titled or [0])[0]
    date, lacks_year = (parts, lacks_year) if start in parts else ((start,), False)
    if len(date) == 1 and start not in stamped and not holds_compact_stamps(sheet, start):
        return TimeColumns(Moment(date), zone=zone)

    timed = [column for column, text in enumerate(first) if column not in stamped and _is_clock_time(text)]
    lacks_time = len(date) > 1 or _repeats_dates(sheet, start)
    near = [column for column in timed if column == max(date) + 1 or lacks_time]
    if not near and lacks_time and (count := _counting(sheet, first, date)):
        return TimeColumns(Moment(date, None, lacks_year), count=count, zone=zone)
    time = min(near, key=lambda column: (column in ends, column < start), default=None)
    end = None
    if later := [column for column in stamped if column != start and column in ends]:
        end = Moment((later[0],), later[0] + 1 if later[0] + 1 in timed else None)
    elif time is not None and time + 1 in timed:
        end = Moment(date, time + 1, lacks_year)
    return TimeColumns(Moment(date, time, lacks_year), end, zone=zone)


def names_time(header: str) -> bool:
    return bool(_TIME_HEADER.search(" ".join(words(header))))


def names_end(header: str) -> bool:
    return bool(_END_HEADER.search(" ".join(words(header))))


def names_hour(header: str) -> bool:
    text = " ".join(words(header))
    return bool(_HOUR.search(text)) and not _PERIOD.search(text)


def is_stamp(text: str) -> bool:
    return not is_number(text) and parse_interval(text)[0] is not None


def is_time_of_day(text: str) -> bool:
    """A time, or a range of times, without a date."""
    return ":" in text[:3] and is_stamp("2000-01-01 " + text.partition("-")[0].rstrip())


def holds_compact_stamps(sheet: Sheet, column: int) -> bool:
    """As 2026011506. Unix times have as many digits, but do not stay dates from row to row."""
    sample = [as_text(row.at(column)) for row in sheet.rows[:_SAMPLED_ROWS]]
    return sum(bool(_COMPACT.fullmatch(text) and parse_interval(text)[0]) for text in sample) >= 0.9 * len(sample)


def _is_whole_time(sheet: Sheet, column: int) -> bool:
    """Whether a column that is headed as a time needs no month and day beside it, as `time_s` does not."""
    cells = sheet.cells(column)[:_SAMPLED_ROWS]
    is_temperature = column > 0 and bare_name(sheet.headers[column]) == "t"
    return not is_temperature and len(set(cells)) == len(cells) and all(map(is_number, cells))


def _is_clock_time(text: str) -> bool:
    return (":" in text and parse_time(text[:5].strip(" -:")) is not None) or _with_minutes(text) != text


def _with_minutes(time: str) -> str:
    """`06 - 07` is an hour of the day."""
    hours = _HOUR_RANGE.fullmatch(time)
    return f"{hours[1]}:00 - {hours[2]}:00" if hours and (int(hours[2]) - int(hours[1])) % 24 == 1 else time


def _headed(sheet: Sheet, pattern: str, skipped: tuple[int, ...] = ()) -> int | None:
    fitting = (column for column, header in enumerate(sheet.headers) if re.fullmatch(pattern, bare_name(header)))
    return next((column for column in fitting if column not in skipped), None)


def _date_parts(sheet: Sheet, first: list[str]) -> tuple[tuple[int, ...], bool]:
    """The columns of the year, month and day, and whether the year is lacking."""
    year, month, day = (_headed(sheet, pattern) for pattern in _PARTS)
    if (of_month := _headed(sheet, _OF_MONTH)) is not None:  # Beside it, `Day` counts through the year.
        day = of_month
    if year is None and month is not None and day is not None and first[month].isdigit() and first[day].isdigit():
        return (month, day), True
    if year is None or month is None or not first[year].isdigit():
        return (), False
    return ((year, month) if day is None else (year, month, day)), False


def _repeats_dates(sheet: Sheet, column: int) -> bool:
    """Whether the column holds days, and some have several rows."""
    texts = [as_text(row.cells[column]) for row in sheet.rows[:_SAMPLED_ROWS] if column < len(row.cells)]
    stamps = [parse_interval(text)[0] for text in set(texts)]
    return (len(stamps) < len(texts) or len(texts) == 1) and not any(stamp and stamp.second for stamp in stamps)


def _counting(sheet: Sheet, first: list[str], date: tuple[int, ...]) -> tuple[int, ...]:
    numeric = [column for column, text in enumerate(first) if column not in date and is_number(text)]
    # The number of an hour has no unit, but `Flow m3/h` has.
    spelled = {column: " ".join(words(sheet.headers[column])) for column in numeric}
    named = {column: text for column, text in spelled.items() if not re.search(r"\bper\b|\w h$", text)}
    hours = [column for column in named if names_hour(sheet.headers[column])]
    hour = min(hours, key=lambda column: not re.fullmatch(_OF_DAY, bare_name(sheet.headers[column])), default=None)
    period = next((column for column, text in named.items() if _PERIOD.search(text)), None)
    if hour is None:
        return () if period is None else (period,)
    minute = _headed(sheet, f"{_MINUTE.pattern}|mm", date)
    return (hour, minute) if minute is not None and minute == hour + 1 else (hour,)
