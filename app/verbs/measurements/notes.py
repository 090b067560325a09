"""What was found in a log, and what was done about it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cogenloop.analysis.judging.wording import count, length, listing
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.clock import Clock
from cogenloop.verbs.measurements.defects import stretches

_MOST_NAMES = 4


class Note(NamedTuple):
    kind: str
    columns: str
    found: str
    action: str


def some(names: Sequence[str]) -> str:
    """The names, or the first few and a count of the rest."""
    if len(names) <= _MOST_NAMES + 1:
        return listing(list(names))
    return listing([*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES:,} more"])


class Notes(list[Note]):
    """Columns with the same defect in the same rows share a note."""

    def __init__(self, clock: Clock, edges_s: Floats) -> None:
        super().__init__()
        self._clock, self._edges_s = clock, edges_s

    def add(self, kind: str, keys: Sequence[str], found: str, action: str) -> None:
        if keys:
            self.append(Note(kind, some(keys), found, action))

    def add_rows(self, kind: str, rows_by_key: dict[str, Bools], found: str, action: str) -> None:
        alike: dict[bytes, list[str]] = {}
        for key, rows in rows_by_key.items():
            if rows.any():
                alike.setdefault(rows.tobytes(), []).append(key)
        for keys in alike.values():
            self.add(kind, keys, f"{found} {self._when(rows_by_key[keys[0]])}", action)

    def _when(self, rows: Bools) -> str:
        first, *others = stretches(rows)
        span, start = length(np.diff(self._edges_s)[rows].sum()), self._clock.label(self._edges_s[first.start])
        return f"for {span} in {count(len(others) + 1, 'spell')} from {start}" if others else f"for {span} from {start}"
