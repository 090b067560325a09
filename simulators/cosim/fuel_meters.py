"""What all parts of the plant together have burnt of each fuel with a quota."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.costs import quota_columns
from cogenloop.simulators.recording import NOISE, Episode


class FuelMeters:
    def __init__(self, scenario: Scenario) -> None:
        self._fuels, self.columns = scenario.quotas, quota_columns(scenario)
        self.readings = {fuel.meter_key: 0.0 for fuel in self._fuels}

    def count(self, start_s: float, end_s: float, recordings: Sequence[Mapping[str, Any]]) -> list[Episode]:
        """Add the recordings of a stretch of time. An episode lasts from the instant at which a quota is passed."""
        episodes: list[Episode] = []
        for fuel, column in zip(self._fuels, self.columns, strict=True):
            parts = [part for part in recordings if column in part["columns"] and part["starts_s"]]
            times_s = np.unique([start_s, *(time_s for part in parts for time_s in part["starts_s"]), end_s])
            burnt_mwh = np.full(len(times_s), self.readings[fuel.meter_key])
            for part in parts:
                edges_s = np.append(part["starts_s"], end_s)
                mwh = np.array(part["rows"])[:, part["columns"].index(column)] * np.diff(edges_s) / HOUR_S
                burnt_mwh += np.interp(times_s, edges_s, np.append(0.0, mwh.cumsum()))
            total_mwh = self.readings[fuel.meter_key] = float(burnt_mwh[-1])
            if total_mwh > (most_mwh := fuel.max_mwh or 0.0) + NOISE:
                passed_s = float(np.interp(most_mwh, burnt_mwh, times_s))
                episodes.append((fuel.name, "max_mwh", "MWh", passed_s, end_s, most_mwh, total_mwh))
        return episodes

    def save_state(self) -> dict[str, Any]:
        return dict(self.readings)

    def load_state(self, state: dict[str, Any]) -> None:
        self.readings |= state
