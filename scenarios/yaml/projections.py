"""What the positions of a GIS file mean on the ground: degrees, or the units of a map projection."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted

ToDegrees = Callable[[Floats], Floats]
"""Turns a row of x and y for each point into longitudes and latitudes."""

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999e-3
_WIDEST_DEGREES = 3
_TRUE_SCALE = 0.005
"""A grid whose unit is a metre on the ground within this share is taken as it is. National grids are made so."""
_CODE = re.compile(r"(?i)(?:(epsg|esri)\W+(?:[\d.]*[:/#])?|xml#|^)(\d{4,6})\W*$")
_IN_METRES = Choice("coordinates_in", "metres", "they are in metres on the ground")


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


def crs_name(crs: Any) -> str:
    """The name or code in a `crs` member, which programs nest in several ways."""
    if not isinstance(crs, dict):
        return "" if crs is None else str(crs)
    key = next((key for key in ("properties", "name", "code", "latestWkid", "wkid", "href") if key in crs), None)
    return crs_name(crs[key]) if key else str(crs or "")


def understand_positions(points: Floats, crs: str, setting: str | None) -> tuple[str, ToDegrees | None]:
    """Whether the scenario gets the positions in metres or in degrees, and any conversion that they need for it."""
    may_be_degrees, span = is_on_earth(*np.abs(points).max(axis=0)), np.ptp(points, axis=0).max()
    if may_be_degrees and span <= _WIDEST_DEGREES:  # Exports in degrees often keep the crs of their source.
        return setting or "degrees", None
    if crs and not re.search(r"CRS:?84|\b4326\b", crs):
        try:
            if to_degrees := _projection(crs, points):
                return ("metres", None) if _is_true_to_scale(to_degrees, points) else ("degrees", to_degrees)
        except Unreadable:
            if setting is None:
                raise
    if not may_be_degrees:
        if setting == "degrees":
            raise Unreadable("the positions are no longitudes and latitudes", choices=[_IN_METRES])
        return "metres", None
    if setting is None:
        cause = f"the positions span {span:.3g} degrees, which is too far for a heat network"
        raise Unreadable(cause, choices=[_IN_METRES])
    return setting, None


def _projection(crs: str, points: Floats) -> ToDegrees | None:
    """None for a system of longitudes and latitudes."""
    import pyproj  # Slow to import, and seldom needed.

    code = _CODE.search(crs)
    # ESRI's codes are often given as EPSG's.
    for name in (f"{(code[1] or 'EPSG').upper()}:{code[2]}", f"ESRI:{code[2]}") if code else ():
        try:
            system = pyproj.CRS(name)
            if system.is_geographic:
                return None
            transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            continue

        def to_degrees(points: Floats, transformer: pyproj.Transformer = transformer) -> Floats:
            return np.column_stack(transformer.transform(*points.T.tolist()))

        if system.is_projected and np.isfinite(to_degrees(points)).all():
            return to_degrees
    cause = f"the crs {quoted(crs)} is not known or does not fit the positions, so export the file in WGS 84"
    raise Unreadable(cause, choices=[_IN_METRES])


def _is_true_to_scale(to_degrees: ToDegrees, points: Floats) -> bool:
    steps = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    start_m, *others_m = in_metres(to_degrees(np.median(points, axis=0) + steps), in_degrees=True)
    return all(abs(np.linalg.norm(other_m - start_m) - 1) <= _TRUE_SCALE for other_m in others_m)
