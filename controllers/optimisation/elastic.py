"""Solve a program for one window's values, and check the answer.

Rules with a price may be broken at that price, so there is always a least-violating answer. Lazy rows join only
once a solution breaks them: an optimum of some rows that keeps all the others is an optimum of all.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from cogenloop.controllers.optimisation.highs import Search
from cogenloop.controllers.optimisation.instance import Instance, Linearisation, Prices, excess_cost
from cogenloop.controllers.optimisation.lazy import LazyRows
from cogenloop.controllers.optimisation.mixed import Choices, search
from cogenloop.controllers.optimisation.problem import Answer, Problem, duality_gap, infeasibility
from cogenloop.controllers.optimisation.program import Program, Rows
from cogenloop.controllers.optimisation.reduction import combined
from cogenloop.controllers.optimisation.solvers import SOLVERS, solve_piqp, try_piqp
from cogenloop.domain.arrays import Bools, Floats, Ints

_BROKEN = 1e-6
_NEGLIGIBLE = 1e-4
_NEARLY_BINDING = 1.0
_IDLE = 1e-5


@dataclass(frozen=True)
class Request:
    """The values of one window. Columns that are not free are known, or NaN where they do not apply."""

    values: Floats
    free: Bools
    origin_s: int
    elapsed_s: int
    """Rows that end by then are past, and their limits no longer bind."""
    prices: Prices
    watched: Ints
    """The tags of the lazy rows that are likely to bind."""
    search: Search
    added: Linearisation = field(default_factory=Linearisation)
    hint: Floats | None = None
    """By column: likely values of the integers, or NaN."""
    relaxed: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Integer columns that may take fractions."""
    firm: bool = False
    """Whether to try first without slacks on the real limits, whose high prices double a solver's iterations."""
    short: bool = False
    """Whether the search may be firm too. Over many intervals, the water's rows then bring the simplex to a crawl."""
    certify: bool = False
    """Whether to work out the gap of a problem without integers too."""


@dataclass(frozen=True)
class Outcome:
    """The solution, unless `failure` says why there is none."""

    failure: str
    solve_s: float
    x: Floats = field(default_factory=lambda: np.empty(0))
    cost: float = np.nan
    objective: float = np.nan
    """The cost, the smoothing, and the price of every margin and limit that has given way."""
    penalty: float = np.nan
    """The price of the real limits that are broken and that the decisions could influence."""
    gap: float | None = None
    """How much lower the optimum can be, as a share of the cost; None where that is not known."""
    rows: Rows | None = None
    """The program's, and then those that were added."""
    excess: Floats = field(default_factory=lambda: np.empty(0))
    """By row: how far it lies above its upper bound, or (negative) below its lower bound."""
    added_duals: Mapping[str, Floats] = field(default_factory=dict)
    """Of the rows that were added, by their name."""
    marginals: Floats = field(default_factory=lambda: np.empty(0))
    """By known column: the derivative of the optimum, with the integers fixed."""
    watched: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    strained: bool = False
    """Whether it needed the slack of a real limit."""


class _Round(NamedTuple):
    """The solution for some of the rows."""

    instance: Instance
    rows: Ints
    problem: Problem
    answer: Answer
    search_gap: float | None = None


class ElasticSolver:
    """Solves one program again and again."""

    def __init__(self, program: Program, solver: str) -> None:
        self._program, self._lazy = program, LazyRows(program)
        self._solve = SOLVERS[solver if program.convex and not len(program.products.rows) else "ipopt"]
        self._smoothed = csr_array(program.cost.hessian + program.smoothing.hessian)

    def instance(self, request: Request) -> Instance:
        return Instance(self._program, request.values, request.free, request.elapsed_s, request.prices, request.added)

    def hessian(self, added: Linearisation) -> csr_array:
        """Of the cost, the smoothing and the damping."""
        if not added.damping.any():
            return self._smoothed
        damping = np.bincount(added.columns, added.damping, self._smoothed.shape[0])
        return csr_array(self._smoothed + diags_array(damping, format="csr"))

    def first_rows(self, request: Request, instance: Instance) -> Bools:
        """All but the lazy rows that are unlikely to bind."""
        included = np.append(~self._lazy.is_lazy, np.ones(len(instance.rows) - len(self._lazy.is_lazy), dtype=bool))
        included[self._lazy.rows(request.watched, request.origin_s)] = True
        included[self._lazy.threatened(request.values, request.free)] = True
        return included

    def solve(self, request: Request) -> Outcome:
        instance, hessian = self.instance(request), self.hessian(request.added)
        rows, exclusive, solve_s, firm = instance.rows, False, 0.0, request.firm and self._solve is solve_piqp
        included = self.first_rows(request, instance)
        for round_number in count():
            solved = self._round(instance, included, hessian, request, exclusive=exclusive, firm=firm)
            solve_s += solved.answer.solve_s
            if firm and (solved.answer.failure or instance.is_strained(solved.rows, solved.answer.duals)):
                firm = False
                continue
            if solved.answer.failure == "unbounded" and not included.all():
                included[:] = True
                continue
            if solved.answer.failure:
                return Outcome(solved.answer.failure, solve_s)
            x = solved.instance.whole(solved.answer.x)
            activity = instance.activity(x)
            beyond = np.maximum(activity - rows.upper, rows.lower - activity)
            if len(broken := np.flatnonzero((beyond > _BROKEN) & solved.instance.is_row & ~included)):
                included[self._lazy.worst(broken, beyond[broken], round_number)] = True
            elif not exclusive and (x[self._program.exclusive].min(axis=0) > _IDLE).any():
                exclusive = True
            else:
                break
        return replace(self._outcome(solved, request, x, activity, beyond), solve_s=solve_s)

    def _round(
        self, instance: Instance, included: Bools, hessian: csr_array, request: Request, *, exclusive: bool, firm: bool
    ) -> _Round:
        """Search for the integers if there are any, and then solve the convex problem that they leave."""
        program, places = self._program, instance.places
        integers = np.setdiff1d(program.integers[places[program.integers] >= 0], request.relaxed, assume_unique=True)
        pairs = program.exclusive[:, (places[program.exclusive] >= 0).all(axis=0) & exclusive]
        search_gap, search_s = None, 0.0
        if len(integers) or pairs.size:
            rows = instance.chosen(included & ~instance.rows.after_search)
            limits = request.search._replace(doubtful=firm and request.short)
            problem = instance.problem(rows, program.cost.hessian, smooth=False, firm=limits.doubtful)
            hint = None if request.hint is None else request.hint[integers]
            starts_s, usual_range = program.column_starts_s[integers], program.usual_range[:, instance.unknown]
            choices, began_s = Choices(places[integers], starts_s, places[pairs], hint, usual_range), perf_counter()
            found = search(problem, instance.cost(instance.base), choices, limits, self._solve)
            search_s = perf_counter() - began_s
            if found.failure:
                return _Round(instance, rows, problem, Answer(found.x, np.empty(0), found.failure, search_s))
            x, search_gap = instance.whole(found.x), found.gap
            idle = np.where(x[pairs[0]] < x[pairs[1]], pairs[0], pairs[1])
            instance = instance.fixed(np.append(integers, idle), np.append(x[integers].round(), np.zeros(len(idle))))
        rows = instance.chosen(included)
        problem = instance.problem(rows, hessian, smooth=True, firm=firm)
        solve = try_piqp if firm else self._solve
        answer = solve(problem) if len(problem.gradient) else Answer(np.empty(0), np.zeros(len(rows)), "", 0.0)
        return _Round(instance, rows, problem, answer._replace(solve_s=answer.solve_s + search_s), search_gap)

    def _outcome(self, solved: _Round, request: Request, x: Floats, activity: Floats, beyond: Floats) -> Outcome:
        instance, chosen, rows = solved.instance, solved.rows, solved.instance.rows
        # Whatever the solver says, every hard row is checked here, those that became bounds too.
        hard = instance.in_force & ~instance.soft
        if (wrong := hard & ~(beyond <= _NEGLIGIBLE * np.maximum(1.0, 1e-3 * np.abs(activity)))).any():
            entries = abs(rows.matrix[np.flatnonzero(wrong)])
            if (entries @ request.free).any():  # Else it is about measurements alone.
                return Outcome("its answer breaks a limit" if entries[:, instance.unknown].nnz else "infeasible", 0.0)
        above = activity > rows.upper
        excess = np.where(
            instance.in_force & instance.soft & (beyond > _NEGLIGIBLE), np.where(above, beyond, -beyond), 0
        )
        # A limit that the solver broke without paying for it is no conflict of the scenario's.
        if excess.any() and infeasibility(solved.problem, solved.answer.x) > _NEGLIGIBLE:
            return Outcome("its answer breaks a limit", 0.0)
        real = np.maximum(np.abs(excess[chosen]) - rows.margins[chosen] - _NEGLIGIBLE, 0.0)
        duals = np.zeros(len(rows))
        duals[chosen] = solved.answer.duals
        cost, gap = instance.cost(x), solved.search_gap if self._program.convex else None
        if request.certify and self._program.convex:
            gap = (gap or 0.0) + duality_gap(solved.problem, solved.answer) / max(abs(cost), 1.0)
        added = request.added.rows
        ends = len(self._program.rows) + np.cumsum([0, *map(len, added.values())])
        lazy = chosen[chosen < len(self._lazy.is_lazy)]
        return Outcome(
            failure="",
            solve_s=0.0,
            x=x,
            cost=cost,
            objective=cost + self._program.smoothing.value(x) + excess_cost(rows, excess, instance.all_prices),
            penalty=float(real @ instance.prices[above[chosen].astype(int), chosen]),
            gap=gap,
            rows=rows,
            excess=excess,
            added_duals=dict(zip(added, np.split(duals, ends)[1:], strict=False)),
            marginals=instance.slope(x, smooth=True) + combined(rows.matrix, chosen, solved.answer.duals),
            watched=self._lazy.tags(
                lazy[self._lazy.is_lazy[lazy] & (beyond[lazy] > -_NEARLY_BINDING)], request.origin_s
            ),
            strained=instance.is_strained(chosen, solved.answer.duals),
        )
