"""When to take an answer of the linearised program, when to try again, and from where."""

from collections.abc import Callable

import numpy as np

from cogenloop.controllers.linearised.lineariser import Lineariser, Trial
from cogenloop.domain.arrays import Floats

_PASSES_FROM_A_PLAN, _PASSES_FROM_NOTHING = 5, 30
_WORTHWHILE = 3e-5
_HARMLESS_K, _MENDABLE_K = 0.05, 3.0


def follow(lineariser: Lineariser, guess: Floats, afresh: Callable[[], Floats]) -> Trial:
    """The last plan is nearly right, so one pass is usually enough. If it leads nowhere, start from the present."""
    trials = _from(lineariser, guess)
    best = _best(lineariser, trials)
    if lineariser.linear or best.solution.failure or _breach_k(lineariser, best.breach_k) <= _HARMLESS_K:
        return best
    return _best(lineariser, trials + _from(lineariser, afresh()))


def _from(lineariser: Lineariser, point: Floats) -> list[Trial]:
    lineariser.start(point)
    trials, commit, freeze = [], False, True
    for number in range(_PASSES_FROM_A_PLAN):
        before_k = _breach_k(lineariser, lineariser.breach_k)
        trials.append(trial := lineariser.propose(commit=commit, freeze=freeze or number == _PASSES_FROM_A_PLAN - 1))
        breach_k = _breach_k(lineariser, trial.breach_k)
        # A limit may be broken only for want of reach, or for states that were chosen with other rows.
        mending = not lineariser.linear and breach_k > _HARMLESS_K and (number == 0 or breach_k < 0.9 * before_k)
        # States that were kept may not suit the window's new end.
        outdated = not lineariser.searched and (bool(trial.solution.failure) or trial.troubled)
        if outdated and lineariser.compiled.model.switching:
            commit = True
            continue
        enough = trial.agrees or (number > 0 and breach_k <= _HARMLESS_K and not lineariser.linear)
        if trial.solution.failure or (enough and trial.exact and not mending):
            break
        taken, troubled = _judge(lineariser, trial), trial.troubled
        commit, freeze = troubled and not commit, not (troubled and taken and mending)
        if taken and not mending:
            lineariser.trust.tighten()
    return trials


def converge(lineariser: Lineariser, guess: Floats) -> Trial:
    """From a rough guess: go on while that gains something, with shorter steps where it does not."""
    lineariser.preview.near_s = np.inf
    lineariser.start(guess)
    trials, merit, settling = list[Trial](), np.inf, False
    for number in range(_PASSES_FROM_NOTHING):
        commit = lineariser.linear or (number in (0, 2, 5) and not settling)
        trials.append(trial := lineariser.propose(commit=commit, freeze=settling or number >= _PASSES_FROM_NOTHING - 3))
        if trial.solution.failure:
            break
        before, merit = merit, trial.solution.outcome.cost + trial.solution.outcome.penalty
        stalled = not before - merit > _WORTHWHILE * abs(merit)
        if trial.agrees and (lineariser.linear or (stalled and number > 2)):
            if trial.exact:
                break
            settling = True
        mending = _HARMLESS_K < _breach_k(lineariser, trial.breach_k) < 0.9 * _breach_k(lineariser, lineariser.breach_k)
        if _judge(lineariser, trial) and stalled and not mending:
            lineariser.trust.tighten()
    return _best(lineariser, trials)


def _breach_k(lineariser: Lineariser, by_step: Floats) -> float:
    """The sum of each block's worst, through the near future."""
    near = by_step[: max(int(lineariser.preview.edges_s.searchsorted(lineariser.preview.near_s)), 1)]
    return float(np.maximum.reduceat(near, np.arange(0, len(near), lineariser.bounds.block)).sum())


def _judge(lineariser: Lineariser, trial: Trial) -> bool:
    """Move to the answer, unless it breaks far more than the point did: then stay, and trust less."""
    if lineariser.linear or _breach_k(lineariser, trial.breach_k) <= max(
        _breach_k(lineariser, lineariser.breach_k), _MENDABLE_K
    ):
        lineariser.accept(trial)
        return True
    edges_s = lineariser.preview.edges_s[1:]
    worse = (trial.breach_k > lineariser.breach_k) & (edges_s <= lineariser.preview.near_s)
    lineariser.trust.shrink(trial.point - lineariser.point, edges_s[worse].max(initial=0))
    return False


def _best(lineariser: Lineariser, trials: list[Trial]) -> Trial:
    """The one that the plant can execute and that breaks least; of those, the last."""
    if lineariser.linear:
        return next((trial for trial in reversed(trials) if not trial.solution.failure), trials[-1])

    def harm(trial: Trial) -> tuple[bool, float, bool]:
        return not trial.exact, max(_breach_k(lineariser, trial.breach_k), _HARMLESS_K), not trial.agrees

    least = min(map(harm, trials))
    return next(
        x
        for x in reversed(trials)
        if harm(x)[0] == least[0] and (harm(x) == least or harm(x)[1] <= 1.02 * least[1] > 2 * _HARMLESS_K)
    )
