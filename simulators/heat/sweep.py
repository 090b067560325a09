"""Inner steps of a whole network, compiled. The flows are constant within each, which has three parts:

1. `regulate`: throttles and sites find their flows, and the pumps drive them.
2. `transport`: the water moves, cools and mixes, and gives or takes heat.
3. At each site, units + tanks + backup − dumped = flow · (supply − return).
"""

from typing import Any

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled
from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.heat.headers import Headers, close_gap, ramp
from cogenloop.simulators.heat.pipes import (
    PARCELS,
    expect_ambient,
    follow_ambient,
    heat_balance,
    make_room,
)
from cogenloop.simulators.heat.pumping import Pumping
from cogenloop.simulators.heat.regulation import regulate, set_outflow
from cogenloop.simulators.heat.steps import (
    EARLY_SHARE,
    FLOW_KG_PER_S,
    IN_EARLY_C,
    IN_LATE_C,
    LEAST_KG_K_PER_S,
    OUT_EARLY_C,
    PASSED_KG_PER_S,
    TARGET_C,
    Outcome,
    Steps,
)
from cogenloop.simulators.heat.transport import MOVING, Water, transport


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
    links, junctions, _ = water
    for step in range(first, len(steps.setpoints)):
        start_s, end_s = steps.edges_s[step], steps.edges_s[step + 1]
        span_s, setpoints, passed = end_s - start_s, steps.setpoints[step], outcome.passed[step]
        for link in links:
            expect_ambient(link, steps.ambient_c[step, link.ambient], span_s)
            if link.tail > PARCELS - 2:
                make_room(link, start_s)
        for number in range(len(headers.sites)):
            headers.sites[number].units_mw = setpoints[number, LEAST_KG_K_PER_S] * headers.mw_per_kg_per_s_k
            set_outflow(links[number], ramp(headers.sites[number], setpoints[number, TARGET_C], span_s))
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
