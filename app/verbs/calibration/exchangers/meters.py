"""A load's three columns, and the rows of them in which its exchanger was at work and settled."""

from dataclasses import dataclass

import numpy as np

from cogenloop.analysis.judging.wording import count, listing
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.calibration.readings import FEWEST_ROWS
from cogenloop.verbs.measurements import defects
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes, some

_COLUMNS = ("supply_c", "return_c", "heat_mw")
_OFF = 0.02
"""Below this share of its peak heat, a load's thermometers read standing water."""
_PEAK = 0.99
"""The quantile that counts as the peak, so that a wild reading does not."""
_LEAST_COOLING_K = 1.0
_SETTLING_S = HOUR_S
"""After a start the building's water is still cold, which the exchanger's steady equations do not know."""
SAME_FLOW = 0.05
"""A flow from a heat meter is not known better than to this share."""


@dataclass(frozen=True)
class Meter:
    """Arrays are by row of the log."""

    load: HeatLoad
    supply_c: Floats
    return_c: Floats
    heat_mw: Floats
    flow_kg_per_s: Floats
    usable: Bools
    held_out: Bools

    @property
    def fitted(self) -> Bools:
        return self.usable & ~self.held_out


def peak(values: Floats) -> float:
    return float(np.quantile(values, _PEAK)) if len(values) else 0.0


def _metered_loads(scenario: Scenario, log: AlignedLog, notes: Notes) -> list[HeatLoad]:
    """Those that have all three columns. Raises `InputError` if there is none."""
    loads = scenario.heat_loads
    lacking = {x.name: [key for q in _COLUMNS if (key := f"{x.name}.{q}") not in log.columns] for x in loads}
    if all(lacking.values()):
        cause = f"no load has all of {listing(list(_COLUMNS))}; the log lacks {some(min(lacking.values(), key=len))}"
        raise InputError(Fault(f"{cause}; name each column with --map COLUMN=KEY", log.file, "--fit exchanger"))
    found = f"the log lacks one of {listing(list(_COLUMNS))}"
    notes.add("unfitted", [name for name, keys in lacking.items() if keys], found, "no exchanger is fitted")
    return [load for load in loads if not lacking[load.name]]


def read_meters(scenario: Scenario, log: AlignedLog, holdout: float, notes: Notes) -> list[Meter]:
    """Of the loads that can be fitted. Raises `InputError` if there is none."""
    meters, faults = [], []
    left_out: dict[tuple[str, str], dict[str, Bools]] = {}
    for load in _metered_loads(scenario, log, notes):
        meter, reasons = _read(scenario, load, log, holdout, notes)
        for reason, rows in reasons.items():
            left_out.setdefault(reason, {})[f"{load.name}.return_c"] = rows
        if cause := _obstacle(meter, reasons):
            notes.add("unfitted", [load.name], cause, "no exchanger is fitted")
            faults.append(Fault(f"its exchanger cannot be fitted: {cause}", log.file, load.name))
        else:
            meters.append(meter)
    if not meters:
        raise InputError(*faults)
    for (kind, found), rows_by_key in left_out.items():
        notes.add_rows(kind, rows_by_key, found, "left out of the exchanger's fit")
    return meters


def _obstacle(meter: Meter, reasons: dict[tuple[str, str], Bools]) -> str:
    if not meter.load.scale:
        return "its scale is 0, so it has no design heat"
    if (fitted := int(meter.fitted.sum())) >= FEWEST_ROWS:
        return ""
    lost = {found: rows.sum() for (_, found), rows in reasons.items()} | {"held out": meter.held_out.sum()}
    details = "; ".join(f"{found}: {rows:,}" for found, rows in lost.items() if rows)
    cause = f"that takes {FEWEST_ROWS} rows, and the log leaves {fitted} of its {count(len(meter.usable), 'row')}"
    return f"{cause} ({details})" if details else cause


def _read(
    scenario: Scenario, load: HeatLoad, log: AlignedLog, holdout: float, notes: Notes
) -> tuple[Meter, dict[tuple[str, str], Bools]]:
    """With the rows that are left out, by the kind and words of their note."""
    assert scenario.heat is not None
    supply_c, return_c, heat_mw = columns = [log.columns[f"{load.name}.{quantity}"] for quantity in _COLUMNS]
    for error in scenario.sensors.errors:
        if error.name == f"{load.name}.supply_c":
            supply_c = (supply_c - error.offset_k) / error.gain
    cooling_k = supply_c - return_c
    flow_kg_per_s = heat_mw / (scenario.heat.water.mw_per_kg_per_s_k * cooling_k.clip(_LEAST_COOLING_K))
    usable, reasons = np.ones(len(heat_mw), bool), {}

    def leave_out(kind: str, found: str, rows: Bools) -> None:
        reasons[kind, found] = rows & usable
        usable[rows] = False

    off = heat_mw <= _OFF * peak(heat_mw[heat_mw > 0])
    leave_out("no heat", "no heat is taken", off)
    leave_out("gap", "no supply, return or heat", np.isnan(cooling_k + heat_mw))
    leave_out("no cooling", f"a return less than {_LEAST_COOLING_K:g} K below the supply", cooling_k < _LEAST_COOLING_K)
    leave_out("frozen", "the same value", np.logical_or.reduce([defects.frozen_input(x) for x in columns]))
    leave_out("spike", "a lone jump", _spikes(supply_c, return_c, heat_mw, usable))
    if load.control == "throttle" and load.flow_min_kg_per_s:
        at_least = np.abs(flow_kg_per_s / load.flow_min_kg_per_s - 1) < SAME_FLOW
        leave_out("least flow", "water passes by at its least flow", at_least)
    unsettled = _near_starts_and_stops(off, log.edges_s)
    if (1 - holdout) * (usable & ~unsettled).sum() >= FEWEST_ROWS or usable.sum() < FEWEST_ROWS:
        leave_out("unsettled", "the heating starts or stops", unsettled)
    elif (usable & unsettled).any():
        found = "too few rows are clear of a start or stop"
        notes.add("unsettled", [f"{load.name}.return_c"], found, "the exchanger is fitted to the others too")
    # A pause within a row, or a meter that stalls and catches up, gives a mean heat that the exchanger never ran at.
    leave_out("surge", "a brief dip or surge of the heat", defects.surges(np.where(off, np.nan, heat_mw)))
    held_out = _held_out(usable, log.edges_s, holdout)
    return Meter(load, supply_c, return_c, heat_mw, flow_kg_per_s, usable, held_out), reasons


def _spikes(supply_c: Floats, return_c: Floats, heat_mw: Floats, usable: Bools) -> Bools:
    """A plane through the readings stands in for the exchanger, to show which jumps the heat and supply explain."""
    causes = np.column_stack([np.ones(len(usable)), supply_c, heat_mw])
    plane_c = causes @ np.linalg.lstsq(causes[usable], return_c[usable])[0]
    return defects.spikes(np.where(usable, return_c, np.nan), plane_c)


def _held_out(usable: Bools, edges_s: Floats, share: float) -> Bools:
    """The end of the log's time, whatever rows it lacks; or the last usable rows, if one side would have too few."""
    held = usable & ((edges_s[:-1] + edges_s[1:]) / 2 > edges_s[-1] - share * np.ptp(edges_s))
    if held.any() and (usable & ~held).sum() >= FEWEST_ROWS:
        return np.asarray(held)
    return np.asarray(usable & (usable[::-1].cumsum()[::-1] <= share * usable.sum()))


def _near_starts_and_stops(off: Bools, edges_s: Floats) -> Bools:
    """The row on either side of a pause is a mean over both states. The time to settle counts from its end."""
    near = np.zeros(len(off), bool)
    for pause in defects.stretches(off):
        settled_s = edges_s[min(pause.stop + 1, len(off))] + _SETTLING_S
        near[max(pause.start - 1, 0) : edges_s.searchsorted(settled_s)] = True
    return near
