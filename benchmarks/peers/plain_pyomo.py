"""The paper's equations (1) to (25) written out in Pyomo, with every temperature a variable, solved by Ipopt.

It covers constant flows and the paper's kinds of unit, and takes from cogenloop only the scenario, the pipe flows,
the shift factors and the call to Ipopt.
"""

import math
from collections import defaultdict
from itertools import product

import networkx as nx
import numpy as np
import pyomo.core as pyo
from pyomo.repn.standard_repn import generate_standard_repn
from scipy.sparse import coo_array, csc_matrix, triu

from cogenloop.controllers.optimisation import ipopt
from cogenloop.controllers.optimisation.solvers import Problem
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.powerflow import DcGrid
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit, TieLine


def optimum(scenario: Scenario, start_s: int = 0, hours: int = 24) -> float:
    """The cost of the hours from `start_s`, when the network is in the steady state of the run's start."""
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    model.p = pyo.Var([unit.name for unit in scenario.units_of(PowerUnit)], range(4 * hours))
    model.h = pyo.Var([unit.name for unit in scenario.sources], range(hours))
    _add_units(model, scenario, start_s + 900 * np.arange(4 * hours + 1))
    _add_grid(model, scenario, start_s + 900 * np.arange(4 * hours + 1))
    _add_heat(model, scenario, start_s + 3600 * np.arange(hours + 1))
    return _solve(model)


def _add_units(model: pyo.ConcreteModel, scenario: Scenario, edges_s: np.ndarray) -> None:
    costs = []
    for unit, t in product(scenario.units, range(len(edges_s) - 1)):
        name, region = unit.name, unit.region
        p = model.p[name, t] if isinstance(unit, PowerUnit) else 0
        h = model.h[name, t // 4] if unit in scenario.sources else 0
        price = unit.price_per_mwh.mean(*edges_s[t : t + 2]) if isinstance(unit, TieLine) else 0
        costs.append((unit.cost.fixed + unit.cost.running_per_h(p, h) + price * p) / 4)
        if isinstance(unit, PowerUnit):
            for slope, intercept_mw in region.floors:
                model.rows.add((intercept_mw, p - slope * h, intercept_mw if region.is_line else None))
            for slope, intercept_mw in () if region.is_line else region.ceilings:
                model.rows.add(p - slope * h <= intercept_mw)
            if t and (ramp := unit.p_ramp_mw_per_h):
                model.rows.add((-ramp / 4, p - model.p[name, t - 1], ramp / 4))
        if (name, t // 4) in model.h and t % 4 == 0:
            h.setlb(region.heat_min_mw)
            h.setub(region.heat_max_mw)
            if t and (ramp := unit.heat_ramp_mw_per_h):
                model.rows.add((-ramp, h - model.h[name, t // 4 - 1], ramp))
    model.cost = pyo.Objective(expr=sum(costs))


def _add_grid(model: pyo.ConcreteModel, scenario: Scenario, edges_s: np.ndarray) -> None:
    grid, profiles = DcGrid(scenario), scenario.profiles()
    demand_mw = {load.name: profiles[f"{load.name}.p_mw"].means(edges_s) for load in scenario.power_loads}
    for t in range(len(edges_s) - 1):
        feeds = [(unit.bus, model.p[unit.name, t]) for unit in scenario.units_of(PowerUnit)]
        feeds += [(load.bus, -demand_mw[load.name][t]) for load in scenario.power_loads]
        model.rows.add(sum(mw for _, mw in feeds) == 0)
        for line, factors in zip(scenario.lines, grid.shift_factors, strict=True):
            flow = sum(factors[grid.bus_index[bus]] * mw for bus, mw in feeds)
            if pyo.is_potentially_variable(flow):
                model.rows.add((-line.limit_mw, flow, line.limit_mw))


def _add_heat(model: pyo.ConcreteModel, scenario: Scenario, edges_s: np.ndarray) -> None:
    hours, profiles, hydraulics = range(len(edges_s) - 1), scenario.profiles(), Hydraulics(scenario)
    c, ambient_c = scenario.heat.water.mw_per_kg_per_s_k, scenario.heat.ambient_c.at(0)
    sources, loads = scenario.sources, scenario.heat_loads
    flow = {element.name: element.flow_kg_per_s.at(0) for element in (*sources, *loads)}
    pipe_flows = hydraulics.pipe_flows(*(np.array([flow[x.name] for x in group]) for group in (sources, loads)))
    demand_mw = {load.name: profiles[f"{load.name}.heat_mw"] for load in loads}

    sides = ("supply", "return")
    model.node_c = pyo.Var(sides, scenario.nodes, hours)
    model.outlet_c = pyo.Var(sides, [pipe.name for pipe in scenario.pipes], hours)
    model.leaving_c = pyo.Var(list(flow), hours)
    steady_c = {}
    for side, inlets in zip(sides, (sources, loads), strict=True):
        graph, arriving = nx.MultiDiGraph(), defaultdict(list)
        graph.add_nodes_from(scenario.nodes)
        for pipe, kg_per_s, water_kg in zip(scenario.pipes, pipe_flows, hydraulics.water_kg, strict=True):
            ends = (pipe.from_node, pipe.to_node)[:: 1 if (kg_per_s > 0) == (side == "supply") else -1]
            keep = math.exp(-pipe.loss_w_per_m_k * pipe.length_m / (abs(kg_per_s) * c * 1e6))
            graph.add_edge(*ends, data=(pipe.name, abs(kg_per_s), keep, water_kg / abs(kg_per_s) / 3600))
        for inlet in inlets:
            first_c = inlet.start_supply_c if side == "supply" else steady_c["supply", inlet.node]
            first_c -= 0 if side == "supply" else demand_mw[inlet.name].mean(0, 3600) / (c * flow[inlet.name])
            arriving[inlet.node].append((flow[inlet.name], first_c, [model.leaving_c[inlet.name, k] for k in hours]))
        for node in nx.topological_sort(graph):
            total = sum(kg_per_s for kg_per_s, _, _ in arriving[node])
            steady_c[side, node] = sum(kg_per_s * first_c for kg_per_s, first_c, _ in arriving[node]) / total
            for k in hours:
                model.rows.add(model.node_c[side, node, k] == sum(m / total * own[k] for m, _, own in arriving[node]))
            for _, outlet, (name, kg_per_s, keep, delay_h) in graph.out_edges(node, data="data"):
                lag = int(delay_h)
                inlet_c = [steady_c[side, node]] * (lag + 1) + [model.node_c[side, node, k] for k in hours]
                for k in hours:
                    mixed = (delay_h - lag) * inlet_c[k] + (1 + lag - delay_h) * inlet_c[k + 1]
                    model.rows.add(model.outlet_c[side, name, k] == ambient_c + keep * (mixed - ambient_c))
                first_c = ambient_c + keep * (steady_c[side, node] - ambient_c)
                arriving[outlet].append((kg_per_s, first_c, [model.outlet_c[side, name, k] for k in hours]))

    for unit, k in product(sources, hours):
        supply_c = model.leaving_c[unit.name, k]
        supply_c.bounds = unit.supply_min_c, unit.supply_max_c
        model.rows.add(model.h[unit.name, k] == c * flow[unit.name] * (supply_c - model.node_c["return", unit.node, k]))
    for load, k in product(loads, hours):
        supply_c, return_c = model.node_c["supply", load.node, k], model.leaving_c[load.name, k]
        supply_c.bounds = load.supply_min_c, load.supply_max_c
        return_c.bounds = load.return_min_c, load.return_max_c
        model.rows.add(supply_c - return_c == demand_mw[load.name].mean(*edges_s[k : k + 2]) / (c * flow[load.name]))
    model.rows.add(sum(model.h.values()) >= sum(profile.means(edges_s).sum() for profile in demand_mw.values()))


def _solve(model: pyo.ConcreteModel) -> float:
    """Pyomo cannot call cyipopt without the ASL library, so the arrays are read off here."""
    variables = list(model.component_data_objects(pyo.Var))
    column, size = {id(variable): index for index, variable in enumerate(variables)}, len(variables)
    entries, bounds = [], []
    for row, constraint in enumerate(model.rows.values()):
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        terms = generate_standard_repn(body)
        entries += [(a, row, column[id(x)]) for a, x in zip(terms.linear_coefs, terms.linear_vars, strict=True)]
        bounds.append(np.array([low, high], dtype=float) - terms.constant)
    values, rows, columns = zip(*entries, strict=True)
    matrix = coo_array((values, (rows, columns)), shape=(len(bounds), size)).tocsr()
    (lower, upper), (x_lower, x_upper) = (
        np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
        for pairs in (np.array(bounds), np.array([variable.bounds for variable in variables], dtype=float))
    )

    cost = generate_standard_repn(model.cost.expr)
    gradient = np.bincount([column[id(x)] for x in cost.linear_vars], cost.linear_coefs, size)
    places = np.array([(column[id(a)], column[id(b)]) for a, b in cost.quadratic_vars]).T
    half = coo_array((cost.quadratic_coefs, tuple(places)), shape=(size, size))
    equal = lower == upper
    parts = csc_matrix(matrix[equal]), lower[equal], csc_matrix(matrix[~equal]), lower[~equal], upper[~equal]
    answer = ipopt.solve(Problem(csc_matrix(triu(half + half.T)), gradient, *parts, x_lower, x_upper))
    if answer.failure:
        raise RuntimeError(answer.failure)
    return float(answer.x @ (half @ answer.x + gradient) + cost.constant)
