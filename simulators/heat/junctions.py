"""Where links meet and their water mixes, compiled."""

from typing import Any

import numpy as np

from cogenloop.domain.arrays import Ints
from cogenloop.domain.compiling import compiled_inner
from cogenloop.simulators.heat.pipes import FIRST_S, LAST_S, Stream, end_c

JUNCTION = np.dtype(
    [
        ("first_in", np.int64),
        ("first_out", np.int64),
        ("waits", np.int64),
        ("last_c", np.float64),  # At the end of the last inner step.
        ("mean_c", np.float64),  # Over the present one.
    ]
)


@compiled_inner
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


@compiled_inner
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


@compiled_inner
def mix(links: Any, junction: Any, now_s: float) -> Stream:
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
