"""A schedule made by any tool, as a profile for each command."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cogenloop.domain.control import command_keys
from cogenloop.domain.errors import Fault, InputError, closest, suggest
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, PowerUnit, Renewable, Store
from cogenloop.scenarios.reading.cells import frame_cells, read_cells
from cogenloop.scenarios.reading.numbers import is_number
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted, refusal
from cogenloop.scenarios.reading.quantities import header_measure, named_measure, quantity_of
from cogenloop.scenarios.reading.series import SeriesSheet
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.sheet import bare_name, matching, plain_name
from cogenloop.scenarios.reading.text import shown
from cogenloop.scenarios.yaml.binding import read_model
from cogenloop.scenarios.yaml.layers import Assignments, read_assignments
from cogenloop.scenarios.yaml.tree import Node, Origin

_SKIP = ("", "ignore")
_LARGEST = 1e9
# A run writes an apostrophe before a name that a spreadsheet would take for a formula.
_ESCAPE = re.compile(r"^'(?='*[-=+@])")


def read_schedule(
    source: str | Path | pd.DataFrame,
    scenario: Scenario,
    *,
    columns: Mapping[str, str] | None = None,
    settings: Assignments = (),
) -> dict[str, Profile]:
    """The commands of a CSV, xlsx or Parquet file or a DataFrame, by key. NaN stands before a key's first command.

    `columns` maps a column to a key, or to "ignore"; `settings` are those of a profile. Raises `InputError`.
    """
    faults: list[Fault] = []
    given = Node(dict(read_assignments(settings, "--read", faults)), Origin("--read"))
    reading = read_model(SeriesSettings, given, faults)
    if reading is None or faults:
        raise InputError(*faults)
    is_frame = isinstance(source, pd.DataFrame)
    file = "schedule" if is_frame else shown(Path(source))
    try:
        series = SeriesSheet(
            frame_cells(source) if is_frame else read_cells(Path(source), reading), reading, is_schedule=True
        )
    except Unreadable as problem:
        raise InputError(problem.fault(file, _advice)) from None

    if long := _long_form(series, scenario):
        raise InputError(long.fault(file))
    problems: list[Unreadable] = []
    matched = _match(series, command_keys(scenario), columns or {}, problems)
    meant = {problem.settle[1] for problem in problems if problem.settle}
    faults += [problem.fault(file) for problem in problems]
    profiles = {}
    for key, unit in _units(series, matched, reading.unit, faults).items():
        try:
            profiles[key] = _commands(series, matched[key], key, unit, scenario)
        except Unreadable as problem:
            faults.append(problem.fault(file, _advice))
    empty = {key for key, profile in profiles.items() if np.isnan(profile.at(scenario.time.duration_s - 1e-3))}
    faults += [Fault(cause, file) for cause in _uncommanded(scenario, set(matched) - empty | meant, empty)]
    if faults:
        raise refusal(faults)
    return {key: profiles[key] for key in command_keys(scenario) if key in profiles and key not in empty}


def _advice(key: str, value: str) -> str:
    return f"--read {key}={value}"


def _long_form(series: SeriesSheet, scenario: Scenario) -> Unreadable | None:
    """A row for each unit and time would else draw advice to map all units' values to one."""
    names = {unit.name for unit in scenario.units if not is_number(unit.name)} | set(command_keys(scenario))
    for column in series.value_columns:
        if len(cells := set(series.sheet.cells(column))) > 1 and cells <= names:
            cause = "each unit has rows of its own; pivot them to a row for each time and a column for each command"
            return Unreadable(cause, f"column {quoted(series.sheet.headers[column])}")
    return None


def _match(
    series: SeriesSheet, keys: list[str], mapped: Mapping[str, str], problems: list[Unreadable]
) -> dict[str, int]:
    """The column of each key. The problem of an unknown column carries the key that it probably means."""
    headers, targets = series.sheet.headers, {}
    for name, wanted in mapped.items():
        try:
            targets[series.find(str(name))] = wanted.strip()
        except Unreadable as problem:
            problems.append(Unreadable(problem.cause, "--map"))
    matched: dict[str, int] = {}
    unknown = []
    for column in series.value_columns:
        header, target = headers[column], targets.get(column)
        if target is not None and target.casefold() in _SKIP:
            continue
        name = target or _ESCAPE.sub("", header)
        found = matching(name, keys) or matching(bare_name(name), keys)
        if len(found) != 1:
            unknown.append((header, target))
        elif (first := matched.setdefault(keys[found[0]], column)) != column:
            problems.append(Unreadable(f"both {listed([headers[first], header])} give {keys[found[0]]}"))
    free = {plain_name(key): key for key in keys if key not in matched}
    for header, target in unknown:
        of_unit = [key for key in free.values() if plain_name(key.rpartition(".")[0]) == bare_name(header)]
        key = of_unit[0] if len(of_unit) == 1 else free.get(closest(plain_name(target or header), free) or "")
        if target:
            cause = f"--map names {quoted(target)}, which is no command{suggest(target, keys)}"
        else:
            fix = f"if it is {key}, add --map {quoted(f'{header}={key}', 300)}" if key else "add --map COLUMN=KEY"
            cause = (
                f"this is no command of the scenario; {fix}, or skip it with --map {quoted(f'{header}=ignore', 300)}"
            )
        problems.append(Unreadable(cause, f"column {quoted(header)}", ("map", key) if key else None))
    return matched


def _units(
    series: SeriesSheet, matched: dict[str, int], unit: str | None, faults: list[Fault]
) -> dict[str, str | None]:
    """The stated unit holds for all columns of its quantity; but if some headers name it, not for those that differ."""
    stated = named_measure(unit or "")
    if stated is None:
        faults += [Fault(f"{quoted(unit)} is not a unit, as kW, MWh, K and t/h are", "--read", "unit")] if unit else []
        return dict.fromkeys(matched)
    own = {key: header_measure(series.sheet.headers[column], quantity_of(key)) for key, column in matched.items()}
    fitting = (stated, None) if stated in own.values() else own.values()
    return {key: unit if quantity_of(key) == stated.quantity and own[key] in fitting else None for key in matched}


def _commands(series: SeriesSheet, column: int, key: str, unit: str | None, scenario: Scenario) -> Profile:
    profile = series.profile(column, key, unit, scenario.time)
    lowest = 0.0 if quantity_of(key) == "flow" else -_LARGEST
    if len(bad := np.flatnonzero((profile.values < lowest) | (profile.values > _LARGEST))):
        cause = f"{profile.values[bad[0]]:g} at {scenario.time.label(profile.edges_s[bad[0]])} is no possible command"
        raise Unreadable(cause, f"column {quoted(series.sheet.headers[column])}")
    return profile


def _uncommanded(scenario: Scenario, keys: set[str], empty: set[str]) -> Iterator[str]:
    def remedy(*wanted: str) -> str:
        if blank := [key for key in wanted if key in empty]:
            return f"its column {blank[0]} is empty"
        return f"add a column {' or '.join(wanted)}, or name one with --map"

    for unit in scenario.units:
        p, heat, supply = (f"{unit.name}.{key}" for key in ("p_mw", "heat_mw", "supply_c"))
        needs_heat = isinstance(unit, HeatSource) and not (unit.follows == "temperature" and unit.supply_setpoint_c)
        needs_p = isinstance(unit, PowerUnit) and not isinstance(unit, Renewable | Store) and not unit.region.is_line
        if needs_heat and keys.isdisjoint({heat, supply}):
            yield f"'{unit.name}' has no heat command; {remedy(heat, supply)}"
        if needs_p and p not in keys:
            yield f"'{unit.name}' has no power command; {remedy(p)}"
