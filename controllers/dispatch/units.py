"""The units: their outputs, costs, operating regions and ramps."""

import math
from collections.abc import Callable

import numpy as np

from cogenloop.controllers.dispatch.model import Command, DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import Chp, HeatUnit, PowerUnit, Renewable, Store, TieLine, Unit


def add_outputs(model: DispatchModel) -> None:
    """Give each unit its power and heat, held over its own intervals and ramped from where it stands."""
    steps = model.steps
    for unit in model.scenario.units:
        present = _present_output(unit)
        if isinstance(unit, PowerUnit):
            power = _add_output(model, unit, "p_mw", steps.power_s[unit.name], present)
            add_ramp_limits(model, unit, "p", power, steps.power_s[unit.name], present)
        if isinstance(unit, HeatUnit):
            heat = _add_output(model, unit, "heat_mw", steps.heat_output_s(unit), present)
            ramp_s = min(steps.heat_s[unit.name], model.scenario.heat_ramp_s(unit))
            add_ramp_limits(model, unit, "heat", heat, ramp_s, present)


def _present_output(unit: Unit) -> Callable[[Window, str], float]:
    """The measured output, moved into the operating region so that staying there is always feasible."""
    region = unit.region

    def present(window: Window, quantity: str) -> float:
        p_mw = window.measured.get(f"{unit.name}.p_mw", math.nan)
        heat_mw = window.measured.get(f"{unit.name}.heat_mw", math.nan if isinstance(unit, HeatUnit) else 0.0)
        derated = region.derated(window.available(unit.name))
        if math.isnan(heat_mw):
            return p_mw if quantity == "p_mw" else heat_mw
        if quantity == "heat_mw":
            return derated.clip_heat(heat_mw)
        return p_mw if math.isnan(p_mw) else derated.clip_p(p_mw, heat_mw)

    return present


def _add_output(
    model: DispatchModel, unit: Unit, quantity: str, step_s: int, present: Callable[[Window, str], float]
) -> Command:
    key = f"{unit.name}.{quantity}"
    output = model.command(key, model.decision(key, step_s), step_s)
    model.hold(Rule.named(unit.name, f"{quantity} held", "MW", "physics"), output)
    takes_heat = quantity == "heat_mw" and getattr(unit, "follows", "heat") == "heat"
    held_by = unit if takes_heat and isinstance(unit, HeatUnit) else None

    def fix_running(window: Window, values: Floats, free: Bools) -> None:
        fixed = model.running(output, window, held_by) | (window.available(unit.name) == 0)
        if len(columns := output.series.columns[fixed]):
            values[columns], free[columns] = present(window, quantity), False

    model.setters.append(fix_running)
    return output


def add_ramp_limits(
    model: DispatchModel, unit: Unit, of: str, output: Command, step_s: int, present: Callable[[Window, str], float]
) -> None:
    """Limit the change between successive commands, and from the present output; (22), (23), (45) and (46)."""
    name = f"{of}_ramp_mw_per_h"
    if (rate_mw_per_h := getattr(unit, name)) is None:
        return
    limit_mw, series = rate_mw_per_h * step_s / HOUR_S, output.series

    def start_mw(window: Window) -> float:
        """After a repair or a derating, the step into the region uses up the ramp, but is never beyond it."""
        within_mw = present(window, f"{of}_mw")
        measured_mw = window.measured.get(f"{unit.name}.{of}_mw", within_mw)
        return float(np.clip(measured_mw, within_mw - limit_mw, within_mw + limit_mw))

    (before,) = model.data([f"{unit.name}.{of} before"], model.whole, start_mw)
    changes = (now - earlier for now, earlier in zip(series, [before[0], *series], strict=False))
    rule = Rule.named(unit.name, name, "MW", "unit")
    model.require(rule, series.grid, ((-limit_mw, change, limit_mw) for change in changes))


def _outputs(model: DispatchModel, unit: Unit) -> tuple[Symbols | None, Symbols | None, TimeGrid]:
    """The unit's power and heat, where it has them, and the pieces of time in which neither changes."""
    power, heat = (model.decisions.get(f"{unit.name}.{quantity}") for quantity in ("p_mw", "heat_mw"))
    grids = [series.grid for series in (power, heat) if series]
    return power, heat, grids[0] | grids[-1]


def add_operating_regions(model: DispatchModel) -> None:
    """Keep each unit within its region, shrunk by any derating; (20), (21), (25), (43), (44) and (48)."""
    names = [unit.name for unit in model.scenario.units]
    shares = model.data(
        [f"{name}.available" for name in names], model.whole, lambda window: [window.available(name) for name in names]
    )
    for unit, (share,) in zip(model.scenario.units, shares, strict=True):
        region, (power, heat, grid) = unit.region, _outputs(model, unit)
        if heat:
            rule = _limit_rule(unit, "heat")
            model.require(rule, heat.grid, (h - region.heat_min_mw * share >= 0 for h in heat))
            if math.isfinite(region.heat_max_mw):
                model.require(rule, heat.grid, (h - region.heat_max_mw * share <= 0 for h in heat))
        if not power:
            continue
        sides = [(region.floors, 0, 0)] if region.is_line else [(region.floors, 0, None), (region.ceilings, None, 0)]
        for edges, low, high in sides:
            for slope, intercept_mw in (edge for edge in edges if math.isfinite(edge.intercept_mw)):
                gaps = (power.at(t) - slope * (heat.at(t) if heat else 0) - intercept_mw * share for t in grid.starts_s)
                model.require(_limit_rule(unit, "p"), grid, ((low, gap, high) for gap in gaps))


def _limit_rule(unit: Unit, of: str) -> Rule:
    if isinstance(unit, Chp):
        return Rule.named(unit.name, f"{'power' if of == 'p' else of} range of its corners", "MW", "unit")
    names = ("charge_max_mw", "discharge_max_mw") if isinstance(unit, Store) else (f"{of}_min_mw", f"{of}_max_mw")
    return Rule(unit.name, *names, "MW", "unit")


def add_weather_limits(model: DispatchModel) -> None:
    """Wind and solar give at most what the weather offers."""
    for unit in model.scenario.units_of(Renewable):
        _add_weather_limit(model, unit)


def _add_weather_limit(model: DispatchModel, unit: Renewable) -> None:
    key, power = f"{unit.name}.available_mw", model.decisions[f"{unit.name}.p_mw"]
    grid = model.grid(model.steps.power_s[unit.name])
    (offer,) = model.data(
        [key], grid, lambda window: np.maximum(window.expected([key], grid), 0.0) * window.available(unit.name)
    )
    rule = Rule.named(unit.name, "available_mw", "MW", "unit")
    model.require(rule, power.grid, (power.at(t) <= offer.at(t) for t in power.grid.starts_s))


def add_costs(model: DispatchModel) -> None:
    """Fuel and purchases; equations (1) to (4), and (26)."""
    for unit in model.scenario.units:
        power, heat, grid = _outputs(model, unit)
        for t, hours in zip(grid.starts_s, grid.hours.tolist(), strict=True):
            running = unit.cost.running_per_h(power.at(t) if power else 0, heat.at(t) if heat else 0)
            model.costs.append(hours * (unit.cost.fixed + running))
        if isinstance(unit, TieLine) and power:
            (price,) = model.forecast([f"{unit.name}.price_per_mwh"], model.grid(model.steps.power_s[unit.name]))
            purchases = zip(grid.starts_s, grid.hours.tolist(), strict=True)
            model.costs += [hours * price.at(t) * power.at(t) for t, hours in purchases]
