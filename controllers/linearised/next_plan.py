"""The few passes that carry a rolling plan on to the next window."""

from cogenloop.controllers.linearised.lineariser import Lineariser, Trial
from cogenloop.controllers.linearised.retreat import retreat
from cogenloop.controllers.linearised.trials import HARMLESS_K, is_mending, judge, leap, least_harmful, total_k
from cogenloop.domain.arrays import Floats

_PASSES = 5
_ALARMING_K = 0.4


def follow(lineariser: Lineariser, guess: Floats) -> Trial:
    """The last plan is nearly right, so one pass is usually enough. If it leads nowhere, start from a cautious one."""
    lineariser.start(guess)
    preview = lineariser.preview
    # What the guess breaks at once is inherited, wherever the search starts.
    inherited_k = lineariser.breach_k * (preview.edges_s[1:] <= preview.steps.network_s / 2)
    trials = _passes(lineariser)
    best = least_harmful(lineariser, trials)
    if lineariser.linear or best.solution.failure or (best.breach_k - inherited_k).max() <= _ALARMING_K:
        return best
    retreated = retreat(lineariser, guess, best, inherited_k)
    return least_harmful(lineariser, trials + _passes(lineariser)) if retreated else best


def _passes(lineariser: Lineariser) -> list[Trial]:
    trials, commit, freeze = [], False, True
    for number in range(_PASSES):
        trials.append(trial := lineariser.propose(commit=commit, freeze=freeze or number == _PASSES - 1))
        harmless = total_k(lineariser, trial.breach_k) <= HARMLESS_K
        # A limit may be broken only for want of reach, or for states that were chosen with other rows.
        mending = not lineariser.linear and (is_mending(lineariser, trial) if number else not harmless)
        # States that were kept may no longer suit.
        outdated = not lineariser.searched and (bool(trial.solution.failure) or trial.troubled)
        if outdated and lineariser.compiled.model.switching:
            commit = True
            continue
        enough = trial.agrees or (harmless and not lineariser.linear)
        if trial.solution.failure or (enough and trial.exact and not mending):
            break
        if not number and leap(lineariser, trial):
            continue
        taken, troubled = judge(lineariser, trial, calm=True), trial.troubled
        commit, freeze = troubled and not commit, not (troubled and taken and mending)
        if taken and not mending:
            lineariser.trust.tighten()
    return trials
