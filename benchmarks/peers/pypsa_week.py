"""PyPSA's rolling horizon on a grid and units given as JSON, with heat as a single bus. Runs in its own environment.

Costs are linear, because PyPSA's open solver HiGHS stalls on the quadratic ones. That only makes its task easier.
"""

import json
import logging
import sys
from pathlib import Path
from time import perf_counter

import pandas as pd
import pypsa


def build(case: dict) -> pypsa.Network:
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2017-01-01", periods=len(case["heat_mw"]), freq="15min"))
    network.snapshot_weightings = 0.25 * network.snapshot_weightings
    network.add("Bus", [*case["buses"], "heat"])
    for line in case["lines"]:
        network.add("Line", line["name"], bus0=line["from"], bus1=line["to"], x=line["x_pu"], s_nom=line["limit_mw"])
    for name, (bus, mw) in {**case["loads"], "heat": ("heat", case["heat_mw"])}.items():
        network.add("Load", name, bus=bus, p_set=pd.Series(mw, network.snapshots))
    for unit in case["units"]:
        size = {"p_nom": unit["max_mw"], "marginal_cost": pd.Series(unit["cost_per_mwh"], network.snapshots)}
        if unit["p_per_heat"]:
            network.add("Bus", "fuel")
            network.add("Generator", "fuel", bus="fuel", p_nom=unit["max_mw"])
            outputs = {"bus1": "heat", "bus2": unit["bus"], "efficiency": 1.0, "efficiency2": unit["p_per_heat"]}
            network.add("Link", unit["name"], bus0="fuel", **outputs, **size)
        else:
            network.add("Generator", unit["name"], bus=unit["bus"] or "heat", **size)
    return network


def main() -> None:
    logging.disable(logging.WARNING)
    case = json.loads(Path(sys.argv[1]).read_text())
    network, began_s = build(case), perf_counter()
    network.optimize.optimize_with_rolling_horizon(horizon=96, overlap=92, solver_options={"output_flag": False})
    wall_s = perf_counter() - began_s
    unserved_mw = (
        network.loads_t.p_set.sum(axis=1) - network.generators_t.p.sum(axis=1) + network.links_t.p2.sum(axis=1)
    )
    if not unserved_mw.abs().max() < 1e-3:
        raise RuntimeError("PyPSA did not meet the demand in every window")
    Path(sys.argv[2]).write_text(json.dumps({"wall_s": wall_s, "version": pypsa.__version__}))


if __name__ == "__main__":
    main()
