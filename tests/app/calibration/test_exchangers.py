"""Exchangers are found from three columns, and the fit says what those cannot tell."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import cogenloop
from benchmarks import accuracy, twin
from cogenloop.verbs.calibration.verb import calibrate
from tests.cases import START, at_site, execute, hourly, scenario

pytestmark = pytest.mark.filterwarnings("ignore::cogenloop.CogenloopWarning")

TRUE = {"heat_mw": 10, "supply_c": 110, "return_c": 52, "secondary_supply_c": 72, "secondary_return_c": 46}
TRUE |= {"base_c": 23, "exponent": 1.2}
GUESS = {"heat_mw": 10, "supply_c": 110, "return_c": 45, "secondary_supply_c": 60, "secondary_return_c": 42}
HOURS = 120
RANDOM = np.random.default_rng(0)
HEAT_MW = RANDOM.uniform(1, 10, HOURS)
SUPPLY_C = 48 + 3.5 * HEAT_MW + RANDOM.uniform(0, 28, HOURS)


def keys(heat_mw=5, supply_c=90, name="homes", **load):
    homes = {"name": name, "node": "n", "heat_mw": heat_mw, "control": "throttle", "flow_kg_per_s": 1000}
    return {"loads": [homes | load], "sites": [{"name": "works", "node": "n", "supply_setpoint_c": supply_c}]}


def system(scale=1, **load):
    heat = keys(hourly(*HEAT_MW / (scale or 1)), hourly(*SUPPLY_C), scale=scale, **load)
    return scenario([at_site("boiler")], HOURS, {"electric_step": "1h", "heat_step": "1h"}, heat=heat)


def logged(given):
    return execute(given).timeseries[["homes.supply_c", "homes.return_c", "homes.heat_mw"]]


@cache
def _truth():
    return logged(system(exchanger=TRUE))


def log(noise_k=0.0, seed=0):
    table = _truth().copy()
    table["homes.return_c"] += np.random.default_rng(seed).normal(0, noise_k, HOURS)
    return table


def write(table, **load):
    content = {"time": {"start": START, "duration": "1h"}, "units": [at_site("boiler")], "heat": keys(**load)}
    Path("network.yaml").write_text(yaml.safe_dump(content))
    table.to_csv("log.csv")
    return "calibrate", "network.yaml", "log.csv", "--fit", "exchanger"


def test_without_noise_the_design_point_is_found_and_scaled():
    result = calibrate(system(4, exchanger=GUESS | {"heat_mw": 2.5}), log(), "exchanger")
    assert dict(result.scenario.heat_loads[0].exchanger) == pytest.approx(TRUE | {"heat_mw": 2.5}, rel=2e-3)
    assert result.summary["load_return_rmse_k_after"] < 0.01 < 3 < result.summary["load_return_rmse_k_before"]
    assert not result.warnings


@pytest.mark.parametrize("seed", range(3))
def test_with_noise_the_intervals_hold_the_truth(seed):
    found = calibrate(system(exchanger=GUESS), log(0.1, seed), "exchanger").exchangers.loc["homes"].dropna()
    assert ((found["value"] - pd.Series(TRUE)[found.index]).abs() < 1.5 * found["margin"]).all()
    assert found.loc["return_c", "state"] == "fitted"


@pytest.mark.parametrize(
    "load",
    [{}, {"scale": 3}, {"control": "fixed_flow", "flow_kg_per_s": 30}, {"exchanger": GUESS | {"heat_mw": 0.01}}],
    ids=["no exchanger", "scaled", "a small fixed flow", "a design heat that is far off"],
)
def test_the_plant_gives_the_fitted_returns(load):
    result = calibrate(system(**load), log(), "exchanger")
    return_c = logged(result.scenario)["homes.return_c"].to_numpy()
    assert return_c == pytest.approx(result.readings["after_c"].to_numpy(), abs=1e-3)
    assert return_c == pytest.approx(log()["homes.return_c"].to_numpy(), abs=0.02)


def test_a_design_heat_beyond_the_exchangers_reach_is_replaced():
    result = calibrate(system(exchanger=GUESS | {"heat_mw": 17}), log(1), "exchanger")
    assert result.scenario.heat_loads[0].exchanger.heat_mw == pytest.approx(10, rel=0.05)
    assert "changed" in set(result.notes["kind"])


def test_one_working_point_tells_nothing_but_its_return():
    table = log().assign(**{"homes.supply_c": 90, "homes.heat_mw": 5, "homes.return_c": 41})
    table["homes.return_c"] += np.random.default_rng(0).normal(0, 0.2, HOURS)
    with pytest.warns(cogenloop.CogenloopWarning, match="At homes, the exchanger's .* are unidentifiable"):
        found = calibrate(system(), table, "exchanger").exchangers.loc["homes"]
    assert list(found["state"]) == ["chosen"] * 2 + ["fitted"] + ["unidentifiable"] * 4
    assert found.loc[["return_c", "base_c", "exponent"], "value"].tolist() == pytest.approx([41, 20, 1.3], rel=0.01)


def test_a_return_that_no_exchanger_gives_ends_at_a_bound():
    result = calibrate(system(), log().assign(**{"homes.return_c": 45 - HEAT_MW}), "exchanger")
    assert any("at a bound" in text for text in result.warnings)


def test_a_fixed_flow_that_explains_the_log_stays():
    given = system(control="fixed_flow", flow_kg_per_s=60)
    result = calibrate(given, logged(given), "exchanger")
    assert result.scenario.heat_loads[0].control == "fixed_flow"
    assert any("fixed flow follows the log better" in text for text in result.warnings)


def test_stated_limits_of_the_valve_stay():
    limits = {"flow_min_kg_per_s": 15, "flow_max_kg_per_s": 50}
    result = calibrate(system(**limits), logged(system(exchanger=TRUE, **limits)), "exchanger")
    assert result.summary["load_return_rmse_k_after"] < 0.01
    assert not result.warnings
    assert "but flow_max_kg_per_s is 20" in calibrate(system(flow_max_kg_per_s=20), log(), "exchanger").warnings[0]


def test_pauses_gaps_and_wrong_readings_are_left_out():
    table = log()
    table.iloc[20:26, 1:] = 25, 0
    table.iloc[[19, 26, 27], 1] -= 6
    table.iloc[40:43, 0], table.iloc[50, 1], table.iloc[60, 2] = np.nan, -999, 80
    result = calibrate(system(), table.drop(table.index[70:75]), "exchanger")
    assert result.sensors["whole_rmse_k_after"].item() < 0.01
    assert {"no heat", "unsettled", "gap", "surge"} <= set(result.notes["kind"])


def test_the_part_held_out_does_not_touch_the_fit():
    changed = log(0.1)
    changed.iloc[84:, 1] += 3
    plain, other = (calibrate(system(), table, "exchanger") for table in (log(0.1), changed))
    pd.testing.assert_frame_equal(plain.exchangers, other.exchangers)
    assert other.summary["load_return_rmse_k_after"] == pytest.approx(3, abs=0.1)


def test_with_the_other_fits_it_sees_the_corrected_supply(tmp_path):
    table = twin.log(1.6).drop(columns="d.return_c")
    true_c = table["b.supply_c"].copy()
    table["b.supply_c"] -= 2
    result = calibrate(twin.scenario(), table, ["exchanger", "loss", "sensors"], out=tmp_path / "fit")
    assert result.factors["loss"] == pytest.approx(1.6, rel=2e-3)
    assert result.summary["rmse_k_after"] < 0.01
    assert result.exchangers.loc[("b", "supply_c"), "value"] == np.ceil(true_c[:202].quantile(0.99))
    written = cogenloop.load(tmp_path / "fit/calibrated.yaml").heat_loads
    assert [x.exchanger for x in written] == [x.exchanger for x in result.scenario.heat_loads]
    assert [bool(load.exchanger) for load in written] == [True, True, True, False]


def test_the_command_writes_a_scenario_and_a_result_that_open(command):
    name = "=<b>a</b>"
    arguments = write(log(2).rename(columns=lambda key: key.replace("homes", name)), name=name)
    status, text = command(*arguments, "--out", "fit")
    assert (status, "unidentifiable" in text) == (0, True), text
    result = cogenloop.open_result("fit")
    assert json.loads(Path("fit/summary.json").read_text())["load_return_rmse_k_after"] < 2.5
    assert dict(cogenloop.load("fit/calibrated.yaml").heat_loads[0].exchanger) == dict(result.exchangers["value"][name])
    assert list(result.figures()) == ["loads", "temperatures", "differences"]
    assert "RMSE" in repr(result)
    page = Path("fit/report.html").read_text()
    assert "<b>a</b>" not in page + result._repr_html_()
    assert command("report", "fit")[0] == 0
    assert Path("fit/report.html").read_text() == page


@pytest.mark.parametrize(
    ("change", "load", "message"),
    [
        (lambda table: table.drop(columns="homes.heat_mw"), {}, "the log lacks homes.heat_mw"),
        (lambda table: table[:8], {}, "homes: its exchanger cannot be fitted: that takes 10 rows"),
        (lambda table: table[:1], {}, "that takes 10 rows"),
        (lambda table: table.assign(**{"homes.heat_mw": 0}), {}, "no heat is taken: 120"),
        (lambda table: table.set_axis(table.columns[[1, 0, 2]], axis=1), {}, "less than 1 K below the supply: 120"),
        (lambda table: table, {"scale": 0}, "its scale is 0"),
    ],
)
def test_a_log_that_cannot_serve_is_refused(command, change, load, message):
    status, text = command(*write(change(log()), **load))
    assert (status, "log.csv" in text, message in " ".join(text.split())) == (2, True, True), text
    assert not Path("results").exists()


def test_four_real_substations(reference):
    figures = {figure.name: figure.value for figure in accuracy.substations(reference / "data")}
    for station, whole_k in (("L4", 1.1), ("L12", 1.2), ("L17", 1.1), ("L22", 1.1)):
        assert figures[f"Niš {station}, steady hours, return RMSE"] < 1.1
        assert figures[f"Niš {station}, whole file, return RMSE"] < whole_k
