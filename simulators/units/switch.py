"""The on/off state of a unit with `commitment`."""

import math
from collections.abc import Collection
from typing import Any

from cogenloop.domain.features import Commitment
from cogenloop.simulators.recording import NOISE, Recording
from cogenloop.simulators.units.channels import Channel

_SAVED = ("on", "switched_s", "command", "wanted")


class Switch:
    def __init__(self, name: str, commitment: Commitment, recording: Recording, start_costs: list[float]) -> None:
        self._name, self._commitment, self._recording, self._start_costs = name, commitment, recording, start_costs
        self.on = self.wanted = commitment.initially_on
        self.switched_s: float = -commitment.initial_age_s
        self.command = math.nan
        """Of `UNIT.on`; NaN until there is one."""

    @property
    def free_s(self) -> float:
        """When its minimum time is over."""
        return self.switched_s + (self._commitment.min_up_s if self.on else self._commitment.min_down_s)

    def operate(self, now_s: float, tripped: bool, channels: Collection[Channel], may_stop: bool) -> None:
        """Start or stop if that is wanted and allowed. A unit that may not stop from its output first ramps down."""
        if tripped and self.on:
            self.on, self.switched_s = False, now_s
        before, self.wanted = self.wanted, self._wish(channels)
        due = self.wanted != self.on and now_s >= self.free_s
        if self.wanted != before and self.wanted != self.on and not due:
            limit = "min_up" if self.on else "min_down"
            self._recording.episodes.append((self._name, limit, "on", now_s, now_s, float(self.on), float(self.wanted)))
        if due and not self.on and not tripped:
            self._start_costs.append(self._commitment.cost_of_start(now_s - self.switched_s))
            self.on, self.switched_s = True, now_s
        elif due and self.on and may_stop and all(x.may_step(now_s) for x in channels if x.stopping):
            self.on, self.switched_s = False, now_s
        stopping = due and self.on and not self.wanted
        for channel in channels:
            channel.fresh |= stopping != channel.stopping
            channel.stopping = stopping

    def _wish(self, channels: Collection[Channel]) -> bool:
        if not math.isnan(self.command):
            return self.command >= 0.5
        outputs = [abs(channel.accepted) for channel in channels if not math.isnan(channel.accepted)]
        return max(outputs) > NOISE if outputs else self.wanted

    def due_s(self, now_s: float) -> float:
        return self.free_s if self.wanted != self.on and self.free_s > now_s else math.inf

    def save_state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SAVED}

    def load_state(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
