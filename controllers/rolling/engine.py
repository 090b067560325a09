"""Turns what is known at an instant into a solved window. Single plans and the rolling horizon both use it."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any, Protocol

from cogenloop.controllers.dispatch.availability import planned_now
from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser
from cogenloop.controllers.dispatch.prices import LimitPrices
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Network, Steps
from cogenloop.controllers.dispatch.timetable import Timetable, not_followed
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.linearised.dispatch import SimulatedDispatch
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.controllers.rolling.given_flows import NodeMethodDispatch
from cogenloop.controllers.rolling.single_bus import BusDispatch
from cogenloop.domain.control import HeatLog
from cogenloop.domain.fields import format_duration
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario

_LOG = logging.getLogger("cogenloop")


class WindowSolver(Protocol):
    """The dispatch under one view of the heat network, with what it remembers of that network."""

    def update(self, log: HeatLog, forecast: Forecast) -> None: ...

    def solve(self, window: Window, prices: Prices) -> Solution: ...

    def save_state(self) -> dict[str, Any]: ...

    def load_state(self, state: dict[str, Any], forecast: Forecast) -> None: ...


class _PowerDispatch:
    def __init__(self, scenario: Scenario, steps: Steps, extras: Sequence[Family], effort: Effort, _: Forecast) -> None:
        self._optimiser = Optimiser(scenario, steps, (), extras, effort)
        self.solve = self._optimiser.solve

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        """There is no heat network."""

    def save_state(self) -> dict[str, Any]:
        return {"solver": self._optimiser.save_state()}

    def load_state(self, state: dict[str, Any], forecast: Forecast) -> None:
        self._optimiser.load_state(state["solver"])


_SOLVERS: dict[Network, Callable[[Scenario, Steps, Sequence[Family], Effort, Forecast], WindowSolver]] = {
    "none": _PowerDispatch,
    "bus": BusDispatch,
    "node method": NodeMethodDispatch,
    "simulated": SimulatedDispatch,
}


class Engine:
    """The dispatch that `scenario.controller` asks for, with any further families of constraints."""

    def __init__(self, scenario: Scenario, forecast: Forecast, effort: Effort, extras: Sequence[Family] = ()) -> None:
        self.scenario, self.steps, self._prices = scenario, Steps.of(scenario), LimitPrices(scenario)
        self._has_extras, self._logged_s = bool(extras), -1
        self.solver = _SOLVERS[self.steps.network](scenario, self.steps, extras, effort, forecast)

    def inform(self, log: HeatLog | None, forecast: Forecast) -> None:
        if log and log.end_s > self._logged_s:
            self._logged_s = log.end_s
            self.solver.update(log, forecast)

    def whole_run(self, forecast: Forecast) -> Window:
        """The window of a single plan, from the stated initial outputs and the model's own steady state."""
        measured = {
            f"{unit.name}.{quantity}": initial
            for unit in self.scenario.units
            for quantity in unit.quantities
            if (initial := getattr(unit, f"initial_{quantity}")) is not None
        }
        measured |= {f"{x.name}.available": planned_now(x, forecast) for x in self.scenario.units if x.availability}
        return Window(0, 0, self.scenario.time.duration_s, forecast, measured)

    def ahead(self, forecast: Forecast, measured: Mapping[str, float], horizon_s: int, at_least_s: int) -> Window:
        """The rolling window from now: a horizon long where the data lasts, and never shorter than asked."""
        now_s, heat_step_s = forecast.issued_s, self.scenario.time.heat_step_s
        origin_s = now_s - now_s % heat_step_s
        wanted_s = max(origin_s + horizon_s, now_s + at_least_s)
        data_end_s = max(forecast.end_s, self.scenario.time.duration_s)
        end_s = int(min(heat_step_s * math.ceil(wanted_s / heat_step_s), data_end_s))
        return Window(origin_s, now_s, end_s, forecast, measured, rolling=True)

    def reason_to_plan(self, window: Window, commands: Timetable | None) -> str:
        """Empty if the running plan can go on. Unless `replan` is stated, `resolved` plans only when it has to."""
        scenario, solver = self.scenario, self.solver
        watches = isinstance(solver, SimulatedDispatch) and self.steps.resolves and not self._has_extras
        if not (watches and commands) or scenario.controller.replan_s or scenario.forecast.kind != "perfect":
            return "it is due"
        assert isinstance(solver, SimulatedDispatch)
        if key := not_followed(scenario, window.measured, commands.at(window.now_s - 1)):
            return f"{key} is not as commanded"
        return solver.departure(window)

    def solve(self, window: Window, *, strictness: float = 1.0, bend_units: bool = False, reason: str = "") -> Solution:
        """The least-violating plan. With `bend_units`, the units' own limits give way before the networks'."""
        began_s = perf_counter()
        solution = self.solver.solve(window, self._prices.of(window, strictness, bend_units=bend_units))
        if _LOG.isEnabledFor(logging.INFO):
            start, took_s = self.scenario.time.label(window.now_s), perf_counter() - began_s
            what = f"{start}: planned {format_duration(window.end_s - window.now_s)} in {took_s:.3f} s"
            _LOG.info("%s%s; %s", what, reason and f", as {reason}", _outcome_of(solution))
        return solution


def _outcome_of(solution: Solution) -> str:
    if solution.failure:
        return f"no plan ({solution.failure})"
    broken = sum(not conflict.within_margin for conflict in solution.conflicts)
    return f"cost {solution.outcome.cost:.2f}, limits broken: {broken}"
