"""What is asked of the heat network in each inner step, from its profiles and from what the units feed it."""

from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank
from cogenloop.simulators.heat.sweep import LEAST_KG_K_PER_S, MOST_KG_K_PER_S, TARGET_C
from cogenloop.simulators.trace import Trace, sample


class Asked(NamedTuple):
    """Every array has a row for each step."""

    ambient_c: Floats
    pump_price_per_mwh: Floats
    demand_mw: Floats
    given_kg_per_s: Floats
    commanded_kg_per_s: Floats
    """NaN where there is no command."""
    fed_mw: Floats
    """By source, what it and its tanks put into the water; for one that follows temperature, the tanks' part."""
    setpoints: Floats
    """As `sweep` takes them."""


class BoundaryConditions:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        heat, sources, loads = scenario.heat, scenario.sources, scenario.heat_loads
        tanks = scenario.units_of(HeatTank)
        self.profiles = ProfileStack(
            [
                heat.ambient_c,
                heat.pumps.price_per_mwh if heat.pumps else Profile.constant(0),
                *(load.heat_mw.scaled(load.scale) for load in loads),
                *(source.supply_setpoint_c or Profile.constant(source.start_supply_c) for source in sources),
                *(element.flow_kg_per_s for element in scenario.exchangers),
            ]
        )
        self.keys = [f"{x.name}.{quantity}" for quantity in ("heat_mw", "supply_c", "available") for x in sources]
        self.keys += [f"{tank.name}.heat_mw" for tank in tanks]
        self.keys += [f"{x.name}.flow_kg_per_s" for x in scenario.exchangers]
        self._tank_sources = np.array([[tank.source == x.name for x in sources] for tank in tanks], float)
        self._follows_heat = np.array([source.follows == "heat" for source in sources])
        self._heat_max_mw = np.array([source.region.heat_max_mw for source in sources])
        self._floor_c = np.array([load.return_floor_c for load in loads])
        self._mw_per_kg_per_s_k = heat.water.mw_per_kg_per_s_k

    def asked(self, profiles: Floats, feed: Trace, starts_s: Floats) -> Asked:
        """`profiles` has the values of `self.profiles` by step."""
        sources, loads, tanks = len(self._follows_heat), len(self._floor_c), len(self._tank_sources)
        demand_mw, setpoint_c = profiles[:, 2 : 2 + loads], profiles[:, 2 + loads : 2 + loads + sources]
        fed = sample(feed, self.keys, starts_s)
        heat_mw, supply_c, available = (fed[:, k * sources : (k + 1) * sources] for k in range(3))
        fed_mw = np.where(self._follows_heat & ~np.isnan(heat_mw), heat_mw, 0.0)
        if tanks:
            fed_mw += np.nan_to_num(fed[:, 3 * sources : 3 * sources + tanks]) @ self._tank_sources
        # A temperature is held whatever heat that takes, unless the source is derated.
        fixed = self._follows_heat | (available == 0)
        spare_mw = np.where(available < 1, self._heat_max_mw * np.where(fixed, 1.0, available), np.inf)

        setpoints = np.zeros((len(starts_s), sources + loads, 3))
        setpoints[:, :sources, TARGET_C] = np.where(np.isnan(supply_c), setpoint_c, supply_c)
        setpoints[:, :sources, LEAST_KG_K_PER_S] = np.where(fixed, fed_mw, -np.inf) / self._mw_per_kg_per_s_k
        setpoints[:, :sources, MOST_KG_K_PER_S] = np.where(fixed, fed_mw, fed_mw + spare_mw) / self._mw_per_kg_per_s_k
        setpoints[:, sources:, TARGET_C] = self._floor_c
        setpoints[:, sources:, LEAST_KG_K_PER_S] = demand_mw / -self._mw_per_kg_per_s_k
        given, commanded = profiles[:, 2 + loads + sources :], fed[:, 3 * sources + tanks :]
        return Asked(profiles[:, 0].copy(), profiles[:, 1], demand_mw, given, commanded, fed_mw, setpoints)
