"""The finished parts of a result that has many, such as the cases of a score, each in a file of its own."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cogenloop.analysis.storage.bundles import read_bundle, write_bundle
from cogenloop.analysis.storage.folders import patiently, read_json, sync_folder, writing
from cogenloop.analysis.storage.inputs import release
from cogenloop.domain.errors import InputError

Outcome = dict[str, Any]
"""A part's `status`, and any JSON values, arrays and tables."""


class PartFiles:
    """By key, which is a digest of all that a part was made from."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read(self, key: str) -> Outcome | None:
        """None if the part is missing or damaged; it is then simply made again."""
        with suppress(InputError, LookupError):
            return dict(read_bundle(self._folder / f"part-{key}.npz")["outcome"])
        return None

    def write(self, key: str, outcome: Mapping[str, Any]) -> None:
        with writing(self._folder):
            self._folder.mkdir(exist_ok=True)
        sync_folder(self._folder.parent)
        write_bundle(self._folder / f"part-{key}.npz", {"release": release(), "outcome": outcome}, tables=True)

    def releases(self) -> set[str]:
        """Those of cogenloop that made the parts here."""
        found = set()
        for path in self._folder.glob("part-*.npz"):
            with suppress(InputError, LookupError):
                found.add(str(read_bundle(path, arrays=False)["release"]))
        for path in self._folder.glob("*.json"):  # Release 0.1 kept the summary of each case of a sweep.
            with suppress(InputError, LookupError):
                found.add(str(read_json(path)["versions"]["cogenloop"]))
        return found

    def discard(self) -> None:
        with writing(self._folder):
            for path in (*self._folder.glob("part-*.npz"), *self._folder.glob(".part-*.tmp")):
                patiently(path.unlink)
        with suppress(OSError):  # It is gone already, or holds something else.
            self._folder.rmdir()
