"""Values by key on a regular step, such as the commands of a plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.control import Observation
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, HeatUnit

_NOISE_SIGMAS = 4
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Timetable:
    """A row of `values` for each key. After the last column, that column holds."""

    start_s: int
    step_s: int
    keys: list[str]
    values: Floats

    def _column(self, time_s: int) -> int:
        return min((time_s - self.start_s) // self.step_s, int(self.values.shape[1]) - 1)

    def at(self, time_s: int) -> dict[str, float]:
        """The values that there are; NaN stands for none."""
        pairs = zip(self.keys, self.values[:, self._column(time_s)].tolist(), strict=True)
        return {key: value for key, value in pairs if not math.isnan(value)}

    def on(self, times_s: Ints) -> Floats:
        """By key and instant."""
        return self.values[:, ((times_s - self.start_s) // self.step_s).clip(0, self.values.shape[1] - 1)]

    def continuing(self, earlier: "Timetable | None") -> "Timetable":
        """With what the earlier one says now wherever this one has no value."""
        if earlier is None or not np.isnan(self.values).any():
            return self
        said = earlier.at(self.start_s)
        held = np.array([[said.get(key, np.nan)] for key in self.keys])
        return replace(self, values=np.where(np.isnan(self.values), held, self.values))


def believed(observation: Observation, commands: Timetable | None) -> Mapping[str, float]:
    """The measurements; but the command where local control moves an output, or sensor noise explains the gap."""
    measured, noise_mw = observation.measured, _NOISE_SIGMAS * observation.system.sensors.power_mw
    if moved := {
        key.replace(".set_", "."): mw for key, mw in measured.items() if key.endswith((".set_p_mw", ".set_heat_mw"))
    }:
        measured = {**measured, **moved}
    if not (noise_mw and commands):
        return measured
    return dict(measured) | {
        key: command
        for key, command in commands.at(observation.time_s - 1).items()
        if key.endswith("_mw") and abs(measured.get(key, np.inf) - command) <= noise_mw
    }


def not_followed(scenario: Scenario, believed: Mapping[str, float], commands: Mapping[str, float]) -> str:
    """The key of a command that the plant has not followed or will not take now, if there is one."""
    ignored = {f"{x.name}.heat_mw" for x in scenario.sources if x.follows == "temperature"}
    if site := scenario.balancing_site:
        ignored |= {tank.output_key for tank in scenario.units_of(HeatTank) if tank.site == site.name}
    for key, command in commands.items():
        real = believed.get(key.replace(".supply_c", ".set_supply_c"), command)
        if key not in ignored and not key.endswith("_kg_per_s") and abs(real - command) > _ROUNDING:
            return key
    late = (x.name for x in scenario.units_of(HeatUnit) if scenario.hold_s(x) <= scenario.time.heat_step_s)
    return next((name for name in (*late, *(x.name for x in scenario.sites)) if believed.get(f"{name}.held_s")), "")
