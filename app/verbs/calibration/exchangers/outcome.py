"""The fitted loads as the figures, tables and warnings of a calibration."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import listing
from cogenloop.verbs.calibration import scores
from cogenloop.verbs.calibration.doubts import NOTHING_HELD_OUT, is_worse
from cogenloop.verbs.calibration.exchangers.loads import FittedLoad
from cogenloop.verbs.calibration.readings import Readings
from cogenloop.verbs.measurements.notes import some


def tables(fits: Sequence[FittedLoad], stamps: pd.DatetimeIndex) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """The figures of the summary, and the loads' returns by sensor and by reading."""
    measured_c, usable, held_out, heat_mw = (
        np.column_stack([getattr(fit.meter, name) for fit in fits])
        for name in ("return_c", "usable", "held_out", "heat_mw")
    )
    before_c, after_c = np.column_stack([x.before_c for x in fits]), np.column_stack([x.after_c for x in fits])
    readings = Readings([f"{x.load.name}.return_c" for x in fits], np.arange(len(fits)), measured_c, usable, held_out)
    figures = {
        "load_return_rmse_k_before": scores.rmse_k(before_c - measured_c, readings.judged),
        "load_return_rmse_k_after": scores.rmse_k(after_c - measured_c, readings.judged),
        "load_readings": int(usable.sum()),
        "load_held_out": int(held_out.sum()),
    }
    by_reading = scores.by_reading(readings, stamps, before_c, after_c).assign(heat_mw=heat_mw.ravel())
    return figures, scores.errors_by_sensor(readings, before_c, after_c), by_reading


def exchanger_table(fits: Sequence[FittedLoad]) -> pd.DataFrame:
    """A row for each load and key, with the value that the calibrated scenario has."""
    rows = [
        (fit.load.name, key, value, fit.design.margins.get(key, np.nan), _state(fit, key))
        for fit in fits
        for key, value in fit.load.exchanger or ()
    ]
    return pd.DataFrame(rows, columns=["load", "key", "value", "margin", "state"]).set_index(["load", "key"])


def _state(fit: FittedLoad, key: str) -> str:
    if key not in fit.design.margins:
        return "chosen"
    if key in fit.design.at_bound:
        return "at a bound"
    return "unidentifiable" if key in fit.design.unidentifiable else "fitted"


def doubts(fits: Sequence[FittedLoad]) -> Iterator[str]:
    """Loads with the same doubt share a sentence."""
    alike: dict[str, list[str]] = {}
    for fit in fits:
        for text in _doubts(fit):
            alike.setdefault(text, []).append(fit.load.name)
    yield from (f"At {some(names)}, {text}" for text, names in alike.items())
    if not any(fit.meter.held_out.any() for fit in fits):
        yield NOTHING_HELD_OUT


def _doubts(fit: FittedLoad) -> Iterator[str]:
    design, meter = fit.design, fit.meter
    if vague := [key for key in design.unidentifiable if key not in design.at_bound]:
        yield (
            f"the exchanger's {listing(vague)} {'are' if len(vague) > 1 else 'is'} unidentifiable: other values "
            "give much the same returns. Do not rely on the fit beyond the heats and supplies of this log."
        )
    if design.at_bound:
        yield (
            f"the exchanger's {listing(design.at_bound)} ended at a bound of the search, "
            "and so may stand in for a cause that the model lacks."
        )
    judged = meter.held_out if meter.held_out.any() else meter.usable
    before_k, after_k = (scores.rmse_k(x - meter.return_c, judged) for x in (fit.before_c, fit.after_c))
    if is_worse(before_k, after_k):
        yield f"the exchanger makes the return worse: its error grows from {before_k:.2f} to {after_k:.2f} K."
    if fit.load.control != "throttle":
        yield "the scenario's fixed flow follows the log better than a valve, and stays. Do not rely on the exchanger."
    for key, logged in fit.passed_limits.items():
        yield (
            f"the log shows a flow of {logged:.3g} kg/s, but {key} is {getattr(fit.load, key):g}. "
            "A run keeps to that limit, and then gives other returns than the fit."
        )
