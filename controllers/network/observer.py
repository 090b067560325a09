"""The water in the pipes, as the controllers' model has it after following the sensors."""

import math
from typing import Any

import numpy as np

from cogenloop.controllers.network.history import HeatHistory
from cogenloop.controllers.network.model import NetworkModel, State
from cogenloop.controllers.network.past import follow
from cogenloop.controllers.network.stepping import Drive
from cogenloop.domain.arrays import Floats
from cogenloop.domain.control import HeatLog
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank

_STEPS_S = (60, 100, 150, 300)
_MOST_PIPE_STEPS = 40_000
_COARSE_S = 900
_PUMP_ROUNDS = 8
_FINE_S = 100
"""Throttles answer a step late. With steps of 300 s, the pumps fall short in winter."""


def model_step_s(scenario: Scenario, *, resolves: bool) -> int:
    """A tank takes up brief fronts. Without one, they are followed as finely as is quick."""
    settings, sample_s = scenario.controller, scenario.sample_s
    if settings.transport_step_s:
        return sample_s
    if not resolves or (scenario.sites and not scenario.pipes):
        return math.gcd(scenario.command_step_s, _COARSE_S)
    span_s = scenario.time.duration_s if settings.replan_s == "never" else min(settings.horizon_s, 2 * 86400)
    fitting = (s for s in _STEPS_S if sample_s % s == 0 and len(scenario.pipes) * span_s / s <= _MOST_PIPE_STEPS)
    buffered = (site := scenario.balancing_site) and any(isinstance(x, HeatTank) for x in scenario.units_at(site))
    return sample_s if buffered else next(fitting, sample_s)


def fine_parts(step_s: int) -> int:
    """Into how many parts a step is cut where a front must be timed, since it passes a throttle within minutes."""
    return math.ceil(step_s / _FINE_S)


class Observer:
    """Starts from the model's own steady state, or a log's; measurements then replace it as the water moves on."""

    def __init__(self, scenario: Scenario, step_s: int, forecast: Forecast, substeps: int = 1) -> None:
        self.model = model = NetworkModel(scenario, step_s, substeps)
        self._sample_s, self._sources = (
            scenario.sample_s,
            np.flatnonzero([x.follows == "heat" for x in scenario.sources]),
        )
        drive = model.drive(forecast, np.array([0.0, scenario.time.heat_step_s]))
        drive.inputs[0, model.feeds(model.columns.supply_c)] = [feed.start_supply_c for feed in scenario.feeds]
        for number, site in enumerate(scenario.sites):
            if site is not scenario.balancing_site:
                drive.inputs[0, model.columns.heat_mw + number] = max(_initial_heat_mw(scenario, number, forecast), 0.0)
        self.state, self._is_guess = _steady_within_pumps(model, drive), False
        self.longest_delay_s = float(model.delays_s(self.state)[1].max())
        self._past = scenario.past if scenario.past and scenario.past.series else None
        if self._past:
            self.state = follow(model, self._past, forecast).end
            model.ramp_from(self.state, np.array([feed.start_supply_c for feed in scenario.feeds]))
        self.initial_stock_mwh = model.stock_mwh(self.state)

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        if log.end_s == 0 and self._past:
            return  # The log has told more than this one sample can.
        count = self.model.feed_count
        flows, supply_c, return_c = log.flow_kg_per_s, log.supply_c, log.return_c
        logged = HeatHistory(supply_c[:count], return_c[count:], flows[:count], flows[count:], np.empty((1, 0)))
        if log.end_s == 0:
            drive = self.model.drive(forecast, np.array([0.0, self.model.scenario.time.heat_step_s]))
            self.state = self.model.steady(self._measured(drive, logged, self.model.step_s))
            return
        start_s = log.end_s - self._sample_s * flows.shape[1]
        drive = self.model.drive(forecast, np.arange(start_s, log.end_s + 1, self.model.step_s))
        drive = self._measured(drive, logged, self._sample_s)
        if len(self._sources) and self.model.step_s < self._sample_s:
            heat_mw = self.model.layout.mw_per_kg_per_s_k * flows[:count] * (supply_c[:count] - return_c[:count])
            self._restore_fronts(drive, self._by_step(heat_mw, self._sample_s))
        before, self._is_guess = self.model.steady(drive) if self._is_guess else self.state, False
        self.state = self.model.simulate(before, drive).end

    def _by_step(self, table: Floats, sample_s: int) -> Floats:
        step_s = self.model.step_s
        if step_s <= sample_s:
            return table.T.repeat(sample_s // step_s, axis=0)
        return np.asarray(table.reshape(len(table), -1, step_s // sample_s).mean(axis=2).T)

    def _measured(self, drive: Drive, logged: HeatHistory, sample_s: int) -> Drive:
        model, columns, inputs = self.model, self.model.columns, drive.inputs
        inputs[:, model.feeds(columns.supply_c)] = self._by_step(logged.source_supply_c, sample_s)
        inputs[:, model.feeds(columns.share)] = self._by_step(logged.source_kg_per_s, sample_s) + 1e-300
        inputs[:, model.loads(columns.flow_kg_per_s)] = self._by_step(logged.load_kg_per_s, sample_s)
        inputs[:, model.loads(columns.return_c)] = self._by_step(logged.load_return_c, sample_s)
        return drive._replace(throttles=np.zeros_like(drive.throttles), ramps_k_per_s=np.full(model.feed_count, np.inf))

    def _restore_fronts(self, drive: Drive, heat_mw: Floats) -> None:
        """The sensors give means. Within each, take the shape from the model, run on the heat that was fed."""
        model, columns, out, own = self.model, self.model.columns, self.model.quantities, self._sources
        inputs = drive.inputs.copy()
        inputs[:, columns.supply_c + own], inputs[:, columns.heat_mw + own] = np.nan, heat_mw[:, own]
        inputs[:, model.loads(columns.return_c)] = np.nan
        values = model.simulate(self.state, drive._replace(inputs=inputs)).values
        fixed, per_sample = np.flatnonzero(~model.throttles), self._sample_s // model.step_s
        for measured, modelled in (
            (columns.supply_c + own, out.supply_c + own),
            (columns.return_c + fixed, out.load_return_c + fixed),
        ):
            by_sample = values[:, modelled].reshape(len(values) // per_sample, per_sample, len(modelled))
            shape = by_sample - by_sample.mean(axis=1, keepdims=True)
            drive.inputs[:, measured] += np.nan_to_num(shape.reshape(len(values), len(modelled)))

    def save_state(self) -> dict[str, Any]:
        figures = [self.initial_stock_mwh, self.longest_delay_s]
        return {"water": self.model.save(self.state), "figures": figures}

    def load_state(self, state: dict[str, Any] | None, forecast: Forecast) -> None:
        if state is None:  # In 0.1, `single-bus` did not follow the water of sites. The next log gives a steady state.
            self._is_guess = True
            return
        if "water" in state:
            self.state = self.model.load(state["water"])
            self.initial_stock_mwh, self.longest_delay_s = state["figures"]
            return
        # The first release kept what had entered the pipes: by sample if it resolved, else by heat step.
        history, scenario = HeatHistory(*state["history"]), self.model.scenario
        sample_s = self._sample_s if scenario.controller.kind in _ONCE_BY_SAMPLE else scenario.time.heat_step_s
        sample_s = scenario.time.electric_step_s if scenario.controller.kind == "sync-fast" else sample_s
        edges_s = forecast.issued_s + np.arange(-len(history) * sample_s, 1, self.model.step_s)
        drive = self._measured(self.model.drive(forecast, edges_s), history, sample_s)
        self.state = self.model.simulate(self.model.steady(drive), drive).end


_ONCE_BY_SAMPLE = ("resolved", "variable-flow", "heating-curve")


def _steady_within_pumps(model: NetworkModel, drive: Drive) -> State:
    """The simulation lets a pump pass any flow, but before the run the plant dumps what a pump cannot carry."""
    for _ in range(_PUMP_ROUNDS):
        state = model.steady(drive)
        flows = model.simulate(state, drive).values[0, model.feeds(model.quantities.flow_kg_per_s)]
        heat_mw = drive.inputs[0, model.feeds(model.columns.heat_mw)]
        overloads = np.where(heat_mw > 0, flows / model.layout.most_kg_per_s, 1.0).clip(1.0)
        if overloads.max() < 1.01:
            break
        drive.inputs[0, model.feeds(model.columns.heat_mw)] = heat_mw / overloads
    return state


def _initial_heat_mw(scenario: Scenario, site: int, forecast: Forecast) -> float:
    """The stated initial outputs, and what is on offer where none is stated."""
    step_s, units = scenario.time.heat_step_s, scenario.units_at(scenario.sites[site])
    units = [unit for unit in units if not unit.commitment or unit.commitment.initially_on]
    offering = [unit for unit in units if unit.offer and unit.initial_heat_mw is None]
    offered_mw = sum(forecast.mean(f"{unit.name}.available_mw", step_s) for unit in offering)
    return offered_mw + sum(unit.initial_heat_mw or 0.0 for unit in units)
