"""Opening any stored result, without the files that it was made from."""

from os import PathLike
from pathlib import Path

import pandas as pd

from cogenloop.analysis.results.comparison import Comparison
from cogenloop.analysis.results.plans import read_plan
from cogenloop.analysis.results.result import Result, in_memory
from cogenloop.analysis.results.studies import read_studies
from cogenloop.analysis.results.sweeps import read_sweep
from cogenloop.analysis.storage.aggregator import Aggregator
from cogenloop.analysis.storage.folders import MANIFEST, REPORT, SUMMARY, read_json, read_manifest, reading, write_text
from cogenloop.analysis.storage.inputs import read_scenario
from cogenloop.analysis.storage.journal import Journal
from cogenloop.analysis.storage.summaries import UNFINISHED, read_summary
from cogenloop.analysis.storage.tables import StoredTables
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.plan import Plan


def open_result(folder: str | PathLike[str]) -> Result | Comparison | Plan | pd.DataFrame | dict[str, pd.DataFrame]:
    """What `run` or `validate`, `compare`, `plan`, `sweep` or `paper` wrote, also if it was cut short."""
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        cause = f"this is not a result folder: it has no {MANIFEST}" if folder.exists() else "there is no such folder"
        raise InputError(Fault(cause, str(folder)))
    manifest = read_manifest(folder)
    match manifest["kind"]:
        case "run":
            return _open_run(folder)
        case "plan":
            return read_plan(folder)
        case "sweep":
            return read_sweep(folder)
        case "studies":
            return read_studies(folder)
    # A comparison that was stopped early has not yet listed its folders.
    found = {path.parent.name: path.parent for path in sorted(folder.glob(f"*/{SUMMARY}"))}
    with reading(folder / MANIFEST):
        names = [str(name) for name in manifest.get("folders", found)]
    if missing := [name for name in names if name not in found]:
        raise InputError(*(Fault(f"the result of '{name}' is missing", str(folder)) for name in missing))
    if not names:
        raise InputError(Fault("no result has been written here yet", str(folder)))
    return Comparison([_open_run(found[name]) for name in names])


def redraw(folder: str | PathLike[str]) -> Path:
    """Write the report of a stored result anew, and return its path."""
    from cogenloop.analysis.report import runs, studies, sweeps

    folder = Path(folder)
    match opened := open_result(folder):
        case Result():
            page = runs.report([opened])
        case Comparison():
            page = runs.report(list(opened.values()))
        case Plan():
            raise InputError(Fault("a plan has no report; `validate` executes its schedule and draws one", str(folder)))
        case dict():
            with reading(folder):
                page = studies.report(read_manifest(folder)["scenario"], opened)
        case _:
            with reading(folder):
                page = sweeps.report(opened, read_manifest(folder)["varied"])
    write_text(folder / REPORT, page)
    return folder / REPORT


def _open_run(folder: Path) -> Result:
    summary, scenario = read_summary(folder), read_scenario(folder)
    if summary is None:
        aggregator, name = Aggregator(scenario, Journal(folder)), str(read_json(folder / SUMMARY).get("controller"))
        return in_memory(scenario, aggregator.summary(name, UNFINISHED, {}), aggregator)
    return Result(scenario, summary, StoredTables(folder, scenario.time.timezone))
