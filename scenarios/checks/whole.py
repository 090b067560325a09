"""Checks that need the validated scenario."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

from cogenloop.domain.errors import Fault, suggest
from cogenloop.domain.fields import format_duration
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.checks.markets import check_markets
from cogenloop.scenarios.checks.reactances import check_reactances
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.problem import listed, quoted
from cogenloop.scenarios.yaml.tree import Node


def check_scenario(scenario: Scenario, tree: Node) -> Iterator[Fault]:
    yield from _check_steps(scenario, tree)
    yield from check_reactances(scenario, tree)
    yield from check_markets(scenario, tree)
    yield from _check_past(scenario, tree)
    keys = scenario.profiles()
    for pattern, node in (*tree["forecast"]["profiles"].entries.items(), *tree["uncertainty"].entries.items()):
        if not any(key == pattern or fnmatchcase(key, pattern) for key in keys):
            yield node.fault(f"the scenario has no profile {quoted(pattern)}{suggest(pattern, keys)}")
    reserve = scenario.grid and scenario.grid.reserve_mw
    if reserve and reserve.values.any() and not any(unit.holds_reserve for unit in scenario.units):
        yield tree["grid"]["reserve_mw"].fault("only generators and CHP units hold a reserve, and there are none")
    positions = tree["heat"]["coordinates"]
    if positions.items and {position.name for position in positions.items}.isdisjoint(scenario.nodes):
        yield positions.fault(f"none of these names is a node, as {listed(scenario.nodes, 3)} are")
    if scenario.heat and scenario.heat.pumps and "heat.pumps" in (unit.name for unit in scenario.units):
        yield tree["heat"]["pumps"].fault("the name 'heat.pumps' is also taken by a unit")


def _check_past(scenario: Scenario, tree: Node) -> Iterator[Fault]:
    if scenario.past and scenario.past.series:
        needed = [f"{feed.name}.{quantity}" for feed in scenario.feeds for quantity in ("supply_c", "flow_kg_per_s")]
        needed += [*(f"{load.name}.heat_mw" for load in scenario.heat_loads), "heat.ambient_c"]
        if lacking := [key for key in needed if key not in scenario.past.series]:
            yield tree["past"]["series"].fault(f"it lacks {listed(lacking, 3)}; read the log anew for this network")


def _check_steps(scenario: Scenario, tree: Node) -> Iterator[Fault]:
    step_s = scenario.command_step_s
    controllers = zip(
        (scenario.controller, *scenario.variants), (tree["controller"], *tree["variants"].items), strict=True
    )
    spans = [(controller.horizon_s, node["horizon"]) for controller, node in controllers]
    for span_s, node in [(scenario.time.duration_s, tree["time"]["duration"]), *spans]:
        if (count := span_s // step_s) > limits.STEPS:
            yield node.fault(f"this is {count:,} steps of {format_duration(step_s)}; the limit is {limits.STEPS:,}")
