"""Waiting for a long solve so that Ctrl-C and SIGTERM still take effect, and end it."""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")

_POLL_S, _EXIT_S = 0.1, 2.0
_running: dict[threading.Thread, threading.Event] = {}
"""For the thread of each job, the event that cancels it."""


def interruptibly(job: Callable[[], T]) -> T:
    """Python handles signals in the main thread only, and not while a solver holds it. So the job gets another."""
    outcome = Future[T]()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            del _running[thread]

    thread = threading.Thread(target=work, daemon=True)  # An executor's thread would be waited for at exit.
    cancelling = _running[thread] = cancellation()
    try:
        thread.start()
        while wait([outcome], _POLL_S).not_done:  # On Windows, Ctrl-C does not end a wait that has no timeout.
            pass
    except KeyboardInterrupt:
        cancelling.set()
        raise
    return outcome.result()


def cancellation() -> threading.Event:
    """Within a job, and the jobs that it starts: the event that is set once nobody waits for it any longer."""
    return _running.get(threading.current_thread()) or threading.Event()


@atexit.register
def _cancel_all() -> None:
    """A solver that calls back into Python while that shuts down would crash the process."""
    for thread, cancelling in list(_running.items()):
        cancelling.set()
        if thread.is_alive():
            thread.join(_EXIT_S)
