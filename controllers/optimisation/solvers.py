"""One small interface to PIQP, Clarabel and Ipopt."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
from scipy.sparse import identity, vstack

from cogenloop.controllers.optimisation import ipopt
from cogenloop.controllers.optimisation.problem import Answer, Problem

# By Clarabel's status. An "almost" passes here, since the answer's rows and its gap are checked later.
_FAILURES = {"Solved": "", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
# With its usual long steps, Clarabel can go round in circles on a quadratic cost.
_STEP_FRACTIONS = (0.99, 0.8)


def try_piqp(problem: Problem) -> Answer:
    """A failure proves nothing."""
    import piqp

    began_s = perf_counter()
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-7
    solver.settings.eps_rel = 1e-10
    solver.settings.max_iter, solver.settings.preconditioner_iter = 100, 3
    solver.setup(
        *(problem.hessian, problem.gradient),
        *(problem.equalities, problem.targets),
        *(problem.ranges, problem.lower, problem.upper),
        *(problem.x_lower, problem.x_upper),
    )
    failure, result = "" if solver.solve() == piqp.PIQP_SOLVED else "PIQP found no answer", solver.result
    duals = np.concatenate([result.y, result.z_u - result.z_l])
    return Answer(np.array(result.x), duals, failure, perf_counter() - began_s)


def solve_piqp(problem: Problem) -> Answer:
    """PIQP is the quicker, but Clarabel is surer, and it can prove that there is no solution."""
    if not (first := try_piqp(problem)).failure:
        return first
    second = solve_clarabel(problem)
    return second._replace(solve_s=first.solve_s + second.solve_s)


def solve_clarabel(problem: Problem) -> Answer:
    import clarabel

    rows = vstack([problem.ranges, identity(len(problem.gradient))], format="csr")
    lower, upper = np.append(problem.lower, problem.x_lower), np.append(problem.upper, problem.x_upper)
    capped, floored = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower))
    matrix = vstack([problem.equalities, rows[capped], -rows[floored]], format="csc")
    bounds = np.concatenate([problem.targets, upper[capped], -lower[floored]])
    equal = len(problem.targets)
    cones = [clarabel.ZeroConeT(equal), clarabel.NonnegativeConeT(len(bounds) - equal)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_rel = settings.tol_feas = 1e-10

    began_s = perf_counter()
    for fraction in _STEP_FRACTIONS:
        settings.max_step_fraction = fraction
        solution = clarabel.DefaultSolver(problem.hessian, problem.gradient, matrix, bounds, cones, settings).solve()
        if (status := str(solution.status)).removeprefix("Almost") in _FAILURES:
            break
    solve_s = perf_counter() - began_s

    of_equalities, of_capped, of_floored = np.split(np.array(solution.z), [equal, equal + len(capped)])
    of_ranges = np.bincount(capped, of_capped, len(upper)) - np.bincount(floored, of_floored, len(upper))
    failure = _FAILURES.get(status.removeprefix("Almost"), f"Clarabel stopped with {status}")
    return Answer(np.array(solution.x), np.append(of_equalities, of_ranges[: len(problem.lower)]), failure, solve_s)


def failure_text(failure: str) -> str:
    """Only a solver's verdict means that there is no plan. Its other failures say nothing about the system."""
    return f"no plan ({failure})" if failure in _FAILURES.values() else f"the solver failed ({failure})"


SOLVERS: dict[str, Callable[[Problem], Answer]] = {
    "piqp": solve_piqp,
    "clarabel": solve_clarabel,
    "ipopt": ipopt.solve,
}
