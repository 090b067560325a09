"""The heat balance of each site's header, and the local control that closes it. Compiled.

    units + tanks + backup − dumped = what the network draws + the change of `spare_mwh`

A site's flow and supply are set before an inner step, from the return that is foreseen. The header's own water makes
up for the little by which that is wrong, and gets it back in the next step: this is `spare_mwh`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled
from cogenloop.domain.fields import HOUR_S
from cogenloop.simulators.heat.steps import DOWN, UP

HEADER = np.dtype([(name, np.float64) for name in ("ramp_k_per_s", "held_c", "spare_mwh", "units_mw")])
TANK = np.dtype(
    [
        (name, np.float64)
        for name in ("capacity_mwh", "charge_efficiency", "discharge_efficiency", "loss_per_h", "stored_mwh")
    ]
)


class Headers(NamedTuple):
    sites: Any
    tanks: Any
    """Those of the balancing site."""
    mw_per_kg_per_s_k: float


@compiled
def ramp(site: Any, goal_c: float, span_s: float) -> float:
    """Move the held temperature towards its goal, and return its mean over the span."""
    gap_k = goal_c - site.held_c
    needs_s = abs(gap_k) / site.ramp_k_per_s
    if needs_s <= span_s:
        site.held_c = goal_c
        return float(goal_c - gap_k / 2 * needs_s / span_s)
    site.held_c += gap_k * span_s / needs_s
    return float(site.held_c - gap_k / 2 * span_s / needs_s)


@compiled
def _decay(tank: Any, span_s: float) -> tuple[float, float]:
    """The content at the end is kept_mwh + effective_h · (the MW that go into store)."""
    lost = -math.expm1(-tank.loss_per_h * span_s / HOUR_S)
    return tank.stored_mwh * (1 - lost), lost / tank.loss_per_h if lost else span_s / HOUR_S


@compiled
def _tank_range_mw(tank: Any, room_mw: Floats, span_s: float) -> tuple[float, float]:
    kept_mwh, effective_h = _decay(tank, span_s)
    filling_mw = (tank.capacity_mwh - kept_mwh) / effective_h / tank.charge_efficiency
    return -min(room_mw[DOWN], filling_mw), min(room_mw[UP], kept_mwh / effective_h * tank.discharge_efficiency)


@compiled
def most_heat_mw(site: Any, tanks: Any, room_mw: Floats, span_s: float) -> float:
    """All that the balancing site can give in a step."""
    most_mw = site.units_mw + site.spare_mwh * HOUR_S / span_s
    for number in range(len(room_mw)):
        is_tank = number < len(tanks)
        most_mw += _tank_range_mw(tanks[number], room_mw[number], span_s)[1] if is_tank else room_mw[number, UP]
    return float(max(most_mw, 0.0))


@compiled
def close_gap(gap_mw: float, tanks: Any, room_mw: Floats, merit: Ints, span_s: float, moved_mw: Floats) -> float:
    """Move the tanks and then the boilers: up, the cheapest first; down, the dearest. Returns the gap that is left."""
    for number in range(len(tanks)):
        tank = tanks[number]
        low_mw, high_mw = _tank_range_mw(tank, room_mw[number], span_s)
        output_mw = moved_mw[number] = min(max(gap_mw, low_mw), high_mw)
        gain_mw = -output_mw / tank.discharge_efficiency if output_mw > 0 else -output_mw * tank.charge_efficiency
        kept_mwh, effective_h = _decay(tank, span_s)
        tank.stored_mwh = min(max(kept_mwh + effective_h * gain_mw, 0.0), tank.capacity_mwh)
        gap_mw -= output_mw
    rising = gap_mw > 0
    for rank in range(len(merit)):
        number = merit[rank if rising else len(merit) - 1 - rank]
        moved_mw[number] = min(max(gap_mw, -room_mw[number, DOWN]), room_mw[number, UP])
        gap_mw -= moved_mw[number]
    return gap_mw
