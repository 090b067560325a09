"""Inner steps of a whole network, compiled. Within each the flows are constant, and

    in a pipe          ∂T/∂t + v ∂T/∂x = −k (T − ambient) − film · (T − wall), solved along the water's way
    at a junction      T = Σ flow · T_in / Σ flow
    in an exchanger    T_out = clip(target, T_in + least heat / flow, T_in + most heat / flow)

Pipes that hold more than a step's water empty first. The junctions then follow in the order of the flow.
"""

from typing import Any

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled
from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.heat.headers import Headers, close_gap, ramp
from cogenloop.simulators.heat.junctions import mix
from cogenloop.simulators.heat.pipes import (
    PARCELS,
    Link,
    Stream,
    drain,
    expect_ambient,
    fill,
    follow_ambient,
    heat_balance,
    make_room,
)
from cogenloop.simulators.heat.pumping import Pumping
from cogenloop.simulators.heat.regulation import Water, exchanged_c, regulate, set_outflow
from cogenloop.simulators.heat.steps import (
    EARLY_SHARE,
    FLOW_KG_PER_S,
    IN_EARLY_C,
    IN_LATE_C,
    LEAST_KG_K_PER_S,
    OUT_EARLY_C,
    OUT_LATE_C,
    PASSED_KG_PER_S,
    TARGET_C,
    THROTTLES,
    Outcome,
    Steps,
)
from cogenloop.simulators.heat.walls import refresh, touch


@compiled
def _exchange(link: Link, inflow: Stream, setpoints: Floats, passed: Floats, number: int) -> Stream:
    share, early_c, late_c = inflow
    passed[number, EARLY_SHARE], passed[number, PASSED_KG_PER_S] = share, link.flow_kg_per_s
    passed[number, IN_EARLY_C], passed[number, IN_LATE_C] = early_c, late_c
    if link.holds:
        share, early_c, late_c = 1.0, link.outflow[1], link.outflow[2]
    elif link.flow_kg_per_s > 0:
        if setpoints[number, THROTTLES]:  # It follows a front at once, so its return has none.
            share, early_c = 1.0, late_c + share * (early_c - late_c)
            late_c = early_c
        early_c = exchanged_c(early_c, link.flow_kg_per_s, setpoints, number)
        late_c = exchanged_c(late_c, link.flow_kg_per_s, setpoints, number)
    passed[number, OUT_EARLY_C], passed[number, OUT_LATE_C] = early_c, late_c
    return share, early_c, late_c


@compiled
def _begin(pipe: Link, ambient_c: float, start_s: float, span_s: float) -> None:
    """All that does not depend on the step's inflow."""
    follow_ambient(pipe, ambient_c, span_s)
    if pipe.wall_kg > 0:
        refresh(pipe, start_s)
        touch(pipe, pipe.head, pipe.water_kg, span_s)
    elif pipe.tail > PARCELS - 2:
        make_room(pipe, start_s)
    if pipe.flow_kg_per_s > 0 and not pipe.direct:
        pipe.outflow[0], pipe.outflow[1], pipe.outflow[2] = drain(pipe, start_s, span_s)


@compiled
def _carry(link: Link, inflow: Stream, start_s: float, end_s: float) -> None:
    if link.water_kg > 0:
        front_s, first = start_s + inflow[0] * (end_s - start_s), link.tail
        fill(link, inflow[1], start_s, front_s if inflow[0] < 1 else end_s)
        if inflow[0] < 1:
            fill(link, inflow[2], front_s, end_s)
        if link.wall_kg > 0:
            touch(link, first, 0.0, end_s - start_s)
        if not link.direct:
            return
        inflow = drain(link, start_s, end_s - start_s)
    link.outflow[0], link.outflow[1], link.outflow[2] = inflow


@compiled
def _drawn_kg_k_per_s(passed: Floats) -> float:
    inflow_c = passed[IN_LATE_C] + passed[EARLY_SHARE] * (passed[IN_EARLY_C] - passed[IN_LATE_C])
    return float(passed[PASSED_KG_PER_S] * (passed[OUT_EARLY_C] - inflow_c))


@compiled
def _is_limited(site: Any, most_kg_per_s: float) -> bool:
    """Whether its pump, the loads or too warm a return keep a site from the flow that its heat needs."""
    return bool(not 0 < site.wanted_kg_per_s < most_kg_per_s or site.flow_kg_per_s < site.wanted_kg_per_s)


@compiled
def _balance_sites(pumping: Pumping, headers: Headers, steps: Steps, outcome: Outcome, step: int) -> None:
    span_s, moved_mw = steps.edges_s[step + 1] - steps.edges_s[step], outcome.moved_mw[step]
    for number in range(len(headers.sites)):
        site, dumped_mw = headers.sites[number], 0.0
        drawn_mw = headers.mw_per_kg_per_s_k * _drawn_kg_k_per_s(outcome.passed[step, number])
        given_mw, gap_mw = site.units_mw, max(drawn_mw - site.spare_mwh * HOUR_S / span_s, 0.0) - site.units_mw
        if number == pumping.balancing:
            left_mw = close_gap(gap_mw, headers.tanks, steps.room_mw[step], steps.merit[step], span_s, moved_mw)
            given_mw, dumped_mw = given_mw + gap_mw - left_mw, max(-left_mw, 0.0)
        elif _is_limited(pumping.exchangers[number], steps.setpoints[step, number, FLOW_KG_PER_S]):
            dumped_mw = max(-gap_mw, 0.0)
        site.spare_mwh += (given_mw - dumped_mw - drawn_mw) * span_s / HOUR_S
        outcome.dumped_mw[step, number] = dumped_mw
    for number in range(len(headers.tanks)):
        outcome.stored_mwh[step, number] = headers.tanks[number].stored_mwh


@compiled
def sweep(water: Water, pumping: Pumping, headers: Headers, steps: Steps, outcome: Outcome, first: int) -> int:
    """Move the water from the step `first` on. Stops before one that is too long, and returns how far it came."""
    links, junctions, order = water
    for step in range(first, len(steps.setpoints)):
        start_s, end_s = steps.edges_s[step], steps.edges_s[step + 1]
        span_s, setpoints, passed = end_s - start_s, steps.setpoints[step], outcome.passed[step]
        for link in links:
            expect_ambient(link, steps.ambient_c[step, link.ambient], span_s)
        for number in range(len(headers.sites)):
            headers.sites[number].units_mw = setpoints[number, LEAST_KG_K_PER_S] * headers.mw_per_kg_per_s_k
            set_outflow(links[number], ramp(headers.sites[number], setpoints[number, TARGET_C], span_s))
        for junction in junctions:
            junction.expected_c = junction.last_c
        if not regulate(water, pumping, headers, setpoints, steps.room_mw[step], start_s, span_s):
            return step

        for link in links:
            if link.water_kg > 0:
                _begin(link, steps.ambient_c[step, link.ambient], start_s, span_s)
        for here in order:
            junction = junctions[here]
            share, early_c, late_c = mix(links, junction, (start_s + end_s) / 2)
            junction.last_c, outcome.junction_c[step, here] = late_c, late_c + share * (early_c - late_c)
            number = junction.first_out
            while number >= 0:
                link, stream = links[number], (share, early_c, late_c)
                if number < len(setpoints):
                    stream = _exchange(link, stream, setpoints, passed, number)
                if link.flow_kg_per_s > 0:
                    _carry(link, stream, start_s, end_s)
                number = link.next_out

        if len(headers.sites):
            _balance_sites(pumping, headers, steps, outcome, step)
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
