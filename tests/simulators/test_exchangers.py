"""Substations as heat exchangers, against reference values and an independent solution of their equations."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.cases import at_site, episodes, execute, hourly, one_pipe, scenario

DESIGN = {"heat_mw": 10, "supply_c": 110, "return_c": 50, "secondary_supply_c": 70, "secondary_return_c": 45}
WATER = {"heat_capacity_j_per_kg_k": 4200}


def run(demand_mw, supply_c, hours=1, **load):
    homes = {"name": "homes", "node": "n", "heat_mw": demand_mw, "control": "throttle", "flow_kg_per_s": 1e4}
    site = {"name": "works", "node": "n", "supply_setpoint_c": supply_c}
    heat = {"loads": [homes | {"exchanger": DESIGN} | load], "sites": [site], "water": WATER}
    return execute(scenario([at_site("boiler")], hours, heat=heat))


def gauges(result):
    return result.timeseries[["homes.return_c", "homes.flow_kg_per_s", "homes.heat_mw"]].iloc[-1].tolist()


@pytest.mark.parametrize(
    ("demand_mw", "supply_c", "most_kg_per_s", "expected"),
    [
        (10, 110, 1e4, (50, 10 / 0.0042 / 60, 10)),
        (5, 80, 1e4, (36.556, 27.402, 5)),
        (5, 58, 1e4, (42.963, 79.172, 5)),
        (10, 80, 60, (49.282, 60, 7.741)),
    ],
)
def test_the_reference_values(demand_mw, supply_c, most_kg_per_s, expected):
    result = run(demand_mw, supply_c, flow_max_kg_per_s=most_kg_per_s)
    assert gauges(result) == pytest.approx(expected, abs=6e-4)
    assert result.summary["unserved_heat_mwh"] == pytest.approx(demand_mw - expected[2], abs=6e-4)


def test_water_beyond_the_need_passes_by():
    for load in ({"flow_min_kg_per_s": 100}, {"control": "fixed_flow", "flow_kg_per_s": 100}):
        assert gauges(run(5, 80, **load)) == pytest.approx([80 - 5 / 0.42, 100, 5])


def test_the_floor_is_not_used_and_the_design_heat_is_scaled():
    result = run(2.5, 80, scale=2, return_floor_c=45, exchanger=DESIGN | {"heat_mw": 5})
    assert gauges(result) == pytest.approx([36.556, 27.402, 5], abs=6e-4)


def test_no_demand_takes_no_water_and_water_below_the_base_gives_no_heat():
    assert gauges(run(0, 80))[1:] == [0, 0]
    assert gauges(run(5, 15, flow_max_kg_per_s=50)) == pytest.approx([15, 50, 0])


@pytest.mark.parametrize("seed", range(20))
def test_any_design_balances_its_equations(seed):
    random = np.random.default_rng(seed)
    back_c, spread_k, base_c = random.uniform(30, 50), random.uniform(8, 30), random.uniform(15, 28)
    cold_k, hot_k, exponent = random.uniform(1, 10), random.uniform(5, 45), random.uniform(0.8, 2)
    design = {"heat_mw": 10, "secondary_return_c": back_c, "secondary_supply_c": back_c + spread_k, "base_c": base_c}
    design |= {"return_c": back_c + cold_k, "supply_c": back_c + spread_k + hot_k, "exponent": exponent}
    demand_mw, supply_c, most_kg_per_s = random.uniform(2, 12), random.uniform(45, 110), random.uniform(20, 120)
    return_c, flow, heat_mw = gauges(run(demand_mw, supply_c, exchanger=design, flow_max_kg_per_s=most_kg_per_s))

    def mean_k(one_k, other_k):
        return (one_k - other_k) / np.log(one_k / other_k)

    mean_c = base_c + (back_c + spread_k / 2 - base_c) * (heat_mw / 10) ** (1 / exponent)
    hot_end_k, needed_k = supply_c - mean_c - spread_k * heat_mw / 20, heat_mw / 10 * mean_k(hot_k, cold_k)
    cold_end_k = np.exp(brentq(lambda x: mean_k(hot_end_k, np.exp(x)) - needed_k, -300, 20))
    assert return_c == pytest.approx(mean_c - spread_k * heat_mw / 20 + cold_end_k, abs=1e-4)
    assert heat_mw == pytest.approx(0.0042 * flow * (supply_c - return_c))
    assert heat_mw == pytest.approx(demand_mw) or flow == pytest.approx(most_kg_per_s)


def test_a_front_along_walls_leaves_no_heat_unserved():
    heat = one_pipe(5, 0.2, control="throttle") | {"exchanger": DESIGN}
    heat["pipes"][0]["wall_j_per_m_k"] = 20_000
    heat["sites"] = [{"name": "works", "node": "plant", "supply_setpoint_c": hourly(110, 70, 70, 110)}]
    assert execute(scenario([at_site("boiler")], heat=heat)).episodes.empty


def test_a_set_point_and_a_limit_may_follow_profiles():
    result = run(5, 80, 3, exchanger=None, return_setpoint_c=hourly(40, 50, 45), supply_min_c=hourly(70, 85, 90))
    assert result.timeseries["homes.return_c"].resample("1h").mean().tolist() == pytest.approx([40, 50, 45])
    assert episodes(result, "supply_min_c") == [("homes", 60, 120, 90, 80)]
