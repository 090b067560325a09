"""The built-in cases."""

import os
from pathlib import Path

from cogenloop.domain.errors import suggest
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.reading.text import locate

SCENARIO_FILE = "scenario.yaml"
_BUILTIN = Path(__file__).parent / "builtin"


def names() -> list[str]:
    return sorted(path.parent.name for path in _BUILTIN.glob(f"*/{SCENARIO_FILE}"))


def find_scenario(source: str, folder: Path = Path()) -> Path:
    """The file that the source stands for: itself, the scenario in it if it is a folder, or a built-in case."""
    path = locate(source, folder)
    # Unlike Path's, these tests do not raise on a name that no file can have.
    for candidate in (path, path / SCENARIO_FILE):
        if os.path.isfile(candidate):  # noqa: PTH113
            return candidate
    if source in names():
        return _BUILTIN / source / SCENARIO_FILE
    nearby = [file.name for file in path.parent.glob("*.y*ml")] if os.path.isdir(path.parent) else []  # noqa: PTH112
    hint = suggest(path.name, nearby + names()) or f"; the built-in cases are {', '.join(names())}"
    raise Unreadable(f"there is no scenario file or built-in case {quoted(source, 300)}{hint}")
