"""The commands that plan, run and compare."""

import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import cogenloop
from cogenloop.cli.common import (
    NEGATIVE_VERDICT,
    Controllers,
    Csv,
    From,
    LogMaps,
    LogReads,
    OneController,
    Out,
    Resume,
    ScenarioArg,
    Seed,
    Sets,
    Start,
    Verbose,
    Workers,
    app,
    keeping,
    pairs,
    prepare,
)
from cogenloop.cli.startup import import_closed_loop
from cogenloop.domain.errors import Fault, InputError


@app.command()
def plan(
    scenario: ScenarioArg,
    out: Out = None,
    controller: OneController = None,
    seed: Seed = None,
    sets: Sets = None,
    log: From = None,
    maps: LogMaps = None,
    reads: LogReads = None,
    verbose: Verbose = 0,
) -> None:
    """Solve one dispatch over the whole duration, and execute it in the plant."""
    import_closed_loop()
    from cogenloop.cli import terminal

    loaded, out = prepare("plan", scenario, sets, seed, out, Start(log, maps, reads))
    result = cogenloop.plan(loaded, controller, out=out)
    terminal.show_plan(result, loaded.currency)
    if result.executed is not None:
        terminal.show_verdict(result.executed, out)
    print(f"Results: {out}\nReport: {out / 'report.html'}")
    raise typer.Exit(NEGATIVE_VERDICT if result.status == "infeasible" else 0)


@app.command()
def run(
    scenario: ScenarioArg,
    out: Out = None,
    controller: OneController = None,
    seed: Seed = None,
    sets: Sets = None,
    log: From = None,
    maps: LogMaps = None,
    reads: LogReads = None,
    csv: Csv = False,
    resume: Resume = False,
    verbose: Verbose = 0,
) -> None:
    """Run one controller in closed loop with the plant."""
    import_closed_loop()
    from cogenloop.cli import terminal

    loaded, out = prepare("run", scenario, sets, seed, out, Start(log, maps, reads))
    with keeping(out):
        result = cogenloop.run(loaded, controller, out=out, csv=csv, resume=resume)
    terminal.show_results([result])
    print(f"Report: {out / 'report.html'}")


@app.command()
def compare(
    scenario: ScenarioArg,
    out: Out = None,
    controllers: Controllers = None,
    seed: Seed = None,
    sets: Sets = None,
    log: From = None,
    maps: LogMaps = None,
    reads: LogReads = None,
    csv: Csv = False,
    resume: Resume = False,
    workers: Workers = None,
    verbose: Verbose = 0,
) -> None:
    """Run several controllers on the same plant, disturbances and seed.

    By default: the scenario's variants, or else async, sync-slow, sync-fast and resolved.
    """
    import_closed_loop()
    from cogenloop.cli import terminal

    loaded, out = prepare("compare", scenario, sets, seed, out, Start(log, maps, reads))
    workers = workers or (1 if verbose else None)  # Other processes would keep their log to themselves.
    with keeping(out):
        comparison = cogenloop.compare(loaded, controllers, out=out, csv=csv, resume=resume, workers=workers)
    terminal.show_results(list(comparison.values()))
    print(f"Report: {out / 'report.html'}")


@app.command()
def sweep(
    scenario: ScenarioArg,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B,...", help="Values of a key, of controller or of seed; 0..9 counts. Repeatable."),
    ] = None,
    out: Out = None,
    controllers: Controllers = None,
    seed: Seed = None,
    sets: Sets = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="An existing dask cluster to run on.")] = None,
    workers: Workers = None,
    resume: Annotated[bool, Option("--resume", help="Changes nothing: a sweep always skips finished cases.")] = False,
) -> None:
    """Run every combination of values, controllers and seeds, and write one table."""
    import_closed_loop()
    from cogenloop.cli import terminal

    loaded, out = prepare("sweep", scenario, sets, seed, out)
    values = {key: _values(text) for key, text in pairs("--vary", vary).items()}
    with keeping(out, "the same command skips the finished cases"):
        table = cogenloop.sweep(loaded, values, controllers, out=out, scheduler=scheduler, workers=workers)
    terminal.show_sweep(table, out)
    print(f"Report: {out / 'report.html'}")


def _values(text: str) -> list[str]:
    if counted := re.fullmatch(r"(\d{1,9})\.\.(\d{1,9})", text):
        first, last = map(int, counted.groups())
        if last - first > 1_000_000:
            raise InputError(Fault(f"{text} is too many values", place="--vary"))
        return [str(number) for number in range(first, last + 1)]
    values, depth = [""], 0
    for character in text:
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values if value.strip()]


@app.command()
def paper(scenario: ScenarioArg = "six-node", out: Out = None, sets: Sets = None, resume: Resume = False) -> None:
    """Redo the studies of Qin, Sun and Guo (2020) on a scenario."""
    import_closed_loop()
    from cogenloop.cli import terminal

    loaded, out = prepare("paper", scenario, sets, None, out)
    with keeping(out):
        tables = cogenloop.paper(loaded, out=out, resume=resume)
    terminal.show_studies(tables)
    print(f"Report: {out / 'report.html'}")


@app.command()
def report(folder: Annotated[Path, Argument(help="A folder of results.")]) -> None:
    """Draw the report of stored results anew."""
    from cogenloop.analysis.results.opening import redraw

    print(f"Report: {redraw(folder)}")
