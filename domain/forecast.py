"""Forecasts: the only way in which a controller learns about the future."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import ArrayLike

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import CogenloopError, suggest
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario

# One error series serves all profiles of a quantity, as weather does; separate ones would cancel over many loads.
_NOISY = ("p_mw", "heat_mw", "price_per_mwh", "available_mw")
_PLANNED: tuple[str, ...] = ("flow_kg_per_s", "supply_setpoint_c", "return_setpoint_c", "supply_min_c")
_PLANNED += ("availability", "min_mwh", "import_fee_per_mwh", "export_fee_per_mwh", "fixed", "p", "h")
_ERROR_STEP_S = 900


@dataclass(frozen=True)
class Forecast:
    """What is expected at `issued_s`, in seconds since the start. Keys look like `homes.heat_mw`."""

    issued_s: int
    end_s: float
    """Where the data ends; infinite when every profile is a constant."""
    _forecaster: "Forecaster" = field(repr=False)

    def mean(self, key: str, duration_s: float) -> float:
        """The expected mean of one profile from now on, over the duration."""
        return float(self.means([key], [self.issued_s, self.issued_s + duration_s])[0, 0])

    def means(self, keys: Sequence[str], edges_s: ArrayLike) -> Floats:
        """Expected means by key, and by interval between successive edges. For the past they are the truth."""
        return self._forecaster.means(self.issued_s, tuple(keys), np.asarray(edges_s, dtype=float))


class Forecaster:
    """Issues a scenario's forecasts. Each depends only on the seed and its time, not on those before it."""

    def __init__(self, scenario: Scenario) -> None:
        self._settings, self._seed = scenario.forecast, scenario.seed
        self._truth = scenario.profiles()
        self._own = _own_forecasts(scenario, self._truth)
        # A constant offer is a contract's, not the weather's.
        self._firm = {
            key for key, profile in self._truth.items() if key.endswith(".available_mw") and profile.is_constant
        }
        self._end_s = min((p.end_s for p in (*self._truth.values(), *self._own.values())), default=np.inf)
        self._stacks: dict[tuple[str, ...], tuple[ProfileStack, ProfileStack]] = {}
        self._errors: dict[str, Floats] = {}

    def issue(self, time_s: int) -> Forecast:
        return Forecast(time_s, self._end_s, self)

    def means(self, now_s: int, keys: tuple[str, ...], edges_s: Floats) -> Floats:
        truth, own = self._stacks.get(keys) or self._stack(keys)
        if (self._settings.kind == "perfect" and not self._own) or edges_s[-1] <= now_s:
            return truth.means(edges_s)
        cuts_s = np.union1d(edges_s, [max(now_s, edges_s[0])])
        first = int(cuts_s.searchsorted(now_s))
        values = truth.means(cuts_s)
        values[:, first:] = self._expected(now_s, keys, cuts_s[first:], truth, own)
        sums: Floats = np.add.reduceat(values * np.diff(cuts_s), cuts_s.searchsorted(edges_s[:-1]), axis=1)
        return sums / np.diff(edges_s)

    def _stack(self, keys: tuple[str, ...]) -> tuple[ProfileStack, ProfileStack]:
        for key in keys:
            if key not in self._truth:
                raise CogenloopError(f"there is no forecast of '{key}'{suggest(key, self._truth)}")
        truth = [self._truth[key] for key in keys]
        own = [self._own.get(key, self._truth[key]) for key in keys]
        self._stacks[keys] = ProfileStack(truth), ProfileStack(own)
        return self._stacks[keys]

    def _expected(
        self, now_s: int, keys: tuple[str, ...], edges_s: Floats, truth: ProfileStack, own: ProfileStack
    ) -> Floats:
        values = own.means(edges_s)
        quantities = np.array(["" if key in self._own or key in self._firm else _quantity(key) for key in keys])
        if self._settings.kind == "persistence":
            unknown = ~np.isin(quantities, ("", *_PLANNED))
            values[unknown] = self._persisted(now_s, edges_s, truth)[unknown]
        elif self._settings.kind == "noisy":
            for quantity in set(_NOISY).intersection(quantities):
                values[quantities == quantity] *= np.maximum(1 + self._error(quantity, now_s, edges_s), 0.0)
        return values

    def _persisted(self, now_s: int, edges_s: Floats, truth: ProfileStack) -> Floats:
        period_s = self._settings.period_s
        if period_s is None or now_s < period_s:
            return truth.at(now_s - 1).repeat(len(edges_s) - 1, axis=1)
        past_s = np.concatenate([[now_s - period_s], truth.breaks_s(now_s - period_s, now_s)])
        repeats = np.arange(1, np.ceil((edges_s[-1] - now_s) / period_s) + 1)
        future_s = np.append((past_s + period_s * repeats[:, None]).ravel(), np.inf)
        rows = np.tile(truth.at(past_s), len(repeats))
        return ProfileStack([Profile(future_s, row) for row in rows]).means(edges_s)

    def _error(self, quantity: str, now_s: int, edges_s: Floats) -> Floats:
        """The part of an AR(1) series that cannot be foreseen now: it starts small and grows with lead time."""
        memory = np.exp(-_ERROR_STEP_S / self._settings.correlation_time_s)
        now, last = now_s // _ERROR_STEP_S, int(np.ceil(edges_s[-1] / _ERROR_STEP_S))
        if len(self._errors.get(quantity, ())) <= last:
            # A longer draw begins with the shorter one, so growing the series changes no earlier forecast.
            random = np.random.default_rng([self._seed, zlib.crc32(quantity.encode())])
            series = random.standard_normal(2 * last + DAY_S // _ERROR_STEP_S) * np.sqrt(1 - memory**2)
            for step in range(1, len(series)):
                series[step] += memory * series[step - 1]
            self._errors[quantity] = series
        series = self._errors[quantity]
        unforeseen = series[now + 1 : last + 1] - series[now] * memory ** np.arange(1, last - now + 1)
        steps_s = _ERROR_STEP_S * np.arange(now, last + 1.0)
        return Profile(steps_s, unforeseen, self._settings.error).means(edges_s)


def _quantity(key: str) -> str:
    """A fuel's price is a contract's, and does not share the error of the price of electricity."""
    return "fuel" if key.startswith("fuels.") else key.rpartition(".")[2]


def _own_forecasts(scenario: Scenario, truth: dict[str, Profile]) -> dict[str, Profile]:
    scales = {f"{load.name}.p_mw": load.scale for load in scenario.power_loads}
    scales |= {f"{load.name}.heat_mw": load.scale for load in scenario.heat_loads}
    return {
        key: profile.scaled(scales.get(key, 1.0))
        for pattern, profile in scenario.forecast.profiles.items()
        for key in truth
        if key == pattern or fnmatchcase(key, pattern)
    }
