"""A replay follows a plant that has exchangers, stratified tanks, headers and bypasses."""

import numpy as np
import pytest

import cogenloop
from cogenloop.verbs.calibration.verb import calibrate
from tests.cases import at_site, execute, hourly, scenario

DESIGN = {"heat_mw": 2, "supply_c": 110, "return_c": 50, "secondary_supply_c": 70, "secondary_return_c": 45}
HOURS = 12


def system(loss=0.4, design=DESIGN, **works):
    waves = np.sin(np.arange(HOURS))
    ends = [("plant", "town", 600), ("east", "town", 300), ("town", "hill", 200)]
    pipes = [
        {"name": f"{a}-{b}", "from": a, "to": b, "length_m": m, "diameter_m": 0.12, "loss_w_per_m_k": loss}
        for a, b, m in ends
    ]
    valve = {"control": "throttle", "flow_kg_per_s": 60, "supply_min_c": hourly(*60 + waves)}
    homes = {"name": "homes", "node": "town", "heat_mw": hourly(*1.5 + 0.3 * waves), "scale": 2}
    school = {"name": "school", "node": "hill", "heat_mw": 1}
    loads = [valve | homes | {"exchanger": design}, valve | school | {"return_setpoint_c": hourly(*45 + 5 * waves)}]
    sites = [
        {"name": "works", "node": "plant", "supply_setpoint_c": hourly(*90 + 3 * waves), "header_c": 100} | works,
        {"name": "east", "node": "east", "supply_setpoint_c": 85, "keep_warm_kg_per_s": 2, "head_max_kpa": 3000},
    ]
    tank = {"capacity_mwh": 5, "charge_max_mw": 2, "discharge_max_mw": 2, "hot_c": 100, "cold_c": 45}
    units = [at_site("backup"), at_site("peak", site="east"), at_site("tank", "heat_tank", **tank)]
    return scenario(units, HOURS, heat={"pipes": pipes, "loads": loads, "sites": sites, "pumps": {}})


def log(given, *of_loads):
    """It begins two hours after the scenario."""
    series = execute(given).timeseries.iloc[8:]
    keys = [f"{name}.{x}" for name in ("works", "east") for x in ("supply_c", "return_c", "flow_kg_per_s")]
    return series[keys + [f"{name}.{x}" for name in ("homes", "school") for x in ("supply_c", *of_loads)]]


@pytest.mark.parametrize("works", [{}, {"keep_warm_kg_per_s": 40}], ids=["one bypass", "two bypasses"])
@pytest.mark.parametrize("of_loads", [(), ("heat_mw",), ("heat_mw", "return_c")], ids=str)
def test_the_replay_follows_the_plant(works, of_loads):
    result = calibrate(system(**works), log(system(**works), *of_loads), progress=False)
    assert result.summary["whole_rmse_k_before"] < 0.1
    assert "imbalance" not in set(result.notes["kind"])


def test_a_loads_meter_counts_and_not_an_exchanger_that_is_stated_too_small():
    result = calibrate(system(design=DESIGN | {"heat_mw": 0.5}), log(system(), "heat_mw", "return_c"))
    assert result.summary["whole_rmse_k_before"] < 0.1


def test_the_loss_is_found_and_the_keys_are_kept(tmp_path):
    result = calibrate(system(), log(system(0.8), "heat_mw"), "loss", out=tmp_path / "fit")
    assert result.factors["loss"] == pytest.approx(2, rel=0.05)
    written = cogenloop.load(tmp_path / "fit/calibrated.yaml")
    assert written.heat_loads[0].exchanger == system().heat_loads[0].exchanger
    assert written.heat_loads[1].return_setpoint_c.at(3600) == pytest.approx(45 + 5 * np.sin(1))
    assert written.sites[1].keep_warm_kg_per_s == 2
