"""The kinds of unit. A kind is its keys and its operating region; the dispatch and the plant work from those."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cogenloop.domain.features import CarnotCop, VaryingCop
from cogenloop.domain.fields import (
    Efficiency,
    Name,
    NonNegative,
    NonNegativeOrProfile,
    Positive,
    Section,
    Varying,
)
from cogenloop.domain.market import DayAhead
from cogenloop.domain.profile import Profile
from cogenloop.domain.region import Region
from cogenloop.domain.unit_bases import PROCESS_KEYS as PROCESS_KEYS
from cogenloop.domain.unit_bases import HeatSource as HeatSource
from cogenloop.domain.unit_bases import HeatUnit as HeatUnit
from cogenloop.domain.unit_bases import PowerUnit as PowerUnit
from cogenloop.domain.unit_bases import Quantity as Quantity
from cogenloop.domain.unit_bases import Store as Store
from cogenloop.domain.unit_bases import Unit as Unit


class Corner(Section):
    """A point of an operating region."""

    p_mw: float
    """Electric output."""
    heat_mw: NonNegative
    """Heat output."""


Corners = Annotated[tuple[Corner, ...], Field(min_length=2)]


def _spanned_by(corners: tuple[Corner, ...]) -> Region:
    return Region.spanned_by((corner.heat_mw, corner.p_mw) for corner in corners)


class Mode(Section):
    """One way of running a CHP unit."""

    name: Name
    """Unique among the unit's modes."""
    corners: Corners
    """They span the mode's operating region."""


class Chp(PowerUnit, HeatSource):
    """A combined heat and power unit."""

    quantities: ClassVar[tuple[Quantity, ...]] = ("p_mw", "heat_mw")
    holds_reserve: ClassVar[bool] = True

    kind: Literal["chp"]
    corners: tuple[Corner, ...] = ()
    """They span the operating region; two make a back-pressure unit."""
    modes: tuple[Mode, ...] = ()
    """In place of `corners`, for a region that is not convex. The unit is in one mode at a time."""

    @model_validator(mode="after")
    def _has_one_region(self) -> Self:
        if bool(self.corners) == bool(self.modes):
            raise ValueError("give either 'corners' or 'modes'")
        if len(self.corners) == 1:
            raise ValueError("at least 2 corners must be listed")
        return self

    @property
    def region(self) -> Region:
        return _spanned_by(self.corners or tuple(corner for mode in self.modes for corner in mode.corners))

    @property
    def mode_regions(self) -> tuple[Region, ...]:
        return tuple(_spanned_by(mode.corners) for mode in self.modes) or (self.region,)


class Boiler(HeatSource):
    """A fuel-fired source of heat alone."""

    kind: Literal["boiler"]
    heat_min_mw: float = 0.0
    """The least heat."""
    heat_max_mw: NonNegative | None = None
    """The most heat."""

    @property
    def region(self) -> Region:
        return Region.of_heat(self.heat_min_mw, self.heat_max_mw)


def _form_of_cop(value: Any) -> str:
    return "number" if isinstance(value, int | float | str) else "profile" if _is_profile(value) else "carnot"


def _is_profile(value: Any) -> bool:
    return isinstance(value, Profile) or (isinstance(value, dict) and "edges_s" in value)


Cop = Annotated[
    Annotated[Positive, Tag("number")] | Annotated[Varying, Tag("profile")] | Annotated[CarnotCop, Tag("carnot")],
    Discriminator(_form_of_cop),
]


class HeatPump(PowerUnit, HeatSource):
    """A heat source that draws heat / cop from the grid."""

    quantities: ClassVar[tuple[Quantity, ...]] = ("p_mw", "heat_mw")

    kind: Literal["heat_pump"]
    heat_min_mw: NonNegative = 0.0
    """The least heat."""
    heat_max_mw: NonNegative | None = None
    """The most heat."""
    cop: Cop
    """Heat per unit of electricity: a number, a profile, or at a site a share of the Carnot COP."""
    cop_max: Annotated[float, Field(ge=1)] = 8.0
    """The most that a share of the Carnot COP comes to."""

    @property
    def region(self) -> Region:
        if isinstance(self.cop, float | int):
            return Region.of_heat(self.heat_min_mw, self.heat_max_mw, -1 / self.cop)
        return Region.of_draw(self.heat_min_mw, self.heat_max_mw)

    @property
    def varying_cop(self) -> VaryingCop | None:
        if isinstance(cop := self.cop, CarnotCop):
            return VaryingCop(f"{self.name}.cop.source_c", cop.source_c, cop.carnot_share, cop.cop_max or self.cop_max)
        return VaryingCop(f"{self.name}.cop", cop, None, self.cop_max) if isinstance(cop, Profile) else None


class FreeHeat(HeatSource):
    """Waste or solar heat that can be turned down. Without a command it gives all that is on offer."""

    kind: Literal["waste_heat", "solar_heat"]
    available_mw: Varying
    """What is on offer."""

    @property
    def region(self) -> Region:
        return Region.of_heat(0.0, None)

    @property
    def offer(self) -> Profile:
        return self.available_mw


class ElectricBoiler(PowerUnit, HeatSource):
    """A heat source that draws heat / efficiency from the grid."""

    quantities: ClassVar[tuple[Quantity, ...]] = ("p_mw", "heat_mw")

    kind: Literal["electric_boiler"]
    heat_min_mw: NonNegative = 0.0
    """The least heat."""
    heat_max_mw: NonNegative | None = None
    """The most heat."""
    efficiency: Efficiency = 1.0
    """Heat per unit of electricity."""

    @property
    def region(self) -> Region:
        return Region.of_heat(self.heat_min_mw, self.heat_max_mw, -1 / self.efficiency)


class Generator(PowerUnit):
    """A source of electricity alone."""

    holds_reserve: ClassVar[bool] = True

    kind: Literal["generator"]
    p_min_mw: float = 0.0
    """The least power while it is on."""
    p_max_mw: float | None = None
    """The most power that it feeds in."""

    @property
    def region(self) -> Region:
        return Region.of_power(self.p_min_mw, self.p_max_mw)


class TieLine(PowerUnit):
    """A link to an outside market."""

    converts: ClassVar[bool] = False

    kind: Literal["tie_line"]
    p_min_mw: float = 0.0
    """The least power bought through the line. A negative value allows so much export."""
    p_max_mw: float | None = None
    """The most power that it feeds in."""
    price_per_mwh: Varying
    """Paid for imports and earned for exports."""
    import_fee_per_mwh: NonNegativeOrProfile = 0.0
    """Added to the price of imports."""
    export_fee_per_mwh: NonNegativeOrProfile = 0.0
    """Taken off the price of exports."""
    co2_t_per_mwh: NonNegative = 0.0
    """Counted on imports, and not priced."""
    imbalance_price_per_mwh: Varying | None = None
    """With it, the line takes up the grid's imbalance within its limits, and that is paid or earned at this price."""
    day_ahead: DayAhead | None = None
    """With it, the line trades a day ahead, and the gap between its real flow and that position is settled."""

    @property
    def settles(self) -> bool:
        """Whether it takes up the grid's imbalance."""
        return self.imbalance_price_per_mwh is not None or self.day_ahead is not None

    @property
    def gap_price_per_mwh(self) -> Profile:
        return self.imbalance_price_per_mwh or self.price_per_mwh

    @property
    def region(self) -> Region:
        return Region.of_power(self.p_min_mw, self.p_max_mw)


class Renewable(PowerUnit):
    """Wind or solar power that can be curtailed. Without a command it gives all that the weather offers."""

    converts: ClassVar[bool] = False

    kind: Literal["wind", "solar"]
    available_mw: Varying
    """What is on offer."""

    @property
    def region(self) -> Region:
        return Region.of_power(0.0, None)

    @property
    def offer(self) -> Profile:
        return self.available_mw


class Battery(PowerUnit, Store):
    """A store of electricity."""

    kind: Literal["battery"]

    @property
    def region(self) -> Region:
        return Region.of_power(-self.charge_max_mw, self.discharge_max_mw)


class HeatTank(HeatUnit, Store):
    """A store of heat on the header of a site, or in the stream of a source."""

    kind: Literal["heat_tank"]
    source: Name | None = None
    """In place of `site`: the source that charges it, and into whose water it discharges."""
    hot_c: float | None = None
    """With `cold_c`, it makes a tank at a site stratified. It is never charged with hotter water than this."""
    cold_c: float | None = None
    """The temperature from which its content counts. Its water stores `capacity_mwh` between the two."""
    initial_c: float | None = None
    """Of its hot water at the start; by default `hot_c`. The rest of its water is at `cold_c`."""
    volume_m3: Positive | None = None
    """In place of `capacity_mwh`, for a stratified tank."""

    @property
    def is_stratified(self) -> bool:
        return self.hot_c is not None

    @property
    def mwh_per_k(self) -> float:
        """The heat capacity of all the water in a stratified tank."""
        assert self.hot_c is not None
        return self.capacity_mwh / (self.hot_c - (self.cold_c or 0.0))

    @property
    def start_mwh(self) -> float:
        """By default a stratified tank is half full of its initial hot water."""
        if self.initial_mwh is None and self.initial_c is not None:
            return self.mwh_per_k * (self.initial_c - (self.cold_c or 0.0)) / 2
        return super().start_mwh

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.source is None) == (self.site is None):
            raise ValueError("give either 'site' or 'source'")
        return self

    @property
    def region(self) -> Region:
        return Region.of_heat(-self.charge_max_mw, self.discharge_max_mw)


AnyUnit = Annotated[
    Chp | Boiler | HeatPump | ElectricBoiler | FreeHeat | Generator | TieLine | Renewable | Battery | HeatTank,
    Field(discriminator="kind"),
]
