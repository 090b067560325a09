"""The commands that check and write scenarios."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import cogenloop
from cogenloop.cli.common import OneController, ScenarioArg, Seed, Sets, app

if TYPE_CHECKING:
    pass


@app.command()
def check(scenario: ScenarioArg, controller: OneController = None, seed: Seed = None, sets: Sets = None) -> None:
    """Check a scenario and its files, and list every fault."""
    from cogenloop import terminal
    from cogenloop.controller_specs import advise, controller_spec

    loaded = cogenloop.load(scenario, sets or (), seed=seed)
    advise([controller_spec(loaded, controller)])
    terminal.show_scenario(loaded)


@app.command()
def new(
    name: Annotated[str, Argument(help="A built-in case: six-node, looped or cold-day.")] = "six-node",
    folder: Annotated[Path | None, Argument(help="Where to put it; by default a folder of that name.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="The same as FOLDER.")] = None,
) -> None:
    """Copy a built-in case to edit."""
    from cogenloop.scenarios.builtin.catalog import copy_builtin

    path = copy_builtin(name, out or folder or Path(name))
    print(f"Wrote {path}. Edit it, and then: cogenloop check {path}")


@app.command("import")
def import_(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="A MATPOWER .m or pandapower JSON grid, a pandapipes JSON, or both."),
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to put it; by default named after the file.")] = None,
) -> None:
    """Convert another tool's network into a scenario to edit."""
    from cogenloop.scenarios.importers import import_networks

    path, remarks = import_networks(files, out or Path(files[0].stem))
    print(f"Wrote {path}." + (" Dropped or assumed:" if remarks else ""), *(f"  {text}" for text in remarks), sep="\n")
