"""The command that executes a schedule."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import cogenloop
from cogenloop.cli.common import (
    NEGATIVE_VERDICT,
    Csv,
    From,
    FromMaps,
    FromReads,
    Out,
    Resume,
    ScenarioArg,
    Seed,
    Sets,
    Start,
    Workers,
    app,
    keeping,
    pairs,
    prepare,
)
from cogenloop.cli.startup import import_closed_loop
from cogenloop.domain.errors import Fault, InputError

if TYPE_CHECKING:
    from cogenloop.domain.scenario import Scenario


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
    log: From = None,
    log_maps: FromMaps = None,
    log_reads: FromReads = None,
    csv: Csv = False,
    draws: Annotated[
        int | None, Option(metavar="N", help="Execute it on N truths drawn from `uncertainty` and random events.")
    ] = None,
    min_share: Annotated[
        float | None, Option(metavar="SHARE", min=0, max=1, help="The share of draws that must hold; by default 1.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="An existing dask cluster for the draws.")] = None,
    workers: Workers = None,
    resume: Resume = False,
) -> None:
    """Execute a schedule made by any tool, and give a verdict."""
    for_draws = {"--min-share": min_share, "--scheduler": scheduler, "--workers": workers}
    if draws is None and (stray := [option for option, value in for_draws.items() if value is not None]):
        raise InputError(*(Fault("this goes only with --draws", place=option) for option in stray))
    if draws is not None and repair:
        raise InputError(Fault("repair first, and then validate repaired/schedule.csv with --draws", place="--repair"))
    import_closed_loop()
    loaded, out = prepare(
        "validate" if draws is None else "draws", scenario, sets, seed, out, Start(log, log_maps, log_reads)
    )
    options: dict[str, Any] = {"columns": pairs("--map", maps, last=True), "read": reads or (), "out": out}
    with keeping(out):
        if draws is None:
            holds = _once(loaded, schedule, repair, csv=csv, resume=resume, **options)
        else:
            options |= {"draws": draws, "scheduler": scheduler, "workers": workers, "resume": resume}
            holds = _on_draws(loaded, schedule, **options) >= (1.0 if min_share is None else min_share)
    print(f"Report: {out / 'report.html'}")
    raise typer.Exit(0 if holds else NEGATIVE_VERDICT)


def _once(scenario: "Scenario", schedule: Path, repair: bool, out: Path, **options: Any) -> bool:
    """Whether the schedule holds, or its repair."""
    from cogenloop.cli import terminal

    mended = cogenloop.repair(scenario, schedule, out=out, **options) if repair else None
    result = mended.original if mended else cogenloop.validate(scenario, schedule, out=out, **options)
    terminal.show_verdict(result, out)
    if mended:
        terminal.show_repair(mended, out)
    else:
        terminal.show_results([result])
    return (mended.repaired if mended else result).verdict.holds


def _on_draws(scenario: "Scenario", schedule: Path, out: Path, **options: Any) -> float:
    """The share of the draws in which the schedule holds."""
    from cogenloop.analysis.report.draws import limits_table
    from cogenloop.cli import terminal
    from cogenloop.verbs.draws.verb import validate_draws

    result = validate_draws(scenario, schedule, out=out, **options)
    print(f"{result}\n")
    if len(result.limits):
        terminal.show_table(limits_table(scenario, result.limits), out / "limits.csv")
    return float(result.summary["holds_share"])
