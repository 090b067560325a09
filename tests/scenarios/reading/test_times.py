import numpy as np
import pandas as pd
import pytest

from tests.scenarios.reading.advice import hourly, means, read
from tests.scenarios.support import fault_of

BERLIN = {"start": "2026-01-15 01:00", "timezone": "Europe/Berlin"}
VALUES = [10, 30, 20, 50, 40]


@pytest.mark.parametrize(
    "header",
    [
        "HourUTC,load",
        "utc_timestamp,load",
        "timeutc,load",
        "Time (GMT),load",
        "Time [Africa/Abidjan],load",
        "time,load\nUTC,MW",
        "# All times are UTC\ntime,load",
        "# Units: time in UTC, load in MW\ntime,load",
        "time,load (UTC)",
        "Time zone,UTC+0\ntime,load",
        "Site,Time Zone,Height\nA,0,100\ntime,load",
        "latitude,longitude,utc_offset_seconds,timezone\n50.1,8.7,0,Europe/London\n\ntime,load",
    ],
)
def test_a_zone_may_stand_anywhere_in_a_header_or_remark(write, header):
    assert means(write, hourly(header, VALUES), time=BERLIN) == [10, 30, 20]


@pytest.mark.parametrize(
    "header",
    [
        "time",
        "# Exported 2026-02-01 10:00 UTC\ntime",
        "# Times are UTC unless local\nlocal_time",
        "Zeit (MEZ)",
        "# Wet bulb, every PT60M interval\ntime",
    ],
)
def test_other_times_are_the_scenarios(write, header):
    assert means(write, hourly(f"{header},load", VALUES), time=BERLIN) == [30, 20, 50]


def test_an_offset_of_half_an_hour(write):
    assert means(write, hourly("Time (UTC+00:30),load", VALUES)) == [20, 25, 35]


@pytest.mark.parametrize(
    "header",
    [
        "Time (EST)",
        "TimeIST",
        "# Time zone: Middle-earth\ntime",
        "# Pacific Standard Time\ntime",
        "Zeit (MEZ ohne Sommerzeit)",
        "# (UTC+01:00) Amsterdam\ntime",
        "# UTC\n# CET\ntime",
    ],
)
def test_a_zone_that_is_not_clear_is_asked_for(write, header):
    content = hourly(f"{header},load", VALUES)
    assert "timezone: ZONE" in fault_of(read, write, content, time=BERLIN)
    assert means(write, content, time=BERLIN, timezone="UTC") == [10, 30, 20]


def test_an_abbreviation_of_the_scenarios_own_zone_passes(write):
    assert means(write, hourly("Time (EST),load", VALUES), time={"timezone": "America/New_York"}) == [10, 30, 20]


def test_a_column_of_zones(write):
    assert means(write, hourly("time,Time zone,load", [f"UTC,{v}" for v in VALUES]), time=BERLIN) == [10, 30, 20]
    rows = "2026-10-25 02:00,CEST,1\n2026-10-25 02:00,CET,2\n2026-10-25 03:00,CET,3\n"
    assert means(write, "time,tz,load\n" + rows, time={"start": "2026-10-25"}) == [1, 2, 3]


def test_a_twin_column_with_a_zone_gives_a_wrong_one_away(write):
    rows = (f"2026-01-15 {hour + 1:02}:00,2026-01-15 {hour:02}:00,{value}\n" for hour, value in enumerate(VALUES))
    content, time = "HourDK,HourUTC,load\n" + "".join(rows), {"start": "2026-01-15 01:00"}
    assert means(write, content, time=time, knows=["the same instants"]) == [30, 20, 50]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("id;MESS_DATUM", "1234;%Y%m%d%H"),
        ("stamp", "%Y%m%d%H%M"),
        ("time", "%Y%m%d%H%M%S"),
        ("time", "%Y%m%d:%H%M"),
        ("time", "%Y%m%d%H:%M"),
        ("time", "%Y-%m-%d %H"),
        ("time", "%Y-%m-%dT%HZ"),
        ("date;hour", "%Y-%m-%d;%H"),
        ("Datum;Stunde", "%d.%m.%Y;%-H"),
        ("YYYYMMDD;HH", "%Y%m%d;%-H"),
        ("date;time", "%Y%m%d;%H%M"),
        ("date;time", "%Y%m%d;%H:%M"),
        ("date;weekday;time", "%Y-%m-%d 00:00:00;%a;%H:%M"),
        ("time;date", "%H:%M;%Y-%m-%d"),
        ("date;hour;minute", "%Y-%m-%d;%H;%M"),
        ("YEAR;MO;DY;HR", "%Y;%-m;%-d;%-H"),
        ("Tag;Monat;Jahr;Stunde;Minute", "%d;%m;%Y;%H;%M"),
        ("Year;m;d;Time", "%Y;%-m;%-d;%H:%M"),
    ],
)
def test_dates_and_hours_in_separate_or_compact_forms(write, header, form):
    stamps = pd.date_range("2026-01-14", periods=72, freq="h").strftime(form)
    content = f"{header};load\n" + "".join(f"{stamp};{row}\n" for row, stamp in enumerate(stamps))
    profile = read(write, content, column="load")
    assert (profile.edges_s.tolist(), profile.values.tolist()) == ([*range(-86400, 172801, 3600)], [*range(72)])


def numbered(day, numbers, header="date,hour"):
    return f"{header},load\n" + "".join(f"{day},{number},{row}\n" for row, number in enumerate(numbers))


def test_hours_as_ranges(write):
    ranges = [f"{hour:02} - {(hour + 1) % 24:02}" for hour in range(24)]
    assert read(write, numbered("15-01-2026", ranges), time={"duration": "24h"}).values.tolist() == [*range(24)]


@pytest.mark.parametrize(
    ("day", "numbers"),
    [
        ("2026-01-15", range(1, 25)),
        ("2026-03-29", range(1, 24)),
        ("2026-03-29", [1, 2, *range(4, 25)]),
        ("2026-10-25", range(1, 26)),
        ("2026-10-25", [1, 2, 3, *range(3, 25)]),
    ],
)
def test_hours_from_one_are_asked_about_and_count_through_clock_changes(write, day, numbers):
    time = {"start": day, "timezone": "Europe/Berlin", "duration": f"{len(numbers)}h"}
    assert "counted from 1" in fault_of(read, write, numbered(day, numbers), time=time)
    profile = read(write, numbered(day, numbers), time=time, knows=["from 00:00 to 01:00"])
    assert profile.means(3600 * np.arange(len(numbers) + 1)).tolist() == [*range(len(numbers))]


@pytest.mark.parametrize(("day", "count", "step_s"), [("2026-01-15", 96, 900), ("2026-10-25", 50, 1800)])
def test_the_periods_of_whole_days(write, day, count, step_s):
    time = {"start": day, "timezone": "Europe/London"}
    profile = read(write, numbered(day, range(1, count + 1), "Date,Settlement Period"), time=time)
    assert profile.edges_s.tolist() == [step_s * row for row in range(count + 1)]
    assert "whole days" in fault_of(read, write, numbered(day, range(1, 31), "Date,Period"), time=time)


def test_a_remark_that_times_end_their_interval(write):
    content = hourly("# Each stamp is the end of the hour\ntime,load", VALUES)
    assert means(write, content, knows=["ends its interval"]) == [30, 20, 50]


def test_bare_numbers_are_offered_their_likeliest_unit_first(write):
    assert read(write, "time,load\n0,1\n60,2\n120,3\n", knows=["from the start"]).edges_s.tolist()[-1] == 10800


def epw(rows, offset_h=0):
    lines = [f"LOCATION,Town,-,XYZ,own,0,50.0,8.0,{offset_h},100.0", "COMMENTS 1,a; b", "DATA PERIODS,1,1,Data,Sunday"]
    return "\n".join(lines + [f"{stamp},60,?9?9,{value},0.0,80,100000" for stamp, value in rows])


def test_energyplus_weather(write):
    rows = [(f"2026,1,15,{hour}", value) for hour, value in enumerate([1.5, 2.5, 3.5, 99.9], 1)]
    assert means(write, epw(rows), "air", column="Dry Bulb") == [1.5, 2.5, 3.5]
    assert means(write, epw(rows, offset_h=1), "air", column="Dry Bulb", fill="zero") == [2.5, 3.5, 0]


def test_a_typical_year_moves_into_the_runs(write):
    content, time = epw([("1995,1,31,24", 1), ("1988,2,1,1", 2), ("1988,2,1,2", 3)]), {"start": "2026-01-31 23:00"}
    assert "year: 2026" in fault_of(read, write, content, "air", time, column="Dry Bulb", fill="hold")
    assert means(write, content, "air", time, ["typical year"], column="Dry Bulb") == [1, 2, 3]
    assert means(write, hourly("time,load", VALUES), time={"start": "2030-01-15"}, knows=["2030"]) == [10, 30, 20]
