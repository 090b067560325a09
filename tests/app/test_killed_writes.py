"""Runs, comparisons and sweeps that die in the middle of a write."""

import random
import shutil
from functools import partial
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

import cogenloop
from cogenloop.jobs import execution
from tests.app.test_long_runs import TIMINGS, assert_same

SHORT = ["time.duration=2h", "controller.horizon=2h", "forecast.kind=noisy", "sensors.temperature_k=0.3"]
PAIR = ["heating-curve", "async"]


@pytest.fixture
def killed(tmp_path, monkeypatch):
    """Does some work in a folder. Gives its outcome, and the folder as kills at some seeded moments would leave it."""
    monkeypatch.setattr(execution, "simulate", partial(execution.simulate, checkpoint_every_s=0))
    for kind in ("runs", "sweeps"):
        monkeypatch.setattr(f"cogenloop.analysis.report.{kind}.report", lambda *_: "page")

    def call(work, amount):
        folder, numbers = tmp_path / "out", count()

        def copying_first(change):
            def changed(path, *arguments, **options):
                if path.exists():
                    copy = shutil.copytree(folder, tmp_path / str(next(numbers)))
                    for draft in copy.rglob("*.tmp"):
                        draft.write_bytes(draft.read_bytes()[: draft.stat().st_size // 2])
                return change(path, *arguments, **options)

            return changed

        with monkeypatch.context() as patch:
            for name in ("replace", "unlink"):
                patch.setattr(Path, name, copying_first(getattr(Path, name)))
            whole = work(out=folder)
        return whole, [tmp_path / str(number) for number in random.Random(0).sample(range(next(numbers)), amount)]

    return call


def opened(folder):
    """None if the kill came before there was anything to open."""
    try:
        return cogenloop.open_result(folder)
    except cogenloop.InputError as error:
        if "no result has been written" in str(error) or not list(folder.glob("[!.]*")):
            return None
        raise


def assert_part_of(part, whole):
    if part.summary["status"] == "complete":
        assert_same(part, whole)
    else:
        assert not part.summary["holds"]
        assert part.timeseries["cost_per_h"].tolist() == whole.timeseries["cost_per_h"].tolist()[: len(part.timeseries)]


def test_a_run(killed):
    run = partial(cogenloop.run, "six-node", overrides=SHORT, csv=True)
    whole, folders = killed(run, 5)
    for folder in folders:
        if part := opened(folder):
            assert_part_of(part, whole)
        assert_same(run(out=folder, resume=True), whole)


def test_a_comparison(killed):
    compare = partial(cogenloop.compare, "six-node", PAIR, overrides=SHORT)
    whole, folders = killed(compare, 5)
    for folder in folders:
        for name, part in (opened(folder) or {}).items():
            assert_part_of(part, whole[name])
        compare(out=folder, resume=True)
        for name in PAIR:
            assert_same(cogenloop.open_result(folder)[name], whole[name])


def test_a_comparison_over_an_earlier_one_never_shows_runs_of_both(killed, tmp_path):
    compare = partial(cogenloop.compare, "six-node", PAIR, overrides=SHORT)
    compare(out=tmp_path / "out", seed=1)
    for folder in killed(compare, 25)[1]:
        assert len({result.summary["seed"] for result in (opened(folder) or {}).values()}) <= 1


def test_a_sweep(killed, monkeypatch):
    def in_this_process(work, jobs, *_):
        return ((key, work(job)) for key, job in jobs.items())

    monkeypatch.setattr("cogenloop.verbs.sweeps.run_jobs", in_this_process)
    sweep = partial(cogenloop.sweep, "six-node", {"seed": [0, 1]}, ["heating-curve"], overrides=SHORT)
    whole, folders = killed(sweep, 6)
    assert any(opened(folder) is not None for folder in folders)
    for folder in folders:
        if (part := opened(folder)) is not None:
            done = part["status"] == "complete"
            assert part.loc[done, "cost"].tolist() == whole.loc[done, "cost"].tolist()
        pd.testing.assert_frame_equal(
            *(table.drop(columns=list(TIMINGS), errors="ignore") for table in (sweep(out=folder), whole))
        )
