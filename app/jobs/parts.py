"""Work in independent parts: each is kept as it finishes, and a later call goes on with the others."""

import hashlib
import warnings
from collections.abc import Callable, Generator, Hashable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from time import monotonic
from typing import Generic, TypeVar

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.storage.folders import read_manifest
from cogenloop.analysis.storage.inputs import release
from cogenloop.analysis.storage.parts import Outcome, PartFiles
from cogenloop.domain.errors import CogenloopWarning, RunError

Name = TypeVar("Name", bound=Hashable)

_STORING_SHARE = 0.05
"""The share of its time that a verb may spend on keeping its stored result up to date."""


def digest(*inputs: object) -> str:
    return hashlib.sha256(repr(inputs).encode(errors="replace")).hexdigest()[:24]


class Parts(Generic[Name]):
    """`inputs` has, for each part's name, a text that changes with anything that the part is made from.

    With `for_good`, the parts outlast the finished result, for a later call that shares some of them.
    """

    def __init__(
        self, folder: Path | None, inputs: Mapping[Name, str], *, resume: bool, for_good: bool = False
    ) -> None:
        self._keys = {name: digest(text, release()) for name, text in inputs.items()}
        self._files = PartFiles(folder / ("cases" if for_good else "progress")) if folder else None
        self._for_good, self._has_stale = for_good, not resume
        self._whole = digest(*self._keys.values())
        self.outcomes: dict[Name, Outcome] = {}
        """Of the parts that have ended, well or not."""
        self.finished = bool(resume and folder and read_manifest(folder).get("made_from") == self._whole)
        """Whether there is nothing to resume, since the folder holds this very result."""
        if resume and folder and self._files:
            self.outcomes = {name: found for name, key in self._keys.items() if (found := self._files.read(key))}
            if not self.outcomes and not self.finished:
                self._say_why_none_is_used(folder, self._files.releases())

    @property
    def made_from(self) -> str | None:
        """For the manifest: what tells this result from any other, once all its parts are complete."""
        return self._whole if self._complete_count() == len(self._keys) else None

    def finish(
        self,
        work: Callable[[list[Name]], Generator[tuple[Name, Outcome], None, None]],
        store: Callable[[bool], object],
    ) -> None:
        """`work(names)` yields each part's outcome. `store(last)` writes the result that `outcomes` make up so far.

        It is stored now and then, and after Ctrl-C or an error, but never before a part is complete.
        """
        due_s = 0.0
        try:
            with closing(work([name for name in self._keys if name not in self.outcomes])) as outcomes:
                for name, outcome in outcomes:
                    self._keep(name, outcome)
                    more = len(self.outcomes) < len(self._keys)
                    if self._files and more and (began_s := monotonic()) >= due_s and self._complete_count():
                        with suppress(RunError):  # A table that is open in Excel need not end the work.
                            store(False)
                        due_s = began_s + (monotonic() - began_s) / _STORING_SHARE
        except BaseException:
            if self._files and self._complete_count():
                with suppress(RunError):  # The parts are kept, and the error under way matters more.
                    store(True)
            raise
        store(True)
        if self._files and self.made_from and not self._for_good:
            self._files.discard()

    def _complete_count(self) -> int:
        return sum(outcome["status"] == COMPLETE for outcome in self.outcomes.values())

    def _keep(self, name: Name, outcome: Outcome) -> None:
        if self._files and outcome["status"] == COMPLETE:
            if self._has_stale:
                self._files.discard()
                self._has_stale = False
            self._files.write(self._keys[name], outcome)
        self.outcomes[name] = outcome

    def _say_why_none_is_used(self, folder: Path, releases: set[str]) -> None:
        if releases and release() not in releases:
            why = f"cogenloop {' and '.join(sorted(releases))} did it, and {release()} may give other figures"
        elif releases and not self._for_good:
            why = "it was done with another scenario, schedule, controller or seed"
        else:
            return
        text = f"the work that is stored in {folder} is done anew and replaced, since {why}"
        warnings.warn(f"{text}; to keep it, stop now and choose another folder", CogenloopWarning, stacklevel=4)
