"""The Python function behind `score`."""

import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.result import RUN_FILES, from_plain
from cogenloop.analysis.results.scores import SCORE_FILES, Score, read, write_score
from cogenloop.analysis.storage.folders import plain
from cogenloop.analysis.storage.inputs import provenance
from cogenloop.domain.errors import CogenloopWarning, Fault, InputError, suggest
from cogenloop.jobs.controller_specs import ControllerLike, controller_spec
from cogenloop.jobs.parts import Parts
from cogenloop.jobs.processes import worker_count
from cogenloop.jobs.progress import Bar
from cogenloop.verbs.api import Assignments, PathArg
from cogenloop.verbs.outputs import folder_of, output_folder
from cogenloop.verbs.scoring import baselines
from cogenloop.verbs.scoring.blame import BLAME
from cogenloop.verbs.scoring.rule import CHARGES, FIGURES, LOWEST_SCORE, points
from cogenloop.verbs.scoring.suite import CASES, SUITE, scored_scenario, warm_up_s
from cogenloop.verbs.scoring.trial import Row, Trial
from cogenloop.verbs.scoring.watchdog import run_watched


def score(
    controller: ControllerLike,
    *,
    cases: Sequence[str] | None = None,
    overrides: Assignments = (),
    out: PathArg | None = None,
    resume: bool = False,
    workers: int | None = None,
    timeout_s: float = 60.0,
    progress: bool = True,
) -> Score:
    """Run a controller on the suite, or on some of its `cases`. 0 is `heating-curve`, 100 `resolved` with foresight.

    `overrides` may change keys under `controller` only. A case in which the controller raises, or takes longer than
    `timeout_s` for a simulated hour, gets the lowest score and a `status` that says why.
    """
    if not timeout_s > 0 or (workers is not None and workers < 1):
        raise InputError(Fault("must be above 0", place="--workers" if timeout_s > 0 else "--timeout"))
    settings, stored = _settings(overrides), baselines.stored()
    trials = {
        name: Trial(controller_spec(scored_scenario(name, settings), controller), warm_up_s(name))
        for name in _chosen(cases)
    }
    if changed := [name for name, x in trials.items() if baselines.digest(x.spec.scenario) != stored[name]["digest"]]:
        text = f"the installed {', '.join(changed)} is not the case that its baselines were computed on"
        warnings.warn(f"{text}, so this score cannot be compared with others", CogenloopWarning, stacklevel=2)
    names, spec = list(trials), next(iter(trials.values())).spec
    mean_s = sum(trial.spec.scenario.time.duration_s for trial in trials.values()) / len(trials)
    with (
        output_folder(folder_of(out, resume), SCORE_FILES) as folder,
        Bar(spec.name, mean_s, tasks=len(names), shown=progress) as bar,
        ExitStack() as reserved,
    ):
        for home in filter(Path.exists, [folder / name for name in names] if folder else []):
            reserved.enter_context(output_folder(home, RUN_FILES))
        written: set[str] = set()
        parts = Parts(folder, {name: trial.spec.inputs for name, trial in trials.items()}, resume=resume)
        if folder and parts.finished:
            return read(folder)

        def work(waiting: list[str]) -> Generator[tuple[str, Row], None, None]:
            chosen, count = {name: trials[name] for name in waiting}, worker_count(workers, len(waiting))
            return run_watched(chosen, count, timeout_s, lambda name, done_s: bar.advance_to(done_s, names.index(name)))

        def store(_last: bool) -> None:
            if all("faults" in row for row in parts.outcomes.values()):
                raise InputError(*parts.outcomes[names[0]]["faults"])
            if folder:
                so_far = _score(trials, parts.outcomes, settings)
                write_score(so_far, folder, parts.made_from, written)
                written.update(so_far.runs)

        parts.finish(work, store)
    return _score(trials, parts.outcomes, settings)


def tabulate(rows: Mapping[str, Row], stored: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each case: its status, its score, its figures, its costliest limit, and the baselines' costs."""
    table = pd.DataFrame(list(rows.values()), list(rows)).reindex(columns=["status", *FIGURES, "cpu_s", *BLAME])
    for column in ("costliest_limit", "costliest_detail"):
        table[column] = [row.get(column, "") for row in rows.values()]
    for end in baselines.BASELINES:
        table[f"charged_cost_{end}"] = [stored[name][end]["charged_cost"] for name in table.index]
    scores = [
        points(x.charged_cost, x.charged_cost_at_0, x.charged_cost_at_100) if x.status == COMPLETE else LOWEST_SCORE
        for x in table.itertuples()
    ]
    table.insert(1, "score", scores)
    return table.rename_axis("case")


def _score(trials: Mapping[str, Trial], rows: Mapping[str, Row], settings: Assignments) -> Score:
    """Of the cases that have ended. One that has not run yet is no failure, and so has no row."""
    table = tabulate({name: rows[name] for name in trials if name in rows}, baselines.stored())
    spec = next(iter(trials.values())).spec
    failed = int((table["status"] != COMPLETE).sum())
    status = f"{failed} of {len(table)} cases failed" if failed else COMPLETE
    origin = provenance(spec.scenario)
    summary = {
        "format": origin["format"],
        "status": status if len(table) == len(trials) else f"only {len(table)} of {len(trials)} cases were run",
        "suite": SUITE if len(table) == len(CASES) else f"{SUITE}, in part",
        "controller": spec.name,
        "overrides": [f"{key}={x}" for key, x in settings.items()] if isinstance(settings, Mapping) else settings,
        "score": table["score"].mean(),
        **table[[*FIGURES, "cpu_s"]].sum(skipna=False).to_dict(),
        **_costliest(table),
        "charges": CHARGES,
        "versions": origin["versions"],
    }
    runs = {
        name: from_plain(trials[name].spec.scenario, rows[name]["run"]) for name in table.index if "run" in rows[name]
    }
    return Score(plain(summary), table, runs)


def _costliest(table: pd.DataFrame) -> dict[str, Any]:
    """The limit that cost most in any one case."""
    case = table["costliest_charge"].fillna(0).idxmax()
    limit, charge = table.loc[case, ["costliest_limit", "costliest_charge"]]
    return {"costliest_limit": limit or None, "costliest_case": case if limit else None, "costliest_charge": charge}


def _chosen(cases: Sequence[str] | None) -> list[str]:
    wanted = [cases] if isinstance(cases, str) else cases or list(CASES)
    for name in wanted:
        if name not in CASES:
            hint = suggest(str(name), CASES) or f"; it has {', '.join(CASES)}"
            raise InputError(Fault(f"the suite has no case '{name}'{hint}", place="--case"))
    return [name for name in CASES if name in wanted]


def _settings(overrides: Assignments) -> Assignments:
    settings = [overrides] if isinstance(overrides, str) else overrides
    if foreign := [text for text in settings if not text.strip().startswith("controller.")]:
        cause = "the suite is fixed, so only keys that begin with 'controller.' can be set"
        raise InputError(*(Fault(f"'{text}': {cause}", place="--set") for text in foreign))
    return settings
