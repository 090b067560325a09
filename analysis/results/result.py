"""The outcome of one controller in closed loop."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.judging.wording import number
from cogenloop.analysis.storage.aggregator import Aggregator
from cogenloop.analysis.storage.folders import REPORT, SUMMARY, write_json, write_text
from cogenloop.analysis.storage.inputs import INPUTS, write_inputs
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.analysis.storage.reserving import remove_result, replacing_result, reserving
from cogenloop.analysis.storage.tables import (
    EPISODES,
    NOTES,
    SCHEDULE,
    TABLE_FILES,
    TIMESERIES,
    TIMESERIES_CSV,
    HeldTables,
    write_tables,
)
from cogenloop.domain.scenario import Scenario

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

RUN_FILES = (SUMMARY, INPUTS, REPORT, *TABLE_FILES)


def run_files(csv: bool) -> tuple[str, ...]:
    return (*RUN_FILES, TIMESERIES_CSV) if csv else RUN_FILES


class Result(RunRecord):
    """What the plant did under one controller. Tables are read when first used; times are in the scenario's zone."""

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
        tables, page = ([self.timeseries], [self.schedule], self.episodes, self.notes), report([self])
        with replacing_result(folder, "run", RUN_FILES):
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


def in_memory(scenario: Scenario, summary: dict[str, Any], aggregator: Aggregator) -> Result:
    long = {TIMESERIES: pd.concat(aggregator.timeseries()), SCHEDULE: pd.concat(aggregator.schedule())}
    return Result(scenario, summary, HeldTables({**long, EPISODES: aggregator.episodes, NOTES: aggregator.notes}))


def start_over(folder: Path) -> None:
    """Claim the folder and remove its earlier result, with any checkpoint."""
    with reserving(folder):
        remove_result(folder)
