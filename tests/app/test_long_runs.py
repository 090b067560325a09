"""Runs that are repeated, spread over processes, or stopped and resumed."""

import asyncio
import json
import signal
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

import cogenloop
from cogenloop.jobs import execution

NOISY = ["forecast.kind=noisy", "sensors.temperature_k=0.3", "time.duration=12h", "controller.horizon=6h"]
TIMINGS = ("wall_s", "build_s", "solve_s")


def assert_same(one, other):
    for table in ("timeseries", "schedule", "episodes", "notes", "expected"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True, check_freq=False)
    untimed = dict.fromkeys(TIMINGS)
    assert one.summary | untimed == other.summary | untimed


@pytest.mark.slow
def test_a_seed_gives_the_same_result_serially_and_in_parallel(tmp_path):
    serial, parallel = (
        cogenloop.compare("six-node", ["async", "sync-slow"], overrides=NOISY, workers=n, out=out)
        for n, out in ((1, None), (2, tmp_path))
    )
    for name in serial:
        assert_same(serial[name], parallel[name])
    assert cogenloop.run("six-node", overrides=NOISY, seed=1).summary["cost"] != serial["async"].summary["cost"]


def test_it_runs_inside_an_event_loop_as_in_a_notebook():
    async def cell():
        return cogenloop.run("six-node", overrides=["time.duration=2h"])

    assert asyncio.run(cell()).summary["status"] == "complete"


@pytest.mark.parametrize(
    ("name", "controller", "overrides"),
    [
        ("cold-day", "resolved", ["controller.replan=15min", "time.duration=11h", "controller.horizon=4h"]),
        ("six-node", "async", ["controller.replan=never"]),
        ("six-node", "heating-curve", []),
    ],
)
@pytest.mark.slow
def test_a_run_interrupted_at_half_past_ten_resumes_to_the_unbroken_result(
    tmp_path, monkeypatch, name, controller, overrides
):
    run = partial(cogenloop.run, name, controller, overrides=NOISY + overrides)

    def interrupt(_bar, time_s):
        if time_s >= 10.5 * 3600:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(execution, "simulate", partial(execution.simulate, checkpoint_every_s=0))
        patch.setattr("cogenloop.jobs.progress.Bar.advance_to", interrupt)
        with pytest.raises(KeyboardInterrupt):
            run(out=tmp_path / "broken")
    assert cogenloop.open_result(tmp_path / "broken").summary["status"] == "interrupted"
    assert_same(run(out=tmp_path / "broken", resume=True), run(out=tmp_path / "whole"))


KILLED = """
import functools, os, signal, sys
from cogenloop import cli
from cogenloop.jobs import execution, progress
execution.simulate = functools.partial(execution.simulate, checkpoint_every_s=0)
progress.Bar.advance_to = lambda _, time_s: time_s >= 10.5 * 3600 and os.kill(os.getpid(), signal.SIGKILL)
cli.main()
"""


@pytest.mark.slow
def test_a_killed_run_opens_as_incomplete_and_resumes(tmp_path):
    arguments = ["run", "six-node", "--out", str(tmp_path / "killed"), *(f"--set={text}" for text in NOISY)]
    assert subprocess.run([sys.executable, "-c", KILLED, *arguments]).returncode == -signal.SIGKILL
    assert json.loads((tmp_path / "killed/summary.json").read_text())["status"] != "complete"
    assert len(cogenloop.open_result(tmp_path / "killed").timeseries) == 40
    resumed = cogenloop.run("six-node", overrides=NOISY, out=tmp_path / "killed", resume=True)
    assert_same(resumed, cogenloop.run("six-node", overrides=NOISY, out=tmp_path / "whole"))
