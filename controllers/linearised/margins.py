"""The network's limits through one window: their margins, their prices, and the instants that matter."""

from dataclasses import replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from cogenloop.controllers.dispatch.heat import OVERHEATING_WEIGHT, starving_weight
from cogenloop.controllers.dispatch.window import unattended_s
from cogenloop.controllers.linearised.decisions import hottest_c, source_flow_limits
from cogenloop.controllers.linearised.horizon import HorizonSimulation, longest_kept_s
from cogenloop.controllers.linearised.tuning import TUNING
from cogenloop.controllers.network.limits import FLOW_SHARE_PER_K, Limits, holds_temperature
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.scenario import Scenario

_NAMES = {
    "feed_supply": ("supply_min_c", "supply_max_c", "K"),
    "feed_flow": ("flow_min_kg_per_s", "flow_max_kg_per_s", "kg/s"),
    "head": ("head", "head_max_kpa", "kPa"),
    "pump_flow": ("", "rise above the return that flow_max_kg_per_s can carry its heat with", "K"),
    "balancing_flow": ("flow that the other sites must leave to it", "", "kg/s"),
    "supply": ("supply_min_c", "supply_max_c", "K"),
    "return": ("return_min_c", "return_max_c", "K"),
    "starving": ("return_floor_c", "", "K"),
}


def forecast_error(scenario: Scenario, lead_s: float | Floats | Ints) -> Floats:
    """The relative error of demand so far ahead that is passed with the chance `controller.risk`."""
    forecast = scenario.forecast
    known = (1 - forecast.initial_share**2) * np.exp(-2 * np.asarray(lead_s) / forecast.correlation_time_s)
    sigma = forecast.error * np.sqrt(1 - known)
    return np.asarray(NormalDist().inv_cdf(1 - scenario.controller.risk) * sigma * (forecast.kind == "noisy"))


def limits_of(horizon: HorizonSimulation) -> Limits:
    source_flows = source_flow_limits(horizon.network, horizon.given)
    return Limits(horizon.network, horizon.drive.inputs, source_flows, TUNING.exchanger_share_per_k)


def rules_of(limits: Limits, horizon: HorizonSimulation) -> list[Rule]:
    """By limit: its names, and how it weighs against the others."""
    mw_per_kg_per_s_k = horizon.network.layout.mw_per_kg_per_s_k
    may_wait = horizon.window.rolling or not horizon.linear  # Else the search proves an optimum, and needs all rows.
    flows, rules = iter(limits.flows_kg_per_s.tolist()), []
    for element, kind, *_ in limits.all:
        rule = Rule(element.name, *_NAMES[kind], "temperature", after_search=may_wait and isinstance(element, HeatLoad))
        if kind == "feed_supply":
            rule = replace(rule, upper_weight=OVERHEATING_WEIGHT)
        elif kind == "starving":
            share = (flow := next(flows)) / max(limits.flows_kg_per_s.sum(), 1e-9)
            rule = replace(rule, lower_weight=starving_weight(share), unserved_mw_per_k=mw_per_kg_per_s_k * flow)
        rules.append(rule)
    return rules


class Margins:
    """Tables are by row step and limit."""

    def __init__(
        self, horizon: HorizonSimulation, limits: Limits, values: Floats, slopes: Trajectory | None = None
    ) -> None:
        self._horizon, self.limits, window, steps = horizon, limits, horizon.window, horizon.steps
        edges_s = window.origin_s + horizon.network.step_s * np.arange(len(horizon.drive.inputs) + 1)
        self.real = [horizon.by_row_step(x) for x in limits.bounds(horizon.drive.inputs, window.forecast, edges_s)]
        """The lower and the upper limits."""
        has_valves = steps.resolves and horizon.network.throttles.any()
        self.lower, self.upper = self._with_room_for_mistiming(*self.real) if has_valves else self.real
        """Those from which the margins count."""
        past = horizon.edges_s[1:] <= window.elapsed_s
        nobodys = limits.where("head") & horizon.linear  # At given flows, heads are nobody's to change.
        for ignored in (past, (slice(None), nobodys)):
            self.lower[ignored] = self.real[0][ignored] = -np.inf
            self.upper[ignored] = self.real[1][ignored] = np.inf
        margins_k = steps.margin_k * ~limits.where("feed_flow")
        if steps.resolves and horizon.scenario.forecast.kind == "noisy":
            margins_k = margins_k + self._reserves_k(values)
        self.margins_k: Floats = np.minimum(margins_k, self._room_k() / 2.001)

        fronts = steps.resolves and not all(map(holds_temperature, horizon.scenario.feeds))
        self.near: Bools = horizon.edges_s[:-1] < horizon.next_plan_s + TUNING.near_s * steps.resolves
        self.delays_s: Floats = horizon.delays_s[limits.nodes] * limits.of_loads * steps.resolves
        """By limit: how long the water now takes to get there."""
        blocks = horizon.edges_s[:-1] // np.where(fronts & self.near, TUNING.front_block_s, steps.network_s)
        self._firsts = np.flatnonzero(np.diff(blocks, prepend=-1) | np.diff(self.near, prepend=False))
        self.urgency: Floats = np.where(self.within(TUNING.near_s) | self._is_settled(slopes), 1.0, TUNING.far_weight)
        """The share of its price that a limit has. Without `slopes`, it goes by the present delays alone."""

    def _is_settled(self, slopes: Trajectory | None) -> Bools | bool:
        """Where a load gets water that has left before a later window could warm it."""
        horizon, network = self._horizon, self._horizon.network
        if slopes is None or not (horizon.scenario.sites and horizon.steps.resolves):
            return False
        intervals, numbers = np.divmod(slopes.decisions(np.arange(len(slopes.values))), len(horizon.decisions))
        is_supply = np.array([decision.kind == "supply" for decision in horizon.decisions])[numbers]
        open_s = max(horizon.next_plan_s + TUNING.near_s, longest_kept_s(horizon.scenario))
        later = is_supply & (intervals * horizon.steps.network_s >= open_s)
        influence = slopes.slopes[:, network.loads(network.quantities.load_supply_c)] @ later[..., None].astype("f")
        settled = np.tile(influence[..., 0] < TUNING.least_influence, 3)
        return np.pad(settled, ((0, 0), (self.limits.of_feeds, 0)))

    def _room_k(self) -> Floats:
        """Between the two limits. The supply lies between what the loads need and what feeds may give."""
        at_loads, most_c = self.limits.where("supply"), max(map(hottest_c, self._horizon.scenario.feeds))
        need_c = self.lower[:, at_loads].max(axis=1, keepdims=True, initial=-np.inf)
        serves = self.limits.where("feed_supply") & (self.upper >= need_c)
        lower = np.where(serves, np.maximum(self.lower, need_c), self.lower)
        upper = np.where(at_loads, np.minimum(self.upper, most_c), self.upper)
        return np.asarray((upper - lower).clip(0) / self.limits.per_k)

    def _with_room_for_mistiming(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """A plan would time a front to meet a change of demand, and they may miss by a step.

        So valves and pumps keep room for the demand of the steps before and after. A head goes with the square of
        the flows, and is taken to change only as much as the flow that changes least.
        """
        network, starving, heads = self._horizon.network, self.limits.where("starving"), self.limits.where("head")
        demands_mw = self._horizon.by_row_step(self._horizon.drive.inputs)[:, network.loads(network.columns.demand_mw)]
        most_mw, least_kpa = _most_of_three(demands_mw).clip(1e-9), network.layout.load_head_kpa
        shares = np.where(network.throttles, demands_mw / most_mw, 1.0).max(axis=1, keepdims=True).clip(0.5)
        lower, upper = lower.copy(), upper.copy()
        lower[:, starving] = _most_of_three(lower[:, starving])
        upper[:, heads] = least_kpa + (upper[:, heads] - least_kpa) * shares**2
        return lower, upper

    def within(self, span_s: float) -> Bools:
        """Where the commands up to so long after the next chance to re-plan take effect."""
        until_s = self._horizon.next_plan_s + span_s * self._horizon.steps.resolves
        # A head follows the flows, and those follow the temperatures at the loads.
        delays_s = np.where(self.limits.where("head"), np.median(self.delays_s[self.limits.of_loads]), self.delays_s)
        return np.asarray(self._horizon.edges_s[:-1, None] < until_s + TUNING.slowing * delays_s)

    def _reserves_k(self, values: Floats) -> Floats:
        """What each limit would move by if demand were off by its forecast error e, before a plan corrects that.

        Flows go with 1 + e, and heads with its square. So do the drop at a load, the cooling on the way to a
        throttle, and what fixed heat adds to the water.
        """
        horizon, network, limits = self._horizon, self._horizon.network, self.limits
        out = network.quantities
        leads_s, next_s = (horizon.edges_s[1:, None] - horizon.window.elapsed_s).clip(0), unattended_s(horizon.scenario)
        error, soon = (forecast_error(horizon.scenario, leads_s.clip(max=next_s + s)) for s in (TUNING.exposed_s, 0))
        values, moves = np.nan_to_num(values), np.zeros_like(values)
        supply_c, return_c = values[:, network.loads(out.load_supply_c)], values[:, network.loads(out.load_return_c)]
        feeds_c, flows = values[:, network.feeds(out.supply_c)], values[:, network.feeds(out.flow_kg_per_s)]
        rise_k = (feeds_c - values[:, network.feeds(out.return_c)]).max(axis=1, keepdims=True)
        fixed_heat_k = soon * rise_k * (not all(map(holds_temperature, horizon.scenario.feeds)))
        cooling_k = network.throttles * (feeds_c.max(axis=1, keepdims=True) - supply_c).clip(0)
        moves[:, network.feeds(out.supply_c)] = fixed_heat_k
        moves[:, network.loads(out.load_supply_c)] = fixed_heat_k + error * cooling_k
        moves[:, network.loads(out.load_return_c)] = fixed_heat_k + error * (supply_c - return_c) * ~network.throttles
        if network.throttles.any():
            heads, shares = slice(out.head_kpa, out.load_supply_c), horizon.shares[horizon.intervals]
            moves[:, heads] = ((1 + error) ** 2 - 1) * (values[:, heads] - network.layout.load_head_kpa).clip(0)
            moves[:, network.feeds(out.flow_kg_per_s)] = error * flows.sum(axis=1, keepdims=True) * shares
            moves[:, network.feeds(out.lacking_rise_k)] = error * rise_k * shares
        reserves_k, starving = moves[:, limits.quantities] / limits.per_k, limits.where("starving")
        reserves_k[:, starving] += error * network.throttles * (self.lower[:, starving] - return_c).clip(0)
        return np.asarray(reserves_k)

    @cached_property
    def weights(self) -> Floats:
        """For how many hours a broken limit is paid. An instant fails a plan, so it counts whole."""
        horizon, network = self._horizon, self._horizon.network
        # One source can warm a load. At the price of all their flow, a large network would swing for a trifle.
        load = np.full(len(horizon.intervals), horizon.shares.max() if horizon.window.rolling else 1.0)
        if network.throttles.all():  # A kelvin is priced for all the flow that the valves can pass.
            full_mw = network.layout.mw_per_kg_per_s_k * self.limits.flows_kg_per_s.sum() * TUNING.usual_drop_k
            load = (horizon.demand_mw[horizon.intervals] / max(full_mw, 1e-9)).clip(0.05, 1)
        return np.asarray(load[:, None] * self.urgency)

    def excess_k(self, values: Floats) -> Floats:
        """How far each limit is into its margin, or (negative) before it."""
        return self.limits.excess_k(values, self.lower, self.upper) + self.margins_k

    def worst(self, excess_k: Floats, beyond_k: float) -> Bools:
        """Each block's worst instant beyond so much: of each feed's limits, and of the worst few loads'."""
        ends, limits = np.append(self._firsts[1:], len(excess_k)), self.limits
        amounts_k, loads = np.maximum.reduceat(excess_k, self._firsts), len(limits.flows_kg_per_s)
        if loads > (most := max(TUNING.loads_per_block, self._horizon.network.feed_count)):
            of_loads = amounts_k[:, limits.of_feeds :].reshape(len(amounts_k), -1, loads)
            ranked = np.argpartition(of_loads, -most, axis=2)[..., :-most]
            np.put_along_axis(of_loads, ranked, -np.inf, axis=2)
            amounts_k[:, limits.of_feeds :] = of_loads.reshape(len(amounts_k), -1)
        blocks, numbers = np.nonzero(amounts_k > beyond_k)
        steps = np.minimum(self._firsts[blocks, None] + np.arange((ends - self._firsts).max()), ends[blocks, None] - 1)
        chosen = np.zeros(excess_k.shape, dtype=bool)
        chosen[steps[np.arange(len(blocks)), excess_k[steps, numbers[:, None]].argmax(axis=1)], numbers] = True
        return chosen

    def likely(self, values: Floats, radius_k: float) -> Bools:
        """Where a step may break a limit. What a feed's own commands move is worst at either end of an interval."""
        excess_k = self.excess_k(values)
        chosen = self.worst(excess_k, -TUNING.reach * radius_k)
        firsts = np.diff(self._horizon.intervals, prepend=-1) > 0
        always = self.limits.where("pump_flow", "balancing_flow")
        at_ends = (firsts | np.roll(firsts, -1))[:, None] & ~self.limits.of_loads
        return np.asarray(chosen | (at_ends & (always | (excess_k > -TUNING.reach * radius_k))))


def _most_of_three(table: Floats) -> Floats:
    """Of each row and its two neighbours. Importing SciPy's filter for this would slow the start of every run."""
    padded = np.vstack([table[:1], table, table[-1:]])
    return np.asarray(np.maximum.reduce([padded[:-2], table, padded[2:]]))


def swing_share(horizon: HorizonSimulation, lead_s: Floats | Ints) -> Floats:
    """The share of the demand that is kept free for an error of the heat drawn."""
    error = forecast_error(horizon.scenario, np.minimum(lead_s, unattended_s(horizon.scenario)))
    return FLOW_SHARE_PER_K * horizon.steps.margin_k + error


def tank_reserve_mwh(horizon: HorizonSimulation) -> Floats:
    """By interval: what such an error would put into the balancing tanks before the next chance to re-plan."""
    lead_s = np.minimum(horizon.grid.edges[1:], min(unattended_s(horizon.scenario), TUNING.near_s))
    return np.asarray(swing_share(horizon, lead_s) * horizon.demand_mw * lead_s / HOUR_S)
