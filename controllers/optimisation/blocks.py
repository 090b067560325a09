"""A good first answer for a long series of on/off states.

Units switch seldom, and a search over every interval loses itself among near copies of one plan. So the states are
first held through blocks of time, and then each switch is free to move by up to a block.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.optimisation.highs import Highs, Reached
from cogenloop.domain.arrays import Bools, Floats, Ints

# So few that their search usually comes to its end.
_BLOCKS = 24


def first_answer(fresh: Callable[[], Highs], integers: Ints, starts_s: Floats) -> Floats | None:
    """By integer. Each series of them comes in order of time. None where they are short, or blocks do not fit."""
    instants, steps = np.unique(starts_s, return_inverse=True)
    if (length := len(instants) // _BLOCKS) < 2:
        return None
    goes_on = np.append(False, np.diff(steps) > 0)
    held = np.flatnonzero(goes_on & (np.diff(steps // length, prepend=-1) == 0))
    if (blocked := _held(fresh(), integers, held)).failure:
        return None
    moved = _moved(fresh(), integers, blocked.x[integers].round(), goes_on, length)
    return min(blocked, moved, key=lambda answer: answer.cost).x[integers].round()


def _held(highs: Highs, integers: Ints, held: Ints) -> Reached:
    """With these integers equal to the ones before them."""
    count, columns = len(held), np.ravel([integers[held - 1], integers[held]], "F")
    rows = csr_array((np.tile([1.0, -1.0], count), columns, 2 * np.arange(count + 1)), shape=(count, highs.width))
    highs.add_rows(rows, np.zeros(count), np.zeros(count))
    return highs.run()


def _moved(highs: Highs, integers: Ints, states: Floats, goes_on: Bools, reach: int) -> Reached:
    """With only the integers near a switch, or near an end of their series, left open."""
    switches = np.append(~goes_on | (np.diff(states, prepend=0) != 0), True)
    far = np.convolve(switches, np.ones(2 * reach))[reach : reach + len(states)] == 0
    highs.fix(integers[far], states[far])
    highs.suggest(integers, states)
    return highs.run()
