"""The city, recast for each benchmark."""

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import cogenloop
from benchmarks.support import given_flows, reference_folder
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit, TieLine

_PLACES = ("name", "bus", "node", "from_bus", "to_bus", "from_node", "to_node")


def year_file() -> Path:
    return reference_folder() / "scenarios/city/year.yaml"


def first_hours(hours: int, *overrides: str) -> Scenario:
    return cogenloop.load(year_file(), [f"time.duration={hours}h", *overrides])


def throttled(scenario: Scenario) -> Scenario:
    """Each substation aims for a return of 45 °C, with between a tenth and five quarters of its given flow."""
    overrides = {}
    for load in scenario.heat_loads:
        flow = load.flow_kg_per_s.at(0)
        keys = {"control": "throttle", "return_setpoint_c": 45}
        keys |= {"flow_min_kg_per_s": 0.1 * flow, "flow_max_kg_per_s": 1.25 * flow}
        overrides |= {f"heat.loads.{load.name}.{key}": value for key, value in keys.items()}
    return cogenloop.load(scenario, overrides)


def for_pypsa(scenario: Scenario) -> dict[str, Any]:
    """The same grid and units, with all heat at one bus and only the linear part of the costs."""
    edges_s, profiles, units = np.arange(0, scenario.time.duration_s + 1, 900), scenario.profiles(), []
    for unit in scenario.units:
        region, heats = unit.region, unit in scenario.sources
        p_per_heat = region.floors[0].slope if heats else 0
        cost = np.full(len(edges_s) - 1, unit.cost.h + p_per_heat * unit.cost.p if heats else unit.cost.p)
        cost += unit.price_per_mwh.means(edges_s) if isinstance(unit, TieLine) else 0
        place = {"name": unit.name, "bus": unit.bus if isinstance(unit, PowerUnit) else None, "p_per_heat": p_per_heat}
        max_mw = region.heat_max_mw if heats else region.p_range_mw(0)[1]
        units.append(place | {"max_mw": max_mw, "cost_per_mwh": cost.tolist()})
    return {
        "buses": scenario.buses,
        "lines": [line.model_dump() for line in scenario.lines],
        "loads": {x.name: (x.bus, profiles[f"{x.name}.p_mw"].means(edges_s).tolist()) for x in scenario.power_loads},
        "heat_mw": sum(profiles[f"{load.name}.heat_mw"].means(edges_s) for load in scenario.heat_loads).tolist(),
        "units": units,
    }


def exact_supply_c(scenario: Scenario, jump_k: float, edges_s: np.ndarray) -> np.ndarray:
    """Means by load and interval, after all sources jump at time 0: a sum over every way that the water takes."""
    (hydraulics, flows), graph = given_flows(scenario), nx.MultiDiGraph()
    ambient_c, capacity = scenario.heat.ambient_c.at(0), scenario.heat.water.heat_capacity_j_per_kg_k
    for pipe, flow, water_kg in zip(scenario.pipes, flows, hydraulics.water_kg, strict=True):
        ends, flow = (pipe.from_node, pipe.to_node)[:: 1 if flow > 0 else -1], abs(flow)
        graph.add_edge(
            *ends, way=(flow, np.exp(-pipe.loss_w_per_m_k * pipe.length_m / (flow * capacity)), water_kg / flow)
        )
    ways = {}  # By node: each way's share of a source's excess, its delay, and that excess before the jump.
    for node in nx.topological_sort(graph):
        own = [x for x in scenario.sources if x.node == node]
        arriving = [(x.flow_kg_per_s.at(0), 0.0, x.start_supply_c - ambient_c) for x in own]
        total = sum(way[0] for way in arriving)
        for upstream, _, (flow, kept, delay_s) in graph.in_edges(node, data="way"):
            arriving += [(flow * kept * share, before_s + delay_s, k) for share, before_s, k in ways[upstream]]
            total += flow
        ways[node] = [(share / total, delay_s, excess_k) for share, delay_s, excess_k in arriving]

    def mean_c(node: str) -> np.ndarray:
        parts = (
            share * (k + jump_k * ((edges_s[1:] - delay_s) / np.diff(edges_s)).clip(0, 1))
            for share, delay_s, k in ways[node]
        )
        return ambient_c + sum(parts)

    return np.array([mean_c(load.node) for load in scenario.heat_loads])


def repeated(scenario: Scenario, count: int) -> Scenario:
    """So many cities, each with all its units, joined in a row by a line and a pipe."""

    def copies(elements: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            element.model_copy(update={key: f"{value}_{k}" for key, value in element if key in _PLACES})
            for k in range(count)
            for element in elements
        )

    def links(first: Any, start: str, end: str) -> tuple[Any, ...]:
        place = getattr(first, start)
        return tuple(
            first.model_copy(update={"name": f"{first.name}_to_{k}", start: f"{place}_{k - 1}", end: f"{place}_{k}"})
            for k in range(1, count)
        )

    lines = copies(scenario.lines) + links(scenario.lines[0], "from_bus", "to_bus")
    pipes = copies(scenario.pipes) + links(scenario.pipes[0], "from_node", "to_node")
    grid = scenario.grid.model_copy(update={"lines": lines, "loads": copies(scenario.power_loads), "slack_bus": None})
    heat = scenario.heat.model_copy(update={"pipes": pipes, "loads": copies(scenario.heat_loads)})
    return scenario.model_copy(update={"grid": grid, "heat": heat, "units": copies(scenario.units)})
