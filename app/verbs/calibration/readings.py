"""Which of a log's temperatures can fairly be set against the replay, and which of those are held out."""

from dataclasses import dataclass

import numpy as np

from cogenloop.analysis.judging.wording import count, length
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.measurements import defects
from cogenloop.verbs.measurements.inputs import Inputs
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes
from cogenloop.verbs.measurements.replay import Replay, Replayed, arriving_keys

FEWEST_ROWS = 10
"""A shorter log counts as a steady state."""

_STANDING = 0.01
"""Below this share of its largest flow, a sensor reads its own cooling pocket and not the network."""
_START_DOUBT_K = 10.0
_SWAYED_K = 0.1
_MOST_RUN_IN = 1 / 3


@dataclass(frozen=True)
class Readings:
    """Arrays are by row of the log and by sensor."""

    keys: list[str]
    exchangers: Ints
    """The position of each sensor among the scenario's exchangers."""
    measured_c: Floats
    usable: Bools
    held_out: Bools

    @property
    def at_loads(self) -> Bools:
        return np.array([key.endswith("supply_c") for key in self.keys])

    @property
    def fitted(self) -> Bools:
        return self.usable & ~self.held_out

    @property
    def judged(self) -> Bools:
        """Those held out, or all if there are none."""
        return self.held_out if self.held_out.any() else self.usable


def sensor_keys(scenario: Scenario, log: AlignedLog) -> list[str]:
    if not (keys := [key for key in arriving_keys(scenario) if key in log.columns]):
        supply, back = f"{scenario.heat_loads[0].name}.supply_c", f"{scenario.feeds[0].name}.return_c"
        cause = f"the log has no temperature to compare, such as {supply} or {back}; name one with --map COLUMN=KEY"
        raise InputError(Fault(cause, log.file))
    return keys


def select_readings(
    scenario: Scenario, log: AlignedLog, inputs: Inputs, replay: Replay, plain: Replayed, holdout: float, notes: Notes
) -> Readings:
    """`plain` is the replay of the scenario as it stands."""
    keys, position = sensor_keys(scenario, log), {key: k for k, key in enumerate(arriving_keys(scenario))}
    exchangers = np.array([position[key] for key in keys])
    measured_c = np.column_stack([log.columns[key] for key in keys])
    simulated_c, flow_kg_per_s = (values[:, exchangers] for values in plain)
    usable = np.ones(measured_c.shape, bool)

    def leave_out(kind: str, rows: Bools, found: str) -> None:
        notes.add_rows(kind, dict(zip(keys, (rows & usable).T, strict=True)), found, "not compared")
        usable[rows] = False

    def swayed(other: Replayed) -> Bools:
        return np.asarray(np.abs(other.arriving_c[:, exchangers] - simulated_c) > _SWAYED_K)

    leave_out("gap", np.isnan(measured_c), "no value")
    leave_out("no flow", flow_kg_per_s <= _STANDING * flow_kg_per_s.max(axis=0), "standing water")
    for kind, finder, found in (
        ("frozen", defects.frozen_sensor, "the same value, while the water changes,"),
        ("spike", defects.spikes, "a lone jump"),
    ):
        leave_out(kind, np.column_stack(list(map(finder, measured_c.T, simulated_c.T))), found)
    if any(doubt.any() for doubt in inputs.doubts.values()):
        if (rows := swayed(replay({}, doubted=True)) & usable).any():
            found = f"{count(int(rows.sum()), 'reading')} of water that passed during a gap in the inputs"
            notes.add("gap", [key for key, own in zip(keys, rows.T, strict=True) if own.any()], found, "not compared")
        usable &= ~rows
    if len(usable) >= FEWEST_ROWS:
        usable &= ~_run_in(swayed(replay({}, warmer_start_k=_START_DOUBT_K)) & usable, keys, log, notes)
    if not usable.any():
        reasons = "; ".join(f"{note.columns}: {note.found}" for note in notes if note.action == "not compared")
        raise InputError(Fault(f"no reading is left to compare ({reasons})", log.file))
    return Readings(keys, exchangers, measured_c, usable, _held_out(usable, holdout))


def _run_in(swayed: Bools, keys: list[str], log: AlignedLog, notes: Notes) -> Bools:
    """The first readings still show what was in the pipes before the log began, which nobody knows."""
    most = int(_MOST_RUN_IN * len(swayed))
    ends = np.where(swayed.any(axis=0), len(swayed) - swayed[::-1].argmax(axis=0), 0)
    span = length(log.edges_s[min(ends.max(), most)] - log.edges_s[0])
    found = "the water in the pipes at the start is unknown"
    notes.add("run-in", [keys[k] for k in np.flatnonzero(ends)], found, f"up to {span} at the start not compared")
    found = "that water takes more than a third of the log to leave"
    notes.add("run-in", [keys[k] for k in np.flatnonzero(ends > most)], found, "compared all the same after that")
    return np.asarray(np.arange(len(swayed))[:, None] < np.minimum(ends, most))


def _held_out(usable: Bools, share: float) -> Bools:
    """The last rows; or in a steady state, sensors taken evenly from the list. Something is always left to fit."""
    held = np.zeros_like(usable)
    if len(usable) < FEWEST_ROWS:
        sensors = np.flatnonzero(usable.any(axis=0))
        held[:, sensors[np.diff(np.floor(share * np.arange(len(sensors) + 1) + 1e-9)) > 0]] = True
    else:
        held[len(usable) - round(share * len(usable)) :] = True
        if not (usable & held).any() or not (usable & ~held).any():
            rows = np.flatnonzero(usable.any(axis=1))
            held[:] = False
            held[rows[len(rows) - int(share * len(rows)) :]] = True
    return held & usable
