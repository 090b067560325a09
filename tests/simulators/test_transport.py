"""The water against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import i0e

from cogenloop.simulators.heat.walls import film_w_per_m_k
from tests.cases import boiler, episodes, execute, hourly, one_pipe, scenario

WATER_KG_PER_M = 1000 * np.pi * 0.2**2
MINUTES = {"electric_step": "1min"}


def held(supply_c, **keys):
    return boiler(follows="temperature", supply_setpoint_c=supply_c, **keys)


def cooling_per_s(loss_w_per_m_k):
    return loss_w_per_m_k / (WATER_KG_PER_M * 4200)


def cut_in(count, heat):
    (pipe,) = heat["pipes"]
    nodes = ["plant", *(f"joint{k}" for k in range(1, count)), "town"]
    pieces = [{"name": f"p{k}", "from": nodes[k], "to": nodes[k + 1]} for k in range(count)]
    return heat | {"pipes": [pipe | piece | {"length_m": pipe["length_m"] / count} for piece in pieces]}


@pytest.mark.parametrize("count", [1, 10, 97])
def test_a_step_arrives_sharp_and_cooled_by_its_age_however_the_pipe_is_cut(count):
    delay_s = 3700.5
    heat = cut_in(count, one_pipe(5, delay_s / 3600, loss=20, supply_max_c=85))
    result = execute(scenario([held(hourly(90, 100, 100))], 3, MINUTES, heat=heat))
    kept = np.exp(-cooling_per_s(20) * delay_s)
    arrived = np.clip((60 * np.arange(1, 181) - 3600 - delay_s) / 60, 0, 1)
    np.testing.assert_allclose(result.timeseries["homes.supply_c"], 10 + kept * (80 + 10 * arrived), atol=1e-7)
    hot_s, beyond_k = 7200 - delay_s, 10 + 90 * kept - 85
    assert result.summary["temperature_violation_kh"] == pytest.approx(beyond_k * hot_s / 3600)
    assert result.episodes.query("element == 'homes'")["length_s"].item() == pytest.approx(hot_s)


def test_the_start_is_a_steady_state_whose_loss_is_that_of_the_closed_form():
    kept = np.exp(-cooling_per_s(5) * 7200)
    return_c = 10 + kept * (80 * kept - 12 / 0.42)
    heat_mw = 0.42 * (90 - return_c)
    result = execute(scenario([boiler()], 8, heat=one_pipe(12, 2, loss=5)), {0: {"boiler.heat_mw": heat_mw}})
    np.testing.assert_allclose(result.timeseries[["boiler.supply_c", "boiler.return_c"]], [[90, return_c]] * 32)
    assert result.summary["heat_loss_mwh"] == pytest.approx(8 * (heat_mw - 12))
    assert result.summary["cost"] == pytest.approx(8 * 30 * heat_mw)


def test_surplus_heat_comes_round_again_and_again():
    result = execute(scenario([boiler()], 6, heat=one_pipe(10, 0.75)), {0: {"boiler.heat_mw": 10 + 0.42 * 3}})
    np.testing.assert_allclose(result.timeseries["boiler.supply_c"], 93 + 3 * (np.arange(24) // 6))
    assert result.summary["stored_heat_change_mwh"] == pytest.approx(6 * 0.42 * 3)


def test_the_delay_follows_the_flow():
    flow = hourly(100, 40, 160, 160)
    source = held(hourly(90, *[100] * 7, step_s=1800), flow_kg_per_s=flow)
    result = execute(scenario([source], 4, MINUTES, heat=one_pipe(1, flow=flow)))
    # By 02:00 the front has come 0.5 + 0.4 of the way; the last tenth takes 3.75 minutes.
    assert result.timeseries["homes.supply_c"].iloc[122:125].tolist() == pytest.approx([90, 92.5, 100])


def test_standing_water_cools_towards_an_ambient_that_changes():
    flow = hourly(100, 0, 0, 0, 100)
    heat = one_pipe(hourly(1, 0, 0, 0, 1), loss=50, flow=flow, supply_min_c=60) | {"ambient_c": hourly(10, 10, 0, 0, 0)}
    result = execute(scenario([held(90, flow_kg_per_s=flow)], 5, MINUTES, heat=heat))
    rate = cooling_per_s(50)
    at_two_c = 10 + 80 * np.exp(-rate * 7200)
    assert result.timeseries["homes.supply_c"].iloc[200] == pytest.approx(at_two_c * np.exp(-rate * 4830), abs=1e-3)
    # Water that had been under way for half an hour when the flow stopped.
    stood_c = (10 + 80 * np.exp(-rate * (3600 + 1770))) * np.exp(-rate * (7200 + 1830))
    assert result.timeseries["homes.supply_c"].iloc[270] == pytest.approx(stood_c, abs=1e-3)
    assert [start for _, start, *_ in episodes(result, "supply_min_c")] == [240]


def test_one_branch_stops_and_then_all():
    heat = one_pipe(5, loss=1, flow=hourly(*[50] * 4, 0, 0))
    heat["pipes"].append(heat["pipes"][0] | {"name": "branch", "to": "farm"})
    heat["loads"].append({"name": "barn", "node": "farm", "heat_mw": 2, "flow_kg_per_s": hourly(50, *[0] * 5)})
    system = scenario([boiler(flow_kg_per_s=hourly(100, 50, 50, 50, 0, 0))], 6, heat=heat)
    result = execute(system, {0: {"boiler.heat_mw": 7}, 60: {"boiler.heat_mw": 5}})
    assert result.timeseries["barn.supply_c"].iloc[4:].diff().max() < 0
    assert result.summary["unserved_heat_mwh"] == pytest.approx(5 * 2 + 2 * 5)
    assert episodes(result, "no_flow") == [("boiler", 240, 120, 5, 0)]


def test_after_a_reversal_the_water_that_went_in_last_comes_out_first():
    west, east = hourly(10, 0, 0), hourly(0, 0, 10)
    pipe = {"name": "link", "from": "w", "to": "e", "length_m": 2 * 36000 / WATER_KG_PER_M, "diameter_m": 0.4}
    loads = [{"name": f"at_{n}", "node": n, "heat_mw": 0, "flow_kg_per_s": f} for n, f in (("e", west), ("w", east))]
    units = [
        held(hourly(60, 70, 80, 90, *[90] * 8, step_s=900), name="west", node="w", flow_kg_per_s=west),
        held(50, name="east", node="e", flow_kg_per_s=east),
    ]
    result = execute(scenario(units, 3, heat={"pipes": [pipe], "loads": loads}))
    assert result.timeseries["at_w.supply_c"].iloc[8:].tolist() == pytest.approx([90, 80, 70, 60])


def test_streams_mix_by_their_flows():
    heat = one_pipe(0, 0.25)
    units = [held(100, flow_kg_per_s=75), held(60, name="other", node="town", flow_kg_per_s=25, initial_supply_c=60)]
    assert execute(scenario(units, 1, heat=heat)).timeseries["homes.supply_c"].iloc[-1] == pytest.approx(90)


def test_a_load_takes_no_more_than_its_water_holds():
    result = execute(scenario([held(80, flow_kg_per_s=1, initial_supply_c=80)], heat=one_pipe(1, 0.001, flow=1)))
    assert result.timeseries["homes.return_c"].tolist() == pytest.approx([10] * 16)
    assert result.summary["unserved_heat_mwh"] == pytest.approx(4 * (1 - 0.0042 * 70))


def test_a_trickle_never_falls_below_ambient_and_its_pipe_stays_small():
    heat = one_pipe(0.001, loss=0.3, flow=0.01, return_floor_c=10)
    heat["pipes"][0]["length_m"] = 10_000
    wobbling = hourly(*np.random.default_rng(0).uniform(70, 90, 48 * 60), step_s=60)
    result = execute(scenario([held(wobbling, flow_kg_per_s=0.01)], 48, heat=heat))
    assert result.timeseries.filter(regex=r"\.(supply|return)_c").min().min() == pytest.approx(10)


def test_a_crowded_pipe_keeps_its_large_fronts():
    values = np.where(np.arange(7200) < 600, 80, 90) + np.random.default_rng(0).normal(0, 0.01, 7200)
    result = execute(scenario([held(hourly(*values, step_s=1), initial_supply_c=80)], 2, MINUTES, heat=one_pipe(0)))
    assert result.timeseries["homes.supply_c"].iloc[69:71].tolist() == pytest.approx([80, 90], abs=0.01)


def test_water_that_goes_round_within_a_minute_is_followed_more_finely():
    result = execute(scenario([boiler()], 1, heat=one_pipe(10, 20 / 3600)), {0: {"boiler.heat_mw": 10.042}})
    # Each round of 40 s adds 0.1 K.
    assert result.timeseries["boiler.supply_c"].mean() == pytest.approx(90 + 0.1 * 91 / 2)


def test_a_network_without_pipes_serves_its_load():
    heat = {"loads": [{"name": "homes", "node": "plant", "heat_mw": 8.4, "flow_kg_per_s": 100}]}
    result = execute(scenario([boiler()], heat=heat), {0: {"boiler.heat_mw": 8.4}})
    assert result.timeseries["homes.return_c"].tolist() == pytest.approx([70] * 16)


def test_a_wall_delays_and_spreads_a_step_as_schumann_found():
    delay_s, wall_j_per_m_k = 600, 150_000
    heat = one_pipe(0, delay_s / 3600)
    heat["pipes"][0]["wall_j_per_m_k"] = wall_j_per_m_k
    steps = {"electric_step": "5s", "heat_step": "5min", "duration": "25min"}
    outlet_c = execute(scenario([held(90.1)], 1, steps, heat=heat)).timeseries["homes.supply_c"].to_numpy()

    film = film_w_per_m_k(100.0, 0.4, 90.0)
    length = film * delay_s / (WATER_KG_PER_M * 4200)

    def share(time_s):
        late = film * (time_s - delay_s) / wall_j_per_m_k
        density = lambda x: np.exp(-((x**0.5 - late**0.5) ** 2)) * i0e(2 * (x * late) ** 0.5)  # noqa: E731
        return 1 - quad(density, 0, length)[0] if late > 0 else 0

    np.testing.assert_allclose(outlet_c, [90 + 0.1 * share(time_s + 2.5) for time_s in range(0, 1500, 5)], atol=0.001)


@pytest.mark.parametrize(
    ("water_c", "viscosity", "conductivity", "prandtl"), [(20.0, 1e-3, 0.598, 7.0), (80.0, 3.55e-4, 0.667, 2.23)]
)
def test_the_film_coefficient_is_near_dittus_and_boelters(water_c, viscosity, conductivity, prandtl):
    reynolds = 4 * 1 / (np.pi * 0.05 * viscosity)
    expected = np.pi * conductivity * 0.023 * reynolds**0.8 * prandtl**0.4
    assert film_w_per_m_k(1.0, 0.05, water_c) == pytest.approx(expected, rel=0.25)  # That formula's own error.


def test_each_pipe_cools_towards_its_own_ambient():
    heat = cut_in(2, one_pipe(1, 0.5, loss=50))
    heat["pipes"][1]["ambient_c"] = hourly(30, -5, -5)
    supply_c = execute(scenario([held(90)], 3, heat=heat)).timeseries["homes.supply_c"]
    kept = np.exp(-cooling_per_s(50) * 900)
    assert supply_c.iloc[[0, -1]].tolist() == pytest.approx([c + (10 + 80 * kept - c) * kept for c in (30, -5)])
