import numpy as np
import pandas as pd
import pytest

from cogenloop.scenarios.loader import load
from tests.scenarios.support import HEATING, MARKET, fault_of, read_demand

QUARTERS = pd.date_range("2026-01-15", periods=96, freq="15min")
DAY = {"duration": "24h"}


def table(stamps, header="time"):
    return f"{header};load\n" + "".join(f"{stamp};{row}\n" for row, stamp in enumerate(stamps))


def assert_in_order(profile, count=96):
    assert profile.edges_s.tolist() == [900 * row for row in range(count + 1)]
    assert profile.values.tolist() == list(range(count))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S +0000",
        "%Y/%m/%d %H:%M UTC",
        "%Y%m%dT%H%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y, %H.%M Uhr",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M",
        "%a, %d %B %Y %H:%M GMT",
        "%b %d, %Y %I:%M %p",
    ],
)
def test_ways_to_write_a_stamp(write, form):
    assert_in_order(read_demand(write, table(QUARTERS.strftime(form)), DAY))


@pytest.mark.parametrize(
    ("header", "start", "end"),
    [
        ("MTU", "%d.%m.%Y %H:%M - ", "%d.%m.%Y %H:%M"),
        ("period", "%Y-%m-%d %H:%M-", "%H:%M"),
        ("interval", "%Y-%m-%dT%H:%MZ/", "%Y-%m-%dT%H:%MZ"),
        ("Datum von;Datum bis", "%d.%m.%Y %H:%M;", "%d.%m.%Y %H:%M"),
        ("Datum;Anfang;Ende", "%d.%m.%Y;%H:%M;", "%H:%M"),
        ("Day;Period", "%d.%m.%Y;%H:%M - ", "%H:%M"),
    ],
)
def test_ways_to_write_an_interval(write, header, start, end):
    stamps = QUARTERS.strftime(start) + QUARTERS.shift(1).strftime(end)
    assert_in_order(read_demand(write, table(stamps, header), DAY))


@pytest.mark.parametrize(
    ("header", "first", "step"),
    [("time_s", 0, 900), ("Time [h]", 0, 0.25), ("t", 1768435200, 900), ("t", 46037, 1 / 96)],
)
def test_times_as_numbers(write, header, first, step):
    assert_in_order(read_demand(write, table(first + step * np.arange(96), header), DAY))


def test_bare_numbers_need_their_unit(write):
    content = table(range(0, 1440, 15))
    assert "time_unit: s}" in fault_of(read_demand, write, content, DAY)
    assert_in_order(read_demand(write, content, DAY, time_unit="min"))


def test_the_order_of_day_and_month_is_never_guessed(write):
    content, time = table(QUARTERS.strftime("01/02/2026 %H:%M")), {"start": "2026-02-01", **DAY}
    assert "day_first: true}" in fault_of(read_demand, write, content, time)
    assert_in_order(read_demand(write, content, time, day_first=True))
    assert "runs from 2026-01-02" in fault_of(read_demand, write, content, time, day_first=False)


def test_stamps_that_end_their_interval(write):
    stamps = [*QUARTERS[1:].strftime("%Y-%m-%d %H:%M"), "2026-01-15 24:00"]
    assert "stamped: end}" in fault_of(read_demand, write, table(stamps, "Period ending"), DAY)
    assert_in_order(read_demand(write, table(stamps, "Period ending"), DAY, stamped="end"))


@pytest.mark.parametrize(
    ("zone", "header", "settings"),
    [
        ("Europe/Berlin", "time", {"timezone": "Europe/Berlin"}),
        ("Europe/Berlin", "MTU (CET/CEST)", {}),
        ("Etc/GMT+5", "Time (UTC-05:00)", {}),
    ],
)
def test_the_same_day_in_another_zone(write, zone, header, settings):
    stamps = QUARTERS.tz_localize("UTC").tz_convert(zone).strftime("%Y-%m-%d %H:%M")
    assert_in_order(read_demand(write, table(stamps, header), DAY, **settings))


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2026-10-25", 100)])
@pytest.mark.parametrize("form", ["%d.%m.%Y %H:%M", "%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M (%Z)"])
@pytest.mark.parametrize("order", [1, -1])
def test_berlin_when_the_clocks_change(write, day, count, form, order):
    stamps = pd.date_range(day, periods=count, freq="15min", tz="Europe/Berlin")
    assert stamps[-1].strftime("%H:%M") == "23:45"
    header, *rows = table(stamps.strftime(form)).splitlines()
    time = {"start": day, "timezone": "Europe/Berlin", "duration": f"{count * 15}min"}
    assert_in_order(read_demand(write, "\n".join([header, *rows[::order]]), time), count)


def test_a_file_in_the_wrong_zone_gives_itself_away(write):
    autumn = pd.date_range("2026-10-25", periods=100, freq="15min", tz="Europe/Berlin").tz_localize(None)
    assert "timezone: Europe/Berlin}" in fault_of(read_demand, write, table(autumn), {"start": "2026-10-25"})
    spring, time = pd.date_range("2026-03-29", periods=24, freq="h"), {"start": "2026-03-29", "timezone": "CET"}
    assert "row 4, column 'time': '2026-03-29 02:00:00' does not" in fault_of(read_demand, write, table(spring), time)


@pytest.mark.parametrize(
    ("file", "settings", "year", "prices"),
    [
        (
            "entsoe_prices_2019.csv",
            {},
            2019,
            {"2018-12-31 23:00": 28.32, "2019-03-31 00:00": 33.95, "2019-03-31 01:00": 31.95}
            | {"2019-10-27 00:00": -29.97, "2019-10-27 01:00": -9.97, "2019-12-31 22:00": 37.39},
        ),
        (
            "smard_prices_2024.csv",
            {"column": "Deutschland/Luxemburg", "timezone": "Europe/Berlin"},
            2024,
            {"2023-12-31 23:00": 0.10, "2024-03-31 00:00": 66.71, "2024-03-31 01:00": 64.98}
            | {"2024-10-27 00:00": 82.23, "2024-10-27 01:00": 80.43, "2024-12-31 22:00": 0.52},
        ),
    ],
)
def test_market_exports_load_unedited(write, reference, file, settings, year, prices):
    """The prices are read off the files' rows, at the instants in UTC that those rows stand for."""
    price = {"file": reference / "data/exports" / file, **settings}
    scenario = load(write("s.yaml", MARKET), {"units.tie.price_per_mwh": price, "time.start": f"{year}-06-01"})
    profile = scenario.units[0].price_per_mwh
    assert set(np.diff(profile.edges_s)) == {3600}
    assert dict(zip(scenario.time.stamps(profile.edges_s).strftime("%F %R"), profile.values, strict=False)).items() >= (
        prices.items()
    )


@pytest.mark.parametrize(
    ("file", "column", "offset_k"),
    [(f"ULg{run}", "T_in_water_C", 0) for run in ("150801", "151202", "160118_1")] + [("AIT151218", "T1_K", 273.15)],
)
def test_measurements_in_elapsed_seconds(write, reference, file, column, offset_k):
    path = reference / f"data/measured_pipes/{file}.csv"
    measured = pd.read_csv(path)
    setpoint = {"file": path, "column": column, "unit": "K" if offset_k else None}
    duration = f"{int(measured.time_s.iloc[-1])}s"
    time = {"time.duration": duration, "time.heat_step": "1s", "time.electric_step": "1s"}
    profile = (
        load(write("s.yaml", HEATING), {"units.boiler.supply_setpoint_c": setpoint, **time}).units[0].supply_setpoint_c
    )
    assert profile.edges_s[:-1] == pytest.approx(measured.time_s.to_numpy())
    assert profile.values == pytest.approx(measured[column].to_numpy() - offset_k)
