"""What a running unit costs, burns and emits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cogenloop.domain.profile import Profile, ProfileStack, as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Unit

RATES = ("cost_per_h", "fuel_mw", "co2_t_per_h")


def quota_columns(scenario: Scenario) -> list[str]:
    """What is burnt of each fuel with a quota. As with the `RATES`, the shares of the plant's parts add up."""
    return [f"fuels.{fuel.name}.burnt_mw" for fuel in scenario.quotas]


class RunningCosts:
    """Its methods take numbers or arrays alike. Their `prices` are the values of its `profiles`."""

    def __init__(self, unit: Unit, scenario: Scenario) -> None:
        self._cost, self._use, fuel = unit.cost, unit.fuel, scenario.fuel_of(unit)
        self._co2_t_per_mwh = fuel.co2_t_per_mwh if fuel else 0.0
        self.fuel_price = fuel.price_per_mwh if fuel else Profile.constant(0)
        """Per MWh burnt, with the price of its CO₂."""
        if scenario.co2_price_per_t and self._co2_t_per_mwh:
            self.fuel_price = _sum(self.fuel_price, scenario.co2_price_per_t.scaled(self._co2_t_per_mwh))
        self._terms = list(unit.cost.linear.values())
        self.profiles = [self.fuel_price, *(map(as_profile, self._terms) if unit.cost.tariffs else ())]
        self._in_quota = [float(quota is fuel) for quota in scenario.quotas]

    def _linear(self, prices: Sequence[Any]) -> Sequence[Any]:
        """The cost's fixed, p and h."""
        return prices[1:] if len(prices) > 1 else self._terms

    def rates(self, prices: Sequence[Any], on: Any, p_mw: Any, heat_mw: Any) -> tuple[Any, Any, Any]:
        """The `RATES`. A unit that is not on has no output."""
        fuel_mw = self._use.burnt_mw(on, p_mw, heat_mw) if self._use else 0.0 * on
        (fuel_per_h, _, co2_t_per_h), (fixed, *per_mwh) = self.of_fuel(prices[0], fuel_mw), self._linear(prices)
        return fixed * on + self._cost.running_per_h(p_mw, heat_mw, per_mwh) + fuel_per_h, fuel_mw, co2_t_per_h

    def of_fuel(self, fuel_price: Any, fuel_mw: Any) -> tuple[Any, Any, Any]:
        """The `RATES` of burning so much."""
        return fuel_price * fuel_mw, fuel_mw, self._co2_t_per_mwh * fuel_mw

    def with_quotas(self, rates: tuple[Any, Any, Any]) -> tuple[Any, ...]:
        """The `RATES`, and then the `quota_columns`."""
        return *rates, *(counts * rates[1] for counts in self._in_quota)

    def per_mwh_heat(self, prices: Sequence[Any]) -> Any:
        """The linear part of the cost of heat."""
        return self._linear(prices)[2] + prices[0] * (self._use.h if self._use else 0.0)


def _sum(one: Profile, other: Profile) -> Profile:
    inner_s = np.union1d(one.edges_s[1:-1], other.edges_s[1:-1])
    edges_s = np.concatenate([[inner_s.min(initial=0) - 1], inner_s, [np.inf]])
    return Profile(edges_s, ProfileStack([one, other]).at(edges_s[:-1]).sum(axis=0))
