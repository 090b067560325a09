"""Sites against closed forms. `execute` checks the energy balance of each."""

import numpy as np
import pytest

import cogenloop
from tests.cases import Script, episodes, execute, hourly, one_bus, one_pipe, scenario, tie

MW_PER_KG_PER_S_K = 0.0042
WORKS = {"name": "works", "node": "plant", "initial_supply_c": 90}
GAS = [{"name": "gas", "price_per_mwh": 30, "co2_t_per_mwh": 0.2}]


def unit(name, kind="boiler", site="works", **keys):
    return {"name": name, "kind": kind, "site": site} | keys


def tank(stored_mwh, **keys):
    sizes = {"capacity_mwh": 100, "initial_mwh": stored_mwh, "charge_max_mw": 50, "discharge_max_mw": 50}
    return unit("tank", "heat_tank") | sizes | keys


def piped(units, demand_mw=10, hours=4, site=None, load=None, **sections):
    heat = one_pipe(demand_mw, **load or {}) | {"sites": [WORKS | (site or {})]}
    return scenario(units, hours, heat=heat, **sections)


def pipeless(units, demand_mw=10, hours=4, sites=(WORKS,), load=None, **sections):
    homes = {"name": "homes", "node": "plant", "heat_mw": demand_mw, "flow_kg_per_s": 200, "control": "throttle"}
    return scenario(units, hours, heat={"loads": [homes | (load or {})], "sites": sites}, **sections)


def by_hour(result, key):
    return pytest.approx(result.timeseries[key].resample("1h").mean().tolist(), rel=1e-6, abs=1e-6)


def test_a_step_of_the_supply_draws_the_waters_heat_capacity_from_the_tank():
    result = execute(piped([unit("base"), tank(50)]), {0: {"base.heat_mw": 10, "works.supply_c": 100}})
    assert by_hour(result, "tank.heat_mw") == [4.2, 4.2, 0, 0]
    assert result.timeseries["tank.stored_mwh"].iloc[-1] == pytest.approx(50 - 2 * 360_000 * 4200 * 10 / 3.6e9)
    assert by_hour(result, "works.heat_mw") == [14.2, 14.2, 10, 10]
    assert result.episodes.empty


def test_the_supply_ramps_to_a_command_that_is_under_the_hold():
    script = Script({0: {"works.supply_c": 99}, 15: {"works.supply_c": 80}, 30: {"works.supply_c": 99}})
    result = cogenloop.run(piped([unit("base")], site={"supply_ramp_k_per_h": 6}), script)
    assert by_hour(result, "works.supply_c") == [93, (97.5 + 99) / 2, 99, 99]
    assert episodes(result, "hold") == [("works", 15, 0, 99, 80)]
    measured = script.seen[2700].measured
    assert [measured[f"works.{key}"] for key in ("set_supply_c", "ramp_supply_c", "held_s")] == [99, 94.5, 900]


def test_without_a_command_the_supply_follows_its_set_point():
    result = execute(piped([unit("base")], site={"supply_setpoint_c": hourly(90, 95, 85, 85)}))
    assert by_hour(result, "works.supply_c") == [90, 95, 85, 85]


def test_an_empty_tank_hands_over_to_the_backup_which_is_paid_for():
    backup = unit("backup", fuel={"name": "gas", "h": 1.25}, cost={"h": 1})
    system = piped([backup, tank(15, discharge_efficiency=0.8)], fuels=GAS, co2_price_per_t=50)
    result = cogenloop.run(system, script := Script({0: {"backup.heat_mw": 2, "tank.heat_mw": -30}}))
    assert (by_hour(result, "tank.heat_mw"), by_hour(result, "backup.heat_mw")) == ([8, 4, 0, 0], [2, 6, 10, 10])
    summary = [result.summary[key] for key in ("backup_heat_mwh", "fuel_mwh", "co2_t", "cost")]
    assert summary == pytest.approx([20, 35, 7, 28 + 35 * 40])
    assert result.episodes.empty
    measured = script.seen[7200].measured
    keys = "backup.heat_mw", "backup.set_heat_mw", "tank.stored_mwh"
    assert [measured[key] for key in keys] == pytest.approx([10, 2, 0])


def test_a_tanks_own_cost_follows_its_real_output():
    assert execute(piped([unit("base"), tank(15, cost={"h": 2})])).summary["cost"] == pytest.approx(30)


def test_a_leaking_tank_decays_as_the_closed_form_says():
    result = execute(piped([unit("base"), tank(50, loss_per_h=0.1)]), {0: {"base.heat_mw": 7}})
    assert result.timeseries["tank.stored_mwh"].iloc[-1] == pytest.approx(80 * np.exp(-0.4) - 30)


def test_backup_boilers_go_up_by_their_present_price_and_down_to_their_minimum_dearest_first():
    fuels = [{"name": "gas", "price_per_mwh": hourly(20, 60, 60, 20)}]
    units = [
        unit("oil", heat_min_mw=1, heat_max_mw=8, cost={"h": 40}),
        unit("gas", heat_max_mw=8, fuel={"name": "gas", "h": 1}),
        unit("idle", heat_max_mw=8, commitment={}),
    ]
    result = execute(pipeless(units, fuels=fuels), {120: {"oil.heat_mw": 8, "gas.heat_mw": 8}})
    assert (by_hour(result, "oil.heat_mw"), by_hour(result, "gas.heat_mw")) == ([2, 8, 8, 2], [8, 2, 2, 8])
    assert (result.summary["cost"], result.summary["dumped_heat_mwh"]) == pytest.approx((2 * 240 + 2 * 440, 0))


def test_a_tripped_backup_leaves_the_gap_to_the_next():
    trip = {"kind": "trip", "unit": "first", "at": "90min", "duration": "1h"}
    result = execute(pipeless([unit("first"), unit("second")], events=[trip]))
    assert (by_hour(result, "first.heat_mw"), by_hour(result, "second.heat_mw")) == ([10, 5, 5, 10], [0, 5, 5, 0])


def test_a_shortfall_lowers_the_supply():
    result = execute(piped([unit("base", heat_max_mw=5.8)]))
    assert by_hour(result, "works.supply_c") == [80, 80, 70, 70]


def test_without_pipes_a_shortfall_is_unserved_at_once_and_nothing_is_stored():
    result = execute(pipeless([unit("base", heat_max_mw=8.4)], hourly(5, 12, 0, 5)))
    assert by_hour(result, "unserved_heat_mw") == [0, 3.6, 0, 0]
    assert by_hour(result, "works.supply_c") == [90, 10 + 8.4 / (200 * MW_PER_KG_PER_S_K), 90, 90]
    assert by_hour(result, "base.heat_mw") == [5, 8.4, 0, 5]
    assert result.timeseries[["pipe_heat_change_mwh", "heat_loss_mw"]].abs().max().max() < 1e-7


def test_a_solvers_rounding_is_no_shortfall():
    result = execute(pipeless([unit("base")], sites=[WORKS | {"backup": []}]), {0: {"base.heat_mw": 10 - 1e-5}})
    assert by_hour(result, "works.supply_c") == [90] * 4


def test_a_surplus_fills_the_tank_and_is_then_dumped():
    system = piped([unit("base"), tank(94)], site={"backup": [], "cooler_mw": 3})
    result = execute(system, {0: {"base.heat_mw": 14}, 180: {"base.heat_mw": 12}})
    assert by_hour(result, "dumped_heat_mw") == [0, 2, 4, 2]
    assert episodes(result, "cooler_mw") == [("works", 90, 90, 3, 4)]


def test_a_site_does_not_cool_a_return_that_is_warmer_than_its_command():
    result = execute(piped([unit("base")], 4.2), {0: {"works.supply_c": 60}})
    assert (by_hour(result, "works.supply_c"), by_hour(result, "base.heat_mw")) == ([80, 80, 70, 70], [0] * 4)


HARBOUR = {"name": "harbour", "node": "town", "initial_supply_c": 70}


def two_sites(units, demand_mw=10, site=None, **sections):
    heat = one_pipe(demand_mw, flow=300, control="throttle") | {"sites": [WORKS, HARBOUR | (site or {})]}
    return scenario([unit("base"), *units], heat=heat, **sections)


def test_another_site_gives_its_heat_at_its_temperature_and_its_flow_is_the_outcome():
    waste = unit("waste", "waste_heat", "harbour", available_mw=hourly(2.1, 4.2, 4.2, 4.2))
    result = execute(two_sites([waste]), {120: {"waste.heat_mw": 1.05}, 180: {"waste.heat_mw": 5}})
    assert by_hour(result, "harbour.flow_kg_per_s") == [20, 40, 10, 40]
    assert by_hour(result, "harbour.supply_c") == [70] * 4
    assert by_hour(result, "base.heat_mw") == [7.9, 5.8, 8.95, 5.8]
    assert by_hour(result, "main.flow_kg_per_s") == [mw / (45 * MW_PER_KG_PER_S_K) for mw in (7.9, 5.8, 8.95, 5.8)]
    assert episodes(result, "region") == []  # To ask for more than is on offer is no fault in itself.


def test_before_the_start_other_sites_give_their_initial_outputs_and_waste_heat():
    units = [unit("waste", "waste_heat", "harbour", available_mw=1), unit("b", site="harbour", initial_heat_mw=1.1)]
    cogenloop.run(two_sites(units), script := Script())
    assert script.seen[0].measured["harbour.flow_kg_per_s"] == pytest.approx(20)


@pytest.mark.parametrize(("site", "taken_mw"), [({}, 10), ({"flow_max_kg_per_s": 40}, 4.2)])
def test_what_its_pump_or_the_loads_cannot_take_is_dumped(site, taken_mw):
    result = execute(two_sites([unit("waste", "waste_heat", "harbour", available_mw=12)], site=site))
    assert by_hour(result, "harbour.heat_mw") == [taken_mw] * 4
    assert episodes(result, "cooler_mw") == [("harbour", 0, 240, 0, round(12 - taken_mw, 4))]


def test_a_tank_at_another_site_takes_commands_and_charges_from_that_site():
    units = [unit("waste", "waste_heat", "harbour", available_mw=2), tank(0, site="harbour")]
    result = execute(two_sites(units), {0: {"tank.heat_mw": -5}, 120: {"tank.heat_mw": 2}})
    assert (by_hour(result, "tank.heat_mw"), by_hour(result, "harbour.heat_mw")) == ([-2, -2, 2, 2], [0, 0, 4, 4])


def test_the_balancing_sites_pump_limits_what_the_loads_take():
    result = execute(piped([unit("base")], site={"flow_max_kg_per_s": 60}))
    assert by_hour(result, "homes.flow_kg_per_s") == [60] * 4


def test_a_varying_cop_is_that_of_the_middle_of_each_step():
    cop = {"carnot_share": 0.5, "source_c": hourly(*[0, 10] * 8, step_s=450)}
    units = [unit("pump", "heat_pump", bus="b", cop=cop), unit("base"), tie(0)]
    system = piped(units, hours=1, site={"supply_ramp_k_per_h": 8}, grid=one_bus(0))
    result = execute(system, {0: {"pump.heat_mw": 6, "pump.p_mw": 0, "works.supply_c": 94}})
    supply_c = np.array([91, 93, 94, 94])
    np.testing.assert_allclose(result.timeseries["pump.p_mw"], -6 * (supply_c - 5) / (0.5 * (supply_c + 273.15)))
    assert episodes(result, "region") == []


def test_all_flow_stops_for_three_hours_and_the_water_cools():
    system = piped([unit("base")], hourly(5, 0, 0, 0, 5), 5, load={"loss": 20, "control": "throttle"})
    series = execute(system).timeseries
    assert (series["works.flow_kg_per_s"].iloc[4:16] == 0).all()
    assert series["homes.supply_c"].iloc[4:16].diff().max() < 0


@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
def test_a_constant_case_costs_the_same_at_any_step(step):
    system = pipeless([unit("base", cost={"h": 30}), tank(15)], time={"electric_step": step, "heat_step": step})
    assert execute(system).summary["cost"] == pytest.approx(25 * 30)
