"""The commands that check and write scenarios."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import cogenloop
from cogenloop.cli.common import OneController, ScenarioArg, Seed, Sets, app
from cogenloop.domain.errors import CogenloopWarning

_CASES = (
    "A built-in case. Start from town, a heat utility with sites, engines that start and stop, and a tank; "
    "six-node, looped and cold-day are small systems with one source at each node."
)


@app.command()
def check(scenario: ScenarioArg, controller: OneController = None, seed: Seed = None, sets: Sets = None) -> None:
    """Check a scenario and its files: list every fault, or show what was understood."""
    from cogenloop.cli import overview, terminal
    from cogenloop.jobs.controller_specs import advise, controller_spec

    loaded = cogenloop.load(scenario, sets or (), seed=seed)
    advise([controller_spec(loaded, controller)])
    for text in overview.magnitude_warnings(loaded):
        warnings.warn(text, CogenloopWarning, stacklevel=1)
    terminal.show_scenario(loaded)
    overview.show_inputs(loaded)


@app.command()
def new(
    name: Annotated[str, Argument(help=_CASES)] = "town",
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
