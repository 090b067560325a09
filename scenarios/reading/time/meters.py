"""The readings of a meter that counts up, as the amounts between them."""

import re

import numpy as np

from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.scenarios.reading.cells.words import words
from cogenloop.scenarios.reading.problem import Unreadable
from cogenloop.scenarios.reading.time.steps import NO_ROW, Purpose, RowSteps, between

_METER_HEADER = re.compile(
    r"\b(?:cumulative|cumulated|cum|accumulated|counter|totali[sz]er|register|reading|kumuliert)\b|hlerstand"
)
_MANY_RISES = 12


def looks_like_meter(values: Floats, header: str, is_amount: bool) -> bool:
    """Whether the values hardly ever fall, and their header, their number or their height tells against chance."""
    values = values[~np.isnan(values)]
    moves = np.diff(values)
    rises, falls = np.count_nonzero(moves > 0), np.count_nonzero(moves < 0)
    if not rises or falls > rises / 20:
        return False
    header = " ".join(words(header))
    if _METER_HEADER.search(header):
        return True
    stands_high = rises > 1 and values[0] > 5 * moves.max()
    if not is_amount:
        return bool(stands_high and re.search(r"energ|meter|zähler", header))
    return bool(rises >= _MANY_RISES or stands_high or (rises > 2 and values[0] == 0))


def amounts_between(
    readings: Floats, times_s: Floats, steps: RowSteps, clock: Clock, purpose: Purpose
) -> tuple[RowSteps, Floats, Bools]:
    """The intervals between the rows' readings, the amount in each, and which of them bridge missing readings."""
    order = np.flatnonzero((steps.positions != NO_ROW) & ~np.isnan(np.append(readings, np.nan)[steps.positions]))
    rows: Ints = steps.positions[order]
    if len(rows) < 2:
        raise Unreadable("a meter needs at least two readings")
    spans = between(times_s[rows[:-1]], times_s[rows[1:]], rows[1:], clock, purpose)
    amounts, bridges = np.full(len(readings) + 1, np.nan), np.zeros(len(readings) + 1, dtype=bool)
    amounts[rows[1:]], bridges[rows[1:]] = np.diff(readings[rows]), np.diff(order) > 1
    return spans, amounts[spans.positions], bridges[spans.positions]
