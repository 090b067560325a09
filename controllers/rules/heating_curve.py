"""Today's usual practice: supply temperature from the weather, and electricity by merit order."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser, limit_prices
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.timetable import Timetable, believed
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.rules.supply_curve import SupplyCurve
from cogenloop.controllers.rules.thermostat import Thermostat
from cogenloop.domain.control import Commands, Observation, Remarks
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.profile import Profile
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, Store

# Operators lower the supply this gently, and raise it three times as fast, since fronts strain the pipes.
_GENTLE_K_PER_H = 2.0


class HeatingCurve:
    """Holds each source's supply on the curve. Looks one heat step ahead, and leaves the stores idle.

    The merit order is the dispatch model of the units and the grid with the heat given, so it keeps ramps,
    operating regions and line limits.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._effort = scenario, Effort()
        self._curve = SupplyCurve(scenario) if scenario.heat else None
        self._merit_order = Optimiser(scenario, Steps.of(scenario), [_add_heat_targets], self._effort)
        self._idle = {
            f"{store.name}.{'heat_mw' if isinstance(store, HeatTank) else 'p_mw'}": Profile.constant(0)
            for store in scenario.units_of(Store)
        }
        self._supply_c: dict[str, float] = {}
        self._targets_mw: dict[str, float] = {}
        self._commands: Timetable | None = None
        self._thermostat: Thermostat | None = None
        self._saved_estimate: dict[str, Any] | None = None

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        now_s, heat_step_s = observation.time_s, self._scenario.time.heat_step_s
        replan_s, notes = self._scenario.controller.replan_s, []
        if now_s % heat_step_s == 0 or (isinstance(replan_s, int) and now_s % replan_s == 0):
            origin_s = now_s - now_s % heat_step_s
            if self._curve and now_s == origin_s:
                self._set_heat(observation, forecast)
            known = {**believed(observation, self._commands), **self._targets_mw}
            window = Window(
                origin_s, now_s, origin_s + heat_step_s, forecast, known, None, self._idle, keeps_reserves=False
            )
            solution = self._merit_order.solve(window, limit_prices(self._scenario, window))
            if solution.failure or any(conflict.rule.kind == "power" for conflict in solution.conflicts):
                notes.append(Note(now_s, "failed_solve", "the merit order cannot meet the demand within the limits"))
            if not solution.failure:
                self._commands = solution.commands().continuing(self._commands)
        return Commands((self._commands.at(now_s) if self._commands else {}) | self._supply_c, Remarks(notes))

    def _set_heat(self, observation: Observation, forecast: Forecast) -> None:
        scenario = self._scenario
        assert self._curve is not None
        if self._thermostat is None:
            self._thermostat = Thermostat(scenario, forecast)
            if self._saved_estimate:
                self._thermostat.estimator.load_state(self._saved_estimate)
        if observation.heat_log:
            self._thermostat.estimator.update(observation.heat_log, forecast)
        for source, target_c in zip(scenario.sources, self._curve.targets_c(forecast), strict=True):
            key, step_s = f"{source.name}.supply_c", scenario.heat_step_s(source)
            if observation.time_s % step_s == 0:
                if not scenario.controller.curve and source.supply_setpoint_c is None:
                    before_c, reach_k = (
                        self._supply_c.get(key, source.start_supply_c),
                        _GENTLE_K_PER_H * step_s / HOUR_S,
                    )
                    target_c = min(max(target_c, before_c - reach_k), before_c + 3 * reach_k)
                self._supply_c[key] = target_c
        heats_mw = self._thermostat.heat_mw(np.array(list(self._supply_c.values())), forecast).tolist()
        self._targets_mw = {f"{x.name}.target_mw": mw for x, mw in zip(scenario.sources, heats_mw, strict=True)}

    def save_state(self) -> dict[str, Any]:
        return {
            "supply_c": dict(self._supply_c),
            "commands": self._commands and asdict(self._commands),
            "solver": self._merit_order.save_state(),
            "estimate": self._thermostat.estimator.save_state() if self._thermostat else None,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self._supply_c, self._commands = state["supply_c"], state["commands"] and Timetable(**state["commands"])
        self._saved_estimate = state["estimate"]
        self._merit_order.load_state(state["solver"])


def _add_heat_targets(model: DispatchModel) -> None:
    """Bring each source as near to its target as its ramps and region allow."""
    sources = model.scenario.sources
    keys = [f"{source.name}.target_mw" for source in sources]
    targets = model.data(keys, model.whole, lambda window: [window.measured[key] for key in keys])
    for source, (target,) in zip(sources, targets, strict=True):
        heat = model.decisions[f"{source.name}.heat_mw"]
        model.require(Rule.named(source.name, "heat target", "MW", "end"), heat.grid, (mw == target for mw in heat))
