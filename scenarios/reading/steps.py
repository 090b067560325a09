"""How long each row of a series lasts, and where rows are missing."""

from dataclasses import dataclass

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.scenarios.reading.problem import Unreadable
from cogenloop.scenarios.reading.time_column import TimeColumn

NO_ROW = -1

_EVEN_SHARE, _EVEN_SHARE_OF_SCHEDULE = 0.5, 0.7
"""Rows have a rhythm when more than this share of their steps is the usual one."""
_JITTER = 1.5
"""In rows with a rhythm, a step of more than this many usual ones is a gap."""
_PAUSE = 10
"""The same for uneven rows, if there are at least as many."""


@dataclass(frozen=True)
class RowSteps:
    """Intervals that cover the run, and the position of the row for each: `NO_ROW` for a gap."""

    edges_s: Floats
    positions: Ints


def lay_out(time_column: TimeColumn, clock: Clock, stamps_ends: bool, is_schedule: bool) -> RowSteps:
    times_s, stated_s = time_column.times_s, time_column.lengths_s
    if stamps_ends:
        starts_s, ends_s = times_s - _lengths_s(-times_s[::-1], stated_s[::-1], clock, is_schedule)[::-1], times_s
    else:
        starts_s, ends_s = times_s, times_s + _lengths_s(times_s, stated_s, clock, is_schedule)
    if starts_s[0] >= clock.duration_s or ends_s[-1] <= 0:
        own, run = (" to ".join(map(clock.label, span)) for span in ((starts_s[0], ends_s[-1]), (0, clock.duration_s)))
        raise Unreadable(f"the data runs from {own}, but the run from {run}")
    outer_s = [min(starts_s[0], 0), max(ends_s[-1], clock.duration_s)]
    edges_s = np.unique(np.concatenate([starts_s, ends_s, outer_s]).round(6))
    positions = np.full(len(edges_s), NO_ROW)
    positions[edges_s.searchsorted(starts_s.round(6))] = time_column.positions
    return RowSteps(edges_s, positions[:-1])


def _lengths_s(times_s: Floats, stated_s: Floats, clock: Clock, is_schedule: bool) -> Floats:
    """A row lasts until the next, unless its own end or the file's rhythm shows that rows are missing."""
    steps_s = np.diff(times_s)
    if len(steps_s):
        usual_s, longest_s = _rhythm_s(steps_s, clock, is_schedule)
    else:
        usual_s = longest_s = clock.duration_s + abs(times_s[0]) if is_schedule else clock.electric_step_s
    own_s = np.where(np.isnan(stated_s), usual_s, stated_s)
    reach_s = np.where(np.isnan(stated_s), longest_s, stated_s * _JITTER)
    return np.append(np.where(steps_s <= reach_s[:-1], steps_s, own_s[:-1]), own_s[-1])


def _rhythm_s(steps_s: Floats, clock: Clock, is_schedule: bool) -> tuple[float, float]:
    """How long a row lasts when no other follows it, and the longest step that is no gap."""
    usual_s = float(np.quantile(steps_s, 0.5, method="lower"))
    usual_share = np.isclose(steps_s, usual_s, rtol=0.01).mean()
    if is_schedule:  # A run writes a row at every electric step, and more wherever a command changes.
        step_s = usual_s if usual_share > _EVEN_SHARE_OF_SCHEDULE else float(steps_s.max())
        return max(step_s, clock.electric_step_s), max(step_s, clock.electric_step_s) * _JITTER
    if usual_share > _EVEN_SHARE or np.isin(steps_s, (usual_s, 2 * usual_s)).all():
        return usual_s, usual_s * _JITTER
    return (usual_s, usual_s * _PAUSE) if len(steps_s) >= _PAUSE else (float(steps_s[-1]), np.inf)
