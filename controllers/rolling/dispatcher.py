"""The built-in optimising controllers in closed loop."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.conflicts import describe
from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.solution import SIGNALS, Solution
from cogenloop.controllers.dispatch.timetable import Timetable, believed
from cogenloop.controllers.optimisation.solvers import failure_text
from cogenloop.controllers.rolling.bidding import Offer, make_bids, stay_as_planned
from cogenloop.controllers.rolling.causes import causes
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.controllers.rolling.extension import Model, as_family
from cogenloop.controllers.rolling.outlook import Outlook
from cogenloop.controllers.rolling.planned import planned
from cogenloop.controllers.rolling.planning import is_slight, solve_strictly
from cogenloop.controllers.rolling.standby import Standby
from cogenloop.domain.control import Commands, Observation, Remarks
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario

_LOG = logging.getLogger("cogenloop")


class Dispatcher:
    """The controller that the scenario's `controller` section describes. Subclass it to `extend` its model."""

    _commands: Timetable | None = None
    _signals: Timetable | None = None
    _remarks: Remarks
    """For the next decision to hand over."""
    _has_traded = False
    """Since the last plan."""
    _outlook: Outlook | None = None
    _saved_outlook: dict[str, Any] | None = None

    @cached_property
    def _standby(self) -> Standby:
        """Not made in `__init__`, which a subclass need not call."""
        return Standby(extras_of(self))

    def extend(self, model: Model) -> None:
        """Add constraints or costs. It is called for every window, whose model is then built anew."""

    def bid(self, observation: Observation, forecast: Forecast) -> Mapping[str, Sequence[Offer]]:
        """As `controller.bids` says. If there is only one plan, its quantities."""
        scenario, products_s = observation.system, observation.products_s
        engine, outlook = self._ready(observation, forecast)
        if scenario.controller.replan_s == "never":
            self._plan_once(engine, forecast)
            return stay_as_planned(self._commands, scenario, products_s)
        self._has_traded, notes = True, self._remarks.notes
        measured, curves = believed(observation, self._commands), scenario.controller.bids == "curves"
        bids = make_bids(engine, forecast, measured, products_s, curves=curves, adapt=lambda x: outlook.told(x, notes))
        if bids is None:
            notes.append(Note(observation.time_s, "failed_solve", "no plan to bid by; the previous one is bid"))
        return bids or stay_as_planned(self._commands, scenario, products_s)

    def _ready(self, observation: Observation, forecast: Forecast) -> tuple[Engine, Outlook]:
        scenario = observation.system
        if self._outlook is None:
            self._outlook, self._remarks = Outlook(scenario, self._standby.effort), Remarks()
            if self._saved_outlook:
                self._outlook.load_state(self._saved_outlook)
        log = None if scenario.controller.replan_s == "never" else observation.heat_log
        return self._standby.informed(scenario, log, forecast), self._outlook

    def _plan_once(self, engine: Engine, forecast: Forecast) -> None:
        if forecast.issued_s == 0 and self._commands is None:
            self._remarks.notes += self._adopt(engine, solve_strictly(engine, engine.whole_run(forecast)))

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        scenario, now_s = observation.system, observation.time_s
        engine, outlook = self._ready(observation, forecast)
        replan_s = scenario.controller.replan_s or scenario.time.heat_step_s
        if replan_s == "never":
            self._plan_once(engine, forecast)
        elif now_s % replan_s == 0:
            measured = believed(observation, self._commands)
            window = engine.ahead(forecast, measured, scenario.controller.horizon_s, replan_s)
            reason = "the market has cleared" if self._has_traded else engine.reason_to_plan(window, self._commands)
            window, self._has_traded = replace(window, searched_until_s=now_s * self._has_traded), False
            if reason:
                window = outlook.told(window, self._remarks.notes)
                self._remarks.notes += self._adopt(engine, engine.solve(window, reason=reason))
            else:
                _LOG.debug("%s: the running plan goes on", scenario.time.label(now_s))
        remarks, self._remarks, stalls = self._remarks, Remarks(), self._standby.effort.stalls
        while stalls:
            remarks.notes.append(Note(now_s, "warning", stalls.pop(0)))
        remarks.signals = self._signals_at(now_s)
        return Commands(self._commands.at(now_s) if self._commands else {}, remarks)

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
        self._signals, self._remarks.planned = solution.signals(), planned(solution)
        return _notes_on(solution, engine.scenario)

    def _signals_at(self, now_s: int) -> dict[str, float]:
        known = self._signals.at(now_s) if self._signals else {}
        return {key: known.get(key, np.nan) for key in SIGNALS}

    def save_state(self) -> dict[str, Any]:
        tables = [table and asdict(table) for table in (self._commands, self._signals)]
        outlook = self._outlook.save_state() if self._outlook else self._saved_outlook
        engine = self._standby.save_state()
        return {"engine": engine, "tables": tables, "has_traded": self._has_traded, "outlook": outlook}

    def load_state(self, state: dict[str, Any]) -> None:
        self._standby.load_state(state["engine"])
        self._has_traded, self._saved_outlook = state.get("has_traded", False), state.get("outlook")
        self._commands, self._signals = (table and Timetable(**table) for table in state["tables"])


def extras_of(dispatcher: Dispatcher) -> list[Family]:
    return [] if type(dispatcher).extend is Dispatcher.extend else [as_family(dispatcher.extend)]


def effort_of(controller: object) -> Effort | None:
    """The time that a built-in controller has spent."""
    standby = getattr(controller, "_standby", None)
    return standby.effort if isinstance(standby, Standby) else None


def _notes_on(solution: Solution, scenario: Scenario) -> list[Note]:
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
