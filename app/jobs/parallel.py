"""Several runs at once, in processes of this machine."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from time import sleep
from typing import Any

from cogenloop.analysis.results.result import Result
from cogenloop.domain.errors import RunError
from cogenloop.domain.fields import HOUR_S
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.jobs.execution import INTERRUPTED, Storage, execute
from cogenloop.jobs.processes import end_with_parent, script_not_rerun, worker_count
from cogenloop.jobs.progress import Bar

# Below so many node-hours, starting processes takes longer than the runs do.
_WORTH_PROCESSES = 1000
_SLOWEST_FIRST = ("variable-flow", "sync-fast", "resolved")
_PATIENCE_S = 5.0

_shared: dict[str, Any] = {}


def execute_all(jobs: Sequence[tuple[ControllerSpec, Storage]], workers: int | None, bar: Bar) -> list[Result]:
    scenario = jobs[0][0].scenario
    node_hours = (len(scenario.nodes) + len(scenario.buses)) * scenario.time.duration_s / HOUR_S
    worth_it = workers is not None or node_hours >= _WORTH_PROCESSES
    if worth_it and all(spec.travels for spec, _ in jobs) and (count := worker_count(workers, len(jobs))) > 1:
        return _in_processes(jobs, count, bar)
    results = []
    for task, (spec, storage) in enumerate(jobs):
        results.append(execute(spec, storage, partial(bar.advance_to, task=task)))
        if results[-1].summary["status"] == INTERRUPTED:
            break
    return results


def _in_processes(jobs: Sequence[tuple[ControllerSpec, Storage]], workers: int, bar: Bar) -> list[Result]:
    context = multiprocessing.get_context("spawn")
    done_s, stop = context.RawArray("d", len(jobs)), context.RawValue("b", 0)
    kinds = [spec.scenario.controller.kind for spec, _ in jobs]
    order = sorted(range(len(jobs)), key=lambda task: (*_SLOWEST_FIRST, kinds[task]).index(kinds[task]))
    with script_not_rerun(), ProcessPoolExecutor(workers, context, _start_worker, (done_s, stop)) as pool:
        futures = {task: pool.submit(_work, task, *jobs[task]) for task in order}
        try:
            while wait(futures.values(), timeout=0.2).not_done:
                for task, value in enumerate(done_s):
                    bar.advance_to(value, task)
            return [futures[task].result() for task in range(len(jobs))]
        except BrokenProcessPool:
            raise RunError("a worker process was killed; what it had written is kept") from None
        finally:
            stop.value = 1


def _start_worker(done_s: Any, stop: Any) -> None:
    # Ctrl-C reaches a worker through `stop`, between steps, so that it can store what it has.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _shared.update(done_s=done_s, stop=stop)
    threading.Thread(target=end_with_parent, daemon=True).start()
    threading.Thread(target=_end_if_stuck, daemon=True).start()


def _end_if_stuck() -> None:
    """A worker in a long solve does not see `stop`. Its last checkpoint is on the disk, so it can simply end."""
    while not _shared["stop"].value:
        sleep(0.2)
    sleep(_PATIENCE_S)
    if _shared.get("stepping"):
        os._exit(1)


def _work(task: int, spec: ControllerSpec, storage: Storage) -> Result:
    def on_progress(time_s: int) -> None:
        _shared["done_s"][task] = time_s
        stop = _shared["stop"].value
        _shared["stepping"] = not stop and time_s < spec.scenario.time.duration_s
        if stop:
            raise KeyboardInterrupt

    on_progress(0)
    try:
        return execute(spec, storage, on_progress)
    finally:
        _shared["stepping"] = False
