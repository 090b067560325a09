"""A unit's start, fuel and way of being commanded fit what it can do."""

from collections.abc import Iterator

from cogenloop.domain.errors import Fault
from cogenloop.domain.region import Region
from cogenloop.domain.units import Unit
from cogenloop.scenarios.yaml.binding import bind
from cogenloop.scenarios.yaml.elements import UNIT_MODELS, corners_of, units_of
from cogenloop.scenarios.yaml.tree import Node

_SLACK_MW = 1e-6
_INITIAL = ("initial_heat_mw", "initial_p_mw")


def check_units(tree: Node) -> Iterator[Fault]:
    for node in units_of(tree, Unit):
        unit = bind(UNIT_MODELS[node["kind"].value], node, [])
        if not isinstance(unit, Unit):
            continue
        if "p_min_mw" not in node.entries and (node.number("p_max_mw") or 0) < 0:
            yield node["p_max_mw"].fault("the maximum is below p_min_mw, which is 0 unless given")
        yield from _check_start(unit, node)
        yield from _check_fuel(unit, node)
        if node["follows"].value == "temperature" and "node" in node.entries:
            yield from _check_following(unit, node)


def _check_start(unit: Unit, node: Node) -> Iterator[Fault]:
    if unit.commitment and not unit.commitment.initially_on:
        for key in filter(node.number, _INITIAL):
            yield node[key].fault(
                f"'{unit.name}' starts at {node.number(key):g} MW, but is off before the start; "
                "set commitment.initially_on to true, or the output to 0"
            )
    elif faults := [*_outside(unit.region, unit, node)]:
        yield from faults
    elif all([*_outside(region, unit, node)] for region in unit.mode_regions):
        yield node[next(key for key in _INITIAL if key in node.entries)].fault(
            f"the output at which '{unit.name}' starts lies in none of its modes"
        )


def _outside(region: Region, unit: Unit, node: Node) -> Iterator[Fault]:
    heat_mw, p_mw = map(node.number, _INITIAL)
    if heat_mw is not None:
        yield from _beyond(unit, node["initial_heat_mw"], region.heat_min_mw, region.heat_max_mw)
    if p_mw is not None:
        corners_mw = [corner.number("heat_mw") or 0.0 for corner in corners_of(node)]
        heats_mw = [region.heat_min_mw, min(region.heat_max_mw, 1e12), *corners_mw] if heat_mw is None else [heat_mw]
        lows_mw, highs_mw = zip(*map(region.p_range_mw, heats_mw), strict=True)
        yield from _beyond(unit, node["initial_p_mw"], min(lows_mw), max(highs_mw))


def _beyond(unit: Unit, output: Node, low_mw: float, high_mw: float) -> Iterator[Fault]:
    value_mw = output.value
    if low_mw <= high_mw + _SLACK_MW and not low_mw - _SLACK_MW <= value_mw <= high_mw + _SLACK_MW:
        limit = f"below its minimum of {low_mw:g}" if value_mw < low_mw else f"above its maximum of {high_mw:g}"
        hint = "; if it is off, set commitment.initially_on to false" if unit.commitment and not value_mw else ""
        yield output.fault(f"'{unit.name}' starts at {value_mw:g} MW, {limit} MW{hint}")


def _check_fuel(unit: Unit, node: Node) -> Iterator[Fault]:
    if (fuel := unit.fuel) is None:
        return
    if fuel.p and "p_mw" not in unit.quantities:
        yield node["fuel"]["p"].fault("this unit makes no electricity; 'h' is the fuel for each MW of heat")
    elif fuel.h and "heat_mw" not in unit.quantities:
        yield node["fuel"]["h"].fault("this unit makes no heat; 'p' is the fuel for each MW of electricity")
    elif node["fuel"].entries.keys().isdisjoint(("fixed", "p", "h")):
        yield node["fuel"].fault("nothing is burnt; give 'h' or 'p', the fuel for each MW, which is 1 / efficiency")
    else:
        region = unit.region
        corners_mw = [corner.number("heat_mw") or 0.0 for corner in corners_of(node)]
        heats_mw = [region.heat_min_mw, min(region.heat_max_mw, 1e6), *corners_mw]
        points = [(min(max(p, -1e6), 1e6), heat) for heat in heats_mw for p in region.p_range_mw(heat)]
        burnt_mw, p_mw, heat_mw = min((fuel.burnt_mw(1, *point), *point) for point in points)
        if burnt_mw < -_SLACK_MW:
            yield node["fuel"].fault(f"at {p_mw:g} MW of power and {heat_mw:g} MW of heat it burns less than nothing")


def _check_following(unit: Unit, node: Node) -> Iterator[Fault]:
    features = {"'commitment'": unit.commitment, "'modes'": node["modes"].items, "a varying 'cop'": unit.varying_cop}
    for feature in (name for name, given in features.items() if given):
        yield node["follows"].fault(
            f"a source that follows a temperature cannot have {feature}; put it at a site, which holds the temperature"
        )
