"""A whole scenario, validated and with its profiles read."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field

from cogenloop.domain.clock import Clock
from cogenloop.domain.disturbances import AnyEvent, ForecastSettings, Sensors
from cogenloop.domain.fields import Name, Section
from cogenloop.domain.networks import Grid, HeatLoad, HeatNetwork, Line, Pipe, PowerLoad
from cogenloop.domain.profile import HiddenProfile, Profile
from cogenloop.domain.settings import ControllerSettings, Penalties, Tolerances, Variant
from cogenloop.domain.units import AnyUnit, HeatSource, HeatUnit, PowerUnit, Unit

U = TypeVar("U", bound=Unit)

_LONGEST_SAMPLE_S = 300


class Scenario(Section):
    """A system, its profiles, and how it is to be controlled."""

    format: Literal[1] = 1
    """The version of the scenario format."""
    name: Name = "scenario"
    """The title of the results; if left out, the file's name, or for `scenario.yaml` its folder's."""
    time: Clock
    """The span and steps of the run."""
    grid: Grid | None = None
    """Left out in a scenario of heat alone."""
    heat: HeatNetwork | None = None
    """Left out in a scenario of electricity alone."""
    units: Annotated[tuple[AnyUnit, ...], Field(min_length=1)]
    """What takes commands."""
    controller: ControllerSettings = ControllerSettings()
    """What gives them."""
    variants: tuple[Variant, ...] = ()
    """Named controllers; `compare` sets them side by side."""
    forecast: ForecastSettings = ForecastSettings()
    """What the controller expects."""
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

    def units_of(self, kind: type[U]) -> list[U]:
        return [unit for unit in self.units if isinstance(unit, kind)]

    @property
    def sources(self) -> list[HeatSource]:
        return self.units_of(HeatSource)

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
    def exchangers(self) -> list[HeatSource | HeatLoad]:
        """Where water passes between the supply and the return side: the sources, then the loads."""
        return [*self.sources, *self.heat_loads]

    @property
    def buses(self) -> list[str]:
        ends = [bus for line in self.lines for bus in (line.from_bus, line.to_bus)]
        attached = [load.bus for load in self.power_loads] + [unit.bus for unit in self.units_of(PowerUnit)]
        return list(dict.fromkeys(ends + attached))

    @property
    def nodes(self) -> list[str]:
        """The sources' nodes come first, so that the first node does not depend on how pipes are drawn."""
        ends = [node for pipe in self.pipes for node in (pipe.from_node, pipe.to_node)]
        attached = [source.node for source in self.sources] + [load.node for load in self.heat_loads]
        return list(dict.fromkeys(attached + sorted(ends)))

    def electric_step_s(self, unit: PowerUnit) -> int:
        return unit.electric_step_s or self.time.electric_step_s

    def hold_s(self, unit: HeatUnit) -> int:
        return (unit.heat_step_s or self.time.heat_step_s) if unit.hold_s is None else unit.hold_s

    def heat_step_s(self, unit: HeatUnit) -> int:
        step_s = self.time.heat_step_s
        return unit.heat_step_s or step_s * max(1, math.ceil(self.hold_s(unit) / step_s))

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
            f"{owner}.{key}": profile.scaled(getattr(part, "scale", 1.0) if key in _DEMANDS else 1.0)
            for owner, part in self._parts()
            for key, profile in part
            if isinstance(profile, Profile)
        }

    def blinded(self) -> Self:
        """The scenario as a controller may see it: no events, no seed, and no profile but constants."""
        units = tuple(
            unit.model_copy(update={"initial_supply_c": unit.start_supply_c}) if isinstance(unit, HeatSource) else unit
            for unit in self.units
        )
        known = self.model_copy(update={"units": units, "events": (), "seed": 0})
        blind: Self = _map_profiles(known, lambda profile: profile if profile.is_constant else HiddenProfile())
        return blind

    def _parts(self) -> Iterator[tuple[str, Section]]:
        elements: tuple[PowerLoad | HeatLoad | Unit, ...] = (*self.power_loads, *self.heat_loads, *self.units)
        yield from ((element.name, element) for element in elements)
        if self.heat:
            yield "heat", self.heat
            if self.heat.pumps:
                yield "heat.pumps", self.heat.pumps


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
