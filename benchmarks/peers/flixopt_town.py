"""flixopt commits the town's units in windows given as JSON. Runs in its own environment.

Only `optimize` is timed, since a user describes the system once for all windows.
"""

import json
import sys
from pathlib import Path
from time import process_time

import flixopt as fx
import numpy as np
import pandas as pd

_OFF_FOR_H = 24


def component(unit: dict) -> fx.Source | fx.LinearConverter:
    switching = {}
    if commitment := unit["commitment"]:
        status = fx.StatusParameters(
            effects_per_startup=commitment["start_cost"],
            effects_per_active_hour=np.array(unit["per_h"]),
            # A minimum of one step binds nothing, and would only add variables.
            min_uptime=commitment["min_up_h"] if commitment["min_up_h"] > 1 else None,
            min_downtime=commitment["min_down_h"] if commitment["min_down_h"] > 1 else None,
        )
        switching = {"status_parameters": status, "previous_flow_rate": [0] * _OFF_FOR_H}
    heat = fx.Flow(
        "heat",
        bus="heat",
        size=unit["max_mw"],
        relative_minimum=unit["min_mw"] / unit["max_mw"],
        relative_maximum=np.array(unit["share"]),
        effects_per_flow_hour=np.array(unit["per_mwh"]),
        **switching,
    )
    power, p_per_heat = fx.Flow("power", bus="power"), np.array(unit["p_per_heat"])
    if p_per_heat[0] < 0:
        return fx.LinearConverter(unit["name"], [power], [heat], conversion_factors=[{"power": 1, "heat": -p_per_heat}])
    return fx.Source(unit["name"], [heat, power] if p_per_heat[0] else [heat])


def build(window: dict) -> fx.FlowSystem:
    system = fx.FlowSystem(pd.date_range("2026-01-01", periods=len(window["heat_mw"]), freq="h"))
    tank, bought, sold = window["tank"], window["import"], window["export"]
    demands = {"heat": np.array(window["heat_mw"]), "power": np.array(window["p_mw"])}
    system.add_elements(
        fx.Bus("heat"),
        fx.Bus("power"),
        fx.Effect("cost", "EUR", is_standard=True, is_objective=True),
        fx.Sink("demand", [fx.Flow(bus, bus, size=1, fixed_relative_profile=mw) for bus, mw in demands.items()]),
        fx.Source(
            "import", [fx.Flow("p", "power", bought["max_mw"], effects_per_flow_hour=np.array(bought["per_mwh"]))]
        ),
        fx.Sink("export", [fx.Flow("p", "power", sold["max_mw"], effects_per_flow_hour=-np.array(sold["per_mwh"]))]),
        fx.Storage(
            "tank",
            charging=fx.Flow("charge", "heat", tank["charge_max_mw"]),
            discharging=fx.Flow("discharge", "heat", tank["discharge_max_mw"]),
            capacity_in_flow_hours=tank["capacity_mwh"],
            initial_charge_state=tank["initial_mwh"],
            minimal_final_charge_state=tank["initial_mwh"],
            relative_loss_per_hour=tank["loss_per_h"],
            prevent_simultaneous_charge_and_discharge=False,
        ),
        *map(component, window["units"]),
    )
    return system


def solve(window: dict) -> tuple[float, float]:
    """The seconds and the cost."""

    def add_part_load_lines(system: fx.FlowSystem) -> None:
        """As rows, which spares the binaries of a piecewise conversion."""
        for unit in (unit for unit in window["units"] if unit["p_per_heat"][0] > 0):
            keys = "(power)|flow_rate", "(heat)|flow_rate", "(heat)|status"
            power, heat, on = (system.model.variables[unit["name"] + key] for key in keys)
            system.model.add_constraints(power == unit["p_per_heat"][0] * heat + unit["p_mw"] * on)

    system, solver = build(window), fx.solvers.HighsSolver(mip_gap=window["gap"], log_to_console=False, threads=1)
    began_s = process_time()
    system.optimize(solver, before_solve=add_part_load_lines, progress=False)
    if (condition := system.model.termination_condition) != "optimal":
        raise RuntimeError(f"flixopt ended a window as {condition}")
    return process_time() - began_s, system.model.objective.value


def main() -> None:
    windows = json.loads(Path(sys.argv[1]).read_text())["windows"]
    solve(windows[0])  # Imports on first use are not what is measured.
    seconds, costs = zip(*map(solve, windows), strict=True)
    Path(sys.argv[2]).write_text(json.dumps({"seconds": seconds, "costs": costs, "name": f"flixopt {fx.__version__}"}))


if __name__ == "__main__":
    main()
