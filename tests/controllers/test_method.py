"""The method of `resolved`, on problems whose answers are known."""

import logging
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog

import cogenloop
from benchmarks.systems import system
from cogenloop.controllers.linearised import dispatch, method
from cogenloop.controllers.linearised.tuning import TUNING, Budget
from tests.cases import at_site, hourly, scenario, site_and_pipe

PRICE, RADIUS = 10.0, 20.0
THOROUGH = Budget(jumps=4, passes=60, tolerance=1e-7)


@dataclass(frozen=True)
class Point:
    x: np.ndarray
    cost: float = math.nan
    merit: float = math.inf


class Disc:
    """The least of slope·x on a disc, which is −|slope|·RADIUS. Its edge is curved, so every step oversteps it."""

    scale, is_convex = 1.0, False

    def __init__(self, slope):
        self.slope = np.array(slope, dtype=float)

    def step(self, current, radius_k, error=0.0):
        x = current.x
        box = [(own - radius_k, own + radius_k) for own in x]
        room = (RADIUS + x @ x / RADIUS) / 2 - error
        answer = linprog([*self.slope, PRICE], [[*(x / RADIUS), -1]], [room], bounds=[*box, (0, None)])
        return Point(answer.x[:-1], self.slope @ answer.x[:-1], answer.fun)

    def correct(self, current, refused, radius_k):
        return self.step(current, radius_k, np.sum((refused.x - current.x) ** 2) / RADIUS / 2)

    def jump(self, start):
        return self.step(start, TUNING.radius_k)

    def hold(self, start):
        return self.step(start, 0.0)

    def evaluate(self, step):
        return Point(step.x, step.cost, step.cost + PRICE * max(step.x @ step.x / RADIUS - RADIUS, 0) / 2)


class Trap(Disc):
    """Its jump promises much and lands where no step leads out."""

    def jump(self, start):
        return Point(np.array([50.0, 50.0]), -900.0, -900.0)

    def step(self, current, *arguments):
        return current if current.x[0] == 50 else super().step(current, *arguments)


@pytest.mark.parametrize("seed", range(5))
def test_it_converges_from_any_start_and_a_restart_gains_nothing(seed):
    random = np.random.default_rng(seed)
    problem = Disc(random.normal(size=2))
    best = method.optimise(problem, Point(random.uniform(-30, 30, 2)), THOROUGH)
    assert best.merit == pytest.approx(-np.linalg.norm(problem.slope) * RADIUS, rel=5e-4)
    assert method.optimise(problem, Point(best.x), THOROUGH).merit == pytest.approx(best.merit, rel=5e-4)


def test_a_jump_that_goes_wrong_falls_back_on_the_start():
    best = method.optimise(Trap([3, 4]), Point(np.array([0.5, 0.0])), THOROUGH)
    assert best.x == pytest.approx([-12, -16], abs=0.5)


def test_a_later_window_goes_on_from_its_fallback_while_steps_gain():
    """The fallback is far from the best plan, so to stop at a step that is as good as predicted would be dear."""
    later = Budget(jumps=1, passes=4, tolerance=1e-3, converges=False)
    assert method.optimise(Trap([3, 4]), Point(np.zeros(2)), later).merit < -90


def test_a_convex_problem_is_not_asked_again_and_again_for_an_answer_that_was_refused():
    problem, asked = Disc([3, 4]), []
    problem.is_convex = True
    problem.step = lambda *_: asked.append(1) or Point(np.array([-30.0, -40.0]), -250.0, -250.0)
    start = Point(np.zeros(2), 0.0, 0.0)
    assert (method.descend(problem, start, -math.inf, THOROUGH) is start, len(asked)) == (True, 2)


def test_the_merit_never_rises_on_a_real_system_although_steps_are_refused(monkeypatch):
    descents, descend = [], method.descend

    def watched(problem, current, *arguments):
        merits, step = [], problem.step
        with monkeypatch.context() as patch:
            patch.setattr(problem, "step", lambda own, radius_k: merits.append(own.merit) or step(own, radius_k))
            best = descend(problem, current, *arguments)
        descents.append(np.diff([*merits, best.merit]))
        return best

    monkeypatch.setattr(method, "descend", watched)
    cogenloop.plan(system(18, 8), "resolved")
    changes = np.concatenate(descents)
    assert changes.max() == 0
    assert changes.min() < 0


@pytest.mark.slow
def test_a_restart_from_a_plan_of_the_town_gains_next_to_nothing(monkeypatch):
    merits = []

    def twice(problem, start, budget):
        first = method.optimise(problem, start, budget)
        again = method.optimise(problem, problem.start(first.point, first.outputs, {}), budget)
        merits.extend([first.merit, again.merit])
        return first

    monkeypatch.setattr(dispatch, "optimise", twice)
    cogenloop.plan("town-year", overrides=["time.start=2026-07-07", "time.duration=8h"])
    assert merits[1] > merits[0] * (1 - 5e-4)


def test_it_finds_the_supply_at_which_pumping_and_losses_balance():
    """One lossy pipe to a throttle. In steady state, the best supply is where a plant run at it costs least."""

    def case(hours, site):
        heat = site_and_pipe(10, site, delay_h=0.1, loss=100, control="throttle", flow_max_kg_per_s=400)
        heat["pumps"] = {"price_per_mwh": 500, "load_head_kpa": 600}
        return scenario([at_site("boiler", cost={"h": 30})], hours, heat=heat, controller={"smoothing_per_k": 0})

    supply_c = cogenloop.plan(case(24, {"initial_supply_c": 70}), "resolved").schedule["works.supply_c"].iloc[48]
    costs = [
        cogenloop.run(case(1, dict.fromkeys(("supply_setpoint_c", "initial_supply_c"), own_c)), "single-bus").summary
        for own_c in (supply_c - 3, supply_c, supply_c + 3)
    ]
    assert np.argmin([summary["cost"] for summary in costs]) == 1


def test_each_window_and_each_pass_is_logged(command, caplog):
    status, text = command("run", "town", "--set", "time.duration=2h", "--set", "controller.horizon=6h", "-vv")
    assert not logging.getLogger("cogenloop").handlers
    assert (status, "2026-03-09 00:00: planned 6h" in text, "jump: merit" in text) == (0, True, True)
    assert {record.levelname for record in caplog.records if record.name == "cogenloop"} == {"INFO", "DEBUG"}


@pytest.mark.parametrize(("settings", "windows"), [({}, 2), ({"replan": "1h"}, 10), ({"recommit": "2h"}, 5)])
def test_a_plan_is_kept_while_nothing_departs_from_it_unless_the_scenario_says_otherwise(caplog, settings, windows):
    heat = site_and_pipe(10, {"supply_setpoint_c": 90}, delay_h=0.3, control="throttle")
    units = [at_site("boiler", cost={"h": 30}, heat_max_mw=20), at_site("wood", cost={"h": 9}, heat_max_mw=5)]
    units[1] |= {"heat_min_mw": 2, "commitment": {"start_cost": 1}}
    with caplog.at_level(logging.INFO, "cogenloop"):
        cogenloop.run(scenario(units, 10, heat=heat, controller=settings), "resolved")
    assert sum("planned" in message for message in caplog.messages) == windows


def test_no_plan_is_kept_beyond_a_third_of_the_time_for_which_it_has_followed_the_water(caplog):
    heat = site_and_pipe(10, {"supply_setpoint_c": 90}, delay_h=0.3, control="throttle")
    with caplog.at_level(logging.INFO, "cogenloop"):
        cogenloop.run(scenario([at_site("boiler")], 34, heat=heat, controller={"horizon": "168h"}), "resolved")
    assert [message[8:16] for message in caplog.messages if "planned" in message] == [
        "15 00:00",
        "15 16:00",
        "16 08:00",
    ]


@pytest.mark.parametrize(("later_mw", "share"), [(18, TUNING.far_weight), (1, 1.0)])
def test_a_limit_far_ahead_has_its_full_price_if_the_water_for_it_leaves_now(monkeypatch, later_mw, share):
    """The water takes an hour at the first demand, and 18 hours at the low one."""
    urgencies = []

    def noting(problem, start, budget):
        urgencies.append(problem.margins.urgency[:, problem.margins.limits.where("supply")].ravel())
        return method.optimise(problem, start, budget)

    monkeypatch.setattr(dispatch, "optimise", noting)
    heat = site_and_pipe(hourly(18, 18, *[later_mw] * 24), control="throttle", return_setpoint_c=45, supply_min_c=65)
    cogenloop.run(scenario([at_site("boiler", cost={"h": 30})], 1, heat=heat), "resolved")
    assert np.array_split(urgencies[0], 24)[20].tolist() == pytest.approx([share] * (len(urgencies[0]) // 24))
