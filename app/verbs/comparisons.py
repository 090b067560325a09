"""Several controllers on the same plant, each run in a folder of its own."""

from collections.abc import Collection, Sequence
from pathlib import Path

from cogenloop.analysis.judging.prices import Prices, prices_of
from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.comparison import Comparison, begin_comparison, reserving_comparison, write_comparison
from cogenloop.analysis.results.result import read, run_files
from cogenloop.analysis.storage.folders import claim, read_manifest, safe_name
from cogenloop.analysis.storage.storing import abandon, adopt, settle
from cogenloop.analysis.storage.summaries import holds_result, holds_run, read_summary
from cogenloop.domain.errors import Fault, InputError
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.jobs.execution import Storage, check_resumable, raise_if_broken_off
from cogenloop.jobs.parallel import execute_all
from cogenloop.jobs.progress import Bar

_BEGUN = ".cogenloop.begun"
"""Where a comparison runs while its folder holds an earlier result, with whose runs its own must never mix."""


def run_comparison(
    specs: Sequence[ControllerSpec], storage: Storage, inputs: Collection[Path], workers: int | None, bar: Bar
) -> Comparison:
    folder, names = storage.folder, [spec.name for spec in specs]
    with reserving_comparison(folder, names, run_files(storage.csv), inputs):
        home = _home(folder, storage.resume) if folder else None
        if home:
            if storage.resume:
                _check_resumable(specs, home)
                storage = storage._replace(prices=_earlier_prices(specs, home))
            begin_comparison(home, names)
        jobs = [(spec, storage._replace(folder=home and home / safe_name(spec.name))) for spec in specs]
        results = execute_all(jobs, workers, bar)
        if home:
            write_comparison(results, home)
        if folder and home and home != folder and any(result.summary["simulated_s"] for result in results):
            adopt(folder, home)
            results = [read(folder / safe_name(result.name)) for result in results]
    comparison = Comparison(results)
    raise_if_broken_off(results, comparison)
    return comparison


def _home(folder: Path, resume: bool) -> Path:
    begun = folder / _BEGUN
    if not resume:
        abandon(begun)
    if not (begun.exists() if resume else holds_result(folder)):
        return folder
    claim(begun)
    for home in (begun, *begun.glob("[!.]*")):
        settle(home)
    return begun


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
