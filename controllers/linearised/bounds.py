"""The limits through one window: their margins and reserves, and the instants that matter."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cogenloop.controllers.dispatch.window import unattended_s
from cogenloop.controllers.linearised.decisions import holds_temperature
from cogenloop.controllers.linearised.limits import Limit
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.linearised.slivers import has_slugs, late_front_k, slug_k
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.scenario import Scenario

_LOADS_PER_BLOCK = 3
_LENIENCY_K = 1.5
_FRONTS_S, _LAG_STEPS = 900, 2
_WIDEST_LEADS_S = 12 * HOUR_S, 3 * HOUR_S
"""Of temperatures, and of flows and heads."""
# Water that has left a feed cannot be called back, so its reserve must last longer than one plan does.
_EXPOSED_S = 2 * HOUR_S


def forecast_error(scenario: Scenario, lead_s: float | Floats) -> float | Floats:
    """The relative error of demand so far ahead that is passed with the chance `controller.risk`."""
    forecast = scenario.forecast
    if forecast.kind != "noisy":
        return 0.0
    sigma = forecast.error * np.sqrt(-np.expm1(-2 * np.asarray(lead_s) / forecast.correlation_time_s))
    return np.asarray(NormalDist().inv_cdf(1 - scenario.controller.risk) * sigma)


class Cuts(NamedTuple):
    """Instants at which limits are rows of the program."""

    steps: Ints
    limits: Ints

    def where(self, kept: Bools) -> "Cuts":
        return Cuts(self.steps[kept], self.limits[kept])

    def __or__(self, other: "Cuts") -> "Cuts":
        codes = np.union1d(*(cuts.limits << 32 | cuts.steps for cuts in (self, other)))
        return Cuts(codes & (2**32 - 1), codes >> 32)


class Bounds:
    """By row step and limit: the bounds with their margins taken off, and those margins."""

    def __init__(self, preview: Preview, limits: list[Limit], values: Floats) -> None:
        self.limits, self._preview = limits, preview
        self.quantities = np.array([limit.quantity for limit in limits])
        lower, upper, self.per_k, self.near_k, widening, usable, margins = np.array(
            [(*limit[2:], limit.rule.margin) for limit in limits]
        ).T
        self._loads = len(preview.network.throttles)
        fronts = preview.steps.resolves and not all(map(holds_temperature, preview.network.scenario.feeds))
        self.block = max((_FRONTS_S if fronts else preview.steps.network_s) // preview.row_s, 1)
        """So many row steps share the rows of a limit."""
        steps = len(values)
        lower, upper = np.tile(lower, (steps, 1)), np.tile(upper, (steps, 1))
        self._limit_throttles(lower, upper)
        noisy = preview.steps.resolves and preview.network.scenario.forecast.kind == "noisy"
        self.margins = margins + self._reserves(values) if noisy else np.tile(margins, (steps, 1))
        is_temperature = self.per_k == 1
        growth = np.zeros_like(self.margins)
        if preview.window.rolling and not preview.linear:
            leads = (preview.edges_s[:-1, None] - preview.executed_s) / np.where(is_temperature, *_WIDEST_LEADS_S)
            growth = widening * leads.clip(0, 1)
        self.margins += margins * growth
        self.margins = np.minimum(self.margins, np.maximum(upper - lower, 0.0) / 2.001)
        until_s = np.where(is_temperature, preview.arrived_s, preview.near_s)
        self.trusted = preview.edges_s[:-1, None] < until_s
        """Where a breach is more than an error that later windows will mend."""
        needed = np.minimum(self.margins, margins) * (1 - usable)
        self._allow_for_lag(upper)
        self._harmless_k = (self.margins - needed) / self.per_k
        if not preview.steps.resolves:  # Without a margin, every small error far ahead would call for another pass.
            self._harmless_k += _LENIENCY_K * growth
        self._weights = np.minimum([limit.rule.lower_weight for limit in limits] * self.per_k, 1.0)
        self.lower: Floats = lower + self.margins
        self.upper: Floats = upper - self.margins
        past = preview.edges_s[1:] <= preview.window.elapsed_s
        self.lower[past], self.upper[past] = -np.inf, np.inf

    def _by_row_step(self, first: int) -> Floats:
        preview = self._preview
        table = preview.drive.inputs[:, preview.network.loads(first)]
        firsts = preview.edges_s[:-1] // preview.network.step_s
        return np.asarray((np.add.reduceat(table, firsts).T / np.diff(firsts, append=len(table))).T)

    def _limit_throttles(self, lower: Floats, upper: Floats) -> None:
        """A throttle's return is its set point, but for the drop at its least flow: a limit on its supply, that is."""
        network = self._preview.network
        returns = len(self.limits) - self._loads + np.flatnonzero(network.throttles)
        if np.isfinite(upper[0, returns]).any():
            carried = network.layout.mw_per_kg_per_s_k * np.maximum(network.layout.least_kg_per_s, 1e-12)
            drop_k = (self._by_row_step(network.columns.demand_mw) / carried)[:, network.throttles]
            supplies = returns - self._loads
            upper[:, supplies], upper[:, returns] = np.minimum(upper[:, supplies], upper[:, returns] + drop_k), np.inf

    def _allow_for_lag(self, upper: Floats) -> None:
        """The model's throttles answer a front a step or two late, so a plan could hide one behind a fall of demand.

        For those steps the heads keep the room that the earlier demand would need.
        """
        preview, network, out = self._preview, self._preview.network, self._preview.network.quantities
        heads = (out.head_kpa <= self.quantities) & (self.quantities < out.load_supply_c)
        if heads.any() and network.throttles.any() and preview.steps.resolves:
            demand_mw = self._by_row_step(network.columns.demand_mw).sum(axis=1).clip(1e-9)
            earlier_mw = sliding_window_view(np.pad(demand_mw, (_LAG_STEPS, 0), "edge"), _LAG_STEPS + 1).max(axis=1)
            room_kpa = upper[:, heads] - self.margins[:, heads] - network.layout.load_head_kpa
            self.margins[:, heads] += room_kpa * (1 - (demand_mw / earlier_mw)[:, None] ** 2)

    def _reserves(self, values: Floats) -> Floats:
        """What each quantity would move by if demand were off by its forecast error e, before a plan corrects that.

        Flows go with 1 + e, and heads with its square. So do the drop at a load, the cooling on the way to a
        throttle, and what fixed heat adds to the water.
        """
        preview, network, out = self._preview, self._preview.network, self._preview.network.quantities
        scenario, moves = network.scenario, np.zeros_like(values)
        leads_s = np.maximum(preview.edges_s[1:, None] - preview.window.elapsed_s, 0)
        error = forecast_error(scenario, np.minimum(leads_s, unattended_s(scenario) + _EXPOSED_S))
        supply_c, return_c = (
            np.nan_to_num(values[:, network.loads(q)]) for q in (out.load_supply_c, out.load_return_c)
        )
        feeds_c, flows = values[:, network.feeds(out.supply_c)], values[:, network.feeds(out.flow_kg_per_s)]
        heads, total = slice(out.head_kpa, out.load_supply_c), flows.sum(axis=1, keepdims=True)
        rise_k = self._by_row_step(network.columns.demand_mw).sum(axis=1, keepdims=True) / (
            network.layout.mw_per_kg_per_s_k * total
        ).clip(1e-9)
        fixed_heat_k = rise_k * forecast_error(scenario, np.minimum(leads_s, unattended_s(scenario)))
        fixed_heat_k *= not all(map(holds_temperature, scenario.feeds))
        cooling_k = error * network.throttles * (feeds_c.max(axis=1, keepdims=True) - supply_c).clip(0)
        moves[:, network.feeds(out.supply_c)] = fixed_heat_k
        moves[:, network.loads(out.load_supply_c)] = fixed_heat_k + cooling_k
        moves[:, network.loads(out.load_return_c)] = fixed_heat_k + error * (supply_c - return_c)
        if network.throttles.any():
            moves[:, heads] = ((1 + error) ** 2 - 1) * (values[:, heads] - network.layout.load_head_kpa).clip(0)
            moves[:, network.feeds(out.flow_kg_per_s)] = error * total * preview.shares[preview.intervals]
        return np.nan_to_num(moves[:, self.quantities])

    def excess(self, values: Floats) -> Floats:
        """In kelvin or their like: how far each limit is beyond its bounds, or (negative) within them."""
        own = values.take(self.quantities, axis=1)
        beyond = np.maximum(own - self.upper, self.floors(values) - own)
        return np.asarray(np.fmax(beyond / self.per_k, -np.inf))

    def floors(self, values: Floats) -> Floats:
        """The lower bounds, raised by what the steps' means may hide of the loads' temperatures."""
        preview, floors, count = self._preview, self.lower, self._loads
        slugs, switches = has_slugs(preview), any(decision.kind == "factor" for decision in preview.decisions)
        if slugs or switches:
            floors = floors.copy()
        if slugs:
            floors[:, -2 * count : -count] += slug_k(preview, values)
        if switches:
            floors[:, -count:] += late_front_k(preview, values)
        return floors

    def breach_k(self, excess: Floats) -> Floats:
        """By row step, the worst breach, beyond the usable part of its margin. Small loads' floors count for less."""
        breach_k = (excess - self._harmless_k) * self._weights
        return np.asarray(breach_k.max(axis=1, where=self.trusted, initial=0.0))

    def worst(self, excess: Floats, beyond: Floats | float) -> Cuts:
        """In each block of time: the worst instant past `beyond` of each feed's limits, and of the worst few loads'."""
        preview, past = self._preview, excess - beyond
        heat_step_s = preview.network.scenario.time.heat_step_s
        interval = max(heat_step_s // preview.row_s, 1)
        if interval == self.block or preview.near_s >= preview.edges_s[-2]:
            return self._worst(past, self.block, 0)
        # Far ahead, a row for each heat step is enough to steer by.
        first = interval * math.ceil(preview.near_s / heat_step_s)
        near = self._worst(past[:first], self.block, 0)
        return near | self._worst(past[first:], interval, first) if first < len(past) else near

    def _worst(self, past: Floats, size: int, first: int) -> Cuts:
        padded = np.pad(past, ((0, -len(past) % size), (0, 0)), constant_values=-np.inf)
        blocks = padded.reshape(-1, size, len(self.limits))
        amounts = blocks.max(axis=1)
        if self._loads > _LOADS_PER_BLOCK:
            of_loads = amounts[:, -2 * self._loads :].reshape(len(amounts), 2, -1)
            least = np.partition(of_loads, -_LOADS_PER_BLOCK, axis=2)[:, :, -_LOADS_PER_BLOCK, None]
            amounts[:, -2 * self._loads :] = np.where(of_loads >= least, of_loads, -np.inf).reshape(len(amounts), -1)
        limits, numbers = np.nonzero(amounts.T > 0)
        return Cuts(first + numbers * size + blocks[numbers, :, limits].argmax(axis=1), limits)
