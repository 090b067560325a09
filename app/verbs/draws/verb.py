"""The Python function behind `validate --draws`."""

import warnings
from collections.abc import Iterator, Mapping
from numbers import Integral
from os import PathLike
from pathlib import Path
from time import perf_counter

import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.draws import DRAW_FILES, Draws, write_draws
from cogenloop.controllers.rules.replay import obeying
from cogenloop.domain.draws import is_uncertain
from cogenloop.domain.errors import CogenloopWarning, Fault, InputError, RunError
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.cluster import run_jobs
from cogenloop.jobs.progress import Bar
from cogenloop.scenarios.schedule import read_schedule
from cogenloop.verbs.api import Assignments, PathArg, load
from cogenloop.verbs.draws.outcome import Draw, Outcome, execute_draw
from cogenloop.verbs.draws.statistics import gather
from cogenloop.verbs.outputs import output_folder
from cogenloop.verbs.repairs import forget_repair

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
    source = Path(schedule) if isinstance(schedule, PathLike) else schedule
    wanted = read_schedule(source, scenario, columns=columns, settings=[read] if isinstance(read, str) else read)
    job = Draw(obeying(scenario, wanted), wanted, None)
    with output_folder(out, DRAW_FILES, scenario, schedule) as folder, Bar("draws", draws, shown=progress) as bar:
        if (stated := execute_draw(job))["status"] != COMPLETE:
            raise RunError(stated["status"])
        outcomes: dict[int, Outcome] = {}
        try:
            for number, outcome in _outcomes(job, stated, draws, scheduler, workers):
                outcomes[number] = outcome
                bar.advance_to(len(outcomes))
        finally:
            failures = [outcome["status"] for outcome in outcomes.values() if outcome["status"] != COMPLETE]
            result = gather(job.scenario, stated, outcomes, draws) if len(failures) < len(outcomes) else None
            if result:
                write_draws(result, folder)
                forget_repair(folder)
    if failures or result is None:
        error = RunError(f"{len(failures):,} of {draws:,} draws failed; in one of them, {failures[0]}")
        error.result = result
        raise error
    return result


def _outcomes(
    job: Draw, stated: Outcome, draws: int, scheduler: str | None, workers: int | None
) -> Iterator[tuple[int, Outcome]]:
    if not is_uncertain(job.scenario):
        advice = "add, for example, uncertainty: {'*.heat_mw': 0.08}"
        text = f"the scenario has no uncertainty and no random event, so all draws are the same; {advice}"
        warnings.warn(text, CogenloopWarning, stacklevel=3)
        yield from ((number, stated) for number in range(draws))
        return
    jobs = {number: job._replace(number=number) for number in range(draws)}
    if scheduler is None and workers is None:
        began_s = perf_counter()
        yield 0, execute_draw(jobs.pop(0))
        workers = 1 if (perf_counter() - began_s) * len(jobs) < _WORTH_WORKERS_S else None
    if scheduler is None and workers == 1:
        yield from ((number, execute_draw(draw)) for number, draw in jobs.items())
    else:
        yield from run_jobs(execute_draw, jobs, scheduler, workers)
