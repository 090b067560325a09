"""One unit in the plant: its outputs within its operating region, heat first."""

import math
from dataclasses import asdict
from typing import Any

from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, HeatUnit, PowerUnit, Renewable, Store, TieLine, Unit
from cogenloop.simulators.recording import NOISE, Recording
from cogenloop.simulators.units import stores
from cogenloop.simulators.units.channels import Channel

# A store that a plan empties with the step may, by the solver's rounding, run out just before.
_GRACE_S = 0.5


class Machine:
    """Of a source that follows a temperature it knows only the set points; `Followers` has the outcome."""

    def __init__(self, unit: Unit, scenario: Scenario, recording: Recording) -> None:
        self.unit, self._recording, self._step_s = unit, recording, scenario.command_step_s
        self.follows_temperature = isinstance(unit, HeatSource) and unit.follows == "temperature"
        self.channels = _channels(unit, scenario, self.follows_temperature)
        """By the quantity that they take commands of."""
        self.output = self.channels.get("heat_mw") or self.channels.get("p_mw") or Channel()
        """A store's only one."""
        self._whole = self._region = unit.region
        self.available, self.cost_per_h = 1.0, 0.0
        self.stored_mwh = unit.start_mwh if isinstance(unit, Store) else math.nan
        self._now_s = 0.0

    def level(self, quantity: str) -> float:
        return self.channels[quantity].level if quantity in self.channels else 0.0

    def receive(self, quantity: str, command: float, now_s: float) -> None:
        channel = self.channels.get(quantity)
        if channel and not channel.receive(command, now_s):
            unit = "°C" if quantity == "supply_c" else "MW"
            self._recording.episodes.append((self.unit.name, "hold", unit, now_s, now_s, channel.accepted, command))

    def pass_time(self, now_s: float) -> None:
        """Account for the time since the last call, in which the outputs stood still."""
        if now_s == self._now_s:
            return
        if isinstance(self.unit, Store):
            self.stored_mwh = stores.content_after(self.unit, self.stored_mwh, self.output.level, now_s - self._now_s)
        for channel in self.channels.values():
            if channel.cut_by and abs(channel.level - channel.accepted) > NOISE:
                spent = channel.cut_by == "region" and self._is_spent()
                span = self._now_s, now_s, channel.accepted, channel.level
                self._recording.episodes.append((self.unit.name, "storage" if spent else channel.cut_by, "MW", *span))
        self._now_s = now_s

    def _is_spent(self) -> bool:
        if not isinstance(self.unit, Store):
            return False
        return self.output.level in stores.range_mw(self.unit, self.stored_mwh)

    def act(self, now_s: float, available: float, least_heat_mw: float = -math.inf) -> None:
        """Set the outputs from now on. A tank is told how much heat there is to charge it with."""
        unit, disturbed = self.unit, available != self.available
        if disturbed:
            self.available, self._region = available, self._whole.derated(available)
        low_mw, high_mw = stores.range_mw(unit, self.stored_mwh) if isinstance(unit, Store) else (-math.inf, math.inf)
        if isinstance(unit, Renewable):
            high_mw = max(unit.available_mw.at(now_s), 0.0) * available
        if self.follows_temperature:
            for channel in self.channels.values():
                channel.move(now_s, -math.inf, math.inf)
            return
        running = any(channel.ramp_binds for channel in self.channels.values())
        if heat := self.channels.get("heat_mw"):
            region = self._region
            heat.move(now_s, max(region.heat_min_mw, low_mw, least_heat_mw), min(region.heat_max_mw, high_mw))
        if power := self.channels.get("p_mw"):
            floor_mw, ceiling_mw = self._region.p_range_mw(self.level("heat_mw"))
            before_mw = power.level
            power.move(now_s, max(floor_mw, low_mw), min(ceiling_mw, high_mw))
            if heat and power.ramp_per_h and running and not disturbed:
                self._watch_power_ramp(
                    now_s, abs(power.level - before_mw), power.ramp_per_h * power.interval_s / HOUR_S
                )
        p_mw = self.level("p_mw")
        self.cost_per_h = unit.cost.fixed + unit.cost.running_per_h(p_mw, self.level("heat_mw")) if available else 0.0
        if isinstance(unit, TieLine):
            self.cost_per_h += unit.price_per_mwh.at(now_s) * p_mw

    def _watch_power_ramp(self, now_s: float, step_mw: float, most_mw: float) -> None:
        if step_mw > most_mw + NOISE:
            self._recording.episodes.append((self.unit.name, "p_ramp_mw_per_h", "MW", now_s, now_s, most_mw, step_mw))

    def due_s(self, now_s: float) -> float:
        """When its outputs or its cost will next change by themselves."""
        unit, due_s = self.unit, min(channel.due_s(now_s) for channel in self.channels.values())
        if isinstance(unit, Renewable | TieLine):
            profile = unit.available_mw if isinstance(unit, Renewable) else unit.price_per_mwh
            return min(due_s, profile.next_edge_s(now_s))
        if isinstance(unit, Store) and (lasts_s := stores.lasts_s(unit, self.stored_mwh, self.output.level)) < math.inf:
            spent_s = now_s + max(lasts_s, 1e-6)
            step_end_s = math.ceil(spent_s / self._step_s) * self._step_s
            return min(due_s, step_end_s if step_end_s - spent_s < _GRACE_S else spent_s)
        return due_s

    def save_state(self) -> dict[str, Any]:
        channels = {quantity: asdict(channel) for quantity, channel in self.channels.items()}
        return {"now_s": self._now_s, "available": self.available, "stored_mwh": self.stored_mwh, "channels": channels}

    def load_state(self, state: dict[str, Any]) -> None:
        self._now_s, self.available, self.stored_mwh = state["now_s"], state["available"], state["stored_mwh"]
        self._region = self._whole.derated(self.available)
        for quantity, fields in state["channels"].items():
            vars(self.channels[quantity]).update(fields)


def _channels(unit: Unit, scenario: Scenario, follows_temperature: bool) -> dict[str, Channel]:
    def channel(ramp_mw_per_h: float | None, interval_s: int, hold_s: int, initial_mw: float | None) -> Channel:
        if initial_mw is None:
            return Channel(ramp_mw_per_h, interval_s, hold_s)
        return Channel(ramp_mw_per_h, interval_s, hold_s, level=initial_mw, idle=initial_mw, ramp_binds=True)

    channels = {}
    if isinstance(unit, PowerUnit):
        channels["p_mw"] = channel(unit.p_ramp_mw_per_h, scenario.electric_step_s(unit), 0, unit.initial_p_mw)
        if isinstance(unit, Renewable):
            channels["p_mw"].idle = math.inf
    if isinstance(unit, HeatUnit):
        hold_s = scenario.hold_s(unit)
        if follows_temperature:
            channels["supply_c"] = Channel(hold_s=hold_s)
        else:
            channels["heat_mw"] = channel(
                unit.heat_ramp_mw_per_h, scenario.heat_ramp_s(unit), hold_s, unit.initial_heat_mw
            )
    return channels
