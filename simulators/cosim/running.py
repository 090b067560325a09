"""Running a coroutine to its end, in a script or a notebook, so that Ctrl-C or SIGTERM stops it in good order."""

import _thread
import asyncio
import contextvars
import signal
import threading
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

_PATIENCE_S = 2.0


class Stopped(Exception):
    """Raised by the coroutine once it is asked to stop. A KeyboardInterrupt would leave asyncio's tasks in disorder."""


class Interrupts:
    """The first interrupt asks to stop at the next checkpoint, and a second one does not wait.

    If a controller's decision keeps that checkpoint from coming, the decision is broken off.
    """

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._over = threading.Event()
        self._deciding = self._reminded = False
        self._taken: list[signal.Signals] = []
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] | None = None

    def call(self, decide: Callable[..., Any], *arguments: Any) -> Any:
        """Python handles no signal while a solver holds the main thread, so under the command line our own
        controllers decide in another. A user's stays where it was made, since it may hold what is tied to a thread.
        """
        self._deciding = True
        try:
            if signal.SIGTERM in self._taken and type(getattr(decide, "__self__", None)).__module__.startswith(
                "cogenloop."
            ):
                return self._in_background(lambda: decide(*arguments))
            return decide(*arguments)
        finally:
            self._deciding = False

    def _in_background(self, job: Callable[[], Any]) -> Any:
        if self._jobs is None:
            # An executor's thread would be waited for at exit.
            self._jobs = SimpleQueue()
            threading.Thread(target=contextvars.copy_context().run, args=(_work, self._jobs), daemon=True).start()
        self._jobs.put((job, outcome := Future[Any]()))
        return _result(outcome)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        candidates = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        self._taken = [number for number in candidates if signal.getsignal(number) is signal.default_int_handler]
        for number in self._taken:
            signal.signal(number, self._handle)
        try:
            yield
        finally:
            self._over.set()
            if self._jobs:
                self._jobs.put(None)
            for number in self._taken:
                signal.signal(number, signal.default_int_handler)

    def _handle(self, number: int, _frame: object) -> None:
        reminded, self._reminded = self._reminded, False
        if not self.stopping.is_set():
            self.stopping.set()
            threading.Thread(target=self._remind, args=(signal.Signals(number),), daemon=True).start()
        elif self._deciding or not reminded:
            raise KeyboardInterrupt

    def _remind(self, number: signal.Signals) -> None:
        wait_s = _PATIENCE_S
        while not self._over.wait(wait_s):
            wait_s = _PATIENCE_S / 10
            if self._deciding and not self._reminded:
                self._reminded = True
                if hasattr(signal, "pthread_kill"):  # A real signal also ends a sleep, or a wait for a process.
                    signal.pthread_kill(threading.main_thread().ident or 0, number)
                else:
                    _thread.interrupt_main(number)


def _result(outcome: Future[Any]) -> Any:
    """On Windows, Ctrl-C does not end a wait that has no timeout."""
    while wait([outcome], _PATIENCE_S / 10).not_done:
        pass
    return outcome.result()


def _work(jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]) -> None:
    for job, outcome in iter(jobs.get, None):
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)


def complete(run: Callable[[], Coroutine[Any, Any, None]], interrupts: Interrupts) -> None:
    try:
        with interrupts.deferred():
            if _in_event_loop():
                with ThreadPoolExecutor(1) as thread:
                    _result(thread.submit(lambda: asyncio.run(run())))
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
