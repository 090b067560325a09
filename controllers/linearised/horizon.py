"""One window as the simulation sees it: its steps, what drives it, and the decisions to start from."""

import math
from functools import cached_property

import numpy as np

from cogenloop.controllers.dispatch.availability import least_shares
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window, unattended_s
from cogenloop.controllers.linearised.decisions import Decision, coolest_c, hottest_c, is_linear, present_supply_c
from cogenloop.controllers.linearised.tuning import TUNING
from cogenloop.controllers.network.limits import holds_temperature
from cogenloop.controllers.network.model import State, Trajectory
from cogenloop.controllers.network.observer import Observer
from cogenloop.controllers.network.stepping import Drive, Seeds
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.feeds import Site
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.domain.scenario import Scenario

DEMAND = "heat demand"

# How long a decision's derivative is followed. Under a held temperature it is gone once the water has been round.
_REMEMBERED_S = {True: 2 * DAY_S, False: 7 * DAY_S}


def longest_kept_s(scenario: Scenario) -> float:
    """For how long a plan may run if nothing departs from it."""
    return min(scenario.controller.horizon_s, TUNING.longest_rolling_s) / TUNING.plans_per_horizon


class HorizonSimulation:
    """A point is an array by interval and `Decision`. Values come by row step, the step on which limits are kept.

    The water is followed beyond the window, with the last decisions held, where a plan would not see it arrive.
    """

    def __init__(self, observer: Observer, steps: Steps, decisions: list[Decision], window: Window) -> None:
        self.network = network = observer.model
        self.observer, self.decisions, self.window, self.steps = observer, decisions, window, steps
        self.scenario, self.linear = network.scenario, is_linear(network.scenario)
        self.next_plan_s = window.elapsed_s + unattended_s(self.scenario) if window.rolling else math.inf
        """The next chance to re-plan."""
        self.grid = TimeGrid.regular(steps.network_s, window.origin_s, window.length_s)
        self.length_s = min(window.length_s, TUNING.longest_rolling_s) if window.rolling else window.length_s
        """Of the part of the window that is simulated."""
        edges_s = network.step_s * np.arange(math.ceil(self._span_s() / network.step_s) + 1)
        self._intervals = np.minimum(edges_s[:-1] // steps.network_s, len(self.grid) - 1)
        self.count = int(self._intervals[-1]) + 1
        """The intervals that are simulated."""
        self.row_s = network.step_s if steps.resolves else steps.network_s
        self.edges_s: Ints = np.append(edges_s[: -1 : self.row_s // network.step_s], edges_s[-1])
        self.intervals: Ints = self._intervals[:: self.row_s // network.step_s]
        self.inside = int(self.edges_s.searchsorted(self.length_s))
        """The row steps within the window."""

        self.drive = network.drive(window.forecast, edges_s + window.origin_s)
        self.drive.substeps[edges_s[:-1] >= self.next_plan_s + TUNING.finely_s] = 1
        ends = np.minimum(-(-self.grid.edges[1 : self.count + 1] // network.step_s), len(self._intervals))
        firsts, self._beyond = np.append(0, ends[:-1]), slice(ends[-1], None)
        self.drive.wants_stock[ends - 1] = True
        if not window.rolling:
            self.drive.inputs[self._beyond] = self.drive.inputs[ends[-1] - 1]
        self.given: Floats = self.drive.inputs[firsts[np.minimum(np.arange(len(self.grid)), self.count - 1)]]
        """The inputs at the start of each interval, of which factors take the flows."""
        shares = self.given[:, network.feeds(network.columns.share)]
        self.shares: Floats = shares / shares.sum(axis=1, keepdims=True)
        """By interval and feed: its share of the flow, and so of a change of demand."""
        keys = [f"{load.name}.heat_mw" for load in self.scenario.heat_loads]
        self.demand_mw: Floats = window.expected(keys, self.grid).sum(axis=0)
        self.delays_s = network.delays_s(observer.state)[1]
        """By node: how long the water now takes to get there."""
        self._way_s = min(float(self.delays_s[network.layout.load_nodes].max()), window.length_s / 3)
        self.unseen: Bools = self.grid.edges[1:] > (edges_s[-1] - self._way_s if window.rolling else np.inf)
        """By interval: whether its water reaches the last load only after the simulation has ended."""

    def _span_s(self) -> float:
        """At least the water's longest way; and that much more if the window's end will be executed."""
        window, step_s = self.window, self.steps.network_s
        slowest_s = min(self.observer.longest_delay_s * (2 if self.network.throttles.any() else 1.1), DAY_S)
        if window.rolling and window.end_s < window.forecast.end_s:
            return max(self.length_s, step_s * math.ceil(slowest_s / step_s))
        is_whole = window.keeps_reserves and self.length_s == window.length_s
        must_last = self.steps.resolves and not self.linear and is_whole
        return self.length_s + must_last * step_s * math.ceil(max(slowest_s / 2, 1) / step_s)

    @cached_property
    def state(self) -> State:
        state = self.observer.state
        if self.window.elapsed_s == 0:
            state = State(state.numbers.copy(), state.pipes)
            self.network.ramp_from(state, np.array([present_supply_c(x, self.window) for x in self.scenario.feeds]))
        return state

    def _shares_at(self, point: Floats) -> Floats:
        shares = self.shares.copy()
        for decision, factors in zip(self.decisions, point.T, strict=True):
            if decision.kind == "factor" and decision.feed:
                shares[:, decision.feed] *= factors
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    def driven(self, point: Floats) -> Drive:
        network, inputs = self.network, self.drive.inputs.copy()
        for decision, values in zip(self.decisions, point[self._intervals].T, strict=True):
            given = self.given[:, decision.inputs][self._intervals] if decision.kind == "factor" else 1.0
            inputs[:, decision.inputs] = values[:, None] * given
        for number, source in enumerate(self.scenario.sources):
            heat = network.columns.heat_mw + number
            if source.follows == "heat":
                demand_mw = inputs[self._beyond, network.loads(network.columns.demand_mw)].sum(axis=1)
                inputs[self._beyond, heat] += self._shares_at(point)[-1, number] * (
                    demand_mw - self.demand_mw[self.count - 1]
                )
            else:
                out = least_shares(self.scenario, source, self.window, self.grid)[self._intervals] == 0
                inputs[out, network.columns.supply_c + number], inputs[out, heat] = np.nan, 0.0
        return self.drive._replace(inputs=inputs)

    def seeds(self, inputs: list[list[int]], weights: Floats | None = None) -> Seeds:
        """For so many decisions, each of which moves some inputs."""
        groups, held = np.full(self.network.columns.total, -1), all(map(holds_temperature, self.scenario.feeds))
        for group, columns in enumerate(inputs):
            groups[columns] = group
        weights = np.ones_like(self.given) if weights is None else weights
        ring = _REMEMBERED_S[held] / self.steps.network_s
        return Seeds(self._intervals, groups, weights, len(inputs), math.ceil(ring))

    @cached_property
    def own_seeds(self) -> Seeds:
        weights = np.ones_like(self.given)
        for decision in (decision for decision in self.decisions if decision.kind == "factor"):
            weights[:, decision.inputs] = self.given[:, decision.inputs]
        return self.seeds([decision.inputs for decision in self.decisions], weights)

    def simulate(self, point: Floats, seeds: Seeds | None = None) -> Trajectory:
        return self.network.simulate(self.state, self.driven(point), seeds).coarsened(self.row_s // self.network.step_s)

    def by_row_step(self, table: Floats) -> Floats:
        """The means of a table by step of the simulation."""
        if self.row_s == self.network.step_s:
            return table
        firsts = self.edges_s[:-1] // self.network.step_s
        return np.asarray((np.add.reduceat(table, firsts).T / np.diff(firsts, append=len(table))).T)

    def by_interval(self, values: Floats) -> Floats:
        """The means of values by row step, with the last ones held through the rest of the window."""
        firsts = self.edges_s.searchsorted(self.grid.edges[: self.count])
        means = (np.add.reduceat(values[: self.inside], firsts).T / np.diff(firsts, append=self.inside)).T
        return np.asarray(means[np.minimum(np.arange(len(self.grid)), self.count - 1)])

    def carried(self, last: Timetable) -> dict[str, Floats]:
        """The last plan by interval of this window."""
        return dict(zip(last.keys, last.on(self.grid.edges[:-1] + self.window.origin_s), strict=True))

    def shifted(self, last: Timetable) -> Floats:
        """The last plan's point, with the heat of sources corrected for the change of demand."""
        carried = self.carried(last)
        point = np.transpose([carried[decision.key] for decision in self.decisions])
        for decision, values in zip(self.decisions, point.T, strict=True):
            if decision.kind == "heat":
                values += self._shares_at(point)[:, decision.feed] * (self.demand_mw - carried[DEMAND])
            elif decision.kind == "supply" and self.unseen.any() and not self.linear:
                new = self.grid.edges[:-1] + self.window.origin_s >= last.start_s + last.step_s * last.values.shape[1]
                values[new] = np.maximum(values[new], values[~new].mean() if not new.all() else -np.inf)
        return self.within_limits(point)

    def first_guess(self) -> Floats:
        """The present temperatures and sites' heat, and what sources would need to hold those temperatures."""
        network, feeds, state = self.network, self.scenario.feeds, self.observer.state
        held_c = np.array([present_supply_c(feed, self.window) for feed in feeds])
        held_c = np.where([holds_temperature(feed) for feed in feeds], held_c, network.supply_c(state))
        heat_mw = np.tile(network.feed_heat_mw(state), (len(self.grid), 1))
        if self.scenario.sources:
            drive = self.drive._replace(inputs=self.drive.inputs.copy())
            drive.inputs[:, network.feeds(network.columns.supply_c)] = held_c
            heat_mw = self.by_interval(self.by_row_step(network.simulate(self.state, drive).values))
        point = np.ones((len(self.grid), len(self.decisions)))
        for decision, values in zip(self.decisions, point.T, strict=True):
            if decision.kind != "factor":
                values[:] = held_c[decision.feed] if decision.kind == "supply" else heat_mw[:, decision.feed]
        return self.within_limits(point)

    def within_limits(self, point: Floats) -> Floats:
        """Moves it into the feeds' own limits, set points and ramps."""
        for decision, values in zip(self.decisions, point.T, strict=True):
            feed = self.scenario.feeds[decision.feed]
            if decision.kind != "supply":
                np.maximum(values, 0.0, out=values)
            elif feed.supply_setpoint_c:
                values[:] = self.window.expected([f"{feed.name}.supply_setpoint_c"], self.grid)[0]
            else:
                np.clip(values, coolest_c(self.scenario, feed), hottest_c(feed), out=values)
                held_c, ramp = present_supply_c(feed, self.window), isinstance(feed, Site) and feed.supply_ramp_k_per_h
                reach_k = (ramp or math.inf) * self.steps.network_s / HOUR_S
                for k, wanted_c in enumerate(values.tolist()):
                    values[k] = held_c = min(max(wanted_c, held_c - reach_k), held_c + reach_k)
        return point
