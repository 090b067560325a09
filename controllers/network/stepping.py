"""The controllers' network through time, compiled.

In each step the flows are set, and every junction mixes what arrives: T = Σ kg·T / Σ kg. Pipes that hold more than
a step's water are drained first; the rest is taken in the order in which the water passes it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cogenloop.controllers.network.duals import add, add_product, copy, divide, put
from cogenloop.controllers.network.flows import (
    LEAST_RISE_K,
    flow_follows,
    read,
    set_falls,
    set_feeds,
    set_loads,
    set_pipes,
    set_rise,
)
from cogenloop.controllers.network.layout import BRANCHES, Layout
from cogenloop.controllers.network.parcels import cool, drain, fill, forget, heat_held
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.compiling import compiled, compiled_inline, compiled_inner

_A, _B, _C = range(3)


class Drive(NamedTuple):
    """What acts on the network, with a row for each step."""

    step_s: float
    inputs: Floats
    """By `Columns`."""
    ambient_c: Floats
    wants_stock: Bools
    substeps: Ints
    """A step is taken in so many parts. It has their highest head, their coolest supply at a load, and else means."""
    throttles: Bools
    """By load."""
    ramps_k_per_s: Floats
    """By feed."""

    def of_steps(self, steps: Ints) -> "Drive":
        by_step = ("inputs", "ambient_c", "wants_stock", "substeps")
        return self._replace(**{name: getattr(self, name)[steps] for name in by_step})


class Seeds(NamedTuple):
    """The decisions: as many in each interval as there are groups. After `ring` intervals their lanes are used anew."""

    intervals: Ints
    """By step."""
    groups: Ints
    """By input: the decision that moves it, or −1."""
    weights: Floats
    """By interval and input: its derivative by that decision."""
    group_count: int
    ring: int


@compiled
def run(r: Floats, net: Layout, pipes: Any, drive: Drive, seeds: Seeds, values: Floats, slopes: Any) -> None:
    """Fills `values` by step and quantity, and `slopes` by step, quantity and lane."""
    at, nodes, step_s = net.places, len(net.link_firsts) - 1, 0.0
    kept, lanes, w = np.empty(len(pipes)), np.zeros(net.columns.total, np.int64), 1
    stiffness, work = (
        np.empty((len(net.loop_signs), len(net.loop_signs))),
        np.empty((3, 2 * nodes + len(net.links)), np.int64),
    )
    order, late, weights, worst = (
        np.empty(2 * nodes, np.int64),
        np.empty(len(drive.throttles), np.bool_),
        np.zeros(len(lanes)),
        np.empty(BRANCHES, np.int64),
    )
    later, later_slopes = np.zeros(values.shape[1]), np.zeros(slopes.shape[1:], np.float32)
    for step in range(len(values)):
        inputs, begins = drive.inputs[step], step == 0 or seeds.intervals[step] != seeds.intervals[step - 1]
        if seeds.group_count and begins:
            first = 1 + seeds.intervals[step] % seeds.ring * seeds.group_count
            w, weights = max(w, first + seeds.group_count), seeds.weights[seeds.intervals[step]]
            forget(r, pipes, at.parcels, first, first + seeds.group_count)
            for column, group in enumerate(seeds.groups):
                lanes[column] = first + group if group >= 0 else 0
        if step_s != drive.step_s / drive.substeps[step]:
            step_s, begins = drive.step_s / drive.substeps[step], True
            for number, pipe in enumerate(pipes):
                kept[number] = math.exp(-pipe.cooling_per_s * step_s)
        whole, whole_slopes = values[step], slopes[step if w > 1 else 0]
        for part in range(drive.substeps[step]):
            _hold_temperatures(r, net, inputs, lanes, weights, drive.ramps_k_per_s, step_s, w)
            if begins or _flows_change(net, drive, step):
                set_loads(r, net, drive.throttles, inputs, lanes, weights, step_s, w)
                set_feeds(r, net, inputs, lanes, weights, step_s, w)
                set_pipes(r, net, pipes, stiffness, step_s, w)
                if net.has_pumps:
                    set_falls(r, net, pipes, worst, work[2], step_s, w)
                for goes_round in (False, True):  # Whether water would go all the way round within the step.
                    for load in range(len(late)):
                        late[load] = goes_round or drive.throttles[load]
                    if _arrange(r, net, pipes, inputs, late, order, work):
                        break
            for number, pipe in enumerate(pipes):
                cool(r, pipe, drive.ambient_c[step, pipe.ambient], kept[number], w)
            own, own_slopes = (later, later_slopes) if part else (whole, whole_slopes)
            for moved in (False, True):
                if moved:
                    _move(r, net, pipes, inputs, lanes, weights, late, order, step_s, w)
                _report_returns(r, net, inputs, lanes, weights, drive.throttles, moved, step_s, own, own_slopes, w)
            _report(r, net, inputs, lanes, weights, worst, step_s, own, own_slopes, w)
            if part:
                _join(net, whole, whole_slopes, later, later_slopes, 1 / (part + 1), w)
        if drive.wants_stock[step]:
            heat_held(r, pipes, _A, w)
            _write(r, _A, net.mw_per_kg_per_s_k / 3600, whole, whole_slopes, net.quantities.stock_mwh, w)


@compiled_inner
def _join(net: Layout, whole: Floats, whole_slopes: Any, part: Floats, part_slopes: Any, share: float, w: int) -> None:
    out = net.quantities
    for quantity in range(len(whole)):
        own = share
        if out.head_kpa <= quantity < out.load_supply_c:
            own = 1.0 * (part[quantity] > whole[quantity])
        elif out.load_supply_c <= quantity < out.load_return_c:
            own = 1.0 * (part[quantity] < whole[quantity])
        if own and not math.isnan(part[quantity]):
            whole[quantity] += own * (part[quantity] - whole[quantity])
            for d in range(w - 1):
                whole_slopes[quantity, d] += np.float32(own) * (part_slopes[quantity, d] - whole_slopes[quantity, d])


@compiled_inner
def _flows_change(net: Layout, drive: Drive, step: int) -> bool:
    now, before, columns = drive.inputs[step], drive.inputs[step - 1], net.columns
    for column in range(columns.share, columns.demand_mw):
        if now[column] != before[column]:
            return True
    for feed in range(len(net.feed_nodes)):
        if not math.isnan(now[columns.supply_c + feed] + now[columns.heat_mw + feed]):
            return True
    for throttles in drive.throttles:  # noqa: SIM110
        if throttles:
            return True
    return False


@compiled_inner
def _hold_temperatures(
    r: Floats, net: Layout, inputs: Floats, lanes: Ints, seeds: Floats, ramps_k_per_s: Floats, step_s: float, w: int
) -> None:
    """A held temperature ramps towards its command, in two halves; the step takes its value at the middle."""
    at = net.places
    for feed in range(len(net.feed_nodes)):
        if not math.isnan(inputs[net.columns.supply_c + feed]):
            reach_k, ramp = ramps_k_per_s[feed] * step_s / 2, at.ramp_c + feed
            for half in range(2):
                gap_k = inputs[net.columns.supply_c + feed] - r[ramp, 0]
                if abs(gap_k) <= reach_k:
                    read(r, ramp, 1.0, inputs, lanes, seeds, net.columns.supply_c + feed, w)
                else:
                    r[ramp, 0] += math.copysign(reach_k, gap_k)
                if half == 0:
                    copy(r, at.feed_c + feed, 1.0, ramp, w)


@compiled_inline
def _is_short(r: Floats, row: int, pipe: Any) -> bool:
    return bool(abs(r[row, 0]) > 0.999 * pipe.kg)


@compiled_inner
def _next_junction(r: Floats, net: Layout, pipes: Any, inputs: Floats, late: Bools, junction: int, link: int) -> int:
    """The junction that must wait for this one because of the link, or −1."""
    nodes, feeds = len(net.link_firsts) - 1, len(net.feed_nodes)
    side = int(junction >= nodes)
    node = junction - side * nodes
    if link < len(pipes):
        row, pipe = net.places.pipe_kg + link, pipes[link]
        inlet = int(r[row, 0] < 0) ^ side
        return (
            int(pipe.nodes[1 - inlet] + side * nodes) if _is_short(r, row, pipe) and pipe.nodes[inlet] == node else -1
        )
    if link < len(pipes) + feeds:
        return node if side == 1 and math.isnan(inputs[net.columns.supply_c + link - len(pipes)]) else -1
    return node + nodes if side == 0 and not late[link - len(pipes) - feeds] else -1


@compiled_inner
def _arrange(r: Floats, net: Layout, pipes: Any, inputs: Floats, late: Bools, order: Ints, work: Ints) -> bool:
    """Order the junctions so that each follows those whose water reaches it within the step."""
    nodes = len(net.link_firsts) - 1
    waits, following = work[2], work
    waits[:] = 0
    for side in range(2):
        for node in range(nodes):
            for place in range(net.link_firsts[node], net.link_firsts[node + 1]):
                following[side, place] = _next_junction(
                    r, net, pipes, inputs, late, node + side * nodes, net.links[place]
                )
                if following[side, place] >= 0:
                    waits[following[side, place]] += 1
    done = count = 0
    for junction in range(2 * nodes):
        if waits[junction] == 0:
            order[count], count = junction, count + 1
    while done < count:
        side, done = int(order[done] >= nodes), done + 1
        node = order[done - 1] - side * nodes
        for place in range(net.link_firsts[node], net.link_firsts[node + 1]):
            junction = following[side, place]
            if junction >= 0:
                waits[junction] -= 1
                if waits[junction] == 0:
                    order[count], count = junction, count + 1
    for junction in range(2 * nodes):
        if waits[junction] > 0:
            order[count], count = junction, count + 1
    return done == len(order)


@compiled_inner
def _move(
    r: Floats,
    net: Layout,
    pipes: Any,
    inputs: Floats,
    lanes: Ints,
    seeds: Floats,
    late: Bools,
    order: Ints,
    step_s: float,
    w: int,
) -> None:
    """A `late` load works on the supply of the step before. A throttle does, so that it meets its set point."""
    at, columns, nodes, feeds = net.places, net.columns, len(net.link_firsts) - 1, len(net.feed_nodes)
    link_firsts, links, load_nodes, per_mw = net.link_firsts, net.links, net.load_nodes, step_s / net.mw_per_kg_per_s_k
    for junction in range(2 * nodes):
        put(r, at.junction_heat + junction, 0.0, w)
    for number, pipe in enumerate(pipes):
        row = at.pipe_kg + number
        if r[row, 0] and not _is_short(r, row, pipe):
            for side in range(2):
                outlet = int(r[row, 0] > 0) ^ side
                drain(r, pipe, side, outlet, row, at.junction_heat + pipe.nodes[outlet] + side * nodes, w)
    for feed, node in enumerate(net.feed_nodes):
        if not math.isnan(inputs[columns.supply_c + feed]):
            add_product(r, at.junction_heat + node, 1.0, at.feed_kg + feed, at.feed_c + feed, w)
    for load in range(len(late)):
        if late[load]:
            read(r, _A, per_mw, inputs, lanes, seeds, columns.demand_mw + load, w)
            water = at.load_kg + load, at.junction_c + load_nodes[load], at.junction_heat + nodes + load_nodes[load]
            _pass_load(r, water, inputs[columns.return_c + load], net.floor_c[load], w)

    for junction in order:
        side = int(junction >= nodes)
        node, water_c = junction - side * nodes, at.junction_c + junction
        if side == 1 and at.bypass_kg < at.parcels:
            for feed in range(feeds):
                if net.feed_nodes[feed] == node:
                    add(r, at.junction_heat + junction, r[at.bypass_kg + feed, 0], at.junction_c + node, w)
        if r[at.node_kg + node, 0] > 0:
            divide(r, water_c, 1.0, at.junction_heat + junction, at.node_kg + node, w)
        for place in range(link_firsts[node], link_firsts[node + 1]):
            link = links[place]
            feed, load = link - len(pipes), link - len(pipes) - feeds
            if feed < 0:
                row, pipe = at.pipe_kg + link, pipes[link]
                inlet = int(r[row, 0] < 0) ^ side
                outlet = at.junction_heat + pipe.nodes[1 - inlet] + side * nodes
                if r[row, 0] and pipe.nodes[inlet] == node and pipe.kg == 0:  # As in the steady state.
                    kept = math.exp(-pipe.lost_kg_per_s * step_s / abs(r[row, 0]))
                    r[outlet, 0] += abs(r[row, 0]) * (pipe.reference_c + kept * (r[water_c, 0] - pipe.reference_c))
                elif r[row, 0] and pipe.nodes[inlet] == node:
                    fill(r, pipe, side, inlet, row, water_c, w)
                    if _is_short(r, row, pipe):
                        drain(r, pipe, side, 1 - inlet, row, outlet, w)
            elif load < 0:
                if side == 1 and math.isnan(inputs[columns.supply_c + feed]) and r[at.feed_kg + feed, 0] > 0:
                    read(r, _A, per_mw, inputs, lanes, seeds, columns.heat_mw + feed, w)
                    divide(r, at.feed_c + feed, 1.0, _A, at.feed_kg + feed, w)
                    add(r, at.feed_c + feed, 1.0, water_c, w)
                    add_product(r, at.junction_heat + node, 1.0, at.feed_kg + feed, at.feed_c + feed, w)
            elif side == 0 and not late[load]:
                read(r, _A, per_mw, inputs, lanes, seeds, columns.demand_mw + load, w)
                water = at.load_kg + load, water_c, at.junction_heat + nodes + node
                _pass_load(r, water, inputs[columns.return_c + load], net.floor_c[load], w)


@compiled_inner
def _pass_load(r: Floats, water: tuple[int, int, int], measured_c: float, floor_c: float, w: int) -> None:
    """Take the heat in row `_A` from the water, down to the floor. `water` has its mass, supply and outlet."""
    kg, supply_c, heat = water
    if not math.isnan(measured_c):
        add(r, heat, measured_c, kg, w)
    elif r[supply_c, 0] <= floor_c:
        add_product(r, heat, 1.0, kg, supply_c, w)
    elif r[kg, 0] * (r[supply_c, 0] - floor_c) < r[_A, 0]:
        add(r, heat, floor_c, kg, w)
    else:
        add_product(r, heat, 1.0, kg, supply_c, w)
        add(r, heat, -1.0, _A, w)


@compiled_inner
def _write(r: Floats, row: int, factor: float, values: Floats, slopes: Any, quantity: int, w: int) -> None:
    values[quantity] = factor * r[row, 0]
    for d in range(w - 1):
        slopes[quantity, d] = factor * r[row, d + 1]


@compiled_inner
def _report(
    r: Floats,
    net: Layout,
    inputs: Floats,
    lanes: Ints,
    seeds: Floats,
    worst: Ints,
    step_s: float,
    values: Floats,
    slopes: Any,
    w: int,
) -> None:
    at, out, nodes = net.places, net.quantities, len(net.link_firsts) - 1
    put(r, _C, 0.0, w)
    for feed, node in enumerate(net.feed_nodes):
        copy(r, _A, 1.0, at.feed_c + feed, w)
        add(r, _A, -1.0, at.junction_c + nodes + node, w)
        put(r, _B, 0.0, w)
        add_product(r, _B, 1.0, at.wanted_kg + feed, _A, w)
        _write(r, _B, net.mw_per_kg_per_s_k / step_s, values, slopes, out.heat_mw + feed, w)
        if flow_follows(net, inputs, feed):
            set_rise(r, net, feed, _A, LEAST_RISE_K, w)
            put(r, _B, 0.0, w)
            add_product(r, _B, 1.0, at.wanted_kg + feed, _A, w)
            if r[_B, 0] > 0:  # The pump's limit goes by the real rise, however small.
                set_rise(r, net, feed, _A, -math.inf, w)
        add(r, _A, -1 / (step_s * net.most_kg_per_s[feed]), _B, w)
        _write(r, _A, -1.0, values, slopes, out.lacking_rise_k + feed, w)
        _write(r, at.feed_c + feed, 1.0, values, slopes, out.supply_c + feed, w)
        _write(r, at.junction_c + nodes + node, 1.0, values, slopes, out.return_c + feed, w)
        _write(r, at.wanted_kg + feed, 1 / step_s, values, slopes, out.flow_kg_per_s + feed, w)
        for rank in range(BRANCHES * net.has_pumps):
            quantity = out.head_kpa + rank * len(net.feed_nodes) + feed
            if worst[rank] < 0 or not r[at.feed_kg + feed, 0] > 1e-9:
                values[quantity] = math.nan
                continue
            copy(r, _A, 1.0, worst[rank], w)
            add(r, _A, -1.0, at.node_fall_kpa + node, w)
            r[_A, 0] += net.load_head_kpa
            _write(r, _A, 1.0, values, slopes, quantity, w)
            if rank == 0 and r[_A, 0] > 0:
                add_product(r, _C, 1.0, _A, at.feed_kg + feed, w)
    _write(r, _C, net.pump_mw_per_kpa_kg_per_s / step_s, values, slopes, out.pump_mw, w)
    for load, node in enumerate(net.load_nodes):
        _write(r, at.junction_c + node, 1.0, values, slopes, out.load_supply_c + load, w)
        if not r[at.load_kg + load, 0] > 0:  # Standing water is under no limit.
            values[out.load_supply_c + load] = values[out.load_return_c + load] = math.nan


@compiled_inner
def _report_returns(
    r: Floats,
    net: Layout,
    inputs: Floats,
    lanes: Ints,
    seeds: Floats,
    throttles: Bools,
    moved: bool,
    step_s: float,
    values: Floats,
    slopes: Any,
    w: int,
) -> None:
    """A throttle's follows from the supply that it was set for, and so before the water has moved."""
    at = net.places
    for load, node in enumerate(net.load_nodes):
        if throttles[load] != moved and r[at.load_kg + load, 0] > 0:
            read(r, _A, step_s / net.mw_per_kg_per_s_k, inputs, lanes, seeds, net.columns.demand_mw + load, w)
            divide(r, _A, -1.0, _A, at.load_kg + load, w)
            add(r, _A, 1.0, at.junction_c + node, w)
            _write(r, _A, 1.0, values, slopes, net.quantities.load_return_c + load, w)
