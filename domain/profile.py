"""Quantities that change in time. Time is in seconds since the start of the run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import CogenloopError


@dataclass(frozen=True, eq=False)
class Profile:
    """A step function: `scale * values[i]` holds from `edges_s[i]` until `edges_s[i + 1]`.

    Outside its edges the nearest value holds. The scale is kept apart so that many loads can share one array.
    """

    edges_s: Floats
    values: Floats
    scale: float = 1.0

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls(np.array([-np.inf, np.inf]), np.array([float(value)]))

    @property
    def is_constant(self) -> bool:
        return bool(np.isinf(self.edges_s[0]))

    @property
    def end_s(self) -> float:
        return float(self.edges_s[-1])

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)

    def is_multiple_of(self, other: "Profile") -> bool:
        """Whether both vary, and differ in their scale alone."""
        same = np.array_equal(self.edges_s, other.edges_s) and np.array_equal(self.values, other.values)
        return same and not self.is_constant

    def at(self, time_s: float) -> float:
        return self.scale * float(self.values[_step_index(self.edges_s, time_s)])

    def next_edge_s(self, time_s: float) -> float:
        """When the value that holds at the instant ends; never, if it is the last."""
        index = int(_step_index(self.edges_s, time_s)) + 1
        return float(self.edges_s[index]) if index < len(self.values) else np.inf

    def means(self, edges_s: ArrayLike) -> Floats:
        """The mean over each interval between successive edges."""
        edges = np.asarray(edges_s, dtype=float)
        return self.scale * _means(self.edges_s, self.values[None, :], edges).ravel()

    def mean(self, start_s: float, end_s: float) -> float:
        return float(self.means([start_s, end_s])[0])


def as_profile(value: float | Profile) -> Profile:
    return value if isinstance(value, Profile) else Profile.constant(value)


class HiddenProfile(Profile):
    """Stands in for a profile in what a controller is shown."""

    def __init__(self) -> None:
        super().__init__(np.zeros(2), np.full(1, np.nan))

    def scaled(self, factor: float) -> Self:
        return self

    def at(self, time_s: float) -> float:
        raise CogenloopError("a controller reads profiles through its forecast only")

    def means(self, edges_s: ArrayLike) -> Floats:
        return np.array([self.at(0)])


@dataclass(frozen=True)
class _Group:
    """Profiles with the same edges; `values` holds each distinct array once."""

    edges_s: Floats
    values: Floats
    members: Ints
    value_rows: Ints


class ProfileStack:
    """Many profiles evaluated at once, one row each."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self._scales = np.array([profile.scale for profile in profiles]).reshape(-1, 1)
        by_edges: dict[bytes, list[int]] = {}
        for row, profile in enumerate(profiles):
            by_edges.setdefault(profile.edges_s.tobytes(), []).append(row)
        self._groups = []
        for members in by_edges.values():
            distinct = {id(profiles[row].values): profiles[row].values for row in members}
            position = {key: index for index, key in enumerate(distinct)}
            self._groups.append(
                _Group(
                    edges_s=profiles[members[0]].edges_s,
                    values=np.array(list(distinct.values())),
                    members=np.array(members),
                    value_rows=np.array([position[id(profiles[row].values)] for row in members]),
                )
            )

    def at(self, times_s: ArrayLike) -> Floats:
        """Values by profile and instant."""
        times = np.atleast_1d(np.asarray(times_s, dtype=float))
        out = np.empty((len(self._scales), len(times)))
        for group in self._groups:
            out[group.members] = group.values[:, _step_index(group.edges_s, times)][group.value_rows]
        out *= self._scales
        return out

    def means(self, edges_s: ArrayLike) -> Floats:
        """Means by profile and interval."""
        edges = np.asarray(edges_s, dtype=float)
        out = np.empty((len(self._scales), len(edges) - 1))
        for group in self._groups:
            out[group.members] = _means(group.edges_s, group.values, edges)[group.value_rows]
        out *= self._scales
        return out

    def breaks_s(self, start_s: float, end_s: float) -> Floats:
        """The instants strictly between start and end at which any of the profiles takes a new step."""
        inner = [_edges_between(group.edges_s, start_s, end_s) for group in self._groups]
        inner = [edges_s for edges_s in inner if len(edges_s)] or [np.empty(0)]
        return inner[0] if len(inner) == 1 else np.unique(np.concatenate(inner))


def _step_index(edges_s: Floats, times_s: ArrayLike) -> Ints:
    return np.asarray(edges_s[1:-1].searchsorted(np.asarray(times_s), side="right"), dtype=np.int64)


def _edges_between(edges_s: Floats, start_s: float, end_s: float) -> Floats:
    return edges_s[int(edges_s.searchsorted(start_s, side="right")) : int(edges_s.searchsorted(end_s))]


def _means(own_edges_s: Floats, values: Floats, edges_s: Floats) -> Floats:
    if values.shape[1] == 1:
        return values.repeat(len(edges_s) - 1, axis=1)
    # Summing piece by piece, not by differences of a running integral, keeps each mean free of the others.
    cuts_s = np.union1d(edges_s, _edges_between(own_edges_s, edges_s[0], edges_s[-1]))
    pieces = values[:, _step_index(own_edges_s, cuts_s[:-1])] * np.diff(cuts_s)
    means: Floats = np.add.reduceat(pieces, cuts_s.searchsorted(edges_s[:-1]), axis=1) / np.diff(edges_s)
    return means
