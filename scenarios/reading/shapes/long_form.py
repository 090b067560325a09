"""Files in which several series take turns in one column of values, and another column says which a row is of."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import suggest
from cogenloop.domain.fields import DAY_S
from cogenloop.scenarios.reading.cells.numbers import STATES, is_number, parse_number
from cogenloop.scenarios.reading.cells.rows import Cell, Row
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text, bare_name
from cogenloop.scenarios.reading.cells.stated_units import is_unit
from cogenloop.scenarios.reading.cells.words import words
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted
from cogenloop.scenarios.reading.time.time_columns import is_stamp
from cogenloop.scenarios.reading.time.timeline import in_order

ANY = "*"
"""In `where`, it keeps every row, and says that the column does not tell series apart."""

_TAG_HEADER = re.compile(
    r"\b(?:tag|tagname|name|variable|signal|sensor|point|area|meter|series|parameter|channel|entity|station|item"
    r"|field|metric|messstelle|datenpunkt|kanal|id)\b"
)
_ID_HEADER = re.compile(r"\b(?:id|no|nr|number|tag|channel|sensor|station|sequence|auction|version)$")
_SOURCE_HEADER = re.compile(
    r"\b(?:sequence|auction|market|area|bidding zone|region|country|currency|scenario|version|series|sensor|meter"
    r"|station|signal|variable|parameter|tag|tagname|channel|messstelle|datenpunkt)(?: (?:id|no|nr|number|name|code))?$"
)
_VALUE_HEADER = re.compile(r"value|val|values|wert|messwert|reading|setpoint|state|quantity|amount")
_STATUS_HEADER = re.compile(r"quality|status|flag|state")
_WEEKDAY = re.compile(r"(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]?\.?|\w+(?:day|tag|dag)|mittwoch", re.IGNORECASE)
_SAMPLED_ROWS = 100
_FEWEST_PERIODS = 6


def filtered(sheet: Sheet, where: str) -> tuple[Sheet, dict[int, str]]:
    """The rows that meet every `COLUMN=VALUE`, and those values by column."""
    chosen = {}
    for condition in re.split(r";(?=[^;=]*=)", where):
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            raise Unreadable(f"write 'where' as COLUMN=VALUE, not as {quoted(condition.strip())}")
        column = sheet.find(name)
        texts = [as_text(cell) for cell in sheet.cells(column)]
        known = list(dict.fromkeys(texts))
        if value == ANY and ANY not in known:
            chosen[column] = ""
            continue
        fitting = {value} & set(known) or {text for text in known if _means_the_same(text, value)}
        if not fitting:
            hint = suggest(value, known[:1000]) or f", only {listed(known)}"
            raise Unreadable(f"no row has {quoted(value)} in the column {quoted(sheet.headers[column])}{hint}")
        sheet = sheet.part([row for row, text in zip(sheet.rows, texts, strict=True) if text in fitting])
        chosen[column] = value
    return sheet, chosen


def pivoted(sheet: Sheet, columns: list[int]) -> dict[str, Sheet]:
    """The rows of each tag. The tag of several columns has dots between its parts, as `chp.p_mw` has."""
    groups: dict[str, list[Row]] = defaultdict(list)
    for row, *parts in zip(sheet.rows, *map(sheet.cells, columns), strict=True):
        groups[".".join(map(as_text, parts))].append(row)
    return {tag: sheet.part(rows) for tag, rows in groups.items()}


def is_value_header(header: str) -> bool:
    """Whether it says nothing of what the values are."""
    return bool(_VALUE_HEADER.fullmatch(bare_name(header)))


def holds_values(sheet: Sheet, column: int) -> bool:
    return any(is_number(cell) or as_text(cell).casefold() in STATES for cell in sheet.cells(column))


def tag_column(sheet: Sheet, candidates: Iterable[int], times_s: Floats) -> int | None:
    """The column whose values name series that run side by side. A column of states, such as a quality, does not."""
    order = in_order(times_s)
    times_s = times_s[order]
    steps_s = np.diff(times_s)
    repeats = np.count_nonzero(steps_s == 0)
    is_uneven = len(steps_s) > 1 and steps_s.max() > 2 * steps_s.min()
    usual_s = float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 0.0
    has_plain_values = any(map(is_value_header, sheet.headers))
    found = {}
    for column in candidates:
        header = " ".join(words(sheet.headers[column]))
        if not _may_hold_tags(sheet, column, header):
            continue
        names, tags = np.unique([as_text(cell) for cell in sheet.cells(column)], return_inverse=True)
        tags = tags[order]
        count, turns = tags.max() + 1, np.count_nonzero(np.diff(tags))
        names_periods = count >= _FEWEST_PERIODS and abs(count * usual_s - DAY_S) <= 0.1 * DAY_S  # As `QH 17` does.
        left = len(tags) - np.unique(np.stack([times_s, tags]), axis=1).shape[1] if repeats else 0
        if (names_periods and left == repeats) or (count == len(tags) and usual_s):
            continue
        is_named = bool(_TAG_HEADER.search(header))
        alternates = turns >= len(steps_s) / 2 and (is_uneven or has_plain_values) and not _STATUS_HEADER.search(header)
        take_turns = turns >= count > 1 and (is_named or alternates) and not all(map(_WEEKDAY.fullmatch, names))
        if take_turns or (repeats >= len(tags) / 10 and left < repeats):
            found[column] = (left, not is_named, count)
    return min(found, key=found.__getitem__, default=None)


def source_columns(sheet: Sheet, candidates: Iterable[int]) -> list[int]:
    """Those that say where the values come from, so that a change in them joins two series."""
    headers = {column: " ".join(words(sheet.headers[column])) for column in candidates}
    named = [column for column, header in headers.items() if _SOURCE_HEADER.search(header)]
    named = [c for c in named if "currency" in headers[c] or _may_hold_tags(sheet, c, headers[c])]
    tags = {column: {as_text(cell) for cell in sheet.cells(column)} for column in named}
    return [c for c, own in tags.items() if 1 < len(own) < len(sheet.rows) and not any(map(_WEEKDAY.fullmatch, own))]


def _may_hold_tags(sheet: Sheet, column: int, header: str) -> bool:
    cells = [row.cells[column] for row in sheet.rows[:_SAMPLED_ROWS] if column < len(row.cells)]
    if _ID_HEADER.search(header) and all(as_text(cell).isdigit() for cell in cells):
        return True
    return bool(cells) and all(map(_is_label, cells)) and not all(is_unit(as_text(cell)) for cell in set(cells))


def _is_label(cell: Cell) -> bool:
    text = as_text(cell)
    return not is_number(cell) and parse_number(cell) is None and text.casefold() not in STATES and not is_stamp(text)


def _means_the_same(text: str, value: str) -> bool:
    number = parse_number(value)
    return text.casefold() == value.casefold() or (number is not None and number == parse_number(text))
