"""Tables in place of lists: a row for each element, a column for each key."""

import math
import re
from dataclasses import replace

from cogenloop.domain.errors import Fault, closest
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells import Cells, Row, read_cells
from cogenloop.scenarios.reading.numbers import is_number
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.reading.settings import ProfileFile, TableFile
from cogenloop.scenarios.reading.sheet import Sheet, as_text, is_remark_column, plain_name, with_units
from cogenloop.scenarios.reading.text import locate, shown
from cogenloop.scenarios.yaml.binding import REFUSED, read_model
from cogenloop.scenarios.yaml.document import parse_yaml
from cogenloop.scenarios.yaml.tree import Node, Origin

_TOTALS = ("total", "sum", "summe", "gesamt")
_TITLE_ROWS = 50
_UNIT_END = re.compile(r"_(?:[kcm]?m|in|ft|[kmg]?wh?|[kcf]|(?:kg|t|l|m3|m³)_per_[sh]|k?pa|bar)$")

_Keys = dict[str, tuple[tuple[str, ...], Shape]]


def names_table(node: Node, shape: Shape) -> bool:
    return shape.takes_table and (isinstance(node.value, str) or "file" in node.entries)


def spelled_out(node: Node, part: str) -> Node:
    """`FILE#PART` as the mapping that it abbreviates."""
    if not isinstance(node.value, str):
        return node
    file, _, rest = node.value.partition("#")
    return node.holding({"file": node.holding(file), part: node.holding(rest.strip() or None)})


class TableReader:
    """Reads the tables of one scenario, and puts their faults on record."""

    def __init__(self, faults: list[Fault]) -> None:
        self._faults = faults
        self._cell_count = 0

    def expand(self, node: Node, shape: Shape) -> Node:
        """The list that a table stands for; any other node as it is."""
        if not names_table(node, shape):
            return node
        reference = spelled_out(node, "sheet")
        table = read_model(TableFile, reference, self._faults)
        if table is None or self._cell_count > limits.YAML_VALUES:
            return node.holding(REFUSED)
        path = locate(table.file, reference["file"].origin.folder)
        origin = Origin(shown(path) + (f"#{table.sheet}" if table.sheet else ""), folder=path.parent)
        try:
            return node.holding(self._elements(read_cells(path, table), table, _dotted_keys(shape.under("")), origin))
        except Unreadable as problem:
            fault = problem.fault(origin.file, lambda key, value: f"{{file: {table.file}, {key}: {value}}}")
            self._faults.append(fault if problem.place else node.fault(str(fault)))
            return node.holding(REFUSED)

    def _elements(self, cells: Cells, table: TableFile, keys: _Keys, origin: Origin) -> list[Node]:
        self._cell_count += sum(len(row.cells) for row in cells.rows)
        if self._cell_count > limits.YAML_VALUES:
            raise Unreadable(f"the tables have more than the limit of {limits.YAML_VALUES:,} cells")
        header = max(cells.rows[:_TITLE_ROWS], key=lambda row: sum(_key_of(as_text(c)) in keys for c in row.cells))
        if not any(_key_of(as_text(cell)) in keys for cell in header.cells):
            raise Unreadable(f"no row is a header with keys such as {', '.join(list(keys)[:4])}")
        below = [row for row in cells.rows if row.number > header.number]
        if below and _holds_units(below[0], header):
            header = with_units(header, below.pop(0))
        while below and _is_footer(below[-1], header):
            below.pop()
        if not below:
            raise Unreadable("there are no rows below the header")
        sheet = Sheet(header, below, cells.delimiter, table.decimal)
        elements = [Node({}, replace(origin, place=f"row {row.number}")) for row in sheet.rows]
        for column, (path, shape, is_known) in self._columns(sheet, keys, origin).items():
            numbers = sheet.numbers(column) if shape.form in ("number", "profile") else [None] * len(elements)
            for element, cell, number in zip(elements, sheet.cells(column), numbers, strict=True):
                # "n/a" leaves a key out, but Excel's "#N/A" is a look-up that failed.
                is_missing = number is not None and math.isnan(number)
                if cell != "" and (not is_missing or as_text(cell).startswith("#")):
                    node = self._value(as_text(cell), number, shape, element.origin)
                    _put(element, path, node if is_known else node.holding(REFUSED))
        return elements

    def _columns(self, sheet: Sheet, keys: _Keys, origin: Origin) -> dict[int, tuple[tuple[str, ...], Shape, bool]]:
        """Each column's keys and shape. A misspelt column is one fault, not one more for each row that lacks it."""
        names = [_key_of(header) for header in sheet.headers]
        columns = {}
        for column, name in enumerate(names):
            place, header = f"row {sheet.header_row}", quoted(sheet.headers[column])
            if is_remark_column(name) or (not name and (column == 0 or set(sheet.cells(column)) <= {""})):
                continue
            if name in names[:column] and name:
                self._faults.append(Fault(f"the column {header} is repeated", origin.file, place))
            elif name in keys:
                columns[column] = (*keys[name], True)
            else:
                free = [key for key in keys if key not in names]
                meant = next((key for key in free if _differs_in_unit(name, key)), None) or closest(name, free)
                hint = f"did you mean '{'.'.join(keys[meant][0])}'?" if meant else "head remarks with 'note'"
                if meant and _differs_in_unit(name, meant):  # Renaming alone would pass kilometres off as metres.
                    hint = f"convert its values to the unit of '{'.'.join(keys[meant][0])}', and head it so"
                cause = f"unknown column {header}; {hint}" if name else f"column {column + 1} has no header"
                self._faults.append(Fault(cause, origin.file, place))
                if meant:
                    columns[column] = (*keys[meant], False)
        return columns

    def _value(self, text: str, number: float | None, shape: Shape, origin: Origin) -> Node:
        if number is not None:
            return Node(number, origin, text)
        if shape.form == "text" or not text.startswith(("[", "{")):
            return Node(text, origin)
        try:
            return parse_yaml(text, origin, self._faults)
        except Unreadable as problem:
            raise Unreadable(problem.cause, origin.place) from None


def _key_of(header: str) -> str:
    """`Length [m]` and `Flow (kg/s)` are spellings of `length_m` and `flow_kg_per_s`."""
    return plain_name(header.replace("/", " per "))


def _differs_in_unit(name: str, key: str) -> bool:
    """As `diameter_mm` does from `diameter_m`, and `length_m_km`, from `length_m [km]`, does from `length_m`."""
    stem = _UNIT_END.sub("", key)
    return stem != key and _UNIT_END.sub("", name) in (stem, key)


def _dotted_keys(shape: Shape) -> _Keys:
    """The columns that a table may have, by plain name: the keys, and dotted ones for what is nested in them."""
    keys: _Keys = {}
    for key, held in shape.keys.items():
        keys[key] = (key,), held
        inner = shape_of(ProfileFile) if held.form == "profile" else held
        keys |= {f"{key}_{name}": ((key, name), nested) for name, nested in inner.keys.items()}
    return keys


def _holds_units(row: Row, header: Row) -> bool:
    """Unlike an element, a row of units has neither a name nor a number."""
    names = [cell for key, cell in zip(header.cells, row.cells, strict=False) if _key_of(as_text(key)) == "name"]
    return names in ([""], ["-"]) and not any(map(is_number, row.cells))


def _is_footer(row: Row, header: Row) -> bool:
    """A sentence or a row of totals. A lone word may be an element that lacks its values."""
    first, *others = (cell for cell in row.cells if cell != "")
    if others:
        return plain_name(as_text(first)) in _TOTALS and all(map(is_number, others))
    return len(header.cells) > 1 and not as_text(first).isidentifier()


def _put(element: Node, path: tuple[str, ...], node: Node) -> None:
    key, *inner = path
    if not inner and key not in element.entries:
        element.value[key] = node
        return
    parts = (element.entries.get(key, node.holding({})), node.holding({inner[0]: node}) if inner else node)
    first, second = (spelled_out(part, "column") for part in parts)
    if not isinstance(first.value, dict) or not isinstance(second.value, dict):
        raise Unreadable(f"'{key}' is given both as one value and by its parts", node.origin.place)
    element.value[key] = node.holding(first.value | second.value)
