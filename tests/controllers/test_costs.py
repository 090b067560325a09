"""Fuels, fees, heat pumps and free heat in the dispatch, each worked out by hand and confirmed by the plant."""

import pytest

import cogenloop
from tests.cases import at_site, boiler, generator, hourly, no_pipes, one_bus, one_pipe, scenario, tie


def planned(system, cost):
    plan = cogenloop.plan(system)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost))
    for result in (cogenloop.validate(system, plan.schedule), cogenloop.run(system)):
        assert (result.verdict.holds, result.summary["cost"]) == (True, pytest.approx(cost))
        assert result.summary["co2_t"] == pytest.approx(plan.co2_t, abs=1e-5)
    return plan


def test_fees_leave_a_band_of_prices_in_which_nothing_is_traded():
    line = tie(hourly(15, 25, 33, 40), p_min_mw=-20, import_fee_per_mwh=10, export_fee_per_mwh=5, co2_t_per_mwh=0.5)
    system = scenario([generator(p_max_mw=10, cost={"p": 30}), line], grid=one_bus(6))
    plan = planned(system, 6 * 25 + 2 * 180 + 300 - 4 * 35)
    assert plan.schedule["tie.p_mw"].iloc[::4].tolist() == pytest.approx([6, 0, 0, -4], abs=1e-5)
    assert plan.co2_t == pytest.approx(3)


def test_the_price_of_co2_turns_the_merit_order():
    fuels = [
        {"name": "coal", "price_per_mwh": 10, "co2_t_per_mwh": 0.4},
        {"name": "gas", "price_per_mwh": hourly(30, 30, 50), "co2_t_per_mwh": 0.2},
    ]
    units = [
        at_site("old", fuel={"name": "coal", "h": 1.25}),
        at_site("new", fuel={"name": "gas", "h": 1, "fixed": 0.5}, heat_max_mw=20, commitment={}),
    ]
    system = scenario(units, 3, heat=no_pipes(8), fuels=fuels, co2_price_per_t=hourly(0, 100, 100))
    plan = planned(system, 10 * 10 + 8.5 * 50 + 10 * 50)
    assert plan.co2_t == pytest.approx(4 + 1.7 + 4)


@pytest.mark.parametrize("place", ["site", "node"])
def test_a_cop_may_be_a_profile(place):
    pump = {"name": "pump", "kind": "heat_pump", "bus": "b", "cop": hourly(2, 4, 5), "heat_max_mw": 20, "cost": {}}
    if place == "site":
        pump, heat = pump | {"site": "works"}, no_pipes(10)
    else:
        pump, heat = boiler(supply_setpoint_c=90) | pump, one_pipe(10)
    planned(scenario([pump, tie(60)], 3, grid=one_bus(0), heat=heat), 60 * (5 + 2.5 + 2))


def test_a_heat_pump_runs_while_its_carnot_share_beats_the_boiler():
    cop = {"carnot_share": 0.5, "source_c": hourly(-10, 30, 85)}
    units = [at_site("pump", "heat_pump", bus="b", cop=cop, heat_max_mw=20), at_site("boiler", cost={"h": 30}), tie(60)]
    planned(scenario(units, 3, grid=one_bus(0), heat=no_pipes(10)), 300 + 600 / (0.5 * 363.15 / 60) + 600 / 8)


def test_free_heat_is_taken_as_far_as_it_is_offered_and_needed():
    sun = at_site("sun", "solar_heat", available_mw=hourly(0, 3, 12), cost={"h": 1})
    plan = planned(scenario([sun, at_site("boiler", cost={"h": 30})], 3, heat=no_pipes(8)), 13 * 30 + 11)
    assert plan.schedule["sun.heat_mw"].iloc[::4].tolist() == pytest.approx([0, 3, 8], abs=1e-5)
    assert plan.prices["homes.heat_per_mwh"].iloc[::4].tolist() == pytest.approx([30, 30, 1], abs=1e-4)


def test_a_full_battery_makes_room_at_a_loss_when_power_is_paid_for():
    battery = {"name": "cell", "kind": "battery", "bus": "b", "capacity_mwh": 10, "initial_mwh": 10}
    battery |= {"charge_max_mw": 5, "discharge_max_mw": 5, "charge_efficiency": 0.8, "discharge_efficiency": 0.8}
    # It gives 3.2 MWh in one hour, and takes 5 to be full again.
    planned(scenario([tie(-50), battery], 2, {"electric_step": "1h"}, grid=one_bus(5)), -50 * (10 - 3.2 + 5))
