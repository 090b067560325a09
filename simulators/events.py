"""When a scenario's events happen. It depends on the scenario and its seed alone, so all controllers meet the same."""

import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cogenloop.domain.disturbances import AnyEvent, Derating, LateCommands, LineOutage, LostCommands, Trip
from cogenloop.domain.scenario import Scenario


class Occurrence(NamedTuple):
    start_s: float
    end_s: float
    event: AnyEvent


class Conditions(NamedTuple):
    """What the events and the units' `availability` amount to at an instant. Of several shares, the least counts."""

    available: dict[str, float]
    """By unit, the share of it that is left."""
    delays_s: dict[str | None, float]
    """By unit, or None for all; infinite where commands are lost."""
    lines_out: set[str]


class EventSchedule:
    def __init__(self, scenario: Scenario) -> None:
        self._occurrences = [
            occurrence for number in range(len(scenario.events)) for occurrence in _occurrences(scenario, number)
        ]
        instants_s = {time_s for start_s, end_s, _ in self._occurrences for time_s in (start_s, end_s)}
        self._planned = {unit.name: unit.availability for unit in scenario.units if unit.availability}
        for profile in self._planned.values():
            steps_s = profile.edges_s[1:-1][np.diff(profile.values) != 0]
            instants_s.update(steps_s[(steps_s > 0) & (steps_s <= scenario.time.duration_s)].tolist())
        self.changes_s = sorted(instants_s - {math.inf})

    def conditions(self, time_s: float) -> Conditions:
        now = Conditions({name: min(profile.at(time_s), 1.0) for name, profile in self._planned.items()}, {}, set())
        for event in (event for start_s, end_s, event in self._occurrences if start_s <= time_s < end_s):
            match event:
                case Trip() | Derating():
                    share = event.available if isinstance(event, Derating) else 0.0
                    now.available[event.unit] = min(share, now.available.get(event.unit, 1.0))
                case LateCommands() | LostCommands():
                    delay_s = event.delay_s if isinstance(event, LateCommands) else math.inf
                    now.delays_s[event.unit] = max(delay_s, now.delays_s.get(event.unit, 0.0))
                case LineOutage():
                    now.lines_out.add(event.line)
        return now

    def news(self, time_s: float) -> list[str]:
        """What begins or ends at the instant."""
        return [
            _wording(event)[time_s == end_s]
            for start_s, end_s, event in self._occurrences
            if time_s in (start_s, end_s)
        ]


def _occurrences(scenario: Scenario, number: int) -> Iterator[Occurrence]:
    event, clock = scenario.events[number], scenario.time
    lasts_s = event.duration_s or math.inf
    if event.mean_time_between_s is not None:
        random, end_s = np.random.default_rng([scenario.seed, zlib.crc32(b"event"), number]), 0.0
        while (start_s := end_s + math.ceil(random.exponential(event.mean_time_between_s))) < clock.duration_s:
            end_s = start_s + lasts_s
            yield Occurrence(start_s, end_s, event)
    elif isinstance(event.at, int):
        yield Occurrence(event.at, event.at + lasts_s, event)
    else:
        stamp = pd.Timestamp(event.at)
        start_s = ((stamp if stamp.tzinfo else stamp.tz_localize(clock.timezone)) - clock.origin).total_seconds()
        if start_s + lasts_s > 0:
            yield Occurrence(max(start_s, 0), start_s + lasts_s, event)


def _wording(event: AnyEvent) -> tuple[str, str]:
    match event:
        case Trip():
            return f"{event.unit} trips", f"{event.unit} is repaired"
        case Derating():
            return f"{event.unit} is derated to {event.available:.0%}", f"the derating of {event.unit} ends"
        case LineOutage():
            return f"{event.line} goes out of service", f"{event.line} is back in service"
    commands = f"commands to {event.unit or 'all units'}"
    fate = f"come {event.delay_s} s late" if isinstance(event, LateCommands) else "are lost"
    return f"{commands} {fate}", f"{commands} arrive as usual"
