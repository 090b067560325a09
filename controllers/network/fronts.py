"""What the water under way adds to the node method's temperatures, because it is not evenly warm within a step.

A history of means hides where the warm water is. While flows are steady, a plan that answers those means meets a front
at the same wrong time on every round, and feeds it. Transport is linear, so the departures from the means are followed
on their own, for as long as the flows stay.
"""

import numpy as np

from cogenloop.controllers.network.linear_maps import Flows, travel_times_s
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario

_LONGEST_PART_S = 300
_SAME_FLOW = 1e-3


@compiled
def _arrivals(ways: Ints, shares: Floats, left_k: Floats, count: int, first: int, last: int) -> Floats:
    """By so many destinations, and by part from `first` to `last`: Σ share · what left an origin a lag before.

    The rows of `ways` are the destinations, the origins and the lags.
    """
    arrived_k = np.zeros((count, last - first))
    for way, share in enumerate(shares):
        lag = ways[2, way]
        begin, end = max(first, lag), min(last, left_k.shape[1] + lag)
        if begin < end:
            into, out_of = arrived_k[ways[0, way], begin - first :], left_k[ways[1, way], begin - lag :]
            for part in range(end - begin):
                into[part] += share * out_of[part]
    return arrived_k


class Fronts:
    """`departures_k` has the supply of each source and then the return of each load, by part of a past step."""

    def __init__(self, scenario: Scenario, hydraulics: Hydraulics, step_s: int) -> None:
        self._scenario, self._hydraulics, sample_s = scenario, hydraulics, scenario.sample_s
        lengths_s = range(sample_s, max(_LONGEST_PART_S, sample_s) + 1, sample_s)
        self._part_s = max(length_s for length_s in lengths_s if step_s % length_s == 0)
        self._parts = step_s // self._part_s
        self.departures_k = np.zeros((len(scenario.exchangers), 0))
        self._ways: dict[tuple[int, bytes], tuple[Ints, Floats]] = {}

    def add(self, samples_c: Floats, remembered: int) -> None:
        """Take the samples of some whole steps, and keep so many steps."""
        per_part = self._part_s // self._scenario.sample_s
        parts_c = samples_c.reshape(len(samples_c), -1, self._parts, per_part).mean(axis=3)
        new_k = (parts_c - parts_c.mean(axis=2, keepdims=True)).reshape(len(samples_c), -1)
        self.departures_k = np.hstack([self.departures_k, new_k])[:, -remembered * self._parts :]

    def arriving_k(self, flows: Flows, before: int) -> Floats:
        """By step after the first so many: what they add to each source's return, and then to each load's supply."""
        kg_per_s, sources, parts = np.vstack([flows.sources, flows.loads]), len(flows.sources), self._parts
        now, arriving_k = kg_per_s[:, before], np.zeros_like(kg_per_s[:, before:])
        changes = np.flatnonzero((np.abs(kg_per_s.T - now) > _SAME_FLOW * now).any(axis=1))
        since = min((before - changes[changes < before].max(initial=-1) - 1) * parts, self.departures_k.shape[1])
        if not since or not now.any():
            return arriving_k
        ahead = changes[changes > before].min(initial=kg_per_s.shape[1]) - before
        # The history covers the way out, so no lag is longer.
        (ways, shares), past_k = self._ways_for(now, before * parts), self.departures_k[:, -since:].copy()
        wanted = since, since + ahead * parts
        at_loads_k = _arrivals(ways, shares, past_k[:sources], len(now) - sources, *wanted)
        # The return takes the same ways back, so what a load gets of a source, that source gets of the load's flow.
        returned_k = np.hstack([past_k[sources:], at_loads_k])
        carried = _arrivals(ways[[1, 0, 2]], shares * now[sources + ways[0]], returned_k, sources, *wanted)
        at_sources_k = carried / np.where(now[:sources] > 0, now[:sources], np.inf)[:, None]
        arriving_k[:, :ahead] = np.vstack([at_sources_k, at_loads_k]).reshape(len(now), ahead, parts).mean(axis=2)
        return arriving_k

    def _ways_for(self, kg_per_s: Floats, lags: int) -> tuple[Ints, Floats]:
        if (key := (lags, kg_per_s.tobytes())) not in self._ways:
            responses = self._responses(kg_per_s, lags)
            self._ways = {key: (np.array(np.nonzero(responses)), responses[responses != 0])}
        return self._ways[key]

    def _responses(self, kg_per_s: Floats, lags: int) -> Floats:
        """By load, source and lag: the share of a departure at the source that reaches the load so much later."""
        hydraulics, heat, count = self._hydraulics, self._scenario.heat, len(self._scenario.sources)
        assert heat is not None
        flows = hydraulics.pipe_flows(kg_per_s[:count], kg_per_s[count:])
        through_s, arrival_s = travel_times_s(hydraulics, flows)
        ends = np.array([hydraulics.from_nodes, hydraulics.to_nodes])
        (inlets, outlets), flows = np.where(flows > 0, ends, ends[::-1]), np.abs(flows)
        entering = np.bincount(np.append(hydraulics.source_nodes, outlets), np.append(kg_per_s[:count], flows))
        entering[entering == 0] = np.inf
        shares = np.zeros((hydraulics.node_count, count, lags))
        shares[hydraulics.source_nodes, range(count), 0] = kg_per_s[:count] / entering[hydraulics.source_nodes]
        for index in (index for index in np.argsort(arrival_s[inlets], kind="stable") if flows[index]):
            pipe, (whole, rest) = heat.pipes[index], divmod(through_s[index] / self._part_s, 1)
            kept = np.exp(-pipe.loss_w_per_m_k * pipe.length_m / (heat.water.heat_capacity_j_per_kg_k * flows[index]))
            passed = kept * flows[index] / entering[outlets[index]] * shares[inlets[index]]
            for lag, weight in ((int(whole), 1 - rest), (int(whole) + 1, rest)):
                shares[outlets[index], :, lag:] += weight * passed[:, : max(lags - lag, 0)]
        return shares[hydraulics.load_nodes]
