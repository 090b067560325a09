"""A schedule made by any tool, as a profile for each command."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cogenloop.domain.clock import Clock
from cogenloop.domain.control import command_keys
from cogenloop.domain.errors import Fault, closest
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, PowerUnit, Store
from cogenloop.scenarios.checks.markets import beyond_limits
from cogenloop.scenarios.keyed_columns import KeyedColumns
from cogenloop.scenarios.reading.cells.sheet import bare_name, plain_name
from cogenloop.scenarios.reading.problem import quoted, refusal
from cogenloop.scenarios.yaml.layers import Assignments

_LARGEST = 1e9
_STATE_TOLERANCE = 1e-4
"""Solvers leave their binary variables this far from 0 and 1."""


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
    clock, ties = scenario.time, {f"{tie.name}.position_mw": tie for tie in scenario.markets}
    keys = [*command_keys(scenario), *ties]
    table = KeyedColumns(source, settings, clock, "schedule")
    matched, unknown = table.match(keys, columns or {})
    free = {plain_name(key): key for key in keys if key not in matched}
    # A key that a misnamed column probably means is not also reported as lacking.
    meant = {_meant(target, free) for target in (columns or {}).values() if target not in (*keys, "ignore")}
    for column in unknown:
        meant.add(key := _meant(column.name, free))
        table.faults.append(Fault(_no_command(column.name, key, scenario), table.file, column.place))
    profiles = {}
    for key, profile in table.profiles(matched).items():
        beyond = beyond_limits(profile, ties[key], scenario, clock.duration_s) if key in ties else None
        if cause := beyond or _impossible(key, profile, clock):
            table.faults.append(Fault(cause, table.file, matched[key].place))
        profiles[key] = Profile(profile.edges_s, profile.values.round() if key.endswith(".on") else profile.values)
    empty = {key for key, profile in profiles.items() if np.isnan(profile.at(clock.duration_s - 1e-3))}
    given = set(matched) - empty | {key for key in meant if key}
    table.faults += [Fault(cause, table.file) for cause in _uncommanded(scenario, given, empty, profiles)]
    if table.faults:
        raise refusal(table.faults)
    return {key: profiles[key] for key in keys if key in profiles and key not in empty}


def _meant(name: str, free: Mapping[str, str]) -> str | None:
    of_unit = [key for key in free.values() if plain_name(key.rpartition(".")[0]) == bare_name(name)]
    return of_unit[0] if len(of_unit) == 1 else free.get(closest(plain_name(name), free) or "")


def _no_command(name: str, key: str | None, scenario: Scenario) -> str:
    skip = f"skip it with --map {quoted(f'{name}=ignore', 300)}"
    for unit in scenario.units:  # The nearest key would be another unit's, or another quantity.
        if plain_name(name) == plain_name(f"{unit.name}.on"):
            return f"'{unit.name}' is always on; give it a 'commitment', or {skip}"
        if plain_name(name) == plain_name(f"{unit.name}.position_mw"):
            return f"'{unit.name}' does not trade a day ahead; give it 'day_ahead', or {skip}"
        if isinstance(unit, HeatSource) and unit.site and bare_name(name) == plain_name(f"{unit.name}.supply_c"):
            return f"the supply temperature is a command of the site, '{unit.site}.supply_c'; rename it, or {skip}"
    fix = f"if it is {key}, add --map {quoted(f'{name}={key}', 300)}" if key else "add --map COLUMN=KEY"
    return f"this is no command of the scenario; {fix}, or {skip}"


def _impossible(key: str, profile: Profile, clock: Clock) -> str | None:
    values, is_state = profile.values, key.endswith(".on")
    if is_state:
        is_bad = np.minimum(np.abs(values), np.abs(values - 1)) > _STATE_TOLERANCE
    else:
        is_bad = (values < (0.0 if key.endswith("_kg_per_s") else -_LARGEST)) | (values > _LARGEST)
    if not is_bad.any():
        return None
    value, time = values[is_bad.argmax()], clock.label(profile.edges_s[is_bad.argmax()])
    return f"{value:g} at {time} is {'neither 0 nor 1' if is_state else 'no possible command'}"


def _uncommanded(scenario: Scenario, keys: set[str], empty: set[str], profiles: Mapping[str, Profile]) -> Iterator[str]:
    def remedy(*wanted: str) -> str:
        if blank := [key for key in wanted if key in empty]:
            return f"its column {blank[0]} is empty"
        return f"add a column {' or '.join(wanted)}, or name one with --map"

    backup = {boiler.name for boiler in scenario.backup}
    for unit in scenario.units:
        p, heat, supply, on = (f"{unit.name}.{key}" for key in ("p_mw", "heat_mw", "supply_c", "on"))
        stays_off = on in profiles and on not in empty and not (profiles[on].values == 1).any()
        if unit.offer is not None or isinstance(unit, Store) or unit.name in backup or stays_off:
            continue
        if isinstance(unit, HeatSource) and not (unit.follows == "temperature" and unit.supply_setpoint_c):
            wanted = (heat,) if unit.site else (heat, supply)
            if keys.isdisjoint(wanted):
                yield f"'{unit.name}' has no heat command; {remedy(*wanted)}"
        if isinstance(unit, PowerUnit) and not (unit.region.is_line or unit.varying_cop) and p not in keys:
            yield f"'{unit.name}' has no power command; {remedy(p)}"
