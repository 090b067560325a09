"""Exchangers, stratified tanks and fuels that follow the water: what is refused, and what is derived."""

import pytest

from cogenloop.scenarios.loader import load, override
from tests.scenarios.support import faults_of


@pytest.fixture(scope="module")
def utility():
    return load("utility")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("heat.exchanger.secondary_supply_c=115", "no exchanger heats beyond the water that feeds it"),
        ("heat.exchanger.secondary_return_c=43", "no exchanger cools below the water that it heats"),
        ("heat.exchanger.base_c=40", "radiators cannot cool their water"),
        ("heat.exchanger.supply_c=null", "the design point lacks 'supply_c'"),
        ("units.tank.hot_c=40", "hot_c, 40 °C, must be above cold_c, 40 °C"),
        ("units.tank.cold_c=null", "needs 'cold_c' too"),
        ("units.tank.initial_c=99", "at most hot_c, 98"),
        ("units.tank.volume_m3=100", "leave one of the two out"),
        ("units.gas_boiler.fuel.per_supply_k=0.001", "give 'supply_c' too"),
    ],
)
def test_what_cannot_exist_is_refused(utility, change, message):
    assert message in faults_of(override, utility, [change])[0]


@pytest.mark.parametrize(
    "keys", ["units:\n  - {name: tank, hot_c: 30}", "heat:\n  exchanger: {secondary_supply_c: 115, supply_c: 110}"]
)
def test_the_command_exits_with_2_and_names_the_file_and_the_line(command, tmp_path, keys):
    (tmp_path / "mine.yaml").write_text(f"extends: utility\n{keys}\n")
    status, text = command("check", "mine.yaml")
    assert (status, "mine.yaml: line 3" in text) == (2, True), text


def test_a_volume_stands_in_for_the_capacity():
    scenario = load("utility", ["units.tank.capacity_mwh=null", "units.tank.volume_m3=1000"])
    (tank,) = (unit for unit in scenario.units if unit.name == "tank")
    assert tank.capacity_mwh == pytest.approx(1000 * 975 * 4190 * (98 - 40) / 3.6e9)


def test_the_utility_and_its_year_have_the_same_water(utility):
    year = load("utility-year")
    assert (year.sites, year.heat.exchanger, year.controller) == (
        utility.sites,
        utility.heat.exchanger,
        utility.controller,
    )
    assert [x for x in year.units if x.name in ("tank", "gas_boiler")] == [
        x for x in utility.units if x.name in ("tank", "gas_boiler")
    ]
