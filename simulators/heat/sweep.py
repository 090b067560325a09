"""Inner steps of a whole network, compiled. The flows are constant within each, which has three parts:

1. `regulate`: throttles and sites find their flows, and the pumps drive them.
2. `transport`: the water moves, cools and mixes, and gives or takes heat.
3. At each site, units + tanks + backup − dumped = flow · (supply − return).
"""

import math
from typing import Any

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled, compiled_inline, compiled_inner
from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.heat.headers import (
    Headers,
    dumped_mw,
    follow_commands,
    move_backup,
    ramp,
    share_gap,
    wanted_kg_per_s,
)
from cogenloop.simulators.heat.layers import top_c
from cogenloop.simulators.heat.pipes import (
    PARCELS,
    expect_ambient,
    follow_ambient,
    heat_balance,
    make_room,
)
from cogenloop.simulators.heat.pumping import Pumping
from cogenloop.simulators.heat.regulation import find_flows, regulate, set_outflow
from cogenloop.simulators.heat.steps import (
    DOWN,
    EARLY_SHARE,
    FLOW_KG_PER_S,
    IN_EARLY_C,
    LEAST_KG_K_PER_S,
    OUT_EARLY_C,
    PASSED_KG_PER_S,
    TARGET_C,
    UP,
    Outcome,
    Steps,
)
from cogenloop.simulators.heat.tanks import run_tank
from cogenloop.simulators.heat.transport import LOOKING, MOVING, Water, transport


@compiled_inline
def _mean_c(passed: Floats, early: int) -> float:
    """Of the water that went in, or came out."""
    return float(passed[early + 1] + passed[EARLY_SHARE] * (passed[early] - passed[early + 1]))


@compiled_inner
def _is_limited(site: Any, most_kg_per_s: float) -> bool:
    """Whether its pump, the loads or too warm a return keep a site from the flow that its heat needs."""
    return bool(not 0 < site.wanted_kg_per_s < most_kg_per_s or site.flow_kg_per_s < site.wanted_kg_per_s)


@compiled_inner
def _ready_sites(
    water: Water, balancing: int, headers: Headers, setpoints: Floats, room_mw: Floats, span_s: float
) -> None:
    for number in range(len(headers.tanks)):
        tank = headers.tanks[number]
        tank.most_in_mw, tank.most_out_mw = room_mw[number, DOWN], room_mw[number, UP]
    for number in range(len(headers.sites)):
        site, link = headers.sites[number], water.links[number]
        site.units_mw = setpoints[number, LEAST_KG_K_PER_S] * headers.mw_per_kg_per_s_k
        set_outflow(link, ramp(site, setpoints[number, TARGET_C], span_s))
        if site.bypass >= 0:
            fed_kg_per_s, return_c = site.fed_kg_per_s, water.junctions[link.upstream].last_c
            if number != balancing:  # Its bypass opens as its pump stops, or the network's flow would dip for a step.
                fed_kg_per_s = min(fed_kg_per_s, wanted_kg_per_s(headers, number, link.outflow[1], return_c, span_s))
            is_open = fed_kg_per_s < site.keep_warm_kg_per_s
            setpoints[site.bypass, FLOW_KG_PER_S] = site.keep_warm_kg_per_s if is_open else 0.0


@compiled_inner
def _note_flows(pumping: Pumping, headers: Headers, setpoints: Floats, passed: Floats) -> None:
    """Tell the sites what the next step goes by: their flow, and the return of the loads that have a demand."""
    flow = carried = 0.0
    for number in range(pumping.feeds, len(passed)):
        if setpoints[number, LEAST_KG_K_PER_S] < 0:
            flow += passed[number, PASSED_KG_PER_S]
            carried += passed[number, PASSED_KG_PER_S] * _mean_c(passed[number], OUT_EARLY_C)
    for number in range(len(headers.sites)):
        site = headers.sites[number]
        site.fed_kg_per_s = passed[number, PASSED_KG_PER_S]
        if number == pumping.balancing and site.bypass >= 0:  # It makes up for its own bypass.
            site.fed_kg_per_s -= passed[site.bypass, PASSED_KG_PER_S]
        if flow > 0:
            site.usual_return_c = carried / flow


@compiled_inner
def _balance_sites(pumping: Pumping, headers: Headers, steps: Steps, outcome: Outcome, step: int) -> None:
    span_s, moved_mw = steps.edges_s[step + 1] - steps.edges_s[step], outcome.moved_mw[step]
    for number in range(len(headers.sites)):
        site, passed = headers.sites[number], outcome.passed[step, number]
        supply_c, return_c = passed[OUT_EARLY_C], _mean_c(passed, IN_EARLY_C)
        flow_mw_per_k = headers.mw_per_kg_per_s_k * passed[PASSED_KG_PER_S]
        drawn_mw = flow_mw_per_k * (supply_c - return_c)
        if number == pumping.balancing:
            wanted_mw = max(drawn_mw - site.spare_mwh * HOUR_S / span_s, 0.0)
            left_mw = share_gap(headers, number, wanted_mw - site.units_mw, supply_c, return_c, flow_mw_per_k, span_s)
            left_mw = move_backup(left_mw, steps.room_mw[step], steps.merit[step], moved_mw)
            given_mw, wasted_mw = wanted_mw - left_mw, max(-left_mw, 0.0)
        elif _is_limited(pumping.exchangers[number], steps.setpoints[step, number, FLOW_KG_PER_S]):
            given_mw = follow_commands(headers, number, supply_c, return_c, flow_mw_per_k, span_s)
            wasted_mw = dumped_mw(site, given_mw, drawn_mw, return_c, flow_mw_per_k, span_s)
        else:
            given_mw, wasted_mw = follow_commands(headers, number, supply_c, return_c, math.inf, span_s), 0.0
        site.spare_mwh += (given_mw - wasted_mw - drawn_mw) * span_s / HOUR_S
        outcome.dumped_mw[step, number] = wasted_mw
    for number in range(len(headers.tanks)):
        tank = headers.tanks[number]
        passed, before_c = outcome.passed[step, tank.site], top_c(tank)
        run_tank(tank, _mean_c(passed, IN_EARLY_C), max(passed[OUT_EARLY_C], headers.sites[tank.site].least_c), span_s)
        moved_mw[number], outcome.stored_mwh[step, number] = tank.output_mw, tank.stored_mwh
        outcome.top_c[step, number] = before_c if tank.output_mw > 0 else top_c(tank)
    _note_flows(pumping, headers, steps.setpoints[step], outcome.passed[step])


@compiled
def sweep(water: Water, pumping: Pumping, headers: Headers, steps: Steps, outcome: Outcome, first: int) -> int:
    """Move the water from the step `first` on. Stops before one that is too long, and returns how far it came.

    One step without end moves nothing, and gives the flows and temperatures of the steady state.
    """
    links, junctions, _ = water
    if steps.edges_s[1] == math.inf:
        find_flows(water, pumping, headers, steps.setpoints[0], outcome.passed[0], 0.0, math.inf)
        transport(water, steps.setpoints[0], outcome.passed[0], 0.0, math.inf, LOOKING)
        _note_flows(pumping, headers, steps.setpoints[0], outcome.passed[0])
        return 1
    for step in range(first, len(steps.setpoints)):
        start_s, end_s = steps.edges_s[step], steps.edges_s[step + 1]
        span_s, setpoints, passed = end_s - start_s, steps.setpoints[step], outcome.passed[step]
        for link in links:
            expect_ambient(link, steps.ambient_c[step, link.ambient], span_s)
            if link.tail > PARCELS - 2:
                make_room(link, start_s)
        _ready_sites(water, pumping.balancing, headers, setpoints, steps.room_mw[step], span_s)
        for junction in junctions:
            junction.mean_c = junction.last_c
        if not regulate(water, pumping, headers, setpoints, passed, steps.room_mw[step], start_s, span_s):
            return step

        for link in links:
            follow_ambient(link, steps.ambient_c[step, link.ambient], span_s)
        transport(water, setpoints, passed, start_s, end_s, MOVING)
        if len(headers.sites):
            _balance_sites(pumping, headers, steps, outcome, step)

        for number in range(len(junctions)):
            outcome.junction_c[step, number] = junctions[number].mean_c
        for number in range(len(pumping.pipes)):
            outcome.pipe_kg_per_s[step, number] = pumping.pipes[number].flow_kg_per_s
        for number in range(pumping.feeds):
            feed = pumping.exchangers[number]
            outcome.needed_kpa[step, number], outcome.head_kpa[step, number] = feed.needed_kpa, feed.head_kpa
        if steps.ends_row[step]:
            outcome.held_kg_k[step], outcome.lost_kg_k[step] = heat_balance(links, end_s)
            for site in headers.sites:
                outcome.held_kg_k[step] += site.spare_mwh * HOUR_S / headers.mw_per_kg_per_s_k
    return len(steps.setpoints)
