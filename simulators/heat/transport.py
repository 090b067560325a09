"""One inner step of all the water at flows that are set, compiled:

    in a pipe          ∂T/∂t + v ∂T/∂x = −k (T − ambient) − film · (T − wall), solved along the water's way
    at a junction      T = Σ flow · T_in / Σ flow
    in an exchanger    T_out = clip(target, T_in + least heat / flow, T_in + most heat / flow)

Pipes that hold more than a step's water empty first. The junctions then follow in the order of the flow.
"""

import math
from typing import Any, NamedTuple

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled_inner
from cogenloop.simulators.heat.junctions import mix
from cogenloop.simulators.heat.pipes import Link, Stream, drain, fill
from cogenloop.simulators.heat.steps import (
    EARLY_SHARE,
    IN_EARLY_C,
    IN_LATE_C,
    LEAST_KG_K_PER_S,
    MOST_KG_K_PER_S,
    OUT_EARLY_C,
    OUT_LATE_C,
    PASSED_KG_PER_S,
    TARGET_C,
    THROTTLES,
    UA_KG_PER_S,
)
from cogenloop.simulators.heat.substations import exchanged_kg_k_per_s
from cogenloop.simulators.heat.walls import refresh, touch

LOOKING, MOVING = False, True


class Water(NamedTuple):
    links: Any
    """The exchangers, the supply pipes and the return pipes."""
    junctions: Any
    order: Ints
    """Of the junctions, each after those that feed it directly; it begins with -1 until they are arranged."""


@compiled_inner
def _exchange(link: Link, inflow: Stream, setpoints: Floats, passed: Floats, number: int) -> Stream:
    share, early_c, late_c = inflow
    passed[number, EARLY_SHARE], passed[number, PASSED_KG_PER_S] = share, link.flow_kg_per_s
    passed[number, IN_EARLY_C], passed[number, IN_LATE_C] = early_c, late_c
    if link.holds:
        share, early_c, late_c = 1.0, link.outflow[1], link.outflow[2]
    elif link.flow_kg_per_s > 0:
        if setpoints[number, THROTTLES]:  # It follows a front at once, so its return has none.
            share, early_c = 1.0, late_c + share * (early_c - late_c)
            late_c = early_c
        target_c = setpoints[number, TARGET_C]
        least_k = setpoints[number, LEAST_KG_K_PER_S] / link.flow_kg_per_s
        most_k = setpoints[number, MOST_KG_K_PER_S] / link.flow_kg_per_s
        if setpoints[number, UA_KG_PER_S] and not link.meets_demand:
            late_c -= exchanged_kg_k_per_s(setpoints[number], late_c, link.flow_kg_per_s) / link.flow_kg_per_s
            if share < 1:
                early_c -= exchanged_kg_k_per_s(setpoints[number], early_c, link.flow_kg_per_s) / link.flow_kg_per_s
            else:
                early_c = late_c
        else:
            early_c = min(max(target_c, early_c + least_k), early_c + most_k)
            late_c = min(max(target_c, late_c + least_k), late_c + most_k)
    passed[number, OUT_EARLY_C], passed[number, OUT_LATE_C] = early_c, late_c
    return share, early_c, late_c


@compiled_inner
def _carry(link: Link, inflow: Stream, start_s: float, end_s: float, moving: bool) -> None:
    if link.water_kg > 0 and end_s == math.inf:
        keeps, ambient_c = math.exp(-link.cooling_per_s * link.water_kg / link.flow_kg_per_s), link.reference_c
        inflow = 1.0, ambient_c + keeps * (inflow[1] - ambient_c), ambient_c + keeps * (inflow[2] - ambient_c)
    elif link.water_kg > 0:
        front_s, tail = start_s + inflow[0] * (end_s - start_s), link.tail
        fill(link, inflow[1], start_s, front_s if inflow[0] < 1 else end_s, moving)
        if inflow[0] < 1:
            fill(link, inflow[2], front_s, end_s, moving)
        if moving and link.wall_kg > 0:
            touch(link, tail, 0.0, end_s - start_s)
        if not link.direct:
            return
        inflow = drain(link, start_s, end_s - start_s, moving)
        if not moving:
            link.tail = tail
    link.outflow[0], link.outflow[1], link.outflow[2] = inflow


@compiled_inner
def transport(water: Water, setpoints: Floats, passed: Floats, start_s: float, end_s: float, moving: bool) -> None:
    """Fill `passed` and the junctions' `mean_c`.

    Unless it is `moving`, the water stays where it is, and this is what would happen but for the walls. A step without
    end then gives the steady state.
    """
    links, junctions, order = water
    for link in links:
        if moving and link.wall_kg > 0:
            refresh(link, start_s)
            touch(link, link.head, link.water_kg, end_s - start_s)
        if link.flow_kg_per_s > 0 and not link.direct and not link.holds:
            link.outflow[0], link.outflow[1], link.outflow[2] = drain(link, start_s, end_s - start_s, moving)
    for here in order:
        junction = junctions[here]
        share, early_c, late_c = mix(links, junction, (start_s + end_s) / 2)
        junction.mean_c, number = late_c + share * (early_c - late_c), junction.first_out
        if moving:
            junction.last_c = late_c
        while number >= 0:
            link, stream = links[number], (share, early_c, late_c)
            if number < len(setpoints):
                stream = _exchange(link, stream, setpoints, passed, number)
            if link.direct or (moving and link.flow_kg_per_s > 0):
                _carry(link, stream, start_s, end_s, moving)
            number = link.next_out
