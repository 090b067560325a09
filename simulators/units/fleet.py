"""All units as SimPy processes: commands travel, events strike, and outputs step."""

import math
from collections.abc import Generator, Mapping
from typing import Any

import simpy

from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, Store
from cogenloop.simulators.events import EventSchedule
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace
from cogenloop.simulators.units.machine import Machine

Process = Generator[simpy.Event, Any, None]
Letter = tuple[float, float, str, float]
"""A command on its way: when it arrives, when it was issued, its key and its value."""


class Fleet:
    """The processes keep nothing in their frames, so a checkpoint is plain data and they can start anew from it."""

    def __init__(self, scenario: Scenario) -> None:
        self._events, self._row_s = EventSchedule(scenario), scenario.time.electric_step_s
        self._lines = [line.name for line in scenario.lines]
        self.recording = Recording([])
        self._machines = {unit.name: Machine(unit, scenario, self.recording) for unit in scenario.units}
        self._outputs = {
            f"{name}.{quantity}": channel
            for name, machine in self._machines.items()
            for quantity, channel in machine.channels.items()
            if not machine.follows_temperature
        }
        self._stores = {f"{name}.stored_mwh": m for name, m in self._machines.items() if isinstance(m.unit, Store)}
        self.recording.columns += [*self._outputs, "cost_per_h", *self._stores]
        self._flow_commands: dict[str, float] = {}
        self._issued_s: dict[str, float] = {}
        self._letters: list[Letter] = []
        self.outputs: Trace = []
        """What the units have given since it was last cleared, with the set points and flows in force."""
        self._start(0)

    def _start(self, now_s: int) -> None:
        self.now_s, self._env = now_s, simpy.Environment(now_s)
        self._entered_s: float = now_s
        self._conditions = self._events.conditions(now_s)
        self._stirred = self._env.event().succeed()
        self._env.process(self._disturb())
        self._env.process(self._operate())
        for letter in self._letters:
            self._env.process(self._carry(letter))

    def send(self, commands: Mapping[str, float]) -> None:
        """Issue commands now."""
        delays_s = self._conditions.delays_s
        for key, value in commands.items():
            delay_s = max(delays_s.get(key.rpartition(".")[0], 0), delays_s.get(None, 0)) if delays_s else 0
            letter = self.now_s + delay_s, self.now_s, key, value
            if delay_s == 0:
                self._deliver(letter)
            elif delay_s < math.inf:
                self._letters.append(letter)
                self._env.process(self._carry(letter))

    def advance(self, end_s: int) -> None:
        """Go up to an instant, leaving what happens at it for the next advance."""
        self._stir()
        self._env.run(until=end_s)
        self._enter(end_s)
        self.now_s = end_s
        if self._events.changes_s:
            self._conditions = self._events.conditions(end_s)

    @property
    def readings(self) -> dict[str, float]:
        """An event shows from its first instant on; the outputs are those just before."""
        readings = {key: channel.level for key, channel in self._outputs.items() if not math.isnan(channel.level)}
        for name, machine in self._machines.items():
            if heat := machine.channels.get("heat_mw") or machine.channels.get("supply_c"):
                readings[f"{name}.held_s"] = max(heat.accepted_s + heat.hold_s - self.now_s, 0.0)
                if machine.follows_temperature and not math.isnan(heat.accepted):
                    readings[f"{name}.set_supply_c"] = heat.accepted
        return readings | {key: machine.stored_mwh for key, machine in self._stores.items()} | self._health()

    def _health(self) -> dict[str, float]:
        health = {f"{name}.available": self._conditions.available.get(name, 1.0) for name in self._machines}
        return health | {f"{line}.in_service": float(line not in self._conditions.lines_out) for line in self._lines}

    def _carry(self, letter: Letter) -> Process:
        yield self._env.timeout(letter[0] - self._env.now)
        self._letters.remove(letter)
        self._deliver(letter)
        self._stir()

    def _deliver(self, letter: Letter) -> None:
        now_s, issued_s, key, value = letter
        if issued_s < self._issued_s.get(key, 0):
            return  # A later command has overtaken it.
        self._issued_s[key] = issued_s
        name, _, quantity = key.rpartition(".")
        if quantity == "flow_kg_per_s":
            self._flow_commands[key] = value
        else:
            self._machines[name].receive(quantity, value, now_s)

    def _disturb(self) -> Process:
        for time_s in self._events.changes_s:
            if time_s >= self._env.now:
                yield self._env.timeout(time_s - self._env.now)
                self._conditions = self._events.conditions(time_s)
                self.recording.notes += [Note(time_s, "event", text) for text in self._events.news(time_s)]
                self._stir()

    def _stir(self) -> None:
        if not self._stirred.triggered:
            self._stirred.succeed()

    def _operate(self) -> Process:
        while True:
            yield self._stirred
            while self._env.peek() == self._env.now:
                yield self._env.timeout(0)  # Whatever else happens at this instant comes first.
            self._stirred, now_s = self._env.event(), self._env.now
            self._enter(now_s)
            self._act(now_s)
            due_s = min(machine.due_s(now_s) for machine in self._machines.values())
            # Every advance begins with a stir, and none goes beyond the end of a row.
            if due_s < (now_s // self._row_s + 1) * self._row_s:
                self._env.process(self._remind(due_s, self._stirred))

    def _remind(self, due_s: float, unless: simpy.Event) -> Process:
        yield self._env.timeout(due_s - self._env.now)
        if not unless.triggered:
            self._stir()

    def _act(self, now_s: float) -> None:
        available, streams_mw, tanks = self._conditions.available, {}, []
        values = self._flow_commands | self._health()
        for name, machine in self._machines.items():
            if isinstance(machine.unit, HeatTank):
                tanks.append((machine, machine.unit.source))
                continue
            machine.act(now_s, available.get(name, 1.0))
            streams_mw[name] = machine.level("heat_mw")
            if machine.follows_temperature:
                streams_mw[name] = math.inf if machine.available else 0.0
                values |= _set_points(machine)
        # Tanks that discharge go first, since others at their source may charge from them.
        for tank, source in sorted(tanks, key=lambda pair: not pair[0].output.accepted > 0):
            tank.act(now_s, available.get(tank.unit.name, 1.0), -streams_mw[source])
            streams_mw[source] += tank.output.level
        values |= {key: channel.level for key, channel in self._outputs.items()}
        if not self.outputs or self.outputs[-1][1] != values:
            self.outputs.append((now_s, values))

    def _enter(self, now_s: float) -> None:
        if now_s > self._entered_s:
            for machine in self._machines.values():
                machine.pass_time(now_s)
            row = [channel.level for channel in self._outputs.values()]
            row.append(sum(machine.cost_per_h for machine in self._machines.values()))
            self.recording.starts_s.append(self._entered_s)
            self.recording.rows.append(row + [machine.stored_mwh for machine in self._stores.values()])
            self._entered_s = now_s

    def save_state(self) -> dict[str, Any]:
        return {
            "now_s": self.now_s,
            "machines": {name: machine.save_state() for name, machine in self._machines.items()},
            "flow_commands": dict(self._flow_commands),
            "issued_s": dict(self._issued_s),
            "letters": list(self._letters),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        for name, machine in self._machines.items():
            machine.load_state(state["machines"][name])
        self._flow_commands, self._issued_s = state["flow_commands"], state["issued_s"]
        self._letters = [tuple(letter) for letter in state["letters"]]
        self._start(state["now_s"])


def _set_points(machine: Machine) -> dict[str, float]:
    """Of a source that follows a temperature, as far as it has been given any."""
    keys = {"supply_c": f"{machine.unit.name}.supply_c", "p_mw": f"{machine.unit.name}.set_p_mw"}
    return {keys[of]: channel.level for of, channel in machine.channels.items() if not math.isnan(channel.accepted)}
