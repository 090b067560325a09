"""Gaps in a column: the numbers that mark them, filling them on request, and else saying where they are."""

import numpy as np

from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import format_duration
from cogenloop.scenarios.reading.cells.quantities import Quantity
from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted
from cogenloop.scenarios.reading.shapes.timed_rows import TimedRows
from cogenloop.scenarios.reading.time.steps import NO_ROW, RowSteps
from cogenloop.scenarios.reading.time.timeline import STAMPED
from cogenloop.scenarios.reading.time.zones import LARGEST_OFFSET_S

_NINES = [10.0**digits - 1 for digits in range(3, 10)]
_MARKS = np.array([*_NINES, *(nines + tail for nines in _NINES[:3] for tail in (0.9, 0.99)), 32767, 32768, 65535])
_LARGEST_PLAIN = 1000


def filled(values: Floats, edges_s: Floats, method: str) -> Floats:
    """A value for every step, from those that are known."""
    known = ~np.isnan(values)
    if method == "linear":
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        return np.asarray(np.interp(middles_s, middles_s[known], values[known]))
    if method == "hold":
        return values[known].take(np.cumsum(known) - 1, mode="clip")
    return np.zeros(len(values))


def gap_problem(rows: TimedRows, column: int, steps: RowSteps, gaps: Ints, clock: Clock, is_amount: bool) -> Unreadable:
    """Filling is only one of the choices wherever it could hide rows that are misplaced or last longer."""
    step, sheet = gaps[0], rows.sheet
    start_s, end_s = steps.edges_s[step : step + 2]
    start, end = clock.label(start_s), clock.label(end_s)
    place, choices = f"column {quoted(sheet.headers[column])}", [Choice("fill", "hold")]
    if steps.positions[step] != NO_ROW:
        cause, place = f"there is no value for {start}", sheet.place(steps.positions[step], column)
    elif step in (0, len(steps.positions) - 1):
        begins, ends = f"begins at {end}, but the run at {start}", f"ends at {start}, but the run lasts until {end}"
        cause = f"the data {ends if step else begins}"
        choices = [Choice("fill", "hold", "the nearest value may stand in")]
        if step == 0 and _may_stamp_ends(rows, steps, clock):
            choices = [STAMPED[0], *choices]
        timeline = rows.placed(clock)[0]
        if timeline.is_zone_assumed and end_s - start_s <= LARGEST_OFFSET_S:
            choices.insert(-1, Choice("timezone", "ZONE", f"its times are not in {timeline.zone}"))
    else:
        cause = f"there is no row for the {format_duration(end_s - start_s)} from {start}"
        place = "after " + sheet.place(steps.positions[step - 1], column)
        if is_amount:
            spread = Choice("lasts", "until_next", "the amount beside the gap is for all that time")
            choices = [Choice("fill", "hold", "rows are missing"), spread]
    more = f", the first of {len(gaps)} gaps" if len(gaps) > 1 else ""
    return Unreadable(cause + more, place, choices=choices)


def _may_stamp_ends(rows: TimedRows, steps: RowSteps, clock: Clock) -> bool:
    """As hours 1 to 24 do: the first row is one step late, and there is one at the end of the run."""
    gap_s, first_s = np.diff(steps.edges_s[:3])
    is_open = not (rows.settings.stamped or rows.settings.meter)
    return is_open and bool(gap_s == first_s and steps.edges_s[-2] >= clock.duration_s)


def impossible_marks(values: Floats, quantity: Quantity | None) -> Bools:
    """The marks that no value of the quantity can be. In no unit is a temperature 999 or -99.9."""
    if quantity != "temperature":
        return np.zeros(len(values), dtype=bool)
    return np.isin(np.abs(values), _MARKS) | np.isin(values, (-99, -99.9, -99.99))


def suspect_marks(values: Floats, quantity: Quantity | None) -> Bools:
    """The usual marks that lie far outside the other values. A price may well leap to 9999, and a demand to 999."""
    is_mark = np.isin(np.abs(values), _MARKS)
    others = values[~is_mark & ~np.isnan(values)]
    if not is_mark.any() or not len(others):
        return is_mark & (values < 0)
    is_low = values < 3 * min(others.min(), 0)
    is_high = (values > max(10 * np.abs(others).max(), _LARGEST_PLAIN)) & (quantity != "price")
    return np.asarray(is_mark & (is_low | is_high))
