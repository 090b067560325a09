"""Units that start and stop: their states, minimum times and the cost of starts."""

from functools import partial

import numpy as np

from cogenloop.controllers.dispatch.availability import shares_on
from cogenloop.controllers.dispatch.model import DispatchModel, Switching
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression, Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.features import Commitment
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatUnit, Unit

_PAYBACK_S = 4 * HOUR_S


def add_commitment(model: DispatchModel) -> None:
    """on − on before = start − stop; Σ starts within min_up ≤ on; Σ stops within min_down ≤ 1 − on."""
    for unit in model.scenario.units:
        if unit.commitment:
            _add_switching(model, unit, unit.commitment)
            _add_start_costs(model, unit, unit.commitment)


def _add_switching(model: DispatchModel, unit: Unit, commitment: Commitment) -> None:
    key, step_s = f"{unit.name}.on", model.steps.switch_s(unit)
    grid = model.grid(step_s)
    on = model.decision_on(key, grid, binary=True)
    start, stop = (model.decision_on(f"{unit.name}.{name}", grid) for name in ("start", "stop"))
    model.command(key, on, step_s)
    model.switching[unit.name] = Switching(on, start, stop)
    (before,) = model.data([f"{key} before"], model.whole, lambda window: float(_is_running(unit, window)))
    earlier, rule = [before[0], *on], Rule.named(unit.name, "on/off state", "", "logic")
    model.require(rule, grid, (on[k] - earlier[k] == start[k] - stop[k] for k in range(len(grid))))
    for name, switches, least_s, state in (
        ("min_up", start, commitment.min_up_s, list(on)),
        ("min_down", stop, commitment.min_down_s, [1 - x for x in on]),
    ):
        model.require(rule, grid, (x >= 0 for x in switches))
        recent = (sum(_within(switches, k, least_s - 1)) for k in range(len(grid)))
        model.require(
            Rule.named(unit.name, name, "", "logic"), grid, (a <= b for a, b in zip(recent, state, strict=True))
        )
    model.setters.append(partial(_fix_states, model, unit, commitment))


def _within(switches: Symbols, last: int, span_s: int) -> list[Expression]:
    """The switch of an interval, and those that came at most so long before it."""
    edges_s = switches.grid.edges
    return switches.symbols[min(int(edges_s.searchsorted(edges_s[last] - span_s)), last) : last + 1]


def _is_running(unit: Unit, window: Window) -> bool:
    return window.is_on(unit) and window.available(unit.name) > 0


def _switched_s(unit: Unit, commitment: Commitment, window: Window) -> float:
    """When it last started or stopped, in the window's time. A trip that shows just now is a stop."""
    age_s = window.measured.get(f"{unit.name}.switched_s", commitment.initial_age_s)
    return window.elapsed_s - (age_s if _is_running(unit, window) == window.is_on(unit) else 0.0)


def _fix_states(
    model: DispatchModel, unit: Unit, commitment: Commitment, window: Window, values: Floats, free: Bools
) -> None:
    command, running = model.commands[f"{unit.name}.on"], _is_running(unit, window)
    until_s = _switched_s(unit, commitment, window) + (commitment.min_up_s if running else commitment.min_down_s)
    fixed = model.running(command, window, unit if isinstance(unit, HeatUnit) else None)
    out = shares_on(model, unit, window, command.series.grid) == 0
    stopped = np.logical_or.accumulate(out)  # An outage ends a run, whatever is left of its minimum time.
    fixed = ((fixed | (command.decided_s < until_s)) & ~(stopped & running)) | out
    values[command.series.columns[fixed]], free[command.series.columns[fixed]] = (running & ~out)[fixed], False


def _add_start_costs(model: DispatchModel, unit: Unit, commitment: Commitment) -> None:
    """A start is cold unless a stop came within cold_after before it, in the window or before.

    The heating curve counts one step only. It starts a unit that would earn its start back within a few hours.
    """
    _, start, stop = model.switching[unit.name]
    myopic = model.scenario.controller.kind == "heating-curve"
    share = min(model.steps.switch_s(unit) / max(commitment.min_up_s, _PAYBACK_S), 1.0) if myopic else 1.0
    priced = len(model.priced_hours(start.grid))
    model.costs += [share * commitment.start_cost * x for x in start.symbols[:priced]]
    if commitment.cold_start_cost is None or (hot_s := commitment.cold_after_s) is None:
        return
    grid, rule = start.grid, Rule.named(unit.name, "cold start", "", "logic")

    def still_hot(window: Window) -> Bools:
        return (grid.edges[:-1] - _switched_s(unit, commitment, window) <= hot_s) & (not _is_running(unit, window))

    (hot,), cold = model.data([f"{unit.name}.hot"], grid, still_hot), model.decision_on(f"{unit.name}.cold", grid)
    model.require(rule, grid, (x >= 0 for x in cold))
    model.require(rule, grid, (cold[k] >= start[k] - hot[k] - sum(_within(stop, k, hot_s)) for k in range(len(grid))))
    model.costs += [share * (commitment.cold_start_cost - commitment.start_cost) * x for x in cold.symbols[:priced]]
