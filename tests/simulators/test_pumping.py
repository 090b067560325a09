import numpy as np
import pytest

from cogenloop.controllers.advice import advice_on
from tests.cases import boiler, episodes, execute, hourly, one_pipe, scenario

HELD = boiler(follows="temperature", supply_setpoint_c=90)


def test_a_throttle_takes_the_flow_that_meets_its_demand_up_to_its_limit():
    heat = one_pipe(hourly(4.2, 8.4, 21, 0), control="throttle", return_setpoint_c=50, flow_max_kg_per_s=80)
    series = execute(scenario([HELD], heat=heat)).timeseries.iloc[::4]
    assert series["homes.flow_kg_per_s"].tolist() == pytest.approx([25, 50, 80, 0])
    assert series["boiler.flow_kg_per_s"].tolist() == pytest.approx([25, 50, 80, 0])
    assert series["homes.return_c"].iloc[:3].tolist() == pytest.approx([50, 50, 90 - 21 / 0.336])


def test_a_throttled_network_with_losses_starts_steady():
    heat = one_pipe(4, loss=10, control="throttle")
    flow = execute(scenario([HELD], heat=heat)).timeseries["homes.flow_kg_per_s"]
    assert flow.max() == pytest.approx(flow.min(), rel=1e-6)


def test_flow_commands_are_kept_within_their_limits():
    system = scenario([HELD], 2, heat=one_pipe(1, flow_min_kg_per_s=30))
    result = execute(system, {0: {"homes.flow_kg_per_s": 60}, 60: {"homes.flow_kg_per_s": 5}})
    assert result.timeseries["boiler.flow_kg_per_s"].iloc[::4].tolist() == pytest.approx([60, 30])


def laminar(**pumps):
    """Thick enough for Hagen and Poiseuille's law. Gives the scenario, and the kPa of both pipes for each kg/s."""
    heat = one_pipe(1) | {"water": {"viscosity_pa_s": 0.5}, "pumps": {"load_head_kpa": 50, "efficiency": 0.8} | pumps}
    return scenario([HELD], heat=heat), 2 * 128 * 0.5 * heat["pipes"][0]["length_m"] / (1000 * np.pi * 0.4**4) / 1e3


def test_pumps_pay_for_the_head_of_the_worst_load():
    system, kpa_per_kg_per_s = laminar(price_per_mwh=100)
    summary = execute(system).summary
    pump_mw = (50 + 100 * kpa_per_kg_per_s) * 1e3 * 0.1 / 0.8 / 1e6
    assert summary["pump_energy_mwh"] == pytest.approx(4 * pump_mw)
    assert summary["cost"] == pytest.approx(4 * (30 + 100 * pump_mw))


def test_beyond_the_pumps_head_the_flow_falls_short():
    system, kpa_per_kg_per_s = laminar(head_max_kpa=250)
    result = execute(system)
    assert "but the pumps have 250" in advice_on(system)[0]
    assert result.timeseries["homes.flow_kg_per_s"].iloc[0] == pytest.approx(200 / kpa_per_kg_per_s)
    assert episodes(result, "head_max_kpa") == [("boiler", 0, 240, 250, round(50 + 100 * kpa_per_kg_per_s, 4))]
