"""How far the heat that a feed draws swings within an interval, which its units must be able to follow."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.feeds import draw_rule
from cogenloop.controllers.dispatch.window import unattended_s
from cogenloop.controllers.linearised.bounds import forecast_error
from cogenloop.controllers.linearised.limits import SHARE_PER_MARGIN_K
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.linearised.rows import Probe, RowMaker
from cogenloop.controllers.optimisation.formulation import Symbols
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.feeds import Site
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatSource

_NOTICEABLE_MW = 2e-3
_LONGEST_DRIFT_S = 6 * HOUR_S


class _Swing(NamedTuple):
    rule: Rule
    quantity: int
    ends: tuple[Symbols, Symbols]
    """The least and the most heat that the feed can give in each of its intervals."""
    fed: Symbols
    firsts: Ints
    lasts: Ints
    margins_mw: Floats
    """By row step."""
    blurs: bool
    """Whether a front may come a step early or late, which matters where nothing buffers the heat."""


class Swings:
    """least ≤ heat ≤ most, at the instants where the heat was found to be lowest and highest."""

    def __init__(self, preview: Preview, maker: RowMaker, values: Floats) -> None:
        self._preview, self._maker, decisions, self._swings = preview, maker, maker.model.decisions, []
        for number, feed in enumerate(preview.network.scenario.feeds):
            if f"{feed.name}.least_mw" in decisions:
                least, most, fed = (decisions[f"{feed.name}.{name}_mw"] for name in ("least", "most", "fed"))
                rule = draw_rule(
                    feed, "heat that the network draws at its peak", "heat that the network takes at its lowest"
                )
                quantity, margins_mw = preview.network.quantities.heat_mw + number, self._margins_mw(feed, number)
                blurs = isinstance(feed, HeatSource) and bool(margins_mw.any())
                self._swings.append(_Swing(rule, quantity, (least, most), fed, *maker.steps_of(fed), margins_mw, blurs))
        self._steps = [self._extremes(swing, values) for swing in self._swings]

    def _share(self, lead_s: Floats | Ints) -> Floats:
        scenario = self._preview.network.scenario
        error = forecast_error(scenario, np.minimum(lead_s, unattended_s(scenario)))
        return np.asarray(SHARE_PER_MARGIN_K * self._preview.steps.margin_k + error)

    def _margins_mw(self, feed: HeatSource | Site, number: int) -> Floats:
        """The power of a back-pressure unit follows its heat, so that it could keep no margin."""
        preview = self._preview
        if isinstance(feed, HeatSource) and feed.region.is_line and "p_mw" in feed.quantities:
            return np.zeros(len(preview.intervals))
        own_mw = (preview.demand_mw[: preview.count] * preview.shares[:, number])[preview.intervals]
        return np.asarray(self._share(preview.edges_s[1:]) * own_mw)

    def tank_reserve(self) -> dict[str, Floats]:
        """By interval: what an error of the draw would put into the balancing tanks before the next plan."""
        preview, scenario = self._preview, self._preview.network.scenario
        if not (self._swings and scenario.balancing_site):
            return {}
        lead_s = np.minimum(preview.grid.edges[1:], min(unattended_s(scenario), _LONGEST_DRIFT_S))
        return {
            f"{scenario.balancing_site.name}.reserve_mwh": self._share(lead_s) * preview.demand_mw * lead_s / HOUR_S
        }

    def _heat_mw(self, swing: _Swing, values: Floats, side: float) -> Floats:
        """By row step: the lowest heat that it may see if `side` is 1, and the highest if it is -1."""
        heat_mw, network = values[:, swing.quantity], self._preview.network
        if not swing.blurs:
            return heat_mw
        # The return may be that of the step before or after, also where the supply changes between them.
        out = network.quantities
        columns = swing.quantity - out.heat_mw + np.array([out.heat_mw, out.supply_c, out.flow_kg_per_s])
        drawn_mw, supply_c, flows = np.vstack([self._preview.observer.latest[columns], values[:, columns]]).T
        mw_per_k = network.layout.mw_per_kg_per_s_k * flows
        return_c = supply_c - drawn_mw / np.where(mw_per_k > 0, mw_per_k, np.nan)
        changes_k = side * np.diff(return_c, append=np.nan)
        return np.asarray(heat_mw - side * mw_per_k[1:] * np.fmax(np.fmax(-changes_k[:-1], changes_k[1:]), 0.0))

    def _extremes(self, swing: _Swing, values: Floats) -> list[Ints]:
        firsts, lasts = swing.firsts[:, None], swing.lasts[:, None]
        steps = np.minimum(firsts + np.arange((lasts - firsts).max()), lasts - 1)
        lowest = ((side * self._heat_mw(swing, values, side))[steps].argmin(axis=1) for side in (1, -1))
        return [steps[np.arange(len(steps)), places] for places in lowest]

    def rows(self, values: Floats) -> list[Rows]:
        """Beyond the near future, an extreme is taken to move with its interval's mean, which keeps its row short."""
        preview, rows = self._preview, []
        for swing, both in zip(self._swings, self._steps, strict=True):
            edges_s, heat_mw = swing.fed.grid.edges, values[: swing.lasts[-1], swing.quantity]
            means_mw = np.add.reduceat(heat_mw, swing.firsts) / (swing.lasts - swing.firsts)
            for steps, end, side in zip(both, swing.ends, (1.0, -1.0), strict=True):
                intervals = swing.firsts.searchsorted(steps, side="right") - 1
                coming = edges_s[intervals] >= preview.window.elapsed_s
                steps, intervals = steps[coming], intervals[coming]
                later, probe = (
                    preview.edges_s[steps] >= preview.near_s,
                    Probe(steps, steps + 1, np.full(len(steps), swing.quantity), -1.0),
                )
                matrix, offsets = self._maker.linear(probe, end.columns[intervals], int((~later).sum()))
                parts = np.ones(later.sum()), swing.fed.columns[intervals[later]], np.append(0, np.cumsum(later))
                margins_mw, free = swing.margins_mw[steps], np.full(len(steps), -side * np.inf)
                blur_mw = self._heat_mw(swing, values, side)[steps] - heat_mw[steps]
                bound = -offsets - later * means_mw[intervals] - side * margins_mw + blur_mw
                lower, upper = (free, bound) if side > 0 else (bound, free)
                spans = edges_s[intervals], edges_s[intervals + 1]
                matrix -= csr_array(parts, matrix.shape)
                rows.append(
                    Rows(matrix, lower, upper, [swing.rule], 0 * steps, *spans, margins_mw, np.ones(len(steps)))
                )
        return rows

    def breach_k(self, values: Floats, x: Floats) -> Floats:
        """By row step: how far the heat leaves its range, at a margin's share of the demand for each kelvin."""
        preview, breach_mw = self._preview, np.zeros(len(values))
        for swing in self._swings:
            intervals = np.repeat(np.arange(len(swing.firsts)), swing.lasts - swing.firsts)
            heat_mw, (least_mw, most_mw) = (
                values[: len(intervals), swing.quantity],
                (x[end.columns[intervals]] for end in swing.ends),
            )
            coming = (preview.window.elapsed_s <= (starts_s := swing.fed.grid.edges[intervals])) & (
                starts_s < preview.near_s
            )
            np.maximum(
                breach_mw[: len(intervals)],
                coming * np.maximum(least_mw - heat_mw, heat_mw - most_mw),
                out=breach_mw[: len(intervals)],
            )
        return breach_mw / (SHARE_PER_MARGIN_K * preview.demand_mw[preview.intervals].clip(1e-9))

    def agree(self, values: Floats, x: Floats) -> bool:
        """Whether what is executed next stays within its range. Where it does not, the instant becomes a row."""
        preview, agree = self._preview, True
        for swing, both in zip(self._swings, self._steps, strict=True):
            starts_s = swing.fed.grid.edges[: len(swing.firsts)]
            near = (preview.window.elapsed_s <= starts_s) & (starts_s < preview.near_s)
            # At given flows, a front that starts now is best seen to before it leaves.
            soon = near & (preview.linear | (starts_s < preview.executed_s))
            for place, (steps, end, side) in enumerate(
                zip(self._extremes(swing, values), swing.ends, (1, -1), strict=True)
            ):
                gaps_mw = side * (x[end.columns[: len(steps)]] - self._heat_mw(swing, values, side)[steps])
                wrong = gaps_mw > _NOTICEABLE_MW - 0.6 * swing.margins_mw[steps]
                agree &= not len(np.setdiff1d(steps[soon & wrong], both[place] if preview.linear else []))
                both[place] = np.union1d(both[place], steps[near & wrong])
        return agree
