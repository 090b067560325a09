"""What the benchmarks share: the reference data, peers in environments of their own, and tables."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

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
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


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
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | _ONE_THREAD)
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


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown, row by row as they come."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
