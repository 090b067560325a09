"""What earlier releases wrote, less the reports, still opens. The files in `stored` are never written anew."""

import json
import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.results.opening import redraw
from cogenloop.analysis.storage.folders import claim
from cogenloop.domain.snapshot import fingerprint

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def stored(tmp_path):
    """Of the first release."""
    return shutil.copytree(STORED / "format-1", tmp_path / "stored")


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(STORED / "second-release", tmp_path / "second")


def test_the_result_opens_whole_and_has_the_scenario_that_the_file_gives(stored):
    result = cogenloop.open_result(stored / "run")
    assert json.loads((stored / "run/summary.json").read_text()).items() <= result.summary.items()
    assert fingerprint(result.scenario) == fingerprint(cogenloop.load(stored / "scenario.yaml"))
    assert (len(result.timeseries), len(result.schedule), result.notes["kind"].eq("event").sum()) == (16, 16, 2)
    assert "imbalance" in set(result.episodes["limit"])
    assert (list(result.expected), len(result.expected)) == (["issued", "time"], 0)
    assert "does not hold" in redraw(stored / "run").read_text(encoding="utf-8")


def test_the_plan_opens(stored):
    plan = cogenloop.open_result(stored / "plan")
    assert plan.cost == json.loads((stored / "plan/summary.json").read_text())["cost"]
    assert len(plan.schedule) == 16


def test_the_checkpoint_resumes(stored):
    before = cogenloop.open_result(stored / "interrupted").timeseries
    resumed = cogenloop.run(stored / "scenario.yaml", out=stored / "interrupted", resume=True)
    pd.testing.assert_frame_equal(resumed.timeseries[before.columns].iloc[:8], before, check_exact=True)
    # Its forecasts are noisy, and their errors are drawn otherwise now. What does not depend on them is as it was.
    unbroken, same = cogenloop.open_result(stored / "run"), ["status", "simulated_s", "heat_delivered_mwh"]
    assert [resumed.summary[key] for key in same] == pytest.approx([unbroken.summary[key] for key in same])
    assert resumed.timeseries["power_demand_mw"].tolist() == unbroken.timeseries["power_demand_mw"].tolist()


def test_a_stored_result_keeps_its_prices_and_has_no_starts(stored):
    summary = cogenloop.run(stored / "scenario.yaml", out=stored / "run", resume=True).summary
    assert (summary["prices"]["stored_heat_per_mwh"], summary["starts"], summary["co2_t"]) == (0.5, 0, 0)
    penalty = 200 * summary["imbalance_mwh"]
    assert summary["adjusted_cost"] == pytest.approx(summary["cost"] + penalty - summary["stored_energy_value"])


def test_a_checkpoint_resumes_also_if_the_file_states_the_default_penalty_but_not_with_another(stored):
    resume = partial(cogenloop.run, stored / "scenario.yaml", out=stored / "interrupted", resume=True)
    with pytest.raises(cogenloop.InputError, match="cannot be resumed"):
        resume(overrides=["penalties.imbalance_per_mwh=300"])
    assert resume(overrides=["penalties.imbalance_per_mwh=200"]).timeseries["fuel_mw"].eq(0).all()


def test_a_resumed_comparison_judges_all_at_the_prices_of_its_finished_runs(stored):
    claim(stored / "both")
    (stored / "run").rename(stored / "both/async")
    both = cogenloop.compare(stored / "scenario.yaml", ["async", "sync-slow"], out=stored / "both", resume=True)
    assert [result.summary["prices"]["stored_heat_per_mwh"] for result in both.values()] == [0.5, 0.5]


@pytest.mark.parametrize(
    ("kind", "file", "column", "table"),
    [
        ("run", "schedule.csv", "tie.p_mw", lambda run: run.schedule),
        ("plan", "schedule.csv", "tie.p_mw", lambda plan: plan.schedule),
        ("repair/repaired", "schedule.csv", "tie.p_mw", lambda run: run.schedule),
        ("comparison", "summary.csv", "cost", lambda comparison: comparison.summary),
        ("sweep", "sweep.csv", "cost", lambda table: table),
        ("studies", "table2.csv", "cost", lambda tables: tables["table2"]),
        ("draws", "draws.csv", "cost", lambda draws: draws.table),
        ("score", "cases.csv", "charged_cost", lambda score: score.table),
        ("calibration", "sensors.csv", "readings", lambda calibration: calibration.sensors),
    ],
)
def test_each_kind_of_the_second_release_opens_with_its_figures_and_is_drawn(second, kind, file, column, table):
    written = pd.read_csv(second / kind / file)[column].tolist()
    assert written
    assert table(cogenloop.open_result(second / kind))[column].tolist() == pytest.approx(written)
    assert "</html>" in redraw(second / kind).read_text(encoding="utf-8")


def test_the_checkpoint_of_the_town_resumes(second):
    folder, overrides = second / "town-interrupted", ["time.duration=4h", "controller.horizon=6h"]
    before = cogenloop.open_result(folder).timeseries
    resumed = cogenloop.run("town", overrides=overrides, out=folder, resume=True)
    assert (len(before), len(resumed.timeseries)) == (12, 16)
    pd.testing.assert_frame_equal(resumed.timeseries[before.columns].iloc[:12], before, check_exact=True)
    assert (resumed.summary["holds"], resumed.summary["failed_solves"]) == (True, 0)


def test_a_sweep_of_an_earlier_release_says_why_it_is_done_anew(second, monkeypatch):
    def in_this_process(work, jobs, *_):
        return ((key, work(job)) for key, job in jobs.items())

    monkeypatch.setattr("cogenloop.verbs.sweeps.run_jobs", in_this_process)
    sweep = partial(cogenloop.sweep, second / "scenario.yaml", {"seed": [0]}, ["heating-curve"], out=second / "sweep")
    with pytest.warns(cogenloop.CogenloopWarning, match=r"done anew and replaced, since cogenloop 0\.1\.0 did it"):
        table = sweep()
    pd.testing.assert_frame_equal(sweep(), table)
