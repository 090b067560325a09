"""The cases of the suite, and their periods for training. Any change here makes a new version of it."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine
from cogenloop.scenarios import loader

SUITE = "cogenloop-2"

_COMMON = {
    "forecast": {"kind": "noisy", "error": 0.1, "correlation_time": "6h"},
    "penalties": {"imbalance_per_mwh": 500, "unserved_heat_per_mwh": 1000},
}
_TRAINING_SEED = 1000


class Case(NamedTuple):
    system: str
    start: str
    warm_up_h: int
    scored_h: int
    trip: tuple[str, int, int]
    """The unit, the hour since the start, and the hours until its repair."""
    seed: int
    training_start: str
    training_h: int


CASES = {
    "town-winter": Case("town-year", "2026-12-09 12:00", 12, 48, ("engine1", 29, 6), 1, "2026-02-02 00:00", 336),
    "town-spring": Case("town-year", "2026-04-11 12:00", 12, 48, ("heat_pump", 23, 6), 2, "2026-04-27 00:00", 336),
    "town-summer": Case("town-year", "2026-07-06 12:00", 12, 48, ("engine1", 31, 4), 3, "2026-07-20 00:00", 336),
    "cold-day": Case("cold-day", "2026-02-03 00:00", 3, 21, ("chp", 7, 3), 4, "2026-02-04 00:00", 24),
    "looped": Case("looped", "2026-03-10 00:00", 3, 21, ("heat_pump", 14, 3), 5, "2026-03-11 00:00", 24),
    "utility-winter": Case("utility-year", "2026-12-09 12:00", 12, 48, ("engine1", 29, 6), 6, "2026-02-16", 336),
    "utility-summer": Case("utility-year", "2026-07-06 12:00", 12, 48, ("engine1", 31, 4), 7, "2026-08-10", 336),
}


def scored_scenario(name: str, settings: Mapping[str, Any] | Sequence[str] = ()) -> Scenario:
    """The case with its warm-up. `settings` are overrides of the controller's keys."""
    case = CASES[name]
    scenario = _scenario(name, case.start, case.warm_up_h + case.scored_h, {"at": f"{case.trip[1]}h"}, case.seed)
    if not settings:
        return scenario
    return scenario.model_copy(update={"controller": loader.override(scenario, settings).controller})


def warm_up_s(name: str) -> int:
    return CASES[name].warm_up_h * HOUR_S


def training_cases() -> dict[str, Scenario]:
    """For each case of `score`, a scenario like it, of other days and with trips at random, to train and tune on."""
    return {
        name: _scenario(
            name, case.training_start, case.training_h, {"mean_time_between": f"{case.scored_h}h"}, _TRAINING_SEED
        )
        for name, case in CASES.items()
    }


def _scenario(name: str, start: str, hours: int, timing: dict[str, str], seed: int) -> Scenario:
    system, (unit, _, repair_h) = CASES[name].system, CASES[name].trip
    trip = {"kind": "trip", "unit": unit, "duration": f"{repair_h}h", **timing}
    keys = {"name": name, "time.start": start, "time.duration": f"{hours}h", "events": [trip], "seed": seed}
    return _settling(loader.override(_built_in(system), _COMMON | keys))


@cache
def _built_in(system: str) -> Scenario:
    """By its path, since a user's folder of that name would come first."""
    return loader.load(Path(str(files("cogenloop.scenarios.builtin") / system)))


def _settling(scenario: Scenario) -> Scenario:
    """The tie-line settles at its day-ahead price, which is known ahead. So there is nothing to speculate on."""
    (tie,) = scenario.units_of(TieLine)
    settling = tie.model_copy(update={"imbalance_price_per_mwh": tie.price_per_mwh})
    forecast = scenario.forecast.model_copy(update={"profiles": {f"{tie.name}.*price_per_mwh": tie.price_per_mwh}})
    units = tuple(settling if unit is tie else unit for unit in scenario.units)
    return scenario.model_copy(update={"units": units, "forecast": forecast})
