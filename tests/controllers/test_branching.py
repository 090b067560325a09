"""The plain search for on/off states, against enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse import csc_matrix

from cogenloop.controllers.optimisation import branching, mixed
from cogenloop.controllers.optimisation.highs import Search
from cogenloop.controllers.optimisation.problem import Problem
from cogenloop.controllers.optimisation.solvers import solve_piqp

COUNT, CONSTANT = 9, 500.0
ALL = np.arange(COUNT)


def knapsacks(seed, least=-np.inf):
    """Things to choose under two limits on their weights, and the cost of the best choice."""
    random = np.random.default_rng(seed)
    weights, costs = random.uniform(1, 9, (2, COUNT)), -random.uniform(1, 9, COUNT)
    most, choices = weights.sum(axis=1) / 2, np.array(list(product((0, 1), repeat=COUNT)))
    problem = Problem(
        hessian=csc_matrix((COUNT, COUNT)),
        gradient=costs,
        equalities=csc_matrix((0, COUNT)),
        targets=np.empty(0),
        ranges=csc_matrix(weights),
        lower=least * most,
        upper=most,
        x_lower=np.zeros(COUNT),
        x_upper=np.ones(COUNT),
    )
    return problem, CONSTANT + (choices[(choices @ weights.T <= most).all(axis=1)] @ costs).min()


def searched(problem, gap=1e-9):
    choices = mixed.Choices(ALL, np.zeros(COUNT), np.empty((2, 0), int), None, np.zeros((2, COUNT)))
    return mixed.search(problem, CONSTANT, choices, Search(gap, 200, quick=True), solve_piqp)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("nodes", [2, 200])
def test_it_finds_the_best_choice_or_hands_over_to_a_search_that_does(monkeypatch, seed, nodes):
    monkeypatch.setattr(branching, "_MOST_NODES", nodes)
    problem, best = knapsacks(seed)
    plain = mixed.interruptibly(lambda: branching.branch_and_bound(problem, CONSTANT, ALL, Search(1e-9, 200, True)))
    assert plain.cut_short == (nodes == 2)
    assert CONSTANT + problem.objective(searched(problem).x) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_the_gap_that_it_states_covers_the_optimum(seed):
    problem, best = knapsacks(seed)
    found = searched(problem, gap=0.01)
    assert found.gap <= 0.01 + 1e-12
    assert (CONSTANT + problem.objective(found.x)) * (1 - found.gap) <= best + 1e-9


def test_a_problem_that_only_fractions_satisfy_has_no_answer():
    assert searched(knapsacks(0, least=1 - 1e-6)[0]).failure == "infeasible"
