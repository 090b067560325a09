"""A log's inputs put through the plant's heat network, without units, grid or controller."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.exchangers import Exchanger
from cogenloop.domain.networks import HeatLoad, Pipe
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.progress import Bar
from cogenloop.simulators.heat.network import HeatSide
from cogenloop.verbs.calibration.inputs import Inputs
from cogenloop.verbs.calibration.logs import AMBIENT

FACTORS = {"loss": "loss_w_per_m_k", "wall": "wall_j_per_m_k"}
"""The key of every pipe that each factor multiplies."""

_CHUNK_S = 6 * 3600
"""The plant holds all the inner steps of one call in memory."""


class Replayed(NamedTuple):
    """Means by row of the log and by exchanger."""

    arriving_c: Floats
    """The return at a feed, and the supply at a load."""
    flow_kg_per_s: Floats


def arriving_keys(scenario: Scenario) -> list[str]:
    return [f"{x.name}.return_c" for x in scenario.feeds] + [f"{x.name}.supply_c" for x in scenario.heat_loads]


def scaled_pipes(scenario: Scenario, factors: dict[str, float]) -> tuple[Pipe, ...]:
    return tuple(
        pipe.model_copy(update={FACTORS[name]: value * getattr(pipe, FACTORS[name]) for name, value in factors.items()})
        for pipe in scenario.pipes
    )


class Replay:
    """Each source or site becomes a boiler that holds the logged temperature. It starts from the steady state."""

    def __init__(self, scenario: Scenario, edges_s: Floats, inputs: Inputs, progress: bool) -> None:
        self._scenario, self._inputs, self._progress, self._count = scenario, inputs, progress, 0
        self._start_s, self._edges_s = float(edges_s[0]), edges_s - edges_s[0]
        self._step_s = max(1, round(float(np.median(np.diff(edges_s)))))
        self._steps = math.ceil(self._edges_s[-1] / self._step_s)

    def __call__(self, factors: dict[str, float], *, warmer_start_k: float = 0.0, doubted: bool = False) -> Replayed:
        """With `doubted`, the values that bridge a gap are moved by as much as they may be off."""
        values = self._inputs.values
        if doubted:
            # Less demand, more flow and a warmer supply all warm the water, so that no two of them cancel.
            signed = {key: -x if key.endswith("heat_mw") else x for key, x in self._inputs.doubts.items()}
            values = values | {key: values[key] + x for key, x in signed.items()}
        profiles = {key: Profile(self._edges_s, x if key.endswith("_c") else x.clip(0)) for key, x in values.items()}
        side = HeatSide(self._driven(profiles, factors, warmer_start_k))
        keys = arriving_keys(self._scenario) + [f"{x.name}.flow_kg_per_s" for x in self._scenario.exchangers]
        position = {key: column for column, key in enumerate(side.recording.columns)}
        columns, chunk, rows = [position[key] for key in keys], math.ceil(_CHUNK_S / self._step_s), []
        self._count += 1
        with Bar(f"replay {self._count}", self._steps, shown=self._progress) as bar:
            for first in range(0, self._steps, chunk):
                side.advance(min(first + chunk, self._steps) * self._step_s, [])
                rows.append(np.array(side.recording.rows)[:, columns])
                side.recording.clear()
                bar.advance_to(first)
        own_s = np.arange(self._steps + 1.0) * self._step_s
        means = ProfileStack([Profile(own_s, column) for column in np.concatenate(rows).T]).means(self._edges_s)
        return Replayed(*np.hsplit(means.T, 2))

    def _driven(self, profiles: dict[str, Profile], factors: dict[str, float], warmer_start_k: float) -> Scenario:
        scenario, step = self._scenario, f"{self._step_s}s"
        assert scenario.heat is not None
        boilers = [
            {"name": feed.name, "kind": "boiler", "node": feed.node, "follows": "temperature"}
            | {"flow_kg_per_s": profiles[f"{feed.name}.flow_kg_per_s"]}
            | {"supply_setpoint_c": profiles[f"{feed.name}.supply_c"]}
            | {"initial_supply_c": profiles[f"{feed.name}.supply_c"].at(0) + warmer_start_k}
            for feed in scenario.feeds
        ]
        heat = {
            "ambient_c": profiles[AMBIENT],
            "water": scenario.heat.water,
            "pipes": [self._driven_pipe(pipe) for pipe in scaled_pipes(scenario, factors)],
            "loads": [*(self._driven_load(load, profiles) for load in scenario.heat_loads), *self._bypass_loads()],
        }
        time = {"start": scenario.time.start, "duration": f"{self._steps * self._step_s}s"}
        time |= {"electric_step": step, "heat_step": step}
        return Scenario.model_validate(
            {"time": time, "heat": heat, "units": boilers, "controller": {"transport_step": step}}
        )

    def _moved(self, profile: Profile) -> Profile:
        """The replay's time begins with the log."""
        return replace(profile, edges_s=profile.edges_s - self._start_s)

    def _driven_pipe(self, pipe: Pipe) -> Pipe:
        return pipe.model_copy(update={"ambient_c": self._moved(pipe.ambient_c)}) if pipe.ambient_c else pipe

    def _driven_load(self, load: HeatLoad, profiles: dict[str, Profile]) -> HeatLoad:
        """It has no limits, which the plant would only spend time watching."""
        assert self._scenario.heat is not None
        design, heat_key = self._scenario.heat.design_point(load), f"{load.name}.heat_mw"
        update: dict[str, Any] = dict.fromkeys(("supply_min_c", "supply_max_c", "return_min_c", "return_max_c"))
        update |= {"heat_mw": profiles[heat_key], "scale": 1.0}
        update["exchanger"] = Exchanger(**design._asdict()) if design else None
        if isinstance(load.return_setpoint_c, Profile):
            update["return_setpoint_c"] = self._moved(load.return_setpoint_c)
        if flow := profiles.get(f"{load.name}.flow_kg_per_s"):
            update |= {"control": "fixed_flow", "flow_kg_per_s": flow}
            if design and self._inputs.is_logged(heat_key):
                # The meter says what it took. An exchanger that is stated too small must not take less.
                update |= {"exchanger": None, "return_floor_c": min(design.base_c, load.return_floor_c)}
        return load.model_copy(update=update)

    def _bypass_loads(self) -> Iterator[HeatLoad]:
        """A boiler has no bypass, so a load that takes no heat stands in for it."""
        longest = max((x.name for x in (*self._scenario.exchangers, *self._scenario.pipes)), key=len)
        for number, site in enumerate(self._scenario.sites):
            if site.name in self._inputs.bypasses:
                flow = Profile(self._edges_s, self._inputs.bypasses[site.name])
                name = f"{longest}-bypass{number}"  # No other element can have it.
                yield HeatLoad(name=name, node=site.node, heat_mw=Profile.constant(0), flow_kg_per_s=flow)
