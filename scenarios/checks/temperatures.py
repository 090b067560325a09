"""The temperatures of exchangers, tanks and fuels describe something that can exist."""

from collections.abc import Iterator

from cogenloop.domain.errors import Fault
from cogenloop.domain.exchangers import DesignPoint
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.profile import Profile
from cogenloop.domain.units import HeatTank, Unit
from cogenloop.scenarios.yaml.elements import units_of
from cogenloop.scenarios.yaml.tree import Node

# The warmer key, the cooler key, and why.
_ORDER = (
    ("supply_c", "return_c", "the network's water must cool"),
    ("secondary_supply_c", "secondary_return_c", "the building's water must warm"),
    ("supply_c", "secondary_supply_c", "no exchanger heats beyond the water that feeds it"),
    ("return_c", "secondary_return_c", "no exchanger cools below the water that it heats"),
    ("secondary_return_c", "base_c", "radiators cannot cool their water to the base temperature at full load"),
)


def check_temperatures(tree: Node) -> Iterator[Fault]:
    heat = tree["heat"]
    faults = (fault for load in heat["loads"].items for fault in _check_exchanger(load, heat["exchanger"]))
    yield from dict.fromkeys(faults)  # A fault of `heat.exchanger` shows at every load.
    for tank in units_of(tree, HeatTank):
        yield from _check_tank(tank)
    for unit in units_of(tree, Unit):
        yield from _check_fuel(unit)


def _check_exchanger(load: Node, common: Node) -> Iterator[Fault]:
    own = load["exchanger"]
    if own.value is None and (common.value is None or load["control"].text != "throttle"):
        return
    place, keys = common if own.value is None else own, common.entries | own.entries
    if "return_c" not in keys:
        if isinstance((setpoint := load["return_setpoint_c"]).value, Profile):
            yield setpoint.fault("a profile gives no design point; state the exchanger's 'return_c'")
            return
        usual = setpoint.holding(HeatLoad.model_fields["return_setpoint_c"].default)
        keys["return_c"] = usual if setpoint.value is None else setpoint
    keys.setdefault("base_c", place["base_c"].holding(DesignPoint._field_defaults["base_c"]))
    if missing := [key for key in DesignPoint._fields if key not in (*keys, "exponent")]:
        yield place.fault(f"the design point lacks {' and '.join(map(repr, missing))}")
        return
    point = place.holding(keys)
    for warmer, cooler, reason in _ORDER:
        warm_c, cool_c = point.number(warmer), point.number(cooler)
        if warm_c is not None and cool_c is not None and warm_c <= cool_c:
            yield keys[warmer].fault(
                f"the design point is impossible: its {warmer}, {warm_c:g} °C, must be above its {cooler}, "
                f"{cool_c:g} °C, because {reason}"
            )


def _check_tank(tank: Node) -> Iterator[Fault]:
    stated = [key for key in ("hot_c", "cold_c", "initial_c") if key in tank.entries]
    if not stated:
        return
    if missing := [key for key in ("hot_c", "cold_c") if key not in stated]:
        yield tank[stated[0]].fault(f"a tank with temperatures needs {' and '.join(map(repr, missing))} too")
    elif "source" in tank.entries:
        yield tank["hot_c"].fault("a tank with temperatures stands at a site; list one under heat.sites")
    hot_c, cold_c, initial_c = map(tank.number, ("hot_c", "cold_c", "initial_c"))
    if hot_c is None or cold_c is None:
        return
    if hot_c <= cold_c:
        yield tank["hot_c"].fault(f"hot_c, {hot_c:g} °C, must be above cold_c, {cold_c:g} °C")
    elif initial_c is not None and not cold_c < initial_c <= hot_c:
        yield tank["initial_c"].fault(
            f"{initial_c:g} °C must be above cold_c, {cold_c:g}, and at most hot_c, {hot_c:g}"
        )
    elif initial_c is not None and (capacity_mwh := tank.number("capacity_mwh")):
        most_mwh = capacity_mwh * (initial_c - cold_c) / (hot_c - cold_c)
        if (tank.number("initial_mwh") or 0.0) > most_mwh * (1 + 1e-9):
            yield tank["initial_mwh"].fault(
                f"full of water at {initial_c:g} °C, the tank holds only {most_mwh:.6g} MWh"
            )


def _check_fuel(unit: Node) -> Iterator[Fault]:
    fuel = unit["fuel"]
    for slope, reference in (("per_supply_k", "supply_c"), ("per_return_k", "return_c")):
        if not fuel.number(slope):
            continue
        if "site" not in unit.entries:
            yield fuel[slope].fault("fuel follows the water only at a site; give the unit a 'site', or remove this")
        elif reference not in fuel.entries:
            yield fuel[slope].fault(f"give '{reference}' too: the temperature at which the unit burns the stated fuel")
