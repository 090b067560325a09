"""Least squares for one exchanger's design point, and how well the log tells each of its keys.

The design heat and supply only choose the point at which an exchanger is described, so five keys are left to fit.
Three columns seldom tell all five: a wider secondary spread, for one, looks much like a lower base. So the search is
drawn towards usual values, as strongly as the log's scatter allows. The intervals are those of the log alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import t as student

from cogenloop.domain.arrays import Floats
from cogenloop.domain.exchangers import DesignPoint
from cogenloop.verbs.calibration.exchangers.meters import Meter, peak
from cogenloop.verbs.calibration.exchangers.returns import throttled_return_c


class _Key(NamedTuple):
    low: float
    high: float
    """The bounds of its variable in the search; see `_Search.point`."""
    told_within: float
    """With a wider 95% margin, it is unidentifiable."""


KEYS = {
    "return_c": _Key(np.log(0.002), np.log(0.95), 2.0),
    "secondary_supply_c": _Key(0.02, 0.98, 5.0),
    "secondary_return_c": _Key(0.02, 0.95, 2.0),
    "base_c": _Key(0.0, 1.0, 5.0),
    "exponent": _Key(0.5, 3.0, 0.2),
}
_LOW, _HIGH, _ = np.array(list(KEYS.values())).T
_BASE_C = (0.0, 50.0)

_USUAL = np.array([np.log(3.0), 20.0, *DesignPoint._field_defaults.values()])
_USUAL_SCATTER = np.array([1.0, 10.0, 5.0, 0.15])
"""Of the `_traits` among substations."""
_STARTING_SPREADS = (0.1, 0.5)
_UNSEEN_K = 1e-3
_AT_BOUND = 1e-3
_NUDGE = 1e-4
_BLOCKS = 8
_AS_GOOD, _AS_GOOD_K = 1.05, 0.01
_LEAST_COOLING = 1 / 3
"""The scenario's design point must leave this share of the cooling at the log's peak."""


@dataclass(frozen=True)
class Design:
    point: DesignPoint
    margins: dict[str, float]
    """Half of each key's 95% interval."""
    at_bound: list[str]
    rmse_k: float
    """On the rows that it was fitted to."""

    @property
    def unidentifiable(self) -> list[str]:
        return [name for name, key in KEYS.items() if not self.margins[name] <= key.told_within]


def fit_design(meter: Meter, given: DesignPoint | None) -> Design:
    """At the scenario's design heat and supply, unless the log's peak describes the exchanger better."""
    heat_mw, supply_c = meter.heat_mw[meter.fitted], meter.supply_c[meter.fitted]
    own = _Search(meter, float(f"{peak(heat_mw):.3g}"), float(np.ceil(peak(supply_c))), None).solve()
    if given is None:
        return own
    kept = _Search(meter, given.heat_mw, given.supply_c, given).solve()
    # A design heat far beyond the exchanger's reach can fit as well, but only with a return close to the supply.
    is_strained = _cooling_k(kept) < _LEAST_COOLING * _cooling_k(own)
    return own if is_strained or kept.rmse_k > _AS_GOOD * own.rmse_k + _AS_GOOD_K else kept


def _cooling_k(design: Design) -> float:
    return design.point.supply_c - design.point.return_c


def _traits(point: DesignPoint) -> Floats:
    """What is alike among substations of any size and temperature."""
    cold_end_k = point.return_c - point.secondary_return_c
    return np.array([np.log(cold_end_k), point.secondary_spread_k, point.base_c, point.exponent])


def _derivatives(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    nudges = _NUDGE * np.eye(len(values))
    return np.column_stack([function(values + nudge) - function(values - nudge) for nudge in nudges]) / (2 * _NUDGE)


def _rows_per_error(errors_k: Floats) -> float:
    """How many rows it takes to get one independent error, from the correlation of neighbours."""
    memory = max(float(errors_k[1:] @ errors_k[:-1] / (errors_k @ errors_k + 1e-300)), 0.0)
    return min((1 + memory) / (1 - memory), len(errors_k))


class _Search:
    def __init__(self, meter: Meter, heat_mw: float, supply_c: float, given: DesignPoint | None) -> None:
        self._supply_c, self._return_c, self._heat_mw = (
            values[meter.fitted] for values in (meter.supply_c, meter.return_c, meter.heat_mw)
        )
        self._design_mw, self._design_supply_c = heat_mw, supply_c
        self._usual = _traits(given) if given else _USUAL
        self._warmest_base_c = min(_BASE_C[1], supply_c - max(0.2 * abs(supply_c), 1.0))

    def point(self, variables: Floats) -> DesignPoint:
        """Each temperature is a share of the way from a cooler one to the supply, so that any trial can exist."""
        log_cold_end, spread, warmth, base, exponent = variables.tolist()
        supply_c = self._design_supply_c
        base_c = _BASE_C[0] + base * (self._warmest_base_c - _BASE_C[0])
        back_c = base_c + warmth * (supply_c - base_c)
        return_c, forth_c = (back_c + share * (supply_c - back_c) for share in (float(np.exp(log_cold_end)), spread))
        return DesignPoint(self._design_mw, supply_c, return_c, forth_c, back_c, base_c, exponent)

    def _errors_k(self, variables: Floats) -> Floats:
        return throttled_return_c(self.point(variables), self._supply_c, self._heat_mw) - self._return_c

    def _drawn(self, start: Floats, pull_k: float) -> Floats:
        def residuals_k(variables: Floats) -> Floats:
            unusual = (_traits(self.point(variables)) - self._usual) / _USUAL_SCATTER
            return np.append(self._errors_k(variables), pull_k * unusual)

        return np.asarray(least_squares(residuals_k, start, bounds=(_LOW, _HIGH), x_scale=_HIGH - _LOW).x)

    def solve(self) -> Design:
        # A trial that is too warm returns the supply itself and shows no way down, so the search starts cool.
        starts = [np.array([np.log(0.05), spread, 0.1, 0.4, 1.3]) for spread in _STARTING_SPREADS]
        free = min((self._drawn(start, _UNSEEN_K) for start in starts), key=self._rmse_k)
        variables = self._drawn(free, self._scatter_k(self._errors_k(free)))
        bounded = np.minimum(variables - _LOW, _HIGH - variables) < _AT_BOUND * (_HIGH - _LOW)
        return Design(
            self.point(variables),
            dict(zip(KEYS, self._margins(variables).tolist(), strict=True)),
            [name for name, is_bounded in zip(KEYS, bounded, strict=True) if is_bounded],
            self._rmse_k(variables),
        )

    def _rmse_k(self, variables: Floats) -> float:
        return float(np.sqrt(np.mean(self._errors_k(variables) ** 2)))

    @staticmethod
    def _scatter_k(errors_k: Floats) -> float:
        """The scatter of independent errors that would leave the fit as uncertain as these lasting ones do."""
        variance = errors_k @ errors_k / (len(errors_k) - len(KEYS))
        return max(float(np.sqrt(variance * _rows_per_error(errors_k))), _UNSEEN_K)

    def _margins(self, variables: Floats) -> Floats:
        """Linearised at the fit: the wider of the textbook's formula and a jackknife over blocks of time."""
        errors_k, slopes = self._errors_k(variables), _derivatives(self._errors_k, variables)
        keys = _derivatives(lambda trial: np.array([getattr(self.point(trial), name) for name in KEYS]), variables)

        def inverse(rows: Floats) -> Floats:
            """A direction that the log does not see at all gets a huge margin, and not none."""
            left, sizes, right = np.linalg.svd(rows, full_matrices=False)
            return np.asarray(keys @ (right.T / sizes.clip(1e-7)) @ left.T)

        spread = self._scatter_k(errors_k) * np.linalg.norm(inverse(slopes), axis=1)
        blocks = np.array_split(np.arange(len(errors_k)), _BLOCKS)
        refits = np.array([inverse(np.delete(slopes, x, axis=0)) @ np.delete(errors_k, x) for x in blocks])
        return np.asarray(
            np.maximum(
                student.ppf(0.975, len(errors_k) - len(KEYS)) * spread,
                student.ppf(0.975, _BLOCKS - 1) * np.sqrt((_BLOCKS - 1) * refits.var(axis=0)),
            )
        )
