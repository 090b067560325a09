"""What starting worker processes needs."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec

_WORKER_BYTES = 600 * 2**20
"""What a process takes with its libraries and a small case."""
_MOST_ON_WINDOWS = 61
"""Python cannot wait for more processes at once there."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(asked: int | None, jobs: int) -> int:
    """As asked, or one for each core; but no more than there are jobs, or than fit into memory beside this process."""
    count = min(asked or core_count(), jobs, _MOST_ON_WINDOWS if sys.platform == "win32" else jobs)
    if count > 1:
        from distributed.system import MEMORY_LIMIT  # It knows the limits of a container too.

        count = min(count, int(MEMORY_LIMIT) // _WORKER_BYTES - 1)
    return max(count, 1)


@contextmanager
def script_not_rerun() -> Iterator[None]:
    """A new process would run the caller's script again, unless that is a package's `__main__`; so pose as one."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


def end_with_parent() -> None:
    """For a thread of a worker, which would otherwise outlive a parent that was killed."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
