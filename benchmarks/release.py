"""Today's code beside the last release, which is installed from the project's own history."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import RELEASE, ask, python_of

SEASONS = ("01-12", "04-13", "07-13", "10-12")


def _weeks(python: Path, scenario: str) -> tuple[float, str]:
    runs = [[f"time.start=2026-{day} 00:00", "time.duration=7d"] for day in SEASONS]
    answer = ask(python, "cogenloop_runs.py", {"scenario": scenario, "runs": runs})
    each = " + ".join(f"{seconds:.0f}" for seconds in answer["seconds"])
    held = f"{sum(answer['holds'])} hold; cost {sum(answer['costs']):,.0f}; {answer['peak_mb']:.0f} MB"
    return sum(answer["seconds"]), f"{each} s; {held}"


def seasons() -> Iterator[tuple[str, str, str, str]]:
    ours_s, ours = _weeks(Path(sys.executable), "town-year")
    old_s, old = _weeks(python_of("release"), "town-year")
    yield "A week of the town in each season", ours, f"{RELEASE}, {old}", f"{old_s / ours_s:.1f}× as fast"
    real_s, real = _weeks(Path(sys.executable), "utility-year")
    yield "The same weeks of `utility`", real, "the town", f"{real_s / ours_s:.1f}× the time"


def _first_and_later_s(python: Path) -> list[float]:
    """With an empty cache of compiled code, and then with the one that this leaves."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-m", "cogenloop", "run", "town", "--set=time.duration=1h"]
        for _ in range(2):
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
            _, process.returncode, usage = os.wait4(process.pid, 0)
            seconds.append(usage.ru_utime + usage.ru_stime)
    return seconds


def starts() -> Iterator[tuple[str, str, str, str]]:
    ours, old = _first_and_later_s(Path(sys.executable)), _first_and_later_s(python_of("release"))
    for work, ours_s, old_s in zip(
        ("The first run after installing", "A later run of one hour"), ours, old, strict=True
    ):
        yield work, f"{ours_s:.1f} s", f"{RELEASE}, {old_s:.1f} s", f"{old_s / ours_s:.1f}× as fast"
