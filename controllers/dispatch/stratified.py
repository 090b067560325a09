"""What the temperatures at its site leave of a stratified tank.

It is empty when its hot water has given way to return water, and full when all of it is as hot as the header can make
it. With its hot water at T, it gives at most the share (T − return) / (supply − return) of what its site feeds.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.availability import shares_on
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatTank, Store

_LUKEWARM = 0.5
"""Stored water with less than this share of the header's rise is left out of the plan."""
_MARGIN_K = 1.0
"""For a tank that takes commands, since local control does not make up for what it cannot do."""


class _Water(NamedTuple):
    """By interval of the network."""

    empty_mwh: Floats
    full_mwh: Floats
    full_mwh_per_k: Floats
    """By the supply temperature, as is `share_per_k`."""
    share: Floats
    share_per_k: Floats


def _water(model: DispatchModel, tank: HeatTank, window: Window) -> _Water:
    site, grid = model.scenario.site_of(tank), model.network_grid
    assert site is not None
    assert tank.hot_c is not None
    assert tank.cold_c is not None
    supply_c, return_c = (window.lasting(f"{site.name}.{side}_c", grid) for side in ("supply", "return"))
    margin_k = 0.0 if site is model.scenario.balancing_site else _MARGIN_K
    present_c = window.measured.get(f"{site.name}.ramp_supply_c", site.start_supply_c)
    before_c = np.append(present_c, supply_c[:-1]) if site.supply_ramp_k_per_h else supply_c
    inflow_c = np.minimum(site.header_at(supply_c), tank.hot_c)

    stored_mwh = window.measured.get(f"{tank.name}.stored_mwh", tank.start_mwh)
    usable_mwh = window.measured.get(f"{tank.name}.usable_mwh", stored_mwh)
    stored_c = window.measured.get(f"{tank.name}.usable_c", tank.initial_c or tank.hot_c)
    if stored_c - return_c[0] < _LUKEWARM * (inflow_c[0] - return_c[0]):
        usable_mwh, stored_c = 0.0, np.inf
    kept = np.exp(-tank.loss_per_h * grid.edges[1:] / HOUR_S)
    returned_mwh_per_k = usable_mwh / max(stored_c - tank.cold_c, 1e-3)
    empty_mwh = stored_mwh - usable_mwh + returned_mwh_per_k * (return_c - tank.cold_c)
    empty_mwh = np.maximum(empty_mwh, tank.mwh_per_k * (return_c - tank.cold_c))
    empty_mwh = np.minimum(empty_mwh + tank.mwh_per_k * margin_k, np.minimum(kept * stored_mwh, stored_mwh))
    full_mwh = tank.mwh_per_k * (inflow_c - margin_k - tank.cold_c)
    follows = (inflow_c == supply_c) & (full_mwh >= stored_mwh)

    # Whatever was charged on the way may lie on top.
    hot_c = np.minimum.accumulate(np.minimum(np.minimum(inflow_c, site.header_at(before_c)), stored_c))
    rise_k = np.maximum(np.maximum(supply_c, before_c) + margin_k - return_c, 1e-3)
    share = ((tank.cold_c + kept * (hot_c - tank.cold_c) - return_c) / rise_k).clip(0)
    share_per_k = np.where(hot_c < supply_c, -share / rise_k, 0.0)
    return _Water(empty_mwh, np.maximum(full_mwh, stored_mwh), tank.mwh_per_k * follows, share, share_per_k)


def add_stratified_tanks(model: DispatchModel) -> None:
    """`TANK.empty_mwh` and `TANK.full_mwh` bound its content, and `TANK.reach_mw` what local control may draw."""
    for tank in (tank for tank in model.scenario.units_of(HeatTank) if tank.is_stratified):
        grid, keys = model.network_grid, [f"{tank.name}.empty_mwh", f"{tank.name}.reach_mw"]
        model.decisions |= dict(zip(keys, model.data(keys, grid, partial(_data, model, tank)), strict=True))
        model.decision_on(f"{tank.name}.full_mwh", grid)
        model.row_makers[f"{tank.name}.full_mwh"] = partial(_full_rows, model, tank)
        model.row_makers[f"{tank.name}.share"] = partial(_share_rows, model, tank)


def content_range_mwh(model: DispatchModel, store: Store, time_s: int) -> tuple[Expression, Expression]:
    if f"{store.name}.full_mwh" not in model.decisions:
        return 0.0, store.capacity_mwh
    return model.decisions[f"{store.name}.empty_mwh"].at(time_s), model.decisions[f"{store.name}.full_mwh"].at(time_s)


def end_content_mwh(model: DispatchModel, store: Store, window: Window) -> float:
    """What is due, unless the header is too cool for that."""
    due_mwh = store.due_mwh((window.priced_s or window.end_s) / model.scenario.time.duration_s)
    if not (isinstance(store, HeatTank) and store.is_stratified and (site := model.scenario.site_of(store))):
        return due_mwh
    hottest_c = site.header_at(window.given[f"{site.name}.supply_c"].max())
    if f"{site.name}.supply_c" in model.decisions and site.supply_setpoint_c is None:
        hottest_c = site.header_at(site.supply_max_c or np.inf)
    return float(min(due_mwh, store.mwh_per_k * (hottest_c - 2 * _MARGIN_K - (store.cold_c or 0.0))))


def _data(model: DispatchModel, tank: HeatTank, window: Window) -> Floats:
    water, draw_mw = _water(model, tank, window), window.lasting(f"{tank.site}.draw_mw", model.network_grid)
    most_mw = tank.discharge_max_mw * shares_on(model, tank, window, model.network_grid)
    return np.array([water.empty_mwh, np.where(water.share < 1, (water.share * draw_mw).clip(0, most_mw), most_mw)])


def _by_supply(model: DispatchModel, tank: HeatTank, window: Window, per_k: Floats) -> tuple[csr_array, Floats]:
    """A matrix and an offset for per_k · (supply − the given one), where the supply is a decision."""
    key, count = f"{tank.site}.supply_c", len(per_k)
    if key not in model.decisions or not per_k.any():
        return csr_array((count, model.width)), np.zeros(count)
    matrix = csr_array((per_k, model.decisions[key].columns, np.arange(count + 1)), shape=(count, model.width))
    return matrix, -per_k * window.lasting(key, model.network_grid)


def _full_rows(model: DispatchModel, tank: HeatTank, window: Window) -> Rows:
    water = _water(model, tank, window)
    moved, offsets = _by_supply(model, tank, window, water.full_mwh_per_k)
    matrix, full_mwh = model.pick(model.decisions[f"{tank.name}.full_mwh"].columns) - moved, water.full_mwh + offsets
    return Rows.of(
        Rule.named(tank.name, "full content", "MWh", "logic"), model.network_grid.edges, matrix, full_mwh, full_mwh
    )


def _share_rows(model: DispatchModel, tank: HeatTank, window: Window) -> Rows:
    """Tanks at one site divide its flow by the power that they can give."""
    water, grid = _water(model, tank, window), model.network_grid
    beside = [x for x in model.scenario.units_of(HeatTank) if x.is_stratified and x.site == tank.site]
    part = tank.discharge_max_mw / (sum(x.discharge_max_mw for x in beside) or 1.0)
    draw_mw = window.lasting(f"{tank.site}.draw_mw", grid).clip(0)
    moved, offsets = _by_supply(model, tank, window, part * draw_mw * water.share_per_k)
    columns = [model.decisions[key].columns_at(grid.edges[:-1]) for key in (tank.output_key, f"{tank.site}.fed_mw")]
    entries = (
        np.ravel([np.ones(len(grid)), -part * water.share], "F"),
        np.ravel(columns, "F"),
        2 * np.arange(len(grid) + 1),
    )
    matrix = csr_array(entries, shape=moved.shape) - moved
    rule = Rule.named(tank.name, "heat that its water is hot enough to give", "MW", "heat")
    return Rows.of(rule, grid.edges, matrix, -np.inf, np.where(part * water.share < 1, offsets, np.inf))
