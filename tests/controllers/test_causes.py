"""Margins give way before limits, and a plan that cannot keep its limits says why."""

import pytest

import cogenloop
from cogenloop.jobs.controller_specs import KINDS
from tests.cases import at_site, boiler, hourly, no_pipes, one_pipe, scenario, site_and_pipe


def narrow(place):
    """Only 80 to 81 °C keeps every limit."""
    limits, pipe = {"supply_max_c": 81, "initial_supply_c": 80.5}, {"delay_h": 0.2, "supply_min_c": 80}
    if place == "site":
        units, heat = [at_site("boiler", cost={"h": 30})], site_and_pipe(10, limits, **pipe)
    else:
        units, heat = [boiler(**limits)], one_pipe(10, **pipe)
    return scenario(units, 4, {"heat_step": "15min"}, heat=heat, controller={"horizon": "2h", "margin_k": 3})


@pytest.mark.parametrize("place", ["node", "site"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_margin_gives_way_before_any_limit(kind, place):
    assert cogenloop.run(narrow(place), kind).verdict.holds
    if kind != "heating-curve":
        assert cogenloop.validate(narrow(place), cogenloop.plan(narrow(place), kind).schedule).verdict.holds


@pytest.mark.parametrize("most_c", [80.4, 80.8, 81.4, 82.5])
def test_a_sources_margin_leaves_room_for_what_the_loads_need(most_c):
    limits = {"units.boiler.supply_max_c": most_c, "units.boiler.initial_supply_c": (80 + most_c) / 2}
    result = cogenloop.run(narrow("node"), "resolved", overrides=limits)
    assert result.summary["temperature_violation_kh"] == pytest.approx(0, abs=1e-6)


def why(system, controller=None):
    plan = cogenloop.plan(system, controller)
    assert plan.status == "infeasible"
    return "\n".join(plan.messages)


def test_a_jump_of_demand_is_set_against_the_ramp_and_the_hold():
    heat = one_pipe(hourly(*[4] * 3, *[24] * 5, step_s=1800), delay_h=0.1, supply_min_c=80)
    text = why(scenario([boiler(heat_ramp_mw_per_h=3, supply_max_c=100)], heat=heat), "resolved")
    assert "changes by 20 MW at 2026-01-15 01:30, and heat_ramp_mw_per_h lets the units follow by 3 MW" in text
    assert "while heat is held for 1h; that moves the water by 48 K" in text


def test_a_pinned_supply_is_named_when_the_return_lags_the_demand():
    text = why(scenario([boiler(supply_setpoint_c=90)], 3, heat=one_pipe(hourly(5, 8, 11))))
    assert "with the supply_setpoint_c of boiler the heat made is settled by the return" in text
    assert "is missed by 6 MWh" in text


def test_a_shortfall_on_a_site_has_its_element_time_and_amount():
    text = why(scenario([at_site("boiler", heat_max_mw=20)], heat=no_pipes(hourly(15, 15, 30, 15))))
    assert "the units can give 20 MW of heat at 2026-01-15 02:00, and the loads ask for 30 MW" in text
    assert "boiler: the heat_max_mw is exceeded by 10 MW, from 2026-01-15 02:00 to 2026-01-15 03:00" in text


def test_a_tank_that_has_the_power_but_not_the_content_is_no_help():
    tank = at_site("tank", "heat_tank", capacity_mwh=10, initial_mwh=6, charge_max_mw=20, discharge_max_mw=20)
    text = why(scenario([at_site("boiler", heat_max_mw=10), tank], heat=no_pipes(15)))
    assert "the units and what the tanks hold fall 14 MWh short" in text


def test_a_failed_window_names_the_unit_that_tripped():
    notes = cogenloop.run("cold-day", overrides={"time.duration": "8h"}).notes
    assert "without chp, the units" in notes.loc[notes["kind"] == "failed_solve", "text"].iloc[0]


@pytest.mark.parametrize("controller", ["async", "resolved"])
def test_a_tiny_load_that_cannot_be_served_is_named_and_spoils_no_plan(controller):
    heat = one_pipe(10, delay_h=0.3, supply_min_c=70)
    heat["loads"].append({"name": "kiosk", "node": "town", "heat_mw": 0.0003, "flow_kg_per_s": 0.0005})
    system = scenario([boiler(supply_max_c=95)], heat=heat, controller={"horizon": "4h"})
    plan = cogenloop.plan(system, controller)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(4 * 10 * 30, rel=1e-3))
    assert any(message.startswith("kiosk: up to 0.000") for message in plan.messages)
    result = cogenloop.run(system, controller)
    assert (result.verdict.holds, result.summary["failed_solves"]) == (True, 0)
