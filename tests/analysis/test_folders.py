import csv
import os

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import claim, safe_name, write_csv, write_text
from cogenloop.domain.errors import InputError, RunError


def test_a_new_or_empty_folder_is_claimed_and_stays_ours_with_other_files_in_it(tmp_path):
    claim(tmp_path / "a" / "b")
    (tmp_path / "a" / "b" / "thesis.tex").touch()
    claim(tmp_path / "a" / "b")


@pytest.mark.parametrize(
    ("target", "cause"),
    [(".", "not made by cogenloop"), ("summary.json", "this is a file"), ("summary.json/below", "cannot be made")],
)
def test_what_is_not_ours_is_refused_and_left_alone(tmp_path, target, cause):
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(InputError, match=cause):
        claim(tmp_path / target)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("summary.json", "mine")]


@pytest.mark.parametrize("name", ["sync-slow", "async_12h", "margin-1.5", "MyController", "1"])
def test_plain_names_stay(name):
    assert safe_name(name) == name


def test_other_names_stay_distinct_and_clear_of_our_files():
    names = ["..", ".", "", "a/b", "a\\b", "a b", "/etc", "C:x", "NUL", "report.html", "Wärme", "Wørme", "x" * 300]
    safe = [safe_name(name) for name in names]
    assert len(set(safe)) == len(names)
    assert not set(safe) & set(names)


@given(st.text())
def test_no_name_steers_a_path(name):
    safe = safe_name(name)
    assert 0 < len(safe) <= 80
    assert safe[0].isalnum()
    assert safe.isascii()
    assert not set(safe) & set("/\\:\0")


def test_text_is_no_formula_and_reads_back_as_it_was(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1", "'=1", "'quoted'", "NA", "007", "-5", "a\rb", "a,b"]
    frame = pd.DataFrame({"=name": texts, "value": -0.1 - 0.2})
    write_csv(tmp_path / "t.csv", frame)
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert [cell for cell in cells if cell.lstrip()[0] in "=+-@"] == ["-5"]
    pd.testing.assert_frame_equal(from_csv(tmp_path / "t.csv"), frame, check_exact=True)
    assert frame["=name"].tolist() == texts


def test_a_failed_write_leaves_the_earlier_file_and_no_litter(tmp_path, monkeypatch):
    write_text(tmp_path / "a.txt", "before")

    def full(*_):
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr("pathlib.Path.replace", full)
    with pytest.raises(RunError, match=r"a\.txt could not be written: No space left"):
        write_text(tmp_path / "a.txt", "after")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]
