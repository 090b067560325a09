"""The built-in optimising controllers in closed loop."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.conflicts import describe
from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.solution import SIGNALS, Solution
from cogenloop.controllers.dispatch.timetable import Timetable, believed
from cogenloop.controllers.optimisation.solvers import failure_text
from cogenloop.controllers.rolling.causes import causes
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.controllers.rolling.extension import Model, as_family
from cogenloop.controllers.rolling.outlook import Outlook
from cogenloop.controllers.rolling.planning import is_slight, solve_strictly
from cogenloop.domain.control import Commands, Observation, Remarks
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario

_LOG = logging.getLogger("cogenloop")


class Dispatcher:
    """The controller that the scenario's `controller` section describes. Subclass it to `extend` its model."""

    _engine: Engine | None = None
    _saved: dict[str, Any] | None = None
    _commands: Timetable | None = None
    _signals: Timetable | None = None
    _effort: Effort | None = None
    _outlook: Outlook | None = None
    _saved_outlook: dict[str, Any] | None = None

    def extend(self, model: Model) -> None:
        """Add constraints or costs. It is called for every window, whose model is then built anew."""

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        scenario, now_s = observation.system, observation.time_s
        notes: list[Note] = []
        if self._engine is None:
            self._effort = Effort()
            self._engine = Engine(scenario, forecast, self._effort, extras_of(self))
            if self._saved:
                self._engine.solver.load_state(self._saved, forecast)
        if self._outlook is None:
            self._outlook = Outlook(scenario, self._effort or Effort())
            if self._saved_outlook:
                self._outlook.load_state(self._saved_outlook)
        replan_s = scenario.controller.replan_s or scenario.time.heat_step_s
        if replan_s == "never":
            if now_s == 0:
                window = self._engine.whole_run(forecast)
                notes += self._adopt(self._engine, solve_strictly(self._engine, window))
        else:
            if observation.heat_log:
                self._engine.solver.update(observation.heat_log, forecast)
            if now_s % replan_s == 0:
                window = self._engine.ahead(
                    forecast, believed(observation, self._commands), scenario.controller.horizon_s, replan_s
                )
                if reason := self._engine.reason_to_plan(window, self._commands):
                    window = self._outlook.told(window, notes)
                    notes += self._adopt(self._engine, self._engine.solve(window, reason=reason))
                else:
                    _LOG.debug("%s: the running plan goes on", scenario.time.label(now_s))
        while self._effort and self._effort.stalls:
            notes.append(Note(now_s, "warning", self._effort.stalls.pop(0)))
        return Commands(self._commands.at(now_s) if self._commands else {}, Remarks(notes, self._signals_at(now_s)))

    def _adopt(self, engine: Engine, solution: Solution) -> list[Note]:
        now_s = solution.window.now_s
        if solution.failure and self._commands:
            self._signals = None
            return [Note(now_s, "failed_solve", f"{failure_text(solution.failure)}; the previous plan goes on")]
        if solution.failure:
            failure, solution = solution.failure, engine.solve(solution.window, bend_units=True)
            if solution.failure:
                return [Note(now_s, "failed_solve", f"{failure_text(failure)}; the units stay where they are")]
        self._commands = solution.commands().continuing(self._commands)
        self._signals = solution.signals()
        return _notes(solution, engine.scenario)

    def _signals_at(self, now_s: int) -> dict[str, float]:
        known = self._signals.at(now_s) if self._signals else {}
        return {key: known.get(key, np.nan) for key in SIGNALS}

    def save_state(self) -> dict[str, Any]:
        tables = [table and asdict(table) for table in (self._commands, self._signals)]
        state = {"engine": self._engine.solver.save_state() if self._engine else self._saved, "tables": tables}
        return state | {"outlook": self._outlook.save_state() if self._outlook else self._saved_outlook}

    def load_state(self, state: dict[str, Any]) -> None:
        self._saved, self._saved_outlook = state["engine"], state.get("outlook")
        self._commands, self._signals = (table and Timetable(**table) for table in state["tables"])


def extras_of(dispatcher: Dispatcher) -> list[Family]:
    return [] if type(dispatcher).extend is Dispatcher.extend else [as_family(dispatcher.extend)]


def effort_of(controller: object) -> Effort | None:
    """The time that a built-in controller has spent."""
    effort = getattr(controller, "_effort", None)
    return effort if isinstance(effort, Effort) else None


def _notes(solution: Solution, scenario: Scenario) -> list[Note]:
    """A window has failed if it breaks a limit that it governs by more than the tolerance; else it was relaxed."""
    now_s = solution.window.now_s
    notes = [Note(now_s, "warning", caveat) for caveat in solution.caveats]
    broken = [x for x in solution.conflicts if not x.within_margin and not is_slight(x, scenario)]
    tolerated = {"MW": scenario.tolerances.power_mw, "K": scenario.tolerances.temperature_k}
    decisive = [x for x in broken if abs(x.excess) - x.margin > tolerated.get(x.rule.unit, 0.0)]
    if scenario.controller.replan_s != "never":
        decisive = [conflict for conflict in decisive if not conflict.inherited and conflict.rule.kind != "end"]
    if broken:
        sentences = [*causes(solution, decisive)[:1], *describe(decisive or broken, scenario.time, 2)]
        text = "the least-violating plan is used: " + "; ".join(sentences)
        notes.append(Note(now_s, "failed_solve" if decisive else "relaxed_solve", text))
    return notes
