"""From a tree to a pydantic model, with each complaint as a sentence at the place where the value was written."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import ValidationError

from cogenloop.domain.errors import Fault, closest, suggest
from cogenloop.domain.fields import Section
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.reading.problem import quoted
from cogenloop.scenarios.yaml.tree import Node

M = TypeVar("M", bound=Section)

Resolve = Callable[[Node, Shape, str], Node]
"""Given a node, its shape and its key, gives what the node stands for, such as the table that it names."""

REFUSED = object()
"""The value of a node whose fault is on record, so that nothing more is said about it."""

_EXPECTED = {
    "float": "a number", "finite": "a finite number", "int": "a whole number", "bool": "true or false",
    "string": "text", "tuple": "a list", "model": "a mapping of keys", "dict": "a mapping of keys",
}  # fmt: skip
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def conform(node: Node, shape: Shape, faults: list[Fault], resolve: Resolve | None = None, key: str = "") -> Node:
    """The tree with paths on its nodes, names as text, and neither unknown nor empty keys."""
    node = resolve(node, shape, key) if resolve else node

    def child(item: Node, label: str, shape: Shape) -> Node:
        return conform(replace(item, path=node.path_to(label)), shape, faults, resolve, label)

    if shape.form == "list" and shape.under("").form == "text" and node.text is not None:
        node = node.holding([node])  # One name needs no brackets.
    if shape.form == "list" and node.items:
        return node.holding([child(item, item.name or str(i), shape.under("")) for i, item in enumerate(node.items)])
    if shape.form in ("section", "mapping") and node.entries:
        if "kind" in shape.keys and (kind := node.get("kind", str)):
            kind = kind.strip().lower()
            node, shape = (
                node.holding(node.entries | {"kind": node["kind"].holding(kind)}),
                shape.kinds.get(kind, shape),
            )
        entries = _known_entries(node, shape, faults) if shape.form == "section" else node.entries
        given = {key: item for key, item in entries.items() if item.value is not None}
        return node.holding({key: child(item, key, shape.under(key)) for key, item in given.items()})
    if shape.form == "text" and node.text is not None:
        return node.holding(node.text.strip())
    if shape.form == "number" and isinstance(node.value, bool):
        return node.holding(node.text)
    if (shape.form == "number" or shape.or_profile) and isinstance(node.value, str):
        with suppress(ValueError):  # The models take a number in quotation marks, so the checks must see it too.
            return replace(node, value=float(node.value), spelling=node.value)
    return node


def _known_entries(node: Node, shape: Shape, faults: list[Fault]) -> dict[str, Node]:
    known = {key: item for key, item in node.entries.items() if key in shape.keys}
    for key, item in node.entries.items():
        if key in known or (item.value is None and item.spelling is None):
            continue
        meant = _meant(key, [candidate for candidate in shape.keys if candidate not in node.entries])
        if key[:1].isdigit() and item.value is None:
            hint = "; write numbers with a decimal point and without commas"
        else:
            hint = f"; did you mean '{meant}'?" if meant else f"; the keys here are {', '.join(shape.keys)}"
        faults.append(replace(item, path=node.path).fault(f"unknown key {quoted(key)}{hint}"))
        if meant:
            known[meant] = item.holding(REFUSED)
    return known


def _meant(key: str, known: list[str]) -> str | None:
    """A key that lacks only its unit counts as close, however short it is."""
    longer = [candidate for candidate in known if candidate.startswith(f"{key.lower()}_")]
    return longer[0] if len(longer) == 1 else closest(key, known)


def bind(model: type[M], node: Node, faults: list[Fault]) -> M | None:
    """The model of a conformed tree; else None, with the reasons among the faults."""
    try:
        return model.model_validate(node.plain())
    except ValidationError as invalid:
        causes: dict[str, Fault] = {}
        for error in invalid.errors(include_url=False):
            at = _locate(node, error["loc"])
            at = at["kind"] if error["type"].startswith("union_tag") and at.entries else at
            if at.value is not REFUSED and (cause := _cause(error, at)):
                # A value that fits none of its alternatives gets one complaint, not one for each.
                causes.setdefault(at.path + (cause if error["type"] == "missing" else ""), at.fault(cause))
        faults += causes.values()
        return None


def forget_derived(value: Any, node: Node) -> None:
    """Make the models count as given only what was written, so that an override works out the rest afresh."""
    if isinstance(value, tuple):
        for item, inner in zip(value, node.items, strict=False):
            forget_derived(item, inner)
    elif isinstance(value, Section):
        fields = type(value).model_fields
        for name in list(value.model_fields_set):
            if (inner := node[fields[name].alias or name]).is_derived:
                value.model_fields_set.remove(name)
            else:
                forget_derived(getattr(value, name), inner)


def read_model(model: type[M], node: Node, faults: list[Fault]) -> M | None:
    count = len(faults)
    valid = bind(model, conform(node, shape_of(model), faults), faults)
    return valid if len(faults) == count else None


def _locate(node: Node, location: Iterable[str | int]) -> Node:
    """pydantic's location also names the members of unions, which are no keys."""
    for part in location:
        if isinstance(part, int) and part < len(node.items):
            node = node.items[part]
        elif part in node.entries:
            node = node[str(part)]
    return node


def _cause(error: Any, node: Node) -> str | None:
    kind, context = error["type"], error.get("ctx", {})
    value = node.described
    if kind == "missing":
        return f"the key '{error['loc'][-1]}' is missing" if isinstance(error["loc"][-1], str) else "an item is missing"
    if kind == "union_tag_not_found":
        return "the key 'kind' is missing" if node.value is None else f"expected a mapping of keys, not {value}"
    if kind in ("literal_error", "union_tag_invalid"):
        expected = context.get("expected") or context["expected_tags"]
        if node.text == expected:
            return f"write {expected} without quotation marks"
        return f"expected {expected}, not {value}{suggest(node.text or '', expected.split(chr(39))[1::2])}"
    if kind == "too_short":
        return f"at least {context['min_length']} must be listed" if len(node.items) < context["min_length"] else None
    if kind == "value_error":
        return str(context["error"])
    if bounds := [f"{words} {context[bound]:g}" for bound, words in _BOUNDS.items() if bound in context]:
        return f"must be {bounds[0]}, not {node.text}"
    if kind != "string_too_short" and (expected := _EXPECTED.get(kind.partition("_")[0])):
        hint = "; write it with a decimal point and without a unit" if kind == "float_parsing" else ""
        return f"expected {expected}, not {value}{hint if any(map(str.isdigit, value)) else ''}"
    return "must not be empty" if kind == "string_too_short" else str(error["msg"])
