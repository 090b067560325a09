import json
import pickle
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from cogenloop.analysis.results.comparison import Comparison, write_comparison
from cogenloop.analysis.results.opening import open_result, redraw
from cogenloop.analysis.results.plans import write_plan
from cogenloop.analysis.results.writer import RunWriter
from cogenloop.analysis.storage.folders import claim
from cogenloop.domain.errors import InputError
from cogenloop.domain.plan import Plan
from cogenloop.domain.snapshot import fingerprint
from tests.analysis.made_up import record, result_of, town, written


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    result_of(columns={"cost_per_h": 25}).save(folder)
    return folder


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "moved")


def test_a_moved_result_opens_pickles_and_is_redrawn(folder):
    result = pickle.loads(pickle.dumps(open_result(str(folder))))
    assert repr(result) == "<Result of async on town: holds, adjusted cost 100>"
    assert fingerprint(result.scenario) == fingerprint(town())
    assert result.select(["chp.p_mw", "nothing"]).to_numpy().tolist() == [[4]] * 16
    page = (folder / "report.html").read_text(encoding="utf-8")
    (folder / "report.html").unlink()
    assert redraw(folder).read_text(encoding="utf-8") == page


def test_opening_imports_no_drawing_library(saved):
    script = (
        "import sys; from cogenloop.analysis.results.opening import open_result; str(open_result(sys.argv[1]).verdict);"
        "assert not {'plotly', 'jinja2'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, saved], check=True)


@pytest.mark.parametrize("damage", [None, b"", b"[]", b'{"format": 1}', b"\xff\x00 not what it was"])
@pytest.mark.parametrize("file", ["cogenloop.json", "summary.json", "inputs.npz", "timeseries.parquet", "episodes.csv"])
def test_a_damaged_or_missing_file_is_named(folder, file, damage):
    (folder / file).unlink()
    if damage is not None:
        (folder / file).write_bytes(damage)
    with pytest.raises(InputError, match=file):
        redraw(folder)


def test_foreign_and_newer_folders_are_refused(folder, tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        open_result(tmp_path / "nowhere")
    with pytest.raises(InputError, match="not a result folder"):
        open_result(tmp_path)
    (folder / "cogenloop.json").write_text(json.dumps({"format": 2}))
    for use in (open_result, claim):
        with pytest.raises(InputError, match=r"result format 2.*upgrade"):
            use(folder)


def test_a_reused_folder_shows_only_the_latest_comparison(tmp_path):
    results = [
        result_of(columns={"cost_per_h": cost}, name=name) for name, cost in [("old", 1), ("=b", 2), ("../a", 3)]
    ]
    write_comparison(results[:1], tmp_path / "out")
    Comparison(results[1:]).save(tmp_path / "out")
    opened = open_result(tmp_path / "out")
    assert opened.summary["cost"].to_dict() == {"=b": 8, "../a": 12}
    assert opened["../a"].folder.parent == tmp_path / "out"
    assert pd.read_csv(tmp_path / "out" / "summary.csv")["controller"].tolist() == ["'=b", "../a"]
    assert ">old<" not in redraw(tmp_path / "out").read_text(encoding="utf-8")
    with pytest.raises(KeyError, match="did you mean '=b'"):
        opened["b"]


def test_a_comparison_that_was_killed_opens(tmp_path):
    scenario = town()
    claim(tmp_path)
    with pytest.raises(InputError, match="no result has been written"):
        open_result(tmp_path)
    written(scenario, record(scenario), tmp_path / "async")
    RunWriter(scenario, "resolved", tmp_path / "resolved")
    assert open_result(tmp_path).summary["holds"].to_dict() == {"async": True, "resolved": False}
    redraw(tmp_path)
    write_comparison([result_of()], tmp_path)


def test_a_controller_is_not_compared_with_itself():
    with pytest.raises(InputError, match="'async' is compared with itself"):
        Comparison([result_of()] * 2)


@pytest.mark.parametrize(("status", "cost", "rows"), [("optimal", 12.5, 3), ("infeasible", None, 0)])
def test_a_plan_replaces_a_run_and_reads_back(folder, status, cost, rows):
    scenario = town(timezone="Europe/Berlin")
    times = scenario.time.stamps([0, 900, 1800][:rows])
    schedule, other = pd.DataFrame({"-a.p_mw": 1 / 3}, times), pd.DataFrame(index=times)
    write_plan(Plan(status, cost, 7, 0.1, 0.2, schedule, other, pd.DataFrame(), ("why",)), scenario, folder)
    plan = open_result(folder)
    assert (plan.status, plan.cost, plan.variables, plan.messages) == (status, cost, 7, ("why",))
    assert plan.schedule["-a.p_mw"].to_dict() == dict.fromkeys(times, 1 / 3)
    assert (plan.holds, plan.executed) == (None, None)
    assert ("was not executed" if cost is not None else "is infeasible") in redraw(folder).read_text(encoding="utf-8")
    with pytest.raises(InputError, match="the folder holds a plan"):
        RunWriter(scenario, "async", folder, resume=True)
