"""A pipe's diameter, loss and wall from its construction or its nominal size."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from cogenloop.domain.errors import Fault
from cogenloop.domain.networks import Construction, NominalSize
from cogenloop.scenarios.yaml.binding import REFUSED, bind
from cogenloop.scenarios.yaml.tree import Node

_STEEL_J_PER_M3_K = 7850 * 480
_STEEL_W_PER_M_K = 50.0
_CASING_W_PER_M_K = 0.4
_AIR_FILM_W_PER_M2_K = 15.0
_NOMINAL_SIZE: TypeAdapter[int] = TypeAdapter(NominalSize)


class Size(NamedTuple):
    """A bonded single pipe as it is sold under EN 253."""

    outer_mm: float
    steel_mm: float
    casings_mm: tuple[int, int, int]
    """The casing's outer diameter in each series."""

    @property
    def diameter_m(self) -> float:
        return round((self.outer_mm - 2 * self.steel_mm) / 1e3, 4)


SIZES = {
    20: Size(26.9, 2.6, (90, 110, 125)),
    25: Size(33.7, 2.6, (90, 110, 125)),
    32: Size(42.4, 2.6, (110, 125, 140)),
    40: Size(48.3, 2.6, (110, 125, 140)),
    50: Size(60.3, 2.9, (125, 140, 160)),
    65: Size(76.1, 2.9, (140, 160, 180)),
    80: Size(88.9, 3.2, (160, 180, 200)),
    100: Size(114.3, 3.6, (200, 225, 250)),
    125: Size(139.7, 3.6, (225, 250, 280)),
    150: Size(168.3, 4.0, (250, 280, 315)),
    200: Size(219.1, 4.5, (315, 355, 400)),
    250: Size(273.0, 5.0, (400, 450, 500)),
    300: Size(323.9, 5.6, (450, 500, 560)),
    350: Size(355.6, 5.6, (500, 560, 630)),
    400: Size(406.4, 6.3, (560, 630, 710)),
    450: Size(457.0, 6.3, (630, 710, 800)),
    500: Size(508.0, 6.3, (710, 800, 900)),
    600: Size(610.0, 7.1, (800, 900, 1000)),
    700: Size(711.0, 8.0, (900, 1000, 1100)),
    800: Size(813.0, 8.8, (1000, 1100, 1200)),
    900: Size(914.0, 10.0, (1100, 1200, 1300)),
    1000: Size(1016.0, 11.0, (1200, 1300, 1400)),
}


class CrossSection(NamedTuple):
    """The inner diameter, and the outer diameter of each layer."""

    water_m: float
    steel_m: float
    insulation_m: float
    casing_m: float

    @classmethod
    def of(cls, diameter_m: float, construction: Construction) -> "CrossSection":
        """Thicknesses that are not stated are those of the nearest size."""
        size = min(SIZES.values(), key=lambda size: abs(size.diameter_m - diameter_m))
        outer_mm = size.casings_mm[construction.series - 1]
        casing_mm = max(3.0, 1.6 + 0.008 * outer_mm)  # A line through the usual casings' walls.
        usual_mm = size.steel_mm, (outer_mm - size.outer_mm) / 2 - casing_mm, casing_mm
        stated_m = construction.steel_thickness_m, construction.insulation_thickness_m, construction.casing_thickness_m
        diameters_m = [diameter_m]
        for own_m, own_usual_mm in zip(stated_m, usual_mm, strict=True):
            diameters_m.append(diameters_m[-1] + 2 * (own_usual_mm / 1e3 if own_m is None else own_m))
        return cls(*diameters_m)

    @property
    def wall_j_per_m_k(self) -> float:
        """Of the steel. Foam holds little heat, and takes it up slowly."""
        return _STEEL_J_PER_M3_K * math.pi / 4 * (self.steel_m * self.steel_m - self.water_m * self.water_m)

    def loss_w_per_m_k(self, construction: Construction) -> float:
        """Resistances in series: ln(D / d) / 2πλ for each layer, then acosh(2·depth / D) / 2πλ or the air's film."""
        layers = _STEEL_W_PER_M_K, construction.insulation_w_per_m_k, _CASING_W_PER_M_K
        within = sum(math.log(outer / inner) / k for inner, outer, k in zip(self, self[1:], layers, strict=False))
        if construction.above_ground:
            around = 2 / (self.casing_m * _AIR_FILM_W_PER_M2_K)
        else:
            around = math.acosh(2 * construction.depth_m / self.casing_m) / construction.soil_w_per_m_k
        return 2 * math.pi / (within + around)


def derive_constructions(heat: Node) -> Iterator[Fault]:
    """Give each pipe with a construction or a nominal size the values that it does not state."""
    for pipe in heat["pipes"].items:
        if "nominal_size" in pipe.entries:
            yield from _derive_diameter(pipe)
        if any(part.value is not None for part in (pipe["nominal_size"], pipe["construction"], heat["construction"])):
            yield from _derive_loss_and_wall(pipe, heat["construction"])


def _derive_diameter(pipe: Node) -> Iterator[Fault]:
    try:
        size = SIZES.get(_NOMINAL_SIZE.validate_python(pipe["nominal_size"].value))
    except ValidationError:
        size = None  # The model says why.
    else:
        if size is None:
            sizes = ", ".join(map(str, SIZES))
            yield pipe["nominal_size"].fault(f"the sizes are {sizes}; for another, give diameter_m in its place")
        elif (stated_m := pipe.number("diameter_m")) and not math.isclose(stated_m, size.diameter_m, rel_tol=0.25):
            cause = f"this size is {size.diameter_m:g} m inside, but diameter_m is {stated_m:g}; remove one of the two"
            yield pipe["nominal_size"].fault(cause)
    pipe.derive("diameter_m", size.diameter_m if size else REFUSED)


def _derive_loss_and_wall(pipe: Node, common: Node) -> Iterator[Fault]:
    construction = bind(Construction, pipe.holding(common.entries | pipe["construction"].entries), [])
    diameter_m = pipe.number("diameter_m")
    if construction is None or diameter_m is None or not 1e-3 <= diameter_m <= 10:
        return  # These have faults of their own.
    section = CrossSection.of(diameter_m, construction)
    if not construction.above_ground and construction.depth_m <= section.casing_m / 2:
        yield pipe.fault(
            f"the casing is {section.casing_m:.3g} m across, so at a depth_m of {construction.depth_m:g} it is not "
            "buried; the depth is that of the axis, and diameters and thicknesses are in metres"
        )
        return
    pipe.derive("loss_w_per_m_k", section.loss_w_per_m_k(construction))
    pipe.derive("wall_j_per_m_k", section.wall_j_per_m_k)
