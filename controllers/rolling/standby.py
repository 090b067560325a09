"""A controller's engine from one call to the next, and through a checkpoint."""

from collections.abc import Sequence
from typing import Any

from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.control import HeatLog
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario


class Standby:
    """An engine needs a forecast to be made, and to take up a saved state. So both wait for its first use."""

    def __init__(self, extras: Sequence[Family] = ()) -> None:
        self.effort, self._extras = Effort(), extras
        self._engine: Engine | None = None
        self._saved: dict[str, Any] | None = None

    def informed(self, scenario: Scenario, log: HeatLog | None, forecast: Forecast) -> Engine:
        """The engine, with the heat network's log entered once, although a bid and a decision both see it."""
        if self._engine is None:
            self._engine = Engine(scenario, forecast, self.effort, self._extras)
            if self._saved:
                self._engine.solver.load_state(self._saved, forecast)
        self._engine.inform(log, forecast)
        return self._engine

    def save_state(self) -> dict[str, Any] | None:
        return self._engine.solver.save_state() if self._engine else self._saved

    def load_state(self, state: dict[str, Any] | None) -> None:
        self._saved = state
