"""Windows in which heat is one bus: for `single-bus`, `heating-curve`, and sites without pipes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import HEAT_BUS, Family
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.network.observer import Observer, model_step_s
from cogenloop.controllers.network.supply_curve import SupplyCurve
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.control import HeatLog
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario

# An operator who follows the curve keeps this share of the demand free for local control, and of an hour's in the tank.
_HEADROOM = 0.05
# While the supply falls, the network draws less than its loads take. So `single-bus` keeps this multiple of the losses
# for the balancing site to give, and room in its tank for the losses of so many hours.
_LEAST_OUTPUT, _ROOM_H = 1.5, 3.0
_DRAWS = ("draw_mw", "least_draw_mw", "most_draw_mw", "sure_draw_mw")


class BusDispatch:
    """`single-bus` takes the draw of sites as demand plus steady losses.

    The heating curve, and sources at nodes, work out the heat that holds the temperatures against the return that
    is on its way. That stands in for a source's own temperature loop, which a command held for an hour cannot be.
    """

    def __init__(
        self, scenario: Scenario, steps: Steps, extras: Sequence[Family], effort: Effort, forecast: Forecast
    ) -> None:
        assert scenario.heat is not None
        self._scenario, self._steps, self._curve = scenario, steps, SupplyCurve(scenario)
        self._mw_per_kg_per_s_k = scenario.heat.water.mw_per_kg_per_s_k
        self._ambient_keys = [f"{x.name}.ambient_c" if x.ambient_c else "heat.ambient_c" for x in scenario.pipes]
        self._lost_mw_per_k = np.array([1e-6 * pipe.loss_w_per_m_k * pipe.length_m for pipe in scenario.pipes])
        self._optimiser = Optimiser(scenario, steps, HEAT_BUS, extras, effort)
        follows_water = scenario.sources or (scenario.pipes and steps.resolves)
        self._observer = (
            Observer(scenario, model_step_s(scenario, resolves=steps.resolves), forecast) if follows_water else None
        )
        self._supply_c = [feed.start_supply_c for feed in scenario.feeds]
        self._before_c = self._supply_c
        self._decided_s = -1

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        if self._observer:
            self._observer.update(log, forecast)

    def solve(self, window: Window, prices: Prices) -> Solution:
        scenario, grid = self._scenario, TimeGrid.regular(self._steps.network_s, window.origin_s, window.length_s)
        if window.origin_s > self._decided_s:
            self._before_c = self._supply_c
        supply_c = self._curve.supply_c(
            window.forecast, grid.edges + window.origin_s, self._before_c, self._steps.heat_s
        )
        if window.origin_s == self._decided_s and window.elapsed_s:
            supply_c[:, 0] = self._supply_c
        self._supply_c, self._decided_s = supply_c[:, 0].tolist(), window.origin_s
        given = {f"{feed.name}.supply_c": values for feed, values in zip(scenario.feeds, supply_c, strict=True)}
        if self._observer:
            given |= self._simulated(self._observer, window, grid, supply_c)
        else:
            given |= self._steady(window, grid, supply_c)
        # The plant makes up the gap of what is running.
        running = grid.edges[:-1] < window.elapsed_s
        given |= {key: np.where(running, np.nan, given[key]) for key in _DRAWS if key in given}
        return self._optimiser.solve(replace(window, given=given), prices)

    def _steady(self, window: Window, grid: TimeGrid, supply_c: Floats) -> dict[str, Floats]:
        """The losses are only a guess while temperatures and flows move, so a rolling plan keeps reserves by them."""
        scenario, keys = self._scenario, [f"{load.name}.heat_mw" for load in self._scenario.heat_loads]
        by_load_mw, main_c = window.expected(keys, grid), supply_c[scenario.sites.index(scenario.balancing_site)]
        flows = self._curve.flows(by_load_mw, window.expected(self._curve.flow_keys, grid), main_c)
        demand_mw = by_load_mw.sum(axis=0)
        return_c = main_c - demand_mw / (self._mw_per_kg_per_s_k * flows.sum(axis=0)).clip(1e-12)
        given = {"draw_mw": demand_mw} | self._carried(supply_c, return_c)
        if scenario.pipes:
            lost_mw = self._lost_mw_per_k @ (main_c + return_c - 2 * window.expected(self._ambient_keys, grid))
            given["draw_mw"] = demand_mw + (lost_mw := lost_mw.clip(0))
            if window.rolling:
                given |= {
                    "sure_draw_mw": (given["draw_mw"] - _LEAST_OUTPUT * lost_mw).clip(0),
                    "room_mwh": _ROOM_H * lost_mw,
                }
        if self._steps.resolves:
            pieces = grid | TimeGrid.regular(self._steps.demand_s, window.origin_s, window.length_s)
            firsts = pieces.edges.searchsorted(grid.edges[:-1])
            given |= self._range(window.expected(keys, pieces).sum(axis=0), firsts, 0.0)
        return given

    def _carried(self, supply_c: Floats, return_c: Floats) -> dict[str, Floats]:
        per_kg_per_s = self._mw_per_kg_per_s_k * (supply_c - return_c).clip(0)
        sites = zip(self._scenario.sites, per_kg_per_s, strict=False)
        return {f"{x.name}.carried_mw": x.flow_max_kg_per_s * mw for x, mw in sites if x.flow_max_kg_per_s}

    def _range(self, draw_mw: Floats, firsts: Ints, headroom: float) -> dict[str, Floats]:
        least_mw, most_mw = np.minimum.reduceat(draw_mw, firsts), np.maximum.reduceat(draw_mw, firsts)
        site = self._scenario.balancing_site
        assert site is not None
        return {
            "least_draw_mw": least_mw * (1 - headroom),
            "most_draw_mw": most_mw,
            f"{site.name}.reserve_mwh": headroom * most_mw,
        }

    def _simulated(self, observer: Observer, window: Window, grid: TimeGrid, supply_c: Floats) -> dict[str, Floats]:
        scenario, network = self._scenario, observer.model
        edges_s = np.arange(0, window.length_s + network.step_s, network.step_s)
        drive, firsts = network.drive(window.forecast, edges_s + window.origin_s), grid.edges[:-1] // network.step_s
        drive.inputs[:, network.feeds(network.columns.supply_c)] = supply_c.T[edges_s[:-1] // self._steps.network_s]
        for number, site in enumerate(scenario.sites):
            if site is not scenario.balancing_site:
                fed_mw = observer.latest[network.quantities.heat_mw + number]
                drive.inputs[:, network.columns.heat_mw + number] = max(fed_mw, 0.0)
        heat_mw = network.simulate(observer.state, drive).values[:, network.feeds(network.quantities.heat_mw)]
        means_mw = np.add.reduceat(heat_mw, firsts).T / np.diff(firsts, append=len(heat_mw))
        if scenario.sources:
            return {f"{x.name}.draw_mw": mw for x, mw in zip(scenario.sources, means_mw, strict=True)}
        given = {"draw_mw": means_mw.sum(axis=0)} | self._range(heat_mw.sum(axis=1), firsts, _HEADROOM)
        # A cooler site's heat takes more of the loads' flow.
        main_c = supply_c[scenario.sites.index(scenario.balancing_site)]
        back_c = float(network.return_c(observer.state).max())
        for site, own_c in zip(scenario.sites, supply_c, strict=True):
            limit_mw = self._mw_per_kg_per_s_k * (site.flow_max_kg_per_s or np.inf) * (own_c - back_c).clip(1e-9)
            share = ((own_c - back_c) / (main_c - back_c).clip(1e-9)).clip(0, 1)
            given[f"{site.name}.carried_mw"] = (1 - _HEADROOM) * np.minimum(limit_mw, share * given["least_draw_mw"])
        return given

    def save_state(self) -> dict[str, Any]:
        own = {"supply_c": [list(self._before_c), list(self._supply_c)], "decided_s": self._decided_s}
        return {
            "solver": self._optimiser.save_state() | own,
            "estimator": self._observer and self._observer.save_state(),
        }

    def load_state(self, state: dict[str, Any], forecast: Forecast) -> None:
        self._optimiser.load_state(own := state["solver"])
        (self._before_c, self._supply_c), self._decided_s = own["supply_c"], own["decided_s"]
        if self._observer:
            self._observer.load_state(state["estimator"], forecast)
