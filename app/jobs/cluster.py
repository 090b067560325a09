"""Independent jobs on dask.distributed: on local workers, or on an existing cluster."""

import logging
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from time import monotonic, sleep
from typing import Any, TypeVar

from cogenloop.analysis.storage.parts import Outcome
from cogenloop.domain.errors import CogenloopError, CogenloopWarning, Fault, InputError
from cogenloop.jobs.processes import script_not_rerun, worker_count

Key = TypeVar("Key")
Job = TypeVar("Job")

_CONNECT_TIMEOUT_S = 10
_PATIENCE_S, _POLL_S = 10.0, 0.02


def run_jobs(
    work: Callable[[Job], Outcome], jobs: Mapping[Key, Job], scheduler: str | None = None, workers: int | None = None
) -> Iterator[tuple[Key, Outcome]]:
    """Each job's key and `work(job)`, as they finish. A job that fails gives a row with only its `status`.

    `work` is a module's function, and a job holds all that it needs, since workers have none of our files.
    """
    if not jobs:
        return
    from distributed import KilledWorker, as_completed

    waiting, suspects = deque(jobs), []
    with _client(scheduler, worker_count(workers, len(jobs))) as client:
        keys: dict[Any, Key] = {}
        running = as_completed(loop=client.loop)
        while waiting or keys:
            # Few at a time, since a worker that dies takes along all that it was handed.
            room = 2 * max(1, sum(client.nthreads().values()))
            while waiting and len(keys) < room:
                future = client.submit(_guarded, work, jobs[waiting[0]], pure=False)
                keys[future] = waiting.popleft()
                running.add(future)
            _wait(client, running.has_ready)
            key = keys.pop(future := next(running))
            if future.status == "error" and isinstance(future.exception(), KilledWorker):
                suspects.append(key)
            else:
                yield key, _row(future)
        # Only a job that also kills a worker on its own is the culprit.
        for key in suspects:
            future = client.submit(_guarded, work, jobs[key], pure=False)
            _wait(client, future.done)
            yield key, _row(future)


def _wait(client: Any, is_over: Callable[[], bool]) -> None:
    """A cluster may get its workers late, as from a batch queue. So a lack of them is a warning, and no error."""
    look_s = monotonic() + _PATIENCE_S
    while not is_over():
        sleep(_POLL_S)
        if monotonic() > look_s:
            states = {worker.get("status") for worker in client.scheduler_info()["workers"].values()}
            look_s = monotonic() + _PATIENCE_S
            if states <= {"paused"}:
                lack = "has paused its workers, which are short of memory" if states else "has no workers"
                text = f"the cluster at {client.scheduler.address} {lack}; the work waits for one, and Ctrl-C ends it"
                warnings.warn(text, CogenloopWarning, stacklevel=1)
                look_s = float("inf")


def _guarded(work: Callable[[Job], Outcome], job: Job) -> Outcome:
    try:
        return work(job)
    except CogenloopError as error:
        return {"status": str(error)}


def _row(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        row: Outcome = future.result()
    except KilledWorker:
        return {"status": "the worker failed: it died while running this case, also when it ran nothing else"}
    except Exception as error:
        return {"status": f"the worker failed: {type(error).__name__}: {error}"}
    return row


@contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}))
        address = scheduler
        if address is None:
            stack.enter_context(script_not_rerun())
            loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            no_retries = {"scheduler_kwargs": {"dashboard": False, "allowed_failures": 0}}
            quiet = {"silence_logs": logging.CRITICAL}
            # With a limit on its memory, dask pauses a worker that nears it, and for good if a case needs that much.
            sizes = {"n_workers": workers, "threads_per_worker": 1, "memory_limit": 0}
            cluster = LocalCluster(**sizes, **loopback, **no_retries, **quiet)
            address = stack.enter_context(cluster)
        try:
            client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(Fault(f"no scheduler answers at {scheduler}: {error}", place="--scheduler")) from None
        yield stack.enter_context(client)
