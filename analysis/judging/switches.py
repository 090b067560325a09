"""When a unit started and stopped, from the share of each step in which it was on."""

from collections.abc import Iterator

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.features import Commitment

_WHOLE_STEP = 1 - 1e-9


def switches(shares: Floats, edges_s: Floats, on: bool) -> Iterator[tuple[float, bool]]:
    """The time of each switch, and the state after it. A step in which the unit is partly on holds one switch."""
    is_whole = np.maximum(shares, 1 - shares) > _WHOLE_STEP
    for step in np.flatnonzero((np.diff(shares, prepend=float(on)) != 0) | ~is_whole):
        as_before = shares[step] if on else 1 - shares[step]
        if as_before < _WHOLE_STEP:
            on = not on
            yield round(float(edges_s[step] + as_before * (edges_s[step + 1] - edges_s[step])), 3), on


def starts(shares: Floats, edges_s: Floats, commitment: Commitment) -> Iterator[tuple[float, float]]:
    """The time of each start in a run, and how long the unit had been off."""
    switched_s = -float(commitment.initial_age_s)
    for now_s, on in switches(shares, edges_s, commitment.initially_on):
        if on:
            yield now_s, now_s - switched_s
        switched_s = now_s
