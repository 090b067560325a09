"""The outcome of one controller in closed loop, and how it is stored."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.judging.wording import number
from cogenloop.analysis.storage.aggregator import Aggregator
from cogenloop.analysis.storage.bids import BIDS, write_bids
from cogenloop.analysis.storage.expected import EXPECTED, write_expected
from cogenloop.analysis.storage.folders import REPORT, SUMMARY, read_json, write_csv, write_json, write_text
from cogenloop.analysis.storage.inputs import INPUTS, read_scenario, write_inputs
from cogenloop.analysis.storage.journal import Journal
from cogenloop.analysis.storage.losses import CHANGES
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.analysis.storage.reserving import reserving
from cogenloop.analysis.storage.storing import storing
from cogenloop.analysis.storage.summaries import UNFINISHED, read_summary
from cogenloop.analysis.storage.tables import (
    EPISODES,
    NOTES,
    SCHEDULE,
    TABLE_FILES,
    TIMESERIES,
    TIMESERIES_CSV,
    HeldTables,
    StoredTables,
    write_tables,
)
from cogenloop.domain.scenario import Scenario

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

RUN_FILES = (SUMMARY, INPUTS, REPORT, *TABLE_FILES, BIDS, EXPECTED)
_CHANGES_PAGE = "changes.html"
REPAIR_FILES = (*RUN_FILES, CHANGES, _CHANGES_PAGE)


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
        if (folder := Path(folder)).resolve() != self.folder:
            with reserving(folder, RUN_FILES), storing(folder, "run", read) as draft:
                write_run(self, draft)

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
    short = {EPISODES: aggregator.episodes, NOTES: aggregator.notes, BIDS: aggregator.bids()}
    return Result(scenario, summary, HeldTables(long | short | {EXPECTED: aggregator.expected()}))


def write_run(result: Result, draft: Path) -> None:
    from cogenloop.analysis.report.runs import report

    write_inputs(draft, result.scenario, result.name)
    write_tables(draft, [result.timeseries], [result.schedule], result.episodes, result.notes)
    write_bids(draft, result.bids)
    write_expected(draft, result.expected)
    write_text(draft / REPORT, report([result]))
    write_json(draft / SUMMARY, result.summary)


def write_repair(original: Result, repaired: Result, changes: pd.DataFrame, folder: Path) -> None:
    """Store the repaired run, with its changes as a table and a page."""
    from cogenloop.analysis.report.repairs import report

    with storing(folder, "run", read) as draft:
        write_run(repaired, draft)
        write_csv(draft / CHANGES, changes)
        write_text(draft / _CHANGES_PAGE, report(original, repaired, changes))


def read(folder: Path) -> Result:
    """A stored run, finished or not."""
    summary, scenario = read_summary(folder), read_scenario(folder)
    if summary is None:
        aggregator, name = Aggregator(scenario, Journal(folder)), str(read_json(folder / SUMMARY).get("controller"))
        return in_memory(scenario, aggregator.summary(name, UNFINISHED, {}), aggregator)
    return Result(scenario, summary, StoredTables(folder, scenario.time.timezone))


def page(folder: Path) -> str:
    from cogenloop.analysis.report.runs import report

    return report([read(folder)])
