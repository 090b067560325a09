import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cogenloop.analysis.results.opening import open_result
from cogenloop.analysis.results.writer import RunWriter
from cogenloop.analysis.storage.cells import EXACT_FLOATS
from cogenloop.domain.errors import InputError, RunError
from cogenloop.domain.record import Note
from tests.analysis.made_up import record, town, written

SCENARIO = town(start="2026-10-25 01:00", timezone="Europe/Berlin")
HOURLY = (3600, 7200, 10800)


def chunks(cuts_s=HOURLY):
    noise = np.random.default_rng(0).random((2, 16))
    episodes = [("chp", "supply_max_c", "°C", 1000, 9000, 100, 104), ("chp", "hold", "MW", 4500, 4500, 10, 12)]
    notes = [Note(7200, "event", "chp tripped")]
    return record(SCENARIO, {"cost_per_h": noise[0], "chp.p_mw": noise[1]}, episodes, notes, cuts_s)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def resumed(folder):
    writer = RunWriter(SCENARIO, "async", folder, resume=True)
    if not writer.finished:
        from_s = writer.checkpoint["time_s"] if writer.checkpoint else 0
        for chunk in chunks():
            if chunk.end_s > from_s:
                writer.add(chunk)
    return writer.finish(report=False)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    written(SCENARIO, chunks(()), folder)
    return contents(folder)


def test_other_tools_read_the_files(tmp_path):
    written(SCENARIO, chunks(), tmp_path, csv=True, report=True)
    series, schedule = pd.read_parquet(tmp_path / "timeseries.parquet"), pd.read_csv(tmp_path / "schedule.csv")
    assert list(series["time"]) == list(pd.date_range("2026-10-24 23:00Z", periods=16, freq="15min"))
    assert list(schedule["time"][[4, 8]]) == ["2026-10-25T02:00:00+02:00", "2026-10-25T02:00:00+01:00"]
    assert list(schedule) == ["time", "chp.p_mw", "chp.heat_mw", "tie.p_mw"]
    as_text = pd.read_csv(tmp_path / "timeseries.csv", **EXACT_FLOATS)
    assert list(as_text["chp.p_mw"]) == list(series["chp.p_mw"]) == list(chunks(())[0].series["chp.p_mw"])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["status"], summary["holds"], summary["seed"]) == (1, "complete", False, 0)
    assert summary["versions"]["numpy"] == np.__version__
    assert not (tmp_path / "progress").exists()


def test_a_result_in_memory_equals_the_stored_one(tmp_path):
    held, stored = written(SCENARIO, chunks()), written(SCENARIO, chunks(), tmp_path)
    assert held.summary == stored.summary
    for table in ("timeseries", "schedule", "episodes", "notes"):
        pd.testing.assert_frame_equal(getattr(held, table), getattr(stored, table), check_exact=True)


@pytest.mark.parametrize("block_cells", [100, 10**6])
def test_the_files_do_not_depend_on_the_cuts(tmp_path, monkeypatch, block_cells):
    monkeypatch.setattr("cogenloop.analysis.storage.aggregator._BLOCK_CELLS", block_cells)
    result = written(SCENARIO, chunks(()), tmp_path / "whole")
    written(SCENARIO, chunks((900, 8100, 9000)), tmp_path / "cut")
    assert contents(tmp_path / "whole") == contents(tmp_path / "cut")
    assert result.summary["cost"] == pytest.approx(chunks(())[0].series["cost_per_h"].sum() / 4)


def test_columns_that_appear_late_are_empty_before(tmp_path):
    first, second = chunks([7200])
    late = replace(
        second, series=second.series.assign(signal=1.0), commands=second.commands.assign(**{"chp.supply_c": 90})
    )
    result = written(SCENARIO, [first, late], tmp_path)
    assert result.timeseries["signal"].isna().tolist() == [True] * 8 + [False] * 8
    assert result.schedule["chp.supply_c"].isna().tolist() == [True] * 8 + [False] * 8


@pytest.mark.parametrize("over_an_earlier_result", [False, True])
def test_killed_at_any_moment_the_folder_opens_and_resumes(tmp_path, monkeypatch, unbroken, over_an_earlier_result):
    folder, moments = tmp_path / "run", []
    if over_an_earlier_result:
        written(SCENARIO, chunks(), folder)
    writer = RunWriter(SCENARIO, "async", folder)

    def copying_first(change):
        def changed(*arguments, **options):
            if not moments or contents(folder) != contents(moments[-1]):
                moments.append(shutil.copytree(folder, tmp_path / str(len(moments))))
            return change(*arguments, **options)

        return changed

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, copying_first(getattr(Path, name)))
        for chunk in chunks([7200])[:1] if over_an_earlier_result else chunks([7200]):
            writer.add(chunk)
        if not over_an_earlier_result:
            writer.finish(report=False)
    assert len(moments) > 10
    for moment in moments[::3]:
        result = open_result(moment)
        if json.loads((moment / "summary.json").read_text())["status"] == "complete":
            assert unbroken.items() <= contents(moment).items()
        else:
            assert result.summary["status"].startswith("incomplete")
            assert len(result.timeseries) * 900 == result.summary["simulated_s"]
        resumed(moment)
        assert {
            name: data for name, data in contents(moment).items() if not name.endswith((".tmp", ".lock"))
        } == unbroken


def test_a_full_disk_is_a_run_error_and_the_run_resumes(tmp_path, monkeypatch, unbroken):
    writer = RunWriter(SCENARIO, "async", tmp_path)
    writer.add(chunks()[0])

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("numpy.save", full)
        patch.setattr("pyarrow.parquet.ParquetWriter.write_table", full)
        with pytest.raises(RunError, match="No space left on device"):
            writer.add(chunks()[1])
        with pytest.raises(RunError, match="No space left on device"):
            writer.finish("the disk is full")
    assert len(open_result(tmp_path).timeseries) == 4
    resumed(tmp_path)
    assert contents(tmp_path) == unbroken


def test_a_chunk_without_state_is_shown_but_not_resumed_from(tmp_path, unbroken):
    first, second, *_ = chunks()
    cut_short = replace(second, state=None, series=second.series * 2)
    written(SCENARIO, [first, cut_short], tmp_path, status="the controller raised", report=True)
    broken = open_result(tmp_path)
    assert (broken.summary["status"], len(broken.timeseries)) == ("the controller raised", 8)
    checkpoint = RunWriter(SCENARIO, "async", tmp_path, resume=True).checkpoint
    assert checkpoint["time_s"] == 3600
    assert checkpoint["pipes"][0]["water_c"].tolist() == [70, 75, 80, 85, 90]
    resumed(tmp_path)
    assert contents(tmp_path) == unbroken


def test_resuming_a_missing_folder_starts_and_a_complete_one_is_finished(tmp_path, unbroken):
    resumed(tmp_path / "new")
    assert RunWriter(SCENARIO, "async", tmp_path / "new", resume=True).finished
    assert resumed(tmp_path / "new").summary["status"] == "complete"
    assert contents(tmp_path / "new") == unbroken


@pytest.mark.parametrize(
    ("scenario", "name", "identity", "cause"),
    [
        (SCENARIO.model_copy(update={"seed": 1}), "async", "v1", "another scenario"),
        (SCENARIO, "resolved", "v1", "the controller 'async', not 'resolved'"),
        (SCENARIO, "async", "v2", "another version of the controller"),
    ],
)
def test_another_run_is_not_resumed(tmp_path, scenario, name, identity, cause):
    RunWriter(SCENARIO, "async", tmp_path, identity="v1").add(chunks()[0])
    before = contents(tmp_path)
    with pytest.raises(InputError, match=cause):
        RunWriter(scenario, name, tmp_path, resume=True, identity=identity)
    assert contents(tmp_path) == before


def test_an_earlier_result_stays_until_there_is_a_new_one_and_own_files_for_good(tmp_path, unbroken):
    earlier = written(SCENARIO, chunks(), tmp_path, "sync-slow", csv=True, report=True)
    (tmp_path / "progress").mkdir()
    mine = {"remarks.txt": b"mine", str(Path("progress/diary.txt")): b"mine too"}
    for name, data in mine.items():
        (tmp_path / name).write_bytes(data)
    before = contents(tmp_path)
    assert written(SCENARIO, [], tmp_path, status="it never started").folder is None
    assert contents(tmp_path) == before
    written(SCENARIO, chunks(), tmp_path)
    assert contents(tmp_path) == unbroken | mine
    with pytest.raises(InputError, match="a later run has replaced this result"):
        earlier.select(["chp.p_mw"])


def test_a_state_that_is_not_data_is_refused(tmp_path):
    with pytest.raises(RunError, match="cannot go into a checkpoint: it holds a set"):
        RunWriter(SCENARIO, "async", tmp_path).add(replace(chunks()[0], state={"seen": {1}}))
