"""A whole scenario, validated and with its profiles read."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field

from cogenloop.domain.clock import Clock
from cogenloop.domain.disturbances import AnyEvent, ForecastSettings, Sensors
from cogenloop.domain.features import Fuel
from cogenloop.domain.feeds import Feed, Site
from cogenloop.domain.fields import Name, NonNegative, Section, Varying
from cogenloop.domain.judging import Penalties, Tolerances
from cogenloop.domain.market import Calendar
from cogenloop.domain.networks import Grid, HeatLoad, HeatNetwork, Line, Pipe, PowerLoad
from cogenloop.domain.past import Past
from cogenloop.domain.profile import HiddenProfile, Profile
from cogenloop.domain.settings import ControllerSettings, Variant
from cogenloop.domain.units import AnyUnit, Boiler, HeatSource, HeatTank, HeatUnit, PowerUnit, TieLine, Unit

U = TypeVar("U", bound=Unit)

_LONGEST_SAMPLE_S = 300


class Scenario(Section):
    """A system, its profiles, and how it is to be controlled."""

    format: Literal[1] = 1
    """The version of the scenario format."""
    name: Name = "scenario"
    """The title of the results; if left out, the file's name, or for `scenario.yaml` its folder's."""
    currency: Name | None = None
    """What all prices and costs are in, such as `EUR`. It labels the report and the terminal, and converts nothing."""
    time: Clock
    """The span and steps of the run."""
    grid: Grid | None = None
    """The electric grid with its loads. A scenario of heat alone leaves it out."""
    heat: HeatNetwork | None = None
    """The heat network with its loads. A scenario of electricity alone leaves it out."""
    units: Annotated[tuple[AnyUnit, ...], Field(min_length=1)]
    """The units that make, store or trade heat and power."""
    fuels: tuple[Fuel, ...] = ()
    """What units burn."""
    co2_price_per_t: Varying | None = None
    """Paid on the CO₂ of the fuel burnt."""
    controller: ControllerSettings = ControllerSettings()
    """The controller that gives the units their commands."""
    variants: tuple[Variant, ...] = ()
    """Named controllers; `compare` sets them side by side."""
    forecast: ForecastSettings = ForecastSettings()
    """What the controller expects."""
    uncertainty: dict[str, NonNegative] = Field(default_factory=dict)
    """For `validate --draws`: relative standard deviations by key, such as `homes.heat_mw`; `*` matches any text."""
    sensors: Sensors = Sensors()
    """Noise on what the controller measures."""
    events: tuple[AnyEvent, ...] = ()
    """Trips, outages and lost commands."""
    penalties: Penalties = Penalties()
    """The prices in `adjusted_cost`."""
    tolerances: Tolerances = Tolerances()
    """What a verdict lets pass."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Seeds forecast errors, sensor noise and random events."""
    past: Past | None = None
    """Filled in by `--from`, from a log of the time before the start."""

    @property
    def assumed(self) -> tuple[str, ...]:
        """What had to be assumed in reading a log."""
        return self.past.assumed if self.past else ()

    def units_of(self, kind: type[U]) -> list[U]:
        return [unit for unit in self.units if isinstance(unit, kind)]

    @property
    def sources(self) -> list[HeatSource]:
        """The units that heat water of their own at a node. With sites there are none."""
        return [unit for unit in self.units_of(HeatSource) if unit.site is None]

    @property
    def sites(self) -> tuple[Site, ...]:
        return self.heat.sites if self.heat else ()

    @property
    def feeds(self) -> list[HeatSource | Site]:
        """Where hot water enters the network: the sites, or else the sources."""
        return [*self.sites, *self.sources]

    @property
    def balancing_site(self) -> Site | None:
        return next((site for site in self.sites if site.balancing), self.sites[0] if self.sites else None)

    @property
    def backup(self) -> list[Boiler]:
        """The boilers that local control moves at the balancing site: as listed, or else all, in the order of units."""
        site = self.balancing_site
        boilers = {unit.name: unit for unit in self.units_of(Boiler) if site and unit.site == site.name}
        return [boilers[name] for name in (boilers if site is None or site.backup is None else site.backup)]

    def units_at(self, feed: Feed) -> list[HeatUnit]:
        """Those whose heat goes into the water of a site or a source, tanks included."""
        return [
            unit
            for unit in self.units_of(HeatUnit)
            if feed.name == (unit.site or (unit.source if isinstance(unit, HeatTank) else unit.name))
        ]

    def site_of(self, unit: Unit) -> Site | None:
        return next((site for site in self.sites if isinstance(unit, HeatUnit) and site.name == unit.site), None)

    def head_max_kpa(self, feed: Feed) -> float | None:
        """The most that its pump can give."""
        pumps = self.heat.pumps if self.heat else None
        return (feed.head_max_kpa if isinstance(feed, Site) else None) or (pumps.head_max_kpa if pumps else None)

    @property
    def markets(self) -> list[TieLine]:
        """The tie-lines that trade a day ahead."""
        return [tie for tie in self.units_of(TieLine) if tie.day_ahead]

    def calendar(self, tie: TieLine) -> Calendar:
        assert tie.day_ahead is not None
        return Calendar(self.time, tie.day_ahead, self.command_step_s)

    def fuel_of(self, unit: Unit) -> Fuel | None:
        return next((fuel for fuel in self.fuels if unit.fuel and fuel.name == unit.fuel.name), None)

    @property
    def quotas(self) -> list[Fuel]:
        """The fuels with a `max_mwh`."""
        return [fuel for fuel in self.fuels if fuel.max_mwh is not None]

    @property
    def lines(self) -> tuple[Line, ...]:
        return self.grid.lines if self.grid else ()

    @property
    def power_loads(self) -> tuple[PowerLoad, ...]:
        return self.grid.loads if self.grid else ()

    @property
    def pipes(self) -> tuple[Pipe, ...]:
        return self.heat.pipes if self.heat else ()

    @property
    def heat_loads(self) -> tuple[HeatLoad, ...]:
        return self.heat.loads if self.heat else ()

    @property
    def exchangers(self) -> list[HeatSource | Site | HeatLoad]:
        """Where water passes between the supply and the return side: the feeds, then the loads."""
        return [*self.feeds, *self.heat_loads]

    @property
    def buses(self) -> list[str]:
        ends = [bus for line in self.lines for bus in (line.from_bus, line.to_bus)]
        attached = [load.bus for load in self.power_loads] + [unit.bus for unit in self.units_of(PowerUnit)]
        return list(dict.fromkeys(ends + attached))

    @property
    def nodes(self) -> list[str]:
        """The feeds' nodes come first, so that the first node does not depend on how pipes are drawn."""
        ends = [node for pipe in self.pipes for node in (pipe.from_node, pipe.to_node)]
        attached = [element.node for element in self.exchangers if element.node is not None]
        return list(dict.fromkeys(attached + sorted(ends)))

    def electric_step_s(self, unit: PowerUnit) -> int:
        return unit.electric_step_s or self.time.electric_step_s

    def hold_s(self, unit: HeatUnit) -> int:
        return (unit.heat_step_s or self.time.heat_step_s) if unit.hold_s is None else unit.hold_s

    def heat_step_s(self, unit: HeatUnit) -> int:
        step_s = self.time.heat_step_s
        return unit.heat_step_s or step_s * max(1, math.ceil(self.hold_s(unit) / step_s))

    def switch_step_s(self, unit: Unit) -> int:
        """The interval at which it may start or stop: its heat step if it makes heat, else its electric step."""
        if isinstance(unit, HeatUnit):
            return self.heat_step_s(unit)
        return self.electric_step_s(unit) if isinstance(unit, PowerUnit) else self.time.electric_step_s

    def heat_ramp_s(self, unit: HeatUnit) -> int:
        """Times the unit's heat ramp, this gives its largest step."""
        return self.hold_s(unit) or self.heat_step_s(unit)

    @property
    def command_step_s(self) -> int:
        """The longest step on which every unit's commands, and every re-plan, fall."""
        replan_s = self.controller.replan_s
        return math.gcd(
            self.time.electric_step_s,
            self.time.heat_step_s,
            replan_s if isinstance(replan_s, int) else 0,
            *(self.electric_step_s(unit) for unit in self.units_of(PowerUnit)),
            *(self.heat_step_s(unit) for unit in self.units_of(HeatUnit)),
        )

    @property
    def sample_s(self) -> int:
        """The step at which the heat network's sensors log their means."""
        return math.gcd(self.command_step_s, self.controller.transport_step_s or _LONGEST_SAMPLE_S)

    def profiles(self) -> dict[str, Profile]:
        """Every profile of the system by its key, such as `homes.heat_mw` or `heat.ambient_c`, with scales applied."""
        return {
            f"{owner}{key}": profile.scaled(getattr(part, "scale", 1.0) if key in _DEMANDS else 1.0)
            for owner, part in self.parts()
            for key, profile in part
            if isinstance(profile, Profile)
        }

    def blinded(self) -> Self:
        """The scenario as a controller may see it: no events, no seed, and no profile but constants."""
        update: dict[str, Any] = {"units": tuple(map(_with_start, self.units)), "events": (), "seed": 0}
        if self.heat:
            update["heat"] = self.heat.model_copy(update={"sites": tuple(map(_with_start, self.sites))})
        known = self.model_copy(update=update)
        blind: Self = _map_profiles(known, lambda profile: profile if profile.is_constant else HiddenProfile())
        return blind

    def parts(self) -> Iterator[tuple[str, Section]]:
        """Each section that may hold profiles, with what goes before its keys."""
        for element in (*self.power_loads, *self.heat_loads, *self.units, *self.sites, *self.pipes):
            yield f"{element.name}.", element
            for key in ("cop", "cost"):
                if isinstance(inner := getattr(element, key, None), Section):
                    yield f"{element.name}.{key}.", inner
        yield from ((f"fuels.{fuel.name}.", fuel) for fuel in self.fuels)
        sections = {"heat.": self.heat, "heat.pumps.": self.heat and self.heat.pumps, "grid.": self.grid, "": self}
        yield from ((prefix, section) for prefix, section in sections.items() if section)


def _with_start(element: Unit | Site) -> Unit | Site:
    """A hidden set point could not give the temperature before the start."""
    if isinstance(element, Feed):
        return element.model_copy(update={"initial_supply_c": element.start_supply_c})
    return element


_DEMANDS = ("p_mw", "heat_mw")


def _map_profiles(value: Any, change: Callable[[Profile], Profile]) -> Any:
    match value:
        case Profile():
            return change(value)
        case Section():
            return value.model_copy(update={key: _map_profiles(item, change) for key, item in value})
        case tuple():
            return tuple(_map_profiles(item, change) for item in value)
        case dict():
            return {key: _map_profiles(item, change) for key, item in value.items()}
    return value
