"""A linear program with squares in its cost, put together from arrays of column numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cogenloop.domain.arrays import Floats, Ints

Term = tuple[ArrayLike, Ints]
"""Coefficients and their columns: one of each for every row, or a matrix with a line for every row."""

_TANGENTS = 24
_MOST_NODES = 2000


class Solution(NamedTuple):
    values: Floats
    duals: Floats
    """Of the rows that are equations: the cost of raising the right side by one."""


class Program:
    def __init__(self) -> None:
        self.low, self.high, self.cost, self.square_cost = (np.empty(0) for _ in range(4))
        self.integer = np.empty(0, dtype=bool)
        self._entries: list[tuple[Any, Any, Any]] = []
        self._row_low, self._row_high = np.empty(0), np.empty(0)

    def columns(self, count: int, low: ArrayLike = -np.inf, high: ArrayLike = np.inf, integer: bool = False) -> Ints:
        self.low, self.high = _extended(self.low, low, count), _extended(self.high, high, count)
        self.cost, self.square_cost = _extended(self.cost, 0.0, count), _extended(self.square_cost, 0.0, count)
        self.integer = _extended(self.integer, integer, count)
        return np.arange(len(self.low) - count, len(self.low))

    def charge(self, price: ArrayLike, columns: Ints) -> None:
        np.add.at(self.cost, columns, price)

    def require(self, terms: list[Term], low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Ints:
        """Add the rows low ≤ Σ terms ≤ high."""
        first = len(self._row_low)
        for coefficients, columns in terms:
            if np.ndim(coefficients) == 2:
                matrix = sparse.coo_array(coefficients)
                count = matrix.shape[0]
                self._entries.append((matrix.data, first + matrix.row, columns[matrix.col]))
            else:
                count = len(columns)
                self._entries.append((np.broadcast_to(coefficients, count), first + np.arange(count), columns))
        self._row_low, self._row_high = _extended(self._row_low, low, count), _extended(self._row_high, high, count)
        return first + np.arange(count)

    def solve_relaxed(self) -> Solution | None:
        """With integers taken as real numbers; None if no optimum is found."""
        import clarabel

        matrix = sparse.vstack([self._matrix(), sparse.eye_array(len(self.low))], format="csr")
        low, high = np.append(self._row_low, self.low), np.append(self._row_high, self.high)
        equal = low == high
        upper, lower = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
        found = clarabel.DefaultSolver(
            sparse.diags_array(2 * self.square_cost, format="csc"),
            self.cost,
            sparse.vstack([matrix[equal], matrix[upper], -matrix[lower]], format="csc"),
            np.concatenate([high[equal], high[upper], -low[lower]]),
            [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(upper.sum() + lower.sum()))],
            settings,
        ).solve()
        if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            return None
        duals = np.zeros(len(low))
        duals[equal] = -np.array(found.z[: equal.sum()])
        return Solution(np.array(found.x), duals)

    def least_cost(self) -> float | None:
        """With integers, and tangents in place of squares, which stay in it; None if the search is cut short."""
        from scipy.optimize import milp

        squared = np.flatnonzero(self.square_cost)
        squares = self.columns(len(squared), 0.0)
        self.charge(self.square_cost[squared], squares)
        self.square_cost[squared] = 0.0
        for point in np.linspace(self.low[squared], self.high[squared], _TANGENTS):
            self.require([(1.0, squares), (-2 * point, squared)], low=-(point**2))
        found = milp(
            self.cost,
            integrality=self.integer,
            bounds=(self.low, self.high),
            constraints=(self._matrix(), self._row_low, self._row_high),
            options={"mip_rel_gap": 1e-6, "node_limit": _MOST_NODES},
        )
        return float(found.fun) if found.success else None

    def _matrix(self) -> Any:
        values, rows, columns = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csr_matrix((values, (rows, columns)), shape=(len(self._row_low), len(self.low)))
        matrix.eliminate_zeros()
        return matrix


def _extended(array: Any, values: ArrayLike, count: int) -> Any:
    return np.append(array, np.broadcast_to(values, count))
