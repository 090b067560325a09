"""Which of the seldom binding rows a solver gets to see."""

import zlib

import numpy as np

from cogenloop.controllers.optimisation.program import Program
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.fields import HOUR_S

_BUCKETS = 24
_FIRST_PER_BUCKET = 6
_FEW = 40
_NEAR_BUCKETS = 2


class LazyRows:
    """A row is known from window to window, and from model to model, by a tag of its rule and its time."""

    def __init__(self, program: Program) -> None:
        rows = program.rows
        self._rules = rows.row_rules
        self.is_lazy: Bools = np.array([rule.lazy for rule in rows.rules])[self._rules]
        names = [zlib.crc32(f"{rule.element}.{rule.upper_name}".encode()) >> 1 for rule in rows.rules]
        self._tags = (np.array(names)[self._rules] << 32) + rows.starts_s
        self._order = np.argsort(self._tags, kind="stable")
        self._sorted_tags = self._tags[self._order]
        self._bucket_s = min(HOUR_S, max(int(rows.ends_s.max()) // _BUCKETS, 1))
        self._buckets = rows.starts_s // self._bucket_s
        looks_back = abs(rows.matrix) @ (program.column_starts_s < 0) > 0
        self._near = near = np.flatnonzero(self.is_lazy & looks_back & (self._buckets < _NEAR_BUCKETS))
        self._near_matrix, self._near_bounds = rows.matrix[near], (rows.lower[near], rows.upper[near])
        self._usual_range = program.usual_range

    def threatened(self, values: Floats, free: Bools) -> Ints:
        """The first rows, where the past has brought them so near a bound that usual decisions could break them."""
        if not len(self._near):
            return self._near
        least, most = (self._near_matrix @ np.where(free, usual, values) for usual in self._usual_range)
        return self._near.compress((least < self._near_bounds[0]) | (most > self._near_bounds[1]))

    def tags(self, rows: Ints, origin_s: int) -> Ints:
        """To remember the rows by; those at the end also stand for the time that the next window adds."""
        last = rows[self._buckets[rows] == self._buckets[rows].max(initial=0)]
        tags: Ints = np.append(self._tags[rows], self._tags[last] + self._bucket_s) + origin_s
        return tags

    def rows(self, tags: Ints, origin_s: int) -> Ints:
        places = np.minimum(self._sorted_tags.searchsorted(tags - origin_s), len(self._order) - 1)
        return self._order[places].compress(self._sorted_tags[places] == tags - origin_s)

    def worst(self, broken: Ints, amounts: Floats, round_number: int) -> Ints:
        """In each stretch of time, the worst row of the worst few rules, which mostly imply the rest.

        More are taken each round, which bounds the rounds when they do not.
        """
        if len(broken) <= _FEW:
            return broken
        order = np.lexsort((-amounts, self._buckets[broken]))
        broken, buckets = broken[order], self._buckets[broken[order]]
        if round_number < 6:
            firsts = np.sort(np.unique(buckets * len(self._rules) + self._rules[broken], return_index=True)[1])
            broken, buckets = broken[firsts], buckets[firsts]
        rank = np.arange(len(broken)) - buckets.searchsorted(buckets)
        return np.compress(rank < _FIRST_PER_BUCKET * 2 ** min(round_number // 2, 20), broken)
