"""Storing the tables of the paper's studies, and reading them back."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import REPORT, read_manifest, reading, write_csv, write_text
from cogenloop.analysis.storage.storing import storing
from cogenloop.domain.scenario import Scenario

_INDEXES = {
    "table2": ["model"],
    "figure11": ["heat_step_h"],
    "table3": ["controller"],
    "table4": ["supply", "dispatch"],
    "figure17": ["time"],
}
STUDY_FILES = (REPORT, *(f"{key}.csv" for key in _INDEXES))


def write_studies(scenario: Scenario, tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    from cogenloop.analysis.report.studies import report

    with storing(folder, "studies", read, scenario=scenario.name, timezone=scenario.time.timezone) as draft:
        for key, table in tables.items():
            write_csv(draft / f"{key}.csv", table)
        write_text(draft / REPORT, report(scenario.name, tables))


def read(folder: Path) -> dict[str, pd.DataFrame]:
    tables = {}
    for key, index in _INDEXES.items():
        with reading(path := folder / f"{key}.csv"):
            times, zone = {"time"}.intersection(index), read_manifest(folder)["timezone"]
            tables[key] = from_csv(path, text=["load"], times=times, zone=zone).set_index(index)
    return tables


def page(folder: Path) -> str:
    from cogenloop.analysis.report.studies import report

    with reading(folder):
        return report(read_manifest(folder)["scenario"], read(folder))
