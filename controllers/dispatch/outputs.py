"""The units' outputs, how long each holds, and their ramps."""

import math
from collections.abc import Callable

import numpy as np

from cogenloop.controllers.dispatch.availability import shares_on
from cogenloop.controllers.dispatch.model import Command, DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.region import Region
from cogenloop.domain.units import HeatUnit, Quantity, Unit

Present = Callable[[Window, Quantity], float]


def add_outputs(model: DispatchModel) -> None:
    """Give each unit its power and heat, held over its own intervals and ramped from where it stands."""
    steps = model.steps
    for unit in model.scenario.units:
        present = _present_output(unit)
        for quantity in unit.quantities:
            step_s = ramp_s = steps.heat_output_s(unit) if quantity == "heat_mw" else steps.power_s[unit.name]
            if isinstance(unit, HeatUnit) and (quantity == "heat_mw" or unit.power_follows_heat):
                ramp_s = min(steps.heat_s[unit.name], model.scenario.heat_ramp_s(unit))
            output = _add_output(model, unit, quantity, step_s, present)
            add_ramp_limits(model, unit, quantity, output, ramp_s, present)


def _present_output(unit: Unit) -> Present:
    """The measured output, moved into the operating region so that staying there is always feasible."""
    region, unmeasured_heat_mw = unit.region, math.nan if "heat_mw" in unit.quantities else 0.0

    def present(window: Window, quantity: Quantity) -> float:
        if not window.is_on(unit) or window.available(unit.name) == 0:
            return 0.0
        p_mw = window.measured.get(f"{unit.name}.p_mw", math.nan)
        heat_mw = window.measured.get(f"{unit.name}.heat_mw", unmeasured_heat_mw)
        derated = region.derated(window.available(unit.name))
        if math.isnan(heat_mw):
            return p_mw if quantity == "p_mw" else heat_mw
        if quantity == "heat_mw":
            return derated.clip_heat(heat_mw)
        return p_mw if math.isnan(p_mw) else derated.clip_p(p_mw, heat_mw)

    return present


def _add_output(model: DispatchModel, unit: Unit, quantity: Quantity, step_s: int, present: Present) -> Command:
    key = f"{unit.name}.{quantity}"
    output = model.command(key, model.decision(key, step_s), step_s)
    model.hold(Rule.named(unit.name, f"{quantity} held", "MW", "physics"), output)
    model.usual_ranges.append((output.series, *_span_mw(unit.region, quantity)))
    takes_heat = quantity == "heat_mw" and getattr(unit, "follows", "heat") == "heat"
    held_by = unit if takes_heat and isinstance(unit, HeatUnit) else None

    def fix_running(window: Window, values: Floats, free: Bools) -> None:
        out = shares_on(model, unit, window, output.series.grid) == 0
        fixed = model.running(output, window, held_by) | out
        if len(columns := output.series.columns[fixed]):
            values[columns], free[columns] = np.where(out[fixed], 0.0, present(window, quantity)), False

    model.setters.append(fix_running)
    return output


def _span_mw(region: Region, quantity: Quantity) -> tuple[float, float]:
    """From the least to the most, as far as there are limits."""
    heats_mw = [mw for mw in (region.heat_min_mw, region.heat_max_mw) if math.isfinite(mw)]
    powers_mw = [mw for heat_mw in heats_mw for mw in region.p_range_mw(heat_mw) if math.isfinite(mw)]
    known_mw = heats_mw if quantity == "heat_mw" else powers_mw
    return min(known_mw, default=0.0), max(known_mw, default=0.0)


def add_ramp_limits(
    model: DispatchModel, unit: Unit, quantity: Quantity, output: Command, step_s: int, present: Present
) -> None:
    """Limit the change between successive commands, and from the present output; (22), (23), (45) and (46).

    A start may go straight to the unit's minimum, and a stop come straight from there.
    """
    name = quantity.replace("_mw", "_ramp_mw_per_h")
    if (rate_mw_per_h := getattr(unit, name)) is None:
        return
    limit_mw, series = rate_mw_per_h * step_s / HOUR_S, output.series

    def start_mw(window: Window) -> float:
        """After a repair or a derating, the step into the region uses up the ramp, but is never beyond it."""
        within_mw = present(window, quantity)
        measured_mw = window.measured.get(f"{unit.name}.{quantity}", within_mw)
        return float(np.clip(measured_mw, within_mw - limit_mw, within_mw + limit_mw))

    (before,) = model.data([f"{unit.name}.{quantity} before"], model.whole, start_mw)
    changes = [now - earlier for now, earlier in zip(series, [before[0], *series], strict=False)]
    rule = Rule.named(unit.name, name, "MW", "unit")
    if not (unit.commitment or unit.availability):
        model.require(rule, series.grid, ((-limit_mw, change, limit_mw) for change in changes))
        return
    region, reaches = unit.region, [limit_mw] * len(series)
    if unit.commitment:
        _, start, stop = model.switching[unit.name]
        least_mw = region.heat_min_mw if quantity == "heat_mw" else abs(region.clip_p(0.0, region.heat_min_mw))
        switches = dict(zip(start.grid.starts_s, (a + b for a, b in zip(start, stop, strict=True)), strict=True))
        reaches = [limit_mw + max(least_mw - limit_mw, 0.0) * switches.get(t, 0) for t in series.grid.starts_s]
    if unit.availability:

        def forced_mw(window: Window) -> Floats:
            shares = shares_on(model, unit, window, series.grid)
            return _forced_steps_mw(unit, quantity, shares, start_mw(window), limit_mw)

        (forced,) = model.data([f"{unit.name}.{quantity} forced"], series.grid, forced_mw)
        reaches = [reach + mw for reach, mw in zip(reaches, forced, strict=True)]
    for sign in (1, -1):
        model.require(rule, series.grid, (sign * a - b <= 0 for a, b in zip(changes, reaches, strict=True)))


def _forced_steps_mw(unit: Unit, quantity: Quantity, shares: Floats, start_mw: float, limit_mw: float) -> Floats:
    """By interval: how far beyond its ramp a change of availability pushes the output, if it has prepared all it can.

    An outage takes it to zero from anywhere, so there the answer is NaN, which lifts the ramp.
    """
    region, forced_mw = unit.region, np.where(shares == 0, np.nan, 0.0)
    least_mw, most_mw = _span_mw(region, quantity)
    if math.isinf(region.heat_max_mw if quantity == "heat_mw" else region.p_range_mw(0.0)[1]):
        most_mw = math.inf
    elif math.isinf(region.heat_max_mw) or (quantity == "p_mw" and unit.varying_cop):
        least_mw = -math.inf
    low_mw, high_mw = (-math.inf, math.inf) if math.isnan(start_mw) else (start_mw, start_mw)
    for k, share in enumerate(shares.tolist()):
        floor_mw, ceiling_mw = (share * least_mw, share * most_mw) if share else (0.0, 0.0)
        low_mw, high_mw = low_mw - limit_mw, high_mw + limit_mw
        # A unit that is off comes back by a start, which has its own allowance.
        if not (unit.commitment and (k == 0 or shares[k - 1] in (0, share))):
            forced_mw[k] += max(low_mw - ceiling_mw, floor_mw - high_mw, 0.0)
        low_mw, high_mw = (min(max(mw, floor_mw), ceiling_mw) for mw in (low_mw, high_mw))
    return forced_mw
