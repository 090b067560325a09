"""A heat network that measurements drive, without units, grid or controller."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cogenloop.domain.arrays import Floats
from cogenloop.domain.exchangers import Exchanger
from cogenloop.domain.networks import HeatLoad, Pipe
from cogenloop.domain.past import BYPASS
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

_CHUNK_S = 6 * 3600
"""The plant holds all the inner steps of one call in memory."""


@dataclass(frozen=True)
class Driven:
    """Each source or site becomes a boiler that holds the measured temperature. Its time begins at the first edge."""

    scenario: Scenario
    edges_s: Floats
    step_s: int
    values: Mapping[str, Floats]
    """Between the edges, by key: each feed's supply and flow, each load's heat, the ambient, and any flows of loads
    and bypasses. A load that has no flow here throttles."""
    metered: Collection[str]
    """The keys that were measured, and not assumed."""

    @property
    def steps(self) -> int:
        return math.ceil(float(self.edges_s[-1] - self.edges_s[0]) / self.step_s)

    def stops_s(self) -> list[int]:
        """Up to which the network is advanced in turn."""
        chunk = math.ceil(_CHUNK_S / self.step_s)
        return [min(first + chunk, self.steps) * self.step_s for first in range(0, self.steps, chunk)]

    def heat_for_returns_mw(self, supply_c: Floats) -> dict[str, Floats]:
        """The heat with which each load whose return was measured gives that return, from its supply by step."""
        assert self.scenario.heat is not None
        mw_per_kg_per_s_k, values, heat_mw = self.scenario.heat.water.mw_per_kg_per_s_k, self.values, {}
        for load, arriving_c in zip(self.scenario.heat_loads, supply_c, strict=True):
            flow, return_c = values.get(f"{load.name}.flow_kg_per_s"), values.get(f"{load.name}.return_c")
            if flow is not None and return_c is not None:
                heat_mw[f"{load.name}.heat_mw"] = mw_per_kg_per_s_k * flow * (arriving_c - return_c)
        return heat_mw

    def network(self, warmer_start_k: float = 0.0, *, pumped: bool = False) -> Scenario:
        """With `pumped`, it keeps its pumps, which give whatever head the flows need."""
        scenario, step = self.scenario, f"{self.step_s}s"
        assert scenario.heat is not None
        edges_s = self.edges_s - self.edges_s[0]
        profiles = {key: Profile(edges_s, x if key.endswith("_c") else x.clip(0)) for key, x in self.values.items()}
        boilers = [
            {"name": feed.name, "kind": "boiler", "node": feed.node, "follows": "temperature"}
            | {"flow_kg_per_s": profiles[f"{feed.name}.flow_kg_per_s"]}
            | {"supply_setpoint_c": profiles[f"{feed.name}.supply_c"]}
            | {"initial_supply_c": profiles[f"{feed.name}.supply_c"].at(0) + warmer_start_k}
            for feed in scenario.feeds
        ]
        heat = {
            "ambient_c": profiles["heat.ambient_c"],
            "water": scenario.heat.water,
            "pipes": [self._pipe(pipe) for pipe in scenario.pipes],
            "loads": [*(self._load(load, profiles) for load in scenario.heat_loads), *self._bypasses(profiles)],
        }
        if pumped and (pumps := scenario.heat.pumps):
            heat["pumps"] = pumps.model_copy(
                update={"head_max_kpa": None, "price_per_mwh": self._moved(pumps.price_per_mwh)}
            )
        time = {"start": scenario.time.start, "duration": f"{self.steps * self.step_s}s"}
        time |= {"electric_step": step, "heat_step": step}
        return Scenario.model_validate(
            {"time": time, "heat": heat, "units": boilers, "controller": {"transport_step": step}}
        )

    def _moved(self, profile: Profile) -> Profile:
        return replace(profile, edges_s=profile.edges_s - self.edges_s[0])

    def _pipe(self, pipe: Pipe) -> Pipe:
        return pipe.model_copy(update={"ambient_c": self._moved(pipe.ambient_c)}) if pipe.ambient_c else pipe

    def _load(self, load: HeatLoad, profiles: dict[str, Profile]) -> HeatLoad:
        """It has no limits, which the plant would only spend time watching."""
        assert self.scenario.heat is not None
        design, heat_key = self.scenario.heat.design_point(load), f"{load.name}.heat_mw"
        update: dict[str, Any] = dict.fromkeys(("supply_min_c", "supply_max_c", "return_min_c", "return_max_c"))
        update |= {"heat_mw": profiles[heat_key], "scale": 1.0}
        update["exchanger"] = Exchanger(**design._asdict()) if design else None
        if isinstance(load.return_setpoint_c, Profile):
            update["return_setpoint_c"] = self._moved(load.return_setpoint_c)
        if flow := profiles.get(f"{load.name}.flow_kg_per_s"):
            update |= {"control": "fixed_flow", "flow_kg_per_s": flow}
            if design and heat_key in self.metered:
                # The meter says what it took. An exchanger that is stated too small must not take less.
                update |= {"exchanger": None, "return_floor_c": min(design.base_c, load.return_floor_c)}
        return load.model_copy(update=update)

    def _bypasses(self, profiles: dict[str, Profile]) -> Iterator[HeatLoad]:
        """A boiler has no bypass, so a load that takes no heat stands in for it."""
        longest = max((x.name for x in (*self.scenario.exchangers, *self.scenario.pipes)), key=len)
        for number, site in enumerate(self.scenario.sites):
            if flow := profiles.get(f"{site.name}.{BYPASS}"):
                name = f"{longest}-bypass{number}"  # No other element can have it.
                yield HeatLoad(name=name, node=site.node, heat_mw=Profile.constant(0), flow_kg_per_s=flow)
