"""CPU time beside other tools and beside the last release: `make bench`. The method is in docs/performance.md."""

import os
import platform
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from statistics import mean, median
from time import process_time
from typing import Any

import numpy as np

import cogenloop
from benchmarks import city, release, town
from benchmarks.gym_speed import gym_step
from benchmarks.peers import plain_pyomo
from benchmarks.runs import Timing, closed_loop
from benchmarks.support import ROOT, Job, Maker, Outcomes, ask_peer, heat_case, reference_folder, sized, table
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.domain.forecast import Forecaster
from cogenloop.jobs.controller_specs import KINDS
from cogenloop.simulators.heat.network import HeatSide
from cogenloop.simulators.trace import Trace

Row = tuple[str, str, str, str]
Rows = Iterator[Row]
DAY_H, WEEK_H = 24, 168
_MOST_HOURS, _LIMIT_S = sized(WEEK_H, 2), 40
"""A run that is longer than the first or slower than the second is cut short and scaled, and its row says so."""
_WINDOWS = sized(8, 1)
_SAMPLED_HOURS = [WEEK_H * (2 * k + 1) // (2 * _WINDOWS) for k in range(_WINDOWS)]
"""The starts of the windows that the peers solve, spread evenly over the week."""


def _run(case: Callable[[int], cogenloop.Scenario], controller: str, hours: int, limit_s: float = _LIMIT_S) -> Timing:
    return closed_loop(case(min(hours, _MOST_HOURS)), controller, hours, limit_s)


@cache
def _city(controller: str, hours: int) -> Timing:
    """Several rows stand beside the same run."""
    return _run(city.first_hours, controller, hours, 3 * _LIMIT_S)


def _of_week(windows_s: list[float]) -> Timing:
    return Timing(WEEK_H * mean(windows_s), f"scaled from {_WINDOWS} of {WEEK_H} windows")


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    began_s = process_time()
    result = work(*arguments)
    return process_time() - began_s, result


def _ratio(above: Timing, below: Timing, meaning: str) -> str:
    ratio = above.seconds / below.seconds
    return "–" if np.isnan(ratio) else f"{ratio:.{0 if ratio >= 20 else 1}f}× {meaning}"


def beside_peer(work: str, ours: Timing, peer: str, theirs: Timing) -> Row:
    return work, str(ours), f"{peer}, {theirs}", _ratio(theirs, ours, "as fast")


def beside_own(work: str, ours: Timing, other: str, usual: Timing) -> Row:
    return work, str(ours), f"{other}, {usual}", _ratio(ours, usual, "the time")


def town_week() -> Rows:
    horizon_h = town.from_spring(1).controller.horizon_s // HOUR_S
    scenarios = [town.from_spring(horizon_h, "heat.pumps.price_per_mwh=0", later_h=hour) for hour in _SAMPLED_HOURS]
    plans = [cogenloop.plan(scenario, "single-bus", progress=False) for scenario in scenarios]
    case = {"windows": list(map(town.for_peers, scenarios, plans))}
    answers = [ask_peer(peer, f"{peer}_town.py", case) for peer in ("pypsa", "flixopt")]
    every_hour = "controller.replan=1h", "controller.recommit=1h"
    ours = _run(lambda hours: town.from_spring(hours, *every_hour), "resolved", WEEK_H, 5 * _LIMIT_S)
    for answer in answers:
        theirs = _of_week(answer["seconds"])
        if "solver_s" in answer:
            theirs = Timing(theirs.seconds, f"{WEEK_H * mean(answer['solver_s']):.0f} s in its solver; {theirs.remark}")
        yield beside_peer("A week of the town, `resolved` with a search every hour", ours, answer["name"], theirs)
    costs = np.array([plan.cost for plan in plans])
    shares = {x["name"]: np.abs(x["costs"] / costs - 1) for x in answers}
    apart = (f"{name} differs by {np.median(x):.3%} at the median, {x.max():.1%} at most" for name, x in shares.items())
    yield (
        "The optima of those windows",
        f"`plan` with `single-bus`, {costs.mean():,.0f} on average",
        "; ".join(apart),
        "–",
    )


def city_week() -> Rows:
    case = city.for_pypsa(city.first_hours(WEEK_H + DAY_H)) | {"start_hours": _SAMPLED_HOURS}
    theirs, ours = ask_peer("pypsa", "pypsa_week.py", case), _city("async", WEEK_H)
    yield beside_peer("A week of the city, `async`", ours, theirs["name"], _of_week(theirs["seconds"]))


def controllers() -> Rows:
    for name in ("resolved", "sync-fast"):
        ours, usual = _city(name, WEEK_H), _city("async", WEEK_H)
        yield beside_own(f"A week of the city, `{name}`", ours, "`async`", usual)


def throttles() -> Rows:
    ours = _run(lambda hours: city.throttled(city.first_hours(hours)), "resolved", 2 * DAY_H)
    usual = _city("resolved", 2 * DAY_H)
    yield beside_own("Two days of the city with throttles, `resolved`", ours, "fixed flows", usual)


def variable_flow() -> Rows:
    ours, usual = _city("variable-flow", DAY_H), _city("resolved", DAY_H)
    yield beside_own("A day of the city, `variable-flow`", ours, "`resolved`", usual)


def nodes() -> Rows:
    for name in ("async", "resolved"):
        ours = _run(lambda hours: city.repeated(city.first_hours(hours), 10), name, DAY_H, 3 * _LIMIT_S)
        yield beside_own(f"A day of ten joined cities, `{name}`", ours, "one city", _city(name, DAY_H))


def horizon() -> Rows:
    for name in ("async", "resolved"):
        ours = _run(lambda hours: city.first_hours(hours, "controller.horizon=240h"), name, DAY_H)
        yield beside_own(f"A day of the city, 240 h ahead, `{name}`", ours, "24 h ahead", _city(name, DAY_H))


def verbier() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        for path in (ROOT / "benchmarks/cases/verbier.yaml", *(reference_folder() / "data/verbier").glob("*.csv")):
            shutil.copy(path, folder)
        # With set points, most controllers would have nothing to decide.
        free = [f"units.{name}.supply_setpoint_c=null" for name in ("HS0", "HS1")]
        scenario = cogenloop.load(Path(folder, "verbier.yaml"))
        free += [f"units.{x.name}.initial_supply_c={x.start_supply_c}" for x in scenario.sources]
        # The trickle to S132 cools to 31 °C on its way, whatever a controller does.
        free += [f"heat.loads.{x.name}.supply_min_c=50" for x in scenario.heat_loads if x.name != "S132"]
        scenario = cogenloop.load(scenario, free)
    for name in KINDS:
        ours = _run(lambda hours: cogenloop.load(scenario, [f"time.duration={hours}h"]), name, DAY_H, _LIMIT_S / 2)
        yield f"A day of Verbier's {len(scenario.nodes)} nodes, `{name}`", str(ours), "–", "–"


def replan() -> Rows:
    scenario = city.first_hours(2 * DAY_H)
    forecaster = Forecaster(scenario)
    engine = Engine(scenario, forecaster.issue(0), Effort())

    def optimum(start_s: int) -> float:
        solution = engine.solve(Window(start_s, start_s, start_s + DAY_S, forecaster.issue(start_s), {}))
        solution.commands()
        return solution.outcome.cost

    optimum(0)
    starts_s = HOUR_S * np.arange(1, 1 + min(_WINDOWS, 3))
    ours_s, ours = np.transpose([timed(optimum, start_s) for start_s in starts_s.tolist()])
    theirs_s, theirs = np.transpose([timed(plain_pyomo.optimum, scenario, start_s) for start_s in starts_s])
    beside = f"plain Pyomo and Ipopt, {median(theirs_s):.1f} s; optima within {np.abs(ours / theirs - 1).max():.0e}"
    ratio = f"{median(theirs_s) / median(ours_s):.0f}× as fast"
    yield "One `async` re-plan", f"{1e3 * median(ours_s):.1f} ms", beside, ratio


def _heat_alone(scenario: cogenloop.Scenario, feed: Trace, hours: int) -> tuple[float, np.ndarray]:
    """The median seconds of five runs, and the loads' logged supply."""

    def work(network: HeatSide) -> np.ndarray:
        logs = []
        for hour in range(1, hours + 1):
            network.advance(hour * HOUR_S, feed)
            logs.append(network.log["supply_c"][len(scenario.feeds) :])
        return np.hstack(logs)

    runs = [timed(work, HeatSide(scenario)) for _ in range(5)]
    return median(seconds for seconds, _ in runs), runs[0][1]


def heat_plant() -> Rows:
    jump_k, hours = 10, min(DAY_H, _MOST_HOURS)
    usual = cogenloop.load(reference_folder() / "scenarios/city/scenario.yaml")
    scenario = cogenloop.load(usual, [f"units.{x.name}.follows=temperature" for x in usual.sources])
    feed = [(0, {f"{x.name}.supply_c": x.start_supply_c + jump_k for x in usual.sources})]
    ours_s, ours_c = _heat_alone(scenario, feed, hours)
    theirs = ask_peer("pandapipes", "pandapipes_heat.py", heat_case(usual) | {"steps": 60 * hours, "jump_k": jump_k})
    at_loads = [usual.nodes.index(load.node) for load in usual.heat_loads]
    theirs_c = np.transpose(theirs["history_c"])[at_loads].reshape(*ours_c.shape, -1).mean(axis=2)
    exact_c = city.exact_supply_c(usual, jump_k, np.linspace(0, hours * HOUR_S, ours_c.shape[1] + 1))
    ours_k, theirs_k = (
        f"error at most {np.abs(c - exact_c).max():.2g} K, RMS {np.sqrt(np.mean((c - exact_c) ** 2)):.2g} K"
        for c in (ours_c, theirs_c)
    )
    beside, ratio = f"pandapipes, {theirs['seconds']:.0f} s; {theirs_k}", f"{theirs['seconds'] / ours_s:.0f}× as fast"
    yield f"{hours} h of the city's heat plant", f"{ours_s:.2f} s; {ours_k}", beside, ratio


def town_plant() -> Rows:
    hours = min(WEEK_H, _MOST_HOURS)
    scenario = town.from_spring(hours)
    feed = [(0, {"works.supply_c": 95.0, "harbour.supply_c": 85.0, "heat_pump.heat_mw": 3.0})]
    ours_s, fixed_s = (_heat_alone(case, feed, hours)[0] for case in (scenario, town.with_fixed_flows(scenario)))
    work = f"{hours} h of the town's heat plant, with throttles"
    yield work, f"{ours_s:.2f} s", f"fixed flows, {fixed_s:.2f} s", f"{ours_s / fixed_s:.1f}× the time"


def _measure(*benchmarks: Callable[[], Rows]) -> list[Row]:
    """After short runs, since imports and compilation are not what is measured."""
    runs = [("town", "resolved"), ("six-node", "async"), ("six-node", "variable-flow"), (city.year_file(), "resolved")]
    for case, controller in runs:
        cogenloop.run(case, controller, overrides=["time.duration=1h"], progress=False)
    return [row for benchmark in benchmarks for row in benchmark()]


def machine() -> str:
    about = Path("/proc/cpuinfo")
    named = about.exists() and re.search(r"model name\s*: (.*)", about.read_text())
    processor = named[1] if named else platform.processor()
    return f"{os.cpu_count()} cores ({processor}), {platform.system()} and Python {platform.python_version()}"


def _table(outcomes: Outcomes, job: str) -> str:
    return table(("Work", "cogenloop", "Beside", "Ratio"), outcomes[job])


def _verbier_table(outcomes: Outcomes) -> str:
    return table(("Work", "cogenloop"), (row[:2] for row in outcomes["speed-verbier"]))


JOBS = {
    "speed-release": Job(5, lambda: list(release.weeks())),
    "speed-start": Job(1.7, lambda: list(release.starts())),
    "speed-town": Job(3, partial(_measure, town_week)),
    "speed-peers": Job(2, partial(_measure, city_week, replan, heat_plant, gym_step)),
    "speed-controllers": Job(2, partial(_measure, controllers, variable_flow)),
    "speed-sizes": Job(2, partial(_measure, nodes, horizon, throttles, town_plant)),
    "speed-verbier": Job(2, partial(_measure, verbier)),
    "speed-machine": Job(0, machine),
}
FIGURES: dict[str, Maker] = {name.replace("-", "."): partial(_table, job=name) for name in JOBS} | {
    "speed.verbier": _verbier_table,
    "speed.machine": lambda outcomes: outcomes["speed-machine"],
    "speed.first-run": lambda outcomes: outcomes["speed-start"][0][1],
    "speed.town-ours": lambda outcomes: outcomes["speed-town"][0][1],
    "speed.town-pypsa": lambda outcomes: outcomes["speed-town"][0][2].partition(", ")[2],
    "speed.town-ratio": lambda outcomes: outcomes["speed-town"][0][3],
}
