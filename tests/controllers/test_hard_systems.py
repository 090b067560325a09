"""Systems on which a controller is easily wrong, each with the outcome that is right."""

import numpy as np
import pytest

import cogenloop
from benchmarks import city
from benchmarks.systems import system
from cogenloop.controllers.linearised import dispatch
from tests.cases import INPUTS

pytestmark = pytest.mark.filterwarnings("ignore::cogenloop.CogenloopWarning")


def test_a_tank_filled_at_60_degrees_cannot_supply_110_on_its_own():
    case = INPUTS / "tank-without-temperature"
    assert "ideal tank" in str(cogenloop.run(case, "resolved").verdict)
    result = cogenloop.run(case, "resolved", overrides=["units.tank.hot_c=110", "units.tank.cold_c=45"])
    assert result.verdict.holds
    assert result.timeseries["eb.heat_mw"].iloc[2:].sum() >= 8 * (110 - 60) / (110 - 45)


@pytest.mark.parametrize("controller", ["heating-curve", "single-bus"])
def test_no_baseline_starts_a_boiler_into_a_tank_without_room(controller):
    summary = cogenloop.run(INPUTS / "baseline-dumps", controller).summary
    assert (summary["dumped_heat_mwh"], summary["cost"]) == (0, pytest.approx(1000))


@pytest.mark.parametrize("step", ["15min", "1h"])
def test_power_that_follows_hourly_heat_ramps_by_the_hour(step):
    result = cogenloop.run(INPUTS / "chp-ramp-quartered", overrides=[f"time.electric_step={step}"])
    assert (result.verdict.holds, result.summary["cost"]) == (True, pytest.approx(-60, abs=0.01))


@pytest.mark.parametrize("name", ["sites-dump", "sites-dear", "sites-cold-slug"])
def test_with_idle_mains_kept_warm_both_hold_and_resolved_is_no_dearer(name):
    overrides = [f"heat.sites.{site.name}.keep_warm_kg_per_s=1" for site in cogenloop.load(INPUTS / name).sites[1:]]
    ours, baseline = (cogenloop.run(INPUTS / name, kind, overrides=overrides) for kind in ("resolved", "single-bus"))
    assert ours.verdict.holds, str(ours.verdict)
    assert baseline.verdict.holds, str(baseline.verdict)
    assert ours.summary["adjusted_cost"] < 1.005 * baseline.summary["adjusted_cost"]


@pytest.mark.parametrize(("seed", "hours"), [(432, 24), (1023, 8), (3003, 3), (3048, 3)])
def test_resolved_keeps_a_sites_pump_and_its_bypass_within_their_limits(seed, hours):
    verdict = cogenloop.run(system(seed), "resolved", overrides=[f"time.duration={hours}h"]).verdict
    assert verdict.holds, str(verdict)


@pytest.mark.parametrize("seed", [13019, 13064])
def test_a_single_plan_at_given_flows_leaves_a_source_room_for_an_error_in_its_return(seed):
    verdict = cogenloop.run(system(seed, 24), "resolved", overrides=["controller.replan=never"]).verdict
    assert verdict.holds, str(verdict)


@pytest.mark.parametrize(("start", "hours"), [("2023-01-17 18:00", 15), ("2023-01-19 00:00", 7)])
@pytest.mark.slow
def test_resolved_keeps_a_cool_sites_water_from_making_the_pumps_fall_short(reference, start, hours):
    """From the scenario's own 90 °C, no controller could carry the first hour of such a day."""
    overrides = [f"time.start={start}", f"time.duration={hours}h", "heat.sites.works.initial_supply_c=100"]
    verdict = cogenloop.run(reference / "scenarios/town/utility.yaml", overrides=overrides).verdict
    assert verdict.holds, str(verdict)


@pytest.mark.slow
def test_resolved_does_not_trade_the_villages_supply_for_a_cheaper_plan():
    verdict = cogenloop.run("utility-year", overrides=["time.start=2026-07-13", "time.duration=35h"]).verdict
    assert verdict.holds, str(verdict)


@pytest.mark.slow
def test_a_balancing_site_that_only_trickles_does_not_fill_its_main_with_cold_water():
    market = {"units.tie.day_ahead": {"gate_closure": "12:00", "gap_fee_per_mwh": 30}, "controller.bids": "fixed"}
    result = cogenloop.run("utility-year", overrides=market | {"time.start": "2026-07-13", "time.duration": "7d"})
    assert result.timeseries["works.flow_kg_per_s"].median() < result.timeseries["harbour.flow_kg_per_s"].median() / 5
    assert result.timeseries["works.supply_c"].min() > 64.99
    assert result.verdict.holds, str(result.verdict)


@pytest.mark.slow
def test_ten_joined_cities_run_as_calmly_as_one(reference):
    """At 03:00 water on its way to a load is a little into its margin, which no source should swing to mend."""
    ten = city.repeated(city.first_hours(5), 10)
    result = cogenloop.run(ten, "resolved")
    assert result.verdict.holds, str(result.verdict)
    assert result.timeseries["source3_0.heat_mw"].min() > 0.8 * result.timeseries["source3_0.heat_mw"].mean()


@pytest.mark.parametrize(("controller", "day"), [("single-bus", 3), ("resolved", 3)])
def test_a_plan_holds_to_its_last_minute_and_costs_what_it_says(controller, day):
    town = cogenloop.load(INPUTS / "waste-town", [f"time.start=2026-03-0{day}"])
    plan = cogenloop.plan(town, controller)
    executed = cogenloop.validate(town, plan.schedule)
    assert executed.verdict.holds, str(executed.verdict)
    assert executed.summary["cost"] == pytest.approx(plan.cost, abs=200)  # A thousandth of the day's turnover.


def test_no_plan_counts_on_a_heat_pump_that_is_partly_on_where_its_heat_steers_the_flows(monkeypatch):
    """Such a plan is no fallback: with whole states, the water that has left takes other ways and arrives cold."""
    states, optimise = [], dispatch.optimise

    def noting(*arguments):
        states.append((plan := optimise(*arguments)).solution.table(["heat_pump.on"]).values[0])
        return plan

    monkeypatch.setattr(dispatch, "optimise", noting)
    cogenloop.run("town-year", overrides=["time.start=2026-07-13", "time.duration=4h", "controller.replan=2h"])
    assert np.concatenate(states) == pytest.approx(np.concatenate(states).round(), abs=1e-6)
