"""The state in which a log leaves the plant at the start, written into the scenario."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from cogenloop.analysis.judging.switches import switches
from cogenloop.analysis.judging.wording import length
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.feeds import Feed, Site
from cogenloop.domain.fields import DAY_S, Section, format_duration
from cogenloop.domain.past import Past
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, HeatTank, Store, Unit
from cogenloop.verbs.logged import units
from cogenloop.verbs.logged.reading import between, filled_rows, regridded, sentences
from cogenloop.verbs.logged.water import water_inputs
from cogenloop.verbs.measurements.defects import bridged
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes

S = TypeVar("S", bound=Section)
F = TypeVar("F", bound=Feed)
T = TypeVar("T", bound=Store)

_REMEMBERED_S = 2 * DAY_S
"""Older rows have no bearing on the water in the pipes."""
_FINEST_S = 300
_NOTABLE_SHARE = 0.02
"""A reading that is further than this outside its limits is more than a meter's noise."""
_ABSENT = "not in the log"


def started_from(scenario: Scenario, log: AlignedLog, notes: Notes) -> Scenario:
    """Only the rows before the start count. Raises `InputError` if they do not reach it."""
    clock = scenario.time
    if log.edges_s[0] >= 0:
        cause = f"the log begins at {clock.label(log.edges_s[0])}, so it has no row before the start, {clock.label(0)}"
        raise InputError(Fault(f"{cause}; give an earlier log, or a later time.start", log.file))
    before = between(log, -np.inf, 0.0)
    filled = filled_rows(before)
    if (end_s := before.edges_s[filled[-1] + 1] if len(filled) else before.edges_s[0]) < -clock.electric_step_s:
        cause = f"the log ends too early: at {clock.label(end_s)}, {length(-end_s)} before the start, {clock.label(0)}"
        raise InputError(Fault(f"{cause}; add the later rows, or move time.start back", log.file))
    if end_s < 0:
        notes.add("assumed", ["The log"], f"it ends {length(-end_s)} before the start", "its last values hold")
        before = between(before, -np.inf, end_s)
        last = {key: np.nan if key.endswith(".stored_mwh") else x[-1] for key, x in before.columns.items()}
        last |= {key: np.round(value) for key, value in last.items() if key.endswith(".on")}
        columns = {key: np.append(x, last[key]) for key, x in before.columns.items()}
        before = AlignedLog(log.file, np.append(before.edges_s, 0.0), columns)
    before = units.with_tied_outputs(scenario, before, notes)
    state = State(scenario, before, notes)
    return state.written(*_water(scenario, before, notes))


def _water(scenario: Scenario, log: AlignedLog, notes: Notes) -> tuple[int, dict[str, tuple[float, ...]]]:
    """The step and the series of a `Past`."""
    if not scenario.pipes:
        return _FINEST_S, {}
    log = between(log, -_REMEMBERED_S, 0.0)
    step_s = max(math.gcd(*log.edges_s.round().astype(int).tolist()), _FINEST_S)
    count = math.ceil(-log.edges_s[0] / step_s)
    log.edges_s[0] = -count * step_s
    log = regridded(log, step_s * np.arange(-count, 1.0))
    own = Notes(scenario.time, log.edges_s)
    series = water_inputs(scenario, log, own).series
    for name in (load.name for load in scenario.heat_loads):
        if f"{name}.flow_kg_per_s" in series and (key := f"{name}.return_c") in log.columns:
            series[key] = bridged(log.edges_s, log.columns[key])[0]
            own.add_rows("gap", {key: np.isnan(log.columns[key])}, "no value", "bridged by a straight line")
    notes += own
    found = f"unknown before {scenario.time.label(log.edges_s[0])}"
    notes.add("assumed", ["The water in the pipes"], found, "taken as steady then, and followed from there")
    return step_s, {key: tuple(values.tolist()) for key, values in series.items()}


def changed(section: S, **keys: Any) -> S:
    return section.model_copy(update=keys) if keys else section


class State:
    """Reads the initial values of units and feeds off the end of a log, and notes what that does not tell."""

    def __init__(self, scenario: Scenario, log: AlignedLog, notes: Notes) -> None:
        self._scenario, self._log, self._notes = scenario, log, notes
        self._assumed: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._bottoms_c: dict[str, float] = {}

    def written(self, step_s: int, series: dict[str, tuple[float, ...]]) -> Scenario:
        return self._finished(self._unit, self._feed, step=format_duration(step_s), series=series)

    def of_stores(self) -> Scenario:
        """For a log that begins at the start: the contents are worked back from its first row."""
        past = self._scenario.past or Past()
        return self._finished(self._store_before, lambda site: site, **past.model_dump(include={"step_s", "series"}))

    def _finished(self, of_unit: Callable[[Unit], Unit], of_site: Callable[[Site], Site], **past: Any) -> Scenario:
        scenario = self._scenario
        update: dict[str, Any] = {"units": tuple(map(of_unit, scenario.units))}
        if scenario.heat and scenario.sites:
            update["heat"] = changed(scenario.heat, sites=tuple(map(of_site, scenario.sites)))
        for (found, action), keys in self._assumed.items():
            self._notes.add("assumed", keys, found, action)
        past |= {"tank_bottom_c": self._bottoms_c, "assumed": sentences(self._notes)}
        return changed(scenario, **update, past=Past.model_validate(past))

    def _latest(self, key: str) -> float | None:
        """The last value, unless it is older than a heat step."""
        values = self._log.columns.get(key, np.empty(0))
        if not len(known := np.flatnonzero(~np.isnan(values))):
            self._assumed[_ABSENT, "the scenario's initial value is kept"].append(key)
            return None
        if (age_s := -self._log.edges_s[known[-1] + 1]) > self._scenario.time.heat_step_s:
            self._assumed[f"no value for the last {length(age_s)}", "the scenario's initial value is kept"].append(key)
            return None
        if age_s > 0:
            self._assumed[f"no value for the last {length(age_s)}", "the one before holds"].append(key)
        return float(values[known[-1]])

    def _within(self, key: str, value: float, allowed: float, size: float) -> float:
        if abs(value - allowed) > _NOTABLE_SHARE * abs(size) + 1e-3:
            self._assumed[f"{value:.4g} is outside the scenario's limits", f"taken as {allowed:.4g}"].append(key)
        return allowed

    def _feed(self, feed: F) -> F:
        supply_c = self._latest(f"{feed.name}.supply_c")
        return feed if supply_c is None else changed(feed, initial_supply_c=supply_c)

    def _unit(self, unit: Unit) -> Unit:
        if unit.commitment:
            unit = self._switched(unit)
        unit = changed(unit, **self._outputs(unit))
        if isinstance(unit, Store):
            unit = self._store(unit)
        return self._feed(unit) if isinstance(unit, HeatSource) and not unit.site else unit

    def _switched(self, unit: Unit) -> Unit:
        commitment = unit.commitment
        assert commitment is not None
        shares, edges_s, key = units.running(self._scenario, unit, self._log), self._log.edges_s, f"{unit.name}.on"
        if not len(known := np.flatnonzero(~np.isnan(shares))):
            self._assumed["not in the log, nor is an output", "the scenario's initial state is kept"].append(key)
            return unit
        if key not in self._log.columns:
            self._assumed[_ABSENT, "the unit counts as on while it has an output"].append(key)
        if (silent_s := -edges_s[known[-1] + 1]) > 0:
            self._assumed[f"no value for the last {length(silent_s)}", "the one before holds"].append(key)
        shares, age = units.held(shares), None
        if found := list(switches(shares, edges_s, bool(shares[0] > 0.5))):
            on, age = found[-1][1], round(-found[-1][0])
        else:
            on = bool(shares[0] > 0.5)
            binds_s = commitment.min_up_s if on else max(commitment.min_down_s, commitment.cold_after_s or 0)
            if -edges_s[0] < binds_s:
                state = f"{'on' if on else 'off'} for all the {length(-edges_s[0])} of the log"
                self._assumed[state, "taken as so for long enough that no minimum time binds"].append(unit.name)
        return changed(unit, commitment=changed(commitment, initially_on=on, initially_for_s=age))

    def _outputs(self, unit: Unit) -> dict[str, float | None]:
        fields = [f"initial_{quantity}" for quantity in unit.quantities]
        if unit.commitment and not unit.commitment.initially_on:
            return dict.fromkeys(fields)
        has_ramp = any(getattr(unit, key, None) for key in ("p_ramp_mw_per_h", "heat_ramp_mw_per_h"))
        if not has_ramp and (isinstance(unit, Store) or unit in self._scenario.backup):
            return {}  # Its last output binds nothing, and would go on under a schedule that leaves it idle.
        keys: dict[str, str] = {quantity: f"{unit.name}.{quantity}" for quantity in unit.quantities}
        if f"{unit.name}.set_p_mw" in self._log.columns:
            keys["p_mw"] = f"{unit.name}.set_p_mw"
        read = {quantity: value for quantity, key in keys.items() if (value := self._latest(key)) is not None}
        if not read:
            return {}
        heat_mw, p_mw = read.get("heat_mw", 0.0), read.get("p_mw", 0.0)
        points = [{"heat_mw": x.clip_heat(heat_mw), "p_mw": x.clip_p(p_mw, heat_mw)} for x in unit.mode_regions]
        if len(read) < len(keys) and "p_mw" in read:
            points = [read]  # Without its heat, its range of power is not known.
        nearest = min(points, key=lambda point: sum((point[x] - value) ** 2 for x, value in read.items()))
        size_mw = max(map(abs, read.values()))
        allowed = {f"initial_{x}": self._within(keys[x], value, nearest[x], size_mw) for x, value in read.items()}
        return dict.fromkeys(fields) | allowed

    def _store(self, store: Store) -> Store:
        key = f"{store.name}.stored_mwh"
        if (logged_mwh := self._log.columns.get(key)) is None or np.isnan(logged_mwh).all():
            self._assumed[_ABSENT, "the scenario's initial content is kept"].append(key)
            return store
        if np.isnan(logged_mwh[-1]):
            self._assumed["no value at the start", "carried on from the last one with the logged output"].append(key)
        stored_mwh = float(units.contents(store, self._log, 0.0)[-1])
        if isinstance(store, HeatTank) and store.is_stratified:
            return self._layered(store, stored_mwh, self._latest(f"{store.name}.top_c"))
        return self._filled(store, stored_mwh)

    def _store_before(self, unit: Unit) -> Unit:
        if not isinstance(unit, Store):
            return unit
        key, columns, edges_s = f"{unit.name}.stored_mwh", self._log.columns, self._log.edges_s
        if key not in columns:
            self._assumed[_ABSENT, "the scenario's initial content is kept"].append(key)
            return unit
        first = int(np.isnan(columns[key]).argmin())
        stored_mwh, outputs_mw = columns[key][first], np.nan_to_num(columns.get(unit.output_key, 0 * columns[key]))
        for row in range(first, -1, -1):
            stored_mwh = units.content_after(unit, stored_mwh, outputs_mw[row], edges_s[row] - edges_s[row + 1])
        if isinstance(unit, HeatTank) and unit.is_stratified and abs(stored_mwh - unit.start_mwh) > 1e-6:
            top_c = columns.get(f"{unit.name}.top_c")
            return self._layered(unit, float(stored_mwh), None if top_c is None else float(units.held(top_c)[0]))
        return self._filled(unit, float(stored_mwh))

    def _filled(self, store: T, stored_mwh: float) -> T:
        allowed_mwh = min(max(stored_mwh, 0.0), store.capacity_mwh)
        key = f"{store.name}.stored_mwh"
        return changed(store, initial_mwh=self._within(key, stored_mwh, allowed_mwh, store.capacity_mwh))

    def _layered(self, tank: HeatTank, stored_mwh: float, top_c: float | None) -> HeatTank:
        """Hot water as warm as the top, on water as warm as its site's return."""
        tank = self._filled(tank, stored_mwh)
        assert tank.hot_c is not None
        assert tank.cold_c is not None
        mean_c = tank.cold_c + tank.start_mwh / tank.mwh_per_k
        top_c = min(max(top_c or tank.initial_c or tank.hot_c, mean_c, tank.cold_c + 1e-3), tank.hot_c)
        bottom_c, returns_c = tank.cold_c, self._log.columns.get(f"{tank.site}.return_c", np.empty(0))
        if len(returns_c := returns_c[~np.isnan(returns_c)]):
            bottom_c = self._bottoms_c[tank.name] = min(float(np.median(returns_c)), mean_c)
        action = f"taken as water at {top_c:.1f} °C on water at {bottom_c:.1f} °C"
        self._assumed["its layers are not in the log", action].append(tank.name)
        return changed(tank, initial_c=top_c)
