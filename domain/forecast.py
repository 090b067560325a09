"""Forecasts: the only way in which a controller learns about the future."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import CogenloopError, suggest
from cogenloop.domain.forecast_errors import Errors
from cogenloop.domain.market import Calendar, DayAhead
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine

# One error series serves all profiles of a quantity, as weather does; separate ones would cancel over many loads.
_NOISY = ("p_mw", "heat_mw", "price_per_mwh", "available_mw")
_OUTDOOR = ("outdoor_c", "source_c")
_PLANNED: tuple[str, ...] = ("flow_kg_per_s", "supply_setpoint_c", "return_setpoint_c", "supply_min_c")
_PLANNED += ("availability", "min_mwh", "import_fee_per_mwh", "export_fee_per_mwh", "fixed", "p", "h")
_PRICE_DAYS = 7


@dataclass(frozen=True)
class Forecast:
    """What is expected at `issued_s`, in seconds since the start. Keys look like `homes.heat_mw`."""

    issued_s: int
    end_s: float
    """Where the data ends; infinite when every profile is a constant."""
    _forecaster: "Forecaster" = field(repr=False)
    _bidding: bool = field(default=False, repr=False)

    def mean(self, key: str, duration_s: float) -> float:
        """The expected mean of one profile from now on, over the duration."""
        return float(self.means([key], [self.issued_s, self.issued_s + duration_s])[0, 0])

    def means(self, keys: Sequence[str], edges_s: ArrayLike) -> Floats:
        """Expected means by key, and by interval between successive edges. For the past they are the truth.

        A tie-line that trades a day ahead has `position_mw` too, which is NaN where nothing has been traded yet.
        """
        return self._forecaster.means(self, tuple(keys), np.asarray(edges_s, dtype=float))

    def past_prices(self, tie: str, edges_s: ArrayLike, days: int) -> Floats:
        """The tie-line's prices at these times of day, on each of the last so many days that have cleared."""
        return self._forecaster.past_prices(self, f"{tie}.price_per_mwh", np.asarray(edges_s, dtype=float), days)

    def cleared_s(self, calendar: Calendar) -> float:
        """Up to when that market's prices are known. At a gate closure, they are known only after the bid."""
        return calendar.cleared_s(self.issued_s - self._bidding)


class _Stack(NamedTuple):
    truth: ProfileStack
    own: ProfileStack
    quantities: np.ndarray
    """By key: the quantity whose error it shares; empty if it is known, or has a forecast of its own."""
    of_markets: list[tuple[int, str]]
    """The rows that need more than that."""


class Forecaster:
    """Issues a scenario's forecasts. Each depends only on the seed and its time, not on those before it."""

    def __init__(self, scenario: Scenario) -> None:
        self._settings, self._errors = scenario.forecast, Errors(scenario.forecast, scenario.seed)
        self._truth = scenario.profiles()
        self._own = _own_forecasts(scenario, self._truth)
        self._end_s = min((p.end_s for p in (*self._truth.values(), *self._own.values())), default=np.inf)
        self._stacks: dict[tuple[str, ...], _Stack] = {}
        self._calendars: dict[str, Calendar] = {}
        """By the key of a price that is set in an auction."""
        self.positions: dict[str, Profile] = {}
        """By key; the market enters what has cleared."""
        for tie in scenario.units_of(TieLine):
            if market := tie.day_ahead:
                self._hide_price(tie, calendar := scenario.calendar(tie))
                key = f"{tie.name}.position_mw"
                self._truth[key], self.positions[key] = Profile.constant(0), _traded(market, calendar)

    def _hide_price(self, tie: TieLine, calendar: Calendar) -> None:
        """With every multiple of it, such as the price that the pumps pay, since that would give it away."""
        price, own = tie.price_per_mwh, self._own.get(price_key := f"{tie.name}.price_per_mwh")
        self._calendars[price_key] = calendar
        for key, profile in self._truth.items():
            if profile.is_multiple_of(price) and not _is_imbalance_price(key):
                self._calendars[key] = calendar
                if own and price.scale:
                    self._own.setdefault(key, own.scaled(profile.scale / price.scale))

    def issue(self, time_s: int, *, bidding: bool = False) -> Forecast:
        return Forecast(time_s, self._end_s, self, bidding)

    def means(self, forecast: Forecast, keys: tuple[str, ...], edges_s: Floats) -> Floats:
        stack, now_s = self._stacks.get(keys) or self._stack(keys), forecast.issued_s
        if (self._settings.kind == "perfect" and not self._own) or edges_s[-1] <= now_s:
            values = stack.truth.means(edges_s)
        else:
            cuts_s = np.union1d(edges_s, [max(now_s, edges_s[0])])
            first, values = int(cuts_s.searchsorted(now_s)), stack.truth.means(cuts_s)
            values[:, first:] = self._expected(now_s, stack, cuts_s[first:])
            values = _joined(values, cuts_s, edges_s)
        for row, key in stack.of_markets:
            values[row] = self._of_market(forecast, key, edges_s)
        return values

    def _stack(self, keys: tuple[str, ...]) -> _Stack:
        for key in keys:
            if key not in self._truth:
                raise CogenloopError(f"there is no forecast of '{key}'{suggest(key, self._truth)}")
        truth = ProfileStack([self._truth[key] for key in keys])
        own = ProfileStack([self._own.get(key, self._truth[key]) for key in keys])
        of_markets = [
            (row, key)
            for row, key in enumerate(keys)
            if key in self._calendars or key in self.positions or (_is_imbalance_price(key) and key not in self._own)
        ]
        self._stacks[keys] = _Stack(truth, own, np.array(list(map(self._quantity, keys))), of_markets)
        return self._stacks[keys]

    def _quantity(self, key: str) -> str:
        quantity, is_constant = key.rpartition(".")[2], self._truth[key].is_constant
        # A constant offer is a contract's, not the weather's, and so is a fuel's price.
        if key in self._own or quantity in _PLANNED or (is_constant and quantity == "available_mw"):
            return ""
        if key.startswith("fuels."):
            return "fuel"
        # A controller is shown constants, so their error would give away that of every other profile.
        return f"constant {quantity}" if is_constant else quantity

    def _expected(self, now_s: int, stack: _Stack, edges_s: Floats) -> Floats:
        values = stack.own.means(edges_s)
        if self._settings.kind == "persistence":
            unknown = stack.quantities != ""
            values[unknown] = self._persisted(now_s, edges_s, stack.truth)[unknown]
        for quantity in set(stack.quantities.tolist()) if self._settings.kind == "noisy" else ():
            if quantity.removeprefix("constant ") in _NOISY:
                values[stack.quantities == quantity] *= self._errors.factors(quantity, now_s, edges_s)
            elif quantity in _OUTDOOR:
                values[stack.quantities == quantity] += self._errors.offsets_k("weather", now_s, edges_s)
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

    def _of_market(self, forecast: Forecast, key: str, edges_s: Floats) -> Floats:
        """A position, or a price that is known up to some time and from then on not, whatever the kind of forecast."""
        if key in self.positions:
            return self.positions[key].means(edges_s)
        known_s = forecast.issued_s if _is_imbalance_price(key) else forecast.cleared_s(self._calendars[key])
        cuts_s = np.union1d(edges_s, [np.clip(known_s, edges_s[0], edges_s[-1])])
        values, first = self._truth[key].means(cuts_s), int(cuts_s.searchsorted(known_s))
        if len(later_s := cuts_s[first:]) > 1:
            if _is_imbalance_price(key):
                values[first:] = forecast.means([key.replace(".imbalance_price", ".price")], later_s)[0]
            elif key in self._own:
                values[first:] = self._own[key].means(later_s)
            elif len(days := self.past_prices(forecast, key, later_s, _PRICE_DAYS)):
                values[first:] = days.mean(axis=0)
            else:  # Not one whole day is known.
                values[first:] = self._truth[key].mean(self._truth[key].edges_s[0], known_s)
        return _joined(values[None], cuts_s, edges_s).ravel()

    def past_prices(self, forecast: Forecast, key: str, edges_s: Floats, count: int) -> Floats:
        if key not in self._calendars or np.isinf(cleared_s := forecast.cleared_s(calendar := self._calendars[key])):
            return np.empty((0, len(edges_s) - 1))
        truth, days = self._truth[key], calendar.past_days(cleared_s, self._truth[key].edges_s[0], count)
        # In pieces within which no price changes, since an interval may span midnight.
        step_s = np.diff(truth.edges_s).min(initial=3600)
        cuts_s = np.union1d(edges_s, np.arange(cleared_s, edges_s[-1], step_s).clip(edges_s[0]))
        middles_s, stack = (cuts_s[:-1] + cuts_s[1:]) / 2, ProfileStack([truth])
        rows = [stack.at(calendar.on_day(middles_s, day))[0] for day in days]
        return _joined(np.reshape(rows, (len(days), len(middles_s))), cuts_s, edges_s)


def _joined(values: Floats, cuts_s: Floats, edges_s: Floats) -> Floats:
    """From means between the cuts to those between the edges, which are among them."""
    sums: Floats = np.add.reduceat(values * np.diff(cuts_s), cuts_s.searchsorted(edges_s[:-1]), axis=1)
    return sums / np.diff(edges_s)


def _is_imbalance_price(key: str) -> bool:
    return key.endswith(".imbalance_price_per_mwh")


def _traded(market: DayAhead, calendar: Calendar) -> Profile:
    """What was traded before the start, and NaN after that."""
    if (stated := market.position_mw) is None:
        return Profile(np.array([0.0, np.inf]), np.array([np.nan]))
    end_s = calendar.traded_s + -calendar.traded_s % market.product_s
    edges_s = np.array([0.0, *ProfileStack([stated]).breaks_s(0, end_s), end_s])
    return Profile(np.append(edges_s, np.inf), np.append(stated.means(edges_s), np.nan))


def _own_forecasts(scenario: Scenario, truth: dict[str, Profile]) -> dict[str, Profile]:
    scales = {f"{load.name}.p_mw": load.scale for load in scenario.power_loads}
    scales |= {f"{load.name}.heat_mw": load.scale for load in scenario.heat_loads}
    return {
        key: profile.scaled(scales.get(key, 1.0))
        for pattern, profile in scenario.forecast.profiles.items()
        for key in truth
        if key == pattern or fnmatchcase(key, pattern)
    }
