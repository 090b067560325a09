"""What a log shows to have been traded already."""

import numpy as np

from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine
from cogenloop.scenarios.checks.markets import beyond_limits
from cogenloop.verbs.logged.reading import between
from cogenloop.verbs.logged.state import changed
from cogenloop.verbs.measurements.defects import bridged
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes


def with_open_positions(scenario: Scenario, log: AlignedLog, notes: Notes) -> Scenario:
    """For a start from a log: the position from the start to the first day that is bid, if the log has all of it."""
    for tie in (tie for tie in scenario.markets if f"{tie.name}.position_mw" in log.columns):
        assert tie.day_ahead is not None
        key, traded_s = f"{tie.name}.position_mw", scenario.calendar(tie).traded_s
        reaches = log.edges_s[0] <= 0 and traded_s <= log.edges_s[-1]
        ahead = between(log, 0.0, traded_s) if reaches else None
        if ahead is None or np.isnan(ahead.columns.get(key, np.nan)).any():
            found = f"the log does not have all of it up to {scenario.time.label(traded_s)}"
            stated = tie.day_ahead.position_mw is not None
            notes.add("assumed", [key], found, "the scenario's is kept" if stated else "that time is bid at the start")
            continue
        position = Profile(ahead.edges_s, ahead.columns[key])
        if cause := beyond_limits(position, tie, scenario, traded_s):
            raise InputError(Fault(cause, log.file, key))
        scenario = _holding(scenario, tie, position)
    return scenario


def with_logged_positions(scenario: Scenario, log: AlignedLog) -> Scenario:
    """For a back-test: the controllers begin with what had been traded, and bid from the first gate closure on."""
    for tie in scenario.markets:
        logged_mw = log.columns.get(f"{tie.name}.position_mw", np.full(1, np.nan))
        if not np.isnan(logged_mw).all():
            scenario = _holding(scenario, tie, Profile(log.edges_s, bridged(log.edges_s, logged_mw)[0]))
    return scenario


def _holding(scenario: Scenario, tie: TieLine, position: Profile) -> Scenario:
    assert tie.day_ahead is not None
    holder = changed(tie, day_ahead=changed(tie.day_ahead, position_mw=position))
    return changed(scenario, units=tuple(holder if unit is tie else unit for unit in scenario.units))
