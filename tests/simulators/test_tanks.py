"""Stratified tanks and headers against closed forms. `execute` checks the energy balance of each."""

import numpy as np
import pytest

import cogenloop
from tests.cases import Script, at_site, episodes, execute, hourly, one_bus, one_pipe, scenario, tie

SIZES = {"capacity_mwh": 13, "charge_max_mw": 50, "discharge_max_mw": 50, "hot_c": 110, "cold_c": 45}
"""0.2 MWh for each kelvin."""


def tank(**keys):
    return at_site("tank", "heat_tank") | SIZES | keys


def system(units, supply_c=110, demand_mw=4, hours=2, site=None, load=None, **sections):
    homes = {"name": "homes", "node": "works", "heat_mw": demand_mw, "control": "throttle", "flow_kg_per_s": 1000}
    works = {"name": "works", "node": "works", "supply_setpoint_c": supply_c} | (site or {})
    return scenario(units, hours, heat={"loads": [homes | (load or {})], "sites": [works]}, **sections)


def by_hour(result, key):
    return pytest.approx(result.timeseries[key].resample("1h").mean().tolist(), rel=1e-6, abs=1e-6)


def last(result, key):
    return pytest.approx(result.timeseries[key].iloc[-1], rel=1e-6, abs=1e-6)


def test_a_lukewarm_tank_gives_its_share_and_the_backup_lifts_the_rest():
    result = execute(system([at_site("backup"), tank(initial_c=60, initial_mwh=3)]))
    assert by_hour(result, "tank.heat_mw") == [4 * 15 / 65] * 2
    assert result.summary["backup_heat_mwh"] == pytest.approx(8 * 50 / 65)
    assert by_hour(result, "tank.top_c") == [60, 60]
    assert result.verdict.holds
    assert not result.verdict.assumptions()


def test_without_a_backup_the_supply_falls_to_the_tanks_top():
    result = execute(system([tank(initial_c=90, initial_mwh=9)], hours=1, load={"supply_min_c": 100}))
    assert by_hour(result, "works.supply_c") == [90]
    assert not result.verdict.holds


@pytest.mark.parametrize(("site", "hot_c", "filled_c"), [({}, 110, 60), ({"header_c": 85}, 110, 85), ({}, 55, 55)])
def test_it_is_filled_at_the_header_and_never_above_hot_c(site, hot_c, filled_c):
    units = [at_site("base"), tank(initial_mwh=0, hot_c=hot_c, capacity_mwh=0.2 * (hot_c - 45))]
    result = execute(system(units, 60, site=site | {"backup": []}), {0: {"base.heat_mw": 10}})
    assert (last(result, "tank.top_c"), last(result, "tank.stored_mwh")) == (filled_c, 0.2 * (filled_c - 45))
    assert result.summary["dumped_heat_mwh"] == pytest.approx(12 - 0.2 * (filled_c - 45))


def test_the_last_water_in_is_the_first_out():
    units = [at_site("backup"), at_site("base", "waste_heat", available_mw=hourly(6, 8, 0, 0)), tank(initial_mwh=0)]
    result = execute(system(units, hourly(65, 110, 110, 110), hours=4))
    # 2 MWh at 65 °C lie under 4 MWh at 110 °C.
    assert by_hour(result, "tank.heat_mw") == [-2, -4, 4, 4 * 20 / 65]
    assert by_hour(result, "tank.top_c") == [65, 110, 110, 65]


def test_cooler_water_on_top_mixes_with_the_hot():
    units = [at_site("base", "waste_heat", available_mw=5), tank(initial_mwh=0.05 * 65)]
    result = cogenloop.run(system(units, 65, hours=2), script := Script())
    measured = script.seen[3600].measured
    assert [measured["tank.top_c"], measured["tank.usable_mwh"]] == pytest.approx([(110 + 65) / 2, 3.25 + 1])
    assert last(result, "tank.stored_mwh") == 3.25 + 2


@pytest.mark.parametrize("return_c", [35, 55])
def test_it_is_empty_when_it_is_full_of_return_water(return_c):
    units = [at_site("backup"), tank(initial_mwh=13)]
    result = execute(system(units, hours=5, load={"return_setpoint_c": return_c}))
    assert last(result, "tank.stored_mwh") == 0.2 * (return_c - 45)


def test_its_water_cools_as_its_content_decays():
    units = [at_site("base", "waste_heat", available_mw=4), tank(loss_per_h=0.1)]
    result = cogenloop.run(system(units), script := Script())
    assert last(result, "tank.stored_mwh") == 6.5 * np.exp(-0.2)
    assert script.seen[3600].measured["tank.top_c"] == pytest.approx(45 + 65 * np.exp(-0.1))


def test_the_efficiencies_apply_to_the_content():
    store = tank(initial_mwh=0, charge_efficiency=0.8, discharge_efficiency=0.5)
    result = execute(system([at_site("backup"), at_site("base", "waste_heat", available_mw=hourly(9, 0)), store]))
    assert by_hour(result, "tank.heat_mw") == [-5, 2]


def two_sites(store, **keys):
    heat = one_pipe(10, control="throttle", flow_kg_per_s=500)
    heat["sites"] = [
        {"name": "works", "node": "plant", "supply_setpoint_c": 90},
        {"name": "east", "node": "town", "supply_setpoint_c": 90} | keys,
    ]
    return scenario([at_site("backup"), at_site("peak", site="east"), store | {"site": "east"}], 2, heat=heat)


def test_at_another_site_it_follows_its_commands_as_far_as_the_units_lift_its_water():
    commands = {0: {"tank.heat_mw": 1, "peak.heat_mw": 3}, 60: {"tank.heat_mw": 2}}
    result = execute(two_sites(tank(initial_c=60, initial_mwh=3)), commands)
    assert by_hour(result, "tank.heat_mw") == [1, 1.5]
    assert by_hour(result, "east.heat_mw") == [4, 4.5]
    assert episodes(result, "storage") == [("tank", 60, 60, 2, 1.5)]


def test_at_another_site_it_charges_at_the_header_and_then_feeds_on_its_own():
    commands = {0: {"tank.heat_mw": -3, "peak.heat_mw": 3}, 60: {"tank.heat_mw": 2, "peak.heat_mw": 0}}
    result = execute(two_sites(tank(initial_mwh=0), header_c=100), commands)
    assert (by_hour(result, "tank.top_c"), by_hour(result, "east.heat_mw")) == ([100, 100], [0, 2])
    assert result.episodes.empty


def test_a_tripped_tank_stands_still():
    events = [{"kind": "trip", "unit": "tank", "at": "1h"}]
    assert by_hour(execute(system([at_site("backup"), tank()], events=events)), "tank.heat_mw") == [4, 0]


def test_heat_pumps_and_fuels_see_the_header():
    fuel = {"name": "gas", "h": 1.1, "per_supply_k": 0.002, "supply_c": 80, "per_return_k": 0.004, "return_c": 50}
    units = [
        at_site("backup", fuel=fuel),
        at_site("engine", "chp", bus="b", fuel=fuel | {"fixed": 1, "h": 0, "p": 2})
        | {"corners": [{"p_mw": 1, "heat_mw": 1}, {"p_mw": 2, "heat_mw": 2}]},
        at_site("pump", "heat_pump", bus="b", cop={"carnot_share": 0.5, "source_c": 10}),
        tie(0, p_min_mw=-10),
    ]
    gas = [{"name": "gas", "price_per_mwh": 30, "co2_t_per_mwh": 0.2}]
    case = system(units, hourly(70, 100), site={"header_c": 95}, grid=one_bus(0), fuels=gas)
    result = execute(case, {0: {"pump.heat_mw": 1, "engine.heat_mw": 1}})
    assert by_hour(result, "pump.p_mw") == [-85 / (0.5 * 368.15), -90 / (0.5 * 373.15)]
    burnt_mw = [(2 * 1.1 + 3) * (1 + 0.002 * hotter_k - 0.004 * 5) for hotter_k in (15, 20)]
    assert by_hour(result, "fuel_mw") == burnt_mw
    assert [result.summary["cost"], result.summary["co2_t"]] == pytest.approx([30 * sum(burnt_mw), 0.2 * sum(burnt_mw)])


@pytest.mark.parametrize(("site", "lift_k"), [({}, 50), ({"header_c": 106}, 4)])
def test_the_verdict_names_an_ideal_tank_that_gave_hotter_water_than_it_got(site, lift_k):
    ideal = {key: value for key, value in tank(initial_mwh=0).items() if not key.endswith("_c")}
    result = execute(
        system([at_site("base", "waste_heat", available_mw=hourly(8, 0)), ideal], hourly(60, 110), site=site)
    )
    assert result.verdict.holds
    assert result.summary["ideal_tank_lift_k"] == pytest.approx(lift_k)
    assert ("tank is an ideal tank: it gave water up to 50 K hotter" in str(result.verdict)) == (lift_k > 5)


@pytest.mark.parametrize("seed", range(12))
def test_heat_is_conserved_and_no_water_leaves_hotter_than_any_that_came(seed):
    random, hours = np.random.default_rng(seed), 30
    exchanger = {"heat_mw": 8, "supply_c": 100, "return_c": 50, "secondary_supply_c": 65, "secondary_return_c": 42}
    heat = one_pipe(hourly(*random.uniform(2, 8, hours)), 0.3, 0.4, control="throttle", exchanger=exchanger)
    heat["pipes"].append({"name": "spur", "from": "east", "to": "town", "length_m": 300, "diameter_m": 0.15})
    heat["sites"] = [
        {"name": name, "node": node, "supply_setpoint_c": hourly(*random.uniform(70, 105, hours))}
        | {"supply_ramp_k_per_h": 20, "keep_warm_kg_per_s": random.choice([0, 1])}
        for name, node in (("works", "plant"), ("east", "east"))
    ]
    units = [at_site("backup"), at_site("peak", site="east")]
    units.append(at_site("base", "waste_heat", available_mw=hourly(*random.uniform(0, 9, hours))))
    for name, site in (("first", "works"), ("second", "works"), ("third", "east")):
        keys = {"hot_c": random.uniform(85, 110), "initial_c": random.uniform(55, 80), "cold_c": random.uniform(35, 50)}
        units.append(tank(name=name, site=site, capacity_mwh=random.uniform(2, 8), **keys))
    commands = {
        60 * hour: {"peak.heat_mw": random.choice([0, 0.05, 1.5]), "third.heat_mw": random.uniform(-1.5, 1)}
        for hour in range(hours)
    }
    case = scenario(units, hours, {"electric_step": "1min"}, heat=heat)
    series = execute(case, commands).timeseries
    for store in case.units[3:]:
        heat_mw, top_c, stored_mwh = (series[f"{store.name}.{key}"] for key in ("heat_mw", "top_c", "stored_mwh"))
        supply_c, return_c, fed_mw = (series[f"{store.site}.{key}"] for key in ("supply_c", "return_c", "heat_mw"))
        assert (store.start_mwh - heat_mw.cumsum() / 60 - stored_mwh).abs().max() < 1e-6
        entered_c = np.where(heat_mw < 0, supply_c.clip(upper=store.hot_c), return_c.where(heat_mw > 0, 0))
        assert (top_c <= np.maximum.accumulate(np.maximum(entered_c, store.initial_c)) + 1e-6).all()
        if store.site == "works":
            share = (top_c - return_c) / (supply_c - return_c)
            assert (heat_mw <= share * fed_mw + 1e-3)[heat_mw > 0].all()
