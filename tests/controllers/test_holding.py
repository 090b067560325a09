import pytest

import cogenloop
from benchmarks.systems import system
from tests.cases import INPUTS, at_site, hourly, scenario, site_and_pipe

pytestmark = pytest.mark.filterwarnings("ignore::cogenloop.CogenloopWarning")


@pytest.mark.parametrize("seed", [0, 1, 2, 7, 8, 9, 12, 20])
def test_resolved_holds_on_generated_systems(seed):
    verdict = cogenloop.run(system(seed, 16), "resolved").verdict
    assert verdict.holds, str(verdict)


@pytest.mark.parametrize("seed", [30, 48, 50, 63, 216, 257, 270])
def test_no_sliver_of_cold_water_or_late_front_breaks_a_limit_at_a_start_or_a_change_of_supply(seed):
    verdict = cogenloop.run(system(seed), "resolved", overrides=["time.duration=2h"]).verdict
    assert verdict.holds, str(verdict)


@pytest.mark.slow
def test_a_heat_pump_is_not_kept_on_through_dear_hours_for_want_of_a_free_search(reference):
    overrides = {"time.start": "2023-07-03", "time.duration": "80h"}
    result = cogenloop.run(reference / "scenarios/town/year.yaml", "resolved", overrides=overrides)
    dear = result.timeseries["marginal_power_per_mwh"] > 110
    assert result.verdict.holds, str(result.verdict)
    assert dear.sum() > 40
    assert result.timeseries["heat_pump.on"][dear].max() == 0


@pytest.mark.parametrize("fault", ["throttle-unpinned", "follows-temperature", "resolved-fronts", "margin-infeasible"])
def test_resolved_holds_where_flows_fronts_or_narrow_limits_make_it_hard(fault):
    verdict = cogenloop.run(INPUTS / fault, "resolved").verdict
    assert verdict.holds, str(verdict)


@pytest.mark.slow
def test_no_front_hides_behind_a_fall_of_demand_when_the_pumps_are_at_their_limit(reference):
    overrides = {"time.start": "2023-02-01", "time.duration": "14h"}
    result = cogenloop.run(reference / "scenarios/town/year.yaml", "resolved", overrides=overrides)
    assert result.verdict.holds, str(result.verdict)
    assert result.timeseries["works.head_kpa"].max() > 0.85 * result.scenario.heat.pumps.head_max_kpa


def throttled(demand_mw, hours, site=None, **sections):
    valve = {"control": "throttle", "return_setpoint_c": 45, "flow_min_kg_per_s": 10, "flow_max_kg_per_s": 120}
    heat = site_and_pipe(demand_mw, site, delay_h=0.5, loss=3.0, supply_min_c=60, **valve)
    return scenario([at_site("boiler", cost={"h": 30}, heat_max_mw=40)], hours, heat=heat, **sections)


def test_the_supply_rises_ahead_of_a_peak_that_the_valve_could_not_pass():
    case = throttled(hourly(*[10] * 6, 27, 27, *[10] * 16), 10)
    result = cogenloop.run(case, "resolved")
    needed_c = 27 / (120 * case.heat.water.heat_capacity_j_per_kg_k * 1e-6) + case.heat_loads[0].return_floor_c
    assert result.verdict.holds
    assert result.timeseries["homes.supply_c"].iloc[24:32].min() > needed_c


def test_hot_water_is_planned_to_arrive_a_step_before_the_peak_that_needs_it():
    case = throttled(hourly(*[10] * 3, 27, *[10] * 20), 4)
    needed_c = 27 / (120 * case.heat.water.heat_capacity_j_per_kg_k * 1e-6) + case.heat_loads[0].return_floor_c
    assert cogenloop.plan(case, "resolved").temperatures["homes.supply_c"].iloc[35] > needed_c


def test_a_large_load_that_stops_beside_the_site_does_not_tighten_the_pumps_limit_for_a_far_one():
    heat = site_and_pipe(10, {"supply_setpoint_c": 90}, delay_h=0.5, control="throttle", flow_max_kg_per_s=120)
    mill = {"name": "mill", "node": "plant", "heat_mw": hourly(30, 0, *[30] * 22), "flow_kg_per_s": 300}
    heat |= {"pumps": {"load_head_kpa": 0}, "loads": [*heat["loads"], mill | {"control": "throttle"}]}
    case = scenario([at_site("boiler", cost={"h": 30}, heat_max_mw=60)], 3, heat=heat)
    needed_kpa = cogenloop.run(case, "single-bus").timeseries["works.head_kpa"].max()
    plan = cogenloop.plan(case, "resolved", overrides={"heat.pumps.head_max_kpa": 1.2 * needed_kpa})
    assert plan.status == "feasible"


def test_reserves_grow_as_less_risk_is_accepted():
    noisy, cool = {"kind": "noisy", "error": 0.3}, {"initial_supply_c": 68}
    coolest_c = [
        cogenloop.run(throttled(hourly(*[3] * 48), 20, cool, forecast=noisy, controller={"risk": risk}), "resolved")
        .timeseries["homes.supply_c"]
        .iloc[-16:]
        .mean()
        for risk in (0.5, 0.001)
    ]
    assert 60 < coolest_c[0] < coolest_c[1] - 0.2


@pytest.mark.parametrize("controller", ["async", "sync-slow", "sync-fast", "variable-flow"])
def test_every_optimiser_runs_sites_with_throttles_and_starts(controller):
    summary = cogenloop.run("town", controller, overrides=["time.duration=2h", "controller.horizon=8h"]).summary
    assert summary["unserved_heat_mwh"] == pytest.approx(0, abs=1e-6)
    assert summary["backup_heat_mwh"] < 0.05 * summary["heat_supplied_mwh"]
    assert (summary["rejected_commands"] > 0) == (controller == "sync-fast")


def test_a_site_does_not_count_on_a_supply_that_its_ramp_has_yet_to_reach():
    heat = site_and_pipe(20, delay_h=0.2, flow=200)
    ramp = {"initial_supply_c": 80, "supply_max_c": 100, "supply_ramp_k_per_h": 10, "flow_max_kg_per_s": 50}
    heat["sites"].append({"name": "mill", "node": "town"} | ramp)
    units = [at_site("boiler", cost={"h": 50}), at_site("waste", "waste_heat", "mill", available_mw=15)]
    result = cogenloop.run(scenario(units, 2, heat=heat), "resolved")
    assert result.verdict.holds, str(result.verdict)
    # Its pump carries 0.21 MW for each kelvin above the first return, which is 23.8 K below the works' supply.
    rise_k = 80 - (result.scenario.sites[0].start_supply_c - 20 / 0.84)
    assert result.timeseries["waste.heat_mw"].iloc[0] == pytest.approx(0.21 * rise_k, rel=0.15)
