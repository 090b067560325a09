"""What passed the exchangers, as means and as stretches of time beyond a limit. Compiled."""

import math

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled, compiled_inner
from cogenloop.simulators.heat.steps import (
    EARLY_SHARE,
    IN_EARLY_C,
    LEAST_KG_K_PER_S,
    OUT_EARLY_C,
    PASSED_KG_PER_S,
    THROTTLES,
)
from cogenloop.simulators.recording import NOISE

GAUGES = ("supply_c", "return_c", "flow_kg_per_s", "heat_mw")
"""The heat goes into the water at a feed, and out of it at a load."""
SUPPLY_C, RETURN_C, KG_PER_S, HEAT_MW = range(4)

SUMS = ("heat_demand_mw", "heat_delivered_mw", "unserved_heat_mw", "violation_k")
EXTREMES = ("worst_violation_k", "max_supply_c")
_DEMAND, _DELIVERED, _UNSERVED, _VIOLATION, _WORST, _HOTTEST = range(6)

LIMITS = ("supply_min_c", "supply_max_c", "return_min_c", "return_max_c")
UNSERVED = len(LIMITS)
"""The kinds of episode are the limits, and then this."""
_KIND, _EXCHANGER, _START_S, _END_S, _BOUND, _VALUE = range(6)


@compiled_inner
def _watch(
    episodes: Floats, count: int, latest: Ints, kind: int, number: int, piece: tuple[float, float, float, float]
) -> int:
    """Enter a piece (start, end, bound, value), or extend the episode that it continues. Returns the new count."""
    row = latest[kind, number]
    if row < 0 or episodes[row, _END_S] != piece[0]:
        row = latest[kind, number] = count
        episodes[row, _KIND], episodes[row, _EXCHANGER], episodes[row, _START_S] = kind, number, piece[0]
        episodes[row, _BOUND] = episodes[row, _VALUE] = piece[2]
        count += 1
    episodes[row, _END_S] = piece[1]
    if abs(piece[3] - piece[2]) > abs(episodes[row, _VALUE] - episodes[row, _BOUND]):
        episodes[row, _BOUND], episodes[row, _VALUE] = piece[2], piece[3]
    return count


@compiled
def measure(
    edges_s: Floats,
    setpoints: Floats,
    passed: Floats,
    outlet_c: Floats,
    limits_c: Floats,
    supply_min_c: Floats,
    feeds: int,
    mw_per_kg_per_s_k: float,
) -> tuple[Floats, Floats, Floats]:
    """By step, the `GAUGES` of each exchanger; by step, the `SUMS` and `EXTREMES`; and the episodes.

    The loads' `supply_min_c` is by step. Bypasses have no gauges.
    An idle exchanger sees the water around it, which is `outlet_c` behind it, and no limit applies there.
    """
    steps, exchangers = len(passed), len(limits_c)
    gauges, totals = np.zeros((steps, len(GAUGES) * exchangers)), np.zeros((steps, len(SUMS) + len(EXTREMES)))
    episodes, count = np.empty(((UNSERVED + 1) * steps * exchangers, 6)), 0
    latest = np.full((UNSERVED + 1, exchangers), -1)
    for step in range(steps):
        totals[step, _HOTTEST] = -math.inf
        for number in range(exchangers):
            share, flow = passed[step, number, EARLY_SHARE], passed[step, number, PASSED_KG_PER_S]
            front_s = edges_s[step] + share * (edges_s[step + 1] - edges_s[step]) if share < 1 else edges_s[step + 1]
            demand_mw = -mw_per_kg_per_s_k * setpoints[step, number, LEAST_KG_K_PER_S] if number >= feeds else 0.0
            front_k = passed[step, number, IN_EARLY_C] - passed[step, number, IN_EARLY_C + 1]
            mean_supply_c = mean_return_c = 0.0
            for side in range(2 if share < 1 else 1):
                weight, start_s, end_s = (
                    (1 - share, front_s, edges_s[step + 1]) if side else (share, edges_s[step], front_s)
                )
                inflow_c = passed[step, number, IN_EARLY_C + side]
                outflow_c = passed[step, number, OUT_EARLY_C + side] if flow > 0 else outlet_c[step, number]
                supply_c, return_c = (outflow_c, inflow_c) if number < feeds else (inflow_c, outflow_c)
                mean_supply_c, mean_return_c = mean_supply_c + weight * supply_c, mean_return_c + weight * return_c
                totals[step, _HOTTEST] = max(totals[step, _HOTTEST], supply_c)
                for kind in range(len(LIMITS) if flow > 0 else 0):
                    water_c, bound_c = supply_c if kind < 2 else return_c, limits_c[number, kind]
                    if kind == 0 and number >= feeds:
                        bound_c = supply_min_c[step, number - feeds]
                    excess_k = water_c - bound_c if kind % 2 else bound_c - water_c
                    if excess_k > 0:
                        totals[step, _VIOLATION] += weight * excess_k
                        totals[step, _WORST] = max(totals[step, _WORST], excess_k)
                    if excess_k > NOISE:
                        count = _watch(episodes, count, latest, kind, number, (start_s, end_s, bound_c, water_c))
                if setpoints[step, number, THROTTLES]:  # Its flow is the step's mean, and so is its heat.
                    supply_c = passed[step, number, IN_EARLY_C + 1] + share * front_k
                lacking_mw = demand_mw - mw_per_kg_per_s_k * flow * (supply_c - return_c) if number >= feeds else 0.0
                if lacking_mw > 1e-9:
                    totals[step, _UNSERVED] += weight * lacking_mw
                if lacking_mw > NOISE:
                    count = _watch(episodes, count, latest, UNSERVED, number, (start_s, end_s, 0.0, lacking_mw))
            heat_mw = mw_per_kg_per_s_k * flow * (mean_supply_c - mean_return_c)
            for gauge, value in enumerate((mean_supply_c, mean_return_c, flow, heat_mw)):
                gauges[step, gauge * exchangers + number] = value
            totals[step, _DEMAND] += demand_mw
            totals[step, _DELIVERED] += heat_mw if number >= feeds else 0.0
    return gauges, totals, episodes[:count]
