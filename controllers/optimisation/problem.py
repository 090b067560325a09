"""What a solver is given, what it gives back, and a check of that answer which needs no solver."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from cogenloop.controllers.optimisation.program import Products
from cogenloop.domain.arrays import Floats


@dataclass(frozen=True)
class Problem:
    """Minimise ½ xᵀ·hessian·x + gradient·x. The hessian holds its upper triangle only."""

    hessian: csc_matrix
    gradient: Floats
    equalities: csc_matrix
    targets: Floats
    ranges: csc_matrix
    lower: Floats
    upper: Floats
    x_lower: Floats
    x_upper: Floats
    products: Products | None = None
    """Nonlinear terms of the rows, numbered through equalities and then ranges."""
    start: Floats | None = None

    def curvature(self, x: Floats) -> Floats:
        """The whole hessian times x."""
        return np.asarray(self.hessian @ x + x @ self.hessian - self.hessian.diagonal() * x)

    def activity(self, x: Floats) -> Floats:
        """The values of the equalities, the ranges, and then of x itself."""
        rows = np.append(self.equalities @ x, self.ranges @ x)
        return np.append(rows + self.products.evaluate(x, len(rows)) if self.products else rows, x)

    def bounds(self) -> tuple[Floats, Floats]:
        """Of the activity."""
        lower, upper = (self.targets, self.lower, self.x_lower), (self.targets, self.upper, self.x_upper)
        return np.concatenate(lower), np.concatenate(upper)

    def objective(self, x: Floats) -> float:
        return float(x @ (self.curvature(x) / 2 + self.gradient))


class Answer(NamedTuple):
    """With `duals` by row such that hessian·x + gradient + rowsᵀ·duals = 0 off the bounds of x."""

    x: Floats
    duals: Floats
    failure: str
    """Empty when the solver takes x for optimal."""
    solve_s: float


def infeasibility(problem: Problem, x: Floats) -> float:
    """The furthest beyond a bound; for values of thousands, in thousandths of them."""
    values, (lower, upper) = problem.activity(x), problem.bounds()
    return float((np.maximum(lower - values, values - upper) / np.maximum(1.0, 1e-3 * np.abs(values))).max(initial=0))


def duality_gap(problem: Problem, answer: Answer) -> float:
    """How much lower the optimum of a convex problem can be: each multiplier times the room that its bound has left.

    Where a multiplier points at no bound, the room is taken as the size of the value itself.
    """
    x, (of_equalities, of_ranges) = answer.x, np.split(answer.duals, [len(problem.targets)])
    slope = problem.curvature(x) + problem.gradient + of_equalities @ problem.equalities + of_ranges @ problem.ranges
    if terms := problem.products:
        for one, other in ((terms.first, terms.second), (terms.second, terms.first)):
            slope += np.bincount(one, answer.duals[terms.rows] * terms.coefficients * x[other], len(x))
    multipliers, values, (lower, upper) = np.append(answer.duals, -slope), problem.activity(x), problem.bounds()
    room = np.abs(np.where(multipliers > 0, upper, lower) - values)
    return float(np.abs(multipliers) @ np.where(np.isfinite(room), room, 1 + np.abs(values)))
