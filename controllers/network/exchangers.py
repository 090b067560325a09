"""Substations as counterflow heat exchangers, each a record of `EXCHANGER`."""

import math
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled_inner

_NEWTON_STEPS = 40


@compiled_inner
def cooling_k(exchanger: Any, supply_c: float, demand_mw: float) -> tuple[float, float, float]:
    """Supply minus return while it gets its demand, and the derivatives of that by the supply and by the demand.

    The cold end's temperature difference is z times the hot end's, where (z − 1) / ln z = demand / (UA · hot end).
    """
    share = demand_mw / exchanger.heat_mw
    excess_k = exchanger.secondary_excess_k * share ** (1 / exchanger.exponent)  # Of the secondary mean over the base.
    half_k = exchanger.secondary_spread_k * share / 2
    hot_end_k = supply_c - exchanger.base_c - excess_k - half_k
    if hot_end_k <= 1e-6 or demand_mw <= 0:
        return max(hot_end_k, 0.0), 0.0, 0.0
    ratio = max(demand_mw / (exchanger.ua_mw_per_k * hot_end_k), 0.01)
    log_z, z, slope = ratio - 1 / ratio if ratio < 1 else 2 * math.log(ratio), 1.0, 0.5
    for _ in range(_NEWTON_STEPS):
        z = math.exp(log_z)
        if abs(log_z) < 1e-4:
            break
        slope = z / (z - 1) - 1 / log_z  # Of ln(ratio) by ln z.
        change = math.log((z - 1) / (log_z * ratio)) / slope
        log_z, z = log_z - change, z * (1 - change)
        if abs(change) < 1e-5:
            break
    by_hot_end = 1 - z + z / slope
    by_demand = 2 * half_k - by_hot_end * (excess_k / exchanger.exponent + half_k) - z * hot_end_k / slope
    return 2 * half_k + hot_end_k * (1 - z), by_hot_end, by_demand / demand_mw


def starving_c(exchangers: Any, demand_mw: Floats, flow_mw_per_k: Floats) -> Floats:
    """By step and exchanger: the coolest return with which it gets its demand at this flow."""
    shares, spread_k, ua = (
        demand_mw / exchangers["heat_mw"],
        exchangers["secondary_spread_k"],
        exchangers["ua_mw_per_k"],
    )
    mean_c = exchangers["base_c"] + exchangers["secondary_excess_k"] * shares ** (1 / exchangers["exponent"])
    units = np.minimum(ua * (1 / flow_mw_per_k - spread_k / exchangers["heat_mw"]), 700.0)
    units[units == 0] = 1e-12
    return np.asarray(mean_c - spread_k * shares / 2 + demand_mw / ua * units / np.expm1(units))
