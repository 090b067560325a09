"""Measure the manual's figures, and write them into its pages: `make figures`.

A figure stands between `<!--NAME-->` and `<!--/-->`. Each module below has `JOBS`, which measure, and `FIGURES`, which
turn their outcomes into text. Outcomes are kept in results/figures, so a run that was stopped goes on where it was.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import cogenloop
from benchmarks import accuracy, holding, market, outlook, paper, picture, scores, short_cases, speed, years
from benchmarks.support import ONE_THREAD, QUICK_SWITCH, ROOT, NotMeasuredError, Outcomes, reference_folder

_MODULES = accuracy, holding, market, outlook, paper, picture, scores, short_cases, speed, years
JOBS = {name: job for module in _MODULES for name, job in module.JOBS.items()}
FIGURES = {name: maker for module in _MODULES for name, maker in module.FIGURES.items()}
PAGES = ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))
MARKED = re.compile(r"<!--([\w.-]+)-->(.*?)<!--/-->", re.DOTALL)
KEPT = ROOT / "results/figures"


def rewritten(page: str, texts: Mapping[str, str]) -> str:
    """With these figures in place of the old ones. Markdown needs empty lines around a table."""

    def marked(match: re.Match[str]) -> str:
        text = texts.get(name := match[1], match[2].strip())
        margin = "\n\n" * ("\n" in text)
        return f"<!--{name}-->{margin}{text}{margin}<!--/-->"

    return MARKED.sub(marked, page)


def made_from(folder: Path) -> dict[str, str]:
    """Each figure whose jobs all have an outcome there."""
    outcomes, texts = Outcomes({path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}), {}
    for name, maker in FIGURES.items():
        try:
            with suppress(NotMeasuredError):
                texts[name] = maker(outcomes)
        except Exception as error:
            print(f"The figure {name} could not be made from its outcomes: {error!r}")
    return texts


def measure(names: Sequence[str], folder: Path, workers: int) -> list[str]:
    """Longest first, each in a process of its own with one thread. Gives the names of those that failed."""
    waiting, running, failed = sorted(names, key=lambda name: JOBS[name].minutes), {}, []
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                name = waiting.pop()
                running[name] = _start(name, folder), time.monotonic()
            time.sleep(0.2)
            for name in [name for name, (process, _) in running.items() if process.poll() is not None]:
                process, began_s = running.pop(name)
                if process.returncode:
                    failed.append(name)
                    last_line = (folder / f"{name}.log").read_text().strip().rpartition("\n")[2]
                    print(f"{name} FAILED with status {process.returncode}: {last_line}", flush=True)
                else:
                    (folder / f"{name}.part").replace(folder / f"{name}.json")
                    print(f"{name} took {(time.monotonic() - began_s) / 60:.1f} min.", flush=True)
    finally:
        for process, _ in running.values():
            process.kill()
    return failed


def _start(name: str, folder: Path) -> subprocess.Popen[bytes]:
    (folder / f"{name}.json").unlink(missing_ok=True)
    command = [sys.executable, "-m", "benchmarks.figures", name, "--outcome", str(folder / f"{name}.part")]
    with (folder / f"{name}.log").open("w") as log:
        return subprocess.Popen(command, cwd=ROOT, env=os.environ | ONE_THREAD, stdout=log, stderr=log)


def _work(name: str, outcome: Path) -> None:
    warnings.simplefilter("ignore", cogenloop.CogenloopWarning)
    outcome.write_text(json.dumps(JOBS[name].work(), indent=1, default=lambda number: number.item()) + "\n")


def _show(names: Sequence[str], workers: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        stored = made_from(Path(folder))
        failed = measure(names, Path(folder), workers)
        for name in failed:
            print(Path(folder, f"{name}.log").read_text())
        for name, text in made_from(Path(folder)).items():
            if name not in stored:
                print(f"\n{name}:\n{text}")
    return not failed


def _renew(names: Sequence[str], workers: int, *, whole: bool) -> bool:
    KEPT.mkdir(parents=True, exist_ok=True)
    failed, texts = measure(names, KEPT, workers), made_from(KEPT)
    for page in PAGES:
        page.write_text(rewritten(page.read_text(encoding="utf-8"), texts), encoding="utf-8")
    print(f"Wrote {len(texts)} of the manual's {len(FIGURES)} figures.")
    if (left := [name for name in FIGURES if name not in texts]) and (whole or failed):
        print(f"These stay as they were: {', '.join(left)}.")
    if failed:
        print(f"These jobs failed, and have a log in {KEPT}: {', '.join(failed)}.")
    return not (failed or (whole and left))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    known = ", ".join(f"{name} ({job.minutes:g} min)" for name, job in JOBS.items())
    parser.add_argument("names", nargs="*", help=f"redo only the jobs whose names begin so, of: {known}")
    parser.add_argument("--workers", type=int, choices=range(1, 65), default=2, metavar="N", help="jobs at a time")
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--write", action="store_true", help="measure nothing, and write the pages from what is kept")
    modes.add_argument("--show", action="store_true", help="print the figures, and keep nothing")
    modes.add_argument("--quick", action="store_true", help="as --show, on tiny cases, to see that the jobs work")
    modes.add_argument("--outcome", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.outcome:
        return _work(options.names[0], options.outcome)
    if unknown := [start for start in options.names if not any(name.startswith(start) for name in JOBS)]:
        parser.error(f"no job's name begins with '{unknown[0]}'; there are {', '.join(JOBS)}")
    names = [name for name in JOBS if name.startswith(tuple(options.names) or "") and not options.write]
    if names and not options.names:
        reference_folder()
    if options.quick:
        os.environ[QUICK_SWITCH] = "1"
    if options.show or options.quick:
        sys.exit(not _show(names, options.workers))
    if not options.names and (kept := [name for name in names if (KEPT / f"{name}.json").exists()]):
        print(f"{len(kept)} outcomes of an earlier run are used. After a change to the code, delete {KEPT} first.")
        names = [name for name in names if name not in kept]
    print(f"Jobs to do: {len(names)}, for about {sum(JOBS[name].minutes for name in names):.0f} minutes of one core.")
    sys.exit(not _renew(names, options.workers, whole=not options.names))


if __name__ == "__main__":
    main()
