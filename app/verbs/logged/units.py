"""What a log shows of each unit: its outputs, whether it ran, and a store's content."""

import math

import numpy as np

from cogenloop.analysis.judging.costs import p_per_heat
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Store, Unit
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes

_STATE_NOISE = 0.02
"""A share of a row that is this near to 0 or 1 is a whole row off or on."""
_IDLE_SHARE = 0.02
"""Of the largest reading. A meter at rest may show so much."""
_IDLE_SHARE_OF_LEAST = 0.1
"""Of the unit's least output. If it never ran, its largest reading is itself only noise."""


def with_tied_outputs(scenario: Scenario, log: AlignedLog, notes: Notes) -> AlignedLog:
    """Where heat settles a unit's power, either meter gives the other."""
    derived = {}
    for unit in scenario.units:
        p_key, heat_key = f"{unit.name}.p_mw", f"{unit.name}.heat_mw"
        if len(unit.quantities) < 2 or (p_key in log.columns) == (heat_key in log.columns):
            continue
        slope, idle_mw = p_per_heat(scenario, unit, log.edges_s), np.zeros(1)
        if slope is None:
            if not (unit.region.is_line and (edge := unit.region.floors[0]).slope):
                continue
            slope, idle_mw = np.array([edge.slope]), edge.intercept_mw * running(scenario, unit, log)
        if heat_key in log.columns:
            derived[p_key] = slope * log.columns[heat_key] + idle_mw
        else:
            derived[heat_key] = (log.columns[p_key] - idle_mw) / slope
    notes.add("derived", list(derived), "not in the log", "worked out from the unit's other output")
    return AlignedLog(log.file, log.edges_s, log.columns | derived)


def running(scenario: Scenario, unit: Unit, log: AlignedLog) -> Floats:
    """The share of each row in which it was on: as logged, or else by its outputs. NaN where neither tells."""
    shares, least_heat_mw = np.full(len(log.edges_s) - 1, np.nan), unit.region.heat_min_mw
    least_mw = max(least_heat_mw, unit.region.p_range_mw(least_heat_mw)[0])
    noise_mw = max(scenario.tolerances.power_mw, _IDLE_SHARE_OF_LEAST * least_mw)
    for quantity in unit.quantities:
        if (values := log.columns.get(f"{unit.name}.{quantity}")) is not None:
            sizes_mw = np.abs(values)
            idle_mw = max(noise_mw, _IDLE_SHARE * float(np.nanmax(sizes_mw)))
            shares = np.fmax(shares, np.where(np.isnan(values), np.nan, sizes_mw > idle_mw))
    if (stated := log.columns.get(f"{unit.name}.on")) is not None:
        stated = np.where(np.abs(stated - 0.5) > 0.5 - _STATE_NOISE, stated > 0.5, stated)
        shares = np.where(np.isnan(stated), shares, stated)
    return shares


def held(values: Floats) -> Floats:
    """In a gap the value before it holds, and at the top the first one."""
    known = np.flatnonzero(~np.isnan(values))
    latest = known.searchsorted(np.arange(len(values)), side="right") - 1
    return np.asarray(values[known[latest.clip(0)]])


def content_after(store: Store, stored_mwh: float, output_mw: float, span_s: float) -> float:
    """A negative span goes back in time."""
    gain_mw = -output_mw / store.discharge_efficiency if output_mw > 0 else -output_mw * store.charge_efficiency
    lost = -math.expm1(-store.loss_per_h * span_s / HOUR_S)
    return stored_mwh * (1 - lost) + gain_mw * (lost / store.loss_per_h if lost else span_s / HOUR_S)


def contents(store: Store, log: AlignedLog, before_mwh: float) -> Floats:
    """At the end of each row: as logged, and where it is not, carried on with the logged output."""
    gaps = np.full(len(log.edges_s) - 1, np.nan)
    stored_mwh = log.columns.get(f"{store.name}.stored_mwh", gaps).copy()
    outputs_mw, spans_s = np.nan_to_num(log.columns.get(store.output_key, gaps)), np.diff(log.edges_s)
    for row in np.flatnonzero(np.isnan(stored_mwh)):
        stored_mwh[row] = content_after(
            store, stored_mwh[row - 1] if row else before_mwh, outputs_mw[row], spans_s[row]
        )
    return stored_mwh
