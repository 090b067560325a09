"""Rows whose time is in doubt. If the run needs them the file is refused; if not, the data ends before them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.scenarios.reading.problem import Unreadable
from cogenloop.scenarios.reading.time.timeline import Timeline

INSTANT_S = 1e-4
_IN_ORDER_SHARE = 0.9


class Doubt(NamedTuple):
    """Between these two times the file cannot be trusted."""

    from_s: float
    to_s: float
    problem: Callable[[], Unreadable]
    """Worded only on demand, since a file may have very many."""


def between_neighbours(times_s: Floats, positions: Iterable[int], problem: Callable[[int], Unreadable]) -> list[Doubt]:
    """A row without a time lies between the rows around it, if the file is in order; else it may lie anywhere."""
    known = np.flatnonzero(~np.isnan(times_s))
    signs = np.sign(np.diff(times_s[known]))
    direction = np.sign(signs.sum())
    is_in_order = direction != 0 and abs(signs.sum()) >= _IN_ORDER_SHARE * np.count_nonzero(signs)
    padded_s = np.concatenate([[-np.inf * (direction or 1)], times_s[known], [np.inf * (direction or 1)]])
    doubts = []
    for position in sorted(positions):
        after = known.searchsorted(position)
        from_s, to_s = sorted(padded_s[after : after + 2]) if is_in_order else (-np.inf, np.inf)
        doubts.append(Doubt(from_s, to_s, partial(problem, position)))
    return doubts


def without_doubts(timeline: Timeline, doubts: list[Doubt], duration_s: float | None) -> Timeline:
    """The rows between the nearest doubts on both sides of the run. Without a duration, all rows are needed."""
    if not doubts:
        return timeline
    times_s, first_s, last_s = timeline.times_s, -np.inf, np.inf
    if duration_s is not None:  # The rows at both ends count, as a meter or a stamp at the end needs them.
        first_s = times_s[times_s <= 0].max(initial=-np.inf)
        last_s = times_s[times_s >= duration_s].min(initial=np.inf)
    for doubt in doubts:
        if doubt.from_s < last_s and doubt.to_s > first_s:
            raise doubt.problem()
    from_s = max((doubt.to_s for doubt in doubts if doubt.to_s <= first_s), default=-np.inf)
    to_s = min((doubt.from_s for doubt in doubts if doubt.from_s >= last_s), default=np.inf)
    is_kept = (times_s >= from_s) & (times_s <= to_s)
    if np.count_nonzero(is_kept) < 2:
        raise doubts[0].problem()
    return replace(timeline, times_s=np.where(is_kept, times_s, np.nan))
