"""The progress bar: in a terminal or a notebook, and nowhere else."""

import sys

from tqdm import tqdm

_FORMAT = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed} spent, {remaining} left"


class Bar:
    """Progress of some tasks towards a common total. It shows only after a moment, and leaves no trace."""

    def __init__(self, label: str, total: float, *, tasks: int = 1, shown: bool = True) -> None:
        watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._done = [0.0] * tasks
        self._bar = tqdm(
            desc=label, total=total * tasks, bar_format=_FORMAT, leave=False, delay=0.3, disable=not (shown and watched)
        )

    def advance_to(self, done: float, task: int = 0) -> None:
        self._bar.update(done - self._done[task])
        self._done[task] = done

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, *_error: object) -> None:
        self._bar.close()
