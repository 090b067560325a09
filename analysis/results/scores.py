"""A controller's score on the suite, and how it is stored."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.analysis.report import scores as report
from cogenloop.analysis.report.page import fragment
from cogenloop.analysis.results import result
from cogenloop.analysis.results.result import Result
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import (
    REPORT,
    SUMMARY,
    read_json,
    read_manifest,
    reading,
    safe_name,
    write_csv,
    write_json,
    write_text,
)
from cogenloop.analysis.storage.storing import storing
from cogenloop.analysis.storage.summaries import holds_run

_TABLE = "cases.csv"
SCORE_FILES = (SUMMARY, REPORT, _TABLE)


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """How a controller did on the suite. `str()` gives it in plain sentences."""

    summary: dict[str, Any]
    """As in summary.json: the `suite`, the `score`, and the figures summed over the cases."""
    table: pd.DataFrame
    """A row for each case: its status, its score, its figures after the warm-up, and the limit that cost most."""
    runs: Mapping[str, Result] = field(default_factory=dict)
    """By case, with its warm-up. A case whose process hung or died has none."""

    def __str__(self) -> str:
        return "\n".join(report.findings(self.summary, self.table))

    def __repr__(self) -> str:
        return f"<Score of {self.summary['controller']} on {self.summary['suite']}: {self.summary['score']:.1f}>"

    def _repr_html_(self) -> str:
        return fragment(str(self).splitlines(), report.overview(self.summary, self.table))


def write_score(score: Score, folder: Path, made_from: str | None, stored: Collection[str] = ()) -> None:
    """Each run gets a folder that is named after its case, unless it is `stored` there already."""
    with storing(folder, "score", _read_figures, made_from=made_from, folders=list(score.runs)) as draft:
        for case in (case for case in score.runs if case not in stored):
            with storing(draft / case, "run", result.read) as inner:
                result.write_run(score.runs[case], inner)
        write_csv(draft / _TABLE, score.table)
        write_text(draft / REPORT, report.report(score.summary, score.table, score.runs))
        write_json(draft / SUMMARY, score.summary)


def read(folder: Path) -> Score:
    return Score(*_read_figures(folder), {case: result.read(folder / safe_name(case)) for case in _kept(folder)})


def _read_figures(folder: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    summary = read_json(folder / SUMMARY)
    texts = ("case", "status", "costliest_limit", "costliest_detail")
    with reading(folder / _TABLE):
        table = from_csv(folder / _TABLE, text=texts)
        return summary, table.fillna({name: "" for name in texts if name in table}).set_index("case")


def _kept(folder: Path) -> list[str]:
    """The cases whose runs are there. Earlier releases kept none."""
    listed = read_manifest(folder).get("folders", ())
    with reading(folder):
        return [case for case in listed if holds_run(folder / safe_name(case))]


def page(folder: Path) -> str:
    summary, table = _read_figures(folder)
    with reading(folder):
        return report.report(summary, table, _kept(folder))
