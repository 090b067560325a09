"""Solves window after window, building and compiling a model only when no earlier one fits."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import UNITS_AND_GRID, Family
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.power import outages
from cogenloop.controllers.dispatch.solution import Readout, Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.elastic import ElasticSolver, Outcome, Request
from cogenloop.controllers.optimisation.program import RuleKind
from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine

Prices = dict[RuleKind, float]

_KEPT_MODELS = 8
_IDLE_MW = 1e-5
_GENTLE_ROUNDS = 3


@dataclass
class Effort:
    """Seconds spent building models, and inside the solvers."""

    build_s: float = 0.0
    solve_s: float = 0.0


@dataclass
class Compiled:
    """A model, with a solver for each set of prices that it has met."""

    readout: Readout
    solvers: dict[Hashable, ElasticSolver] = field(default_factory=dict)


def limit_prices(scenario: Scenario, window: Window) -> Prices:
    """What breaking a limit costs: far above any saving, and ordered so that the least harm is done.

    The end condition gives way first, then temperatures, then the balance and lines of the grid.
    """
    dearest_per_mwh = 100.0
    for unit in scenario.units:
        cost, region = unit.cost, unit.region
        size_mw = min(max(region.heat_max_mw, region.p_range_mw(0)[1]), 1000.0)
        dearest_per_mwh = max(dearest_per_mwh, abs(cost.p) + abs(cost.h) + 2 * (cost.pp + cost.hh) * size_mw)
    if keys := [f"{tie.name}.price_per_mwh" for tie in scenario.units_of(TieLine)]:
        expected = window.forecast.means(keys, np.linspace(window.now_s, window.end_s, 25))
        dearest_per_mwh = max(dearest_per_mwh, float(np.abs(expected).max()))
    mw_per_k = 0.0
    if scenario.heat and window.heat:
        mw_per_k = scenario.heat.water.mw_per_kg_per_s_k * float(window.heat.flows.loads.sum(axis=0).max())
    return {
        "end": 5 * dearest_per_mwh,
        "temperature": 20 * dearest_per_mwh * max(mw_per_k, 1e-3),
        "power": 3000 * dearest_per_mwh,
    }


class Optimiser:
    """The families of constraints given, on the time grids given."""

    def __init__(
        self, scenario: Scenario, steps: Steps, families: Sequence[Family], effort: Effort, *, reusable: bool = True
    ) -> None:
        """A model that is not `reusable` knows its window's time, and is built anew for each."""
        self.scenario, self.steps, self._effort, self._reusable = scenario, steps, effort, reusable
        self._families = (*UNITS_AND_GRID, *families)
        self._models: dict[Hashable, Compiled] = {}
        self._watched = np.empty(0, dtype=np.int64)

    def solve(self, window: Window, prices: Prices) -> Solution:
        return self.solve_compiled(self._compiled(window), window, prices)

    def solve_compiled(
        self, compiled: Compiled, window: Window, prices: Prices, start: Floats | None = None
    ) -> Solution:
        model, key = compiled.readout.model, tuple(prices.items())
        if key not in compiled.solvers:
            compiled.solvers[key] = ElasticSolver(model.program, self.scenario.controller.solver, prices)
        request = Request(*model.values(window), window.origin_s, window.elapsed_s, self._watched, start)
        outcome = self._solve_one_way(compiled.solvers[key], model, request)
        if not outcome.failure:
            self._watched = outcome.watched
        return Solution(compiled.readout, window, outcome)

    def _solve_one_way(self, solver: ElasticSolver, model: DispatchModel, request: Request) -> Outcome:
        """Where a store would charge and discharge at once to burn energy, allow only its net direction."""
        none = [np.empty((2, 0), dtype=np.int64)]
        pairs = np.hstack(none + [np.array([a.columns, b.columns]) for a, b in model.store_flows])
        for attempt in range(_GENTLE_ROUNDS + 2):
            outcome = solver.solve(request)
            self._effort.solve_s += outcome.solve_s
            if outcome.failure or not (both := outcome.x[pairs].min(axis=0) > _IDLE_MW).any():
                break
            if attempt == _GENTLE_ROUNDS:
                both = request.free[pairs].all(axis=0)
            lesser = np.where(outcome.x[pairs[0]] < outcome.x[pairs[1]], pairs[0], pairs[1])[both]
            request.values[lesser], request.free[lesser] = 0.0, False
            request = replace(request, watched=outcome.watched)
        return outcome

    def build(self, window: Window, families: Sequence[Family] = ()) -> Compiled:
        began_s = perf_counter()
        model = DispatchModel(self.scenario, self.steps, window)
        for add in (*self._families, *families):
            add(model)
        model.program  # noqa: B018 (compiles it, so that the columns are final)
        compiled = Compiled(Readout(model))
        self._effort.build_s += perf_counter() - began_s
        return compiled

    def _compiled(self, window: Window) -> Compiled:
        if not self._reusable:
            return self.build(window)
        cycle_s = self.steps.cycle_s
        # A window that ends where all intervals do can use the front of a longer model.
        length_s = None if window.end_s % cycle_s == 0 else window.length_s
        key = window.origin_s % cycle_s, length_s, outages(self.scenario, window)
        compiled = self._models.pop(key, None)
        if compiled is None or not _covers(compiled.readout.model.window, window):
            compiled = self.build(window)
        self._models[key] = compiled
        if len(self._models) > _KEPT_MODELS:
            del self._models[next(iter(self._models))]
        return compiled

    def save_state(self) -> dict[str, Any]:
        return {"watched": self._watched}

    def load_state(self, state: dict[str, Any]) -> None:
        self._watched = state["watched"]


def _covers(built_for: Window, window: Window) -> bool:
    if (old := built_for.heat) and (new := window.heat):
        same_flows = len(old.history) == len(new.history) and old.all_flows.begins_with(new.all_flows)
        return same_flows and built_for.length_s >= window.length_s
    return built_for.length_s >= window.length_s
