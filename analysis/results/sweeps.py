"""Storing the table of a sweep, and reading it back."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cogenloop.analysis.results.result import start_over
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import REPORT, clear, declare, read_manifest, reading, write_csv, write_text
from cogenloop.analysis.storage.reserving import reserving

_TABLE = "sweep.csv"
SWEEP_FILES = (_TABLE, REPORT)


def write_sweep(table: pd.DataFrame, varied: Sequence[str], folder: Path | None, *, draw: bool = True) -> None:
    """Write sweep.csv and its report. The table has a row per case: varied keys, controller, seed and summary."""
    if folder is None:
        return
    from cogenloop.analysis.report.sweeps import report

    with reserving(folder, SWEEP_FILES):
        # A sweep writes its table again and again, and the folder must open at any moment in between.
        if read_manifest(folder).get("varied") != list(varied):
            start_over(folder)
        clear(folder, keep=[_TABLE])
        declare(folder, "sweep", SWEEP_FILES, varied=list(varied))
        write_csv(folder / _TABLE, table)
        if draw:
            write_text(folder / REPORT, report(table, varied))


def read(folder: Path) -> pd.DataFrame:
    with reading(folder / _TABLE):
        return from_csv(folder / _TABLE, text=("controller", "status"))


def page(folder: Path) -> str:
    from cogenloop.analysis.report.sweeps import report

    with reading(folder):
        return report(read(folder), read_manifest(folder)["varied"])
