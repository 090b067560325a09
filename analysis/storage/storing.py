"""The one way in which a result gets into its folder.

1. It is written to a hidden draft, and opened there. A failure up to here leaves the earlier result as it was.
2. One rename marks the draft as ready.
3. Its files are moved into place, which takes no room on the disk. If that is cut short, whoever next opens the folder
   or writes to it moves the rest.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cogenloop.analysis.storage.folders import (
    DRAFT,
    FORMAT,
    MANIFEST,
    SUMMARY,
    claim,
    patiently,
    read_manifest,
    sync_folder,
    write_json,
    writing,
)
from cogenloop.analysis.storage.journal import Journal
from cogenloop.analysis.storage.losses import REPAIRED, digests, files_of, holds_repair, refuse_losses
from cogenloop.domain.errors import InputError, RunError

READY = ".cogenloop.ready"


@contextmanager
def storing(folder: Path, kind: str, opens: Callable[[Path], object], **details: Any) -> Iterator[Path]:
    """Gives an empty folder to write a result to, which replaces the one in `folder` once `opens` has read it.

    `details` go into the manifest. With `keeps_checkpoint=True`, the result goes on from the checkpoint in `folder`.
    The caller has reserved the folder, unless it is a worker that writes under the lock of its parent.
    """
    claim(folder)
    _put_in_place(folder)
    draft, manifest = folder / DRAFT, {"format": FORMAT, "kind": kind, "files": [], **details}
    try:
        with writing(folder):
            _remove(draft)
            draft.mkdir()
        yield draft
        paths = sorted(path for path in draft.iterdir() if path.is_file())
        write_json(draft / MANIFEST, manifest | {"files": [path.name for path in paths], "digests": digests(paths)})
        try:
            opens(draft)
        except InputError as error:
            raise RunError(f"the new result does not open, and so replaces nothing: {error}") from error
        adopt(folder, draft)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def adopt(folder: Path, whole: Path) -> None:
    """Let the result in `whole`, a folder within `folder`, take the place of the one there."""
    if holds_repair(folder):
        claim(whole / REPAIRED)
    with writing(folder):
        patiently(whole.replace, folder / READY)
    sync_folder(folder)
    _put_in_place(folder)


def abandon(work: Path) -> None:
    """Remove a hidden folder of ours. It is renamed first, so that a kill leaves no half of it to be resumed."""
    with writing(work.parent):
        if work.exists():
            _remove(draft := work.with_name(DRAFT))
            patiently(work.replace, draft)
            _remove(draft)


def settle(folder: Path) -> None:
    """Move a result that is ready into place, if there is one. An `InputError` names what is in its way."""
    shutil.rmtree(folder / DRAFT, ignore_errors=True)  # A killed writer's.
    if not (ready := folder / READY).is_dir():
        return
    if (ready / MANIFEST).exists():  # It is the first to move, so the earlier result has not been cleared yet.
        homes = {ready: folder} | {path.parent: folder / path.parent.name for path in ready.glob(f"[!.]*/{MANIFEST}")}
        for source, home in homes.items():
            claim(home)
            refuse_losses(home, read_manifest(source)["files"])
        for source, home in homes.items():
            _clear(home, read_manifest(source))
    paths = [path.relative_to(ready) for path in ready.rglob("*") if path.is_file()]
    # A summary comes last, since it vouches for the rest, also to programs that read the files themselves.
    for path in sorted(paths, key=lambda path: (path.name != MANIFEST, path.name == SUMMARY, len(path.parts), path)):
        if not any(part.startswith(".") for part in path.parts):
            with writing(target := folder / path):
                target.parent.mkdir(parents=True, exist_ok=True)
                patiently((ready / path).replace, target)
            sync_folder(target.parent)
    with writing(folder):
        _remove(ready)


def _put_in_place(folder: Path) -> None:
    waits = f"The new result waits in {folder}, and takes its place when the folder is next opened or written to."
    try:
        settle(folder)
    except (InputError, RunError) as error:
        raise RunError(f"{error}\n{waits}") from error
    except KeyboardInterrupt:
        settle(folder)
        raise


def _clear(folder: Path, new: dict[str, Any]) -> None:
    """Delete the summary first, so that what is left never looks complete; then what no new file will replace."""
    for path in sorted(files_of(folder), key=lambda path: path.name != SUMMARY):
        if path.name == SUMMARY or path.name not in new["files"]:
            with writing(path):
                patiently(path.unlink)
            sync_folder(folder)
    if not new.get("keeps_checkpoint"):
        Journal(folder).discard()


def _remove(tree: Path) -> None:
    if tree.exists():
        patiently(shutil.rmtree, tree)
