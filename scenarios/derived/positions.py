"""Nodes from the positions of pipes' ends and of loads, and the map's coordinates from both."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # It imports `spatial` on first use.

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import Fault
from cogenloop.domain.networks import HeatNetwork
from cogenloop.scenarios.reading.problem import quoted
from cogenloop.scenarios.yaml.binding import REFUSED
from cogenloop.scenarios.yaml.projections import ToDegrees, in_metres, is_on_earth
from cogenloop.scenarios.yaml.tree import Node


class _Spot(NamedTuple):
    """An element's position, and the key that names the node there."""

    element: Node
    key: str
    x: float
    y: float

    @property
    def node(self) -> str | None:
        return self.element[self.key].text


def derive_positions(heat: Node, units_by_file: dict[str, str], to_degrees: ToDegrees | None) -> list[Fault]:
    """Name the nodes that are known only by position. `units_by_file` are those of the GeoJSON files."""
    faults = [*_settle_unit(heat, units_by_file)]
    if to_degrees:
        _convert(heat, to_degrees)
    listed = [*_spots(heat["coordinates"], "name", "", [])]
    ends = [*_spots(heat["pipes"], "from", "from_", faults), *_spots(heat["pipes"], "to", "to_", faults)]
    loads = [*_spots(heat["loads"], "node", "", faults)]
    spots, in_degrees = [*listed, *ends, *loads], heat["coordinates_in"].value == "degrees"
    if in_degrees and (stray := next((spot for spot in spots if not is_on_earth(spot.x, spot.y)), None)):
        cause = f"{stray.x:g}, {stray.y:g} is no longitude and latitude, but heat.coordinates_in is 'degrees'"
        faults.append(stray.element.fault(cause))
    elif any(spot.node is None for spot in spots):
        snap_m = heat.number("snap_m")
        snap_m = HeatNetwork.model_fields["snap_m"].default if snap_m is None else max(snap_m, 0.0)
        _name_ends(ends, [spot for spot in spots if spot.node], snap_m, in_degrees)
        faults += _attach([load for load in loads if not load.node], ends, snap_m, in_degrees)
    for spot in (*ends, *loads):
        spot.element.derive(spot.key, REFUSED)  # What still has no node has a fault on record.
    _add_coordinates(heat, [*ends, *loads])
    return faults


def _settle_unit(heat: Node, units_by_file: dict[str, str]) -> Iterator[Fault]:
    """It counts as written, since an override no longer has the files."""
    for file, unit in units_by_file.items():
        settled = heat.entries.setdefault("coordinates_in", heat["coordinates_in"].holding(unit))
        if settled.value in ("metres", "degrees") and settled.value != unit:
            yield Fault(f"its positions are in {unit}, but the scenario's others are in {settled.value}", file)


def _convert(heat: Node, to_degrees: ToDegrees) -> None:
    """Positions that are written in the grid of a GeoJSON file are converted as that file's were."""
    for section, prefix in (("coordinates", ""), ("pipes", "from_"), ("pipes", "to_"), ("loads", "")):
        for spot in _spots(heat[section], "", prefix, []):
            if not is_on_earth(spot.x, spot.y):
                for axis, degrees in zip("xy", to_degrees(np.array([[spot.x, spot.y]]))[0].tolist(), strict=True):
                    spot.element.entries[prefix + axis] = spot.element[prefix + axis].holding(degrees)


def _spots(elements: Node, key: str, prefix: str, faults: list[Fault]) -> Iterator[_Spot]:
    for element in elements.items:
        x, y = element.number(f"{prefix}x"), element.number(f"{prefix}y")
        if (f"{prefix}x" in element.entries) != (f"{prefix}y" in element.entries):
            faults.append(element.fault(f"give both '{prefix}x' and '{prefix}y', or neither"))
        elif x is not None and y is not None and max(abs(x), abs(y)) < 1e12:
            yield _Spot(element, key, x, y)


def _points_m(spots: list[_Spot], in_degrees: bool) -> Floats:
    return in_metres(np.array([(spot.x, spot.y) for spot in spots]), in_degrees)


def _name_ends(ends: list[_Spot], named: list[_Spot], snap_m: float, in_degrees: bool) -> None:
    """An end takes the name of the nearest node within reach, or else makes a node that is called after its pipe."""
    if not (unnamed := [end for end in ends if not end.node]):
        return
    # Ends come before starts, so that a node is called after the pipe that leads to it.
    spots = [*named, *sorted(unnamed, key=lambda end: end.key == "from")]
    points_m = _points_m(spots, in_degrees)
    nearby = scipy.spatial.KDTree(points_m)
    for spot, point_m in zip(spots[len(named) :], points_m[len(named) :], strict=True):
        known = [index for index in nearby.query_ball_point(point_m, snap_m) if spots[index].node]
        nearest = min(known, key=lambda index: float(np.linalg.norm(points_m[index] - point_m)), default=None)
        own = f"{spot.element.name}_{'start' if spot.key == 'from' else 'end'}"
        spot.element.derive(spot.key, own if nearest is None else spots[nearest].node)


def _attach(loads: list[_Spot], ends: list[_Spot], snap_m: float, in_degrees: bool) -> Iterator[Fault]:
    if not ends:
        yield from (load.element.fault("no pipe has a position, so the key 'node' is needed") for load in loads)
    elif loads:
        distances_m, nearest = scipy.spatial.KDTree(_points_m(ends, in_degrees)).query(_points_m(loads, in_degrees))
        for load, distance_m, index in zip(loads, distances_m, nearest, strict=True):
            if distance_m <= snap_m:
                load.element.derive("node", ends[index].node)
            else:
                yield load.element.fault(
                    f"the nearest end of a pipe, at {quoted(ends[index].node)}, is {distance_m:.3g} m away; "
                    "name the load's node, or raise heat.snap_m"
                )


def _add_coordinates(heat: Node, spots: list[_Spot]) -> None:
    if not spots or not isinstance(heat["coordinates"].value, list | None):
        return
    heat.derive("coordinates", [])
    placed = {position.name for position in heat["coordinates"].items}
    for spot in spots:
        if spot.node and spot.node not in placed:
            placed.add(spot.node)
            position = replace(spot.element.holding({}), is_derived=True)
            for key, value in {"name": spot.node, "x": spot.x, "y": spot.y}.items():
                position.derive(key, value)
            heat["coordinates"].items.append(position)
