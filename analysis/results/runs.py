"""Reading a stored run, finished or not."""

from pathlib import Path

from cogenloop.analysis.results.result import Result, in_memory
from cogenloop.analysis.storage.aggregator import Aggregator
from cogenloop.analysis.storage.folders import SUMMARY, read_json
from cogenloop.analysis.storage.inputs import read_scenario
from cogenloop.analysis.storage.journal import Journal
from cogenloop.analysis.storage.summaries import UNFINISHED, read_summary
from cogenloop.analysis.storage.tables import StoredTables


def read(folder: Path) -> Result:
    summary, scenario = read_summary(folder), read_scenario(folder)
    if summary is None:
        aggregator, name = Aggregator(scenario, Journal(folder)), str(read_json(folder / SUMMARY).get("controller"))
        return in_memory(scenario, aggregator.summary(name, UNFINISHED, {}), aggregator)
    return Result(scenario, summary, StoredTables(folder, scenario.time.timezone))


def page(folder: Path) -> str:
    from cogenloop.analysis.report.runs import report

    return report([read(folder)])
