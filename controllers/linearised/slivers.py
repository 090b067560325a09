"""Cool water that passes a load within one step of the simulation, whose mean shows only a part of it.

All tables are by row step and load.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cogenloop.controllers.linearised.preview import Preview
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.fields import HOUR_S

# After so long, walls have spread a slug over more than a step.
_SMOOTHED_S = 2 * HOUR_S
_IDLE_SHARE, _LEAST_SURGE = 0.02, 0.3


def has_slugs(preview: Preview) -> bool:
    """A site that starts pushes a slug of cold water out of its main."""
    return len(preview.network.scenario.sites) > 1 and preview.steps.resolves


def slug_k(preview: Preview, values: Floats) -> Floats:
    """How much cooler the supply may be. A brief dip is taken to be three times as deep as it looks."""
    around = np.pad(supply_c := _supply_c(preview, values), ((2, 2), (0, 0)), "reflect")
    dip_k = 2 * np.fmax(np.minimum(around[:-4], around[4:]) - supply_c, 0.0)
    if all(pipe.wall_j_per_m_k for pipe in preview.network.scenario.pipes):
        return np.asarray(dip_k * _after_start(preview, values)[:, None])
    return np.asarray(np.fmax(dip_k, _surge(preview, values)[:, None] * (around[4:] - supply_c)))


def late_front_k(preview: Preview, values: Floats) -> Floats:
    """How much cooler the return may be where a flow is cut for warmer water, since that may come a moment later."""
    supply_c, switches = _supply_c(preview, values), np.diff(preview.intervals, prepend=0) > 0
    return np.asarray(switches[:, None] * np.fmax(np.diff(supply_c, axis=0, prepend=supply_c[:1]), 0.0))


def _supply_c(preview: Preview, values: Floats) -> Floats:
    return values[:, preview.network.loads(preview.network.quantities.load_supply_c)]


def _after_start(preview: Preview, values: Floats) -> Bools:
    """By row step: whether a site has lately begun to feed."""
    feeds = preview.network.feeds(preview.network.quantities.flow_kg_per_s)
    flows = np.vstack([preview.observer.latest[feeds], values[:, feeds]])
    idle = flows < _IDLE_SHARE * flows.sum(axis=1, keepdims=True)
    starts_s = np.where((idle[:-1] & ~idle[1:]).any(axis=1), preview.edges_s[:-1], -np.inf)
    return np.asarray(preview.edges_s[:-1] < np.maximum.accumulate(starts_s) + _SMOOTHED_S)


def _surge(preview: Preview, values: Floats) -> Floats:
    """By row step: the share by which a site's flow has lately jumped because its return turned warm.

    That happens just as the last cold water leaves its main, so the tail of the slug is colder in proportion.
    """
    network, out = preview.network, preview.network.quantities
    others = [site is not network.scenario.balancing_site for site in network.scenario.sites]
    heat_mw, flows = (values[:, network.feeds(first)][:, others] for first in (out.heat_mw, out.flow_kg_per_s))
    rises = np.pad(heat_mw / np.where((flows > 1e-6) & (heat_mw > 0), flows, np.nan), ((1, 1), (0, 0)), "edge")
    surges = np.fmax(rises[:-2] / rises[2:] - 1, 0.0).max(axis=1)
    count = max(HOUR_S // preview.row_s, 1)
    lately = sliding_window_view(np.pad(surges * (surges > _LEAST_SURGE), (count, 2)), count + 3)
    return np.asarray(lately.max(axis=1))
