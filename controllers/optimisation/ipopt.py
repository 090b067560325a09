"""The bridge to Ipopt: exact sparse derivatives of a problem with quadratic rows.

Pyomo's own interface to cyipopt needs the ASL library, which no wheel brings.
"""

from collections.abc import Mapping
from time import perf_counter

import numpy as np
from scipy.sparse import vstack

from cogenloop.controllers.optimisation.problem import Answer, Problem
from cogenloop.controllers.optimisation.program import Products
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import Fault, InputError

_OPTIONS = {
    "option_file_name": "",  # Or an ipopt.opt in the working folder would change the answers.
    "print_level": 0,
    "sb": "yes",
    "max_iter": 500,
    "mu_strategy": "adaptive",
    "nlp_scaling_method": "none",
    "bound_relax_factor": 0.0,
}
_QUADRATIC = {"hessian_constant": "yes", "jac_c_constant": "yes", "jac_d_constant": "yes"}
# A start is a feasible plan already, so it must not be pushed far from its bounds.
_WARM = {"bound_push": 1e-4, "bound_frac": 1e-4, "slack_bound_push": 1e-4, "slack_bound_frac": 1e-4, "tol": 1e-6}
_FAILURES = {0: "", 1: "", 2: "infeasible", 4: "unbounded"}
"""By status. An answer that is only "acceptable" passes here, since its rows and its gap are checked later."""


class _Pattern:
    """Entries of a sparse matrix, some at the same place, and how to sum them into distinct ones."""

    def __init__(self, rows: Ints, columns: Ints) -> None:
        places, self._slots = np.unique(np.stack([rows, columns]), axis=1, return_inverse=True)
        self.places = places[0], places[1]

    def gather(self, *entries: Floats) -> Floats:
        return np.bincount(self._slots.ravel(), np.concatenate(entries), len(self.places[0])).astype(float)


class Callbacks:
    """The functions that cyipopt calls, by the names it expects."""

    def __init__(self, problem: Problem) -> None:
        none = np.empty(0, dtype=np.int64)
        self._terms = terms = problem.products or Products(none, none, none, np.empty(0))
        self._gradient = problem.gradient
        self._triangle = problem.hessian.tocoo()
        self._hessian = (problem.hessian + problem.hessian.T).tocsr()
        self._hessian.setdiag(problem.hessian.diagonal())
        self._matrix = vstack([problem.equalities, problem.ranges], format="coo")
        self._jacobian = _Pattern(
            np.concatenate([self._matrix.row, terms.rows, terms.rows]),
            np.concatenate([self._matrix.col, terms.first, terms.second]),
        )
        self._lower_triangle = _Pattern(
            np.append(self._triangle.col, np.maximum(terms.first, terms.second)),
            np.append(self._triangle.row, np.minimum(terms.first, terms.second)),
        )
        self._curvatures = terms.coefficients * np.where(terms.first == terms.second, 2.0, 1.0)

    def objective(self, x: Floats) -> float:
        return float(x @ (self._hessian @ x / 2 + self._gradient))

    def gradient(self, x: Floats) -> Floats:
        return np.asarray(self._hessian @ x + self._gradient)

    def constraints(self, x: Floats) -> Floats:
        return np.asarray(self._matrix @ x + self._terms.evaluate(x, self._matrix.shape[0]))

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._jacobian.places

    def jacobian(self, x: Floats) -> Floats:
        _, first, second, coefficients = self._terms
        return self._jacobian.gather(self._matrix.data, coefficients * x[second], coefficients * x[first])

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._lower_triangle.places

    def hessian(self, x: Floats, duals: Floats, weight: float) -> Floats:
        return self._lower_triangle.gather(weight * self._triangle.data, duals[self._terms.rows] * self._curvatures)


def solve(problem: Problem) -> Answer:
    return run(problem, Callbacks(problem), _QUADRATIC if problem.products is None else {})


def run(problem: Problem, callbacks: object, options: Mapping[str, object]) -> Answer:
    """The problem gives the sizes, the bounds and any start; the callbacks give the functions."""
    try:
        import cyipopt
    except ImportError:
        cause = "Ipopt is not installed; on this platform, install it with `conda install -c conda-forge cyipopt`"
        raise InputError(Fault(cause, place="controller")) from None

    nlp = cyipopt.Problem(
        n=len(problem.gradient),
        m=len(problem.targets) + len(problem.lower),
        problem_obj=callbacks,
        lb=problem.x_lower,
        ub=problem.x_upper,
        cl=np.append(problem.targets, problem.lower),
        cu=np.append(problem.targets, problem.upper),
    )
    for name, value in {**_OPTIONS, **({} if problem.start is None else _WARM), **options}.items():
        nlp.add_option(name, value)
    began_s = perf_counter()
    x, info = nlp.solve(np.zeros(len(problem.gradient)) if problem.start is None else problem.start)
    failure = _FAILURES.get(info["status"], f"Ipopt stopped: {info['status_msg'].decode().rstrip('.')}")
    return Answer(x, info["mult_g"], failure, perf_counter() - began_s)
