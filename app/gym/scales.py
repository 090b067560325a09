"""The ranges that become -1 to 1. They come from what a controller is shown, so they give nothing away."""

import math
from typing import NamedTuple

import numpy as np

from cogenloop.domain.feeds import Feed
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatUnit, PowerUnit, Unit

USUAL_SUPPLY_C = 60.0, 120.0
_MOST_PER_PRESENT_DEMAND = 3.0


class Span(NamedTuple):
    low: float
    high: float

    def at(self, scaled: float) -> float:
        return self.low + (self.high - self.low) * (scaled + 1) / 2


class Scales:
    def __init__(self, system: Scenario, forecast: Forecast) -> None:
        self._system = system
        heats_mw = [unit.region.heat_max_mw for unit in system.units_of(HeatUnit)]
        self.heat_mw = _size_mw(heats_mw, [f"{load.name}.heat_mw" for load in system.heat_loads], forecast)
        """The size of the heat system, which also stands in for a limit that a unit does not state."""
        powers_mw = [max(self._stated_power(unit)) for unit in system.units_of(PowerUnit)]
        self.power_mw = _size_mw(powers_mw, [f"{load.name}.p_mw" for load in system.power_loads], forecast)

    def heat(self, unit: Unit) -> Span:
        least_mw, most_mw = unit.region.heat_min_mw, unit.region.heat_max_mw
        return Span(least_mw, most_mw if math.isfinite(most_mw) else max(least_mw, 0.0) + self.heat_mw)

    def power(self, unit: Unit) -> Span:
        least_mw, most_mw = self._stated_power(unit)
        least_mw = least_mw if math.isfinite(least_mw) else -self.heat(unit).high
        return Span(least_mw, most_mw if math.isfinite(most_mw) else max(least_mw, 0.0) + self.power_mw)

    def supply(self, feed: Feed) -> Span:
        """Where it states no lowest temperature, the highest that a load needs."""
        needs_c = [load.supply_min_c for load in self._system.heat_loads if isinstance(load.supply_min_c, float)]
        low_c = max(needs_c, default=USUAL_SUPPLY_C[0]) if feed.supply_min_c is None else feed.supply_min_c
        high_c = max(USUAL_SUPPLY_C[1], low_c) if feed.supply_max_c is None else feed.supply_max_c
        return Span(min(low_c, high_c), high_c)

    def _stated_power(self, unit: Unit) -> Span:
        ranges_mw = np.array([unit.region.p_range_mw(heat_mw) for heat_mw in np.linspace(*self.heat(unit), 9)])
        return Span(float(ranges_mw.min()), float(ranges_mw.max()))


def _size_mw(capacities_mw: list[float], demand_keys: list[str], forecast: Forecast) -> float:
    """All capacity together. If some is unlimited, at least a round multiple of the demand at the start."""
    stated_mw = sum(mw for mw in capacities_mw if math.isfinite(mw))
    if stated_mw > 0 and all(map(math.isfinite, capacities_mw)):
        return stated_mw
    demand_mw = float(np.abs(forecast.means(demand_keys, [-1, 0])).sum())
    return max(stated_mw, 2.0 ** math.ceil(math.log2(_MOST_PER_PRESENT_DEMAND * demand_mw or 1.0)))
