"""A scenario in layers: the files that it extends, then its own, then overrides."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cogenloop.domain.errors import Fault, InputError, suggest
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.builtin.catalog import find_scenario
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells.text import shown
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted
from cogenloop.scenarios.yaml.binding import REFUSED
from cogenloop.scenarios.yaml.document import parse_yaml, plain_value, read_document
from cogenloop.scenarios.yaml.tables import TableReader, spelled_out
from cogenloop.scenarios.yaml.tree import Node, Origin

Assignments = Sequence[str] | Mapping[str, Any]
"""`KEY=VALUE` texts, or Python values by key."""

# A later layer that gives one of these keys removes those that it stands in place of.
_REPLACES = {
    "corners": ["modes"],
    "modes": ["corners"],
    "site": ["node", "source"],
    "node": ["site"],
    "source": ["site"],
}


def read_assignments(given: Assignments | None, flag: str, faults: list[Fault]) -> list[tuple[str, Node]]:
    """Keys and their values, which remember the flag that gave them."""
    assignments = []
    items = () if given is None else given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for item in items:
        try:
            if isinstance(given, Mapping):
                assignments.append((str(item), Node.of(given[item], Origin("override" if flag == "--set" else flag))))
                continue
            key, equals, text = (part.strip() for part in str(item).partition("="))
            if not key or not equals or not text:
                raise Unreadable("write KEY=VALUE, or KEY=null to remove a key")
            # Anything but a collection or quoted text is taken whole, so that `#`, `*` and `: ` need no care.
            origin = Origin(flag)
            node = parse_yaml(text, origin, faults) if text[0] in "[{'\"" else Node(plain_value(text), origin, text)
            assignments.append((key, node))
        except Unreadable as problem:
            faults.append(Fault(problem.cause, flag, quoted(item)))
    return assignments


class Layers:
    """Puts a scenario's tree together, and its faults on record. Tables are read once an item in them is named."""

    def __init__(self, tables: TableReader, faults: list[Fault]) -> None:
        self._tables, self._faults = tables, faults

    def read(self, path: Path, children: tuple[Path, ...] = ()) -> Node:
        """The file merged over those that it extends. Without all of them nothing more can be checked."""
        try:
            tree = read_document(path, self._faults)
            if not tree.entries:
                raise Unreadable("a scenario is a mapping with keys such as 'time' and 'units'", tree.origin.place)
        except Unreadable as problem:
            raise InputError(*self._faults, problem.fault(shown(path))) from None
        extends = tree["extends"]
        own = tree.holding({key: node for key, node in tree.entries.items() if key != "extends"})
        if extends.value is None:
            return own
        chain = (*children, path.resolve())
        try:
            if extends.text is None:
                raise Unreadable("expected one file or built-in name")
            parent = find_scenario(extends.text, path.parent)
            if parent.resolve() in chain:
                raise Unreadable(f"{shown(parent)} ends up extending itself")
            if len(chain) > limits.EXTENDS:
                raise Unreadable(f"the chain is longer than the limit of {limits.EXTENDS} files")
        except Unreadable as problem:
            raise InputError(*self._faults, replace(extends, path="extends").fault(problem.cause)) from None
        base = self.read(parent, chain)
        base.entries.pop("name", None)  # Results under the parent's name would pass for the parent's.
        return self._merged(base, own, shape_of(Scenario))

    def _merged(self, base: Node, own: Node, shape: Shape) -> Node:
        if shape.takes_table:
            if not own.items or not all(item.name for item in own.items):
                return own
            base = self._tables.expand(base, shape)
            if base.value is REFUSED:
                return base
            items, positions = list(base.items), {item.name: i for i, item in enumerate(base.items)}
            for item in own.items:
                if (position := positions.pop(item.name, None)) is None:
                    items.append(item)
                else:
                    items[position] = self._merged(items[position], item, shape.under(""))
            return own.holding(items)
        if not isinstance(own.value, dict) or (shape.takes_profile and "file" in own.entries):
            return own
        base = _opened(base, shape, own.entries)
        changed = {key: self._merged(base[key], node, shape.under(key)) for key, node in own.entries.items()}
        return own.holding(base.entries | changed)

    def overridden(self, tree: Node, overrides: Assignments) -> Node:
        for key, value in read_assignments(overrides, "--set", self._faults):
            try:
                if key.count(".") > limits.NESTING:
                    raise Unreadable(f"the key is nested deeper than the limit of {limits.NESTING} levels")
                tree = self._assigned(tree, shape_of(Scenario), key, value)
            except Unreadable as problem:
                self._faults.append(replace(value, path=key).fault(problem.cause))
        return tree

    def _assigned(self, node: Node, shape: Shape, path: str, value: Node) -> Node:
        if not path:
            return value
        node = self._tables.expand(node, shape)
        if node.value is REFUSED:
            return node
        if shape.form == "list":
            return node.holding(self._assigned_item(node.items, shape, path, value))
        # The keys of `forecast.profiles` and `uncertainty` have dots of their own.
        is_dotted = shape.item and shape.item.form in ("profile", "number")
        key, _, rest = (path, "", "") if is_dotted else path.partition(".")
        node = _opened(node, shape, {key: value})
        if node.value is not None and not isinstance(node.value, dict):
            raise Unreadable(f"there is no key {quoted(path)} inside a single value")
        inner = node.entries.get(key) or value.holding(None)
        return node.holding(node.entries | {key: self._assigned(inner, shape.under(key), rest, value)})

    def _assigned_item(self, items: list[Node], shape: Shape, path: str, value: Node) -> list[Node]:
        """An item goes by its name, or by its position from 0 if it has none. A mapping under a new name is added."""
        labels = [item.name or str(position) for position, item in enumerate(items)]
        label = max((label for label in labels if f"{path}.".startswith(f"{label}.")), key=len, default=None)
        rest = path[len(label) + 1 :] if label else ""
        if not rest and value.entries and "name" in shape.under("").keys and not (label or path).isdigit():
            value = value.holding({"name": value.holding(label or path)} | value.entries)
        if label is None:
            if value.entries and "." not in path:
                return [*items, value]
            name = path.partition(".")[0]
            hint = suggest(name, labels) or (f", only {listed(labels)}" if labels else "")
            raise Unreadable(f"there is no item {quoted(name)}{hint}")
        position = labels.index(label)
        item = self._assigned(items[position], shape.under(""), rest, value)
        return [*items[:position], *([] if item.value is None else [item]), *items[position + 1 :]]


def _opened(base: Node, shape: Shape, later: dict[str, Node]) -> Node:
    """What remains of a value, as a mapping if it can be one, when a later layer gives it these keys."""
    given = [key for key, node in later.items() if node.value is not None]
    if shape.or_profile and any(key in shape.keys for key in given) and not shape.keys.keys() & base.entries:
        return base.holding({})
    if shape.takes_profile:
        return spelled_out(base, "column")
    replaced = {other for key in given if key in shape.keys for other in _REPLACES.get(key, ())} & shape.keys.keys()
    kept = {key: node for key, node in base.entries.items() if key not in replaced}
    return base.holding(kept) if base.entries else base
