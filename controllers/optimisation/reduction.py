"""A program over the columns that one window leaves free, made as small as it can be."""

from typing import TypeVar

import numpy as np
from scipy.sparse import csc_matrix, csr_array, identity, triu, vstack
from scipy.sparse.linalg import splu

from cogenloop.controllers.optimisation.program import Products, Program
from cogenloop.domain.arrays import Bools, Floats, Ints

Rows = TypeVar("Rows", csr_array, Floats)

_ROUNDING = 1e-6


class Reduction:
    """Rows with one entry become bounds, and columns that an equation defines are substituted.

    The solver sees z; the free columns are `expand(z) + offset`.
    """

    def __init__(self, program: Program, free: Bools, soft: Bools) -> None:
        self.matrix = program.matrix[:, free]
        position = np.cumsum(free) - 1
        terms = program.products
        self.products = Products(terms.rows, position[terms.first], position[terms.second], terms.coefficients)

        rows, columns = program.definitions[:, free[program.definitions[1]]]
        self._substitute(rows, position[columns])
        self.defining_matrix = program.matrix[self.defining_rows]
        self.hessian = csc_matrix(triu(self.over_z(self.over_z(program.hessian[free][:, free]).T)))

        entries = np.diff(self.matrix.indptr)
        nonlinear = np.bincount(terms.rows, minlength=len(entries)) > 0
        single = np.flatnonzero((entries == 1) & ~nonlinear & ~soft & (program.lower < program.upper))
        self._bound_rows = single[self.kept[self.matrix.indices[self.matrix.indptr[single]]]]
        places = self.matrix.indptr[self._bound_rows]
        self._bound_columns = (np.cumsum(self.kept) - 1)[self.matrix.indices[places]]
        self._bound_factors = self.matrix.data[places]
        self.is_row: Bools = (entries > 0) | nonlinear
        """The rows that are left for the solver."""
        self.is_row[self._bound_rows] = self.is_row[self.defining_rows] = False

    def _substitute(self, rows: Ints, columns: Ints) -> None:
        self.kept = np.ones(self.matrix.shape[1], dtype=bool)
        self._lu, self.defining_rows, self._defined = None, rows[:0], columns[:0]
        if not len(rows):
            return
        equations = self.matrix[rows].tocsc()
        # Without delay between a source and its loads, the equations do not settle the columns.
        try:
            lu = splu(equations[:, columns])
        except RuntimeError:
            return
        if np.abs(lu.U.diagonal()).min() < 1e-9 * np.abs(equations.data).max():
            return
        self._lu, self.defining_rows, self._defined = lu, rows, columns
        self.kept[columns] = False
        others = equations[:, self.kept]
        involved = np.flatnonzero(np.diff(others.indptr))
        responses = -lu.solve(others[:, involved].toarray())
        responses[np.abs(responses) < 1e-13 * np.abs(responses).max(initial=0.0)] = 0.0
        unit = identity(others.shape[1], format="csr")
        order = np.argsort(np.append(np.flatnonzero(self.kept), columns))
        self._expansion = csr_array(vstack([unit, csr_array(responses) @ unit[involved]], format="csr")[order])

    def offset(self, targets: Floats) -> Floats:
        """The free columns at z = 0, given what each row must come to."""
        offset = np.zeros(len(self.kept))
        if self._lu is not None:
            offset[self._defined] = self._lu.solve(targets[self.defining_rows])
        return offset

    def expand(self, z: Floats) -> Floats:
        return z if self._lu is None else np.asarray(self._expansion @ z)

    def over_z(self, rows: Rows) -> Rows:
        """Coefficients of the free columns, as coefficients of z."""
        return rows if self._lu is None else rows @ self._expansion

    def defining_duals(self, slope: Floats) -> Floats:
        """The duals of the substituted equations, from the Lagrangian's slope by free column without them."""
        return np.empty(0) if self._lu is None else np.asarray(-self._lu.solve(slope[self._defined], trans="T"))

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The bounds on z, from those of the rows."""
        ends = np.array([lower[self._bound_rows], upper[self._bound_rows]]) / self._bound_factors
        z_lower, z_upper = np.full(self.hessian.shape[0], -np.inf), np.full(self.hessian.shape[0], np.inf)
        np.fmax.at(z_lower, self._bound_columns, ends.min(axis=0))
        np.fmin.at(z_upper, self._bound_columns, ends.max(axis=0))
        # Bounds that meet may cross by a rounding error.
        return np.where(z_lower - z_upper < _ROUNDING, np.minimum(z_lower, z_upper), z_lower), z_upper
