"""Speed and memory beside the peers: `make bench`, or name some of `BENCHMARKS`. See docs/performance.md."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

import cogenloop
from benchmarks import city
from benchmarks.peers import plain_pyomo
from benchmarks.support import ask_peer, heat_case, print_table, reference_folder
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.domain.forecast import Forecaster
from cogenloop.simulators.heat.network import HeatSide

Rows = Iterator[tuple[str, str, str, str]]
CITY = reference_folder() / "scenarios/city"


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    began_s = perf_counter()
    result = work(*arguments)
    return perf_counter() - began_s, result


def days_of_the_year(days: int) -> cogenloop.Scenario:
    return cogenloop.load(CITY / "year.yaml", [f"time.duration={days}d"])


def replan() -> Rows:
    scenario = days_of_the_year(2)
    forecaster = Forecaster(scenario)
    engine = Engine(scenario, forecaster.issue(0), Effort())

    def optimum(start_s: int) -> float:
        forecast, end_s = forecaster.issue(start_s), start_s + DAY_S
        heat = engine.estimator.outlook(forecast, start_s, end_s, rolling=False)
        solution = engine.solve(Window(start_s, start_s, end_s, forecast, {}, heat))
        solution.commands()
        return solution.outcome.cost

    optimum(0)
    starts_s = range(HOUR_S, 6 * HOUR_S, HOUR_S)
    ours_s, ours = np.transpose([timed(optimum, start_s) for start_s in starts_s])
    theirs_s, theirs = np.transpose([timed(plain_pyomo.optimum, scenario, start_s) for start_s in starts_s])
    beside = f"plain Pyomo and Ipopt, {median(theirs_s):.1f} s; optima within {np.abs(ours / theirs - 1).max():.0e}"
    yield (
        "One `async` re-plan",
        f"{1e3 * median(ours_s):.1f} ms",
        beside,
        f"{median(theirs_s) / median(ours_s):.0f}× faster",
    )


def week() -> Rows:
    scenario = days_of_the_year(7)
    ours_s = median(timed(cogenloop.run, scenario)[0] for _ in range(3))
    theirs = ask_peer("pypsa", "pypsa_week.py", city.for_pypsa(scenario))
    beside = f"PyPSA {theirs['version']}, {theirs['wall_s']:.0f} s"
    yield (
        "A week of hourly re-plans, with the plant",
        f"{ours_s:.1f} s",
        beside,
        f"{theirs['wall_s'] / ours_s:.0f}× faster",
    )


def heat_plant() -> Rows:
    jump_k, usual = 10, cogenloop.load(CITY / "scenario.yaml")
    held = [f"units.{x.name}.follows=temperature" for x in usual.sources]
    scenario = cogenloop.load(usual, held)
    feed = [(0, {f"{x.name}.supply_c": x.start_supply_c + jump_k for x in usual.sources})]

    def day(network: HeatSide) -> np.ndarray:
        logs = []
        for end_s in range(HOUR_S, DAY_S + 1, HOUR_S):
            network.advance(end_s, feed)
            logs.append(network.log["supply_c"][len(usual.sources) :])
        return np.hstack(logs)

    runs = [timed(day, HeatSide(scenario)) for _ in range(5)]
    ours_s, ours_c = median(seconds for seconds, _ in runs), runs[0][1]
    theirs = ask_peer("pandapipes", "pandapipes_heat.py", heat_case(usual) | {"steps": DAY_S // 60, "jump_k": jump_k})
    at_loads = [usual.nodes.index(load.node) for load in usual.heat_loads]
    theirs_c = np.transpose(theirs["history_c"])[at_loads].reshape(*ours_c.shape, -1).mean(axis=2)
    exact_c = city.exact_supply_c(usual, jump_k, np.linspace(0, DAY_S, ours_c.shape[1] + 1))
    ours_k, theirs_k = (
        f"error at most {np.abs(c - exact_c).max():.2g} K, RMS {np.sqrt(np.mean((c - exact_c) ** 2)):.2g} K"
        for c in (ours_c, theirs_c)
    )
    beside = f"pandapipes, {theirs['seconds']:.0f} s; {theirs_k}"
    yield "A day of the heat plant", f"{ours_s:.2f} s; {ours_k}", beside, f"{theirs['seconds'] / ours_s:.0f}× faster"


def command_for(days: int) -> tuple[float, float, float]:
    """Seconds in all and in the solver, and peak MB, of `cogenloop run` with its files and report."""
    with tempfile.TemporaryDirectory() as out:
        arguments = ["run", CITY / "year.yaml", f"--set=time.duration={days}d", "--out", out]
        process = subprocess.Popen([sys.executable, "-m", "cogenloop", *arguments], stdout=subprocess.DEVNULL)
        wall_s, (_, process.returncode, usage) = timed(os.wait4, process.pid, 0)
        return wall_s, json.loads(Path(out, "summary.json").read_text())["solve_s"], usage.ru_maxrss / 1024


def year() -> Rows:
    (wall_s, solve_s, peak_mb), (tenth_s, _, tenth_mb) = command_for(365), command_for(36)
    ours = f"{wall_s:.0f} s, {peak_mb:.0f} MB"
    yield "A year of `async`", ours, f"its own solver, {solve_s:.0f} s", f"{wall_s / solve_s:.1f}× that"
    yield (
        "Ten times the duration",
        ours,
        f"36 days, {tenth_s:.0f} s, {tenth_mb:.0f} MB",
        f"{wall_s / tenth_s:.1f}× the time",
    )


def nodes() -> Rows:
    scenario = days_of_the_year(7)
    usual_s = median(timed(cogenloop.run, scenario)[0] for _ in range(3))
    large_s, _ = timed(cogenloop.run, city.repeated(scenario, 10))
    yield (
        "A week of ten joined cities",
        f"{large_s:.0f} s",
        f"one city, {usual_s:.1f} s",
        f"{large_s / usual_s:.1f}× the time",
    )


BENCHMARKS = {work.__name__: work for work in (replan, week, heat_plant, year, nodes)}

if __name__ == "__main__":
    cogenloop.run("six-node", overrides=["time.duration=1h"])  # Imports and compilation are not what is measured.
    rows = (row for name in sys.argv[1:] or BENCHMARKS for row in BENCHMARKS[name]())
    print_table(("Work", "cogenloop", "Beside", "Ratio"), rows)
