"""The time zone that a file states, and wall-clock times in a zone as instants."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.scenarios.reading.cells.words import words
from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted

# Portals write CET for the local time, summer time included.
_KNOWN = {
    "bst": "Europe/London", "wet": "Europe/Lisbon", "eet": "Europe/Athens", "eest": "Europe/Athens",
    "cet": "Europe/Berlin", "cest": "Europe/Berlin", "mez": "Europe/Berlin", "mesz": "Europe/Berlin",
    "utc": "UTC", "gmt": "UTC", "zulu": "UTC",
}  # fmt: skip
# Most of these stand for several zones, or leave summer time open.
_UNCLEAR = re.compile(
    r"(?<![A-Za-z])(?:(?:[ECMPAHN]|AK|A[ECW]|NZ)[SD]T|[ECMP]PT|[ECMP]T|[IJKL]ST|MSK|HKT|SGT|BRT|SAST|UT)(?![A-Za-z\d])"
    r"|(?i:\b(?:eastern|central|mountain|pacific|solar|standard|winter|summer|daylight)[ _](?:\w+ )?time\b)"
)
_NEVER_CHANGES = re.compile(
    r"\b(?:(?:no|without|ohne|keine) (?:dst|daylight|summer|sommerzeit|zeitumstellung)|winterzeit|normalzeit"
    r"|(?:standard|winter) time)\b"
)
_OFFSET = re.compile(r"(?:(?:utc|gmt) ?|[\[(:] ?(?=[+-]\d\d:\d\d))([+-]) ?(\d\d?)(?::?([0-5]\d)|[.,](\d+))?(?!\d)")
_ANNOUNCED = re.compile(r"(?:time ?_?zone|zeitzone|\btz|utc[ _]?offset([ _(]*s\w*)?[^:=]*)[^\w:=]*[:=][\s\"]*(.+)")
_OF_THE_EXPORT = re.compile(r"export(?:ed|iert)|created|generated|retrieved|downloaded|erstellt|updated|printed")
LARGEST_OFFSET_S = 14 * HOUR_S


def stated_zone(texts: Sequence[str], usual: tzinfo, place: str) -> tzinfo | None:
    """The one zone that the texts state. `usual` is the scenario's, which settles an abbreviation of its own."""
    texts = [text for text in texts if not _OF_THE_EXPORT.search(text.casefold())]
    # Weather services name a zone too, but write all times at this one offset.
    texts = [text for text in texts if re.match(r"utc_offset_seconds\b", text)] or texts
    found = {zone: text for text in texts if (zone := _zone_in(text, usual, place))}
    fixed = next((text for text in texts if _NEVER_CHANGES.search(" ".join(words(text)))), None)
    zone = next(iter(found), None)
    if fixed and (zone or usual).utcoffset(None) is None:
        raise _unclear(f"{quoted(fixed)} says that the clock never changes, but not at which offset", place)
    if len(found) > 1:
        raise _unclear(f"both {' and '.join(map(quoted, list(found.values())[:2]))} state a zone", place)
    return zone


def _zone_in(text: str, usual: tzinfo, place: str) -> tzinfo | None:
    lowered = text.casefold().replace("−", "-")
    for name in re.findall(r"[a-z]+(?:/[a-z_]+(?:-[a-z]+)*(?:[+-]\d+)?){1,2}", lowered):
        if name in _zones_by_name():
            if re.search(r"(?<![a-z/])utc(?! ?[+-])", lowered):
                raise _unclear(f"{quoted(text)} names two zones", place)
            return ZoneInfo(_zones_by_name()[name])
    if offset := _OFFSET.search(lowered):
        sign, hours, minutes, decimals = offset.groups()
        if re.search(r"\((?:utc|gmt)[^)]*\) \w{4}|/ ?(?:utc)?[+-]\d", lowered):  # As Windows names a zone; or two.
            raise _unclear(f"{quoted(text)} leaves open whether the clock has summer time", place)
        return _fixed(float(f"{sign}1") * (float(f"{hours}.{decimals or 0}") + int(minutes or 0) / 60), text, place)
    glued = re.findall(r"(?:time|date|hour|stamp)(utc|gmt|cet)\b", lowered)
    said = {*words(text), *glued} - (set() if re.search(r"WET(?!.?BULB)|(?:time|date).?wet", text) else {"wet"})
    known = next((name for word, name in _KNOWN.items() if word in said), None)
    if known and not (known == "UTC" and re.search(r"utc[ _]?offset", lowered)):
        return UTC if known == "UTC" else ZoneInfo(known)
    announced = _ANNOUNCED.search(lowered)
    if announced and (number := re.fullmatch(r"([+-]?\d+(?:\.\d+)?) ?h?", announced[2])):
        return _fixed(float(number[1]) / (HOUR_S if announced[1] else 1), text, place)
    unclear = _UNCLEAR.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    if unclear and unclear[0] in {usual.tzname(datetime(2025, month, 1)) for month in (1, 7)}:
        return usual
    is_of_time = re.search(r"time|date|hour|zeit|stamp|interval|period", lowered)
    if (unclear and is_of_time) or (announced and not announced[2].startswith(("local", "lokal"))):
        raise _unclear(f"{quoted(text)} states a zone that is not known, or not one alone", place)
    return None


def _fixed(hours: float, text: str, place: str) -> tzinfo:
    if abs(hours) * HOUR_S > LARGEST_OFFSET_S:
        raise _unclear(f"{quoted(text)} states an offset that no zone has", place)
    return timezone(timedelta(hours=hours))


def _unclear(cause: str, place: str) -> Unreadable:
    examples = "ZONE is its name, such as America/New_York, or Etc/GMT-1 for UTC+1 all year"
    return Unreadable(cause, place, choices=[Choice("timezone", "ZONE", examples)])


@cache
def _zones_by_name() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def localise(wall_s: Floats, zone: tzinfo) -> Floats:
    """Seconds since 1970 in UTC; NaN for a time that the clocks skip. A repeated hour is read in order."""
    if wall_s[0] > wall_s[-1]:
        return localise(wall_s[::-1], zone)[::-1]
    whole_s = np.floor(wall_s)
    naive = as_dates(whole_s)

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


def as_dates(since_1970_s: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(since_1970_s.astype(np.int64).astype("datetime64[s]"))


def _second_pass(wall_s: Floats) -> Bools:
    """The rows after the clock goes back; where it never does, the second of each pair."""
    steps_s = np.diff(wall_s, prepend=-np.inf)
    return np.cumsum(steps_s < 0) > 0 if (steps_s < 0).any() else steps_s == 0
