"""Solves window after window, building and compiling a model only when no earlier one fits."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from cogenloop.controllers.dispatch.families import UNITS_AND_GRID, Family
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.power import outages
from cogenloop.controllers.dispatch.regions import deratings
from cogenloop.controllers.dispatch.solution import Readout, Solution
from cogenloop.controllers.dispatch.states import Kept, States
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.elastic import ElasticSolver, Request
from cogenloop.controllers.optimisation.highs import Search
from cogenloop.controllers.optimisation.instance import Linearisation, Prices
from cogenloop.controllers.optimisation.waiting import interruptibly
from cogenloop.domain.scenario import Scenario

_KEPT_MODELS = 8
_SHORT_INTERVALS = 48
_NODES_OF_A_PLAN, _NODES_OF_A_WINDOW = 2000, 200


@dataclass
class Effort:
    """Seconds spent building models, and inside the solvers."""

    build_s: float = 0.0
    solve_s: float = 0.0
    stalls: list[str] = field(default_factory=list)
    """Notes on searches that were ended at a bound, until they are reported."""


class Compiled(NamedTuple):
    model: DispatchModel
    readout: Readout
    solver: ElasticSolver


class Optimiser:
    """The families of constraints given, on the time grids given."""

    def __init__(
        self, scenario: Scenario, steps: Steps, families: Sequence[Family], extras: Sequence[Family], effort: Effort
    ) -> None:
        """A model with `extras` may know its window's time, and is built anew for each."""
        self.scenario, self.steps, self.effort, self._reusable = scenario, steps, effort, not extras
        self._families = (*UNITS_AND_GRID, *families, *extras)
        self._models: dict[Hashable, Compiled] = {}
        self._watched, self._longest_s, self._strained = np.empty(0, dtype=np.int64), 0, False
        self.states = States(scenario)

    def solve(self, window: Window, prices: Prices) -> Solution:
        compiled = self.compiled(window)
        kept = self.states.kept(compiled.model, window)
        solution = self.answer(compiled, window, self.request(compiled, window, prices, kept))
        if kept and (solution.failure or solution.outcome.penalty > 0):
            kept, solution = None, self.answer(compiled, window, self.request(compiled, window, prices, None))
        if not solution.failure:
            self.states.remember(solution, kept)
        return solution

    def request(
        self,
        compiled: Compiled,
        window: Window,
        prices: Prices,
        kept: Kept | None,
        added: Linearisation | None = None,
    ) -> Request:
        model, settings, added = compiled.model, self.scenario.controller, added or Linearisation()
        nodes = settings.node_limit or (_NODES_OF_A_WINDOW if window.rolling else _NODES_OF_A_PLAN)
        values, free = model.values(window)
        if kept:
            fixed = free[kept.columns] & ~np.isnan(kept.values)
            values[kept.columns[fixed]], free[kept.columns[fixed]] = kept.values[fixed], False
        return Request(
            values=values,
            free=free,
            origin_s=window.origin_s,
            elapsed_s=window.elapsed_s,
            prices=prices,
            watched=self._watched,
            search=Search(settings.gap, nodes, quick=window.rolling, on_stall=self.effort.stalls.append),
            added=replace(added, rows={key: make(window) for key, make in model.row_makers.items()} | dict(added.rows)),
            hint=self.states.hint(model, window),
            relaxed=kept.relaxed if kept else np.empty(0, dtype=np.int64),
            firm=window.rolling and not self._strained,
            short=len(model.network_grid) <= _SHORT_INTERVALS,
            certify=not window.rolling,
        )

    def answer(self, compiled: Compiled, window: Window, request: Request) -> Solution:
        solve = partial(compiled.solver.solve, request)
        outcome = solve() if window.rolling else interruptibly(solve)
        self.effort.solve_s += outcome.solve_s
        if not outcome.failure:
            self._watched, self._strained = outcome.watched, outcome.strained
        return Solution(compiled.readout, window, outcome)

    def compiled(self, window: Window) -> Compiled:
        if not self._reusable:
            return self._build(window)
        cycle_s, scenario = self.steps.cycle_s, self.scenario
        # A window that ends where all intervals do uses the front of the longest model. A resumed run builds that one
        # too, since a shorter one would round differently.
        length_s = window.length_s
        if window.end_s % cycle_s == 0:
            length_s = self._longest_s = max(self._longest_s, length_s)
        priced_s = window.priced_s and window.priced_s - window.origin_s
        key = window.origin_s % cycle_s, length_s, priced_s, outages(scenario, window), deratings(scenario, window)
        compiled = self._models.pop(key, None)
        if compiled is None or not _has_flows(compiled.model.window, window):
            compiled = self._build(window.prolonged(length_s, self.steps.network_s))
        self._models[key] = compiled
        if len(self._models) > _KEPT_MODELS:
            del self._models[next(iter(self._models))]
        return compiled

    def _build(self, window: Window) -> Compiled:
        began_s = perf_counter()
        model = DispatchModel(self.scenario, self.steps, window)
        with PauseGC():
            for add in self._families:
                add(model)
            # Compiling settles the columns, so it comes before the readout.
            solver = ElasticSolver(model.program, self.scenario.controller.solver)
        compiled = Compiled(model, Readout(model), solver)
        self.effort.build_s += perf_counter() - began_s
        return compiled

    def save_state(self) -> dict[str, Any]:
        hints = {"watched": self._watched, "longest_s": self._longest_s, "strained": self._strained}
        return hints | {"states": self.states.save_state()}

    def load_state(self, state: dict[str, Any]) -> None:
        self._watched, self._longest_s = state["watched"], state.get("longest_s", 0)
        self._strained = state.get("strained", False)
        if "states" in state:
            self.states.load_state(state["states"])


def _has_flows(built_for: Window, window: Window) -> bool:
    if (old := built_for.heat) and (new := window.heat):
        return len(old.history) == len(new.history) and old.all_flows.begins_with(new.all_flows)
    return True
