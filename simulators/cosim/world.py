"""The closed loop: a mosaik world of the units, the two networks, the controller and a recorder."""

from collections.abc import Callable, Mapping
from time import monotonic
from typing import Any

from mosaik.async_scenario import AsyncWorld
from mosaik.exceptions import ScenarioError, SimulationError
from mosaik.starters import PythonStarter, get_starter_from_starter_config

from cogenloop.domain.control import Controller
from cogenloop.domain.errors import Fault, InputError, RunError
from cogenloop.domain.record import Chunk
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.cosim import adapters
from cogenloop.simulators.cosim.control_room import ControlRoom
from cogenloop.simulators.cosim.recorder import Recorder
from cogenloop.simulators.cosim.running import Interrupts, Stopped, complete
from cogenloop.simulators.units.followers import followers_of

_SIMULATORS: dict[str, Any] = {
    "units": adapters.UnitsSimulator,
    "heat": adapters.HeatSimulator,
    "followers": adapters.FollowersSimulator,
    "grid": adapters.GridSimulator,
    "recorder": adapters.RecorderSimulator,
    "controller": adapters.ControllerSimulator,
}

_CONNECTIONS = (
    ("units", "heat", "outputs"),
    ("units", "followers", "outputs"),
    ("heat", "followers", "real_heat"),
    ("units", "grid", "outputs"),
    ("followers", "grid", "outputs"),
    *((part, "recorder", "books") for part in ("units", "heat", "followers", "grid")),
    *((part, "controller", "readings") for part in ("units", "heat", "followers", "grid")),
    ("heat", "controller", "log"),
    ("recorder", "controller", "recorded_s"),
    ("recorder", "controller", "readings"),
)
_DELAYED_CONNECTIONS = (("controller", "units", "commands"), ("controller", "recorder", "decisions"))
"""What is decided at one step is read at the next, which computes the time in between."""

_CHUNK_CELLS = 500_000


def simulate(
    scenario: Scenario,
    controller: Controller,
    on_chunk: Callable[[Chunk], None],
    *,
    resume: dict[str, Any] | None = None,
    on_progress: Callable[[int], None] | None = None,
    simulators: Mapping[str, Any] = {},
    checkpoint_every_s: float = 5.0,
) -> None:
    """Run to the end, handing over the record in chunks. A failure or Ctrl-C hands over the rest, and is raised.

    `simulators` has mosaik's starters for those of `units`, `heat` and `grid` that replace ours. Their state is out
    of reach, so such a run has no checkpoints.
    """
    loop = _Loop(scenario, controller, on_chunk, resume, on_progress, simulators, checkpoint_every_s)
    try:
        complete(loop.run, loop.interrupts)
    except (RunError, KeyboardInterrupt):
        if not loop.handing_over:
            on_chunk(loop.recorder.hand_over(None))
        raise


class _Loop:
    def __init__(
        self,
        scenario: Scenario,
        controller: Controller,
        on_chunk: Callable[[Chunk], None],
        resume: dict[str, Any] | None,
        on_progress: Callable[[int], None] | None,
        foreign: Mapping[str, Any],
        checkpoint_every_s: float,
    ) -> None:
        self._scenario, self._on_chunk, self._on_progress, self._foreign = scenario, on_chunk, on_progress, foreign
        wanted = {"units": True, "heat": scenario.heat, "followers": followers_of(scenario), "grid": scenario.grid}
        self._plant = [name for name, present in wanted.items() if present]
        if unknown := sorted(foreign.keys() - {*self._plant}):
            raise InputError(
                Fault(f"this scenario has {', '.join(self._plant)}, but no {unknown[0]}", place="simulators")
            )
        self._parts = {name: _SIMULATORS[name].make(scenario) for name in self._plant if name not in foreign}
        self.interrupts, self.handing_over = Interrupts(), False
        self._parts["controller"] = ControlRoom(scenario, controller, self.interrupts.call)
        for name, part in self._parts.items() if resume else ():
            part.load_state(resume and resume[name])
        self._start_s: int = resume["now_s"] if resume else 0
        self.recorder = Recorder(scenario, self._start_s)
        self.recorder.meters.load_state(resume.get("fuel_meters", {}) if resume else {})
        self._every_s, self._handed_over_s = checkpoint_every_s, monotonic()

    async def run(self) -> None:
        try:
            async with AsyncWorld(
                mosaik_config={"addr": ("127.0.0.1", None), "start_timeout": 60}, cache=False
            ) as world:
                await self._build(world)
                # The loop through the controller keeps all in step, so mosaik need not spend time on that.
                await world.run(until=self._scenario.time.duration_s - self._start_s + 1, lazy_stepping=False)
        except (ScenarioError, SimulationError) as error:
            raise RunError(f"mosaik: {error}") from error
        # mosaik returns as usual when a simulator in another process has failed.
        if self.recorder.now_s < self._scenario.time.duration_s:
            raise RunError(f"a simulator failed after {self._scenario.time.label(self.recorder.now_s)}")

    async def _build(self, world: AsyncWorld) -> None:
        parts, entities = self._parts | {"recorder": (self.recorder, self._recorded)}, {}
        for name in (*self._plant, "recorder", "controller"):
            settings = {"scenario": self._scenario, "step_s": self._parts["controller"].step_s}
            if name in parts:
                starter = PythonStarter(_SIMULATORS[name])
                settings |= {"part": parts[name], "start_s": self._start_s}
            elif not isinstance(starter := get_starter_from_starter_config(self._foreign[name]), PythonStarter):
                settings["scenario"] = adapters.portable(self._scenario)
            entities[name] = await getattr(await world.start(starter, name, **settings), _SIMULATORS[name].model)()
        for sender, receiver, attribute in _CONNECTIONS:
            if sender in entities and receiver in entities:
                world.connect(entities[sender], entities[receiver], attribute)
        for sender, receiver, attribute in _DELAYED_CONNECTIONS:
            world.connect(
                entities[sender], entities[receiver], attribute, time_shifted=True, initial_data={attribute: {}}
            )
        if self._scenario.markets:
            positions = {"time_shifted": True, "initial_data": {"positions": []}}
            world.connect(entities["controller"], entities["grid"], ("positions", "outputs"), **positions)

    def _recorded(self) -> None:
        """All parts stand at the recorder's time, and the controller has yet to decide."""
        now_s = self.recorder.now_s
        try:
            if self._on_progress:
                self._on_progress(now_s)
        except KeyboardInterrupt:
            self.interrupts.stopping.set()
        over, stopping = now_s == self._scenario.time.duration_s, self.interrupts.stopping.is_set()
        due = monotonic() - self._handed_over_s >= self._every_s or self.recorder.cells > _CHUNK_CELLS
        if over or stopping or due:
            state = None if over or self._foreign else {name: part.save_state() for name, part in self._parts.items()}
            self.handing_over = True
            self._on_chunk(
                self.recorder.hand_over(
                    state and state | {"now_s": now_s, "fuel_meters": self.recorder.meters.save_state()}
                )
            )
            self.handing_over, self._handed_over_s = False, monotonic()
        if stopping:
            raise Stopped
