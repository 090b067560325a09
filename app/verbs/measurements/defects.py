"""What is wrong with a column of a log: gaps, impossible values, spikes and frozen sensors. Arrays are by row."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cogenloop.domain.arrays import Bools, Floats

_WATER_C, _AMBIENT_C = (0.0, 250.0), (-70.0, 70.0)
_ZERO_DRIFT = 0.05
"""A meter at rest may read this share of its largest value below zero."""
_SENSOR_ROWS, _INPUT_ROWS = 6, 10
"""The shortest freezes that are looked for. An input has no simulated value to bear a suspicion out."""
_SPIKE_K = 10.0
_SURGE_ROWS, _SURGE_STEPS, _SURGE_SHARE = 5, 3.0, 0.1
"""A surge departs from the median of so many rows, by so many of the column's usual steps and by this share."""
_CHANCE = 1e-6
_SEEN_K, _SURELY_SEEN_K = 0.05, 0.5
"""Changes of the water that a flickering sensor, and that any sensor, would show."""


def stretches(flags: Bools) -> Iterator[slice]:
    """Each run of rows that are flagged."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return map(slice, edges[::2].tolist(), edges[1::2].tolist())


def impossible(key: str, values: Floats) -> Bools:
    """Such as the −999 or 0 °C that a logger writes when it has no signal."""
    if key.endswith("_c"):
        low, high = _AMBIENT_C if key.endswith("ambient_c") else _WATER_C
        return (values <= low) | (values >= high)
    return np.isinf(values) | (values < -_ZERO_DRIFT * float(values[np.isfinite(values)].max(initial=0.0)))


def spikes(measured_c: Floats, simulated_c: Floats) -> Bools:
    """A lone reading far to one side of both its neighbours, where the simulated water makes no such jump."""

    def stands_out(values: Floats) -> Bools:
        rises_k = np.diff(values, prepend=np.nan, append=np.nan)
        up_k, down_k = rises_k[:-1], -rises_k[1:]
        return np.asarray((np.minimum(up_k, down_k) > _SPIKE_K) | (np.maximum(up_k, down_k) < -_SPIKE_K))

    return stands_out(measured_c) & stands_out(measured_c - simulated_c)


def surges(values: Floats) -> Bools:
    """A row or two far from those around them, by Hampel's filter. A change that lasts is none."""
    steps = np.abs(np.diff(values))
    if np.isnan(steps).all():
        return np.zeros(len(values), bool)
    around = pd.Series(values).rolling(_SURGE_ROWS, min_periods=1, center=True).median().to_numpy()
    return np.asarray(np.abs(values - around) > np.maximum(_SURGE_STEPS * np.nanmedian(steps), _SURGE_SHARE * around))


def frozen_input(values: Floats) -> Bools:
    """A value that repeats for improbably long.

    The column's least and most are exempt, since they may be limits. So is a value that is left by no more than a
    usual step, as a steady signal leaves the last digit of its meter.
    """
    frozen, steps = np.zeros(len(values), bool), np.abs(np.diff(values, append=np.nan))
    for rows, improbable in _repeats(values, _INPUT_ROWS):
        if improbable and np.nanmin(values) < values[rows.start] < np.nanmax(values):
            frozen[rows] = not steps[rows.stop - 1] <= 1.5 * np.quantile(steps[steps > 0], 0.25)
    return frozen


def frozen_sensor(measured_c: Floats, simulated_c: Floats) -> Bools:
    """A reading that repeats while the simulated water changes by more than the sensor could have missed."""
    frozen, levels_c = np.zeros(len(measured_c), bool), np.unique(measured_c[~np.isnan(measured_c)])
    resolution_k = float(np.diff(levels_c).min(initial=1.0))
    for rows, improbable in _repeats(measured_c, _SENSOR_ROWS):
        # Without its tails, since a front that the model brings a little early is no sign of a frozen sensor.
        change_k = np.ptp(np.quantile(simulated_c[rows], [0.2, 0.8]))
        frozen[rows] = change_k > max(_SEEN_K if improbable else _SURELY_SEEN_K, 1.5 * resolution_k)
    return frozen


def _repeats(values: Floats, fewest_rows: int) -> Iterator[tuple[slice, bool]]:
    """Long runs of one value, and whether the rest of the column repeats too seldom for that to be chance."""
    steps = np.diff(values)
    repeats, pairs = np.count_nonzero(steps == 0), np.count_nonzero(~np.isnan(steps))
    for run in stretches(steps == 0):
        if (length := run.stop - run.start) >= fewest_rows - 1:
            share = (repeats - length + 1) / (pairs - length + 2)
            yield slice(run.start, run.stop + 1), bool(pairs * share**length < _CHANCE)


def bridged(edges_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The column with straight lines across its gaps, and by how much each row of those may be off.

    That is the root mean square of the column's changes over a time as long as the gap.
    """
    middles_s, known = (edges_s[:-1] + edges_s[1:]) / 2, ~np.isnan(values)
    times_s, given = middles_s[known], values[known]
    doubt, by_lag = np.zeros(len(values)), dict[float, float]()
    for rows in stretches(~known):
        lag_s = min(edges_s[rows.stop] - edges_s[rows.start], np.ptp(times_s) / 2)
        if lag_s not in by_lag:
            by_lag[lag_s] = float(np.sqrt(np.mean((np.interp(times_s + lag_s, times_s, given) - given) ** 2)))
        doubt[rows] = by_lag[lag_s]
    return np.interp(middles_s, times_s, given), doubt
