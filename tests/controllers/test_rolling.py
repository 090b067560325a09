"""The rolling horizon in closed loop: seams between windows, and windows that have no feasible plan."""

import numpy as np
import pytest

import cogenloop
from cogenloop.controllers.optimisation import solvers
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


@pytest.mark.parametrize("replan", ["1h", "15min"])
def test_ramps_hold_across_a_price_jump_at_a_replan(replan):
    units = [generator(cost={"p": 50}, p_max_mw=10, p_ramp_mw_per_h=4), tie(hourly(0, 0, 900, 900))]
    result = cogenloop.run(scenario(units, grid=one_bus(10), controller={"horizon": "1h", "replan": replan}))
    assert result.schedule["gen.p_mw"].diff().abs().max() == pytest.approx(1)
    assert result.verdict.holds


@pytest.mark.parametrize("horizon", ["4h", "12h", "24h"])
def test_stored_heat_does_not_drift_under_flat_demand(horizon):
    heat = one_pipe(12, delay_h=1.3, loss=0.4, supply_min_c=70)
    system = scenario([boiler(supply_max_c=110, cost={"h": 30, "hh": 0.1})], 72, heat=heat)
    result = cogenloop.run(system, overrides={"controller.horizon": horizon})
    # Within one kelvin, which is 1.1 MWh; the pipes could give up twenty.
    assert np.abs(result.timeseries["pipe_heat_change_mwh"].iloc[95::96]).max() < 1.1
    summary = result.summary
    assert summary["adjusted_cost"] - summary["cost"] == pytest.approx(
        -summary["prices"]["stored_heat_per_mwh"] * summary["stored_heat_change_mwh"], abs=0.1
    )


def test_a_horizon_shorter_than_a_pipe_is_warned_of_and_stays_safe():
    heat = one_pipe(12, delay_h=5, loss=0.2, supply_min_c=80, return_min_c=40)
    system = scenario([boiler(supply_min_c=85, supply_max_c=100)], 24, heat=heat, controller={"horizon": "2h"})
    with pytest.warns(cogenloop.CogenloopWarning, match="pipe main"):
        result = cogenloop.run(system)
    assert result.verdict.holds


def test_a_window_that_asks_twice_the_capacity_gets_a_recorded_fallback():
    system = scenario([generator(p_max_mw=10)], grid=one_bus(hourly(5, 20, 5, 5)), controller={"horizon": "1h"})
    result = cogenloop.run(system)
    assert (result.summary["status"], result.summary["failed_solves"]) == ("complete", 1)
    assert result.timeseries["gen.p_mw"].iloc[::4].tolist() == pytest.approx([5, 10, 5, 5])
    assert "10 MW, from 2026-01-15 01:00 to 2026-01-15 02:00" in result.notes["text"].item()


def test_heat_beyond_the_capacity_is_recorded_and_the_source_stays_safe():
    heat = one_pipe(hourly(10, 10, 10, 24, 10, 10, 10, 10), return_min_c=50)
    result = cogenloop.run(scenario([boiler(heat_max_mw=12, supply_max_c=95)], 8, heat=heat))
    assert result.summary["failed_solves"] > 0
    assert result.summary["max_supply_c"] < 95.01
    assert result.schedule["boiler.heat_mw"].max() < 12.001


def test_a_plant_that_starts_outside_its_limits_is_brought_back():
    system = scenario([boiler(supply_max_c=110)], 6, heat=one_pipe(10, delay_h=2, supply_min_c=100))
    result = cogenloop.run(system)
    assert (result.summary["failed_solves"], result.summary["relaxed_solves"]) == (0, 2)
    assert result.summary["temperature_violation_kh"] == pytest.approx(20, rel=1e-3)


def test_nothing_of_a_failed_solve_is_used(monkeypatch):
    calls = []

    def failing_the_second_time(problem):
        calls.append(answer := solvers.solve_piqp(problem))
        return answer._replace(x=answer.x + 99, failure="broke") if len(calls) == 2 else answer

    monkeypatch.setitem(solvers.SOLVERS, "piqp", failing_the_second_time)
    result = cogenloop.run(scenario([generator()], grid=one_bus(hourly(1, 2, 3, 4))))
    assert result.summary["failed_solves"] == 1
    assert result.schedule["gen.p_mw"].iloc[::4].tolist() == pytest.approx([1, 2, 3, 4])


@pytest.mark.filterwarnings("ignore::cogenloop.CogenloopWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("import_mw", [30, 0], ids=["ample", "short"])
def test_trying_without_slacks_first_changes_no_answer(seed, import_mw):
    """Only PIQP does so."""
    system = cogenloop.load(random_system(seed), {"units.tie.p_max_mw": import_mw})
    firm, elastic = (cogenloop.run(system, overrides={"controller.solver": x}).summary for x in ("piqp", "clarabel"))
    assert (elastic["imbalance_mwh"] > 0.01) == (import_mw == 0)
    for key in ("cost", "imbalance_mwh", "failed_solves", "relaxed_solves"):
        assert firm[key] == pytest.approx(elastic[key], rel=1e-4, abs=1e-4)


def test_a_trip_is_learnt_of_only_when_it_happens():
    units = [generator(cost={"p": 1}), generator("spare", cost={"p": 9}, p_ramp_mw_per_h=8)]
    trip = {"kind": "trip", "unit": "gen", "at": "1h", "duration": "2h"}
    spare = cogenloop.run(scenario(units, grid=one_bus(6), events=[trip])).timeseries["spare.p_mw"]
    assert spare.iloc[[3, 4, 5, 6, 12, 15]].tolist() == pytest.approx([0, 2, 4, 6, 4, 0], abs=1e-5)


def test_the_dispatch_avoids_a_line_that_is_out():
    lines = [{"name": name, "from": "b", "to": "far", "x_pu": 1, "limit_mw": 5} for name in ("one", "two")]
    units = [generator(bus="far", cost={"p": 1}), tie(50)]
    outage = {"kind": "line_outage", "line": "two", "at": "2h"}
    result = cogenloop.run(scenario(units, grid=one_bus(8) | {"lines": lines}, events=[outage]))
    assert result.timeseries["gen.p_mw"].iloc[::4].tolist() == pytest.approx([8, 8, 5, 5])


@pytest.mark.parametrize(
    "overrides",
    [
        ["time.heat_step=40min"],
        ["time.heat_step=40min", "controller.model=identical", "controller.replan=15min"],
        ["units.chp.heat_step=2h", "units.turbine.electric_step=30min"],
        ["controller.replan=15min", "controller.kind=resolved"],
        ["controller.replan=3h", "controller.horizon=5h"],
    ],
)
def test_every_command_is_executed_on_odd_steps(overrides):
    result = cogenloop.run("six-node", overrides=[*overrides, "time.duration=8h", "controller.horizon=6h"])
    assert (result.summary["rejected_commands"], result.summary["failed_solves"]) == (0, 0)
    assert result.summary["imbalance_mwh"] < 1e-4
    assert not result.verdict.episodes["limit"].isin(["ramp", "region"]).any()


def test_feedback_gains_over_a_fixed_plan_when_forecasts_err():
    noisy = ["forecast.kind=noisy", "sensors.temperature_k=0.2", "controller.kind=resolved", "time.duration=12h"]
    never, hourly_, quarterly = (
        cogenloop.run("six-node", overrides=[*noisy, "controller.horizon=6h", f"controller.replan={replan}"])
        for replan in ("never", "1h", "15min")
    )
    assert never.summary["imbalance_mwh"] > hourly_.summary["imbalance_mwh"] > quarterly.summary["imbalance_mwh"]
    assert quarterly.summary["adjusted_cost"] < never.summary["adjusted_cost"]
    heat = quarterly.schedule["chp.heat_mw"]
    assert (heat.groupby(heat.index.hour).nunique() == 1).all()


def test_a_source_that_follows_temperature_is_planned_for():
    result = cogenloop.run("six-node", "resolved", overrides=["units.chp.follows=temperature", "time.duration=8h"])
    assert result.timeseries["chp.supply_c"].to_numpy() == pytest.approx(
        result.schedule["chp.supply_c"].to_numpy(), abs=1e-3
    )
    assert result.summary["temperature_violation_kh"] < 0.1


@pytest.mark.parametrize("name", ["six-node", "looped"])
def test_the_heating_curve_is_a_baseline_that_keeps_the_limits_better_than_async(name):
    table = cogenloop.compare(name, ["heating-curve", "async"]).summary
    assert table["temperature_violation_kh"].idxmin() == "heating-curve"
    assert table.loc["heating-curve", ["imbalance_mwh", "unserved_heat_mwh"]].max() < 1e-3


def test_a_heating_curve_follows_the_weather_and_the_merit_order():
    curve = [{"outdoor_c": -10, "supply_c": 100}, {"outdoor_c": 10, "supply_c": 80}]
    units = [boiler(), generator(cost={"p": 20}, p_max_mw=4), tie(hourly(10, 30, 30, 10))]
    heat = one_pipe(10) | {"outdoor_c": hourly(0, -5, -20, 10)}
    result = cogenloop.run(scenario(units, heat=heat, grid=one_bus(6), controller={"curve": curve}), "heating-curve")
    assert result.timeseries.loc[: stamp("01:00"), "boiler.supply_c"].iloc[::4].tolist() == pytest.approx([90, 95])
    assert result.schedule["boiler.supply_c"].iloc[::4].tolist() == [90, 95, 100, 80]
    assert result.timeseries["gen.p_mw"].iloc[::4].tolist() == pytest.approx([0, 4, 4, 0], abs=1e-5)


@pytest.mark.parametrize("controller", ["async", "resolved"])
def test_linear_costs_do_not_swing_the_heat_under_flat_demand(controller):
    heat = one_pipe(12, delay_h=0.33, loss=0.4, supply_min_c=70)
    result = cogenloop.run(scenario([boiler(supply_max_c=110)], 72, heat=heat), controller)
    assert result.summary["unserved_heat_mwh"] == 0
    assert result.timeseries["boiler.heat_mw"].to_numpy() == pytest.approx(12, rel=0.25)


@pytest.mark.parametrize("controller", ["async", "resolved", "heating-curve"])
def test_water_that_stood_is_remembered_as_warm(controller):
    running = np.array([1] * 2 + [0] * 6 + [1] * 4)
    heat = one_pipe(hourly(*10 * running), delay_h=0.4, loss=0.3, flow=hourly(*100 * running))
    source = boiler(supply_setpoint_c=90, flow_kg_per_s=hourly(*100 * running))
    result = cogenloop.run(scenario([source], 12, heat=heat, controller={"horizon": "3h"}), controller)
    assert result.summary["max_supply_c"] == pytest.approx(90, abs=1)


def test_resolved_serves_a_load_at_the_source():
    load = {"name": "homes", "node": "plant", "heat_mw": hourly(*[4, 4.02] * 8, step_s=900), "flow_kg_per_s": 100}
    summary = cogenloop.run(scenario([boiler()], heat={"loads": [load]}), "resolved").summary
    assert (summary["failed_solves"], summary["unserved_heat_mwh"]) == (0, 0)


@pytest.mark.parametrize("follows", ["heat", "temperature"])
def test_one_late_command_does_not_make_all_later_ones_late(follows):
    late = {"kind": "late_commands", "at": "1h", "duration": "5min", "delay": "1s"}
    result = cogenloop.run(
        "six-node", overrides={"events": [late], "time.duration": "6h", "units.chp.follows": follows}
    )
    assert result.summary["rejected_commands"] == 0


def test_a_replan_keeps_the_running_temperature_command():
    held = ["units.chp.follows=temperature", "time.duration=6h", "controller.horizon=6h"]
    hourly_, quarterly = (
        cogenloop.run("six-node", "resolved", overrides=[*held, f"controller.replan={x}"]) for x in ("1h", "15min")
    )
    assert quarterly.summary["imbalance_mwh"] == pytest.approx(hourly_.summary["imbalance_mwh"], abs=1e-6)


def test_after_a_repair_the_step_into_the_region_counts_towards_the_ramp():
    units = [generator(cost={"p": 1}, p_min_mw=2, p_ramp_mw_per_h=4), tie(50)]
    trip = {"kind": "trip", "unit": "gen", "at": "1h", "duration": "1h"}
    result = cogenloop.run(scenario(units, grid=one_bus(6), events=[trip]))
    assert result.schedule["gen.p_mw"].iloc[8:12].tolist() == pytest.approx([2, 3, 4, 5], abs=1e-4)
    assert result.verdict.holds


def test_a_replan_within_a_lossy_batterys_step_finds_no_fault():
    battery = {"name": "cell", "kind": "battery", "bus": "b", "capacity_mwh": 3, "electric_step": "1h"}
    battery |= {"charge_max_mw": 2, "discharge_max_mw": 2, "discharge_efficiency": 0.9, "loss_per_h": 0.01}
    system = scenario(
        [tie(hourly(20, 90, 90, 20, 20, 20)), battery], 6, grid=one_bus(5), controller={"replan": "15min"}
    )
    assert cogenloop.run(system).notes.empty


def test_sensor_noise_does_not_unsettle_the_heating_curve():
    noisy = ["sensors.power_mw=0.2", "controller.replan=15min", "time.duration=6h"]
    assert cogenloop.run("six-node", "heating-curve", overrides=noisy).summary["imbalance_mwh"] < 1e-4


def test_throttles_hold_with_the_supply_pinned_or_free():
    system = scenario([boiler(supply_max_c=95)], heat=one_pipe(hourly(8, 12, 10, 6), control="throttle"))
    assert cogenloop.run(system, "resolved").verdict.holds
    assert cogenloop.run(system, "resolved", overrides=["units.boiler.supply_setpoint_c=90"]).verdict.holds


def test_fronts_fade_under_constant_inputs():
    # Heat earns money, so the supply is driven to its limit, and the first jump leaves fronts.
    heat = one_pipe(14, delay_h=0.72, loss=0.2, supply_min_c=70)
    system = scenario([boiler(supply_max_c=105, cost={"h": -5})], 120, heat=heat, controller={"horizon": "4h"})
    swings_k = cogenloop.run(system).timeseries["boiler.supply_c"].resample("1D").std().to_numpy()[1:]
    assert (np.diff(swings_k) < 0).all()


def test_on_a_site_a_window_that_asks_twice_the_capacity_is_recorded_and_the_run_goes_on():
    heat = site_and_pipe(hourly(10, 10, 24, 10, 10, 10), control="throttle", supply_min_c=80)
    result = cogenloop.run(scenario([at_site("boiler", heat_max_mw=12, cost={"h": 30})], 6, heat=heat))
    assert (result.summary["status"], result.summary["failed_solves"] > 0) == ("complete", True)
    assert result.schedule["boiler.heat_mw"].max() < 12.001


@pytest.mark.parametrize("controller", ["async", "resolved", "single-bus"])
def test_on_a_site_both_ramps_hold_across_a_price_jump_at_a_replan(controller):
    corners = [{"p_mw": 0, "heat_mw": 0}, {"p_mw": 15, "heat_mw": 30}]
    chp = at_site("chp", "chp", bus="b", corners=corners, cost={"p": 150}, p_ramp_mw_per_h=4, heat_ramp_mw_per_h=20)
    units = [chp, at_site("boiler", cost={"h": 30}), tie(hourly(0, 0, 900, 900))]
    heat = site_and_pipe(12, {"supply_setpoint_c": 90}, delay_h=0.3)
    result = cogenloop.run(scenario(units, grid=one_bus(20), heat=heat, controller={"horizon": "1h"}), controller)
    assert result.schedule["chp.p_mw"].diff().abs().max() == pytest.approx(4, abs=1e-5)
    assert result.verdict.holds


@pytest.mark.parametrize("controller", ["async", "resolved", "single-bus", "heating-curve"])
@pytest.mark.parametrize("horizon", ["4h", "12h"])
def test_on_a_site_stored_heat_does_not_drift_under_flat_demand(controller, horizon):
    tank = at_site("tank", "heat_tank", capacity_mwh=40, charge_max_mw=10, discharge_max_mw=10, loss_per_h=0.001)
    heat = site_and_pipe(10, delay_h=0.7, loss=0.4, supply_min_c=70, control="throttle")
    system = scenario([at_site("boiler", cost={"h": 30}), tank], 36, heat=heat, controller={"horizon": horizon})
    result = cogenloop.run(system, controller)
    assert result.verdict.holds
    assert np.ptp(result.timeseries["pipe_heat_change_mwh"].iloc[-48:]) < 0.5
    assert result.timeseries["tank.stored_mwh"].iloc[-1] == pytest.approx(20, abs=0.5)


def test_on_a_site_a_horizon_shorter_than_a_pipe_is_warned_of_and_stays_safe():
    heat = site_and_pipe(12, delay_h=5, loss=0.2, supply_min_c=80, return_min_c=40)
    with pytest.warns(cogenloop.CogenloopWarning, match="pipe main"):
        result = cogenloop.run(
            scenario([at_site("boiler", cost={"h": 30})], 16, heat=heat, controller={"horizon": "2h"})
        )
    assert result.verdict.holds


def test_a_shortfall_within_the_tolerance_is_noted_but_is_no_failure():
    system = scenario([generator(p_max_mw=10)], grid=one_bus(hourly(5, 10.005, 5, 5)), controller={"horizon": "1h"})
    assert cogenloop.run(system).notes["kind"].tolist() == ["relaxed_solve"]
