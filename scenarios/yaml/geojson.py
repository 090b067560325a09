"""GeoJSON as a table: a row for each feature, a column for each property, and keys from its geometry."""

import json
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.scenarios.keys.table_settings import TableSettings
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells.rows import Cell, Row
from cogenloop.scenarios.reading.cells.text import decode, read_bytes, tidy
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted
from cogenloop.scenarios.yaml.projections import ToDegrees, crs_name, in_metres, understand_positions

_LINES = ("LineString", "MultiLineString")
_NOT_READ = ("MultiPoint", "Polygon", "MultiPolygon", "GeometryCollection", "without geometry")


class Features(NamedTuple):
    header: Row
    rows: list[Row]
    geometry: dict[int, dict[str, float | str]]
    """By the number of a row, the keys that its feature gives beside its properties."""
    coordinates_in: str
    to_degrees: ToDegrees | None
    """How the file's positions were converted, if they were."""
    note: str
    """Which features are neither lines nor points; empty if there are none."""


def is_geojson(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".json")


def read_features(path: Path, table: TableSettings, wanted: Collection[str], *, lines: bool) -> Features:
    """The file's lines or its points, so that one file may hold both. `wanted` are the headers that settings name."""
    document = _collection(decode(read_bytes(path, limits.DATA_BYTES), table.encoding))
    features = dict(enumerate(document["features"], 1))
    kinds = {number: _kind(feature, number) for number, feature in features.items()}
    chosen = {number: features[number] for number, kind in kinds.items() if kind in (_LINES if lines else ["Point"])}
    if not chosen:
        others = f", only {listed(sorted(set(kinds.values())))}" if kinds else ""
        raise Unreadable(f"there is no feature that is a {'line' if lines else 'point'}{others}")
    paths = {number: _vertices(feature["geometry"], number) for number, feature in chosen.items()}
    crs = _crs(document, [*chosen.values()])
    coordinates_in, to_degrees = understand_positions(np.concatenate([*paths.values()]), crs, table.coordinates_in)
    if to_degrees:
        paths = {number: to_degrees(points) for number, points in paths.items()}
    properties = {number: _unnested(feature.get("properties"), wanted) for number, feature in chosen.items()}
    names = list(dict.fromkeys(name for own in properties.values() for name in own))
    if len(names) * len(chosen) > limits.CELLS:
        raise Unreadable(f"the file has more than the limit of {limits.CELLS:,} cells")
    # The first column is an index without a header, so that no row passes for a comment or a repeated header.
    rows = [Row(n, [float(n), *(_cell(own.get(name)) for name in names)]) for n, own in properties.items()]
    geometry = {
        number: _keys_of(points, coordinates_in == "degrees")
        | {"name": str(_id(chosen[number], f"{'pipe' if lines else 'point'}{number}"))}
        for number, points in paths.items()
    }
    return Features(Row(0, ["", *map(tidy, names)]), rows, geometry, coordinates_in, to_degrees, _skipped(kinds))


def _collection(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise Unreadable(f"this is not valid JSON: {error.msg}", f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise Unreadable("this JSON is nested too deeply, or holds a number that is too long") from None
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise Unreadable("this is not a GeoJSON FeatureCollection")
    return document


def _kind(feature: Any, number: int) -> str:
    """Some programs save every point as a MultiPoint of one."""
    geometry = feature.get("geometry") if isinstance(feature, dict) else feature
    if isinstance(feature, dict) and geometry is None:
        return "without geometry"
    if not isinstance(geometry, dict) or geometry.get("type") not in ("Point", *_LINES, *_NOT_READ):
        given = geometry.get("type") if isinstance(geometry, dict) else geometry
        raise Unreadable(f"{quoted(given)} is no geometry, as Point and LineString are", f"feature {number}")
    kind, given = str(geometry["type"]), geometry.get("coordinates")
    if given == []:
        return "without geometry"
    return "Point" if kind == "MultiPoint" and isinstance(given, list) and len(given) == 1 else kind


def _skipped(kinds: dict[int, str]) -> str:
    skipped = [f"{number} ({kind})" for number, kind in kinds.items() if kind in _NOT_READ]
    more = f" and {len(skipped) - 5} more" if len(skipped) > 5 else ""
    return f"skipped what is neither a line nor a point: feature {', '.join(skipped[:5])}{more}" if skipped else ""


def _crs(document: dict[str, Any], features: list[dict[str, Any]]) -> str:
    """Databases state it in each geometry, and other programs once for the file."""
    usual = document.get("crs")
    names = {crs_name(feature["geometry"].get("crs") or feature.get("crs") or usual) for feature in features}
    if len(names) > 1:
        raise Unreadable(f"the features differ in their crs: {listed(sorted(names))}; export them in one")
    return names.pop()


def _id(feature: dict[str, Any], default: str) -> object:
    return default if feature.get("id") is None else feature["id"]


def _unnested(properties: Any, wanted: Collection[str], prefix: str = "") -> dict[str, Any]:
    """A nested property stays one cell, unless a dotted header asks for a part of it."""
    flat: dict[str, Any] = {}
    for key, value in properties.items() if isinstance(properties, dict) else ():
        name = prefix + key
        is_opened = any(header.casefold().startswith(f"{name.casefold()}.") for header in wanted)
        if is_opened:
            flat |= _unnested(value, wanted, f"{name}.")
        if not is_opened or name in wanted or not isinstance(value, dict | None):
            flat[name] = value
    return flat


def _vertices(geometry: dict[str, Any], number: int) -> Floats:
    """Without heights. The parts of a MultiLineString must follow on from each other."""
    kind, given, place = geometry["type"], geometry.get("coordinates"), f"feature {number}"
    parts: Any = {"Point": [[given]], "MultiPoint": [given], "LineString": [given]}.get(kind, given)
    try:
        arrays = [np.array([(float(x), float(y)) for x, y, *_ in part]) for part in parts]
    except (TypeError, ValueError, OverflowError):
        arrays = []
    least = 2 if kind in _LINES else 1
    if not arrays or not all(len(part) >= least and (np.abs(part) < 1e12).all() for part in arrays):
        raise Unreadable(f"its coordinates are not those of a {kind}", place)
    if any((arrays[index][0] != arrays[index - 1][-1]).any() for index in range(1, len(arrays))):
        raise Unreadable("its parts do not make one line; split it into single parts", place)
    return np.concatenate(arrays)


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
