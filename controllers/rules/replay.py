"""A schedule from any tool, issued as it stands."""

import math
from collections.abc import Mapping
from typing import Any

from cogenloop.domain.control import Observation
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario


class Replay:
    """Issues each value from its own instant on, whatever the schedule's step. NaN is no command."""

    def __init__(self, scenario: Scenario, schedule: Mapping[str, Profile]) -> None:
        self._keys, self._profiles = list(schedule), ProfileStack(list(schedule.values()))
        changes_s = self._profiles.breaks_s(0, scenario.time.duration_s)
        self.step_s = math.gcd(scenario.command_step_s, *changes_s.round().astype(int).tolist())

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        # Half a second later, so that a stamp which was rounded down has begun.
        values = self._profiles.at(observation.time_s + 0.5)[:, 0].tolist()
        return {key: value for key, value in zip(self._keys, values, strict=True) if not math.isnan(value)}

    def save_state(self) -> dict[str, Any]:
        return {}

    def load_state(self, state: dict[str, Any]) -> None:
        """It has no memory."""


def obeying(scenario: Scenario, schedule: Mapping[str, Profile]) -> Scenario:
    """The scenario with each source following what the schedule gives it, where that is only one of the two."""
    sources, units = {source.name for source in scenario.sources}, []
    for unit in scenario.units:
        heat, temperature = (f"{unit.name}.{quantity}" in schedule for quantity in ("heat_mw", "supply_c"))
        changed = unit.name in sources and heat != temperature
        units.append(unit.model_copy(update={"follows": "heat" if heat else "temperature"}) if changed else unit)
    return scenario.model_copy(update={"units": tuple(units)})
