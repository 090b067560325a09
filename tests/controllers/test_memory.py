"""Every built-in controller knows the past as its checkpoint has it, and the future only through its forecast."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.jobs import execution
from cogenloop.jobs.controller_specs import KINDS
from tests.cases import at_site, boiler, hourly, one_bus, one_pipe, scenario, site_and_pipe, stamp, tie

HOURS = 6
CORNERS = [{"p_mw": 2, "heat_mw": 4}, {"p_mw": 7, "heat_mw": 14}]


def system(place, later=1.0, **sections):
    """From 03:00 on, every profile is `later` times as large."""
    random, factors = np.random.default_rng(1), np.where(np.arange(4 * HOURS) < 12, 1.0, later)
    heat_mw, p_mw, price, ambient_c, gas = (
        hourly(*random.uniform(*ends, 4 * HOURS) * factors, step_s=900)
        for ends in ((8, 10), (4, 6), (10, 90), (4, 6), (20, 30))
    )
    pipe = {"delay_h": 0.7, "loss": 0.3, "supply_min_c": 70}
    chp = {"kind": "chp", "bus": "b", "corners": CORNERS, "cost": {"hh": 0.1}, "fuel": {"name": "gas", "h": 1.6}}
    if place == "site":
        heat = site_and_pipe(heat_mw, control="throttle", **pipe)
        tank = at_site("tank", "heat_tank", capacity_mwh=10, charge_max_mw=5, discharge_max_mw=5)
        chp = at_site("chp", commitment={"min_up": "2h", "min_down": "2h", "start_cost": 20}) | chp | {"cost": {}}
        units = [chp, tank, at_site("boiler", cost={"h": 40}, heat_max_mw=30)]
    else:
        heat, units = one_pipe(heat_mw, **pipe), [boiler(name="chp", supply_max_c=110) | chp]
    sections |= {"heat": heat | {"ambient_c": ambient_c}, "fuels": [{"name": "gas", "price_per_mwh": gas}]}
    return scenario([*units, tie(price, p_min_mw=-20)], HOURS, grid=one_bus(p_mw), **sections)


@pytest.mark.parametrize("place", ["node", "site"])
@pytest.mark.parametrize("kind", KINDS)
def test_another_future_changes_no_earlier_command(kind, place):
    settings = {"forecast": {"kind": "persistence"}, "controller": {"horizon": "4h"}}
    usual, other = (cogenloop.run(system(place, later, **settings), kind).schedule for later in (1.0, 1.2))
    pd.testing.assert_frame_equal(usual[: stamp("03:00")], other[: stamp("03:00")], check_exact=True)
    assert not usual.equals(other)


def assert_resumes_exactly(run, stops_h, tmp_path, monkeypatch):
    whole, stops_s = run(), [hours * 3600 for hours in stops_h]

    def interrupt(_bar, time_s):
        if stops_s and time_s >= stops_s[0]:
            del stops_s[0]
            raise KeyboardInterrupt

    monkeypatch.setattr(execution, "simulate", partial(execution.simulate, checkpoint_every_s=0))
    monkeypatch.setattr("cogenloop.jobs.progress.Bar.advance_to", interrupt)
    for number in range(len(stops_h)):
        with pytest.raises(KeyboardInterrupt):
            run(out=tmp_path, resume=number > 0)
    resumed = run(out=tmp_path, resume=True)
    for table in ("schedule", "timeseries"):
        one, other = getattr(resumed, table), getattr(whole, table)
        pd.testing.assert_frame_equal(one, other, check_exact=True, check_freq=False)


@pytest.mark.parametrize("place", ["node", "site"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_run_that_is_resumed_again_and_again_is_the_unbroken_one_bit_for_bit(tmp_path, monkeypatch, kind, place):
    noise = {"forecast": {"kind": "noisy"}, "sensors": {"temperature_k": 0.3, "power_mw": 0.02}}
    run = partial(cogenloop.run, system(place, controller={"horizon": "4h", "recommit": "2h"}, **noise), kind)
    assert_resumes_exactly(run, [1.5, 4], tmp_path, monkeypatch)


@pytest.mark.slow
def test_a_resumed_run_is_exact_also_where_the_windows_shrink_at_the_end_of_the_data(tmp_path, monkeypatch):
    run = partial(
        cogenloop.run,
        "town",
        "single-bus",
        overrides=["controller.horizon=30d", "controller.gap=0.05", "time.duration=3h"],
    )
    assert_resumes_exactly(run, [1.5], tmp_path, monkeypatch)


@pytest.mark.parametrize("kind", ["resolved", "single-bus"])
def test_a_resumed_run_is_exact_with_real_water_and_a_plan_that_is_kept(tmp_path, monkeypatch, kind):
    trip = {"kind": "trip", "unit": "tank", "at": "200min", "duration": "20min"}
    overrides = {"controller.horizon": "12h", "time.duration": "4h", "events": [trip]}
    assert_resumes_exactly(partial(cogenloop.run, "utility", kind, overrides=overrides), [1.5], tmp_path, monkeypatch)
