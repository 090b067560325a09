"""Names are unique, references lead somewhere, and each network is connected."""

from collections.abc import Iterator
from itertools import chain

from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cogenloop.domain.errors import Fault, closest, suggest
from cogenloop.domain.units import HeatSource, PowerUnit
from cogenloop.scenarios.reading.problem import listed, quoted
from cogenloop.scenarios.yaml.elements import all_give, feeds_of, knows_all_units, names_of, units_of
from cogenloop.scenarios.yaml.tree import Node


def check_structure(tree: Node) -> Iterator[Fault]:
    grid, heat = tree["grid"], tree["heat"]
    lists = (grid["lines"], grid["loads"], heat["pipes"], heat["loads"], heat["sites"], tree["units"])
    yield from _repeated_names([element for elements in lists for element in elements.items], by_case=True)
    yield from _repeated_names(tree["variants"].items, by_case=False)  # They name folders.
    for others in (tree["events"], tree["fuels"], heat["coordinates"], *(u["modes"] for u in tree["units"].items)):
        yield from _repeated_names(others.items, by_case=True)
    yield from _check_grid(tree)
    yield from _check_heat(tree)
    if knows_all_units(tree):
        for unit in tree["units"].items:
            yield from unknown(unit["source"], "heat source", names_of(units_of(tree, HeatSource)))
    for unit in tree["units"].items if all_give(tree["fuels"], "name") else ():
        yield from unknown(unit["fuel"]["name"], "fuel", names_of(tree["fuels"].items), "; list it under fuels")
    for event in tree["events"].items:
        if all_give(tree["units"], "name"):
            yield from unknown(event["unit"], "unit", names_of(tree["units"].items))
        if all_give(grid["lines"], "name"):
            yield from unknown(event["line"], "line", names_of(grid["lines"].items))


def _repeated_names(elements: list[Node], *, by_case: bool) -> Iterator[Fault]:
    seen: dict[str, Node] = {}
    for element in elements:
        if element.name:
            first = seen.setdefault(element.name if by_case else element.name.casefold(), element)
            if first is not element:
                where = ", ".join(part for part in (first.origin.file, first.origin.place) if part)
                yield element.fault(f"the name {quoted(element.name)} is already taken by {first.path} ({where})")


def unknown(reference: Node, what: str, known: list[str], if_none: str = "") -> Iterator[Fault]:
    if reference.text and reference.text not in known:
        hint = (suggest(reference.text, known) or f", only {listed(known)}") if known else if_none
        yield reference.fault(f"there is no {what} {quoted(reference.text)}{hint}")


def _check_grid(tree: Node) -> Iterator[Fault]:
    grid, units = tree["grid"], units_of(tree, PowerUnit)
    if grid.value is None:
        yield from (unit.fault("this unit needs a 'grid' section, and there is none") for unit in units)
        return
    if not units and knows_all_units(tree):
        yield grid.fault("no unit is on the grid")
    yield from _self_loops(grid["lines"])
    if all_give(grid["lines"], "from", "to"):
        places = [element["bus"] for element in (*units, *grid["loads"].items) if element["bus"].text]
        islands = _islands(grid["lines"], places)
        yield from _cut_off(islands, grid["lines"], places, "line", "grid")
        if knows_all_units(tree) and all_give(grid["loads"], "bus"):
            yield from unknown(grid["slack_bus"], "bus", list(chain(*islands)))


def _check_heat(tree: Node) -> Iterator[Fault]:
    heat, sources = tree["heat"], units_of(tree, HeatSource)
    if heat.value is None:
        yield from (unit.fault("this unit needs a 'heat' section, and there is none") for unit in sources)
        return
    if not sources and knows_all_units(tree):
        yield heat.fault("the heat network has no source; add a unit such as a boiler")
    yield from _self_loops(heat["pipes"])
    if all_give(heat["pipes"], "from", "to") and all_give(heat["sites"]):
        sources = feeds_of(tree)
        places = [element["node"] for element in (*sources, *heat["loads"].items) if element["node"].text]
        islands = _islands(heat["pipes"], places)
        yield from _cut_off(islands, heat["pipes"], places, "pipe", "heat network")
        fed = {source["node"].text for source in sources}
        if fed and None not in fed and knows_all_units(tree):
            for island in filter(fed.isdisjoint, map(set, islands)):
                if loads := [load for load in heat["loads"].items if load["node"].text in island]:
                    yield loads[0].fault(f"no source reaches {listed(names_of(loads))}")


def _self_loops(links: Node) -> Iterator[Fault]:
    for link in links.items:
        if link["from"].text and link["from"].text == link["to"].text:
            yield link.fault(f"both ends are at {quoted(link['from'].text)}")


def _islands(links: Node, places: list[Node]) -> list[list[str]]:
    """The names in each connected part, the largest part first."""
    ends = [(link["from"].text, link["to"].text) for link in links.items]
    if not (names := dict.fromkeys([*chain(*ends), *(place.text for place in places)])):
        return []
    numbers = {name: number for number, name in enumerate(names)}
    pairs = [numbers[start] for start, _ in ends], [numbers[end] for _, end in ends]
    count, labels = connected_components(coo_array(([1] * len(ends), pairs), shape=(len(names),) * 2), directed=False)
    parts: list[list[str]] = [[] for _ in range(count)]
    for name, label in zip(names, labels, strict=True):
        parts[label].append(name)
    return sorted(map(sorted, parts), key=len, reverse=True)


def _cut_off(islands: list[list[str]], links: Node, places: list[Node], link: str, network: str) -> Iterator[Fault]:
    mentions = {node.text: node for node in reversed([*(item["from"] for item in links.items), *places])}
    for island in islands[1:]:
        meant = closest(island[0], islands[0]) if len(island) == 1 else None
        hint = f"; did you mean '{meant}'?" if meant and meant.casefold() == island[0].casefold() else ""
        cause = f"{listed(island)} {'is' if len(island) == 1 else 'are'} an island: no {link} leads to the rest of the"
        mention = next(mentions[name] for name in island if name in mentions)
        yield mention.fault(f"{cause} {network} ({listed(islands[0], 3)}){hint}")
