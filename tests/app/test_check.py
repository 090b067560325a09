import pytest

from cogenloop.cli.overview import magnitude_warnings
from cogenloop.scenarios.builtin.catalog import names
from cogenloop.scenarios.loader import load

CASE = """\
time: {start: 2026-01-15 01:00, timezone: Europe/Berlin, duration: 2h}
grid:
  loads: loads.csv
units:
  - {name: diesel, kind: generator, bus: a, p_max_mw: 900}
"""


@pytest.fixture
def case(tmp_path):
    def write(loads=1, unit="kW", scale=1):
        rows = "".join(f"2026-01-15 0{hour}:00,{kw}\n" for hour, kw in enumerate([10_000, 30_000, 90_000]))
        (tmp_path / "demand.csv").write_text("HourUTC,load\n" + rows)
        table = "".join(f"home{number},a,demand.csv#load,{unit},{scale}\n" for number in range(loads))
        (tmp_path / "loads.csv").write_text("name,bus,p_mw,p_mw.unit,scale\n" + table)
        (tmp_path / "case.yaml").write_text(CASE)
        return "case.yaml"

    return write


def test_check_shows_what_it_understood(command, case):
    text = " ".join(command("check", case())[1].split())
    assert (
        "demand.csv: 2026-01-15 01:00 to 2026-01-15 04:00 Europe/Berlin, in steps of 60 min; times read as UTC" in text
    )
    assert "home0.p_mw load kW 10 20 30 MW" in text


def test_loads_that_share_a_column_share_a_row(command, case):
    text = command("check", case(loads=300, scale=0.01))[1]
    assert "home0.p_mw and 299 more, in sum load kW 30 60 90 MW" in " ".join(text.split())
    assert len(text.splitlines()) < 12


@pytest.mark.parametrize(
    ("unit", "words"), [("MW", "30,000 MW, but the units give at most 900"), ("W", "0.03 MW, but")]
)
def test_demand_and_capacity_far_apart_draw_a_warning(case, tmp_path, unit, words):
    (warning,) = magnitude_warnings(load(tmp_path / case(unit=unit)))
    assert words in warning


@pytest.mark.parametrize("name", names())
def test_the_built_in_cases_draw_none(name):
    assert not list(magnitude_warnings(load(name)))


def test_a_newcomer_gets_a_case_with_sites_and_fuels(command):
    assert command("new")[0] == 0
    text = command("check", "town/scenario.yaml")[1]
    assert "site harbour: heat_pump, cold_store" in text
    assert "fuel gas, at 38 per MWh and 0.202 t CO2/MWh: engine1, engine2, gas_boiler" in text
