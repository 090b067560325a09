"""Solve a program for one window's values.

Three things keep that quick and safe. A row that touches a NaN is not in force, so one compiled program serves
shorter windows too. Rules with a price may be broken at that price, so there is always a least-violating answer.
Lazy rows join only once a solution breaks them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy.sparse import csc_matrix

from cogenloop.controllers.optimisation.lazy import LazyRows
from cogenloop.controllers.optimisation.problem import Problem
from cogenloop.controllers.optimisation.program import Program, RuleKind
from cogenloop.controllers.optimisation.reduction import Reduction
from cogenloop.controllers.optimisation.solvers import SOLVERS
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.fields import HOUR_S

_BROKEN = 1e-6
_NEGLIGIBLE = 1e-4
_NEARLY_BINDING = 1.0
_KEPT_REDUCTIONS = 8


@dataclass(frozen=True)
class Request:
    """The values of one window. Columns that are not free are known, or NaN where they do not apply."""

    values: Floats
    free: Bools
    origin_s: int
    elapsed_s: int
    """Rows that end by then are past, and their limits no longer bind."""
    watched: Ints
    """The tags of the lazy rows that are likely to bind."""
    start: Floats | None = None


@dataclass(frozen=True)
class Outcome:
    """The solution, unless `failure` says why there is none."""

    failure: str
    solve_s: float
    x: Floats = field(default_factory=lambda: np.empty(0))
    cost: float = np.nan
    penalty: float = np.nan
    """The price of the broken rows that the decisions could influence."""
    excess: Floats = field(default_factory=lambda: np.empty(0))
    """By row: how far it lies above its upper bound, or (negative) below its lower bound."""
    marginals: Floats = field(default_factory=lambda: np.empty(0))
    """By known column: the derivative of the optimum."""
    watched: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))


@dataclass(frozen=True)
class _Instance:
    """What all rounds of one solve share. The rows' bounds have the base's part taken off."""

    reduction: Reduction
    base: Floats
    """All columns at z = 0."""
    lower: Floats
    upper: Floats
    gradient: Floats
    z_bounds: tuple[Floats, Floats]
    start: Floats | None


class ElasticSolver:
    """Solves one program again and again. `prices` are per unit and hour, or per MWh, by kind of rule."""

    def __init__(self, program: Program, solver: str, prices: Mapping[RuleKind, float]) -> None:
        self._program = program
        self._solve = SOLVERS["ipopt" if len(program.products.rows) else solver]
        rules, of_row = program.rules, program.row_rules
        is_energy = np.array([rule.unit == "MWh" for rule in rules])[of_row]
        hours = np.where(is_energy, 1.0, (program.row_ends_s - program.row_starts_s) / HOUR_S)
        self._prices = np.array([prices.get(rule.kind, 0.0) for rule in rules])[of_row] * hours
        self._upper_prices = self._prices * np.array([rule.upper_weight for rule in rules])[of_row]
        self._soft = self._prices > 0
        self._is_equality = program.lower == program.upper
        self._lazy = LazyRows(program)
        self._reductions: dict[bytes, Reduction] = {}

    def solve(self, request: Request) -> Outcome:
        program, instance = self._program, self._instance(request)
        reduction, lower, upper = instance.reduction, instance.lower, instance.upper
        past = self._soft & (program.row_ends_s <= request.elapsed_s)
        in_force = (np.isfinite(lower) | np.isfinite(upper)) & ~past
        candidates = in_force & reduction.is_row
        included = ~self._lazy.is_lazy
        included[self._lazy.rows(request.watched, request.origin_s)] = True

        solve_s = 0.0
        for round_number in count():
            rows = np.flatnonzero(candidates & included)
            rows = rows[np.argsort(~self._is_equality[rows], kind="stable")]
            answer = self._solve(self._problem(instance, rows))
            solve_s += answer.solve_s
            if answer.failure == "unbounded" and not included.all():
                included[:] = True
                continue
            if answer.failure:
                return Outcome(answer.failure, solve_s)
            moved = reduction.expand(answer.x[: len(instance.gradient)])
            activity = reduction.matrix @ moved + reduction.products.evaluate(moved, len(lower))
            beyond = np.maximum(activity - upper, lower - activity)
            broken = np.flatnonzero((beyond > _BROKEN) & candidates & ~included)
            if not len(broken):
                break
            included[self._lazy.worst(broken, beyond[broken], round_number)] = True

        x = instance.base.copy()
        x[request.free] += moved
        excess = np.where(
            in_force & self._soft & (beyond > _NEGLIGIBLE), np.where(activity > upper, beyond, -beyond), 0.0
        )
        slope = program.hessian @ x + program.gradient
        marginals = slope + answer.duals @ program.matrix[rows]
        if len(reduction.defining_rows):
            marginals += reduction.defining_duals(marginals[request.free]) @ reduction.defining_matrix
        binding = rows[self._lazy.is_lazy[rows] & (beyond[rows] > -_NEARLY_BINDING)]
        return Outcome(
            failure="",
            solve_s=solve_s,
            x=x,
            cost=float(x @ (slope + program.gradient)) / 2 + program.constant,
            penalty=float(excess[rows] @ np.where(excess[rows] > 0, self._upper_prices[rows], -self._prices[rows])),
            excess=excess,
            marginals=marginals,
            watched=self._lazy.tags(binding, request.origin_s),
        )

    def _instance(self, request: Request) -> _Instance:
        program, key = self._program, np.packbits(request.free).tobytes()
        if key not in self._reductions:
            if len(self._reductions) >= _KEPT_REDUCTIONS:
                del self._reductions[next(iter(self._reductions))]
            self._reductions[key] = Reduction(program, request.free, self._soft)
        reduction = self._reductions[key]
        base = np.where(request.free, 0.0, request.values)
        shift = program.matrix @ base
        base[np.isnan(base)] = 0.0
        if len(reduction.defining_rows):
            base[request.free] = offset = reduction.offset(program.lower - shift)
            shift += reduction.matrix @ offset
        lower, upper = program.lower - shift, program.upper - shift
        gradient = reduction.over_z((program.hessian @ base + program.gradient)[request.free])
        start = None if request.start is None else request.start[request.free][reduction.kept]
        return _Instance(reduction, base, lower, upper, gradient, reduction.bounds(lower, upper), start)

    def _problem(self, instance: _Instance, rows: Ints) -> Problem:
        """The rows given, equalities first, with a slack column for each side of a row that has a price."""
        reduction, lower, upper = instance.reduction, instance.lower[rows], instance.upper[rows]
        raised = np.flatnonzero(self._soft[rows] & np.isfinite(lower))
        lowered = np.flatnonzero(self._soft[rows] & np.isfinite(upper))
        slack_rows = np.append(raised, lowered)
        slacks, equal = len(slack_rows), int(self._is_equality[rows].sum())
        signs = np.repeat([1.0, -1.0], [len(raised), len(lowered)])
        chosen = reduction.over_z(reduction.matrix[rows]).tocsc()
        whole = _widen(chosen, signs, slack_rows, np.ones(slacks, dtype=int), len(rows))

        products = reduction.products.within(rows, len(self._soft)) if len(reduction.products.rows) else None
        if (start := instance.start) is not None:
            activity = chosen @ start + (products.evaluate(start, len(rows)) if products else 0.0)
            gaps = np.append((lower - activity)[raised], (activity - upper)[lowered])
            start = np.append(start, np.maximum(gaps, 0.0))

        width = len(instance.gradient) + slacks
        return Problem(
            hessian=_widen(reduction.hessian, signs[:0], slack_rows[:0], np.zeros(slacks, dtype=int), width),
            gradient=np.concatenate([instance.gradient, self._prices[rows[raised]], self._upper_prices[rows[lowered]]]),
            equalities=whole[:equal],
            targets=lower[:equal],
            ranges=whole[equal:],
            lower=lower[equal:],
            upper=upper[equal:],
            x_lower=np.append(instance.z_bounds[0], np.zeros(slacks)),
            x_upper=np.append(instance.z_bounds[1], np.full(slacks, np.inf)),
            products=products,
            start=start,
        )


def _widen(matrix: csc_matrix, data: Floats, rows: Ints, entries: Ints, height: int) -> csc_matrix:
    """Append columns with so many entries each; several times quicker than `hstack`."""
    pointers = np.append(matrix.indptr, matrix.nnz + np.cumsum(entries))
    parts = np.append(matrix.data, data), np.append(matrix.indices, rows), pointers
    return csc_matrix(parts, shape=(height, len(pointers) - 1))
