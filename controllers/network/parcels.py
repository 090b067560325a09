"""The water in one pipe, compiled: a ring of parcels, each of two rows, which are its mass and its excess u.

A parcel's temperature is reference_c + kept·u. Both belong to the pipe, so one update cools all of its water.
"""

import math
from typing import Any

from cogenloop.controllers.network.duals import add, add_product, copy, divide, put
from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled, compiled_inline, compiled_inner

Pipe = Any
"""A record of `PIPE`."""

_LEFT, _SUM, _EXCESS = 5, 6, 7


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
        pipe.kept = 1.0


@compiled_inner
def fill(r: Floats, pipe: Pipe, side: int, end: int, kg: int, water_c: int, w: int) -> None:
    count = pipe.counts[side]
    last = row_of(pipe, side, end * (count - 1))
    if count == pipe.slots or abs(r[kg, 0]) + r[last, 0] <= pipe.least_kg:
        sign = math.copysign(1.0, r[kg, 0])
        copy(r, _EXCESS, 1 / pipe.kept, water_c, w)
        r[_EXCESS, 0] -= pipe.reference_c / pipe.kept
        add(r, _EXCESS, -1.0, last + 1, w)
        add(r, last, sign, kg, w)
        divide(r, _SUM, sign, kg, last, w)
        add_product(r, last + 1, 1.0, _SUM, _EXCESS, w)
        return
    if end == 0:
        pipe.heads[side] = pipe.heads[side] - 1 if pipe.heads[side] else pipe.slots - 1
    pipe.counts[side], new = count + 1, row_of(pipe, side, end * count)
    copy(r, new, math.copysign(1.0, r[kg, 0]), kg, w)
    copy(r, new + 1, 1 / pipe.kept, water_c, w)
    r[new + 1, 0] -= pipe.reference_c / pipe.kept


@compiled_inner
def drain(r: Floats, pipe: Pipe, side: int, end: int, kg: int, heat: int, w: int) -> None:
    """Let the mass out, and add its heat to a row."""
    copy(r, _LEFT, math.copysign(1.0, r[kg, 0]), kg, w)
    add(r, heat, pipe.reference_c, _LEFT, w)
    while True:
        parcel = row_of(pipe, side, end * (pipe.counts[side] - 1))
        if r[parcel, 0] > r[_LEFT, 0] or pipe.counts[side] == 1:
            add_product(r, heat, pipe.kept, _LEFT, parcel + 1, w)
            add(r, parcel, -1.0, _LEFT, w)
            return
        add_product(r, heat, pipe.kept, parcel, parcel + 1, w)
        add(r, _LEFT, -1.0, parcel, w)
        pipe.counts[side] -= 1
        if end == 0:
            pipe.heads[side] = pipe.heads[side] + 1 if pipe.heads[side] + 1 < pipe.slots else 0


@compiled_inner
def heat_held(r: Floats, pipes: Any, out: int, w: int) -> None:
    """In kg·K."""
    put(r, out, 0.0, w)
    for pipe in pipes:
        r[out, 0] += 2 * pipe.kg * pipe.reference_c
        for side in range(2):
            for number in range(pipe.counts[side]):
                add_product(r, out, pipe.kept, row_of(pipe, side, number), row_of(pipe, side, number) + 1, w)


@compiled_inner
def forget(r: Floats, pipes: Any, other_rows: int, first: int, last: int) -> None:
    """Clear some derivatives, so that they can stand for new decisions."""
    r[:other_rows, first:last] = 0.0
    for pipe in pipes:
        for side in range(2):
            for number in range(pipe.counts[side]):
                row = row_of(pipe, side, number)
                for d in range(first, last):
                    r[row, d] = r[row + 1, d] = 0.0


@compiled
def stock_kg_k(r: Floats, pipes: Any) -> float:
    heat_held(r, pipes, 0, r.shape[1])
    return float(r[0, 0])
