"""A log of the whole plant, read as `calibrate` reads one of the network."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.costs import Reach
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, Store, TieLine
from cogenloop.scenarios.yaml.layers import Assignments
from cogenloop.verbs.measurements.logs import AlignedLog, Ranges, load_log, on_grid
from cogenloop.verbs.measurements.notes import Note, Notes

TOTALS = ("imbalance_mw", "abs_imbalance_mw", "unserved_heat_mw", "dumped_heat_mw", "backup_heat_mw")
"""The totals of a run's time series that no other column gives."""

_SLACK = 0.05
"""The share of its range by which the meter of a store or a state may read beyond it."""


def read_plant_log(
    source: pd.DataFrame | str | PathLike[str], scenario: Scenario, columns: Mapping[str, str] | None, read: Assignments
) -> tuple[AlignedLog, Notes]:
    """Without the empty rows at either end."""
    table = source if isinstance(source, pd.DataFrame) else Path(source)
    log, notes = load_log(table, scenario, columns, [read] if isinstance(read, str) else read, _ranges(scenario))
    if not log.columns:
        raise InputError(Fault("the log has no usable value", log.file))
    filled = filled_rows(log)
    return between(log, log.edges_s[filled[0]], log.edges_s[filled[-1] + 1]), notes


def _ranges(scenario: Scenario) -> Ranges:
    """The keys beyond the network's, each with the values that can be true."""
    ranges: dict[str, tuple[float, float]] = {}
    reach, anything = Reach.of(scenario), (-np.inf, np.inf)
    for unit in scenario.units:
        # Wide, since the real unit may do more than the scenario says. It is meant for codes such as −9999.
        most_mw = 3 * float(np.abs(reach.corners(unit)).max()) + 1
        ranges |= {f"{unit.name}.{quantity}": (-most_mw, most_mw) for quantity in unit.quantities}
        if unit.commitment:
            ranges[f"{unit.name}.on"] = -_SLACK, 1 + _SLACK
        if isinstance(unit, Store):
            # Water below `cold_c` gives a stratified tank a negative content.
            is_layered = isinstance(unit, HeatTank) and unit.is_stratified
            ranges[f"{unit.name}.stored_mwh"] = (
                -unit.capacity_mwh * (1 if is_layered else _SLACK),
                2 * unit.capacity_mwh,
            )
            if is_layered:
                ranges[f"{unit.name}.top_c"] = 0.0, 250.0
        if isinstance(unit, TieLine):
            ranges |= dict.fromkeys((f"{unit.name}.set_p_mw", f"{unit.name}.position_mw"), (-most_mw, most_mw))
    if scenario.heat and scenario.heat.pumps:
        ranges |= {f"{feed.name}.pump_mw": (-_SLACK, np.inf) for feed in scenario.feeds}
    return ranges | dict.fromkeys(TOTALS, anything)


def filled_rows(log: AlignedLog) -> Ints:
    """Those in which any column has a value."""
    return np.flatnonzero(np.any([~np.isnan(values) for values in log.columns.values()], axis=0))


def between(log: AlignedLog, start_s: float, end_s: float) -> AlignedLog:
    """The rows that lie between two instants, wholly or in part, and the columns that have a value there."""
    first = max(int(log.edges_s.searchsorted(start_s, side="right")) - 1, 0)
    last = min(int(log.edges_s.searchsorted(end_s)), len(log.edges_s) - 1)
    columns = {key: values[first:last].copy() for key, values in log.columns.items()}
    if log.edges_s[last] > end_s:
        for key in filter(_is_content, columns):
            columns[key][-1:] = np.nan  # It is that of a later instant.
    return AlignedLog(log.file, log.edges_s[first : last + 1].clip(start_s, end_s), _with_values(columns))


def regridded(log: AlignedLog, edges_s: Floats) -> AlignedLog:
    """Means between other edges; but contents, which hold at the end of a row, are interpolated."""
    columns = {}
    for key, values in log.columns.items():
        if _is_content(key):
            columns[key] = np.interp(edges_s[1:], log.edges_s[1:], values, left=np.nan, right=np.nan)
        else:
            columns[key] = on_grid(log.edges_s, values, edges_s)
    return AlignedLog(log.file, edges_s, _with_values(columns))


def _is_content(key: str) -> bool:
    return key.endswith(".stored_mwh")


def _with_values(columns: dict[str, Floats]) -> dict[str, Floats]:
    return {key: values for key, values in columns.items() if not np.isnan(values).all()}


def sentences(notes: Iterable[Note]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f"{note.columns}: {note.found}; {note.action}." for note in notes))
