"""Tables in place of lists: a row for each element, a column for each key."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from cogenloop.domain.errors import CogenloopWarning, Fault
from cogenloop.scenarios.keys.shapes import Shape
from cogenloop.scenarios.keys.table_settings import TableSettings
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells.numbers import is_error_value, is_number
from cogenloop.scenarios.reading.cells.rows import Cells, Row, read_cells
from cogenloop.scenarios.reading.cells.sheet import Sheet, as_text, matching, plain_name, with_units
from cogenloop.scenarios.reading.cells.text import locate, shown
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted
from cogenloop.scenarios.yaml.binding import REFUSED, read_model
from cogenloop.scenarios.yaml.columns import (
    Content,
    contents_of,
    conversion,
    dotted_keys,
    find_key,
    key_name,
    mapped_columns,
)
from cogenloop.scenarios.yaml.document import parse_yaml
from cogenloop.scenarios.yaml.geojson import is_geojson, read_features
from cogenloop.scenarios.yaml.pairs import paired
from cogenloop.scenarios.yaml.projections import ToDegrees
from cogenloop.scenarios.yaml.tree import Node, Origin

TITLE_ROWS = 50
_TOTALS = ("total", "sum", "summe", "gesamt")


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
        self.coordinates_in: dict[str, str] = {}
        """The unit of the positions in each GeoJSON file that was read."""
        self.to_degrees: ToDegrees | None = None
        """The conversion of the first file whose positions needed one."""

    def expand(self, node: Node, shape: Shape) -> Node:
        """The list that a table stands for; any other node as it is."""
        if not names_table(node, shape):
            return node
        reference, element = spelled_out(node, "sheet"), shape.under("")
        table = read_model(TableSettings, reference, self._faults)
        if table is None or self._cell_count > limits.YAML_VALUES:
            return node.holding(REFUSED)
        path = locate(table.file, reference["file"].origin.folder)
        origin = Origin(shown(path) + (f"#{table.sheet}" if table.sheet else ""), folder=path.parent)
        try:
            defaults = Node({}, origin)
            for dotted, value in reference["defaults"].entries.items():
                _put(defaults, find_key(dotted, dotted_keys(element)).path, value)
            return node.holding([_completed(row, defaults) for row in self._elements(path, table, element, origin)])
        except Unreadable as problem:
            fault = _fault(problem, table, origin)
            self._faults.append(fault if problem.place else node.fault(str(fault)))
            return node.holding(REFUSED)

    def _elements(self, path: Path, table: TableSettings, shape: Shape, origin: Origin) -> list[Node]:
        features = None
        if is_geojson(path):
            features = read_features(path, table, _named_headers(table), lines="from" in shape.keys)
            if features.note and origin.file not in self.coordinates_in:
                warnings.warn(str(Fault(features.note, origin.file)), CogenloopWarning, stacklevel=2)
            self.to_degrees = self.to_degrees or features.to_degrees
            self.coordinates_in[origin.file] = features.coordinates_in
            sheet = Sheet(features.header, features.rows, None, table.decimal)
        else:
            sheet = _sheet(read_cells(path, table), table, shape)
        _select(sheet, table)
        problems: list[Unreadable] = []
        contents = contents_of(sheet, table, dotted_keys(shape), problems, has_extras=bool(table.columns or features))
        header_place = "properties" if features else f"row {sheet.header_row}"
        self._faults += [replace(_fault(problem, table, origin), place=header_place) for problem in problems]
        self._cell_count += len(sheet.rows) * len(contents)
        if self._cell_count > limits.YAML_VALUES:
            raise Unreadable(f"the tables have more than the limit of {limits.YAML_VALUES:,} cells")

        elements = [
            Node({}, replace(origin, place=f"{'feature' if features else 'row'} {row.number}")) for row in sheet.rows
        ]
        for content in contents:
            for element, value in self._values(sheet, content, elements):
                _put(element, content.key.path, value if content.is_understood else value.holding(REFUSED))
        for element, row in zip(elements, sheet.rows, strict=True):
            for key, given in features.geometry[row.number].items() if features else ():
                if key in shape.keys:
                    element.entries.setdefault(key, element.holding(given))
        if table.pairs is None:
            return elements
        sides = [*map(as_text, sheet.cells(sheet.find(table.pairs.column)))] if table.pairs.column else None
        return paired(elements, sides, table.pairs, shape)

    def _values(self, sheet: Sheet, content: Content, elements: list[Node]) -> Iterator[tuple[Node, Node]]:
        """Each element whose cell in the column gives a value, with that value in the key's unit."""
        shape, convert = content.key.shape, conversion(content.unit, content.key.path[-1])
        is_numeric = shape.form == "number" or shape.takes_profile
        numbers = sheet.numbers(content.column) if is_numeric else [None] * len(elements)
        for element, cell, number in zip(elements, sheet.cells(content.column), numbers, strict=True):
            text, origin = as_text(cell), element.origin
            # "n/a" leaves a key out, but a spreadsheet's "#N/A" is a formula that failed.
            if text == "" or (number is not None and math.isnan(number) and not is_error_value(text)):
                continue
            if is_numeric and is_error_value(text):
                yield element, Node(text, origin)
            elif number is not None:
                yield element, Node(convert(number), origin, text)
            elif content.unit and shape.takes_profile:
                reference = Node({"profile": self._parsed(text, shape, origin)}, origin)
                _put(reference, ("profile", "unit"), Node(content.unit, origin))
                yield element, reference["profile"]
            else:
                yield element, self._parsed(text, shape, origin)

    def _parsed(self, text: str, shape: Shape, origin: Origin) -> Node:
        if shape.form == "text" or not text.startswith(("[", "{")):
            return Node(text, origin)
        try:
            return parse_yaml(text, origin, self._faults)
        except Unreadable as problem:
            raise Unreadable(problem.cause, origin.place) from None


def _fault(problem: Unreadable, table: TableSettings, origin: Origin) -> Fault:
    """Advice that replaced the table's other settings would lose their units and filters."""
    if table.model_fields_set - {"file", "sheet"} or table.sheet:
        return problem.fault(origin.file, lambda key, value: f"{{{key}: {value}}} beside the table's other settings")
    return problem.fault(origin.file, lambda key, value: f"{{file: {table.file}, {key}: {value}}}")


def _named_headers(table: TableSettings) -> list[str]:
    mapped = [given.column or key for key, given in mapped_columns(table).items()]
    return [*mapped, *table.where, *table.ignore, *([table.pairs.column] if table.pairs and table.pairs.column else [])]


def _sheet(cells: Cells, table: TableSettings, shape: Shape) -> Sheet:
    """The header is the row with the most keys, or headers that the settings name."""
    keys, mapped = dotted_keys(shape), {key: given.column or key for key, given in mapped_columns(table).items()}

    def known(row: Row) -> int:
        texts = [*map(as_text, row.cells)]
        return sum(key_name(text) in keys for text in texts) + sum(bool(matching(h, texts)) for h in mapped.values())

    header = max(cells.rows[:TITLE_ROWS], key=known)
    if not known(header):
        wanted = f"the columns {listed([*mapped.values()])}" if mapped else f"keys such as {listed([*shape.keys][:4])}"
        raise Unreadable(f"no row is a header with {wanted}", settle=None if mapped else ("columns", "{name: ...}"))
    below = [row for row in cells.rows if row.number > header.number]
    if below and _holds_units(below[0], header, mapped.get("name", "name")):
        header = with_units(header, below.pop(0))
    while below and _is_footer(below[-1], header):
        below.pop()
    sheet = Sheet(header, below, cells.delimiter, table.decimal)
    if not sheet.rows:
        raise Unreadable("there are no rows below the header")
    return sheet


def _holds_units(row: Row, header: Row, name_header: str) -> bool:
    """Unlike an element, a row of units has neither a name nor a number."""
    columns = matching(name_header, [*map(as_text, header.cells)])
    names = [*map(row.at, columns)]
    return names in ([""], ["-"]) and not any(map(is_number, row.cells))


def _is_footer(row: Row, header: Row) -> bool:
    """A sentence or a row of totals. A lone word may be an element that lacks its values."""
    first, *others = (cell for cell in row.cells if cell != "")
    if others:
        return plain_name(as_text(first)) in _TOTALS and all(map(is_number, others))
    return len(header.cells) > 1 and not as_text(first).isidentifier()


def _select(sheet: Sheet, table: TableSettings) -> None:
    for header, given in table.where.items():
        values = [given] if isinstance(given, str) else list(given)
        wanted, texts = {value.casefold() for value in values}, [*map(as_text, sheet.cells(sheet.find(header)))]
        sheet.rows = [row for row, text in zip(sheet.rows, texts, strict=True) if text.casefold() in wanted]
        if not sheet.rows:
            raise Unreadable(f"no row has {listed(values)} under {quoted(header)}, only {listed(sorted(set(texts)))}")


def _put(element: Node, path: tuple[str, ...], node: Node) -> None:
    key, *inner = path
    if inner:
        part, node = node, node.holding({})
        _put(node, tuple(inner), part)
    element.value[key] = _joined(element[key], node, key) if key in element.entries else node


def _joined(first: Node, second: Node, key: str) -> Node:
    first, second = spelled_out(first, "column"), spelled_out(second, "column")
    if not isinstance(first.value, dict) or not isinstance(second.value, dict):
        raise Unreadable(f"'{key}' is given both as one value and by its parts", second.origin.place)
    entries = {name: node for name, node in first.entries.items() if node.value is not None}
    for name, node in second.entries.items():
        if node.value is not None:
            entries[name] = _joined(entries[name], node, name) if name in entries else node
    return second.holding(entries)


def _completed(element: Node, defaults: Node, name: str | None = None) -> Node:
    """The element with the defaults for what it lacks, also within its mappings."""
    name, entries = name or element.name or "", dict(element.entries)
    for key, default in defaults.entries.items():
        if key not in entries:
            entries[key] = _named(default, name)
        elif entries[key].entries and default.entries:
            entries[key] = _completed(entries[key], default, name)
    return element.holding(entries)


def _named(node: Node, name: str) -> Node:
    value: Any = node.value
    if isinstance(value, dict):
        return node.holding({key: _named(item, name) for key, item in value.items()})
    return node.holding(value.replace("{name}", name)) if isinstance(value, str) else node
