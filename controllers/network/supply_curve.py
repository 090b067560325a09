"""The supply temperature that the weather and the day's demand call for."""

from collections.abc import Mapping, Sequence

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.feeds import Feed
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.settings import CurvePoint

_MARGIN_K = 5.0
_USUAL_CURVE = (CurvePoint(outdoor_c=-12, supply_c=110), CurvePoint(outdoor_c=15, supply_c=70))
_HOTTEST_WATER_C = 130.0
# Operators lower the supply this gently, and raise it three times as fast, since fronts strain the pipes.
_GENTLE_K_PER_H = 2.0
_USABLE_HEAD = 0.85


class SupplyCurve:
    """The supply temperature that an operator who knows the network would set.

    Without a curve of the user's, it is the usual curve, raised to what the day's peak needs at the worst-placed
    load and of the pumps, and held within the limits. A baseline that ignored those would be too easy to beat.
    """

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        self._scenario, self._heat, settings, loads = scenario, scenario.heat, scenario.controller, scenario.heat_loads
        self._follows_weather = settings.kind in ("heating-curve", "single-bus")
        self._own_curve = settings.curve if self._follows_weather else ()
        self._margin_k = (_MARGIN_K * self._follows_weather) if settings.margin_k is None else settings.margin_k
        self._hydraulics, self.flow_keys = Hydraulics(scenario), [f"{load.name}.flow_kg_per_s" for load in loads]
        self._throttles = np.array([[load.control == "throttle"] for load in loads])
        by_load = [(x.return_setpoint_c, x.flow_min_kg_per_s or 0.0, x.flow_max_kg_per_s or np.nan) for x in loads]
        self._set_c, self._least, self._most = np.array(by_load).T[..., None]
        self._limits = np.array(
            [
                (
                    *self._within(x.supply_min_c, x.supply_max_c),
                    *self._within(x.return_min_c or x.return_floor_c, x.return_max_c),
                )
                for x in loads
            ]
        ).T
        self._kept: dict[bytes, Floats] = {}

    def supply_c(
        self, forecast: Forecast, edges_s: Ints, before_c: Sequence[float], steps_s: Mapping[str, int]
    ) -> Floats:
        """By feed and interval, going on from the commands before. Each feed's changes at its own step."""
        (common_c, needed_c), rows = self._common_c(forecast, edges_s, max(before_c)), list[list[float]]()
        for feed, held_c in zip(self._scenario.feeds, before_c, strict=True):
            pinned, step_s = feed.supply_setpoint_c is not None, steps_s[feed.name]
            wanted_c = np.clip(common_c, *self._range_of(feed, needed_c))
            if pinned:
                wanted_c = forecast.means([f"{feed.name}.supply_setpoint_c"], edges_s)[0]
            elif not self._follows_weather:
                wanted_c = np.maximum(wanted_c, feed.start_supply_c)
            reach_k = (
                np.inf if pinned or self._own_curve or not self._scenario.pipes else _GENTLE_K_PER_H * step_s / HOUR_S
            )
            rows.append([])
            for time_s, target_c in zip(edges_s.tolist(), wanted_c.tolist(), strict=False):
                if time_s % step_s == 0:
                    held_c = min(max(target_c, held_c - reach_k), held_c + 3 * reach_k)
                rows[-1].append(held_c)
        return np.array(rows)

    def flows(self, demand_mw: Floats, given: Floats, supply_c: Floats | float) -> Floats:
        """By load and interval, if the supply reached every load."""
        wanted = demand_mw / (self._heat.water.mw_per_kg_per_s_k * np.maximum(supply_c - self._set_c, 1e-9))
        return np.where(self._throttles, np.minimum(np.maximum(wanted, self._least), self._open(given)), given)

    def _open(self, given: Floats) -> Floats:
        return np.where(self._throttles & ~np.isnan(self._most), self._most, given)

    def _range_of(self, feed: Feed, needed_c: Floats) -> tuple[float, Floats | float]:
        """A site holds its temperature exactly, and needs no margin of its own. A source's gives way to the loads."""
        limit_c = feed.supply_max_c or _HOTTEST_WATER_C
        if self._scenario.sites:
            return feed.supply_min_c or -np.inf, limit_c
        low_c, high_c = self._within(feed.supply_min_c, limit_c)
        return low_c, np.clip((needed_c + limit_c) / 2, high_c, limit_c)

    def _within(self, low_c: float | None, high_c: float | None) -> tuple[float, float]:
        margin_k = 0.0 if self._own_curve else self._margin_k
        if low_c is not None and high_c is not None:
            margin_k = min(margin_k, (high_c - low_c) / 2)
        return -np.inf if low_c is None else low_c + margin_k, (high_c or _HOTTEST_WATER_C) - margin_k

    def _common_c(self, forecast: Forecast, edges_s: Ints, present_c: float) -> tuple[Floats, Floats]:
        """By interval: the temperature for all feeds, and the least that the loads need without a margin."""
        scenario, heat = self._scenario, self._heat
        key = "heat.ambient_c" if heat.outdoor_c is None else "heat.outdoor_c"
        points = sorted((point.outdoor_c, point.supply_c) for point in self._own_curve or _USUAL_CURVE)
        on_curve_c: Floats = np.interp(forecast.means([key], edges_s)[0], *np.transpose(points))
        needed_c = np.full(len(on_curve_c), -np.inf)
        if self._own_curve:
            return on_curve_c, needed_c
        # A constant ambient temperature is that of the ground, and says nothing of the weather.
        if not (self._follows_weather and (heat.outdoor_c is not None or not heat.ambient_c.is_constant)):
            unlimited = all(load.supply_min_c is None and load.return_min_c is None for load in heat.loads)
            on_curve_c[:] = max(feed.start_supply_c for feed in scenario.feeds) if unlimited else -np.inf
        # One range serves a day; a longer window gets one for each.
        days = (edges_s[:-1] - edges_s[0]) // DAY_S
        for day in np.unique(days):
            least_c, most_c = self._range_c(forecast, int(edges_s[0] + day * DAY_S), present_c)
            needed_c[days == day] = least_c - self._margin_k
            # Where the two margins overlap, both give way.
            least_c = np.clip((least_c + most_c) / 2, least_c - self._margin_k, least_c)
            on_curve_c[days == day] = np.maximum(np.minimum(on_curve_c[days == day], most_c), least_c)
        return on_curve_c, needed_c

    def _range_c(self, forecast: Forecast, start_s: int, present_c: float) -> tuple[float, float]:
        """The supply temperatures that keep every load within its limits through a day, in steady state."""
        edges_s = np.linspace(start_s, min(start_s + DAY_S, max(forecast.end_s, start_s + 1)), 25)
        demand_mw = forecast.means([f"{load.name}.heat_mw" for load in self._heat.loads], edges_s)
        given = forecast.means(self.flow_keys, edges_s[[0, -1]])
        shares = forecast.means([f"{x.name}.flow_kg_per_s" for x in self._scenario.sources], edges_s[[0, -1]])[:, 0]
        if sites := self._scenario.sites:
            shares = np.array([float(site is self._scenario.balancing_site) for site in sites])
        lowest, peak = demand_mw.min(axis=1, keepdims=True), demand_mw.max(axis=1, keepdims=True)
        slow, fast = (self._kept_shares(shares, self.flows(mw, given, present_c)[:, 0]) for mw in (lowest, peak))
        served, carried = (
            (given[:, 0] > 0) & (slow > 0),
            self._heat.water.mw_per_kg_per_s_k * self._open(given).clip(1e-12),
        )
        supply_min, supply_max, return_min, return_max = self._limits
        least_drop_k = np.where(self._throttles, np.inf, lowest / carried)[:, 0]
        ambient_c = forecast.means(["heat.ambient_c"], edges_s[:2]).item()
        with np.errstate(divide="ignore", invalid="ignore"):
            least_k = np.maximum(
                (supply_min - ambient_c) / slow, (return_min + (peak / carried)[:, 0] - ambient_c) / fast
            )
            most_k = (np.minimum(supply_max, return_max + least_drop_k) - ambient_c) / fast
        least_c = ambient_c + least_k[served].max(initial=0.0)
        while least_c < _HOTTEST_WATER_C and self._lacks_head(
            shares, self.flows(peak, given, least_c - self._margin_k)[:, 0]
        ):
            least_c += 1.0
        return least_c, ambient_c + most_k[served].min(initial=np.inf)

    def _lacks_head(self, shares: Floats, load_kg_per_s: Floats) -> bool:
        hydraulics, most_kpa = self._hydraulics, self._hydraulics.pumps.head_max_kpa
        if not (most_kpa and self._throttles.any()):
            return False
        flows = hydraulics.pipe_flows(hydraulics.balanced_sources(shares, load_kg_per_s), load_kg_per_s)
        return bool(hydraulics.heads_kpa(flows)[hydraulics.source_nodes].max() > _USABLE_HEAD * most_kpa)

    def _kept_shares(self, shares: Floats, load_kg_per_s: Floats) -> Floats:
        """By load: the share of the feeds' excess over ambient that reaches it. A pipe keeps exp(−U·L / (c·flow))."""
        key = shares.tobytes() + load_kg_per_s.tobytes()
        if key not in self._kept:
            hydraulics, count = self._hydraulics, self._hydraulics.node_count
            feeds = hydraulics.balanced_sources(shares, load_kg_per_s)
            flows = hydraulics.pipe_flows(feeds, load_kg_per_s)
            ends = np.array([hydraulics.from_nodes, hydraulics.to_nodes])
            (inlets, outlets), flows = np.where(flows > 0, ends, ends[::-1]), np.abs(flows)
            lost = (
                np.array([pipe.loss_w_per_m_k * pipe.length_m for pipe in self._heat.pipes])
                / self._heat.water.heat_capacity_j_per_kg_k
            )
            fed = np.bincount(hydraulics.source_nodes, feeds, count)
            mixing = np.diag(np.maximum(fed + np.bincount(outlets, flows, count), 1e-30))
            np.subtract.at(mixing, (outlets, inlets), flows * np.exp(-lost / flows.clip(1e-30)))
            self._kept = {key: np.linalg.solve(mixing, fed)[hydraulics.load_nodes]}
        return self._kept[key]
