"""Many runs on dask.distributed, and one table of them."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from time import monotonic
from typing import Any

import pandas as pd

from cogenloop.analysis.results.sweeps import write_sweep
from cogenloop.analysis.storage import folders
from cogenloop.analysis.storage.inputs import provenance
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.snapshot import fingerprint
from cogenloop.jobs.cluster import run_jobs
from cogenloop.jobs.controller_specs import ControllerLike, ControllerSpec, controller_specs
from cogenloop.jobs.execution import Storage, execute
from cogenloop.jobs.progress import Bar
from cogenloop.scenarios.loader import override

MOST_CASES = 100_000
_TABLE_SHARE = 0.05
"""The share of its time that a sweep may spend on keeping its stored table up to date."""


@dataclass
class Case:
    """A row of the table. One that could not be set up has a summary, but no controller."""

    values: dict[str, Any]
    spec: ControllerSpec | None = None
    summary: dict[str, Any] = field(default_factory=lambda: {"status": "not run"})

    @property
    def key(self) -> str:
        """From the content, so that a case counts as finished only while its inputs and code are the same."""
        assert self.spec is not None
        version = provenance(self.spec.scenario)["versions"].get("cogenloop")
        parts = fingerprint(self.spec.scenario), self.spec.name, self.spec.identity, version
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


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
    """Run what the folder does not hold yet. Each finished case is stored at once, and the table also after Ctrl-C."""
    stored = folder / "cases" if folder else None
    if stored:
        with folders.writing(stored):
            stored.mkdir(exist_ok=True)
    waiting: dict[str, list[Case]] = {}
    for case in (case for case in cases if case.spec):
        key = case.key
        try:
            case.summary = folders.read_json(stored / f"{key}.json") if stored else {}
        except InputError:
            case.summary = {}
        if not case.summary:
            case.summary = {"status": "not run"}
            waiting.setdefault(key, []).append(case)

    specs = {key: alike[0].spec for key, alike in waiting.items() if alike[0].spec}
    table_due_s = 0.0
    try:
        for key, summary in run_jobs(run_case, specs, scheduler, workers):
            if stored and summary["status"] == "complete":
                folders.write_json(stored / f"{key}.json", summary)
            for case in waiting.pop(key):
                case.summary = summary
            bar.advance_to(len(cases) - sum(map(len, waiting.values())))
            if folder and (began_s := monotonic()) >= table_due_s:
                write_sweep(_table(cases), varied, folder, draw=False)
                table_due_s = began_s + (monotonic() - began_s) / _TABLE_SHARE
    except KeyboardInterrupt:
        write_sweep(_table(cases), varied, folder)
        raise
    table = _table(cases)
    write_sweep(table, varied, folder)
    return table


def _table(cases: list[Case]) -> pd.DataFrame:
    rows = []
    for case in cases:
        complete = case.summary["status"] == "complete"
        figures = {key: value for key, value in case.summary.items() if complete and isinstance(value, int | float)}
        figures = {key: value for key, value in figures.items() if key not in ("format", "seed")}
        rows.append(case.values | {"status": case.summary["status"]} | figures)
    return pd.DataFrame(rows)


def run_case(spec: ControllerSpec) -> dict[str, Any]:
    """On a worker."""
    summary: dict[str, Any] = folders.plain(execute(spec, Storage()).summary)
    return summary
