"""Reasons not to trust a fit, as sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.calibration.fitting import Estimate, Fit
from cogenloop.verbs.measurements.notes import some
from cogenloop.verbs.measurements.replay import FACTORS

_PLAUSIBLE_ERROR_K, _PLAUSIBLE_SLOPE = 5.0, 0.2
_WORSE, _WORSE_K = 1.1, 0.05
_OTHER_CAUSES = {
    "loss": "sensors that are off, wrong flows or a wrong ambient temperature",
    "wall": "slow sensors, clocks that differ, or wrong flows or diameters",
}
_TELLING = {"loss": "a log in which the flows change", "wall": "a log with sharp changes of the supply temperature"}
NOTHING_HELD_OUT = (
    "Nothing was held out, so the fit is judged on the readings that it was made from, which flatters it."
)


def is_worse(before_k: float, after_k: float) -> bool:
    return after_k > _WORSE * before_k + _WORSE_K


def doubts(scenario: Scenario, fit: Fit, figures: Mapping[str, Any], sensors: pd.DataFrame) -> Iterator[str]:
    for name, estimate in fit.factors.items():
        yield from _of_factor(scenario, name, estimate, name not in fit.applied)
    if not fit.converged:
        yield "The search for the factors stopped before it had settled."
    for key, where in (("supply_rmse_k", "loads' supply"), ("return_rmse_k", "return")):
        before_k, after_k = figures[f"{key}_before"], figures[f"{key}_after"]
        if is_worse(before_k, after_k):
            yield (
                f"The fit makes the {where} temperature worse: its error grows from {before_k:.2f} to {after_k:.2f} K. "
                "It probably blames the wrong cause."
            )
    off = (sensors["error_k"].abs() > _PLAUSIBLE_ERROR_K) | ((sensors["gain"] - 1).abs() > _PLAUSIBLE_SLOPE)
    if far := list(sensors.index[off]):
        yield (
            f"An error of more than {_PLAUSIBLE_ERROR_K:g} K or {_PLAUSIBLE_SLOPE:.0%} is implausible for a working "
            f"sensor, but was fitted for {some(far)}. Check the sensor, and where the scenario places it."
        )
    if not figures["held_out"]:
        yield NOTHING_HELD_OUT


def _of_factor(scenario: Scenario, name: str, estimate: Estimate, held: bool) -> Iterator[str]:
    value, low, high = estimate
    if not any(getattr(pipe, FACTORS[name]) for pipe in scenario.pipes):
        yield f"The {name} factor is unidentifiable, since no pipe has a {FACTORS[name]} to multiply. It stays at 1."
        return
    stays = " The factor stays at 1." if held else ""
    if not estimate.is_plausible and not (held and estimate.is_vague):
        yield (
            f"A {name} of {value:.3g} times the scenario's is implausible. "
            f"It more likely stands in for {_OTHER_CAUSES[name]}.{stays}"
        )
    if estimate.is_vague:
        span = "any value" if np.isinf(high) else f"anything from {low:.3g} to {high:.3g}"
        advice = f"Fitting it takes {_TELLING[name]}." if held else "Do not rely on it."
        yield f"The {name} factor is unidentifiable: this log allows {span}. {advice}{stays}"
