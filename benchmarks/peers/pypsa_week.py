"""Windows of PyPSA's rolling horizon on a grid and units, with heat as one bus. Runs in its own environment.

Costs are linear, because PyPSA's open solver HiGHS stalls on the quadratic ones. That only makes its task easier.
"""

import json
import logging
import sys
from pathlib import Path
from time import process_time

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


def solve(network: pypsa.Network, start_hour: int) -> float:
    """The seconds for one window of a day, as `optimize_with_rolling_horizon` solves each."""
    began_s, snapshots = process_time(), network.snapshots[4 * start_hour :][:96]
    _, condition = network.optimize(snapshots, solver_options={"output_flag": False, "threads": 1})
    if condition != "optimal":
        raise RuntimeError(f"PyPSA ended a window as {condition}")
    return process_time() - began_s


def main() -> None:
    logging.disable(logging.WARNING)
    case = json.loads(Path(sys.argv[1]).read_text())
    network = build(case)
    solve(network, 0)  # Imports on first use are not what is measured.
    seconds = [solve(network, hour) for hour in case["start_hours"]]
    Path(sys.argv[2]).write_text(json.dumps({"seconds": seconds, "name": f"PyPSA {pypsa.__version__}"}))


if __name__ == "__main__":
    main()
