"""What is asked of the heat network in each inner step, from its profiles and from what the units feed it."""

from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.feeds import Feeds, flows_kg_per_s
from cogenloop.simulators.heat.steps import FLOW_KG_PER_S, LEAST_KG_K_PER_S, TARGET_C, THROTTLES, Steps
from cogenloop.simulators.profiles import ProfileTable
from cogenloop.simulators.trace import Trace, sample


class Asked(NamedTuple):
    steps: Steps
    pump_price_per_mwh: Floats
    feed_profiles: Floats
    """By step, the values of the feeds' `profiles`."""
    fed: Floats
    """By step, the values of the feeds' `keys`; NaN where there is none."""


class BoundaryConditions:
    def __init__(self, scenario: Scenario, feeds: Feeds) -> None:
        assert scenario.heat is not None
        heat, loads = scenario.heat, scenario.heat_loads
        self._feeds, self._feed_count = feeds, len(scenario.feeds)
        self._throttles = np.array([load.control == "throttle" for load in loads])
        groups = (
            [heat.ambient_c, *(pipe.ambient_c for pipe in scenario.pipes if pipe.ambient_c)],
            [heat.pumps.price_per_mwh if heat.pumps else Profile.constant(0)],
            [load.heat_mw.scaled(load.scale) for load in loads],
            [
                Profile.constant(load.flow_max_kg_per_s) if throttles and load.flow_max_kg_per_s else load.flow_kg_per_s
                for load, throttles in zip(loads, self._throttles, strict=True)
            ],
            feeds.profiles,
        )
        ends = np.cumsum([len(group) for group in groups]).tolist()
        self._groups = [slice(end - len(group), end) for group, end in zip(groups, ends, strict=True)]
        self.profiles = ProfileTable([profile for group in groups for profile in group])
        self.keys = [*feeds.keys, *(f"{load.name}.flow_kg_per_s" for load in loads)]
        self._least = np.array([load.flow_min_kg_per_s or 0.0 for load in loads])
        self._most = np.array([load.flow_max_kg_per_s or np.inf for load in loads])
        self._floor_c = np.array([load.return_floor_c for load in loads])
        self._mw_per_kg_per_s_k = heat.water.mw_per_kg_per_s_k

    def asked(self, edges_s: Floats, ends_row: Bools, profiles: Floats, feed: Trace) -> Asked:
        """`profiles` has the values of `self.profiles` by step."""
        ambient_c, price_per_mwh, demand_mw, given_kg_per_s, of_feeds = (profiles[:, group] for group in self._groups)
        sampled = sample(feed, self.keys, edges_s[:-1])
        fed, commanded = sampled[:, : len(self._feeds.keys)], sampled[:, len(self._feeds.keys) :]
        setpoints = np.zeros((len(profiles), self._feed_count + len(self._floor_c), THROTTLES + 1))
        loads, free = setpoints[:, self._feed_count :], np.isnan(commanded)
        loads[..., TARGET_C], loads[..., LEAST_KG_K_PER_S] = self._floor_c, demand_mw / -self._mw_per_kg_per_s_k
        loads[..., FLOW_KG_PER_S] = flows_kg_per_s(given_kg_per_s, commanded, self._least, self._most)
        loads[..., THROTTLES] = free & self._throttles
        room_mw, merit = self._feeds.ask(of_feeds, fed, setpoints[:, : self._feed_count])
        steps = Steps(edges_s, ends_row, ambient_c.copy(), setpoints, room_mw, merit)
        return Asked(steps, price_per_mwh[:, 0], of_feeds, fed)
