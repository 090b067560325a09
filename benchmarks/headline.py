"""Controllers through a year, one at a time, and the table of their results.

Each summary is kept as a line of JSON, so the command can be stopped and given again. Given twice at once, the two
processes share the controllers between them. Delete the folder after a change to the code.
"""

import argparse
import json
import multiprocessing
import resource
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import process_time
from typing import Any

from filelock import FileLock, Timeout

import cogenloop
from benchmarks.support import ROOT, print_table, reference_folder
from cogenloop.analysis.storage.folders import safe_name

USUAL = ("heating-curve", "single-bus", "async", "sync-slow", "sync-fast", "resolved")
_OF_REFERENCE = {
    "city": "scenarios/city/year.yaml",
    "town-2023": "scenarios/town/year.yaml",
    "utility-2023": "scenarios/town/utility.yaml",
}
_COLUMNS = {
    "Imbalance (MWh)": "imbalance_mwh",
    "Dumped heat (MWh)": "dumped_heat_mwh",
    "Violation (K·h)": "temperature_violation_kh",
    "Rejected": "rejected_commands",
    "Starts": "starts",
    "CO₂ (t)": "co2_t",
}


def measure(scenario: str | Path, overrides: Sequence[str], controller: str, path: Path) -> None:
    """The run streams to a folder beside its summary, as a user's year would, and the report is part of it."""
    result = cogenloop.run(scenario, controller, overrides=overrides, out=path.with_suffix(""))
    cpu_s, peak_mb = process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    draft = path.with_suffix(".part")
    draft.write_text(json.dumps({**result.summary, "cpu_s": cpu_s, "peak_mb": peak_mb}) + "\n")
    draft.replace(path)


def run_missing(scenario: str | Path, overrides: Sequence[str], paths: dict[str, Path]) -> None:
    """Each in a fresh process, whose time and memory are then its own."""
    for controller, path in paths.items():
        try:
            with FileLock(path.with_suffix(".lock"), blocking=False):
                if not path.exists():
                    arguments = scenario, overrides, controller, path
                    process = multiprocessing.get_context("spawn").Process(target=measure, args=arguments)
                    process.start()
                    process.join()
                    print(f"{controller}: {'done' if path.exists() else 'failed'}", file=sys.stderr)
        except Timeout:
            print(f"{controller}: another process has it", file=sys.stderr)


def rows(summaries: dict[str, dict[str, Any]]) -> Iterator[list[str]]:
    first = next(iter(summaries.values()))
    for name, summary in summaries.items():
        change = summary["adjusted_cost"] / first["adjusted_cost"] - 1
        yield [
            f"`{name}`",
            f"{summary['adjusted_cost']:,.0f}",
            "" if summary is first else f"{change:+.2%}".replace("-", "−"),
            *(f"{summary[key]:,.0f}" for key in _COLUMNS.values()),
            "yes" if summary["holds"] else "no",
            f"{summary['cpu_s'] / 60:.1f}",
            f"{summary['peak_mb']:,.0f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "year", choices=["town-year", "utility-year", *_OF_REFERENCE], help="built in, or from the third-party data"
    )
    parser.add_argument("controllers", nargs="*", default=USUAL, help=f"by default {', '.join(USUAL)}")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the scenario")
    parser.add_argument("--out", type=Path, default=ROOT / "results/headline", help="where the results are kept")
    parser.add_argument("--table", action="store_true", help="run nothing, and print what there is")
    options = parser.parse_intermixed_args()
    folder = options.out / safe_name("-".join([options.year, *options.set]))
    paths = {name: folder / f"{safe_name(name)}.json" for name in options.controllers}
    if not options.table:
        scenario = reference_folder() / _OF_REFERENCE[options.year] if options.year in _OF_REFERENCE else options.year
        folder.mkdir(parents=True, exist_ok=True)
        run_missing(scenario, options.set, paths)
    if summaries := {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}:
        against = f"Against `{next(iter(summaries))}`"
        header = "Controller", "Adjusted cost", against, *_COLUMNS, "Holds", "CPU minutes", "Peak memory (MB)"
        print_table(header, rows(summaries))
    if missing := [name for name in paths if name not in summaries]:
        sys.exit(f"No result yet for {', '.join(missing)}.")


if __name__ == "__main__":
    main()
