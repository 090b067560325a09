"""Inner steps of a whole network at constant flows, compiled.

Junctions are joined by links. The first links are exchangers, which are sources and loads alike: each brings its
water as near to a target temperature as a least and a most heat allow. The rest are pipes.
"""

from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled
from cogenloop.simulators.heat.pipes import (
    FIRST_S,
    LAST_S,
    PARCELS,
    Link,
    Stream,
    drain,
    end_c,
    fill,
    follow_ambient,
    make_room,
)
from cogenloop.simulators.heat.walls import refresh, touch

JUNCTION = np.dtype([("first_in", np.int64), ("first_out", np.int64), ("waits", np.int64), ("last_c", np.float64)])

TARGET_C, LEAST_KG_K_PER_S, MOST_KG_K_PER_S = range(3)
"""The last axis of `setpoints`."""
EARLY_SHARE, IN_EARLY_C, IN_LATE_C, OUT_EARLY_C, OUT_LATE_C = range(5)
"""The last axis of `passed`."""


@compiled
def arrange(links: Any, junctions: Any, order: Ints) -> bool:
    """Order the junctions so that each follows those that feed it directly. False if direct links form a circle."""
    for junction in junctions:
        junction.first_in, junction.first_out, junction.waits = -1, -1, 0
    for number in range(len(links)):
        link = links[number]
        link.next_in, junctions[link.downstream].first_in = junctions[link.downstream].first_in, number
        link.next_out, junctions[link.upstream].first_out = junctions[link.upstream].first_out, number
        junctions[link.downstream].waits += link.direct
    done = count = 0
    for number in range(len(junctions)):
        if junctions[number].waits == 0:
            order[count], count = number, count + 1
    while done < count:
        number, done = junctions[order[done]].first_out, done + 1
        while number >= 0:
            link = links[number]
            junctions[link.downstream].waits -= link.direct
            if link.direct and junctions[link.downstream].waits == 0:
                order[count], count = link.downstream, count + 1
            number = link.next_out
    return count == len(junctions)


@compiled
def _mix(links: Any, junction: Any, now_s: float) -> Stream:
    """The water that leaves a junction. Of the fronts that meet in one step, the strongest stays sharp."""
    share, strongest, total_kg_per_s, number = 1.0, 0.0, 0.0, junction.first_in
    while number >= 0:
        link = links[number]
        strength = link.flow_kg_per_s * abs(link.outflow[1] - link.outflow[2])
        if strength > strongest:
            share, strongest = link.outflow[0], strength
        total_kg_per_s, number = total_kg_per_s + link.flow_kg_per_s, link.next_in
    if total_kg_per_s == 0:
        standing_c = _standing_c(links, junction, now_s)
        return 1.0, standing_c, standing_c
    early_c, late_c, number = 0.0, 0.0, junction.first_in
    while number >= 0:
        link = links[number]
        own_share, own_early_c, own_late_c = link.outflow[0], link.outflow[1], link.outflow[2]
        weight, step_k = link.flow_kg_per_s / total_kg_per_s, own_late_c - own_early_c
        early_c += weight * (own_early_c + (step_k * (share - own_share) / share if own_share < share else 0.0))
        late_c += weight * (own_late_c - (step_k * (own_share - share) / (1 - share) if own_share > share else 0.0))
        number = link.next_in
    return share, early_c, late_c


@compiled
def _standing_c(links: Any, junction: Any, now_s: float) -> float:
    """Where nothing flows: the mean of the pipe ends that meet there."""
    sum_c, count = 0.0, 0
    for inward in (True, False):
        number = junction.first_in if inward else junction.first_out
        while number >= 0:
            link = links[number]
            if link.tail > link.head:
                sum_c += end_c(link, link.head if inward else link.tail - 1, FIRST_S if inward else LAST_S, now_s)
                count += 1
            number = link.next_in if inward else link.next_out
    return sum_c / count if count else float(junction.last_c)


@compiled
def _exchange(
    flow_kg_per_s: float, inflow: Stream, setpoints: Floats, passed: Floats, step: int, number: int
) -> Stream:
    share, early_c, late_c = inflow
    passed[step, number, EARLY_SHARE] = share
    passed[step, number, IN_EARLY_C], passed[step, number, IN_LATE_C] = early_c, late_c
    if flow_kg_per_s > 0:
        target_c = setpoints[step, number, TARGET_C]
        least_k = setpoints[step, number, LEAST_KG_K_PER_S] / flow_kg_per_s
        most_k = setpoints[step, number, MOST_KG_K_PER_S] / flow_kg_per_s
        early_c = min(max(target_c, early_c + least_k), early_c + most_k)
        late_c = min(max(target_c, late_c + least_k), late_c + most_k)
    passed[step, number, OUT_EARLY_C], passed[step, number, OUT_LATE_C] = early_c, late_c
    return share, early_c, late_c


@compiled
def _begin(pipe: Link, ambient_c: float, start_s: float, span_s: float) -> None:
    """All that does not depend on the step's inflow."""
    follow_ambient(pipe, ambient_c, span_s)
    if pipe.wall_kg > 0:
        refresh(pipe, start_s)
        touch(pipe, pipe.head, pipe.water_kg, span_s)
    elif pipe.tail > PARCELS - 2:
        make_room(pipe, start_s)
    if pipe.flow_kg_per_s > 0 and not pipe.direct:
        pipe.outflow[0], pipe.outflow[1], pipe.outflow[2] = drain(pipe, start_s, span_s)


@compiled
def _carry(link: Link, inflow: Stream, start_s: float, end_s: float) -> None:
    if link.water_kg > 0:
        front_s, first = start_s + inflow[0] * (end_s - start_s), link.tail
        fill(link, inflow[1], start_s, front_s if inflow[0] < 1 else end_s)
        if inflow[0] < 1:
            fill(link, inflow[2], front_s, end_s)
        if link.wall_kg > 0:
            touch(link, first, 0.0, end_s - start_s)
        if not link.direct:
            return
        inflow = drain(link, start_s, end_s - start_s)
    link.outflow[0], link.outflow[1], link.outflow[2] = inflow


@compiled
def sweep(
    links: Any,
    junctions: Any,
    order: Ints,
    edges_s: Floats,
    ambient_c: Floats,
    setpoints: Floats,
    passed: Floats,
    mean_c: Floats,
) -> None:
    """Move the water from edge to edge. Fills `passed` by step and exchanger, and `mean_c` by step and junction."""
    for step in range(len(edges_s) - 1):
        start_s, end_s = edges_s[step], edges_s[step + 1]
        for link in links:
            if link.water_kg > 0:
                _begin(link, ambient_c[step], start_s, end_s - start_s)
        for here in order:
            junction = junctions[here]
            share, early_c, late_c = _mix(links, junction, (start_s + end_s) / 2)
            junction.last_c, mean_c[step, here] = late_c, late_c + share * (early_c - late_c)
            number = junction.first_out
            while number >= 0:
                link, stream = links[number], (share, early_c, late_c)
                if number < setpoints.shape[1]:
                    stream = _exchange(link.flow_kg_per_s, stream, setpoints, passed, step, number)
                if link.flow_kg_per_s > 0:
                    _carry(link, stream, start_s, end_s)
                number = link.next_out
