"""What a unit can produce: a convex region in the plane of heat and electric power."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self


class Edge(NamedTuple):
    """The line P = slope * H + intercept_mw."""

    slope: float
    intercept_mw: float


@dataclass(frozen=True)
class Region:
    """Heat within its range; power above every floor and below every ceiling."""

    heat_min_mw: float = 0.0
    heat_max_mw: float = 0.0
    floors: tuple[Edge, ...] = (Edge(0.0, 0.0),)
    ceilings: tuple[Edge, ...] = (Edge(0.0, 0.0),)

    @classmethod
    def of_power(cls, p_min_mw: float, p_max_mw: float | None) -> Self:
        ceiling_mw = math.inf if p_max_mw is None else p_max_mw
        return cls(floors=(Edge(0.0, p_min_mw),), ceilings=(Edge(0.0, ceiling_mw),))

    @classmethod
    def of_heat(cls, heat_min_mw: float, heat_max_mw: float | None, p_per_heat: float = 0.0) -> Self:
        line = (Edge(p_per_heat, 0.0),)
        return cls(heat_min_mw, math.inf if heat_max_mw is None else heat_max_mw, line, line)

    @classmethod
    def of_draw(cls, heat_min_mw: float, heat_max_mw: float | None) -> Self:
        """Heat for any draw of power, where the ratio of the two is settled elsewhere."""
        return cls(heat_min_mw, math.inf if heat_max_mw is None else heat_max_mw, (Edge(0.0, -math.inf),))

    @classmethod
    def spanned_by(cls, corners: Iterable[tuple[float, float]]) -> Self:
        """The convex hull of (heat_mw, p_mw) points, in any order."""
        points = sorted(corners)
        mirrored = _lower_hull(sorted((heat, -p) for heat, p in points))
        ceilings = tuple(Edge(-slope, -intercept) for slope, intercept in mirrored)
        return cls(points[0][0], points[-1][0], _lower_hull(points), ceilings)

    @property
    def is_line(self) -> bool:
        """Whether heat alone settles the power, as in a back-pressure unit."""
        return len(self.floors) == len(self.ceilings) == 1 and math.dist(*self.floors, *self.ceilings) < 1e-9

    def derated(self, available: float) -> "Region":
        """The region shrunk towards the origin; nothing available leaves only the origin."""
        if available == 1:
            return self
        if available == 0:
            flat = [tuple(Edge(edge.slope, 0.0) for edge in side) for side in (self.floors, self.ceilings)]
            return Region(0.0, 0.0, *flat)
        floors, ceilings = (
            tuple(Edge(edge.slope, edge.intercept_mw * available) for edge in side)
            for side in (self.floors, self.ceilings)
        )
        return Region(self.heat_min_mw * available, self.heat_max_mw * available, floors, ceilings)

    def clip_heat(self, heat_mw: float) -> float:
        return min(max(heat_mw, self.heat_min_mw), self.heat_max_mw)

    def p_range_mw(self, heat_mw: float) -> tuple[float, float]:
        heat_mw = self.clip_heat(heat_mw)
        return (
            max(slope * heat_mw + intercept for slope, intercept in self.floors),
            min(slope * heat_mw + intercept for slope, intercept in self.ceilings),
        )

    def clip_p(self, p_mw: float, heat_mw: float) -> float:
        low_mw, high_mw = self.p_range_mw(heat_mw)
        return min(max(p_mw, low_mw), high_mw)


def _lower_hull(points: list[tuple[float, float]]) -> tuple[Edge, ...]:
    """The edges under sorted points. Written out because Qhull refuses the flat regions of back-pressure units."""
    hull: list[tuple[float, float]] = []
    for point in points:
        if hull and point[0] == hull[-1][0]:
            continue
        while len(hull) > 1 and _through(hull[-2], hull[-1]).slope >= _through(hull[-1], point).slope - 1e-12:
            hull.pop()
        hull.append(point)
    return tuple(_through(a, b) for a, b in pairwise(hull)) or (Edge(0.0, hull[0][1]),)


def _through(a: tuple[float, float], b: tuple[float, float]) -> Edge:
    slope = (b[1] - a[1]) / (b[0] - a[0])
    return Edge(slope, a[1] - slope * a[0])
