"""How long each row of a series lasts, and where rows are missing."""

from dataclasses import dataclass, replace
from datetime import UTC
from typing import Literal

import numpy as np
import pandas as pd

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.scenarios.reading.problem import Choice, Unreadable
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.time.timeline import Timeline, in_order

Purpose = Literal["profile", "schedule", "log"]
"""A schedule may be more uneven than a profile, and its columns may begin late. A log need not cover the run."""

NO_ROW = -1

_EVEN_SHARE, _EVEN_SHARE_OF_SCHEDULE = 0.5, 0.7
"""Rows have a rhythm when more than this share of their steps is the usual one."""
_JITTER = 1.5
"""In rows with a rhythm, a step of more than this many usual ones is a gap."""
_PAUSE = 10
"""The same for uneven rows, if there are at least as many."""
_STRETCH, _INNER_STRETCH = 3, 8
"""So many equal steps in a row are a rhythm of their own; the second holds for long ones amid short ones."""
_MONTH_S = 365.25 / 12 * DAY_S


@dataclass(frozen=True)
class RowSteps:
    """Successive intervals, and the position of the row for each: `NO_ROW` for a gap."""

    edges_s: Floats
    positions: Ints
    open_position: int = NO_ROW
    """The outermost row, if nothing shows how long it lasts."""


def lay_out(timeline: Timeline, settings: SeriesSettings, clock: Clock, purpose: Purpose) -> RowSteps:
    """Unless they are a log's, the intervals cover the run."""
    positions = in_order(timeline.times_s)
    sign = -1 if settings.stamped == "end" else 1  # Rows that are stamped at their end are laid out backwards.
    positions = positions[::sign]
    times_s = timeline.times_s[positions].round(6)
    ordered = replace(timeline, times_s=times_s, lengths_s=timeline.lengths_s[positions])
    lengths_s, is_open = _lengths_s(ordered, settings, clock, purpose)
    starts_s, ends_s = np.sort([times_s, times_s + sign * lengths_s], axis=0)
    may_move = timeline.is_dated and settings.year is None
    steps = between(starts_s[::sign], ends_s[::sign], positions[::sign], clock, purpose, may_move)
    return replace(steps, open_position=int(positions[-1])) if is_open else steps


def between(
    starts_s: Floats, ends_s: Floats, positions: Ints, clock: Clock, purpose: Purpose, may_move: bool = False
) -> RowSteps:
    """The rows' intervals, which come in order of time, and the gaps around them.

    `may_move` says whether the setting `year` could bring them to the run.
    """
    outer_s = [] if purpose == "log" else [min(starts_s[0], 0), max(ends_s[-1], clock.duration_s)]
    if outer_s and (starts_s[0] >= clock.duration_s or ends_s[-1] <= 0):
        own, run = (" to ".join(map(clock.label, span)) for span in ((starts_s[0], ends_s[-1]), (0, clock.duration_s)))
        year = clock.origin.year
        is_other_year = clock.stamp(starts_s[0] + DAY_S).year == clock.stamp(ends_s[-1] - DAY_S).year != year
        choices = [Choice("year", str(year), f"it is to stand for {year}")] if is_other_year and may_move else []
        raise Unreadable(f"the data runs from {own}, but the run from {run}", choices=choices)
    edges_s = np.unique(np.concatenate([starts_s, ends_s, outer_s]).round(6))
    by_step = np.full(len(edges_s), NO_ROW)
    by_step[edges_s.searchsorted(starts_s.round(6))] = positions
    return RowSteps(edges_s, by_step[:-1])


def _lengths_s(timeline: Timeline, settings: SeriesSettings, clock: Clock, purpose: Purpose) -> tuple[Floats, bool]:
    """How long each of the ordered rows lasts, and whether that is a mere guess for the last.

    A row lasts until the next, unless its own end or the rhythm around it shows that rows are missing.
    """
    times_s, stated_s = timeline.times_s, timeline.lengths_s
    steps_s = np.abs(np.diff(times_s))
    if not len(steps_s):
        alone_s = clock.duration_s + abs(times_s[0]) if purpose == "schedule" else clock.electric_step_s
        return np.where(np.isnan(stated_s), alone_s, stated_s), bool(np.isnan(stated_s[0]))
    dates, unit_s = _on_calendar(timeline, clock)
    even_s = steps_s if dates is None else (steps_s / unit_s).round() * unit_s
    usual_s, longest_s, is_even = _rhythm_s(even_s, clock, purpose == "schedule")
    own_s, reach_s = np.full(len(times_s), usual_s), np.full(len(steps_s), longest_s)
    if (purpose != "schedule" or (even_s > longest_s).any()) and (changing := _changing_rhythm_s(even_s)):
        (own_s, reach_s), is_even = changing, True
    if settings.lasts:
        reach_s[:] = np.inf
        is_even, own_s[-1] = is_even and own_s[-1] == even_s[-1], even_s[-1]
    reach_s = np.where(np.isnan(stated_s[:-1]) | bool(settings.lasts), reach_s, stated_s[:-1] * _JITTER)
    is_alone = np.append(even_s > reach_s, True)
    if dates is not None:
        for row in np.flatnonzero(is_alone):
            count = max(round(own_s[row] / unit_s), 1) * (-1 if settings.stamped == "end" else 1)
            offset = pd.DateOffset(months=count) if unit_s == _MONTH_S else pd.DateOffset(days=count)
            own_s[row] = abs((dates[row] + offset - dates[row]).total_seconds())
    own_s = np.where(np.isnan(stated_s), own_s, stated_s)
    return np.where(is_alone, own_s, np.append(steps_s, 0)), not is_even and bool(np.isnan(stated_s[-1]))


def _on_calendar(timeline: Timeline, clock: Clock) -> tuple[pd.DatetimeIndex | None, float]:
    """Rows that are whole days or months apart, as dates, and the mean length of a day or a month."""
    shortest_s = np.abs(np.diff(timeline.times_s)).min()
    for zone in (timeline.zone, UTC) if shortest_s >= DAY_S - HOUR_S else ():
        dates = clock.stamps(timeline.times_s).tz_convert(zone)
        if len(set(dates.time)) == 1 and dates[0].hour not in (1, 2, 3):  # Clocks may skip those hours.
            return dates, _MONTH_S if len(set(dates.day)) == 1 else DAY_S
    return None, 0.0


def _rhythm_s(steps_s: Floats, clock: Clock, is_schedule: bool) -> tuple[float, float, bool]:
    """How long a row lasts when no other follows it, the longest step that is no gap, and whether there is a rhythm."""
    usual_s = float(np.quantile(steps_s, 0.5, method="lower"))
    usual_share = np.isclose(steps_s, usual_s, rtol=0.01).mean()
    if is_schedule:  # A run writes a row at every electric step, and more wherever a command changes.
        is_even = bool(usual_share > _EVEN_SHARE_OF_SCHEDULE)
        step_s = max(usual_s if is_even else float(steps_s.max()), clock.electric_step_s)
        return step_s, step_s * _JITTER, is_even
    if usual_share > _EVEN_SHARE or np.isin(steps_s, (usual_s, 2 * usual_s)).all():
        return usual_s, usual_s * _JITTER, True
    return (usual_s, usual_s * _PAUSE, False) if len(steps_s) >= _PAUSE else (float(steps_s[-1]), np.inf, False)


def _changing_rhythm_s(steps_s: Floats) -> tuple[Floats, Floats] | None:
    """For stretches with steps of their own, as hours and then quarters: each row's usual and longest step."""
    firsts = np.flatnonzero(np.append(True, ~np.isclose(steps_s[1:], steps_s[:-1], rtol=0.01)))
    counts, sizes_s = np.diff(firsts, append=len(steps_s)), steps_s[firsts]
    needed = np.full(len(firsts), _STRETCH)
    is_amid = np.isclose(sizes_s[:-2], sizes_s[2:], rtol=0.01) & (sizes_s[1:-1] > sizes_s[2:])
    needed[1:-1][is_amid], needed[[0, -1]] = _INNER_STRETCH, 2
    rhythms_s = np.unique(sizes_s[counts >= needed].round())
    if len(rhythms_s) < 2 or rhythms_s[-1] < 1.1 * rhythms_s[0] or np.isin(steps_s.round(), rhythms_s).mean() < 0.75:
        return None
    is_steady = (counts >= needed) | (sizes_s.round() == rhythms_s[0])
    steady_s = pd.Series(np.repeat(np.where(is_steady, sizes_s, np.nan), counts))
    before_s, after_s = steady_s.ffill().bfill().to_numpy(), steady_s.bfill().ffill().to_numpy()
    return np.append(before_s, before_s[-1]), np.maximum(before_s, after_s) * _JITTER
