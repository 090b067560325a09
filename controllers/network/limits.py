"""The limits on what the simulation gives. Each has a scale, so that all are measured in kelvin or their like."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from cogenloop.controllers.network.exchangers import starving_c
from cogenloop.controllers.network.model import NetworkModel
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.feeds import Site
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.profile import Profile
from cogenloop.domain.units import HeatSource

FLOW_SHARE_PER_K = 0.02
"""One kelvin of supply moves a throttle's flow by about this share, and so a head by twice as much."""

Kind = Literal["feed_supply", "feed_flow", "head", "pump_flow", "balancing_flow", "supply", "return", "starving"]


class Limit(NamedTuple):
    element: HeatSource | Site | HeatLoad
    kind: Kind
    quantity: int
    lower: float = -math.inf
    upper: float = math.inf
    per_k: float = 1.0
    """How much of the quantity counts like a kelvin."""


def holds_temperature(feed: HeatSource | Site) -> bool:
    return isinstance(feed, Site) or feed.follows == "temperature"


class Limits:
    """The feeds' limits, and then three blocks with one for each load: its supply, its return, and its starving."""

    def __init__(
        self,
        network: NetworkModel,
        inputs: Floats,
        source_flows: Sequence[tuple[float, float]] = (),
        exchanger_share_per_k: float = FLOW_SHARE_PER_K,
    ) -> None:
        """`source_flows` has the least and the most flow of each source, where those are decided."""
        self._network, scenario, out = network, network.scenario, network.quantities
        self.flows_kg_per_s: Floats = inputs[:, network.loads(network.columns.flow_kg_per_s)].max(axis=0)
        """By load, the most."""
        share_per_k = exchanger_share_per_k if len(network.exchanging) else FLOW_SHARE_PER_K
        self.all = [limit for number in range(network.feed_count) for limit in self._of_feed(number, share_per_k)]
        per_k = FLOW_SHARE_PER_K * max(float(self.flows_kg_per_s.sum()), 1e-9)
        for number, (source, flows) in enumerate(zip(scenario.sources, source_flows, strict=False)):
            self.all.append(Limit(source, "feed_flow", out.flow_kg_per_s + number, *flows, per_k))
        self.of_feeds, loads = len(self.all), list(enumerate(scenario.heat_loads))
        self.all += [Limit(x, "supply", out.load_supply_c + k, *_range_c(x, "supply")) for k, x in loads]
        # A throttle at its set point leaves that only when it is fully open, which its starving is about.
        self._at_set_point = network.throttles & (network.layout.exchangers["heat_mw"] == 0)
        for number, load in loads:
            low_c, high_c = _range_c(load, "return")
            low_c = -math.inf if self._at_set_point[number] else low_c
            self.all.append(Limit(load, "return", out.load_return_c + number, low_c, high_c))
        firsts = np.where(network.throttles, out.load_supply_c, out.load_return_c).tolist()
        self.all += [Limit(load, "starving", firsts[number] + number) for number, load in loads]
        self.quantities: Ints = np.array([limit.quantity for limit in self.all])
        self._lower, self._upper, self.per_k = np.array([limit[3:] for limit in self.all]).T
        self.of_loads: Bools = np.arange(len(self.all)) >= self.of_feeds
        self.nodes: Ints = np.append(np.zeros(self.of_feeds, np.int64), np.tile(network.layout.load_nodes, 3))
        self._varying = [number for number, load in loads if isinstance(load.supply_min_c, Profile)]
        coolest_c = np.array([_range_c(load, "return")[0] for _, load in loads])
        self._floor_c = np.where(
            self._at_set_point, np.maximum(network.layout.floor_c, coolest_c), network.layout.floor_c
        )

    def _of_feed(self, number: int, share_per_k: float) -> list[Limit]:
        scenario, out, limits = self._network.scenario, self._network.quantities, []
        feed = scenario.feeds[number]
        if not holds_temperature(feed):
            limits.append(Limit(feed, "feed_supply", out.supply_c + number, *_range_c(feed, "supply")))
        if most_kpa := scenario.head_max_kpa(feed):
            heads = range(out.head_kpa + number, out.load_supply_c, len(scenario.feeds))
            limits += [Limit(feed, "head", x, upper=most_kpa, per_k=2 * share_per_k * most_kpa) for x in heads]
        if isinstance(feed, Site) and feed.flow_max_kg_per_s:
            limits.append(Limit(feed, "pump_flow", out.lacking_rise_k + number, upper=0.0))
        if feed is scenario.balancing_site and len(scenario.sites) > 1:
            per_k = FLOW_SHARE_PER_K * max(float(self.flows_kg_per_s.sum()), 1e-9) / 4
            limits.append(Limit(feed, "balancing_flow", out.flow_kg_per_s + number, lower=0.0, per_k=per_k))
        return limits

    def where(self, *kinds: Kind) -> Bools:
        return np.array([limit.kind in kinds for limit in self.all])

    def bounds(self, inputs: Floats, forecast: Forecast, edges_s: Floats | Ints) -> tuple[Floats, Floats]:
        """By step and limit. A load starves if, with all the flow that it can get, its return would be too cool."""
        network, loads = self._network, self._network.scenario.heat_loads
        lower, upper = np.tile(self._lower, (len(inputs), 1)), np.tile(self._upper, (len(inputs), 1))
        if self._varying:
            keys = [f"{loads[number].name}.supply_min_c" for number in self._varying]
            lower[:, self.of_feeds + np.array(self._varying)] = forecast.means(keys, edges_s).T
        demand_mw = inputs[:, network.loads(network.columns.demand_mw)]
        flows = inputs[:, network.loads(network.columns.flow_kg_per_s)]
        mw_per_k, floor_c = network.layout.mw_per_kg_per_s_k * flows.clip(1e-9), lower[:, -len(loads) :]
        floor_c[:], exchangers = self._floor_c, network.layout.exchangers
        if (own := exchangers["heat_mw"] > 0).any():
            floor_c[:, own] = starving_c(exchangers[own], demand_mw[:, own], mw_per_k[:, own])
        floor_c += network.throttles * demand_mw / mw_per_k
        return lower, upper

    def excess_k(self, values: Floats, lower: Floats, upper: Floats) -> Floats:
        """By step and limit: how far it is beyond its bounds, or (negative) within them. Standing water has none."""
        own = values.take(self.quantities, axis=1)
        return np.asarray(np.fmax(np.maximum(own - upper, lower - own) / self.per_k, -np.inf))


def _range_c(element: HeatSource | Site | HeatLoad, side: str) -> tuple[float, float]:
    low_c, high_c = getattr(element, f"{side}_min_c"), getattr(element, f"{side}_max_c")
    return low_c if isinstance(low_c, float | int) else -math.inf, math.inf if high_c is None else high_c
