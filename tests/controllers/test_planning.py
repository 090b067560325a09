import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.domain.profile import Profile
from tests.cases import (
    at_site,
    boiler,
    generator,
    hourly,
    one_bus,
    one_pipe,
    random_system,
    scenario,
    site_and_pipe,
    stamp,
    tie,
)


def test_generators_meet_at_equal_marginal_cost():
    units = [generator("a", cost={"p": 10, "pp": 1}), generator("b", cost={"p": 20, "pp": 0.5, "fixed": 7})]
    plan = cogenloop.plan(scenario(units, 2, grid=one_bus(20)))
    assert plan.schedule.iloc[0].to_dict() == pytest.approx({"a.p_mw": 10, "b.p_mw": 10})
    assert plan.cost == pytest.approx(2 * (200 + 257))
    assert plan.prices["b.power_per_mwh"].to_numpy() == pytest.approx(30)


@pytest.mark.parametrize("step", ["5min", "15min", "60min"])
def test_a_constant_case_does_not_depend_on_the_step(step):
    heat = one_pipe(12, delay_h=0.7, loss=0.5)
    units = [boiler(supply_setpoint_c=90), generator(cost={"p": 40})]
    plan = cogenloop.plan(scenario(units, 3, {"electric_step": step, "heat_step": step}, heat=heat, grid=one_bus(5)))
    kept, mw_per_k = np.exp(-0.5 * heat["pipes"][0]["length_m"] / (100 * 4200)), 0.42
    heat_mw = mw_per_k * (80 - kept * (80 * kept - 12 / mw_per_k))
    assert plan.cost == pytest.approx(3 * (30 * heat_mw + 200))
    assert plan.prices["b.power_per_mwh"].to_numpy() == pytest.approx(40)
    assert plan.prices["homes.heat_per_mwh"].iloc[len(plan.prices) // 2] == pytest.approx(30 * kept)


@pytest.mark.parametrize("kind", ["async", "resolved"])
def test_prices_match_finite_differences(kind):
    system = cogenloop.load(random_system(3), {"controller.kind": kind, "grid.lines.l2.limit_mw": 6})
    prices = cogenloop.plan(system).prices
    assert np.ptp(prices.filter(like="power").to_numpy(), axis=1).max() > 1
    profiles = system.profiles()
    for path, key, price in (("grid", "town.p_mw", "b2.power_per_mwh"), ("heat", "h2.heat_mw", "h2.heat_per_mwh")):
        for hour in (1, 3):
            bump = 1e-3 * (np.arange(24) // 4 == hour)
            costs = [
                cogenloop.plan(
                    system, overrides={f"{path}.loads.{key}": Profile(profiles[key].edges_s, profiles[key].values + mw)}
                ).cost
                for mw in (bump, -bump)
            ]
            assert (costs[0] - costs[1]) / 2e-3 == pytest.approx(prices[price].iloc[4 * hour :][:4].mean(), rel=2e-3)


def test_a_back_pressure_unit_keeps_both_ramps():
    corners = [{"p_mw": 0, "heat_mw": 0}, {"p_mw": 15, "heat_mw": 30}]
    ramps = {"p_ramp_mw_per_h": 4, "heat_ramp_mw_per_h": 20}
    chp = boiler(name="chp", kind="chp", bus="b", corners=corners, cost={"h": 10}, **ramps)
    system = scenario([chp, tie(hourly(5, 5, 90, 90))], grid=one_bus(20), heat=one_pipe(12))
    schedule = cogenloop.plan(system).schedule
    assert schedule["chp.p_mw"].diff().abs().max() == pytest.approx(4)
    assert schedule["chp.heat_mw"].diff().abs().max() == pytest.approx(8)


def test_the_first_command_ramps_from_a_stated_initial_output():
    units = [generator(cost={"p": 1}, p_ramp_mw_per_h=8, initial_p_mw=3), tie(50)]
    assert cogenloop.plan(scenario(units, 1, grid=one_bus(10))).schedule["gen.p_mw"].tolist() == pytest.approx(
        [5, 7, 9, 10]
    )


def test_given_flows_may_vary():
    flow = hourly(100, 100, 50, 50)
    system = scenario([boiler(flow_kg_per_s=flow, supply_setpoint_c=90)], heat=one_pipe(8.4, flow=flow))
    # At half the flow, the water that came back 20 K cooler takes two hours to leave the return pipe.
    plan = cogenloop.plan(cogenloop.load(system, {"units.boiler.supply_setpoint_c": hourly(90, 90, 130, 130)}))
    assert plan.schedule["boiler.heat_mw"].iloc[::4].tolist() == pytest.approx([8.4, 8.4, 0.21 * 60, 0.21 * 60])
    assert plan.temperatures["homes.return_c"].tolist() == pytest.approx([70, 70, 50, 50])


def test_a_heat_shortfall_is_explained():
    units = [boiler(heat_max_mw=20, supply_setpoint_c=90)]
    plan = cogenloop.plan(scenario(units, 6, heat=one_pipe(hourly(15, 15, 30, 15, 15, 15))))
    assert (plan.status, plan.cost, len(plan.schedule)) == ("infeasible", None, 0)
    assert "  boiler: the heat_max_mw is exceeded by 10 MW, from 2026-01-15 03:00 to 2026-01-15 04:00" in plan.messages


def test_a_line_that_cannot_carry_the_demand_is_named():
    grid = one_bus(hourly(5, 13)) | {"lines": [{"name": "link", "from": "b", "to": "far", "x_pu": 1, "limit_mw": 10}]}
    plan = cogenloop.plan(scenario([generator(bus="far")], 2, grid=grid))
    assert any("link: the limit_mw is exceeded by" in line and "01:00 to" in line for line in plan.messages)


def battery(**keys):
    size = {"capacity_mwh": 4, "initial_mwh": 0, "charge_max_mw": 10, "discharge_max_mw": 10}
    return {"name": "battery", "kind": "battery", "bus": "b"} | size | keys


def test_a_battery_earns_the_spread_less_its_losses():
    units = [battery(charge_efficiency=0.8, discharge_efficiency=0.9), tie(hourly(10, 100), p_min_mw=-20)]
    assert cogenloop.plan(scenario(units, 2, grid=one_bus(0))).cost == pytest.approx(10 * 4 / 0.8 - 100 * 4 * 0.9)


def test_at_negative_prices_a_store_does_not_charge_and_discharge_at_once():
    units = [battery(charge_efficiency=0.8, discharge_efficiency=0.8), tie(-50)]
    plan = cogenloop.plan(scenario(units, 2, grid=one_bus(0)))
    assert plan.cost == pytest.approx(-50 * 4 / 0.8)
    assert -0.25 * 0.8 * plan.schedule["battery.p_mw"].sum() == pytest.approx(4)


def test_wind_is_curtailed_to_what_can_be_used_or_exported():
    wind = {"name": "wind", "kind": "wind", "bus": "b", "available_mw": hourly(2, 20, 20)}
    plan = cogenloop.plan(scenario([wind, tie(hourly(30, 30, -5), p_min_mw=-4)], 3, grid=one_bus(6)))
    assert plan.schedule["wind.p_mw"].iloc[::4].tolist() == pytest.approx([2, 10, 0], abs=1e-5)


def test_a_tank_lets_a_heat_pump_run_when_power_is_cheap():
    pump = boiler(name="pump", kind="heat_pump", bus="b", cop=4, cost={}, supply_setpoint_c=90)
    tank = {"name": "tank", "kind": "heat_tank", "source": "pump", "capacity_mwh": 6, "initial_mwh": 0}
    units = [pump, tank | {"charge_max_mw": 20, "discharge_max_mw": 20}, tie(hourly(10, 100))]
    plan = cogenloop.plan(scenario(units, 2, grid=one_bus(0), heat=one_pipe(10)))
    expected = pd.Series({"pump.heat_mw": 16, "tank.heat_mw": -6, "pump.p_mw": -4})
    assert plan.schedule.loc[stamp("00:00"), expected.index].tolist() == pytest.approx(expected.tolist())
    assert plan.cost == pytest.approx(10 * 16 / 4 + 100 * 4 / 4)


def test_a_rule_makes_no_plan():
    with pytest.raises(cogenloop.InputError, match="makes no plan"):
        cogenloop.plan("six-node", "heating-curve")


@pytest.mark.parametrize("step", ["5min", "15min", "60min"])
@pytest.mark.parametrize("controller", ["async", "single-bus"])
def test_a_constant_case_on_a_site_does_not_depend_on_the_step(controller, step):
    heat = site_and_pipe(12, {"supply_setpoint_c": 90}, delay_h=0.7, control="throttle")
    system = scenario([at_site("boiler", cost={"h": 30})], 3, {"electric_step": step, "heat_step": step}, heat=heat)
    plan = cogenloop.plan(system, controller)
    assert plan.cost == pytest.approx(3 * 12 * 30)
    assert plan.prices["homes.heat_per_mwh"].iloc[len(plan.prices) // 2] == pytest.approx(30, rel=1e-3)
