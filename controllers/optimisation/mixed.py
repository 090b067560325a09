"""The search for integers.

HiGHS takes no quadratic cost beside integers. So the cost is written as a sum of squares ½·s², and each is replaced
by its tangents a·s − ½·a². They lie below it, so the bound holds; more are added at each answer until the gap closes.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, hstack, identity, vstack
from scipy.sparse.csgraph import connected_components

from cogenloop.controllers.optimisation.blocks import first_answer
from cogenloop.controllers.optimisation.branching import MOST_INTEGERS, branch_and_bound
from cogenloop.controllers.optimisation.highs import Highs, Search
from cogenloop.controllers.optimisation.problem import Answer, Problem
from cogenloop.controllers.optimisation.solvers import try_piqp
from cogenloop.controllers.optimisation.waiting import interruptibly
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import CogenloopError

_FIRST_TANGENTS = 9
_MOST_ROUNDS = 12
_WHOLE = 1e-6
_NODES_OF_A_FIRST_ANSWER = 1000


class Choices(NamedTuple):
    """What is not convex, by a problem's columns."""

    integers: Ints
    starts_s: Floats
    """By integer: when its interval begins."""
    exclusive: Ints
    hint: Floats | None
    """By integer: a likely value, or NaN."""
    usual_range: Floats


class Found(NamedTuple):
    x: Floats
    gap: float
    failure: str


def search(
    problem: Problem, constant: float, choices: Choices, limits: Search, solve: Callable[[Problem], Answer]
) -> Found:
    """`solve` takes the convex problems. The gap is a share of the cost, which is the objective plus the constant."""
    if problem.products:
        raise CogenloopError("no solver takes quadratic constraints together with on/off states or integer variables")
    width = len(problem.gradient)
    problem, integers = _with_switches(problem, choices)
    hint, quick = choices.hint, limits.quick
    if quick and not problem.hessian.count_nonzero() and len(integers) <= MOST_INTEGERS:
        plain = interruptibly(partial(branch_and_bound, problem, constant, integers, limits))
        if not plain.cut_short:
            return Found(plain.x[:width], _gap(plain.cost, plain.bound), "")
        hint = plain.x[choices.integers].round() if len(plain.x) else hint
    if limits.doubtful:
        # HiGHS can take many minutes to find that not even fractions would do. And often, they come out whole.
        fractions = try_piqp(problem)
        if fractions.failure or np.abs(fractions.x[integers] - fractions.x[integers].round()).max() < _WHOLE:
            return Found(fractions.x[:width], 0.0, fractions.failure)
    squares, points = _squares(problem), []
    if curved := squares.shape[0] > 0:
        if (relaxed := solve(problem)).failure:
            return Found(relaxed.x, np.nan, relaxed.failure)
        usual = np.pad(choices.usual_range, ((0, 0), (0, len(relaxed.x) - choices.usual_range.shape[1])))
        middle, half = squares @ usual.mean(axis=0), abs(squares) @ (usual[1] - usual[0]) / 2
        points = [middle + share * half for share in np.linspace(-1, 1, _FIRST_TANGENTS)] + [squares @ relaxed.x]

    def linear(own: Search) -> Highs:
        highs = Highs(problem, constant, integers, own)
        highs.add_costs(squares.shape[0])
        _add_tangents(highs, squares, points)
        return highs

    if not quick:
        brief = limits._replace(node_limit=min(limits.node_limit, _NODES_OF_A_FIRST_ANSWER), quick=True)
        if (first := first_answer(partial(linear, brief), choices.integers, choices.starts_s)) is not None:
            hint, quick = first, True
    highs = linear(limits._replace(gap=limits.gap / 2 if curved else limits.gap, quick=quick))
    if hint is not None:
        highs.suggest(choices.integers, hint)
    if not curved:
        reached = highs.run()
        return Found(reached.x[:width], _gap(reached.cost, reached.bound), reached.failure)

    best, least, bound = np.empty(0), np.inf, -np.inf
    for _ in range(_MOST_ROUNDS):
        if (reached := highs.run()).failure:
            break
        x, bound = reached.x[: len(problem.gradient)], max(bound, reached.bound)
        bounds = np.array([problem.x_lower, problem.x_upper])
        bounds[:, integers] = x[integers].round()
        exact = solve(replace(problem, x_lower=bounds[0], x_upper=bounds[1]))
        answers = [x] if exact.failure else [x, exact.x]
        if (cost := problem.objective(answers[-1]) + constant) < least:
            best, least = answers[-1], cost
        if reached.cut_short or _gap(least, bound) <= 0.9 * limits.gap:
            break
        _add_tangents(highs, squares, [squares @ answer for answer in answers])
    return Found(best[:width], _gap(least, bound), "" if len(best) else reached.failure)


def _gap(cost: float, bound: float) -> float:
    return max(cost - bound, 0.0) / max(abs(cost), 1.0)


def _with_switches(problem: Problem, choices: Choices) -> tuple[Problem, Ints]:
    """For each exclusive pair (a, b), a binary z with a ≤ most·z and b ≤ most·(1 − z)."""
    (first, second), width = choices.exclusive, len(problem.gradient)
    if not (count := len(first)):
        return problem, choices.integers
    most = problem.x_upper[choices.exclusive]
    picks = identity(width, format="csr")[np.append(first, second)]
    rows = hstack([picks, vstack([diags_array(-most[0]), diags_array(most[1])])])

    def widened(matrix: Any, height: int) -> Any:
        matrix = matrix.copy()
        matrix.resize(height, width + count)
        return matrix

    wider = Problem(
        hessian=widened(problem.hessian, width + count),
        gradient=np.append(problem.gradient, np.zeros(count)),
        equalities=widened(problem.equalities, len(problem.targets)),
        targets=problem.targets,
        ranges=type(problem.ranges)(vstack([widened(problem.ranges, len(problem.lower)), rows])),
        lower=np.append(problem.lower, np.full(2 * count, -np.inf)),
        upper=np.concatenate([problem.upper, np.zeros(count), most[1]]),
        x_lower=np.append(problem.x_lower, np.zeros(count)),
        x_upper=np.append(problem.x_upper, np.ones(count)),
    )
    return wider, np.append(choices.integers, width + np.arange(count))


def _squares(problem: Problem) -> csr_array:
    """Rows s with sᵀ·s = hessian, from the eigenvectors of each group of columns that the cost links."""
    upper, entries = problem.hessian.tocsr(), list[tuple[int, int, float]]()
    used = np.flatnonzero(upper.diagonal())
    if not len(used):
        return csr_array((0, upper.shape[0]))
    labels = connected_components(upper, directed=False)[1][used]
    order, count = np.argsort(labels, kind="stable"), 0
    for columns in np.split(used[order], np.flatnonzero(np.diff(labels[order])) + 1):
        own = (
            [[upper[a, b] for b in columns] for a in columns]
            if len(columns) < 3
            else upper[columns][:, columns].toarray()
        )
        values, vectors = np.linalg.eigh(own, UPLO="U")
        for value, vector in zip(values, vectors.T, strict=True):
            if value > 1e-12 * values.max():
                entries += [(count, column, x) for column, x in zip(columns, np.sqrt(value) * vector, strict=True)]
                count += 1
    rows, places, data = np.reshape(entries, (-1, 3)).T
    return csr_array(coo_array((data, (rows.astype(int), places.astype(int))), shape=(count, upper.shape[0])))


def _add_tangents(highs: Highs, squares: csr_array, points: list[Floats]) -> None:
    for point in points:
        useful = np.flatnonzero(np.abs(point) > 1e-6)
        rows = hstack([diags_array(-point) @ squares, identity(len(point))], format="csr")[useful]
        highs.add_rows(csr_array(rows), -(point[useful] ** 2) / 2, np.full(len(useful), np.inf))
