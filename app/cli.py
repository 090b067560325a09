"""The command line. Commands import their tools when they run, which keeps `--help` quick."""

import io
import re
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer import Argument, Option

import cogenloop
from cogenloop.domain.errors import CogenloopError, CogenloopWarning, Fault, InputError, RunError

if TYPE_CHECKING:
    from cogenloop.domain.scenario import Scenario

NEGATIVE_VERDICT, BAD_INPUT, BROKE_OFF = 1, 2, 3

app = typer.Typer(
    help="See what really happens when a combined heat and power schedule is executed.",
    epilog="Exit status: 0 done, 1 a negative verdict, 2 bad input, 3 the run broke off.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_CONTROLLERS = (
    "async, sync-slow, sync-fast, resolved, variable-flow, heating-curve, a variant, an installed one, or FILE.py:CLASS"
)
ScenarioArg = Annotated[str, Argument(metavar="SCENARIO", help="A YAML file, or a built-in name such as six-node.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Folder for the results; by default one under results/.")]
OneController = Annotated[str | None, Option("--controller", metavar="NAME", help=f"{_CONTROLLERS}.")]
Controllers = Annotated[list[str] | None, Option("--controller", metavar="NAME", help=f"{_CONTROLLERS}. Repeatable.")]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of forecast errors, sensor noise and random events.")]
Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in controller.horizon=12h. Repeatable."),
]
Csv = Annotated[bool, Option("--csv", help="Write the time series as CSV too.")]
Resume = Annotated[bool, Option("--resume", help="Go on from the checkpoint in the results' folder.")]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="Processes to use; by default one for each core.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cogenloop {cogenloop.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show it.")] = False,
) -> None:
    pass


def _prepare(
    command: str, source: str, sets: list[str] | None, seed: int | None, out: Path | None
) -> tuple["Scenario", Path]:
    from cogenloop.analysis.storage.folders import safe_name

    scenario = cogenloop.load(source, sets or (), seed=seed)
    return scenario, out or Path("results", f"{safe_name(scenario.name)}-{command}")


def _pairs(option: str, texts: list[str] | None, *, last: bool = False) -> dict[str, str]:
    if wrong := [text for text in texts or () if "=" not in text]:
        raise InputError(*(Fault(f"'{text}' lacks an '='", place=option) for text in wrong))
    pairs = [text.rsplit("=", 1) if last else text.split("=", 1) for text in texts or ()]
    if len(by_key := {key.strip(): value.strip() for key, value in pairs}) < len(pairs):
        raise InputError(Fault("a key is given twice", place=option))
    return by_key


@app.command()
def plan(
    scenario: ScenarioArg, out: Out = None, controller: OneController = None, seed: Seed = None, sets: Sets = None
) -> None:
    """Solve one dispatch over the whole duration, with no plant."""
    from cogenloop import terminal

    loaded, out = _prepare("plan", scenario, sets, seed, out)
    result = cogenloop.plan(loaded, controller, out=out)
    terminal.show_plan(result)
    print(f"Results: {out}")
    raise typer.Exit(0 if result.status == "optimal" else NEGATIVE_VERDICT)


@app.command()
def run(
    scenario: ScenarioArg,
    out: Out = None,
    controller: OneController = None,
    seed: Seed = None,
    sets: Sets = None,
    csv: Csv = False,
    resume: Resume = False,
) -> None:
    """Run one controller in closed loop with the plant."""
    from cogenloop import terminal

    loaded, out = _prepare("run", scenario, sets, seed, out)
    with _keeping(out, "--resume goes on from there"):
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
    csv: Csv = False,
    resume: Resume = False,
    workers: Workers = None,
) -> None:
    """Run several controllers on the same plant, disturbances and seed.

    By default: the scenario's variants, or else async, sync-slow, sync-fast and resolved.
    """
    from cogenloop import terminal

    loaded, out = _prepare("compare", scenario, sets, seed, out)
    with _keeping(out, "--resume goes on from there"):
        comparison = cogenloop.compare(loaded, controllers, out=out, csv=csv, resume=resume, workers=workers)
    terminal.show_results(list(comparison.values()))
    print(f"Report: {out / 'report.html'}")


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

    loaded, out = _prepare("validate", scenario, sets, seed, out)
    options: dict[str, Any] = {"columns": _pairs("--map", maps, last=True), "read": reads or (), "out": out, "csv": csv}
    mended = cogenloop.repair(loaded, schedule, **options) if repair else None
    result = mended.original if mended else cogenloop.validate(loaded, schedule, **options)
    terminal.show_verdict(result, out)
    if mended:
        terminal.show_repair(mended, out)
    else:
        terminal.show_results([result])
    print(f"Report: {out / 'report.html'}")
    raise typer.Exit(0 if (mended.repaired if mended else result).verdict.holds else NEGATIVE_VERDICT)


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
) -> None:
    """Run every combination of values, controllers and seeds, and write one table."""
    from cogenloop import terminal

    loaded, out = _prepare("sweep", scenario, sets, seed, out)
    values = {key: _values(text) for key, text in _pairs("--vary", vary).items()}
    with _keeping(out, "the same command skips the finished cases"):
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
def paper(scenario: ScenarioArg = "six-node", out: Out = None, sets: Sets = None) -> None:
    """Redo the studies of Qin, Sun and Guo (2020) on a scenario."""
    from cogenloop import terminal

    loaded, out = _prepare("paper", scenario, sets, None, out)
    terminal.show_studies(cogenloop.paper(loaded, out=out))
    print(f"Report: {out / 'report.html'}")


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


@app.command()
def report(folder: Annotated[Path, Argument(help="A folder of results.")]) -> None:
    """Draw the report of stored results anew."""
    from cogenloop.analysis.results.opening import redraw

    print(f"Report: {redraw(folder)}")


@contextmanager
def _keeping(folder: Path, way_on: str) -> Iterator[None]:
    """Say where the work is when a long command stops early."""
    try:
        yield
    except KeyboardInterrupt:
        raise RunError(f"interrupted\nWhat was done is kept in {folder}; {way_on}.") from None
    except RunError as error:
        raise RunError(f"{error}\nWhat was done is kept in {folder}.") from None


def _fail(status: int, message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    warnings.simplefilter("default", CogenloopWarning)
    warnings.formatwarning = lambda message, *_place, **_line: f"Warning: {message}\n"
    try:
        app()
    except InputError as error:
        heading = f"{len(error.faults)} faults in the input:\n" if len(error.faults) > 1 else "Error: "
        _fail(BAD_INPUT, f"{heading}{error}")
    except CogenloopError as error:
        _fail(BROKE_OFF, f"The run broke off: {error}")
    except Exception:
        # Python's own status for this is 1, which here would read as a verdict.
        _fail(BROKE_OFF, f"{traceback.format_exc()}\nThis is a defect in cogenloop.")
    except SystemExit as stop:
        sys.exit(BROKE_OFF if stop.code == 128 + signal.SIGINT else stop.code)
