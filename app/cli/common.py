"""What the commands share: their options, and how they load a scenario and stop early."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer
from typer import Argument, Option

import cogenloop
from cogenloop.domain.errors import Fault, InputError, RunError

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
    "async, sync-slow, sync-fast, resolved, variable-flow, heating-curve, single-bus, "
    "a variant, an installed one, or FILE.py:CLASS"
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
Resume = Annotated[bool, Option("--resume", help="Go on with the work that was begun in the results' folder.")]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="Processes to use; by default one for each core.")]
From = Annotated[
    Path | None, Option("--from", metavar="LOG", help="A log whose rows before time.start give the initial state.")
]
_MAP_HELP, _READ_HELP = (
    "Read a column of the log as a key, or ignore it.",
    "Settle how the log is read, as in decimal=,",
)
LogMaps = Annotated[list[str] | None, Option("--map", metavar="COLUMN=KEY", help=_MAP_HELP)]
LogReads = Annotated[list[str] | None, Option("--read", metavar="KEY=VALUE", help=_READ_HELP)]
FromMaps = Annotated[list[str] | None, Option("--from-map", metavar="COLUMN=KEY", help=_MAP_HELP)]
FromReads = Annotated[list[str] | None, Option("--from-read", metavar="KEY=VALUE", help=_READ_HELP)]


class Start(NamedTuple):
    """The log that gives the initial state, if any, and how it is read."""

    log: Path | None = None
    maps: list[str] | None = None
    reads: list[str] | None = None


def _show_log(context: typer.Context, detail: int) -> int:
    if detail:
        logger, handler = logging.getLogger("cogenloop"), logging.StreamHandler()
        logger.addHandler(handler)
        logger.setLevel(logging.INFO if detail == 1 else logging.DEBUG)
        context.call_on_close(lambda: logger.removeHandler(handler))
        context.call_on_close(lambda: logger.setLevel(logging.NOTSET))
    return detail


_LOG_HELP = "Show a line for each window that is planned; with -vv, also one for each pass of the method."
Verbose = Annotated[
    int, Option("--verbose", "-v", count=True, callback=_show_log, show_default=False, metavar="", help=_LOG_HELP)
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cogenloop {cogenloop.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show it.")] = False,
) -> None:
    pass


def prepare(
    command: str, source: str, sets: list[str] | None, seed: int | None, out: Path | None, start: Start | None = None
) -> tuple["Scenario", Path]:
    from cogenloop.analysis.storage.folders import safe_name

    log, maps, reads = start or Start()
    columns = pairs("--map", maps, last=True)
    scenario = cogenloop.load(source, sets or (), seed=seed, from_log=log, columns=columns, read=reads or ())
    if log:
        print(f"The state at {scenario.time.label(0)} comes from {log}.")
        show_assumed(scenario)
    return scenario, out or Path("results", f"{safe_name(scenario.name)}-{command}")


def show_assumed(scenario: "Scenario") -> None:
    for sentence in scenario.assumed:
        print(f"Assumed: {Fault(sentence)}")  # As a fault, since a column's name must not steer the terminal.
    print()


def pairs(option: str, texts: list[str] | None, *, last: bool = False) -> dict[str, str]:
    if wrong := [text for text in texts or () if "=" not in text]:
        raise InputError(*(Fault(f"'{text}' lacks an '='", place=option) for text in wrong))
    split = [text.rsplit("=", 1) if last else text.split("=", 1) for text in texts or ()]
    if len(by_key := {key.strip(): value.strip() for key, value in split}) < len(split):
        raise InputError(Fault("a key is given twice", place=option))
    return by_key


@contextmanager
def keeping(folder: Path, way_on: str = "--resume goes on from there") -> Iterator[None]:
    """Say where the work is when a long command stops early."""
    try:
        yield
    except KeyboardInterrupt:
        raise RunError(f"interrupted\nWhat was done is kept in {folder}; {way_on}.") from None
    except RunError as error:
        raise RunError(f"{error}\nWhat was done is kept in {folder}.") from None
