"""Rows that are repeated, spliced or without a time, within the run and outside it."""

import pandas as pd
import pytest

from cogenloop.domain.errors import CogenloopWarning
from tests.scenarios.reading.advice import hourly, means, read
from tests.scenarios.support import fault_of

DAY = hourly("time,load [MW]", range(24))
MORNING = {"start": "2026-01-15 06:00"}


def test_an_exact_repeat_counts_once(write):
    assert means(write, DAY + "2026-01-15 01:00,1\n2026-01-15 02:00,2\n") == [0, 1, 2]
    assert means(write, DAY + DAY, unit="MWh", meter=False) == [0, 1, 2]


@pytest.mark.parametrize("stamp", ["2026-01-15 {:02}:61", "2026-02-30 {:02}:00", "#REF!", "", "total"])
def test_a_bad_stamp_matters_only_where_the_run_needs_it(write, stamp):
    def damaged(hour):
        return DAY.replace(f"2026-01-15 {hour:02}:00", stamp.format(hour))

    for hour in (0, 2, 15, 23):
        assert means(write, damaged(hour), time=MORNING, column="load") == [6, 7, 8]
    assert read(write, damaged(15), time=MORNING, fill="hold").values.tolist() == [*range(15)]
    assert "row 9, column 'time'" in fault_of(read, write, damaged(7), time=MORNING, fill="hold")


def test_one_mistyped_year_makes_no_typical_year(write):
    assert means(write, DAY.replace("2026-01-15 15", "2062-01-15 15")) == [0, 1, 2]


def test_a_bad_stamp_among_unordered_rows_may_lie_anywhere(write):
    rows = [f"2026-01-15 {hour:02}:00,1" for hour in (0, 9, 3, 20, 21, 2, 8, 4)]
    content = "\n".join(["time,load", *rows[:4], "2026-01-15 O1:00,5", *rows[4:]])
    assert "is not a time stamp" in fault_of(read, write, content, fill="hold")


def test_a_bad_first_stamp_does_not_hide_the_headers_unit(write):
    content = DAY.replace("[MW]", "[kW]").replace("2026-01-15 00:00", "?")
    assert means(write, content, time=MORNING) == [0.006, 0.007, 0.008]


def test_two_values_for_one_time_matter_only_where_the_run_needs_it(write):
    assert read(write, DAY + "2026-01-15 15:00,99\n").values.tolist() == [*range(15)]
    message = fault_of(read, write, DAY + "2026-01-15 01:00,99\n")
    assert "row 26, column 'time': '2026-01-15 01:00' repeats the time of row 3, with other values" in message
    assert "settle" not in message


def test_a_leap_day_matters_only_where_the_run_needs_it(write):
    content = "time,load\n" + "".join(f"{day:%F},{day.day}\n" for day in pd.date_range("2024-01-01", "2024-03-31"))
    assert means(write, content, knows=["2026"]) == [15] * 3
    assert "no 29 February" in fault_of(read, write, content, time={"start": "2026-02-28"}, year=2026)


def quarters(days, header="Price (EUR/MWh)"):
    starts = pd.date_range("2026-01-15", periods=96, freq="15min")
    periods = starts.strftime("%H:%M - ") + starts.shift(1).strftime("%H:%M")
    rows = (f"2026-01-{day},QH {n + 1},{p},{n + 10 * k}\n" for k, day in enumerate(days) for n, p in enumerate(periods))
    return f"Date,Product,Delivery period,{header}\n" + "".join(rows)


@pytest.mark.parametrize("header", ["Price (EUR/MWh)", "value"])
def test_a_repeated_date_is_blamed_and_not_the_names_of_the_periods(write, header):
    assert means(write, quarters([15, 16, 17], header), "price") == [1.5, 5.5, 9.5]
    message = fault_of(read, write, quarters([14, 15, 15, 16], header), "price")
    assert "row 194, column 'Date': '2026-01-15 00:00 - 00:15' repeats the time of row 98" in message
    assert "where" not in message


def test_a_column_of_numbers_may_tell_series_apart(write):
    rows = (f"2026-01-15 0{hour}:00,{case},{hour + case}\n" for case in (1, 2) for hour in range(4))
    assert means(write, "time,case,load\n" + "".join(rows), column="load", knows=["'case' says"]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Sequence", "Sequence 1", "Sequence 2"),
        ("Auction", "1", "2"),
        ("PriceArea", "DK1", "DK2"),
        ("Currency", "EUR", "DKK"),
    ],
)
def test_a_change_of_source_is_asked_about(write, header, first, second):
    def spliced(at):
        return hourly(f"time,{header},price", [f"{first if hour < at else second},{hour}" for hour in range(12)])

    message = fault_of(read, write, spliced(2), "price", column="price", fill="hold")
    assert f"row 4, column '{header}': the rows change from '{first}' to '{second}'" in message
    assert means(write, spliced(2), "price", column="price", knows=["they are one series"]) == [0, 1, 2]
    assert read(write, spliced(8), "price", column="price").values.tolist() == [*range(8)]


def hours(first, count, zone="UTC"):
    stamps = pd.date_range(first, periods=count, freq="h", tz=zone).strftime("%Y-%m-%d %H:%M")
    return "time,load\n" + "".join(f"{stamp},{row}\n" for row, stamp in enumerate(stamps))


def test_a_skipped_hour_outside_the_run_is_a_warning(write):
    time = {"start": "2026-03-28", "timezone": "Europe/Warsaw"}
    with pytest.warns(CogenloopWarning, match="data.csv: row 28, column 'time': .* does not exist in Europe/Warsaw"):
        assert means(write, hours("2026-03-28", 30), time=time) == [0, 1, 2]
    assert means(write, hours("2026-03-28", 30), time=time, timezone="Europe/Warsaw") == [0, 1, 2]


@pytest.mark.parametrize(
    ("own", "scenarios", "fact"), [("UTC", "Europe/Berlin", "in UTC"), ("Europe/Berlin", "UTC", "the file's zone")]
)
def test_a_file_that_fits_another_zone_at_both_changes_is_asked_about(write, own, scenarios, fact):
    time = {"start": "2026-03-02", "timezone": scenarios}
    hours_late = (pd.Timestamp(time["start"], tz=scenarios) - pd.Timestamp("2026-03-01", tz=own)) / pd.Timedelta("1h")
    assert means(write, hours("2026-03-01", 5900, own), time=time, knows=[fact])[0] == hours_late


def test_advice_on_zones_never_leads_back(write):
    """In Berlin the hour in spring is at fault, and in UTC the one in autumn."""
    rows = ["2026-03-29 01:00", "2026-03-29 02:00", "2026-03-29 03:00", "2026-10-25 02:00", "2026-10-25 02:00"]
    content = "time,load\n" + "".join(f"{stamp},{row}\n" for row, stamp in enumerate(rows))
    for zone in ("UTC", "Europe/Berlin"):
        time = {"start": "2026-03-29 01:00", "timezone": zone, "duration": "250d"}
        assert "settle" not in fault_of(read, write, content, time=time)


def test_other_advice_never_leads_back(write):
    content = hourly("time,price", [40, "closed", -9999])
    assert means(write, content, "price", knows=["marks a missing", "is real"], fill="zero") == [40, 0, -9999]
    assert "settle" not in fault_of(read, write, b"time,load\x81\n", encoding="cp1250")
    assert "settle" not in fault_of(read, write, "time,load\n1600000000,1\n1600003600,2\n")
