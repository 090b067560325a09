"""The calibrated scenario: as an object, and as a file that extends the user's."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cogenloop.analysis.results.calibrations import CALIBRATED
from cogenloop.domain.disturbances import SensorError
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.builtin import catalog
from cogenloop.verbs.measurements.replay import FACTORS, scaled_pipes

_BASE = "base.yaml"
_WIDTH = 116
_OF_LOADS = ("exchanger", "control", "flow_max_kg_per_s")


def calibrated(scenario: Scenario, factors: dict[str, float], sensors: pd.DataFrame) -> Scenario:
    assert scenario.heat is not None
    errors = {error.name: error for error in scenario.sensors.errors}
    for name, gain, offset_k in sensors.loc[sensors["gain"] > 0, ["gain", "offset_k"]].itertuples():
        errors[name] = SensorError(name=name, gain=round(gain, 6), offset_k=round(offset_k, 4))
    update = {
        "heat": scenario.heat.model_copy(update={"pipes": scaled_pipes(scenario, factors)}),
        "sensors": scenario.sensors.model_copy(update={"errors": tuple(errors.values())}),
    }
    return scenario.model_copy(update=update)


def with_loads(scenario: Scenario, loads: Sequence[HeatLoad]) -> Scenario:
    """They take the place of those with their names."""
    assert scenario.heat is not None
    named = {load.name: load for load in (*scenario.heat_loads, *loads)}
    return scenario.model_copy(update={"heat": scenario.heat.model_copy(update={"loads": tuple(named.values())})})


def scenario_files(
    given: Scenario, fitted: Scenario, source: str | None, folder: Path, remarks: Sequence[str]
) -> dict[str, str]:
    """Texts by file name. `source` is the file or built-in name that `given` was loaded from unchanged, if any."""
    files = _base_files(given) if source is None else {}
    layer: dict[str, Any] = {"extends": _BASE if source is None else _seen_from(folder, source), "name": fitted.name}
    pipes = [
        {"name": new.name} | changes
        for old, new in zip(given.pipes, fitted.pipes, strict=True)
        if (
            changes := {
                x: float(f"{getattr(new, x):.6g}") for x in FACTORS.values() if getattr(new, x) != getattr(old, x)
            }
        )
    ]
    loads = [
        {"name": new.name} | new.model_dump(include=changed)
        for old, new in zip(given.heat_loads, fitted.heat_loads, strict=True)
        if (changed := {key for key in _OF_LOADS if getattr(new, key) != getattr(old, key)})
    ]
    if heat := {key: items for key, items in (("pipes", pipes), ("loads", loads)) if items}:
        layer["heat"] = heat
    if fitted.sensors.errors:
        layer["sensors"] = {"errors": [error.model_dump() for error in fitted.sensors.errors]}
    comment = "".join(f"# {line}\n" for remark in remarks for line in textwrap.wrap(remark, _WIDTH))
    return files | {CALIBRATED: comment + _as_yaml(layer)}


def _seen_from(folder: Path, source: str) -> str:
    path = catalog.find_scenario(source).resolve()
    if source in catalog.names() and path.is_relative_to(Path(catalog.__file__).resolve().parent):
        return source
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return path.as_posix()


def _base_files(scenario: Scenario) -> dict[str, str]:
    """A scenario that no file holds, with a table for each set of its profiles that share their times."""
    tables: dict[bytes, tuple[str, dict[str, Any]]] = {}

    def refer(profile: Profile) -> dict[str, str]:
        if (times := profile.edges_s.tobytes()) not in tables:
            stamps = [stamp.isoformat() for stamp in scenario.time.stamps(profile.edges_s)]
            tables[times] = f"base-{len(tables) + 1}.csv", {"time": stamps}
        file, columns = tables[times]
        columns[name := f"profile{len(columns)}"] = profile.scale * np.append(profile.values, profile.values[-1])
        return {"file": file, "column": name, "fill": "hold"}

    keys = scenario.model_dump(mode="json", exclude_unset=True, context={"profile": refer})
    files = {file: pd.DataFrame(columns).to_csv(index=False) for file, columns in tables.values()}
    return files | {_BASE: "# The scenario as calibrate was given it, with its overrides.\n" + _as_yaml(keys)}


def _as_yaml(keys: Mapping[str, Any]) -> str:
    return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True, width=_WIDTH)
