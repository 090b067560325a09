"""A run's scenario, summary and tables, wherever they are kept."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.analysis.judging.verdict import Verdict
from cogenloop.analysis.storage.bids import BIDS, read_bids
from cogenloop.analysis.storage.expected import EXPECTED, read_expected
from cogenloop.analysis.storage.tables import EPISODES, NOTES, SCHEDULE, TIMESERIES, HeldTables, StoredTables
from cogenloop.domain.scenario import Scenario


class RunRecord:
    """All that a report reads. The public `Result` adds drawing and saving."""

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
    def bids(self) -> pd.DataFrame:
        """A row for each point of each product's bid; none without a day-ahead market."""
        return read_bids(self.folder, self.scenario.time) if self.folder else self._tables.read(BIDS)

    @cached_property
    def expected(self) -> pd.DataFrame:
        """What the window that was `issued` at an instant planned, and was told, for each `time`. Long runs thin it."""
        if isinstance(self._tables, HeldTables):
            return self._tables.read(EXPECTED)
        return read_expected(self._tables.path(EXPECTED), self.scenario.time)

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict(self.scenario, self.summary, self.episodes)

    def select(self, columns: Sequence[str]) -> pd.DataFrame:
        """Those of the columns that the time series has, without reading the rest."""
        return self._tables.select(list(dict.fromkeys(columns)))
