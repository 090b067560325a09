"""What a simulator puts on record: its share of the time series, episodes and notes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cogenloop.domain.arrays import Floats
from cogenloop.domain.record import Note

NOISE = 1e-4
"""In MW, K and kPa alike: what solvers leave of rounding. It neither changes a command nor begins an episode."""

Episode = tuple[str, str, str, float, float, float, float]
"""As `EPISODE_COLUMNS`."""

_LARGEST = ("worst_violation_k", "max_supply_c")
_AT_THE_END = ("pipe_heat_change_mwh", ".stored_mwh")


class Recording:
    """Each row holds the means from its start to the next one's, and lies within one electric step.

    A total may be among the columns more than once, and in several recordings: its shares add up.
    """

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = list(columns)
        self.clear()

    def clear(self) -> None:
        self.starts_s: list[float] = []
        self.rows: list[Floats | list[float]] = []
        self.episodes: list[Episode] = []
        self.notes: list[Note] = []

    def enter(self, starts_s: Floats, rows: Floats) -> None:
        self.starts_s += starts_s.tolist()
        self.rows.extend(rows)

    def watch(
        self,
        names: Sequence[str],
        limit: str,
        unit: str,
        edges_s: Floats,
        bounds: ArrayLike,
        values: Floats,
        excess: Floats,
    ) -> None:
        """Enter an episode wherever there is an excess. The arrays are by piece and element."""
        beyond = excess > NOISE
        if not beyond.any():
            return
        elements, pieces = np.nonzero(beyond.T)
        firsts = np.flatnonzero(np.diff(elements * (len(excess) + 1) + pieces, prepend=-2) > 1)
        lengths = np.diff(firsts, append=len(pieces))
        by_excess = np.lexsort((-excess[pieces, elements], np.arange(len(firsts)).repeat(lengths)))
        owners, worst = elements[firsts], pieces[by_excess[firsts]]
        found = (
            edges_s[pieces[firsts]],
            edges_s[pieces[firsts] + lengths],
            np.broadcast_to(bounds, excess.shape)[worst, owners],
            values[worst, owners],
        )
        for owner, (start_s, end_s, bound, value) in zip(owners, np.transpose(found).tolist(), strict=True):
            self.episodes.append((names[owner], limit, unit, start_s, end_s, bound, value))

    def folded(self, starts_s: Floats, end_s: float) -> Floats:
        """The rows joined into one for each of the starts."""
        edges_s, rows = np.array([*self.starts_s, end_s], float), np.array(self.rows, float)
        firsts = edges_s.searchsorted(starts_s)
        folded, lasts = means(edges_s, rows, firsts), np.append(firsts[1:], len(rows)) - 1
        for column, name in enumerate(self.columns):
            if name in _LARGEST:
                folded[:, column] = np.maximum.reduceat(rows[:, column], firsts)
            elif name.endswith(_AT_THE_END):
                folded[:, column] = rows[lasts, column]
        return folded

    def message(self) -> dict[str, Any]:
        return dict(vars(self))


def means(edges_s: Floats, rows: Floats, firsts: ArrayLike) -> Floats:
    """The means over groups of pieces, each group beginning at one of the `firsts`."""
    spans_s = (edges_s[1:] - edges_s[:-1])[:, None]
    starts = np.asarray(firsts)
    result: Floats = np.add.reduceat(rows * spans_s, starts) / np.add.reduceat(spans_s, starts)
    return result
