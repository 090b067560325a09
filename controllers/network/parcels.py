"""The water in one pipe, compiled: a ring of parcels, each of two rows, which are its mass and its excess u.

A parcel's temperature is reference_c + kept·u. Both belong to the pipe, so one update cools all of its water.
The wall at each end has such an excess too, and passing water mixes with it.
"""

import math
from typing import Any

import numpy as np

from cogenloop.controllers.network.duals import add, add_product, copy, put
from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled, compiled_inline, compiled_inner

Pipe = Any
"""A record of `PIPE`."""

_LEFT, _SUM = 5, 6


@compiled_inline
def row_of(pipe: Pipe, side: int, number: int) -> int:
    """Of the parcel that is so many from end 0."""
    slot = pipe.heads[side] + number
    return pipe.first_rows[side] + 2 * (slot - pipe.slots if slot >= pipe.slots else slot)  # type: ignore[no-any-return]


@compiled_inner
def cool(r: Floats, pipe: Pipe, ambient_c: float, kept: float, w: int) -> None:
    """Through one step, in which water keeps that share of its excess over the ambient."""
    pipe.reference_c = ambient_c + kept * (pipe.reference_c - ambient_c)
    pipe.kept *= kept
    if pipe.kept < math.e**-20:
        for side in range(2):
            for number in range(pipe.counts[side]):
                copy(r, row_of(pipe, side, number) + 1, pipe.kept, row_of(pipe, side, number) + 1, w)
        for wall in range(pipe.ends_row, pipe.ends_row + 4):
            copy(r, wall, pipe.kept, wall, w)
        pipe.kept = 1.0


@compiled_inner
def _mix(r: Floats, excess: int, held_kg: float, kg: int, factor: float, other: int, offset: float, w: int) -> None:
    """Stir a mass, whose excess is factor·other + offset, into one that is held."""
    moved_kg, gap = abs(r[kg, 0]), factor * r[other, 0] + offset - r[excess, 0]
    share = moved_kg / (held_kg + moved_kg)
    by_kg = math.copysign(1.0, r[kg, 0]) * gap * (1 - share) / (held_kg + moved_kg)
    for d in range(1, w):
        r[excess, d] = (1 - share) * r[excess, d] + share * factor * r[other, d] + by_kg * r[kg, d]
    r[excess, 0] += share * gap


@compiled_inner
def fill(r: Floats, pipe: Pipe, side: int, end: int, kg: int, water_c: int, w: int) -> None:
    count, wall, sign = pipe.counts[side], pipe.ends_row + 2 * side + end, math.copysign(1.0, r[kg, 0])
    _mix(r, wall, pipe.end_kg, kg, 1 / pipe.kept, water_c, -pipe.reference_c / pipe.kept, w)
    last = row_of(pipe, side, end * (count - 1))
    if count == pipe.slots or abs(r[kg, 0]) + r[last, 0] <= pipe.least_kg:
        joined_kg, gap = r[last, 0] + abs(r[kg, 0]), r[wall, 0] - r[last + 1, 0]
        share = abs(r[kg, 0]) / joined_kg
        by_kg, by_last = sign * gap * (1 - share) / joined_kg, -gap * share / joined_kg
        for d in range(1, w):
            r[last + 1, d] += share * (r[wall, d] - r[last + 1, d]) + by_kg * r[kg, d] + by_last * r[last, d]
        r[last + 1, 0] += share * gap
        add(r, last, sign, kg, w)
        return
    if end == 0:
        pipe.heads[side] = pipe.heads[side] - 1 if pipe.heads[side] else pipe.slots - 1
    pipe.counts[side], new = count + 1, row_of(pipe, side, end * count)
    copy(r, new, sign, kg, w)
    copy(r, new + 1, 1.0, wall, w)


@compiled_inner
def drain(r: Floats, pipe: Pipe, side: int, end: int, kg: int, heat: int, w: int) -> None:
    """Let the mass out, and add its heat to a row."""
    wall, sign = pipe.ends_row + 2 * side + end, math.copysign(1.0, r[kg, 0])
    copy(r, _LEFT, sign, kg, w)
    copy(r, _SUM, pipe.end_kg, wall, w)
    while True:
        parcel = row_of(pipe, side, end * (pipe.counts[side] - 1))
        if r[parcel, 0] > r[_LEFT, 0] or pipe.counts[side] == 1:
            add_product(r, _SUM, 1.0, _LEFT, parcel + 1, w)
            add(r, parcel, -1.0, _LEFT, w)
            break
        add_product(r, _SUM, 1.0, parcel, parcel + 1, w)
        add(r, _LEFT, -1.0, parcel, w)
        pipe.counts[side] -= 1
        if end == 0:
            pipe.heads[side] = pipe.heads[side] + 1 if pipe.heads[side] + 1 < pipe.slots else 0
    per_kg = 1 / (pipe.end_kg + abs(r[kg, 0]))
    r[wall, 0] = excess = per_kg * r[_SUM, 0]
    by_kg, by_wall = sign * (pipe.reference_c + pipe.kept * excess), pipe.kept * abs(r[kg, 0])
    for d in range(1, w):
        r[wall, d] = per_kg * (r[_SUM, d] - sign * excess * r[kg, d])
        r[heat, d] += by_kg * r[kg, d] + by_wall * r[wall, d]
    r[heat, 0] += by_kg * r[kg, 0]


@compiled_inner
def heat_held(r: Floats, pipes: Any, out: int, w: int) -> None:
    """In kg·K."""
    put(r, out, 0.0, w)
    for pipe in pipes:
        r[out, 0] += 2 * (pipe.kg + 2 * pipe.end_kg) * pipe.reference_c
        for wall in range(pipe.ends_row, pipe.ends_row + 4):
            add(r, out, pipe.kept * pipe.end_kg, wall, w)
        for side in range(2):
            for number in range(pipe.counts[side]):
                add_product(r, out, pipe.kept, row_of(pipe, side, number), row_of(pipe, side, number) + 1, w)


@compiled_inner
def forget(r: Floats, pipes: Any, other_rows: int, first: int, last: int) -> None:
    """Clear some derivatives, so that they can stand for new decisions."""
    r[:other_rows, first:last] = 0.0
    for pipe in pipes:
        r[pipe.ends_row : pipe.ends_row + 4, first:last] = 0.0
        for side in range(2):
            for number in range(pipe.counts[side]):
                row = row_of(pipe, side, number)
                for d in range(first, last):
                    r[row, d] = r[row + 1, d] = 0.0


@compiled
def stock_kg_k(r: Floats, pipes: Any) -> float:
    heat_held(r, pipes, 0, r.shape[1])
    return float(r[0, 0])


def with_lumped_walls(numbers: Floats, pipes: Any) -> Floats:
    """The rows of a checkpoint of version 0.1, in which all of a wall moved with the water."""
    numbers = np.pad(numbers, (0, 4 * len(pipes)))
    for pipe in pipes:
        for side in range(2):
            slots = (pipe["heads"][side] + np.arange(pipe["counts"][side])) % pipe["slots"]
            rows, wall = pipe["first_rows"][side] + 2 * slots, pipe["ends_row"] + 2 * side
            numbers[rows] *= pipe["kg"] / numbers[rows].sum()
            numbers[wall : wall + 2] = numbers[rows[[0, -1]] + 1]
    return numbers
