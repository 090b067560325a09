"""What throttles and sites make of the water that is about to reach them. Compiled.

    a throttle:       flow · (supply − its set point, or its exchanger's return) = demand
    a site:           flow · (held temperature − return) = its units' heat
    the balancing one:  flow · (supply − return) ≤ all that it can give, with the supply as near the held as may be

Supply and return are the means over the coming inner step, which depend on the flows in turn, so the two are iterated.
A throttle that read the last step's water would lag, and with a source of fixed heat that lag grows without bound.
"""

import math
from typing import Any

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled_inline, compiled_inner
from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.heat.headers import Headers, most_heat_mw, wanted_kg_per_s
from cogenloop.simulators.heat.junctions import arrange
from cogenloop.simulators.heat.pipes import Link, turn_round
from cogenloop.simulators.heat.pumping import Pumping, drive
from cogenloop.simulators.heat.steps import FLOW_KG_PER_S, LEAST_KG_K_PER_S, RETURN_SETPOINT_C, THROTTLES, UA_KG_PER_S
from cogenloop.simulators.heat.substations import exchanger_return_c
from cogenloop.simulators.heat.transport import LOOKING, Water, transport

_ROUNDS = 200
_SETTLED = 1e-7
_COLDEST_C = -100.0
_ROUNDING_S = 1e-4 * HOUR_S
"""A site may owe its header this many seconds of its heat. That is a solver's rounding, and no shortfall."""


@compiled_inline
def set_outflow(link: Link, water_c: float) -> None:
    link.outflow[0], link.outflow[1], link.outflow[2] = 1.0, water_c, water_c


@compiled_inner
def _set_flows(water: Water, exchangers: Any, pipes: Any, span_s: float) -> bool:
    """False if water would go all the way round within the step."""
    links, junctions, order = water
    changed = order[0] < 0
    for number in range(len(links)):
        link = links[number]
        if number < len(exchangers):
            flow_kg_per_s = exchangers[number].flow_kg_per_s
            link.meets_demand &= flow_kg_per_s >= exchangers[number].wanted_kg_per_s
        else:
            pipe = number - len(exchangers)
            flow_kg_per_s = pipes[pipe if pipe < len(pipes) else pipe - len(pipes)].flow_kg_per_s
        if flow_kg_per_s < 0 if link.upstream == link.drawn_from else flow_kg_per_s > 0:
            turn_round(link)
            changed = True
        link.flow_kg_per_s = abs(flow_kg_per_s)
        direct = not link.holds and link.flow_kg_per_s * span_s > link.water_kg * (1 - 1e-9)
        changed |= direct != link.direct
        link.direct = direct
    if changed and not arrange(links, junctions, order):
        order[0] = -1
    return bool(order[0] >= 0)


@compiled_inner
def _drop_k(load: Floats, supply_c: float) -> float:
    """How far a throttle cools its water while it meets its demand."""
    return_c = exchanger_return_c(load, supply_c) if load[UA_KG_PER_S] else load[RETURN_SETPOINT_C]
    return float(supply_c - return_c)


@compiled_inner
def find_flows(
    water: Water, pumping: Pumping, headers: Headers, setpoints: Floats, passed: Floats, start_s: float, span_s: float
) -> bool:
    """Set all flows for a step, beginning from the junctions' `mean_c`. False if the step is too long for them.

    Each round takes the flows that the last one's temperatures ask for. Should that fail to halve the error, as it
    does at a steep front, the rest take cautious steps.
    """
    links, junctions, exchangers, sites = water.links, water.junctions, pumping.exchangers, headers.sites
    cautious, last_error = False, math.inf
    for round_number in range(_ROUNDS):
        regulated, error, hottest_c = len(sites) > 0, 0.0, -math.inf
        for junction in junctions:
            hottest_c = max(hottest_c, junction.mean_c)
        for number in range(len(exchangers)):
            exchanger, most = exchangers[number], setpoints[number, FLOW_KG_PER_S]
            inflow_c, goal, step = junctions[links[number].upstream].mean_c, most, most
            links[number].meets_demand = False
            if setpoints[number, THROTTLES]:
                demand, drop_k = -setpoints[number, LEAST_KG_K_PER_S], _drop_k(setpoints[number], inflow_c)
                goal, least, regulated = demand / max(drop_k, 1e-9), exchanger.least_kg_per_s, True
                if cautious:  # More flow brings no water hotter than the hottest, so this step cannot overshoot.
                    lacking = demand - exchanger.wanted_kg_per_s * drop_k
                    step = exchanger.wanted_kg_per_s + lacking / max(_drop_k(setpoints[number], hottest_c), 1e-9)
                links[number].meets_demand = goal < most
                goal, step = min(max(goal, least), most), min(max(step, least), most) if goal > 0 else min(least, most)
            elif number < len(sites) and number != pumping.balancing:
                goal = min(wanted_kg_per_s(headers, number, links[number].outflow[1], inflow_c, span_s), most)
                step = goal if goal in (0.0, most) else (goal + exchanger.wanted_kg_per_s) / 2
            if goal != exchanger.wanted_kg_per_s:
                error = max(error, abs(goal - exchanger.wanted_kg_per_s) / max(goal, exchanger.wanted_kg_per_s))
            exchanger.wanted_kg_per_s = step if cautious else goal
        drive(pumping)
        if not _set_flows(water, exchangers, pumping.pipes, span_s):
            return False
        if not regulated or (round_number > 0 and error <= _SETTLED):
            break
        if round_number > 0:
            cautious, last_error = cautious or error > last_error / 2, error
        transport(water, setpoints, passed, start_s, start_s + span_s, LOOKING)
    return True


@compiled_inner
def regulate(
    water: Water,
    pumping: Pumping,
    headers: Headers,
    setpoints: Floats,
    passed: Floats,
    room_mw: Floats,
    start_s: float,
    span_s: float,
) -> bool:
    """Set the flows, and lower the balancing site's supply from its held temperature until its heat is enough.

    Behind pipes the return is given, and one step of Newton's is exact. Where loads return their water at once it
    falls with the supply, until they reach their floor, and bisection finds the place.
    """
    if pumping.balancing < 0:
        return find_flows(water, pumping, headers, setpoints, passed, start_s, span_s)
    link, per_kg_per_s = water.links[pumping.balancing], headers.mw_per_kg_per_s_k
    held_c = supply_c = warm_c = link.outflow[1]
    cold_c, first_lacking, attempt, last = _COLDEST_C, 0.0, 0, False
    while True:
        set_outflow(link, supply_c)
        find_flows(water, pumping, headers, setpoints, passed, start_s, span_s)
        return_c = water.junctions[link.upstream].mean_c
        most_mw = most_heat_mw(headers, pumping.balancing, room_mw, return_c, per_kg_per_s * link.flow_kg_per_s, span_s)
        most = most_mw / per_kg_per_s
        lacking = link.flow_kg_per_s * (supply_c - return_c) - most
        if last or (attempt == 1 and abs(lacking) <= 1e-3 * first_lacking):
            return True
        if attempt == 0 and link.flow_kg_per_s > 0 and return_c > held_c:
            supply_c, last = return_c, True  # A site cannot cool the water.
        elif attempt == 0:
            if lacking <= 0:
                return True
            supply_c, first_lacking = held_c - lacking / link.flow_kg_per_s, lacking
        elif attempt == 1 and first_lacking * span_s <= _ROUNDING_S * most:
            supply_c, last = held_c, True
        else:
            cold_c, warm_c = (cold_c, supply_c) if lacking > 1e-9 * first_lacking else (supply_c, warm_c)
            last = warm_c - cold_c < 1e-9
            supply_c = warm_c if last else (cold_c + warm_c) / 2
        attempt += 1
