"""The bridge to HiGHS, for linear problems with integers."""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from cogenloop.controllers.optimisation.problem import Problem
from cogenloop.controllers.optimisation.waiting import cancellation, interruptibly
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import RunError

_OPTIONS = {"output_flag": False, "threads": 1, "mip_feasibility_tolerance": 1e-7, "mip_abs_gap": 1e-6}
_DEVEX = 1
# From a good start, proving it takes less time than these would.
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
_FAILURES = {
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kSolutionLimit": "the search found nothing within controller.node_limit",
    "kInterrupt": "the search stalled before it found anything",
    "kTimeLimit": "the search stalled before it found anything",
}
# HiGHS reports back after each step of a search, such as a node or a round of cuts, so their number bounds its work.
_STEPS_AT_ROOT, _STEPS_PER_NODE = 1000, 10
# A step that is stuck in one linear program never reports back, and only the clock ends it.
_SECONDS_AT_ROOT, _SECONDS_PER_NODE = 60.0, 0.25
_STALLS = {
    "kInterrupt": "at the bound on its work",
    "kTimeLimit": "at the bound on its time, so another run may give another plan",
}


class Search(NamedTuple):
    """When to stop. A limit on nodes, unlike one on seconds, gives the same plan on every run."""

    gap: float
    node_limit: int
    quick: bool
    """Whether to go without the solver's own heuristics."""
    on_stall: Callable[[str], None] = lambda _: None
    """Is given a note for the user when a search is ended for taking too long."""
    doubtful: bool = False
    """Whether the problem may well have no answer, and the caller has another to try then."""


class Reached(NamedTuple):
    """The best answer of one search, unless `failure` says why there is none."""

    x: Floats
    cost: float
    bound: float
    cut_short: bool
    failure: str


class Highs:
    """A problem without its quadratic cost, which may gain rows between searches."""

    def __init__(self, problem: Problem, constant: float, integers: Ints, limits: Search) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        stops = {"mip_rel_gap": limits.gap, "mip_max_nodes": limits.node_limit}
        stops["time_limit"] = _SECONDS_AT_ROOT + _SECONDS_PER_NODE * limits.node_limit
        self._most_steps, self._on_stall = _STEPS_AT_ROOT + _STEPS_PER_NODE * limits.node_limit, limits.on_stall
        for name, value in (_OPTIONS | (_QUICK if limits.quick else {}) | stops).items():
            self._highs.setOptionValue(name, value)
        self.width, matrix = len(problem.gradient), vstack([problem.equalities, problem.ranges], format="csc")
        self._highs.passModel(
            *(self.width, matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise), 1, constant),
            *(problem.gradient, problem.x_lower, problem.x_upper),
            *(np.append(problem.targets, problem.lower), np.append(problem.targets, problem.upper)),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            np.bincount(integers, minlength=self.width).astype(np.int32),
        )

    def add_costs(self, count: int) -> None:
        """So many columns from zero up, each of which is a part of the cost."""
        self._highs.addVars(count, np.zeros(count), np.full(count, np.inf))
        self._highs.changeColsCost(count, np.arange(self.width, self.width + count, dtype=np.int32), np.ones(count))
        self.width += count

    def add_rows(self, rows: csr_array, lower: Floats, upper: Floats) -> None:
        pattern = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(len(lower), lower, upper, rows.nnz, *pattern, rows.data)

    def fix(self, columns: Ints, values: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)

    def suggest(self, columns: Ints, values: Floats) -> None:
        """Where a value is NaN, the solver finds one."""
        if (given := ~np.isnan(values)).any():
            self._highs.setSolution(int(given.sum()), columns[given].astype(np.int32), values[given])

    def run(self) -> Reached:
        failed = interruptibly(self._search) == "kError"
        status, solution, info = self._highs.getModelStatus().name, self._highs.getSolution(), self._highs.getInfo()
        if status == "kMemoryLimit" or (failed and status == "kNotset"):
            cause = "ran out of memory" if status == "kMemoryLimit" else "refused to start"
            raise RunError(f"the solver HiGHS {cause}, which says nothing about whether there is a plan")
        if status in _STALLS:
            ended = f"a search for on/off states stalled, and ended with the best that it had {_STALLS[status]}"
            self._on_stall(f"{ended}; a higher controller.node_limit allows more")
        if status in ("kOptimal", "kSolutionLimit", *_STALLS) and solution.value_valid:
            x = np.array(solution.col_value)
            return Reached(x, info.objective_function_value, info.mip_dual_bound, status != "kOptimal", "")
        failure = _FAILURES.get(status, f"HiGHS stopped with {status.removeprefix('k')}")
        return Reached(np.empty(0), np.inf, -np.inf, True, failure)

    def relaxed(self, columns: Ints, lower: Floats, upper: Floats, cutoff: float) -> Reached | None:
        """For a problem without integers: the optimum within new bounds, from the last basis. None above the cutoff.

        Like `_search`, it must be called in a thread of its own, which ends with `release`.
        """
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        self._highs.setOptionValue("objective_bound", cutoff)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)  # The default's weights start slowly.
        self._highs.setOptionValue("simplex_iteration_limit", self.width + self._highs.getNumRow())
        self._highs.run()
        status, cost = self._highs.getModelStatus().name, self._highs.getObjectiveValue()
        if status in ("kInfeasible", "kObjectiveBound") or (status == "kOptimal" and cost >= cutoff):
            return None
        x = np.array(self._highs.getSolution().col_value)
        return Reached(x, cost, cost, False, "" if status == "kOptimal" else status)

    def release(self) -> None:
        self._highs.resetGlobalScheduler(False)  # Left to the thread's end, this can deadlock on Windows.

    def _search(self) -> str:
        """HiGHS keeps one pool of workers for each thread that calls it, and refuses a model that wants another size.

        So this runs in a thread of its own, where it meets none of the user's models.
        """
        steps, cancelling = count(), cancellation()

        def look(event: Any) -> None:
            event.interrupt(next(steps) >= self._most_steps or cancelling.is_set())

        self._highs.cbMipInterrupt.subscribe(look)
        try:
            status: str = self._highs.run().name
        finally:
            self._highs.cbMipInterrupt.clear()
            self.release()
        if cancelling.is_set():
            raise KeyboardInterrupt
        return status
