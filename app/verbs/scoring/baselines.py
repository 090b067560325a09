"""The two controllers that fix 0 and 100, and their stored figures."""

import hashlib
import json
from importlib.resources import files
from typing import Any

from cogenloop.domain.scenario import Scenario
from cogenloop.domain.snapshot import to_snapshot
from cogenloop.jobs.controller_specs import ControllerSpec, controller_spec

FILE = files("cogenloop.verbs.scoring") / "baselines.json"
BASELINES = {"at_0": "heating-curve", "at_100": "resolved with perfect foresight"}


def baseline_specs(scenario: Scenario) -> dict[str, ControllerSpec]:
    """Even with perfect foresight, a trip comes unannounced."""
    foreseen = scenario.model_copy(update={"forecast": scenario.forecast.model_copy(update={"kind": "perfect"})})
    return {"at_0": controller_spec(scenario, "heating-curve"), "at_100": controller_spec(foreseen, "resolved")}


def stored() -> dict[str, Any]:
    """By case: the figures `at_0` and `at_100`, and the `digest` of the case that they were computed on."""
    cases: dict[str, Any] = json.loads(FILE.read_text(encoding="utf-8"))["cases"]
    return cases


def digest(scenario: Scenario) -> str:
    """Of all but the controller's settings, which are the user's to choose."""
    content = to_snapshot(scenario)[0] | {"controller": None}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
