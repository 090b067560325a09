"""Turns what is known at an instant into a solved window. Single plans and the rolling horizon both use it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from cogenloop.controllers.dispatch.families import HEAT_AT_GIVEN_FLOWS, Family
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser, Prices, limit_prices
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.rolling.estimator import HeatEstimator
from cogenloop.controllers.rolling.variable_flow import FlowOptimiser
from cogenloop.domain.control import Resumable
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario


class WindowSolver(Resumable, Protocol):
    def solve(self, window: Window, prices: Prices) -> Solution: ...


class Engine:
    """The dispatch that `scenario.controller` asks for, with any further families of constraints."""

    def __init__(self, scenario: Scenario, forecast: Forecast, effort: Effort, extras: Sequence[Family] = ()) -> None:
        self.scenario, self.steps = scenario, Steps.of(scenario)
        self.estimator = HeatEstimator(scenario, self.steps, forecast) if scenario.heat else None
        self._prices: Prices = {}
        self._solver: WindowSolver
        if scenario.heat and scenario.controller.kind == "variable-flow":
            self._solver = FlowOptimiser(scenario, self.steps, extras, effort)
        else:
            families = [*(HEAT_AT_GIVEN_FLOWS if scenario.heat else ()), *extras]
            self._solver = Optimiser(scenario, self.steps, families, effort, reusable=not extras)

    def whole_run(self, forecast: Forecast) -> Window:
        """The window of a single plan, from the stated initial outputs and the model's own steady state."""
        measured = {
            f"{unit.name}.{quantity}": initial
            for unit in self.scenario.units
            for quantity in ("p_mw", "heat_mw")
            if (initial := getattr(unit, f"initial_{quantity}", None)) is not None
        }
        end_s = self.scenario.time.duration_s
        heat = self.estimator.outlook(forecast, 0, end_s, rolling=False) if self.estimator else None
        return Window(0, 0, end_s, forecast, measured, heat)

    def ahead(self, forecast: Forecast, measured: Mapping[str, float], at_least_s: int) -> Window:
        """The rolling window from now: a horizon long where the data lasts, and never shorter than asked."""
        now_s, heat_step_s = forecast.issued_s, self.scenario.time.heat_step_s
        origin_s = now_s - now_s % heat_step_s
        wanted_s = max(origin_s + self.scenario.controller.horizon_s, now_s + at_least_s)
        data_end_s = max(forecast.end_s, self.scenario.time.duration_s)
        end_s = int(min(heat_step_s * math.ceil(wanted_s / heat_step_s), data_end_s))
        heat = self.estimator.outlook(forecast, origin_s, end_s, rolling=True) if self.estimator else None
        return Window(origin_s, now_s, end_s, forecast, measured, heat)

    def solve(self, window: Window, *, strictness: float = 1.0, bend_units: bool = False) -> Solution:
        """The least-violating plan. With `bend_units`, the units' own limits give way before the networks'."""
        self._prices = self._prices or limit_prices(self.scenario, window)
        prices = {kind: price * strictness for kind, price in self._prices.items()}
        if bend_units:
            prices = {kind: 20 * price for kind, price in prices.items()} | {"unit": 2 * prices["end"]}
        return self._solver.solve(window, prices)

    def save_state(self) -> dict[str, Any]:
        estimator = self.estimator.save_state() if self.estimator else None
        return {"prices": self._prices, "solver": self._solver.save_state(), "estimator": estimator}

    def load_state(self, state: dict[str, Any]) -> None:
        self._prices = state["prices"]
        self._solver.load_state(state["solver"])
        if self.estimator:
            self.estimator.load_state(state["estimator"])
