"""Opening any stored result, without the files that it was made from."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from cogenloop.analysis.storage.folders import MANIFEST, REPORT, read_manifest, write_json, write_text
from cogenloop.analysis.storage.losses import refuse_foreign
from cogenloop.analysis.storage.reserving import locking, settle_for_reading
from cogenloop.domain.errors import Fault, InputError

_MODULES = {
    "run": "result",
    "plan": "plans",
    "comparison": "comparison",
    "sweep": "sweeps",
    "studies": "studies",
    "calibration": "calibrations",
    "draws": "draws",
    "score": "scores",
}
"""For each kind of result, the module beside this one whose `read(folder)` opens it and `page(folder)` draws it."""


def open_result(folder: str | PathLike[str]) -> Any:
    """What the verb that wrote the folder returned, also if it was cut short."""
    return _module(Path(folder)).read(Path(folder))


def redraw(folder: str | PathLike[str]) -> Path:
    """Write the report of a stored result anew, and return its path."""
    folder = Path(folder)
    module = _module(folder)
    with locking(folder):
        page, manifest = module.page(folder), read_manifest(folder)
        if REPORT not in manifest["files"]:
            refuse_foreign(folder, [REPORT])
            write_json(folder / MANIFEST, manifest | {"files": [*manifest["files"], REPORT]})
        write_text(folder / REPORT, page)
    return folder / REPORT


def _module(folder: Path) -> ModuleType:
    if not (folder / MANIFEST).is_file():
        cause = f"this is not a result folder: it has no {MANIFEST}" if folder.exists() else "there is no such folder"
        raise InputError(Fault(cause, str(folder)))
    settle_for_reading(folder)
    # A comparison of the first release that was stopped early has no kind.
    kind = str(read_manifest(folder)["kind"] or "comparison")
    if kind not in _MODULES:
        raise InputError(Fault(f"this cogenloop cannot open a result of the kind '{kind}'; upgrade it", str(folder)))
    return import_module(f"cogenloop.analysis.results.{_MODULES[kind]}")
