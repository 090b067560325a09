"""The simulation as rows of the program: y = y₀ + J·(u − u₀), around a point u₀ of the decisions."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array, diags_array, eye_array

from cogenloop.controllers.dispatch import heat
from cogenloop.controllers.dispatch.feeds import draw_rule
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.linearised.bounds import Bounds, Cuts
from cogenloop.controllers.linearised.decisions import draws, holds_temperature, present_supply_c, pulsing_sites
from cogenloop.controllers.linearised.limits import spare_flow_share
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.optimisation.formulation import Symbols
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatTank

_USUAL_RISE_K = 25.0
_NEAR_FLOW, _NEAR_HEAD, _PULSE_INTERVALS = 0.8, 0.8, 5


class Probe(NamedTuple):
    """Which part of the simulation some rows are about: each is `sign` times the mean over its steps."""

    firsts: Ints
    lasts: Ints
    quantities: Ints
    sign: float

    @classmethod
    def of_nothing(cls, rows: int) -> "Probe":
        """For rows that the simulation has no part in."""
        zeros = np.zeros(rows, dtype=np.int64)
        return cls(zeros, zeros, zeros, 0.0)


def probed(probe: Probe, values: Floats, slopes: Trajectory) -> tuple[Floats, Floats]:
    """By row, and for the slopes by lane too, without the sign."""
    firsts, lasts, quantities, _ = probe
    if len(firsts) and (lasts - firsts).max() > 1:
        span, counts = (slice(lasts[-1]), quantities[0]), lasts - firsts
        return np.add.reduceat(values[span], firsts) / counts, np.add.reduceat(slopes.slopes[span], firsts) / counts[
            :, None
        ]
    return values[firsts, quantities], slopes.slopes[firsts, quantities]


class RowMaker:
    """For one window. Entries far smaller than a row's largest are left out, since the next pass makes up for them."""

    def __init__(self, preview: Preview, model: DispatchModel, negligible: float) -> None:
        self._preview, self.model, self._negligible = preview, model, negligible
        self._out = preview.network.quantities
        self.columns: Ints = np.array(
            [model.decisions[x.key].columns[: len(preview.grid)] for x in preview.decisions]
        ).T
        """Of the decisions, by interval."""
        self._inside = int(preview.edges_s.searchsorted(preview.length_s))
        flows = preview.drive.inputs[:, preview.network.loads(preview.network.columns.flow_kg_per_s)].sum(axis=1).max()
        rise_mw = _USUAL_RISE_K * preview.network.layout.mw_per_kg_per_s_k * flows
        throttled = preview.network.throttles.all()
        self._part_load = (
            (preview.demand_mw[preview.intervals] / rise_mw).clip(0.05, 1)
            if throttled
            else np.ones(len(preview.intervals))
        )
        """By row step: the share of the full flow, for which a kelvin is priced."""
        self.probes: list[Probe] = []
        """For the rows made since `around` was last called, in their order."""

    def around(self, point: Floats, values: Floats, slopes: Trajectory) -> None:
        self._point, self._values, self._slopes, self.probes = point.ravel(), values, slopes, []

    def steps_of(self, series: Symbols) -> tuple[Ints, Ints]:
        """The first and the last row step, not included, of each simulated interval."""
        edges = self._preview.edges_s.searchsorted(series.grid.edges).clip(max=self._inside)
        count = int((np.diff(edges) > 0).sum())
        return edges[:count], edges[1 : count + 1]

    def linear(self, probe: Probe, own: Ints | None, exact: int | None = None) -> tuple[csr_array, Floats]:
        """A matrix and an offset, whose sum is sign·(y − the own column). Only the first `exact` rows follow u."""
        firsts, sign, (values, slopes) = probe.firsts, probe.sign, probed(probe, self._values, self._slopes)
        self.probes.append(probe)
        decisions, size = self._slopes.decisions(firsts), np.abs(slopes)
        kept = (size > self._negligible * size.max(axis=1, keepdims=True, initial=0.0)) & (size > 1e-9)
        kept[len(kept) if exact is None else exact :] = False
        entries, decisions = np.where(kept, slopes, 0.0).astype(float), np.where(kept, decisions, 0)
        offsets, columns = values - (entries * self._point[decisions]).sum(axis=1), self.columns.ravel()[decisions]
        if own is not None:
            kept, columns = np.column_stack([kept, np.ones(len(own), dtype=bool)]), np.column_stack([columns, own])
            entries = np.column_stack([entries, -np.ones(len(own))])
        parts = sign * entries[kept], columns[kept], np.append(0, np.cumsum(kept.sum(axis=1)))
        return csr_array(parts, shape=(len(firsts), self.model.width)), sign * offsets

    def outcomes(self) -> list[Rows]:
        """The heat that feeds draw, and any supply temperature that the program has a variable for."""
        model, scenario, rows = self.model, self.model.scenario, []
        for number, feed in enumerate(scenario.feeds):
            if draws(scenario, feed):
                rows.append(
                    self._means(draw_rule(feed), model.decisions[f"{feed.name}.fed_mw"], self._out.heat_mw + number)
                )
            elif not holds_temperature(feed) and (supply := model.decisions.get(f"{feed.name}.supply_c")):
                rule = Rule.named(feed.name, "supply temperature", "K", "physics")
                rows.append(self._means(rule, supply, self._out.supply_c + number))
        return rows + self._later_balance()

    def _means(self, rule: Rule, series: Symbols, quantity: int) -> Rows:
        firsts, lasts = self.steps_of(series)
        probe = Probe(firsts, lasts, np.full(len(firsts), quantity), -1.0)
        matrix, offsets = self.linear(probe, series.columns[: len(firsts)])
        # What is running was commanded, and the plant makes up its gap.
        running = (series.grid.edges[: len(firsts)] < self._preview.window.elapsed_s) & (rule.kind != "physics")
        bounds = (np.where(running, side, -offsets) for side in (-np.inf, np.inf))
        return Rows.of(rule, series.grid.edges[: len(firsts) + 1], matrix, *bounds)

    def _later_balance(self) -> list[Rows]:
        """Beyond the simulated part, all feeds together meet the demand and the losses of that part."""
        preview, model = self._preview, self.model
        if preview.count == len(preview.grid):
            return []
        self.probes.append(Probe.of_nothing(len(preview.grid) - preview.count))
        fed_mw = self._values[: self._inside, preview.network.feeds(self._out.heat_mw)].sum(axis=1).mean()
        wanted_mw = preview.demand_mw[preview.count :] + max(fed_mw - preview.demand_mw[: preview.count].mean(), 0.0)
        spans = list(preview.grid)[preview.count :]
        first, *others = (model.means(model.decisions[f"{feed.name}.fed_mw"], spans) for feed in model.scenario.feeds)
        rule = draw_rule(model.scenario.feeds[0])
        return [Rows.of(rule, preview.grid.edges[preview.count :], sum(others, first), wanted_mw, wanted_mw)]

    def pump_flows(self) -> list[Rows]:
        """heat ≤ c·flow_max·(supply − return) at the other sites, which unlike their flow is linear in the decisions.

        A ramping supply is still at its last command when the heat changes, so there is a row for that too.
        """
        preview, model, network, rows = self._preview, self.model, self._preview.network, []
        per_kg_per_s, values, count = network.layout.mw_per_kg_per_s_k, self._slopes.values, preview.count
        for number, site in enumerate(model.scenario.sites):
            if site.flow_max_kg_per_s and site is not model.scenario.balancing_site:
                heat_mw, supply_c, flow = (values[: self._inside, first + number] for first in self._out[:3])
                return_c = supply_c - heat_mw / (per_kg_per_s * flow).clip(1e-12)
                firsts = preview.edges_s.searchsorted(preview.grid.edges[:count])
                warmest_c = np.maximum.reduceat(return_c, firsts)
                near = np.minimum.reduceat(flow, firsts) > _NEAR_FLOW * site.flow_max_kg_per_s
                spare = np.where(near, spare_flow_share(preview, known=True), spare_flow_share(preview, known=False))
                mw_per_k = per_kg_per_s * site.flow_max_kg_per_s * (1 - spare)
                fed, supply = (model.decisions[f"{site.name}.{key}"].columns[:count] for key in ("fed_mw", "supply_c"))
                rule = Rule.named(site.name, "heat that its flow can carry", "MW", "margin")
                supplies = [(model.pick(supply), np.zeros(count))]
                if site.supply_ramp_k_per_h and preview.steps.resolves:
                    before = csr_array(eye_array(count, k=-1) @ model.pick(supply))
                    supplies.append((before, present_supply_c(site, preview.window) * (np.arange(count) == 0)))
                for matrix, known_c in supplies:
                    sides = model.pick(fed) - diags_array(mw_per_k) @ matrix, -np.inf, mw_per_k * (known_c - warmest_c)
                    rows.append(Rows.of(rule, preview.grid.edges[: count + 1], *sides))
                    self.probes.append(Probe.of_nothing(count))
        return rows

    def pulses(self) -> list[Rows]:
        """Near a pump's limit, jumps of a site's heat are charged for.

        A plan would otherwise time slugs of hot and cool water to meet each peak, which no linearisation gets right.
        """
        preview, model, count, rows = self._preview, self.model, self._preview.count, []
        if count < 2 or not (sites := pulsing_sites(model.scenario)):
            return []
        heads_kpa = self._values[: self._inside, preview.network.feeds(self._out.head_kpa)].max(axis=1)
        highest = np.fmax.reduceat(heads_kpa, preview.edges_s.searchsorted(preview.grid.edges[:count]))
        coming = sliding_window_view(np.pad(highest, (0, _PULSE_INTERVALS - 1), "edge"), _PULSE_INTERVALS).max(axis=1)
        nearness = ((coming[:-1] / preview.network.hydraulics.pumps.head_max_kpa - _NEAR_HEAD) / 0.1).clip(1e-6, 1)
        for site in sites:
            fed, pulse = (model.decisions[f"{site.name}.{key}"].columns[:count] for key in ("fed_mw", "pulse_mw"))
            entries, columns = [nearness, -nearness, np.ones(count - 1)], [fed[:-1], fed[1:], pulse[1:]]
            matrix = csr_array(
                (np.ravel(entries, "F"), np.ravel(columns, "F"), 3 * np.arange(count)), (count - 1, model.width)
            )
            rows.append(
                Rows.of(
                    Rule.named(site.name, "pulse", "MW", "logic"), preview.grid.edges[1 : count + 1], matrix, 0.0, 0.0
                )
            )
            self.probes.append(Probe.of_nothing(count - 1))
        return rows

    def stock(self) -> list[Rows]:
        """By default a window ends with the heat that the pipes began it with, in them or on top of the tanks' own."""
        preview, scenario, window = self._preview, self.model.scenario, self._preview.window
        if not window.keeps_reserves or (scenario.sources and not window.rolling):
            return []
        rule, ends_s, target_mwh = heat.STOCK_RULE, [preview.length_s], preview.observer.initial_stock_mwh
        if window.rolling and scenario.controller.refill:
            due_s = (time_s - window.origin_s for time_s in heat.refill_times_s(scenario, window))
            ends_s += [
                end_s - end_s % preview.steps.network_s for end_s in due_s if window.elapsed_s < end_s < ends_s[0]
            ]
        else:
            rule, target_mwh = (
                Rule.named(rule.element, rule.lower_name, "MWh", "margin"),
                preview.network.stock_mwh(preview.state),
            )
        rows, tanks = [], [] if rule is heat.STOCK_RULE else scenario.units_of(HeatTank)
        for end_s in filter(None, set(ends_s)):
            last = preview.edges_s.searchsorted([end_s])
            matrix, offsets = self.linear(Probe(last - 1, last, np.array([self._out.stock_mwh]), 1.0), None)
            for tank in tanks:
                matrix += self.model.pick(
                    self.model.decisions[f"{tank.name}.stored_mwh"].columns_at(np.array([end_s - 1]))
                )
                offsets -= tank.start_mwh
            rows.append(Rows.of(rule, np.array([end_s - preview.row_s, end_s]), matrix, target_mwh - offsets, np.inf))
        return rows

    def limit_rows(self, bounds: Bounds, cuts: Cuts) -> Rows:
        """An instant beyond a limit fails a plan however short it is, so each row is priced like an hour."""
        (steps, limits), edges_s = cuts, self._preview.edges_s
        matrix, offsets = self.linear(Probe(steps, steps + 1, bounds.quantities[limits], 1.0), None)
        lower, upper = bounds.floors(self._values)[cuts] - offsets, bounds.upper[cuts] - offsets
        # A cut is near one of its bounds; the other would only add a slack.
        middle = bounds.lower[steps, limits] / 2 + bounds.upper[steps, limits].clip(max=1e300) / 2
        above = self._values[steps, bounds.quantities[limits]] > middle
        far = (upper - lower) / bounds.per_k[limits] > 10
        lower, upper = np.where(far & above, -np.inf, lower), np.where(far & ~above, np.inf, upper)
        used, of_row = np.unique(limits, return_inverse=True)
        rules, hours = [bounds.limits[number].rule for number in used], self._part_load[steps]
        return Rows(
            matrix,
            lower,
            upper,
            rules,
            of_row,
            edges_s[steps],
            edges_s[steps + 1],
            bounds.margins[steps, limits],
            hours,
        )

    def pump_weights(self) -> Floats:
        """By row step: what a MW of pumping costs."""
        preview = self._preview
        edges_s = np.minimum(preview.edges_s[: self._inside + 1], preview.length_s)
        prices = preview.window.forecast.means(["heat.pumps.price_per_mwh"], edges_s + preview.window.origin_s)[0]
        return np.asarray(prices * np.diff(edges_s) / HOUR_S)


def by_decision(slopes: Trajectory, weighted: Any, count: int) -> Floats:
    """The sum of derivatives by step and lane, by the decision that each lane stands for."""
    assert slopes.seeds is not None
    firsts = np.flatnonzero(np.diff(slopes.seeds.intervals[: len(weighted)], prepend=-1))
    decisions, sums = slopes.decisions(firsts), np.add.reduceat(weighted, firsts)
    return np.bincount(decisions[decisions >= 0], sums[decisions >= 0], count).astype(float)
