"""Storing a run while it goes on, so that it can be opened and resumed wherever it stops."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cogenloop.analysis.judging.prices import Prices
from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.result import Result, in_memory, read
from cogenloop.analysis.storage import folders
from cogenloop.analysis.storage.aggregator import Aggregator
from cogenloop.analysis.storage.bids import write_bids
from cogenloop.analysis.storage.expected import write_expected
from cogenloop.analysis.storage.folders import REPORT, SUMMARY
from cogenloop.analysis.storage.inputs import INPUTS, check_same_run, provenance, read_scenario, write_inputs
from cogenloop.analysis.storage.journal import Journal
from cogenloop.analysis.storage.storing import settle, storing
from cogenloop.analysis.storage.summaries import UNFINISHED, holds_result, holds_run, read_summary
from cogenloop.analysis.storage.tables import TIMESERIES_CSV, StoredTables, write_blocks, write_tables
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.record import Chunk
from cogenloop.domain.scenario import Scenario


class RunWriter:
    """Takes the chunks of one run and gives its result. Without a folder, nothing is written.

    `identity` is any text that tells apart what the scenario does not, such as the source of a user's controller.
    The caller reserves the folder, since a worker process writes under the lock of its parent.
    """

    def __init__(
        self,
        scenario: Scenario,
        controller_name: str,
        folder: Path | None,
        *,
        resume: bool = False,
        csv: bool = False,
        identity: str = "",
    ) -> None:
        self.checkpoint: dict[str, Any] | None = None
        """When resuming, the state to go on from."""
        self.finished = False
        """Whether there is nothing to resume: `finish` then gives the stored result."""
        self._scenario, self._name, self._identity = scenario, controller_name, identity
        self._folder, self._csv = folder, csv
        self._held: list[Chunk] = []
        self._journal: Journal | None = None
        if folder is None:
            return
        folders.claim(folder)
        settle(folder)
        kind = folders.read_manifest(folder)["kind"]
        if resume and kind not in ("run", None):
            raise InputError(Fault(f"there is no run to resume: the folder holds a {kind}", str(folder)))
        if resume and holds_run(folder):
            self._resume(folder)
        elif not holds_result(folder):
            self._begin(folder)

    def add(self, chunk: Chunk) -> None:
        if self._journal is not None:
            self._journal.append(chunk)
            return
        self._held.append(chunk)
        # An earlier result in the folder stays until this run has rows to put there.
        if self._folder is not None and len(chunk.series):
            self._begin(self._folder)

    def finish(
        self, status: str = COMPLETE, extra: Mapping[str, Any] = {}, report: bool = True, prices: Prices | None = None
    ) -> Result:
        """Write the result. Any status but `complete` says why the run broke off, and keeps the checkpoint."""
        folder, scenario, zone = self._folder, self._scenario, self._scenario.time.timezone
        if folder is not None and self.finished and (stored := read_summary(folder)):
            return Result(scenario, stored, StoredTables(folder, zone))
        aggregator = Aggregator(scenario, self._journal or self._held)
        summary = aggregator.summary(self._name, status, dict(extra), prices)
        if folder is None or self._journal is None:
            return in_memory(scenario, summary, aggregator)
        with storing(folder, "run", read, keeps_checkpoint=status != COMPLETE) as draft:
            _copy_inputs(folder, draft)
            write_tables(draft, aggregator.timeseries(), aggregator.schedule(), aggregator.episodes, aggregator.notes)
            write_bids(draft, aggregator.bids())
            write_expected(draft, aggregator.expected())
            if self._csv:
                write_blocks(draft / TIMESERIES_CSV, aggregator.timeseries())
            if report:
                from cogenloop.analysis.report import runs

                folders.write_text(draft / REPORT, runs.report([Result(scenario, summary, StoredTables(draft, zone))]))
            folders.write_json(draft / SUMMARY, summary)
        return Result(scenario, summary, StoredTables(folder, zone))

    def _begin(self, folder: Path) -> None:
        with storing(folder, "run", read_scenario) as draft:
            write_inputs(draft, self._scenario, self._name, self._identity)
            self._mark_unfinished(draft)
            journal = Journal(draft)
            for chunk in self._held:
                journal.append(chunk)
        self._journal, self._held = Journal(folder), []

    def _resume(self, folder: Path) -> None:
        check_same_run(folder, self._scenario, self._name, self._identity)
        journal = Journal(folder)
        self.finished = folders.read_json(folder / SUMMARY).get("status") == COMPLETE
        if self.finished:
            journal.discard()
            return
        self.checkpoint = journal.rewind()
        with storing(folder, "run", read_scenario, keeps_checkpoint=True) as draft:
            _copy_inputs(folder, draft)
            self._mark_unfinished(draft)
        self._journal = journal

    def _mark_unfinished(self, draft: Path) -> None:
        """From here until `finish`, the folder is read through its journal."""
        summary = {"status": UNFINISHED, "holds": False, "controller": self._name, **provenance(self._scenario)}
        folders.write_json(draft / SUMMARY, summary)


def _copy_inputs(folder: Path, draft: Path) -> None:
    """As the release that began the run wrote them."""
    with folders.replacing(draft / INPUTS) as copy:
        folders.patiently(shutil.copyfile, folder / INPUTS, copy)
