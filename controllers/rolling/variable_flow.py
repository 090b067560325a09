"""The `variable-flow` dispatch: Ipopt chooses the flows, and the fixed-flow model then plans the heat at them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import HEAT_AT_GIVEN_FLOWS, SOURCES_AND_LOADS, Family
from cogenloop.controllers.dispatch.free_flow import FreeFlowNetwork
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser, Prices
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import HeatOutlook, Window
from cogenloop.controllers.network.linear_maps import Flows
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario

LOCAL_OPTIMUM = "the flows are a local optimum of a non-convex problem; better ones may exist"

_TRUST = 1.35
_FIRST_PASSES, _LATER_PASSES = 5, 1
_BACK_OFFS = (0.8, 0.5, 0.0)
_WORTHWHILE = 1e-5


class FlowOptimiser:
    """Flows change at the heat step, at which the nonlinear program also moves the water.

    Its flows are only a proposal. The final plan is always that of the convex model at given flows, so it keeps
    that model's accuracy, and the given flows stay if Ipopt fails or its flows do worse.
    """

    def __init__(self, scenario: Scenario, steps: Steps, extras: Sequence[Family], effort: Effort) -> None:
        self._scenario, self._steps, self._extras = scenario, steps, extras
        # Means over a heat step hide the fronts within it, so the coarse models keep twice the margin.
        margin_k = steps.margin_k * (2 if steps.resolves else 1)
        coarse = replace(steps, transport_s=steps.node_method_s, margin_k=margin_k, identical=False)
        self._factor = coarse.transport_s // steps.transport_s
        self._final = Optimiser(scenario, steps, [*HEAT_AT_GIVEN_FLOWS, *extras], effort, reusable=False)
        self._linear = Optimiser(scenario, coarse, [*HEAT_AT_GIVEN_FLOWS, *extras], effort, reusable=False)
        self._nonlinear = Optimiser(scenario, coarse, [_free_the_flows, *SOURCES_AND_LOADS], effort, reusable=False)
        self._previous: tuple[int, Flows] | None = None

    def solve(self, window: Window, prices: Prices) -> Solution:
        assert window.heat is not None
        fine, grid = self._grids(window)
        mean = fine.averaging(grid)
        given = Flows(window.heat.flows.sources @ mean.T, window.heat.flows.loads @ mean.T)
        coarse = replace(
            window, heat=HeatOutlook(window.heat.history.coarsened(self._factor), given, window.heat.stock_mwh)
        )
        caveats = [] if window.now_s else [LOCAL_OPTIMUM]
        flows, running = self._carried_over(window, given), window.elapsed_s > 0
        if not (given.sources.all() and given.loads.all()):
            flows, caveats = given, ["a given flow is zero, so the flows stay as given"]
        elif not running:
            flows, failure = self._improve(coarse, flows, prices)
            if failure:
                flows, caveats = given, [f"{failure}; the fixed-flow plan is used"]

        solution = self._plan_at(window, flows, prices)
        if flows is not given and not running:
            solution, flows = self._back_off(window, solution, flows, given, prices)
        self._previous = window.origin_s, flows
        return replace(solution, sets_flows=True, caveats=tuple(caveats))

    def _back_off(
        self, window: Window, solution: Solution, flows: Flows, given: Flows, prices: Prices
    ) -> tuple[Solution, Flows]:
        """Where the finer model finds a limit broken, move the flows back towards the given ones.

        The first window is always set against the given flows; later ones start from flows that did no worse.
        """
        best = solution, flows
        for share in _BACK_OFFS:
            if not (best[0].failure or best[0].outcome.penalty) and (share or window.now_s):
                continue
            blend = given.towards(flows, share)
            best = min(best, (self._plan_at(window, blend, prices), blend), key=lambda pair: pair[0].merit)
        return best

    def _grids(self, window: Window) -> tuple[TimeGrid, TimeGrid]:
        fine, coarse = (
            TimeGrid.regular(step_s, window.origin_s, window.length_s)
            for step_s in (self._steps.transport_s, self._steps.node_method_s)
        )
        return fine, coarse

    def _plan_at(self, window: Window, flows: Flows, prices: Prices) -> Solution:
        steps = np.arange(len(self._grids(window)[0])) // self._factor
        return self._final.solve(_with_flows(window, flows.steps(steps)), prices)

    def _carried_over(self, window: Window, given: Flows) -> Flows:
        """The warm start: the previous window's flows, with its last ones repeated."""
        if self._previous is None:
            return given
        origin_s, flows = self._previous
        steps = np.arange(given.loads.shape[1]) + (window.origin_s - origin_s) // self._steps.node_method_s
        return flows.steps(np.minimum(steps, flows.loads.shape[1] - 1))

    def _improve(self, window: Window, flows: Flows, prices: Prices) -> tuple[Flows, str]:
        """Solve around the best flows so far until that gains nothing more. Gives them, and why if Ipopt never ran."""
        assert window.heat is not None
        limits = self._limits(window.heat.flows)
        best, trust = self._linear.solve(_with_flows(window, flows), prices), _TRUST
        if best.failure:
            return flows, f"no start for Ipopt ({best.failure})"
        for attempt in range(_LATER_PASSES if window.now_s else _FIRST_PASSES):
            found = self.solve_around(best, limits, trust, prices)
            if found.failure:
                return flows, "" if attempt else found.failure
            scenario = self._scenario
            sources, loads = (
                np.array([found.value(f"{element.name}.flow_kg_per_s") for element in elements])
                for elements in (scenario.sources, scenario.heat_loads)
            )
            proposed = Flows(sources, loads).balanced()
            checked = self._linear.solve(_with_flows(window, proposed), prices)
            gain = best.merit - checked.merit
            if gain > 0:
                best, flows = checked, proposed
            else:
                trust = trust**0.4
            if abs(gain) < _WORTHWHILE * abs(best.merit):
                break
        return flows, ""

    def solve_around(self, guess: Solution, limits: tuple[Flows, Flows], trust: float, prices: Prices) -> Solution:
        """One nonlinear program, started from the guess and with flows within a factor `trust` of it."""
        window = guess.window
        assert window.heat is not None
        flows, (least, most) = window.heat.flows, limits
        near = [
            Flows(
                np.clip(flows.sources * factor, least.sources, most.sources),
                np.clip(flows.loads * factor, least.loads, most.loads),
            )
            for factor in (1 / trust, trust)
        ]
        network = FreeFlowNetwork(guess, near[0], near[1], least, self._peak_demand_mw(window))
        compiled = self._nonlinear.build(window, [network, *self._extras])
        model = compiled.readout.model
        start = np.zeros(model.width)
        for key, series in model.decisions.items():
            start[series.columns] = network.starts[key] if key in network.starts else guess.value(key)
        return self._nonlinear.solve_compiled(compiled, window, prices, start)

    def _limits(self, given: Flows) -> tuple[Flows, Flows]:
        """Each element's own limits, else the controller's range around the given flow."""
        elements, count = self._scenario.exchangers, len(given.sources)
        least, most = (
            share * np.vstack([given.sources, given.loads]) for share in self._scenario.controller.flow_range
        )
        for row, element in enumerate(elements):
            if element.flow_max_kg_per_s is not None:
                most[row] = element.flow_max_kg_per_s
            if element.flow_min_kg_per_s is not None:
                # The equations of an exchanger lose their meaning without flow.
                least[row] = np.maximum(element.flow_min_kg_per_s, 0.01 * most[row])
                most[row] = np.maximum(most[row], least[row])
        least = np.minimum(least, most)
        return Flows(least[:count], least[count:]), Flows(most[:count], most[count:])

    def _peak_demand_mw(self, window: Window) -> Floats | None:
        if not self._steps.resolves:
            return None
        fine, _ = self._grids(window)
        demand_mw = window.expected([f"{load.name}.heat_mw" for load in self._scenario.heat_loads], fine)
        return np.maximum.reduceat(demand_mw, np.arange(0, len(fine), self._factor), axis=1)

    def save_state(self) -> dict[str, Any]:
        previous = self._previous and [self._previous[0], self._previous[1].sources, self._previous[1].loads]
        watched = [part.save_state() for part in (self._final, self._linear, self._nonlinear)]
        return {"previous": previous, "watched": watched}

    def load_state(self, state: dict[str, Any]) -> None:
        previous = state["previous"]
        self._previous = previous and (previous[0], Flows(*previous[1:]))
        for part, saved in zip((self._final, self._linear, self._nonlinear), state["watched"], strict=True):
            part.load_state(saved)


def _free_the_flows(model: DispatchModel) -> None:
    model.free_flows = True


def _with_flows(window: Window, flows: Flows) -> Window:
    assert window.heat is not None
    return replace(window, heat=replace(window.heat, flows=flows))
