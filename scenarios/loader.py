"""From a file to a `Scenario`: merge the layers, read tables and profiles, check, and validate."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.fields import Section
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.builtin.catalog import SCENARIO_FILE, find_scenario
from cogenloop.scenarios.checks.flows import check_balance
from cogenloop.scenarios.checks.sites import check_sites
from cogenloop.scenarios.checks.structure import check_structure
from cogenloop.scenarios.checks.temperatures import check_temperatures
from cogenloop.scenarios.checks.units import check_units
from cogenloop.scenarios.checks.values import check_values
from cogenloop.scenarios.checks.whole import check_scenario
from cogenloop.scenarios.derived.construction import derive_constructions
from cogenloop.scenarios.derived.flows import derive_flows
from cogenloop.scenarios.derived.positions import derive_positions
from cogenloop.scenarios.derived.tanks import derive_capacities
from cogenloop.scenarios.derived.totals import derive_losses, derive_pipe
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.reading.cells.numbers import is_number
from cogenloop.scenarios.reading.problem import Unreadable, refusal
from cogenloop.scenarios.yaml.binding import REFUSED, bind, conform, forget_derived, read_model
from cogenloop.scenarios.yaml.layers import Assignments, Layers
from cogenloop.scenarios.yaml.lookups import CellReader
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
    """The keys that were given, so that defaults, inherited options and derived values are worked out afresh."""
    if isinstance(value, tuple):
        return [_as_written(item) for item in value if not isinstance(item, Section) or item.model_fields_set]
    if not isinstance(value, Section):
        return value
    given = {key: item for key, item in value if key in value.model_fields_set}
    nested = {key: item for key, item in given.items() if isinstance(item, Section | Profile | tuple | dict)}
    simple = value.model_dump(include=set(given) - set(nested))
    return simple | {key: _as_written(item) for key, item in nested.items()}


def _is_profile(node: Node, shape: Shape) -> bool:
    """Where a number or a section may stand too, a profile is what is neither."""
    if shape.or_profile and "file" not in node.entries:
        is_text = isinstance(node.value, str) and not is_number(node.value)
        return is_text or isinstance(node.value, Profile | pd.Series)
    return shape.takes_profile and node.value is not REFUSED


def _build(tree: Node, tables: TableReader, faults: list[Fault], earlier: Clock | None = None) -> Scenario:
    clock = read_model(Clock, tree["time"], [])
    profiles, cells = ProfileReader(clock, faults, earlier), CellReader(faults)

    def resolve(node: Node, shape: Shape, key: str) -> Node:
        if node.path.endswith((".cost.p", ".cost.h")):  # Their names do not tell the reader their unit.
            key = f"{key}_per_mwh"
        if _is_profile(node, shape) and "row" in node.entries:
            node = cells.read(node, key)
        return profiles.read(node, key) if _is_profile(node, shape) else tables.expand(node, shape)

    tree = conform(tree, shape_of(Scenario), faults, resolve)
    faults += _derive(tree, tables)
    scenario = bind(Scenario, tree, faults)
    faults += [*check_structure(tree), *check_sites(tree, clock), *check_units(tree), *check_temperatures(tree)]
    faults += [*check_values(tree, clock), *check_balance(tree, clock)]
    if scenario:
        faults += check_scenario(scenario, tree)
    if faults or scenario is None:
        raise refusal(faults)
    forget_derived(scenario, tree)
    return scenario


def _derive(tree: Node, tables: TableReader) -> Iterator[Fault]:
    """Complete the tree. Each step may build on those before it."""
    yield from derive_positions(tree["heat"], tables.coordinates_in, tables.to_degrees)
    yield from derive_flows(tree)
    yield from derive_pipe(tree)
    yield from derive_constructions(tree["heat"])
    yield from derive_losses(tree)
    yield from derive_capacities(tree)
    if any("head_max_kpa" in site.entries for site in tree["heat"]["sites"].items):
        tree["heat"].derive("pumps", {})
