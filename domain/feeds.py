"""Where hot water enters the heat network: a source at a node, or a site with several units on one header."""

from typing import Any

import numpy as np

from cogenloop.domain.fields import Name, NonNegative, Positive, Section, Varying

_USUAL_SUPPLY_C = 80.0


class Feed(Section):
    """What sources and sites share."""

    name: Name
    """Unique among units, loads, lines, pipes and sites."""
    flow_max_kg_per_s: Positive | None = None
    """For a site, the most flow that its pump gives. For a source, the most that a controller may choose."""
    supply_min_c: float | None = None
    """The lowest temperature of the water that leaves it."""
    supply_max_c: float | None = None
    """The highest temperature of the water that leaves it."""
    supply_setpoint_c: Varying | None = None
    """Pins the supply temperature in the dispatch."""
    initial_supply_c: float | None = None
    """Supply temperature before the start; by default the set point, else 80 °C held within the limits."""

    @property
    def start_supply_c(self) -> float:
        if self.initial_supply_c is not None:
            return self.initial_supply_c
        if self.supply_setpoint_c is not None:
            return self.supply_setpoint_c.at(0)
        warm_enough_c = max(_USUAL_SUPPLY_C, self.supply_min_c or _USUAL_SUPPLY_C)
        return min(warm_enough_c, self.supply_max_c or warm_enough_c)


class Site(Feed):
    """A place where units heat one header, from which one pump feeds the network at a held temperature."""

    node: Name
    """Where it meets the heat network."""
    supply_ramp_k_per_h: Positive | None = None
    """The rate at which the supply moves to a new command; without it, at once."""
    balancing: bool = False
    """Marks the one site whose flow is what the loads take beyond the other sites'; by default the first."""
    backup: tuple[Name, ...] | None = None
    """Boilers of the balancing site that local control may move, cheapest first; by default all its boilers."""
    cooler_mw: NonNegative = 0.0
    """Heat that it may throw away."""
    header_c: float | None = None
    """Its units heat the water to at least this, and return water is mixed in to give the supply."""
    keep_warm_kg_per_s: NonNegative = 0.0
    """While it feeds less than this, a bypass draws this much from its supply main, so that the main stays warm."""
    head_max_kpa: Positive | None = None
    """The most that its pump can give, in place of `heat.pumps.head_max_kpa`."""

    def header_at(self, supply_c: Any) -> Any:
        """The temperature that its tanks, heat pumps and fuels see. Of numbers or arrays alike."""
        return supply_c if self.header_c is None else np.maximum(supply_c, self.header_c)
