"""A model as arrays. Decisions and data are columns alike, so a new window only needs new values."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cogenloop.domain.arrays import Floats, Ints

RuleKind = Literal["physics", "unit", "power", "temperature", "end"]


@dataclass(frozen=True)
class Rule:
    """A family of constraints on one element. Its kind settles whether, and at what price, it may be broken."""

    element: str
    lower_name: str
    upper_name: str
    unit: str
    kind: RuleKind
    lazy: bool = False
    """Seldom binding, so left out until a solution breaks it."""
    margin: float = 0.0
    """How far the bounds lie inside the real limits."""
    upper_weight: float = 1.0
    """How much dearer it is to break the upper bound than the lower."""

    @classmethod
    def named(cls, element: str, name: str, unit: str, kind: RuleKind) -> "Rule":
        return cls(element, name, name, unit, kind)


class Products(NamedTuple):
    """Terms `coefficient * x[first] * x[second]`, each added to a row."""

    rows: Ints
    first: Ints
    second: Ints
    coefficients: Floats

    def evaluate(self, x: Floats, row_count: int) -> Floats:
        return np.bincount(self.rows, self.coefficients * x[self.first] * x[self.second], row_count).astype(float)

    def within(self, rows: Ints, row_count: int) -> "Products":
        """The terms of the rows given, numbered as those are."""
        position = np.full(row_count, -1)
        position[rows] = np.arange(len(rows))
        kept = position[self.rows] >= 0
        return Products(position[self.rows][kept], self.first[kept], self.second[kept], self.coefficients[kept])


@dataclass(frozen=True)
class Program:
    """Minimise ½ xᵀ·hessian·x + gradient·x + constant, with lower ≤ matrix·x + products ≤ upper."""

    hessian: csr_array
    gradient: Floats
    constant: float
    matrix: csr_array
    products: Products
    lower: Floats
    upper: Floats
    rules: list[Rule]
    row_rules: Ints
    row_starts_s: Ints
    row_ends_s: Ints
    column_starts_s: Floats
    """When each column's interval begins; negative for what lies before the window."""
    decisions: Ints
    definitions: Ints
    """Equations, and below them as many columns that they settle. Solvers do better without both."""
