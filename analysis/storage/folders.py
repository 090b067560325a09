"""Result folders: whose they are, and how a file gets there whole or not at all.

`cogenloop.json` marks a folder as ours, and says what kind of result it holds in which files. Nothing else is deleted.
"""

import hashlib
import json
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from time import sleep
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cogenloop.analysis.storage.cells import to_csv
from cogenloop.domain.errors import Fault, InputError, RunError

FORMAT = 1
"""The version of result folders, checkpoints included."""

MANIFEST = "cogenloop.json"
SUMMARY = "summary.json"
REPORT = "report.html"
LOCK = ".cogenloop.lock"
DRAFT = ".cogenloop.draft"

T = TypeVar("T")

_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 0.5, 1.0, 1.0, 2.0)
_LITTER = {f".{MANIFEST}.tmp", LOCK, ".DS_Store", "Thumbs.db", "desktop.ini"}
_PLAIN_NAME = re.compile(r"[A-Za-z0-9](?:[\w.-]{0,78}[A-Za-z0-9])?", re.ASCII)
_RESERVED_NAME = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?|.*\.(?:csv|html|json|npz|parquet)", re.I)


def claim(folder: Path) -> None:
    """Make the folder ours, unless it holds something else. An earlier result in it stays."""
    make_folder(folder)
    if not (folder / MANIFEST).is_file():
        write_json(folder / MANIFEST, {"format": FORMAT, "kind": None, "files": []})


def make_folder(folder: Path) -> None:
    """Make the folder, or see that it is empty or ours."""
    with reading(folder):
        if (folder / MANIFEST).is_file():
            read_manifest(folder)
            return
        if folder.exists() and not folder.is_dir():
            raise InputError(Fault("this is a file, but results need a folder", str(folder)))
        if folder.exists() and any(path.name not in _LITTER for path in folder.iterdir()):
            cause = "the folder is not empty and was not made by cogenloop; choose a new or empty one"
            raise InputError(Fault(cause, str(folder)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (NotADirectoryError, PermissionError, FileNotFoundError) as error:
        raise InputError(Fault(f"the folder cannot be made: {error.strerror}", str(folder))) from error
    except OSError as error:
        raise _write_error(folder, error) from error
    sync_folder(folder.parent)


def read_manifest(folder: Path) -> dict[str, Any]:
    data = read_json(folder / MANIFEST)
    with reading(folder / MANIFEST):
        return {**data, "kind": data["kind"], "files": [str(name) for name in data["files"]]}


def safe_name(text: str) -> str:
    """The text as the name of one folder. A plain name stays; any other gets a digest that keeps it distinct."""
    if _PLAIN_NAME.fullmatch(text) and not _RESERVED_NAME.fullmatch(text):
        return text
    readable = re.sub(r"[\W_]+", "-", text, flags=re.ASCII)[:60].strip("-") or "name"
    return f"{readable}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"


def patiently(change: Callable[..., T], *arguments: Any) -> T:
    """Try for a few seconds. On Windows, a virus scanner or a reader blocks a file for as long as it has it open."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return change(*arguments)
        sleep(pause_s)
    return change(*arguments)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _write_error(path, error) from error


def _write_error(path: Path, error: OSError) -> RunError:
    shown = Path(*(part for part in path.parts if part != DRAFT))
    advice = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
    cause = str(error.strerror or error).rstrip(".")
    return RunError(f"{shown} could not be written: {cause}.{advice} What was written before is kept.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a missing or damaged file raises into an error that names it."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(Fault("this part of the result is missing", str(path))) from error
    except PermissionError as error:
        raise InputError(
            Fault("there is no permission to read this, or another program holds it", str(path))
        ) from error
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(Fault(f"the file is damaged ({error})", str(path))) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` once it is whole and on the disk."""
    draft = path.with_name(f".{path.name}.tmp")
    with writing(path):
        try:
            yield draft
            with patiently(draft.open, "r+b") as file:
                os.fsync(file)
            patiently(draft.replace, path)
            sync_folder(path.parent)
        finally:
            with suppress(OSError):
                draft.unlink()


def sync_folder(folder: Path) -> None:
    """Put its list of files on the disk, so that a power cut keeps changes in their order."""
    with suppress(OSError):  # Windows and some network file systems cannot do this.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Write a table, with its index if that has a name. Text that looks like a formula gets a leading apostrophe."""
    write_text(path, to_csv(frame))


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(plain(data), indent=2) + "\n")


def plain(value: Any) -> Any:
    """The value as strict JSON holds it: no NumPy types, and null for what is not a finite number."""
    match value:
        case np.generic():
            return plain(value.item())
        case float() if not math.isfinite(value):
            return None
        case Mapping():
            return {key: plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
    return value


def read_json(path: Path) -> dict[str, Any]:
    with reading(path):
        return versioned(json.loads(patiently(path.read_bytes)), path)


def versioned(data: dict[str, Any], path: Path) -> dict[str, Any]:
    """The data, if this release can read its format."""
    if data["format"] > FORMAT:
        cause = f"this is result format {data['format']}, but this cogenloop reads up to format {FORMAT}; upgrade it"
        raise InputError(Fault(cause, str(path)))
    return data
