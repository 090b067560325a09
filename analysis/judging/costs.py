"""What the units' output costs, with fuel, CO₂ and market prices counted in."""

from typing import NamedTuple, Self

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile, ProfileStack, as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, HeatUnit, PowerUnit, TieLine, Unit

_HEAT_PER_PEAK = 3.0
"""Heating up the pipes can take several times what the loads do."""
_PRICED = ("price_per", "fee_per", ".cop", ".cost.")
"""In the keys of the profiles that move a unit's cost."""


class Reach(NamedTuple):
    """More than the system can take of any unit. It stands in for limits that are not stated."""

    power_mw: float
    heat_mw: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        heat_mw = _HEAT_PER_PEAK * sum(_peak(load.heat_mw.scaled(load.scale)) for load in scenario.heat_loads)
        heat_mw += sum(tank.charge_max_mw for tank in scenario.units_of(HeatTank))
        heat_mw += sum(site.cooler_mw for site in scenario.sites)
        power_mw = sum(_peak(load.p_mw.scaled(load.scale)) for load in scenario.power_loads)
        for unit in scenario.units_of(PowerUnit):
            least_mw = unit.region.p_range_mw(heat_mw)[0]
            power_mw += max(0.0, -least_mw) if np.isfinite(least_mw) else unit.region.clip_heat(heat_mw)
        return cls(power_mw + 1.0, heat_mw + 1.0)

    def corners(self, unit: Unit) -> Floats:
        """Of the rectangle around all that the unit can give, as rows of (power, heat)."""
        region = unit.region
        heats_mw = np.linspace(region.heat_min_mw, region.clip_heat(self.heat_mw), 9)
        lows_mw, highs_mw = np.array([region.p_range_mw(heat_mw) for heat_mw in heats_mw]).T
        low_mw = max(lows_mw.min(), -self.power_mw)
        high_mw = min(highs_mw.max(), self.power_mw + max(low_mw, 0.0))
        return np.array([(p_mw, heat_mw) for p_mw in (low_mw, high_mw) for heat_mw in heats_mw[[0, -1]]])


def linear_cost(scenario: Scenario, unit: Unit, edges_s: Floats) -> tuple[Floats, Floats, Floats]:
    """In each interval: the cost of an hour on, of a MWh of power, and of a MWh of heat; without squares and fees."""
    fixed, power, heat = (as_profile(term).means(edges_s) for term in unit.cost.linear.values())
    if unit.fuel and (fuel := scenario.fuel_of(unit)):
        price = fuel.price_per_mwh.means(edges_s)
        if scenario.co2_price_per_t is not None:
            price = price + fuel.co2_t_per_mwh * scenario.co2_price_per_t.means(edges_s)
        fixed, power, heat = fixed + unit.fuel.fixed * price, power + unit.fuel.p * price, heat + unit.fuel.h * price
    if isinstance(unit, TieLine):
        power = power + unit.price_per_mwh.means(edges_s)
    return fixed, power, heat


def p_per_heat(scenario: Scenario, unit: Unit, edges_s: Floats) -> Floats | None:
    """In each interval, for a unit whose COP varies; a Carnot share is taken at its site's initial temperature."""
    if (cop := unit.varying_cop) is None:
        return None
    site = scenario.site_of(unit)
    return np.asarray(cop.p_per_heat(cop.profile.means(edges_s), site and site.header_at(site.start_supply_c)))


def highest_prices(scenario: Scenario) -> tuple[float, float]:
    """The most that a MWh of power, and one of heat, costs or earns at any time of the run."""
    varying = [profile for key, profile in scenario.profiles().items() if any(word in key for word in _PRICED)]
    duration_s = scenario.time.duration_s
    edges_s = np.array([0.0, *ProfileStack(varying).breaks_s(0, duration_s), duration_s])
    reach = Reach.of(scenario)
    own = {unit.name: _highest_of(scenario, unit, reach, edges_s) for unit in scenario.units}
    power = max((own[unit.name][0] for unit in scenario.units_of(PowerUnit)), default=0.0)
    heat = 0.0
    for unit in scenario.units_of(HeatUnit):
        # Heat that draws power, or displaces it, costs that power too.
        ratio = p_per_heat(scenario, unit, edges_s)
        slopes = [edge.slope for edge in (*unit.region.floors, *unit.region.ceilings)] if ratio is None else ratio
        heat = max(heat, own[unit.name][1] + max(0.0, -min(slopes)) * power + max(0.0, *slopes) * own[unit.name][0])
    return power, heat


def _highest_of(scenario: Scenario, unit: Unit, reach: Reach, edges_s: Floats) -> tuple[float, float]:
    """The unit's marginal cost, or if more, the mean cost of its shortest run at full output."""
    fixed, power, heat = (float(np.abs(price).max()) for price in linear_cost(scenario, unit, edges_s))
    if isinstance(unit, TieLine):
        power += max(as_profile(fee).means(edges_s).max() for fee in (unit.import_fee_per_mwh, unit.export_fee_per_mwh))
        if unit.imbalance_price_per_mwh is not None:
            power = max(power, float(np.abs(unit.imbalance_price_per_mwh.means(edges_s)).max()))
    cost, (p_mw, heat_mw) = unit.cost, np.abs(reach.corners(unit)).max(axis=0)
    to_run_per_h = 0.0
    if commitment := unit.commitment:
        to_run_per_h = fixed + commitment.cost_of_start(np.inf) * HOUR_S / max(commitment.min_up_s, HOUR_S)

    def highest(linear: float, square: float, most_mw: float, other_mw: float) -> float:
        rising = square * most_mw + abs(cost.ph) * other_mw
        return linear + rising + max(square * most_mw, to_run_per_h / most_mw) if most_mw else 0.0

    return highest(power, cost.pp, p_mw, heat_mw), highest(heat, cost.hh, heat_mw, p_mw)


def _peak(profile: Profile) -> float:
    return abs(profile.scale) * float(np.abs(profile.values).max())
