"""The command that scores a controller on the fixed suite."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from cogenloop.cli.common import BROKE_OFF, Out, Resume, Workers, app, keeping
from cogenloop.cli.startup import import_closed_loop


@app.command()
def score(
    controller: Annotated[str, Argument(help="A built-in controller, an installed one, or FILE.py:CLASS.")],
    out: Out = None,
    cases: Annotated[list[str] | None, Option("--case", metavar="NAME", help="Run only this case. Repeatable.")] = None,
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a key under controller, as in controller.horizon=12h."),
    ] = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="Give a case up when one simulated hour takes longer than this.")
    ] = 60.0,
    workers: Workers = None,
    resume: Resume = False,
) -> None:
    """Score a controller on a fixed suite: 0 is heating-curve, 100 is resolved with perfect foresight."""
    import_closed_loop()
    from cogenloop.analysis.report.scores import overview
    from cogenloop.analysis.storage.folders import safe_name
    from cogenloop.cli import terminal
    from cogenloop.verbs.scoring import verb

    out = out or Path("results", f"{safe_name(controller.rpartition(':')[2])}-score")
    with keeping(out):
        result = verb.score(
            controller, cases=cases, overrides=sets or (), out=out, resume=resume, workers=workers, timeout_s=timeout
        )
    terminal.show_table(overview(result.summary, result.table))
    print(f"{result}\nReport: {out / 'report.html'}")
    if result.runs:
        lowest = min(result.runs, key=lambda case: result.table.loc[case, "score"])
        print(f"Each case's run has a folder there, with its own report, such as {out / lowest / 'report.html'}")
    raise typer.Exit(0 if result.summary["status"] == "complete" else BROKE_OFF)
