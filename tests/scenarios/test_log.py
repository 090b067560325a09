import numpy as np
import pytest

from cogenloop.scenarios.log import read_log
from tests.scenarios.support import fault_of

KEYS = ["homes.heat_mw", "homes.supply_c", "homes.flow_kg_per_s"]


def test_a_log_keeps_its_own_span_and_its_gaps(write, six_node):
    rows = ["00:00,1000,80,1", "01:00,,-999,1", "02:00,Bad,81,1", "04:00,3000,82,1", "05:00,4000,83,1"]
    path = write("log.csv", "time,homes.heat_mw [kW],T1,other\n" + "".join(f"2026-01-14 {row}\n" for row in rows))
    log = read_log(path, six_node.time, KEYS, columns={"T1": "homes.supply_c"})
    assert (list(log.profiles), log.unused) == (KEYS[:2], ["other"])
    assert log.profiles[KEYS[0]].edges_s.tolist() == [3600 * hour for hour in range(-24, -17)]
    np.testing.assert_array_equal(log.profiles[KEYS[0]].values, [1, np.nan, np.nan, np.nan, 3, 4])
    np.testing.assert_array_equal(log.profiles[KEYS[1]].values, [80, np.nan, 81, np.nan, 82, 83])


def test_a_long_log_of_meters_in_their_own_units(write, six_node):
    rows = (
        f"{3600 * hour},Q,{5000 + 2000 * hour},kWh\n{3600 * hour + 1},T,353.15,K\n{3600 * hour + 2},V,{36 * hour},m3\n"
        for hour in range(4)
    )
    path, columns = write("log.csv", "time_s,tag,value,unit\n" + "".join(rows)), dict(zip("QTV", KEYS, strict=True))
    assert "--read pivot=tag" in fault_of(read_log, path, six_node.time, KEYS, columns=columns)
    log = read_log(path, six_node.time, KEYS, columns=columns, settings=["pivot=tag", "meter=true"])
    assert [log.profiles[key].at(5000) for key in KEYS] == pytest.approx([2, 80, 10])


def test_text_that_may_be_a_number_is_no_gap(write, six_node):
    path = write("log.csv", "time_s,homes.heat_mw\n0,1\n60,2 MW\n")
    assert "row 3, column 'homes.heat_mw': '2 MW' is not a number" in fault_of(read_log, path, six_node.time, KEYS)


def test_only_exact_repeats_of_a_row_are_passed_over(write, six_node):
    rows = "time_s,homes.heat_mw\n0,1\n60,2\n60,2\n120,3\n"
    assert read_log(write("log.csv", rows), six_node.time, KEYS).profiles[KEYS[0]].values.tolist() == [1, 2, 3]
    assert "repeats the time" in fault_of(read_log, write("log.csv", rows + "120,4\n"), six_node.time, KEYS)


@pytest.mark.parametrize("error", ["#DIV/0!", "#¡DIV/0!", "#DEEL/0!", "#NAME?", "#N/B", "#####", "Err:502", "-1.#IND"])
def test_an_error_value_of_a_spreadsheet_is_a_gap(write, six_node, error):
    path = write("log.csv", f"time_s,homes.heat_mw\n0,1\n60,{error}\n120,3\n")
    np.testing.assert_array_equal(read_log(path, six_node.time, KEYS).profiles[KEYS[0]].values, [1, np.nan, 3])
