"""One writer at a time in a result folder."""

import threading
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from time import sleep

from filelock import FileLock, Timeout

from cogenloop.analysis.storage import folders
from cogenloop.analysis.storage.folders import LOCK
from cogenloop.analysis.storage.losses import refuse_losses
from cogenloop.analysis.storage.storing import READY, settle
from cogenloop.domain.errors import CogenloopWarning, Fault, InputError

_MOST_WAITS, _WAIT_S = 100, 0.02
_held: set[tuple[int, Path]] = set()
"""The folders that each thread of this process has locked."""


@contextmanager
def reserving(folder: Path | None, files: Collection[str] = (), inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Claim and lock the folder for work that ends in writing `files`. Its earlier result stays meanwhile.

    Refuses at once if another run is writing there, a file is open elsewhere, or one of the user's would be lost.
    """
    if folder is None:
        yield
        return
    folders.make_folder(folder)
    with locking(folder):
        folders.claim(folder)
        settle(folder)
        refuse_losses(folder, files, inputs)
        yield


@contextmanager
def locking(folder: Path) -> Iterator[None]:
    """A thread may take the lock again. The system frees the lock of a process that dies."""
    key = threading.get_ident(), folder.resolve()
    if key in _held:
        yield
        return
    lock = FileLock(key[1] / LOCK)
    with folders.writing(folder):
        try:
            lock.acquire(timeout=0)
        except Timeout:
            cause = "another run is writing to this folder; wait for it, or choose another folder"
            raise InputError(Fault(cause, str(folder))) from None
    _held.add(key)
    try:
        yield
    finally:
        _held.discard(key)
        lock.release()


def settle_for_reading(folder: Path) -> None:
    """Finish what a killed writer was moving into place, here and in the folders within, or wait for a live one."""
    for _ in range(_MOST_WAITS):
        if not (ready := next(chain(folder.glob(READY), folder.glob(f"[!.]*/{READY}")), None)):
            return
        with ExitStack() as stack:
            try:
                stack.enter_context(locking(ready.parent))
            except InputError:
                sleep(_WAIT_S)
                continue
            try:
                settle(ready.parent)
            except InputError as error:
                warnings.warn(f"a newer result waits to replace this one: {error}", CogenloopWarning, stacklevel=4)
                return
