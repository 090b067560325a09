"""What a solver is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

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


class Answer(NamedTuple):
    """With `duals` by row such that hessian·x + gradient + rowsᵀ·duals = 0 off the bounds of x."""

    x: Floats
    duals: Floats
    failure: str
    """Empty when x is optimal."""
    solve_s: float
