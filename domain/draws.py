"""Drawn truths: a scenario as it might turn out under its `uncertainty` and its random events."""

import zlib
from fnmatch import fnmatchcase
from itertools import accumulate
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import Section
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario


def is_uncertain(scenario: Scenario) -> bool:
    """Whether two draws can differ."""
    return any(scenario.uncertainty.values()) or any(event.mean_time_between_s for event in scenario.events)


def drawn_truth(scenario: Scenario, draw: int) -> Scenario:
    """It depends only on the scenario's seed and the draw's number, so neither on the other draws nor on who runs it.

    Profiles under one entry of `uncertainty` share an error, as under one weather; of several entries the last counts.
    """
    seed = int(np.random.SeedSequence([scenario.seed, draw]).generate_state(1)[0])
    factors = {
        pattern: _factor(scenario, deviation, np.random.default_rng([seed, zlib.crc32(pattern.encode())]))
        for pattern, deviation in reversed(scenario.uncertainty.items())
    }
    changes: dict[int, dict[str, Profile]] = {}
    for owner, part in scenario.parts():
        for name, profile in part:
            key = f"{owner}{name}"
            pattern = next((pattern for pattern in factors if key == pattern or fnmatchcase(key, pattern)), None)
            if isinstance(profile, Profile) and pattern is not None and scenario.uncertainty[pattern]:
                changes.setdefault(id(part), {})[name] = _product(profile, factors[pattern])
    truth: Scenario = _changed(scenario, changes)
    return truth.model_copy(update={"seed": seed, "uncertainty": {}})


def _factor(scenario: Scenario, deviation: float, random: np.random.Generator) -> Profile:
    """1 + deviation · z by electric step: z[0] is standard normal, and z[k] = m · z[k-1] + √(1 − m²) · noise."""
    step_s, duration_s = scenario.time.electric_step_s, scenario.time.duration_s
    edges_s = np.append(np.arange(0.0, duration_s, step_s), duration_s)
    memory = np.exp(-step_s / scenario.forecast.correlation_time_s)
    noise = random.standard_normal(len(edges_s) - 1)
    noise[1:] *= np.sqrt(1 - memory**2)
    series: Floats = np.fromiter(accumulate(noise, lambda before, new: memory * before + new), float)
    return Profile(edges_s, np.maximum(1 + deviation * series, 0.0))


def _product(profile: Profile, factor: Profile) -> Profile:
    edges_s = np.union1d(factor.edges_s, profile.edges_s[np.isfinite(profile.edges_s)])
    return Profile(edges_s, profile.means(edges_s) * factor.means(edges_s))


def _changed(value: Any, changes: dict[int, dict[str, Profile]]) -> Any:
    """A copy in which each section has the changes listed under its `id`."""
    if isinstance(value, tuple):
        return tuple(_changed(item, changes) for item in value)
    if isinstance(value, Section):
        inner = {name: _changed(item, changes) for name, item in value if name in value.model_fields_set}
        return value.model_copy(update=inner | changes.get(id(value), {}))
    return value
