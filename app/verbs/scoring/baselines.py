"""The two controllers that fix 0 and 100, and their stored figures."""

import hashlib
import json
from importlib.resources import files
from typing import Any

import numpy as np

from cogenloop.domain.disturbances import Trip
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.snapshot import to_snapshot
from cogenloop.jobs.controller_specs import ControllerSpec, controller_spec

FILE = files("cogenloop.verbs.scoring") / "baselines.json"
BASELINES = {"at_0": "heating-curve", "at_100": "resolved with perfect foresight"}


def baseline_specs(scenario: Scenario) -> dict[str, ControllerSpec]:
    return {
        "at_0": controller_spec(scenario, "heating-curve"),
        "at_100": controller_spec(_foreseen(scenario), "resolved"),
    }


def _foreseen(scenario: Scenario) -> Scenario:
    """The trip is known too. Else any controller whose tank happened to be full at that moment would beat foresight."""
    (trip,) = scenario.events
    assert isinstance(trip, Trip)
    assert isinstance(trip.at, int)
    assert trip.duration_s is not None
    outage = Profile(np.array([0, trip.at, trip.at + trip.duration_s, np.inf]), np.array([1.0, 0.0, 1.0]))
    units = tuple(x.model_copy(update={"availability": outage}) if x.name == trip.unit else x for x in scenario.units)
    forecast = scenario.forecast.model_copy(update={"kind": "perfect"})
    return scenario.model_copy(update={"forecast": forecast, "units": units})


def stored() -> dict[str, Any]:
    """By case: the figures `at_0` and `at_100`, and the `digest` of the case that they were computed on."""
    cases: dict[str, Any] = json.loads(FILE.read_text(encoding="utf-8"))["cases"]
    return cases


def digest(scenario: Scenario) -> str:
    """Of all but the controller's settings, which are the user's to choose."""
    content = to_snapshot(scenario)[0] | {"controller": None}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
