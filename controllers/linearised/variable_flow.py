"""`variable-flow`: the flows of sources and of loads without a throttle are decisions too."""

import numpy as np

from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.linearised.limits import flow_limits
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.domain.arrays import Floats

_WIDEST = 0.02, 50.0


def factor_limits(preview: Preview, last: Timetable | None) -> dict[str, Floats]:
    """For the program: each factor's range, and its value before the window. Sources' flows are limited as outcomes."""
    network, given = preview.network, {}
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
