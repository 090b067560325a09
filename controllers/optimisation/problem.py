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

    def objective(self, x: Floats) -> float:
        return float(x @ (self.curvature(x) / 2 + self.gradient))


class Answer(NamedTuple):
    """With `duals` by row such that hessian·x + gradient + rowsᵀ·duals = 0 off the bounds of x."""

    x: Floats
    duals: Floats
    failure: str
    """Empty when the solver takes x for optimal."""
    solve_s: float


def duality_gap(problem: Problem, answer: Answer) -> float:
    """How much lower the optimum of a convex problem can be: each multiplier times the room that its bound has left.

    Where a multiplier points at no bound, the room is taken as the size of the value itself.
    """
    x, (of_equalities, of_ranges) = answer.x, np.split(answer.duals, [len(problem.targets)])
    slope = problem.curvature(x) + problem.gradient + of_equalities @ problem.equalities + of_ranges @ problem.ranges
    activity = np.append(problem.equalities @ x, problem.ranges @ x)
    if terms := problem.products:
        activity += terms.evaluate(x, len(activity))
        for one, other in ((terms.first, terms.second), (terms.second, terms.first)):
            slope += np.bincount(one, answer.duals[terms.rows] * terms.coefficients * x[other], len(x))
    multipliers, values = np.append(answer.duals, -slope), np.append(activity, x)
    lower = np.concatenate([problem.targets, problem.lower, problem.x_lower])
    upper = np.concatenate([problem.targets, problem.upper, problem.x_upper])
    room = np.abs(np.where(multipliers > 0, upper, lower) - values)
    return float(np.abs(multipliers) @ np.where(np.isfinite(room), room, 1 + np.abs(values)))
