"""Which of the seldom binding rows a solver gets to see."""

import zlib

import numpy as np

from cogenloop.controllers.optimisation.program import Rows
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.fields import HOUR_S

_BUCKETS = 24
_FIRST_PER_BUCKET = 6


class LazyRows:
    """A row is known from window to window, and from model to model, by a tag of its rule and its time."""

    def __init__(self, rows: Rows) -> None:
        self._rules = rows.row_rules
        self.is_lazy: Bools = np.array([rule.lazy for rule in rows.rules])[self._rules]
        names = [zlib.crc32(f"{rule.element}.{rule.upper_name}".encode()) >> 1 for rule in rows.rules]
        self._tags = (np.array(names)[self._rules] << 32) + rows.starts_s
        self._order = np.argsort(self._tags, kind="stable")
        self._sorted_tags = self._tags[self._order]
        self._bucket_s = min(HOUR_S, max(int(rows.ends_s.max()) // _BUCKETS, 1))
        self._buckets = rows.starts_s // self._bucket_s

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
        order = np.lexsort((-amounts, self._buckets[broken]))
        broken, buckets = broken[order], self._buckets[broken[order]]
        if round_number < 6:
            firsts = np.sort(np.unique(buckets * len(self._rules) + self._rules[broken], return_index=True)[1])
            broken, buckets = broken[firsts], buckets[firsts]
        rank = np.arange(len(broken)) - buckets.searchsorted(buckets)
        return np.compress(rank < _FIRST_PER_BUCKET * 2 ** min(round_number // 2, 20), broken)
