"""What the kinds of unit share: a place on the grid or in the heat network, and a content."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cogenloop.domain.features import Commitment, Cost, FuelUse, VaryingCop
from cogenloop.domain.feeds import Feed
from cogenloop.domain.fields import Efficiency, Name, NonNegative, Positive, PositiveSeconds, Seconds, Section, Varying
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
    availability: Varying | None = None
    """The share of the unit that can be used, which planners know ahead: 1 is all of it, and 0 an outage."""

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
    """How fast its power may change. One step is at most this × its electric step, or × `hold` if heat sets power."""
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
    """How fast its heat may change. One step is at most this × `hold`."""
    initial_heat_mw: float | None = None
    """Heat before the start; without it no ramp binds the first command."""
    heat_step_s: PositiveSeconds | None = Field(None, alias="heat_step")
    """The interval of its heat commands; by default `time.heat_step`, multiplied if a longer `hold` is stated."""
    hold_s: Seconds | None = Field(None, alias="hold")
    """How long it rejects new heat commands after accepting one; by default one interval of those commands."""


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
    min_mwh: Varying | None = None
    """The content below which no planner takes it."""
    final_mwh: NonNegative | None = None
    """The least content that planners leave at the end of the run; by default the initial one."""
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

    def due_mwh(self, progress: float) -> float:
        """What to leave after this share of the run: on the straight way from the initial to the final content."""
        gain_mwh = 0.0 if self.final_mwh is None else self.final_mwh - self.start_mwh
        return self.start_mwh + gain_mwh * min(progress, 1.0)
