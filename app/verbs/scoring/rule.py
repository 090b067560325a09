"""From a run to its points. Any change here makes a new version of the suite."""

import math
from collections.abc import Iterable
from typing import Any

from cogenloop.analysis.judging.indicators import Tally
from cogenloop.analysis.judging.prices import Prices
from cogenloop.analysis.judging.times import to_seconds
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.domain.fields import HOUR_S

CHARGES = {
    "broken_hours": 100.0,
    "temperature_violation_kh": 20.0,
    "line_overload_mwh": 200.0,
    "dumped_heat_mwh": 200.0,
    "settled_mwh": 20.0,
}
"""What each unit of these adds to the adjusted cost, which has the penalties on imbalance and unserved heat."""

LOWEST_SCORE = -100.0

_SUMMED = (
    *("adjusted_cost", "cost", "co2_t", "starts", "temperature_violation_kh", "unserved_heat_mwh", "imbalance_mwh"),
    *("line_overload_mwh", "dumped_heat_mwh", "settled_mwh"),
)
FIGURES = ("charged_cost", *_SUMMED, "broken_hours")


def figures_after(warm_up_s: int, run: RunRecord) -> dict[str, Any]:
    """The `FIGURES` of the whole run less those of the warm-up, so that energy stored in the warm-up is not free."""
    clock, prices = run.scenario.time, Prices.from_summary(run.summary, run.scenario)
    series = run.timeseries.set_axis(to_seconds(clock, run.timeseries.index))

    def until(end_s: int) -> dict[str, Any]:
        tally = Tally(run.scenario)
        tally.add(series[series.index < end_s], end_s)
        return tally.indicators(run.episodes, run.notes, prices)

    whole, warm_up = until(clock.duration_s), until(warm_up_s)
    figures = {key: whole[key] - warm_up[key] for key in _SUMMED}
    episodes = run.verdict.episodes
    figures["broken_hours"] = len(hours_touched(to_seconds(clock, episodes["start"]), episodes["length_s"], warm_up_s))
    return {"charged_cost": figures["adjusted_cost"] + sum(x * figures[key] for key, x in CHARGES.items()), **figures}


def hours_touched(starts_s: Iterable[float], lengths_s: Iterable[float], from_s: int) -> set[int]:
    hours: set[int] = set()
    for start_s, length_s in zip(starts_s, lengths_s, strict=True):
        first = int(start_s // HOUR_S)
        hours.update(range(first, max(first + 1, math.ceil(round(start_s + length_s, 2) / HOUR_S))))
    return {hour for hour in hours if hour * HOUR_S >= from_s}


def points(charged_cost: float, at_0: float, at_100: float) -> float:
    """Linear from 0 up. Below 0 they bend towards `LOWEST_SCORE`, so that no case outweighs the others."""
    share = (at_0 - charged_cost) / (at_0 - at_100)
    return 100 * share if share >= 0 else LOWEST_SCORE * share / (share - 1)
