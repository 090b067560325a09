"""Throttling substations: steady states stay steady, and in any network they meet their demand at their set point."""

import numpy as np
import pytest

from cogenloop.domain.hydraulics import Hydraulics
from tests.cases import boiler, execute, hourly, one_pipe, scenario

MINUTES = {"electric_step": "1min"}


def fixed_heat(loss=0.0, wall=0.0):
    heat = one_pipe(8, 0.4, loss, control="throttle")
    heat["pipes"][0]["wall_j_per_m_k"] = wall
    return scenario([boiler(initial_supply_c=80)], 48, {"electric_step": "1h"}, heat=heat)


@pytest.mark.parametrize(
    ("loss", "wall", "within_k"), [(0, 0, 1e-9), (0, 9000, 1e-9), (0.2, 0, 1e-7), (0.2, 9000, 1e-3)]
)
def test_a_steady_state_stays_steady_under_a_source_of_fixed_heat(loss, wall, within_k):
    system, flow = fixed_heat(loss, wall), 50.0
    for _ in range(20):
        kept = np.exp(-loss * system.pipes[0].length_m / (4200 * flow))
        flow = 8 / (0.0042 * (10 + 70 * kept - 45))
    series = execute(system, {0: {"boiler.heat_mw": 0.0042 * flow * (80 - 10 - 35 * kept)}}).timeseries
    np.testing.assert_allclose(series[["boiler.supply_c", "homes.return_c"]], [[80, 45]] * 48, rtol=0, atol=within_k)


@pytest.mark.parametrize("wall", [0, 9000])
def test_a_pulse_of_heat_goes_round_without_growing(wall):
    series = execute(fixed_heat(0, wall), {0: {"boiler.heat_mw": 8.4}, 60: {"boiler.heat_mw": 8}}).timeseries
    assert series["max_supply_c"].iloc[1:].max() <= series["max_supply_c"].iloc[0] + 1e-6
    assert series["unserved_heat_mw"].max() == 0


def test_a_front_within_an_inner_step_leaves_the_return_at_its_set_point():
    heat = one_pipe(4.2, 0.1031, control="throttle", return_floor_c=44.9)
    source = boiler(follows="temperature", supply_setpoint_c=hourly(90, 60, 110, step_s=1200))
    result = execute(scenario([source], 1, MINUTES, heat=heat))
    np.testing.assert_allclose(result.timeseries["homes.return_c"], 45, atol=1e-5)
    assert result.episodes.empty


def meshed(seed, sites, **pumps):
    """Two feeds at far ends whose shares swing, so that flows in the loops reverse."""
    random = np.random.default_rng(seed)
    count = int(random.integers(4, 9))
    ends = [(int(random.integers(node)), node) for node in range(1, count)] + [(0, count - 1), (1, count - 2)]
    pipes = [
        {"name": f"p{k}", "from": f"n{a}", "to": f"n{b}", "length_m": 10 ** random.uniform(1, 3)}
        | {"diameter_m": random.uniform(0.1, 0.2), "loss_w_per_m_k": random.uniform(0, 0.4)}
        for k, (a, b) in enumerate(ends)
        if a != b
    ]
    loads = [
        {"name": f"h{node}", "node": f"n{node}", "control": "throttle", "flow_kg_per_s": 60}
        | {"heat_mw": hourly(*random.uniform(1, 2, 8), step_s=900)}
        for node in range(0 if sites else 1, count)
    ]
    heat = {"pipes": pipes, "loads": loads, "pumps": pumps}
    swinging = hourly(*random.uniform(0, count - 1, 4) * [1, 0, 1, 1], step_s=1800)
    feeds = [
        {"name": f"s{node}", "node": f"n{node}", "supply_setpoint_c": hourly(*random.uniform(*range_c, 4), step_s=1800)}
        for node, range_c in ((0, (85, 120)), (count - 1, (70, 85)))
    ]
    if sites:
        units = [{"name": "b", "kind": "boiler", "site": "s0"}]
        units.append({"name": "w", "kind": "waste_heat", "site": feeds[1]["name"], "available_mw": swinging})
        return scenario(units, 2, MINUTES, heat=heat | {"sites": feeds})
    units = [
        boiler(follows="temperature", flow_kg_per_s=flow) | x for x, flow in zip(feeds, (2, swinging), strict=True)
    ]
    return scenario(units, 2, MINUTES, heat=heat)


@pytest.mark.parametrize("sites", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_in_loops_with_reversing_flows_every_open_throttle_returns_at_its_set_point(seed, sites):
    system = meshed(seed, sites)
    result = execute(system)
    series, loads = result.timeseries, [load.name for load in system.heat_loads]
    return_c, flows = (series[[f"{x}.{key}" for x in loads]].to_numpy() for key in ("return_c", "flow_kg_per_s"))
    np.testing.assert_allclose(return_c[flows < 59.9], 45, atol=0.01)
    assert (flows < 59.9).mean() > 0.9
    for site in system.sites:
        np.testing.assert_allclose(series[f"{site.name}.supply_c"], site.supply_setpoint_c.values.repeat(30))


@pytest.mark.parametrize("sites", [False, True])
def test_at_the_pumps_limit_flows_and_heads_are_those_of_the_controllers_hydraulics(sites):
    most_kpa = execute(meshed(1, sites)).timeseries["s0.head_kpa"].median()
    system = meshed(1, sites, head_max_kpa=most_kpa)
    series, hydraulics = execute(system).timeseries, Hydraulics(system)
    fed, taken, piped = (series.filter(regex=rf"^{kind}\d+\.flow").to_numpy() for kind in "shp")
    heads_kpa = series.filter(like="head_kpa").to_numpy()
    for row in range(0, len(series), 7):
        np.testing.assert_allclose(piped[row], hydraulics.pipe_flows(fed[row], taken[row]), atol=1e-3)
        np.testing.assert_allclose(heads_kpa[row], hydraulics.heads_kpa(piped[row])[hydraulics.source_nodes], rtol=1e-4)
    assert heads_kpa.max() == pytest.approx(most_kpa)
    assert np.isclose(heads_kpa.max(axis=1), most_kpa).mean() > 0.3
