"""What each unit can give: its operating region or modes, what is on offer, a varying COP, and the reserve."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.availability import shares_on, times_share, working
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression, Symbols
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.features import VaryingCop
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.region import Edge, Region
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Chp, HeatUnit, Store, Unit

At = Callable[[int], Expression]
"""A quantity by time."""
_Side = tuple[Sequence[Edge], int | None, int | None, Symbols | None]
"""Edges of a region, the bounds on how far power lies above them, and what counts on top of the power."""

# A unit that can be off needs a limit for its state to act on.
_UNLIMITED_MW = 1e4


def deratings(scenario: Scenario, window: Window) -> tuple[float, ...]:
    """Of the units whose region is scaled by a binary too, which leaves no room for data: the share of it."""
    return tuple(
        window.available(unit.name) or 1.0 for unit in scenario.units if _has_binaries(unit) and not unit.availability
    )


def _has_binaries(unit: Unit) -> bool:
    return unit.commitment is not None or len(unit.mode_regions) > 1


def add_operating_regions(model: DispatchModel) -> None:
    """Keep each unit within its region, shrunk by any derating; (20), (21), (25), (43), (44) and (48).

    A unit that is off has its region shrunk to the origin. With modes, its output is the sum of one point for each,
    and all regions but one are shrunk so.
    """
    for unit in model.scenario.units:
        power, heat, grid = model.outputs(unit)
        spare = None
        if unit.holds_reserve and model.scenario.grid and model.scenario.grid.reserve_mw:
            spare = model.decision_on(f"{unit.name}.spare_mw", grid)
        if len(unit.mode_regions) == 1:
            add_region(model, unit, unit.region, share_of(model, unit), (power, heat, spare))
        else:
            _add_modes(model, unit, (power, heat, spare))


def share_of(model: DispatchModel, unit: Unit) -> At:
    """How much of its region the unit has."""
    if unit.availability:
        return model.shares[unit.name].at
    if unit.commitment:
        share = model.window.available(unit.name) or 1.0
        return lambda time_s: share * model.on_at(unit, time_s)
    ((symbol,),) = model.data([f"{unit.name}.available"], model.whole, lambda window: window.available(unit.name))
    return lambda _: symbol


def add_region(model: DispatchModel, unit: Unit, region: Region, share: At, point: Sequence[Symbols | None]) -> None:
    """The point is power, heat, and the power that it could give on top."""
    (power, heat, spare), unlimited_mw = point, _UNLIMITED_MW if _has_binaries(unit) else math.inf
    if heat:
        rule, starts_s = _limit_rule(unit, "heat"), heat.grid.starts_s
        model.require(rule, heat.grid, (heat.at(t) - region.heat_min_mw * share(t) >= 0 for t in starts_s))
        if math.isfinite(most_mw := min(region.heat_max_mw, max(unlimited_mw, region.heat_min_mw))):
            model.require(rule, heat.grid, (heat.at(t) - most_mw * share(t) <= 0 for t in starts_s))
    if not power or unit.varying_cop:
        return
    rule, grid = _limit_rule(unit, "p"), power.grid | (heat or power).grid
    sides: list[_Side] = [(region.floors, 0, 0 if region.is_line else None, None)]
    if spare or not region.is_line:
        sides.append((region.ceilings, None, 0, spare))
    if spare:
        model.require(Rule.named(unit.name, "spare power", "MW", "logic"), grid, (mw >= 0 for mw in spare))
    for edges, low, high, extra in sides:
        for slope, intercept_mw in edges:
            if math.isfinite(intercept_mw := intercept_mw if math.isfinite(intercept_mw) else unlimited_mw):
                tops = (power.at(t) + (extra.at(t) if extra else 0) - intercept_mw * share(t) for t in grid.starts_s)
                gaps = (top - slope * (heat.at(t) if heat else 0) for top, t in zip(tops, grid.starts_s, strict=True))
                model.require(rule, grid, ((low, gap, high) for gap in gaps))


def _add_modes(model: DispatchModel, unit: Unit, point: Sequence[Symbols | None]) -> None:
    grid, share = model.grid(model.steps.switch_s(unit)), model.window.available(unit.name) or 1.0
    rule, names, modes, parts = Rule.named(unit.name, "modes", "MW", "logic"), ("p", "heat", "spare"), [], []
    for number, region in enumerate(unit.mode_regions):
        modes.append(mode := model.decision_on(key := f"{unit.name}.mode {number}", grid, binary=True))
        keys = (f"{unit.name}.{name}_mw in mode {number}" for name in names)
        parts.append([whole and model.decision_on(key, whole.grid) for key, whole in zip(keys, point, strict=True)])
        scaled = times_share(model, unit, key).at if unit.availability else partial(_scaled, share, mode)
        add_region(model, unit, region, scaled, parts[-1])
    for whole, *own in zip(point, *parts, strict=True):
        if whole:
            model.require(rule, whole.grid, (x == sum(part[k] for part in own if part) for k, x in enumerate(whole)))
    works = working(model, unit)
    states = (model.on_at(unit, t) if unit.commitment else works.at(t) for t in grid.starts_s)
    model.require(rule, grid, (sum(mode[k] for mode in modes) == state for k, state in enumerate(states)))


def _scaled(share: float, mode: Symbols, time_s: int) -> Expression:
    return share * mode.at(time_s)


def _limit_rule(unit: Unit, of: str) -> Rule:
    if isinstance(unit, Chp):
        return Rule.named(unit.name, f"{'power' if of == 'p' else of} range of its corners", "MW", "unit")
    names = ("charge_max_mw", "discharge_max_mw") if isinstance(unit, Store) else (f"{of}_min_mw", f"{of}_max_mw")
    return Rule(unit.name, *names, "MW", "unit")


def add_reserve(model: DispatchModel) -> None:
    """The running generators and CHP units can give `grid.reserve_mw` more."""
    if not (model.scenario.grid and model.scenario.grid.reserve_mw):
        return
    (wanted,) = model.forecast(["grid.reserve_mw"], grid := model.grid(model.steps.demand_s))
    spares = [model.decisions[f"{unit.name}.spare_mw"] for unit in model.scenario.units if unit.holds_reserve]
    for spare in spares:
        grid |= spare.grid
    gaps = (sum(spare.at(t) for spare in spares) - wanted.at(t) for t in grid.starts_s)
    model.require(Rule.named("grid", "reserve_mw", "MW", "heat"), grid, (gap >= 0 for gap in gaps))


def add_offers(model: DispatchModel) -> None:
    """Wind, sun and waste heat give at most what is on offer."""
    for unit in model.scenario.units:
        if unit.offer:
            _add_offer(model, unit)


def _add_offer(model: DispatchModel, unit: Unit) -> None:
    key, output = f"{unit.name}.available_mw", model.decisions[unit.output_key]
    grid = model.grid(model.steps.power_s.get(unit.name) or model.steps.demand_s)
    (offer,) = model.data(
        [key], grid, lambda window: np.maximum(window.expected([key], grid), 0.0) * shares_on(model, unit, window, grid)
    )
    rule, pieces = Rule.named(unit.name, "available_mw", "MW", "unit"), grid | output.grid
    model.require(rule, pieces, (output.at(t) <= offer.at(t) for t in pieces.starts_s))


def add_varying_cops(model: DispatchModel) -> None:
    """P = −H / COP, with the COP of each electric step at the supply temperature that the window gives."""
    for unit in model.scenario.units_of(HeatUnit):
        if cop := unit.varying_cop:
            model.row_makers[f"{unit.name}.cop"] = partial(_cop_rows, model, unit, cop)


def p_per_heat(model: DispatchModel, unit: HeatUnit, window: Window, grid: TimeGrid, shift_k: float = 0.0) -> Floats:
    """By interval. A site's temperature is on its way from one command to the next, and counts at the middle."""
    cop, site = unit.varying_cop, model.scenario.site_of(unit)
    assert cop is not None
    if site is None:
        return np.asarray(cop.p_per_heat(window.expected([cop.key], grid)[0], np.nan))
    commands_c, edges_s = window.given[f"{site.name}.supply_c"], model.network_grid.edges
    middles_s = (grid.edges[:-1] + grid.edges[1:]) / 2
    steps = np.minimum(edges_s.searchsorted(middles_s) - 1, len(commands_c) - 1)
    supply_c = commands_c[steps]
    if rate_k_per_h := site.supply_ramp_k_per_h:
        before_c = np.append(window.measured.get(f"{site.name}.ramp_supply_c", site.start_supply_c), commands_c)[steps]
        reach_k = rate_k_per_h * np.maximum(middles_s - np.maximum(edges_s[steps], window.elapsed_s), 0.0) / HOUR_S
        supply_c = np.clip(supply_c, before_c - reach_k, before_c + reach_k)
    return np.asarray(cop.p_per_heat(window.expected([cop.key], grid)[0], site.header_at(supply_c + shift_k)))


def _cop_rows(model: DispatchModel, unit: HeatUnit, cop: VaryingCop, window: Window) -> Rows:
    """Where the temperature is a decision, the term H₀·∂(P/H)/∂T·(T − T₀) shows what moving it would do."""
    power, heat, pieces = model.outputs(unit)
    assert power is not None
    assert heat is not None
    starts_s = pieces.edges[:-1]
    own = power.grid.edges.searchsorted(starts_s, side="right") - 1
    ratios = p_per_heat(model, unit, window, power.grid)[own]
    columns, entries = [power.columns_at(starts_s), heat.columns_at(starts_s)], [np.ones(len(pieces)), -ratios]
    target = np.zeros(len(pieces))
    if cop.carnot_share and (guess_mw := window.given.get(unit.output_key)) is not None:
        steps = np.minimum(model.network_grid.edges.searchsorted(starts_s, side="right") - 1, len(guess_mw) - 1)
        per_k = guess_mw[steps] * (ratios - p_per_heat(model, unit, window, power.grid, 1.0)[own])
        columns.append(model.decisions[f"{unit.site}.supply_c"].columns_at(starts_s))
        entries.append(per_k)
        target = per_k * window.given[f"{unit.site}.supply_c"][steps]
    parts = np.ravel(entries, "F"), np.ravel(columns, "F"), len(columns) * np.arange(len(pieces) + 1)
    matrix = csr_array(parts, shape=(len(pieces), model.width))
    matrix.eliminate_zeros()
    return Rows.of(Rule.named(unit.name, "cop", "MW", "logic"), pieces.edges, matrix, target, target)
