"""The command that sets controllers against a log of real operation."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import cogenloop
from cogenloop.cli.common import (
    Controllers,
    Csv,
    LogMaps,
    LogReads,
    Out,
    Resume,
    ScenarioArg,
    Seed,
    Sets,
    Verbose,
    Workers,
    app,
    keeping,
    pairs,
    prepare,
    show_assumed,
)
from cogenloop.cli.startup import import_closed_loop


@app.command()
def backtest(
    scenario: ScenarioArg,
    log: Annotated[Path, Argument(help="A CSV, xlsx or Parquet file with a time column and the units' outputs.")],
    out: Out = None,
    controllers: Controllers = None,
    maps: LogMaps = None,
    reads: LogReads = None,
    seed: Seed = None,
    sets: Sets = None,
    csv: Csv = False,
    resume: Resume = False,
    workers: Workers = None,
    verbose: Verbose = 0,
) -> None:
    """Price a log of real operation, and run controllers over its span from the same state."""
    import_closed_loop()
    from cogenloop.analysis.judging.wording import length
    from cogenloop.cli import terminal

    loaded, out = prepare("backtest", scenario, sets, seed, out)
    columns, workers = pairs("--map", maps, last=True), workers or (1 if verbose else None)
    with keeping(out):
        comparison = cogenloop.backtest(
            loaded,
            log,
            controllers,
            columns=columns,
            read=reads or (),
            out=out,
            csv=csv,
            resume=resume,
            workers=workers,
        )
    tested = comparison["measured"].scenario
    print(f"Back-test of {length(tested.time.duration_s)} from {tested.time.label(0)} {tested.time.timezone}.")
    show_assumed(tested)
    terminal.show_results(list(comparison.values()))
    print(f"Report: {out / 'report.html'}")
