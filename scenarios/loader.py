"""From a file to a `Scenario`: merge the layers, read tables and profiles, check, and validate."""

from pathlib import Path
from typing import Any

from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.fields import Section
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.builtin.catalog import SCENARIO_FILE, find_scenario
from cogenloop.scenarios.checks.flows import DerivedFlow, check_balance, derive_flows
from cogenloop.scenarios.checks.structure import check_structure
from cogenloop.scenarios.checks.values import check_values
from cogenloop.scenarios.checks.whole import check_scenario
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.reading.numbers import is_number
from cogenloop.scenarios.reading.problem import Unreadable, refusal
from cogenloop.scenarios.yaml.binding import REFUSED, bind, conform, read_model
from cogenloop.scenarios.yaml.layers import Assignments, Layers
from cogenloop.scenarios.yaml.profiles import ProfileReader
from cogenloop.scenarios.yaml.tables import TableReader
from cogenloop.scenarios.yaml.tree import Node, Origin


def load(source: str | Path, overrides: Assignments = ()) -> Scenario:
    """The scenario of a YAML file, of a folder with a `scenario.yaml`, or of a built-in name.

    Overrides are `KEY=VALUE` texts, or Python values by dotted key. Raises `InputError` with all faults found.
    """
    try:
        path = find_scenario(str(source))
    except Unreadable as problem:
        raise InputError(problem.fault("")) from None
    faults: list[Fault] = []
    tables = TableReader(faults)
    layers = Layers(tables, faults)
    tree = layers.read(path)
    if tree["name"].value is None:
        name = path.resolve().parent.name if path.name == SCENARIO_FILE else path.stem
        tree.entries["name"] = tree.holding(name or path.stem)
    return _build(layers.overridden(tree, overrides), tables, faults)


def override(scenario: Scenario, overrides: Assignments) -> Scenario:
    """A loaded scenario with some keys changed, and checked again. Its profiles keep their instants."""
    faults: list[Fault] = []
    tables = TableReader(faults)
    tree = Layers(tables, faults).overridden(Node.of(_as_written(scenario), Origin(scenario.name)), overrides)
    return _build(tree, tables, faults, scenario.time)


def _as_written(value: Any) -> Any:
    """The keys that were given, so that defaults, inherited options and derived flows are worked out afresh."""
    if isinstance(value, tuple):
        return [_as_written(item) for item in value]
    if not isinstance(value, Section):
        return value
    given = {key: item for key, item in value if key in value.model_fields_set}
    nested = {key: item for key, item in given.items() if isinstance(item, Section | Profile | tuple | dict)}
    simple = value.model_dump(include=set(given) - set(nested))
    return simple | {key: _as_written(item) for key, item in nested.items() if not isinstance(item, DerivedFlow)}


def _names_profile(node: Node, shape: Shape) -> bool:
    """Where a section, a number or a profile may stand."""
    names_file = "file" in node.entries or (isinstance(node.value, str) and not is_number(node.value))
    return shape.or_profile and (names_file or not isinstance(node.value, dict | str | int | float))


def _build(tree: Node, tables: TableReader, faults: list[Fault], earlier: Clock | None = None) -> Scenario:
    clock = read_model(Clock, tree["time"], [])
    profiles = ProfileReader(clock, faults, earlier)

    def resolve(node: Node, shape: Shape, key: str) -> Node:
        is_profile = (shape.form == "profile" or _names_profile(node, shape)) and node.value is not REFUSED
        return profiles.read(node, key) if is_profile else tables.expand(node, shape)

    tree = conform(tree, shape_of(Scenario), faults, resolve)
    faults += derive_flows(tree)
    scenario = bind(Scenario, tree, faults)
    faults += [*check_structure(tree), *check_values(tree, clock), *check_balance(tree, clock)]
    if scenario:
        faults += check_scenario(scenario, tree)
    if faults or scenario is None:
        raise refusal(faults)
    return scenario
