"""Cells under a header: columns by name, and their numbers."""

import copy
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Self

from cogenloop.domain.errors import suggest
from cogenloop.scenarios.reading.cells.delimiter import SPACES
from cogenloop.scenarios.reading.cells.numbers import DecimalMark, marks_shown, parse_number
from cogenloop.scenarios.reading.cells.rows import Cell, Row
from cogenloop.scenarios.reading.problem import Choice, Unreadable, UnreadableRows, listed, quoted

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}


def plain_name(header: str) -> str:
    """A header without regard to letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def bare_name(header: str) -> str:
    """The plain name before any unit in brackets."""
    return plain_name(header.partition("[")[0] if "[" in header else header.partition("(")[0])


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_remark_column(header: str) -> bool:
    return plain_name(header) in _REMARKS


def with_units(names: Row, units: Row) -> Row:
    """One header from a row of names and the row of units below it."""
    headers: list[Cell] = []
    for name, cell in zip_longest(names.cells, units.cells, fillvalue=""):
        unit = as_text(cell).strip("[]() -")
        is_said = not unit or plain_name(as_text(name)).endswith("_" + plain_name(unit.replace("/", " per ")))
        headers.append(name if is_said else f"{as_text(name)} [{unit}]")
    return Row(names.number, headers)


def matching(name: str, headers: Sequence[str]) -> list[int]:
    """The positions of the headers that fit the name best."""
    plain = plain_name(name)
    for spell, wanted in ((str, name), (plain_name, plain), (bare_name, plain)):
        if found := [position for position, header in enumerate(headers) if wanted and spell(header) == wanted]:
            return found
    return []


class Sheet:
    """The rows below a header. Rows that begin with `#`, or repeat the header, are left out."""

    def __init__(self, header: Row, rows: Iterable[Row], delimiter: str | None, decimal: DecimalMark | None) -> None:
        self.headers = [" ".join(as_text(cell).split()) for cell in header.cells]
        self.header_row = header.number
        self.rows = [row for row in rows if row.cells != header.cells and not is_comment(row)]
        self._delimiter, self._decimal = delimiter, decimal
        self._whole: Sheet | None = None
        for row in self.rows:
            if delimiter == SPACES and len(row.cells) != len(self.headers):
                cause = (
                    f"spaces set {len(row.cells)} cells apart under {len(self.headers)} headers; "
                    "write '-' in empty cells, and quotation marks around names with spaces"
                )
                raise Unreadable(cause, f"row {row.number}")
            if len(row.cells) > len(self.headers) and delimiter:
                hint = "; a number with a comma in it needs quotation marks" if delimiter == "," else ""
                cause = f"there are {len(row.cells)} cells under {len(self.headers)} headers{hint}"
                raise Unreadable(cause, f"row {row.number}")

    def part(self, rows: list[Row]) -> Self:
        """Some of its rows. The others still help to tell the decimal mark."""
        part = copy.copy(self)
        part.rows, part._whole = rows, self._whole or self
        return part

    def find(self, name: str) -> int:
        found = matching(name, self.headers)
        if not found:
            named = [header for header in self.headers if header]
            raise Unreadable(f"there is no column {quoted(name)}{suggest(name, named) or ', only ' + listed(named)}")
        if len(found) > 1:
            fitting = listed([self.headers[position] for position in found])
            raise Unreadable(f"several columns fit {quoted(name)}: {fitting}", f"row {self.header_row}")
        return found[0]

    def cells(self, column: int) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def place(self, position: int, column: int) -> str:
        return f"row {self.rows[position].number}, column {quoted(self.headers[column] or column + 1)}"

    def refusal(self, positions: list[int], column: int, verdict: str) -> UnreadableRows:
        """Of the cells that give their rows no time."""
        cells = self.cells(column)
        return UnreadableRows(
            {row: Unreadable(f"{quoted(as_text(cells[row]))} {verdict}", self.place(row, column)) for row in positions}
        )

    def numbers(self, column: int) -> list[float | None]:
        """NaN for a missing value, and None for a cell that is no number."""
        cells = self.cells(column)
        distinct = list(dict.fromkeys(cells))
        mark = self._decimal or self._mark_of(column, distinct)
        parsed = {cell: parse_number(cell, mark) for cell in distinct}
        return [parsed[cell] for cell in cells]

    def _mark_of(self, column: int, cells: list[Cell]) -> DecimalMark:
        """The column's own numbers decide; else those of the whole file; else a comma-separated file has points."""
        shown = marks_shown(cells)
        if "." in shown and "," in shown:
            place = self.place(self.cells(column).index(shown[","]), column)
            raise Unreadable(f"{quoted(shown[','])} has a decimal comma, but {quoted(shown['.'])} has a point", place)
        if "," in shown:
            return ","
        if "." in shown or "?" not in shown:
            return "."
        marks = (self._whole or self)._marks
        if len(marks) == 1:
            return marks[0]
        if not marks and self._delimiter in (",", None) and "." in shown["?"]:
            return "."
        cause = f"{quoted(shown['?'])} may have a decimal mark or a thousands separator"
        own, other = ("point", "comma") if "." in shown["?"] else ("comma", "point")
        choices = [Choice("decimal", own, "it has decimals"), Choice("decimal", other, "it has thousands")]
        raise Unreadable(cause, self.place(self.cells(column).index(shown["?"]), column), choices=choices)

    @cached_property
    def _marks(self) -> list[DecimalMark]:
        shown = marks_shown({cell for row in self.rows for cell in row.cells})
        marks: tuple[DecimalMark, ...] = (".", ",")
        return [mark for mark in marks if mark in shown]


def is_comment(row: Row) -> bool:
    """`#1` may be a name, and `#N/A` is Excel's missing value."""
    first = as_text(row.cells[0])
    return first.startswith("# ") or (first.startswith("#") and len(row.cells) == 1)
