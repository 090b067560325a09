"""The time grids that turn one dispatch model into each of the controllers."""

import math
from dataclasses import dataclass
from typing import Self

from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, HeatUnit, PowerUnit

# By controller that resolves the heat step. Changes of flow start fronts of their own, which need more room.
_MARGINS_K = {"resolved": 1.5, "variable-flow": 3.0}
_TRANSPORT_STEP_S = 300


@dataclass(frozen=True)
class Steps:
    """Intervals in seconds."""

    power_s: dict[str, int]
    """By unit: the interval of its electric commands."""
    heat_s: dict[str, int]
    """By unit: the interval of its heat commands."""
    demand_s: int
    """Electric demand and prices are means over this."""
    node_method_s: int
    """The longest step on which all heat commands fall; the paper moves the water at this step."""
    transport_s: int
    """The step at which this model moves the water."""
    margin_k: float
    identical: bool
    """Whether every variable lives on the finest step, with equalities to hold it; section III of the paper."""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        settings, clock = scenario.controller, scenario.time
        common_s = {"sync-slow": clock.heat_step_s, "sync-fast": clock.electric_step_s}.get(settings.kind)
        heat_s = {unit.name: common_s or scenario.heat_step_s(unit) for unit in scenario.units_of(HeatUnit)}
        node_method_s = math.gcd(clock.heat_step_s, *heat_s.values())
        # Where no water travels, an hour's heat could not meet a demand that changes within the hour.
        travels = {load.node for load in scenario.heat_loads} - {source.node for source in scenario.sources}
        resolving = settings.kind in _MARGINS_K and bool(travels)
        transport_s = settings.transport_step_s or _TRANSPORT_STEP_S
        usual_margin_k = _MARGINS_K[settings.kind] if resolving else 0.0
        return cls(
            power_s={unit.name: common_s or scenario.electric_step_s(unit) for unit in scenario.units_of(PowerUnit)},
            heat_s=heat_s,
            demand_s=common_s or clock.electric_step_s,
            node_method_s=node_method_s,
            transport_s=math.gcd(node_method_s, transport_s) if resolving else node_method_s,
            margin_k=usual_margin_k if settings.margin_k is None else settings.margin_k,
            identical=settings.model == "identical",
        )

    @property
    def resolves(self) -> bool:
        return self.transport_s < self.node_method_s

    @property
    def finest_s(self) -> int:
        """The step of the identical model; (49) and (50) mean the greatest common divisor."""
        return math.gcd(self.demand_s, self.transport_s, *self.power_s.values())

    @property
    def cycle_s(self) -> int:
        """After this time, all intervals begin together again."""
        return math.lcm(self.demand_s, self.transport_s, *self.power_s.values(), *self.heat_s.values())

    def heat_output_s(self, unit: HeatUnit) -> int:
        """How long the unit's heat stays the same. Under a held temperature it moves with the return."""
        if isinstance(unit, HeatSource) and unit.follows == "temperature":
            return math.lcm(self.transport_s, math.gcd(self.demand_s, self.node_method_s))
        return self.heat_s[unit.name]
