"""The search for on/off states beside a user's own solver, when it stalls or fails, and under Ctrl-C."""

import _thread
import signal
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import cogenloop
from cogenloop.controllers.optimisation import highs, waiting
from cogenloop.simulators.cosim.running import Interrupts
from tests.cases import at_site, hourly, no_pipes, scenario

_BIG = at_site("big", heat_min_mw=10, heat_max_mw=30, cost={"h": 5}, commitment={"start_cost": 900})
_TANK = at_site("tank", "heat_tank", capacity_mwh=25, charge_max_mw=30, discharge_max_mw=30)
SYSTEM = scenario(
    [_BIG, _TANK, at_site("small", cost={"h": 60})],
    12,
    {"electric_step": "1h"},
    heat=no_pipes(hourly(*np.random.default_rng(0).uniform(3, 9, 12))),
    controller={"kind": "single-bus", "replan": "12h"},
)


def test_a_users_own_highs_model_works_before_and_after_a_run():
    def own_optimum():
        model = highspy.Highs()
        model.silent()
        model.setOptionValue("threads", 2)
        model.maximize(model.addIntegral(ub=3.5))
        return model.getObjectiveValue()

    def script():
        before, between, after = cogenloop.run(SYSTEM).summary, own_optimum(), cogenloop.run(SYSTEM).summary
        assert (between, own_optimum(), after["failed_solves"], after["cost"]) == (3, 3, 0, before["cost"])
        highspy.Highs.resetGlobalScheduler(True)

    with ThreadPoolExecutor(1) as thread:
        thread.submit(script).result()


def test_a_solver_that_does_not_start_ends_the_run_and_is_named(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    for verb in (cogenloop.run, cogenloop.plan):
        with pytest.raises(cogenloop.RunError, match="the solver HiGHS refused to start"):
            verb(SYSTEM)


def test_numerical_trouble_is_not_called_no_plan(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError)
    assert cogenloop.run(SYSTEM).notes["text"].iloc[0].startswith("the solver failed (HiGHS stopped with SolveError)")


def test_a_search_ends_at_the_bound_on_its_work_with_its_best_plan_and_a_note(monkeypatch):
    whole = cogenloop.plan(SYSTEM)
    monkeypatch.setattr(highs, "_STEPS_AT_ROOT", 5)
    monkeypatch.setattr(highs, "_STEPS_PER_NODE", 0)
    cut, again, run = cogenloop.plan(SYSTEM), cogenloop.plan(SYSTEM), cogenloop.run(SYSTEM)
    assert (cut.status, whole.status, whole.messages) == ("feasible", "optimal", ())
    assert cut.schedule.equals(again.schedule)
    assert cut.cost * (1 - cut.gap) <= whole.cost <= cut.cost * (1 + 1e-4)
    assert "at the bound on its work" in cut.messages[0]
    assert run.verdict.holds
    assert run.notes["text"].str.contains("at the bound on its work").any()


def test_a_search_that_the_clock_ends_says_so(monkeypatch):
    monkeypatch.setattr(highs, "_SECONDS_AT_ROOT", 0.0)
    monkeypatch.setattr(highs, "_SECONDS_PER_NODE", 0.0)
    assert cogenloop.run(SYSTEM).notes["text"].str.contains("another run may give another plan").any()


@pytest.fixture
def ctrl_c():
    """A job in the background of a shell begins with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_cancels_the_search(monkeypatch):
    """As on Windows, `interrupt_main` wakes no wait; it only takes effect once that has ended."""
    run, status = highspy.Highs.run, Future()

    def interrupted(model):
        _thread.interrupt_main()
        waiting.cancellation().wait(60)
        outcome = run(model)
        status.set_result(model.getModelStatus().name)
        return outcome

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cogenloop.plan(SYSTEM)
    assert status.result(60) == "kInterrupt"


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_as_on_windows_ends_the_wait_for_a_decision():
    released, ended = threading.Event(), threading.Event()

    def decide():
        released.wait(0.05)
        _thread.interrupt_main()
        released.wait(60)
        ended.set()

    with pytest.raises(KeyboardInterrupt):
        Interrupts()._in_background(decide)
    assert not ended.is_set()
    released.set()
