"""The paper's heat network: the node method at given flows, with the interior temperatures eliminated."""

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from cogenloop.controllers.dispatch import heat
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import HeatOutlook, Window
from cogenloop.controllers.network.linear_maps import Transport
from cogenloop.controllers.optimisation.formulation import Span, Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats, Ints


def _outlook(window: Window) -> HeatOutlook:
    assert window.heat is not None
    return window.heat


def _mw_per_kg_per_s_k(model: DispatchModel) -> float:
    assert model.scenario.heat is not None
    return model.scenario.heat.water.mw_per_kg_per_s_k


def add_supply_temperatures(model: DispatchModel) -> None:
    """Each source's temperature: within its limits, or pinned where it has a set point."""
    # Plans go down to what the loads need, so the limits that such water could break are watched from the start.
    needed_c = [x.supply_min_c for x in model.scenario.heat_loads if isinstance(x.supply_min_c, float | int)]
    for source in model.scenario.sources:
        key = f"{source.name}.supply_c"
        supply = model.decision(key, model.steps.network_s)
        coolest_c = min(source.start_supply_c, max(needed_c, default=np.inf))
        model.usual_ranges.append((supply, coolest_c, source.supply_max_c or source.start_supply_c))
        if source.follows == "temperature":
            heat.add_held_supply(model, source, supply)
        else:
            model.command(key, supply, model.steps.heat_s[source.name])
        if source.supply_setpoint_c is None:
            rule, low_c, high_c = heat.temperature_limits(source, "supply", model.steps.margin_k)
            model.require_rows(rule, supply.grid, model.pick(supply.columns), low_c, high_c)
        else:
            heat.add_set_point(model, source, supply)


def add_smooth_heat(model: DispatchModel) -> None:
    """In rolling windows only; a single plan has the paper's objective."""
    if model.window.rolling and model.scenario.controller.smoothing_per_k:
        flows = _outlook(model.window).flows.sources.mean(axis=1).tolist()
        for source, flow_kg_per_s in zip(model.scenario.sources, flows, strict=True):
            if flow_kg_per_s > 0 and source.follows == "heat":
                heat.charge_jumps(model, source, _mw_per_kg_per_s_k(model) * flow_kg_per_s)


def add_heat_demand(model: DispatchModel) -> None:
    """Mean demand over each step. What no supply temperature could deliver is a conflict from the start."""
    scenario, grid, loads = model.scenario, model.network_grid, model.scenario.heat_loads
    keys = [f"{load.name}.heat_mw" for load in loads]
    set_points = [f"{unit.name}.supply_setpoint_c" for unit in scenario.sources if unit.supply_setpoint_c is not None]
    limits_c = [unit.supply_max_c or 1e6 for unit in scenario.sources if unit.supply_setpoint_c is None]
    floors_c = np.array([[load.return_floor_c] for load in loads])
    capacity_mw_per_k = _mw_per_kg_per_s_k(model) * _outlook(model.window).flows.rounded().loads

    def served_and_not(window: Window) -> Floats:
        wanted_mw = window.expected(keys, grid)
        hottest_c = max([*limits_c, *(window.expected(set_points, grid).ravel() if set_points else ())])
        served_mw = np.minimum(wanted_mw, capacity_mw_per_k * np.maximum(hottest_c - floors_c, 0.0))
        return np.vstack([served_mw, wanted_mw - served_mw])

    series = model.data([*keys, *(f"{load.name}.unserved_mw" for load in loads)], grid, served_and_not)
    for load, served, unserved in zip(loads, series, series[len(loads) :], strict=False):
        model.heat_demand[load.name] = served
        rule = Rule.named(load.name, "heat that its flow can carry", "MW", "power")
        model.require_rows(rule, grid, model.pick(unserved.columns), -np.inf, 0.0)


def add_transport(model: DispatchModel) -> None:
    """Tie heat to temperatures, (8) and (30), through the network, (12) to (19) and (35) to (42)."""
    network = _Network(model)
    # The identical model repeats the heat step's equations at each of its fine steps, with lags of whole heat steps.
    spacing_s = model.steps.finest_s if model.steps.identical else model.steps.network_s
    for offset_s in range(0, model.steps.network_s, spacing_s):
        starts_s = [min(start_s + offset_s, end_s - 1) for start_s, end_s in model.network_grid]
        network.add_equations([(start_s, min(start_s + spacing_s, model.window.length_s)) for start_s in starts_s])
    network.add_pump_cost()


class _Network:
    def __init__(self, model: DispatchModel) -> None:
        scenario, outlook, grid = model.scenario, _outlook(model.window), model.network_grid
        self._model, self._flows, self._mw_per_kg_per_s_k = model, outlook.flows.rounded(), _mw_per_kg_per_s_k(model)
        self._past_count, step_s = len(outlook.history), model.steps.network_s
        past = TimeGrid(tuple(range(-self._past_count * step_s, 1, step_s)))

        names = [f"{element.name}.past_c" for element in scenario.exchangers]
        remembered = _columns(model.data([*names, "past ambient_c"], past, _past_temperatures))
        self._past_supply, self._past_return, past_ambient = np.split(remembered, [len(scenario.sources), -1])
        self._ambient = np.append(past_ambient, model.forecast(["heat.ambient_c"], grid)[0].columns)
        self._targets, self._fronts, hours = None, None, model.grid(scenario.time.heat_step_s)
        if model.window.rolling:
            names = [f"{element.name}.front_k" for element in scenario.exchangers]
            self._fronts = _columns(model.data(names, grid, lambda window: _fronts_k(window, len(grid))))
            (self._targets,) = model.data(
                ["stock target"],
                hours,
                lambda window: window.deadlines(
                    hours, heat.refill_times_s(scenario, window), _outlook(window).stock_mwh
                ),
            )

        stock_ends_s = hours.edges_s[1:] if self._targets else ()
        self._transport = transport = Transport(
            scenario,
            outlook.all_flows,
            np.append(past.edges[:-1], grid.edges),
            stock_steps=[self._past_count + grid.index(end_s - 1) for end_s in stock_ends_s],
        )
        to_loads, self._supply_stock = transport.maps("supply", transport.hydraulics.load_nodes)
        to_sources, self._return_stock = transport.maps("return", transport.hydraulics.source_nodes)
        self._to_loads, self._to_sources = self._in_window(to_loads), self._in_window(to_sources)

    def _in_window(self, rows: csr_array) -> csr_array:
        count = self._past_count + len(self._model.network_grid)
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
        at_sources, at_loads = self._front_rows(slice(len(supply))), self._front_rows(slice(len(supply), None))
        self._limit_loads(spans, "supply", load_supply + at_loads)
        self._limit_loads(spans, "return", load_return + at_loads)

        past, coming = np.split(np.arange(self._past_return.size + len(capacity)), [self._past_return.size])
        by_load = np.hstack([part.reshape(len(self._past_return), -1) for part in (past, coming)]).ravel()
        returns = vstack([model.pick(self._past_return), load_return], format="csr")[by_load]
        return_inputs = vstack([returns, model.pick(self._ambient)], format="csr")
        self._exchange_at_sources(spans, model.pick(supply) - self._to_sources @ return_inputs - at_sources)

        if self._targets and not starts_s[0]:
            stock = self._supply_stock @ supply_inputs + self._return_stock @ return_inputs
            model.require_rows(
                heat.STOCK_RULE, self._targets.grid, stock - model.pick(self._targets.columns), 0.0, np.inf
            )

    def _front_rows(self, elements: slice) -> csr_array:
        """A single plan starts from a steady state, which has no fronts."""
        model = self._model
        if self._fronts is None:
            return csr_array((len(model.scenario.exchangers[elements]) * len(model.network_grid), model.width))
        return model.pick(self._fronts[elements])

    def _limit_loads(self, spans: list[Span], side: str, temperatures: csr_array) -> None:
        model, count, most = self._model, len(spans), self._flows.loads.max(axis=1)
        for index, (load, flow) in enumerate(zip(model.scenario.heat_loads, self._flows.loads, strict=True)):
            rows = temperatures[index * count : (index + 1) * count]
            model.temperatures.setdefault(f"{load.name}.{side}_c", rows)
            size = self._mw_per_kg_per_s_k * most[index], most[index] / (most.sum() or 1.0)
            rule, low_c, high_c = heat.temperature_limits(load, side, model.steps.margin_k, *size)
            if np.isfinite([low_c, high_c]).any():
                # Standing water has no temperature in this model, and is under no limit in the plant.
                model.require_rows(rule, spans, rows, np.where(flow, low_c, -np.inf), np.where(flow, high_c, np.inf))

    def _exchange_at_sources(self, spans: list[Span], rises_k: csr_array) -> None:
        model, count = self._model, len(spans)
        heat_mw = csr_array(diags_array(self._mw_per_kg_per_s_k * self._flows.sources.ravel()) @ rises_k)
        for index, source in enumerate(model.scenario.sources):
            rows = heat_mw[index * count : (index + 1) * count]
            for output in heat.stream_of(model, source):
                rows = rows - model.means(output, spans)
            model.require_rows(Rule.named(source.name, "heat exchange", "MW", "physics"), spans, rows, 0.0, 0.0)

    def add_pump_cost(self) -> None:
        model, hydraulics = self._model, self._transport.hydraulics
        if model.scenario.heat and model.scenario.heat.pumps:
            (price,) = model.forecast(["heat.pumps.price_per_mwh"], model.network_grid)
            for k, hours in enumerate(model.network_grid.hours):
                heads_kpa = hydraulics.heads_kpa(self._transport.pipe_kg_per_s[:, self._past_count + k])
                pump_mw = hydraulics.pump_mw(self._flows.sources[:, k], heads_kpa).sum()
                model.costs.append(float(hours * pump_mw) * price[k])


def _past_temperatures(window: Window) -> Floats:
    history = _outlook(window).history
    return np.vstack([history.source_supply_c, history.load_return_c, history.ambient_c])


def _fronts_k(window: Window, count: int) -> Floats:
    known_k = _outlook(window).fronts_k
    return np.hstack([known_k, np.zeros((len(known_k), count - known_k.shape[1]))])


def _columns(series: list[Symbols]) -> Ints:
    return np.array([one.columns for one in series])
