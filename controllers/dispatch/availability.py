"""How much of a unit there is in each interval: its planned `availability`, and what has happened to it."""

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Symbols
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Unit

_ROUNDING = 1e-6


def planned_now(unit: Unit, forecast: Forecast) -> float:
    return min(round(forecast.mean(f"{unit.name}.availability", 1), 9), 1.0) if unit.availability else 1.0


def least_shares(scenario: Scenario, unit: Unit, window: Window, grid: TimeGrid) -> Floats:
    """The least within each interval. What is missing beyond the plan has failed, and stays so through the window."""
    present = window.available(unit.name)
    if unit.availability is None:
        return np.full(len(grid), present)
    planned = np.minimum.reduceat(*window.sampled(f"{unit.name}.availability", grid, scenario.sample_s))
    shares = planned.clip(0.0, present if present < planned_now(unit, window.forecast) - _ROUNDING else 1.0)
    return np.where(grid.edges[:-1] < window.elapsed_s, present, shares)


def shares_on(model: DispatchModel, unit: Unit, window: Window, grid: TimeGrid) -> Floats:
    """By interval. A command must fit throughout, so the least share of its unit's own step counts."""
    if unit.availability is None:
        return np.full(len(grid), window.available(unit.name))
    if model.coarse:
        return window.expected([f"{unit.name}.availability"], grid).ravel().clip(0.0, 1.0)
    own = model.grid(model.steps.switch_s(unit))
    pieces = own | grid
    shares = least_shares(model.scenario, unit, window, own)[own.edges.searchsorted(pieces.edges[:-1], "right") - 1]
    return np.minimum.reduceat(shares, pieces.edges.searchsorted(grid.edges[:-1]))


def add_availability(model: DispatchModel) -> None:
    """`model.shares`: the availability, times the on/off state where there is one."""
    for unit in (unit for unit in model.scenario.units if unit.availability):
        if unit.commitment:
            model.shares[unit.name] = times_share(model, unit, f"{unit.name}.on")
        else:
            model.shares[unit.name] = _share_data(model, unit)


def _share_data(model: DispatchModel, unit: Unit) -> Symbols:
    grid = model.grid(model.steps.switch_s(unit))
    return model.data([f"{unit.name}.available"], grid, lambda window: shares_on(model, unit, window, grid))[0]


def times_share(model: DispatchModel, unit: Unit, key: str) -> Symbols:
    """A binary decision times the unit's share. Each window brings its own rows, so the compiled model stays."""
    binary = model.decisions[key]
    grid, rule = binary.grid, Rule.named(unit.name, "availability", "", "logic")
    product = model.decision_on(f"{key} available", grid)

    def rows(window: Window) -> Rows:
        entries = np.ravel([np.ones(len(grid)), -shares_on(model, unit, window, grid)], "F")
        places = np.ravel([product.columns, binary.columns], "F"), 2 * np.arange(len(grid) + 1)
        matrix = csr_array((entries, *places), shape=(len(grid), model.width))
        matrix.eliminate_zeros()
        return Rows.of(rule, grid.edges, matrix, 0.0, 0.0)

    model.row_makers[f"{key} available"] = rows
    return product


def working(model: DispatchModel, unit: Unit) -> Symbols:
    """Data that is 1 outside the unit's outages, and 0 in them."""
    grid = model.grid(model.steps.switch_s(unit)) if unit.availability else model.whole
    return model.data([f"{unit.name}.works"], grid, lambda window: shares_on(model, unit, window, grid) > 0)[0]
