"""Which files an input was read from, so that no result is written over one of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_collected: ContextVar[set[Path] | None] = ContextVar("input files", default=None)


def note_input(path: Path) -> None:
    """Called for every file of the user's that is read."""
    if (paths := _collected.get()) is not None:
        paths.add(path.resolve())


@contextmanager
def collecting_inputs() -> Iterator[set[Path]]:
    """Gives a set that fills with the files read meanwhile."""
    paths: set[Path] = set()
    token = _collected.set(paths)
    try:
        yield paths
    finally:
        _collected.reset(token)
