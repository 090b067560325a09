"""What the temperatures at their site add to the fuel of units, whose machines know only their outputs."""

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.costs import RATES, RunningCosts, quota_columns
from cogenloop.simulators.heat.gauges import RETURN_C, SUPPLY_C

_TAKEN = ("available", "on", "p_mw", "heat_mw")


class FuelFactors:
    def __init__(self, scenario: Scenario) -> None:
        self.units = [x for x in scenario.units if x.fuel and x.fuel.follows_water and scenario.site_of(x)]
        self._sites = [site for site in map(scenario.site_of, self.units) if site]
        self._numbers = [scenario.sites.index(site) for site in self._sites]
        self._costs = [RunningCosts(unit, scenario) for unit in self.units]
        self.profiles = [costs.fuel_price for costs in self._costs]
        self.columns = [*RATES, *quota_columns(scenario)]
        self.keys = [f"{unit.name}.{quantity}" for unit in self.units for quantity in _TAKEN]

    def extra_rates(self, prices: Floats, fed: Floats, real_mw: dict[str, Floats], gauges: Floats) -> Floats:
        """Its `columns` by step, from the values of `profiles` and `keys`. `real_mw` has what local control moved."""
        rates = np.zeros((len(self.columns), len(fed)))
        for k, (unit, site, number) in enumerate(zip(self.units, self._sites, self._numbers, strict=True)):
            assert unit.fuel is not None
            available, on, p_mw, heat_mw = fed[:, len(_TAKEN) * k : len(_TAKEN) * (k + 1)].T
            running = (available != 0) & (on != 0)
            burnt_mw = unit.fuel.burnt_mw(running, np.nan_to_num(p_mw), real_mw.get(unit.name, np.nan_to_num(heat_mw)))
            factor = unit.fuel.factor(site.header_at(gauges[:, SUPPLY_C, number]), gauges[:, RETURN_C, number])
            rates += self._costs[k].with_quotas(self._costs[k].of_fuel(prices[:, k], (factor - 1) * burnt_mw))
        return rates
