"""Trials in processes of their own, so that one which hangs or dies can be given up while the others go on."""

import multiprocessing
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping
from multiprocessing.connection import Connection, wait
from time import monotonic

import cloudpickle
from tqdm import tqdm

from cogenloop.domain.errors import Fault, InputError
from cogenloop.jobs.processes import end_with_parent, script_not_rerun
from cogenloop.verbs.scoring.trial import Row, Trial, explained_trial

_START_S = 600.0
"""For a process to import and compile, before the controller's first turn."""
_EXIT_S = 2.0
"""For one that is done to flush what the controller has written."""


def run_watched(
    trials: Mapping[str, Trial], workers: int, timeout_s: float, on_progress: Callable[[str, int], None]
) -> Generator[tuple[str, Row], None, None]:
    """Each trial's name and row, as they finish. One is stopped when a heat step takes longer than `timeout_s`."""
    waiting = deque((name, _packed(trial)) for name, trial in trials.items())
    running: dict[str, _Watched] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                name, packed = waiting.popleft()
                running[name] = _Watched(trials[name], packed, timeout_s)
            wait([watched.pipe for watched in running.values()], timeout=0.2)
            for name, watched in list(running.items()):
                row = watched.poll()
                on_progress(name, watched.reached_s)
                if row is not None:
                    running.pop(name).stop()
                    yield name, row
    finally:
        for watched in running.values():
            watched.stop()


def _packed(trial: Trial) -> bytes:
    """cloudpickle also carries a class that was defined in a script or a notebook."""
    try:
        return bytes(cloudpickle.dumps(trial))
    except Exception as error:
        cause = f"cannot be copied to another process ({error}); give its class, or name it as FILE.py:CLASS"
        raise InputError(Fault(cause, place=f"controller '{trial.spec.name}'")) from None


class _Watched:
    def __init__(self, trial: Trial, packed: bytes, timeout_s: float) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(packed, theirs))
        with script_not_rerun(), theirs:
            self._process.start()
        self._clock, self._timeout_s = trial.spec.scenario.time, timeout_s
        self.reached_s, self._due_s = 0, monotonic() + max(_START_S, timeout_s)

    def poll(self) -> Row | None:
        """The row, once there is one."""
        while True:
            try:
                if not self.pipe.poll():
                    break
                message = self.pipe.recv()
            except (EOFError, OSError):  # On Windows, `poll` itself raises BrokenPipeError.
                self._process.join(_EXIT_S)
                return {"status": f"{self._since()}, its process died with the status {self._process.exitcode}"}
            if isinstance(message, dict):
                self._process.join(_EXIT_S)
                return message
            self.reached_s, self._due_s = message, monotonic() + self._timeout_s
        if monotonic() > self._due_s:
            return {
                "status": f"{self._since()}, it hung: there was no progress within the timeout of {self._timeout_s:g} s"
            }
        return None

    def _since(self) -> str:
        return f"after {self._clock.label(self.reached_s)}"

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _work(packed: bytes, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    tqdm.set_lock(threading.RLock())  # mosaik's bars would take a semaphore, which a killed process leaves behind.
    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        pipe.send(explained_trial(pickle.loads(packed), pipe.send))
    except InputError as error:
        pipe.send({"status": f"bad input: {error}", "faults": error.faults})
    except Exception as error:
        pipe.send({"status": f"{type(error).__name__}: {error}"})
