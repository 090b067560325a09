"""The times of a sheet's rows, as seconds since the start of the run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import DAY_S, SECONDS_PER
from cogenloop.scenarios.reading.cells.numbers import is_number
from cogenloop.scenarios.reading.cells.remarks import Remarks
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text
from cogenloop.scenarios.reading.cells.words import words
from cogenloop.scenarios.reading.problem import Choice, Unreadable, UnreadableRows, quoted
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.time.stamps import parse_interval, parse_time
from cogenloop.scenarios.reading.time.time_columns import (
    TimeColumns,
    holds_compact_stamps,
    is_stamp,
    names_end,
    names_time,
)
from cogenloop.scenarios.reading.time.wall_times import counted_instants_s, read_wall_times
from cogenloop.scenarios.reading.time.zones import LARGEST_OFFSET_S, localise, stated_zone

STAMPED = (
    Choice("stamped", "end", "each time ends its interval"),
    Choice("stamped", "start", "it starts it"),
)

_ELAPSED = re.compile(r"\b(?:(s|secs|seconds?)|(min|minutes?)|(h|hours?)|(d|days?))$")
_ENDING = re.compile(
    r"\b(?:(?:hour|period|interval) end(?:ing)?|end of (?:the |each )?(?:\w+ )?(?:hour|period|interval)"
    r"|(?:preceding|previous) hour|intervallende|ende des intervalls)\b"
)
_UNIX_S = (1e9, 5e9)
_EXCEL_DAYS, _EXCEL_EPOCH_DAYS = (36_526, 73_051), 25_569


@dataclass(frozen=True)
class Timeline:
    """A time for each row of a sheet; NaN for one that is passed over, as when the clocks skip it."""

    times_s: Floats
    lengths_s: Floats
    """How long each row lasts, where the file gives its end; else NaN."""
    zone: tzinfo
    basis: str
    """How the times were placed, in words for the user."""
    is_zone_assumed: bool = False
    has_wall_times: bool = False
    """Whether the times were read off a clock, so that another zone would move them."""
    is_dated: bool = False
    """Whether the file gives dates, which the setting `year` can move."""
    unread: Mapping[int, Unreadable] = field(default_factory=dict)
    """By position, the rows whose time cannot be read, and why."""
    skipped: tuple[int, ...] = ()
    """The positions of the rows that hold values for a time that the clocks skip."""


def in_order(times_s: Floats) -> Ints:
    """The positions of the rows that have a time, from the earliest on."""
    return np.argsort(times_s, kind="stable")[: np.count_nonzero(~np.isnan(times_s))]


def read_timeline(
    sheet: Sheet, columns: TimeColumns, remarks: Remarks, settings: SeriesSettings, clock: Clock
) -> Timeline:
    """Rows without a readable time are set aside, since the run may not need them."""
    positions, unread = np.arange(len(sheet.rows)), dict[int, Unreadable]()
    while True:
        try:
            own = _read(sheet.part([sheet.rows[row] for row in positions]), columns, remarks, settings, clock)
            break
        except UnreadableRows as problem:
            unread |= {int(positions[row]): reason for row, reason in problem.by_position.items()}
            positions = np.delete(positions, list(problem.by_position))
            if 2 * len(positions) <= len(sheet.rows):  # Then it is no slip, and the rest cannot be trusted.
                raise unread[min(unread)] from None
    times_s, lengths_s = np.full((2, len(sheet.rows)), np.nan)
    times_s[positions], lengths_s[positions] = own.times_s, own.lengths_s
    skipped = tuple(int(positions[row]) for row in own.skipped)
    return replace(own, times_s=times_s, lengths_s=lengths_s, unread=unread, skipped=skipped)


def _read(sheet: Sheet, columns: TimeColumns, remarks: Remarks, settings: SeriesSettings, clock: Clock) -> Timeline:
    column, usual = columns.start.date[0], ZoneInfo(clock.timezone)
    lengths_s, origin_s = np.full(len(sheet.rows), np.nan), clock.origin.timestamp()
    is_dated = len(columns.start.date) > 1 or not is_number(sheet.cells(column)[0])
    if is_dated := is_dated or (not settings.time_unit and holds_compact_stamps(sheet, column)):
        wall_s, offsets_s, lengths_s = read_wall_times(sheet, columns, settings, clock)
        offsets_s = np.where(np.isnan(offsets_s), _listed_offsets_s(sheet, columns), offsets_s)
    else:
        wall_s, offsets_s, basis = _from_numbers(sheet, column, settings, clock)
        if basis:
            _check_ending(sheet, columns, remarks, settings)
            return Timeline(wall_s - offsets_s, lengths_s, usual, basis)
    local = np.isnan(offsets_s)
    stated = _zone(sheet, columns, remarks, settings, usual) if local.any() else None
    zone, times_s = stated or usual, wall_s - offsets_s
    if columns.count:
        times_s = counted_instants_s(sheet, columns.count, wall_s, offsets_s, zone, settings)
    elif local.any():
        times_s[local] = localise(wall_s[local], zone)
    skipped = _skipped(sheet, columns, times_s)
    if np.isnan(lengths_s).all():
        _check_ending(sheet, columns, remarks, settings)
    is_assumed = bool(local.any()) and stated is None
    if is_assumed:
        _check_twin(sheet, columns, remarks, times_s, usual)
    basis = f"{zone} (assumed)" if is_assumed else str(zone) if local.any() else "the offsets that they give"
    return Timeline(
        times_s - origin_s,
        lengths_s,
        zone,
        basis,
        is_assumed,
        has_wall_times=bool(local.any()),
        is_dated=is_dated,
        skipped=skipped,
    )


def _place(sheet: Sheet, columns: TimeColumns) -> str:
    return f"column {quoted(sheet.headers[columns.of_start[-1]])}"


def _zone(
    sheet: Sheet, columns: TimeColumns, remarks: Remarks, settings: SeriesSettings, usual: tzinfo
) -> tzinfo | None:
    """The setting counts first; then a header, a column of zones, remarks on the column, and those on the file."""
    if settings.timezone:
        return ZoneInfo(settings.timezone)
    headers = [sheet.headers[column] for column in columns.of_start]
    listed = [] if columns.zone is None else dict.fromkeys(sheet.cells(columns.zone))
    others = [column for column, header in enumerate(sheet.headers) if names_time(header) and column not in columns]
    is_local = any(word in ("local", "lokal", "ortszeit") for header in headers for word in words(header))
    general = [text for text in remarks.general(others) if not is_local or not {"utc", "gmt"} & set(words(text))]
    first = sheet.rows[0].cells
    of_values = [header for header, cell in zip(sheet.headers, first, strict=False) if is_number(cell)]
    general += [h for h in of_values if not (is_local or names_time(h)) and {"utc", "gmt", "cet"} & set(words(h))]
    for texts in (
        [f"time {header}" if not names_time(header) else header for header in headers],
        [f"time zone: {as_text(cell)}" for cell in listed if cell != ""],
        remarks.about(columns.of_start),
        general,
    ):
        if zone := stated_zone(texts, usual, _place(sheet, columns)):
            return zone
    return None


def _listed_offsets_s(sheet: Sheet, columns: TimeColumns) -> Floats:
    """Those of a column of zones that changes with summer time, as from CET to CEST."""
    cells = [] if columns.zone is None else sheet.cells(columns.zone)
    if len(distinct := set(cells)) < 2:
        return np.full(len(sheet.rows), np.nan)
    offsets_s = {cell: (parse_time(f"00:00 {as_text(cell)}") or (0, None))[1] for cell in distinct}
    return np.array([offsets_s[cell] for cell in cells], dtype=float)


def _from_numbers(sheet: Sheet, column: int, settings: SeriesSettings, clock: Clock) -> tuple[Floats, Floats, str]:
    """Time since the start or Unix time, with what to take off and its name; or else Excel's days as wall times."""
    numbers = np.array(sheet.numbers(column), dtype=float)
    if bad := np.flatnonzero(~(np.abs(numbers) < 1e3 * _UNIX_S[1])).tolist():
        raise sheet.refusal(bad, column, "is not a time")
    titled = _ELAPSED.search(" ".join(word for word in words(sheet.headers[column]) if word != "ending"))
    unit = settings.time_unit or (("s", "min", "h", "d")[titled.lastindex - 1] if titled and titled.lastindex else None)
    for per_s in (1, 1000):
        if not settings.time_unit and _all_within(numbers / per_s, _UNIX_S):
            return numbers / per_s, np.full(len(numbers), clock.origin.timestamp()), "Unix time"
    if unit and _all_within(numbers * SECONDS_PER[unit], (-_UNIX_S[0], _UNIX_S[0])):
        return numbers * SECONDS_PER[unit], np.zeros(len(numbers)), f"{unit} from the start"
    if _all_within(numbers, _EXCEL_DAYS):
        return ((numbers - _EXCEL_EPOCH_DAYS) * DAY_S).round(), np.full(len(numbers), np.nan), ""
    if len(numbers) > 1 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
        cause = "the rows are numbered, not timed, which will do only if each lasts one hour, minute or second"
    else:
        cause = "the times are neither stamps, such as 2026-01-15 06:00, nor time since the start in a known unit"
    names = {"h": "hours", "min": "minutes", "s": "seconds"}
    span = max(float(np.abs(numbers).max()), 1.0)
    likeliest = sorted(names, key=lambda unit: abs(np.log(span * SECONDS_PER[unit] / clock.duration_s)))
    choices = [Choice("time_unit", unit, f"they are {names[unit]} from the start") for unit in likeliest]
    raise Unreadable(cause, sheet.place(0, column), choices=choices)


def _all_within(numbers: Floats, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] <= numbers.min() and numbers.max() < bounds[1])


def _check_ending(sheet: Sheet, columns: TimeColumns, remarks: Remarks, settings: SeriesSettings) -> None:
    if settings.stamped or settings.meter:
        return
    clauses = [*remarks.about(columns.of_start), *remarks.general()]
    said = [quoted(clause) for clause in clauses if _ENDING.search(" ".join(words(clause)))]
    if any(names_end(sheet.headers[column]) for column in columns.of_start):
        said.insert(0, "the header")
    if said:
        raise Unreadable(f"{said[0]} suggests that times end their interval", _place(sheet, columns), choices=STAMPED)


def _skipped(sheet: Sheet, columns: TimeColumns, times_s: Floats) -> tuple[int, ...]:
    """Some exports keep an empty row for the hour that the clocks skip, which does no harm."""
    return tuple(
        row
        for row in np.flatnonzero(np.isnan(times_s)).tolist()
        if any(is_number(cell) for column, cell in enumerate(sheet.rows[row].cells) if column not in columns)
        or np.isnan(times_s).all()
    )


def _check_twin(sheet: Sheet, columns: TimeColumns, remarks: Remarks, times_s: Floats, usual: tzinfo) -> None:
    """Another column may give the same times in a stated zone, as `HourUTC` does beside `HourDK`."""
    for column, cell in enumerate(sheet.rows[0].cells[: len(sheet.headers)]):
        header = sheet.headers[column]
        if column in columns or names_end(header) or not is_stamp(as_text(cell)):
            continue
        zone = stated_zone([header, *remarks.about([column])], usual, f"column {quoted(header)}")
        stamps = [parse_interval(as_text(cell))[0] for cell in sheet.cells(column)[:2]]
        days = [stamp and stamp.day.day_first for stamp in stamps]
        if zone is None or None in days:
            continue
        wall_s = np.array(days, dtype=float) * DAY_S + [stamp.second for stamp in stamps if stamp]
        apart_s = localise(wall_s, zone) - times_s[:2]
        if apart_s[0] == apart_s[-1] and 0 < abs(apart_s[0]) <= LARGEST_OFFSET_S and apart_s[0] % 900 == 0:
            cause = f"read in {usual}, its times differ from those of {quoted(header)}, which states its zone"
            choices = [
                Choice("time_column", header, "both mean the same instants"),
                Choice("timezone", str(usual), "they do not"),
            ]
            raise Unreadable(cause, _place(sheet, columns), choices=choices)
