"""A coarse plan beyond the horizon, which tells each window what stores and quotas are worth at its end."""

import logging
import math
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from cogenloop.controllers.dispatch.coarse import CoarseModel
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.prices import LimitPrices
from cogenloop.controllers.dispatch.quotas import burnt_mwh, left_key, left_mwh
from cogenloop.controllers.dispatch.window import Window, Worth, unattended_s
from cogenloop.controllers.optimisation.elastic import ElasticSolver, Outcome, Request
from cogenloop.controllers.optimisation.highs import Search
from cogenloop.controllers.optimisation.instance import Linearisation, Prices
from cogenloop.controllers.optimisation.solvers import failure_text
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import DAY_S, format_duration
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Store

_LOG = logging.getLogger("cogenloop")

_NEAR_INTERVALS, _FAR_INTERVALS = 24, 100
"""At most: up to the end of the last window that a plan serves, and from there on."""
_RENEWALS = 4
"""A short outlook is planned so often within its own length, and a long one daily or once a horizon."""
_SPREAD = 0.05
"""A window leaves the outlook's course only for more than this share of the worth. At one price, it would swing."""
_LEAST_WORTH = 1e-3
"""As a share of the highest worth. It lets a window store what is free, and not waste what it has."""
_USUAL_RETURN_C = 45.0


class Outlook:
    def __init__(self, scenario: Scenario, effort: Effort) -> None:
        self._scenario, self._effort, self._prices = scenario, effort, LimitPrices(scenario)
        settings = scenario.controller
        self._length_s = settings.outlook_s if scenario.units_of(Store) or scenario.quotas else None
        self._every_s = min(max(settings.horizon_s, DAY_S), (self._length_s or 0) // _RENEWALS)
        self._due_s = 0
        self._times_s = np.zeros(1)
        self._courses: dict[str, Floats] = {}
        """By decision: the fields of a `Worth`, each at every one of the times."""

    def told(self, window: Window, notes: list[Note]) -> Window:
        """The window with its worths. Where nothing is known beyond it, it keeps its usual end conditions."""
        if not self._length_s:
            return window
        if window.now_s >= self._due_s and (failure := self._plan(window, self._length_s)):
            notes.append(Note(window.now_s, "warning", f"the outlook was not renewed: {failure_text(failure)}"))
        if window.end_s >= self._times_s[-1]:
            return window
        worths = {
            key: Worth(*(float(np.interp(window.end_s, self._times_s, values)) for values in course))
            for key, course in self._courses.items()
        }
        if window.end_s >= self._scenario.time.duration_s:
            for fuel in self._scenario.quotas:
                del worths[left_key(fuel)]
        return replace(window, worths=worths)

    def _plan(self, window: Window, length_s: int) -> str:
        """Returns the solver's failure, if any."""
        scenario, began_s = self._scenario, perf_counter()
        self._due_s = window.now_s + self._every_s
        end_s = int(min(window.end_s + length_s, max(window.forecast.end_s, scenario.time.duration_s)))
        if end_s <= window.end_s:
            return ""
        grid = self._intervals(window, end_s)
        far = self._far_window(window, end_s, grid)
        with PauseGC():
            model = CoarseModel(scenario, far, grid)
            solver = ElasticSolver(model.program, scenario.controller.solver)
        self._effort.build_s += perf_counter() - began_s
        prices = self._prices.of(far)
        outcome = solver.solve(_request(model, far, prices))
        self._effort.solve_s += outcome.solve_s
        if not outcome.failure:
            self._times_s = (grid.edges[1:] + far.origin_s).astype(float)
            self._courses = _courses(model, window, outcome, prices.limits["margin"])
        span, took_s = format_duration(end_s - window.now_s), perf_counter() - began_s
        _LOG.info("%s: looked %s ahead in %.3f s", scenario.time.label(window.now_s), span, took_s)
        return outcome.failure

    def _intervals(self, window: Window, end_s: int) -> TimeGrid:
        """Short ones where windows will end, and then long ones; with an edge at the end of the run."""
        clock, length_s = self._scenario.time, end_s - window.origin_s

        def whole_steps_s(span_s: float, step_s: int = clock.heat_step_s) -> int:
            return step_s * max(math.ceil(span_s / step_s), 1)

        served_s = self._every_s if self._every_s > unattended_s(self._scenario) else 0
        near_s = min(whole_steps_s(window.length_s + served_s + clock.heat_step_s), length_s)
        far_step_s = whole_steps_s((length_s - near_s) / _FAR_INTERVALS)
        if far_step_s > DAY_S / 2:  # Whole days, so that no interval has more of the night than another.
            far_step_s = whole_steps_s(far_step_s, DAY_S)
        edges_s = {*range(0, near_s, whole_steps_s(near_s / _NEAR_INTERVALS)), *range(near_s, length_s, far_step_s)}
        edges_s |= {window.length_s, min(clock.duration_s - window.origin_s, length_s), length_s}
        return TimeGrid(tuple(sorted(edges_s)))

    def _far_window(self, window: Window, end_s: int, grid: TimeGrid) -> Window:
        """Of the present it keeps the contents, the quotas and the temperatures. What has failed will be repaired."""
        scenario, origin_s = self._scenario, window.origin_s
        measured = {key: value for key, value in window.measured.items() if key.endswith(".stored_mwh")}
        # An outlook that ends before the run may use its share of what is left.
        share = min((end_s - origin_s) / (scenario.time.duration_s - origin_s), 1.0)
        measured |= {x.meter_key: (x.max_mwh or 0.0) - share * left_mwh(x, window) for x in scenario.quotas}
        given: dict[str, Floats] = {}
        for feed in scenario.feeds:
            supply_c = np.array([window.measured.get(f"{feed.name}.supply_c", feed.start_supply_c)])
            if feed.supply_setpoint_c:
                (supply_c,) = window.expected([f"{feed.name}.supply_setpoint_c"], grid)
            return_c = np.array([window.measured.get(f"{feed.name}.return_c", _USUAL_RETURN_C)])
            given |= {f"{feed.name}.supply_c": supply_c, f"{feed.name}.return_c": return_c}
        return Window(origin_s, origin_s, end_s, window.forecast, measured, given=given)

    def save_state(self) -> dict[str, Any]:
        return {"due_s": self._due_s, "times_s": self._times_s, "courses": dict(self._courses)}

    def load_state(self, state: dict[str, Any]) -> None:
        self._due_s, self._times_s, self._courses = state["due_s"], state["times_s"], state["courses"]


def _request(model: CoarseModel, window: Window, prices: Prices) -> Request:
    """On/off states and modes are fractions: the share of an interval."""
    values, free = model.values(window)
    return Request(
        values=values,
        free=free,
        origin_s=window.origin_s,
        elapsed_s=0,
        prices=prices,
        watched=np.empty(0, dtype=np.int64),
        search=Search(model.scenario.controller.gap, 1, quick=True),
        added=Linearisation(rows={key: make(window) for key, make in model.row_makers.items()}),
        relaxed=model.program.integers,
        firm=True,
    )


def _courses(model: CoarseModel, window: Window, outcome: Outcome, most_per_mwh: float) -> dict[str, Floats]:
    """At the end of each interval. A worth is what one more MWh would save from then on."""
    grid, planned = model.network_grid, {}
    for name, added in model.added_mwh.items():
        key, savings = f"{name}.stored_mwh", -outcome.marginals[added.columns]
        planned[key] = outcome.x[model.decisions[key].columns], np.append(savings[1:], savings[-1])
    for fuel in model.scenario.quotas:
        by_column, fixed_mwh = burnt_mwh(model, fuel, model.window, grid)
        rest_mwh = left_mwh(fuel, window) - np.cumsum(by_column @ outcome.x + fixed_mwh)
        planned[left_key(fuel)] = rest_mwh, np.repeat(outcome.added_duals[left_key(fuel)], len(grid))
    courses, least = {}, _LEAST_WORTH * most_per_mwh
    for key, (mwh, savings) in planned.items():
        # The price of a limit that the outlook has to break must not make a window break one sooner.
        worth = savings.clip(-most_per_mwh, most_per_mwh)
        spread = _SPREAD * np.abs(worth)
        courses[key] = np.array([mwh, worth + spread + 2 * least, worth - spread + least])
    return courses
