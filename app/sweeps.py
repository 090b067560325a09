"""Many runs on dask.distributed, and one table of them."""

import hashlib
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop import __version__
from cogenloop.analysis.results.sweeps import write_sweep
from cogenloop.analysis.storage import folders
from cogenloop.controller_specs import ControllerLike, ControllerSpec, controller_specs
from cogenloop.domain.errors import CogenloopError, Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.snapshot import fingerprint
from cogenloop.execution import Storage, execute
from cogenloop.parallel import core_count, script_not_rerun
from cogenloop.progress import Bar
from cogenloop.scenarios.loader import override

MOST_CASES = 100_000
_CONNECT_TIMEOUT_S = 10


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
        parts = fingerprint(self.spec.scenario), self.spec.name, self.spec.identity, __version__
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
    if folder and stored:
        folders.claim(folder)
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

    try:
        for key, summary in _summaries(waiting, scheduler, workers):
            if stored and summary["status"] == "complete":
                folders.write_json(stored / f"{key}.json", summary)
            for case in waiting.pop(key):
                case.summary = summary
            bar.advance_to(len(cases) - sum(map(len, waiting.values())))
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


def _summaries(
    waiting: Mapping[str, list[Case]], scheduler: str | None, workers: int | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    if not waiting:
        return
    from distributed import as_completed

    with _client(scheduler, min(workers or core_count(), len(waiting))) as client:
        # Each task holds its scenario's data and its controller's source, so workers need none of our files.
        futures = {client.submit(run_case, cases[0].spec, pure=False): key for key, cases in waiting.items()}
        for future in as_completed(futures, loop=client.loop):
            try:
                summary = future.result()
            except Exception as error:
                summary = {"status": f"the worker failed: {type(error).__name__}: {error}"}
            yield futures[future], summary


def run_case(spec: ControllerSpec) -> dict[str, Any]:
    """On a worker."""
    try:
        summary: dict[str, Any] = folders.plain(execute(spec, Storage()).summary)
    except CogenloopError as error:
        return {"status": str(error)}
    return summary


@contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}))
        address = scheduler
        if address is None:
            stack.enter_context(script_not_rerun())
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
            cluster = LocalCluster(n_workers=workers, threads_per_worker=1, silence_logs=logging.CRITICAL, **local)
            address = stack.enter_context(cluster)
        try:
            client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(Fault(f"no scheduler answers at {scheduler}: {error}", place="--scheduler")) from None
        yield stack.enter_context(client)
