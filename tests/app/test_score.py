"""The score: its rule by hand, its stored baselines, and controllers that fail."""

import json
from multiprocessing.connection import Connection

import pytest

import cogenloop
from benchmarks.figures import rewritten
from benchmarks.scores import FIGURES, LEAST_GAP, probe
from benchmarks.support import ROOT, Outcomes
from cogenloop.analysis.results.result import from_plain, to_plain
from cogenloop.analysis.storage.parts import PartFiles
from cogenloop.domain.fields import HOUR_S
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.verbs.scoring import baselines, suite
from cogenloop.verbs.scoring.blame import blame
from cogenloop.verbs.scoring.rule import figures_after, points
from cogenloop.verbs.scoring.suite import CASES, scored_scenario, training_cases, warm_up_s
from cogenloop.verbs.scoring.trial import Trial, run_trial
from cogenloop.verbs.scoring.verb import tabulate
from cogenloop.verbs.scoring.watchdog import run_watched
from tests.app.test_long_runs import assert_same
from tests.cases import Script, execute, generator, one_bus, scenario, tie

STALE = "The score's baselines are stale; redo them with `python -m benchmarks.scores`."

FAILS_IN_THE_COLD = """
class Fragile:
    def decide(self, observation, forecast):
        if observation.system.name == "cold-day" and observation.time_s >= 7200:
            raise ValueError("<b>too cold</b>")
        return {}
"""


def test_the_charged_cost_by_hand():
    battery = {"name": "battery", "kind": "battery", "bus": "b", "capacity_mwh": 20}
    units = [tie(50, p_max_mw=12, imbalance_price_per_mwh=50), battery | {"charge_max_mw": 5, "discharge_max_mw": 5}]
    system = scenario(units, 4, grid=one_bus(10), penalties={"imbalance_per_mwh": 500})
    commands = {
        0: {"tie.p_mw": 15, "battery.p_mw": -2},  # The warm-up stores 2 MWh, and breaks a limit.
        60: {"tie.p_mw": 8, "battery.p_mw": 2},
        120: {"tie.p_mw": 9, "battery.p_mw": 0},  # 1 MW is settled,
        165: {"battery.p_mw": -3},  # then 3 MW, and 1 MW is lacking for half an hour that touches two.
        195: {"tie.p_mw": 10, "battery.p_mw": 0},
    }
    figures = figures_after(HOUR_S, run := execute(system, commands))
    bought_mwh, stored_mwh, settled_mwh = 8 + 0.75 * 10 + 0.5 * 12 + 0.75 * 10, -2 + 1.5, 0.75 + 1.5
    charges = 500 * 0.5 + 20 * settled_mwh + 100 * 2
    assert figures["charged_cost"] == pytest.approx(50 * (bought_mwh - stored_mwh) + charges)
    assert blame(run, HOUR_S, figures) == {
        "limits_charge": pytest.approx(charges),
        "costliest_limit": "grid.imbalance",
        "costliest_charge": pytest.approx(500 * 0.5 + 100 * 2),
        "costliest_detail": "imbalance, at worst −1 MW, in the 30 min from 2026-01-15 02:45",
    }


def test_a_run_that_keeps_every_limit_has_none_to_blame():
    run = execute(scenario([tie(50)], 2, grid=one_bus(10)), {0: {"tie.p_mw": 10}})
    assert blame(run, HOUR_S, figures_after(HOUR_S, run))["costliest_limit"] == ""


def test_a_kept_run_outlasts_a_stop_among_the_finished_parts(tmp_path):
    run = execute(scenario([tie(50)], 2, grid=one_bus(10)), {0: {"tie.p_mw": 9}})
    PartFiles(tmp_path).write("case", {"run": to_plain(run)})
    from_plain(run.scenario, PartFiles(tmp_path).read("case")["run"]).save(tmp_path / "run")
    assert_same(cogenloop.open_result(tmp_path / "run"), run)


def test_points_fall_with_the_cost_and_stay_above_those_of_a_failure():
    assert [points(cost, 1000, 900) for cost in (850, 900, 975, 1000, 1100, 1300)] == [150, 100, 25, 0, -50, -75]
    assert -100 < points(1e9, 1000, 900) < points(1e8, 1000, 900)


@pytest.mark.parametrize("name", CASES)
def test_the_stored_baselines_are_fresh_and_well_apart(name):
    stored = baselines.stored()[name]
    assert baselines.digest(scored_scenario(name)) == stored["digest"], STALE
    assert probe(name) == pytest.approx(stored["probe"], rel=1e-4), STALE
    assert stored["at_100"]["charged_cost"] < (1 - LEAST_GAP) * stored["at_0"]["charged_cost"]


def test_a_users_own_town_is_not_the_suites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("town", "town-year"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "scenario.yaml").write_text("a user's own")
    suite._built_in.cache_clear()
    assert len(scored_scenario("town-winter").heat_loads) == 15


def test_the_manual_has_the_stored_baselines():
    page = (ROOT / "docs/score.md").read_text(encoding="utf-8")
    assert rewritten(page, {"score.cases": FIGURES["score.cases"](Outcomes())}) == page, STALE


def test_the_baselines_score_0_and_100():
    specs = baselines.baseline_specs(scored_scenario("cold-day"))
    rows = [{"cold-day": run_trial(Trial(spec, warm_up_s("cold-day")))} for spec in specs.values()]
    scores = [tabulate(row, baselines.stored())["score"].item() for row in rows]
    assert scores == pytest.approx([0, 100], abs=0.1), STALE


def test_no_training_period_overlaps_a_case_of_its_system():
    training = training_cases()
    for name, case in CASES.items():
        scored = scored_scenario(name).time
        for clock in (training[other].time for other in CASES if CASES[other].system == case.system):
            assert clock.origin >= scored.stamp(scored.duration_s) or clock.stamp(clock.duration_s) <= scored.origin


@pytest.mark.slow
def test_a_controller_that_raises_gets_a_row_and_the_other_case_is_kept(command, tmp_path):
    (tmp_path / "own.py").write_text(FAILS_IN_THE_COLD)
    status, printed = command("score", "own.py:Fragile", "--case", "looped", "--case", "cold-day", "--out", "out")
    assert status == 3
    assert "cold-day failed, and counts as −100: at 2026-02-03 02:00, Fragile failed in own.py, line 5" in printed
    table, summary = cogenloop.open_result("out").table, json.loads((tmp_path / "out/summary.json").read_text())
    assert (table.loc["looped", "status"], summary["suite"]) == ("complete", "cogenloop-2, in part")
    assert -100 == table.loc["cold-day", "score"] < summary["score"] < table.loc["looped", "score"] < 0
    assert command("report", "out")[0] == 0
    page, runs = (tmp_path / "out/report.html").read_text(encoding="utf-8"), cogenloop.open_result("out").runs
    assert "<b>too cold" not in page
    assert {case: len(run.timeseries) for case, run in runs.items()} == {"cold-day": 8, "looped": 96}
    element, limit = summary["costliest_limit"].split(".")
    assert len(runs["looped"].episodes.query("element == @element and limit == @limit"))
    for text in (printed, page):
        assert f"The limit that cost most there is {element}.{limit}" in text
    assert "looped/report.html" in page
    assert (tmp_path / "out/looped/report.html").is_file()


@pytest.fixture
def pipes_of_windows(monkeypatch):
    """There, `poll` raises once the other end is closed and all is read."""
    poll, receive, read = Connection.poll, Connection.recv, {}

    def peek(pipe):
        try:
            if pipe not in read and poll(pipe):
                read[pipe] = receive(pipe)
        except EOFError:
            raise BrokenPipeError("The pipe has been ended") from None
        return pipe in read

    monkeypatch.setattr(Connection, "poll", peek)
    monkeypatch.setattr(Connection, "recv", lambda pipe: read.pop(pipe))


@pytest.mark.slow
def test_a_controller_that_hangs_or_dies_is_given_up(pipes_of_windows):
    class Stuck(Script):
        def decide(self, observation, forecast):
            import os
            import time

            time.sleep(600) if self.by_minute else os._exit(7)

    system = scenario([generator()], 2, grid=one_bus(0))
    trials = {name: Trial(ControllerSpec(name, system, Stuck(name == "hangs")), HOUR_S) for name in ("hangs", "dies")}
    assert {name: row["status"] for name, row in run_watched(trials, 2, 2.0, lambda *_: None)} == {
        "hangs": "after 2026-01-15 00:00, it hung: there was no progress within the timeout of 2 s",
        "dies": "after 2026-01-15 00:00, its process died with the status 7",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["async", "--set", "forecast.error=0"], "the suite is fixed"),
        (["async", "--case", "loopd"], "did you mean 'looped'"),
        (["async", "--case", "looped", "--set", "controller.horizn=2h"], "did you mean 'horizon'"),
        (["asink", "--case", "looped"], "there is no controller 'asink'"),
        (["async", "--timeout", "0"], "--timeout: must be above 0"),
    ],
)
def test_bad_input_is_refused(arguments, message, command):
    status, printed = command("score", *arguments)
    assert (status, message in printed) == (2, True), printed
