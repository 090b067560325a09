"""The command that executes a schedule."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import cogenloop
from cogenloop.cli.common import NEGATIVE_VERDICT, Csv, Out, ScenarioArg, Seed, Sets, app, pairs, prepare

if TYPE_CHECKING:
    pass


@app.command()
def validate(
    scenario: ScenarioArg,
    schedule: Annotated[Path, Argument(help="A CSV, xlsx or Parquet file with a time column and the commands.")],
    out: Out = None,
    repair: Annotated[bool, Option("--repair", help="Also write the nearest schedule that holds.")] = False,
    maps: Annotated[
        list[str] | None, Option("--map", metavar="COLUMN=KEY", help="Read a column as a command, or ignore it.")
    ] = None,
    reads: Annotated[
        list[str] | None, Option("--read", metavar="KEY=VALUE", help="Settle how the file is read, as in decimal=,")
    ] = None,
    seed: Seed = None,
    sets: Sets = None,
    csv: Csv = False,
) -> None:
    """Execute a schedule made by any tool, and give a verdict."""
    from cogenloop import terminal

    loaded, out = prepare("validate", scenario, sets, seed, out)
    options: dict[str, Any] = {"columns": pairs("--map", maps, last=True), "read": reads or (), "out": out, "csv": csv}
    mended = cogenloop.repair(loaded, schedule, **options) if repair else None
    result = mended.original if mended else cogenloop.validate(loaded, schedule, **options)
    terminal.show_verdict(result, out)
    if mended:
        terminal.show_repair(mended, out)
    else:
        terminal.show_results([result])
    print(f"Report: {out / 'report.html'}")
    raise typer.Exit(0 if (mended.repaired if mended else result).verdict.holds else NEGATIVE_VERDICT)
