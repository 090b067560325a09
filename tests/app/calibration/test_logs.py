"""Whatever is wrong with a log is named, and kept out of the comparison."""

import numpy as np
import pandas as pd
import pytest

import cogenloop
from benchmarks import twin
from cogenloop.domain.profile import Profile
from cogenloop.verbs.calibration.verb import calibrate

NETWORK = twin.scenario()


def stamp(row):
    return NETWORK.time.label(row * twin.STEP_S)


def noted(result, kind):
    return [f"{row.columns}: {row.found}" for row in result.notes.itertuples() if row.kind == kind]


def error_k(result):
    return result.summary["whole_rmse_k_before"]


def test_a_replay_gives_what_the_co_simulation_gave():
    result = calibrate(NETWORK, twin.log())
    assert error_k(result) < 0.005
    assert set(result.notes["kind"]) == {"run-in"}
    assert result.summary["rmse_k_after"] == result.summary["rmse_k_before"]
    assert result.factors == {"loss": 1, "wall": 1}


def test_noise_and_coarse_sensors_are_no_defect():
    result = calibrate(NETWORK, twin.log(noise_k=0.2).round(dict.fromkeys(twin.SENSORS, 0)))
    assert set(result.notes["kind"]) == {"run-in"}
    assert error_k(result) == pytest.approx(np.sqrt(0.2**2 + 1 / 12), rel=0.1)


def test_a_log_that_begins_in_mid_flow_is_compared_once_the_unknown_water_has_left():
    result = calibrate(NETWORK, twin.log().iloc[60:])
    assert error_k(result) < 0.02
    assert result.readings["time"].iloc[0] == pd.Timestamp(stamp(60), tz="UTC")


@pytest.mark.parametrize("key", ["b.supply_c", "plant.return_c", "plant.supply_c", "c.flow_kg_per_s", "a.heat_mw"])
@pytest.mark.parametrize("kind", ["gap", "frozen"])
def test_a_gap_or_a_frozen_sensor_is_named_and_does_no_harm(key, kind):
    log = twin.log()
    log.loc[log.index[100:124], key] = np.nan if kind == "gap" else log[key].iloc[100]
    result = calibrate(NETWORK, log)
    assert noted(result, kind)[0].startswith(f"{key}: ")
    assert noted(result, kind)[0].endswith(f"for 2 h from {stamp(100)}")
    assert error_k(result) < 0.03
    assert result.summary["readings"] > 0.75 * twin.ROWS * len(twin.SENSORS)


def test_missing_rows_and_impossible_values_are_gaps():
    log = twin.log()
    log.loc[log.index[200], ["a.supply_c", "d.flow_kg_per_s"]] = 0, -50
    result = calibrate(NETWORK, log.drop(log.index[100:124]))
    assert noted(result, "impossible") == [
        f"a.supply_c and d.flow_kg_per_s: an impossible value for 5 min from {stamp(200)}"
    ]
    assert error_k(result) < 0.03


def test_a_spike_is_left_out():
    log = twin.log()
    log.loc[log.index[150], "a.supply_c"] = 150
    result = calibrate(NETWORK, log)
    assert noted(result, "spike") == [f"a.supply_c: a lone jump for 5 min from {stamp(150)}"]
    assert error_k(result) < 0.005


def test_a_long_file_whose_sensors_have_times_of_their_own_is_put_on_one_grid(tmp_path):
    rows = twin.log().stack().rename("value").rename_axis(["time", "tag"]).reset_index()
    rows["time"] += pd.to_timedelta(rows.groupby("tag").ngroup() % 3, unit="s")
    rows.to_csv(tmp_path / "long.csv", index=False)
    result = calibrate(NETWORK, tmp_path / "long.csv", read=["pivot=tag"])
    assert set(result.notes["kind"]) == {"run-in"}
    assert error_k(result) < 0.05


def test_meters_that_do_not_balance_are_named_and_the_loads_count():
    log = twin.log()
    log["plant.flow_kg_per_s"] *= 1.04
    log["plant.heat_mw"] *= 0.5
    result = calibrate(NETWORK, log)
    flow, heat = noted(result, "imbalance")
    assert flow.startswith("plant.flow_kg_per_s: the meters do not balance: 4.0% more")
    assert "less is fed than the loads take" in heat
    assert error_k(result) < 0.005


@pytest.mark.parametrize(
    "lacking", ["a.heat_mw", "a.flow_kg_per_s", "a.flow_kg_per_s a.return_c", "plant.flow_kg_per_s"]
)
def test_an_input_that_follows_from_the_others_is_worked_out(lacking):
    result = calibrate(NETWORK, twin.log().drop(columns=lacking.split()))
    assert lacking.split()[0] in result.notes["columns"].tolist()
    assert error_k(result) < 0.005


def test_a_sensor_in_standing_water_is_not_compared():
    log = twin.log().drop(columns="plant.flow_kg_per_s")
    log.loc[log.index[-24:], ["d.flow_kg_per_s", "d.heat_mw", "d.supply_c"]] = 0, 0, 20
    result = calibrate(NETWORK, log)
    assert noted(result, "no flow") == [f"d.supply_c: standing water for 2 h from {stamp(twin.ROWS - 24)}"]
    assert result.sensors.loc["d.supply_c", "whole_rmse_k_before"] < 0.005


def test_two_sites_mix_by_their_logged_flows():
    pipes = [
        {"name": f"from_{x}", "from": x, "to": "town", "length_m": 100, "diameter_m": 0.1} for x in ("east", "west")
    ]
    heat = {"pipes": pipes, "sites": [{"name": x, "node": x} for x in ("east", "west")]}
    heat["loads"] = [{"name": "homes", "node": "town", "heat_mw": 0.42, "flow_kg_per_s": 9}]
    units = [{"name": f"{x}_boiler", "kind": "boiler", "site": x} for x in ("east", "west")]
    scenario = cogenloop.Scenario.model_validate(twin.keys() | {"heat": heat, "units": units})
    row = {
        "east.supply_c": 90,
        "west.supply_c": 70,
        "homes.flow_kg_per_s": 4,
        "homes.supply_c": 75,
        "east.return_c": 50,
    }
    log = twin.log().iloc[:3, :0].assign(**row)
    assert error_k(calibrate(scenario, log.assign(**{"west.flow_kg_per_s": 3}))) < 1e-6
    with pytest.raises(cogenloop.InputError, match=r"lacks east\.flow_kg_per_s and west\.flow_kg_per_s"):
        calibrate(scenario, log)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: log.drop(columns=twin.SENSORS), "no temperature to compare"),
        (lambda log: log.drop(columns="plant.supply_c"), r"lacks plant\.supply_c"),
        (lambda log: log.assign(**dict.fromkeys(twin.SENSORS, 50.0)), "no reading is left"),
        (lambda log: log.rename(index={log.index[-1]: log.index[-1] + pd.Timedelta(days=3650)}), "wrong time"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(change, message):
    with pytest.raises(cogenloop.InputError, match=message):
        calibrate(NETWORK, change(twin.log()))


def test_the_scenarios_profiles_are_not_stretched_over_a_log_of_another_day():
    ambient_c = Profile(np.array([0, 43200, 86400.0]), np.array([8.0, 9.0]))
    with pytest.raises(cogenloop.InputError, match=r"runs from 2026-01-22 00:00 .* lacks heat\.ambient_c"):
        calibrate(NETWORK, twin.log().shift(freq="7D"), overrides={"heat.ambient_c": ambient_c})
