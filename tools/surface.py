"""The public surface of the installed cogenloop, as lines of text that a later release must all still give.

After a release, `python -m tools.surface > tests/app/surfaces/NAME.txt` stores it for the tests.
"""

import dataclasses
import inspect
import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stdout
from importlib import import_module
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from typing import Any

import typer

import cogenloop
from cogenloop.cli import app

_MODULES = ("cogenloop", "cogenloop.cosim", "cogenloop.gym")
_SYSTEMS = ("six-node", "looped", "cold-day", "town")
_MANUAL = Path(__file__).parents[1] / "docs"


def surface(manual: str | None = None) -> list[str]:
    """With the text of the `manual`, only those members of classes that it names, since no others are public."""
    with tempfile.TemporaryDirectory() as folder:
        lines = [*_names(manual), *_commands(), *_keys(Path(folder, "case")), *_results(Path(folder)), *_spaces()]
    return sorted(set(lines))


def _names(manual: str | None) -> Iterator[str]:
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", manual or ""))))
    for module in (import_module(name) for name in _MODULES if find_spec(name)):
        for name in module.__all__:
            yield from _signature(path := f"{module.__name__}.{name}", value := getattr(module, name))
            if inspect.isclass(value):
                if issubclass(value, Exception):
                    yield from (f"{path} is a {base.__name__}" for base in value.__mro__[1:])
                for member in _members(value) & documented if manual else _members(value):
                    yield from _signature(f"{path}.{member}", getattr(value, member, None))


def _members(kind: type) -> set[str]:
    own = {name for base in kind.__mro__ if base.__module__.startswith("cogenloop") for name in vars(base)}
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return {name for name in (*own, *fields, *getattr(kind, "model_fields", ())) if not name.startswith("_")}


def _signature(path: str, value: Any) -> Iterator[str]:
    """Of the classes, users make only those of `gym` themselves."""
    yield path
    if inspect.isfunction(value) or (inspect.isclass(value) and path.startswith("cogenloop.gym")):
        parameters = inspect.signature(value).parameters.values()
        yield f"{path} needs {[x.name for x in parameters if x.default is x.empty]}"
        for place, x in enumerate(parameters):
            where = "by keyword" if x.kind is x.KEYWORD_ONLY else f"at place {place}"
            yield f"{path} takes {x.name} {where}" + ("" if x.default is x.empty else f", by default {x.default!r}")


def _commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        path, arguments = f"command {name}".strip(), [x for x in command.params if x.param_type_name == "argument"]
        yield f"{path} needs {sum(x.required for x in command.params)} values"
        for x in command.params:
            shape = "a switch" if getattr(x, "is_flag", False) else "repeatable" if x.multiple else "one value"
            for flag in [f"argument {arguments.index(x)}"] if x in arguments else x.opts:
                yield f"{path} {flag}: {shape}, by default {x.default!r}"


def _keys(folder: Path) -> Iterator[str]:
    """From the schema that `new` writes beside a scenario."""
    with redirect_stdout(StringIO()):
        app(["new", "six-node", str(folder)], standalone_mode=False)
    schema = json.loads(next(folder.glob("*.json")).read_text("utf-8"))
    for section, definition in {"Scenario": schema, **schema["$defs"]}.items():
        for key, own in definition.get("properties", {}).items():
            yield (path := f"key {section}.{key}")
            if "default" in own:
                yield f"{path} is by default {own['default']!r}"
            for choice in (own, *own.get("anyOf", ())):
                yield from (
                    f"{path} may be {word!r}" for word in (*choice.get("enum", ()), choice.get("const")) if word
                )


def _results(folder: Path) -> Iterator[str]:
    short = ["time.duration=1h", "controller.horizon=4h"]
    for verb in ("plan", "run"):
        getattr(cogenloop, verb)("six-node", overrides=short, out=folder / verb)
        yield from (f"{verb} writes {path.name}" for path in (folder / verb).glob("[!.]*"))
        yield from (f"{verb} summary has {key}" for key in json.loads((folder / verb / "summary.json").read_bytes()))
    result = cogenloop.open_result(folder / "run")
    for table in ("timeseries", "schedule", "episodes", "notes"):
        yield from (f"run {table} has {column}" for column in getattr(result, table))


def _spaces() -> Iterator[str]:
    """Whole, since a trained policy breaks on an addition too."""
    for system in _SYSTEMS if find_spec("cogenloop.gym") else ():
        plant = import_module("cogenloop.gym").PlantEnv(system)
        yield f"gym {system} acts in {plant.action_space} on {list(plant.action_keys)}"
        yield f"gym {system} observes in {plant.observation_space} the {list(plant.observation_keys)}"


if __name__ == "__main__":
    pages = (_MANUAL / f"{page}.md" for page in ("python", "controllers", "gym", "mosaik"))
    print(*surface(" ".join(page.read_text("utf-8") for page in pages)), sep="\n")
