"""Sequential convex programming with a trust region and a penalty (Nocedal and Wright, chapter 18).

The merit of a plan is its true cost plus a price on every limit that it breaks, both taken from the simulation.
A step solves the dispatch with the simulation linearised, and is kept only if the merit really falls.
"""

import logging
import math
from dataclasses import replace
from typing import Protocol, TypeVar

from cogenloop.controllers.linearised.tuning import TUNING, Budget

_LOG = logging.getLogger("cogenloop")


class HasMerit(Protocol):
    @property
    def merit(self) -> float:
        """Infinite where there is no plan."""
        ...

    @property
    def cost(self) -> float:
        """The merit without the price of limits."""
        ...


P = TypeVar("P", bound=HasMerit)


class Problem(Protocol[P]):
    """Steps give a plan with the merit that the linearisation predicts, and `evaluate` gives it its true one."""

    scale: float
    """The size of the cost."""
    is_convex: bool
    """Whether a plan that is as good as predicted is the optimum."""

    def jump(self, start: P) -> P:
        """A step in which units and sites may start and stop."""
        ...

    def hold(self, start: P) -> P:
        """The start itself, or a safer plan near it, with units dispatched to suit it."""
        ...

    def step(self, current: P, radius_k: float) -> P:
        """With the on/off states as they are."""
        ...

    def correct(self, current: P, refused: P, radius_k: float) -> P:
        """The second-order correction: a step again, with the linearisation shifted to be right at the refused one."""
        ...

    def evaluate(self, step: P) -> P: ...


def optimise(problem: Problem[P], start: P, budget: Budget) -> P:
    """Jump and descend. If that ends far above the cost foreseen, fall back on descending from the start."""
    tolerance, best = budget.tolerance * problem.scale, start
    for _ in range(budget.jumps):
        jump = problem.jump(best)
        if jump.merit > best.merit - tolerance and math.isfinite(best.merit):
            break
        landed = descend(problem, _evaluated(problem, "jump", jump), jump.merit, budget)
        if math.isinf(best.merit) and not landed.merit - jump.cost <= TUNING.disappointment * tolerance:
            held = _evaluated(problem, "hold", problem.hold(start))
            best = descend(problem, held, -math.inf, replace(budget, converges=True))
        if not landed.merit < best.merit:
            break
        best = landed
        if problem.is_convex:
            break
    return best if math.isfinite(best.merit) else jump


def descend(problem: Problem[P], current: P, predicted_merit: float, budget: Budget) -> P:
    """Build, solve, check and update, until no step promises a gain. The merit never rises."""
    radius_k, tolerance, tried_merit = TUNING.radius_k, budget.tolerance * problem.scale, math.inf
    for number in range(max(budget.passes, TUNING.mending_passes) if math.isfinite(current.merit) else 0):
        is_sound = _penalty(current) <= TUNING.disappointment * tolerance
        may_stop = problem.is_convex or (is_sound and not budget.converges)
        if (number >= budget.passes and is_sound) or (may_stop and abs(current.merit - predicted_merit) <= tolerance):
            break
        step = problem.step(current, radius_k)
        if (predicted_gain := current.merit - step.merit) <= tolerance:
            break
        if number >= budget.passes and _penalty(current) - _penalty(step) <= tolerance:
            break
        trial = _evaluated(problem, f"step within {radius_k:.2f} K", step)
        if radius_k < TUNING.creeping_radius_k and current.merit < trial.merit < math.inf:
            corrected = problem.correct(current, trial, radius_k)
            if corrected.merit < current.merit - tolerance:
                step, trial = corrected, _evaluated(problem, "correction", corrected)
        ratio = (current.merit - trial.merit) / predicted_gain
        if ratio > 0:
            current, predicted_merit = trial, step.merit
        if ratio < TUNING.poor_ratio and not problem.is_convex:
            # To where a parabola through the predicted and the real merit is least.
            radius_k *= min(max(0.5 / (1 - ratio), TUNING.shrinking[0]), TUNING.shrinking[1])
        elif ratio > TUNING.good_ratio:
            radius_k = min(2 * radius_k, TUNING.most_radius_k)
        # A convex problem has no radius to shrink, so the same answer would come again and again.
        if radius_k < TUNING.least_radius_k or (problem.is_convex and abs(trial.merit - tried_merit) <= tolerance):
            break
        tried_merit = trial.merit
    return current


def _penalty(plan: HasMerit) -> float:
    return plan.merit - plan.cost


def _evaluated(problem: Problem[P], kind: str, step: P) -> P:
    trial = problem.evaluate(step) if math.isfinite(step.merit) else step
    _LOG.debug("%s: merit %.2f, predicted %.2f", kind, trial.merit, step.merit)
    return trial
