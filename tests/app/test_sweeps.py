import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

import cogenloop
from cogenloop.jobs.cluster import run_jobs
from cogenloop.verbs import sweeps

SHORT = ["time.duration=3h", "controller.horizon=3h", "forecast.kind=noisy"]

# The first worker to run this dies in the middle of its case.
FATAL = """
import os, pathlib, signal

class Fatal:
    def decide(self, observation, forecast):
        mark = pathlib.Path(os.environ["MARK"])
        if observation.time_s == 3600 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"tie.p_mw": 5}

class Broken:
    def decide(self, observation, forecast):
        raise ValueError("no idea")
"""


def test_a_local_sweep_matches_single_runs_and_is_not_repeated(tmp_path, monkeypatch):
    vary = {"units.turbine.p_max_mw": [8, -1], "controller": ["async", "sync-slow"]}
    table = cogenloop.sweep("six-node", vary, seeds=[0, 1], overrides=SHORT, out=tmp_path, workers=2)
    assert table["status"].eq("complete").tolist() == [True] * 4 + [False] * 4
    single = cogenloop.run("six-node", "sync-slow", overrides=[*SHORT, "units.turbine.p_max_mw=8"], seed=1)
    assert table.loc[3, "adjusted_cost"] == single.summary["adjusted_cost"]

    monkeypatch.setattr("cogenloop.jobs.cluster._client", None)
    pd.testing.assert_frame_equal(cogenloop.sweep("six-node", vary, seeds=[0, 1], overrides=SHORT, out=tmp_path), table)
    assert len(cogenloop.open_result(tmp_path)) == 8


def test_a_job_that_kills_the_only_worker_fails_alone():
    def work(number):
        if number == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return {"status": "complete", "inverse": 1 / (number - 2)}

    rows = dict(run_jobs(work, {"deadly": 0, "healthy": 1, "faulty": 2}, workers=1))
    assert "died" in rows["deadly"]["status"]
    assert rows["healthy"] == {"status": "complete", "inverse": -1}
    assert "ZeroDivisionError" in rows["faulty"]["status"]


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A real scheduler and two workers on loopback, in a folder of their own. Gives the scheduler's address."""
    from distributed import Client

    (home := tmp_path / "cluster").mkdir()
    monkeypatch.setenv("MARK", str(home / "mark"))
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "at.json",
    ]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], worker, worker):
            arguments = [sys.executable, "-m", "dask", *role, *common]
            process = stack.enter_context(subprocess.Popen(arguments, cwd=home, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        with Client(scheduler_file=str(home / "at.json"), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address


def test_on_a_cluster_without_our_files_a_killed_worker_loses_nothing(tmp_path, cluster, monkeypatch):
    (code := tmp_path / "mine.py").write_text(FATAL)
    lay_out = sweeps.lay_out
    monkeypatch.setattr(sweeps, "lay_out", lambda *arguments: (lay_out(*arguments), code.unlink())[0])
    controllers = [f"{code}:Fatal", f"{code}:Broken", "async"]
    table = cogenloop.sweep("six-node", None, controllers, seeds=[0, 1], overrides=SHORT, scheduler=cluster)
    assert (tmp_path / "cluster/mark").exists()
    assert table["status"].eq("complete").tolist() == [True, False, True] * 2
    assert "no idea" in table.loc[1, "status"]
