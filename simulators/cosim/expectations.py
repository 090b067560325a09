"""What the controller expected at some instants of a run: its plan, if it shows one, and the forecast it was given."""

import math

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.control import Planned
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Store
from cogenloop.simulators.trace import cut

_MOST_WINDOWS = 366
_MOST_ROWS = 20_000
"""Of all later windows together, and of the first, which may be a single plan for the whole run."""
_MOST_LOADS = 8
_TOLD = ("price_per_mwh", "outdoor_c", "available_mw")


class Expectations:
    """The run is cut into equal periods, and the first window of each is kept. So a long run stays small."""

    def __init__(self, scenario: Scenario) -> None:
        clock, replan_s = scenario.time, scenario.controller.replan_s
        self._duration_s, self._horizon_s = clock.duration_s, scenario.controller.horizon_s
        pace_s = replan_s if isinstance(replan_s, int) else clock.heat_step_s
        self._period_s = pace_s * math.ceil(clock.duration_s / pace_s / _MOST_WINDOWS)
        self._most_rows = _MOST_ROWS // math.ceil(clock.duration_s / self._period_s)
        self._row_s = clock.electric_step_s
        if self._period_s > pace_s:
            self._row_s = math.lcm(clock.electric_step_s, clock.heat_step_s)
        self.due_s = 0
        """From when the next window is kept."""

        loads = [load.name for load in scenario.heat_loads]
        shown = loads[:: math.ceil(len(loads) / _MOST_LOADS) or 1]
        self._planned = list(dict.fromkeys(_planned_keys(scenario, shown)))
        # By column: the profiles that it sums.
        told = {
            "power_demand_mw": [f"{load.name}.p_mw" for load in scenario.power_loads],
            "heat_demand_mw": [f"{name}.heat_mw" for name in loads],
        }
        varying = [
            key for key, profile in scenario.profiles().items() if key.endswith(_TOLD) and not profile.is_constant
        ]
        told |= {key: [key] for key in (*(f"{name}.heat_mw" for name in shown), *varying)}
        told = {column: keys for column, keys in told.items() if keys}
        self._profiles = [key for keys in told.values() for key in keys]
        self._firsts = np.cumsum([0, *map(len, told.values())])[:-1]
        self.columns = ["issued", "time", *self._planned, *told]

    def rows(self, forecast: Forecast, plan: Planned | None) -> Floats:
        """One window, by interval and column, with NaN for what is not planned. With no plan, it is a horizon long."""
        now_s = forecast.issued_s
        self.due_s = now_s - now_s % self._period_s + self._period_s
        end_s = plan.end_s if plan else int(min(now_s + self._horizon_s, max(forecast.end_s, self._duration_s)))
        most_rows = self._most_rows if now_s else _MOST_ROWS
        edges_s = cut(now_s, end_s, [self._row_s * math.ceil((end_s - now_s) / self._row_s / most_rows)])
        rows, told_from = np.full((len(self.columns), len(edges_s) - 1), np.nan), 2 + len(self._planned)
        rows[0], rows[1] = now_s, edges_s[:-1]
        if plan:
            rows[2:told_from] = plan.values(self._planned, edges_s.astype(int))
        if self._profiles:
            rows[told_from:] = np.add.reduceat(forecast.means(self._profiles, edges_s), self._firsts)
        return rows.T


def _planned_keys(scenario: Scenario, loads: list[str]) -> list[str]:
    keys = []
    for unit in scenario.units:
        states = ["on"] * bool(unit.commitment) + ["stored_mwh"] * isinstance(unit, Store)
        keys += [f"{unit.name}.{quantity}" for quantity in (*unit.quantities, *states)]
    keys += [f"{tie.name}.position_mw" for tie in scenario.markets]
    names = [*(feed.name for feed in scenario.feeds), *loads]
    return keys + [f"{name}.{side}_c" for name in names for side in ("supply", "return")]
