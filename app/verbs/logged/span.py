"""The scenario of a back-test, over its log's span and from its state, with the record of what was measured."""

import numpy as np

from cogenloop.analysis.judging.wording import length
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.jobs.parts import digest
from cogenloop.scenarios import loader
from cogenloop.verbs.logged.measured import measured_record
from cogenloop.verbs.logged.positions import with_logged_positions
from cogenloop.verbs.logged.reading import between, filled_rows, regridded, sentences
from cogenloop.verbs.logged.state import State, changed, started_from
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes

MEASURED = "measured"


def over_the_log(scenario: Scenario, log: AlignedLog, notes: Notes) -> ControllerSpec:
    """From `time.start` if the log reaches across it, and else from the log's first row, to the log's end."""
    # A position may reach beyond what has been run.
    metered = {key: values for key, values in log.columns.items() if not key.endswith(".position_mw")}
    if metered:
        log = between(log, -np.inf, log.edges_s[filled_rows(AlignedLog(log.file, log.edges_s, metered))[-1] + 1])
    step_s, first_s, last_s = scenario.time.electric_step_s, float(log.edges_s[0]), float(log.edges_s[-1])
    start_s = 0 if first_s <= 0 < last_s else round(first_s)
    if not (steps := int((last_s - start_s + 0.5) // step_s)):
        cause = f"from {scenario.time.label(start_s)} the log covers less than an electric step of {length(step_s)}"
        raise InputError(Fault(cause, log.file))
    scenario = _moved(scenario, start_s, steps * step_s, log.file)
    log = AlignedLog(log.file, log.edges_s - start_s, log.columns)
    during = regridded(log, step_s * np.arange(steps + 1.0))
    if first_s < 0 < last_s:
        scenario = started_from(scenario, log, notes)
    else:
        scenario = _from_first_row(scenario, between(log, 0.0, np.inf), notes, keeps_units=not start_s)
    scenario, own = with_logged_positions(scenario, during), Notes(scenario.time, during.edges_s)
    measured = measured_record(scenario, during, own)
    assert scenario.past is not None
    assumed = tuple(dict.fromkeys((*scenario.past.assumed, *sentences(own))))
    scenario = changed(scenario, past=changed(scenario.past, assumed=assumed))
    content = digest(*((key, values.tobytes()) for key, values in sorted(during.columns.items())))
    return ControllerSpec(MEASURED, scenario, content=content, record=measured)


def _moved(scenario: Scenario, start_s: int, duration_s: int, file: str) -> Scenario:
    clock = scenario.time
    changes = {"time.start": clock.stamp(start_s).isoformat()} if start_s else {}
    if duration_s != clock.duration_s:
        changes["time.duration"] = f"{duration_s}s"
    try:
        return loader.override(scenario, changes) if changes else scenario
    except InputError as error:
        span = f"{clock.label(start_s)} to {clock.label(start_s + duration_s)}"
        raise InputError(
            Fault(f"the scenario does not serve for the log's span, {span}", file), *error.faults
        ) from None


def _from_first_row(scenario: Scenario, log: AlignedLog, notes: Notes, *, keeps_units: bool) -> Scenario:
    """The scenario's initial state is that of its own start. At any other time, the log's first row stands in."""
    action = "the scenario's initial state is kept" if keeps_units else "its first row stands for the time before"
    notes.add("assumed", ["The log"], "it has no row before the start", f"{action}, but for the contents that it gives")
    if not keeps_units:
        first = between(log, 0.0, log.edges_s[1])
        columns = {key: values for key, values in first.columns.items() if not key.endswith(".stored_mwh")}
        own = Notes(scenario.time, edges_s := first.edges_s - first.edges_s[-1])
        scenario = started_from(scenario, AlignedLog(log.file, edges_s, columns), own)
        notes += [note for note in own if "initial content" not in note.action]  # The stores come next.
    return State(scenario, log, notes).of_stores()
