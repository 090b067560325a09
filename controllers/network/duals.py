"""Arithmetic that carries derivatives along, compiled.

A number is a row of the table `r`: its value, and then its derivatives by each decision, up to the width `w`.
"""

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled_inline, compiled_inner


@compiled_inline
def put(r: Floats, out: int, value: float, w: int) -> None:
    r[out, 0] = value
    for d in range(1, w):
        r[out, d] = 0.0


@compiled_inner
def copy(r: Floats, out: int, factor: float, a: int, w: int) -> None:
    for d in range(w):
        r[out, d] = factor * r[a, d]


@compiled_inner
def add(r: Floats, out: int, factor: float, a: int, w: int) -> None:
    for d in range(w):
        r[out, d] += factor * r[a, d]


@compiled_inner
def add_product(r: Floats, out: int, factor: float, a: int, b: int, w: int) -> None:
    by_a, by_b = factor * r[b, 0], factor * r[a, 0]
    for d in range(1, w):
        r[out, d] += by_a * r[a, d] + by_b * r[b, d]
    r[out, 0] += by_a * r[a, 0]


@compiled_inner
def divide(r: Floats, out: int, factor: float, a: int, b: int, w: int) -> None:
    by_a = factor / r[b, 0]
    quotient = by_a * r[a, 0]
    by_b = quotient / r[b, 0]
    for d in range(1, w):
        r[out, d] = by_a * r[a, d] - by_b * r[b, d]
    r[out, 0] = quotient
