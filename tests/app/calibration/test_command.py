"""The command, and the files that it leaves."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

import cogenloop
from benchmarks import twin
from cogenloop.verbs.calibration.verb import calibrate


@pytest.fixture
def network(tmp_path):
    (path := tmp_path / "network.yaml").write_text(yaml.safe_dump(twin.keys()))
    return path


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_a_fit_is_written_as_a_scenario_that_applies_it_again(command, network):
    log = twin.log(1.6)
    log["b.supply_c"] -= 2
    log["a.heat_mw"] *= 1000
    saved = log.rename(columns={"a.heat_mw": "Haus A [kW]"}).assign(weather=1)
    saved.set_axis(log.index.strftime("%d.%m.%Y %H:%M").rename("Zeit")).to_csv("log.csv", sep=";", decimal=",")
    reading = "log.csv", "--map", "Haus A [kW]=a.heat_mw"
    status, text = command("calibrate", network.name, *reading, "--fit", "loss", "--fit", "sensors", "--out", "fit")
    assert status == 0, text
    assert "Unknown: weather" in text
    assert summary("fit")["factors"] == pytest.approx({"loss": 1.6, "wall": 1}, rel=2e-3)
    assert "extends: ../network.yaml" in Path("fit/calibrated.yaml").read_text()
    pipes = cogenloop.load("fit/calibrated.yaml").pipes
    assert [pipe.loss_w_per_m_k for pipe in pipes] == pytest.approx([0.48] * 5, rel=2e-3)

    assert command("calibrate", "fit/calibrated.yaml", *reading, "--out", "again")[0] == 0
    assert summary("again")["rmse_k_before"] < 0.01
    assert not Path("again/calibrated.yaml").exists()
    status, text = command("calibrate", "fit/calibrated.yaml", *reading, "--out", "fit")
    assert (status, "would be overwritten" in text) == (2, True)


def test_fitting_sensors_again_keeps_their_errors(network):
    log = twin.log()
    log["b.supply_c"] = 0.95 * log["b.supply_c"] + 2
    again = calibrate(calibrate(network, log, "sensors").scenario, log, "sensors").sensors.loc["b.supply_c"]
    assert again[["gain", "offset_k"]].tolist() == pytest.approx([0.95, 2], rel=0.01)
    assert again["error_k"] == pytest.approx(2 - 0.05 * again["water_c"], abs=0.01)


def test_overrides_are_kept_in_the_calibrated_scenario(command):
    given = cogenloop.load("six-node", changes := ["time.duration=12h", "heat.ambient_c=3"])
    cogenloop.run(given, "heating-curve").timeseries.to_csv("log.csv")
    sets = [f"--set={change}" for change in changes]
    assert command("calibrate", "six-node", "log.csv", "--fit", "sensors", *sets, "--out", "fit")[0] == 0
    written = cogenloop.load("fit/calibrated.yaml")
    assert written.time == given.time
    for key, profile in given.profiles().items():
        assert written.profiles()[key].means([0, 1000, 9000]) == pytest.approx(profile.means([0, 1000, 9000])), key


def test_a_stored_result_opens_and_keeps_names_as_text(command, network):
    content, name = twin.keys(), "=<b>a</b>"
    content["heat"]["loads"][0]["name"] = name
    log = twin.log(noise_k=0.1).rename(columns=lambda key: name + key[1:] if key.startswith("a.") else key)
    network.write_text(yaml.safe_dump(content))
    result = calibrate(network, log, "sensors", out="fit")
    opened = cogenloop.open_result("fit")
    assert opened.summary == result.summary
    for table in ("sensors", "readings", "notes"):
        pd.testing.assert_frame_equal(getattr(opened, table), getattr(result, table))
    assert cogenloop.load("fit/calibrated.yaml").sensors == result.scenario.sensors
    assert list(opened.figures()) == ["bias", "temperatures", "differences"]
    page = Path("fit/report.html").read_text()
    assert "<b>a</b>" not in page
    assert "\n'=<b>" in Path("fit/sensors.csv").read_text()
    assert command("report", "fit")[0] == 0
    assert Path("fit/report.html").read_text() == page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["log.csv", "--fit", "losses"], "did you mean 'loss'?"),
        (["log.csv", "--holdout", "30"], "not a share"),
        (["log.csv", "--set", "sensors.errors=[{name: e.supply_c}]"], "neither a load's"),
        (["none.csv"], "none.csv"),
    ],
)
def test_bad_input_is_refused_before_any_folder_is_made(command, network, arguments, message):
    twin.log().to_csv("log.csv")
    status, text = command("calibrate", network.name, *arguments)
    assert (status, message in text) == (2, True), text
    assert not Path("results").exists()
