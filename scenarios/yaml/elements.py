"""The elements in a tree that may still hold faults."""

from cogenloop.domain.fields import Section
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource
from cogenloop.scenarios.keys.shapes import shape_of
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


def feeds_of(tree: Node) -> list[Node]:
    """Where hot water enters the network: the sites, or else the sources."""
    return tree["heat"]["sites"].items or sources_of(tree)


def corners_of(unit: Node) -> list[Node]:
    """Of all its modes."""
    return [corner for part in (unit, *unit["modes"].items) for corner in part["corners"].items]


def names_of(elements: list[Node]) -> list[str]:
    return [element.name for element in elements if element.name]


def all_give(elements: Node, *keys: str) -> bool:
    """Whether the list is sound enough to reason from; if not, its own faults are on record."""
    is_list = elements.value is None or isinstance(elements.value, list)
    return is_list and all(element[key].text for element in elements.items for key in keys)
