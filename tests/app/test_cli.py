import io
import json
import subprocess
import sys
import threading

import pandas as pd
import pytest

import cogenloop
from cogenloop import cli
from cogenloop.jobs.progress import Bar

SHORT = ["--set", "time.duration=4h"]


def test_plan_then_validate_then_report(command, tmp_path):
    assert command("plan", "six-node", "--controller", "sync-fast", "--out", "p")[0] == 0
    assert json.loads((tmp_path / "p/summary.json").read_text())["cost"] == pytest.approx(17537.718)
    status, text = command("validate", "six-node", "p/schedule.csv", "--out", "v")
    assert (status, "rejected" in text) == (1, True)
    (tmp_path / "v/report.html").unlink()
    assert command("report", "v")[0] == 0
    assert (tmp_path / "v/report.html").exists()


def test_compare_writes_a_folder_for_each_controller(command, tmp_path):
    status, text = command("compare", "six-node", *SHORT, "--csv")
    out = tmp_path / "results/six-node-compare"
    assert (status, "adjusted_cost" in text) == (0, True)
    assert {"summary.csv", "report.html", "async", "sync-slow", "sync-fast", "resolved"} <= {
        p.name for p in out.iterdir()
    }
    files = {"summary.json", "schedule.csv", "timeseries.parquet", "timeseries.csv", "report.html"}
    assert files <= {path.name for path in (out / "async").iterdir()}


def test_an_infeasible_plan_is_a_negative_verdict(command):
    status, text = command("plan", "six-node", "--set", "heat.loads.homes.scale=3")
    assert (status, "homes: the return_min_c is missed by" in text) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "six-nod"], "did you mean 'six-node'"),
        (["run", "six-node", "--controller", "asinc"], "did you mean 'async'"),
        (["check", "six-node", "--set", "units.chp.cost.pp=-1", "--set", "time.durration=1h"], "2 faults"),
        (["run", "six-node", "--seed", "-1"], "whole number"),
        (["sweep", "six-node", "--vary", "controller.horizn=1h,2h"], "horizon"),
        (["sweep", "six-node", "--vary", "seed"], "lacks an '='"),
        (["validate", "six-node", "none.csv"], "none.csv"),
        (["report", "."], "not a result folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments, words):
    status, text = command(*arguments)
    assert (status, words in text, list(tmp_path.iterdir())) == (2, True, [])


def test_a_run_that_breaks_off_exits_with_3(command, tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Mine:\n    def decide(self, o, f):\n        return {'tie.p_mw': 1 / (o.time_s - 3600)}\n"
    )
    status, text = command("run", "six-node", "--controller", "mine.py:Mine", "--out", "r")
    assert (status, "mine.py" in text) == (3, True)
    assert len(cogenloop.open_result(tmp_path / "r").timeseries) == 4


@pytest.mark.parametrize("name", ["six-node", "looped", "cold-day"])
def test_a_new_case_checks(command, name):
    assert command("new", name, "mine")[0] == 0
    assert command("check", "mine/scenario.yaml")[1].startswith(f"{name} is valid")


def test_values_to_vary():
    assert cli.verbs._values("1h, [0.5, 1],{a: 1, b: 2}") == ["1h", "[0.5, 1]", "{a: 1, b: 2}"]
    assert cli.verbs._values("2..4") == ["2", "3", "4"]


@pytest.mark.parametrize(("arguments", "also"), [(["--help"], {"pandas"}), (["check", "six-node"], set())])
def test_help_and_check_import_no_solver(arguments, also):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cogenloop", *arguments], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pyomo", "piqp", "clarabel", "cyipopt", "mosaik", "numba", "plotly", "distributed", *also}


@pytest.mark.parametrize(("gap", "told"), [(0.0912, "the gap is 9.12%"), (None, "the gap is unknown")])
def test_a_plan_that_is_only_feasible_is_done_and_not_called_optimal(command, monkeypatch, gap, told):
    plan = cogenloop.Plan("feasible", 100.0, 7, 0.1, 0.2, *[pd.DataFrame()] * 3, gap=gap, starts=2, co2_t=1.5)
    monkeypatch.setattr("cogenloop.verbs.api.plan", lambda *_, **__: plan)
    status, text = command("plan", "six-node")
    assert (status, told in text, "2 starts and emits 1.5 t" in text, "ptimal" in text) == (0, True, True, False)


def test_a_long_step_still_shows_a_sign_of_life(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "planning: 00:0" in text:
                drawn.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    with Bar("planning"):
        assert drawn.wait(30)
