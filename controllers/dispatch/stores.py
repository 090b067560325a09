"""Batteries and heat tanks."""

import math

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.stratified import content_range_mwh, end_content_mwh
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression, Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatTank, Store


def add_stores(model: DispatchModel) -> None:
    """Follow each store's content, which stays above `min_mwh` and ends no lower than `final_mwh`."""
    for store in model.scenario.units_of(Store):
        _add_store(model, store)
    for source in model.scenario.sources:
        stream = [model.decisions[unit.output_key] for unit in model.scenario.units_at(source)]
        for tank in (unit for unit in model.scenario.units_at(source) if unit is not source):
            grid = model.decisions[source.output_key].grid | model.decisions[tank.output_key].grid
            rule = Rule.named(tank.name, f"heat that {source.name} has to charge it with", "MW", "power")
            model.require(rule, grid, (sum(heat.at(t) for heat in stream) >= 0 for t in grid.starts_s))


def _add_store(model: DispatchModel, store: Store) -> None:
    output_key = store.output_key
    output, step_s = model.decisions[output_key], model.commands[output_key].step_s
    grid = output.grid
    content = model.decision(f"{store.name}.stored_mwh", step_s)
    before = model.symbols(f"{store.name}.stored before", model.whole, decided=False)
    own = [content]
    if store.charge_efficiency == store.discharge_efficiency == 1:
        gains = [-mw for mw in output]
    else:
        charge, discharge = _split(model, store, output, step_s)
        own += [charge, discharge]
        pairs = zip(charge, discharge, strict=True)
        gains = [store.charge_efficiency * inward - outward / store.discharge_efficiency for inward, outward in pairs]

    kept = np.exp(-store.loss_per_h * grid.hours)
    effective_h = (1 - kept) / store.loss_per_h if store.loss_per_h else grid.hours
    earlier = [before[0], *content]
    added: list[Expression] = [0] * len(grid)
    if model.coarse:
        (model.added_mwh[store.name],) = model.data([f"{store.name}.added_mwh"], grid, lambda _: 0.0)
        added = model.added_mwh[store.name].symbols
    balances = (content[k] == kept[k] * (earlier[k] + added[k]) + effective_h[k] * gains[k] for k in range(len(grid)))
    model.require(Rule.named(store.name, "energy balance", "MWh", "physics"), grid, balances)
    # With a price, because a command that is already running may fill or empty it.
    rule = Rule(store.name, "empty content", "capacity_mwh", "MWh", "power")
    if isinstance(store, HeatTank) and store.is_stratified:
        ranges = [content_range_mwh(model, store, end_s - 1) for _, end_s in grid]
        model.require(rule, grid, (mwh - empty >= 0 for mwh, (empty, _) in zip(content, ranges, strict=True)))
        model.require(rule, grid, (mwh - full <= 0 for mwh, (_, full) in zip(content, ranges, strict=True)))
    else:
        model.require(rule, grid, ((0, mwh, store.capacity_mwh) for mwh in content))
    _add_end_content(model, store, content)
    if store.min_mwh:
        _add_least_content(model, store, content)

    def start_from_measured(window: Window, values: Floats, free: Bools) -> None:
        running = grid.index(window.elapsed_s)
        for series in own:
            values[series.columns[:running]], free[series.columns[:running]] = math.nan, False
        # Back to the start of the running interval, by the same balance that then leads forward again.
        output_mw, hours = window.measured.get(output_key, 0.0), (window.elapsed_s - grid.starts_s[running]) / HOUR_S
        used_mw = output_mw / store.discharge_efficiency if output_mw > 0 else output_mw * store.charge_efficiency
        growth = store.loss_per_h * hours
        used_mwh = used_mw * (math.expm1(growth) / store.loss_per_h if growth else hours)
        column = content.columns[running - 1] if running else before.columns[0]
        values[column] = window.measured.get(f"{store.name}.stored_mwh", store.start_mwh) * math.exp(growth) + used_mwh

    model.setters.append(start_from_measured)


def _add_end_content(model: DispatchModel, store: Store, content: Symbols) -> None:
    def due_mwh(window: Window) -> Floats:
        end_of_run_s, at_end = [model.scenario.time.duration_s], f"{store.name}.stored_mwh" not in window.worths
        return window.deadlines(content.grid, end_of_run_s, end_content_mwh(model, store, window), at_end=at_end)

    (target,) = model.data([f"{store.name}.target"], content.grid, due_mwh)
    rule = Rule.named(store.name, "content to be left at the end", "MWh", "end")
    model.require(rule, content.grid, (mwh - least >= 0 for mwh, least in zip(content, target, strict=True)))


def _add_least_content(model: DispatchModel, store: Store, content: Symbols) -> None:
    """The content at an interval's end is that at the next one's start, so it must do for both."""
    key, grid = f"{store.name}.min_mwh", content.grid
    step_s = model.scenario.time.heat_step_s if model.coarse else model.scenario.sample_s
    and_next = TimeGrid((*grid.edges_s, grid.edges_s[-1] + 1))

    def least_mwh(window: Window) -> Floats:
        highest_mwh = np.maximum.reduceat(*window.sampled(key, and_next, step_s))
        return np.asarray(np.maximum(highest_mwh[:-1], highest_mwh[1:]))

    (least,), rule = model.data([key], grid, least_mwh), Rule.named(store.name, "min_mwh", "MWh", "end")
    model.require(rule, grid, (mwh - floor >= 0 for mwh, floor in zip(content, least, strict=True)))


def _split(model: DispatchModel, store: Store, output: Symbols, step_s: int) -> tuple[Symbols, Symbols]:
    charge, discharge = (model.decision(f"{store.name}.{name}", step_s) for name in ("charge_mw", "discharge_mw"))
    rule = Rule.named(store.name, "charge and discharge", "MW", "logic")
    model.require(rule, output.grid, (output[k] == discharge[k] - charge[k] for k in range(len(output))))
    for series, most_mw in ((charge, store.charge_max_mw), (discharge, store.discharge_max_mw)):
        model.require(rule, output.grid, ((0, mw, most_mw) for mw in series))
    model.exclusive.append((charge, discharge))
    return charge, discharge
