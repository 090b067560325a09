"""What the benchmarks share: jobs, the reference data, peers in environments of their own, and tables."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

import cogenloop
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario

ROOT = Path(__file__).parent.parent
RELEASE = "de4b843"
_PEERS = {
    "release": (f"git+{ROOT.resolve().as_uri()}@{RELEASE}", "--constraint", str(ROOT / "constraints.txt")),
    "flixopt": ("flixopt==9.1.0", "linopy==0.9.1", "highspy==1.16.1"),
    "grid2op": ("grid2op==1.12.6", "lightsim2grid==1.2.0"),
    "pandapipes": ("pandapipes==0.16.0", "numba==0.68.1"),
    "pypsa": ("pypsa==1.4.0", "linopy==0.10.1", "highspy==1.16.1"),
}
# Idle threads would count towards a peer's CPU time.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
QUICK_SWITCH = "COGENLOOP_QUICK_FIGURES"

T = TypeVar("T")
Rows = list[Sequence[str]]
Summary = dict[str, Any]


class Job(NamedTuple):
    minutes: float
    """About how long it takes of one core."""
    work: Callable[[], Any]
    """It returns the job's outcome, which must fit into JSON."""


class NotMeasuredError(Exception):
    """A figure needs a job that has no outcome yet."""


class Outcomes(dict[str, Any]):
    """By the name of their job."""

    def __missing__(self, job: str) -> NoReturn:
        raise NotMeasuredError(job)


Maker = Callable[[Outcomes], str]
"""It gives the text of one figure."""


def sized(full: T, quick: T) -> T:
    """The quick size only shows that a job works."""
    return quick if os.environ.get(QUICK_SWITCH) else full


def seasons(days: int = 7) -> list[dict[str, str]]:
    """The overrides that choose so many days in each season of the built-in years."""
    starts = sized(("01-12", "04-13", "07-13", "10-12"), ("04-13",))
    return [{"time.start": f"2026-{day} 00:00", "time.duration": sized(f"{days}d", "3h")} for day in starts]


def summary_of(scenario: Scenario | Path | str, controller: str | None = None, **options: Any) -> Summary:
    """A run's summary, with its CPU time, and with what broke and on how many days."""
    began_s = process_time()
    result = cogenloop.run(scenario, controller, progress=False, **options)
    cpu_s, episodes, clock = process_time() - began_s, result.verdict.episodes, result.scenario.time
    broken_days = set()
    for start, length_s in zip(episodes["start"], episodes["length_s"], strict=True):
        first_s = (start - clock.origin).total_seconds()
        broken_days.update(range(int(first_s // DAY_S), int((first_s + max(length_s - 1e-3, 0)) // DAY_S) + 1))
    days = {"days": -(-clock.duration_s // DAY_S), "broken_days": len(broken_days)}
    broken = {"broken_limits": sorted(set(episodes["limit"])), "findings": result.verdict.findings()}
    return {**result.summary, "cpu_s": cpu_s, **days, **broken}


def reference_folder() -> Path:
    if not (folder := os.environ.get("COGENLOOP_REFERENCE")):
        sys.exit("Set COGENLOOP_REFERENCE to the folder of third-party data; docs/accuracy.md lists it.")
    return Path(folder).resolve()


def python_of(peer: str) -> Path:
    """The peer is installed on first use."""
    home = ROOT / f".venv-{peer}"
    if not (home / ".installed").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/pip", "install", "--quiet", *_PEERS[peer]], check=True)
        (home / ".installed").touch()
    return home / "bin/python"


def ask_peer(peer: str, script: str, case: dict[str, Any]) -> dict[str, Any]:
    return ask(python_of(peer), script, case)


def ask(python: Path, script: str, case: dict[str, Any]) -> dict[str, Any]:
    """Run a script of `peers` on a case."""
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "case.json"), Path(folder, "answer.json")
        question.write_text(json.dumps(case))
        command = [python, ROOT / "benchmarks/peers" / script, question, answer]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | ONE_THREAD)
        if done.returncode:
            sys.exit(f"{script} failed:\n{done.stderr}")
        return json.loads(answer.read_text())


def given_flows(scenario: Scenario) -> tuple[Hydraulics, np.ndarray]:
    """The network, and its pipes' flows at the start."""
    hydraulics = Hydraulics(scenario)
    groups = scenario.sources, scenario.heat_loads
    return hydraulics, hydraulics.pipe_flows(*(np.array([x.flow_kg_per_s.at(0) for x in group]) for group in groups))


def heat_case(scenario: Scenario) -> dict[str, Any]:
    """A heat network at its start, as the pandapipes script takes it."""
    return {
        "water": scenario.heat.water.model_dump(),
        "ambient_c": scenario.heat.ambient_c.at(0),
        "nodes": scenario.nodes,
        "pipes": [pipe.model_dump() for pipe in scenario.pipes],
        "sources": [(x.node, x.flow_kg_per_s.at(0), x.start_supply_c) for x in scenario.sources],
        "loads": [(x.node, x.flow_kg_per_s.at(0), x.scale * x.heat_mw.at(0)) for x in scenario.heat_loads],
    }


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """In Markdown."""
    head, *body = (f"| {' | '.join(row)} |" for row in (header, *rows))
    return "\n".join([head, f"|{'---|' * len(header)}", *body])


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:+z.{decimals}%}".replace("-", "−")


def change(cost: float, baseline: float, decimals: int = 1) -> str:
    return percent((cost - baseline) / abs(baseline), decimals)


def yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"
