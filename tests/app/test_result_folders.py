"""A result is never mixed with another, and a user's file is never lost."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import cogenloop
from cogenloop.analysis.results.opening import redraw
from cogenloop.analysis.storage.folders import write_text
from tests.cases import generator, one_bus, scenario

SYSTEM = scenario([generator(cost={"p": 20})], 1, grid=one_bus(5))
SCHEDULE = "time,gen.p_mw\n2026-01-15 00:00,5\n"


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch, tmp_path):
    monkeypatch.setattr("cogenloop.analysis.report.runs.report", lambda *_: "page")
    monkeypatch.chdir(tmp_path)
    Path("mine.csv").write_text(SCHEDULE)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


VERBS = {
    "plan": partial(cogenloop.plan, SYSTEM),
    "run": partial(cogenloop.run, SYSTEM),
    "resume": partial(cogenloop.run, SYSTEM, resume=True),
    "compare": partial(cogenloop.compare, SYSTEM),
    "validate": partial(cogenloop.validate, SYSTEM, "mine.csv"),
    "repair": partial(cogenloop.repair, SYSTEM, "mine.csv"),
    "sweep": partial(cogenloop.sweep, SYSTEM),
    "paper": partial(cogenloop.paper, "six-node"),
    "report": lambda out: redraw(out),
    "save": lambda out: cogenloop.run(SYSTEM).save(out),
}


@pytest.mark.parametrize(("first", "folder"), [("run", "r"), ("compare", "r"), ("compare", "r/async")])
def test_every_verb_is_refused_while_another_writes_to_its_folder(first, folder):
    refusals = {}

    class Rival:
        def decide(self, observation, forecast):
            if not refusals:
                with ThreadPoolExecutor(1) as thread:
                    refusals.update({name: thread.submit(verb, out=folder).exception() for name, verb in VERBS.items()})
            return {"gen.p_mw": 5}

    VERBS[first](Rival if first == "run" else ["async", Rival], out="r")
    assert [name for name, error in refusals.items() if "another run is writing" not in str(error)] == []
    opened = cogenloop.open_result("r")
    assert (opened if first == "run" else opened["Rival"]).summary["cost"] == pytest.approx(100)
    assert VERBS["plan"](out=folder).cost == pytest.approx(100)


@pytest.mark.parametrize(
    ("earlier", "file", "later"),
    [
        ("run", "prices.csv", "plan"),
        ("plan", "prices.csv", "plan"),
        ("plan", "schedule.csv", "run"),
        ("plan", "episodes.csv", "validate"),
        ("plan", "notes.csv", "save"),
        ("plan", "summary.csv", "compare"),
        ("plan", "sweep.csv", "sweep"),
        ("plan", "table2.csv", "paper"),
        ("repair", "repaired/schedule.csv", "validate"),
    ],
)
def test_a_file_that_the_user_added_or_edited_is_kept_and_so_is_the_earlier_result(earlier, file, later):
    VERBS[earlier](out="r")
    Path("r", file).write_text("mine")
    before = contents("r")
    with pytest.raises(cogenloop.InputError, match=file):
        VERBS[later](out="r")
    assert contents("r") == before


def test_other_files_stay_while_results_replace_each_other():
    VERBS["run"](out="r", csv=True)
    Path("r/thesis.csv").write_text("mine")
    for verb in ("plan", "repair", "validate", "compare", "save", "run"):
        VERBS[verb](out="r")
    assert Path("r/thesis.csv").read_text() == "mine"
    assert not Path("r/timeseries.csv").exists()


@pytest.mark.parametrize("file", ["r/schedule.csv", "r/repaired/schedule.csv", "link.csv"])
@pytest.mark.parametrize("verb", [cogenloop.validate, cogenloop.repair])
def test_a_schedule_is_not_overwritten_by_its_own_result(verb, file):
    VERBS["repair"](out="r")
    Path("link.csv").symlink_to("r/schedule.csv")
    before = contents("r")
    with pytest.raises(cogenloop.InputError, match="this input would be overwritten"):
        verb(SYSTEM, file, out=Path("r").resolve())
    assert contents("r") == before


def test_an_input_is_known_under_another_spelling_as_on_windows_and_macos():
    VERBS["plan"](out="r")
    Path("r/Schedule.csv").hardlink_to("r/schedule.csv")
    with pytest.raises(cogenloop.InputError, match="this input would be overwritten"):
        cogenloop.validate(SYSTEM, "r/Schedule.csv", out="r")


def test_a_repair_goes_with_the_run_that_it_belongs_to_but_not_while_it_is_the_input():
    VERBS["repair"](out="r")
    with pytest.raises(cogenloop.InputError, match="this input would be overwritten"):
        cogenloop.validate_draws(SYSTEM, "r/repaired/schedule.csv", 2, out="r")
    VERBS["run"](out="r")
    assert not Path("r/repaired/schedule.csv").exists()


def test_a_profile_is_not_overwritten_by_the_result_made_from_it(command):
    assert command("plan", "six-node", "--out", "r")[0] == 0
    shutil.copytree("r", "copy")
    price = ["--set", "time.duration=2h", "--set", "grid.loads.mill_power.p_mw=r/schedule.csv#tie.p_mw"]
    status, text = command("plan", "six-node", *price, "--seed", "1", "--out", "r")
    assert (status, "schedule.csv: this input would be overwritten" in text) == (2, True)
    assert command("plan", "six-node", *price, "--out", "copy")[0] == 0


def test_a_file_is_on_the_disk_before_it_takes_its_name_and_its_name_before_the_next_file(monkeypatch):
    synced, target = [], Path("a.txt")

    def note(file):
        status = os.fstat(file if isinstance(file, int) else file.fileno())
        synced.append((status.st_ino, status.st_size, target.exists()))

    monkeypatch.setattr(os, "fsync", note)
    write_text(target, "whole")
    assert synced == [(target.stat().st_ino, 5, False), (Path().stat().st_ino, Path().stat().st_size, True)]
