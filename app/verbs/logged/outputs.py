"""Every unit's outputs through a back-test, as logged, with the gaps bridged."""

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit, Store, TieLine, Unit
from cogenloop.verbs.logged import units
from cogenloop.verbs.measurements.defects import bridged
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes, some

_ABSENT = "not in the log"


def unit_series(scenario: Scenario, log: AlignedLog, notes: Notes) -> dict[str, Floats]:
    """Their columns of the time series. Raises `InputError` for an output that nothing tells."""
    log = units.with_tied_outputs(scenario, log, notes)
    keys = [
        f"{unit.name}.{x}" for unit in scenario.units for x in (*unit.quantities, "set_p_mw", "position_mw", "top_c")
    ]
    logged = {key: log.columns[key] for key in keys if key in log.columns}
    notes.add_rows("gap", {key: np.isnan(x) for key, x in logged.items()}, "no value", "bridged by a straight line")
    series = {key: bridged(log.edges_s, values)[0] for key, values in logged.items()}
    for unit in scenario.units:
        series |= _unmetered(scenario, unit, log, notes)
    lacking = [key for unit in scenario.units for x in unit.quantities if (key := f"{unit.name}.{x}") not in series]
    if len(lacking) == 1 and lacking[0] in (tie.output_key for tie in scenario.units_of(TieLine)):
        fed_mw = sum(series.get(f"{unit.name}.p_mw", 0.0) for unit in scenario.units_of(PowerUnit))
        series[lacking[0]] = power_demand_mw(scenario, log.edges_s) - fed_mw
        notes.add("derived", lacking, _ABSENT, "taken as what balances the scenario's demand")
    elif lacking:
        cause = f"the log lacks {some(lacking)}, so its cost is not known"
        raise InputError(Fault(f"{cause}; add the column, or name it with --map COLUMN=KEY", log.file))
    for tie in (tie for tie in scenario.markets if f"{tie.name}.position_mw" not in series):
        (stated_mw,) = Forecaster(scenario).issue(0).means([key := f"{tie.name}.position_mw"], log.edges_s)
        series[key] = np.where(np.isnan(stated_mw), series[tie.output_key], stated_mw)
        notes.add("assumed", [key], _ABSENT, "taken as the scenario states it, and beyond that as the real flow")
    log = AlignedLog(log.file, log.edges_s, log.columns | series)
    for unit in scenario.units:
        if unit.commitment:
            series[f"{unit.name}.on"] = units.running(scenario, unit, log)
            if f"{unit.name}.on" not in log.columns:
                notes.add("derived", [f"{unit.name}.on"], _ABSENT, "the unit counts as on while it has an output")
        if isinstance(unit, Store):
            series[f"{unit.name}.stored_mwh"] = _contents(unit, log, notes)
    return series


def power_demand_mw(scenario: Scenario, edges_s: Floats) -> Floats:
    demands_mw = (load.p_mw.scaled(load.scale).means(edges_s) for load in scenario.power_loads)
    return sum(demands_mw, np.zeros(len(edges_s) - 1))


def _unmetered(scenario: Scenario, unit: Unit, log: AlignedLog, notes: Notes) -> dict[str, Floats]:
    keys, zeros = [f"{unit.name}.{quantity}" for quantity in unit.quantities], np.zeros(len(log.edges_s) - 1)
    if any(key in log.columns for key in keys):
        return {}
    if unit.offer:
        notes.add("assumed", keys, _ABSENT, "taken as all that was on offer")
        return {unit.output_key: unit.offer.means(log.edges_s).clip(0)}
    if isinstance(unit, Store):
        if (stored_mwh := log.columns.get(f"{unit.name}.stored_mwh")) is None:
            notes.add("assumed", keys, _ABSENT, "taken as idle")
            return {unit.output_key: zeros}
        notes.add("derived", keys, _ABSENT, "worked out from the change of its content")
        stored_mwh, hours = (
            np.append(unit.start_mwh, bridged(log.edges_s, stored_mwh)[0]),
            np.diff(log.edges_s) / HOUR_S,
        )
        drawn_mw = (stored_mwh[:-1] * np.exp(-unit.loss_per_h * hours) - stored_mwh[1:]) / hours
        return {
            unit.output_key: drawn_mw * np.where(drawn_mw > 0, unit.discharge_efficiency, 1 / unit.charge_efficiency)
        }
    return dict.fromkeys(keys, zeros) if (units.running(scenario, unit, log) == 0).all() else {}


def _contents(store: Store, log: AlignedLog, notes: Notes) -> Floats:
    stored_mwh, key = units.contents(store, log, store.start_mwh), f"{store.name}.stored_mwh"
    if key not in log.columns:
        notes.add("derived", [key], _ABSENT, "carried on from the start with the logged output")
        beyond = np.abs(stored_mwh / store.capacity_mwh - 0.5) > 0.52
        notes.add_rows("derived", {key: beyond}, "beyond empty or full", "check the store's initial content")
    return stored_mwh
