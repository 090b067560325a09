"""The heat network in the valuation's dispatch: one store, and at fixed flows a delay for each load."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from cogenloop.analysis.judging.valuation.program import Program
from cogenloop.analysis.judging.valuation.steps import Steps
from cogenloop.analysis.judging.valuation.units import Output
from cogenloop.domain.arrays import Floats
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.networks import HeatNetwork
from cogenloop.domain.profile import Profile, as_profile
from cogenloop.domain.scenario import Scenario

_J_PER_MWH = 3.6e9
_USUAL_SWING_K = 30.0
"""How far the supply is taken to move where no limit is stated."""
_RETURN_SWING_K = 10.0
"""At fixed flows the demand moves the return, and with it the content, while the supply stays within its limits."""


class LumpedNetwork:
    def __init__(self, scenario: Scenario, heat: HeatNetwork, steps: Steps) -> None:
        self._scenario, self._heat, self._steps = scenario, heat, steps
        self._demands_mw = np.array([load.scale * self._levelled(steps.means(load.heat_mw)) for load in heat.loads])
        flows = np.array([self._levelled(steps.means(load.flow_kg_per_s)) for load in heat.loads])
        self._loads_mw_per_k = heat.water.mw_per_kg_per_s_k * flows
        self._throttles = any(load.control == "throttle" for load in heat.loads)
        self._fixed_flows = not self._throttles and bool(flows.min() > 0)
        weights = [steps.means(source.flow_kg_per_s)[0] + 1e-9 for source in scenario.sources] or None
        self._start_c = float(np.average([feed.start_supply_c for feed in scenario.feeds], weights=weights))

        water_j_per_m3_k = heat.water.density_kg_per_m3 * heat.water.heat_capacity_j_per_kg_k
        j_per_k = sum(pipe.length_m * (pipe.area_m2 * water_j_per_m3_k + pipe.wall_j_per_m_k) for pipe in heat.pipes)
        self._side_mwh_per_k = j_per_k / _J_PER_MWH
        side_mw_per_k = sum(pipe.length_m * pipe.loss_w_per_m_k for pipe in heat.pipes) / 1e6
        self.demand_mw: Floats = self._demands_mw.sum(axis=0)
        return_c = np.mean([steps.means(as_profile(load.return_setpoint_c)).mean() for load in heat.loads])
        if self._fixed_flows:
            return_c = self._start_c - self.demand_mw[0] / self._loads_mw_per_k[:, 0].sum()
        self.loss_mw: Floats = side_mw_per_k * self._levelled(
            self._start_c + return_c - 2 * steps.means(heat.ambient_c)
        )
        """At the initial temperatures."""
        self.loss_per_h: float = side_mw_per_k / self._side_mwh_per_k if heat.pipes else 0.0
        """The share of any further heat that is lost."""

    def content_range_mwh(self) -> tuple[float, float]:
        """Counted from the initial content. Throttles hold the return, so that only the supply side stores heat."""
        scenario, start_c = self._scenario, self._start_c
        low_c = max(_stated(part.supply_min_c for part in scenario.exchangers), default=start_c - _USUAL_SWING_K)
        high_c = max(
            start_c + _USUAL_SWING_K if feed.supply_max_c is None else feed.supply_max_c for feed in scenario.feeds
        )
        sides, beyond_k = (1, 0.0) if self._throttles else (2, _RETURN_SWING_K)
        mwh_per_k = sides * self._side_mwh_per_k
        return mwh_per_k * (min(low_c - start_c, 0) - beyond_k), mwh_per_k * (max(high_c - start_c, 0) + beyond_k)

    def add_limits(self, program: Program, outputs: Mapping[str, Output]) -> None:
        """No feed cools the water, and at fixed flows each keeps the temperatures within their limits.

        A load with the delay τ and the flow's heat capacity C sends back supply(t − 2τ) − demand(t − τ) / C.
        """
        scenario, steps = self._scenario, self._steps
        streams = {feed.name: [outputs[unit.name].heat for unit in scenario.units_at(feed)] for feed in scenario.feeds}
        for stream in filter(None, streams.values()):
            program.require([(1.0, heat) for heat in stream], low=0.0)
        if not (self._fixed_flows and scenario.pipes) or any(site.cooler_mw for site in scenario.sites):
            return
        mw_per_k = self._loads_mw_per_k.sum(axis=0)
        delays_s, shares = self._delays_s(), self._loads_mw_per_k / mw_per_k
        supply, back = program.columns(steps.count, *self._supply_range_c(delays_s)), program.columns(steps.count)
        heats = [(-1 / mw_per_k, heat) for stream in streams.values() for heat in stream]
        program.require([(1.0, supply), (-1.0, back), *heats], 0.0, 0.0)
        round_trip, drop_k = np.zeros((steps.count, steps.count)), self.loss_mw / mw_per_k
        for delay_s, share, own_k in zip(delays_s, shares, self._demands_mw / self._loads_mw_per_k, strict=True):
            round_trip += share[:, None] * self._shift(-2 * delay_s)
            drop_k = drop_k + share * self._shifted(own_k, -delay_s)
        known_c = (1 - round_trip.sum(axis=1)) * self._start_c - drop_k
        program.require([(1.0, back), (-round_trip, supply)], known_c, known_c)

        flows = np.array([self._levelled(steps.means(source.flow_kg_per_s)) for source in scenario.sources])
        for source, flow in zip(scenario.sources, flows, strict=True):
            if flow.min() > 0:
                k_per_mw = flows.sum(axis=0) / (flow * mw_per_k)
                # On the heat step's mean, as the return changes within it while the heat cannot.
                terms = [(self._levelling(), back), *((k_per_mw, heat) for heat in streams[source.name])]
                low_c, high_c = _stated([source.supply_min_c]), _stated([source.supply_max_c])
                program.require(terms, max(low_c, default=-np.inf), min(high_c, default=np.inf))

    def _delays_s(self) -> Floats:
        """The water's mean age at each load: inflow · age = Σ (flow · age upstream + mass) over the pipes to a node."""
        scenario, hydraulics = self._scenario, Hydraulics(self._scenario)
        span_s = self._steps.edges_s[[0, -1]]
        loads = np.array([load.flow_kg_per_s.mean(*span_s) for load in scenario.heat_loads])
        feeds = (
            np.array(
                [site == scenario.balancing_site for site in scenario.sites]
                + [source.flow_kg_per_s.mean(*span_s) for source in scenario.sources]
            )
            + 1e-9
        )
        feeds *= loads.sum() / feeds.sum()
        flows = hydraulics.pipe_flows(feeds, loads)
        upstream, downstream = np.where(
            flows > 0, [hydraulics.from_nodes, hydraulics.to_nodes], [hydraulics.to_nodes, hydraulics.from_nodes]
        )
        count = hydraulics.node_count
        inflow = np.bincount(downstream, np.abs(flows), count) + np.bincount(hydraulics.source_nodes, feeds, count)
        mixing = sparse.diags_array(inflow + 1e-9) - sparse.coo_array(
            (np.abs(flows), (downstream, upstream)), (count, count)
        )
        walls_kg = (
            np.array([pipe.length_m * pipe.wall_j_per_m_k for pipe in scenario.pipes])
            / self._heat.water.heat_capacity_j_per_kg_k
        )
        ages_s = spsolve(mixing.tocsc(), np.bincount(downstream, hydraulics.water_kg + walls_kg, count))
        return np.asarray(ages_s[hydraulics.load_nodes])

    def _supply_range_c(self, delays_s: Floats) -> tuple[Floats, Floats]:
        """What the loads allow of water that reaches them within the run, and what the sites allow."""
        steps = self._steps
        low_c, high_c = np.full(steps.count, -np.inf), np.full(steps.count, np.inf)
        cooling_k = self.loss_mw / 2 / self._loads_mw_per_k.sum(axis=0)
        for load, delay_s, drop_k in zip(
            self._heat.loads, delays_s, self._demands_mw / self._loads_mw_per_k, strict=True
        ):
            arrives, later_k = steps.starts_s + delay_s < steps.edges_s[-1], self._shifted(drop_k, delay_s)
            least_c = (max(_stated([load.return_min_c, load.return_floor_c])) + later_k).clip(
                min=steps.means(as_profile(load.supply_min_c or -np.inf))
            )
            most_c = ((load.return_max_c or np.inf) + later_k).clip(max=load.supply_max_c or np.inf)
            np.maximum(low_c, least_c + cooling_k, out=low_c, where=arrives)
            np.minimum(high_c, most_c + cooling_k, out=high_c, where=arrives)
        sites = self._scenario.sites
        coldest_c = min((site.supply_min_c or -np.inf for site in sites), default=-np.inf)
        hottest_c = max((site.supply_max_c or np.inf for site in sites), default=np.inf)
        return low_c.clip(min=coldest_c), high_c.clip(max=hottest_c)

    def _shift(self, by_s: float) -> Floats:
        """The matrix that gives each step the mean of a series so much later; 0 for what lies outside the run."""
        edges_s = self._steps.edges_s
        starts_s, ends_s = edges_s[:-1, None] + by_s, edges_s[1:, None] + by_s
        overlap_s: Floats = (np.minimum(ends_s, edges_s[1:]) - np.maximum(starts_s, edges_s[:-1])).clip(min=0)
        return overlap_s / (ends_s - starts_s)

    def _shifted(self, values: Floats, by_s: float) -> Floats:
        shift = self._shift(by_s)
        return np.asarray(shift @ values + (1 - shift.sum(axis=1)) * values[0 if by_s < 0 else -1])

    def _levelling(self) -> Floats:
        return np.column_stack([self._levelled(unit) for unit in np.eye(self._steps.count)])

    def _levelled(self, values: Floats) -> Floats:
        return self._steps.levelled(values, self._scenario.time.heat_step_s)


def _stated(limits: Iterable[float | Profile | None]) -> list[float]:
    """A limit that varies counts as it is at the start."""
    return [as_profile(limit).at(0) for limit in limits if limit is not None]
