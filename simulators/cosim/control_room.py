"""Between the plant and a controller: it shows only what sensors and forecasts give, and checks what comes back."""

import math
import traceback
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cogenloop.domain.control import Commands, Controller, HeatLog, Observation, Resumable, command_keys
from cogenloop.domain.errors import CogenloopError, InputError, RunError, suggest
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.trace import Trace

_LOGGED = ("supply_c", "return_c", "flow_kg_per_s")
_LIBRARIES = (Path(__file__).parents[2], Path(np.__file__).parent.parent, Path(traceback.__file__).parent)


class ControlRoom:
    """It sends all commands in force again at every command step, so a lost or rejected one gets another chance."""

    def __init__(self, scenario: Scenario, controller: Controller) -> None:
        self._scenario, self._controller, self._name = scenario, controller, type(controller).__name__
        self._shown, self._forecaster = scenario.blinded(), Forecaster(scenario)
        self._keys, self._command_step_s = dict.fromkeys(command_keys(scenario)), scenario.command_step_s
        self._exchangers = [element.name for element in scenario.exchangers]
        self._decides_s = getattr(controller, "step_s", self._command_step_s)
        if not isinstance(self._decides_s, int | float) or not self._decides_s >= 1 or self._decides_s % 1:
            raise RunError(f"the step_s of {self._name} is {self._decides_s!r}, not a whole number of seconds")
        self.step_s = math.gcd(self._command_step_s, int(self._decides_s))
        self._in_force: dict[str, float] = {}
        self._signals: dict[str, float] = {}
        self._logged_s, self._sensed = -1, dict[str, float]()
        self._unseen: list[list[Any]] = []
        self.clear()

    def clear(self) -> None:
        self.issued: Trace = []
        self.signals: Trace = []
        self.notes: list[Note] = []

    def decide(self, now_s: int, readings: dict[str, float], log: Mapping[str, Any] | None) -> dict[str, float]:
        """The commands to send now."""
        if log and log["end_s"] > self._logged_s:
            self._take(log)
        before = self._in_force
        if now_s % self._decides_s == 0:
            self._in_force = before | self._ask(now_s, self._observe(now_s, readings))
        if now_s % self._scenario.time.electric_step_s == 0 or self._in_force != before:
            self.issued.append((now_s, self._in_force))
            self.signals.append((now_s, self._signals))
        if now_s % self._command_step_s == 0:
            return self._in_force
        return {key: value for key, value in self._in_force.items() if value != before.get(key)}

    def _noise(self, sensor: bytes, time_s: int) -> np.random.Generator:
        return np.random.default_rng([self._scenario.seed, zlib.crc32(sensor), time_s])

    def _take(self, log: Mapping[str, Any]) -> None:
        self._logged_s, tables = log["end_s"], [np.array(log[quantity], float) for quantity in _LOGGED]
        if sigma_k := self._scenario.sensors.temperature_k:
            random = self._noise(b"temperature", self._logged_s)
            for quantity, table in zip(_LOGGED, tables[:2], strict=False):
                table += random.normal(0, sigma_k, table.shape)
                self._sensed |= {
                    f"{x}.{quantity}": c for x, c in zip(self._exchangers, table[:, -1].tolist(), strict=True)
                }
        self._unseen.append(tables)

    def _observe(self, now_s: int, readings: dict[str, float]) -> Observation:
        measured, log = readings | self._sensed, None
        if sigma_mw := self._scenario.sensors.power_mw:
            keys = sorted(key for key in measured if key.endswith((".p_mw", ".heat_mw")))
            for key, noise_mw in zip(keys, self._noise(b"power", now_s).normal(0, sigma_mw, len(keys)), strict=True):
                measured[key] += float(noise_mw)
        if self._unseen:
            log, self._unseen = HeatLog(self._logged_s, *map(np.hstack, zip(*self._unseen, strict=True))), []
        return Observation(now_s, self._shown, measured, log)

    def _ask(self, now_s: int, observation: Observation) -> dict[str, float]:
        try:
            commands = self._controller.decide(observation, self._forecaster.issue(now_s))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, CogenloopError) else f"{type(error).__name__}: {error}"
            raise self._failure(now_s, f"failed{_place_of(error)}: {cause}") from error
        if isinstance(commands, Commands):
            self.notes += commands.remarks.notes
            self._signals = commands.remarks.signals
        if not hasattr(commands, "items"):
            raise self._failure(
                now_s, f"returned {commands!r:.60}, not commands by key such as {next(iter(self._keys))}"
            )
        return {key: self._checked(now_s, key, value) for key, value in commands.items()}

    def _checked(self, now_s: int, key: str, value: Any) -> float:
        if key not in self._keys:
            hint = suggest(str(key), self._keys) or f"; commands look like '{next(iter(self._keys))}'"
            raise self._failure(now_s, f"commanded '{key}', which no unit takes{hint}")
        try:
            if math.isfinite(value):
                return float(value)
        except TypeError:
            pass
        raise self._failure(now_s, f"commanded {key} = {value!r:.60}, which is not a finite number")

    def _failure(self, now_s: int, what: str) -> RunError:
        return RunError(f"at {self._scenario.time.label(now_s)}, {self._name} {what}")

    def save_state(self) -> dict[str, Any]:
        return {
            "controller": self._controller.save_state() if isinstance(self._controller, Resumable) else None,
            "in_force": self._in_force,
            "signals": self._signals,
            "logged_s": self._logged_s,
            "sensed": dict(self._sensed),
            "unseen": list(self._unseen),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        if isinstance(self._controller, Resumable):
            self._controller.load_state(state["controller"])
        self._in_force, self._signals, self._unseen = state["in_force"], state["signals"], state["unseen"]
        self._logged_s, self._sensed = state["logged_s"], state["sensed"]


def _place_of(error: BaseException) -> str:
    """The innermost line that is not in a library, since that is the one the user can mend."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not any(map(Path(frame.filename).is_relative_to, _LIBRARIES))] or frames
    return f" in {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
