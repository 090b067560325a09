"""From a CSV, xlsx or Parquet file, or a DataFrame, to rows of cells."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cogenloop.domain.errors import suggest
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells.delimiter import SPACES, sniff_delimiter, split_at_spaces
from cogenloop.scenarios.reading.cells.text import decode, read_bytes, tidy
from cogenloop.scenarios.reading.problem import Choice, Unreadable, listed, quoted
from cogenloop.scenarios.reading.settings import SheetSettings

Cell = str | float
"""Text, or a number that the file stored as one. An empty cell is empty text."""

_SNIFFED_ROWS = 200
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """A row ends at its last cell that is not empty."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Cells:
    """The rows that hold anything, numbered as an editor shows them."""

    rows: list[Row]
    delimiter: str | None = None


def read_cells(path: Path, settings: SheetSettings) -> Cells:
    """The content decides the format, since exports often carry the wrong extension."""
    data = read_bytes(path, limits.DATA_BYTES)
    if data.startswith(_OLD_EXCEL_MARK):
        raise Unreadable("this is an old or password-protected Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, settings.sheet)
    if data.startswith(b"PAR1"):
        return _from_parquet(data)
    return _from_text(decode(data, settings.encoding))


def frame_cells(frame: pd.DataFrame) -> Cells:
    """An index that has a name or holds more than row numbers becomes the first column."""
    header = [".".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    columns = [frame.iloc[:, position] for position in range(len(header))]
    if isinstance(index, pd.TimedeltaIndex):
        header, columns = ["time_s", *header], [index.total_seconds(), *columns]
    elif index.name not in header and (index.name or not pd.api.types.is_integer_dtype(index)):
        header, columns = [str(index.name or "time"), *header], [index, *columns]
    return Cells(_kept(enumerate(([*map(_cell, row)] for row in (header, *zip(*columns, strict=True))), 1)))


def _kept(rows: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    kept, count = [], 0
    for number, cells in rows:
        count += len(cells) + 1
        if count > limits.CELLS:
            raise Unreadable(f"the file has more than the limit of {limits.CELLS:,} cells")
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append(Row(number, cells))
    if not kept:
        raise Unreadable("the file is empty")
    return kept


def _from_text(text: str) -> Cells:
    if declared := re.match(r'"?sep=([^"\n])"?.*', text):
        delimiter, text = declared[1], text[declared.end() :]
    elif spaced := split_at_spaces(text):
        return Cells(_kept((number, [*cells]) for number, cells in enumerate(spaced, 1)), SPACES)
    else:
        delimiter = sniff_delimiter(text)
    return Cells(_kept(_split(text, delimiter)), delimiter)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and text.count('"') % 2:
                raise Unreadable("a quotation mark is never closed", f"row {number}")
            yield number, [cell.strip() for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        raise Unreadable(f"this is not a CSV file: {error}", f"row {number}") from None


def _from_workbook(data: bytes, name: str | None) -> Cells:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_unpacked(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # They concern styles and other things that are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            title = _pick_sheet(book, name)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title]
            return Cells(_kept(_workbook_rows(book[title], formulas)))
    except Unreadable:
        raise
    except Exception as error:  # A damaged workbook raises whatever its XML or zip layer happens to.
        raise Unreadable(f"this is not a readable xlsx workbook: {quoted(error)}") from None


def _pick_sheet(book: Any, name: str | None) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if name is not None:
        if matching := [title for title in titles if title.strip().casefold() == name.casefold()]:
            return matching[0]
        raise Unreadable(f"there is no sheet {quoted(name)}{suggest(name, titles) or ', only ' + listed(titles)}")
    tables = [title for title in titles if book[title].sheet_state == "visible" and _holds_table(book[title])]
    if len(tables) > 1:
        choice = Choice("sheet", tables[0], "that is the one")
        raise Unreadable(f"the workbook has several sheets: {listed(tables)}", choices=[choice])
    return (tables or titles)[0]


def _holds_table(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=_SNIFFED_ROWS, values_only=True)
    return len([row for row in rows if len(row) - row.count(None) > 1]) > 1


def _workbook_rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    """A formula that was never calculated stays as its text, so that it cannot pass for an empty cell."""
    values.reset_dimensions()  # Some programs state a wrong size.
    formulas.reset_dimensions()
    for number, (row, written) in enumerate(zip(values.iter_rows(), formulas.values, strict=True), 1):
        pairs = zip(row, written, strict=True)
        yield (
            number,
            [_cell(text if cell.value is None and cell.data_type == "n" else cell.value) for cell, text in pairs],
        )


def _from_parquet(data: bytes) -> Cells:
    import pyarrow.parquet  # Slow to import, and seldom needed.

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        size = file.metadata
        if size.num_rows * size.num_columns > limits.CELLS:
            raise Unreadable(f"the file has more than the limit of {limits.CELLS:,} cells")
        _check_unpacked(sum(size.row_group(group).total_byte_size for group in range(size.num_row_groups)))
        frame = file.read().to_pandas()
    except Unreadable:
        raise
    except Exception as error:  # Damaged metadata raises from Arrow, JSON or pandas alike.
        raise Unreadable(f"this is not a readable Parquet file: {quoted(error)}") from None
    return frame_cells(frame)


def _check_unpacked(size_bytes: int) -> None:
    if size_bytes > limits.DATA_BYTES:
        raise Unreadable(f"the file unpacks to more than the limit of {limits.DATA_BYTES / 1e6:g} MB")


def _cell(value: object) -> Cell:
    """Dates become text, so that one parser serves every format."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    match value:
        case bool():
            return str(value)
        case Real():
            return "" if math.isnan(value) else float(value)
        case datetime(tzinfo=None, microsecond=1000 | 999_000):  # Excel's fractions of a day miss by a millisecond.
            return (value + timedelta(milliseconds=1)).replace(microsecond=0).isoformat()
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return tidy(str(value)).strip()
