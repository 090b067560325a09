"""A solved window in the terms of the time series, for the record of what was expected."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.control import Planned
from cogenloop.domain.units import Store


def planned(solution: Solution) -> Planned:
    """Up to where its costs count."""
    return Planned(solution.window.priced_s or solution.window.end_s, partial(_values, solution))


def _values(solution: Solution, keys: Sequence[str], edges_s: Ints) -> Floats:
    window, model, x = solution.window, solution.readout.model, solution.outcome.x
    # No decision changes within a command step, so the mean over those steps is exact.
    starts_s = np.arange(edges_s[0], edges_s[-1], model.scenario.command_step_s)
    firsts, sampled = starts_s.searchsorted(edges_s[:-1]), np.full((len(keys), len(starts_s)), np.nan)
    decisions = {key: command.series for key, command in model.commands.items()} | model.decisions
    within_s, modelled_c, contents_mwh = starts_s - window.origin_s, {}, {}
    if solution.simulated or model.temperatures:
        temperatures = solution.temperatures()
        modelled_c = dict(zip(temperatures.keys, temperatures.on(starts_s), strict=True))
    for row, key in enumerate(keys):
        if key in modelled_c:
            sampled[row] = modelled_c[key]
        elif (series := decisions.get(key)) is None:
            continue
        elif key.endswith(".stored_mwh"):
            # The model has a content at the end of each of its intervals, and the time series at the end of each row.
            ends_s = series.grid.edges[1:] + window.origin_s
            ahead = ends_s > window.now_s
            known_mwh = np.append(window.measured.get(key, _start_mwh(solution, key)), x[series.columns[ahead]])
            contents_mwh[row] = np.interp(edges_s[1:], np.append(window.now_s, ends_s[ahead]), known_mwh)
        else:
            sampled[row] = x[series.columns_at(within_s)]
    values: Floats = np.add.reduceat(sampled, firsts, axis=1) / np.diff(firsts, append=len(starts_s))
    for row, content_mwh in contents_mwh.items():
        values[row] = content_mwh
    return values


def _start_mwh(solution: Solution, key: str) -> float:
    """A single plan begins with the stated content, and not with a measured one."""
    stores = solution.readout.model.scenario.units_of(Store)
    return next(store.start_mwh for store in stores if key == f"{store.name}.stored_mwh")
