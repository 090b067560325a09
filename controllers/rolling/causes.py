"""Why the heat side of a window cannot keep its limits, in terms that a user can act on."""

import math
from collections.abc import Iterator

import numpy as np

from cogenloop.controllers.dispatch.availability import least_shares
from cogenloop.controllers.dispatch.conflicts import Conflict
from cogenloop.controllers.dispatch.heat import DRAINING_RULE
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S, format_duration
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, HeatUnit

# A jump of demand within one command is blamed if it moves the water by this much.
_LARGE_JUMP_K = 10.0


def causes(solution: Solution, conflicts: list[Conflict]) -> list[str]:
    """Each is a fact about the scenario, worked out without the solver."""
    scenario, window = solution.readout.model.scenario, solution.window
    kinds = {conflict.rule.kind for conflict in conflicts}
    if not scenario.heat or not conflicts:
        return []
    grid = TimeGrid.regular(scenario.command_step_s, window.origin_s, window.length_s)
    demand_mw = window.expected([f"{load.name}.heat_mw" for load in scenario.heat_loads], grid).sum(axis=0)
    found = []
    if kinds & {"temperature", "heat", "end"}:
        found += [*_capacity(scenario, window, grid, demand_mw), *_ramps(scenario, window, grid, demand_mw)]
    if "temperature" in kinds and solution.readout.model.steps.resolves:
        found += _held_heat(scenario, window, grid, demand_mw)
    if any(conflict.rule == DRAINING_RULE for conflict in conflicts):
        found += _pinned_supply(scenario)
    return found


def _capacity(scenario: Scenario, window: Window, grid: TimeGrid, demand_mw: Floats) -> Iterator[str]:
    most_mw, units = np.zeros(len(grid)), scenario.units_of(HeatUnit)
    shares = {unit.name: least_shares(scenario, unit, window, grid) for unit in units}
    for unit in units:
        own_mw = window.expected([f"{unit.name}.available_mw"], grid)[0] if unit.offer else unit.region.heat_max_mw
        most_mw += np.where(shares[unit.name] > 0, own_mw, 0.0) * shares[unit.name]
    worst = int((demand_mw - most_mw).argmax())
    out = [name for name, share in shares.items() if share[worst] == 0]
    without = f"without {', '.join(out)}, " if out else ""
    if demand_mw[worst] > most_mw[worst]:
        when = scenario.time.label(window.origin_s + grid.starts_s[worst])
        yield (
            f"{without}the units can give {most_mw[worst]:.4g} MW of heat at {when}, "
            f"and the loads ask for {demand_mw[worst]:.4g} MW"
        )
    elif (short_mwh := _lacking_mwh(scenario, window, grid, demand_mw, most_mw)) > 0:
        yield (
            f"{without}the units and what the tanks hold fall {short_mwh:.4g} MWh short of the heat "
            f"that the loads ask for until {scenario.time.label(window.end_s)}"
        )


def _lacking_mwh(scenario: Scenario, window: Window, grid: TimeGrid, demand_mw: Floats, most_mw: Floats) -> float:
    """A tank's power counts in `most_mw`, but lasts only as long as its content."""
    tanks = scenario.units_of(HeatTank)
    lasting_mw = most_mw - sum(tank.discharge_max_mw * least_shares(scenario, tank, window, grid) for tank in tanks)
    stored_mwh = sum(window.measured.get(f"{tank.name}.stored_mwh", tank.start_mwh) for tank in tanks)
    return float((demand_mw - lasting_mw) @ grid.hours - stored_mwh)


def _ramps(scenario: Scenario, window: Window, grid: TimeGrid, demand_mw: Floats) -> Iterator[str]:
    rate_mw_per_h = sum(unit.heat_ramp_mw_per_h or math.inf for unit in scenario.units_of(HeatUnit))
    lag = scenario.time.heat_step_s // scenario.command_step_s
    changes_mw = np.abs(demand_mw[lag:] - demand_mw[:-lag])
    if changes_mw.max(initial=0.0) > (reach_mw := rate_mw_per_h * scenario.time.heat_step_s / HOUR_S):
        when = scenario.time.label(window.origin_s + grid.starts_s[int(changes_mw.argmax()) + lag])
        yield (
            f"the heat demand changes by {changes_mw.max():.4g} MW at {when}, "
            f"and heat_ramp_mw_per_h lets the units follow by {reach_mw:.4g} MW in a step"
        )


def _held_heat(scenario: Scenario, window: Window, grid: TimeGrid, demand_mw: Floats) -> Iterator[str]:
    if scenario.heat is None or scenario.sites or any(source.follows != "heat" for source in scenario.sources):
        return
    step_s, keys = scenario.time.heat_step_s, [f"{load.name}.flow_kg_per_s" for load in scenario.heat_loads]
    jumps_mw = np.abs(np.diff(demand_mw)) * ((grid.edges[1:-1] + window.origin_s) % step_s > 0)
    mw_per_k = scenario.heat.water.mw_per_kg_per_s_k * window.expected(keys, grid).sum(axis=0).max()
    if jumps_mw.max(initial=0.0) > _LARGE_JUMP_K * mw_per_k > 0:
        when = scenario.time.label(window.origin_s + grid.edges_s[int(jumps_mw.argmax()) + 1])
        yield (
            f"the heat demand jumps by {jumps_mw.max():.4g} MW at {when}, while heat is held for "
            f"{format_duration(step_s)}; that moves the water by {jumps_mw.max() / mw_per_k:.0f} K, so it takes a "
            "shorter time.heat_step, or a site, which holds its temperature"
        )


def _pinned_supply(scenario: Scenario) -> Iterator[str]:
    pinned = [source for source in scenario.sources if source.supply_setpoint_c is not None]
    if pinned and len(pinned) == len(scenario.sources):
        yield (
            "a single plan must not end with less heat made than taken, but with the supply_setpoint_c of "
            f"{pinned[0].name} the heat made is settled by the return, which lags a rising demand; remove the set "
            "point, put the units on a site, or use `run`"
        )
