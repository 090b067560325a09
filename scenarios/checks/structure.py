"""Names are unique, references lead somewhere, and each network is connected."""

from collections.abc import Iterator
from itertools import chain

from scipy.cluster.hierarchy import DisjointSet

from cogenloop.domain.errors import Fault, closest, suggest
from cogenloop.domain.fields import Section
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, PowerUnit
from cogenloop.scenarios.keys.shapes import shape_of
from cogenloop.scenarios.reading.problem import listed, quoted
from cogenloop.scenarios.yaml.tree import Node

UNIT_MODELS = {kind: shape.models[0] for kind, shape in shape_of(Scenario).under("units").under("").kinds.items()}


def units_of(tree: Node, model: type[Section]) -> list[Node]:
    return [
        unit for unit in tree["units"].items if issubclass(UNIT_MODELS.get(unit["kind"].text or "", Section), model)
    ]


def sources_of(tree: Node) -> list[Node]:
    """The units that heat water of their own."""
    return [unit for unit in units_of(tree, HeatSource) if "site" not in unit.entries]


def knows_all_units(tree: Node) -> bool:
    return bool(tree["units"].items) and all(unit["kind"].text in UNIT_MODELS for unit in tree["units"].items)


def check_structure(tree: Node) -> Iterator[Fault]:
    grid, heat = tree["grid"], tree["heat"]
    lists = (grid["lines"], grid["loads"], heat["pipes"], heat["loads"], tree["units"])
    yield from _repeated_names([element for elements in lists for element in elements.items], by_case=True)
    yield from _repeated_names(tree["variants"].items, by_case=False)  # They name folders.
    yield from _repeated_names(tree["events"].items, by_case=True)
    yield from _check_grid(tree)
    yield from _check_heat(tree)
    if knows_all_units(tree):
        for unit in tree["units"].items:
            yield from _unknown(unit["source"], "heat source", _names(units_of(tree, HeatSource)))
    for event in tree["events"].items:
        if _all_give(tree["units"], "name"):
            yield from _unknown(event["unit"], "unit", _names(tree["units"].items))
        if _all_give(grid["lines"], "name"):
            yield from _unknown(event["line"], "line", _names(grid["lines"].items))


def _names(elements: list[Node]) -> list[str]:
    return [element.name for element in elements if element.name]


def _all_give(elements: Node, *keys: str) -> bool:
    """Whether the list is sound enough to reason from; if not, its own faults are on record."""
    is_list = elements.value is None or isinstance(elements.value, list)
    return is_list and all(element[key].text for element in elements.items for key in keys)


def _repeated_names(elements: list[Node], *, by_case: bool) -> Iterator[Fault]:
    seen: dict[str, Node] = {}
    for element in elements:
        if element.name:
            first = seen.setdefault(element.name if by_case else element.name.casefold(), element)
            if first is not element:
                where = ", ".join(part for part in (first.origin.file, first.origin.place) if part)
                yield element.fault(f"the name {quoted(element.name)} is already taken by {first.path} ({where})")


def _unknown(reference: Node, what: str, known: list[str]) -> Iterator[Fault]:
    if reference.text and reference.text not in known:
        yield reference.fault(f"there is no {what} {quoted(reference.text)}{suggest(reference.text, known)}")


def _check_grid(tree: Node) -> Iterator[Fault]:
    grid, units = tree["grid"], units_of(tree, PowerUnit)
    if grid.value is None:
        yield from (unit.fault("this unit needs a 'grid' section, and there is none") for unit in units)
        return
    if not units and knows_all_units(tree):
        yield grid.fault("no unit is on the grid")
    yield from _self_loops(grid["lines"])
    if _all_give(grid["lines"], "from", "to"):
        places = [element["bus"] for element in (*units, *grid["loads"].items) if element["bus"].text]
        islands = _islands(grid["lines"], places)
        yield from _cut_off(islands, grid["lines"], places, "line", "grid")
        if knows_all_units(tree) and _all_give(grid["loads"], "bus"):
            yield from _unknown(grid["slack_bus"], "bus", list(chain(*islands)))


def _check_heat(tree: Node) -> Iterator[Fault]:
    heat, sources = tree["heat"], units_of(tree, HeatSource)
    if heat.value is None:
        yield from (unit.fault("this unit needs a 'heat' section, and there is none") for unit in sources)
        return
    if not sources and knows_all_units(tree):
        yield heat.fault("the heat network has no source; add a unit such as a boiler")
    yield from _self_loops(heat["pipes"])
    if _all_give(heat["pipes"], "from", "to"):
        sources = heat["sites"].items or sources
        places = [element["node"] for element in (*sources, *heat["loads"].items) if element["node"].text]
        islands = _islands(heat["pipes"], places)
        yield from _cut_off(islands, heat["pipes"], places, "pipe", "heat network")
        fed = {source["node"].text for source in sources}
        if fed and None not in fed and knows_all_units(tree):
            for island in filter(fed.isdisjoint, map(set, islands)):
                if loads := [load for load in heat["loads"].items if load["node"].text in island]:
                    yield loads[0].fault(f"no source reaches {listed(_names(loads))}")


def _self_loops(links: Node) -> Iterator[Fault]:
    for link in links.items:
        if link["from"].text and link["from"].text == link["to"].text:
            yield link.fault(f"both ends are at {quoted(link['from'].text)}")


def _islands(links: Node, places: list[Node]) -> list[list[str]]:
    """The names in each connected part, the largest part first."""
    ends = [(link["from"].text, link["to"].text) for link in links.items]
    parts = DisjointSet([*chain(*ends), *(place.text for place in places)])
    for start, end in ends:
        parts.merge(start, end)
    return sorted(map(sorted, parts.subsets()), key=len, reverse=True)


def _cut_off(islands: list[list[str]], links: Node, places: list[Node], link: str, network: str) -> Iterator[Fault]:
    mentions = {node.text: node for node in reversed([*(item["from"] for item in links.items), *places])}
    for island in islands[1:]:
        meant = closest(island[0], islands[0]) if len(island) == 1 else None
        hint = f"; did you mean '{meant}'?" if meant and meant.casefold() == island[0].casefold() else ""
        cause = f"{listed(island)} {'is' if len(island) == 1 else 'are'} an island: no {link} leads to the rest of the"
        mention = next(mentions[name] for name in island if name in mentions)
        yield mention.fault(f"{cause} {network} ({listed(islands[0], 3)}){hint}")
