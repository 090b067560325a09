"""Pyomo expressions as sparse arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.repn.standard_repn import generate_standard_repn
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components

from cogenloop.controllers.optimisation.program import Products, Quadratic, Rows
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import CogenloopError


@dataclass(frozen=True)
class MatrixRows:
    matrix: csr_array
    lower: Floats
    upper: Floats


class Reader:
    """Turns Pyomo's standard representation into sparse rows."""

    def __init__(self, symbols: Sequence[Any]) -> None:
        self._column = {id(symbol): column for column, symbol in enumerate(symbols)}
        self._blocks: list[csr_array] = []
        self._products: list[tuple[int, int, int, float]] = []
        self._row_count = 0
        self.lower: list[Floats] = []
        self.upper: list[Floats] = []

    def add_matrix(self, rows: MatrixRows) -> int:
        count: int = rows.matrix.shape[0]
        parts = rows.matrix.data, rows.matrix.indices, rows.matrix.indptr
        self._blocks.append(csr_array(parts, shape=(count, len(self._column))))
        self.lower.append(rows.lower)
        self.upper.append(rows.upper)
        self._row_count += count
        return count

    def add_relations(self, family: Any) -> int:
        data: list[float] = []
        columns: list[int] = []
        lower: list[float] = []
        pointers, upper = [0], []
        for relation in (relation for relation in family.values() if relation.active):
            low, body, high = relation.to_bounded_expression(evaluate_bounds=True)
            terms = self._read(body, family.name)
            self._products += [(self._row_count + len(lower), *product) for product in self._products_of(terms)]
            data += terms.linear_coefs
            columns += [self._column[id(variable)] for variable in terms.linear_vars]
            pointers.append(len(data))
            lower.append(-np.inf if low is None else low - terms.constant)
            upper.append(np.inf if high is None else high - terms.constant)
        matrix = csr_array((data, columns, pointers), shape=(len(lower), len(self._column)), dtype=float)
        return self.add_matrix(MatrixRows(matrix, np.array(lower, dtype=float), np.array(upper, dtype=float)))

    def quadratic(self, expression: Any) -> Quadratic:
        terms = self._read(expression, "the cost")
        width = len(self._column)
        gradient = np.zeros(width)
        gradient[[self._column[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
        first, second, coefficients = np.array(self._products_of(terms)).reshape(-1, 3).T
        half = csr_array((coefficients, (first.astype(int), second.astype(int))), shape=(width, width))
        return Quadratic(csr_array(half + half.T), gradient, float(terms.constant))

    def matrix(self) -> csr_array:
        matrix = vstack(self._blocks, format="csr")
        matrix.eliminate_zeros()
        return matrix

    def products(self) -> Products:
        table = np.array(self._products).reshape(-1, 4)
        rows, first, second = table[:, :3].astype(np.int64).T
        return Products(rows, first, second, table[:, 3])

    def _products_of(self, terms: Any) -> list[tuple[int, int, float]]:
        pairs = zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True)
        return [(self._column[id(a)], self._column[id(b)], coefficient) for (a, b), coefficient in pairs]

    @staticmethod
    def _read(expression: Any, name: str) -> Any:
        terms = generate_standard_repn(expression, quadratic=True)
        if terms.nonlinear_expr is not None:
            raise CogenloopError(f"{name} is neither linear nor quadratic, which the solvers need")
        return terms


def is_convex(cost: Quadratic, decisions: Ints, rows: Rows, products: Products) -> bool:
    """Whether the cost curves upwards, and each row with products away from its only bound."""
    forms = [cost.hessian[decisions][:, decisions]]
    for row in np.unique(products.rows):
        if np.isfinite(rows.lower[row]) and np.isfinite(rows.upper[row]):
            return False
        own, sign = products.rows == row, 1 if np.isfinite(rows.upper[row]) else -1
        half = csr_array((products.coefficients[own], (products.first[own], products.second[own])), cost.hessian.shape)
        forms.append(sign * (half + half.T))
    return all(map(_curves_upwards, forms))


def _curves_upwards(form: csr_array) -> bool:
    doubtful = 2 * form.diagonal() < abs(form).sum(axis=1)  # Where the diagonal dominates, there is no doubt.
    labels = connected_components(form, directed=False)[1] if doubtful.any() else np.zeros(len(doubtful))
    for label in np.unique(labels[doubtful]):
        columns = np.flatnonzero(labels == label)
        values = np.linalg.eigvalsh(form[columns][:, columns].toarray())
        if values[0] < -1e-9 * np.abs(values).max():
            return False
    return True
