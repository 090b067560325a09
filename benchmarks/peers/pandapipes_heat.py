"""A heat network given as JSON, in pandapipes: its steady state, and then any transient."""

import json
import math
import sys
from pathlib import Path
from time import process_time

import pandapipes as pp
from pandapipes.properties.fluids import create_constant_fluid

ZERO_C_IN_K = 273.15
STEP_S = 60


def build(case: dict) -> tuple[pp.pandapipesNet, dict, dict]:
    """The first source sets the pressures; the others give their flows."""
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
        if number:
            pp.create_ext_grid(net, feed, t_k=supply_c + ZERO_C_IN_K, type="t")
            pp.create_source(net, feed, flow)
            pp.create_sink(net, back[node], flow)
        else:
            pp.create_circ_pump_const_pressure(net, back[node], feed, 900, 600, supply_c + ZERO_C_IN_K)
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
    if steps := case.get("steps"):
        net.junction["tfluid_k"] = net.res_junction["t_k"]
        net.ext_grid["t_k"] += case["jump_k"]
        net.circ_pump_pressure["t_flow_k"] += case["jump_k"]
        began_s, history = process_time(), []
        for step in range(steps):
            pp.pipeflow(net, transient=True, dt=STEP_S, simulation_time_step=step, **options)
            history.append((net.res_junction["t_k"].to_numpy()[: len(supply)] - ZERO_C_IN_K).tolist())
        answer |= {"seconds": process_time() - began_s, "history_c": history}
    Path(sys.argv[2]).write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
