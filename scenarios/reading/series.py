"""A file with a row for each time, as columns that can become profiles."""

from cogenloop.domain.errors import suggest
from cogenloop.scenarios.reading.cells.remarks import Remarks
from cogenloop.scenarios.reading.cells.rows import Cells
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text, matching
from cogenloop.scenarios.reading.cells.stated_units import is_unit
from cogenloop.scenarios.reading.cells.words import words
from cogenloop.scenarios.reading.column import Column
from cogenloop.scenarios.reading.problem import Choice, Unreadable, listed, quoted
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.shapes.epw import epw_table, is_epw
from cogenloop.scenarios.reading.shapes.layout import find_layout
from cogenloop.scenarios.reading.shapes.long_form import filtered, holds_values, is_value_header, pivoted
from cogenloop.scenarios.reading.shapes.timed_rows import TimedRows
from cogenloop.scenarios.reading.time.steps import Purpose
from cogenloop.scenarios.reading.time.time_columns import find_time_columns


class SeriesFile:
    """The columns of values, after any filter and pivot."""

    def __init__(self, cells: Cells, settings: SeriesSettings, purpose: Purpose = "profile", file: str = "") -> None:
        layout = find_layout((epw_table(cells) if is_epw(cells) else cells).rows, settings.headers)
        sheet = Sheet(layout.header, layout.rows, cells.delimiter, settings.decimal)
        if not sheet.rows:
            raise Unreadable("there are no rows below the header")
        time_columns = find_time_columns(sheet, settings.time_column)
        remarks = Remarks(layout.remarks, sheet.headers)
        sheet, tags = filtered(sheet, settings.where) if settings.where else (sheet, {})
        by = [sheet.find(name.strip()) for name in settings.pivot.split(";")] if settings.pivot else []
        self._sheet = sheet
        self.parts: list[TimedRows] = []
        self.columns: list[Column] = []
        for tag, part in pivoted(sheet, by).items() if by else [("", sheet)]:
            own = {column: as_text(part.cells(column)[0]) for column in by}
            self.parts.append(TimedRows(part, time_columns, remarks, settings, purpose, tags | own, file))
            self.columns += _columns(self.parts[-1], tag)

    def find(self, name: str | None) -> Column:
        """By its name, or after a pivot by its tag. The only column of values needs no name."""
        names = [column.name for column in self.columns]
        if name is None:
            numeric = self.columns
            if len(numeric) > 1:
                numeric = [column for column in numeric if holds_values(column.rows.sheet, column.index)]
            if len(numeric) != 1:
                choices = [Choice("column", column.name, f"you mean {quoted(column.name)}") for column in numeric[:2]]
                raise Unreadable(f"name a column; the file has {listed(names) or 'only times'}", choices=choices)
            return numeric[0]
        found = matching(name, names) or matching(name, [column.tag for column in self.columns])
        if len(found) > 1:
            fitting = listed([names[position] for position in found])
            raise Unreadable(f"several columns fit {quoted(name)}: {fitting}", f"row {self._sheet.header_row}")
        if found:
            return self.columns[found[0]]
        if len(self.parts) == 1 and (others := matching(name, self._sheet.headers)):
            return Column(self._sheet.headers[others[0]], "", self.parts[0], others[0])
        hint = suggest(name, names) or f", only {listed(names) or 'times'}"
        raise Unreadable(f"there is no column {quoted(name)}{hint}")


def _columns(rows: TimedRows, tag: str) -> list[Column]:
    """Those of a tag are named `TAG.HEADER`, or `TAG` where the header says no more than "value"."""
    sheet = rows.sheet
    of_units = [column for column in rows.other_columns if _holds_units(sheet, column)]
    indices = [column for column in rows.other_columns if column not in of_units]
    if tag:
        indices = [column for column in indices if holds_values(sheet, column)]
        indices = [column for column in indices if is_value_header(sheet.headers[column])] or indices
    columns = []
    for index in indices:
        header = sheet.headers[index]
        name = header if not tag else tag if len(indices) == 1 and is_value_header(header) else f"{tag}.{header}"
        units = index + 1 if index + 1 in of_units else of_units[0] if len(of_units) == 1 else None
        columns.append(Column(name, tag, rows, index, units))
    return columns


def _holds_units(sheet: Sheet, column: int) -> bool:
    """One letter may be a flag, as K or F, unless the header calls it a unit."""
    first = as_text(sheet.rows[0].at(column))
    is_headed = bool({"unit", "units", "uom", "einheit"} & set(words(sheet.headers[column])[-1:]))
    if is_unit(first):
        return is_headed or len(first) > 1
    return is_headed and not holds_values(sheet, column) and len(set(sheet.cells(column))) == 1
