"""What a controller sees and moves: sensors with their noise, forecasts, and the commands in force."""

import zlib
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.control import HeatLog, Observation, Planned, Remarks
from cogenloop.domain.forecast import Forecast, Forecaster
from cogenloop.domain.market import Bid
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.cosim.expectations import Expectations
from cogenloop.simulators.market import Failure, Market
from cogenloop.simulators.trace import Trace

_LOGGED = ("supply_c", "return_c", "flow_kg_per_s")


class Console:
    """It sends all commands in force again at every command step, so a lost or rejected one gets another chance."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._shown, self.forecaster = scenario, scenario.blinded(), Forecaster(scenario)
        self.market = Market(scenario, self.forecaster.positions)
        self._command_step_s = scenario.command_step_s
        self._exchangers = [element.name for element in scenario.exchangers]
        self._in_force: dict[str, float] = {}
        self._signals: dict[str, float] = {}
        self._recorded: dict[str, float] = {}
        self._logged_s, self._sensed = -1, dict[str, float]()
        self._unseen: list[list[Any]] = []
        self.clear()

    @cached_property
    def _expectations(self) -> Expectations:
        return Expectations(self._scenario)

    def clear(self) -> None:
        self._issued: Trace = []
        self._signalled: Trace = []
        self._notes: list[Note] = []
        self._bids: list[Bid] = []
        self._recordings: Trace = []
        self._expected: list[tuple[list[str], Floats]] = []

    @property
    def decisions(self) -> dict[str, Any]:
        """For the record, since it was last cleared."""
        return {
            "issued": self._issued,
            "signals": self._signalled,
            "recorded": self._recordings,
            "notes": self._notes,
            "bids": self._bids,
            "expected": self._expected,
        }

    def remark(self, remarks: Remarks) -> None:
        self._notes += remarks.notes
        self._signals = remarks.signals

    def expect(self, forecast: Forecast, plan: Planned | None) -> None:
        """Put a window on record, if one is due."""
        if forecast.issued_s >= self._expectations.due_s:
            self._expected.append((self._expectations.columns, self._expectations.rows(forecast, plan)))

    def trade(
        self,
        now_s: int,
        auctions: list[dict[str, Ints]],
        bid: Callable[[Mapping[str, Ints]], Any] | None,
        failure: Failure,
    ) -> None:
        """Hold this instant's auctions. `bid` is asked with their products; without it, nothing is bought."""
        for products_s in auctions:
            if bid:
                self._bids += self.market.clear(now_s, products_s, bid(products_s), failure)
            else:
                self.market.pass_by(products_s)

    def issue(self, now_s: int, commands: Mapping[str, float]) -> dict[str, float]:
        """Put commands in force, and give those to send now."""
        before, self._in_force = self._in_force, {**self._in_force, **commands}
        if now_s % self._scenario.time.electric_step_s == 0 or self._in_force != before:
            self._issued.append((now_s, self._in_force))
            self._signalled.append((now_s, self._signals))
        if self._recorded:
            self._recordings.append((now_s, dict(self._recorded)))
        if now_s % self._command_step_s == 0:
            return self._in_force
        return {key: value for key, value in self._in_force.items() if value != before.get(key)}

    def _noise(self, sensor: bytes, time_s: int) -> np.random.Generator:
        return np.random.default_rng([self._scenario.seed, zlib.crc32(sensor), time_s])

    def take(self, log: Mapping[str, Any] | None) -> None:
        """The heat network's log, which counts if it is new."""
        if not log or log["end_s"] <= self._logged_s:
            return
        self._logged_s, tables = log["end_s"], [np.array(log[quantity], float) for quantity in _LOGGED]
        if sigma_k := self._scenario.sensors.temperature_k:
            random = self._noise(b"temperature", self._logged_s)
            for quantity, table in zip(_LOGGED, tables[:2], strict=False):
                table += random.normal(0, sigma_k, table.shape)
                self._sensed |= {
                    f"{x}.{quantity}": c for x, c in zip(self._exchangers, table[:, -1].tolist(), strict=True)
                }
        self._unseen.append(tables)

    def observe(self, now_s: int, readings: dict[str, float], *, peek: bool = False) -> Observation:
        """To `peek` leaves the heat network's log for the next observation."""
        measured, log = readings | self._sensed, None
        if sigma_mw := self._scenario.sensors.power_mw:
            keys = sorted(key for key in measured if key.endswith((".p_mw", ".heat_mw")))
            for key, noise_mw in zip(keys, self._noise(b"power", now_s).normal(0, sigma_mw, len(keys)), strict=True):
                measured[key] += float(noise_mw)
        if self._unseen and not peek:
            log, self._unseen = HeatLog(self._logged_s, *map(np.hstack, zip(*self._unseen, strict=True))), []
        return Observation(now_s, self._shown, measured, log, _recorded=self._recorded)

    def save_state(self) -> dict[str, Any]:
        return {
            "in_force": self._in_force,
            "signals": self._signals,
            "logged_s": self._logged_s,
            "sensed": dict(self._sensed),
            "unseen": list(self._unseen),
            "positions": self.market.save_state(),
            "recorded": dict(self._recorded),
            "expected_due_s": self._expectations.due_s,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self._in_force, self._signals, self._unseen = state["in_force"], state["signals"], state["unseen"]
        self._logged_s, self._sensed = state["logged_s"], state["sensed"]
        self.market.load_state(state.get("positions", {}))
        self._recorded, self._expectations.due_s = state.get("recorded", {}), state.get("expected_due_s", 0)
