import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.jobs import processes
from cogenloop.jobs.cluster import run_jobs
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.verbs import sweeps
from tests.cases import Script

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


@pytest.mark.slow
def test_a_local_sweep_matches_single_runs_and_is_not_repeated(tmp_path, monkeypatch):
    vary = {"units.turbine.p_max_mw": [8, -1], "controller": ["async", "sync-slow"]}
    table = cogenloop.sweep("six-node", vary, seeds=[0, 1], overrides=SHORT, out=tmp_path, workers=2)
    assert table["status"].eq("complete").tolist() == [True] * 4 + [False] * 4
    single = cogenloop.run("six-node", "sync-slow", overrides=[*SHORT, "units.turbine.p_max_mw=8"], seed=1)
    assert table.loc[3, "adjusted_cost"] == single.summary["adjusted_cost"]

    monkeypatch.setattr("cogenloop.jobs.cluster._client", None)
    pd.testing.assert_frame_equal(cogenloop.sweep("six-node", vary, seeds=[0, 1], overrides=SHORT, out=tmp_path), table)
    assert len(cogenloop.open_result(tmp_path)) == 8


@pytest.mark.parametrize(
    ("megabytes", "platform", "count"), [(900, "linux", 1), (2500, "linux", 3), (10**6, "win32", 61)]
)
def test_no_more_workers_start_than_the_machine_can_take(monkeypatch, megabytes, platform, count):
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", megabytes * 2**20)
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform=platform))
    assert processes.worker_count(64, 100) == count


def test_a_cluster_without_workers_is_named_and_the_work_goes_on_once_it_has_one(monkeypatch):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    said = []
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **loopback) as empty:
        listener = SimpleNamespace(warn=lambda text, *_, **__: (said.append(text), empty.scale(1)))
        monkeypatch.setattr("cogenloop.jobs.cluster.warnings", listener)
        monkeypatch.setattr("cogenloop.jobs.cluster._PATIENCE_S", 0)
        assert dict(run_jobs(dict, {"job": {"status": "done"}}, empty.scheduler_address)) == {"job": {"status": "done"}}
        assert [f"{empty.scheduler_address} has no workers" in text for text in said] == [True]


def test_controllers_that_differ_only_deep_within_a_long_array_are_told_apart():
    one, other = Script({0: np.zeros(5000)}), Script({0: np.eye(1, 5000, 2500)[0]})
    assert ControllerSpec("own", None, one).identity != ControllerSpec("own", None, other).identity


@pytest.mark.slow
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


@pytest.mark.slow
def test_on_a_cluster_without_our_files_a_killed_worker_loses_nothing(tmp_path, cluster, monkeypatch):
    (code := tmp_path / "mine.py").write_text(FATAL)
    lay_out = sweeps.lay_out
    monkeypatch.setattr(sweeps, "lay_out", lambda *arguments: (lay_out(*arguments), code.unlink())[0])
    controllers = [f"{code}:Fatal", f"{code}:Broken", "async"]
    table = cogenloop.sweep("six-node", None, controllers, seeds=[0, 1], overrides=SHORT, scheduler=cluster)
    assert (tmp_path / "cluster/mark").exists()
    assert table["status"].eq("complete").tolist() == [True, False, True] * 2
    assert "no idea" in table.loc[1, "status"]
