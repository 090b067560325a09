"""The supply temperature that a site holds."""

import math
from dataclasses import asdict
from typing import Any

from cogenloop.domain.feeds import Site
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.profiles import Cursor
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.units.channels import Channel


class SiteSetpoint:
    """It takes the site's commands, and knows how far the ramp has come. The heat network follows the same ramp."""

    def __init__(self, site: Site, scenario: Scenario, recording: Recording) -> None:
        self._name, self._recording, self._ramp_k_per_h = site.name, recording, site.supply_ramp_k_per_h
        self._site = site
        self._channel = Channel(hold_s=scenario.time.heat_step_s)
        self._setpoint = Cursor(site.supply_setpoint_c or Profile.constant(site.start_supply_c))
        self._now_s, self._held_c, self._goal_c = 0.0, site.start_supply_c, self._setpoint.at(0)

    def held_c(self, time_s: float) -> float:
        """At an instant from now on, if the command stays."""
        gap_k = self._goal_c - self._held_c
        reach_k = math.inf if self._ramp_k_per_h is None else self._ramp_k_per_h * (time_s - self._now_s) / HOUR_S
        return self._goal_c if abs(gap_k) <= reach_k else self._held_c + math.copysign(reach_k, gap_k)

    def header_c(self, time_s: float) -> float:
        return float(self._site.header_at(self.held_c(time_s)))

    def receive(self, quantity: str, command: float, now_s: float) -> None:
        if not self._channel.receive(command, now_s):
            self._recording.episodes.append((self._name, "hold", "°C", now_s, now_s, self._channel.accepted, command))

    def pass_time(self, now_s: float) -> None:
        self._now_s, self._held_c = now_s, self.held_c(now_s)

    def act(self, now_s: float) -> None:
        self._goal_c = self._channel.accepted if self._commanded else self._setpoint.at(now_s)

    @property
    def _commanded(self) -> bool:
        return not math.isnan(self._channel.accepted)

    def due_s(self, now_s: float) -> float:
        return math.inf if self._commanded else self._setpoint.until_s

    def outputs(self) -> dict[str, float]:
        return {f"{self._name}.supply_c": self._goal_c} if self._commanded else {}

    def readings(self, now_s: float) -> dict[str, float]:
        return {
            f"{self._name}.set_supply_c": self._goal_c,
            f"{self._name}.ramp_supply_c": self._held_c,
            f"{self._name}.held_s": self._channel.held_s(now_s),
        }

    def save_state(self) -> dict[str, Any]:
        return {"now_s": self._now_s, "held_c": self._held_c, "goal_c": self._goal_c, "channel": asdict(self._channel)}

    def load_state(self, state: dict[str, Any]) -> None:
        self._now_s, self._held_c, self._goal_c = state["now_s"], state["held_c"], state["goal_c"]
        self._channel = Channel(**state["channel"])
