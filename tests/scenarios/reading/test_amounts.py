"""Energies for each row, steps that change, meters, and marks for missing values."""

import numpy as np
import pandas as pd
import pytest

from tests.scenarios.reading.advice import hourly, means, read
from tests.scenarios.support import fault_of, read_demand


def energies(steps_min, mw=4):
    """What a constant power gives in each step."""
    starts = pd.Timestamp("2026-01-15") + pd.to_timedelta(np.cumsum([0, *steps_min[:-1]]), unit="min")
    return ["time,energy", *(f"{start},{mw * step / 60}" for start, step in zip(starts, steps_min, strict=True))]


@pytest.mark.parametrize(
    "steps_min",
    [
        [60] * 3 + [15] * 8,
        [60] * 2 + [15] * 8,
        [60] * 20 + [15] * 4,
        [15] * 12 + [60] * 3,
        [60] * 4 + [30] * 4 + [15] * 4,
        [15] * 20 + [60] * 9 + [15] * 20,
    ],
)
@pytest.mark.parametrize("fill", [None, "hold"])
def test_the_step_may_change(write, steps_min, fill):
    content, time = "\n".join(energies(steps_min)), {"duration": f"{sum(steps_min)}min"}
    profile = read_demand(write, content, time, unit="MWh", fill=fill)
    assert (profile.values.tolist(), profile.end_s) == ([4] * len(steps_min), 60 * sum(steps_min))


def test_a_missing_row_is_found_among_the_shorter_steps(write):
    rows = energies([60] * 20 + [15] * 8)
    del rows[-4]
    assert "no row for the 15min from 2026-01-15 21:00" in fault_of(
        read_demand, write, "\n".join(rows), {"duration": "22h"}
    )


def test_one_long_step_is_a_gap_or_a_long_row_as_the_user_says(write):
    rows = energies([15] * 4 + [60] + [15] * 4)
    assert means(write, "\n".join(rows), unit="MWh", knows=["for all that time"]) == [4] * 3
    rows[5] = rows[1].replace("00:00:00", "01:00:00")
    assert means(write, "\n".join(rows), unit="MWh", knows=["rows are missing"]) == [4] * 3


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin"])
@pytest.mark.parametrize(
    ("form", "frequency", "last"),
    [
        ("%F", "MS", "2026-02-01"),
        ("%Y-%m", "MS", "2026-03-01"),
        ("%b %Y", "QS", "2026-01-01"),
        ("%F", "D", "2026-10-25"),
    ],
)
def test_days_and_months_last_as_the_calendar_has_it(write, zone, form, frequency, last):
    edges = pd.date_range(end=last, periods=3, freq=frequency).union(pd.date_range(last, periods=2, freq=frequency))
    starts, hours = edges[:-1], edges.tz_localize(zone).diff()[1:] / pd.Timedelta("1h")
    content = "month,energy\n" + "".join(f"{s:{form}},{h}\n" for s, h in zip(starts, hours, strict=True))
    time = {"start": last, "timezone": zone, "duration": f"{hours[-1]:.0f}h"}
    assert read_demand(write, content, time, unit="MWh").values == pytest.approx([1, 1, 1])


def test_months_named_by_their_last_day(write):
    content, time = "month,energy\n2025-12-31,744\n2026-01-31,1488\n2026-02-28,672\n", {"start": "2026-02-01"}
    profile = read(write, content, time=time, unit="MWh", knows=["ends with that day"])
    assert (profile.values.tolist(), profile.end_s) == ([1, 2, 1], 672 * 3600)


def test_an_amount_needs_its_interval(write):
    content = "time,energy\n2026-01-15 00:00,2\n2026-01-15 00:30,7\n2026-01-15 02:15,3\n"
    assert "add a row without a value" in fault_of(read, write, content, unit="MWh")
    assert means(write, content + "2026-01-15 03:00,\n", unit="MWh") == [4, 4, 4]


METER = ["a meter's readings"]


def test_a_meters_readings_are_asked_about_and_then_differenced(write):
    content = hourly("time,energy_heat_kwh", [50_000, 52_000, 55_000, 56_000])
    assert "keep rising" in fault_of(read, write, content)
    assert means(write, content, knows=METER) == [2, 3, 1]
    assert means(write, content, knows=["its own row"]) == [50, 52, 55]
    assert means(write, hourly("time,Volume [m3]", [0, 90, 180, 360]), "flow", knows=METER) == [25, 25, 50]


def test_a_meter_needs_a_unit(write):
    assert "such as kWh" in fault_of(read, write, hourly("time,Zählerstand", [5, 6, 8, 9]), knows=METER)


def test_a_meter_that_was_not_read_keeps_its_total(write):
    content = hourly("time,heat", [100, 102, "", 108])
    assert "readings are missing between" in fault_of(read, write, content, unit="MWh", meter=True)
    assert means(write, content, unit="MWh", meter=True, knows=["spread evenly"]) == [2, 3, 3]


def test_a_meter_that_runs_back_gives_no_negative_demand(write):
    content = hourly("time,heat", [100, 102, 1, 4])
    assert "row 4, column 'heat': the meter runs back" in fault_of(read, write, content, unit="MWh", meter=True)
    assert means(write, content, unit="MWh", meter=True, knows=["reset"]) == [2, 2, 3]


@pytest.mark.parametrize("mark", ["-999", "-999.0", "-9999", "999.9", "-99.9"])
def test_no_temperature_is_a_missing_mark(write, mark):
    assert means(write, hourly("time,air", [1.5, mark, 3.5]), "air", fill="linear") == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(("what", "mark"), [("power", -999), ("power", 99999), ("price", -9999)])
def test_a_mark_that_could_be_a_value_is_asked_about(write, what, mark):
    content = hourly("time,x", [1, mark, 3])
    assert "may mark a missing value" in fault_of(read, write, content, what, fill="linear")
    assert means(write, content, what, fill="linear", knows=["it does"]) == [1, 2, 3]
    assert means(write, content, what, knows=["it is real"]) == [1, mark, 3]
    assert means(write, f"# Missing values: {mark}\n{content}", what, fill="linear") == [1, 2, 3]


def test_nines_among_their_like_are_values(write):
    assert means(write, hourly("time,x", [-800, -999, 9999]), "price") == [-800, -999, 9999]


def test_a_word_may_mark_a_missing_value(write):
    assert means(write, hourly("time,x", [1, "Bad", 3]), fill="linear", knows=["marks a missing"]) == [1, 2, 3]
