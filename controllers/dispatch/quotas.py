"""Fuels of which the run may burn only so much."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.availability import shares_on
from cogenloop.controllers.dispatch.costs import fuel_factors
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.features import Fuel
from cogenloop.domain.fields import HOUR_S

# A quota gives way after the stores' end conditions, and before any heat goes unserved.
_WEIGHT = 1.5


def left_key(fuel: Fuel) -> str:
    """Of the decision that is the rest of the quota after the window."""
    return f"fuels.{fuel.name}.left_mwh"


def left_mwh(fuel: Fuel, window: Window) -> float:
    """At the window's origin, by the plant's meter."""
    return max((fuel.max_mwh or 0.0) - window.measured.get(fuel.meter_key, 0.0), 0.0)


def add_quotas(model: DispatchModel) -> None:
    """What is left after the window is what was left before it less what it burns, and at least zero."""
    for fuel in model.scenario.quotas:
        (left,) = model.decision_on(left_key(fuel), model.whole)
        rule = Rule(fuel.name, "max_mwh", "max_mwh", "MWh", "end", upper_weight=_WEIGHT)
        model.require(rule, model.whole, [-left <= 0])
        model.row_makers[left_key(fuel)] = partial(_balance, model, fuel)


def _balance(model: DispatchModel, fuel: Fuel, window: Window) -> Rows:
    by_column, fixed_mwh = burnt_mwh(model, fuel, window, model.whole)
    matrix = by_column + model.pick(model.decisions[left_key(fuel)].columns)
    rest_mwh = left_mwh(fuel, window) - fixed_mwh
    return Rows.of(
        Rule.named(fuel.name, "fuel balance", "MWh", "physics"), model.whole.edges, matrix, rest_mwh, rest_mwh
    )


def burnt_mwh(model: DispatchModel, fuel: Fuel, window: Window, grid: TimeGrid) -> tuple[csr_array, Floats]:
    """By interval, as a matrix over the columns and a constant. Nothing counts after the window or the run."""
    scenario = model.scenario
    until_s = min(window.end_s, scenario.time.duration_s) - window.origin_s
    matrix, fixed_mwh = csr_array((len(grid), model.width)), np.zeros(len(grid))
    for unit in scenario.units:
        if not unit.fuel or unit.fuel.name != fuel.name:
            continue
        pieces = model.outputs(unit)[2] | grid
        starts_s = pieces.edges[:-1]
        rows, steps = (x.edges.searchsorted(starts_s, side="right") - 1 for x in (grid, model.network_grid))
        hours = np.diff(pieces.edges.clip(max=until_s)) / HOUR_S * fuel_factors(model, unit, window)[steps]
        for name, burnt in (("on", unit.fuel.fixed), ("p_mw", unit.fuel.p), ("heat_mw", unit.fuel.h)):
            if series := model.decisions.get(f"{unit.name}.{name}"):
                matrix += csr_array((burnt * hours, (rows, series.columns_at(starts_s))), shape=matrix.shape)
        if not unit.commitment:
            works = shares_on(model, unit, window, pieces) > 0
            fixed_mwh += np.bincount(rows, unit.fuel.fixed * hours * works, len(grid))
    matrix.eliminate_zeros()
    return matrix, fixed_mwh
