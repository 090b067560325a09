"""A substation as a counterflow heat exchanger, compiled:

    heat = UA · the logarithmic mean of (supply − secondary supply) and (return − secondary return)

If it gets the share r of its demand, the secondary side's mean lies at base + excess · r^(1/exponent), and its spread
is r times that at the demand. `load` is a load's row of the setpoints, which has these terms. Heat is in kg·K.
"""

import math

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled_inner
from cogenloop.domain.exchangers import DesignPoint
from cogenloop.simulators.heat.steps import (
    BASE_C,
    EXCESS_K,
    EXPONENT,
    LEAST_KG_K_PER_S,
    SPREAD_K,
    TARGET_C,
    UA_KG_PER_S,
)

_NEWTON_STEPS = 60


def with_exchangers(loads: Floats, designs: list[DesignPoint], mw_per_kg_per_s_k: float) -> Floats:
    """The setpoints by step and load, completed from their demand. The secondary return becomes their floor."""
    shares = loads[..., LEAST_KG_K_PER_S] / [-design.heat_mw / mw_per_kg_per_s_k for design in designs]
    loads[..., UA_KG_PER_S] = [design.ua_mw_per_k / mw_per_kg_per_s_k for design in designs]
    loads[..., BASE_C], loads[..., EXPONENT] = [x.base_c for x in designs], [x.exponent for x in designs]
    loads[..., EXCESS_K] = shares ** (1 / loads[..., EXPONENT]) * [design.secondary_excess_k for design in designs]
    loads[..., SPREAD_K] = shares * [design.secondary_spread_k for design in designs]
    loads[..., TARGET_C] = loads[..., BASE_C] + loads[..., EXCESS_K] - loads[..., SPREAD_K] / 2
    return loads


@compiled_inner
def exchanger_return_c(load: Floats, supply_c: float) -> float:
    """The return at which it gets its whole demand; the supply itself where no flow is enough for that.

    With x = ln(cold end's difference / hot end's), the logarithmic mean is hot end · (eˣ − 1) / x. The logarithm of
    that is convex in x, so Newton's method cannot miss.
    """
    coolest_c, needed_k = float(load[TARGET_C]), -load[LEAST_KG_K_PER_S] / load[UA_KG_PER_S]
    hot_end_k = supply_c - coolest_c - load[SPREAD_K]
    if hot_end_k <= 1e-9:
        return supply_c
    ratio = needed_k / hot_end_k
    if ratio < 0.02:  # The cold end's difference is then below 1e-20 of the hot end's.
        return coolest_c
    x = ratio - 1 / ratio if ratio < 1 else 2 * math.log(ratio)
    for _ in range(_NEWTON_STEPS):
        if abs(x) < 1e-5:
            break
        grown = math.expm1(x)
        step = math.log(grown / (x * ratio)) / (1 + 1 / grown - 1 / x)
        x -= step
        if abs(step) < 1e-6:
            break
    return float(min(coolest_c + hot_end_k * math.exp(x), supply_c))


@compiled_inner
def exchanged_kg_k_per_s(load: Floats, supply_c: float, flow_kg_per_s: float) -> float:
    """The heat that it gets from a given flow, which is at most its demand."""
    demand, above_k = -load[LEAST_KG_K_PER_S], supply_c - load[BASE_C]
    if demand <= 0 or above_k <= 0:
        return 0.0
    # At fixed flows on both sides, heat = (supply − secondary return) / resistance.
    unevenness = 1 / flow_kg_per_s - load[SPREAD_K] / demand
    units = load[UA_KG_PER_S] * unevenness
    resistance = 1 / flow_kg_per_s + (unevenness / math.expm1(units) if abs(units) > 1e-9 else 1 / load[UA_KG_PER_S])
    linear_k, exponent = demand * resistance - load[SPREAD_K] / 2, load[EXPONENT]
    if linear_k + load[EXCESS_K] <= above_k:
        return float(demand)
    root = 1.0  # Of the share r: linear · rootⁿ + excess · root = supply − base.
    for _ in range(_NEWTON_STEPS):
        term_k = linear_k * root**exponent
        step = (term_k + load[EXCESS_K] * root - above_k) / (exponent * term_k / root + load[EXCESS_K])
        root = max(root - step, root / 10)
        if abs(step) < 1e-10 * root:
            break
    return float(demand * root**exponent)
