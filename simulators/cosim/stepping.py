"""The parts of the mosaik world, stepped by their caller instead. The record is the same."""

from collections.abc import Mapping

import numpy as np

from cogenloop.domain.control import Observation, command_keys
from cogenloop.domain.errors import Fault, InputError, RunError
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.record import TOTALS, Chunk
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.cosim.console import Console
from cogenloop.simulators.cosim.control_room import checked
from cogenloop.simulators.cosim.recorder import Recorder
from cogenloop.simulators.grid.network import PowerSide
from cogenloop.simulators.heat.network import HeatSide
from cogenloop.simulators.recording import Episode
from cogenloop.simulators.units.fleet import Fleet
from cogenloop.simulators.units.followers import Followers, followers_of


class SteppedPlant:
    """`observe`, then `advance` by one electric step, as a controller with that `step_s` would."""

    def __init__(self, scenario: Scenario) -> None:
        self._clock, self._command_step_s = scenario.time, scenario.command_step_s
        self._console, self._keys = Console(scenario), dict.fromkeys(command_keys(scenario))
        self._units = Fleet(scenario)
        self._heat = HeatSide(scenario) if scenario.heat else None
        self._followers = Followers(scenario) if followers_of(scenario) else None
        self._grid = PowerSide(scenario) if scenario.grid else None
        parts = {"followers": self._followers, "grid": self._grid, "heat": self._heat, "units": self._units}
        self._parts = {name: part for name, part in parts.items() if part}
        self._recorder, self.now_s = Recorder(scenario, 0), 0
        self._console.take(self._heat.log if self._heat else None)
        self.episodes: list[Episode] = []
        """The pieces of the last step."""

    @property
    def over(self) -> bool:
        return self.now_s >= self._clock.duration_s

    def observe(self) -> Observation:
        """The heat log is in the first observation after a heat step only."""
        readings = dict(self._recorder.meters.readings)
        for part in self._parts.values():
            readings |= part.readings
        return self._console.observe(self.now_s, readings)

    def forecast(self) -> Forecast:
        return self._console.forecaster.issue(self.now_s)

    def advance(self, commands: Mapping[str, float]) -> dict[str, float]:
        """Put the commands in force, go through the step, and give its row of the time series."""
        if self.over:
            raise RunError("the scenario's duration is over")
        start_s, end_s = self.now_s, min(self.now_s + self._clock.electric_step_s, self._clock.duration_s)
        commands = checked(commands, self._keys, lambda what: InputError(Fault(f"the controller {what}")))
        while self.now_s < end_s:
            self._console.trade(self.now_s, self._console.market.auctions(self.now_s), None, RunError)
            self._units.send(self._console.issue(self.now_s, commands))
            self.now_s = min(self.now_s + self._command_step_s, end_s)
            self._units.advance(self.now_s)
            if self._heat and (self.now_s == end_s or self.now_s % self._heat.step_s == 0):
                self._heat.advance(self.now_s, self._units.outputs)
                self._console.take(self._heat.log)
                if self._followers:
                    self._followers.advance(self.now_s, self._units.outputs, self._heat.real_heat)
        if self._grid:
            feeds = [part.outputs for part in (self._followers, self._units) if part]
            self._grid.advance(end_s, [*feeds, self._console.market.trace(start_s, end_s)])
        row = self._row(start_s)
        self._record()
        return row

    def hand_over(self) -> Chunk:
        """The record since the last call, as `simulate` gives it, but with no checkpoint."""
        return self._recorder.hand_over(None)

    def _row(self, start_s: int) -> dict[str, float]:
        row = dict.fromkeys([*TOTALS, *self._recorder.meters.columns], 0.0)
        for recording in (part.recording for part in self._parts.values()):
            several = len(recording.rows) > 1
            (values,) = recording.folded(np.array([start_s]), self.now_s) if several else np.array(recording.rows)
            for name, value in zip(recording.columns, values.tolist(), strict=True):
                row[name] = row[name] + value if name in self._recorder.summed else value
        return row

    def _record(self) -> None:
        recordings = {name: part.recording.message() for name, part in self._parts.items()}
        self._recorder.take(self.now_s, recordings, self._console.decisions)
        self.episodes = [episode for part in self._parts.values() for episode in part.recording.episodes]
        self._console.clear()
        for part in self._parts.values():
            part.recording.clear()
        self._units.outputs = []
        if self._followers:
            self._followers.outputs = []
