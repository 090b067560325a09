"""The time grids, and the view of the heat network, that turn one dispatch model into each of the controllers."""

import math
from dataclasses import dataclass
from typing import Literal, Self

from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, HeatUnit, PowerUnit, Unit

Network = Literal["none", "bus", "node method", "simulated"]

_RESOLVING = ("resolved", "variable-flow")
_MARGIN_K = 1.5


@dataclass(frozen=True)
class Steps:
    """Intervals in seconds."""

    power_s: dict[str, int]
    """By unit: the interval of its electric commands."""
    heat_s: dict[str, int]
    """By unit and site: the interval of its heat or temperature commands."""
    demand_s: int
    """Electric demand and prices are means over this."""
    network_s: int
    """The longest step on which all heat commands fall; the paper moves the water at this step."""
    network: Network
    resolves: bool
    """Whether limits are kept at every instant, and not just by the means over `network_s`."""
    margin_k: float
    identical: bool
    """Whether every variable lives on the finest step, with equalities to hold it; section III of the paper."""
    products_s: tuple[int, ...] = ()
    """Of the day-ahead markets."""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        settings, clock, network = scenario.controller, scenario.time, _network_of(scenario)
        common_s = {"sync-slow": clock.heat_step_s, "sync-fast": clock.electric_step_s}.get(settings.kind)
        heat_s = {unit.name: common_s or scenario.heat_step_s(unit) for unit in scenario.units_of(HeatUnit)}
        heat_s |= {site.name: common_s or clock.heat_step_s for site in scenario.sites}
        power_s = {unit.name: common_s or scenario.electric_step_s(unit) for unit in scenario.units_of(PowerUnit)}
        power_s |= {unit.name: heat_s[unit.name] for unit in scenario.units if _moves_with_heat(unit)}
        resolves = settings.kind in (*_RESOLVING, "heating-curve") and network != "node method"
        resolves |= settings.kind == "single-bus" and bool(scenario.sites and scenario.pipes)
        usual_margin_k = _MARGIN_K if resolves and network == "simulated" else 0.0
        return cls(
            power_s=power_s,
            heat_s=heat_s,
            demand_s=common_s or clock.electric_step_s,
            network_s=math.gcd(clock.heat_step_s, *heat_s.values()),
            network=network,
            resolves=resolves,
            margin_k=usual_margin_k if settings.margin_k is None else settings.margin_k,
            identical=settings.model == "identical",
            products_s=tuple(tie.day_ahead.product_s for tie in scenario.markets if tie.day_ahead),
        )

    @property
    def finest_s(self) -> int:
        """The step of the identical model; (49) and (50) mean the greatest common divisor."""
        return math.gcd(self.demand_s, self.network_s, *self.power_s.values())

    @property
    def cycle_s(self) -> int:
        """After this time, all intervals begin together again."""
        return math.lcm(self.demand_s, self.network_s, *self.power_s.values(), *self.heat_s.values(), *self.products_s)

    def heat_output_s(self, unit: Unit) -> int:
        """How long the unit's heat stays the same. Under a held temperature it moves with the return."""
        if isinstance(unit, HeatSource) and unit.follows == "temperature":
            follows_power = self.network == "simulated" and self.resolves and unit.name in self.power_s
            return math.gcd(self.demand_s, self.network_s) if follows_power else self.network_s
        return self.heat_s[unit.name]

    def switch_s(self, unit: Unit) -> int:
        """The interval at which the unit may start or stop."""
        return self.heat_s.get(unit.name) or self.power_s[unit.name]


def _network_of(scenario: Scenario) -> Network:
    kind, loads = scenario.controller.kind, scenario.heat_loads
    if not scenario.heat:
        return "none"
    if kind in ("single-bus", "heating-curve") or (scenario.sites and not scenario.pipes):
        return "bus"
    if scenario.sites:
        return "simulated"
    # Where no water travels, an hour's heat could not meet a demand that changes within the hour.
    travels = {load.node for load in loads} - {source.node for source in scenario.sources}
    if any(load.exchanger or isinstance(load.supply_min_c, Profile) for load in loads):
        return "simulated"
    as_in_paper = all(load.control == "fixed_flow" for load in loads) and not any(x.ambient_c for x in scenario.pipes)
    return "simulated" if travels and (kind in _RESOLVING or not as_in_paper) else "node method"


def _moves_with_heat(unit: Unit) -> bool:
    """Whether its heat settles its power, which then needs no variables of its own within the heat step."""
    return isinstance(unit, HeatUnit) and unit.site is not None and unit.power_follows_heat and unit.region.is_line
