"""A Pyomo model whose symbols and constraints know their time, and its compilation to arrays."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.repn.standard_repn import generate_standard_repn
from scipy.sparse import csr_array, vstack

from cogenloop.controllers.optimisation.program import Products, Program, Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import CogenloopError

Expression = Any
Span = tuple[int, int]


@dataclass(frozen=True)
class Symbols:
    """Pyomo variables, one for each interval of a grid."""

    symbols: list[Any]
    grid: TimeGrid
    columns: Ints

    def __getitem__(self, index: int) -> Expression:
        return self.symbols[index]

    def __iter__(self) -> Iterator[Expression]:
        return iter(self.symbols)

    def __len__(self) -> int:
        return len(self.symbols)

    def at(self, time_s: float) -> Expression:
        return self.symbols[self.grid.index(time_s)]

    def columns_at(self, times_s: Ints) -> Ints:
        return self.columns[self.grid.edges.searchsorted(times_s, side="right") - 1]


@dataclass(frozen=True)
class _MatrixRows:
    matrix: csr_array
    lower: Floats
    upper: Floats


class Formulation:
    """Collects symbols, constraints and costs in `block`, a Pyomo model."""

    def __init__(self) -> None:
        self.block = pyo.ConcreteModel()
        self.costs: list[Expression] = []
        self._symbols: list[Any] = []
        self._starts_s: list[float] = []
        self._decisions: list[int] = []
        self._definitions: list[tuple[int, int]] = []
        self._row_count = 0
        self._numbers = itertools.count()
        self._frozen_symbols: tuple[Any, ...] = ()
        self._families: dict[int, tuple[Rule, list[Span], _MatrixRows | None]] = {}

    @property
    def width(self) -> int:
        return len(self._symbols)

    def symbols(self, name: str, grid: TimeGrid, *, decided: bool) -> Symbols:
        """A decision, or data that changes from window to window. Both are variables to Pyomo."""
        variable = self._add(name, pyo.Var(range(len(grid))))
        columns = np.arange(self.width, self.width + len(grid))
        self._symbols += variable.values()
        self._starts_s += grid.starts_s
        self._decisions += columns.tolist() if decided else []
        return Symbols(list(variable.values()), grid, columns)

    def require(self, rule: Rule, spans: Iterable[Span], relations: Iterable[Expression]) -> None:
        """Add one constraint for each span of time."""
        family = self._add(f"{rule.element}.{rule.upper_name}", pyo.ConstraintList())
        for relation in relations:
            family.add(relation)
        self._families[id(family)] = rule, list(spans), None
        self._row_count += len(family)

    def require_rows(
        self, rule: Rule, spans: Iterable[Span], matrix: csr_array, lower: ArrayLike, upper: ArrayLike
    ) -> None:
        """Add constraints whose coefficients are already a matrix over the symbols, sparing their expressions."""
        if len(self._frozen_symbols) != self.width:
            self._frozen_symbols = tuple(self._symbols)
        matrix = csr_array(matrix)
        low, high = (np.broadcast_to(np.asarray(bound, dtype=float), matrix.shape[0]) for bound in (lower, upper))
        family = MatrixConstraint(matrix.data, matrix.indices, matrix.indptr, low, high, self._frozen_symbols)
        self._add(f"{rule.element}.{rule.upper_name}", family)
        self._families[id(family)] = rule, list(spans), _MatrixRows(matrix, low, high)
        self._row_count += len(family)

    def define(self, rule: Rule, spans: Iterable[Span], matrix: csr_array, columns: Ints) -> None:
        """Require matrix·symbols = 0, where each row settles the column given for it, unless that is negative."""
        self._definitions += [(self._row_count + row, column) for row, column in enumerate(columns) if column >= 0]
        self.require_rows(rule, spans, matrix, 0.0, 0.0)

    def pick(self, columns: ArrayLike) -> csr_array:
        """The matrix whose rows are these symbols."""
        flat = np.ravel(columns)
        return csr_array((np.ones(len(flat)), flat, np.arange(len(flat) + 1)), shape=(len(flat), self.width))

    def means(self, series: Symbols, spans: Iterable[Span]) -> csr_array:
        """The matrix whose rows are the series' means over the spans."""
        return series.grid.averaging(spans) @ self.pick(series.columns)

    def _add(self, name: str, component: Any) -> Any:
        # Users' names may clash with each other's, or with Pyomo's attributes.
        self.block.add_component(f"{name} #{next(self._numbers)}", component)
        return component

    def compile(self) -> Program:
        """The arrays of everything in the block, including what a hook has added."""
        length_s = max((spans[-1][1] for _, spans, _ in self._families.values() if spans), default=0)
        self._adopt_foreign_variables(length_s)
        self.block.total_cost = pyo.Objective(expr=pyo.quicksum(self.costs))
        reader = _Reader(self._symbols)
        rules: list[Rule] = []
        counts = []
        spans: list[Span] = []
        for family in self.block.component_objects(pyo.Constraint, active=True):
            foreign = Rule.named("your extension", f"constraint {family.name}", "", "unit")
            rule, own_spans, rows = self._families.get(id(family), (foreign, [], None))
            count = reader.add_matrix(rows) if rows else reader.add_relations(family)
            rules.append(rule)
            counts.append(count)
            spans += own_spans or [(0, length_s)] * count
        hessian, gradient, constant = reader.objective(self.block)
        starts_s, ends_s = np.array(spans, dtype=np.int64).reshape(-1, 2).T
        return Program(
            hessian=hessian,
            gradient=gradient,
            constant=constant,
            matrix=reader.matrix(),
            products=reader.products(),
            lower=np.concatenate(reader.lower),
            upper=np.concatenate(reader.upper),
            rules=rules,
            row_rules=np.repeat(np.arange(len(rules)), counts),
            row_starts_s=starts_s,
            row_ends_s=ends_s,
            column_starts_s=np.array(self._starts_s, dtype=float),
            decisions=np.array(self._decisions),
            definitions=np.array(self._definitions, dtype=np.int64).reshape(-1, 2).T,
        )

    def _adopt_foreign_variables(self, length_s: int) -> None:
        known = set(map(id, self._symbols))
        for variable in list(self.block.component_data_objects(pyo.Var)):
            if id(variable) in known or variable.fixed:
                continue
            if not variable.is_continuous():
                raise CogenloopError(f"the variable {variable.name} is not continuous, which the solvers need")
            self._decisions.append(self.width)
            self._symbols.append(variable)
            self._starts_s.append(0)
            if variable.has_lb() or variable.has_ub():
                rule = Rule.named("your variable", variable.name, "", "physics")
                self.require(rule, [(0, length_s)], [(variable.lb, variable, variable.ub)])


class _Reader:
    """Turns Pyomo's standard representation into sparse rows."""

    def __init__(self, symbols: Sequence[Any]) -> None:
        self._column = {id(symbol): column for column, symbol in enumerate(symbols)}
        self._blocks: list[csr_array] = []
        self._products: list[tuple[int, int, int, float]] = []
        self._row_count = 0
        self.lower: list[Floats] = []
        self.upper: list[Floats] = []

    def add_matrix(self, rows: _MatrixRows) -> int:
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
        return self.add_matrix(_MatrixRows(matrix, np.array(lower, dtype=float), np.array(upper, dtype=float)))

    def objective(self, block: Any) -> tuple[csr_array, Floats, float]:
        objectives = block.component_data_objects(pyo.Objective, active=True)
        terms = self._read(sum(int(objective.sense) * objective.expr for objective in objectives), "the cost")
        width = len(self._column)
        gradient = np.zeros(width)
        gradient[[self._column[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
        first, second, coefficients = np.array(self._products_of(terms)).reshape(-1, 3).T
        half = csr_array((coefficients, (first.astype(int), second.astype(int))), shape=(width, width))
        return half + half.T, gradient, float(terms.constant)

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
    def _read(expression: Expression, name: str) -> Any:
        terms = generate_standard_repn(expression, quadratic=True)
        if terms.nonlinear_expr is not None:
            raise CogenloopError(f"{name} is neither linear nor quadratic, which the solvers need")
        return terms
