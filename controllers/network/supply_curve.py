"""The supply temperature that the weather and the day's demand call for."""

from collections.abc import Mapping, Sequence

import numpy as np

from cogenloop.controllers.network.limits import Limits
from cogenloop.controllers.network.model import NetworkModel
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.feeds import Feed
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.settings import CurvePoint

_MARGIN_K = 5.0
_USUAL_CURVE = (CurvePoint(outdoor_c=-12, supply_c=110), CurvePoint(outdoor_c=15, supply_c=70))
_TRIED_C = np.arange(130.0, 19.0, -5.0)
"""From the hottest that any network runs at."""
# Operators lower the supply this gently, and raise it three times as fast, since fronts strain the pipes.
_GENTLE_K_PER_H = 2.0


class SupplyCurve:
    """The supply temperature that an operator who knows the network would set.

    Without a curve of the user's, it is the usual curve, raised to what the day's peak needs at the worst-placed
    load and of the pumps, and held within the limits. A baseline that ignored those would be too easy to beat.
    """

    def __init__(self, network: NetworkModel) -> None:
        assert network.scenario.heat is not None
        self._network, self._scenario, self._heat = network, network.scenario, network.scenario.heat
        settings = self._scenario.controller
        self._follows_weather = settings.kind in ("heating-curve", "single-bus")
        self._own_curve = settings.curve if self._follows_weather else ()
        self._margin_k = (_MARGIN_K * self._follows_weather) if settings.margin_k is None else settings.margin_k

    def supply_c(
        self, forecast: Forecast, edges_s: Ints, before_c: Sequence[float], steps_s: Mapping[str, int]
    ) -> Floats:
        """By feed and interval, going on from the commands before. Each feed's changes at its own step."""
        feeds, rows = self._scenario.feeds, list[list[float]]()
        if not all(feed.supply_setpoint_c for feed in feeds):
            common_c, needed_c = self._common_c(forecast, edges_s)
        for feed, held_c in zip(feeds, before_c, strict=True):
            pinned, step_s = feed.supply_setpoint_c is not None, steps_s[feed.name]
            if pinned:
                wanted_c = forecast.means([f"{feed.name}.supply_setpoint_c"], edges_s)[0]
            else:
                wanted_c = np.clip(common_c, *self._range_of(feed, needed_c))
                wanted_c = wanted_c if self._follows_weather else np.maximum(wanted_c, feed.start_supply_c)
            reach_k = (
                np.inf if pinned or self._own_curve or not self._scenario.pipes else _GENTLE_K_PER_H * step_s / HOUR_S
            )
            rows.append([])
            for time_s, target_c in zip(edges_s.tolist(), wanted_c.tolist(), strict=False):
                if time_s % step_s == 0:
                    held_c = min(max(target_c, held_c - reach_k), held_c + 3 * reach_k)
                rows[-1].append(held_c)
        return np.array(rows)

    def _range_of(self, feed: Feed, needed_c: Floats) -> tuple[float, Floats | float]:
        """A site holds its temperature exactly, and needs no margin of its own. A source's gives way to the loads."""
        low_c, high_c = -np.inf if feed.supply_min_c is None else feed.supply_min_c, feed.supply_max_c or _TRIED_C[0]
        if self._scenario.sites or self._own_curve:
            return low_c, high_c
        margin_k = min(self._margin_k, (high_c - low_c) / 2)
        return low_c + margin_k, np.clip((needed_c + high_c) / 2, high_c - margin_k, high_c)

    def _common_c(self, forecast: Forecast, edges_s: Ints) -> tuple[Floats, Floats]:
        """By interval: the temperature for all feeds, and the least that the loads need without a margin."""
        scenario, heat = self._scenario, self._heat
        key = "heat.ambient_c" if heat.outdoor_c is None else "heat.outdoor_c"
        points = sorted((point.outdoor_c, point.supply_c) for point in self._own_curve or _USUAL_CURVE)
        on_curve_c: Floats = np.interp(forecast.means([key], edges_s)[0], *np.transpose(points))
        needed_c = np.full(len(on_curve_c), -np.inf)
        if self._own_curve and not scenario.controller.raise_for_pumps:
            return on_curve_c, needed_c
        # A constant ambient temperature is that of the ground, and says nothing of the weather.
        has_weather = self._follows_weather and (heat.outdoor_c is not None or not heat.ambient_c.is_constant)
        if not (has_weather or self._own_curve):
            unlimited = all(load.supply_min_c is None and load.return_min_c is None for load in heat.loads)
            on_curve_c[:] = max(feed.start_supply_c for feed in scenario.feeds) if unlimited else -np.inf
        # One range serves a day; a longer window gets one for each.
        days = (edges_s[:-1] - edges_s[0]) // DAY_S
        for day in np.unique(days):
            least_c, most_c = self._range_c(forecast, int(edges_s[0] + day * DAY_S))
            needed_c[days == day] = least_c - self._margin_k
            # Where the two margins overlap, both give way.
            least_c = np.clip((least_c + most_c) / 2, least_c - self._margin_k, least_c)
            on_curve_c[days == day] = np.maximum(np.minimum(on_curve_c[days == day], most_c), least_c)
        return on_curve_c, needed_c

    def _range_c(self, forecast: Forecast, start_s: int) -> tuple[float, float]:
        """The supply temperatures that keep their margin at a day's lowest demand and at its peak, in steady state."""
        network, columns = self._network, self._network.columns
        edges_s = np.linspace(start_s, min(start_s + DAY_S, max(forecast.end_s, start_s + 1)), 25)
        day, demand = network.drive(forecast, edges_s), network.loads(columns.demand_mw)
        limits = Limits(network, day.inputs)
        lower, upper = limits.bounds(day.inputs, forecast, edges_s)
        extremes = np.tile(day.inputs.mean(axis=0), (2, 1))
        extremes[:, demand] = day.inputs[:, demand].min(axis=0), day.inputs[:, demand].max(axis=0)
        inputs = extremes.repeat(len(_TRIED_C), axis=0)
        inputs[:, network.feeds(columns.supply_c)] = np.tile(_TRIED_C, 2)[:, None]
        values = network.steady_values(day.of_steps(np.zeros(len(inputs), np.int64))._replace(inputs=inputs))
        at_loads = limits.where("supply", "return", "starving") & (not self._own_curve)
        of_pumps = limits.where("head", "pump_flow") & network.throttles.any()
        lower = np.where(at_loads, lower.max(axis=0), -np.inf)
        # An exchanger's return is the one temperature that rises as the supply falls.
        falling = limits.where("return") & np.isin(
            limits.quantities - network.quantities.load_return_c, network.exchanging
        )
        too_cold = np.where(falling, -np.inf, lower), np.where(of_pumps | (falling & at_loads), upper[0], np.inf)
        too_hot = np.full_like(lower, -np.inf), np.where(at_loads & ~falling, upper[0], np.inf)
        cold_k, hot_k = (
            limits.excess_k(values, *x).reshape(2, len(_TRIED_C), -1).max(axis=(0, 2)) for x in (too_cold, too_hot)
        )
        return _last_within(_TRIED_C, cold_k + self._margin_k), _last_within(
            _TRIED_C[::-1], hot_k[::-1] + self._margin_k
        )


def _last_within(tried_c: Floats, excess_k: Floats) -> float:
    """Where the excess first rises through zero; if it never is below, where it is least."""
    if not (within := excess_k <= 0).any():
        return float(tried_c[np.argmax(excess_k <= excess_k.min() + 1e-6)])
    if not len(ends := np.flatnonzero(within[:-1] & ~within[1:])):
        return float(np.copysign(np.inf, tried_c[-1] - tried_c[0]))
    pair = slice(ends[0], ends[0] + 2)
    return float(np.interp(0.0, excess_k[pair].clip(-1e3), tried_c[pair]))
