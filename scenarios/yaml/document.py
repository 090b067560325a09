"""YAML as a tree, with the plain meaning of every value.

The tree is built from the parser's events: PyYAML's own constructor would read `no` as false and `12:00` as 720,
keep only the last of a repeated key, and expand aliases without limit.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from cogenloop.domain.errors import Fault
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells.text import decode, read_bytes, shown
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.yaml.tree import Node, Origin

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[+-]?\d{1,30}", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq"))}


def read_document(path: Path, faults: list[Fault]) -> Node:
    text = decode(read_bytes(path, limits.YAML_BYTES))
    return parse_yaml(text, Origin(shown(path), folder=path.parent), faults, numbered=True)


def parse_yaml(text: str, origin: Origin, faults: list[Fault], *, numbered: bool = False) -> Node:
    """The tree of a text. Its nodes keep the origin's place, unless the lines are `numbered`."""
    try:
        return _Builder(yaml.parse(text, _PARSER), origin, faults, numbered).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        begun = f" in what begins on line {error.context_mark.line + 1}" if error.context_mark and numbered else ""
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = "; indent with spaces, not tabs" if has_tab else ""
        raise Unreadable(f"this is not valid YAML: {error.problem}{begun}{hint}", f"line {line + 1}") from None
    except (yaml.YAMLError, UnicodeError):
        raise Unreadable("this is not valid YAML: it holds a control character") from None


def plain_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else text


class _Builder:
    def __init__(self, events: Iterator[Any], origin: Origin, faults: list[Fault], numbered: bool) -> None:
        self._events, self._origin, self._faults, self._numbered = events, origin, faults, numbered
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._count = self._deepest = 0

    def document(self) -> Node:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        documents = (self._node(next(self._events), 0) for _ in starts)
        first, *others = [document for document in documents if document.value is not None] or [
            Node(None, self._origin)
        ]
        if others:
            raise Unreadable("a second document begins here; a file holds one scenario", others[0].origin.place)
        return first

    def _node(self, event: Any, depth: int) -> Node:
        origin = replace(self._origin, place=f"line {event.start_mark.line + 1}") if self._numbered else self._origin
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"no anchor {quoted(event.anchor)} is complete before this alias; put text with * in quotes"
                raise Unreadable(cause, origin.place)
            node, count, height = self._anchors[event.anchor]
            self._grow(count, depth + height, origin)
            return node
        if event.tag not in _PLAIN_TAGS:
            raise Unreadable(f"the tag {quoted(event.tag)} is not allowed; a scenario holds only data", origin.place)
        count_before, deepest_before, self._deepest = self._count, self._deepest, depth
        self._grow(1, depth, origin)
        if isinstance(event, yaml.MappingStartEvent):
            node = Node(self._entries(depth + 1), origin)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(list(self._children(depth + 1)), origin)
        else:
            is_text = event.style or (event.tag or "").endswith("str")
            node = Node(event.value if is_text else plain_value(event.value), origin, event.value)
        if event.anchor:
            self._anchors[event.anchor] = node, self._count - count_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _grow(self, count: int, depth: int, origin: Origin) -> None:
        self._count, self._deepest = self._count + count, max(self._deepest, depth)
        if depth > limits.NESTING:
            raise Unreadable(f"values are nested deeper than the limit of {limits.NESTING} levels", origin.place)
        if self._count > limits.YAML_VALUES:
            cause = f"there are more than the limit of {limits.YAML_VALUES:,} values, counting those of aliases"
            raise Unreadable(cause, origin.place)

    def _children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth)

    def _entries(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        children = self._children(depth)
        for key in children:
            value, name = next(children), key.spelling
            if name is None:
                raise Unreadable("a key must be a single word, not a list or mapping", key.origin.place)
            if name == "<<" and all(source.entries for source in value.items or [value]):
                for source in value.items or [value]:
                    merged = source.entries | merged
            elif name in entries:
                self._faults.append(key.fault(f"the key {quoted(name)} is repeated from {entries[name].origin.place}"))
            else:
                entries[name] = replace(value, origin=key.origin)
        return merged | entries
