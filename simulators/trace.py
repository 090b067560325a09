"""Histories, as they pass between simulators. mosaik delivers only a last value, so that value is the whole history."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario

Trace = list[tuple[float, dict[str, float]]]
"""Instants in order, each with the values by key that hold from then on."""


def network_step_s(scenario: Scenario) -> int:
    """How often the heat network publishes: every heat step, or sooner for two reasons.

    The grid cannot wait for power that follows a source's real heat, nor a re-plan for the content of a site's tank.
    """
    step_s, replan_s = scenario.time.heat_step_s, scenario.controller.replan_s
    if any("p_mw" in source.quantities and source.follows == "temperature" for source in scenario.sources):
        return math.gcd(step_s, scenario.time.electric_step_s)
    return math.gcd(step_s, replan_s) if scenario.sites and isinstance(replan_s, int) else step_s


def instants_between(trace: Trace, start_s: float, end_s: float) -> list[float]:
    return [time_s for time_s, _ in trace if start_s < time_s < end_s]


def held_at(trace: Trace, time_s: float) -> dict[str, float]:
    index = bisect_right(trace, time_s, key=lambda entry: entry[0])
    return trace[index - 1][1] if index else {}


def sample(trace: Trace, keys: Sequence[str], times_s: Floats) -> Floats:
    """Values by instant and key; NaN where the trace has none."""
    rows = np.searchsorted([time_s for time_s, _ in trace], times_s, side="right")
    first, last = int(rows[0]), int(rows[-1])
    held = [trace[row - 1][1] if row else {} for row in range(first, last + 1)]
    table = np.array([[values.get(key, np.nan) for key in keys] for values in held], dtype=float)
    return table[rows - first]


def cut(start_s: int, end_s: int, steps_s: Sequence[int], *instants_s: Floats | list[float]) -> Floats:
    """The edges of the pieces into which the instants, and all multiples of the steps, cut an interval."""
    multiples = [range(start_s - start_s % step_s + step_s, end_s, step_s) for step_s in steps_s]
    return np.array(sorted({start_s, end_s}.union(*multiples, *instants_s)), float)
