"""Numbers that stand for a missing value, as -999 does."""

import numpy as np

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.scenarios.reading.quantities import Quantity

_NINES = [10.0**digits - 1 for digits in range(3, 10)]
_MARKS = np.array([*_NINES, *(nines + tail for nines in _NINES[:3] for tail in (0.9, 0.99)), 32767, 32768, 65535])
_LARGEST_PLAIN = 1000


def impossible(values: Floats, quantity: Quantity | None) -> Bools:
    """The marks that no value of the quantity can be. In no unit is a temperature 999 or -99.9."""
    if quantity != "temperature":
        return np.zeros(len(values), dtype=bool)
    return np.isin(np.abs(values), _MARKS) | np.isin(values, (-99, -99.9, -99.99))


def suspect(values: Floats, quantity: Quantity | None) -> Bools:
    """The usual marks that lie far outside the other values. A price may well leap to 9999, and a demand to 999."""
    is_mark = np.isin(np.abs(values), _MARKS)
    others = values[~is_mark & ~np.isnan(values)]
    if not is_mark.any() or not len(others):
        return is_mark & (values < 0)
    is_low = values < 3 * min(others.min(), 0)
    is_high = (values > max(10 * np.abs(others).max(), _LARGEST_PLAIN)) & (quantity != "price")
    return np.asarray(is_mark & (is_low | is_high))
