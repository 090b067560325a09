"""The folder that a verb writes to, and the inputs that it must leave alone."""

import weakref
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario

_files_of: dict[int, set[Path]] = {}
"""By the `id` of each loaded scenario that is still alive. A scenario itself is only its content."""


def remember_inputs(scenario: Scenario, paths: Iterable[Path]) -> None:
    if id(scenario) not in _files_of:
        weakref.finalize(scenario, _files_of.pop, id(scenario), None)
    _files_of[id(scenario)] = set(paths)


def input_files(*inputs: object) -> set[Path]:
    """Of loaded scenarios and of paths; anything else, such as a DataFrame, has none."""
    paths = {Path(item) for item in inputs if isinstance(item, str | PathLike)}
    return paths.union(*(_files_of.get(id(item), ()) for item in inputs))


def folder_of(out: str | PathLike[str] | None, resume: bool = False) -> Path | None:
    if resume and out is None:
        raise InputError(Fault("needs `out`, the folder of the run to go on with", place="resume"))
    return None if out is None else Path(out)


@contextmanager
def output_folder(out: str | PathLike[str] | None, files: Collection[str], *inputs: object) -> Iterator[Path | None]:
    """Claim and lock `out` for a verb's work, so that a folder is refused before the work and not after it."""
    from cogenloop.analysis.storage.reserving import reserving

    with reserving(folder := folder_of(out), files, input_files(*inputs)):
        yield folder
