"""The many passes, and Ipopt's rounds, that make a plan from a rough guess."""

import numpy as np

from cogenloop.controllers.linearised.lineariser import Lineariser, Trial
from cogenloop.controllers.linearised.nonlinear import local_optimum
from cogenloop.controllers.linearised.retreat import retreat
from cogenloop.controllers.linearised.trials import is_mending, judge, leap, least_harmful
from cogenloop.controllers.linearised.variable_flow import middle_flows
from cogenloop.domain.arrays import Floats

_PASSES = 30
_SEARCHING = (0, 2, 5)
"""The passes that choose the on/off states anew."""
_CLOSING, _FREEZING = _PASSES - 6, _PASSES - 3
"""From these passes on, steps shorten whatever they gain, and the temperatures that set a COP stay."""
_ROUNDS_OF_IPOPT = 8
"""For a plan that no later one improves on."""
_WORTHWHILE, _WORTH_A_ROUND = 3e-5, 3e-3
_UNNOTICED_K = 0.09


def converge(lineariser: Lineariser, guess: Floats) -> Trial:
    """If no plan comes of the guess, start again: cautiously between sites, or from mid-range where flows are free."""
    lineariser.start(guess)
    best = _descend(lineariser, 0)
    unsound = not best.solution.failure and best.breach_k.max() > _UNNOTICED_K
    if unsound and len(lineariser.preview.network.scenario.sites) > 1 and retreat(lineariser, guess, best):
        best = _cheapest(lineariser, [best, _descend(lineariser, 0)])
    if best.solution.failure or all(decision.kind != "factor" for decision in lineariser.preview.decisions):
        return best
    best = _with_ipopt(lineariser, best)
    if not best.troubled and best.breach_k.max() <= _UNNOTICED_K:
        return best
    lineariser.start(middle_flows(lineariser.preview, guess, lineariser.given))
    other = _descend(lineariser, 0)
    return best if other.solution.failure else _cheapest(lineariser, [best, _with_ipopt(lineariser, other)])


def _with_ipopt(lineariser: Lineariser, best: Trial) -> Trial:
    """Ipopt takes the long steps, and passes then see to the limits that it had no rows for."""
    trials, replanned = [best], lineariser.preview.executed_s < lineariser.preview.length_s
    for _ in range(1 if replanned else _ROUNDS_OF_IPOPT):
        lineariser.start((last := trials[-1]).point, last)
        point = local_optimum(lineariser, last.solution.outcome.x)
        lineariser.start(lineariser.preview.feasible(point), last)
        lineariser.trust.tighten()
        trials.append(trial := _descend(lineariser, _PASSES // 2))
        if trial.solution.failure or abs(_merit(last) - _merit(trial)) < _WORTH_A_ROUND * abs(_merit(trial)):
            break
    return _cheapest(lineariser, trials)


def _descend(lineariser: Lineariser, first: int) -> Trial:
    """Go on while that gains something, with shorter steps where it does not. Then settle, until the COPs are exact."""
    trials, merit, least, settling = list[Trial](), np.inf, np.inf, False
    for number in range(first, _PASSES):
        commit = lineariser.linear or (number in _SEARCHING and not settling)
        trials.append(trial := lineariser.propose(commit=commit, freeze=settling or number >= _FREEZING))
        if trial.solution.failure:
            break
        before, merit = merit, _merit(trial)
        if trial.agrees:
            settling |= lineariser.linear or (number > 2 and least - merit < _WORTHWHILE * abs(merit))
            if settling and trial.exact:
                break
            least = min(least, merit)
        if not number and leap(lineariser, trial):
            continue
        gaining = is_mending(lineariser, trial) or (before - merit > _WORTHWHILE * abs(merit) and number < _CLOSING)
        if judge(lineariser, trial, calm=number > _SEARCHING[-1]) and not gaining:
            lineariser.trust.tighten()
    return least_harmful(lineariser, trials) if lineariser.linear else _cheapest(lineariser, trials)


def _merit(trial: Trial) -> float:
    return np.inf if trial.solution.failure else trial.solution.outcome.cost + trial.solution.outcome.penalty


def _cheapest(lineariser: Lineariser, trials: list[Trial]) -> Trial:
    sound = [trial for trial in trials if trial.exact and trial.breach_k.max() <= _UNNOTICED_K]
    if agreeing := [trial for trial in sound if trial.agrees or not lineariser.preview.window.rolling]:
        return min(agreeing, key=_merit)
    return least_harmful(lineariser, sorted(trials, key=_merit, reverse=True))
