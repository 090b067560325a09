"""A trained policy as a controller."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cogenloop.domain.control import Observation
from cogenloop.domain.forecast import Forecast
from cogenloop.gym.actions import Actions, Choice
from cogenloop.gym.observations import Observations
from cogenloop.gym.scales import Scales


class Policy:
    """`act` takes the environment's observation and returns its action. Give `actions` and `leads` as in training."""

    def __init__(
        self,
        act: Callable[[NDArray[np.float32]], ArrayLike],
        *,
        actions: Choice | None = None,
        leads: Sequence[str] | None = None,
    ) -> None:
        self._act, self._chosen, self._leads = act, actions, leads
        self._spaces: tuple[Actions, Observations] | None = None
        self._commands: dict[str, float] = {}

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        system, time_s = observation.system, observation.time_s
        if time_s == 0:
            self._spaces, self._commands = None, {}
        if self._spaces is None:
            scales = Scales(system, forecast)
            self._spaces = Actions(system, scales, self._chosen), Observations(system, scales, self._leads)
        if time_s % system.time.electric_step_s == 0:
            actions, observations = self._spaces
            action = self._act(observations.vector(observation, forecast))
            self._commands = actions.commands(action, time_s, self._commands)
        return self._commands

    def save_state(self) -> dict[str, Any]:
        return {"commands": self._commands}

    def load_state(self, state: dict[str, Any]) -> None:
        self._commands = state["commands"]
