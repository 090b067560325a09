"""`heating-curve` and `single-bus`, as an operator would expect them to act."""

import numpy as np
import pytest

import cogenloop
from tests.cases import at_site, boiler, hourly, one_bus, one_pipe, scenario, site_and_pipe, tie

BASELINES = ["heating-curve", "single-bus"]


@pytest.mark.parametrize("controller", BASELINES)
def test_the_cheapest_heat_comes_first_and_a_reserve_boiler_stays_cold(controller):
    units = [at_site("reserve", heat_max_mw=30, cost={"h": 100}), at_site("cheap", heat_max_mw=10, cost={"h": 20})]
    heat = site_and_pipe(5, {"supply_setpoint_c": 90, "backup": ["cheap", "reserve"]}, delay_h=0.3, supply_min_c=75)
    result = cogenloop.run(scenario(units, 6, heat=heat), controller)
    assert (result.verdict.holds, result.summary["cost"]) == (True, pytest.approx(5 * 6 * 20))


def test_sources_that_share_a_node_are_pointed_to_a_site_where_an_idle_one_costs_nothing():
    units = [at_site("cheap", heat_max_mw=10, cost={"h": 20}), at_site("reserve", heat_max_mw=30, cost={"h": 100})]
    plan = cogenloop.plan(scenario(units, 6, heat=site_and_pipe(5, {"supply_setpoint_c": 90}, supply_min_c=75)))
    assert plan.cost == pytest.approx(5 * 6 * 20)
    at_node = [unit | {"site": None, "node": "plant"} for unit in units]
    with pytest.warns(cogenloop.CogenloopWarning, match="cheap and reserve stand at the node plant.*heat.sites"):
        cogenloop.plan(scenario(at_node, 6, heat=one_pipe(5)))


@pytest.mark.parametrize("controller", [*BASELINES, "resolved"])
def test_throttles_at_the_end_of_a_lossy_pipe_do_not_drive_the_supply_up(controller):
    throttle = {"control": "throttle", "return_setpoint_c": 40, "supply_min_c": 65}
    heat = one_pipe(hourly(*[4, 4, 7, 8, 6, 4] * 2), delay_h=0.4, loss=1.2, flow=55, **throttle) | {"outdoor_c": 5}
    result = cogenloop.run(scenario([boiler(supply_max_c=95, flow_kg_per_s=55)], 12, heat=heat), controller)
    assert result.verdict.holds


def test_the_heating_curve_fills_the_tank_on_cheap_power_and_spares_the_boiler_with_it():
    units = [
        at_site("electric", "electric_boiler", bus="b", heat_max_mw=20, efficiency=1),
        at_site("boiler", cost={"h": 50}, heat_max_mw=20),
        at_site("tank", "heat_tank", capacity_mwh=50, initial_mwh=10, charge_max_mw=20, discharge_max_mw=20),
        tie(hourly(5, 5, 90, 90, 90, 90)),
    ]
    system = scenario(units, 6, grid=one_bus(0), heat=site_and_pipe(6, {"supply_setpoint_c": 90}))
    result = cogenloop.run(system, "heating-curve")
    assert result.timeseries["tank.stored_mwh"].iloc[[7, -1]].tolist() == pytest.approx([38, 14], abs=1e-3)
    assert (result.verdict.holds, result.summary["cost"]) == (True, pytest.approx(40 * 5, abs=1e-2))


def test_single_bus_feeds_no_more_at_another_site_than_the_network_takes():
    """The supply is being lowered, so the network draws less than its steady losses say."""
    heat = site_and_pipe(8, delay_h=0.5, loss=3, control="throttle") | {"outdoor_c": hourly(*np.linspace(0, 8, 8))}
    heat["sites"].append({"name": "dock", "node": "plant", "initial_supply_c": 90})
    tank = at_site("tank", "heat_tank", capacity_mwh=20, charge_max_mw=20, discharge_max_mw=20)
    free = at_site("free", site="dock", heat_max_mw=20, cost={"h": 1})
    paid = at_site("electric", "electric_boiler", bus="b", heat_max_mw=30)
    curve = [{"outdoor_c": 0, "supply_c": 90}, {"outdoor_c": 8, "supply_c": 83}]
    for price in (40, hourly(*[-20] * 4, *[40] * 4)):
        units = [tank, free, paid, at_site("boiler", cost={"h": 50}), tie(price)]
        result = cogenloop.run(
            scenario(units, 8, grid=one_bus(0), heat=heat, controller={"curve": curve}), "single-bus"
        )
        assert result.summary["dumped_heat_mwh"] == 0
        assert result.timeseries["free.heat_mw"].max() > 7.5


@pytest.mark.parametrize(
    ("start", "estimate"), [("2023-04-17", 149_200), ("2023-07-03", 65_200)], ids=["spring", "summer"]
)
@pytest.mark.slow
def test_single_bus_holds_on_the_town_near_the_cost_of_foresight(reference, start, estimate):
    week = {"time.start": f"{start} 00:00", "time.duration": "7d"}
    result = cogenloop.run(reference / "scenarios/town/year.yaml", "single-bus", overrides=week)
    assert (result.verdict.holds, result.summary["adjusted_cost"]) == (True, pytest.approx(estimate, rel=0.02))


@pytest.mark.parametrize("start", ["2026-01-26", "2026-01-27"], ids=["a stop after the minimum run", "a brief slug"])
def test_the_harbour_feeds_no_cool_water_that_the_morning_peak_cannot_bear(start):
    curve = [{"outdoor_c": -8, "supply_c": 110}, {"outdoor_c": 0, "supply_c": 95}, {"outdoor_c": 9, "supply_c": 79}]
    overrides = {"time.start": start, "time.duration": "36h", "heat.sites.works.initial_supply_c": 103}
    result = cogenloop.run("utility-year", "heating-curve", overrides=overrides | {"controller.curve": curve})
    assert result.verdict.holds
    assert result.timeseries["heat_pump.heat_mw"].mean() > 3


@pytest.mark.slow
def test_water_that_stands_between_the_sites_in_summer_is_followed_to_the_last_load():
    overrides = {"time.start": "2026-06-21", "time.duration": "32h", "heat.sites.works.initial_supply_c": 83}
    flat = {"controller.curve": [{"outdoor_c": 0, "supply_c": 83}]}
    assert cogenloop.run("utility-year", "heating-curve", overrides=overrides | flat).verdict.holds
