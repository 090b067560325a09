"""Every verb, over an earlier result: killed, on a full disk, and with a file held open as on Windows."""

import errno
import os
import random
import shutil
from functools import cache, partial
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.storage import folders
from cogenloop.jobs import execution, parts
from cogenloop.verbs import studies
from cogenloop.verbs.draws import verb as draws
from cogenloop.verbs.scoring import baselines
from cogenloop.verbs.scoring import verb as scoring
from tests.cases import START, one_bus, scenario, tie

STORED = Path(__file__).parents[1] / "analysis/stored/second-release"
CASES = ["cold-day", "looped"]
LOG = pd.DataFrame({"tie.p_mw": 10.0}, pd.date_range(START, periods=2, freq="1h"))


@cache
def system(price):
    units = [tie(price, imbalance_price_per_mwh=80)]
    return scenario(units, 2, {"electric_step": "1h"}, grid=one_bus(10), uncertainty={"town.p_mw": 0.1})


def schedule(mw):
    return pd.DataFrame({"tie.p_mw": mw}, pd.DatetimeIndex([START]))


@cache
def heated(n):
    return cogenloop.load(STORED / "scenario.yaml", {"units.tie.price_per_mwh": n, "heat.ambient_c": n})


def calibrate(n, resume=False, **options):
    return cogenloop.calibrate(heated(n), STORED / "log.csv", **options)


def costs(result):
    return result.timeseries["cost_per_h"].items()


# For each verb, a call in which a number changes every figure, and the figures of its result by part.
VERBS = {
    "plan": (lambda n, resume=False, **x: cogenloop.plan(system(n), **x), lambda plan: [plan.cost]),
    "run": (lambda n, **x: cogenloop.run(system(n), csv=True, **x), costs),
    "validate": (lambda n, **x: cogenloop.validate(system(50), schedule(n), **x), costs),
    "repair": (lambda n, **x: cogenloop.repair(system(n), schedule(10), **x).original, costs),
    "compare": (
        lambda n, **x: cogenloop.compare(system(n), ["async", "sync-slow"], **x),
        lambda results: [(name, row) for name, result in results.items() for row in costs(result)],
    ),
    "backtest": (
        lambda n, **x: cogenloop.backtest(system(n), LOG, ["async"], **x),
        lambda results: [(name, row) for name, result in results.items() for row in costs(result)],
    ),
    "sweep": (
        lambda n, resume=False, **x: cogenloop.sweep(system(n), {"seed": [0, 1]}, **x),
        lambda table: table["cost"].dropna().items(),
    ),
    "draws": (
        lambda n, **x: cogenloop.validate_draws(system(50), schedule(n), 2, workers=1, **x),
        lambda draws: draws.table["cost"].items(),
    ),
    "score": (
        lambda n, **x: cogenloop.score("async", cases=CASES, overrides={"controller.margin_k": n}, **x),
        lambda score: score.table["score"].items(),
    ),
    "paper": (lambda n, **x: cogenloop.paper(heated(n), **x), lambda tables: tables["table2"]["cost"].items()),
    "calibrate": (calibrate, lambda calibration: [calibration.summary["rmse_k_before"]]),
}


def scored_at_once(trials, *_):
    for name, trial in trials.items():
        row = baselines.stored()[name]["at_0"]
        yield name, row | {"status": "complete", "charged_cost": trial.spec.scenario.controller.margin_k, "cpu_s": 0}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """All in this process, with a checkpoint at every step, and with no drawing or waiting."""
    plans, make_plan = {}, studies.make_plan

    def planned_once(case, imposed=None):
        key = studies.fingerprint(case), bool(imposed)
        return plans.get(key) or plans.setdefault(key, make_plan(case, imposed=imposed))

    monkeypatch.setattr(studies, "make_plan", planned_once)
    monkeypatch.setattr(execution, "simulate", partial(execution.simulate, checkpoint_every_s=0))
    monkeypatch.setattr("cogenloop.verbs.sweeps.run_jobs", lambda work, jobs, *_: ((k, work(jobs[k])) for k in jobs))
    monkeypatch.setattr(scoring, "run_watched", scored_at_once)
    monkeypatch.setattr(scoring, "scored_scenario", partial(remembered, scoring.scored_scenario, {}))
    monkeypatch.setattr(baselines, "digest", lambda case: baselines.stored()[case.name]["digest"])
    for kind in ("runs", "repairs", "sweeps", "draws", "scores", "studies", "calibrations"):
        monkeypatch.setattr(f"cogenloop.analysis.report.{kind}.report", lambda *_: "page")
    monkeypatch.setattr(parts, "_STORING_SHARE", float("inf"))
    monkeypatch.setattr(folders, "sleep", lambda _: None)
    monkeypatch.setattr(os, "fsync", lambda _: None)


def remembered(make, made, *arguments):
    return made.get(repr(arguments)) or made.setdefault(repr(arguments), make(*arguments))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def intercept(patch, before):
    """`before(path)` is called for each file that is about to be renamed, replaced or deleted."""
    for name in ("replace", "unlink"):

        def changed(*paths, change=getattr(os, name), **options):  # noqa: B008 (bound now, on purpose)
            for path in paths:
                before(Path(path))
            return change(*paths, **options)

        patch.setattr(os, name, changed)


def hold(patch, is_held):
    def refuse(path):
        if is_held(path):
            raise PermissionError(errno.EACCES, "The file is being used by another process")

    intercept(patch, refuse)


@pytest.mark.parametrize("name", VERBS)
@pytest.mark.slow
def test_the_earlier_result_stays_until_the_new_one_opens(name, tmp_path, monkeypatch):
    (verb, figures), earlier, chance = VERBS[name], tmp_path / "earlier", random.Random(0)
    old = set(figures(verb(1, out=earlier)))

    def opened(folder):
        return set(figures(cogenloop.open_result(folder)))

    # Killed: copies of the folder as it is before each change.
    folder, moments, writes = shutil.copytree(earlier, tmp_path / "killed"), [], []

    def copy(path):
        if path.exists() and path.suffix != ".tmp" and (not moments or moments[-1] != contents(folder)):
            moments.append(contents(folder))

    with monkeypatch.context() as patch:
        intercept(patch, copy)
        patch.setattr(os, "fsync", lambda file: isinstance(file, int) or writes.append(file))
        new = set(figures(verb(2, out=folder)))
    assert new == opened(folder)
    assert not new & old
    for number, moment in enumerate(chance.sample(moments, min(len(moments), 12))):
        for path, data in moment.items():
            (file := tmp_path / str(number) / path).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        found = opened(left := tmp_path / str(number))
        assert found == old or set() < found <= new
        if number < 2:
            assert set(figures(verb(2, out=left, resume=found != old))) == new == opened(left)

    # The disk is full from the first file on, from the middle, and at the last.
    for room in (0, len(writes) // 2, len(writes) - 1):
        folder, written = shutil.copytree(earlier, tmp_path / f"full-{room}"), count()

        def sync(file, room=room, written=written):
            if not isinstance(file, int) and next(written) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch, pytest.raises(cogenloop.RunError, match="No space left"):  # noqa: PT012
            patch.setattr(os, "fsync", sync)
            verb(2, out=folder)
        assert opened(folder) == old or (room and set() < opened(folder) <= new)

    # A table is open in Excel.
    table, before = min(earlier.glob("*.csv")), contents(earlier)
    hold(monkeypatch, table.__eq__)
    with pytest.raises(cogenloop.InputError, match=f"{table.name}: this file is open in another program"):
        verb(2, out=earlier)
    assert contents(earlier) == before


def test_a_scanner_that_holds_every_file_for_a_moment_ends_no_run(tmp_path, monkeypatch):
    tries = count()
    VERBS["plan"][0](1, out=tmp_path)
    hold(monkeypatch, lambda path: path.suffix != ".lock" and path.exists() and next(tries) % 4 < 2)
    assert cogenloop.run(system(2), out=tmp_path).summary["cost"] == pytest.approx(40)


def test_a_table_that_is_opened_during_the_work_costs_neither_result(tmp_path, monkeypatch):
    cogenloop.plan(system(1), out=tmp_path)
    with monkeypatch.context() as patch:
        hold(patch, lambda path: path == tmp_path / "schedule.csv" and (tmp_path / ".cogenloop.ready").exists())
        with pytest.raises(cogenloop.RunError, match=r"(?s)schedule\.csv: this file is open.*The new result waits"):
            cogenloop.plan(system(2), out=tmp_path)
        with pytest.warns(cogenloop.CogenloopWarning, match="a newer result waits"):
            assert cogenloop.open_result(tmp_path).cost == pytest.approx(20)
    assert cogenloop.open_result(tmp_path).cost == pytest.approx(40)


def test_a_score_that_is_stopped_counts_only_its_finished_cases_and_goes_on_with_the_others(tmp_path, monkeypatch):
    score, asked = partial(VERBS["score"][0], out=tmp_path), []

    def stopped(trials, *_, after):
        asked.append(list(trials))
        yield from list(scored_at_once(trials))[:after]
        if after < len(trials):
            raise KeyboardInterrupt

    earlier, whole = score(1).summary, score(2, out=None).summary
    for after, expected in ((0, earlier), (1, {"status": "only 1 of 2 cases were run", "charged_cost": 2})):
        monkeypatch.setattr(scoring, "run_watched", partial(stopped, after=after))
        with pytest.raises(KeyboardInterrupt):
            score(2)
        assert expected.items() <= cogenloop.open_result(tmp_path).summary.items()
    assert score(2, resume=True).summary == whole == score(2, resume=True).summary
    assert asked == [CASES, CASES, CASES[1:]]
    assert not (tmp_path / "progress").exists()


def test_draws_go_on_to_the_unbroken_result_but_not_with_another_schedule(tmp_path, monkeypatch):
    narrow = cogenloop.load(system(50), {"units.tie.p_max_mw": 10})
    validate = partial(cogenloop.validate_draws, narrow, draws=4, workers=1)
    whole, execute, asked = validate(schedule(10)), draws.execute_draw, []

    def stopped_once(draw):
        asked.append(draw.number)
        if asked == [None, 0, 1, 2, 3]:
            raise KeyboardInterrupt
        return execute(draw)

    monkeypatch.setattr(draws, "execute_draw", stopped_once)
    with pytest.raises(KeyboardInterrupt):
        validate(schedule(10), out=tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    resumed = validate(schedule(10), out=tmp_path / "a", resume=True)
    assert (asked[5:], resumed.summary, len(whole.limits)) == ([None, 3], whole.summary, 1)
    for table in ("table", "limits", "fans"):
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(whole, table), check_exact=True)
    with pytest.warns(cogenloop.CogenloopWarning, match="done with another scenario, schedule"):
        validate(schedule(9), out=tmp_path / "b", resume=True)
    assert asked[7:] == [None, 0, 1, 2, 3]


def test_a_validation_is_not_resumed_with_another_schedule(tmp_path):
    VERBS["validate"][0](1, out=tmp_path)
    with pytest.raises(cogenloop.InputError, match="another version of the controller or schedule"):
        VERBS["validate"][0](2, out=tmp_path, resume=True)
