"""The built-in cases, and new folders with a case to edit."""

import os
from pathlib import Path

import yaml

from cogenloop.domain.errors import Fault, InputError, suggest
from cogenloop.scenarios.keys.schema import schema_text
from cogenloop.scenarios.reading.cells.text import locate, shown
from cogenloop.scenarios.reading.problem import Unreadable, quoted

SCENARIO_FILE = "scenario.yaml"
SCHEMA_FILE = "scenario.schema.json"
_BUILTIN = Path(__file__).parent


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


def copy_builtin(name: str, folder: Path) -> Path:
    """Copy a built-in case into the folder, and give the path of its scenario file."""
    if name not in names():
        hint = suggest(name, names()) or f", only {', '.join(names())}"
        raise InputError(Fault(f"there is no built-in case {quoted(name)}{hint}"))
    return write_case(_files_of(name), folder)


def _files_of(name: str) -> dict[str, bytes]:
    """A case that extends another gets a copy of it in a folder of that name, where `extends` looks first."""
    files = {path.name: path.read_bytes() for path in (_BUILTIN / name).iterdir() if path.is_file()}
    if parent := yaml.safe_load(files[SCENARIO_FILE]).get("extends"):
        files |= {f"{parent}/{file}": content for file, content in _files_of(parent).items()}
    return files


def write_case(files: dict[str, bytes], folder: Path) -> Path:
    """Write a scenario and its files beside the schema that editors complete from. No file is ever replaced."""
    files = files | {
        SCENARIO_FILE: f"# yaml-language-server: $schema={SCHEMA_FILE}\n".encode() + files[SCENARIO_FILE],
        SCHEMA_FILE: schema_text().encode(),
    }
    if taken := [folder / name for name in files if os.path.lexists(folder / name)]:
        raise InputError(*(Fault("the file exists already; name another folder", shown(path)) for path in taken))
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(Fault(f"the folder cannot be written: {error.strerror}", shown(folder))) from None
    return folder / SCENARIO_FILE
