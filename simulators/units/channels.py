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
    stopping: bool = False
    """Whether it heads for zero, whatever its command, so that the unit may stop."""

    @property
    def command(self) -> float:
        return 0.0 if self.stopping else self.accepted

    @property
    def aim(self) -> float:
        return self.idle if math.isnan(self.command) else self.command

    @property
    def largest_step(self) -> float:
        return math.inf if self.ramp_per_h is None else self.ramp_per_h * self.interval_s / HOUR_S

    def held_s(self, now_s: float) -> float:
        """The time until a new command is accepted."""
        return max(self.accepted_s + self.hold_s - now_s, 0.0)

    def may_step(self, now_s: float) -> bool:
        return self.ramp_per_h is None or now_s >= self.stepped_s + self.interval_s

    def rest(self) -> None:
        """The unit is off. A start will be a whole step from zero."""
        self.level, self.ramp_binds, self.stepped_s, self.fresh, self.stopping = 0.0, True, -math.inf, False, False
        self.cut_by = "region" if abs(self.accepted) > NOISE else ""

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
        command, before = self.command, self.level
        commanded = not math.isnan(command)
        goal = min(max(command if commanded else self.idle, low), high)
        if self.ramp_per_h is None or not self.ramp_binds:
            self.level = goal
        elif self.fresh or now_s >= self.stepped_s + self.interval_s:
            reach = self.ramp_per_h * min(self.interval_s, now_s - self.stepped_s) / HOUR_S
            self.level = goal if abs(goal - before) <= reach + NOISE else before + math.copysign(reach, goal - before)
        if commanded and not abs(self.level - before) <= NOISE:
            self.stepped_s = now_s
        self.level = min(max(self.level, low), high)
        self.ramp_binds, self.fresh = self.ramp_binds or commanded, False
        ramping = self.stopping or abs(self.level - goal) > NOISE
        self.cut_by = "ramp" if ramping else "region" if abs(goal - command) > NOISE else ""

    def due_s(self, now_s: float) -> float:
        """When it takes its next step without a new command."""
        if self.cut_by != "ramp":
            return math.inf
        return self.stepped_s + self.interval_s if self.stepped_s + self.interval_s > now_s else now_s + self.interval_s
