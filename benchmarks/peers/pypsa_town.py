"""PyPSA commits the town's units in windows given as JSON. Runs in its own environment.

Only `optimize` is timed, since a user builds the network once for all windows.
"""

import json
import logging
import sys
from pathlib import Path
from time import process_time

import pandas as pd
import pypsa

_OFF_FOR_H = 24


def build(window: dict) -> pypsa.Network:
    network, tank = pypsa.Network(), window["tank"]
    network.set_snapshots(pd.date_range("2026-01-01", periods=len(window["heat_mw"]), freq="h"))

    def series(values: list[float]) -> pd.Series:
        return pd.Series(values, network.snapshots)

    network.add("Bus", ["power", "heat", "fuel"])
    network.add("Load", "power", bus="power", p_set=series(window["p_mw"]))
    network.add("Load", "heat", bus="heat", p_set=series(window["heat_mw"]))
    network.add("Generator", "fuel", bus="fuel", p_nom=sum(unit["max_mw"] for unit in window["units"]))
    network.add("Generator", "intercepts", bus="power", p_nom=sum(abs(x["p_mw"]) for x in window["units"]), p_min_pu=-1)
    for name, (least, most) in {"import": (0, 1), "export": (-1, 0)}.items():
        size = {"p_nom": window[name]["max_mw"], "p_min_pu": least, "p_max_pu": most}
        network.add("Generator", name, bus="power", marginal_cost=series(window[name]["per_mwh"]), **size)
    for unit in window["units"]:
        keys = {"p_nom": unit["max_mw"], "p_min_pu": unit["min_mw"] / unit["max_mw"], "p_max_pu": series(unit["share"])}
        keys |= {"efficiency2": series(unit["p_per_heat"]), "marginal_cost": series(unit["per_mwh"])}
        if commitment := unit["commitment"]:
            keys |= {
                "committable": True,
                "stand_by_cost": series(unit["per_h"]),
                "start_up_cost": commitment["start_cost"],
                "min_up_time": commitment["min_up_h"],
                "min_down_time": commitment["min_down_h"],
                "up_time_before": 0,
                "down_time_before": _OFF_FOR_H,
            }
        network.add("Link", unit["name"], bus0="fuel", bus1="heat", bus2="power", **keys)
    network.add(
        "StorageUnit",
        "tank",
        bus="heat",
        p_nom=tank["discharge_max_mw"],
        p_min_pu=-tank["charge_max_mw"] / tank["discharge_max_mw"],
        max_hours=tank["capacity_mwh"] / tank["discharge_max_mw"],
        standing_loss=tank["loss_per_h"],
        state_of_charge_initial=tank["initial_mwh"],
    )
    return network


def solve(window: dict) -> tuple[float, float, float]:
    """The seconds in all and in the solver, and the cost."""

    def add_own_rows(network: pypsa.Network, snapshots: pd.Index) -> None:
        """A link's outputs are proportional, so the engines' part-load lines need a row; so does the tank's end."""
        model = network.model
        offsets = [
            x["p_mw"] * model["Link-status"].sel(name=x["name"], drop=True) for x in window["units"] if x["p_mw"]
        ]
        model.add_constraints(sum(offsets) - model["Generator-p"].sel(name="intercepts", drop=True) == 0)
        model.add_constraints(model["StorageUnit-state_of_charge"].loc[snapshots[-1]] >= window["tank"]["initial_mwh"])

    network, options = build(window), {"output_flag": False, "threads": 1, "mip_rel_gap": window["gap"]}
    began_s = process_time()
    _, condition = network.optimize(extra_functionality=add_own_rows, solver_options=options, io_api="direct")
    if condition != "optimal":
        raise RuntimeError(f"PyPSA ended a window as {condition}")
    return process_time() - began_s, network.model.solver_model.getRunTime(), network.objective


def main() -> None:
    logging.disable(logging.WARNING)
    windows = json.loads(Path(sys.argv[1]).read_text())["windows"]
    solve(windows[0])  # Imports on first use are not what is measured.
    seconds, solver_s, costs = zip(*map(solve, windows), strict=True)
    Path(sys.argv[2]).write_text(
        json.dumps({"seconds": seconds, "solver_s": solver_s, "costs": costs, "name": f"PyPSA {pypsa.__version__}"})
    )


if __name__ == "__main__":
    main()
