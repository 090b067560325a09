"""The plant behind Gymnasium's interface. An episode is the scenario's duration, and a step its electric step."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import gymnasium
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cogenloop.analysis.judging.prices import Prices, prices_of
from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.result import Result, in_memory
from cogenloop.analysis.storage.aggregator import Aggregator
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.scenario import Scenario
from cogenloop.gym.actions import Actions, Choice
from cogenloop.gym.observations import BOUND, Observations
from cogenloop.gym.rewards import CostReward, Reward
from cogenloop.gym.scales import Scales
from cogenloop.simulators.cosim.stepping import SteppedPlant
from cogenloop.verbs.api import Assignments, PathArg, load

Vector = NDArray[np.float32]


class PlantEnv(gymnasium.Env[Vector, ArrayLike]):
    """`actions` chooses the commands, `leads` the ends of the forecast's intervals, and `reward(info)` the reward.

    With `endless`, an episode is a stretch of a longer operation: it is truncated, and stores get no final value.
    """

    def __init__(
        self,
        scenario: Scenario | PathArg = "six-node",
        *,
        overrides: Assignments = (),
        actions: Choice | None = None,
        leads: Sequence[str] | None = None,
        reward: Reward | None = None,
        render_mode: None = None,
        endless: bool = False,
    ) -> None:
        self.scenario = load(scenario, overrides)
        """With the seed and the start of the present episode."""
        system = self.scenario.blinded()
        scales = Scales(system, Forecaster(self.scenario).issue(0))
        self._actions, self._observations = Actions(system, scales, actions), Observations(system, scales, leads)
        self.action_keys, self.observation_keys = self._actions.keys, self._observations.keys
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(self.action_keys),), np.float32)
        self.observation_space = gymnasium.spaces.Box(-BOUND, BOUND, (len(self.observation_keys),), np.float32)
        self._prices = prices_of(self.scenario)
        self._unmoved: tuple[Scenario, Prices] | None = None
        """The scenario as it was given and its prices, while an episode has another start."""
        self._own_reward, self._endless = reward, endless
        self._plant: SteppedPlant | None = None
        self._commands: dict[str, float] = {}
        self._finished: tuple[Scenario, dict[str, Any], Aggregator] | None = None

    @property
    def result(self) -> Result | None:
        """Of the last episode that was finished. Its tables are made only on request."""
        return in_memory(*self._finished) if self._finished else None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """With a seed, the episode meets the events, forecasts and noise that `run` does with it.

        `options={"start": ...}` moves this one episode to another time, as an override of `time.start` does.
        """
        self._move(_start_of(options))
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self.scenario = self.scenario.model_copy(update={"seed": seed})
        self._plant, self._commands = SteppedPlant(self.scenario), {}
        return self._observe(self._plant), {"seed": seed}

    def _move(self, start: str | None) -> None:
        given = self._unmoved or (self.scenario, self._prices)
        if start is None:
            (self.scenario, self._prices), self._unmoved = given, None
            return
        try:
            moved = load(given[0], {"time.start": start})
        except InputError as error:
            raise InputError(Fault(f"no episode can start at '{start}'", place="options"), *error.faults) from None
        self.scenario, self._prices, self._unmoved = moved, prices_of(moved), given

    def step(self, action: ArrayLike) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if (plant := self._plant) is None or plant.over:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset() first")
        start_s = plant.now_s
        self._commands = self._actions.commands(action, start_s, self._commands)
        row = plant.advance(self._commands)
        info: dict[str, Any] = {"row": row, "hours": (plant.now_s - start_s) / HOUR_S, "commands": dict(self._commands)}
        if plant.over:
            record = Aggregator(self.scenario, [plant.hand_over()])
            info["summary"] = record.summary("policy", COMPLETE, {}, self._prices)
            self._finished = self.scenario, info["summary"], record
        # An end is terminal if the last reward values what is left in store, and else a learner must do that itself.
        reward = self._own_reward or CostReward(self._prices, values_stores=not self._endless)
        terminated, truncated = plant.over and not self._endless, plant.over and self._endless
        return self._observe(plant), float(reward(info)), terminated, truncated, info

    def _observe(self, plant: SteppedPlant) -> Vector:
        return self._observations.vector(plant.observe(), plant.forecast())


def _start_of(options: dict[str, Any] | None) -> str | None:
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise InputError(Fault(f"{options!r:.60} is no dict, such as {{'start': '2026-02-01'}}", place="options"))
    if unknown := [name for name in options if name != "start"]:
        raise InputError(Fault(f"there is no option {unknown[0]!r}; the only one is 'start'", place="options"))
    start = options.get("start")
    if isinstance(start, date | np.datetime64):
        return str(pd.Timestamp(start).isoformat())
    if not isinstance(start, str | None):
        raise InputError(Fault(f"the start {start!r:.60} is no time, such as '2026-02-01 06:00'", place="options"))
    return start
