"""A window's time, cut into intervals."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S


@dataclass(frozen=True)
class TimeGrid:
    """Successive intervals, in seconds since the origin of a window."""

    edges_s: tuple[int, ...]

    @classmethod
    def regular(cls, step_s: int, origin_s: int, length_s: int) -> Self:
        """Steps counted from the start of the run, so a window may cut the first and the last."""
        return cls((0, *range(step_s - origin_s % step_s, length_s, step_s), length_s))

    def __len__(self) -> int:
        return len(self.edges_s) - 1

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return pairwise(self.edges_s)

    def __or__(self, other: "TimeGrid") -> "TimeGrid":
        """The pieces within which neither grid changes."""
        return TimeGrid(tuple(sorted({*self.edges_s, *other.edges_s})))

    @cached_property
    def edges(self) -> Ints:
        return np.array(self.edges_s)

    @property
    def starts_s(self) -> tuple[int, ...]:
        return self.edges_s[:-1]

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.edges) / HOUR_S

    def index(self, time_s: float) -> int:
        """The interval that holds the instant; the last one for any later instant."""
        return min(bisect_right(self.edges_s, time_s), len(self)) - 1

    def shares(self, start_s: int, end_s: int) -> list[tuple[int, float]]:
        """The intervals that overlap a stretch, each with the share of the stretch that it covers."""
        return [
            (k, (min(self.edges_s[k + 1], end_s) - max(self.edges_s[k], start_s)) / (end_s - start_s))
            for k in range(self.index(start_s), self.index(end_s - 1) + 1)
        ]

    def averaging(self, spans: Iterable[tuple[int, int]]) -> csr_array:
        """The matrix that turns values on this grid into their means over the spans."""
        rows = [self.shares(*span) for span in spans]
        columns, shares = zip(*chain.from_iterable(rows), strict=True)
        return csr_array((shares, columns, np.cumsum([0, *map(len, rows)])), shape=(len(rows), len(self)))
