"""Today's code beside the last release, which is installed from the project's own history."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import ask, python_of, seasons, sized


def _weeks(python: Path, scenario: str) -> tuple[float, str]:
    answer = ask(python, "cogenloop_runs.py", {"scenario": scenario, "runs": seasons()})
    each = " + ".join(f"{seconds:.0f}" for seconds in answer["seconds"])
    held = f"{sum(answer['holds'])} of {len(answer['holds'])} hold"
    return sum(answer["seconds"]), f"{each} s; {held}; cost {sum(answer['costs']):,.0f}; {answer['peak_mb']:.0f} MB"


def weeks() -> Iterator[tuple[str, str, str, str]]:
    ours_s, ours = _weeks(Path(sys.executable), "town-year")
    old_s, old = _weeks(python_of("release"), "town-year")
    yield "A week of the town in each season", ours, f"the release, {old}", f"{old_s / ours_s:.1f}× as fast"
    real_s, real = _weeks(Path(sys.executable), "utility-year")
    yield "The same weeks of `utility`", real, "the town", f"{real_s / ours_s:.1f}× the time"


def _first_and_later_s(python: Path) -> list[float]:
    """With an empty cache of compiled code, and then with the one that this leaves."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-m", "cogenloop", "run", "town", "--set=time.duration=1h"]
        for _ in range(2):
            environment = os.environ | sized({"NUMBA_CACHE_DIR": folder}, {})
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
            _, process.returncode, usage = os.wait4(process.pid, 0)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            seconds.append(usage.ru_utime + usage.ru_stime)
    return seconds


def starts() -> Iterator[tuple[str, str, str, str]]:
    ours, old = _first_and_later_s(Path(sys.executable)), _first_and_later_s(python_of("release"))
    for work, ours_s, old_s in zip(
        ("The first run after installing", "A later run of one hour"), ours, old, strict=True
    ):
        yield work, f"{ours_s:.1f} s", f"the release, {old_s:.1f} s", f"{old_s / ours_s:.1f}× as fast"
