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


@pytest.fixture(params=sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_the_result_opens_whole_and_has_the_scenario_that_the_file_gives(stored):
    result = cogenloop.open_result(stored / "run")
    assert json.loads((stored / "run/summary.json").read_text()).items() <= result.summary.items()
    assert fingerprint(result.scenario) == fingerprint(cogenloop.load(stored / "scenario.yaml"))
    assert (len(result.timeseries), len(result.schedule), result.notes["kind"].eq("event").sum()) == (16, 16, 2)
    assert "imbalance" in set(result.episodes["limit"])
    assert "does not hold" in redraw(stored / "run").read_text(encoding="utf-8")


def test_the_plan_opens(stored):
    plan = cogenloop.open_result(stored / "plan")
    assert plan.cost == pytest.approx(cogenloop.plan(stored / "scenario.yaml").cost)
    assert len(plan.schedule) == 16


def test_the_checkpoint_resumes(stored):
    before = cogenloop.open_result(stored / "interrupted").timeseries
    resumed = cogenloop.run(stored / "scenario.yaml", out=stored / "interrupted", resume=True)
    pd.testing.assert_frame_equal(resumed.timeseries[before.columns].iloc[:8], before, check_exact=True)
    assert resumed.summary["cost"] == pytest.approx(cogenloop.open_result(stored / "run").summary["cost"], rel=1e-4)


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
