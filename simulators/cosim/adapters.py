"""The parts of the plant as mosaik simulators. mosaik's dictionaries go no further than this.

Time is in seconds. A step at t computes the time up to t and publishes that past, never what follows.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import mosaik_api_v3
import numpy as np

from cogenloop.domain.control import command_keys
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.snapshot import from_snapshot, to_snapshot
from cogenloop.simulators.cosim.control_room import ControlRoom
from cogenloop.simulators.cosim.recorder import Recorder
from cogenloop.simulators.cosim.running import Stopped
from cogenloop.simulators.grid.network import PowerSide
from cogenloop.simulators.heat.network import HeatSide
from cogenloop.simulators.trace import Trace, network_step_s
from cogenloop.simulators.units.fleet import Fleet
from cogenloop.simulators.units.followers import Followers

Inputs = Mapping[str, Mapping[str, Any]]
"""Values by attribute and sender."""

P = TypeVar("P")
Side = TypeVar("Side", Fleet, HeatSide, PowerSide, Followers)


def portable(scenario: Scenario) -> dict[str, Any]:
    """The scenario as JSON data with its profiles inside, for a simulator in another process."""
    data, arrays = to_snapshot(scenario)
    return {"scenario": data, "arrays": _plain(arrays)}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _one(inputs: Inputs, attribute: str) -> Any:
    return next(iter(inputs.get(attribute, {}).values()), None)


class _Adapter(mosaik_api_v3.Simulator, Generic[P]):  # type: ignore[misc]
    """A time-based simulator of one entity."""

    model: ClassVar[str]
    messages: ClassVar[tuple[str, ...]]
    part: P

    def __init__(self) -> None:
        super().__init__({"api_version": "3.0", "type": "time-based", "models": {}})

    def init(
        self,
        sid: str,
        time_resolution: float = 1.0,
        *,
        scenario: Scenario | Mapping[str, Any],
        step_s: int | None = None,
        start_s: int = 0,
        part: P | None = None,
    ) -> Any:
        if time_resolution != 1:
            raise ValueError("cogenloop's simulators count seconds; make the world with time_resolution=1")
        self._remote = not isinstance(scenario, Scenario)
        if not isinstance(scenario, Scenario):
            arrays = {name: np.array(values, float) for name, values in scenario["arrays"].items()}
            scenario = from_snapshot(scenario["scenario"], arrays)
        self.scenario, self._start_s = scenario, start_s
        self.part = part or self.make(scenario)
        self._period_s = math.lcm(scenario.time.electric_step_s, scenario.time.heat_step_s)
        self._step_s = self.own_step_s(step_s or scenario.command_step_s)
        attributes = list(dict.fromkeys([*self.messages, *self.numbers()]))
        self.meta["models"] = {self.model: {"public": True, "params": [], "attrs": attributes}}
        return self.meta

    def create(self, num: int, model: str) -> list[dict[str, str]]:
        if num != 1:
            raise ValueError(f"a simulator has one {model}; start another for a second")
        return [{"eid": model, "type": model}]

    def step(self, time: int, inputs: Mapping[str, Inputs], max_advance: int) -> int:
        now_s, end_s = time + self._start_s, self.scenario.time.duration_s
        self.advance(now_s, inputs.get(self.model, {}))
        # Past the end of the scenario, the simulator keeps its last outputs.
        next_s = min(now_s - now_s % self._step_s + self._step_s, end_s) if now_s < end_s else 2**62
        return next_s - self._start_s

    def get_data(self, outputs: Mapping[str, Iterable[str]]) -> dict[str, Any]:
        data = {attribute: self.output(attribute) for attribute in outputs[self.model]}
        return {self.model: _plain(data) if self._remote else data}

    def make(self, scenario: Scenario) -> P:
        raise NotImplementedError

    def own_step_s(self, command_step_s: int) -> int:
        return command_step_s

    def numbers(self) -> Iterable[str]:
        """The attributes that are single numbers."""
        return ()

    def advance(self, now_s: int, inputs: Inputs) -> None:
        raise NotImplementedError

    def output(self, attribute: str) -> Any:
        raise NotImplementedError


class _PlantAdapter(_Adapter[Side]):
    """Histories and recordings run from the last instant at which the electric and the heat step began together."""

    _held: Trace | None = None

    def advance(self, now_s: int, inputs: Inputs) -> None:
        if now_s > self.part.now_s:
            if self.part.now_s % self._period_s == 0:
                self.part.recording.clear()
                if isinstance(self.part, Fleet | Followers):
                    self.part.outputs = []
            self.catch_up(now_s, inputs, [trace for _, trace in sorted(inputs.get("outputs", {}).items())])
        numbers = {key: float(_one(inputs, key)) for key in inputs if "." in key and _one(inputs, key) is not None}
        self._held = [(now_s, numbers)] if numbers else None

    def catch_up(self, now_s: int, inputs: Inputs, feeds: list[Trace]) -> None:
        raise NotImplementedError

    def output(self, attribute: str) -> Any:
        if attribute == "books":
            return self.part.recording.message()
        return self.part.readings.get(attribute) if "." in attribute else getattr(self.part, attribute)


class UnitsSimulator(_PlantAdapter[Fleet]):
    """Takes `commands`, which were issued at its last step, or single ones that count from the step they come at."""

    model, messages, make = "Units", ("commands", "outputs", "readings", "books"), staticmethod(Fleet)

    def numbers(self) -> Iterable[str]:
        return [*command_keys(self.scenario), *self.part.readings]

    def catch_up(self, now_s: int, inputs: Inputs, feeds: list[Trace]) -> None:
        self.part.send((_one(inputs, "commands") or {}) | (self._held[0][1] if self._held else {}))
        self.part.advance(now_s)


class HeatSimulator(_PlantAdapter[HeatSide]):
    """Takes the units' `outputs`, or single numbers that hold until its next step."""

    model, messages, make = "HeatNetwork", ("outputs", "readings", "log", "real_heat", "books"), staticmethod(HeatSide)

    def own_step_s(self, command_step_s: int) -> int:
        return network_step_s(self.scenario)

    def numbers(self) -> Iterable[str]:
        return [*self.part.feed_keys, *self.part.readings]

    def catch_up(self, now_s: int, inputs: Inputs, feeds: list[Trace]) -> None:
        self.part.advance(now_s, feeds[0] if feeds else self._held or [])


class GridSimulator(_PlantAdapter[PowerSide]):
    """Takes the units' `outputs`, and single numbers that hold until its next step."""

    model, messages, make = "Grid", ("outputs", "readings", "books"), staticmethod(PowerSide)

    def own_step_s(self, command_step_s: int) -> int:
        return self.scenario.time.electric_step_s

    def numbers(self) -> Iterable[str]:
        return [*self.part.feed_keys, *(f"{line.name}.flow_mw" for line in self.scenario.lines)]

    def catch_up(self, now_s: int, inputs: Inputs, feeds: list[Trace]) -> None:
        self.part.advance(now_s, [*feeds, self._held] if self._held else feeds)


class FollowersSimulator(_PlantAdapter[Followers]):
    model, messages, make = "Followers", ("outputs", "real_heat", "readings", "books"), staticmethod(Followers)

    def own_step_s(self, command_step_s: int) -> int:
        return network_step_s(self.scenario)

    def catch_up(self, now_s: int, inputs: Inputs, feeds: list[Trace]) -> None:
        self.part.advance(now_s, feeds[0], _one(inputs, "real_heat"))


class ControllerSimulator(_Adapter[ControlRoom]):
    """Its `recorded_s` input makes it wait for the recorder, so that a failure loses nothing that came before."""

    model, messages = "Controller", ("readings", "log", "recorded_s", "commands", "decisions", "positions")

    def advance(self, now_s: int, inputs: Inputs) -> None:
        if now_s % self._period_s == 0:
            self.part.console.clear()
        readings: dict[str, float] = {}
        for _, sent in sorted(inputs["readings"].items()):
            readings |= sent
        self._now_s = now_s
        over = now_s == self.scenario.time.duration_s
        try:
            self._commands = {} if over else self.part.decide(now_s, readings, _one(inputs, "log"))
        except KeyboardInterrupt:
            raise Stopped from None

    def output(self, attribute: str) -> Any:
        if attribute == "positions":  # The grid steps within one period of now, and reads what was last sent.
            return self.part.console.market.trace(self._now_s - self._period_s, self._now_s + self._period_s)
        return self._commands if attribute == "commands" else self.part.console.decisions


class RecorderSimulator(_Adapter[tuple[Recorder, Callable[[], None]]]):
    """Steps whenever all simulators stand at the same instant, and then calls back."""

    model, messages = "Recorder", ("books", "decisions", "recorded_s", "readings")

    def own_step_s(self, command_step_s: int) -> int:
        return self._period_s

    def advance(self, now_s: int, inputs: Inputs) -> None:
        recorder, on_recorded = self.part
        if now_s > recorder.now_s:
            recorder.take(now_s, inputs["books"], _one(inputs, "decisions"))
            on_recorded()

    def output(self, attribute: str) -> Any:
        return dict(self.part[0].meters.readings) if attribute == "readings" else self.part[0].now_s
