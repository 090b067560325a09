"""One pipe from a supply row and its return row."""

from collections import defaultdict

from cogenloop.scenarios.keys.shapes import Shape
from cogenloop.scenarios.keys.table_settings import Pairs
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.yaml.binding import REFUSED
from cogenloop.scenarios.yaml.tree import Node

_OF_ONE_SIDE = ("name", "from", "to", "from_x", "from_y", "to_x", "to_y")


def paired(rows: list[Node], sides: list[str] | None, pairs: Pairs, shape: Shape) -> list[Node]:
    """The supply rows, each joined with the return row between the same nodes. `sides` are the cells that tell."""
    supplies: list[Node] = []
    returns: defaultdict[frozenset[str], list[Node]] = defaultdict(list)
    for position, row in enumerate(rows):
        if _is_supply(row, sides[position] if sides else None, pairs):
            supplies.append(row)
        else:
            returns[_ends(row, pairs, 1)].append(row)
    pipes = []
    for row in supplies:
        if not (twins := returns[_ends(row, pairs, 0)]):
            raise _alone(row, "supply", "return")
        twin = twins.pop(0)
        pipes.append(row if pairs.take == "supply" else _mean(row, twin, shape))
    if left := [row for twins in returns.values() for row in twins]:
        raise _alone(left[0], "return", "supply")
    return pipes


def _is_supply(row: Node, side: str | None, pairs: Pairs) -> bool:
    if row["from"].text is None or row["to"].text is None:
        raise Unreadable("rows are paired by 'from' and 'to', which this one lacks", row.origin.place)
    if side is None:
        text, marks = row["from"].text, pairs.suffixes or ("", "")
        fitting = max((suffix for suffix in marks if text.endswith(suffix)), key=len, default=None)
    else:
        text, marks = side, (pairs.supply or "", pairs.return_ or "")
        fitting = next((mark for mark in marks if mark.casefold() == side.casefold()), None)
    if fitting is None:
        cause = f"{quoted(text)} marks neither the supply ({quoted(marks[0])}) nor the return ({quoted(marks[1])})"
        raise Unreadable(cause, row.origin.place)
    return fitting == marks[0]


def _ends(row: Node, pairs: Pairs, side: int) -> frozenset[str]:
    suffix = pairs.suffixes[side] if pairs.suffixes else ""
    return frozenset((row[end].text or "").removesuffix(suffix) for end in ("from", "to"))


def _alone(row: Node, side: str, other: str) -> Unreadable:
    ends = f"{quoted(row['from'].text)} and {quoted(row['to'].text)}"
    return Unreadable(f"the {side} pipe between {ends} has no {other} row with the same ends", row.origin.place)


def _mean(supply: Node, twin: Node, shape: Shape, key: str = "") -> Node:
    """A value that only one of the rows gives counts for both."""
    if supply.value is None or twin.value is None or REFUSED in (supply.value, twin.value) or key in _OF_ONE_SIDE:
        return twin if supply.value is None else supply
    if supply.entries and twin.entries:
        keys = supply.entries | twin.entries
        return supply.holding({own: _mean(supply[own], twin[own], shape.under(own), own) for own in keys})
    if supply.plain() == twin.plain():
        return supply
    if shape.form in ("number", "profile") and all(isinstance(row.value, float) for row in (supply, twin)):
        return supply.holding((supply.value + twin.value) / 2)
    if shape.form == "number":
        return twin if isinstance(supply.value, float) else supply  # The one that is no number is refused as such.
    cause = f"'{key}' is {supply.described}, but {twin.described} in the return pipe's {twin.origin.place}"
    raise Unreadable(f"{cause}, and the two have no mean", supply.origin.place, ("pairs", "{..., take: supply}"))
