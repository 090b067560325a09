"""Files with columns set off by spaces, without a header, or with their dates in odd columns."""

import pandas as pd
import pytest

from tests.scenarios.reading.advice import hourly, means, read
from tests.scenarios.support import fault_of


def test_a_typical_year_set_off_by_spaces_and_without_years(write):
    rows = (
        f"1000 2000  1 {day:2} {hour:2} {day + hour / 100:6.2f}  990\n" for day in (14, 15) for hour in range(1, 25)
    )
    content = "Kind of year : mean, made up\n\n  RW   HW MM DD HH      t    p\n*** \n" + "".join(rows)
    assert "the dates have no year" in fault_of(read, write, content, "air", column="t")
    assert means(write, content, "air", column="t", knows=["2026", "00:00 to 01:00"]) == [15.01, 15.02, 15.03]


@pytest.mark.parametrize(
    "header", ["time  load [kW]", "date time load_kW", "# time load(kW)", "All in kW\n\ntime load"]
)
def test_spaces_keep_stamps_and_units_together(write, header):
    content = hourly(header, ["1500,5", "2000", "2500"]).replace(":00,", ":00   ")
    assert means(write, content, knows=["holds for this column"]) == [1.5005, 2, 2.5]


def test_an_empty_cell_between_spaces_moves_no_value_to_another_column(write):
    content = "time_s heat power\n0      1    5\n3600        6\n7200   3    7\n"
    assert "row 3: spaces set 2 cells apart under 3 headers" in fault_of(read, write, content, column="heat")


@pytest.mark.parametrize(
    ("title", "form", "facts"),
    [
        ("PRICES;\n", "%Y;%m;%d;{period};{price};99;", []),
        ("", "%Y,%m,%d,%H,%M,{price}", []),
        ("", "%Y-%m-%d %H:%M,{price}", []),
        ("", "%d.%m.%Y;%H:%M;{price}", []),
        ("", "%Y-%m-%d %H:%M {price}", []),
        ("", "DK1,%Y-%m-%dT%H:%MZ,{price}", []),
        ("", "{time_s},{price}", ["seconds from"]),
    ],
)
def test_a_file_without_a_header_is_read_with_the_names_that_are_offered(write, title, form, facts):
    forms = pd.date_range("2026-01-15", periods=96, freq="15min").strftime(form)
    rows = (form.format(period=row + 1, price=50 + row, time_s=900 * row) for row, form in enumerate(forms))
    content = title + "\n".join(rows) + "\n*\n"
    assert "the columns have no header" in fault_of(read, write, content, "price")
    profile = read(write, content, "price", knows=["these names fit", "'column5'", *facts])
    assert (profile.edges_s[0], profile.values.tolist()) == (0, [*range(50, 146)])


def test_too_few_headers_are_refused(write):
    assert "names 2 columns, but the row has 3" in fault_of(read, write, "0,1,2\n9,1,2\n", headers=["time_s", "load"])


def counted(*headers):
    stamps = pd.date_range("2026-01-31", periods=48, freq="h")
    columns = {"Day": stamps.dayofyear, "Day_month": stamps.day, "Month": stamps.month, "Year": stamps.year}
    columns |= {"Hour": 721 + pd.RangeIndex(48), "Hour_day": stamps.hour, "value": range(48)}
    return pd.DataFrame(columns)[[*headers, "value"]]


def test_days_and_hours_that_count_through_the_year(write):
    def read_from(frame):
        return read(write, frame.to_csv(index=False), time={"start": "2026-01-31 23:00"}, column="value")

    assert read_from(counted("Day", "Day_month", "Month", "Year", "Hour", "Hour_day")).values.tolist() == [*range(48)]
    message = fault_of(read_from, counted("Day", "Month", "Year", "Hour_day"))
    assert "row 26, column 'Day': '32' is no day of that month" in message
    assert "column 'Hour': the hours count through" in fault_of(read_from, counted("Day", "Month", "Year", "Hour")[:24])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2026,13,15,01:00", "column 'month': '13' is no month"),
        ("2026,1,15,1:61", "column 'time': '1:61' is not a time"),
    ],
)
def test_the_part_of_a_time_that_is_wrong_is_blamed(write, row, message):
    content = f"year,month,day,time,load\n2026,1,15,00:00,1\n{row},2\n2026,1,15,02:00,3\n"
    assert message in fault_of(read, write, content)


def test_a_month_and_a_day_beside_elapsed_time_are_no_date(write):
    assert means(write, "time_s,month,day,load\n0,7,1,4\n3600,7,1,5\n7200,7,1,6\n", column="load") == [4, 5, 6]
    assert means(write, "hour,month,day,load\n0,7,1,4\n1,7,1,5\n2,7,1,6\n", column="load") == [4, 5, 6]


@pytest.mark.parametrize("header", ["time,load", "time stamp,load", "Meter of the town\ntime,load"])
def test_a_space_in_a_stamp_sets_no_column_apart(write, header):
    assert means(write, hourly(header, [4, 5, 6]).replace(":00,", ",")) == [4, 5, 6]


@pytest.mark.parametrize("title", ["Date,2026-01-20", "Time zone,UTC", "Export date,today"])
def test_a_number_may_name_a_column_below_a_title(write, title):
    assert means(write, hourly(f"{title}\nMeter,17", [4, 5, 6]), column="17") == [4, 5, 6]
