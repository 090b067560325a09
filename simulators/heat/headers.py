"""The heat balance of each site's header, and the local control that closes it. Compiled.

    units + tanks + backup − dumped = what the network draws + the change of `spare_mwh`

A site's flow and supply are set before an inner step, from the return that is foreseen. The header's own water makes
up for the little by which that is wrong, and gets it back in the next step: this is `spare_mwh`.

A bypass fills the return main with hot water, which a site that starts cannot heat. An operator would run the pump
before firing. Here the pump starts at about its usual flow, and the heat that it cannot carry yet waits in the header.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled_inner
from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.heat.steps import DOWN, UP
from cogenloop.simulators.heat.tanks import most_intake_mw, most_output

HEADER = np.dtype(
    [
        ("bypass", np.int64),  # Its place among the exchangers, or -1.
        ("keep_warm_kg_per_s", np.float64),
        ("least_c", np.float64),  # Its `header_c`.
        ("ramp_k_per_s", np.float64),
        ("held_c", np.float64),
        ("spare_mwh", np.float64),
        ("units_mw", np.float64),
        ("fed_kg_per_s", np.float64),  # In the last inner step.
        ("usual_return_c", np.float64),  # What all loads together returned then.
    ]
)

_CATCH_UP_S = HOUR_S
"""The time constant with which a site that has a bypass feeds the heat that has waited."""
_LEAST_RISE = 0.85
"""Its pump is set for at least this share of the rise above the usual return."""
_IDLE_MW = 1e-6
"""A command below this is a solver's rounding of zero, and must not start a pump."""


class Headers(NamedTuple):
    sites: Any
    tanks: Any
    """All those of the balancing site, and the stratified ones elsewhere."""
    mw_per_kg_per_s_k: float


@compiled_inner
def ramp(site: Any, goal_c: float, span_s: float) -> float:
    """Move the held temperature towards its goal, and return its mean over the span."""
    gap_k = goal_c - site.held_c
    needs_s = abs(gap_k) / site.ramp_k_per_s
    if needs_s <= span_s:
        site.held_c = goal_c
        return float(goal_c - gap_k / 2 * needs_s / span_s)
    site.held_c += gap_k * span_s / needs_s
    return float(site.held_c - gap_k / 2 * span_s / needs_s)


@compiled_inner
def most_heat_mw(
    headers: Headers, number: int, room_mw: Floats, return_c: float, flow_mw_per_k: float, span_s: float
) -> float:
    """All that the balancing site can give in a step."""
    most_mw = headers.sites[number].units_mw + headers.sites[number].spare_mwh * HOUR_S / span_s
    for tank in headers.tanks:
        if tank.site == number:
            output_mw, used_mw_per_k = most_output(tank, return_c, flow_mw_per_k, return_c, math.inf, span_s)
            most_mw, flow_mw_per_k = most_mw + output_mw, flow_mw_per_k - used_mw_per_k
    for boiler in range(len(headers.tanks), len(room_mw)):
        most_mw += room_mw[boiler, UP]
    return float(max(most_mw, 0.0))


@compiled_inner
def share_gap(
    headers: Headers, number: int, gap_mw: float, supply_c: float, return_c: float, flow_mw_per_k: float, span_s: float
) -> float:
    """Set the outputs of the balancing site's tanks, in their order. Returns the gap that is left."""
    for tank in headers.tanks:
        if tank.site != number:
            continue
        if gap_mw > 0:
            most_mw, used_mw_per_k = most_output(tank, return_c, flow_mw_per_k, return_c, math.inf, span_s)
            tank.output_mw, flow_mw_per_k = min(gap_mw, most_mw), flow_mw_per_k - used_mw_per_k
        else:
            tank.output_mw = max(gap_mw, -most_intake_mw(tank, max(supply_c, headers.sites[number].least_c), span_s))
        gap_mw -= tank.output_mw
    return gap_mw


@compiled_inner
def move_backup(gap_mw: float, room_mw: Floats, merit: Ints, moved_mw: Floats) -> float:
    """Up, the cheapest first; down, the dearest. Returns the gap that is left."""
    rising = gap_mw > 0
    for rank in range(len(merit)):
        number = merit[rank if rising else len(merit) - 1 - rank]
        moved_mw[number] = min(max(gap_mw, -room_mw[number, DOWN]), room_mw[number, UP])
        gap_mw -= moved_mw[number]
    return gap_mw


@compiled_inner
def follow_commands(
    headers: Headers, number: int, supply_c: float, return_c: float, flow_mw_per_k: float, span_s: float
) -> float:
    """Set the outputs of another site's tanks as near to their commands as may be. Returns the site's heat."""
    site = headers.sites[number]
    heat_mw = site.units_mw
    for tank in headers.tanks:
        if tank.site == number:
            tank.output_mw = -min(most_intake_mw(tank, max(supply_c, site.least_c), span_s), max(heat_mw, 0.0))
            heat_mw += tank.output_mw
    lift_mw = heat_mw
    for tank in headers.tanks:
        if tank.site == number and tank.most_out_mw > 0:
            tank.output_mw, used_mw_per_k = most_output(tank, return_c, flow_mw_per_k, supply_c, lift_mw, span_s)
            heat_mw, flow_mw_per_k = heat_mw + tank.output_mw, flow_mw_per_k - used_mw_per_k
            lift_mw -= used_mw_per_k * (supply_c - return_c) - tank.output_mw
    return float(heat_mw)


@compiled_inner
def wanted_kg_per_s(headers: Headers, number: int, supply_c: float, return_c: float, span_s: float) -> float:
    """The flow that carries the heat of a site other than the balancing one."""
    site, rise_k = headers.sites[number], supply_c - return_c
    heat_mw, within_s = follow_commands(headers, number, supply_c, return_c, math.inf, span_s), span_s
    if site.bypass >= 0:
        rise_k, within_s = max(rise_k, _LEAST_RISE * (supply_c - site.usual_return_c)), max(span_s, _CATCH_UP_S)
    fed_mw = heat_mw + site.spare_mwh * HOUR_S / within_s
    gives = heat_mw > _IDLE_MW and fed_mw > 0 and rise_k > 1e-3
    return float(fed_mw / (headers.mw_per_kg_per_s_k * rise_k)) if gives else 0.0


@compiled_inner
def dumped_mw(
    site: Any, heat_mw: float, drawn_mw: float, return_c: float, flow_mw_per_k: float, span_s: float
) -> float:
    """What a site throws away while it cannot have the flow that it wants."""
    if heat_mw <= _IDLE_MW:
        return 0.0
    if site.bypass < 0:
        return float(max(heat_mw - max(drawn_mw - site.spare_mwh * HOUR_S / span_s, 0.0), 0.0))
    has_room = site.spare_mwh * HOUR_S < max(heat_mw, flow_mw_per_k * (site.held_c - site.usual_return_c)) * _CATCH_UP_S
    waiting_mw = flow_mw_per_k * max(return_c - site.usual_return_c, 0.0) if has_room else 0.0
    return float(max(min(heat_mw - drawn_mw - waiting_mw, heat_mw), 0.0))
