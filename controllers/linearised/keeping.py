"""Whether the running plan may go on, or something has departed from it."""

import numpy as np

from cogenloop.controllers.dispatch.bus import balancing_tanks
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.linearised.horizon import HorizonSimulation
from cogenloop.controllers.linearised.margins import Margins, limits_of
from cogenloop.controllers.linearised.tuning import TUNING
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import Store

_NEXT = slice(2)
"""The intervals whose heat is checked: the one that begins now, and one in which to act on what is found."""


def expectations(solution: Solution, horizon: HorizonSimulation) -> dict[str, Floats]:
    """By interval: the heat that feeds can give, and the stores' contents at its end with their bounds."""
    scenario, edges_s = horizon.scenario, horizon.grid.edges
    decisions, x = solution.readout.model.decisions, solution.outcome.x
    keys = (f"{store.name}.{name}_mwh" for store in scenario.units_of(Store) for name in ("stored", "empty", "full"))
    expected = {key: x[decisions[key].columns_at(edges_s[1:] - 1)] for key in keys if key in decisions}
    for feed in (feed for feed in scenario.feeds if f"{feed.name}.least_mw" in decisions):
        for name, tightest in (("least_mw", np.maximum), ("most_mw", np.minimum), ("fed_mw", np.maximum)):
            series = decisions[key := f"{feed.name}.{name}"]
            edges = series.grid.edges.searchsorted(edges_s)
            expected[key] = tightest.reduceat(x[series.columns[: edges[-1]]], edges[:-1])
    return expected


def departure(horizon: HorizonSimulation, last: Timetable) -> str:
    """What calls for a new plan, if the last one is simulated again from the water as it is now. Empty if nothing."""
    values, expected = horizon.simulate(horizon.shifted(last)).values, horizon.carried(last)
    margins, scenario, out = Margins(horizon, limits_of(horizon), values), horizon.scenario, horizon.network.quantities
    mendable = margins.within(TUNING.watched_s) & (horizon.edges_s[1:, None] > margins.delays_s / TUNING.slowing)
    # Even a plan that chose the firm part of a margin gets another try while there is still time.
    usable_k = np.maximum(margins.margins_k - TUNING.firm_k, TUNING.usable_margin * margins.margins_k)
    if (beyond := (mendable & (margins.excess_k(values) > usable_k)).any(axis=0)).any():
        return f"{margins.limits.all[beyond.argmax()].element.name} nears a limit"

    firsts, surplus_mwh = horizon.edges_s.searchsorted(horizon.grid.edges[:-1]), np.zeros(len(horizon.grid))
    for number, feed in enumerate(scenario.feeds):
        if f"{feed.name}.least_mw" in expected:
            heat_mw = values[: horizon.inside, out.heat_mw + number]
            below = np.minimum.reduceat(heat_mw, firsts) < expected[f"{feed.name}.least_mw"]
            if (below | (np.maximum.reduceat(heat_mw, firsts) > expected[f"{feed.name}.most_mw"]))[_NEXT].any():
                return f"{feed.name} draws other heat than planned"
            surplus_mwh = np.cumsum(
                (expected[f"{feed.name}.fed_mw"] - horizon.by_interval(heat_mw)) * horizon.grid.hours
            )

    planned, tanks = last.at(horizon.window.now_s - 1), balancing_tanks(scenario)
    above_mwh = below_mwh = np.zeros(len(horizon.grid))
    for store in scenario.units_of(Store):
        key = f"{store.name}.stored_mwh"
        drift_mwh = horizon.window.measured[key] - planned[key]
        if store in tanks:
            surplus_mwh = surplus_mwh + drift_mwh
            above_mwh = above_mwh + expected.get(f"{store.name}.full_mwh", store.capacity_mwh) - expected[key]
            below_mwh = below_mwh + expected[key] - expected.get(f"{store.name}.empty_mwh", 0.0)
        elif abs(drift_mwh) > 1e-4 * store.capacity_mwh:
            return f"{store.name} has drifted"
    most_mwh = horizon.demand_mw * TUNING.drift_s / HOUR_S
    room_mwh = np.minimum(TUNING.usable_margin * np.where(surplus_mwh > 0, above_mwh, below_mwh), most_mwh)
    return f"{tanks[0].name} has drifted" if tanks and (np.abs(surplus_mwh) > room_mwh)[_NEXT].any() else ""
