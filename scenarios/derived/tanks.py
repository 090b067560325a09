"""The capacity of a tank that states its volume."""

import math
from collections.abc import Iterator

from cogenloop.domain.errors import Fault
from cogenloop.domain.networks import Water
from cogenloop.domain.units import HeatTank
from cogenloop.scenarios.yaml.binding import REFUSED, bind
from cogenloop.scenarios.yaml.elements import units_of
from cogenloop.scenarios.yaml.tree import Node


def derive_capacities(tree: Node) -> Iterator[Fault]:
    water = bind(Water, tree["heat"]["water"], []) or Water()
    for tank in (tank for tank in units_of(tree, HeatTank) if "volume_m3" in tank.entries):
        volume_m3, hot_c, cold_c = map(tank.number, ("volume_m3", "hot_c", "cold_c"))
        if not {"hot_c", "cold_c"} <= tank.entries.keys():
            yield tank["volume_m3"].fault("a volume gives a capacity only together with 'hot_c' and 'cold_c'")
        if volume_m3 is None or hot_c is None or cold_c is None or volume_m3 <= 0:
            tank.derive("capacity_mwh", REFUSED)
            continue
        capacity_mwh = water.mwh_per_kg_k * water.density_kg_per_m3 * volume_m3 * (hot_c - cold_c)
        stated_mwh = tank.number("capacity_mwh")
        if stated_mwh and capacity_mwh > 0 and not math.isclose(stated_mwh, capacity_mwh, rel_tol=1e-3):
            yield tank["volume_m3"].fault(
                f"this volume stores {capacity_mwh:.4g} MWh between {cold_c:g} and {hot_c:g} °C, but capacity_mwh is "
                f"{stated_mwh:g}; leave one of the two out, or set it to null"
            )
        tank.derive("capacity_mwh", capacity_mwh if capacity_mwh > 0 else REFUSED)
