"""The last plan's on/off states, and when a rolling window searches for them anew.

The search takes most of a window's time, and an hour brings little news. So between full searches the states
stay; under a forecast that errs, those of the next few hours are still open. The hours that a window has gained since
the last search are never executed before the next one, so their states may be fractions.
"""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window, unattended_s
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.scenario import Scenario

_SEARCHES_PER_HORIZON = 4
_OPEN_S = 4 * HOUR_S

Source = Literal["earlier", "search"]
"""Where states come from: an earlier window, or a search in this one."""


class Kept(NamedTuple):
    """Integer columns that a solve does not search for."""

    columns: Ints
    values: Floats
    """NaN where it may take a fraction."""
    source: Source = "earlier"

    @property
    def relaxed(self) -> Ints:
        return self.columns[np.isnan(self.values)]


class States:
    def __init__(self, scenario: Scenario) -> None:
        settings, forecast = scenario.controller, scenario.forecast
        self._scenario, self._every_s = scenario, settings.recommit_s or settings.horizon_s // _SEARCHES_PER_HORIZON
        self._open_s = 0 if forecast.kind == "perfect" and not forecast.profiles else _OPEN_S
        self._table: Timetable | None = None
        """NaN where a state was free to be a fraction."""
        self._searched_s, self._health = 0, list[float]()

    def hint(self, model: DispatchModel, window: Window) -> Floats | None:
        """By column; NaN where no search has chosen."""
        if (table := self._table) is None:
            return None
        hint = np.full(model.width, np.nan)
        for key, values in zip(table.keys, table.values.round(), strict=True):
            on = model.decisions[key]
            steps = (on.grid.edges[:-1] + window.origin_s - table.start_s) // table.step_s
            hint[on.columns] = np.append(values, np.nan)[steps.clip(0, len(values))]
        return hint

    def kept(self, model: DispatchModel, window: Window) -> Kept | None:
        """None when a full search is due."""
        is_short = window.priced_s or window.length_s <= self._every_s
        if not window.rolling or is_short or window.searched_until_s or self._table is None:
            return None
        planned = self._table.at(max(window.now_s - 1, self._table.start_s))
        as_planned = all(window.measured.get(key, value) == np.round(value) for key, value in planned.items())
        due = window.now_s >= self._searched_s + self._every_s or self._run_out(window)
        if due or self._health != self._health_of(window) or not as_planned:
            return None
        hint, columns = self.hint(model, window), np.concatenate([x.on.columns for x in model.switching.values()])
        assert hint is not None
        columns = columns[model.program.column_starts_s[columns] >= window.elapsed_s + self._open_s]
        columns = columns[~np.isnan(hint[columns]) | np.isin(columns, _may_be_fractions(model))]
        return Kept(columns, hint[columns])

    def _run_out(self, window: Window) -> bool:
        """Whether states that no search has settled would be executed before the next chance to re-plan."""
        if (table := self._table) is None:
            return False
        whole_s = table.start_s + table.step_s * np.append(np.isnan(table.values).any(axis=0), True).argmax()
        return bool(min(window.now_s + unattended_s(self._scenario), window.end_s) > whole_s)

    def to_search(self, model: DispatchModel, window: Window) -> Kept:
        """For a search in which the states of the window's far half may be fractions. Another comes before they do."""
        columns = _may_be_fractions(model)
        whole_s = max(
            self._scenario.controller.horizon_s / 2,
            window.searched_until_s - window.origin_s,
            1.3 * (window.elapsed_s + max(self._every_s, unattended_s(self._scenario))),
        )
        columns = columns[(model.program.column_starts_s[columns] >= whole_s) & window.rolling]
        return Kept(columns, np.full(len(columns), np.nan), "search")

    def reason_to_search(self, window: Window, planned_s: int) -> str:
        """Empty if there is none. Unless `recommit` is stated, a search that is due waits for the next plan."""
        if self._health != self._health_of(window):
            return "a unit or a line has failed or come back"
        every_s, searched_s = self._scenario.controller.recommit_s, self._searched_s if self._table else planned_s
        is_due = every_s is not None and window.now_s >= searched_s + every_s
        return "a search for on/off states is due" if is_due or self._run_out(window) else ""

    def _health_of(self, window: Window) -> list[float]:
        lines = [window.measured.get(f"{line.name}.in_service", 1.0) for line in self._scenario.lines]
        return lines + [window.available(unit.name) for unit in self._scenario.units]

    def remember(self, solution: Solution, kept: Kept | None) -> None:
        """`kept` is what its solve was given."""
        self._health = self._health_of(solution.window)
        if keys := [f"{name}.on" for name in solution.readout.model.switching]:
            x = solution.outcome.x.copy()
            x[kept.relaxed if kept else []] = np.nan
            if not (kept and kept.source == "earlier" and self._table):
                self._searched_s = solution.window.now_s
            self._table = replace(solution, outcome=replace(solution.outcome, x=x)).table(keys)

    def save_state(self) -> dict[str, Any]:
        return {
            "table": self._table and dict(vars(self._table)),
            "searched_s": self._searched_s,
            "health": self._health,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self._table = state["table"] and Timetable(**state["table"])
        self._searched_s, self._health = state["searched_s"], state["health"]


def _may_be_fractions(model: DispatchModel) -> Ints:
    """The states' columns, but for those of a site that is given its heat and so steers the simulated flows.

    Water that leaves now would count on flows that no whole states can give, and the last plan would be no fallback.
    """
    scenario, is_simulated = model.scenario, model.steps.network == "simulated"
    others = (site for site in scenario.sites if is_simulated and site is not scenario.balancing_site)
    steering = {unit.name for site in others for unit in scenario.units_at(site)}
    columns = (own.on.columns for name, own in model.switching.items() if name not in steering)
    return np.concatenate([np.empty(0, np.int64), *columns])
