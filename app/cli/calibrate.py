"""The command that sets the plant against a log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cogenloop.cli.common import Out, ScenarioArg, Sets, app, pairs, prepare

if TYPE_CHECKING:
    from cogenloop.analysis.results.calibrations import Calibration

_MOST_NOTES = 20


@app.command()
def calibrate(
    scenario: ScenarioArg,
    log: Annotated[Path, Argument(help="A CSV, xlsx or Parquet file with a time column and the measurements.")],
    fits: Annotated[
        list[str] | None, Option("--fit", metavar="WHAT", help="Fit loss, wall, sensors or exchanger. Repeatable.")
    ] = None,
    holdout: Annotated[float, Option(metavar="SHARE", help="The last part of the log, which only judges.")] = 0.3,
    out: Out = None,
    maps: Annotated[
        list[str] | None, Option("--map", metavar="COLUMN=KEY", help="Read a column as a time series, or ignore it.")
    ] = None,
    reads: Annotated[
        list[str] | None, Option("--read", metavar="KEY=VALUE", help="Settle how the file is read, as in decimal=,")
    ] = None,
    sets: Sets = None,
) -> None:
    """Replay a log of measurements, compare the plant with it, and fit the plant to it."""
    from cogenloop.verbs.calibration.verb import Options, calibrate_loaded

    loaded, out = prepare("calibrate", scenario, sets, None, out)
    options = Options(fits or (), holdout, pairs("--map", maps, last=True), reads or (), progress=True)
    _show(calibrate_loaded(loaded, None if sets else scenario, log, options, out), out)


def _show(result: "Calibration", folder: Path) -> None:
    from cogenloop.analysis.report import calibrations as page
    from cogenloop.analysis.results.calibrations import CALIBRATED, EXCHANGERS, NOTES, SENSORS
    from cogenloop.cli.terminal import show_lines, show_table

    summary, notes = result.summary, result.notes
    show_lines([*page.findings(summary), ""])
    for table in (
        page.sensor_table(summary, result.sensors),
        page.factor_table(summary),
        page.error_table(result.sensors),
    ):
        if len(table):
            show_table(table.reset_index(), folder / SENSORS)
    if len(result.exchangers):
        show_table(page.exchanger_table(result.exchangers).reset_index(), folder / EXCHANGERS)
    for kind, columns, found, action in notes.head(_MOST_NOTES).itertuples(index=False):
        print(f"{kind.capitalize()}: {columns}: {found}; {action}.")
    if len(notes) > _MOST_NOTES:
        print(f"and {len(notes) - _MOST_NOTES:,} more, in {folder / NOTES}")
    show_lines(["", *(f"Warning: {text}" for text in result.warnings)])
    if summary["fitted"]:
        print(f"Calibrated scenario: {folder / CALIBRATED}")
    print(f"Report: {folder / 'report.html'}")
