"""Running a coroutine to its end, in a script or a notebook, so that Ctrl-C stops it between two steps."""

import asyncio
import signal
import threading
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any


class Stopped(Exception):
    """Raised by the coroutine once it is asked to stop. A KeyboardInterrupt would leave asyncio's tasks in disorder."""


def complete(run: Callable[[], Coroutine[Any, Any, None]], stopping: threading.Event) -> None:
    try:
        with _deferring_interrupts(stopping):
            if _in_event_loop():
                with ThreadPoolExecutor(1) as thread:
                    thread.submit(lambda: asyncio.run(run())).result()
            else:
                asyncio.run(run())
    except Stopped:
        raise KeyboardInterrupt from None


def _in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


@contextmanager
def _deferring_interrupts(stopping: threading.Event) -> Iterator[None]:
    """The first interrupt only asks to stop; a second one does not wait."""

    def ask(*_signal: object) -> None:
        if stopping.is_set():
            raise KeyboardInterrupt
        stopping.set()

    candidates = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    taken = [number for number in candidates if signal.getsignal(number) is signal.default_int_handler]
    for number in taken:
        signal.signal(number, ask)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.default_int_handler)
