"""The outcome of setting a log against the plant: storing it, and reading it back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cogenloop.analysis.report import calibrations as shown
from cogenloop.analysis.report.page import fragment
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import (
    REPORT,
    SUMMARY,
    read_json,
    reading,
    replacing,
    write_csv,
    write_json,
    write_text,
)
from cogenloop.analysis.storage.inputs import INPUTS, read_scenario, write_inputs
from cogenloop.analysis.storage.storing import storing
from cogenloop.domain.scenario import Scenario

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

CALIBRATED, EXCHANGERS = "calibrated.yaml", "exchangers.csv"
SENSORS, NOTES, _READINGS = "sensors.csv", "notes.csv", "readings.parquet"
CALIBRATION_FILES = (SUMMARY, INPUTS, REPORT, SENSORS, NOTES, _READINGS)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Measured against simulated temperatures, before and after any fit."""

    scenario: Scenario
    """With what was fitted; without a fit, as it was given."""
    summary: dict[str, Any]
    sensors: pd.DataFrame
    """A row for each sensor: its bias and RMSE, and its fitted error."""
    readings: pd.DataFrame
    """A row for each time and sensor."""
    notes: pd.DataFrame
    """What was found in the log, and what was done about it."""
    exchangers: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each fitted load and key of its exchanger: `value`, 95% `margin` and `state`. Else it is empty."""

    @property
    def factors(self) -> dict[str, float]:
        """On the pipes' `loss` and `wall`; 1 where not fitted."""
        return dict(self.summary["factors"])

    @property
    def warnings(self) -> list[str]:
        """Reasons not to trust the fit."""
        return list(self.summary["warnings"])

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by name."""
        from plotly.graph_objects import Figure

        return {name: Figure(spec) for name, spec in shown.figures(self.summary, self.sensors, self.readings).items()}

    def __repr__(self) -> str:
        key = "rmse_k" if self.summary["readings"] else "load_return_rmse_k"
        before_k, after_k = self.summary[f"{key}_before"], self.summary[f"{key}_after"]
        return f"<Calibration of {self.summary['scenario']}: RMSE {before_k:.2f} K before, {after_k:.2f} K after>"

    def _repr_html_(self) -> str:
        return fragment([*shown.findings(self.summary), *self.warnings], shown.sensor_table(self.summary, self.sensors))


def write_calibration(result: Calibration, folder: Path, scenario_files: Mapping[str, str]) -> None:
    texts = {**scenario_files, REPORT: _report(result)}
    tables = {SENSORS: result.sensors, NOTES: result.notes}
    tables |= {EXCHANGERS: result.exchangers.reset_index()} if len(result.exchangers) else {}
    with storing(folder, "calibration", read) as draft:
        write_inputs(draft, result.scenario)
        for name, table in tables.items():
            write_csv(draft / name, table)
        with replacing(draft / _READINGS) as file:
            result.readings.to_parquet(file, index=False)
        for name, text in texts.items():
            write_text(draft / name, text)
        write_json(draft / SUMMARY, result.summary)


def read(folder: Path) -> Calibration:
    summary, scenario = read_json(folder / SUMMARY), read_scenario(folder)
    with reading(folder / SENSORS):
        sensors = from_csv(folder / SENSORS, text=["sensor"]).set_index("sensor")
    with reading(folder / NOTES):
        notes = from_csv(folder / NOTES, text=["kind", "columns", "found", "action"])
    with reading(folder / _READINGS):
        readings = pd.read_parquet(folder / _READINGS, use_threads=False)
    with reading(folder / SUMMARY):
        shown.findings(summary)  # It reads every figure, and so finds one that is missing.
    exchangers = pd.DataFrame()
    if "exchanger" in summary["fitted"]:
        with reading(folder / EXCHANGERS):
            exchangers = from_csv(folder / EXCHANGERS, text=["load", "key", "state"]).set_index(["load", "key"])
    return Calibration(scenario, summary, sensors, readings, notes, exchangers)


def page(folder: Path) -> str:
    with reading(folder):
        return _report(read(folder))


def _report(result: Calibration) -> str:
    return shown.report(result.summary, result.sensors, result.readings, result.notes, result.exchangers)
