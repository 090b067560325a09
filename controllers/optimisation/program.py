"""A model as arrays. Decisions and data are columns alike, so a new window only needs new values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array

from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.fields import HOUR_S

RuleKind = Literal["physics", "logic", "unit", "power", "temperature", "heat", "end", "margin"]
KINDS: tuple[RuleKind, ...] = get_args(RuleKind)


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
    after_search: bool = False
    """Left out of the search for integers, which have little to do with it."""
    margin: float = 0.0
    """How far the bounds lie inside the real limits. A margin gives way at a far lower price than they do."""
    lower_weight: float = 1.0
    """Multiplies the price of breaking the lower bound."""
    upper_weight: float = 1.0
    unserved_mw_per_k: float = 0.0
    """For the floor of a load's return temperature: the heat that goes unserved for each kelvin below it."""

    @classmethod
    def named(cls, element: str, name: str, unit: str, kind: RuleKind) -> "Rule":
        return cls(element, name, name, unit, kind)


@dataclass(frozen=True)
class Rows:
    """lower ≤ matrix·x ≤ upper, each row under a rule and for a span of the window's time."""

    matrix: csr_array
    lower: Floats
    upper: Floats
    rules: Sequence[Rule]
    row_rules: Ints
    starts_s: Ints
    ends_s: Ints
    margins: Floats
    hours: Floats
    """For how long the price of breaking the row is paid."""
    stiffness: Floats | float = 0.0
    """Using s of a margin costs price·(s + s²/margin); with a stiffness, only price·stiffness·s²/margin."""

    @classmethod
    def of(cls, rule: Rule, edges_s: Ints, matrix: csr_array, lower: ArrayLike, upper: ArrayLike) -> "Rows":
        """One row for each interval between the edges."""
        ones = np.ones(len(edges_s) - 1)
        hours = ones if rule.unit == "MWh" else np.diff(edges_s) / HOUR_S
        of_row, low, high = np.zeros(len(ones), dtype=np.int64), ones * np.asarray(lower), ones * np.asarray(upper)
        return cls(matrix, low, high, [rule], of_row, edges_s[:-1], edges_s[1:], rule.margin * ones, hours)

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def kinds(self) -> Ints:
        """By row: the place of its rule's kind in `KINDS`."""
        return np.array([KINDS.index(rule.kind) for rule in self.rules], dtype=np.int64)[self.row_rules]

    @cached_property
    def after_search(self) -> Bools:
        return np.array([rule.after_search for rule in self.rules], dtype=bool)[self.row_rules]

    @cached_property
    def weights(self) -> Floats:
        """By side and row: what multiplies the price of its kind."""
        by_rule = np.array([(rule.lower_weight, rule.upper_weight) for rule in self.rules]).reshape(-1, 2)
        weights: Floats = by_rule.T[:, self.row_rules] * self.hours
        return weights


def stacked(parts: Sequence[Rows]) -> Rows:
    """The rows of all parts, which are as wide as the first or narrower."""
    if len(parts) == 1:
        return parts[0]

    def joined(field: str) -> Floats:
        return np.concatenate([getattr(part, field) for part in parts])

    matrices = [part.matrix for part in parts]
    firsts = np.cumsum([0, *(matrix.indptr[-1] for matrix in matrices)])
    pointers = np.concatenate(
        [[0], *(matrix.indptr[1:] + first for matrix, first in zip(matrices, firsts, strict=False))]
    )
    entries = np.concatenate([m.data for m in matrices]), np.concatenate([m.indices for m in matrices]), pointers
    rule_firsts = np.cumsum([0, *(len(part.rules) for part in parts)])
    rows = Rows(
        matrix=csr_array(entries, shape=(len(pointers) - 1, matrices[0].shape[1])),
        rules=[rule for part in parts for rule in part.rules],
        row_rules=np.concatenate([part.row_rules + first for part, first in zip(parts, rule_firsts, strict=False)]),
        starts_s=np.concatenate([part.starts_s for part in parts]),
        ends_s=np.concatenate([part.ends_s for part in parts]),
        **{field: joined(field) for field in ("lower", "upper", "margins", "hours")},
        stiffness=np.concatenate([np.full(len(part), part.stiffness) for part in parts]),
    )
    # The parts have these already, and a program's rules are many.
    vars(rows).update(kinds=joined("kinds"), weights=np.hstack([part.weights for part in parts]))
    return rows


class Products(NamedTuple):
    """Terms `coefficient * x[first] * x[second]`, each added to a row."""

    rows: Ints
    first: Ints
    second: Ints
    coefficients: Floats

    def evaluate(self, x: Floats, row_count: int) -> Floats:
        return np.bincount(self.rows, self.coefficients * x[self.first] * x[self.second], row_count).astype(float)


class Quadratic(NamedTuple):
    """½ xᵀ·hessian·x + gradient·x + constant."""

    hessian: csr_array
    gradient: Floats
    constant: float

    def slope(self, x: Floats) -> Floats:
        return np.asarray(self.hessian @ x + self.gradient)

    def value(self, x: Floats) -> float:
        return float(x @ (self.slope(x) + self.gradient)) / 2 + self.constant


@dataclass(frozen=True)
class Program:
    """Minimise cost + smoothing, within the rows and their products."""

    cost: Quadratic
    smoothing: Quadratic
    """Steadies the plan. It is no part of a reported cost, nor of the search for on/off states."""
    rows: Rows
    products: Products
    column_starts_s: Floats
    """When each column's interval begins; negative for what lies before the window."""
    decisions: Ints
    integers: Ints
    exclusive: Ints
    """Two lists of columns, of which each pair has at least one zero. Both have bounds from zero up."""
    usual_range: Floats
    """By side and column: where its values lie, for the first tangents of a cost and the first lazy rows."""
    convex: bool
    """But for integers. Only a user's extension can make it false."""

    @cached_property
    def by_column(self) -> csc_array:
        """The rows' matrix."""
        return self.rows.matrix.tocsc()
