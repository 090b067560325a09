"""How far one pass may move from its point."""

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.linearised.decisions import FLOW_SHARE_PER_K, is_linear
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.domain.arrays import Floats

_TRUST_K = 4.0
# More heat needs a hotter supply and more pumping, so its cost curves about this much. A straight line would swing.
_SITE_DAMPING = 3.0
_RULE = Rule("the linearisation", "trust region", "trust region", "K", "power", lower_weight=0.1, upper_weight=0.1)


class TrustRegion:
    """In kelvin or their like, by interval and decision.

    Temperatures and flows have bounds. Heat must be able to jump with a trip, so its region may be left at a price.
    A source's is on the supply temperature that it brings about, in which small changes of heat add up. A site's
    is unlimited until an answer has gone wrong.
    """

    def __init__(self, preview: Preview, model: DispatchModel, point: Floats, values: Floats) -> None:
        network, scenario = preview.network, model.scenario
        self._preview, self._model = preview, model
        flows = preview.by_interval(values[:, network.feeds(network.quantities.flow_kg_per_s)]).clip(0)
        own_mw_per_k = (network.layout.mw_per_kg_per_s_k * flows).clip(1e-6)
        self._mw_per_k = own_mw_per_k.sum(axis=1, keepdims=True)
        kinds = np.array([decision.kind for decision in preview.decisions])
        self._heats, self._sites = np.flatnonzero(kinds == "heat"), bool(scenario.sites)
        self._feeds = np.array(
            [preview.decisions[k].inputs[0] - network.columns.heat_mw for k in self._heats], dtype=np.int64
        )
        self.per_k: Floats = np.where(kinds == "factor", FLOW_SHARE_PER_K * point, 1.0)
        self.per_k[:, self._heats] = self._mw_per_k if self._sites else own_mw_per_k[:, self._feeds]
        self._size_k = np.where(
            (kinds == "heat") & (self._sites or is_linear(scenario)), np.inf, np.full_like(self.per_k, _TRUST_K)
        )
        self._keys = [
            preview.decisions[k].key if self._sites else f"{scenario.feeds[feed].name}.supply_c"
            for k, feed in zip(self._heats, self._feeds, strict=True)
        ]
        self._tightness, self._held = 1.0, np.flatnonzero(kinds == "supply")
        held = [preview.decisions[k].inputs[0] - network.columns.supply_c for k in self._held]
        self._own = np.maximum(own_mw_per_k[:, held] / self._mw_per_k, 0.1)

    @property
    def holds_sites(self) -> bool:
        """Whether it keeps the sites' heat, and so their units' states, near those of the point."""
        return self._sites and bool(np.isfinite(self._size_k[:, self._heats]).any())

    def reach(self) -> Floats:
        reach = self._size_k * self.per_k
        reach[:, self._heats] = np.inf
        return np.asarray(reach)

    def damping(self) -> Floats:
        """In MWh for each square of a move."""
        damping = self._mw_per_k * self._preview.grid.hours[:, None] * (self._tightness / self.per_k) ** 2
        damping[:, self._heats] *= _SITE_DAMPING if self._sites else 1.0
        damping[:, self._held] *= self._own
        return np.asarray(damping)

    def rows(self, point: Floats, values: Floats) -> Rows:
        preview, size_k = self._preview, self._size_k[:, self._heats]
        if self._sites:
            centres, reach = point[:, self._heats], size_k * self.per_k[:, self._heats]
        else:
            centres, reach = preview.by_interval(values[:, preview.network.quantities.supply_c + self._feeds]), size_k
        intervals, heats = np.nonzero(np.isfinite(reach[: preview.count]))
        columns = [self._model.decisions[self._keys[heat]].columns[k] for k, heat in zip(intervals, heats, strict=True)]
        lower, upper = (centres[intervals, heats] + side * reach[intervals, heats] for side in (-1, 1))
        spans, zeros = (preview.grid.edges[intervals], preview.grid.edges[intervals + 1]), np.zeros(len(intervals))
        hours = np.ones(len(intervals)) if self._sites else self.per_k[intervals, self._heats[heats]]
        matrix = self._model.pick(np.array(columns, dtype=np.int64))
        return Rows(matrix, lower, upper, [_RULE], zeros.astype(np.int64), *spans, zeros, hours)

    def tighten(self) -> None:
        self._size_k, self._tightness = self._size_k / 1.5, self._tightness * 1.5

    def calm(self, move: Floats) -> None:
        """A site's heat has only its price to go by, so it swings from pass to pass unless each step is shorter."""
        if self._sites:
            moved_k = np.abs(move / self.per_k)[:, self._heats].max(axis=0)
            self._size_k[:, self._heats] = np.minimum(self._size_k[:, self._heats], np.maximum(moved_k / 2, 0.3))

    def shrink(self, move: Floats, until_s: float) -> None:
        """After a move that went wrong by some time: to a part of it, for all decisions up to then."""
        early = self._preview.grid.edges[:-1] < until_s
        moved_k = np.abs(move / self.per_k)[early].max(axis=0, initial=0.0)
        self._size_k[early] = 0.3 * np.minimum(self._size_k[early], np.maximum(moved_k, 0.1))
