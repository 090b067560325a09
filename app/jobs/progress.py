"""The progress bar: in a terminal or a notebook, and nowhere else."""

import sys
import threading

from tqdm import tqdm

_FORMAT = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed} spent, {remaining} left"
_FORMAT_WITHOUT_TOTAL = "{desc}: {elapsed} spent"
_TICK_S = 0.5


class Bar:
    """Progress of some tasks towards a common total; without one, only the time spent.

    It shows only after a moment, and leaves no trace. Its clock also runs during a long step.
    """

    def __init__(self, label: str, total: float | None = None, *, tasks: int = 1, shown: bool = True) -> None:
        watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._done = [0.0] * tasks
        self._bar = tqdm(
            desc=label,
            total=total and total * tasks,
            bar_format=_FORMAT if total else _FORMAT_WITHOUT_TOTAL,
            leave=False,
            delay=0.3,
            miniters=0,
            smoothing=0,
            disable=not (shown and watched),
        )
        self._closed, self._drawing = threading.Event(), threading.Lock()

    def advance_to(self, done: float, task: int = 0) -> None:
        with self._drawing:
            self._bar.update(done - self._done[task])
        self._done[task] = done

    def _tick(self) -> None:
        while not self._closed.wait(_TICK_S):
            with self._drawing:
                self._bar.update(0)

    def __enter__(self) -> "Bar":
        if not self._bar.disable:
            threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._closed.set()
        with self._drawing:
            self._bar.close()
