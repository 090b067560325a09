"""One dispatch over the whole duration, and the explanation when there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.controllers.dispatch.availability import shares_on
from cogenloop.controllers.dispatch.conflicts import Conflict, describe
from cogenloop.controllers.dispatch.costs import fuel_factors
from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.controllers.rolling.bidding import bids_of_plan
from cogenloop.controllers.rolling.causes import causes
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault, InputError, RunError
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.market import bid_table
from cogenloop.domain.plan import Plan
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine

_MOST_SENTENCES = 6
_ROUNDING = 1e-7


def make_plan(scenario: Scenario, extras: Sequence[Family] = (), imposed: Mapping[str, Profile] | None = None) -> Plan:
    """Plan on the forecast of time 0. An infeasible plan keeps the temperatures of its least-violating solution."""
    forecast, effort = Forecaster(scenario).issue(0, bidding=True), Effort()
    engine = Engine(scenario.blinded(), forecast, effort, extras)
    window = replace(engine.whole_run(forecast), imposed=imposed or {})
    solution = solve_strictly(engine, window)
    if solution.failure == "unbounded":
        raise InputError(Fault("the cost has no lower bound; give the units that trade with each other a limit"))
    if solution.failure not in ("", "infeasible"):
        raise RunError(f"the solver failed: {solution.failure}")
    clock, nothing = scenario.time, pd.DataFrame(index=scenario.time.stamps([]))
    plan = Plan(
        status="infeasible",
        cost=None,
        variables=len(solution.readout.model.program.decisions),
        build_s=effort.build_s,
        solve_s=effort.solve_s,
        schedule=nothing,
        temperatures=nothing if solution.failure else _frame(solution.temperatures(), clock),
        prices=nothing,
    )
    if solution.failure or blocking(solution):
        return replace(plan, messages=tuple(_explain(engine, window, solution)))
    commands, gap = solution.commands(), solution.outcome.gap
    slight = [conflict for conflict in solution.conflicts if not conflict.within_margin]
    return replace(
        plan,
        status="optimal" if gap is not None and gap <= max(scenario.controller.gap, _ROUNDING) else "feasible",
        cost=solution.outcome.cost,
        gap=gap,
        schedule=_with_positions(schedule_frame(commands, clock), solution),
        bids=bid_table(bids_of_plan(engine, solution, extras), clock),
        prices=_frame(solution.prices(), clock),
        messages=(*solution.caveats, *dict.fromkeys(effort.stalls), *describe(slight, clock, _MOST_SENTENCES)),
        **_totals(scenario, solution),
    )


def _with_positions(schedule: pd.DataFrame, solution: Solution) -> pd.DataFrame:
    scenario = solution.readout.model.scenario
    keys = [f"{tie.name}.position_mw" for tie in scenario.markets]
    return schedule.join(_frame(solution.table(keys), scenario.time)) if keys else schedule


def _totals(scenario: Scenario, solution: Solution) -> dict[str, Any]:
    commands, model = solution.commands(), solution.readout.model
    intervals = model.network_grid.edges.searchsorted(solution.readout.grid.edges[:-1], side="right") - 1
    by_key, starts, co2_t_per_h = (
        dict(zip(commands.keys, commands.values, strict=True)),
        0,
        np.zeros(commands.values.shape[1]),
    )
    for unit in scenario.units:
        on, p_mw, heat_mw = (
            by_key.get(f"{unit.name}.{key}", usual) for key, usual in (("on", 1), ("p_mw", 0), ("heat_mw", 0))
        )
        if unit.availability and not unit.commitment:
            on = shares_on(model, unit, solution.window, solution.readout.grid) > 0
        if unit.commitment:
            starts += int((np.diff(on, prepend=unit.commitment.initially_on) > 0.5).sum())
        if unit.fuel and (fuel := scenario.fuel_of(unit)):
            factors = fuel_factors(model, unit, solution.window)[intervals]
            co2_t_per_h += fuel.co2_t_per_mwh * factors * unit.fuel.burnt_mw(on, p_mw, heat_mw)
    for tie in scenario.units_of(TieLine):
        co2_t_per_h += tie.co2_t_per_mwh * by_key[tie.output_key].clip(0)
    hours = TimeGrid.regular(commands.step_s, 0, scenario.time.duration_s).hours
    return {"starts": starts, "co2_t": float(co2_t_per_h @ hours)}


def is_slight(conflict: Conflict, scenario: Scenario) -> bool:
    """Unserved heat that no verdict would count."""
    return conflict.unserved_mw is not None and conflict.unserved_mw <= scenario.tolerances.power_mw


def blocking(solution: Solution) -> list[Conflict]:
    """The conflicts that make a plan infeasible. A margin gives way before any real limit."""
    scenario = solution.readout.model.scenario
    return [
        conflict for conflict in solution.conflicts if not (conflict.within_margin or is_slight(conflict, scenario))
    ]


def solve_strictly(engine: Engine, window: Window) -> Solution:
    """Break a limit only if it cannot be kept, not because keeping it is dear."""
    solution = engine.solve(window)
    if not solution.failure and blocking(solution):
        stricter = engine.solve(window, strictness=1000.0)
        if not stricter.failure and not blocking(stricter):
            return stricter
    return solution


def _explain(engine: Engine, window: Window, solution: Solution) -> list[str]:
    clock, lines = engine.scenario.time, []
    if solution.caveats:
        lines.append("No plan was found. The search is local where flows vary, so it cannot prove that there is none.")
    if not solution.failure:
        lines += [f"Cause: {cause}." for cause in causes(solution, blocking(solution))]
        lines.append("With every unit inside its limits, the least-violating plan breaks these:")
        lines += [f"  {sentence}" for sentence in describe(blocking(solution), clock, _MOST_SENTENCES)]
    bent = engine.solve(window, bend_units=True)
    if not bent.failure and any(conflict.rule.kind == "unit" for conflict in bent.conflicts):
        lines.append("If the units could go beyond their limits, it would take this:")
        lines += [f"  {sentence}" for sentence in describe(blocking(bent), clock, _MOST_SENTENCES)]
    return lines or ["The equations of the networks contradict each other, whatever limits give way."]


def _frame(table: Timetable, clock: Clock) -> pd.DataFrame:
    times_s = table.start_s + table.step_s * np.arange(table.values.shape[1])
    return pd.DataFrame(table.values.T, index=clock.stamps(times_s), columns=table.keys)


def schedule_frame(commands: Timetable, clock: Clock) -> pd.DataFrame:
    """A row for each electric step, and for any other instant at which a command changes."""
    frame = _frame(commands, clock)
    on_step = np.arange(len(frame)) * commands.step_s % clock.electric_step_s == 0
    return frame[on_step | frame.diff().ne(0).any(axis=1).to_numpy()]
