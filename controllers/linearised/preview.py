"""One window as the simulation sees it: its steps, what drives it, and a first guess of the decisions."""

import math
from functools import cached_property

import numpy as np

from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window, unattended_s
from cogenloop.controllers.linearised.decisions import (
    Decision,
    holds_temperature,
    hottest_c,
    is_linear,
    present_supply_c,
)
from cogenloop.controllers.network.model import State, Trajectory
from cogenloop.controllers.network.observer import Observer
from cogenloop.controllers.network.stepping import Drive, Seeds
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.feeds import Site
from cogenloop.domain.fields import DAY_S, HOUR_S

DEMAND = "heat demand"

_LONGEST_ROLLING_S = 2 * DAY_S
# Further ahead than this, later windows mend what a linearisation gets wrong.
_NEAR_S = 6 * HOUR_S
# How long a decision's derivative is followed. Under a held temperature it is gone once the water has been round.
_REMEMBERED_S = {True: 2 * DAY_S, False: 7 * DAY_S}


class Preview:
    """Decisions are arrays by interval and `Decision`. Trajectories come at the step on which limits are kept.

    A rolling window follows the water for two days at most. One that is shorter than the water's way is followed
    further, with its last decisions held, so that it sees what they do.
    """

    def __init__(
        self, observer: Observer, steps: Steps, decisions: list[Decision], window: Window, *, fresh: bool
    ) -> None:
        self.network = network = observer.model
        self.observer, self.decisions, self.window, self.steps = observer, decisions, window, steps
        self.linear = is_linear(network.scenario)
        self.executed_s = window.elapsed_s + unattended_s(network.scenario) if window.rolling else math.inf
        """Until when the plan will be executed."""
        self.near_s = math.inf if fresh else self.executed_s + _NEAR_S
        delay_s = float(network.delays_s(observer.state)[1][network.layout.load_nodes].max())
        self.arrived_s = max(self.near_s, self.executed_s + 1.3 * delay_s * steps.resolves)
        """By when the water that leaves meanwhile has arrived."""
        self.grid = TimeGrid.regular(steps.network_s, window.origin_s, window.length_s)
        self.length_s = span_s = min(window.length_s, _LONGEST_ROLLING_S) if window.rolling else window.length_s
        """Of the part of the window that is simulated."""
        if window.rolling and window.end_s < window.forecast.end_s:
            slowest_s = min(observer.longest_delay_s * (2 if network.throttles.any() else 1.1), DAY_S)
            span_s = max(span_s, steps.network_s * math.ceil(slowest_s / steps.network_s))
        edges_s = network.step_s * np.arange(math.ceil(span_s / network.step_s) + 1)
        self._intervals = np.minimum(edges_s[:-1] // steps.network_s, len(self.grid) - 1)
        self.count = int(self._intervals[-1]) + 1
        """The intervals that are simulated."""
        self.row_s = network.step_s if steps.resolves else steps.network_s
        self.edges_s: Ints = np.append(edges_s[: -1 : self.row_s // network.step_s], edges_s[-1])
        self.intervals: Ints = self._intervals[:: self.row_s // network.step_s]

        self.drive = network.drive(window.forecast, edges_s + window.origin_s)
        ends = np.minimum(-(-self.grid.edges[1 : self.count + 1] // network.step_s), len(self._intervals))
        self.drive.wants_stock[ends - 1] = True
        self._firsts = np.append(0, ends[:-1])
        self._demand_mw = self.drive.inputs[:, network.loads(network.columns.demand_mw)].sum(axis=1)
        self.demand_mw: Floats = np.append(
            np.add.reduceat(self._demand_mw[: ends[-1]], self._firsts) / (ends - self._firsts), self._later_demand_mw()
        )
        """By interval."""
        self._beyond = slice(ends[-1], None)
        self.given: Floats = self.drive.inputs[self._firsts]
        """The inputs at the start of each interval, of which factors take the flows."""

    def _later_demand_mw(self) -> Floats:
        if self.count == len(self.grid):
            return np.empty(0)
        keys = [f"{load.name}.heat_mw" for load in self.network.scenario.heat_loads]
        return np.asarray(self.window.expected(keys, TimeGrid(self.grid.edges_s[self.count :])).sum(axis=0))

    @cached_property
    def state(self) -> State:
        state, feeds = self.observer.state, self.network.scenario.feeds
        if self.window.elapsed_s == 0:
            state = State(state.numbers.copy(), state.pipes)
            self.network.ramp_from(state, np.array([present_supply_c(feed, self.window) for feed in feeds]))
        return state

    @cached_property
    def shares(self) -> Floats:
        """By interval and feed: its share of the flow, and so of a change of demand."""
        shares = self.given[:, self.network.feeds(self.network.columns.share)]
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    def driven(self, point: Floats) -> Drive:
        inputs, columns = self.drive.inputs.copy(), self.network.columns
        for decision, values in zip(self.decisions, point[self._intervals].T, strict=True):
            given = self.given[:, decision.inputs][self._intervals] if decision.kind == "factor" else 1.0
            inputs[:, decision.inputs] = values[:, None] * given
        for number, source in enumerate(self.network.scenario.sources):
            if source.follows == "heat":
                change_mw = self._demand_mw[self._beyond] - self.demand_mw[self.count - 1]
                inputs[self._beyond, columns.heat_mw + number] += self.shares[-1, number] * change_mw
            elif self.window.available(source.name) == 0:
                inputs[:, columns.supply_c + number], inputs[:, columns.heat_mw + number] = np.nan, 0.0
        return self.drive._replace(inputs=inputs)

    def seeds(self, inputs: list[list[int]], weights: Floats | None = None) -> Seeds:
        """For so many decisions, each of which moves some inputs."""
        groups, held = np.full(self.network.columns.total, -1), all(map(holds_temperature, self.network.scenario.feeds))
        for group, columns in enumerate(inputs):
            groups[columns] = group
        weights = np.ones_like(self.given) if weights is None else weights
        return Seeds(
            self._intervals, groups, weights, len(inputs), math.ceil(_REMEMBERED_S[held] / self.steps.network_s)
        )

    @cached_property
    def own_seeds(self) -> Seeds:
        weights = np.ones_like(self.given)
        for decision in (decision for decision in self.decisions if decision.kind == "factor"):
            weights[:, decision.inputs] = self.given[:, decision.inputs]
        return self.seeds([decision.inputs for decision in self.decisions], weights)

    def simulate(self, point: Floats, seeds: Seeds | None = None) -> Trajectory:
        return self.network.simulate(self.state, self.driven(point), seeds).coarsened(self.row_s // self.network.step_s)

    def means(self, values: Floats) -> Floats:
        """By simulated interval, of values by row step."""
        inside = int(self.edges_s.searchsorted(self.length_s))
        firsts = self.edges_s.searchsorted(self.grid.edges[: self.count])
        return np.asarray((np.add.reduceat(values[:inside], firsts).T / np.diff(firsts, append=inside)).T)

    def by_interval(self, values: Floats) -> Floats:
        """The means, with the last ones held through the rest of the window."""
        return self.means(values)[np.minimum(np.arange(len(self.grid)), self.count - 1)]

    def guess(self, last: Timetable | None) -> Floats:
        """The last plan, moved on and corrected for the change of demand; or without one, the present temperatures."""
        if last is None:
            return self.feasible(self._first_guess())
        point, columns = self.carried(last, [decision.key for decision in self.decisions]), self.network.columns
        change_mw = self.demand_mw - self.carried(last, [DEMAND])[:, 0]
        shares = self.shares[np.minimum(np.arange(len(point)), self.count - 1)]
        for decision, values in zip(self.decisions, point.T, strict=True):
            if decision.kind == "heat":
                values += shares[:, decision.inputs[0] - columns.heat_mw] * change_mw
        return self.feasible(point)

    def feasible(self, point: Floats) -> Floats:
        """Moves it into the feeds' own limits, set points and ramps."""
        feeds = self.network.scenario.feeds
        for decision, values in zip(self.decisions, point.T, strict=True):
            if decision.kind != "supply":
                np.maximum(values, 0.0, out=values)
                continue
            feed = feeds[decision.inputs[0] - self.network.columns.supply_c]
            if feed.supply_setpoint_c:
                values[:] = self.window.expected([f"{feed.name}.supply_setpoint_c"], self.grid)[0]
                continue
            np.clip(values, feed.supply_min_c, hottest_c(feed), out=values)
            if isinstance(feed, Site) and feed.supply_ramp_k_per_h:
                held_c = present_supply_c(feed, self.window)
                reach_k = feed.supply_ramp_k_per_h * self.steps.network_s / HOUR_S
                for k, wanted_c in enumerate(values.tolist()):
                    values[k] = held_c = min(max(wanted_c, held_c - reach_k), held_c + reach_k)
        return point

    def carried(self, last: Timetable, keys: list[str]) -> Floats:
        """By interval and key; its last values hold."""
        steps = (self.grid.edges[:-1] + self.window.origin_s - last.start_s) // last.step_s
        rows = last.values[[last.keys.index(key) for key in keys]]
        return np.array(rows[:, steps.clip(0, rows.shape[1] - 1)].T)

    def _first_guess(self) -> Floats:
        network, latest, out = self.network, self.observer.latest, self.network.quantities
        drive, feeds = self.drive._replace(inputs=self.drive.inputs.copy()), network.scenario.feeds
        held_c = [
            present_supply_c(feed, self.window) if holds_temperature(feed) else latest[out.supply_c + number]
            for number, feed in enumerate(feeds)
        ]
        drive.inputs[:, network.feeds(network.columns.supply_c)] = held_c
        for number, site in enumerate(network.scenario.sites):
            if site is not network.scenario.balancing_site:
                drive.inputs[:, network.columns.heat_mw + number] = max(latest[out.heat_mw + number], 0.0)
        heat_mw = self.by_interval(network.simulate(self.state, drive).coarsened(self.row_s // network.step_s).values)
        point = np.ones((len(self.grid), len(self.decisions)))
        for decision, values in zip(self.decisions, point.T, strict=True):
            if decision.kind == "supply":
                values[:] = held_c[decision.inputs[0] - network.columns.supply_c]
            elif decision.kind == "heat":
                values[:] = heat_mw[:, out.heat_mw + decision.inputs[0] - network.columns.heat_mw]
        return point
