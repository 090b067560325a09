"""The heat side but for transport: sources, demand, and the conditions that keep the pipes from being drained."""

import math
from functools import partial
from statistics import fmean

import numpy as np

from cogenloop.controllers.dispatch.model import Command, DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.units import HeatSource, HeatTank, HeatUnit

STOCK_RULE = Rule.named("heat network", "heat to be left in the pipes", "MWh", "end")

# A source is not to be overheated to relieve the grid or to warm a load.
_OVERHEATING_WEIGHT = 200.0


def temperature_limits(model: DispatchModel, element: HeatSource | HeatLoad, side: str) -> tuple[Rule, float, float]:
    """An exchanger's limits with the margin taken off; (9), (10), (31) and (32)."""
    low_name, high_name = f"{side}_min_c", f"{side}_max_c"
    low_c, high_c = getattr(element, low_name), getattr(element, high_name)
    low_c, high_c = -math.inf if low_c is None else low_c, math.inf if high_c is None else high_c
    if isinstance(element, HeatLoad) and side == "return" and element.return_floor_c > low_c:
        low_name, low_c = "return_floor_c", element.return_floor_c
    margin_k = min(model.steps.margin_k, (high_c - low_c) / 2)
    weight = _OVERHEATING_WEIGHT if isinstance(element, HeatSource) else 1.0
    # Rounds of a nonlinear solve are dear, and a source's few rows keep the first round near the answer.
    lazy = not model.free_flows and (isinstance(element, HeatLoad) or model.steps.resolves)
    rule = Rule(element.name, low_name, high_name, "K", "temperature", lazy, margin_k, weight)
    return rule, low_c + margin_k, high_c - margin_k


def add_supply_temperatures(model: DispatchModel) -> None:
    """Each source's temperature: within its limits, and pinned where it has a set point; (24) and (47)."""
    for source in model.scenario.sources:
        key, step_s = f"{source.name}.supply_c", model.steps.heat_s[source.name]
        supply = model.decision(key, model.steps.transport_s)
        command = model.command(key, supply, step_s)
        if source.follows == "temperature":
            model.hold(Rule.named(source.name, "held supply temperature", "K", "temperature"), command)
            model.setters.append(partial(_fix_running_supply, model, source, command))
        if source.supply_setpoint_c is None:
            rule, low_c, high_c = temperature_limits(model, source, "supply")
            model.require_rows(rule, supply.grid, model.pick(supply.columns), low_c, high_c)
        else:
            grid = model.grid(step_s)
            (setpoint,) = model.forecast([f"{source.name}.supply_setpoint_c"], grid)
            rule = Rule.named(source.name, "supply_setpoint_c", "K", "temperature")
            model.require_rows(rule, grid, model.means(supply, grid) - model.pick(setpoint.columns), 0.0, 0.0)


def _fix_running_supply(
    model: DispatchModel, source: HeatSource, command: Command, window: Window, values: Floats, free: Bools
) -> None:
    """What is past stays free, since the heat of that time is fixed and settles it."""
    set_c = window.measured.get(f"{source.name}.set_supply_c")
    if set_c is not None and window.available(source.name) == 1:
        coming = command.series.grid.edges[:-1] >= window.elapsed_s
        columns = command.series.columns[model.running(command, window, source) & coming]
        values[columns], free[columns] = set_c, False


def add_smooth_heat(model: DispatchModel) -> None:
    """In rolling windows, charge a little for the square of each jump in a source's heat.

    Linear costs alone would swing it between its limits for the slightest gain. The fronts would then go round the
    network, unseen by the model's means, and each re-plan would add to them.
    """
    scenario, outlook = model.scenario, model.window.heat
    assert scenario.heat is not None
    assert outlook is not None
    if outlook.stock_mwh is None or not scenario.controller.smoothing_per_k:
        return
    per_mwh = max(
        1.0, fmean(x.cost.h + x.cost.p * x.region.floors[0].slope * x.region.is_line for x in scenario.sources)
    )
    for source, flow_kg_per_s in zip(scenario.sources, outlook.flows.sources.mean(axis=1).tolist(), strict=True):
        if flow_kg_per_s > 0 and source.follows == "heat":
            mw_per_k = scenario.heat.water.mw_per_kg_per_s_k * flow_kg_per_s
            _charge_jumps(model, source, scenario.controller.smoothing_per_k * per_mwh / mw_per_k)


def _charge_jumps(model: DispatchModel, source: HeatSource, weight: float) -> None:
    stream, keys = stream_of(model, source), _stream_keys(model, source)
    (before,) = model.data(
        [f"{source.name}.stream before"],
        model.whole,
        lambda window: sum(window.measured.get(k, math.nan) for k in keys),
    )
    grid = model.grid(model.steps.heat_s[source.name])
    heats = [before[0], *(sum(series.at(t) for series in stream) for t in grid.starts_s)]
    # Through variables of their own, so that the charge lapses with its row where a window is cut short.
    jumps = model.decisions[f"{source.name}.jump_mw"] = model.symbols(f"{source.name}.jump_mw", grid, decided=True)
    rule = Rule.named(source.name, "jump of heat", "MW", "physics")
    model.require(rule, grid, (jumps[k] == heats[k + 1] - heats[k] for k in range(len(grid))))
    model.costs += [weight * jump**2 for jump in jumps]


def _stream_keys(model: DispatchModel, source: HeatSource) -> list[str]:
    tanks = [tank for tank in model.scenario.units_of(HeatTank) if tank.source == source.name]
    return [f"{unit.name}.heat_mw" for unit in (source, *tanks)]


def stream_of(model: DispatchModel, source: HeatSource) -> list[Symbols]:
    """The heat outputs that go into a source's water: its own and its tanks'."""
    return [model.decisions[key] for key in _stream_keys(model, source)]


def add_heat_demand(model: DispatchModel) -> None:
    """Mean demand over each transport step. What no supply temperature could deliver is a conflict from the start."""
    scenario, grid = model.scenario, model.transport_grid
    assert scenario.heat is not None
    loads, mw_per_kg_per_s_k = scenario.heat_loads, scenario.heat.water.mw_per_kg_per_s_k
    keys = [f"{load.name}.heat_mw" for load in loads]
    set_points = [f"{unit.name}.supply_setpoint_c" for unit in scenario.sources if unit.supply_setpoint_c is not None]
    limits_c = [unit.supply_max_c or 1e6 for unit in scenario.sources if unit.supply_setpoint_c is None]
    floors_c = np.array([[load.return_floor_c] for load in loads])
    assert model.window.heat is not None
    capacity_mw_per_k = mw_per_kg_per_s_k * model.window.heat.flows.loads

    def served_and_not(window: Window) -> Floats:
        wanted_mw = window.expected(keys, grid)
        hottest_c = max([*limits_c, *(window.expected(set_points, grid).ravel() if set_points else ())])
        served_mw = np.minimum(wanted_mw, capacity_mw_per_k * np.maximum(hottest_c - floors_c, 0.0))
        return np.vstack([served_mw, wanted_mw - served_mw])

    series = model.data([*keys, *(f"{load.name}.unserved_mw" for load in loads)], grid, served_and_not)
    for load, served, unserved in zip(loads, series, series[len(loads) :], strict=False):
        model.heat_demand[load.name] = served
        rule = Rule.named(load.name, "heat that its flow can carry", "MW", "power")
        model.require_rows(rule, grid, model.pick(unserved.columns), -np.inf, 0.0)


def add_no_draining(model: DispatchModel) -> None:
    """A single plan generates at least what the loads take; (11) and (33). A rolling one has `stock_targets`."""
    assert model.window.heat is not None
    if model.window.heat.stock_mwh is not None or not model.window.keeps_reserves:
        return
    outputs = [model.decisions[f"{unit.name}.heat_mw"] for unit in model.scenario.units_of(HeatUnit)]
    surplus_mwh = np.zeros(model.width)
    for sign, group in ((1.0, outputs), (-1.0, model.heat_demand.values())):
        for series in group:
            surplus_mwh[series.columns] = sign * series.grid.hours
    rule = Rule.named("heat network", "heat that the loads take in all", "MWh", "end")
    model.require_rows(rule, model.whole, [surplus_mwh], 0.0, np.inf)


def stock_grid(model: DispatchModel) -> TimeGrid:
    return model.grid(model.scenario.time.heat_step_s)


def stock_targets(model: DispatchModel, window: Window) -> Floats:
    """By heat step: the heat that the pipes must hold after it, or NaN.

    A target at the window's end alone would move away with every re-plan, and the refilling with it. So there is
    also one at the end of the run and, by default, one after every day (or horizon, if longer) from its start.
    """
    assert window.heat is not None
    assert window.heat.stock_mwh is not None
    period_s = DAY_S * math.ceil(model.scenario.controller.horizon_s / DAY_S)
    times_s = [model.scenario.time.duration_s]
    if model.scenario.controller.refill == "daily":
        times_s.append((window.now_s // period_s + 1) * period_s)
    return window.deadlines(stock_grid(model), times_s, window.heat.stock_mwh)
