"""What throttles and sites make of the water that is about to reach them. Compiled.

    a throttle:       flow · (supply − return set point) = demand
    a site:           flow · (held temperature − return) = its units' heat
    the balancing one:  flow · (supply − return) ≤ all that it can give, with the supply as near the held as may be

Supply and return are the means over the coming inner step, which depend on the flows in turn, so the two are iterated.
A throttle that read the last step's water would lag, and with a source of fixed heat that lag grows without bound.
"""

from typing import Any, NamedTuple

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled
from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.heat.headers import Headers, most_heat_mw
from cogenloop.simulators.heat.junctions import arrange, mix
from cogenloop.simulators.heat.pipes import Link, foresee_c, turn_round
from cogenloop.simulators.heat.pumping import Pumping, drive
from cogenloop.simulators.heat.steps import FLOW_KG_PER_S, LEAST_KG_K_PER_S, MOST_KG_K_PER_S, TARGET_C, THROTTLES

_ROUNDS = 40
_SETTLED = 1e-7
_COLDEST_C = -100.0
_ROUNDING_S = 1e-4 * HOUR_S
"""A site may owe its header this many seconds of its heat. That is a solver's rounding, and no shortfall."""


class Water(NamedTuple):
    links: Any
    """The exchangers, the supply pipes and the return pipes."""
    junctions: Any
    order: Ints
    """Of the junctions, each after those that feed it directly; it begins with -1 until they are arranged."""


@compiled
def exchanged_c(inflow_c: float, flow_kg_per_s: float, setpoints: Floats, number: int) -> float:
    """An exchanger brings its water as near to a target temperature as a least and a most heat allow."""
    least_c = inflow_c + setpoints[number, LEAST_KG_K_PER_S] / flow_kg_per_s
    most_c = inflow_c + setpoints[number, MOST_KG_K_PER_S] / flow_kg_per_s
    return float(min(max(setpoints[number, TARGET_C], least_c), most_c))


@compiled
def set_outflow(link: Link, water_c: float) -> None:
    link.outflow[0], link.outflow[1], link.outflow[2] = 1.0, water_c, water_c


@compiled
def _set_flows(water: Water, exchangers: Any, pipes: Any, span_s: float) -> bool:
    """False if water would go all the way round within the step."""
    links, junctions, order = water
    changed = order[0] < 0
    for number in range(len(links)):
        link = links[number]
        if number < len(exchangers):
            flow_kg_per_s = exchangers[number].flow_kg_per_s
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


@compiled
def look_ahead(water: Water, setpoints: Floats, start_s: float, span_s: float) -> None:
    """Set each junction's `expected_c` at the present flows."""
    links, junctions, order = water
    for link in links:
        if link.flow_kg_per_s > 0 and not link.direct and not link.holds:
            set_outflow(link, foresee_c(link, 0.0, start_s, span_s))
    for here in order:
        junction = junctions[here]
        junction.expected_c, number = mix(links, junction, start_s + span_s / 2)[2], junction.first_out
        while number >= 0:
            link, water_c = links[number], junction.expected_c
            if link.direct:
                if number < len(setpoints):
                    water_c = exchanged_c(water_c, link.flow_kg_per_s, setpoints, number)
                set_outflow(link, foresee_c(link, water_c, start_s, span_s) if link.water_kg > 0 else water_c)
            number = link.next_out


@compiled
def _approach(exchanger: Any, goal_kg_per_s: float, round_number: int) -> bool:
    """Move a wanted flow towards its goal, damped by the secant's slope (Wegstein's method). True once it is there."""
    lacking = goal_kg_per_s - exchanger.wanted_kg_per_s
    if round_number == 0 or not abs(lacking) > _SETTLED * goal_kg_per_s:
        exchanger.wanted_kg_per_s, exchanger.lacking_kg_per_s, exchanger.relaxation = goal_kg_per_s, 0.0, 1.0
        return True
    if exchanger.lacking_kg_per_s != 0:
        gained = 1 - lacking / exchanger.lacking_kg_per_s
        exchanger.relaxation = min(exchanger.relaxation / min(max(gained, 0.7), 4.0), 1.0)
    exchanger.wanted_kg_per_s += exchanger.relaxation * lacking
    exchanger.lacking_kg_per_s = lacking
    return False


@compiled
def find_flows(
    water: Water, pumping: Pumping, headers: Headers, setpoints: Floats, start_s: float, span_s: float, rounds: int
) -> bool:
    """Set all flows for a step, beginning from the junctions' `expected_c`. False if the step is too long for them."""
    links, junctions, exchangers, sites = water.links, water.junctions, pumping.exchangers, headers.sites
    for round_number in range(rounds):
        regulated, settled = len(sites) > 0, True
        for number in range(len(exchangers)):
            exchanger, goal = exchangers[number], setpoints[number, FLOW_KG_PER_S]
            inflow_c = junctions[links[number].upstream].expected_c
            if setpoints[number, THROTTLES]:
                needed = -setpoints[number, LEAST_KG_K_PER_S] / max(inflow_c - exchanger.return_setpoint_c, 1e-9)
                goal, regulated = min(max(needed, exchanger.least_kg_per_s), goal), True
            elif number < len(sites) and number != pumping.balancing:
                site, rise_k = sites[number], links[number].outflow[1] - inflow_c
                heat_mw = site.units_mw + site.spare_mwh * HOUR_S / span_s
                gives = site.units_mw > 0 and heat_mw > 0 and rise_k > 1e-3
                goal = min(heat_mw / (headers.mw_per_kg_per_s_k * rise_k), goal) if gives else 0.0
            settled &= _approach(exchanger, goal, round_number)
        drive(pumping)
        if not _set_flows(water, exchangers, pumping.pipes, span_s):
            return False
        if not regulated or (settled and round_number > 0):
            break
        look_ahead(water, setpoints, start_s, span_s)
    return True


@compiled
def regulate(
    water: Water, pumping: Pumping, headers: Headers, setpoints: Floats, room_mw: Floats, start_s: float, span_s: float
) -> bool:
    """Set the flows, and lower the balancing site's supply from its held temperature until its heat is enough.

    Behind pipes the return is given, and one step of Newton's is exact. Where loads return their water at once it
    falls with the supply, until they reach their floor, and bisection finds the place.
    """
    if pumping.balancing < 0:
        return find_flows(water, pumping, headers, setpoints, start_s, span_s, _ROUNDS)
    link = water.links[pumping.balancing]
    most = most_heat_mw(headers.sites[pumping.balancing], headers.tanks, room_mw, span_s) / headers.mw_per_kg_per_s_k
    held_c = supply_c = warm_c = link.outflow[1]
    cold_c, first_lacking, attempt, last = _COLDEST_C, 0.0, 0, False
    while True:
        set_outflow(link, supply_c)
        find_flows(water, pumping, headers, setpoints, start_s, span_s, _ROUNDS)
        return_c = water.junctions[link.upstream].expected_c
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
