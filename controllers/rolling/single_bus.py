"""Windows in which heat is one bus: for `single-bus`, `heating-curve`, and sites without pipes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import HEAT_BUS, Family
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.network.observer import Observer, model_step_s
from cogenloop.controllers.network.supply_curve import SupplyCurve
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.controllers.rolling.draw import Draw
from cogenloop.domain.arrays import Floats
from cogenloop.domain.control import HeatLog
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario

_SOLVES = 4
_SAME_SHARE = 0.01
"""Of the demand. A plan whose sites feed this nearly what its draw was worked out for needs no further solve."""


class BusDispatch:
    """Sets the supply on the curve, works out what the network will draw there, and dispatches the units against that.

    The draw depends on what the other sites feed. So where the plan changes that, it is worked out and solved again.
    """

    def __init__(
        self, scenario: Scenario, steps: Steps, extras: Sequence[Family], effort: Effort, forecast: Forecast
    ) -> None:
        self._scenario, self._steps = scenario, steps
        self._optimiser = Optimiser(scenario, steps, HEAT_BUS, extras, effort)
        self._observer = Observer(scenario, model_step_s(scenario, resolves=steps.resolves), forecast)
        self._curve = SupplyCurve(self._observer.model)
        self._supply_c = [feed.start_supply_c for feed in scenario.feeds]
        self._before_c = self._supply_c
        self._decided_s = -1
        self._fed_keys = [f"{site.name}.fed_mw" for site in scenario.sites if site is not scenario.balancing_site]
        self._fed: Timetable | None = None
        """The other sites' heat in the last plan."""

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        self._observer.update(log, forecast)

    def solve(self, window: Window, prices: Prices) -> Solution:
        grid = TimeGrid.regular(self._steps.network_s, window.origin_s, window.length_s)
        draw = Draw(self._observer, self._steps, window, self._supply_on_curve_c(window, grid))
        fed_mw = draw.present_mw()
        # A plan that prices only its first step says nothing about the next.
        if self._fed and window.rolling and window.priced_s is None:
            fed_mw = self._fed.on(grid.edges[:-1] + window.origin_s)
        most_mw = np.full_like(fed_mw, np.inf)
        for _ in range(_SOLVES):
            solution = self._optimiser.solve(replace(window, given=draw.given(fed_mw, most_mw)), prices)
            if solution.failure:
                return solution
            planned_mw = np.reshape([solution.value(key)[: len(grid)] for key in self._fed_keys], fed_mw.shape).clip(0)
            if not self._fed_keys:
                break
            safe_mw = draw.safe_mw(planned_mw)
            settled = np.abs(np.vstack([safe_mw - fed_mw, safe_mw - planned_mw])) <= _SAME_SHARE * draw.demand_mw
            if not self._scenario.pipes or settled[:, draw.executed].all():
                break
            # From here on, what is executed may only fall, so that the solves come to an end.
            fed_mw, most_mw = safe_mw, np.where(draw.executed | (safe_mw < planned_mw), safe_mw + 1e-6, most_mw)
        if self._fed_keys:
            self._fed = Timetable(window.origin_s, self._steps.network_s, self._fed_keys, planned_mw)
        if window.rolling:
            return solution
        # The dispatch cannot change it, but a plan's cost is set against that of the plant.
        cost = solution.outcome.cost + draw.pumping_cost(planned_mw)
        return replace(solution, outcome=replace(solution.outcome, cost=cost))

    def _supply_on_curve_c(self, window: Window, grid: TimeGrid) -> Floats:
        if window.origin_s > self._decided_s:
            self._before_c = self._supply_c
        edges_s = grid.edges + window.origin_s
        supply_c = self._curve.supply_c(window.forecast, edges_s, self._before_c, self._steps.heat_s)
        if window.origin_s == self._decided_s and window.elapsed_s:
            supply_c[:, 0] = self._supply_c
        self._supply_c, self._decided_s = supply_c[:, 0].tolist(), window.origin_s
        return supply_c

    def save_state(self) -> dict[str, Any]:
        own: dict[str, Any] = {"supply_c": [list(self._before_c), list(self._supply_c)], "decided_s": self._decided_s}
        own["fed"] = self._fed and dict(vars(self._fed))
        return {"solver": self._optimiser.save_state() | own, "estimator": self._observer.save_state()}

    def load_state(self, state: dict[str, Any], forecast: Forecast) -> None:
        self._optimiser.load_state(own := state["solver"])
        (self._before_c, self._supply_c), self._decided_s = own["supply_c"], own["decided_s"]
        self._fed = Timetable(**own["fed"]) if own.get("fed") else None
        self._observer.load_state(state["estimator"], forecast)
