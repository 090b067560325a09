"""The simulation as rows of the program: y = y₀ + J·(u − u₀), around a point u₀ of the decisions."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch import heat
from cogenloop.controllers.dispatch.feeds import draw_rule
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.linearised.decisions import draws
from cogenloop.controllers.linearised.horizon import HorizonSimulation
from cogenloop.controllers.linearised.margins import Margins, swing_share
from cogenloop.controllers.linearised.tuning import TUNING
from cogenloop.controllers.network.limits import FLOW_SHARE_PER_K, holds_temperature
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.optimisation.formulation import Symbols
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.units import HeatSource, HeatTank

_SWINGS = "heat that the network draws at its peak", "heat that the network takes at its lowest"


class Probe(NamedTuple):
    """What some rows take of the simulation: each a factor times a quantity's mean from a first step up to a last."""

    firsts: Ints
    lasts: Ints
    quantities: Ints
    factors: Floats


class Linearised(NamedTuple):
    rows: Rows
    probe: Probe | None = None


class NetworkRows:
    """Around one point. Without slopes, the rows hold for that point alone."""

    def __init__(
        self, margins: Margins, horizon: HorizonSimulation, model: DispatchModel, point: Floats, values: Floats,
        slopes: Trajectory | None, per_k: Floats,
    ) -> None:  # fmt: skip
        self._per_k = per_k.ravel()
        self._margins, self._horizon, self._model, self._out = margins, horizon, model, horizon.network.quantities
        self._point, self._values, self._slopes = point.ravel(), values, slopes
        self._columns, self._weights = decision_columns(horizon, model).ravel(), margins.weights
        # Where nothing is linearised and nothing comes later, a margin is kept exactly.
        in_a_plan = 0.0 if horizon.linear else TUNING.plan_stiffness
        self._spring = TUNING.margin_stiffness if horizon.window.rolling else in_a_plan

    def _linear(self, probe: Probe, *others: tuple[Ints, float | Floats]) -> tuple[csr_array, Floats]:
        """A matrix and an offset, whose sum is the probed values plus other columns, each times its factor."""
        firsts, counts, rows = probe.firsts, probe.lasts - probe.firsts, len(probe.firsts)

        def probed(table: Any) -> Any:
            if counts.max(initial=1) == 1:
                return (table[firsts, probe.quantities].T * probe.factors).T
            return (np.add.reduceat(table[: probe.lasts[-1], probe.quantities[0]], firsts).T * probe.factors / counts).T

        offsets, entries, columns = probed(self._values), np.empty((rows, 0)), np.empty((rows, 0), np.int64)
        if self._slopes:
            entries, decisions = probed(self._slopes.slopes), self._slopes.decisions(firsts).clip(0)
            sizes = np.abs(entries) * self._per_k[decisions]
            least = TUNING.least_slope if self._horizon.window.rolling else 1e-6
            entries[sizes <= np.maximum(least * sizes.max(axis=1, keepdims=True), 1e-9)] = 0.0
            offsets, columns = offsets - (entries * self._point[decisions]).sum(axis=1), self._columns[decisions]
        entries = np.column_stack([entries, *(np.full(rows, factor) for _, factor in others)])
        columns, kept = np.column_stack([columns, *(own for own, _ in others)]), entries != 0
        parts = entries[kept], columns[kept], np.append(0, np.cumsum(kept.sum(axis=1)))
        return csr_array(parts, shape=(rows, self._model.width)), offsets

    def _steps_of(self, series: Symbols) -> tuple[Ints, Ints]:
        """The first and the last row step, not included, of each of its intervals that is simulated."""
        edges = self._horizon.edges_s.searchsorted(series.grid.edges).clip(max=self._horizon.inside)
        count = int((np.diff(edges) > 0).sum())
        return edges[:count], edges[1 : count + 1]

    def outcomes(self) -> dict[str, Linearised]:
        """The heat that feeds draw, and any supply temperature that the program has a variable for."""
        model, rows = self._model, {}
        for number, feed in enumerate(model.scenario.feeds):
            if draws(model.scenario, feed):
                key, rule, first = f"{feed.name}.fed_mw", draw_rule(feed), self._out.heat_mw
            elif not holds_temperature(feed) and (key := f"{feed.name}.supply_c") in model.decisions:
                rule, first = Rule.named(feed.name, "supply temperature", "K", "physics"), self._out.supply_c
            else:
                continue
            firsts, lasts = self._steps_of(series := model.decisions[key])
            probe = Probe(firsts, lasts, np.full(len(firsts), first + number), -np.ones(len(firsts)))
            matrix, offsets = self._linear(probe, (series.columns[: len(firsts)], 1.0))
            # What is running was commanded, and the plant makes up its gap.
            running = (series.grid.edges[: len(firsts)] < self._horizon.window.elapsed_s) & (rule.kind != "physics")
            bounds = (np.where(running, side, -offsets) for side in (-np.inf, np.inf))
            rows[key] = Linearised(Rows.of(rule, series.grid.edges[: len(firsts) + 1], matrix, *bounds), probe)
        return rows

    def later_balance(self) -> dict[str, Linearised]:
        """Beyond the simulated part, all feeds together meet the demand and the losses of that part."""
        horizon, model, count = self._horizon, self._model, self._horizon.count
        if count == len(horizon.grid):
            return {}
        fed_mw = self._values[: horizon.inside, horizon.network.feeds(self._out.heat_mw)].sum(axis=1).mean()
        wanted_mw = horizon.demand_mw[count:] + max(fed_mw - horizon.demand_mw[:count].mean(), 0.0)
        spans, feeds = list(horizon.grid)[count:], model.scenario.feeds
        first, *others = (model.means(model.decisions[f"{feed.name}.fed_mw"], spans) for feed in feeds)
        rows = Rows.of(draw_rule(feeds[0]), horizon.grid.edges[count:], sum(others, first), wanted_mw, wanted_mw)
        return {"later balance": Linearised(rows)}

    def swings(self, earlier: dict[str, Ints]) -> dict[str, Linearised]:
        """least ≤ heat drawn ≤ most, at each interval's extremes, and in the near hours at the `earlier` ones too."""
        horizon, decisions, rows = self._horizon, self._model.decisions, {}
        for number, feed in enumerate(horizon.scenario.feeds):
            if f"{feed.name}.least_mw" not in decisions:
                continue
            fed, heat_mw = decisions[f"{feed.name}.fed_mw"], self._values[:, self._out.heat_mw + number]
            firsts, lasts = self._steps_of(fed)
            # A front may come a step earlier or later than simulated, but a command comes on time.
            is_inner = horizon.edges_s % horizon.steps.network_s > 0
            starts, ends = firsts - is_inner[firsts], lasts + is_inner[lasts]
            within = starts[:, None] + np.arange((ends - starts).max())
            counts = (within < ends[:, None]) & (fed.grid.edges[: len(firsts), None] >= horizon.window.elapsed_s)
            within = within.clip(max=ends[:, None].clip(max=len(heat_mw)) - 1)
            means_mw = np.add.reduceat(heat_mw[: lasts[-1]], firsts) / (lasts - firsts)
            # The power of a back-pressure unit follows its heat, so that it could keep no margin.
            rigid = isinstance(feed, HeatSource) and feed.region.is_line and "p_mw" in feed.quantities
            own_mw = (horizon.demand_mw * horizon.shares[:, number])[horizon.intervals] * (not rigid)
            if not (self._spring or rigid):
                # At given flows, an error in the return moves the heat by the whole flow, however low the demand.
                mw_per_k = horizon.network.layout.mw_per_kg_per_s_k * self._values[:, self._out.flow_kg_per_s + number]
                own_mw = np.maximum(own_mw, mw_per_k / FLOW_SHARE_PER_K)
            rule = draw_rule(feed, *_SWINGS)
            for key, side in ((f"{feed.name}.least_mw", 1.0), (f"{feed.name}.most_mw", -1.0)):
                chosen = np.isin(within, earlier.get(key, [])) & self._margins.near[within]
                chosen[np.arange(len(within)), (side * heat_mw[within]).argmin(axis=1)] = True
                intervals, steps = np.nonzero(chosen & counts)[0], within[chosen & counts]
                # Far ahead, an extreme is taken to move with its interval's mean, which keeps its row short.
                near = self._margins.near[steps]
                probe = Probe(
                    steps, steps + 1, np.full(len(steps), self._out.heat_mw + number), np.where(near, -1.0, 0.0)
                )
                own, mean = (
                    (decisions[key].columns[intervals], 1.0),
                    (fed.columns[intervals], np.where(near, 0.0, -1.0)),
                )
                matrix, offsets = self._linear(probe, own, mean)
                margins_mw = swing_share(horizon, horizon.edges_s[steps + 1]) * own_mw[steps]
                bound = ~near * (heat_mw[steps] - means_mw[intervals]) - offsets - side * margins_mw
                bound -= side * self._mistimed_mw(number, steps, side)
                starts_s, ends_s = fed.grid.edges[intervals], fed.grid.edges[intervals + 1]
                weights, unbounded = np.where(near, 1.0, TUNING.far_weight), np.full(len(steps), -side * np.inf)
                zones_mw = (margins_mw - bool(self._spring) * FLOW_SHARE_PER_K * TUNING.firm_k * own_mw[steps]).clip(0)
                lower, upper = (unbounded, bound) if side > 0 else (bound, unbounded)
                limit = Rows(matrix, lower, upper, [rule], 0 * steps, starts_s, ends_s, zones_mw, weights, self._spring)
                rows[key] = Linearised(limit, probe)
        return rows

    def _mistimed_mw(self, feed: int, steps: Ints, side: float) -> Floats:
        """A plan would time a command to meet a front in the return. This is how far the heat swings if they miss."""
        horizon, out = self._horizon, self._out
        return_c, at_command = self._values[:, out.return_c + feed], horizon.edges_s % horizon.steps.network_s == 0
        others = np.minimum([steps - at_command[steps], steps + at_command[steps + 1]], len(return_c) - 1)
        return_c = np.append(return_c, horizon.network.return_c(horizon.state)[feed])  # That of step −1.
        mw_per_k = horizon.network.layout.mw_per_kg_per_s_k * self._values[steps, out.flow_kg_per_s + feed]
        return np.asarray(mw_per_k * (side * (return_c[others] - return_c[steps])).max(axis=0).clip(0))

    def stock(self) -> dict[str, Linearised]:
        """By default a window ends with the heat that the pipes began it with, in them or on top of the tanks' own."""
        horizon, scenario, window, rows = self._horizon, self._model.scenario, self._horizon.window, {}
        if not window.keeps_reserves or (scenario.sources and not window.rolling):
            return {}
        rule, ends_s, target_mwh, tanks = heat.STOCK_RULE, [horizon.length_s], horizon.observer.initial_stock_mwh, []
        if window.rolling and scenario.controller.refill:
            due_s = (time_s - window.origin_s for time_s in heat.refill_times_s(scenario, window))
            ends_s += [x - x % horizon.steps.network_s for x in due_s if window.elapsed_s < x < ends_s[0]]
        else:
            rule, tanks = Rule.named(rule.element, rule.lower_name, "MWh", "margin"), scenario.units_of(HeatTank)
            tanks = [tank for tank in tanks if f"{tank.name}.stored_mwh" not in window.worths]
            target_mwh = horizon.network.stock_mwh(horizon.state)
        zone_mwh = np.array([TUNING.stock_zone * abs(target_mwh) * (not horizon.linear)])
        for end_s in filter(None, set(ends_s)):
            last, edges_s = horizon.edges_s.searchsorted([end_s]), np.array([[end_s - horizon.row_s], [end_s]])
            probe = Probe(last - 1, last, np.array([self._out.stock_mwh]), np.ones(1))
            contents = (self._model.decisions[f"{tank.name}.stored_mwh"].columns_at(edges_s[1] - 1) for tank in tanks)
            matrix, offsets = self._linear(probe, *((columns, 1.0) for columns in contents))
            due_mwh = sum(tank.due_mwh((window.origin_s + end_s) / scenario.time.duration_s) for tank in tanks)
            bounds = target_mwh + due_mwh - offsets, np.array([np.inf])
            own = Rows(matrix, *bounds, [rule], 0 * last, edges_s[0], edges_s[1], zone_mwh, np.ones(1), 1.0)
            rows[f"stock at {end_s}"] = Linearised(own, probe)
        return rows

    def limits(self, rules: list[Rule], chosen: Bools) -> Linearised:
        """At the chosen instants, in kelvin."""
        margins, edges_s = self._margins, self._horizon.edges_s
        numbers, steps = np.nonzero(chosen.T)
        quantities, per_k = margins.limits.quantities[numbers], margins.limits.per_k[numbers]
        flowing = ~np.isnan(self._values[steps, quantities])
        numbers, steps, quantities, per_k = numbers[flowing], steps[flowing], quantities[flowing], per_k[flowing]
        probe, margins_k = Probe(steps, steps + 1, quantities, 1 / per_k), margins.margins_k[steps, numbers]
        matrix, offsets = self._linear(probe)
        lower = margins.lower[steps, numbers] / per_k + margins_k
        upper = margins.upper[steps, numbers] / per_k - margins_k
        zones_k = (margins_k - TUNING.firm_k).clip(TUNING.least_zone_k) if self._spring else margins_k
        used, of_row = np.unique(numbers, return_inverse=True)
        bounds, spans = (lower - offsets, upper - offsets), (edges_s[steps], edges_s[steps + 1])
        own, weights = [rules[number] for number in used], self._weights[steps, numbers]
        # With a weak spring, far hours would lie at the edge of the firm part, and every step would cross it.
        springs = self._spring / margins.urgency[steps, numbers]
        return Linearised(Rows(matrix, *bounds, own, of_row, *spans, zones_k, weights, springs), probe)


def decision_columns(horizon: HorizonSimulation, model: DispatchModel) -> Ints:
    """By interval and decision."""
    return np.array([model.decisions[x.key].columns[: len(horizon.grid)] for x in horizon.decisions]).T


def by_decision(slopes: Trajectory, weights: Floats, count: int) -> Floats:
    """The derivative, by each of so many decisions, of the values summed with weights by step and quantity."""
    assert slopes.seeds is not None
    used = np.flatnonzero(weights.any(axis=0))
    weighted = np.einsum("sq,sql->sl", weights[:, used].astype(np.float32), slopes.slopes[:, used])
    firsts = np.flatnonzero(np.diff(slopes.seeds.intervals, prepend=-1))
    decisions, sums = slopes.decisions(firsts), np.add.reduceat(weighted, firsts)
    return np.bincount(decisions[decisions >= 0], sums[decisions >= 0], count).astype(float)
