"""What a result keeps of the controller's mind: each window's plan and forecast, and the values that it records."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.domain.forecast import Forecaster
from cogenloop.jobs import execution
from cogenloop.jobs.controller_specs import KINDS
from cogenloop.simulators.cosim import expectations
from tests.cases import Script, generator, hourly, one_bus, scenario, stamp, tie

BATTERY = {"name": "battery", "kind": "battery", "bus": "b", "capacity_mwh": 4, "initial_mwh": 0}
HOURLY = {"electric_step": "1h"}


def arbitrage(**sections):
    units = [tie(hourly(10, 20, 90, 80)), BATTERY | {"charge_max_mw": 2, "discharge_max_mw": 2}]
    return scenario(units, grid=one_bus(hourly(5, 6, 7, 8)), **sections)


def test_a_window_has_its_plan_and_its_forecast_by_hand(tmp_path):
    result = cogenloop.run(arbitrage(time=HOURLY), out=tmp_path / "run")
    first = result.expected[result.expected["issued"] == stamp("00:00")].set_index("time").drop(columns="issued")
    assert first.index.equals(result.timeseries.index)
    assert first.round(4).to_dict("list") == {
        "tie.p_mw": [7, 8, 5, 6],
        "battery.p_mw": [-2, -2, 2, 2],
        "battery.stored_mwh": [2, 4, 2, 0],
        "power_demand_mw": [5, 6, 7, 8],
        "tie.price_per_mwh": [10, 20, 90, 80],
    }
    assert result.expected.groupby("issued").size().tolist() == [4, 3, 2, 1]
    result.save(tmp_path / "copy")
    for other in (cogenloop.open_result(tmp_path / "copy"), cogenloop.run(arbitrage(time=HOURLY))):
        pd.testing.assert_frame_equal(other.expected, result.expected, check_exact=True)


@pytest.mark.parametrize("replan", ["never", "15min"])
def test_with_foresight_and_no_network_the_plant_does_what_was_expected(replan):
    result = cogenloop.run(arbitrage(controller={"replan": replan}))
    now = result.expected.drop_duplicates("time", keep="last").set_index("time")
    columns = ["tie.p_mw", "battery.p_mw", "battery.stored_mwh", "power_demand_mw"]
    np.testing.assert_allclose(now[columns], result.timeseries[columns], atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_every_built_in_controller_shows_its_outputs_and_temperatures(kind):
    result = cogenloop.run("six-node", kind, overrides=["time.duration=1h", "controller.horizon=3h"])
    now = result.expected.set_index("time").loc[result.timeseries.index]
    assert now["chp.supply_c"].between(50, 130).all()
    columns = ["tie.p_mw", "heat_demand_mw"]
    np.testing.assert_allclose(now[columns].mean(), result.timeseries[columns].mean(), atol=0.5)
    assert {key for key in now if key not in result.timeseries} <= {"issued", *result.scenario.profiles()}


def test_a_users_controller_has_the_forecast_that_it_was_given():
    system = arbitrage(time=HOURLY, forecast={"kind": "noisy"})
    expected = cogenloop.run(system, Script()).expected
    assert list(expected) == ["issued", "time", "power_demand_mw", "tie.price_per_mwh"]
    (told_mw,) = Forecaster(system).issue(3600).means(["town.p_mw"], 3600 * np.arange(1, 5))
    assert expected.loc[expected["issued"] == stamp("01:00"), "power_demand_mw"].tolist() == told_mw.tolist()
    assert told_mw.tolist() != [6, 7, 8]


def test_a_schedule_expects_nothing():
    schedule = pd.DataFrame({"gen.p_mw": [1.0, 1.0]}, [stamp("00:00"), stamp("01:00")])
    expected = cogenloop.validate(scenario([generator()], 2, grid=one_bus(1)), schedule).expected
    assert (list(expected), len(expected)) == (["issued", "time"], 0)


def test_a_year_keeps_a_window_a_day_in_hourly_rows():
    system = scenario([generator()], 8760, grid=one_bus(1), controller={"horizon": "36h"})
    kept, forecaster, windows = expectations.Expectations(system), Forecaster(system), []
    while kept.due_s < system.time.duration_s:
        windows.append(kept.rows(forecaster.issue(kept.due_s), None))
    assert [len(rows) for rows in windows] == [36] * 365


class Counter:
    """From the second hour on, it records its calls."""

    step_s, calls = 1800, 0

    def decide(self, observation, forecast):
        self.calls += 1
        if observation.time_s == 0:
            observation.record("once", True)
        if observation.time_s >= 5400:
            observation.record("calls", self.calls if self.calls < 7 else np.nan)
        return {}

    def bid(self, observation, forecast):
        observation.record("products", len(observation.products_s["tie"]) - 1)
        return 0

    def save_state(self):
        return {"calls": self.calls}

    def load_state(self, state):
        self.calls = state["calls"]


def traded():
    line = tie(50, p_max_mw=9, day_ahead={"gate_closure": "02:00", "position_mw": 0})
    return scenario([line], 30, HOURLY, grid=one_bus(1))


def test_recorded_values_hold_and_are_means_over_each_row():
    series = cogenloop.run(traded(), Counter).timeseries.filter(like="controller.")[:4].fillna(-1)
    assert series.to_dict("list") == {
        "controller.once": [1, 1, 1, 1],
        "controller.calls": [-1, 4, 5.5, -1],
        "controller.products": [-1, -1, 24, 24],
    }


@pytest.mark.parametrize("stop_h", [1, 3])
def test_both_survive_a_resume(stop_h, tmp_path, monkeypatch):
    monkeypatch.setattr(expectations, "_MOST_WINDOWS", 15)  # Every other one, so that the stop lies between two.
    run = partial(cogenloop.run, traded(), Counter)

    def interrupt(_bar, time_s):
        if time_s >= stop_h * 3600:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(execution, "simulate", partial(execution.simulate, checkpoint_every_s=0))
        patch.setattr("cogenloop.jobs.progress.Bar.advance_to", interrupt)
        with pytest.raises(KeyboardInterrupt):
            run(out=tmp_path)
    resumed, whole = run(out=tmp_path, resume=True), run()
    assert whole.expected["issued"].nunique() == 15
    for table in ("timeseries", "expected"):
        pd.testing.assert_frame_equal(
            getattr(resumed, table), getattr(whole, table), check_exact=True, check_freq=False
        )


@pytest.mark.parametrize(
    ("unit", "pairs", "words"),
    [
        ("gen", [(3, 1)], "under the name 3"),
        ("gen", [("", 1)], "under the name ''"),
        ("gen", [("x", "high")], "x = 'high', which is neither a finite number nor NaN"),
        ("gen", [("x", np.ones(2))], "neither a finite number"),
        ("gen", [("x", np.inf)], "neither a finite number"),
        ("gen", [(f"x{k}", k) for k in range(1001)], "use the same names at every step"),
        ("controller", [("p_mw", 1)], "an element is named 'controller'"),
    ],
)
def test_what_cannot_be_recorded_is_refused_with_its_place(unit, pairs, words):
    class Careless:
        def decide(self, observation, forecast):
            for pair in pairs:
                observation.record(*pair)

    with pytest.raises(cogenloop.RunError, match=f"at 2026-01-15 00:00, Careless failed in .*, line .*{words}"):
        cogenloop.run(scenario([generator(unit)], 1, grid=one_bus(0)), Careless)
