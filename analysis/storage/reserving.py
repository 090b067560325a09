"""One writer at a time in a result folder, and never over a file of the user's."""

import hashlib
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cogenloop.analysis.storage import folders
from cogenloop.analysis.storage.folders import LOCK, MANIFEST
from cogenloop.analysis.storage.journal import Journal
from cogenloop.domain.errors import Fault, InputError, RunError

_held: set[tuple[int, Path]] = set()
"""The folders that each thread of this process has locked."""


@contextmanager
def reserving(folder: Path | None, files: Collection[str] = (), inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Claim and lock the folder for work that ends in writing `files`. Its earlier result stays meanwhile.

    Refuses at once if another run is writing there, or if an input or any other file of the user's would be lost.
    """
    if folder is None:
        yield
        return
    folders.make_folder(folder)
    with locking(folder) as outermost:
        folders.claim(folder)
        _refuse_inputs(folder, files, inputs)
        folders.refuse_foreign(folder, files)
        _refuse_edited(folder)
        try:
            yield
        finally:
            if outermost:
                _record_digests(folder)


@contextmanager
def replacing_result(folder: Path, kind: str | None, files: Collection[str], **details: Any) -> Iterator[None]:
    """Reserve the folder, remove its earlier result, and declare the `files` to write, the summary last."""
    with reserving(folder, files):
        folders.clear(folder)
        Journal(folder).discard()
        folders.declare(folder, kind, files, **details)
        yield


def remove_result(folder: Path) -> None:
    """With any checkpoint, from a folder that is reserved."""
    # First, so that a kill leaves no part of the earlier result that would pass for the whole.
    folders.declare(folder, None, folders.read_manifest(folder)["files"], folders=[])
    folders.clear(folder)
    Journal(folder).discard()
    folders.declare(folder, None, [], folders=[])


@contextmanager
def locking(folder: Path) -> Iterator[bool]:
    """Gives False where this thread holds the lock already. The system frees the lock of a process that dies."""
    key = threading.get_ident(), folder.resolve()
    if key in _held:
        yield False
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
        yield True
    finally:
        _held.discard(key)
        lock.release()


def _refuse_inputs(folder: Path, files: Collection[str], inputs: Iterable[Path]) -> None:
    doomed = {folder.resolve() / name: name for name in (*files, *folders.read_manifest(folder)["files"])}
    if lost := sorted({doomed[path] for path in map(Path.resolve, inputs) if path in doomed}):
        cause = "this input would be overwritten by the result; choose another folder"
        raise InputError(*(Fault(cause, str(folder / name)) for name in lost))


def _refuse_edited(folder: Path) -> None:
    """A table of ours that was edited, or replaced by another of its name, has become the user's."""
    manifest = folders.read_manifest(folder)
    if isinstance(written := manifest.get("digests"), dict):
        edited = [name for name, digest in _digests(folder, manifest["files"]).items() if written.get(name) != digest]
        if edited:
            cause = (
                "this file has changed since cogenloop wrote it and would be lost; move it, or choose another folder"
            )
            raise InputError(*(Fault(cause, str(folder / name)) for name in edited))


def _record_digests(folder: Path) -> None:
    with suppress(InputError, RunError):  # The result is whole without them, and an error under way matters more.
        manifest = folders.read_manifest(folder)
        if "digests" not in manifest:
            folders.write_json(folder / MANIFEST, manifest | {"digests": _digests(folder, manifest["files"])})


def _digests(folder: Path, names: Collection[str]) -> dict[str, str]:
    """Of the files that people edit."""
    digests = {}
    for path in sorted(folder.glob("*")):
        if path.name in names and path.suffix in (".csv", ".yaml") and path.is_file():
            with folders.reading(path), path.open("rb") as file:
                digests[path.name] = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return digests
