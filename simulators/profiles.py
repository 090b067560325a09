"""Profiles as the plant reads them: step after step, and never back."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile, ProfileStack

_BLOCK_S = 6 * HOUR_S


class Cursor:
    """One profile, looked into only when its value has run out."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._value = profile, math.nan
        self.until_s = -math.inf

    def at(self, now_s: float) -> float:
        if now_s >= self.until_s:
            self._value, self.until_s = self._profile.at(now_s), self._profile.next_edge_s(now_s)
        return self._value


class ProfileTable:
    """Many profiles, of which some hours at a time are laid out with a row for each change."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.stack, self._until_s = ProfileStack(profiles), -math.inf

    def open(self, start_s: float, end_s: float) -> list[float]:
        """Make an interval ready for `at`, and give the instants within it at which any profile changes."""
        if end_s > self._until_s:
            self._until_s = max(end_s, start_s + _BLOCK_S)
            self._breaks_s = self.stack.breaks_s(start_s, self._until_s)
            self._rows = self.stack.at(np.append(start_s, self._breaks_s)).T.copy()
            self._listed_s: list[float] = self._breaks_s.tolist()
        return self._listed_s[bisect_right(self._listed_s, start_s) : bisect_left(self._listed_s, end_s)]

    def at(self, times_s: Floats) -> Floats:
        """Values by instant and profile."""
        return self._rows.take(self._breaks_s.searchsorted(times_s, side="right"), axis=0)
