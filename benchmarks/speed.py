"""CPU time beside the peers: `make bench`, or name some benchmarks. See docs/performance.md."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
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
from benchmarks.support import ROOT, ask_peer, heat_case, print_table, reference_folder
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


@dataclass
class Budget:
    """How much is measured. Whatever is cut short is scaled, and its row says so."""

    most_hours: int
    windows: int
    limit_s: float
    peers: list[str]
    _city_runs: dict[tuple[str, int], Timing] = field(default_factory=dict)

    def run(
        self, case: Callable[[int], cogenloop.Scenario], controller: str, hours: int, most_h: int = WEEK_H
    ) -> Timing:
        return closed_loop(case(min(hours, most_h, self.most_hours)), controller, hours, self.limit_s)

    def city(self, controller: str, hours: int) -> Timing:
        """Several rows stand beside the same run."""
        if (controller, hours) not in self._city_runs:
            self._city_runs[controller, hours] = self.run(city.first_hours, controller, hours)
        return self._city_runs[controller, hours]

    @property
    def sampled_hours(self) -> list[int]:
        """The starts of windows, spread evenly over the week."""
        return [WEEK_H * (2 * k + 1) // (2 * self.windows) for k in range(self.windows)]

    def of_week(self, windows_s: list[float]) -> Timing:
        return Timing(WEEK_H * mean(windows_s), f"scaled from {self.windows} of {WEEK_H} windows")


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


def town_week(budget: Budget) -> Rows:
    horizon_h = town.from_spring(1).controller.horizon_s // HOUR_S
    scenarios = [town.from_spring(horizon_h, later_h=hour) for hour in budget.sampled_hours]
    plans = [cogenloop.plan(scenario, "single-bus", progress=False) for scenario in scenarios]
    case = {"windows": list(map(town.for_peers, scenarios, plans))}
    answers = [ask_peer(peer, f"{peer}_town.py", case) for peer in budget.peers]
    every_hour = "controller.replan=1h", "controller.recommit=1h"
    ours = budget.run(lambda hours: town.from_spring(hours, *every_hour), "resolved", WEEK_H, 2 * DAY_H)
    for answer in answers:
        theirs = budget.of_week(answer["seconds"])
        if "solver_s" in answer:
            theirs = Timing(theirs.seconds, f"{WEEK_H * mean(answer['solver_s']):.0f} s in its solver; {theirs.remark}")
        yield beside_peer("A week of the town, `resolved` with a search every hour", ours, answer["name"], theirs)
    costs = np.array([plan.cost for plan in plans])
    apart = (f"{x['name']} within {np.abs(x['costs'] / costs - 1).max():.3%}" for x in answers)
    yield (
        "The optima of those windows",
        f"`plan` with `single-bus`, {costs.mean():,.0f} on average",
        "; ".join(apart),
        "–",
    )


def city_week(budget: Budget) -> Rows:
    case = city.for_pypsa(city.first_hours(WEEK_H + DAY_H)) | {"start_hours": budget.sampled_hours}
    theirs, ours = ask_peer("pypsa", "pypsa_week.py", case), budget.city("async", WEEK_H)
    yield beside_peer("A week of the city, `async`", ours, theirs["name"], budget.of_week(theirs["seconds"]))


def controllers(budget: Budget) -> Rows:
    for name in ("resolved", "sync-fast"):
        ours, usual = budget.city(name, WEEK_H), budget.city("async", WEEK_H)
        yield beside_own(f"A week of the city, `{name}`", ours, "`async`", usual)


def throttles(budget: Budget) -> Rows:
    ours = budget.run(lambda hours: city.throttled(city.first_hours(hours)), "resolved", 2 * DAY_H)
    usual = budget.city("resolved", 2 * DAY_H)
    yield beside_own("Two days of the city with throttles, `resolved`", ours, "fixed flows", usual)


def variable_flow(budget: Budget) -> Rows:
    ours, usual = budget.city("variable-flow", DAY_H), budget.city("resolved", DAY_H)
    yield beside_own("A day of the city, `variable-flow`", ours, "`resolved`", usual)


def nodes(budget: Budget) -> Rows:
    for name in ("async", "resolved"):
        ours = budget.run(lambda hours: city.repeated(city.first_hours(hours), 10), name, DAY_H)
        yield beside_own(f"A day of ten joined cities, `{name}`", ours, "one city", budget.city(name, DAY_H))


def horizon(budget: Budget) -> Rows:
    for name in ("async", "resolved"):
        ours = budget.run(lambda hours: city.first_hours(hours, "controller.horizon=240h"), name, DAY_H)
        yield beside_own(f"A day of the city, 240 h ahead, `{name}`", ours, "24 h ahead", budget.city(name, DAY_H))


def verbier(budget: Budget) -> Rows:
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
        ours = budget.run(lambda hours: cogenloop.load(scenario, [f"time.duration={hours}h"]), name, DAY_H)
        yield f"A day of Verbier's {len(scenario.nodes)} nodes, `{name}`", str(ours), "–", "–"


def replan(budget: Budget) -> Rows:
    scenario = city.first_hours(2 * DAY_H)
    forecaster = Forecaster(scenario)
    engine = Engine(scenario, forecaster.issue(0), Effort())

    def optimum(start_s: int) -> float:
        solution = engine.solve(Window(start_s, start_s, start_s + DAY_S, forecaster.issue(start_s), {}))
        solution.commands()
        return solution.outcome.cost

    optimum(0)
    starts_s = HOUR_S * np.arange(1, 1 + min(budget.windows, 3))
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


def heat_plant(budget: Budget) -> Rows:
    jump_k, hours = 10, min(DAY_H, budget.most_hours)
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


def town_plant(budget: Budget) -> Rows:
    hours = min(WEEK_H, budget.most_hours)
    scenario = town.from_spring(hours)
    feed = [(0, {"works.supply_c": 95.0, "harbour.supply_c": 85.0, "heat_pump.heat_mw": 3.0})]
    ours_s, fixed_s = (_heat_alone(case, feed, hours)[0] for case in (scenario, town.with_fixed_flows(scenario)))
    work = f"{hours} h of the town's heat plant, with throttles"
    yield work, f"{ours_s:.2f} s", f"fixed flows, {fixed_s:.2f} s", f"{ours_s / fixed_s:.1f}× the time"


def seasons(_: Budget) -> Rows:
    return release.seasons()


def starts(_: Budget) -> Rows:
    return release.starts()


def gym(_: Budget) -> Rows:
    return gym_step()


def _command_for(days: int) -> tuple[float, float, float]:
    """Seconds in all and in the solver, and peak MB, of `cogenloop run` with its files and report."""
    with tempfile.TemporaryDirectory() as out:
        arguments = ["run", city.year_file(), f"--set=time.duration={days}d", "--out", out]
        process = subprocess.Popen([sys.executable, "-m", "cogenloop", *arguments], stdout=subprocess.DEVNULL)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        solve_s = json.loads(Path(out, "summary.json").read_text())["solve_s"]
        return usage.ru_utime + usage.ru_stime, solve_s, usage.ru_maxrss / 1024


def year(_: Budget) -> Rows:
    (all_s, solve_s, peak_mb), (tenth_s, _, tenth_mb) = _command_for(365), _command_for(36)
    ours, tenth = f"{all_s:.0f} s, {peak_mb:.0f} MB", f"36 days, {tenth_s:.0f} s, {tenth_mb:.0f} MB"
    yield "A year of the city, `async`", ours, f"its own solver, {solve_s:.0f} s", f"{all_s / solve_s:.1f}× that"
    yield "Ten times the duration", ours, tenth, f"{all_s / tenth_s:.1f}× the time"


USUAL = (seasons, starts, town_week, city_week, controllers, throttles, variable_flow, nodes, horizon, verbier)
USUAL += (replan, heat_plant, town_plant, gym)
BENCHMARKS = {work.__name__: work for work in (*USUAL, year)}


def warm_up() -> None:
    """Imports and compilation are not what is measured."""
    runs = [("town", "resolved"), ("six-node", "async"), ("six-node", "variable-flow")]
    if os.environ.get("COGENLOOP_REFERENCE"):
        runs += [(city.year_file(), "async"), (city.year_file(), "resolved")]
    for case, controller in runs:
        cogenloop.run(case, controller, overrides=["time.duration=2h"], progress=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(BENCHMARKS)}; by default all but the year")
    parser.add_argument("--hours", type=int, default=WEEK_H, help="the most simulated hours of a run, for a quick try")
    parser.add_argument("--windows", type=int, default=6, help="how many of a week's windows the peers solve")
    parser.add_argument("--limit", type=float, default=45, help="the seconds after which a run is stopped and scaled")
    parser.add_argument("--peers", nargs="+", default=["pypsa", "flixopt"], help="those for the week of the town")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark '{unknown[0]}'; there are {', '.join(BENCHMARKS)}")
    warm_up()
    budget = Budget(options.hours, options.windows, options.limit, options.peers)
    chosen = [BENCHMARKS[name] for name in options.names] or USUAL
    print_table(("Work", "cogenloop", "Beside", "Ratio"), (row for work in chosen for row in work(budget)))


if __name__ == "__main__":
    main()
