"""All units as SimPy processes: commands travel, events strike, and outputs step."""

import math
from collections.abc import Generator, Mapping
from typing import Any

import simpy

from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.costs import RATES, quota_columns
from cogenloop.simulators.events import EventSchedule
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace
from cogenloop.simulators.units.kinds import machine_for
from cogenloop.simulators.units.machine import Surroundings
from cogenloop.simulators.units.setpoints import SiteSetpoint
from cogenloop.simulators.units.stores import StoreMachine

Process = Generator[simpy.Event, Any, None]
Delivery = tuple[float, float, str, float]
"""A command on its way: when it arrives, when it was issued, its key and its value."""


class Fleet:
    """The processes keep nothing in their frames, so a checkpoint is plain data and they can start anew from it."""

    def __init__(self, scenario: Scenario) -> None:
        self._events, self._row_s = EventSchedule(scenario), scenario.time.electric_step_s
        self._lines = [line.name for line in scenario.lines]
        self.recording = Recording([])
        self._sites = {site.name: SiteSetpoint(site, scenario, self.recording) for site in scenario.sites}
        self._start_costs: list[float] = []
        surroundings = Surroundings(scenario, self.recording, self._sites, self._start_costs)
        self._machines = {unit.name: machine_for(unit, surroundings) for unit in scenario.units}
        self._receivers = self._machines | self._sites
        streams = [[self._machines[unit.name] for unit in scenario.units_at(feed)] for feed in scenario.feeds]
        self._tanks = [(tank, stream) for stream in streams for tank in stream if isinstance(tank, StoreMachine)]
        self._others = [x for x in self._machines.values() if all(x is not tank for tank, _ in self._tanks)]
        self._keys = sorted(self._recorded(), key=lambda key: key.endswith(".stored_mwh"))
        self.recording.columns += [*self._keys, *RATES, "starts_per_h", *quota_columns(scenario)]
        self._burners = [
            [machine for machine in self._machines.values() if scenario.fuel_of(machine.unit) is fuel]
            for fuel in scenario.quotas
        ]
        self._flow_commands: dict[str, float] = {}
        self._issued_s: dict[str, float] = {}
        self._under_way: list[Delivery] = []
        self.outputs: Trace = []
        """What the units have given since it was last cleared, with the set points and flows in force."""
        self._start(0)

    def _start(self, now_s: int) -> None:
        self.now_s, self._env = now_s, simpy.Environment(now_s)
        self._entered_s: float = now_s
        self._meet_conditions(now_s)
        self._woken = self._env.event().succeed()
        self._env.process(self._disturb())
        self._env.process(self._operate())
        for delivery in self._under_way:
            self._env.process(self._carry(delivery))

    def send(self, commands: Mapping[str, float]) -> None:
        """Issue commands now."""
        delays_s = self._conditions.delays_s
        for key, value in commands.items():
            delay_s = max(delays_s.get(key.rpartition(".")[0], 0), delays_s.get(None, 0)) if delays_s else 0
            delivery = self.now_s + delay_s, self.now_s, key, value
            if delay_s == 0:
                self._deliver(delivery)
            elif delay_s < math.inf:
                self._under_way.append(delivery)
                self._env.process(self._carry(delivery))

    def advance(self, end_s: int) -> None:
        """Go up to an instant, leaving what happens at it for the next advance."""
        self._wake()
        self._env.run(until=end_s)
        self._enter(end_s)
        self.now_s = end_s
        if self._events.changes_s:
            self._meet_conditions(end_s)

    @property
    def readings(self) -> dict[str, float]:
        """An event shows from its first instant on; the outputs are those just before."""
        readings = dict(self._health)
        for receiver in self._receivers.values():
            readings |= receiver.readings(self.now_s)
        return readings

    def _meet_conditions(self, now_s: float) -> None:
        self._conditions = now = self._events.conditions(now_s)
        self._health = {f"{name}.available": now.available.get(name, 1.0) for name in self._machines}
        self._health |= {f"{line}.in_service": float(line not in now.lines_out) for line in self._lines}

    def _carry(self, delivery: Delivery) -> Process:
        yield self._env.timeout(delivery[0] - self._env.now)
        self._under_way.remove(delivery)
        self._deliver(delivery)
        self._wake()

    def _deliver(self, delivery: Delivery) -> None:
        now_s, issued_s, key, value = delivery
        if issued_s < self._issued_s.get(key, 0):
            return  # A later command has overtaken it.
        self._issued_s[key] = issued_s
        name, _, quantity = key.rpartition(".")
        if quantity == "flow_kg_per_s":
            self._flow_commands[key] = value
        else:
            self._receivers[name].receive(quantity, value, now_s)

    def _disturb(self) -> Process:
        for time_s in self._events.changes_s:
            if time_s >= self._env.now:
                yield self._env.timeout(time_s - self._env.now)
                self._meet_conditions(time_s)
                self.recording.notes += [Note(time_s, "event", text) for text in self._events.news(time_s)]
                self._wake()

    def _wake(self) -> None:
        if not self._woken.triggered:
            self._woken.succeed()

    def _operate(self) -> Process:
        while True:
            yield self._woken
            while self._env.peek() == self._env.now:
                yield self._env.timeout(0)  # Whatever else happens at this instant comes first.
            self._woken, now_s = self._env.event(), self._env.now
            self._enter(now_s)
            self._act(now_s)
            due_s = min(receiver.due_s(now_s) for receiver in self._receivers.values())
            # Every advance begins by waking them, and none goes beyond the end of a row.
            if due_s < (now_s // self._row_s + 1) * self._row_s:
                self._env.process(self._remind(due_s, self._woken))

    def _remind(self, due_s: float, unless: simpy.Event) -> Process:
        yield self._env.timeout(due_s - self._env.now)
        if not unless.triggered:
            self._wake()

    def _act(self, now_s: float) -> None:
        available, values = self._conditions.available, self._flow_commands | self._health
        for site in self._sites.values():
            site.act(now_s)
        for machine in self._others:
            machine.act(now_s, available.get(machine.unit.name, 1.0))
        # Tanks that discharge go first, since others in their stream may charge from them.
        waiting = [tank for tank, _ in self._tanks]
        for tank, stream in sorted(self._tanks, key=lambda pair: not pair[0].output.accepted > 0):
            tank.least_mw = -sum(machine.stream_mw for machine in stream if machine not in waiting)
            tank.act(now_s, available.get(tank.unit.name, 1.0))
            waiting.remove(tank)
        for receiver in self._receivers.values():
            values |= receiver.outputs()
        if not self.outputs or self.outputs[-1][1] != values:
            self.outputs.append((now_s, values))

    def _recorded(self) -> dict[str, float]:
        recorded: dict[str, float] = {}
        for machine in self._machines.values():
            recorded |= machine.recorded()
        return recorded

    def _enter(self, now_s: float) -> None:
        """A start, and its cost, are spread over the piece of the record that it begins."""
        if now_s <= self._entered_s:
            return
        for receiver in self._receivers.values():
            receiver.pass_time(now_s)
        cost_per_h, fuel_mw, co2_t_per_h = map(sum, zip(*(x.rates for x in self._machines.values()), strict=True))
        per_h, starts = HOUR_S / (now_s - self._entered_s), self._start_costs
        totals = cost_per_h + per_h * sum(starts), fuel_mw, co2_t_per_h, per_h * len(starts)
        burnt_mw = [sum(machine.rates[1] for machine in burners) for burners in self._burners]
        self.recording.starts_s.append(self._entered_s)
        self.recording.rows.append([*map(self._recorded().__getitem__, self._keys), *totals, *burnt_mw])
        self._entered_s = now_s
        starts.clear()

    def save_state(self) -> dict[str, Any]:
        return {
            "now_s": self.now_s,
            "machines": {name: receiver.save_state() for name, receiver in self._receivers.items()},
            "flow_commands": dict(self._flow_commands),
            "issued_s": dict(self._issued_s),
            "letters": list(self._under_way),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        for name, receiver in self._receivers.items():
            receiver.load_state(state["machines"][name])
        self._flow_commands, self._issued_s = state["flow_commands"], state["issued_s"]
        self._under_way = [tuple(delivery) for delivery in state["letters"]]
        self._start(state["now_s"])
