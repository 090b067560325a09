"""Thermal transport at given flows, with the interior temperatures eliminated."""

import math
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from cogenloop.controllers.dispatch.heat import STOCK_RULE, stock_grid, stock_targets, stream_of, temperature_limits
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.network.linear_maps import Flows, Transport
from cogenloop.controllers.optimisation.formulation import Span, Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats, Ints

# Changing flows need a new model in every window, so they are followed less finely.
_SUBSTEP_S, _SUBSTEP_OF_CHANGING_FLOWS_S = 60, 150


def add_transport(model: DispatchModel) -> None:
    """Tie heat to temperatures, (8) and (30), through the network, (12) to (19) and (35) to (42)."""
    network = _Network(model)
    # The identical model repeats the heat step's equations at each of its fine steps, with lags of whole heat steps.
    spacing_s = model.steps.finest_s if model.steps.identical else model.steps.transport_s
    for offset_s in range(0, model.steps.transport_s, spacing_s):
        starts_s = [min(start_s + offset_s, end_s - 1) for start_s, end_s in model.transport_grid]
        network.add_equations([(start_s, min(start_s + spacing_s, model.window.length_s)) for start_s in starts_s])
    network.add_pump_cost()


class _Network:
    def __init__(self, model: DispatchModel) -> None:
        scenario, outlook, grid = model.scenario, model.window.heat, model.transport_grid
        assert scenario.heat is not None
        assert outlook is not None
        self._model, self._flows = model, outlook.flows
        self._mw_per_kg_per_s_k = scenario.heat.water.mw_per_kg_per_s_k
        self._past_count, step_s = len(outlook.history), model.steps.transport_s
        past = TimeGrid(tuple(range(-self._past_count * step_s, 1, step_s)))

        names = [f"{element.name}.past_c" for element in scenario.exchangers]
        remembered = _columns(model.data([*names, "past ambient_c"], past, _past_temperatures))
        self._past_supply, self._past_return, past_ambient = np.split(remembered, [len(scenario.sources), -1])
        self._ambient = np.append(past_ambient, model.forecast(["heat.ambient_c"], grid)[0].columns)
        self._targets = None
        if outlook.stock_mwh is not None:
            (self._targets,) = model.data(["stock target"], stock_grid(model), partial(stock_targets, model))

        stock_ends_s = self._targets.grid.edges_s[1:] if self._targets else ()
        self._transport = transport = Transport(
            scenario,
            outlook.all_flows,
            np.append(past.edges[:-1], grid.edges),
            substeps=_substeps(model, outlook.all_flows),
            stock_steps=[self._past_count + grid.index(end_s - 1) for end_s in stock_ends_s],
        )
        to_loads, self._supply_stock = transport.maps("supply", transport.hydraulics.load_nodes)
        to_sources, self._return_stock = transport.maps("return", transport.hydraulics.source_nodes)
        self._to_loads, self._to_sources = self._in_window(to_loads), self._in_window(to_sources)

    def _in_window(self, rows: csr_array) -> csr_array:
        count = self._past_count + len(self._model.transport_grid)
        return rows[np.arange(rows.shape[0]) % count >= self._past_count]

    def add_equations(self, spans: list[Span]) -> None:
        model, scenario = self._model, self._model.scenario
        starts_s = np.array([start_s for start_s, _ in spans])
        supply = np.array([model.decisions[f"{unit.name}.supply_c"].columns_at(starts_s) for unit in scenario.sources])
        supply_inputs = model.pick(np.append(np.hstack([self._past_supply, supply]), self._ambient))
        load_supply = self._to_loads @ supply_inputs

        capacity = self._mw_per_kg_per_s_k * self._flows.loads.ravel()
        k_per_mw = diags_array(np.divide(1.0, capacity, out=np.zeros_like(capacity), where=capacity > 0))
        load_return = csr_array(load_supply - k_per_mw @ model.pick(_columns(list(model.heat_demand.values()))))
        self._limit_loads(spans, "supply", load_supply)
        self._limit_loads(spans, "return", load_return)

        past, coming = np.split(np.arange(self._past_return.size + len(capacity)), [self._past_return.size])
        by_load = np.hstack([part.reshape(len(self._past_return), -1) for part in (past, coming)]).ravel()
        returns = vstack([model.pick(self._past_return), load_return], format="csr")[by_load]
        return_inputs = vstack([returns, model.pick(self._ambient)], format="csr")
        self._exchange_at_sources(spans, model.pick(supply) - self._to_sources @ return_inputs)

        if self._targets and not starts_s[0]:
            stock = self._supply_stock @ supply_inputs + self._return_stock @ return_inputs
            model.require_rows(STOCK_RULE, self._targets.grid, stock - model.pick(self._targets.columns), 0.0, np.inf)

    def _limit_loads(self, spans: list[Span], side: str, temperatures: csr_array) -> None:
        model, count = self._model, len(spans)
        for index, (load, flow) in enumerate(zip(model.scenario.heat_loads, self._flows.loads, strict=True)):
            rows = temperatures[index * count : (index + 1) * count]
            model.temperatures.setdefault(f"{load.name}.{side}_c", rows)
            rule, low_c, high_c = temperature_limits(model, load, side)
            # Standing water has no temperature in this model, and is under no limit in the plant.
            model.require_rows(rule, spans, rows, np.where(flow, low_c, -np.inf), np.where(flow, high_c, np.inf))

    def _exchange_at_sources(self, spans: list[Span], rises_k: csr_array) -> None:
        model, count = self._model, len(spans)
        heat_mw = csr_array(diags_array(self._mw_per_kg_per_s_k * self._flows.sources.ravel()) @ rises_k)
        for index, source in enumerate(model.scenario.sources):
            rows, own_spans = heat_mw[index * count : (index + 1) * count], spans
            step_s = model.steps.heat_output_s(source)
            if source.follows == "temperature" and step_s > model.steps.transport_s:
                own_spans = list(model.grid(step_s))
                rows = model.transport_grid.averaging(own_spans) @ rows
            for output in stream_of(model, source):
                rows = rows - model.means(output, own_spans)
            # Resolved temperatures are many and closely linked, so they are best written in terms of the heat.
            settled = np.full(len(own_spans), -1)
            if source.follows == "heat" and model.steps.resolves:
                own = model.decisions[f"{source.name}.supply_c"].columns_at(np.array(spans)[:, 0])
                settled = np.where(self._flows.sources[index] > 0, own, -1)
            model.define(Rule.named(source.name, "heat exchange", "MW", "physics"), own_spans, rows, settled)

    def add_pump_cost(self) -> None:
        model, hydraulics = self._model, self._transport.hydraulics
        if model.scenario.heat and model.scenario.heat.pumps:
            (price,) = model.forecast(["heat.pumps.price_per_mwh"], model.transport_grid)
            for k, hours in enumerate(model.transport_grid.hours):
                heads_kpa = hydraulics.heads_kpa(self._transport.pipe_kg_per_s[:, self._past_count + k])
                pump_mw = hydraulics.pump_mw(self._flows.sources[:, k], heads_kpa).sum()
                model.costs.append(float(hours * pump_mw) * price[k])


def _substeps(model: DispatchModel, flows: Flows) -> int:
    if not model.steps.resolves:
        return 1
    constant = all(np.allclose(part, part[:, :1]) for part in (flows.sources, flows.loads))
    return math.ceil(model.steps.transport_s / (_SUBSTEP_S if constant else _SUBSTEP_OF_CHANGING_FLOWS_S))


def _past_temperatures(window: Window) -> Floats:
    assert window.heat is not None
    history = window.heat.history
    return np.vstack([history.source_supply_c, history.load_return_c, history.ambient_c])


def _columns(series: list[Symbols]) -> Ints:
    return np.array([one.columns for one in series])
