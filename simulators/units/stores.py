"""The content of a battery or a tank."""

import math

from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import Store


def _gain_mw(store: Store, output_mw: float) -> float:
    return -output_mw / store.discharge_efficiency if output_mw > 0 else -output_mw * store.charge_efficiency


def content_after(store: Store, content_mwh: float, output_mw: float, span_s: float) -> float:
    decay = store.loss_per_h * span_s / HOUR_S
    effective_h = -math.expm1(-decay) / store.loss_per_h if decay else span_s / HOUR_S
    content_mwh = content_mwh * math.exp(-decay) + effective_h * _gain_mw(store, output_mw)
    rounding_mwh = 1e-9 * store.capacity_mwh
    if content_mwh > store.capacity_mwh - rounding_mwh:
        return store.capacity_mwh
    return content_mwh if content_mwh > rounding_mwh else 0.0


def range_mw(store: Store, content_mwh: float) -> tuple[float, float]:
    """An empty store gives nothing, and a full one takes only what it loses."""
    topping_up_mw = store.loss_per_h * store.capacity_mwh / store.charge_efficiency
    return -topping_up_mw if content_mwh >= store.capacity_mwh else -math.inf, math.inf if content_mwh > 0 else 0.0


def lasts_s(store: Store, content_mwh: float, output_mw: float) -> float:
    """The time until the output has filled or emptied the store."""
    gain_mw = _gain_mw(store, output_mw)
    bound_mwh = store.capacity_mwh if gain_mw > 0 else 0.0
    at_bound_mw = gain_mw - store.loss_per_h * bound_mwh
    if at_bound_mw * (bound_mwh - content_mwh) <= 0:
        return math.inf
    hours = (bound_mwh - content_mwh) / at_bound_mw
    return HOUR_S * (math.log1p(store.loss_per_h * hours) / store.loss_per_h if store.loss_per_h else hours)
