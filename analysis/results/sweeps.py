"""Storing the table of a sweep, and reading it back."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cogenloop.analysis.results.result import start_over
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import REPORT, declare, reading, write_csv, write_text

_TABLE = "sweep.csv"


def write_sweep(table: pd.DataFrame, varied: Sequence[str], folder: Path | None) -> None:
    """Write sweep.csv and its report. The table has a row per case: varied keys, controller, seed and summary."""
    if folder is None:
        return
    from cogenloop.analysis.report.sweeps import report

    start_over(folder)
    declare(folder, "sweep", (_TABLE, REPORT), varied=list(varied))
    write_csv(folder / _TABLE, table)
    write_text(folder / REPORT, report(table, varied))


def read_sweep(folder: Path) -> pd.DataFrame:
    with reading(folder / _TABLE):
        return from_csv(folder / _TABLE, text=("controller", "status"))
