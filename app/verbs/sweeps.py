"""Many runs on dask.distributed, and one table of them."""

import json
from collections.abc import Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.analysis.results.sweeps import write_sweep
from cogenloop.analysis.storage import folders
from cogenloop.analysis.storage.parts import Outcome
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.cluster import run_jobs
from cogenloop.jobs.controller_specs import ControllerLike, ControllerSpec, controller_specs
from cogenloop.jobs.execution import Storage, execute
from cogenloop.jobs.parts import Parts
from cogenloop.jobs.progress import Bar
from cogenloop.scenarios.loader import override

MOST_CASES = 100_000


@dataclass
class Case:
    """A row of the table. One that could not be set up has a summary, but no controller."""

    values: dict[str, Any]
    spec: ControllerSpec | None = None
    summary: dict[str, Any] = field(default_factory=lambda: {"status": "not run"})


def lay_out(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    controllers: Sequence[ControllerLike | None],
    seeds: Sequence[int],
) -> list[Case]:
    """Every combination. Bad input in all of them is the sweep's error; in some, it is their rows'."""
    count = len(controllers) * len(seeds) * int(pd.Series([len(values) for values in vary.values()]).prod())
    if not 0 < count <= MOST_CASES:
        raise InputError(Fault(f"this makes {count:,} cases; a sweep has from 1 to {MOST_CASES:,}", place="--vary"))
    names = [entry.name for entry in controller_specs(scenario, controllers)]
    cases: list[Case] = []
    faults: list[Fault] = []
    for combination in product(*vary.values()):
        texts = [value if isinstance(value, str) else json.dumps(value, default=str) for value in combination]
        values = dict(zip(vary, map(_as_cell, texts), strict=True))
        try:
            varied = override(scenario, [f"{key}={text}" for key, text in zip(vary, texts, strict=True)])
        except InputError as error:
            faults += error.faults
            rows = [values | {"controller": name, "seed": seed} for seed, name in product(seeds, names)]
            cases += [Case(row, summary={"status": f"bad input: {error}"}) for row in rows]
            continue
        for seed in seeds:
            entries = controller_specs(varied.model_copy(update={"seed": seed}), controllers)
            cases += [Case(values | {"controller": entry.name, "seed": seed}, entry) for entry in entries]
    if not any(case.spec for case in cases):
        raise InputError(*dict.fromkeys(faults))
    return cases


def _as_cell(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def run_cases(
    cases: list[Case], varied: list[str], folder: Path | None, *, scheduler: str | None, workers: int | None, bar: Bar
) -> pd.DataFrame:
    """Run what the folder does not hold yet. Cases with the same inputs run once."""
    keys = [case.spec.inputs if case.spec else "" for case in cases]
    specs = {key: case.spec for key, case in zip(keys, cases, strict=True) if case.spec}
    parts = Parts(folder, {key: key for key in specs}, resume=True, for_good=True)

    def work(waiting: list[str]) -> Generator[tuple[str, Outcome], None, None]:
        for finished in run_jobs(run_case, {key: specs[key] for key in waiting}, scheduler, workers):
            yield finished
            bar.advance_to(len(cases) * len(parts.outcomes) / len(specs))

    def table() -> pd.DataFrame:
        summaries = [parts.outcomes.get(key, case.summary) for key, case in zip(keys, cases, strict=True)]
        return _table(cases, summaries)

    parts.finish(work, lambda last: write_sweep(table(), varied, folder, draw=last))
    return table()


def _table(cases: list[Case], summaries: list[Outcome]) -> pd.DataFrame:
    rows = []
    for case, summary in zip(cases, summaries, strict=True):
        complete = summary["status"] == "complete"
        figures = {key: value for key, value in summary.items() if complete and isinstance(value, int | float)}
        figures = {key: value for key, value in figures.items() if key not in ("format", "seed")}
        currency = case.spec and case.spec.scenario.currency
        rows.append(
            case.values | {"status": summary["status"]} | figures | ({"currency": currency} if currency else {})
        )
    return pd.DataFrame(rows)


def run_case(spec: ControllerSpec) -> dict[str, Any]:
    """On a worker."""
    summary: dict[str, Any] = folders.plain(execute(spec, Storage()).summary)
    return summary
