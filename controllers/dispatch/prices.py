"""What breaking a limit costs: far above any saving, and ordered so that the least harm is done."""

import numpy as np

from cogenloop.controllers.dispatch.costs import fuel_price
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine, Unit

_LEAST_PER_MWH = 100.0
_SAMPLES = 24


class LimitPrices:
    """Margins give way first, then the end conditions, the sites' heat, temperatures, and last the grid."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._own_per_mwh = max(_LEAST_PER_MWH, *map(_own_price, scenario.units))
        self._price_keys = [f"{tie.name}.price_per_mwh" for tie in scenario.units_of(TieLine)]
        for unit in scenario.units:
            self._price_keys += [f"{unit.name}.cost.{key}" for key in unit.cost.tariffs if key != "fixed"]
            self._price_keys += [f"{unit.name}.{key}" for key, x in unit if "_fee_" in key and isinstance(x, Profile)]
        self._gap_fee_per_mwh = max((x.day_ahead.gap_fee_per_mwh for x in scenario.markets if x.day_ahead), default=0.0)
        self._flow_keys = [f"{load.name}.flow_kg_per_s" for load in scenario.heat_loads]
        self._burnt_per_mwh = max((abs(x.fuel.p) + abs(x.fuel.h) for x in scenario.units if x.fuel), default=0.0)
        constant = all(load.flow_kg_per_s.is_constant for load in scenario.heat_loads)
        self._kg_per_s = sum(load.flow_kg_per_s.at(0) for load in scenario.heat_loads) if constant else None

    def of(self, window: Window, strictness: float = 1.0, *, bend_units: bool = False) -> Prices:
        """With `bend_units`, the units' own limits give way before the networks'."""
        scenario, step_s = self._scenario, -(-window.length_s // _SAMPLES)
        grid, dearest = TimeGrid.regular(step_s, 0, window.length_s), self._own_per_mwh
        if self._price_keys:
            dearest = max(dearest, float(np.abs(window.expected(self._price_keys, grid)).max()) + self._gap_fee_per_mwh)
        for fuel in scenario.fuels:
            dearest = max(dearest, self._burnt_per_mwh * float(fuel_price(scenario, fuel, window, grid).max()))
        kg_per_s = self._kg_per_s
        if kg_per_s is None:
            kg_per_s = float(window.expected(self._flow_keys, grid).sum(axis=0).max())
        mw_per_k = max(kg_per_s * scenario.heat.water.mw_per_kg_per_s_k if scenario.heat else 0.0, 1e-3)
        margin, limit = 2 * dearest, dearest * strictness * (20 if bend_units else 1)
        return Prices(
            limits={
                "margin": margin,
                "end": 5 * limit,
                "heat": 15 * limit,
                "temperature": 20 * limit * mw_per_k,
                "power": 3000 * limit,
                "unit": 10 * dearest * strictness * bend_units,
            },
            margins={"margin": margin, "end": margin, "heat": margin, "temperature": margin * mw_per_k},
        )


def _own_price(unit: Unit) -> float:
    """About the most that a MWh of the unit costs, with a start spread over an hour at full load; without tariffs."""
    cost, region = unit.cost, unit.region
    size_mw = max(min(max(region.heat_max_mw, region.p_range_mw(0)[1]), 1000.0), 1e-3)
    fixed, p, h = (0.0 if isinstance(term, Profile) else abs(term) for term in cost.linear.values())
    per_start = unit.commitment.cost_of_start(np.inf) + fixed if unit.commitment else 0.0
    return p + h + 2 * (cost.pp + cost.hh) * size_mw + per_start / size_mw
