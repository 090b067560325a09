"""A schedule from any tool, issued as it stands."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.control import Commands, Observation, Remarks
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine


class Replay:
    """Issues each value from its own instant on, whatever the schedule's step. NaN is no command."""

    def __init__(self, scenario: Scenario, schedule: Mapping[str, Profile]) -> None:
        self._ties = {tie.name: (tie, schedule.get(tie.output_key, Profile.constant(0))) for tie in scenario.markets}
        schedule = {key: profile for key, profile in schedule.items() if not key.endswith(".position_mw")}
        self._keys, self._profiles = list(schedule), ProfileStack(list(schedule.values()))
        changes_s = self._profiles.breaks_s(0, scenario.time.duration_s)
        self.step_s = math.gcd(scenario.command_step_s, *changes_s.round().astype(int).tolist())

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        # Half a second later, so that a stamp which was rounded down has begun.
        values = self._profiles.at(observation.time_s + 0.5)[:, 0].tolist()
        commands = {key: value for key, value in zip(self._keys, values, strict=True) if not math.isnan(value)}
        return Commands(commands, Remarks())  # It reads no forecast, so none goes on record as expected.

    def bid(self, observation: Observation, forecast: Forecast) -> Mapping[str, Floats]:
        """What the schedule gives each tie-line."""
        return {
            name: np.nan_to_num(power.means(observation.products_s[name])).clip(*tie.region.p_range_mw(0.0))
            for name, (tie, power) in self._ties.items()
            if name in observation.products_s
        }

    def save_state(self) -> dict[str, Any]:
        return {}

    def load_state(self, state: dict[str, Any]) -> None:
        """It has no memory."""


def obeying(scenario: Scenario, schedule: Mapping[str, Profile]) -> Scenario:
    """The scenario with each source following what the schedule gives it, where that is only one of the two.

    A position in the schedule is what has been traded for the whole run.
    """
    sources, units = {source.name for source in scenario.sources}, []
    for unit in scenario.units:
        if isinstance(unit, TieLine) and unit.day_ahead and (position := schedule.get(f"{unit.name}.position_mw")):
            market = unit.day_ahead.model_copy(update={"position_mw": position, "gate_closure": None})
            unit = unit.model_copy(update={"day_ahead": market})
        heat, temperature = (f"{unit.name}.{quantity}" in schedule for quantity in ("heat_mw", "supply_c"))
        changed = unit.name in sources and heat != temperature
        units.append(unit.model_copy(update={"follows": "heat" if heat else "temperature"}) if changed else unit)
    return scenario.model_copy(update={"units": tuple(units)})
