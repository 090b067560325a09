"""Windows on a simulated network, each starting from the last one's plan."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import FEEDS, Family
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.linearised.decisions import add_decisions, decisions_of, factor_limits, flow_sizes_mw_per_k
from cogenloop.controllers.linearised.findings import Findings
from cogenloop.controllers.linearised.horizon import DEMAND, HorizonSimulation, longest_kept_s
from cogenloop.controllers.linearised.keeping import departure, expectations
from cogenloop.controllers.linearised.method import optimise
from cogenloop.controllers.linearised.subproblem import Subproblem
from cogenloop.controllers.linearised.tuning import TUNING, Budget
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.network.observer import Observer, fine_parts, model_step_s
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.domain.control import HeatLog
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario

_HOT_C = 200.0


class SimulatedDispatch:
    def __init__(
        self, scenario: Scenario, steps: Steps, extras: Sequence[Family], effort: Effort, forecast: Forecast
    ) -> None:
        self._scenario, self._steps = scenario, steps
        step_s = model_step_s(scenario, resolves=steps.resolves)
        has_valves = steps.resolves and any(load.control == "throttle" for load in scenario.heat_loads)
        self._observer = Observer(scenario, step_s, forecast, fine_parts(step_s) if has_valves else 1)
        self._decisions = decisions_of(self._observer.model)
        self._mw_per_k = flow_sizes_mw_per_k(self._observer.model, forecast)
        family = partial(add_decisions, self._decisions, self._mw_per_k, bool(extras))
        self._optimiser = Optimiser(scenario, steps, [*FEEDS, family], extras, effort)
        self._slopes: Trajectory | None = None
        self._last: Timetable | None = None
        """The last plan's decisions, and what it expected."""
        self._is_sound = False
        """Whether that plan kept all its limits."""

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        self._observer.update(log, forecast)

    def departure(self, window: Window) -> str:
        """Why the last plan cannot go on through the next heat step. Empty if it can."""
        if not (self._last and self._is_sound):
            return "the last plan was not within its limits"
        if due := self._optimiser.states.reason_to_search(window, self._last.start_s):
            return due
        if window.now_s >= self._last.start_s + longest_kept_s(self._scenario):
            return "the plan has come of age"
        network, step_s = self._observer.model, self._steps.network_s
        delay_s = network.delays_s(self._observer.state)[1][network.layout.load_nodes].max()
        steps = math.ceil((step_s + TUNING.watched_s + TUNING.slowing * delay_s) / step_s)
        soon = replace(window, end_s=min(window.end_s, window.origin_s + step_s * steps))
        return departure(HorizonSimulation(self._observer, self._steps, self._decisions, soon), self._last)

    def solve(self, window: Window, prices: Prices) -> Solution:
        horizon = HorizonSimulation(self._observer, self._steps, self._decisions, window)
        prices, budget = prices.stricter(TUNING.strictness), self._budget(window)
        problem = Subproblem(self._optimiser, horizon, prices, budget, self._known_slopes(horizon))
        last = self._last if window.rolling else None
        point, outputs = (horizon.shifted(last), horizon.carried(last)) if last else (horizon.first_guess(), {})
        before = last.at(max(window.origin_s - 1, last.start_s)) if last else {}
        start = problem.start(point, outputs, factor_limits(horizon.network, horizon.given, before))
        plan = optimise(problem, start, budget)
        assert plan.solution is not None
        if plan.solution.failure or plan.states is None:
            return plan.solution
        solution = Findings.of(horizon, problem, plan).solution(budget)
        self._optimiser.states.remember(solution, plan.states)
        kept = {x.key: values for x, values in zip(self._decisions, plan.point.T, strict=True)} | plan.outputs
        kept |= expectations(solution, horizon) | {DEMAND: horizon.demand_mw}
        self._last = Timetable(window.origin_s, self._steps.network_s, list(kept), np.array(list(kept.values())))
        self._is_sound = all(x.within_margin or x.rule.kind == "temperature" for x in solution.conflicts)
        return solution

    def _budget(self, window: Window) -> Budget:
        """Flows have much further to go than temperatures, so windows that decide them get the next larger one."""
        has_flows = any(decision.kind == "factor" for decision in self._decisions)
        budgets = TUNING.single_plan, TUNING.first_window, TUNING.later_window
        return budgets[1 + bool(self._last) - has_flows if window.rolling else 0]

    def _known_slopes(self, horizon: HorizonSimulation) -> Trajectory | None:
        """At constant given flows the derivatives are the same in every window, whatever the water's temperature."""
        window, network, known, scenario = horizon.window, horizon.network, self._slopes, self._scenario
        followers = (x for x in scenario.sources if x.follows == "temperature")
        tripped = any(x.availability or window.available(x.name) == 0 for x in followers)
        constant = all(x.flow_kg_per_s.is_constant for group in (scenario.sources, scenario.heat_loads) for x in group)
        if not (horizon.linear and constant and window.rolling) or tripped:
            return None
        # The front of a longer window's would round differently, and a resumed run must give the same bits.
        if known is None or known.seeds is None or not np.array_equal(known.seeds.intervals, horizon.intervals):
            # Without demand and far above every floor, no load is ever at one.
            drive = horizon.driven(
                np.array([[_HOT_C * (x.kind == "supply") for x in self._decisions]] * len(horizon.grid))
            )
            drive.inputs[:, network.loads(network.columns.demand_mw)] = 0.0
            drive.inputs[:, network.feeds(network.columns.heat_mw)] *= 0.0
            hot = drive._replace(ambient_c=np.full_like(drive.ambient_c, _HOT_C))
            trajectory = network.simulate(network.filled(_HOT_C), hot, horizon.own_seeds)
            self._slopes = trajectory.coarsened(horizon.row_s // network.step_s)
        return self._slopes

    def save_state(self) -> dict[str, Any]:
        own = {
            "last": self._last and dict(vars(self._last)),
            "mw_per_k": list(self._mw_per_k),
            "is_sound": self._is_sound,
        }
        return {"solver": self._optimiser.save_state() | own, "estimator": self._observer.save_state()}

    def load_state(self, state: dict[str, Any], forecast: Forecast) -> None:
        self._observer.load_state(state["estimator"], forecast)
        if "last" in (own := state["solver"]):
            self._optimiser.load_state(own)
            self._last, self._mw_per_k[:] = own["last"] and Timetable(**own["last"]), own["mw_per_k"]
            self._is_sound = own.get("is_sound", False)
