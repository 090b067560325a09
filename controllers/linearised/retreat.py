"""Where to start again when the passes end at a plan that breaks limits."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from cogenloop.controllers.linearised.lineariser import Lineariser, Trial
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.linearised.trials import HARMLESS_K, total_k
from cogenloop.domain.arrays import Floats


def retreat(lineariser: Lineariser, guess: Floats, best: Trial, inherited_k: Floats | float = 0.0) -> bool:
    """Start again, with short steps, from the first safe point or else the safest. False if none beats the answer."""
    preview, bounds = lineariser.preview, lineariser.bounds
    least_k, start = 0.9 * total_k(lineariser, best.breach_k), None
    for point in chain([guess], _cautious(preview, best.point)):
        breach_k = bounds.breach_k(bounds.excess(preview.simulate(point).values))
        if (sum_k := total_k(lineariser, breach_k)) < least_k:
            least_k, start = 0.9 * sum_k, point
            if (breach_k - inherited_k).max() <= HARMLESS_K:
                break
    if start is not None:
        lineariser.start(start)
        lineariser.trust.calm(2 * lineariser.trust.per_k)
    return start is not None


def _cautious(preview: Preview, point: Floats) -> Iterator[Floats]:
    """What an operator might do, the least drastic first: run hotter, run the other sites lower and evenly, or hold."""
    kinds = np.array([decision.kind for decision in preview.decisions])
    soon = preview.grid.edges[:-1] < preview.arrived_s
    heats = (kinds == "heat") & bool(preview.network.scenario.sites)
    for share in (1.0, 0.85, 0.7, 0.5, 0.0) if heats.any() else (1.0,):
        for warmer_k in (0.0, 3.0, 10.0) if "supply" in kinds else ():
            changed = point.copy()
            changed[np.ix_(soon, kinds == "supply")] += warmer_k
            changed[np.ix_(soon, heats)] = np.minimum(point[soon], share * point[soon].max(axis=0))[:, heats]
            if share < 1 or warmer_k:
                yield preview.feasible(changed)
    yield preview.feasible(np.where(soon[:, None], preview.guess(None), point))
