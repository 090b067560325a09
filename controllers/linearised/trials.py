"""How much harm a pass's answer does, and whether to move to it."""

import numpy as np

from cogenloop.controllers.linearised.lineariser import Lineariser, Trial
from cogenloop.domain.arrays import Floats

HARMLESS_K = 0.05
_MENDABLE_K, _HOPELESS_K = 3.0, 15.0


def total_k(lineariser: Lineariser, breach_k: Floats) -> float:
    """The sum of each block's worst breach."""
    return float(np.maximum.reduceat(breach_k, np.arange(0, len(breach_k), lineariser.bounds.block)).sum())


def is_mending(lineariser: Lineariser, trial: Trial) -> bool:
    """Whether it still breaks limits, but clearly less than the point."""
    return HARMLESS_K < total_k(lineariser, trial.breach_k) < 0.9 * total_k(lineariser, lineariser.breach_k)


def leap(lineariser: Lineariser, trial: Trial) -> bool:
    """Move to a first search's answer although it breaks limits, if that may have started or stopped a site.

    Flows then differ so much that only a linearisation around them can mend it. Shorter steps would forbid the switch.
    """
    if leaps := lineariser.searched and lineariser.can_switch_sites and trial.breach_k.max() < _HOPELESS_K:
        lineariser.accept(trial)
    return leaps


def judge(lineariser: Lineariser, trial: Trial, *, calm: bool) -> bool:
    """Move to the answer, unless it breaks far more than the point did: then stay, and trust less."""
    bearable_k = max(total_k(lineariser, lineariser.breach_k), _MENDABLE_K)
    if lineariser.linear or total_k(lineariser, trial.breach_k) <= bearable_k:
        if not trial.agrees and calm:
            lineariser.trust.calm(trial.point - lineariser.point)
        lineariser.accept(trial)
        return True
    worse_s = lineariser.preview.edges_s[1:][trial.breach_k > lineariser.breach_k]
    lineariser.trust.shrink(trial.point - lineariser.point, worse_s.max(initial=0))
    return False


def least_harmful(lineariser: Lineariser, trials: list[Trial]) -> Trial:
    """The one that the plant can execute and that breaks least; of those, the last."""
    if lineariser.linear:
        return next((trial for trial in reversed(trials) if not trial.solution.failure), trials[-1])
    # No later plan can mend what is executed first.
    executed_s = lineariser.preview.executed_s
    weights = np.where((lineariser.preview.edges_s[:-1] < executed_s) & np.isfinite(executed_s), 10.0, 1.0)

    def harm(trial: Trial) -> tuple[bool, float, bool]:
        breach_k = total_k(lineariser, trial.breach_k * weights[: len(trial.breach_k)])
        return not trial.exact, max(breach_k, HARMLESS_K), not trial.agrees

    least = min(map(harm, trials))
    return next(
        x
        for x in reversed(trials)
        if harm(x)[0] == least[0] and (harm(x) == least or harm(x)[1] <= 1.02 * least[1] > 2 * HARMLESS_K)
    )
