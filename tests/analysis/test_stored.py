"""What earlier releases wrote, less the reports, still opens. The files in `stored` are never written anew."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.results.opening import redraw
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
