"""A heat network given as JSON, in pandapipes: its steady state, and then any transient. Runs in its own environment."""

import json
import math
import sys
from pathlib import Path
from time import perf_counter

import pandapipes as pp
from pandapipes.properties.fluids import create_constant_fluid

ZERO_C_IN_K = 273.15
STEP_S = 60


def build(case: dict) -> tuple[pp.pandapipesNet, dict, dict]:
    """Each source is a feed into the supply side and a drain from the return side; the first sets the pressures."""
    water = case["water"]
    fluid = create_constant_fluid(
        "water",
        "liquid",
        density=water["density_kg_per_m3"],
        viscosity=water["viscosity_pa_s"],
        heat_capacity=water["heat_capacity_j_per_kg_k"],
    )
    net = pp.create_empty_network(fluid=fluid)
    supply, back = ({node: pp.create_junction(net, bar, 350) for node in case["nodes"]} for bar in (900, 300))
    for side in (supply, back):
        for pipe in case["pipes"]:
            pp.create_pipe_from_parameters(
                net,
                side[pipe["from"]],
                side[pipe["to"]],
                pipe["length_m"] / 1e3,
                1e3 * pipe["diameter_m"],
                k_mm=1e3 * pipe["roughness_m"],
                u_w_per_m2k=pipe["loss_w_per_m_k"] / (math.pi * pipe["diameter_m"]),
                text_k=case["ambient_c"] + ZERO_C_IN_K,
            )
    for node, flow, demand_mw in case["loads"]:
        pp.create_heat_consumer(net, supply[node], back[node], qext_w=1e6 * demand_mw, controlled_mdot_kg_per_s=flow)
    for number, (node, flow, supply_c) in enumerate(case["sources"]):
        feed = pp.create_junction(net, 900, 350)
        pp.create_valve(net, feed, supply[node], "ju", 1000)
        pp.create_ext_grid(net, feed, 900, supply_c + ZERO_C_IN_K, type="t" if number else "pt")
        if number:
            pp.create_source(net, feed, flow)
            pp.create_sink(net, back[node], flow)
        else:
            pp.create_ext_grid(net, back[node], 300, 350, type="p")
    return net, supply, back


def main() -> None:
    case = json.loads(Path(sys.argv[1]).read_text())
    net, supply, back = build(case)
    options = {"mode": "sequential", "friction_model": "colebrook", "iter": 100}
    pp.pipeflow(net, **options)
    celsius, kpa = net.res_junction["t_k"] - ZERO_C_IN_K, 100 * net.res_junction["p_bar"]
    answer = {
        "supply_c": [celsius[junction] for junction in supply.values()],
        "source_return_c": [celsius[back[node]] for node, _, _ in case["sources"]],
        "heads_kpa": [kpa[supply[node]] - kpa[back[node]] for node in case["nodes"]],
        "flows_kg_per_s": net.res_pipe["mdot_from_kg_per_s"].tolist()[: len(case["pipes"])],
    }
    Path(sys.argv[2]).write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
