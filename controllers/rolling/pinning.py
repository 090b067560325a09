"""Sparing the solver those supply temperatures that stay at their upper limit from one window to the next.

The node method ties each temperature to most earlier ones, and that dense block takes most of a solve's time. Cheap
sources run at their limit for much of a plan. So those temperatures are pinned there, and let go again if the
optimum's derivative asks for it. The answer is thus an optimum of the whole problem, whatever was guessed.
"""

from dataclasses import replace

import numpy as np

from cogenloop.controllers.dispatch.heat import temperature_limits
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.optimiser import Compiled, Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.elastic import Outcome
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.units import HeatSource

_FEWEST_STEPS = 48
"""In a shorter window, a wrong guess costs more than a right one saves."""
_UNSETTLED = 0.25
"""This share of a window stays free at each end: measurements move the near part of a plan, and its end the far."""
_AT_LIMIT_K = 1e-4
_NO_GAIN_PER_K = 1e-6


def can_pin(model: DispatchModel, window: Window) -> bool:
    """Derivatives say nothing of other on/off states, and the identical model holds each value for several steps."""
    is_plain = not (len(model.program.integers) or model.program.exclusive.size or model.steps.identical)
    return window.rolling and is_plain and len(model.network_grid) > _FEWEST_STEPS and bool(_free_sources(model))


def _free_sources(model: DispatchModel) -> list[HeatSource]:
    return [x for x in model.scenario.sources if x.follows == "heat" and x.supply_setpoint_c is None]


def solve_pinned(
    optimiser: Optimiser, compiled: Compiled, window: Window, prices: Prices, guess: Ints
) -> tuple[Solution, Ints]:
    """With the next window's guess: a tag for each source and time at which this plan is at the limit."""
    model, sources = compiled.model, _free_sources(compiled.model)
    columns = np.array([model.decisions[f"{source.name}.supply_c"].columns for source in sources])
    limits_c, excess_per_k = np.stack([_upper_limit(model, source, prices) for source in sources], axis=1)
    starts_s = model.network_grid.edges[:-1]
    tags = (window.origin_s + starts_s) * len(sources) + np.arange(len(sources))[:, None]
    is_settled = np.abs(starts_s / window.length_s - 0.5) <= 0.5 - _UNSETTLED
    pinned = np.isin(tags, guess) & is_settled
    while True:
        # A first try without slacks saves a few iterations where it succeeds, and costs a solve where it does not.
        request = replace(optimiser.request(compiled, window, prices, None), firm=False)
        pinned &= request.free[columns]
        request.values[columns[pinned]], request.free[columns[pinned]] = limits_c[pinned], False
        solution = optimiser.answer(compiled, window, request)
        wrong = pinned if solution.failure else pinned & _would_move(solution.outcome, columns, excess_per_k)
        if not wrong.any():
            break
        pinned[wrong.any(axis=1)] = False  # The whole source, since each step that is let go would draw the next.
    if solution.failure:
        return solution, guess
    return solution, tags[np.abs(solution.outcome.x[columns] - limits_c) < _AT_LIMIT_K]


def _upper_limit(model: DispatchModel, source: HeatSource, prices: Prices) -> Floats:
    """For each step: the limit less its margin, and the price of the first kelvin beyond that."""
    rule, _, high_c = temperature_limits(source, "supply", model.steps.margin_k)
    table, weight = (prices.margins, rule.lower_weight) if rule.margin else (prices.limits, rule.upper_weight)
    hours = model.network_grid.hours
    return np.array([np.full(len(hours), high_c), table.get(rule.kind, 0.0) * weight * hours])


def _would_move(outcome: Outcome, columns: Ints, excess_per_k: Floats) -> Bools:
    """A broken row counts too: if all its columns are pinned, the solver never saw it and the derivatives lack it."""
    assert outcome.rows is not None
    per_k, broken = outcome.marginals[columns], outcome.rows.matrix[np.flatnonzero(outcome.excess)]
    return np.asarray((per_k > _NO_GAIN_PER_K) | (per_k < -excess_per_k) | np.isin(columns, broken.indices))
