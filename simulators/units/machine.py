"""One unit in the plant: its outputs within its operating region, heat first.

This is all that most kinds need; `kinds.py` has those that differ. A feature that any kind may have is a part of the
machine: `switch.py` has on and off, `regions.py` modes and a varying COP, and `simulators/costs.py` fuel.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from cogenloop.domain.region import Region
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Unit
from cogenloop.simulators.costs import RunningCosts
from cogenloop.simulators.profiles import Cursor
from cogenloop.simulators.recording import NOISE, Recording
from cogenloop.simulators.units.channels import Channel
from cogenloop.simulators.units.regions import SteppedCop, nearest_mode, present_modes, reserve_mw
from cogenloop.simulators.units.setpoints import SiteSetpoint
from cogenloop.simulators.units.switch import Switch


class Surroundings(NamedTuple):
    """What all machines share."""

    scenario: Scenario
    recording: Recording
    sites: Mapping[str, SiteSetpoint]
    start_costs: list[float]
    """Of the starts that are not yet on record."""


class Machine:
    def __init__(self, unit: Unit, surroundings: Surroundings) -> None:
        scenario, self._recording, sites, start_costs = surroundings
        self.unit, self.channels = unit, self._channels(unit, scenario)
        """By the quantity that they take commands of."""
        self._keyed = {f"{unit.name}.{quantity}": channel for quantity, channel in self.channels.items()}
        self._heat, self._power = self.channels.get("heat_mw"), self.channels.get("p_mw")
        self.output = self._heat or self._power or Channel()
        """The one that an offer or a store's content limits."""
        self._costs = RunningCosts(unit, scenario)
        self._prices = [Cursor(profile) for profile in self._costs.profiles]
        self._offer = Cursor(unit.offer) if unit.offer else None
        if self._offer:
            self.output.idle = math.inf
        self._switch = Switch(unit.name, unit.commitment, self._recording, start_costs) if unit.commitment else None
        if self._switch and not self._switch.on:
            self._rest()
        self._cop = _stepped_cop(unit, scenario, sites) if unit.varying_cop else None
        self._holds_reserve = unit.holds_reserve and bool(scenario.grid and scenario.grid.reserve_mw)
        self.available, self._p_per_heat, self._now_s = 1.0, math.nan, 0.0
        self._modes = present_modes(unit, self.available, self._p_per_heat)
        self.rates = 0.0, 0.0, 0.0
        """As `RATES`."""

    def _channels(self, unit: Any, scenario: Scenario) -> dict[str, Channel]:
        channels = {}
        if "p_mw" in unit.quantities:
            step_s = scenario.heat_ramp_s(unit) if unit.power_follows_heat else scenario.electric_step_s(unit)
            channels["p_mw"] = _channel(unit.p_ramp_mw_per_h, step_s, 0, unit.initial_p_mw)
        if "heat_mw" in unit.quantities:
            timing_s = scenario.heat_ramp_s(unit), scenario.hold_s(unit)
            channels["heat_mw"] = _channel(unit.heat_ramp_mw_per_h, *timing_s, unit.initial_heat_mw)
        return channels

    @property
    def running(self) -> bool:
        return self.available > 0 and (self._switch is None or self._switch.on)

    @property
    def p_mw(self) -> float:
        return self._power.level if self._power else 0.0

    @property
    def heat_mw(self) -> float:
        return self._heat.level if self._heat else 0.0

    @property
    def stream_mw(self) -> float:
        """The heat with which it could charge a tank."""
        return self.heat_mw

    def receive(self, quantity: str, command: float, now_s: float) -> None:
        if quantity == "on" and self._switch:
            self._switch.command = command
        channel = None if quantity == "p_mw" and self._cop else self.channels.get(quantity)
        if channel and not channel.receive(command, now_s):
            unit = "°C" if quantity == "supply_c" else "MW"
            self._recording.episodes.append((self.unit.name, "hold", unit, now_s, now_s, channel.accepted, command))

    def act(self, now_s: float, available: float) -> None:
        """Set the outputs from now on."""
        disturbed, p_per_heat = available != self.available, self._cop.p_per_heat(now_s) if self._cop else math.nan
        if disturbed or (self._cop and p_per_heat != self._p_per_heat):
            self.available, self._p_per_heat = available, p_per_heat
            self._modes = present_modes(self.unit, available, p_per_heat)
        if self._switch:
            outputs = [channel for channel in (self._heat, self._power) if channel]
            self._switch.operate(now_s, available == 0, outputs, self._switch.on and self._may_stop())
        if self._switch is None or self._switch.on:
            self._move(now_s, disturbed)
        else:
            self._rest()
        self.rates = self._rates(now_s)

    def _rest(self) -> None:
        for channel in filter(None, (self._heat, self._power)):
            channel.rest()

    def _may_stop(self) -> bool:
        """Whether every output is within one step of zero, or at its minimum."""
        mode = nearest_mode(self._modes, self.heat_mw, self.p_mw) if not math.isnan(self.heat_mw) else self._modes[0]
        least = (self._heat, mode.heat_min_mw), (self._power, _least_p_mw(mode))
        return not any(x and abs(x.level) > max(x.largest_step, least_mw) + NOISE for x, least_mw in least)

    def _move(self, now_s: float, disturbed: bool) -> None:
        heat, power, (low_mw, high_mw) = self._heat, self._power, self._output_range_mw(now_s)
        mode = nearest_mode(self._modes, heat.aim, power.aim) if heat and power else self._modes[0]
        ramp_binds = power and heat and (power.ramp_binds or heat.ramp_binds) and not disturbed
        if heat:
            heat.move(now_s, max(mode.heat_min_mw, low_mw), min(mode.heat_max_mw, high_mw))
            low_mw, high_mw = -math.inf, math.inf
        if power:
            (floor_mw, ceiling_mw), before_mw = mode.p_range_mw(self.heat_mw), power.level
            power.move(now_s, max(floor_mw, low_mw), min(ceiling_mw, high_mw))
            if ramp_binds and power.ramp_per_h:
                starts = self._switch and self._switch.switched_s == now_s
                most_mw = max(power.largest_step, _least_p_mw(mode) if starts else 0.0)
                if (step_mw := abs(power.level - before_mw)) > most_mw + NOISE:
                    self._recording.episodes.append(
                        (self.unit.name, "p_ramp_mw_per_h", "MW", now_s, now_s, most_mw, step_mw)
                    )
        # Nobody knows the weather exactly. What is lacking shows as a gap in the grid, or in the heat.
        if self._offer and self.unit.offer and not self.unit.offer.is_constant and self.output.cut_by == "region":
            self.output.cut_by = "region" if self.output.level < self._offer.at(now_s) - NOISE else ""

    def _output_range_mw(self, now_s: float) -> tuple[float, float]:
        """Beside its region."""
        return -math.inf, max(self._offer.at(now_s), 0.0) * self.available if self._offer else math.inf

    def _rates(self, now_s: float) -> tuple[float, float, float]:
        prices = [price.at(now_s) for price in self._prices]
        return self._costs.rates(prices, float(self.running), self.p_mw, self.heat_mw)

    def due_s(self, now_s: float) -> float:
        """When its outputs or its cost will next change by themselves."""
        due_s = self._switch.due_s(now_s) if self._switch else math.inf
        for channel in self.channels.values():
            due_s = min(due_s, channel.due_s(now_s))
        for timed in (*self._prices, self._offer, self._cop):
            if timed and timed.until_s > now_s:
                due_s = min(due_s, timed.until_s)
        return due_s

    def pass_time(self, now_s: float) -> None:
        """Account for the time since the last call, in which the outputs stood still."""
        self._pass(self._now_s, now_s)
        self._now_s = now_s

    def _pass(self, start_s: float, end_s: float) -> None:
        for channel in self.channels.values():
            if channel.cut_by and abs(channel.level - channel.command) > NOISE:
                span = start_s, end_s, channel.command, channel.level
                self._recording.episodes.append((self.unit.name, self._limit(channel), "MW", *span))

    def _limit(self, channel: Channel) -> str:
        return channel.cut_by

    def _levels(self) -> dict[str, float]:
        return {key: channel.level for key, channel in self._keyed.items()}

    def _state(self) -> dict[str, float]:
        return {f"{self.unit.name}.on": float(self._switch.on)} if self._switch else {}

    def outputs(self) -> dict[str, float]:
        """What the networks are told."""
        outputs = self._levels() | self._state()
        if self._holds_reserve:
            spare_mw = reserve_mw(self._modes, self.heat_mw, self.p_mw) if self.running else 0.0
            outputs[f"{self.unit.name}.reserve_mw"] = spare_mw
        return outputs

    def recorded(self) -> dict[str, float]:
        """Its columns of the time series."""
        return self._levels() | self._state()

    def readings(self, now_s: float) -> dict[str, float]:
        readings = {key: value for key, value in self.recorded().items() if not math.isnan(value)}
        if held := self._heat or self.channels.get("supply_c"):
            readings[f"{self.unit.name}.held_s"] = held.held_s(now_s)
        if self._switch:
            readings[f"{self.unit.name}.switched_s"] = now_s - self._switch.switched_s
        return readings

    def save_state(self) -> dict[str, Any]:
        state = {name: part.save_state() for name, part in (("switch", self._switch), ("cop", self._cop)) if part}
        channels = {quantity: asdict(channel) for quantity, channel in self.channels.items()}
        return state | {"now_s": self._now_s, "available": self.available, "channels": channels}

    def load_state(self, state: dict[str, Any]) -> None:
        self._now_s, self.available = state["now_s"], state["available"]
        self._modes = present_modes(self.unit, self.available, self._p_per_heat)
        for quantity, fields in state["channels"].items():
            vars(self.channels[quantity]).update(fields, interval_s=self.channels[quantity].interval_s)
        for name, part in (("switch", self._switch), ("cop", self._cop)):
            if part:
                part.load_state(state[name])


def _channel(ramp_mw_per_h: float | None, interval_s: int, hold_s: int, initial_mw: float | None) -> Channel:
    if initial_mw is None:
        return Channel(ramp_mw_per_h, interval_s, hold_s)
    return Channel(ramp_mw_per_h, interval_s, hold_s, level=initial_mw, idle=initial_mw, ramp_binds=True)


def _stepped_cop(unit: Any, scenario: Scenario, sites: Mapping[str, SiteSetpoint]) -> SteppedCop:
    header_c = sites[unit.site].header_c if unit.site else None
    return SteppedCop(unit.varying_cop, scenario.electric_step_s(unit), header_c)


def _least_p_mw(mode: Region) -> float:
    return abs(mode.clip_p(0.0, mode.heat_min_mw))
