"""Storing the table of a sweep, and reading it back."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import REPORT, read_manifest, reading, write_csv, write_text
from cogenloop.analysis.storage.storing import storing

_TABLE = "sweep.csv"
SWEEP_FILES = (_TABLE, REPORT)


def write_sweep(table: pd.DataFrame, varied: Sequence[str], folder: Path | None, *, draw: bool = True) -> None:
    """Write sweep.csv and its report. The table has a row per case: varied keys, controller, seed and summary."""
    if folder is None:
        return
    from cogenloop.analysis.report.sweeps import report

    with storing(folder, "sweep", read, varied=list(varied)) as draft:
        write_csv(draft / _TABLE, table)
        if draw:
            write_text(draft / REPORT, report(table, varied))


def read(folder: Path) -> pd.DataFrame:
    with reading(folder / _TABLE):
        return from_csv(folder / _TABLE, text=("controller", "status"))


def page(folder: Path) -> str:
    from cogenloop.analysis.report.sweeps import report

    with reading(folder):
        return report(read(folder), read_manifest(folder)["varied"])
