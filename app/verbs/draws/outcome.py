"""One draw: what is executed, and the little that is kept of it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import TEMPERATURE_LIMITS, excess
from cogenloop.analysis.judging.prices import prices_of
from cogenloop.analysis.judging.wording import INDICATORS
from cogenloop.analysis.results.result import Result
from cogenloop.analysis.storage.parts import Outcome
from cogenloop.controllers.rules.replay import Replay
from cogenloop.domain.draws import drawn_truth
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Store
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.jobs.execution import INTERRUPTED, Storage, execute

_TOTALS = (
    *("heat_demand_mw", "unserved_heat_mw", "backup_heat_mw", "dumped_heat_mw"),
    *("power_demand_mw", "imbalance_mw", "settled_mw"),
)
_WORST = {"temperature_margin_k": "min", "line_loading_percent": "max"}
_MOST_POINTS = 400


class Draw(NamedTuple):
    scenario: Scenario
    schedule: Mapping[str, Profile]
    number: int | None
    """None for the scenario as it is stated."""


def execute_draw(draw: Draw) -> Outcome:
    """Its `status`, and if that is complete, `indicators`, `breaks` and `series`."""
    truth = draw.scenario if draw.number is None else drawn_truth(draw.scenario, draw.number)
    # With the prices of the stated scenario, the adjusted costs of all draws can be compared.
    storage = Storage(prices=prices_of(draw.scenario))
    result = execute(ControllerSpec("schedule", truth, Replay(truth, draw.schedule)), storage)
    if (status := result.summary["status"]) == INTERRUPTED:
        raise KeyboardInterrupt
    if status != "complete":
        return {"status": status}
    indicators = {key: result.summary[key] for key in ("holds", *INDICATORS) if result.summary.get(key) is not None}
    return {"status": status, "indicators": indicators, "breaks": _breaks(result), "series": _series(result)}


def _breaks(result: Result) -> pd.DataFrame:
    """For each limit that broke, when it first did and its worst episode; the earliest comes first."""
    episodes, keys = result.verdict.episodes, ["element", "limit"]
    worst = episodes.assign(start=episodes.groupby(keys)["start"].transform("min"), excess=excess(episodes))
    return worst.sort_values(["start", "excess"], ascending=[True, False]).drop_duplicates(keys)


def _series(result: Result) -> pd.DataFrame:
    """What the fan charts show, in a bounded number of rows."""
    scenario, table = result.scenario, result.timeseries
    series = {name: table[name] for name in _TOTALS}
    margins_k = [
        (table[f"{element.name}.{limit.split('_')[0]}_c"] - bound_c) * (1 if "_min_" in limit else -1)
        for element in scenario.exchangers
        for limit in TEMPERATURE_LIMITS
        if (bound_c := getattr(element, limit, None)) is not None
    ]
    if margins_k:
        series["temperature_margin_k"] = np.fmin.reduce(margins_k)
    if loadings := [table[f"{x.name}.flow_mw"].abs() / x.limit_mw for x in scenario.lines if x.limit_mw]:
        series["line_loading_percent"] = 100 * np.fmax.reduce(loadings)
    series |= {key: table[key] for store in scenario.units_of(Store) if (key := f"{store.name}.stored_mwh")}
    step_s, duration_s = scenario.time.electric_step_s, scenario.time.duration_s
    hours = np.minimum(step_s, duration_s - step_s * np.arange(len(table))) / HOUR_S
    series["cost_so_far"] = (table["cost_per_h"] * hours).cumsum()
    rows = math.ceil(len(table) / _MOST_POINTS)
    frame = pd.DataFrame(series, table.index)
    if rows > 1:
        bins = table.index[np.arange(len(table)) // rows * rows]
        frame = frame.groupby(bins).agg({name: _WORST.get(name, "mean") for name in series})
    return frame
