"""Windows on the paper's model of the network, whose state is the history of what entered the pipes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import NODE_METHOD, Family
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import HeatOutlook, Window
from cogenloop.controllers.network.fronts import Fronts
from cogenloop.controllers.network.history import HeatHistory
from cogenloop.controllers.network.linear_maps import Flows, Transport, travel_times_s
from cogenloop.controllers.network.past import history_of
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.controllers.rolling.pinning import can_pin, solve_pinned
from cogenloop.domain.arrays import Floats
from cogenloop.domain.control import HeatLog
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario

_LONGEST_MEMORY_S = 2 * DAY_S
_MOST_STEPS = 2000
_SMEARED_STEPS = 3


class HeatEstimator:
    """Starts from the model's own steady state, or a log's; measurements then replace it step by step."""

    def __init__(self, scenario: Scenario, steps: Steps, forecast: Forecast) -> None:
        assert scenario.heat is not None
        self._scenario, self._step_s = scenario, steps.network_s
        self._sample_s = scenario.sample_s
        self._mw_per_kg_per_s_k = scenario.heat.water.mw_per_kg_per_s_k
        self._demand_keys = [f"{load.name}.heat_mw" for load in scenario.heat_loads]
        self._flow_keys = [f"{element.name}.flow_kg_per_s" for element in scenario.exchangers]
        source_c = np.array([[source.start_supply_c] for source in scenario.sources])

        first_s = np.array([0.0, scenario.time.heat_step_s])
        flows = self._expected_flows(forecast, first_s)
        transport = Transport(scenario, flows, np.array([0, self._step_s]), stock_steps=[0])
        steady, self._stock_mwh = self._steady_state(transport, flows, source_c, forecast, first_s)
        _, arrival_s = travel_times_s(transport.hydraulics, transport.pipe_kg_per_s[:, 0])
        self._hydraulics, self._usual_steps = transport.hydraulics, self._remembered_steps(float(arrival_s.max()))
        self._history = steady.repeated(self._usual_steps)
        self._unfolded, self._fronts = steady.steps(slice(0)), Fronts(scenario, self._hydraulics, self._step_s)
        self._past = scenario.past if scenario.past and scenario.past.series else None
        if self._past:
            self._follow(history_of(scenario, self._past, forecast))

    def _follow(self, logged: HeatHistory) -> None:
        """Begin with the samples from before the start, and with the heat that they leave in the pipes."""
        self._history, self._unfolded = logged.steps(slice(1)).repeated(self._usual_steps), logged
        self._fold()
        history, count = self._history, len(self._history)
        edges_s = self._step_s * np.arange(count + 1)
        transport = Transport(self._scenario, history.flows.balanced(), edges_s, stock_steps=[count - 1])
        _, supply_stock = transport.maps("supply", self._hydraulics.load_nodes)
        _, return_stock = transport.maps("return", self._hydraulics.source_nodes)
        supply_mwh = supply_stock @ np.append(history.source_supply_c, history.ambient_c)
        self._stock_mwh = float(
            (supply_mwh + return_stock @ np.append(history.load_return_c, history.ambient_c)).item()
        )

    def _steady_state(
        self, transport: Transport, flows: Flows, source_c: Floats, forecast: Forecast, first_s: Floats
    ) -> tuple[HeatHistory, float]:
        ambient_c = forecast.means(["heat.ambient_c"], first_s)
        to_loads, supply_stock = transport.maps("supply", transport.hydraulics.load_nodes)
        supply_c = to_loads @ np.vstack([source_c, ambient_c])
        capacity = self._mw_per_kg_per_s_k * flows.loads
        drop_k = forecast.means(self._demand_keys, first_s) / np.where(capacity > 0, capacity, np.inf)
        floor_c = np.minimum(supply_c, [[load.return_floor_c] for load in self._scenario.heat_loads])
        return_c = np.maximum(supply_c - drop_k, floor_c)
        _, return_stock = transport.maps("return", transport.hydraulics.source_nodes)
        stock_mwh = supply_stock @ np.vstack([source_c, ambient_c]) + return_stock @ np.vstack([return_c, ambient_c])
        return HeatHistory(source_c, return_c, flows.sources, flows.loads, ambient_c), float(stock_mwh.item())

    def _remembered_steps(self, longest_way_s: float) -> int:
        """Enough whole heat steps to cover the oldest water in the pipes, also if it may slow down."""
        scenario = self._scenario
        slowing = (
            1
            if all(x.flow_kg_per_s.is_constant for group in (scenario.sources, scenario.heat_loads) for x in group)
            else 3
        )
        return self._whole_heat_steps(slowing * longest_way_s / self._step_s)

    def _whole_heat_steps(self, count: float) -> int:
        count = min(count, _LONGEST_MEMORY_S / self._step_s, _MOST_STEPS) + _SMEARED_STEPS
        per_heat_step = self._scenario.time.heat_step_s // self._step_s
        return per_heat_step * math.ceil(count / per_heat_step)

    def _expected_flows(self, forecast: Forecast, edges_s: Floats) -> Flows:
        sources, loads = np.split(forecast.means(self._flow_keys, edges_s), [len(self._scenario.sources)])
        return Flows(sources, loads).balanced()

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        count, samples = len(self._scenario.sources), log.supply_c.shape[1]
        edges_s = log.end_s + self._sample_s * np.arange(-samples, 1)
        ambient_c = forecast.means(["heat.ambient_c"], edges_s) if log.end_s else self._history.ambient_c[:, :1]
        flows = log.flow_kg_per_s
        logged = HeatHistory(log.supply_c[:count], log.return_c[count:], flows[:count], flows[count:], ambient_c)
        if not log.end_s:
            self._history = self._history if self._past else logged.repeated(len(self._history))
            return
        self._unfolded = self._unfolded.then(logged)
        if log.end_s % self._scenario.time.heat_step_s == 0:
            self._fold()

    def _fold(self) -> None:
        """Add the samples of whole heat steps to the history."""
        folded = self._unfolded.coarsened(self._step_s // self._sample_s)
        self._history = self._still_in_pipes(self._history.then(folded))
        self._fronts.add(np.vstack(self._unfolded.arrays[:2]), len(self._history))
        self._unfolded = folded.steps(slice(0))

    def _still_in_pipes(self, history: HeatHistory) -> HeatHistory:
        """The usual span; or where flows have stopped or slowed, back to when the water that is left went in."""
        flows, count = np.vstack([history.source_kg_per_s, history.load_kg_per_s]), self._usual_steps
        if not np.allclose(flows, flows[:, :1]):
            fastest = Flows(*np.split(flows.max(axis=1, keepdims=True), [len(history.source_kg_per_s)])).balanced()
            _, arrival_s = travel_times_s(self._hydraulics, fastest.in_pipes(self._hydraulics)[:, 0])
            passed_kg = np.cumsum(flows[:, ::-1], axis=1) * self._step_s
            unflushed = (passed_kg < flows.max(axis=1, keepdims=True) * arrival_s.max()).sum(axis=1).max()
            count = max(count, self._whole_heat_steps(int(unflushed)))
        return history.steps(slice(-count, None))

    def outlook(self, forecast: Forecast, origin_s: int, end_s: int) -> HeatOutlook:
        grid = TimeGrid.regular(self._step_s, origin_s, end_s - origin_s)
        flows = self._expected_flows(forecast, (grid.edges + origin_s).astype(float))
        all_flows = self._history.flows.then(flows).rounded()
        fronts_k = self._fronts.arriving_k(all_flows, len(self._history))
        return HeatOutlook(self._history, flows, all_flows, self._stock_mwh, fronts_k)

    def save_state(self) -> dict[str, Any]:
        return {
            "history": self._history.arrays,
            "unfolded": self._unfolded.arrays,
            "stock_mwh": self._stock_mwh,
            "usual_steps": self._usual_steps,
            "departures_k": self._fronts.departures_k,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self._history, self._unfolded = HeatHistory(*state["history"]), HeatHistory(*state["unfolded"])
        self._stock_mwh, self._usual_steps = state["stock_mwh"], state.get("usual_steps", self._usual_steps)
        self._fronts.departures_k = state.get("departures_k", self._fronts.departures_k)


class NodeMethodDispatch:
    def __init__(
        self, scenario: Scenario, steps: Steps, extras: Sequence[Family], effort: Effort, forecast: Forecast
    ) -> None:
        self._estimator = HeatEstimator(scenario, steps, forecast)
        self._optimiser = Optimiser(scenario, steps, NODE_METHOD, extras, effort)
        self._has_extras, self._at_limit = bool(extras), np.empty(0, dtype=np.int64)

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        self._estimator.update(log, forecast)

    def solve(self, window: Window, prices: Prices) -> Solution:
        outlook = self._estimator.outlook(window.forecast, window.origin_s, window.end_s)
        window = replace(window, heat=outlook)
        if self._has_extras or not can_pin((compiled := self._optimiser.compiled(window)).model, window):
            return self._optimiser.solve(window, prices)
        solution, self._at_limit = solve_pinned(self._optimiser, compiled, window, prices, self._at_limit)
        return solution

    def save_state(self) -> dict[str, Any]:
        solver, estimator = self._optimiser.save_state(), self._estimator.save_state()
        return {"solver": solver, "estimator": estimator, "at_limit": self._at_limit}

    def load_state(self, state: dict[str, Any], forecast: Forecast) -> None:
        self._estimator.load_state(state["estimator"])
        self._at_limit = state.get("at_limit", self._at_limit[:0])
        if isinstance(state["solver"].get("watched"), np.ndarray):
            self._optimiser.load_state(state["solver"])
