"""Which key each column of a table holds, and in which unit."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from cogenloop.domain.errors import closest, suggest
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.keys.table_settings import CellSettings, Column, TableSettings
from cogenloop.scenarios.reading.cells.quantities import converter
from cogenloop.scenarios.reading.cells.sheet import Sheet, is_remark_column, plain_name
from cogenloop.scenarios.reading.cells.stated_units import header_unit
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.reading.settings import ProfileFile

_SLIP_LIKENESS = 0.9
"""Even among columns that are skipped, one so like a key is more likely misspelt."""
_UNIT_END = re.compile(r"_(?:[kcm]?m|in|ft|[kmg]?wh?|[kcf]|(?:kg|t|l|m3|m³)_per_[sh]|k?pa|bar)$")


class Key(NamedTuple):
    """A key of an element, or one nested in it."""

    path: tuple[str, ...]
    shape: Shape

    def __str__(self) -> str:
        return ".".join(self.path)


class Content(NamedTuple):
    """What a column holds. One that is not understood stands in for its key, so that no row is said to lack it."""

    column: int
    key: Key
    unit: str | None = None
    is_understood: bool = True


def key_name(header: str) -> str:
    """`Length [m]` and `Flow (kg/s)` are spellings of `length_m` and `flow_kg_per_s`."""
    return plain_name(header.replace("/", " per "))


@cache
def dotted_keys(shape: Shape) -> dict[str, Key]:
    """The columns that a table may have, by plain name: the keys, and dotted ones for what is nested in them."""
    inner = shape.keys
    if shape.takes_profile:
        inner = shape_of(CellSettings).keys | shape_of(ProfileFile).keys | inner
    nested = {
        f"{name}_{ending}": Key((name, *key.path), key.shape)
        for name, held in inner.items()
        for ending, key in dotted_keys(held).items()
    }
    return nested | {name: Key((name,), held) for name, held in inner.items()}


def find_key(dotted: str, keys: dict[str, Key]) -> Key:
    if key := keys.get(key_name(dotted)):
        return key
    raise Unreadable(f"unknown key {quoted(dotted)}{suggest(dotted, map(str, keys.values()))}")


def mapped_columns(table: TableSettings) -> dict[str, Column]:
    """By dotted key, each with its header."""
    return {
        key: Column(column=given) if isinstance(given, str) else Column(column=given.column or key, unit=given.unit)
        for key, given in table.columns.items()
    }


def foreign_unit(header: str, key: str) -> str | None:
    """The unit that a header states, unless it is the key's own."""
    unit = header_unit(header, key)
    try:
        return unit if unit and converter(unit, key)(1.0) != 1.0 else None
    except Unreadable:
        return unit


def conversion(unit: str | None, key: str) -> Callable[[float], float]:
    return converter(unit, key) if unit else float


def contents_of(
    sheet: Sheet, table: TableSettings, keys: dict[str, Key], problems: list[Unreadable], *, has_extras: bool
) -> list[Content]:
    """The columns that the settings name, then those headed by a key. With `has_extras`, others are no fault."""
    contents = [_mapped(sheet, keys, dotted, given, problems) for dotted, given in mapped_columns(table).items()]
    named = [*table.ignore, *table.where, *([table.pairs.column] if table.pairs and table.pairs.column else [])]
    settled = {content.column for content in contents} | {sheet.find(header) for header in table.ignore}
    selecting = {sheet.find(header) for header in named}
    taken = {content.key for content in contents}
    free = {name: key for name, key in keys.items() if key not in taken}
    names = [key_name(header) for header in sheet.headers]
    for column, name in enumerate(names):
        is_blank = not name and (column == 0 or set(sheet.cells(column)) <= {""})
        if column in settled or is_blank or is_remark_column(name) or (name in keys and name not in free):
            continue
        if name in free and name in names[:column]:
            problems.append(Unreadable(f"the column {quoted(sheet.headers[column])} is repeated"))
        elif name in free:
            contents.append(Content(column, free[name]))
        elif column not in selecting:
            unused = {other: key for other, key in free.items() if other not in names}
            contents += _unknown(sheet.headers[column], column, unused, problems, has_extras)
    return contents


def _mapped(sheet: Sheet, keys: dict[str, Key], dotted: str, given: Column, problems: list[Unreadable]) -> Content:
    key, column = find_key(dotted, keys), sheet.find(given.column or dotted)
    header, name = sheet.headers[column], key.path[-1]
    conversion(given.unit, name)
    if given.unit is None and (unit := foreign_unit(header, name)):
        cause = f"the header {quoted(header)} says {unit}, which is not the unit of '{key}'"
        problems.append(Unreadable(cause, settle=_setting(key, header, unit)))
        return Content(column, key, is_understood=False)
    return Content(column, key, given.unit)


def _unknown(
    header: str, column: int, unused: dict[str, Key], problems: list[Unreadable], has_extras: bool
) -> Iterator[Content]:
    name, unknown = key_name(header), f"unknown column {quoted(header)}"
    if meant := next((other for other in unused if _differs_in_unit(name, other)), None):
        # Renaming alone would pass kilometres off as metres, and skipping would lose what the user gave.
        setting = _setting(unused[meant], header, header_unit(header, meant) or "...")
        cause = f"{unknown}: it may be '{unused[meant]}' in another unit, or one to list under 'ignore'"
        problems.append(Unreadable(cause, settle=setting))
    elif has_extras and not get_close_matches(name[:200], unused, cutoff=_SLIP_LIKENESS):
        return
    elif meant := closest(name, unused):
        problems.append(Unreadable(f"{unknown}; did you mean '{unused[meant]}'?"))
    elif name:
        problems.append(Unreadable(f"{unknown}; give its key under 'columns', or list it under 'ignore'"))
    else:
        problems.append(Unreadable(f"column {column + 1} has no header"))
    if meant:
        yield Content(column, unused[meant], is_understood=False)


def _setting(key: Key, header: str, unit: str) -> tuple[str, str]:
    return "columns", f"{{{key}: {{column: {quoted(header)}, unit: {unit}}}}}"


def _differs_in_unit(name: str, key: str) -> bool:
    """As `diameter_mm` does from `diameter_m`, and `length_m_km`, from `length_m [km]`, does from `length_m`."""
    stem = _UNIT_END.sub("", key)
    return stem != key and _UNIT_END.sub("", name) in (stem, key)
