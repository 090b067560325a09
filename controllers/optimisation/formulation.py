"""A Pyomo model whose symbols and constraints know their time, and its compilation to arrays."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.core.base.matrix_constraint import MatrixConstraint
from scipy.sparse import csr_array

from cogenloop.controllers.optimisation.program import Program, Rows, Rule
from cogenloop.controllers.optimisation.reading import MatrixRows, Reader, is_convex
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Ints
from cogenloop.domain.fields import HOUR_S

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


class Formulation:
    """Collects symbols, constraints and costs in `block`, a Pyomo model."""

    def __init__(self) -> None:
        self.block = pyo.ConcreteModel()
        self.costs: list[Expression] = []
        self.smoothing: list[Expression] = []
        self.exclusive: list[tuple[Symbols, Symbols]] = []
        """Pairs of decisions, of which one is zero in each interval."""
        self.usual_ranges: list[tuple[Symbols, float, float]] = []
        self.extended = False
        """Whether a user's code has had the block."""
        self._symbols: list[Any] = []
        self._starts_s: list[float] = []
        self._decisions: list[int] = []
        self._numbers = itertools.count()
        self._frozen_symbols: tuple[Any, ...] = ()
        self._families: dict[int, tuple[Rule, list[Span], MatrixRows | None]] = {}

    @property
    def width(self) -> int:
        return len(self._symbols)

    def symbols(self, name: str, grid: TimeGrid, *, decided: bool, binary: bool = False) -> Symbols:
        """A decision, or data that changes from window to window. Both are variables to Pyomo."""
        variable = self._add(name, pyo.Var(range(len(grid)), domain=pyo.Binary if binary else pyo.Reals))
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
        self._families[id(family)] = rule, list(spans), MatrixRows(matrix, low, high)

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
        self._adopt_variables(length_s)
        self.block.total_cost = pyo.Objective(expr=pyo.quicksum(self.costs))
        reader, decisions = Reader(self._symbols), np.array(self._decisions)
        rows, products = self._rows(reader, length_s), reader.products()
        objectives = self.block.component_data_objects(pyo.Objective, active=True)
        cost = reader.quadratic(sum(int(objective.sense) * objective.expr for objective in objectives))
        usual_range, pairs = np.zeros((2, self.width)), [np.empty((2, 0), dtype=np.int64)]
        for series, low, high in self.usual_ranges:
            usual_range[:, series.columns] = [[low], [high]]
        return Program(
            cost=cost,
            smoothing=reader.quadratic(pyo.quicksum(self.smoothing)),
            rows=rows,
            products=products,
            column_starts_s=np.array(self._starts_s, dtype=float),
            decisions=decisions,
            integers=np.flatnonzero([symbol.is_integer() for symbol in self._symbols]),
            exclusive=np.hstack(pairs + [np.array([a.columns, b.columns]) for a, b in self.exclusive]),
            usual_range=usual_range,
            convex=not self.extended or is_convex(cost, decisions, rows, products),
        )

    def _rows(self, reader: Reader, length_s: int) -> Rows:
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
        starts_s, ends_s = np.array(spans, dtype=np.int64).reshape(-1, 2).T
        of_row = np.repeat(np.arange(len(rules)), counts)
        margins, is_energy = np.array([(rule.margin, rule.unit == "MWh") for rule in rules])[of_row].T
        bounds = np.concatenate(reader.lower), np.concatenate(reader.upper)
        hours = np.where(is_energy, 1.0, (ends_s - starts_s) / HOUR_S)
        return Rows(reader.matrix(), *bounds, rules, of_row, starts_s, ends_s, margins, hours)

    def _adopt_variables(self, length_s: int) -> None:
        """Give a user's variables columns. A bound or a fixed value, on theirs or on ours, becomes a row."""
        known = set(map(id, self._symbols))
        variables = self.block.component_data_objects(pyo.Var) if self.extended else filter(_is_binary, self._symbols)
        bounded = []
        for variable in list(variables):
            if id(variable) not in known and not variable.fixed:
                self._decisions.append(self.width)
                self._symbols.append(variable)
                self._starts_s.append(0)
            elif id(variable) not in known:
                continue
            name = re.sub(r" #\d+", "", variable.name).strip("'") if self.extended else ""
            if variable.fixed:
                variable.unfix()
                rule = Rule.named("your extension", f"fixed value of {name}", "", "unit")
                self.require(rule, [(0, length_s)], [variable == variable.value])
            if variable.has_lb() or variable.has_ub():
                if id(variable) in known and not variable.is_integer():
                    rule = Rule.named("your extension", f"bound on {name}", "", "unit")
                    self.require(rule, [(0, length_s)], [(variable.lb, variable, variable.ub)])
                else:
                    bounded.append((variable.lb, variable, variable.ub))
        self.require(Rule.named("a variable", "bound", "", "logic"), [(0, length_s)] * len(bounded), bounded)


def _is_binary(variable: Any) -> bool:
    return variable.domain is pyo.Binary
