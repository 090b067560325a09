"""The seeded errors of a noisy forecast.

The error for an instant is a sum of independent revisions, one for each step that is still to pass before it. As time
goes on they drop out one by one, so an earlier forecast is the latest one plus noise, and has nothing to add to it.
"""

import zlib

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.disturbances import ForecastSettings
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.profile import Profile

_STEP_S = 900


class Errors:
    def __init__(self, settings: ForecastSettings, seed: int) -> None:
        self._settings, self._seed = settings, seed
        self._memory = float(np.exp(-_STEP_S / settings.correlation_time_s))
        self._drawn: dict[str, Floats] = {}

    def factors(self, series: str, now_s: int, edges_s: Floats) -> Floats:
        """By interval: what the truth is multiplied by. It is one on average.

        With a sum in place of the exponent, the difference of two forecasts would be in proportion to the truth.
        """
        steps_s, errors, variances = self._standard(series, now_s, edges_s[-1])
        log_variance = np.log1p(self._settings.error**2)
        return Profile(steps_s, np.exp(np.sqrt(log_variance) * errors - log_variance * variances / 2)).means(edges_s)

    def offsets_k(self, series: str, now_s: int, edges_s: Floats) -> Floats:
        """By interval: what is added to a temperature."""
        steps_s, errors, _ = self._standard(series, now_s, edges_s[-1])
        return Profile(steps_s, errors, self._settings.outdoor_error_k).means(edges_s)

    def _standard(self, series: str, now_s: int, end_s: float) -> tuple[Floats, Floats, Floats]:
        """The edges of the steps from now on, their errors, and the variances of those, which approach one."""
        now, last = now_s // _STEP_S, int(np.ceil(end_s / _STEP_S))
        drifting, lasting = self._draw(series, last)
        remembered, share = self._memory ** np.arange(1, last - now + 1), self._settings.initial_share
        errors = np.sqrt(1 - share**2) * (drifting[now + 1 : last + 1] - drifting[now] * remembered)
        variances = np.asarray((1 - share**2) * (1 - remembered**2) + share**2, dtype=float)
        return _STEP_S * np.arange(now, last + 1.0), errors + share * lasting[now + 1 : last + 1], variances

    def _draw(self, series: str, last: int) -> Floats:
        """An AR(1) series, and the revisions that come only with the instant itself."""
        if series not in self._drawn or self._drawn[series].shape[1] <= last:
            # A longer draw begins with the shorter one, so growing the series changes no earlier forecast.
            random = np.random.default_rng([self._seed, zlib.crc32(series.encode())])
            drawn = self._drawn[series] = random.standard_normal((2 * last + DAY_S // _STEP_S, 2)).T.copy()
            drawn[0] *= np.sqrt(1 - self._memory**2)
            for step in range(1, drawn.shape[1]):
                drawn[0, step] += self._memory * drawn[0, step - 1]
        return self._drawn[series]
