"""The JSON files of pandapower and pandapipes, as plain tables. Their own loaders import what a file names."""

import json
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from cogenloop.scenarios.importers.draft import Draft
from cogenloop.scenarios.reading.problem import Unreadable, quoted


@dataclass(frozen=True)
class Record:
    """A row of one of the net's tables."""

    table: str
    index: str
    cells: dict[str, Any]

    @property
    def name(self) -> str:
        """The row's own name, in characters that need no quotes in a key or a spreadsheet; else table and index."""
        own = re.sub(r"\W+", "_", str(self.cells.get("name") or "")).strip("_")[:60]
        return own if own[:1].isalpha() else re.sub(r"\W+", "_", self.table + self.index)

    @property
    def in_service(self) -> bool:
        return self.cells.get("in_service") not in (False, 0)

    def optional(self, column: str) -> float | None:
        value = self.cells.get(column)
        if value is not None and not isinstance(value, int | float):
            raise self.problem(f"{quoted(value)} in '{column}' is not a number")
        return None if value is None or math.isnan(value) else float(value)

    def number(self, column: str, default: float | None = None) -> float:
        for value in (self.optional(column), default):
            if value is not None:
                return value
        raise self.problem(f"there is no '{column}'")

    def key(self, column: str) -> str:
        """The index of the row that a column refers to."""
        return f"{self.number(column):.0f}"

    def problem(self, cause: str) -> Unreadable:
        return Unreadable(cause, f"{self.table} {self.index}")


class Net:
    """A net's tables and single values."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._content = content

    def has(self, table: str) -> bool:
        return isinstance(entry := self._content.get(table), dict) and entry.get("_class") == "DataFrame"

    def values(self, key: str | None = None) -> Record:
        """The net's own single values, or those of an object in it."""
        content = self._content if key is None else _unwrapped(self._content.get(key))
        cells = content if isinstance(content, dict) else {}
        wanted = ("sn_mva", "f_hz", "is_gas", "ambient_temperature")
        return Record(key or "net", "", {name: _unwrapped(cells.get(name)) for name in wanted})

    def rows(self, table: str) -> list[Record]:
        if not self.has(table):
            return []
        frame = _unwrapped(self._content[table])
        try:
            if "columns" not in frame:  # Old files store one mapping for each column.
                indices = list(next(iter(frame.values()), ()))
                frame = {"columns": frame, "index": indices, "data": [[c[i] for c in frame.values()] for i in indices]}
            rows = zip(frame["index"], frame["data"], strict=True)
            return [Record(table, str(index), dict(zip(frame["columns"], row, strict=True))) for index, row in rows]
        except (AttributeError, LookupError, TypeError, ValueError):
            raise Unreadable("this table is damaged", table) from None

    def active(self, table: str, draft: Draft) -> list[Record]:
        rows = self.rows(table)
        draft.note(f"Dropped rows of '{table}' that are out of service", sum(not row.in_service for row in rows))
        return [row for row in rows if row.in_service]

    def note_others(self, read: Collection[str], draft: Draft) -> None:
        for table in self._content:
            if table not in read and not table.startswith(("res_", "_")) and not table.endswith("geodata"):
                draft.note(f"Dropped the rows of {quoted(table)}", self.rows(table))


def parse_net(text: str) -> Net:
    content = _unwrapped(_parsed(text))
    net = Net(content if isinstance(content, dict) else {})
    if not (net.has("bus") or net.has("junction")):
        raise Unreadable("this JSON is not a network as to_json of pandapower or pandapipes writes it")
    return net


def unique_names(rows: list[Record]) -> dict[str, str]:
    """Names by index, for buses and junctions: their own if no two are alike."""
    names = {row.index: row.name for row in rows}
    if len(set(names.values())) == len(names):
        return names
    return {row.index: Record(row.table, row.index, {}).name for row in rows}


def _unwrapped(value: Any) -> Any:
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
        return _parsed(value) if isinstance(value, str) else value
    return value


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise Unreadable(f"this is not valid JSON: {error.msg}", f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise Unreadable("the JSON is nested too deeply, or holds an endless number") from None
