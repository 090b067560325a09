"""One output of a unit, and the rules by which it follows its commands: hold, ramp and range."""

import math
from dataclasses import dataclass

from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.recording import NOISE


@dataclass
class Channel:
    """NaN stands for "none yet"."""

    ramp_per_h: float | None = None
    interval_s: float = 0.0
    """The time between steps, which times the ramp is the largest step."""
    hold_s: float = 0.0
    level: float = math.nan
    """The real output."""
    idle: float = 0.0
    """What it aims for until its first command."""
    ramp_binds: bool = False
    received: float = math.nan
    accepted: float = math.nan
    accepted_s: float = -math.inf
    stepped_s: float = -math.inf
    fresh: bool = False
    """Whether a command was accepted since the last move."""
    cut_by: str = ""
    """What keeps the output from its command, if anything."""

    def receive(self, command: float, now_s: float) -> bool:
        """False for a rejection. The same command again is no new one, and is accepted once the hold is over."""
        repeated, self.received = abs(command - self.received) <= NOISE, command
        unchanged = abs(command - self.accepted) <= NOISE
        if now_s < self.accepted_s + self.hold_s:
            return repeated or unchanged
        self.fresh |= command != self.accepted
        self.accepted = command
        if not unchanged:
            self.accepted_s = now_s
        return True

    def move(self, now_s: float, low: float, high: float) -> None:
        """Take a step towards the command if one is due. The range prevails over the ramp."""
        commanded = not math.isnan(self.accepted)
        goal = min(max(self.accepted if commanded else self.idle, low), high)
        before = self.level
        if self.ramp_per_h is None or not self.ramp_binds:
            self.level = goal
        elif self.fresh or now_s >= self.stepped_s + self.interval_s:
            reach = self.ramp_per_h * min(self.interval_s, now_s - self.stepped_s) / HOUR_S
            self.level = goal if abs(goal - before) <= reach + NOISE else before + math.copysign(reach, goal - before)
        if commanded and not abs(self.level - before) <= NOISE:
            self.stepped_s = now_s
        self.level = min(max(self.level, low), high)
        self.ramp_binds, self.fresh = self.ramp_binds or commanded, False
        self.cut_by = (
            "ramp" if abs(self.level - goal) > NOISE else "region" if abs(goal - self.accepted) > NOISE else ""
        )

    def due_s(self, now_s: float) -> float:
        """When it takes its next step without a new command."""
        if self.cut_by != "ramp":
            return math.inf
        return self.stepped_s + self.interval_s if self.stepped_s + self.interval_s > now_s else now_s + self.interval_s
