"""Several controllers on the same plant, each run in a folder of its own."""

from collections.abc import Collection, Sequence
from pathlib import Path

from cogenloop.analysis.judging.prices import Prices, prices_of
from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.comparison import Comparison, begin_comparison, reserving_comparison, write_comparison
from cogenloop.analysis.results.result import run_files
from cogenloop.analysis.storage.folders import read_manifest, safe_name
from cogenloop.analysis.storage.summaries import holds_run, read_summary
from cogenloop.domain.errors import Fault, InputError
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.jobs.execution import Storage, check_resumable, raise_if_broken_off
from cogenloop.jobs.parallel import execute_all
from cogenloop.jobs.progress import Bar


def run_comparison(
    specs: Sequence[ControllerSpec], storage: Storage, inputs: Collection[Path], workers: int | None, bar: Bar
) -> Comparison:
    folder, names = storage.folder, [spec.name for spec in specs]
    with reserving_comparison(folder, names, run_files(storage.csv), inputs):
        if folder:
            if storage.resume:
                _check_resumable(specs, folder)
                storage = storage._replace(prices=_earlier_prices(specs, folder))
            begin_comparison(folder, names, kept=names if storage.resume else ())
        jobs = [(spec, storage._replace(folder=folder and folder / safe_name(spec.name))) for spec in specs]
        results = execute_all(jobs, workers, bar)
        write_comparison(results, folder)
    comparison = Comparison(results)
    raise_if_broken_off(results, comparison)
    return comparison


def _check_resumable(specs: Sequence[ControllerSpec], folder: Path) -> None:
    """Before anything in the folder changes."""
    if (kind := read_manifest(folder)["kind"]) not in ("comparison", None):
        raise InputError(Fault(f"there is no comparison to resume: the folder holds a {kind}", str(folder)))
    for spec in specs:
        check_resumable(spec, folder / safe_name(spec.name))


def _earlier_prices(specs: Sequence[ControllerSpec], folder: Path) -> Prices | None:
    """Finished runs keep their prices. If those are not today's, the others must meet them too, to be comparable."""
    for spec in specs:
        home = folder / safe_name(spec.name)
        if holds_run(home) and (summary := read_summary(home)) and summary["status"] == COMPLETE:
            stored = Prices.from_summary(summary, spec.scenario)
            return None if stored.summary() == prices_of(spec.scenario).summary() else stored
    return None
