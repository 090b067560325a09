"""The flows and heads of one step, compiled: throttles, then the feeds, then the pipes."""

import math
from typing import Any

from cogenloop.controllers.network.duals import add, add_product, copy, divide, put
from cogenloop.controllers.network.exchangers import cooling_k
from cogenloop.controllers.network.layout import DROP_POINTS, Layout
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.compiling import compiled_inline, compiled_inner

_A, _B, _REST, _TAKEN = range(4)
LEAST_RISE_K = 5.0
"""Flows are worked out for at least this, so that they stay finite."""
_LEAST_RISE, _CATCH_UP_S = 0.85, 3600.0
"""How a site with a bypass starts, as docs/plant.md describes it."""
_NEWTON_STEPS = 30


@compiled_inner
def read(r: Floats, out: int, factor: float, inputs: Floats, lanes: Ints, seeds: Floats, column: int, w: int) -> None:
    """An input, with its derivative by the decision in its lane."""
    put(r, out, factor * inputs[column], w)
    if lanes[column]:
        r[out, lanes[column]] = factor * seeds[column]


@compiled_inner
def set_loads(
    r: Floats, net: Layout, throttles: Bools, inputs: Floats, lanes: Ints, seeds: Floats, step_s: float, w: int
) -> None:
    """A throttle takes demand / (c·(supply − return)) within its limits, at the supply of the step before."""
    at, columns, per_mw = net.places, net.columns, step_s / net.mw_per_kg_per_s_k
    for load in range(len(throttles)):
        kg, supply, demand_mw = (
            at.load_kg + load,
            at.junction_c + net.load_nodes[load],
            inputs[columns.demand_mw + load],
        )
        read(r, kg, step_s, inputs, lanes, seeds, columns.flow_kg_per_s + load, w)
        if not throttles[load]:
            continue
        drop_k, by_supply, by_demand = r[supply, 0] - inputs[columns.setpoint_c + load], 1.0, 0.0
        if net.exchangers[load].heat_mw:
            drop_k, by_supply, by_demand = cooling_k(net.exchangers[load], r[supply, 0], demand_mw)
        least_kg = min(net.least_kg_per_s[load] * step_s, r[kg, 0])
        if per_mw * demand_mw <= least_kg * max(drop_k, 0.0):
            put(r, kg, least_kg, w)
        elif per_mw * demand_mw <= r[kg, 0] * drop_k:
            flow_kg, lane = per_mw * demand_mw / drop_k, lanes[columns.demand_mw + load]
            copy(r, kg, -flow_kg / drop_k * by_supply, supply, w)
            r[kg, lane] += (per_mw - flow_kg * by_demand) / drop_k * seeds[columns.demand_mw + load]
            r[kg, 0] = flow_kg


@compiled_inner
def _set_wanted(
    r: Floats, net: Layout, inputs: Floats, lanes: Ints, seeds: Floats, feed: int, step_s: float, w: int
) -> None:
    """A site that is given its heat takes heat / (c·(supply − return)). Behind a bypass, more heat may be waiting."""
    at = net.places
    read(r, _A, step_s / net.mw_per_kg_per_s_k, inputs, lanes, seeds, net.columns.heat_mw + feed, w)
    if net.keep_warm_kg_per_s[feed] and r[_A, 0] > 0:
        add(r, _A, min(step_s / _CATCH_UP_S, 1.0), at.waiting_heat + feed, w)
    set_rise(r, net, feed, _B, LEAST_RISE_K, w)
    divide(r, at.wanted_kg + feed, 1.0, _A, _B, w)


@compiled_inner
def set_rise(r: Floats, net: Layout, feed: int, out: int, least_k: float, w: int) -> None:
    """The rise that a site's pump is set for. Behind a bypass, it is not misled by the hot water in its return main."""
    at, returns = net.places, net.places.junction_c + len(net.link_firsts) - 1
    supply, back, share = at.feed_c + feed, returns + net.feed_nodes[feed], 1.0
    if net.keep_warm_kg_per_s[feed] and r[supply, 0] - r[back, 0] < _LEAST_RISE * (r[supply, 0] - r[at.usual_c, 0]):
        back, share = at.usual_c, _LEAST_RISE
    copy(r, out, share, supply, w)
    add(r, out, -share, back, w)
    if r[out, 0] < least_k:
        put(r, out, least_k, w)


@compiled_inner
def set_feeds(r: Floats, net: Layout, inputs: Floats, lanes: Ints, seeds: Floats, step_s: float, w: int) -> None:
    """Sites that are given their heat take the flow that carries it; the other feeds share the rest."""
    at, columns, feeds, nodes = net.places, net.columns, len(net.feed_nodes), len(net.link_firsts) - 1
    put(r, _TAKEN, 0.0, w)
    put(r, _REST, 0.0, w)
    for load in range(len(net.load_nodes)):
        add(r, _TAKEN, 1.0, at.load_kg + load, w)
    if at.usual_c < at.parcels and r[_TAKEN, 0] > 0:
        put(r, _B, 0.0, w)
        for load, node in enumerate(net.load_nodes):
            read(r, _A, -step_s / net.mw_per_kg_per_s_k, inputs, lanes, seeds, columns.demand_mw + load, w)
            add(r, _B, 1.0, _A, w)
            add_product(r, _B, 1.0, at.load_kg + load, at.junction_c + node, w)
        divide(r, at.usual_c, 1.0, _B, _TAKEN, w)
    for feed in range(feeds):
        own_kg = step_s * inputs[columns.share + feed]  # As measured.
        if flow_follows(net, inputs, feed):
            _set_wanted(r, net, inputs, lanes, seeds, feed, step_s, w)
            add(r, _REST, -1.0, at.wanted_kg + feed, w)
            own_kg = min(r[at.wanted_kg + feed, 0], r[at.feed_kg + feed, 0])  # A bypass closes a step late.
        kept_warm_kg = step_s * net.keep_warm_kg_per_s[feed]
        if kept_warm_kg:
            r[at.bypass_kg + feed, 0] = kept_warm_kg if own_kg < kept_warm_kg else 0.0
            r[_TAKEN, 0] += r[at.bypass_kg + feed, 0]
    add(r, _REST, 1.0, _TAKEN, w)
    # The share of their wanted flow that the loads leave to those sites.
    if r[_REST, 0] < 0:
        copy(r, _A, 1.0, _TAKEN, w)
        add(r, _A, -1.0, _REST, w)
        divide(r, _TAKEN, 1.0, _TAKEN, _A, w)
    else:
        put(r, _TAKEN, 1.0, w)
    put(r, _B, 0.0, w)
    for feed in range(feeds):
        read(r, _A, 1.0, inputs, lanes, seeds, columns.share + feed, w)
        add(r, _B, 1.0, _A, w)
    for feed in range(feeds):
        put(r, at.feed_kg + feed, 0.0, w)
        if flow_follows(net, inputs, feed):
            add_product(r, at.feed_kg + feed, 1.0, at.wanted_kg + feed, _TAKEN, w)
        else:
            read(r, _A, 1.0, inputs, lanes, seeds, columns.share + feed, w)
            divide(r, _A, 1.0, _A, _B, w)
            put(r, at.wanted_kg + feed, 0.0, w)
            add_product(r, at.wanted_kg + feed, 1.0, _A, _REST, w)
            add(r, at.feed_kg + feed, 1.0 * (r[_REST, 0] > 0), at.wanted_kg + feed, w)
    for feed in range(feeds):
        if net.keep_warm_kg_per_s[feed] and r[at.feed_kg + feed, 0] > 1e-9:
            set_rise(r, net, feed, _A, LEAST_RISE_K, w)
            add(r, _A, -1.0, at.feed_c + feed, w)
            add(r, _A, 1.0, at.junction_c + nodes + net.feed_nodes[feed], w)
            copy(r, at.waiting_heat + feed, max(1 - step_s / _CATCH_UP_S, 0.0), at.waiting_heat + feed, w)
            add_product(r, at.waiting_heat + feed, 1.0, at.feed_kg + feed, _A, w)


@compiled_inline
def flow_follows(net: Layout, inputs: Floats, feed: int) -> bool:
    return not math.isnan(inputs[net.columns.supply_c + feed] + inputs[net.columns.heat_mw + feed])


@compiled_inner
def set_pipes(r: Floats, net: Layout, pipes: Any, stiffness: Floats, step_s: float, w: int) -> None:
    """Mass balance along a tree, and around each loop a flow at which its pressure drops add up to nothing."""
    at, nodes = net.places, len(net.link_firsts) - 1
    for node in range(nodes):
        put(r, at.node_net_kg + node, 0.0, w)
        put(r, at.node_kg + node, 0.0, w)
    for load, node in enumerate(net.load_nodes):
        add(r, at.node_net_kg + node, 1.0, at.load_kg + load, w)
    for feed, node in enumerate(net.feed_nodes):
        add(r, at.node_net_kg + node, -1.0, at.feed_kg + feed, w)
        add(r, at.node_kg + node, 1.0, at.feed_kg + feed, w)
        if net.keep_warm_kg_per_s[feed]:
            r[at.node_net_kg + node, 0] += r[at.bypass_kg + feed, 0]
    for pipe in net.loop_pipes:
        put(r, at.pipe_kg + pipe, 0.0, w)
    for number in range(len(net.tree) - 1, -1, -1):
        node, parent, pipe, sign = net.tree[number, 0], net.tree[number, 1], net.tree[number, 2], net.tree[number, 3]
        copy(r, at.pipe_kg + pipe, float(sign), at.node_net_kg + node, w)
        add(r, at.node_net_kg + parent, 1.0, at.node_net_kg + node, w)
    if len(net.loop_signs):
        _settle_loops(r, net, pipes, stiffness, step_s, w)
    for number, pipe in enumerate(pipes):
        kg = r[at.pipe_kg + number, 0]
        if abs(kg) < 1e-12 * pipe.fastest_kg_per_s * step_s:
            put(r, at.pipe_kg + number, 0.0, w)
        else:
            add(r, at.node_kg + pipe.nodes[int(kg > 0)], math.copysign(1.0, kg), at.pipe_kg + number, w)


@compiled_inner
def _drop_pa(pipe: Any, kg: float, step_s: float) -> tuple[float, float]:
    """The pressure drop, and its derivative by the mass of a step."""
    place = math.sqrt(abs(kg) / (step_s * pipe.fastest_kg_per_s)) * (DROP_POINTS - 1)
    point = min(int(place), DROP_POINTS - 2)
    rise = (pipe.pa_per_kg_per_s[point + 1] - pipe.pa_per_kg_per_s[point]) / (2 * point + 1)
    resistance = pipe.pa_per_kg_per_s[point] + rise * (place * place - point * point)
    return resistance * kg / step_s, (resistance + rise * place * place) / step_s


@compiled_inner
def _settle_loops(r: Floats, net: Layout, pipes: Any, stiffness: Floats, step_s: float, w: int) -> None:
    """Newton's method from the last step's loop flows. One more step with the derivatives makes those exact."""
    at, signs, loops = net.places, net.loop_signs, len(net.loop_signs)
    for loop in range(loops):
        for place, pipe in enumerate(net.loop_pipes):
            r[at.pipe_kg + pipe, 0] += signs[loop, place] * r[at.loop_kg + loop, 0]
    settled = False
    for number in range(_NEWTON_STEPS):
        width, size_kg = w if settled or number == _NEWTON_STEPS - 1 else 1, 1e-9
        stiffness[:] = 0.0
        for loop in range(loops):
            put(r, at.loop_pa + loop, 0.0, width)
        for place, pipe in enumerate(net.loop_pipes):
            drop_pa, slope = _drop_pa(pipes[pipe], r[at.pipe_kg + pipe, 0], step_s)
            copy(r, _A, slope, at.pipe_kg + pipe, width)
            r[_A, 0], size_kg = drop_pa, max(size_kg, abs(r[at.pipe_kg + pipe, 0]))
            for loop in range(loops):
                if signs[loop, place]:
                    add(r, at.loop_pa + loop, signs[loop, place], _A, width)
                    for other in range(loops):
                        stiffness[loop, other] += signs[loop, place] * signs[other, place] * slope
        _solve(r, stiffness, at.loop_pa, width)
        change_kg = 0.0
        for loop in range(loops):
            r[at.loop_kg + loop, 0] -= r[at.loop_pa + loop, 0]
            change_kg = max(change_kg, abs(r[at.loop_pa + loop, 0]))
            for place, pipe in enumerate(net.loop_pipes):
                if signs[loop, place]:
                    add(r, at.pipe_kg + pipe, -signs[loop, place], at.loop_pa + loop, width)
        if settled:
            return
        settled = change_kg < 1e-4 * size_kg


@compiled_inner
def _solve(r: Floats, matrix: Floats, first: int, w: int) -> None:
    """Gauss-Jordan in place, on the rows from `first` on; a positive definite matrix needs no pivoting."""
    for pivot in range(len(matrix)):
        for other in range(len(matrix)):
            if other != pivot and matrix[other, pivot]:
                factor = matrix[other, pivot] / matrix[pivot, pivot]
                for column in range(len(matrix)):
                    matrix[other, column] -= factor * matrix[pivot, column]
                add(r, first + other, -factor, first + pivot, w)
    for pivot in range(len(matrix)):
        copy(r, first + pivot, 1 / matrix[pivot, pivot], first + pivot, w)


@compiled_inner
def set_falls(r: Floats, net: Layout, pipes: Any, worst: Ints, passes: Ints, step_s: float, w: int) -> None:
    """How much less head each node has than the first. `worst` gets the rows of the worst-placed ends, or −1."""
    at = net.places
    put(r, at.node_fall_kpa, 0.0, w)
    for number in range(len(net.tree)):
        node, parent, pipe, sign = net.tree[number, 0], net.tree[number, 1], net.tree[number, 2], net.tree[number, 3]
        drop_pa, slope = _drop_pa(pipes[pipe], r[at.pipe_kg + pipe, 0], step_s)
        copy(r, at.node_fall_kpa + node, 2e-3 * sign * slope, at.pipe_kg + pipe, w)
        r[at.node_fall_kpa + node, 0] = 2e-3 * sign * drop_pa
        add(r, at.node_fall_kpa + node, 1.0, at.node_fall_kpa + parent, w)
    passes[:] = 0
    for number, pipe in enumerate(pipes):
        if r[at.pipe_kg + number, 0]:
            passes[pipe.nodes[int(r[at.pipe_kg + number, 0] < 0)]] = 1
    for rank in range(len(worst)):
        worst[rank] = -1
        for node in net.load_nodes:
            if not passes[node] and (worst[rank] < 0 or r[at.node_fall_kpa + node, 0] > r[worst[rank], 0]):
                worst[rank] = at.node_fall_kpa + node
        if worst[rank] >= 0:
            passes[worst[rank] - at.node_fall_kpa] = 1
