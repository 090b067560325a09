"""A program with one window's values put in, and the problems that solvers get from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix, csr_array

from cogenloop.controllers.optimisation.problem import Problem
from cogenloop.controllers.optimisation.program import KINDS, Products, Program, Rows, RuleKind, stacked
from cogenloop.controllers.optimisation.reduction import block, parts_of, rows_in, tighten, times
from cogenloop.domain.arrays import Bools, Floats, Ints

_SIMPLE_EQUALITIES = np.isin(KINDS, ("logic", "unit"))
_CHEAP = np.isin(KINDS, ("margin", "end"))


class Prices(NamedTuple):
    """What it costs to break a rule of each kind, per unit and hour or per MWh. Other kinds cannot be broken."""

    limits: Mapping[RuleKind, float]
    margins: Mapping[RuleKind, float]

    def stricter(self, factor: float) -> "Prices":
        """Real limits cost so many times as much, and margins the same as before."""
        limits = {kind: price * (1.0 if kind == "margin" else factor) for kind, price in self.limits.items()}
        return self._replace(limits=limits)


@dataclass(frozen=True)
class Linearisation:
    """What a nonlinear model adds to a program around a point of its columns."""

    rows: Mapping[str, Rows] = field(default_factory=dict)
    columns: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    point: Floats = field(default_factory=lambda: np.empty(0))
    cost: float = 0.0
    slope: Floats = field(default_factory=lambda: np.empty(0))
    """By column: the derivative of the cost."""
    damping: Floats = field(default_factory=lambda: np.empty(0))
    """By column: a move of d from the point is charged ½·damping·d², which is no real cost."""
    reach: Floats = field(default_factory=lambda: np.empty(0))
    """By side and column: the trust region."""


class RowPrices(NamedTuple):
    """By row."""

    limits: Floats
    """By side too."""
    of_margin: Floats
    of_margin_squared: Floats


def _prices_of(rows: Rows, prices: Prices) -> RowPrices:
    limits, margins = (np.array([table.get(kind, 0.0) for kind in KINDS])[rows.kinds] for table in prices)
    margins, is_spring = margins * rows.weights.min(axis=0), np.asarray(rows.stiffness) > 0
    squared = margins * np.where(is_spring, rows.stiffness, 1.0) / np.where(rows.margins > 0, rows.margins, np.inf)
    return RowPrices(limits * rows.weights, margins * ~is_spring, squared)


def breach_cost(rows: Rows, activity: Floats, prices: Prices) -> float:
    """What the rows cost at these values."""
    return excess_cost(rows, activity - activity.clip(rows.lower, rows.upper), _prices_of(rows, prices))


def excess_cost(rows: Rows, excess: Floats, prices: RowPrices) -> float:
    """`excess` is negative below the lower bound."""
    used = np.minimum(np.abs(excess), rows.margins)
    of_limits = np.where(excess > 0, prices.limits[1], prices.limits[0]) @ (np.abs(excess) - used)
    return float(of_limits + used @ (prices.of_margin + prices.of_margin_squared * used))


class Instance:
    """A row that touches a NaN is not in force, so one compiled program serves shorter windows too."""

    def __init__(
        self, program: Program, values: Floats, free: Bools, elapsed_s: int, prices: Prices, added: Linearisation
    ) -> None:
        self.program, self.added = program, added
        self.rows = rows = stacked([program.rows, *added.rows.values()])
        self.prices, *self._margin_prices = self.all_prices = _prices_of(rows, prices)
        self.soft = np.array([prices.limits.get(kind, 0.0) > 0 for kind in KINDS])[rows.kinds]
        self._keeps_slack = _CHEAP[rows.kinds] | (np.asarray(rows.stiffness) > 0)

        known = np.where(free, 0.0, values)
        self.in_force = self._untouched(np.isnan(known)) & (np.isfinite(rows.lower) | np.isfinite(rows.upper))
        self.in_force &= ~(self.soft & (rows.ends_s <= elapsed_s))
        self.bounds = np.where(free, [[-np.inf], [np.inf]], np.nan_to_num(known))
        """By side and column."""
        near = added.columns[movable := free[added.columns]]
        self.bounds[:, near] = (added.point + [[-1], [1]] * added.reach.reshape(2, -1))[:, movable]

        self._is_equality = rows.lower == rows.upper
        self._curved = np.bincount(program.products.rows, minlength=len(rows)) > 0
        self._simple = ~self.soft & (~self._is_equality | _SIMPLE_EQUALITIES[rows.kinds])
        self.is_row = self.in_force.copy()
        """The rows that are left for a solver."""
        self._tighten()

    def _untouched(self, columns: Bools) -> Bools:
        """By row: whether it has no entry in those columns."""
        untouched, own = np.ones(len(self.rows), dtype=bool), len(self.program.rows)
        untouched[rows_in(self.program.by_column, np.flatnonzero(columns))] = False
        untouched[own:] = ~np.isnan(
            times(self.rows.matrix, np.arange(own, len(untouched)), np.where(columns, np.nan, 0))
        )
        return untouched

    def _tighten(self) -> None:
        bounds, linear = np.array([self.rows.lower, self.rows.upper]), self.is_row & ~self._curved
        # A product's columns must stay columns.
        tighten(*parts_of(self.rows.matrix), bounds, self._simple & ~self._curved.any(), self.bounds, linear)
        self.is_row = linear | (self._curved & self.in_force)
        unknown = self.bounds[0] < self.bounds[1]
        unknown[np.append(self.program.products.first, self.program.products.second)] = True
        self.unknown = np.flatnonzero(unknown)
        self.places = np.where(unknown, np.cumsum(unknown) - 1, -1)
        """By column: its place in a problem, or -1."""
        self.base = np.where(unknown, 0.0, self.bounds[0])

    def fixed(self, columns: Ints, values: Floats) -> "Instance":
        """With some more columns known."""
        other = object.__new__(Instance)
        vars(other).update(vars(self), bounds=self.bounds.copy())
        other.bounds[:, columns] = values
        other._tighten()
        return other

    def whole(self, answer_x: Floats) -> Floats:
        x = self.base.copy()
        x[self.unknown] = answer_x[: len(self.unknown)]
        return x

    def activity(self, x: Floats) -> Floats:
        return np.asarray(self.rows.matrix @ x + self.program.products.evaluate(x, len(self.rows)))

    def cost(self, x: Floats) -> float:
        added = self.added
        return self.program.cost.value(x) + added.cost + float(added.slope @ (x[added.columns] - added.point))

    def slope(self, x: Floats, *, smooth: bool) -> Floats:
        added, slope = self.added, self.program.cost.slope(x)
        slope[added.columns] += added.slope
        if smooth:
            slope += self.program.smoothing.slope(x)
            slope[added.columns] += added.damping * (x[added.columns] - added.point)
        return slope

    def chosen(self, included: Bools) -> Ints:
        """The rows of a problem, equalities first."""
        rows = np.flatnonzero(self.is_row & included)
        return rows[np.argsort(~self._is_equality[rows], kind="stable")]

    def problem(self, rows: Ints, hessian: csr_array, *, smooth: bool, firm: bool = False) -> Problem:
        """Each side of a row that has a price gets a slack column, and a cheaper one as wide as its margin.

        A margin's slack costs by its square too, so that two margins which overlap give way alike.
        In a `firm` problem the real limits get none.
        """
        count, equal = len(self.unknown), int(self._is_equality[rows].sum())
        bounds = np.array([self.rows.lower[rows], self.rows.upper[rows]]) - times(self.rows.matrix, rows, self.base)
        sides, owners = np.nonzero(self.soft[rows] & np.isfinite(bounds))
        margins = self.rows.margins[rows[owners]]
        wide = np.flatnonzero(margins > 0)
        margin_prices, squared = (prices[rows[owners[wide]]] for prices in self._margin_prices)
        if not smooth:  # A search takes no squares; it gets the mean price.
            margin_prices = np.where(margin_prices > 0, margin_prices, squared * margins[wide])
        priced = np.flatnonzero(self._keeps_slack[rows[owners]] | (not firm))
        prices = np.append(self.prices[sides, rows[owners]][priced], margin_prices)
        sides, owners = (np.append(numbers[priced], numbers[wide]) for numbers in (sides, owners))
        signs = 1.0 - 2 * sides
        width, slacks = count + len(owners), count + np.arange(len(owners))

        def part(first: int, last: int) -> csc_matrix:
            own = (first <= owners) & (owners < last)
            singles = signs[own].astype(float), owners[own] - first, slacks[own]
            return block(self.rows.matrix, rows[first:last], self.places, (last - first, width), singles)

        curved = slacks[len(priced) :] if smooth else slacks[:0]
        singles = 2 * squared[: len(curved)], curved, curved
        return Problem(
            hessian=block(hessian, self.unknown, self.places, (width, width), singles, upper_only=True),
            gradient=np.append(self.slope(self.base, smooth=smooth)[self.unknown], prices),
            equalities=part(0, equal),
            targets=bounds[0, :equal],
            ranges=part(equal, len(rows)),
            lower=bounds[0, equal:],
            upper=bounds[1, equal:],
            x_lower=np.append(self.bounds[0, self.unknown], np.zeros(len(owners))),
            x_upper=np.concatenate([self.bounds[1, self.unknown], np.full(len(priced), np.inf), margins[wide]]),
            products=self._products(rows),
        )

    def is_strained(self, rows: Ints, duals: Floats) -> bool:
        """Whether breaking a real limit is worth its price, so that a firm problem has another answer or none."""
        prices = np.where(self.soft[rows] & ~self._keeps_slack[rows], self.prices[(duals > 0) * 1, rows], np.inf)
        return bool((np.abs(duals) > 0.999 * prices).any())

    def _products(self, rows: Ints) -> Products | None:
        terms = self.program.products
        if not len(terms.rows):
            return None
        position = np.full(len(self.rows), -1)
        position[rows] = np.arange(len(rows))
        kept = position[terms.rows] >= 0
        first, second = self.places[terms.first[kept]], self.places[terms.second[kept]]
        return Products(position[terms.rows[kept]], first, second, terms.coefficients[kept])
