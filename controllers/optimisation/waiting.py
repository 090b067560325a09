"""Waiting for a long solve so that Ctrl-C and SIGTERM still take effect."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def interruptibly(job: Callable[[], T]) -> T:
    """Python handles signals in the main thread only, and not while a solver holds it. So the job gets another."""
    if threading.current_thread() is not threading.main_thread():
        return job()
    outcome = Future[T]()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    # An executor's thread would be waited for at exit.
    threading.Thread(target=work, daemon=True).start()
    return outcome.result()
