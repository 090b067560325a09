"""Plain branch and bound, for the few binaries of a rolling window.

HiGHS spends most of such a search on cuts at the root, and has no option against that. Branching on its linear
programs alone, each started from the last one's basis, mostly closes the same gap in half the time.
"""

import math

import numpy as np

from cogenloop.controllers.optimisation.highs import Highs, Reached, Search
from cogenloop.controllers.optimisation.problem import Problem
from cogenloop.controllers.optimisation.waiting import cancellation
from cogenloop.domain.arrays import Ints

MOST_INTEGERS = 80
_MOST_NODES = 80
"""Beyond either, cuts pay, and the search is left to HiGHS."""
_WHOLE = 1e-7


def branch_and_bound(problem: Problem, constant: float, integers: Ints, limits: Search) -> Reached:
    """Depth first, on the integer that is furthest from whole. If it is `cut_short`, its answer may be empty."""
    highs, cancelling = Highs(problem, constant, integers[:0], limits), cancellation()
    best, cutoff = Reached(np.empty(0), math.inf, -math.inf, True, ""), math.inf
    waiting = [(-math.inf, problem.x_lower[integers], problem.x_upper[integers])]
    try:
        for solved in range(min(_MOST_NODES, limits.node_limit)):
            _, lower, upper = waiting.pop()
            node = highs.relaxed(integers, lower, upper, cutoff)
            if cancelling.is_set() or (node and node.failure):
                break
            if node and (fractions := np.abs(node.x[integers] - node.x[integers].round())).max() < _WHOLE:
                best, cutoff = node, node.cost - limits.gap * abs(node.cost)
                waiting = [other for other in waiting if other[0] < cutoff]
            elif node:
                number = fractions.argmax()
                value, raised, lowered = node.x[integers[number]], lower.copy(), upper.copy()
                raised[number], lowered[number] = math.ceil(value), math.floor(value)
                sides = [(node.cost, lower, lowered), (node.cost, raised, upper)]
                waiting += sides if value % 1 > 0.5 else sides[::-1]  # The nearer one is taken first.
            if not waiting:
                return best._replace(bound=cutoff) if solved else best
    finally:
        highs.release()
    return best._replace(cut_short=True)
