"""When the sites' bypasses were open. No log has that, so it follows from the flows by the plant's own rule."""

from collections.abc import Mapping

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.profile import as_profile
from cogenloop.domain.scenario import Scenario

_LEAST_COOLING_K = 1.0


def bypass_flows(scenario: Scenario, edges_s: Floats, values: Mapping[str, Floats]) -> dict[str, Floats]:
    """By site, as far as the replay's inputs in `values` tell."""
    if (balancing := scenario.balancing_site) is None:
        return {}
    others = [site for site in scenario.sites if site is not balancing]
    fed = {site.name: values[key] for site in others if (key := f"{site.name}.flow_kg_per_s") in values}
    if balancing.keep_warm_kg_per_s and len(fed) == len(others):
        # Its meter counts its own bypass too, so what it feeds is taken from the loads.
        supply_c = values[f"{balancing.name}.supply_c"]
        taken = sum(_taken_kg_per_s(scenario, load, edges_s, values, supply_c) for load in scenario.heat_loads)
        passing = sum(site.keep_warm_kg_per_s * (fed[site.name] < site.keep_warm_kg_per_s) for site in others)
        fed[balancing.name] = np.asarray(taken + passing - sum(fed.values()))
    return {
        site.name: np.where(fed[site.name] < site.keep_warm_kg_per_s, site.keep_warm_kg_per_s, 0.0)
        for site in scenario.sites
        if site.keep_warm_kg_per_s and site.name in fed
    }


def _taken_kg_per_s(
    scenario: Scenario, load: HeatLoad, edges_s: Floats, values: Mapping[str, Floats], supply_c: Floats
) -> Floats:
    """For a throttle it is an estimate, since its flow is known only after the replay."""
    assert scenario.heat is not None
    if (flow := values.get(f"{load.name}.flow_kg_per_s")) is not None:
        return flow
    design = scenario.heat.design_point(load)
    return_c = as_profile(design.return_c if design else load.return_setpoint_c).means(edges_s)
    cooling_k = (supply_c - return_c).clip(_LEAST_COOLING_K)
    return np.asarray(values[f"{load.name}.heat_mw"] / (scenario.heat.water.mw_per_kg_per_s_k * cooling_k))
