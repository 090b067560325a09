"""What the network draws at given supply temperatures, and what its other sites can feed, as an operator knows it."""

import math
from typing import NamedTuple, get_args

import numpy as np

from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import Window, unattended_s
from cogenloop.controllers.network.limits import Kind, Limits
from cogenloop.controllers.network.observer import Observer, fine_parts
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import DAY_S, HOUR_S

_HEADROOM = 0.05
"""An operator keeps this share of the demand free for local control, and of an hour's demand in the tank."""
_MARGIN_K = 1.5
"""And stays this far from every limit when another site feeds."""
_AFTERMATH_S = 3 * HOUR_S
"""For so long after a command, its water is watched."""
_CUTS = (1.0, 0.85, 0.7, 0.5, 0.25, 0.0)


class _Watch(NamedTuple):
    """A simulation by which the other sites' heat is judged. Times count from the window's origin."""

    stop_s: float
    """When those sites stop feeding."""
    end_s: float
    parts: int = 1
    """Of each step of the model."""
    kinds: tuple[Kind, ...] = get_args(Kind)
    """Of the limits that count."""


class Draw:
    """For one window. The heat of the sites other than the balancing one is by site and interval."""

    def __init__(self, observer: Observer, steps: Steps, window: Window, supply_c: Floats) -> None:
        self._observer, self._steps, self._window, self._supply_c = observer, steps, window, supply_c
        self._network = network = observer.model
        self._scenario = scenario = network.scenario
        self._grid = grid = TimeGrid.regular(steps.network_s, window.origin_s, window.length_s)
        self._others = np.flatnonzero([site is not scenario.balancing_site for site in scenario.sites])
        executed_s = window.elapsed_s + unattended_s(scenario) if window.rolling else np.inf
        self.executed = grid.edges[:-1] < executed_s
        self._watched_s = executed_s + _AFTERMATH_S
        self._watches = self._watches_after(executed_s) if scenario.pipes and len(self._others) else []
        span_s = max([window.length_s, *(watch.end_s for watch in self._watches if window.rolling)])
        self._edges_s = np.arange(0, span_s + network.step_s, network.step_s).astype(np.int64)
        self._inside, self._firsts = -(-window.length_s // network.step_s), grid.edges[:-1] // network.step_s
        self._intervals = np.minimum(self._edges_s[:-1] // steps.network_s, len(grid) - 1)
        self._drive = network.drive(window.forecast, self._edges_s + window.origin_s)
        self._drive.inputs[:, network.feeds(network.columns.supply_c)] = supply_c.T[self._intervals]
        self._demand_mw = self._drive.inputs[:, network.loads(network.columns.demand_mw)].sum(axis=1)
        self.demand_mw = window.expected([f"{load.name}.heat_mw" for load in scenario.heat_loads], grid).sum(axis=0)

    def _watches_after(self, executed_s: float) -> list[_Watch]:
        network, scenario = self._network, self._scenario
        # A later plan may stop the other sites, and leave their cooler water to the balancing site's pumps: the next
        # plan, or the first after the minimum run of a unit that starts now.
        units = (unit for number in self._others for unit in scenario.units_at(scenario.sites[number]))
        runs_s = (self._window.elapsed_s + unit.commitment.min_up_s for unit in units if unit.commitment)
        stops_s = sorted({executed_s, np.inf, *(s for s in runs_s if executed_s < s < self._watched_s)})
        watches = [_Watch(stop_s, self._watched_s, fine_parts(network.step_s)) for stop_s in stops_s]
        # Where the sites' flows meet, the water stands and cools. In summer, it reaches the last load much later.
        delay_s = network.delays_s(self._observer.state)[1][network.layout.load_nodes].max()
        if (arrived_s := executed_s + min(delay_s, DAY_S)) > self._watched_s:
            watches.append(_Watch(executed_s, arrived_s, kinds=("supply",)))
        return watches

    def present_mw(self) -> Floats:
        """If the other sites go on as they are."""
        heat_mw = self._network.feed_heat_mw(self._observer.state)[self._others]
        return np.tile(heat_mw.clip(0)[:, None], len(self._grid))

    def _simulated(self, fed_mw: Floats, count: int, parts: int = 1) -> Floats:
        """So many steps, with a row for each of their parts."""
        inputs, network = self._drive.inputs[:count].copy(), self._network
        inputs[:, network.columns.heat_mw + self._others] = fed_mw.T[self._intervals[:count]]
        drive = self._drive._replace(inputs=inputs)
        if self._scenario.sites and not self._scenario.pipes:
            return network.steady_values(drive)
        drive = drive.of_steps(np.arange(count).repeat(parts))._replace(step_s=drive.step_s / parts)
        return network.simulate(self._observer.state, drive).values

    def _means(self, table: Floats) -> Floats:
        return np.asarray(np.add.reduceat(table, self._firsts).T / np.diff(self._firsts, append=len(table)))

    def given(self, fed_mw: Floats, most_mw: Floats) -> dict[str, Floats]:
        """For the dispatch, if the other sites feed so much and may feed at most so much."""
        scenario, network, out = self._scenario, self._network, self._network.quantities
        values = self._simulated(fed_mw, self._inside)
        heat_mw, return_c = (values[:, network.feeds(first)] for first in (out.heat_mw, out.return_c))
        given, draws = dict[str, Floats](), dict[str, Floats]()
        for feed, *own in zip(scenario.feeds, self._supply_c, self._means(return_c), self._means(heat_mw), strict=True):
            given |= {f"{feed.name}.{key}": x for key, x in zip(("supply_c", "return_c", "draw_mw"), own, strict=True)}
        if (balancing := scenario.balancing_site) is None:
            return given
        draw_mw = self._demand_mw[: self._inside]
        if scenario.pipes:
            draw_mw = heat_mw[:, network.layout.balancing] + fed_mw.sum(axis=0)[self._intervals[: self._inside]]
        draws["draw_mw"] = self._means(draw_mw) if scenario.pipes else self.demand_mw
        headroom = _HEADROOM if scenario.pipes and self._steps.resolves and self._window.rolling else 0.0
        if headroom or (self._steps.resolves and not scenario.pipes):
            draws["least_draw_mw"] = np.minimum.reduceat(draw_mw, self._firsts) * (1 - headroom)
            draws["most_draw_mw"] = np.maximum.reduceat(draw_mw, self._firsts)
            given[f"{balancing.name}.reserve_mwh"] = headroom * draws["most_draw_mw"]
        for number, own_mw in zip(self._others.tolist(), most_mw, strict=True):
            carried_mw = np.minimum.reduceat(self._carried_mw(values, number), self._firsts)
            given[f"{scenario.sites[number].name}.carried_mw"] = np.minimum((1 - headroom) * carried_mw, own_mw)
        # The plant makes up the gap of what is running.
        running = self._grid.edges[:-1] < self._window.elapsed_s
        return given | {key: np.where(running, np.nan, mw) for key, mw in draws.items()}

    def pumping_cost(self, fed_mw: Floats) -> float:
        network, window = self._network, self._window
        if not network.layout.has_pumps:
            return 0.0
        edges_s = self._edges_s[: self._inside + 1].clip(max=window.length_s)
        (prices,) = window.forecast.means(["heat.pumps.price_per_mwh"], edges_s + window.origin_s)
        return float(
            self._simulated(fed_mw, self._inside)[:, network.quantities.pump_mw] @ (prices * np.diff(edges_s)) / HOUR_S
        )

    def _carried_mw(self, values: Floats, number: int) -> Floats:
        """By step: what a site's pump, or all the loads' flow, carries at its rise above the return."""
        network, out, site = self._network, self._network.quantities, self._scenario.sites[number]
        return_c = values[:, out.return_c + network.layout.balancing]
        if not site.keep_warm_kg_per_s:
            return_c = np.maximum(return_c, values[:, out.return_c + number])
        flow = np.minimum(values[:, network.feeds(out.flow_kg_per_s)].sum(axis=1), site.flow_max_kg_per_s or np.inf)
        return np.asarray(
            network.layout.mw_per_kg_per_s_k * flow * (values[:, out.supply_c + number] - return_c).clip(0)
        )

    def safe_mw(self, planned_mw: Floats) -> Floats:
        """The planned heat, turned down for the next hours if that keeps the network further from its limits."""
        if not self._watches:
            return planned_mw
        limits, window = Limits(self._network, self._drive.inputs), self._window
        count = int(self._edges_s[:-1].searchsorted(self._watches[-1].end_s))
        edges_s = self._edges_s[: count + 1] + window.origin_s
        bounds = limits.bounds(self._drive.inputs[:count], window.forecast, edges_s)
        starts_s, least_k, safest_mw = self._grid.edges[:-1], np.inf, planned_mw
        is_open = (window.elapsed_s <= starts_s) & (starts_s < self._watched_s)
        for share in _CUTS:
            tried_mw, harm_k = np.where(is_open, share * planned_mw, planned_mw), 0.0
            for watch in self._watches:
                harm_k = math.hypot(harm_k, self._harm_k(tried_mw, watch, limits, bounds))
                if harm_k >= least_k - 0.1 * _MARGIN_K:
                    break
            else:
                least_k, safest_mw = harm_k, tried_mw
            if least_k <= 0.1 * _MARGIN_K:
                break
        return safest_mw

    def _harm_k(self, fed_mw: Floats, watch: _Watch, limits: Limits, bounds: tuple[Floats, Floats]) -> float:
        """The norm of how far each limit's margin is entered at worst."""
        count = int(self._edges_s[:-1].searchsorted(watch.end_s))
        values = self._simulated(fed_mw * (self._grid.edges[:-1] < watch.stop_s), count, watch.parts)
        excess_k = limits.excess_k(values, *(bound[:count].repeat(watch.parts, axis=0) for bound in bounds))
        return math.hypot(*(excess_k.max(axis=0)[limits.where(*watch.kinds)] + _MARGIN_K).clip(0))
