"""Between the seconds of a run and the time stamps of its results."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cogenloop.domain.arrays import Floats
from cogenloop.domain.clock import Clock


def to_stamps(clock: Clock, times_s: ArrayLike) -> pd.DatetimeIndex:
    """Stamps to the millisecond, of one type under every release of pandas."""
    elapsed = np.round(np.asarray(times_s, dtype=float) * 1e3).astype(np.int64).astype("timedelta64[ms]")
    return pd.DatetimeIndex(clock.origin + pd.to_timedelta(elapsed), name="time").as_unit("ns")


def to_seconds(clock: Clock, stamps: pd.Index | pd.Series) -> Floats:
    return np.asarray((pd.DatetimeIndex(stamps) - clock.origin).total_seconds(), dtype=float)
