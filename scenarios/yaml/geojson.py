"""GeoJSON as a table: a row for each feature, a column for each property, and keys from its geometry."""

import json
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells import Cell, Row
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.reading.text import decode, read_bytes, tidy

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999e-3
_WIDEST_DEGREES = 3
_LINES = ("LineString", "MultiLineString")
_WEB_MERCATOR = re.compile(r"\b(3857|900913)\b")


class Features(NamedTuple):
    header: Row
    rows: list[Row]
    geometry: dict[int, dict[str, float | str]]
    """By the number of a row, the keys that its feature gives beside its properties."""
    coordinates_in: str


def is_geojson(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".json")


def is_on_earth(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= 180 and abs(latitude) <= 90


def in_metres(points: Floats, in_degrees: bool) -> Floats:
    """Points between which distances are in metres: for degrees, on the WGS 84 ellipsoid, from the earth's centre."""
    if not in_degrees:
        return points
    longitude, latitude = np.radians(points).T
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    across_m, up_m = normal_m * np.cos(latitude), normal_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([across_m * np.cos(longitude), across_m * np.sin(longitude), up_m])


def read_features(path: Path, encoding: str | None, coordinates_in: str | None, *, lines: bool) -> Features:
    """The file's lines or its points, so that one file may hold both pipes and substations."""
    features, crs = _collection(decode(read_bytes(path, limits.DATA_BYTES), encoding))
    chosen = {number: feature for number, feature in enumerate(features, 1) if _is_wanted(feature, number, lines)}
    if not chosen:
        raise Unreadable(f"there is no feature that is a {'line' if lines else 'point'}")
    paths = {number: _vertices(feature["geometry"], number) for number, feature in chosen.items()}
    if _WEB_MERCATOR.search(crs):  # Its metres are true only at the equator.
        paths, coordinates_in = {number: _from_web_mercator(points) for number, points in paths.items()}, "degrees"
    coordinates_in = _unit_of(np.concatenate(list(paths.values())), coordinates_in)
    properties = {n: own if isinstance(own := f.get("properties"), dict) else {} for n, f in chosen.items()}
    names = list(dict.fromkeys(name for own in properties.values() for name in own))
    if len(names) * len(chosen) > limits.CELLS:
        raise Unreadable(f"the file has more than the limit of {limits.CELLS:,} cells")
    # The first column is empty, as under an index, so that no row is empty or passes for a comment.
    rows = [Row(number, ["", *(_cell(own.get(name)) for name in names)]) for number, own in properties.items()]
    geometry = {
        number: _keys_of(points, coordinates_in == "degrees")
        | {"name": str(chosen[number].get("id", f"{'pipe' if lines else 'point'}{number}"))}
        for number, points in paths.items()
    }
    return Features(Row(0, ["", *map(tidy, names)]), rows, geometry, coordinates_in)


def _collection(text: str) -> tuple[list[Any], str]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise Unreadable(f"this is not valid JSON: {error.msg}", f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise Unreadable("this JSON is nested too deeply, or holds a number that is too long") from None
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise Unreadable("this is not a GeoJSON FeatureCollection")
    return document["features"], str(document.get("crs", ""))


def _is_wanted(feature: Any, number: int, lines: bool) -> bool:
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    if not isinstance(geometry, dict):
        raise Unreadable("it has no geometry", f"feature {number}")
    if (kind := geometry.get("type")) not in ("Point", *_LINES):
        raise Unreadable(f"only points and lines are read, not {quoted(kind)}", f"feature {number}")
    return (kind in _LINES) == lines


def _vertices(geometry: dict[str, Any], number: int) -> Floats:
    """Without heights. The parts of a MultiLineString must follow on from each other."""
    kind, given, place = geometry["type"], geometry.get("coordinates"), f"feature {number}"
    parts: Any = {"Point": [[given]], "LineString": [given]}.get(kind, given)
    try:
        arrays = [np.array([(float(x), float(y)) for x, y, *_ in part]) for part in parts]
    except (TypeError, ValueError, OverflowError):
        arrays = []
    least = 1 if kind == "Point" else 2
    if not arrays or not all(len(part) >= least and (np.abs(part) < 1e12).all() for part in arrays):
        raise Unreadable(f"its coordinates are not those of a {kind}", place)
    if any((arrays[index][0] != arrays[index - 1][-1]).any() for index in range(1, len(arrays))):
        raise Unreadable("its parts do not make one line; split it into single parts", place)
    return np.concatenate(arrays)


def _from_web_mercator(points: Floats) -> Floats:
    east, north = (points / _EQUATOR_RADIUS_M).T
    return np.column_stack([np.degrees(east), np.degrees(np.arctan(np.sinh(np.clip(north, -20, 20))))])


def _unit_of(points: Floats, stated: str | None) -> str:
    """GeoJSON is in degrees by its standard, but exports are often in a national grid."""
    if not is_on_earth(*np.abs(points).max(axis=0)):
        if stated == "degrees":
            raise Unreadable("the positions are no longitudes and latitudes", settle=("coordinates_in", "metres"))
        return "metres"
    if stated is None and (span := np.ptp(points, axis=0).max()) > _WIDEST_DEGREES:
        cause = f"the positions span {span:.3g} degrees, which is too far for a heat network"
        raise Unreadable(cause, settle=("coordinates_in", "metres"))
    return stated or "degrees"


def _keys_of(points: Floats, in_degrees: bool) -> dict[str, float | str]:
    if len(points) == 1:
        return dict(zip(("x", "y"), points[0].tolist(), strict=True))
    length_m = float(np.linalg.norm(np.diff(in_metres(points, in_degrees), axis=0), axis=1).sum())
    ends = zip(("from_x", "from_y", "to_x", "to_y"), points[[0, -1]].ravel().tolist(), strict=True)
    return {"length_m": length_m, **dict(ends)}


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return value if math.isfinite(value) else ""
    # Whole numbers stay text, since a long identifier would lose digits as a float.
    return tidy(value).strip() if isinstance(value, str) else "" if value is None else json.dumps(value)
