"""When to take an answer of the linearised program, when to try again, and from where."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from cogenloop.controllers.linearised.lineariser import Lineariser, Trial
from cogenloop.controllers.linearised.nonlinear import local_optimum
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.linearised.variable_flow import middle_flows
from cogenloop.domain.arrays import Floats

_PASSES_FROM_A_PLAN, _PASSES_FROM_NOTHING = 5, 30
_LAST_COMMIT = 5
_ROUNDS_OF_IPOPT = 8
"""For a plan that no later one improves on."""
_WORTHWHILE, _WORTH_A_ROUND = 3e-5, 3e-3
_HARMLESS_K, _UNNOTICED_K, _HALF_MARGIN_K, _MENDABLE_K, _HOPELESS_K = 0.05, 0.09, 0.4, 3.0, 15.0


def follow(lineariser: Lineariser, guess: Floats) -> Trial:
    """The last plan is nearly right, so one pass is usually enough. If it leads nowhere, start from a cautious one."""
    lineariser.start(guess)
    preview = lineariser.preview
    # What the guess breaks at once is inherited, wherever the search starts.
    inherited_k = lineariser.breach_k * (preview.edges_s[1:] <= preview.steps.network_s / 2)
    trials = _from(lineariser)
    best = _best(lineariser, trials)
    if lineariser.linear or best.solution.failure or (best.breach_k - inherited_k).max() <= _HALF_MARGIN_K:
        return best
    retreated = _retreat(lineariser, guess, best, inherited_k)
    return _best(lineariser, trials + _from(lineariser)) if retreated else best


def _retreat(lineariser: Lineariser, guess: Floats, best: Trial, inherited_k: Floats | float = 0.0) -> bool:
    """Start again, with short steps, from the first safe point or else the safest. False if none beats the answer."""
    preview, bounds = lineariser.preview, lineariser.bounds
    least_k, start = 0.9 * _breach_k(lineariser, best.breach_k), None
    for point in chain([guess], _cautious(preview, best.point)):
        breach_k = bounds.breach_k(bounds.excess(preview.simulate(point).values))
        if (sum_k := _breach_k(lineariser, breach_k)) < least_k:
            least_k, start = 0.9 * sum_k, point
            if (breach_k - inherited_k).max() <= _HARMLESS_K:
                break
    if start is not None:
        lineariser.start(start)
        lineariser.trust.calm(2 * lineariser.trust.per_k)
    return start is not None


def _cautious(preview: Preview, point: Floats) -> Iterator[Floats]:
    """What an operator might do, the least drastic first: run hotter, run the other sites lower and evenly, or hold."""
    kinds, soon = (
        np.array([decision.kind for decision in preview.decisions]),
        preview.grid.edges[:-1] < preview.arrived_s,
    )
    heats = (kinds == "heat") & bool(preview.network.scenario.sites)
    for share in (1.0, 0.85, 0.7, 0.5, 0.0) if heats.any() else (1.0,):
        for warmer_k in (0.0, 3.0, 10.0) if "supply" in kinds else ():
            changed = point.copy()
            changed[np.ix_(soon, kinds == "supply")] += warmer_k
            changed[np.ix_(soon, heats)] = np.minimum(point[soon], share * point[soon].max(axis=0))[:, heats]
            if share < 1 or warmer_k:
                yield preview.feasible(changed)
    yield preview.feasible(np.where(soon[:, None], preview.guess(None), point))


def _from(lineariser: Lineariser) -> list[Trial]:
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
        enough = trial.agrees or (breach_k <= _HARMLESS_K and not lineariser.linear)
        if trial.solution.failure or (enough and trial.exact and not mending):
            break
        if not number and _leap(lineariser, trial):
            continue
        taken, troubled = _judge(lineariser, trial, calm=True), trial.troubled
        commit, freeze = troubled and not commit, not (troubled and taken and mending)
        if taken and not mending:
            lineariser.trust.tighten()
    return trials


def converge(lineariser: Lineariser, guess: Floats) -> Trial:
    """From a rough guess. Where flows are decisions and no plan comes of it, again from mid-range flows."""
    lineariser.start(guess)
    best = _descend(lineariser, 0)
    unsound = not best.solution.failure and best.breach_k.max() > _UNNOTICED_K
    if unsound and len(lineariser.preview.network.scenario.sites) > 1 and _retreat(lineariser, guess, best):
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
        trials.append(trial := _descend(lineariser, _PASSES_FROM_NOTHING // 2))
        if trial.solution.failure or abs(_merit(last) - _merit(trial)) < _WORTH_A_ROUND * abs(_merit(trial)):
            break
    return _cheapest(lineariser, trials)


def _descend(lineariser: Lineariser, first: int) -> Trial:
    """Go on while that gains something, with shorter steps where it does not."""
    trials, merit, settling, least = list[Trial](), np.inf, False, np.inf
    for number in range(first, _PASSES_FROM_NOTHING):
        closing = number >= _PASSES_FROM_NOTHING - 6
        commit = lineariser.linear or (number in (0, 2, _LAST_COMMIT) and not settling)
        trials.append(trial := lineariser.propose(commit=commit, freeze=settling or number >= _PASSES_FROM_NOTHING - 3))
        if trial.solution.failure:
            break
        before, merit = merit, _merit(trial)
        stalled = not before - merit > _WORTHWHILE * abs(merit)
        if trial.agrees and (
            lineariser.linear or (least - merit < _WORTHWHILE * abs(merit) and number > 2) or settling
        ):
            if trial.exact:
                break
            settling = True
        least = min(least, merit) if trial.agrees else least
        mending = _HARMLESS_K < _breach_k(lineariser, trial.breach_k) < 0.9 * _breach_k(lineariser, lineariser.breach_k)
        if not number and _leap(lineariser, trial):
            continue
        if _judge(lineariser, trial, calm=number > _LAST_COMMIT) and (stalled or closing) and not mending:
            lineariser.trust.tighten()
    return _best(lineariser, trials) if lineariser.linear else _cheapest(lineariser, trials)


def _merit(trial: Trial) -> float:
    return np.inf if trial.solution.failure else trial.solution.outcome.cost + trial.solution.outcome.penalty


def _cheapest(lineariser: Lineariser, trials: list[Trial]) -> Trial:
    sound = [trial for trial in trials if trial.exact and trial.breach_k.max() <= _UNNOTICED_K]
    agreeing = [trial for trial in sound if trial.agrees or not lineariser.preview.window.rolling]
    return min(agreeing, key=_merit) if agreeing else _best(lineariser, sorted(trials, key=_merit, reverse=True))


def _breach_k(lineariser: Lineariser, by_step: Floats) -> float:
    """The sum of each block's worst."""
    return float(np.maximum.reduceat(by_step, np.arange(0, len(by_step), lineariser.bounds.block)).sum())


def _leap(lineariser: Lineariser, trial: Trial) -> bool:
    """Move to a first search's answer although it breaks limits, if that may have started or stopped a site.

    Flows then differ so much that only a linearisation around them can mend it. Shorter steps would forbid the switch.
    """
    if leaps := lineariser.searched and lineariser.can_switch_sites and trial.breach_k.max() < _HOPELESS_K:
        lineariser.accept(trial)
    return leaps


def _judge(lineariser: Lineariser, trial: Trial, *, calm: bool) -> bool:
    """Move to the answer, unless it breaks far more than the point did: then stay, and trust less."""
    if lineariser.linear or _breach_k(lineariser, trial.breach_k) <= max(
        _breach_k(lineariser, lineariser.breach_k), _MENDABLE_K
    ):
        if not trial.agrees and calm:
            lineariser.trust.calm(trial.point - lineariser.point)
        lineariser.accept(trial)
        return True
    worse_s = lineariser.preview.edges_s[1:][trial.breach_k > lineariser.breach_k]
    lineariser.trust.shrink(trial.point - lineariser.point, worse_s.max(initial=0))
    return False


def _best(lineariser: Lineariser, trials: list[Trial]) -> Trial:
    """The one that the plant can execute and that breaks least; of those, the last."""
    if lineariser.linear:
        return next((trial for trial in reversed(trials) if not trial.solution.failure), trials[-1])
    # No later plan can mend what is executed first.
    executed_s = lineariser.preview.executed_s
    weights = np.where((lineariser.preview.edges_s[:-1] < executed_s) & np.isfinite(executed_s), 10.0, 1.0)

    def harm(trial: Trial) -> tuple[bool, float, bool]:
        breach_k = _breach_k(lineariser, trial.breach_k * weights[: len(trial.breach_k)])
        return not trial.exact, max(breach_k, _HARMLESS_K), not trial.agrees

    least = min(map(harm, trials))
    return next(
        x
        for x in reversed(trials)
        if harm(x)[0] == least[0] and (harm(x) == least or harm(x)[1] <= 1.02 * least[1] > 2 * _HARMLESS_K)
    )
