"""Storing a repaired schedule."""

from pathlib import Path

import pandas as pd

from cogenloop.analysis.results.result import RUN_FILES, Result
from cogenloop.analysis.storage.folders import declare, write_csv, write_text
from cogenloop.analysis.storage.reserving import reserving

_TABLE, _PAGE = "changes.csv", "changes.html"
REPAIR_FILES = (*RUN_FILES, _TABLE, _PAGE)


def write_repair(original: Result, repaired: Result, changes: pd.DataFrame, folder: Path) -> None:
    """Store the repaired run, with its changes as a table and a page."""
    from cogenloop.analysis.report.repairs import report

    with reserving(folder, REPAIR_FILES):
        repaired.save(folder)
        declare(folder, "run", REPAIR_FILES)
        write_csv(folder / _TABLE, changes)
        write_text(folder / _PAGE, report(original, repaired, changes))
