"""A controller's score on the suite, and how it is stored."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.analysis.report import scores as report
from cogenloop.analysis.report.page import fragment
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import REPORT, SUMMARY, read_json, reading, write_csv, write_json, write_text
from cogenloop.analysis.storage.storing import storing

_TABLE = "cases.csv"
SCORE_FILES = (SUMMARY, REPORT, _TABLE)


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """How a controller did on the suite. `str()` gives it in plain sentences."""

    summary: dict[str, Any]
    """As in summary.json: the `suite`, the `score`, and the figures summed over the cases."""
    table: pd.DataFrame
    """A row for each case: its status, its score, and its figures after the warm-up."""

    def __str__(self) -> str:
        return "\n".join(report.findings(self.summary, self.table))

    def __repr__(self) -> str:
        return f"<Score of {self.summary['controller']} on {self.summary['suite']}: {self.summary['score']:.1f}>"

    def _repr_html_(self) -> str:
        return fragment(str(self).splitlines(), report.overview(self.summary, self.table))


def write_score(score: Score, folder: Path, made_from: str | None) -> None:
    with storing(folder, "score", read, made_from=made_from) as draft:
        write_csv(draft / _TABLE, score.table)
        write_text(draft / REPORT, report.report(score.summary, score.table))
        write_json(draft / SUMMARY, score.summary)


def read(folder: Path) -> Score:
    summary = read_json(folder / SUMMARY)
    with reading(folder / _TABLE):
        return Score(summary, from_csv(folder / _TABLE, text=("case", "status")).set_index("case"))


def page(folder: Path) -> str:
    score = read(folder)
    with reading(folder):
        return report.report(score.summary, score.table)
