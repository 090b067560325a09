"""What a running unit costs, burns and emits."""

from typing import Any

import numpy as np

from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Unit

RATES = ("cost_per_h", "fuel_mw", "co2_t_per_h")


class RunningCosts:
    """Its methods take numbers or arrays alike, and a value of `fuel_price`."""

    def __init__(self, unit: Unit, scenario: Scenario) -> None:
        self._cost, self._use, fuel = unit.cost, unit.fuel, scenario.fuel_of(unit)
        self._co2_t_per_mwh = fuel.co2_t_per_mwh if fuel else 0.0
        self.fuel_price = fuel.price_per_mwh if fuel else Profile.constant(0)
        """Per MWh burnt, with the price of its CO₂."""
        if scenario.co2_price_per_t and self._co2_t_per_mwh:
            self.fuel_price = _sum(self.fuel_price, scenario.co2_price_per_t.scaled(self._co2_t_per_mwh))

    def rates(self, fuel_price: Any, on: Any, p_mw: Any, heat_mw: Any) -> tuple[Any, Any, Any]:
        """The `RATES`. A unit that is not on has no output."""
        fuel_mw = self._use.burnt_mw(on, p_mw, heat_mw) if self._use else 0.0 * on
        fuel_per_h, _, co2_t_per_h = self.of_fuel(fuel_price, fuel_mw)
        return self._cost.fixed * on + self._cost.running_per_h(p_mw, heat_mw) + fuel_per_h, fuel_mw, co2_t_per_h

    def of_fuel(self, fuel_price: Any, fuel_mw: Any) -> tuple[Any, Any, Any]:
        """The `RATES` of burning so much."""
        return fuel_price * fuel_mw, fuel_mw, self._co2_t_per_mwh * fuel_mw

    def per_mwh_heat(self, fuel_price: Any) -> Any:
        """The linear part of the cost of heat."""
        return self._cost.h + fuel_price * (self._use.h if self._use else 0.0)


def _sum(one: Profile, other: Profile) -> Profile:
    inner_s = np.union1d(one.edges_s[1:-1], other.edges_s[1:-1])
    edges_s = np.concatenate([[inner_s.min(initial=0) - 1], inner_s, [np.inf]])
    return Profile(edges_s, ProfileStack([one, other]).at(edges_s[:-1]).sum(axis=0))
