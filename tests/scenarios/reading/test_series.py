import pytest

from cogenloop.scenarios.loader import load
from tests.scenarios.support import HEATING, MARKET, fault_of, read_demand

HOURS_S = [0, 3600, 7200, 10800, 14400]


def hourly(values, header="load"):
    """A row for each hour from midnight; None leaves it out."""
    rows = (f"2026-01-15 {hour:02}:00,{value}\n" for hour, value in enumerate(values) if value is not None)
    return f"time,{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2, 3], "data.csv: column 'load': the data ends at 2026-01-15 03:00, but the run lasts until"),
        ([None, 2, 3, 4], "data.csv: column 'load': the data begins at 2026-01-15 01:00"),
        ([1, 2, None, 4, 5], "data.csv: after row 3, column 'load': there is no row for the 1h from 2026-01-15 02:00"),
        ([1, None, 3, 4], "there is no row for the 1h from 2026-01-15 01:00"),
        (
            [1, "", "-", 4],
            "data.csv: row 3, column 'load': there is no value for 2026-01-15 01:00, the first of 2 gaps",
        ),
        ([1], "the data ends"),
    ],
)
def test_a_gap_is_given_with_file_column_and_time(write, values, message):
    assert message in fault_of(read_demand, write, hourly(values))


@pytest.mark.parametrize(("fill", "means"), [("hold", [1, 1, 5, 5]), ("linear", [1, 3, 5, 5]), ("zero", [1, 0, 5, 0])])
def test_filling_on_request(write, fill, means):
    assert read_demand(write, hourly([1, "n/a", 5]), fill=fill).means(HOURS_S).tolist() == means


def test_text_is_never_filled_over(write):
    assert "is not a number" in fault_of(read_demand, write, hourly([1, "2 MW", 3, 4]), fill="hold")


def test_data_is_kept_on_both_sides_of_the_run_up_to_a_gap(write):
    profile = read_demand(write, hourly([0, "", 2, 3, 4, 5, 6, 7, 8, None, 10]), {"start": "2026-01-15 03:00"})
    assert (profile.edges_s[0], profile.end_s, profile.values.tolist()) == (-3600, 6 * 3600, [2, 3, 4, 5, 6, 7, 8])


def test_uneven_steps_hold_until_the_next_row(write):
    profile = read_demand(write, "time_s,load\n0,1\n100,2\n5000,3\n14000,4\n")
    assert profile.edges_s[:4].tolist() == [0, 100, 5000, 14000]


def test_rows_that_give_their_end_may_change_their_step(write):
    spans = ["00:00 - 01:00", "01:00 - 02:00", "02:00 - 03:00", *(f"03:{m}0 - 03:{m + 1}0" for m in range(5))]
    content = "time,load\n" + "".join(f"15.01.2026 {span},1\n" for span in [*spans, "03:50 - 04:00"])
    assert read_demand(write, content, unit="MWh").means(HOURS_S) == pytest.approx([1, 1, 1, 6])


@pytest.mark.parametrize(
    ("header", "unit", "mw"), [("load", "kW", 0.5), ("load_mwh", "MWh", 250), ("x [W]", "MW", 500)]
)
def test_a_stated_unit_is_converted(write, header, unit, mw):
    content = f"time,{header}\n2026-01-15 00:00,500\n2026-01-15 02:00,500\n"
    assert read_demand(write, content, unit=unit).values.tolist() == [mw, mw]


@pytest.mark.parametrize(
    ("header", "unit"),
    [("load [kW]", "kW"), ("Load (kWh)", "kWh"), ("load_kw", "kW"), ("Load in MWh/15min", "MWh"), ("p [kW_el]", "kW")],
)
def test_a_header_that_contradicts_the_key_is_questioned(write, header, unit):
    fault = fault_of(read_demand, write, hourly([1, 2, 3, 4], header))
    assert f"the header says {unit}, but p_mw is in MW" in fault
    assert fault.endswith(f"unit: {unit}}}")


@pytest.mark.parametrize("header", ["load [MW]", "p_mw", "Italy (North)", "feeder_c", "bus_k"])
def test_other_headers_pass(write, header):
    assert read_demand(write, hourly([1, 2, 3, 4], header)).at(0) == 1


def test_the_wrong_column_or_unit_is_questioned(write):
    assert "may be the wrong column" in fault_of(read_demand, write, hourly([1] * 4, "Price [EUR/MWh]"))
    assert "'K' is not a unit for p_mw" in fault_of(read_demand, write, hourly([1] * 4), unit="K")


@pytest.mark.parametrize(
    ("scenario", "key", "header", "unit", "expected"),
    [
        (MARKET, "units.tie.price_per_mwh", "Preis [ct/kWh]", "ct/kWh", 900),
        (MARKET, "units.tie.price_per_mwh", "price_eur_per_kwh", "€/kWh", 90_000),
        (HEATING, "heat.ambient_c", "air (°F)", "degF", 32.2222222),
        (HEATING, "heat.loads.homes.flow_kg_per_s", "flow_t_h", "t/h", 25),
    ],
)
def test_prices_temperatures_and_flows(write, scenario, key, header, unit, expected):
    overrides = {key: write("data.csv", hourly([90] * 4, header))}
    assert "the header says" in fault_of(load, write("s.yaml", scenario), overrides)
    profiles = load("s.yaml", overrides | {f"{key}.unit": unit}).profiles()
    assert profiles[".".join(key.split(".")[-2:])].at(0) == pytest.approx(expected)
