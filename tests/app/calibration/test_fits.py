"""Fits find what is known to be true, and say when they cannot."""

import numpy as np
import pytest
from scipy.signal import lfilter

import cogenloop
from benchmarks import twin
from cogenloop.verbs.calibration.fitting import fit
from cogenloop.verbs.calibration.readings import Readings
from cogenloop.verbs.calibration.verb import calibrate

NETWORK = twin.scenario()


def doubted(*arguments, **options):
    with pytest.warns(cogenloop.CogenloopWarning):
        return calibrate(*arguments, **options)


def test_without_noise_the_factors_and_a_sensors_error_are_found_exactly():
    log = twin.log(1.6, 2.0)
    log["c.supply_c"] = 0.97 * log["c.supply_c"] + 1.0
    result = calibrate(NETWORK, log, ["loss", "wall", "sensors"])
    assert result.factors == pytest.approx({"loss": 1.6, "wall": 2.0}, rel=2e-3)
    assert result.summary["rmse_k_after"] < 0.01 < 0.5 < result.summary["rmse_k_before"]
    assert result.sensors.loc["c.supply_c", ["gain", "offset_k"]].tolist() == pytest.approx([0.97, 1.0], rel=0.02)
    assert result.sensors["error_k"].drop("c.supply_c").abs().max() < 0.01


@pytest.mark.parametrize("seed", range(2))
def test_with_noise_the_true_factors_lie_in_narrow_intervals(seed):
    intervals = calibrate(NETWORK, twin.log(1.6, 2.0, 0.2, seed), ["loss", "wall"]).summary["intervals"]
    for (low, high), truth in zip(intervals.values(), (1.6, 2.0), strict=True):
        assert 0.75 * truth < low < truth < high < 1.25 * truth


def test_intervals_cover_the_truth_under_errors_that_last_and_that_sensors_share():
    rows, random = 400, np.random.default_rng(0)
    effect_k = np.outer(1.5 + np.sin(np.arange(rows) / 9), [1, 2, 3])
    usable, covered = np.ones(effect_k.shape, bool), []
    for _ in range(200):
        shocks = random.normal(size=effect_k.shape) + random.normal(size=(rows, 1))
        measured_c = 80 - 1.5 * effect_k + lfilter([0.1], [1, -0.9], shocks, axis=0)
        readings = Readings(["a.supply_c"] * 3, np.arange(3), measured_c, usable, ~usable)
        loss = fit(lambda x: 80 - x.get("loss", 1) * effect_k, readings, ["loss"], False, 10).factors["loss"]
        covered.append(loss.low < 1.5 < loss.high)
    assert 0.9 <= np.mean(covered) < 1  # The formula for independent errors covers about a quarter.


def test_what_is_held_out_does_not_reach_the_fit():
    log = twin.log(1.6, 2.0)
    log.loc[log.index[202:], twin.SENSORS] += 3
    result = doubted(NETWORK, log, ["loss", "wall"])
    assert result.factors == pytest.approx({"loss": 1.6, "wall": 2.0}, rel=2e-3)
    assert result.summary["rmse_k_after"] == pytest.approx(3, abs=0.01)


def test_a_loss_that_stands_in_for_bad_sensors_is_doubted():
    log = twin.log()
    log[twin.SENSORS[:-1]] -= 14
    warnings = " ".join(doubted(NETWORK, log, "loss").warnings)
    assert "is implausible" in warnings
    assert "makes the return temperature worse" in warnings


def test_beside_fitted_sensors_a_loss_that_only_a_bad_return_sensor_shows_is_not_applied():
    log = twin.log()
    log["plant.return_c"] -= 15
    result = doubted(NETWORK, log.drop(columns=twin.SENSORS[1:-1]), ["loss", "sensors"])
    assert result.factors["loss"] == 1
    assert "is implausible" in result.warnings[0]


def test_walls_cannot_be_told_from_a_steady_log():
    log = twin.log(1.6).iloc[:40].copy()
    log[:] = log.iloc[0].to_numpy()
    result = doubted(NETWORK, log, ["loss", "wall"])
    assert result.factors["wall"] == 1
    assert [text[:33] for text in result.warnings] == ["The wall factor is unidentifiable"]


def test_at_constant_flows_a_loss_cannot_be_told_from_the_loads_sensors():
    log = twin.log()[["plant.supply_c"]].iloc[:48].assign(**{"plant.supply_c": 80, "d.supply_c": 76})
    result = doubted(twin.scenario(wall=0), log, ["loss", "sensors"])
    assert result.factors["loss"] == 1
    assert result.warnings[0].startswith("The loss factor is unidentifiable")


def test_a_factor_on_nothing_says_so():
    result = doubted(twin.scenario(wall=0), twin.log(), "wall")
    assert "no pipe has a wall_j_per_m_k" in result.warnings[0]


def test_one_row_is_a_steady_state_that_other_sensors_judge():
    """Along a path, the excess over ambient falls by exp(−loss · Σ length / (flow · heat capacity))."""
    metres_per_flow = {"a": 400 / 3 + 200, "b": 400 / 3 + 150, "c": 400 / 3 + 150 + 300, "d": 500}
    row = {f"{name}.supply_c": 8 + 72 * np.exp(-0.45 * path / 4200) for name, path in metres_per_flow.items()}
    log = twin.log().iloc[:1, :0].assign(**row, **{"plant.supply_c": 80})
    result = calibrate(twin.scenario(wall=0), log, "loss")
    assert result.factors["loss"] == pytest.approx(1.5, rel=1e-4)
    assert (result.summary["readings"], result.summary["held_out"]) == (4, 1)
    with pytest.raises(cogenloop.InputError, match="needs at least 10 rows"):
        calibrate(NETWORK, log, "sensors")


def test_the_laboratorys_sensors_fitted_on_one_day_hold_on_the_others(reference, tmp_path):
    scenario, logs = reference / "scenarios/rse-lab/scenario.yaml", reference / "data/rse_lab"
    calibrate(scenario, logs / "day1.csv", "sensors", out=tmp_path)
    for day in ("day2.csv", "day3.csv"):
        plain, fitted = (calibrate(x, logs / day, holdout=0).summary for x in (scenario, tmp_path / "calibrated.yaml"))
        assert fitted["supply_rmse_k_before"] < 0.9 < plain["supply_rmse_k_before"]
        assert fitted["return_rmse_k_before"] <= plain["return_rmse_k_before"]


def test_the_laboratorys_losses_alone_are_doubted(reference):
    result = doubted(reference / "scenarios/rse-lab/scenario.yaml", reference / "data/rse_lab/day1.csv", "loss")
    assert "is implausible" in result.warnings[0]
    assert "return temperature worse" in result.warnings[-1]
