import io
import zipfile
from datetime import datetime, time

import openpyxl
import pytest

from cogenloop.scenarios.reading import limits
from tests.scenarios.support import fault_of, read_demand

VALUES = [1234.5, 0.25, -3.0, 1500.0]
CLEAN = "time,load\n2026-01-15 00:00,1234.5\n2026-01-15 01:00,0.25\n2026-01-15 02:00,-3\n2026-01-15 03:00,1500\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234").replace("1500", "1.500")
HEADER, _, BODY = CLEAN.partition("\n")

SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "code page": f"Größe in €\n{GERMAN}".encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "german": GERMAN,
    "french": GERMAN.replace(".", "\u202f").replace(";-", ";−"),
    "swiss": CLEAN.replace(",", ";").replace("1234", "1'234"),
    "american": CLEAN.replace("1234.5", '"1,234.5"').replace("1500", '"1,500"'),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Load, measured, town\nExported,2026-02-01 10:00\nRows,4\n\n" + CLEAN,
    "comments": "# by hand; do not edit\n" + CLEAN.replace("0.25\n", "0.25\n# night\n"),
    "units row": f"{HEADER}\n,MW\n{BODY}",
    "padding": CLEAN.replace(",", " , ").replace("\n", " ,,\n\n").replace("load", "LOAD") + ",,,\n",
    "footer": CLEAN + "Total,2731.75\nSource: the meter\n",
    "newest first": "\n".join([HEADER, *BODY.splitlines()[::-1]]),
    "row numbers": "".join(f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "time last": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_result(write, form):
    profile = read_demand(write, SAVED[form], column="load")
    assert profile.values.tolist() == VALUES
    assert profile.edges_s.tolist() == [0, 3600, 7200, 10800, 14400]


def workbook(*rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_a_workbook_with_notes_and_separate_dates_and_times(write):
    rows = ([datetime(2026, 1, 15), time(hour), value] for hour, value in enumerate(VALUES))
    assert read_demand(write, workbook(["Date", "Time", "load"], *rows)).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "0,25"), "row 3: there are 3 cells under 2 headers"),
        (GERMAN.replace("0,25", "0.25"), "has a decimal comma, but '0.25' has a point"),
        ("time;load\n2026-01-15 00:00;1,500\n2026-01-15 02:00;900\n", "decimal: comma}"),
        (CLEAN.replace("0.25", "0.2.5"), "row 3, column 'load': '0.2.5' is not a number"),
        (CLEAN.replace("0.25", "1_000"), "is not a number"),
        (CLEAN.replace("0.25", "1e999"), "is not a number"),
        (CLEAN.replace("0.25", '"0.25'), "row 3: a quotation mark is never closed"),
        (CLEAN.replace("load", "load,Load ").replace("load", "LOAD"), "several columns fit 'load'"),
        (CLEAN.replace("load", "lod"), "did you mean 'lod'?"),
        (BODY, "the columns have no header"),
        ("", "the file is empty"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as xlsx or CSV"),
        (b"PK\x03\x04 and so on", "not a readable xlsx workbook"),
        (b"PAR1 and so on", "not a readable Parquet file"),
    ],
)
def test_nothing_is_misread_silently(write, content, message):
    assert message in fault_of(read_demand, write, content, column="load")


def test_another_column_may_show_the_decimal_mark(write):
    content = "time;load;other\n2026-01-15 00:00;1,500;0,5\n2026-01-15 02:00;900;2\n"
    assert read_demand(write, content, column="load").at(0) == 1.5


def test_size_limits(write, monkeypatch):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    monkeypatch.setattr(limits, "DATA_BYTES", 1_000_000)
    assert "unpacks to more than the limit of 1 MB" in fault_of(read_demand, write, bomb.getvalue())
    assert "larger than the limit of 1 MB" in fault_of(read_demand, write, CLEAN * 20_000)
    monkeypatch.setattr(limits, "CELLS", 100)
    assert "limit of 100 cells" in fault_of(read_demand, write, CLEAN * 20)
