"""How far the replay is from the readings, before and after a fit, as tables and figures."""

from typing import Any

import numpy as np
import pandas as pd

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.verbs.calibration.fitting import Fit
from cogenloop.verbs.calibration.readings import Readings

_OF_ERRORS = ("water_c", "error_k", "error_margin_k", "gain", "gain_margin", "offset_k")


def _mean(values: Floats, rows: Bools, axis: int | None = None) -> Any:
    """NaN where there are no rows."""
    amount = rows.sum(axis=axis)
    return np.where(rows, values, 0.0).sum(axis=axis) / np.where(amount, amount, np.nan)


def rmse_k(errors_k: Floats, rows: Bools) -> float:
    return float(np.sqrt(_mean(errors_k**2, rows)))


def overall(readings: Readings, before_c: Floats, after_c: Floats) -> dict[str, Any]:
    """The figures of the summary."""
    judged, at_loads = readings.judged, readings.at_loads
    parts = {"rmse_k": judged, "supply_rmse_k": judged & at_loads, "return_rmse_k": judged & ~at_loads}
    parts["whole_rmse_k"] = readings.usable
    figures = {
        f"{name}_{stage}": rmse_k(simulated_c - readings.measured_c, rows)
        for name, rows in parts.items()
        for stage, simulated_c in (("before", before_c), ("after", after_c))
    }
    return figures | {"readings": int(readings.usable.sum()), "held_out": int(readings.held_out.sum())}


def without_replay() -> dict[str, Any]:
    """The same figures, of no readings at all."""
    nothing, none = np.zeros((0, 1)), np.zeros((0, 1), bool)
    return overall(Readings([""], np.zeros(1, int), nothing, none, none), nothing, nothing)


def errors_by_sensor(readings: Readings, before_c: Floats, after_c: Floats) -> pd.DataFrame:
    """The columns of a sensor's own fitted error are left empty."""
    columns: dict[str, Any] = {"readings": readings.usable.sum(axis=0)}
    for stage, simulated_c in (("before", before_c), ("after", after_c)):
        errors_k = simulated_c - readings.measured_c
        columns[f"bias_k_{stage}"] = _mean(errors_k, readings.usable, 0)
        columns[f"whole_rmse_k_{stage}"] = np.sqrt(_mean(errors_k**2, readings.usable, 0))
        columns[f"rmse_k_{stage}"] = np.sqrt(_mean(errors_k**2, readings.judged, 0))
    return pd.DataFrame(columns | dict.fromkeys(_OF_ERRORS, np.nan), pd.Index(readings.keys, name="sensor"))


def by_sensor(readings: Readings, before_c: Floats, fit: Fit, gain: Floats, offset_k: Floats) -> pd.DataFrame:
    """A sensor's fitted error includes the `gain` and `offset_k` that the scenario gave it."""
    centre_c, shift_k, slope, shift_margin_k, slope_margin = fit.sensors
    water_c, fitted = (centre_c - offset_k) / gain, ~np.isnan(shift_margin_k)
    errors = {"water_c": water_c, "error_k": centre_c + shift_k - water_c, "error_margin_k": shift_margin_k}
    errors |= {"gain": gain * (1 + slope), "gain_margin": gain * slope_margin, "offset_k": fit.sensors.read(offset_k)}
    columns = {name: np.where(fitted, errors[name], np.nan) for name in _OF_ERRORS}
    return errors_by_sensor(readings, before_c, fit.readings_c).assign(**columns)


def by_reading(readings: Readings, stamps: pd.DatetimeIndex, before_c: Floats, after_c: Floats) -> pd.DataFrame:
    """A row for each time and sensor."""
    sensors = pd.Categorical.from_codes(np.tile(np.arange(len(readings.keys)), len(stamps)), readings.keys)
    values = {"measured_c": readings.measured_c, "before_c": before_c, "after_c": after_c}
    flags = {"compared": readings.usable, "held_out": readings.held_out}
    table = {"time": stamps.repeat(len(readings.keys)), "sensor": sensors}
    return pd.DataFrame(table | {name: array.ravel() for name, array in (values | flags).items()})
