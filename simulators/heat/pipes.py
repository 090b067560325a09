"""Plug flow in one pipe, compiled.

A pipe holds a queue of parcels of water. Each remembers when its two ends entered, and is cooled only when it is
looked at, by the exact age of every drop. Temperatures are kept as an excess over the pipe's `reference_c`, the
temperature of water that has stood in it for ever, so that cooling stays exact while the ambient changes.

Heat is counted in kg·K, so the water's heat capacity never appears.
"""

import math
from typing import Any

import numpy as np

from cogenloop.domain.compiling import compiled, compiled_inline, compiled_inner

Link = Any
"""A record of `LINK`."""

Stream = tuple[float, float, float]
"""The water that passes a point in an inner step: the share of the step before a front, and °C before and after."""

PARCELS = 1000
WALL_CELLS = 64
KG, EXCESS_K, FIRST_S, LAST_S = range(4)

LINK = np.dtype(
    [
        ("upstream", np.int64),
        ("downstream", np.int64),
        ("drawn_from", np.int64),  # Its upstream junction while its signed flow is positive.
        ("holds", np.int64),  # Whether its outflow is set before the step, as a site's is.
        ("meets_demand", np.int64),  # Whether it is a throttle that has the flow which it wants.
        ("ambient", np.int64),  # Its column of `Steps.ambient_c`.
        ("next_in", np.int64),  # The next link into the same junction, or -1.
        ("next_out", np.int64),
        ("direct", np.int64),  # Whether water may enter and leave within one inner step.
        ("head", np.int64),  # The parcels from `head`, which leaves first, up to `tail` are in use.
        ("tail", np.int64),
        ("flow_kg_per_s", np.float64),
        ("water_kg", np.float64),
        ("cooling_per_s", np.float64),
        ("wall_kg", np.float64),  # The water that holds as much heat as the wall.
        ("diameter_m", np.float64),
        ("kg_m_k_per_j", np.float64),  # Its length over the water's heat capacity.
        ("film_kg_per_s", np.float64),  # The conductance between the water and the whole wall.
        ("reference_c", np.float64),
        ("mean_reference_c", np.float64),  # Over the present inner step.
        ("lost_kg_k", np.float64),  # Since time 0, as far as it has been looked at.
        ("outflow", np.float64, 3),
        ("wall_c", np.float64, WALL_CELLS),
        ("parcels", np.float64, (PARCELS, 4)),
    ]
)

_SAME_K = 1e-9
_SLIVER = 1e-7


@compiled_inline
def kept(cooling_per_s: float, one_age_s: float, other_age_s: float) -> float:
    """The mean share of its excess that water keeps, if its ages spread evenly between the two."""
    x = cooling_per_s * abs(one_age_s - other_age_s)
    spread = 1 - x * (1 / 2 - x * (1 / 6 - x / 24)) if x < 1e-3 else -math.expm1(-x) / x
    return spread * math.exp(-cooling_per_s * min(one_age_s, other_age_s))


@compiled_inline
def excess_k(pipe: Link, parcel: int, now_s: float) -> float:
    ages_s = now_s - pipe.parcels[parcel, FIRST_S], now_s - pipe.parcels[parcel, LAST_S]
    return float(pipe.parcels[parcel, EXCESS_K]) * kept(pipe.cooling_per_s, ages_s[0], ages_s[1])


@compiled_inline
def end_c(pipe: Link, parcel: int, end: int, now_s: float) -> float:
    """The temperature at one end of a parcel: `FIRST_S` or `LAST_S`."""
    age_s = now_s - pipe.parcels[parcel, end]
    return float(pipe.mean_reference_c + pipe.parcels[parcel, EXCESS_K] * math.exp(-pipe.cooling_per_s * age_s))


@compiled_inline
def expect_ambient(pipe: Link, ambient_c: float, span_s: float) -> None:
    gap_k = pipe.reference_c - ambient_c
    pipe.mean_reference_c = ambient_c + gap_k * kept(pipe.cooling_per_s, 0.0, span_s) if gap_k != 0 else ambient_c


@compiled_inline
def follow_ambient(pipe: Link, ambient_c: float, span_s: float) -> None:
    if pipe.reference_c != ambient_c:
        drop_k = (ambient_c - pipe.reference_c) * math.expm1(-pipe.cooling_per_s * span_s)
        pipe.reference_c -= drop_k
        pipe.lost_kg_k += pipe.water_kg * drop_k


@compiled_inline
def put(pipe: Link, parcel: int, kg: float, excess: float, first_s: float, last_s: float) -> None:
    pipe.parcels[parcel, KG], pipe.parcels[parcel, EXCESS_K] = kg, excess
    pipe.parcels[parcel, FIRST_S], pipe.parcels[parcel, LAST_S] = first_s, last_s


@compiled_inner
def fill(pipe: Link, inflow_c: float, first_s: float, last_s: float, extending: bool) -> None:
    """Let water in. It may extend the last parcel, if it continues that exactly."""
    kg, excess, last = pipe.flow_kg_per_s * (last_s - first_s), inflow_c - pipe.mean_reference_c, pipe.tail - 1
    if extending and last >= pipe.head and pipe.wall_kg == 0 and abs(excess - pipe.parcels[last, EXCESS_K]) < _SAME_K:
        took_s = pipe.parcels[last, LAST_S] - pipe.parcels[last, FIRST_S]
        same_flow = abs(pipe.parcels[last, KG] / pipe.flow_kg_per_s - took_s) < 1e-6
        if same_flow and pipe.parcels[last, LAST_S] == first_s:
            pipe.parcels[last, KG] += kg
            pipe.parcels[last, LAST_S] = last_s
            return
    if kg > 0:
        put(pipe, pipe.tail, kg, excess, first_s, last_s)
        pipe.tail += 1


@compiled_inner
def drain(pipe: Link, start_s: float, span_s: float, moving: bool) -> Stream:
    """Let out a step's water, or only look at it. Its largest front stays sharp; on either side of that it is mixed."""
    wanted_kg = pipe.flow_kg_per_s * span_s
    early_kg = early_kg_k = late_kg = late_kg_k = front_k = previous_k = 0.0
    for parcel in range(pipe.head, pipe.tail):
        gone_kg = early_kg + late_kg
        if gone_kg >= wanted_kg * (1 - 1e-13):
            break
        held_kg, entered_k = pipe.parcels[parcel, KG], pipe.parcels[parcel, EXCESS_K]
        kg, first_s = min(held_kg, wanted_kg - gone_kg), pipe.parcels[parcel, FIRST_S]
        last_s = first_s + (pipe.parcels[parcel, LAST_S] - first_s) * kg / held_kg
        leaves_s, left_s = start_s + gone_kg / pipe.flow_kg_per_s, start_s + (gone_kg + kg) / pipe.flow_kg_per_s
        excess = entered_k * kept(pipe.cooling_per_s, leaves_s - first_s, left_s - last_s)
        if moving:
            pipe.lost_kg_k += kg * (entered_k - excess)
            pipe.parcels[parcel, KG], pipe.parcels[parcel, FIRST_S] = held_kg - kg, last_s
            pipe.head += kg == held_kg
        if abs(excess - previous_k) > max(front_k, _SAME_K) and _SLIVER < gone_kg / wanted_kg < 1 - _SLIVER:
            front_k = abs(excess - previous_k)
            early_kg, early_kg_k, late_kg, late_kg_k = gone_kg, early_kg_k + late_kg_k, 0.0, 0.0
        late_kg, late_kg_k, previous_k = late_kg + kg, late_kg_k + kg * excess, excess
    late_c = pipe.mean_reference_c + late_kg_k / late_kg
    if early_kg == 0:
        return 1.0, late_c, late_c
    return early_kg / (early_kg + late_kg), pipe.mean_reference_c + early_kg_k / early_kg, late_c


@compiled_inner
def turn_round(pipe: Link) -> None:
    rows = pipe.parcels
    for offset in range((pipe.tail - pipe.head + 1) // 2):
        one, other = pipe.head + offset, pipe.tail - 1 - offset
        kg, excess, first_s, last_s = rows[one, KG], rows[one, EXCESS_K], rows[one, FIRST_S], rows[one, LAST_S]
        put(pipe, one, rows[other, KG], rows[other, EXCESS_K], rows[other, LAST_S], rows[other, FIRST_S])
        put(pipe, other, kg, excess, last_s, first_s)
    for cell in range(WALL_CELLS // 2):
        mirrored = WALL_CELLS - 1 - cell
        pipe.wall_c[cell], pipe.wall_c[mirrored] = pipe.wall_c[mirrored], pipe.wall_c[cell]
    pipe.upstream, pipe.downstream = pipe.downstream, pipe.upstream


@compiled_inner
def blend(pipe: Link, first: int, count: int, into: int, now_s: float) -> None:
    """Mix neighbouring parcels into one that is evenly as warm as they are now."""
    kg = heat_kg_k = 0.0
    for parcel in range(first, first + count):
        excess = excess_k(pipe, parcel, now_s)
        pipe.lost_kg_k += pipe.parcels[parcel, KG] * (pipe.parcels[parcel, EXCESS_K] - excess)
        kg += pipe.parcels[parcel, KG]
        heat_kg_k += pipe.parcels[parcel, KG] * excess
    put(pipe, into, kg, heat_kg_k / kg, now_s, now_s)


@compiled_inner
def _unlikeness(pipe: Link, parcel: int, now_s: float) -> float:
    """How much mixing a parcel with the next would change them."""
    gap_k = excess_k(pipe, parcel, now_s) - excess_k(pipe, parcel + 1, now_s)
    return float(gap_k**2 / (1 / pipe.parcels[parcel, KG] + 1 / pipe.parcels[parcel + 1, KG]))


@compiled_inner
def make_room(pipe: Link, now_s: float) -> None:
    """Move the queue to the start of its array. In a crowded pipe, mix the pairs that are more alike than most."""
    count, usual = pipe.tail - pipe.head, -1.0
    if count > 3 * PARCELS // 4:
        logarithms = 0.0
        for parcel in range(pipe.head, pipe.tail - 1):
            logarithms += math.log(_unlikeness(pipe, parcel, now_s) + 1e-30)
        usual = 2 * math.exp(logarithms / (count - 1))
    parcel, into, rows = pipe.head, 0, pipe.parcels
    while parcel < pipe.tail:
        # The first pair always, so that there is room however unevenly the rest are spread.
        if usual > 0 and parcel + 1 < pipe.tail and (into < 2 or _unlikeness(pipe, parcel, now_s) <= usual):
            blend(pipe, parcel, 2, into, now_s)
            parcel += 1
        else:
            put(pipe, into, rows[parcel, KG], rows[parcel, EXCESS_K], rows[parcel, FIRST_S], rows[parcel, LAST_S])
        parcel, into = parcel + 1, into + 1
    pipe.head, pipe.tail = 0, into


@compiled
def heat_balance(links: Any, now_s: float) -> tuple[float, float]:
    """The heat in all water and walls, and all that they have lost since time 0."""
    held_kg_k = lost_kg_k = 0.0
    for pipe in links:
        held_kg_k += pipe.water_kg * pipe.reference_c
        lost_kg_k += pipe.lost_kg_k
        if pipe.wall_kg > 0:
            for cell in range(WALL_CELLS):
                held_kg_k += pipe.wall_kg / WALL_CELLS * pipe.wall_c[cell]
        for parcel in range(pipe.head, pipe.tail):
            excess = excess_k(pipe, parcel, now_s)
            held_kg_k += pipe.parcels[parcel, KG] * excess
            lost_kg_k += pipe.parcels[parcel, KG] * (pipe.parcels[parcel, EXCESS_K] - excess)
    return held_kg_k, lost_kg_k
