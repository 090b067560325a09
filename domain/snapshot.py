"""A scenario as plain data with its profiles inside, so that a result needs none of the original files."""

import hashlib
import json
from typing import Any

from cogenloop.domain.arrays import Floats
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario


def to_snapshot(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Floats]]:
    """JSON data, and the arrays that its profiles name. Equal arrays are kept once."""
    arrays: dict[str, Floats] = {}

    def keep(array: Floats) -> str:
        name = hashlib.sha256(array.tobytes()).hexdigest()[:16]
        arrays[name] = array
        return name

    def refer(profile: Profile) -> dict[str, Any]:
        return {"edges_s": keep(profile.edges_s), "values": keep(profile.values), "scale": profile.scale}

    data = scenario.model_dump(mode="json", context={"profile": refer})
    # A variant inherits what it leaves out, so its defaults must not be written down.
    data["variants"] = [variant.model_dump(mode="json", exclude_unset=True) for variant in scenario.variants]
    for key in ("past", "currency"):
        if data[key] is None:
            del data[key]  # So that the fingerprints of earlier releases still match.
    return data, arrays


def from_snapshot(data: dict[str, Any], arrays: dict[str, Floats]) -> Scenario:
    def look_up(reference: dict[str, Any], _key: str) -> Profile:
        return Profile(arrays[reference["edges_s"]], arrays[reference["values"]], reference["scale"])

    return Scenario.model_validate(data, context={"profile": look_up})


def fingerprint(scenario: Scenario) -> str:
    """Equal for scenarios with the same content, wherever their files are."""
    return hashlib.sha256(json.dumps(to_snapshot(scenario)[0], sort_keys=True).encode()).hexdigest()
