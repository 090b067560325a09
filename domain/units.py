"""The kinds of unit. A kind is its keys and its operating region; the dispatch and the plant work from those."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cogenloop.domain.features import CarnotCop, Commitment, Cost, FuelUse, VaryingCop
from cogenloop.domain.feeds import Feed
from cogenloop.domain.fields import Efficiency, Name, NonNegative, Positive, PositiveSeconds, Seconds, Section, Varying
from cogenloop.domain.market import DayAhead
from cogenloop.domain.profile import Profile
from cogenloop.domain.region import Region

Quantity = Literal["p_mw", "heat_mw"]

PROCESS_KEYS = ("fuel", "commitment")
"""The keys of only those units that run a process of their own."""


class Unit(Section):
    """What all units have."""

    quantities: ClassVar[tuple[Quantity, ...]] = ()
    """Its outputs, which are also its commands."""
    converts: ClassVar[bool] = True
    """Whether it runs a process of its own, which may burn a fuel and be switched off."""
    holds_reserve: ClassVar[bool] = False

    name: Name
    """Unique among units, loads, lines, pipes and sites."""
    cost: Cost = Cost()
    """Cost per hour, on top of its fuel. A unit that is off or has tripped costs nothing."""
    fuel: FuelUse | None = None
    """What it burns."""
    commitment: Commitment | None = None
    """Lets it start and stop; without it, it is always on."""

    @model_validator(mode="after")
    def _has_a_process(self) -> Self:
        for key in PROCESS_KEYS:
            if getattr(self, key) is not None and not self.converts:
                raise ValueError(f"a unit of this kind takes no '{key}'")
        return self

    @property
    def region(self) -> Region:
        """All that it can give while on. It spans all modes, and every value of a varying COP."""
        raise NotImplementedError

    @property
    def mode_regions(self) -> tuple[Region, ...]:
        """The unit is in one of these at a time."""
        return (self.region,)

    @property
    def offer(self) -> Profile | None:
        """What the weather or a process offers of its only output. Without a command it gives all of that."""
        return None

    @property
    def varying_cop(self) -> VaryingCop | None:
        return None

    @property
    def power_follows_heat(self) -> bool:
        """Whether its commands of heat settle its power, which then moves at their interval."""
        both = len(self.quantities) == 2 and getattr(self, "follows", "heat") == "heat"
        return both and (self.varying_cop is not None or all(region.is_line for region in self.mode_regions))

    @property
    def output_key(self) -> str:
        """Of its heat if it has any, else of its power."""
        return f"{self.name}.{self.quantities[-1]}"


class PowerUnit(Unit):
    """A unit on the grid. Its power is positive when it feeds in."""

    quantities: ClassVar[tuple[Quantity, ...]] = ("p_mw",)

    bus: Name
    """Where it meets the grid."""
    p_ramp_mw_per_h: Positive | None = None
    """Times its electric step, or its hold if the power follows the heat, the largest change of power."""
    initial_p_mw: float | None = None
    """Power before the start; without it no ramp binds the first command."""
    electric_step_s: PositiveSeconds | None = Field(None, alias="electric_step")
    """The unit's own interval of electric commands; by default `time.electric_step`."""


class HeatUnit(Unit):
    """A unit that takes heat commands."""

    quantities: ClassVar[tuple[Quantity, ...]] = ("heat_mw",)

    site: Name | None = None
    """The site on whose header it works; one of `heat.sites`."""
    heat_ramp_mw_per_h: Positive | None = None
    """Times the hold, the largest change of heat."""
    initial_heat_mw: float | None = None
    """Heat before the start; without it no ramp binds the first command."""
    heat_step_s: PositiveSeconds | None = Field(None, alias="heat_step")
    """The unit's own interval of heat commands; by default as many `time.heat_step` as cover its hold."""
    hold_s: Seconds | None = Field(None, alias="hold")
    """How long an accepted heat command blocks the next; by default the heat step."""


class HeatSource(HeatUnit, Feed):
    """A unit that makes heat: on the header of a `site`, or in water of its own at a `node`."""

    node: Name | None = None
    """In place of `site`: where it meets the heat network. The keys on flow and supply are for such a source only."""
    flow_kg_per_s: Varying = Profile.constant(0)
    """The water it heats. Sources without it share, by capacity, what the loads take beyond the others' flows."""
    flow_min_kg_per_s: NonNegative | None = None
    """The least flow that a controller may choose."""
    follows: Literal["heat", "temperature"] = "heat"
    """Which command a source at a `node` obeys; the other quantity is the outcome."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.node is None) == (self.site is None):
            raise ValueError("give either 'site' or 'node'")
        return self


class Store(Unit):
    """A unit that holds energy. Its output is positive when it discharges."""

    converts: ClassVar[bool] = False

    capacity_mwh: Positive
    """The most that it holds."""
    initial_mwh: NonNegative | None = None
    """The content at the start; by default half the capacity."""
    charge_max_mw: NonNegative
    """The most that it takes in."""
    discharge_max_mw: NonNegative
    """The most that it gives out."""
    charge_efficiency: Efficiency = 1.0
    """The share of the intake that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """The share of what leaves the store that is given out."""
    loss_per_h: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The content decays as exp(-loss_per_h · hours)."""

    @property
    def start_mwh(self) -> float:
        return self.capacity_mwh / 2 if self.initial_mwh is None else self.initial_mwh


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
    """Negative to allow export."""
    p_max_mw: float | None = None
    """The most power that it feeds in."""
    price_per_mwh: Varying
    """Paid for imports and earned for exports."""
    import_fee_per_mwh: NonNegative = 0.0
    """Added to the price of imports."""
    export_fee_per_mwh: NonNegative = 0.0
    """Taken off the price of exports."""
    co2_t_per_mwh: NonNegative = 0.0
    """Counted on imports, and not priced."""
    imbalance_price_per_mwh: Varying | None = None
    """With it, the line takes up the grid's gap within its limits, and that part is paid or earned at this price."""
    day_ahead: DayAhead | None = None
    """With it, the line trades a day ahead, and the gap between its real flow and that position is settled."""

    @property
    def settles(self) -> bool:
        """Whether it takes up the grid's gap."""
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
