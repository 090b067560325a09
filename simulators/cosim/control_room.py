"""Asks a controller for its commands, and checks what comes back."""

import math
import traceback
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Ints
from cogenloop.domain.control import Commands, Controller, Observation, Resumable, command_keys
from cogenloop.domain.errors import CogenloopError, CogenloopWarning, InputError, RunError, suggest
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.cosim.console import Console

_LIBRARIES = (Path(__file__).parents[2], Path(np.__file__).parent.parent, Path(traceback.__file__).parent)


def checked(commands: Any, keys: Collection[str], failure: Callable[[str], Exception]) -> dict[str, float]:
    """Finite numbers by known keys. `failure` makes the error for anything else, from what was done wrong."""
    if not hasattr(commands, "items"):
        raise failure(f"returned {commands!r:.60}, not commands by key such as {next(iter(keys))}")
    for key, value in commands.items():
        if key not in keys:
            hint = suggest(str(key), keys) or f"; commands look like '{next(iter(keys))}'"
            raise failure(f"commanded '{key}', which no unit takes{hint}")
        if not _is_finite(value):
            raise failure(f"commanded {key} = {value!r:.60}, which is not a finite number")
    return {key: float(value) for key, value in commands.items()}


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except TypeError:
        return False


class ControlRoom:
    def __init__(self, scenario: Scenario, controller: Controller, call: Callable[..., Any]) -> None:
        """`call(controller.decide, observation, forecast)` makes each decision."""
        self._clock, self._controller, self._call, self._name = (
            scenario.time,
            controller,
            call,
            type(controller).__name__,
        )
        self.console, self._keys = Console(scenario), dict.fromkeys(command_keys(scenario))
        self._decides_s = getattr(controller, "step_s", scenario.command_step_s)
        if not isinstance(self._decides_s, int | float) or not self._decides_s >= 1 or self._decides_s % 1:
            raise RunError(f"the step_s of {self._name} is {self._decides_s!r}, not a whole number of seconds")
        self.step_s = math.gcd(scenario.command_step_s, int(self._decides_s))
        if not hasattr(controller, "bid") and (ties := self.console.market.bidders):
            cause = f"{self._name} has no method bid, so it takes no position"
            warnings.warn(f"{cause}, and all that flows through '{ties[0]}' is a gap", CogenloopWarning, stacklevel=1)

    def decide(self, now_s: int, readings: dict[str, float], log: Mapping[str, Any] | None) -> dict[str, float]:
        """The commands to send now."""
        self.console.take(log)
        decides, auctions = now_s % self._decides_s == 0, self.console.market.auctions(now_s)
        if not (decides or auctions):
            return self.console.issue(now_s, {})
        observation, failure = self.console.observe(now_s, readings, peek=not decides), partial(self._failure, now_s)

        def bid(products_s: Mapping[str, Ints]) -> Any:
            forecast = self.console.forecaster.issue(now_s, bidding=True)
            return self._ask("bid", replace(observation, products_s=products_s), forecast)

        self.console.trade(now_s, auctions, bid if hasattr(self._controller, "bid") else None, failure)
        if not decides:
            return self.console.issue(now_s, {})
        commands = self._ask("decide", observation, forecast := self.console.forecaster.issue(now_s))
        if isinstance(commands, Commands):
            self.console.remark(commands.remarks)
            if commands.remarks.planned:
                self.console.expect(forecast, commands.remarks.planned)
        else:
            self.console.expect(forecast, None)
        return self.console.issue(now_s, checked(commands, self._keys, failure))

    def _failure(self, now_s: int, what: str) -> RunError:
        return RunError(f"at {self._clock.label(now_s)}, {self._name} {what}")

    def _ask(self, method: str, observation: Observation, forecast: Forecast) -> Any:
        try:
            return self._call(getattr(self._controller, method), observation, forecast)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, CogenloopError) else f"{type(error).__name__}: {error}"
            raise self._failure(observation.time_s, f"failed{_place_of(error)}: {cause}") from error

    def save_state(self) -> dict[str, Any]:
        memory = self._controller.save_state() if isinstance(self._controller, Resumable) else None
        return {"controller": memory, **self.console.save_state()}

    def load_state(self, state: dict[str, Any]) -> None:
        if isinstance(self._controller, Resumable):
            self._controller.load_state(state["controller"])
        self.console.load_state(state)


def _place_of(error: BaseException) -> str:
    """The innermost line that is not in a library, since that is the one the user can mend."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not any(map(Path(frame.filename).is_relative_to, _LIBRARIES))] or frames
    return f" in {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
