"""`variable-flow`: the flows of sources and of loads without a throttle are decisions too."""

import numpy as np

from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.linearised.limits import flow_limits
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.domain.arrays import Floats

_WIDEST = 1e-3, 1e3


def factor_limits(preview: Preview, last: Timetable | None) -> dict[str, Floats]:
    """For the program: each factor's range, and its value before the window. Sources' flows are limited as outcomes."""
    network, given = preview.network, dict[str, Floats]()
    flows = preview.given[np.minimum(np.arange(len(preview.grid)), preview.count - 1)]
    for key, kind, inputs, elements in preview.decisions:
        if kind == "factor":
            least, most = (np.full(len(flows), bound) for bound in _WIDEST)
            for column, element in zip(inputs, elements, strict=True):
                if column >= network.columns.flow_kg_per_s:
                    low, high = flow_limits(network.scenario, element, flows[:, column])
                    own = np.where(flows[:, column] > 0, flows[:, column], np.nan)
                    least, most = np.fmax(least, low / own), np.fmin(most, high / own)
            before = last.at(max(preview.window.origin_s - 1, last.start_s))[key] if last else 1.0
            given |= {f"{key} least": np.minimum(least, most), f"{key} most": most, f"{key} before": np.array([before])}
    return given


def middle_flows(preview: Preview, guess: Floats, limits: dict[str, Floats]) -> Floats:
    """The guess with each flow in the middle of its range, and the sources' in proportion to those middles."""
    scenario, point = preview.network.scenario, guess.copy()
    flows = preview.given[0, preview.network.loads(preview.network.columns.flow_kg_per_s)].sum() * preview.shares[0]
    factors = {
        source.name: np.mean(flow_limits(scenario, source, flow)) / max(flow, 1e-9)
        for source, flow in zip(scenario.sources, flows.tolist(), strict=False)
    }
    for (key, kind, _, elements), values in zip(preview.decisions, point.T, strict=True):
        if kind == "factor" and elements[0].name in factors:
            values[:] = np.clip(factors[elements[0].name] / factors[scenario.sources[0].name], *_WIDEST)
        elif kind == "factor":
            values[:] = (limits[f"{key} least"] + limits[f"{key} most"]) / 2
    return point
