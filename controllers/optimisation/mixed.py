"""The search for integers, by HiGHS.

HiGHS takes no quadratic cost beside integers. So the cost is written as a sum of squares ½·s², and each is replaced
by its tangents a·s − ½·a². They lie below it, so the bound holds; more are added at each answer until the gap closes.
"""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, hstack, identity, vstack
from scipy.sparse.csgraph import connected_components

from cogenloop.controllers.optimisation.problem import Answer, Problem
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import CogenloopError

_FIRST_TANGENTS = 9
_MOST_ROUNDS = 12
_OPTIONS = {"output_flag": False, "threads": 1, "mip_feasibility_tolerance": 1e-7, "mip_abs_gap": 1e-6}
# In a rolling window the last plan is a good start, and proving it takes less time than these would.
_QUICK = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
}


class Search(NamedTuple):
    """When to stop. A limit on nodes, unlike one on seconds, gives the same plan on every run."""

    gap: float
    node_limit: int
    quick: bool


class Choices(NamedTuple):
    """What is not convex, by a problem's columns."""

    integers: Ints
    exclusive: Ints
    hint: Floats | None
    """By integer: a likely value, or NaN."""
    usual_range: Floats


class Found(NamedTuple):
    x: Floats
    gap: float
    failure: str
    solve_s: float


def search(
    problem: Problem, constant: float, choices: Choices, limits: Search, solve: Callable[[Problem], Answer]
) -> Found:
    """`solve` takes the convex problems. The gap is a share of the cost, which is the objective plus the constant."""
    if problem.products:
        raise CogenloopError("no solver takes quadratic constraints together with on/off states or integer variables")
    began_s, width = perf_counter(), len(problem.gradient)
    problem, integers = _with_switches(problem, choices)
    squares = _squares(problem)
    highs = _model(problem, constant, integers, squares.shape[0], limits)
    if choices.hint is not None and (given := ~np.isnan(choices.hint)).any():
        highs.setSolution(int(given.sum()), choices.integers[given].astype(np.int32), choices.hint[given])
    if not squares.shape[0]:
        x, _, failure = _run(highs)
        return Found(
            x[:width], _gap(highs.getObjectiveValue(), highs.getInfo().mip_dual_bound), failure, _since(began_s)
        )

    if (relaxed := solve(problem)).failure:
        return Found(relaxed.x, np.nan, relaxed.failure, _since(began_s))
    usual = np.pad(choices.usual_range, ((0, 0), (0, len(relaxed.x) - choices.usual_range.shape[1])))
    middle, half = squares @ usual.mean(axis=0), abs(squares) @ (usual[1] - usual[0]) / 2
    points = [middle + share * half for share in np.linspace(-1, 1, _FIRST_TANGENTS)] + [squares @ relaxed.x]
    best, least, bound = relaxed.x, np.inf, -np.inf
    highs.setOptionValue("mip_rel_gap", limits.gap / 2)
    for _ in range(_MOST_ROUNDS):
        for point in points:
            _add_tangents(highs, squares, point)
        x, cut_short, failure = _run(highs)
        if failure:
            break
        x, bound = x[: len(best)], max(bound, highs.getInfo().mip_dual_bound)
        bounds = np.array([problem.x_lower, problem.x_upper])
        bounds[:, integers] = x[integers].round()
        exact = solve(replace(problem, x_lower=bounds[0], x_upper=bounds[1]))
        points = [squares @ x] + ([] if exact.failure else [squares @ exact.x])
        x = x if exact.failure else exact.x
        if (cost := problem.objective(x) + constant) < least:
            best, least = x, cost
        if cut_short or _gap(least, bound) <= 0.9 * limits.gap:
            break
    return Found(best[:width], _gap(least, bound), failure if np.isinf(least) else "", _since(began_s))


def _since(began_s: float) -> float:
    return perf_counter() - began_s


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
    rows, places, data = np.transpose(entries)
    return csr_array(coo_array((data, (rows.astype(int), places.astype(int))), shape=(count, upper.shape[0])))


def _model(problem: Problem, constant: float, integers: Ints, squares: int, limits: Search) -> Any:
    """With a column after the problem's for each square."""
    import highspy

    highs, width = highspy.Highs(), len(problem.gradient)
    options = (
        _OPTIONS | (_QUICK if limits.quick else {}) | {"mip_rel_gap": limits.gap, "mip_max_nodes": limits.node_limit}
    )
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if not limits.quick:
        highs.cbMipInterrupt.subscribe(lambda _: None)  # Back in Python, Ctrl-C takes effect.
    matrix = vstack([problem.equalities, problem.ranges], format="csc")
    is_integer = np.bincount(integers, minlength=width + squares).astype(np.int32)
    highs.passModel(
        *(width + squares, matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise), 1, constant),
        np.append(problem.gradient, np.ones(squares)),
        np.append(problem.x_lower, np.zeros(squares)),
        np.append(problem.x_upper, np.full(squares, np.inf)),
        *(np.append(problem.targets, problem.lower), np.append(problem.targets, problem.upper)),
        *(np.append(matrix.indptr, np.full(squares, matrix.nnz)).astype(np.int32), matrix.indices, matrix.data),
        is_integer,
    )
    return highs


def _add_tangents(highs: Any, squares: csr_array, point: Floats) -> None:
    useful = np.flatnonzero(np.abs(point) > 1e-6)
    rows = hstack([diags_array(-point) @ squares, identity(len(point))], format="csr")[useful]
    lower, upper = -(point[useful] ** 2) / 2, np.full(len(useful), np.inf)
    highs.addRows(
        len(useful), lower, upper, rows.nnz, rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
    )


def _run(highs: Any) -> tuple[Floats, bool, str]:
    """The best answer, whether the limit on nodes cut the search short, and why if there is no answer."""
    highs.run()
    status, solution = highs.getModelStatus().name, highs.getSolution()
    if status in ("kOptimal", "kSolutionLimit") and solution.value_valid:
        return np.array(solution.col_value), status != "kOptimal", ""
    known = {"kInfeasible": "infeasible", "kUnbounded": "unbounded", "kUnboundedOrInfeasible": "unbounded"}
    known["kSolutionLimit"] = "the search found nothing within controller.node_limit"
    return np.empty(0), True, known.get(status, f"HiGHS stopped with {status.removeprefix('k')}")
