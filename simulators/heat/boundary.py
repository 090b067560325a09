"""What is asked of the heat network in each inner step, from its profiles and from what the units feed it."""

from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.profile import Profile, as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.feeds import Feeds, flows_kg_per_s
from cogenloop.simulators.heat.pumping import bypassed_sites
from cogenloop.simulators.heat.steps import (
    FLOW_KG_PER_S,
    LEAST_KG_K_PER_S,
    RETURN_SETPOINT_C,
    SETPOINTS,
    TARGET_C,
    THROTTLES,
    Steps,
)
from cogenloop.simulators.heat.substations import with_exchangers
from cogenloop.simulators.profiles import ProfileTable
from cogenloop.simulators.trace import Trace, sample


class Asked(NamedTuple):
    steps: Steps
    pump_price_per_mwh: Floats
    supply_min_c: Floats
    """By step and load."""
    feed_profiles: Floats
    """By step, the values of the feeds' `profiles`."""
    fed: Floats
    """By step, the values of the feeds' `keys`; NaN where there is none."""


class BoundaryConditions:
    def __init__(self, scenario: Scenario, feeds: Feeds) -> None:
        assert scenario.heat is not None
        heat, loads = scenario.heat, scenario.heat_loads
        self._feeds, self._loads = feeds, slice(len(scenario.feeds), len(scenario.exchangers))
        self._exchangers = len(scenario.exchangers) + len(bypassed_sites(scenario))
        self._throttles = np.array([load.control == "throttle" for load in loads])
        groups = (
            [heat.ambient_c, *(pipe.ambient_c for pipe in scenario.pipes if pipe.ambient_c)],
            [heat.pumps.price_per_mwh if heat.pumps else Profile.constant(0)],
            [load.heat_mw.scaled(load.scale) for load in loads],
            [
                Profile.constant(load.flow_max_kg_per_s) if throttles and load.flow_max_kg_per_s else load.flow_kg_per_s
                for load, throttles in zip(loads, self._throttles, strict=True)
            ],
            [as_profile(load.return_setpoint_c) for load in loads],
            [as_profile(-np.inf if load.supply_min_c is None else load.supply_min_c) for load in loads],
            feeds.profiles,
        )
        ends = np.cumsum([len(group) for group in groups]).tolist()
        self._groups = [slice(end - len(group), end) for group, end in zip(groups, ends, strict=True)]
        self.profiles = ProfileTable([profile for group in groups for profile in group])
        self.keys = [*feeds.keys, *(f"{load.name}.flow_kg_per_s" for load in loads)]
        self._least = np.array([load.flow_min_kg_per_s or 0.0 for load in loads])
        self._most = np.array([load.flow_max_kg_per_s or np.inf for load in loads])
        self._floor_c = np.array([load.return_floor_c for load in loads])
        self._designs = {number: x for number, x in enumerate(map(heat.design_point, loads)) if x}
        self._mw_per_kg_per_s_k = heat.water.mw_per_kg_per_s_k

    def asked(self, edges_s: Floats, ends_row: Bools, profiles: Floats, feed: Trace) -> Asked:
        """`profiles` has the values of `self.profiles` by step."""
        ambient_c, price_per_mwh, demand_mw, given_kg_per_s, return_c, supply_min_c, of_feeds = (
            profiles[:, group] for group in self._groups
        )
        sampled = sample(feed, self.keys, edges_s[:-1])
        fed, commanded = sampled[:, : len(self._feeds.keys)], sampled[:, len(self._feeds.keys) :]
        setpoints = np.zeros((len(profiles), self._exchangers, SETPOINTS))
        loads, free = setpoints[:, self._loads], np.isnan(commanded)
        loads[..., TARGET_C], loads[..., LEAST_KG_K_PER_S] = self._floor_c, demand_mw / -self._mw_per_kg_per_s_k
        loads[..., FLOW_KG_PER_S] = flows_kg_per_s(given_kg_per_s, commanded, self._least, self._most)
        loads[..., THROTTLES], loads[..., RETURN_SETPOINT_C] = free & self._throttles, return_c
        if numbers := list(self._designs):
            loads[:, numbers] = with_exchangers(
                loads[:, numbers], list(self._designs.values()), self._mw_per_kg_per_s_k
            )
        room_mw, merit = self._feeds.ask(of_feeds, fed, setpoints[:, : self._loads.start])
        steps = Steps(edges_s, ends_row, ambient_c.copy(), setpoints, room_mw, merit)
        return Asked(steps, price_per_mwh[:, 0], supply_min_c, of_feeds, fed)
