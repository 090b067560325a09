"""What a new result must not take the place of: an input, a file of the user's, or one that is open elsewhere."""

import hashlib
import os
from collections.abc import Collection, Iterable
from pathlib import Path

from cogenloop.analysis.storage.folders import MANIFEST, patiently, read_manifest, reading
from cogenloop.domain.errors import Fault, InputError

REPAIRED, CHANGES = "repaired", "changes.csv"


def holds_repair(folder: Path) -> bool:
    """A repair belongs to the run beside it, and so goes when that does."""
    return (folder / REPAIRED / MANIFEST).is_file() and CHANGES in read_manifest(folder / REPAIRED)["files"]


def files_of(folder: Path) -> list[Path]:
    """Those of the folder's result that are there."""
    names = read_manifest(folder)["files"]
    with reading(folder):
        return [path for path in sorted(folder.iterdir()) if path.name in names and path.is_file()]


def refuse_losses(folder: Path, files: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """See that the folder's result can give way to one with these `files`."""
    earlier, inputs = files_of(folder), [path for path in inputs if path.exists()]
    # Not by name, since Windows and macOS take `Schedule.csv` for `schedule.csv`.
    doomed = {*earlier, *(folder / name for name in files if (folder / name).exists())}
    lost = [path for path in sorted(doomed) if any(map(path.samefile, inputs))]
    _refuse(lost, "this input would be overwritten by the result; choose another folder")
    refuse_foreign(folder, files)
    refuse_held(earlier)
    if isinstance(written := read_manifest(folder).get("digests"), dict):
        edited = [folder / name for name, digest in digests(earlier).items() if written.get(name) != digest]
        cause = "this file has changed since cogenloop wrote it and would be lost; move it, or choose another folder"
        _refuse(edited, cause)
    if holds_repair(folder):
        refuse_losses(folder / REPAIRED, (), inputs)


def refuse_foreign(folder: Path, files: Iterable[str]) -> None:
    """None of the files to be written may be there already, unless the earlier result lists it."""
    foreign = [folder / name for name in sorted({*files} - {*read_manifest(folder)["files"]})]
    cause = "this file was not written by cogenloop and would be overwritten; move it, or choose another folder"
    _refuse([path for path in foreign if os.path.lexists(path)], cause)


def refuse_held(paths: Iterable[Path]) -> None:
    """Windows refuses to rename a file that a program has open, even to its own name. Elsewhere that does nothing."""
    for path in paths:
        try:
            patiently(path.replace, path)
        except PermissionError:
            _refuse([path], "this file is open in another program, or is protected; close it, or choose another folder")
        except OSError:  # Such as a full disk, which the writing itself will report.
            continue


def digests(paths: Iterable[Path]) -> dict[str, str]:
    """By name, of the files that people edit."""
    found = {}
    for path in paths:
        if path.suffix in (".csv", ".yaml"):
            with reading(path):
                found[path.name] = patiently(_digest, path)
    return found


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _refuse(paths: Collection[Path], cause: str) -> None:
    if paths:
        raise InputError(*(Fault(cause, str(path)) for path in paths))
