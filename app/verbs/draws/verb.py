"""The Python function behind `validate --draws`."""

import warnings
from collections.abc import Generator, Iterator, Mapping
from numbers import Integral
from time import perf_counter

import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.draws import DRAW_FILES, Draws, write_draws
from cogenloop.analysis.results.draws import read as read_draws
from cogenloop.analysis.storage.parts import Outcome
from cogenloop.controllers.rules.replay import obeying
from cogenloop.domain.draws import is_uncertain
from cogenloop.domain.errors import CogenloopWarning, Fault, InputError, RunError
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.snapshot import fingerprint
from cogenloop.jobs.cluster import run_jobs
from cogenloop.jobs.parts import Parts, digest
from cogenloop.jobs.progress import Bar
from cogenloop.verbs.api import Assignments, PathArg, load, load_schedule
from cogenloop.verbs.draws.outcome import Draw, execute_draw
from cogenloop.verbs.draws.statistics import gather
from cogenloop.verbs.outputs import folder_of, output_folder
from cogenloop.verbs.repairs import digest_of

_MOST_DRAWS = 100_000
_WORTH_WORKERS_S = 15.0
"""Less work than this is done sooner than new processes are ready for it."""


def validate_draws(
    scenario: Scenario | PathArg,
    schedule: pd.DataFrame | PathArg,
    draws: int = 100,
    *,
    columns: Mapping[str, str] | None = None,
    read: Assignments = (),
    overrides: Assignments = (),
    seed: int | None = None,
    out: PathArg | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> Draws:
    """Execute a schedule on truths drawn from the scenario's `uncertainty` and random events.

    Larger studies use every core, or the dask cluster of `scheduler`; the result is the same. If some draws break
    off, `RunError.result` has the others.
    """
    if not isinstance(draws, Integral) or not 1 <= draws <= _MOST_DRAWS:
        raise InputError(Fault(f"'{draws}' is not a whole number from 1 to {_MOST_DRAWS:,}", place="--draws"))
    scenario = load(scenario, overrides, seed=seed)
    wanted = load_schedule(schedule, scenario, columns, read)
    job = Draw(obeying(scenario, wanted), wanted, None)
    inputs = digest(fingerprint(job.scenario), digest_of(wanted))
    with (
        output_folder(folder_of(out, resume), DRAW_FILES, scenario, schedule) as folder,
        Bar("draws", draws, shown=progress) as bar,
    ):
        # Draws that are all the same take no time, and so need no files.
        kept_in = folder if is_uncertain(scenario) else None
        parts = Parts(kept_in, {number: f"draw {number} of {inputs}" for number in range(draws)}, resume=resume)
        if folder and parts.finished:
            return read_draws(folder)
        if (stated := execute_draw(job))["status"] != COMPLETE:
            raise RunError(stated["status"])
        result: Draws | None = None

        def work(numbers: list[int]) -> Generator[tuple[int, Outcome], None, None]:
            for finished in _outcomes(job, stated, numbers, scheduler, workers):
                yield finished
                bar.advance_to(len(parts.outcomes))

        def store(_last: bool) -> None:
            nonlocal result
            if any(outcome["status"] == COMPLETE for outcome in parts.outcomes.values()):
                result = gather(job.scenario, stated, parts.outcomes, draws)
                if folder:
                    write_draws(result, folder, parts.made_from)

        parts.finish(work, store)
    failures = [outcome["status"] for outcome in parts.outcomes.values() if outcome["status"] != COMPLETE]
    if failures or result is None:
        error = RunError(f"{len(failures):,} of {draws:,} draws failed; in one of them, {failures[0]}")
        error.result = result
        raise error
    return result


def _outcomes(
    job: Draw, stated: Outcome, numbers: list[int], scheduler: str | None, workers: int | None
) -> Iterator[tuple[int, Outcome]]:
    if not is_uncertain(job.scenario):
        advice = "add, for example, uncertainty: {'*.heat_mw': 0.08}"
        text = f"the scenario has no uncertainty and no random event, so all draws are the same; {advice}"
        warnings.warn(text, CogenloopWarning, stacklevel=5)
        yield from ((number, stated) for number in numbers)
        return
    jobs = {number: job._replace(number=number) for number in numbers}
    if jobs and scheduler is None and workers is None:
        began_s = perf_counter()
        first = execute_draw(jobs.pop(numbers[0]))
        workers = 1 if (perf_counter() - began_s) * len(jobs) < _WORTH_WORKERS_S else None
        yield numbers[0], first
    if scheduler is None and workers == 1:
        yield from ((number, execute_draw(draw)) for number, draw in jobs.items())
    else:
        yield from run_jobs(execute_draw, jobs, scheduler, workers)
