"""What the water under way adds to the node method's temperatures, because it is not evenly warm within a step.

A history of means hides where the warm water is. A plan that answers those means meets each front at the wrong time,
and feeds it on every round. Transport is linear, so the departures from the means are followed on their own.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, identity, kron

from cogenloop.controllers.network.linear_maps import Flows, Transport
from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario

_LONGEST_PART_S = 300


class _Maps(NamedTuple):
    """From the departures by element and part of a step."""

    to_loads: csr_array
    """From the sources' past to the loads' future, part by part."""
    past_to_sources: csr_array
    """From the loads' past, and then from their future, to the sources' means."""
    future_to_sources: csr_array


class Fronts:
    """`departures_k` has the supply of each source and then the return of each load, by part of a past step."""

    def __init__(self, scenario: Scenario, step_s: int) -> None:
        self._scenario, self._step_s, sample_s = scenario, step_s, scenario.sample_s
        lengths_s = range(sample_s, max(_LONGEST_PART_S, sample_s) + 1, sample_s)
        self._parts = step_s // max(length_s for length_s in lengths_s if step_s % length_s == 0)
        self.departures_k = np.zeros((len(scenario.exchangers), 0))
        self._maps: dict[tuple[int, bytes, bytes], _Maps] = {}

    def add(self, samples_c: Floats, remembered: int) -> None:
        """Take the samples of some whole steps, and keep so many steps."""
        per_part = self._step_s // self._parts // self._scenario.sample_s
        parts_c = samples_c.reshape(len(samples_c), -1, self._parts, per_part).mean(axis=3)
        new_k = (parts_c - parts_c.mean(axis=2, keepdims=True)).reshape(len(samples_c), -1)
        self.departures_k = np.hstack([self.departures_k, new_k])[:, -remembered * self._parts :]

    def arriving_k(self, past: Flows, future: Flows) -> Floats:
        """By coming step: the mean that they add to each source's return, and then to each load's supply."""
        (sources, before), (loads, ahead) = past.sources.shape, future.loads.shape
        arriving_k = np.zeros((sources + loads, ahead))
        if not self.departures_k.any():
            return arriving_k
        departures_k = np.zeros((sources + loads, before * self._parts))
        departures_k[:, -self.departures_k.shape[1] :] = self.departures_k
        departures_k[:, 0] = 0.0  # It stands for all earlier time.
        # The history covers the way out, and so twice its length covers the way back too.
        steps = np.minimum(np.arange(2 * before), ahead - 1)
        maps = self._maps_for(past.then(Flows(future.sources[:, steps], future.loads[:, steps])).rounded(), before)
        at_loads_k = maps.to_loads @ departures_k[:sources].ravel()
        at_sources_k = maps.past_to_sources @ departures_k[sources:].ravel() + maps.future_to_sources @ at_loads_k
        means_k = np.vstack([at_sources_k.reshape(sources, -1), at_loads_k.reshape(loads, -1, self._parts).mean(2)])
        arriving_k[:, : len(steps)] = means_k[:, :ahead]
        return arriving_k

    def _maps_for(self, flows: Flows, before: int) -> _Maps:
        key = before, flows.sources.tobytes(), flows.loads.tobytes()
        if key not in self._maps:
            parts, sources, loads = self._parts, len(flows.sources), len(flows.loads)
            fine = Flows(flows.sources.repeat(parts, axis=1), flows.loads.repeat(parts, axis=1))
            count, first = fine.loads.shape[1], before * parts
            transport = Transport(self._scenario, fine, self._step_s // parts * np.arange(count + 1))
            outward, _ = transport.maps("supply", transport.hydraulics.load_nodes)
            back, _ = transport.maps("return", transport.hydraulics.source_nodes)
            of_sources, of_loads = (np.arange(size * count).reshape(size, count) for size in (sources, loads))
            coming = of_loads[:, first:].ravel()
            means = kron(identity(sources * (count - first) // parts), np.full((1, parts), 1 / parts))
            back = csr_array(means @ back[of_sources[:, first:].ravel()])
            to_loads = outward[coming][:, of_sources[:, :first].ravel()]
            self._maps = {key: _Maps(to_loads, back[:, of_loads[:, :first].ravel()], back[:, coming])}
        return self._maps[key]
