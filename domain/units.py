"""The kinds of unit. A kind is its keys and its operating region; the dispatch and the plant work from those."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cogenloop.domain.fields import (
    Efficiency,
    Name,
    NonNegative,
    Positive,
    PositiveSeconds,
    Seconds,
    Section,
    Varying,
)
from cogenloop.domain.region import Region

_USUAL_SUPPLY_C = 80.0


class Cost(Section):
    """Cost per hour: fixed + p·P + pp·P² + h·H + hh·H² + ph·P·H, with P and H in MW."""

    fixed: float = 0.0
    """Per hour, whatever the output."""
    p: float = 0.0
    """Per MWh of electricity."""
    pp: float = 0.0
    """Times P²; at least 0."""
    h: float = 0.0
    """Per MWh of heat."""
    hh: float = 0.0
    """Times H²; at least 0."""
    ph: float = 0.0
    """Times P·H; its square is at most 4·pp·hh."""

    @model_validator(mode="after")
    def _convex(self) -> Self:
        if self.pp < 0 or self.hh < 0 or 4 * self.pp * self.hh < self.ph * self.ph * (1 - 1e-12):
            raise ValueError(
                "the cost is not convex: it needs pp ≥ 0, hh ≥ 0 and 4·pp·hh ≥ ph², "
                f"but pp = {self.pp:g}, hh = {self.hh:g} and ph = {self.ph:g}"
            )
        return self

    def running_per_h(self, p_mw: Any, heat_mw: Any) -> Any:
        """The cost without its fixed part, of numbers, arrays or Pyomo expressions alike."""
        power = self.p * p_mw + self.pp * p_mw * p_mw
        heat = self.h * heat_mw + self.hh * heat_mw * heat_mw
        return power + heat + self.ph * p_mw * heat_mw


class Unit(Section):
    """What all units have."""

    name: Name
    """Unique among units, loads, lines and pipes."""
    cost: Cost = Cost()
    """Cost per hour. A tripped unit costs nothing."""

    @property
    def region(self) -> Region:
        raise NotImplementedError


class PowerUnit(Unit):
    """A unit on the grid. Its power is positive when it feeds in."""

    bus: Name
    """Where it meets the grid."""
    p_ramp_mw_per_h: Positive | None = None
    """Times the unit's electric step, the largest change of power."""
    initial_p_mw: float | None = None
    """Power before the start; without it no ramp binds the first command."""
    electric_step_s: PositiveSeconds | None = Field(None, alias="electric_step")
    """The unit's own interval of electric commands; by default `time.electric_step`."""


class HeatUnit(Unit):
    """A unit that takes heat commands."""

    heat_ramp_mw_per_h: Positive | None = None
    """Times the hold, the largest change of heat."""
    initial_heat_mw: float | None = None
    """Heat before the start; without it no ramp binds the first command."""
    heat_step_s: PositiveSeconds | None = Field(None, alias="heat_step")
    """The unit's own interval of heat commands; by default as many `time.heat_step` as cover its hold."""
    hold_s: Seconds | None = Field(None, alias="hold")
    """How long an accepted heat command blocks the next; by default the heat step."""


class HeatSource(HeatUnit):
    """A unit that heats water from the return side and feeds it to the supply side."""

    node: Name
    """Where it meets the heat network."""
    flow_kg_per_s: Varying
    """The water it heats. Sources without it share, by capacity, what the loads take beyond the others' flows."""
    flow_min_kg_per_s: NonNegative | None = None
    """The least flow that a controller may choose."""
    flow_max_kg_per_s: Positive | None = None
    """The most flow that a controller may choose."""
    supply_min_c: float | None = None
    """The lowest temperature of the water that leaves it."""
    supply_max_c: float | None = None
    """The highest temperature of the water that leaves it."""
    supply_setpoint_c: Varying | None = None
    """Pins the supply temperature in the dispatch."""
    initial_supply_c: float | None = None
    """Supply temperature before the start; by default the set point, else 80 °C held within the limits."""
    follows: Literal["heat", "temperature"] = "heat"
    """Which command the source obeys; the other quantity is the outcome."""

    @property
    def start_supply_c(self) -> float:
        if self.initial_supply_c is not None:
            return self.initial_supply_c
        if self.supply_setpoint_c is not None:
            return self.supply_setpoint_c.at(0)
        warm_enough_c = max(_USUAL_SUPPLY_C, self.supply_min_c or _USUAL_SUPPLY_C)
        return min(warm_enough_c, self.supply_max_c or warm_enough_c)


class Store(Unit):
    """A unit that holds energy. Its output is positive when it discharges."""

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


class Chp(PowerUnit, HeatSource):
    """A combined heat and power unit."""

    kind: Literal["chp"]
    corners: Annotated[tuple[Corner, ...], Field(min_length=2)]
    """They span the operating region; two make a back-pressure unit."""

    @property
    def region(self) -> Region:
        return Region.spanned_by((corner.heat_mw, corner.p_mw) for corner in self.corners)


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


class HeatPump(PowerUnit, HeatSource):
    """A heat source that draws heat / cop from the grid."""

    kind: Literal["heat_pump"]
    heat_min_mw: NonNegative = 0.0
    """The least heat."""
    heat_max_mw: NonNegative | None = None
    """The most heat."""
    cop: Positive
    """Heat per unit of electricity."""

    @property
    def region(self) -> Region:
        return Region.of_heat(self.heat_min_mw, self.heat_max_mw, -1 / self.cop)


class ElectricBoiler(PowerUnit, HeatSource):
    """A heat source that draws heat / efficiency from the grid."""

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

    kind: Literal["generator"]
    p_min_mw: float = 0.0
    """The least power; the unit is always on."""
    p_max_mw: float | None = None
    """The most power that it feeds in."""

    @property
    def region(self) -> Region:
        return Region.of_power(self.p_min_mw, self.p_max_mw)


class TieLine(PowerUnit):
    """A link to an outside market."""

    kind: Literal["tie_line"]
    p_min_mw: float = 0.0
    """Negative to allow export."""
    p_max_mw: float | None = None
    """The most power that it feeds in."""
    price_per_mwh: Varying
    """Paid for imports and earned for exports."""

    @property
    def region(self) -> Region:
        return Region.of_power(self.p_min_mw, self.p_max_mw)


class Renewable(PowerUnit):
    """Wind or solar power that can be curtailed. Without a command it gives all that the weather offers."""

    kind: Literal["wind", "solar"]
    available_mw: Varying
    """What the weather offers."""

    @property
    def region(self) -> Region:
        return Region.of_power(0.0, None)


class Battery(PowerUnit, Store):
    """A store of electricity."""

    kind: Literal["battery"]

    @property
    def region(self) -> Region:
        return Region.of_power(-self.charge_max_mw, self.discharge_max_mw)


class HeatTank(HeatUnit, Store):
    """A store of heat in the stream of a source."""

    kind: Literal["heat_tank"]
    source: Name
    """The source that charges it, and into whose water it discharges."""

    @property
    def region(self) -> Region:
        return Region.of_heat(-self.charge_max_mw, self.discharge_max_mw)


AnyUnit = Annotated[
    Chp | Boiler | HeatPump | ElectricBoiler | Generator | TieLine | Renewable | Battery | HeatTank,
    Field(discriminator="kind"),
]
