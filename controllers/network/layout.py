"""A heat network as the arrays that the compiled model reads, and where it keeps each number."""

import math
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario

SCRATCH_ROWS = 8
DROP_POINTS = 33
BRANCHES = 3
"""Heads are given for so many of the worst-placed ends of the network, since a plan trades one against another."""

PIPE = np.dtype(
    [
        ("nodes", np.int64, 2),  # At its two ends. On the supply side, a positive flow enters at end 0.
        ("first_rows", np.int64, 2),  # By side: where its ring of parcels begins.
        ("heads", np.int64, 2),  # By side: the slot of the parcel at end 0.
        ("counts", np.int64, 2),
        ("slots", np.int64),
        ("ambient", np.int64),  # Which of the ambient temperatures it has.
        ("kg", np.float64),  # Its water, and the water that holds as much heat as the middle of its wall.
        ("end_kg", np.float64),  # The same for the wall that is lumped at each end.
        ("ends_row", np.int64),  # The first of four, by side and end, with the excess of those walls.
        ("least_kg", np.float64),  # Smaller parcels are joined.
        ("cooling_per_s", np.float64),
        ("lost_kg_per_s", np.float64),  # The flow that would carry its loss. It counts only where `kg` is 0.
        ("kept", np.float64),  # The share of an excess that water has kept since the parcels were last rescaled.
        ("reference_c", np.float64),  # Of water that has stood in it for ever.
        ("fastest_kg_per_s", np.float64),
        ("pa_per_kg_per_s", np.float64, DROP_POINTS),  # At flows that rise with the square of the point's number.
    ]
)

EXCHANGER = np.dtype(
    [
        (name, np.float64)
        for name in ("heat_mw", "ua_mw_per_k", "base_c", "exponent", "secondary_excess_k", "secondary_spread_k")
    ]
)

_SLOW_M_PER_S, _FASTEST_M_PER_S = 0.25, 5.0
_FEWEST_PARCELS, _MOST_PARCELS = 4, 96
_STANTON = 1e-3
"""Of hot water in turbulent flow, by Dittus and Boelter at Re = 3·10⁵. It hardly changes with the flow."""


class Columns(NamedTuple):
    """The first column of each input. There is one for each feed of the first three, and for each load of the rest."""

    supply_c: int
    """NaN for a source that follows heat."""
    heat_mw: int
    """NaN for a feed that holds a temperature whatever it takes. With both, the flow is the outcome."""
    share: int
    """Feeds whose flow is no outcome share the rest of the loads' flow in these proportions."""
    flow_kg_per_s: int
    """Of a throttle, the most."""
    demand_mw: int
    setpoint_c: int
    """Of a throttle's return."""
    return_c: int
    """NaN unless it was measured."""
    total: int


class Quantities(NamedTuple):
    """The first column of each result: by feed for the first six, by load for the next two."""

    heat_mw: int
    supply_c: int
    return_c: int
    flow_kg_per_s: int
    """As wanted: the balancing site's is negative where the others would give more than the loads take."""
    lacking_rise_k: int
    """How much more a site would have to heat its water to feed its heat within its pump's largest flow."""
    head_kpa: int
    """Once for each of the `BRANCHES`, the worst first; NaN where there are fewer, or the feed is idle."""
    load_supply_c: int
    load_return_c: int
    """If it gets its demand."""
    pump_mw: int
    stock_mwh: int
    total: int


class Places(NamedTuple):
    """The first row of each kind of number. Masses are in kg per step, and heat in kg·K per step."""

    junction_c: int
    """Junctions are the nodes on the supply side, and then again on the return side."""
    junction_heat: int
    node_kg: int
    node_net_kg: int
    node_fall_kpa: int
    pipe_kg: int
    feed_kg: int
    wanted_kg: int
    feed_c: int
    ramp_c: int
    load_kg: int
    loop_kg: int
    loop_pa: int
    bypass_kg: int
    waiting_heat: int
    usual_c: int
    """What all loads together return. It and the two before are there only if any site has a bypass."""
    parcels: int


class Layout(NamedTuple):
    feed_nodes: Ints
    load_nodes: Ints
    link_firsts: Ints
    """By node: where its part of `links` begins. These are numbered through pipes, feeds and loads."""
    links: Ints
    tree: Ints
    """Outwards from the first node: a node, its parent, the pipe between them, and 1 if that points outwards or −1."""
    loop_pipes: Ints
    loop_signs: Floats
    """By loop, and pipe of `loop_pipes`."""
    least_kg_per_s: Floats
    floor_c: Floats
    exchangers: Any
    """By load, a record of `EXCHANGER`; all zeros where it has none."""
    keep_warm_kg_per_s: Floats
    """By feed. The balancing site makes up for its own bypass, so that has no effect."""
    most_kg_per_s: Floats
    """By feed."""
    balancing: int
    mw_per_kg_per_s_k: float
    has_pumps: bool
    load_head_kpa: float
    pump_mw_per_kpa_kg_per_s: float
    columns: Columns
    quantities: Quantities
    places: Places


def _firsts(*counts: int) -> list[int]:
    return [int(first) for first in np.cumsum([0, *counts])]


def lay_out(scenario: Scenario, hydraulics: Hydraulics) -> Layout:
    assert scenario.heat is not None
    loads, nodes = scenario.heat_loads, hydraulics.node_count
    feeds, count, pipes, loops = len(scenario.feeds), len(loads), len(scenario.pipes), len(hydraulics.loops)
    at = np.concatenate([hydraulics.from_nodes, hydraulics.to_nodes, hydraulics.source_nodes, hydraulics.load_nodes])
    links = np.concatenate([np.arange(pipes), np.arange(pipes + feeds + count)])
    loop_pipes = np.flatnonzero(hydraulics.loops.any(axis=0))
    keep_warm = [0.0 if x is scenario.balancing_site else getattr(x, "keep_warm_kg_per_s", 0.0) for x in scenario.feeds]
    rows = [SCRATCH_ROWS, *[2 * nodes] * 2, *[nodes] * 3, pipes, *[feeds] * 4, count, loops, loops]
    rows += [size * any(keep_warm) for size in (feeds, feeds, 1)]
    designs = [scenario.heat.design_point(load) for load in loads]
    heads = feeds * BRANCHES * (scenario.heat.pumps is not None)
    return Layout(
        feed_nodes=hydraulics.source_nodes,
        load_nodes=hydraulics.load_nodes,
        link_firsts=np.append(0, np.cumsum(np.bincount(at, minlength=nodes))),
        links=links[np.argsort(at, kind="stable")],
        tree=np.array(hydraulics.tree, dtype=np.int64).reshape(-1, 4),
        loop_pipes=loop_pipes,
        loop_signs=np.ascontiguousarray(hydraulics.loops[:, loop_pipes]),
        least_kg_per_s=np.array([load.flow_min_kg_per_s or 0.0 for load in loads]),
        floor_c=np.array(
            [x.base_c if x else load.return_floor_c for x, load in zip(designs, loads, strict=True)], float
        ),
        exchangers=np.array([tuple(getattr(x, key, 0.0) for key in EXCHANGER.names or ()) for x in designs], EXCHANGER),
        keep_warm_kg_per_s=np.array(keep_warm, float),
        most_kg_per_s=np.array([feed.flow_max_kg_per_s or math.inf for feed in scenario.feeds]),
        balancing=scenario.sites.index(scenario.balancing_site) if scenario.balancing_site else -1,
        mw_per_kg_per_s_k=scenario.heat.water.mw_per_kg_per_s_k,
        has_pumps=scenario.heat.pumps is not None,
        load_head_kpa=float(hydraulics.pumps.load_head_kpa),
        pump_mw_per_kpa_kg_per_s=hydraulics.pump_mw_per_kpa_kg_per_s,
        columns=Columns(*_firsts(feeds, feeds, feeds, count, count, count, count)),
        quantities=Quantities(*_firsts(*[feeds] * 5, heads, count, count, 1, 1)),
        places=Places(*_firsts(*rows)[1:]),
    )


def empty_pipes(scenario: Scenario, hydraulics: Hydraulics, first_row: int, step_s: int) -> tuple[Any, int]:
    """Records of `PIPE`, and the rows that all numbers take. A wall counts as water, since both delay fronts.

    It also spreads them: a wall of W kg with N transfer units gives a front the variance 2·W²/N. A stirred lump of
    W/√N at each end gives the same. Larger lumps would smooth away dips that do reach the loads.
    """
    assert scenario.heat is not None
    water, pipes = scenario.heat.water, np.zeros(len(scenario.pipes), PIPE)
    pipes["nodes"] = np.transpose([hydraulics.from_nodes, hydraulics.to_nodes])
    own_ambients = 0
    for record, pipe, water_kg in zip(pipes, scenario.pipes, hydraulics.water_kg, strict=True):
        per_j = pipe.length_m / water.heat_capacity_j_per_kg_k
        wall_kg = per_j * pipe.wall_j_per_m_k
        transfer_units = 4 * _STANTON * pipe.length_m / pipe.diameter_m
        record["end_kg"] = wall_kg / max(math.sqrt(transfer_units), 2.0)
        record["kg"] = water_kg + wall_kg - 2 * record["end_kg"]
        record["lost_kg_per_s"] = per_j * pipe.loss_w_per_m_k
        record["cooling_per_s"] = record["lost_kg_per_s"] / (water_kg + wall_kg)
        parcels = min(max(math.ceil(pipe.length_m / (_SLOW_M_PER_S * step_s)), _FEWEST_PARCELS), _MOST_PARCELS)
        record["least_kg"], record["slots"] = record["kg"] / parcels, 2 * parcels + 4
        record["first_rows"] = first_row, first_row + 2 * record["slots"]
        record["fastest_kg_per_s"] = _FASTEST_M_PER_S * water_kg / pipe.length_m
        first_row += 4 * int(record["slots"])
        own_ambients += pipe.ambient_c is not None
        record["ambient"] = own_ambients if pipe.ambient_c else 0
    for point, share in enumerate(np.linspace(1e-6, 1, DROP_POINTS) ** 2):
        flows = share * pipes["fastest_kg_per_s"]
        pipes["pa_per_kg_per_s"][:, point] = hydraulics.drop_pa(flows) / flows
    pipes["ends_row"] = first_row + 4 * np.arange(len(pipes))
    return pipes, first_row + 4 * len(pipes)
