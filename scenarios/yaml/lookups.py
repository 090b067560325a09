"""Single cells of tables, named by row and column: a meter's reading, or a substation's rating."""

import math
from collections import defaultdict
from functools import cache
from pathlib import Path

from cogenloop.domain.errors import Fault, suggest
from cogenloop.scenarios.keys.table_settings import CellSettings
from cogenloop.scenarios.reading.cells.rows import read_cells
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text
from cogenloop.scenarios.reading.cells.text import locate, shown
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.reading.settings import SheetSettings
from cogenloop.scenarios.yaml.binding import REFUSED, read_model
from cogenloop.scenarios.yaml.columns import conversion, foreign_unit
from cogenloop.scenarios.yaml.tables import TITLE_ROWS
from cogenloop.scenarios.yaml.tree import Node


class _Table:
    def __init__(self, path: Path, settings: SheetSettings) -> None:
        cells = read_cells(path, settings)
        header = max(cells.rows[:TITLE_ROWS], key=lambda row: len(row.cells))
        below = [row for row in cells.rows if row.number > header.number]
        self._sheet = Sheet(header, below, cells.delimiter, settings.decimal)
        self._numbers = cache(self._sheet.numbers)
        self._positions: defaultdict[str, list[int]] = defaultdict(list)
        for position, label in enumerate(self._sheet.cells(0)):
            self._positions[as_text(label)].append(position)

    def value(self, cell: CellSettings, key: str) -> float:
        sheet, positions = self._sheet, self._positions.get(cell.row, [])
        column = sheet.find(cell.column)
        if not positions:
            raise Unreadable(f"no row begins with {quoted(cell.row)}{suggest(cell.row, self._positions)}")
        if len(positions) > 1:
            raise Unreadable(f"{len(positions)} rows begin with {quoted(cell.row)}")
        if cell.unit is None and (unit := foreign_unit(sheet.headers[column], key)):
            raise Unreadable(f"the header says {unit}, which is not the unit of '{key}'", settle=("unit", unit))
        number = self._numbers(column)[positions[0]]
        if number is None or math.isnan(number):
            cause = f"{quoted(sheet.cells(column)[positions[0]])} is not a number"
            raise Unreadable(cause, sheet.place(positions[0], column))
        return conversion(cell.unit, key)(number)


class CellReader:
    """Reads each table of one scenario once."""

    def __init__(self, faults: list[Fault]) -> None:
        self._faults = faults
        self._tables: dict[tuple[Path, SheetSettings], _Table | None] = {}

    def read(self, node: Node, key: str) -> Node:
        """The node with the cell's number for a value."""
        cell = read_model(CellSettings, node, self._faults)
        if cell is None:
            return node.holding(REFUSED)
        path = locate(cell.file, node["file"].origin.folder)
        identity = path, SheetSettings(sheet=cell.sheet, encoding=cell.encoding, decimal=cell.decimal)
        try:
            if identity not in self._tables:
                self._tables[identity] = None
                self._tables[identity] = _Table(*identity)
            table = self._tables[identity]
            return node.holding(table.value(cell, key) if table else REFUSED)
        except Unreadable as problem:
            fault = problem.fault(shown(path), lambda setting, value: f"{{file: {cell.file}, ..., {setting}: {value}}}")
            self._faults.append(fault if problem.place else node.fault(str(fault)))
            return node.holding(REFUSED)
