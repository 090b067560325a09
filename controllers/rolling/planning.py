"""One dispatch over the whole duration, and the explanation when there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cogenloop.controllers.dispatch.conflicts import Conflict, describe
from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault, InputError, RunError
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.plan import Plan
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

_MOST_SENTENCES = 6


def make_plan(scenario: Scenario, extras: Sequence[Family] = (), imposed: Mapping[str, Profile] | None = None) -> Plan:
    """Plan on the forecast of time 0. An infeasible plan keeps the temperatures of its least-violating solution."""
    forecast, effort = Forecaster(scenario).issue(0), Effort()
    engine = Engine(scenario.blinded(), forecast, effort, extras)
    window = replace(engine.whole_run(forecast), imposed=imposed or {})
    solution = solve_strictly(engine, window)
    if solution.failure == "unbounded":
        raise InputError(Fault("the cost has no lower bound; give the units that trade with each other a limit"))
    if solution.failure not in ("", "infeasible"):
        raise RunError(f"the solver found no plan: {solution.failure}")
    optimal = not solution.failure and not blocking(solution)
    clock, nothing = scenario.time, pd.DataFrame(index=scenario.time.stamps([]))
    return Plan(
        status="optimal" if optimal else "infeasible",
        cost=solution.outcome.cost if optimal else None,
        variables=len(solution.readout.model.program.decisions),
        build_s=effort.build_s,
        solve_s=effort.solve_s,
        schedule=schedule_frame(solution.commands(), clock) if optimal else nothing,
        temperatures=nothing if solution.failure else _temperatures(solution),
        prices=_prices(solution) if optimal else nothing,
        messages=solution.caveats if optimal else tuple(_explain(engine, window, solution)),
    )


def blocking(solution: Solution) -> list[Conflict]:
    """The conflicts that make a plan infeasible. Water that is already under way may use up the margin."""
    return [conflict for conflict in solution.conflicts if not (conflict.inherited and conflict.within_margin)]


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
    if not solution.failure:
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


def _temperatures(solution: Solution) -> pd.DataFrame:
    model, x = solution.readout.model, solution.outcome.x
    grid = model.transport_grid
    keys = [f"{source.name}.supply_c" for source in model.scenario.sources]
    columns = {key: model.means(model.decisions[key], grid) @ x for key in keys}
    columns |= {key: solution.temperature(key) for key in model.temperatures}
    return pd.DataFrame(columns, index=model.scenario.time.stamps(grid.edges[:-1]))


def _prices(solution: Solution) -> pd.DataFrame:
    readout, model = solution.readout, solution.readout.model
    demands = {f"{bus}.power_per_mwh": series for bus, series in model.power_demand.items()}
    demands |= {f"{load}.heat_per_mwh": series for load, series in model.heat_demand.items()}
    values = np.array([rows @ solution.outcome.marginals for rows in readout.prices(demands.values())])
    return _frame(solution.timetable(list(demands), values), model.scenario.time)
