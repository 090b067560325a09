"""Batteries and tanks that take commands."""

import math
from typing import Any

from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import Store
from cogenloop.simulators.units.channels import Channel
from cogenloop.simulators.units.machine import Machine, Surroundings

# A store that a plan empties with the step may, by the solver's rounding, run out just before.
_GRACE_S = 0.5


class StoreMachine(Machine):
    unit: Store

    def __init__(self, unit: Store, surroundings: Surroundings) -> None:
        super().__init__(unit, surroundings)
        self._step_s, self._key = surroundings.scenario.command_step_s, f"{unit.name}.stored_mwh"
        self.stored_mwh = unit.start_mwh
        self.least_mw = -math.inf
        """A tank charges with no more heat than there is in its stream."""

    def recorded(self) -> dict[str, float]:
        return super().recorded() | {self._key: self.stored_mwh}

    def _pass(self, start_s: float, end_s: float) -> None:
        self.stored_mwh = content_after(self.unit, self.stored_mwh, self.output.level, end_s - start_s)
        super()._pass(start_s, end_s)

    def _limit(self, channel: Channel) -> str:
        spent = channel.cut_by == "region" and channel.level in range_mw(self.unit, self.stored_mwh)
        return "storage" if spent else channel.cut_by

    def _output_range_mw(self, now_s: float) -> tuple[float, float]:
        low_mw, high_mw = range_mw(self.unit, self.stored_mwh)
        return max(low_mw, self.least_mw), high_mw

    def due_s(self, now_s: float) -> float:
        spent_s = now_s + max(lasts_s(self.unit, self.stored_mwh, self.output.level), 1e-6)
        if spent_s < math.inf and (step_end_s := math.ceil(spent_s / self._step_s) * self._step_s) - spent_s < _GRACE_S:
            spent_s = step_end_s
        return min(super().due_s(now_s), spent_s)

    def save_state(self) -> dict[str, Any]:
        return super().save_state() | {"stored_mwh": self.stored_mwh}

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self.stored_mwh = state["stored_mwh"]


def _gain_mw(store: Store, output_mw: float) -> float:
    return -output_mw / store.discharge_efficiency if output_mw > 0 else -output_mw * store.charge_efficiency


def content_after(store: Store, content_mwh: float, output_mw: float, span_s: float) -> float:
    decay = store.loss_per_h * span_s / HOUR_S
    effective_h = -math.expm1(-decay) / store.loss_per_h if decay else span_s / HOUR_S
    content_mwh = content_mwh * math.exp(-decay) + effective_h * _gain_mw(store, output_mw)
    rounding_mwh = 1e-9 * store.capacity_mwh
    if content_mwh > store.capacity_mwh - rounding_mwh:
        return store.capacity_mwh
    return content_mwh if content_mwh > rounding_mwh else 0.0


def range_mw(store: Store, content_mwh: float) -> tuple[float, float]:
    """An empty store gives nothing, and a full one takes only what it loses."""
    topping_up_mw = store.loss_per_h * store.capacity_mwh / store.charge_efficiency
    return -topping_up_mw if content_mwh >= store.capacity_mwh else -math.inf, math.inf if content_mwh > 0 else 0.0


def lasts_s(store: Store, content_mwh: float, output_mw: float) -> float:
    """The time until the output has filled or emptied the store."""
    gain_mw = _gain_mw(store, output_mw)
    bound_mwh = store.capacity_mwh if gain_mw > 0 else 0.0
    at_bound_mw = gain_mw - store.loss_per_h * bound_mwh
    if at_bound_mw * (bound_mwh - content_mwh) <= 0:
        return math.inf
    hours = (bound_mwh - content_mwh) / at_bound_mw
    return HOUR_S * (math.log1p(store.loss_per_h * hours) / store.loss_per_h if store.loss_per_h else hours)
