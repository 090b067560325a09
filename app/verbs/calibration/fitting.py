"""Least squares for the factors on the pipes and the errors of the sensors, with their intervals.

A sensor reads y + slope·(y − ambient) + offset, where y is the replay's value: a thermometer in poor contact with
the water reads part of the way to its surroundings. Slopes and offsets are linear, so they are solved for exactly at
each trial of the factors (variable projection), and SciPy searches over the factors alone.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import t as student

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.verbs.calibration.readings import FEWEST_ROWS, Readings

Simulate = Callable[[dict[str, float]], Floats]
"""From factors by name to the readings that they give, by row and sensor."""

_BOUNDS = (0.01, 1000.0)
_NUDGE = 0.02
_MOST_TRIALS = 25
_UNSEEN_K = 1e-3
"""Less is lost in the replay's own error."""
_LEAST_SPREAD_K = 2.0
"""The standard deviation of the water's temperature that tells an offset from a slope."""
_LEAST_EXCESS_K = 10.0
_BLOCKS = 8
_FEWEST_SENSORS = 4
_WIDE = 0.5
_PLAUSIBLE = 4.0
"""Age, damp insulation and fittings change a pipe's loss or wall by less than this factor, either way."""


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def is_plausible(self) -> bool:
        return 1 / _PLAUSIBLE <= self.value <= _PLAUSIBLE

    @property
    def is_vague(self) -> bool:
        """Of a factor: it is not known to within half of itself, or of the scenario's value."""
        return not self.high - self.low < 2 * _WIDE * max(1.0, (self.low + self.high) / 2) < np.inf


class SensorFit(NamedTuple):
    """By sensor; the margins are half of the 95% intervals, and NaN for what was not fitted."""

    centre_c: Floats
    """The mean of the water that it saw, at which it is off by `shift_k`."""
    shift_k: Floats
    slope: Floats
    shift_margin_k: Floats
    slope_margin: Floats

    def read(self, replayed_c: Floats) -> Floats:
        return replayed_c + self.shift_k + self.slope * (replayed_c - self.centre_c)


@dataclass(frozen=True)
class Fit:
    factors: dict[str, Estimate]
    applied: dict[str, float]
    """The factors that were not left at 1."""
    sensors: SensorFit
    readings_c: Floats
    converged: bool


def fit(simulate: Simulate, readings: Readings, factors: Sequence[str], sensors: bool, ambient_c: float) -> Fit:
    """A factor stays at 1 if the log leaves it vague and cannot tell it from 1, even with every sensor believed.

    So does one that is implausible although the sensors are fitted: it then rests on those of the return alone.
    """
    problem = _Problem(simulate, readings, sensors, ambient_c)
    # In a steady state a wall takes no heat, and a search would only fit it to the replay's own error.
    steady = len(readings.usable) < FEWEST_ROWS
    seen = [name for name in factors if not (steady and name == "wall") and problem.sees(name)]
    values, converged = problem.solve(seen)
    estimates, shift_margin_k, slope_margin = problem.intervals(values, doubting_sensors=True)
    estimates = dict.fromkeys(factors, Estimate(1.0, 0.0, np.inf)) | estimates
    trusting = problem.intervals(values, doubting_sensors=False)[0]
    told = [name for name, x in trusting.items() if not (x.is_vague and x.low <= 1 <= x.high)]
    told = [name for name in told if not sensors or estimates[name].is_plausible]
    if told != seen:
        # The intervals stay those of the joint fit: holding a factor does not make it known.
        values, converged = problem.solve(told)
        for name, value in values.items():
            _, low, high = estimates[name]
            estimates[name] = Estimate(value, min(low, value), max(high, value))
    replayed_c = problem.replayed_c(values)
    shift_k, slope, _ = problem.regress(readings.measured_c - replayed_c, replayed_c, readings.fitted)
    errors = SensorFit(problem.centre_c, shift_k, slope, shift_margin_k, slope_margin)
    return Fit(estimates, values, errors, errors.read(replayed_c), converged)


class _Problem:
    def __init__(self, simulate: Simulate, readings: Readings, sensors: bool, ambient_c: float) -> None:
        self._simulate = lru_cache(8)(lambda factors: simulate(dict(factors)))
        self._measured_c, self._fitted = readings.measured_c, readings.fitted
        plain_c = self.replayed_c({})
        self.centre_c, self._ambient_c = _mean(plain_c, self._fitted), ambient_c
        # The sensors of the return stay as they are: without one that is trusted, any loss could be explained away.
        self._free = sensors & readings.at_loads & (self._fitted.sum(axis=0) >= FEWEST_ROWS)
        # A single warming-up does not tell an offset from a slope, since a sensor's lag looks the same.
        early = self._fitted.cumsum(axis=0) <= self._fitted.sum(axis=0) / 2
        varied = np.minimum(*(_spread_k(plain_c, self._fitted & half) for half in (early, ~early))) >= _LEAST_SPREAD_K
        warm = np.abs(self.centre_c - ambient_c) >= _LEAST_EXCESS_K
        self._has_slope, self._has_offset = self._free & (warm | varied), self._free & (~warm | varied)

    def replayed_c(self, factors: dict[str, float]) -> Floats:
        return self._simulate(tuple(item for item in factors.items() if item[1] != 1))

    def _change_k(self, function: Callable[[dict[str, float]], Floats], factors: dict[str, float], name: str) -> Floats:
        """The derivative by one factor, across a step well above the replay's rounding."""
        nudge = _NUDGE * max(1.0, factors[name])
        return (function(factors | {name: factors[name] + nudge}) - function(factors)) / nudge

    def sees(self, name: str) -> bool:
        return bool(np.abs(self._change_k(self.replayed_c, {name: 1.0}, name)[self._fitted]).max() > _UNSEEN_K)

    def regress(self, errors_k: Floats, replayed_c: Floats, rows: Bools) -> tuple[Floats, Floats, Floats]:
        """Each sensor's straight line through its errors in the rows: shift, slope, and what is left in those rows."""
        excess_k = replayed_c - self._ambient_c
        apart_k = excess_k - self._has_offset * _mean(excess_k, rows)
        slope = self._has_slope * _mean(apart_k * errors_k, rows) / _mean(apart_k**2, rows).clip(1e-12)
        offset_k = self._has_offset * _mean(errors_k - slope * excess_k, rows)
        shift_k = offset_k + slope * (self.centre_c - self._ambient_c)
        return shift_k, slope, (errors_k - offset_k - slope * excess_k)[rows]

    def _residuals_k(self, factors: dict[str, float]) -> Floats:
        replayed_c = self.replayed_c(factors)
        return self.regress(self._measured_c - replayed_c, replayed_c, self._fitted)[2]

    def solve(self, names: list[str]) -> tuple[dict[str, float], bool]:
        if not names:
            return {}, True

        def named(values: Floats) -> dict[str, float]:
            return dict(zip(names, values.tolist(), strict=True))

        solution = least_squares(
            lambda values: self._residuals_k(named(values)),
            np.ones(len(names)),
            lambda values: np.column_stack([self._change_k(self._residuals_k, named(values), name) for name in names]),
            bounds=_BOUNDS,
            method="dogbox",
            xtol=1e-4,
            ftol=1e-6,
            max_nfev=_MOST_TRIALS,
        )
        return named(solution.x), bool(solution.success)

    def intervals(
        self, factors: dict[str, float], *, doubting_sensors: bool
    ) -> tuple[dict[str, Estimate], Floats, Floats]:
        """The factors' 95% intervals, and the margins of shifts and slopes, from the problem linearised at the fit.

        Errors last over many rows, so the textbook formula for independent ones is far too narrow. A jackknife leaves
        out blocks of time instead; and unless the sensors are fitted, groups of sensors too, since a sensor may be off
        throughout. The widest of the three counts.
        """
        replayed_c, count = self.replayed_c(factors), len(factors)
        errors_k = self._measured_c - replayed_c
        changes_k = [self._change_k(self.replayed_c, factors, name) for name in factors]

        def projected(rows: Bools) -> tuple[Floats, Floats]:
            design = [self.regress(change_k, replayed_c, rows)[2] for change_k in changes_k]
            return np.reshape(design, (count, rows.sum())).T, self.regress(errors_k, replayed_c, rows)[2]

        def refit(rows: Bools) -> Floats:
            steps = np.linalg.lstsq(*projected(rows))[0]
            left_k = errors_k - sum(step * change_k for step, change_k in zip(steps, changes_k, strict=True))
            return np.concatenate([steps, *self.regress(left_k, replayed_c, rows)[:2]])

        design, residuals_k = projected(self._fitted)
        freedom = len(residuals_k) - count - self._has_offset.sum() - self._has_slope.sum()
        widest = np.zeros(count + 2 * len(self._free))
        if freedom < 1:
            widest[:] = np.inf
        elif count:
            inverse = np.linalg.inv(design.T @ design + 1e-12 * np.eye(count))
            scatter_k = max(np.sqrt(residuals_k @ residuals_k / freedom), _UNSEEN_K)
            widest[:count] = _quantile(freedom) * scatter_k * np.sqrt(np.diag(inverse))
        for parts in self._partitions(doubting_sensors and not self._free.any()):
            refits = np.array([refit(self._fitted & ~part) for part in parts])
            widest = np.maximum(widest, _quantile(len(parts) - 1) * np.sqrt((len(parts) - 1) * refits.var(axis=0)))
        shifts_k, slopes = np.split(widest[count:], 2)
        estimates = {
            name: Estimate(value, max(0.0, value - margin), value + margin)
            for (name, value), margin in zip(factors.items(), widest[:count].tolist(), strict=True)
        }
        return estimates, np.where(self._free, shifts_k, np.nan), np.where(self._has_slope, slopes, np.nan)

    def _partitions(self, of_sensors: bool) -> Iterator[list[Bools]]:
        rows, sensors = (np.flatnonzero(self._fitted.any(axis=axis)) for axis in (1, 0))
        by_row, by_sensor = np.arange(len(self._fitted))[:, None], np.arange(len(self._free))
        if len(rows) >= _BLOCKS:
            yield [np.isin(by_row, block) for block in np.array_split(rows, _BLOCKS)]
        if of_sensors and len(sensors) >= _FEWEST_SENSORS:
            groups = min(len(sensors), 2 * _BLOCKS)
            yield [np.isin(by_sensor, group) for group in np.array_split(sensors, groups)]


def _mean(values: Floats, rows: Bools) -> Floats:
    """By sensor, over its rows; 0 where it has none."""
    return np.asarray(np.where(rows, values, 0.0).sum(axis=0) / rows.sum(axis=0).clip(1))


def _spread_k(values_c: Floats, rows: Bools) -> Floats:
    return np.sqrt(_mean((values_c - _mean(values_c, rows)) ** 2, rows))


def _quantile(freedom: int) -> float:
    return float(student.ppf(0.975, freedom))
