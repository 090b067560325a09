"""What a window earns for the stored energy and the quotas that it leaves, as the outlook values them."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.quotas import left_key
from cogenloop.controllers.dispatch.window import Window, Worth
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.domain.units import Store

_NO_WORTH = Worth(np.nan, 1.0, -1.0)
"""Its prices keep both departures at zero."""


def add_worths(model: DispatchModel) -> None:
    """left = planned + above − below. Each MWh above earns a little less than each MWh below costs."""
    scenario = model.scenario
    if scenario.controller.outlook_s and model.window.rolling and not model.coarse:
        for key in (*(f"{x.name}.stored_mwh" for x in scenario.units_of(Store)), *map(left_key, scenario.quotas)):
            _add_worth(model, key)


def _add_worth(model: DispatchModel, key: str) -> None:
    (below,), (above,) = (model.decision_on(f"{key} {side}", model.whole) for side in ("below", "above"))
    names = [f"{key} {side} price" for side in ("below", "above")]
    (costs,), (earns,) = model.data(names, model.whole, lambda window: window.worths.get(key, _NO_WORTH)[1:])
    model.require(Rule.named(key, "departure", "MWh", "logic"), [*model.whole] * 2, [below >= 0, above >= 0])
    model.costs.append(costs * below - earns * above)
    model.row_makers[f"{key} worth"] = partial(_departure, model, key)


def _departure(model: DispatchModel, key: str, window: Window) -> Rows:
    left = model.decisions[key]
    columns = [left.columns[left.grid.index(window.length_s - 1)]]
    columns += [model.decisions[f"{key} {side}"].columns[0] for side in ("below", "above")]
    matrix = csr_array(([1.0, 1.0, -1.0], columns, [0, 3]), shape=(1, model.width))
    bounds = [window.worths[key].planned_mwh] * 2 if key in window.worths else [-np.inf, np.inf]
    return Rows.of(Rule.named(key, "departure", "MWh", "physics"), model.whole.edges, matrix, *bounds)
