"""The verb `calibrate`, from its arguments to its stored result."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cogenloop.analysis.report.calibrations import findings
from cogenloop.analysis.results.calibrations import (
    CALIBRATED,
    CALIBRATION_FILES,
    EXCHANGERS,
    Calibration,
    write_calibration,
)
from cogenloop.analysis.storage.folders import plain
from cogenloop.analysis.storage.inputs import provenance
from cogenloop.domain.arrays import Floats
from cogenloop.domain.disturbances import SensorError
from cogenloop.domain.errors import CogenloopWarning, Fault, InputError, suggest
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.api import Assignments, PathArg, load
from cogenloop.verbs.calibration import balances, fitting, scores
from cogenloop.verbs.calibration.doubts import doubts
from cogenloop.verbs.calibration.exchangers import outcome
from cogenloop.verbs.calibration.exchangers.loads import fit_loads
from cogenloop.verbs.calibration.exchangers.meters import read_meters
from cogenloop.verbs.calibration.readings import FEWEST_ROWS, select_readings, sensor_keys
from cogenloop.verbs.calibration.scenario_files import calibrated, scenario_files, with_loads
from cogenloop.verbs.measurements.inputs import gather_inputs
from cogenloop.verbs.measurements.logs import AMBIENT, AlignedLog, load_log
from cogenloop.verbs.measurements.notes import Note, Notes
from cogenloop.verbs.measurements.replay import FACTORS, Replay, arriving_keys
from cogenloop.verbs.outputs import output_folder

_FITS = (*FACTORS, "sensors", "exchanger")


class Options(NamedTuple):
    """As `calibrate` takes them."""

    fit: Sequence[str]
    holdout: float
    columns: Mapping[str, str] | None
    read: Assignments
    progress: bool


class _Found(NamedTuple):
    """By the replay, the fit of the exchangers, or both; each of them adds a table to the lists."""

    scenario: Scenario
    summary: dict[str, Any]
    sensors: list[pd.DataFrame]
    readings: list[pd.DataFrame]


def calibrate(
    scenario: Scenario | PathArg,
    log: pd.DataFrame | PathArg,
    fit: Sequence[str] = (),
    *,
    holdout: float = 0.3,
    columns: Mapping[str, str] | None = None,
    read: Assignments = (),
    overrides: Assignments = (),
    out: PathArg | None = None,
    progress: bool = True,
) -> Calibration:
    """Replay a log through the heat network, and set the simulated temperatures against the measured ones.

    `fit` names any of "loss", "wall", "sensors" and "exchanger"; the last alone needs no replay. The last `holdout`
    of the log is kept out of the fit, and judges it. `columns` and `read` are as for a schedule. Each doubt about a
    fit is a `CogenloopWarning`.
    """
    source = None if isinstance(scenario, Scenario) or overrides else fspath(scenario)
    options = Options(fit, holdout, columns, read, progress)
    result = calibrate_loaded(load(scenario, overrides), source, log, options, out)
    for text in result.warnings:
        warnings.warn(text, CogenloopWarning, stacklevel=2)
    return result


def calibrate_loaded(
    scenario: Scenario, source: str | None, log: pd.DataFrame | PathArg, options: Options, out: PathArg | None
) -> Calibration:
    """`source` is the file or built-in name that the scenario was loaded from unchanged, if any."""
    fits = _checked_fits(options.fit, options.holdout)
    _check_scenario(scenario)
    table = Path(log) if isinstance(log, str | PathLike) else log
    measured, notes = load_log(table, scenario, options.columns, options.read)
    if "exchanger" in fits:  # A log that cannot serve is refused before the replays, which take long.
        read_meters(scenario, measured, options.holdout, Notes(scenario.time, measured.edges_s))
    extras = [*([CALIBRATED] if fits else []), *([EXCHANGERS] if "exchanger" in fits else [])]
    with output_folder(out, (*CALIBRATION_FILES, *extras), scenario, log) as folder:
        result = _calibrate(scenario, measured, notes, fits, options)
        if folder:
            remarks = [*findings(result.summary), *(f"Warning: {text}" for text in result.warnings)]
            files = scenario_files(scenario, result.scenario, source, folder, remarks) if fits else {}
            write_calibration(result, folder, files)
    return result


def _checked_fits(fit: Sequence[str], holdout: float) -> list[str]:
    asked = [fit] if isinstance(fit, str) else list(fit)
    choices = "; choose loss, wall, sensors or exchanger"
    faults = [
        Fault(f"'{name}' cannot be fitted{suggest(str(name), _FITS) or choices}", place="--fit")
        for name in asked
        if name not in _FITS
    ]
    if not 0 <= holdout <= 0.9:
        faults.append(Fault(f"{holdout:g} is not a share from 0 to 0.9", place="--holdout"))
    if faults:
        raise InputError(*faults)
    return [name for name in _FITS if name in asked]


def _check_scenario(scenario: Scenario) -> None:
    if scenario.heat is None:
        raise InputError(Fault("there is no heat network to set against a log", scenario.name))
    keys = arriving_keys(scenario)
    if unknown := [error.name for error in scenario.sensors.errors if error.name not in keys]:
        causes = (f"'{x}' is neither a load's supply_c nor a source's return_c{suggest(x, keys)}" for x in unknown)
        raise InputError(*(Fault(cause, scenario.name, "sensors.errors") for cause in causes))


def _calibrate(scenario: Scenario, log: AlignedLog, notes: Notes, fits: list[str], options: Options) -> Calibration:
    """The exchangers come last, so that they see the supply without its sensor's fitted error.

    The replay does not depend on them, since it takes the flow of a load with those three columns from its meter.
    """
    of_network = [name for name in fits if name != "exchanger"]
    if fits == ["exchanger"]:
        figures = scores.without_replay() | {"factors": dict.fromkeys(FACTORS, 1.0), "intervals": {}}
        found = _Found(scenario, figures | {"left_at_one": [], "warnings": []}, [], [])
    else:
        found = _fit_network(scenario, log, notes, of_network, options)
    exchangers = pd.DataFrame()
    if "exchanger" in fits:
        found, exchangers = _fit_exchangers(found, log, notes, options.holdout)
    about = {"fitted": fits, "log": Path(log.file).name, "steady": len(log.edges_s) <= FEWEST_ROWS}
    return Calibration(
        found.scenario.model_copy(update={"name": f"{scenario.name}-calibrated"}) if fits else scenario,
        plain(found.summary | about | provenance(scenario)),
        pd.concat(found.sensors),
        pd.concat(found.readings, ignore_index=True).astype({"sensor": _sensor_names(found)}),
        pd.DataFrame(notes, columns=Note._fields),
        exchangers,
    )


def _sensor_names(found: _Found) -> pd.CategoricalDtype:
    return pd.CategoricalDtype([name for table in found.sensors for name in table.index])


def _fit_exchangers(found: _Found, log: AlignedLog, notes: Notes, holdout: float) -> tuple[_Found, pd.DataFrame]:
    loads = fit_loads(found.scenario, log, holdout, notes)
    figures, sensors, readings = outcome.tables(loads, found.scenario.time.stamps(log.edges_s[:-1]))
    figures["warnings"] = list(dict.fromkeys([*found.summary["warnings"], *outcome.doubts(loads)]))
    scenario = with_loads(found.scenario, [fit.load for fit in loads])
    joined = _Found(scenario, found.summary | figures, [*found.sensors, sensors], [*found.readings, readings])
    return joined, outcome.exchanger_table(loads)


def _fit_network(scenario: Scenario, log: AlignedLog, notes: Notes, fits: list[str], options: Options) -> _Found:
    keys, known = sensor_keys(scenario, log), {error.name: error for error in scenario.sensors.errors}
    if "sensors" in fits and len(log.edges_s) <= FEWEST_ROWS:
        cause = f"--fit sensors needs at least {FEWEST_ROWS} rows; with fewer, each would just be set to its reading"
        raise InputError(Fault(cause, log.file))
    errors = [known.get(key) or SensorError(name=key) for key in keys]
    gain, offset_k = np.array([(error.gain, error.offset_k) for error in errors]).T
    notes.add("corrected", [key for key in keys if key in known], "an error in sensors.errors", "applied to the replay")

    inputs = gather_inputs(scenario, log, notes)
    replay = Replay(scenario, log.edges_s, inputs, options.progress)
    unfitted = replay({})
    taken_kg_per_s = unfitted.flow_kg_per_s[:, len(scenario.feeds) :].sum(axis=1) + sum(inputs.bypasses.values())
    balances.note_flow_balance(scenario, log, taken_kg_per_s, notes)
    balances.note_heat_balance(scenario, log, inputs, notes)
    readings = select_readings(scenario, log, inputs, replay, unfitted, options.holdout, notes)

    def simulate(factors: dict[str, float]) -> Floats:
        return np.asarray(
            gain * (replay(factors) if factors else unfitted).arriving_c[:, readings.exchangers] + offset_k
        )

    factors, ambient_c = [name for name in fits if name in FACTORS], float(inputs.values[AMBIENT].mean())
    fit = fitting.fit(simulate, readings, factors, "sensors" in fits, ambient_c)
    before_c = simulate({})
    figures = scores.overall(readings, before_c, fit.readings_c)
    sensors = scores.by_sensor(readings, before_c, fit, gain, offset_k)
    if "sensors" in fits:
        left = sensors["error_k"].isna().to_numpy()
        for which, found in ((~readings.at_loads, "a sensor of the return"), (readings.at_loads, "too few readings")):
            notes.add("trusted", list(sensors.index[left & which]), found, "its error is not fitted")
    summary: dict[str, Any] = figures | {
        "factors": dict.fromkeys(FACTORS, 1.0) | fit.applied,
        "intervals": {name: [estimate.low, estimate.high] for name, estimate in fit.factors.items()},
        "left_at_one": [name for name in factors if name not in fit.applied],
        "warnings": list(doubts(scenario, fit, figures, sensors)) if fits else [],
    }
    by_reading = scores.by_reading(readings, scenario.time.stamps(log.edges_s[:-1]), before_c, fit.readings_c)
    return _Found(calibrated(scenario, fit.applied, sensors) if fits else scenario, summary, [sensors], [by_reading])
