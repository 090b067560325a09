"""The tanks that work against a site's water: what they can give and take in an inner step. Compiled."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cogenloop.domain.compiling import compiled_inner
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatTank
from cogenloop.simulators.heat.layers import LAYERS, Tank, cool, exchange, givable, takable_mwh

_KEYS = ("capacity_mwh", "charge_efficiency", "discharge_efficiency", "loss_per_h", "hot_c", "cold_c")
TANK = np.dtype(
    [
        ("site", np.int64),
        ("count", np.int64),  # Of its layers. An ideal tank has none.
        *((name, np.float64) for name in _KEYS),
        ("stored_mwh", np.float64),
        ("most_in_mw", np.float64),  # What its limits, or at another site than the balancing one its command, allow.
        ("most_out_mw", np.float64),
        ("output_mw", np.float64),
        ("layers", np.float64, (LAYERS, 2)),
    ]
)


def tank_records(tanks: Sequence[HeatTank], sites: list[str]) -> Any:
    records = np.zeros(len(tanks), TANK)
    for record, tank in zip(records, tanks, strict=True):
        record["site"], record["stored_mwh"] = sites.index(tank.site or ""), tank.start_mwh
        for key in _KEYS:
            record[key] = getattr(tank, key)
        if tank.is_stratified:
            hot_c = record["hot_c"] if tank.initial_c is None else tank.initial_c
            hot = min(tank.start_mwh / (hot_c - record["cold_c"]), tank.mwh_per_k)
            layers = [x for x in ((tank.mwh_per_k - hot, tank.cold_c), (hot, hot_c)) if x[0] > 1e-12 * tank.mwh_per_k]
            record["count"], record["layers"][: len(layers)] = len(layers), layers
    return records


def thermometers(tank: Tank) -> tuple[float, float, float]:
    """The top's temperature; and of the water that is nearer to that than to `cold_c`, its heat and its coolest."""
    sizes, layers_c = tank["layers"][: tank["count"]].T
    is_hot = layers_c >= min((layers_c[-1] + tank["cold_c"]) / 2, layers_c[-1])
    usable_mwh = sizes[is_hot] @ (layers_c[is_hot] - tank["cold_c"])
    return float(layers_c[-1]), float(usable_mwh), float(layers_c[is_hot][0])


@compiled_inner
def _decay(tank: Tank, span_s: float) -> tuple[float, float]:
    """An ideal tank's content at the end is kept_mwh + effective_h · (the MW that go into store)."""
    lost = -math.expm1(-tank.loss_per_h * span_s / HOUR_S)
    return tank.stored_mwh * (1 - lost), lost / tank.loss_per_h if lost else span_s / HOUR_S


@compiled_inner
def most_intake_mw(tank: Tank, header_c: float, span_s: float) -> float:
    if tank.count:
        room_mw = takable_mwh(tank, min(header_c, tank.hot_c)) * HOUR_S / span_s
    else:
        kept_mwh, effective_h = _decay(tank, span_s)
        room_mw = (tank.capacity_mwh - kept_mwh) / effective_h
    return float(min(tank.most_in_mw, room_mw / tank.charge_efficiency))


@compiled_inner
def most_output(
    tank: Tank, return_c: float, flow_mw_per_k: float, supply_c: float, lift_mw: float, span_s: float
) -> tuple[float, float]:
    """In MW, and the part of the site's flow that this takes. `lift_mw` is what may heat its water to the supply."""
    if not tank.count:
        kept_mwh, effective_h = _decay(tank, span_s)
        return min(tank.most_out_mw, kept_mwh / effective_h * tank.discharge_efficiency), 0.0
    hours = span_s / HOUR_S
    heat_mwh, water = givable(tank, return_c, flow_mw_per_k * hours, supply_c, lift_mw * hours)
    share = min(tank.most_out_mw * hours / heat_mwh, 1.0) if heat_mwh > 0 else 0.0
    return share * heat_mwh / hours, share * water / hours


@compiled_inner
def run_tank(tank: Tank, return_c: float, header_c: float, span_s: float) -> None:
    """Go through a step at its `output_mw`."""
    output_mw = tank.output_mw
    gain_mw = -output_mw / tank.discharge_efficiency if output_mw > 0 else -output_mw * tank.charge_efficiency
    if not tank.count:
        kept_mwh, effective_h = _decay(tank, span_s)
        tank.stored_mwh = min(max(kept_mwh + effective_h * gain_mw, 0.0), tank.capacity_mwh)
        return
    if gain_mw:
        exchange(tank, gain_mw * span_s / HOUR_S, min(header_c, tank.hot_c) if gain_mw > 0 else return_c)
    cool(tank, math.exp(-tank.loss_per_h * span_s / HOUR_S))
