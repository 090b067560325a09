import numpy as np
import pytest

import cogenloop
from cogenloop.domain.errors import CogenloopError
from cogenloop.domain.forecast import Forecaster
from cogenloop.jobs.controller_specs import KINDS
from tests.cases import boiler, generator, hourly, one_bus, one_pipe, scenario, stamp, tie

KEY, HOURS = ["town.p_mw"], 3600 * np.arange(7)


def forecaster(demand, seed=0, **settings):
    return Forecaster(scenario([generator()], 6, grid=one_bus(demand), forecast=settings, seed=seed))


def test_a_perfect_forecast_gives_interval_means():
    forecast = forecaster(hourly(1, 2, 3, 4, 5, 6)).issue(1800)
    assert forecast.mean("town.p_mw", 7200) == pytest.approx(2)
    assert forecast.end_s == 6 * 3600


@pytest.mark.parametrize(("settings", "expected"), [({}, [1, 2, 3, 3, 3, 3]), ({"period": "2h"}, [1, 2, 3, 2, 3, 2])])
def test_persistence_knows_only_the_past(settings, expected):
    forecast = forecaster(hourly(1, 2, 3, 4, 5, 6), kind="persistence", **settings).issue(3 * 3600)
    assert forecast.means(KEY, HOURS)[0] == pytest.approx(expected)


def test_a_forecast_of_the_users_replaces_the_future_only():
    forecast = forecaster(10, profiles={"t*.p_mw": hourly(*[20] * 5)}).issue(5400)
    assert forecast.means(KEY, HOURS[:4])[0] == pytest.approx([10, 15, 20])
    assert forecast.end_s == 5 * 3600


def test_the_error_grows_with_lead_time_as_an_ar1_process_does():
    edges_s = 900 * np.arange(49)
    errors = np.array([forecaster(1, seed, kind="noisy").issue(0).means(KEY, edges_s)[0] - 1 for seed in range(600)])
    memory = np.exp(-1 / 24)
    assert errors.std(axis=0) == pytest.approx(0.1 * np.sqrt(1 - memory ** (2 * np.arange(1, 49))), rel=0.12)
    assert np.corrcoef(errors[:, -1], errors[:, -2])[0, 1] == pytest.approx(memory, abs=0.02)


def test_a_forecast_does_not_depend_on_those_before_it():
    fresh, used = forecaster(1, kind="noisy"), forecaster(1, kind="noisy")
    used.issue(0).means(KEY, HOURS)
    later_s = 1000 * 3600
    assert (fresh.issue(later_s).means(KEY, later_s + HOURS) == used.issue(later_s).means(KEY, later_s + HOURS)).all()


def test_an_unknown_key_gets_a_suggestion():
    with pytest.raises(CogenloopError, match=r"did you mean 'town\.p_mw'"):
        forecaster(1).issue(0).mean("twon.p_mw", 60)


def test_a_controller_cannot_read_a_profile_directly():
    system = scenario([generator()], 2, grid=one_bus(hourly(1, 2))).blinded()
    with pytest.raises(CogenloopError, match="through its forecast"):
        system.power_loads[0].p_mw.at(3600)
    assert np.isnan(system.power_loads[0].p_mw.values).all()


def test_in_closed_loop_persistence_gives_the_last_value_and_not_the_next():
    expected = []

    class Reader:
        step_s = 3600

        def decide(self, observation, forecast):
            expected.append(forecast.mean("town.p_mw", 7200))
            return {}

    cogenloop.run(
        scenario([generator()], 4, grid=one_bus(hourly(1, 2, 3, 4)), forecast={"kind": "persistence"}), Reader
    )
    assert expected == [1, 1, 2, 3]


def commands(kind, later):
    """`later` multiplies the demands and the price from 02:00 on."""

    def profile(*values):
        return hourly(*values[:2], *(later * value for value in values[2:]))

    battery = {"name": "battery", "kind": "battery", "bus": "b", "capacity_mwh": 8}
    units = [tie(profile(40, 50, 45, 45)), battery | {"charge_max_mw": 2, "discharge_max_mw": 2}]
    units.append(boiler(kind="electric_boiler", bus="b", cost={}, supply_max_c=110))
    heat = one_pipe(profile(7, 8, 8, 8), delay_h=0.5, supply_min_c=75)
    system = scenario(units, 4, grid=one_bus(profile(5, 6, 6, 6)), heat=heat, forecast={"kind": "persistence"})
    return cogenloop.run(system, kind).schedule


@pytest.mark.filterwarnings("ignore::cogenloop.CogenloopWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_another_future_changes_no_earlier_command(kind):
    one, other = commands(kind, 1.0), commands(kind, 1.4)
    assert one[: stamp("02:00")].equals(other[: stamp("02:00")])
    assert not one.equals(other)


def test_persistence_repeats_the_last_value_until_a_whole_period_has_passed():
    forecast = forecaster(hourly(1, 2, 3, 4, 5, 6), kind="persistence", period="4h").issue(2 * 3600)
    assert forecast.means(KEY, HOURS)[0] == pytest.approx([1, 2, 2, 2, 2, 2])


def test_persistence_knows_set_points_which_are_planned():
    system = scenario([boiler(supply_setpoint_c=hourly(80, 90))], 2, heat=one_pipe(5), forecast={"kind": "persistence"})
    assert Forecaster(system).issue(0).mean("boiler.supply_setpoint_c", 7200) == pytest.approx(85)


def test_demand_and_price_err_apart_and_neither_changes_its_sign():
    system = scenario([tie(1)], grid=one_bus(1), forecast={"kind": "noisy", "error": 1})
    demand, price = Forecaster(system).issue(0).means([*KEY, "tie.price_per_mwh"], 3600 * np.arange(200))
    assert min(demand.min(), price.min()) > 0
    assert abs(np.corrcoef(demand, price)[0, 1]) < 0.5


def test_a_forecast_of_the_users_is_scaled_as_its_load_is():
    grid = {"loads": [one_bus(1)["loads"][0] | {"scale": 3}]}
    system = scenario([generator()], grid=grid, forecast={"profiles": {"town.p_mw": 2}})
    assert Forecaster(system).issue(0).mean("town.p_mw", 60) == 6


def test_no_combination_of_earlier_forecasts_beats_the_latest():
    """On half of many seeded truths, fit the truth to five forecasts of it and of its neighbours; test on the rest."""
    noisy, edges_s = {"kind": "noisy", "error": 0.2, "initial_error": 0.03}, 900 * np.arange(12, 16)
    base, random, told, truths = (
        scenario([generator()], grid=one_bus(5), forecast=noisy),
        np.random.default_rng(0),
        [],
        [],
    )
    for seed in range(1000):
        truth = hourly(*random.uniform(1, 9, 16), step_s=900)
        grid = base.grid.model_copy(update={"loads": (base.grid.loads[0].model_copy(update={"p_mw": truth}),)})
        forecaster = Forecaster(base.model_copy(update={"seed": seed, "grid": grid}))
        key = [f"{grid.loads[0].name}.p_mw"]
        told.append([forecaster.issue(900 * step).means(key, edges_s)[0] for step in range(5)])
        truths.append(truth.at(900 * 13))
    told, truths = np.array(told), np.array(truths)
    errors = []
    for own in (told[:, -1], told.reshape(len(told), -1)):
        terms = np.column_stack([np.ones(len(own)), own])
        weights = np.linalg.lstsq(terms[::2], truths[::2])[0]
        errors.append((terms[1::2] @ weights - truths[1::2]).std())
    assert errors[1] > 0.98 * errors[0] > 0.3
    assert (told[:, -1, 1] / truths).mean() == pytest.approx(1, abs=0.01)


def test_an_error_may_be_there_from_the_start_and_the_weather_errs_too():
    heat = one_pipe(hourly(*[4.0] * 30)) | {"outdoor_c": hourly(*[0.0] * 30)}
    base = scenario([boiler()], heat=heat, forecast={"kind": "noisy", "initial_error": 0.08})
    issued = (Forecaster(base.model_copy(update={"seed": seed})).issue(0) for seed in range(400))
    told = np.array([x.means(["homes.heat_mw", "heat.outdoor_c"], [0, 900, 86400, 87300]) for x in issued]).std(axis=0)
    assert told[:, [0, 2]] == pytest.approx(np.array([[0.33, 0.4], [1.15, 1.4]]), rel=0.1)


def test_the_error_of_a_constant_says_nothing_of_any_other_profile():
    grid = {
        "loads": [{"name": "flat", "bus": "b", "p_mw": 1}, {"name": "real", "bus": "b", "p_mw": hourly(*[1.0] * 4)}]
    }
    forecast = Forecaster(scenario([generator()], grid=grid, forecast={"kind": "noisy"})).issue(0)
    flat, real = forecast.means(["flat.p_mw", "real.p_mw"], 900 * np.arange(9))
    assert (flat != 1).all()
    assert (flat != real).all()


@pytest.mark.parametrize("kind", ["perfect", "noisy", "persistence"])
def test_the_imbalance_price_is_expected_to_be_the_days_price_unless_it_has_a_forecast(kind):
    line, keys = tie(hourly(1, 2, 3, 4), imbalance_price_per_mwh=hourly(10, 20, 30, 40)), ["price", "imbalance_price"]
    keys = [f"tie.{key}_per_mwh" for key in keys]
    for profiles, expected in (({}, None), ({keys[1]: 7}, [7, 7])):
        system = scenario([line], grid=one_bus(5), forecast={"kind": kind, "profiles": profiles})
        price, imbalance = Forecaster(system).issue(7200).means(keys, 3600 * np.arange(5))
        assert imbalance == pytest.approx([10, 20, *(expected or price[2:])])
