"""Sites, fuels, commitment, modes and COPs: what is refused, and how they are changed and stored."""

import json

import pandas as pd
import pytest

from cogenloop.domain.snapshot import fingerprint, from_snapshot, to_snapshot
from cogenloop.scenarios.loader import load, override
from tests.scenarios.support import HEATING, fault_of

LOW, HIGH = (
    "[{p_mw: 1, heat_mw: 1}, {p_mw: 2, heat_mw: 2}]",
    "[{p_mw: 5, heat_mw: 5}, {p_mw: 9, heat_mw: 9}]",
)
MODES = f"[{{name: low, corners: {LOW}}}, {{name: high, corners: {HIGH}}}]"
CARNOT = "{carnot_share: 0.5, source_c: 10}"
COPS = "time,good,bad\n2026-03-09 00:00,3,3\n2026-03-10 12:00,4,0\n"


@pytest.fixture(scope="module")
def town():
    return load("town")


def unit(scenario, name):
    return next(unit for unit in scenario.units if unit.name == name)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("units.tank.site=work", "units.tank.site: there is no site 'work'; did you mean 'works'?"),
        ("units.engine1.fuel.name=coal", "there is no fuel 'coal', only 'gas'"),
        ("heat.sites.harbour.balancing=true", "only one site balances the network, and 'works' already does"),
        ("heat.sites.works.backup=[gas_boilr]", "did you mean 'gas_boiler'?"),
        ("heat.sites.works.backup=engine1", "'engine1' is of the kind 'chp'"),
        ("heat.sites.works.backup=[gas_boiler, gas_boiler]", "'gas_boiler' is listed twice"),
        ("units.gas_boiler.site=harbour", "a backup stands at its own site, but 'gas_boiler' is at 'harbour'"),
        ("heat.sites.harbour.backup=[gas_boiler]", "only the balancing site, 'works', has backup boilers"),
        ("heat.sites.spare={node: a}", "heat.sites.spare: no unit names this site"),
        ("heat.sites.harbour.node=nowhere", "'nowhere' is an island"),
        ("heat.sites.harbour.initial_supply_c=90", "90 is above 85; that is the site's supply_max_c"),
        ("units.tie.name=harbour", "the name 'harbour' is already taken by heat.sites.harbour"),
        ("fuels=[{name: gas}, {name: gas}]", "the name 'gas' is already taken by fuels.gas"),
        (f"units.engine1.modes={MODES.replace('high', 'low')}", "the name 'low' is already taken"),
        ("units.cold_store.node=harbour", "the scenario has sites, so this unit needs 'site' in place of 'node'"),
        ("units.tank.source=engine1", "needs 'site' in place of 'source'"),
        ("units.engine1.supply_max_c=100", "no 'supply_max_c'; give it to the site instead"),
        ("units.engine1.flow_kg_per_s=10", "no 'flow_kg_per_s'; remove it"),
        ("units.engine1.follows=temperature", "no 'follows'; remove it"),
        ("units.heat_pump.cop.source_c=82", "warmer than the supply of 'harbour' at 2026-03-09 00:00: 82 against 80"),
        ("units.heat_pump.cop.carnot_share=55", "must be at most 1"),
        ("units.heat_pump.cop=0", "must be above 0"),
        ("units.heat_pump.cop=cops.csv#bad", "0 at 2026-03-10 12:00 is below 0.1"),
        ("units.engine1.initial_heat_mw=6", "'engine1' starts at 6 MW, but is off before the start"),
        ("units.engine1.initial_p_mw=0 & units.engine1.commitment.initially_on=true", "if it is off, set"),
        (
            f"units.engine1.modes={MODES} & units.engine1.initial_heat_mw=3 & units.engine1.commitment=null",
            "lies in none of its modes",
        ),
        ("units.tank.commitment={}", "a unit of this kind takes no 'commitment'"),
        ("units.engine1.commitment.min_up=2", "'2' is not a duration"),
        ("units.gas_boiler.fuel={name: gas}", "nothing is burnt"),
        ("units.gas_boiler.fuel.p=1.1", "this unit makes no electricity"),
        ("units.engine1.fuel.h=-3", "at 9 MW of power and 9 MW of heat it burns less than nothing"),
        ("fuels.gas.co2_t_per_mwh=202", "is it in tonnes per MWh?"),
        ("uncertainty.*.heat=0.1", "the scenario has no profile '*.heat'"),
        ("uncertainty.*.heat_mw=8", "write a share, such as 0.08 for 8%"),
        ("grid.reserve_mw=-1", "must not be negative"),
        ("grid.reserve_mw=1 & units.engine1=null & units.engine2=null", "only generators and CHP units hold a reserve"),
    ],
)
def test_one_fault_draws_one_message(town, write, overrides, message):
    write("cops.csv", COPS)
    assert message in fault_of(override, town, overrides.split(" & "))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("units.b={kind: boiler, site: n1}", "there is no site 'n1'; list it under heat.sites"),
        ("units.chp.fuel={name: gas, p: 2}", "there is no fuel 'gas'; list it under fuels"),
        (f"units.b={{kind: heat_pump, bus: b1, node: n1, cop: {CARNOT}}}", "needs a site's supply temperature"),
        ("units.chp.follows=temperature & units.chp.commitment={initially_on: true}", "cannot have 'commitment'"),
        (f"units.b={{kind: chp, bus: b1, node: n1, follows: temperature, modes: {MODES}}}", "cannot have 'modes'"),
        (
            "units.b={kind: heat_pump, bus: b1, node: n1, follows: temperature, cop: cops.csv}",
            "cannot have a varying 'cop'",
        ),
    ],
)
def test_what_needs_a_site_is_refused_without_one(six_node, write, overrides, message):
    write("cops.csv", "time_s,cop\n0,3\n43200,4\n")
    assert message in fault_of(override, six_node, overrides.split(" & "))


def test_a_source_that_warms_later_is_named_with_its_time(town):
    source_c = pd.Series([10.0, 86.0], pd.to_datetime(["2026-03-09 00:00", "2026-03-10 12:00"]))
    assert "at 2026-03-10 12:00: 86 against 85" in fault_of(override, town, {"units.heat_pump.cop.source_c": source_c})


def test_a_unit_that_is_off_may_state_no_output(town):
    engine = unit(override(town, ["units.engine1.initial_p_mw=0", "units.engine1.initial_heat_mw=0"]), "engine1")
    assert (engine.initial_p_mw, engine.region.heat_min_mw) == (0, 5)


def test_a_later_layer_swaps_corners_and_modes(town, write):
    modal = load(write("s.yaml", f"extends: town\nunits: [{{name: engine1, modes: {MODES}}}]"))
    assert modal.units[0] == override(town, [f"units.engine1.modes={MODES}"]).units[0]
    assert [region.heat_max_mw for region in modal.units[0].mode_regions] == [2, 9]
    assert [r.heat_max_mw for r in override(modal, [f"units.engine1.corners={LOW}"]).units[0].mode_regions] == [2]
    both = f"extends: town\nunits: [{{name: engine1, modes: {MODES}, corners: {LOW}}}]"
    assert "give either 'corners' or 'modes'" in fault_of(load, write("s.yaml", both))


def test_a_later_layer_moves_a_unit_to_a_site_and_back(write):
    write("base.yaml", HEATING)
    text = "extends: base.yaml\nheat: {sites: [{name: works, node: plant}]}\nunits: [{name: boiler, site: works}]"
    moves = ["heat.sites.works={node: plant}", "units.boiler.site=works"]
    for moved in (load(write("s.yaml", text)), load("base.yaml", moves), override(load("base.yaml"), moves)):
        assert (moved.sources, [unit.name for unit in moved.units_at(moved.sites[0])]) == ([], ["boiler"])
    (source,) = override(moved, ["heat.sites=null", "units.boiler.node=plant"]).sources
    assert source.flow_kg_per_s.at(0) == 25


def test_a_cop_changes_between_its_forms(write):
    write("cops.csv", COPS)
    steps = ["cop=3", "cop.carnot_share=0.4", "cop.source_c=5"], ["cop=cops.csv#bad", "cop.column=good"], ["cop='2.5'"]
    carnot, profile, number = (
        unit(load("town", [f"units.heat_pump.{key}" for key in keys]), "heat_pump").cop for keys in steps
    )
    assert (carnot.carnot_share, carnot.source_c.at(0), profile.values.tolist(), number) == (0.4, 5, [3, 4], 2.5)
    write("a.yaml", "extends: town\nunits: [{name: heat_pump, cop: {file: cops.csv, column: good}}]")
    assert unit(load("a.yaml"), "heat_pump").cop.at(0) == 3
    write("b.yaml", f"extends: a.yaml\nunits: [{{name: heat_pump, cop: {CARNOT}}}]")
    assert unit(load("b.yaml"), "heat_pump").cop.carnot_share == 0.5


def test_sites_fuels_and_units_from_tables(write):
    write("air.csv", "time_s,air\n0,278.15\n3600,283.15\n")
    write("sites.csv", "name;node;balancing;backup;cooler_mw\nquay;street;;;\nworks;plant;yes;boiler;1,5\n")
    write("fuels.csv", "name,price_per_mwh,co2_t_per_mwh\ngas,38,0.2\n")
    table = """\
    name;kind;bus;site;heat_max_mw;fuel.name;fuel.h;commitment.min_up;commitment.initially_on;cop;cop.carnot_share;\
cop.source_c;cop.source_c.unit
    boiler;boiler;;works;9;gas;1,1;2h;TRUE
    fixed;heat_pump;a;quay;2;;;;;3,5
    air;heat_pump;a;quay;2;;;;;;0,5;air.csv#air;K
    """
    tables = {"heat.sites": "sites.csv", "fuels": "fuels.csv", "units": write("units.csv", table), "grid": {}}
    scenario = load(write("s.yaml", HEATING), tables)
    boiler, fixed, air = scenario.units
    assert (scenario.balancing_site.cooler_mw, scenario.backup, scenario.fuel_of(boiler).name) == (1.5, [boiler], "gas")
    assert (boiler.fuel.h, boiler.commitment.min_up_s, boiler.commitment.initially_on) == (1.1, 7200, True)
    assert (fixed.cop, air.cop.source_c.values.tolist()) == (3.5, pytest.approx([5, 10]))


@pytest.mark.parametrize("cop", ["3", CARNOT, "cops.csv#good", "{carnot_share: 0.5, source_c: cops.csv#good}"])
def test_a_snapshot_gives_the_scenario_back(town, write, cop):
    write("cops.csv", COPS)
    changes = [f"units.heat_pump.cop={cop}", f"units.engine1.modes={MODES}", "uncertainty.*.heat_mw=0.08"]
    changes += ["heat.pipes.to_a.nominal_size=DN400", "units.tie.imbalance_price_per_mwh=cops.csv#good"]
    scenario = override(town, changes)
    data, arrays = to_snapshot(scenario)
    stored = from_snapshot(json.loads(json.dumps(data)), arrays)
    assert fingerprint(stored) == fingerprint(override(stored, [])) == fingerprint(scenario)
    assert stored.profiles().keys() == scenario.profiles().keys()
