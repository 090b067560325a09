"""Random looped networks whose flows vary, stop and reverse. `execute` checks the energy balance of each."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import boiler, execute, hourly, scenario

HOURS = 6


def network(seed, turned=False, sites=False):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 9))
    ends = [(int(random.integers(node)), node) for node in range(1, count)]
    ends += [tuple(random.choice(count, 2, replace=False)) for _ in range(2)]
    pipes = [
        {"name": f"p{k}", "from": f"n{b if turned else a}", "to": f"n{a if turned else b}"}
        | {"length_m": 10 ** random.uniform(0, 3.3), "diameter_m": random.uniform(0.05, 0.3)}
        | {"loss_w_per_m_k": random.uniform(0, 2), "wall_j_per_m_k": random.choice([0, 5000])}
        for k, (a, b) in enumerate(ends)
    ]

    def profile(most, step_s):
        steps = -(-HOURS * 3600 // step_s)
        return hourly(*random.uniform(0, most, steps) * (random.random(steps) > 0.25), step_s=step_s)

    loads = [
        {"name": f"h{node}", "node": f"n{node}", "heat_mw": profile(3, 1000), "flow_kg_per_s": profile(20, 2500)}
        | {"control": random.choice(["fixed_flow", "throttle"], p=[0.9, 0.1]).item()}
        for node in range(1, count)
    ]
    units = [
        boiler(name=f"s{node}", node=f"n{node}", flow_kg_per_s=profile(20, 3600), follows="temperature")
        | {"supply_setpoint_c": hourly(*random.uniform(60, 100, 4 * HOURS), step_s=900)}
        for node in (0, count - 1)
    ]
    heat = {"ambient_c": 5, "pipes": pipes, "loads": loads}
    if sites:
        heat["sites"] = [{key: x[key] for key in ("name", "node", "supply_setpoint_c")} for x in units]
        sizes = {"capacity_mwh": 3, "charge_max_mw": 2, "discharge_max_mw": 2, "loss_per_h": 0.02}
        units = [
            {"name": "b", "kind": "boiler", "site": "s0", "heat_min_mw": 1, "heat_max_mw": count / 2},
            {"name": "t", "kind": "heat_tank", "site": "s0"} | sizes,
            {"name": "w", "kind": "waste_heat", "site": f"s{count - 1}", "available_mw": profile(4, 2000)},
        ]
    return scenario(units, HOURS, heat=heat)


@pytest.mark.parametrize(("seed", "sites"), [(seed, seed >= 20) for seed in range(30)])
def test_energy_mass_and_temperature_bounds_hold(seed, sites):
    series = execute(network(seed, sites=sites)).timeseries
    if sites:
        made_mw = series[["b.heat_mw", "t.heat_mw", "w.heat_mw"]].sum(axis=1)
        np.testing.assert_allclose(made_mw, series["heat_supplied_mw"] + series["dumped_heat_mw"], atol=1e-9)
    fed, taken = (series.filter(regex=rf"^{kind}\d\.flow").sum(axis=1) for kind in "sh")
    np.testing.assert_allclose(fed, taken, atol=1e-9)
    temperatures = series.filter(regex=r"_c$").to_numpy()
    assert 5 - 1e-6 <= temperatures.min() <= temperatures.max() <= 100
    assert (series["heat_loss_mw"] >= -1e-9).all()
    np.testing.assert_allclose(
        series["heat_delivered_mw"] + series["unserved_heat_mw"], series["heat_demand_mw"], atol=1e-8
    )


@pytest.mark.parametrize(("seed", "sites"), [(seed, seed >= 5) for seed in range(8)])
def test_the_direction_in_which_pipes_are_drawn_does_not_matter(seed, sites):
    usual, turned = (execute(network(seed, turned, sites)).timeseries for turned in (False, True))
    turned[turned.filter(regex=r"^p\d+\.flow").columns] *= -1
    pd.testing.assert_frame_equal(usual, turned, atol=1e-5)
