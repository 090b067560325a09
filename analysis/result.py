"""The outcome of one controller in closed loop."""

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cogenloop.analysis.digest import Digest
from cogenloop.analysis.folders import REPORT, SUMMARY, claim, clear, declare, write_json, write_text
from cogenloop.analysis.inputs import INPUTS, write_inputs
from cogenloop.analysis.journal import Journal
from cogenloop.analysis.tables import (
    EPISODES,
    NOTES,
    SCHEDULE,
    TABLE_FILES,
    TIMESERIES,
    HeldTables,
    StoredTables,
    write_tables,
)
from cogenloop.analysis.verdict import COMPLETE, Verdict
from cogenloop.analysis.wording import number
from cogenloop.domain.scenario import Scenario

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

RUN_FILES = (SUMMARY, INPUTS, REPORT, *TABLE_FILES)


class Result:
    """What the plant did under one controller. Tables are read when first used; times are in the scenario's zone."""

    def __init__(self, scenario: Scenario, summary: dict[str, Any], tables: HeldTables | StoredTables) -> None:
        self.scenario = scenario
        self.summary = summary
        """The indicators, as in summary.json."""
        self._tables = tables

    @property
    def name(self) -> str:
        """The controller's name."""
        return str(self.summary["controller"])

    @property
    def folder(self) -> Path | None:
        """Where the tables are read from; None if they are in memory."""
        return self._tables.folder

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """What the plant did, as means over each electric step."""
        return self._tables.read(TIMESERIES)

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """The commands as they were issued."""
        return self._tables.read(SCHEDULE)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """Every stretch beyond a limit, however slight, and every rejected command."""
        return self._tables.read(EPISODES)

    @cached_property
    def notes(self) -> pd.DataFrame:
        """Events, warnings, and solves that failed or were relaxed."""
        return self._tables.read(NOTES)

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict(self.scenario, self.summary, self.episodes)

    def select(self, columns: Sequence[str]) -> pd.DataFrame:
        """Those of the columns that the time series has, without reading the rest."""
        return self._tables.select(list(dict.fromkeys(columns)))

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by name."""
        from cogenloop.analysis.report.runs import figures

        return figures([self])

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result and its report, in place of any earlier result in that folder."""
        from cogenloop.analysis.report.runs import report

        folder = Path(folder)
        if folder.resolve() == self.folder:
            return
        claim(folder)
        tables, page = ([self.timeseries], [self.schedule], self.episodes, self.notes), report([self])
        start_over(folder)
        declare(folder, "run", RUN_FILES)
        write_inputs(folder, self.scenario, self.name)
        write_tables(folder, *tables)
        write_text(folder / REPORT, page)
        write_json(folder / SUMMARY, self.summary)

    def __reduce__(self) -> tuple[Any, ...]:
        # Without what was read, a stored result passes between processes as little more than its path.
        return Result, (self.scenario, self.summary, self._tables)

    def __repr__(self) -> str:
        state = "holds" if self.summary["holds"] else "does not hold"
        state = state if self.summary["status"] == COMPLETE else "incomplete"
        cost = number(self.summary["adjusted_cost"])
        return f"<Result of {self.name} on {self.scenario.name}: {state}, adjusted cost {cost}>"

    def _repr_html_(self) -> str:
        from cogenloop.analysis.report.runs import brief

        return brief([self])


def in_memory(scenario: Scenario, summary: dict[str, Any], digest: Digest) -> Result:
    long = {TIMESERIES: pd.concat(digest.timeseries()), SCHEDULE: pd.concat(digest.schedule())}
    return Result(scenario, summary, HeldTables({**long, EPISODES: digest.episodes, NOTES: digest.notes}))


def start_over(folder: Path) -> None:
    """Claim the folder and remove its earlier result, with any checkpoint."""
    claim(folder)
    Journal(folder).discard()
    clear(folder)
