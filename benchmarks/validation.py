"""The plant against measurements and other tools: `make validate`. The method is in docs/validation.md."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import cogenloop
from benchmarks.support import ask_peer, given_flows, heat_case, print_table, reference_folder
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

ZERO_C_IN_K = 273.15
_WATER_KEYS = ("density_kg_per_m3", "heat_capacity_j_per_kg_k", "viscosity_pa_s", "conductivity_w_per_m_k")
WATER_AT_40_C = dict(zip(_WATER_KEYS, (992, 4179, 6.5e-4, 0.63), strict=True))
WATER_AT_90_C = dict(zip(_WATER_KEYS, (965, 4205, 3.1e-4, 0.67), strict=True))


class Check(NamedTuple):
    name: str
    value: float
    unit: str
    least: float
    most: float

    @property
    def passes(self) -> bool:
        return bool(self.least <= self.value <= self.most)


def heat_only(heat: dict[str, Any], sources: list[dict[str, Any]], duration_s: int, step_s: int) -> Scenario:
    """Sources that hold their set points, so that nothing is left to control."""
    clock = {"start": "2020-01-01", "duration": f"{duration_s}s", "electric_step": f"{step_s}s"}
    units = [{"kind": "boiler", "follows": "temperature"} | source for source in sources]
    return Scenario.model_validate({"time": clock | {"heat_step": f"{step_s}s"}, "heat": heat, "units": units})


def _measured(times_s: pd.Series, values: pd.Series, step_s: int) -> Profile:
    """Samples joined by straight lines, as steps."""
    edges_s = np.arange(0.0, times_s.iloc[-1] + step_s, step_s)
    return Profile(edges_s, np.interp(edges_s[:-1] + step_s / 2, times_s, values))


def _steel_pipes(folder: Path, site: str) -> list[dict[str, Any]]:
    table = pd.read_csv(folder / "pipes.csv").query("site == @site")
    steel_m2 = np.pi * (table["inner_diameter_m"] + table["wall_thickness_m"]) * table["wall_thickness_m"]
    own = {"loss_w_per_m_k": 1 / table["R_mK_per_W"], "wall_j_per_m_k": steel_m2 * table["wall_rho"] * table["wall_cp"]}
    table = table.rename(columns={"pipe": "name", "inner_diameter_m": "diameter_m"})
    return table[["name", "from", "to", "length_m", "diameter_m"]].assign(**own).to_dict("records")


def _rmse_k(result: cogenloop.Result, load: str, times_s: pd.Series, measured_c: pd.Series) -> float:
    step_s, simulated_c = result.scenario.time.electric_step_s, result.timeseries[f"{load}.supply_c"]
    errors_k = np.interp(times_s, step_s * (np.arange(len(simulated_c)) + 0.5), simulated_c) - measured_c
    return float(np.sqrt(np.mean(errors_k**2)))


def liege(data: Path) -> Iterator[Check]:
    folder = data / "measured_pipes"
    for name in ("ULg150801", "ULg151202", "ULg160118_1"):
        run = pd.read_csv(folder / f"{name}.csv")
        times_s, outlet_c, flow = run["time_s"], run["T_out_water_C"], {"flow_kg_per_s": run["m_kg_s"].mean()}
        inlet = {"supply_setpoint_c": _measured(times_s, run["T_in_water_C"], 1), "initial_supply_c": outlet_c[0]}
        heat = {"ambient_c": 18, "water": WATER_AT_40_C, "pipes": _steel_pipes(folder, "ULg")}
        heat["loads"] = [{"name": "outlet", "node": "out", "heat_mw": 0} | flow]
        scenario = heat_only(heat, [{"name": "inlet", "node": "in"} | inlet | flow], int(times_s.max()) + 1, 1)
        yield Check(
            f"Liège {name}, outlet RMSE", _rmse_k(cogenloop.run(scenario), "outlet", times_s, outlet_c), "K", 0, 0.6
        )


def pongau(data: Path) -> Iterator[Check]:
    folder, step_s = data / "measured_pipes", 60
    week = pd.read_csv(folder / "AIT151218.csv")
    times_s, celsius = week["time_s"], week.filter(like="_K") - ZERO_C_IN_K
    flows = {f"point{k}": week[f"m{k}_kg_s"] for k in (2, 3, 4)}
    flows["A"] = week["m1_kg_s"] - sum(flows.values())
    loads = [
        {"name": f"at_{node}", "node": node, "heat_mw": 0, "flow_kg_per_s": _measured(times_s, flow, step_s)}
        for node, flow in flows.items()
    ]
    heat = {"ambient_c": _measured(times_s, celsius["T_outdoor_K"], step_s), "water": WATER_AT_90_C, "loads": loads}
    source = {"name": "inlet", "node": "point1", "supply_setpoint_c": _measured(times_s, celsius["T1_K"], step_s)}
    source["flow_kg_per_s"] = _measured(times_s, week["m1_kg_s"], step_s)
    result = cogenloop.run(heat_only(heat | {"pipes": _steel_pipes(folder, "AIT")}, [source], times_s.max(), 300))
    settled = times_s > 10_000
    for point, modelica_k in ((2, 1.78), (3, 1.46), (4, 4.35)):
        rmse_k = _rmse_k(result, f"at_point{point}", times_s[settled], celsius.loc[settled, f"T{point}_K"])
        yield Check(f"Pongau point {point}, RMSE", rmse_k, "K", 0, modelica_k)


def _destest_scenario(folder: Path) -> Scenario:
    pipes = []
    for start, end, length_m, size, inner_m, insulation_m in pd.read_csv(
        folder / "pipes_case_description.csv"
    ).to_numpy():
        outer_m = float(size.split("x")[0]) / 1000
        resistance = np.log(outer_m / inner_m) / 0.35 + np.log(1 + 2 * insulation_m / outer_m) / 0.026
        geometry = {"length_m": length_m, "diameter_m": inner_m, "roughness_m": 7e-6}
        pipes.append(
            {"name": f"{start}-{end}", "from": end, "to": start, "loss_w_per_m_k": 2 * np.pi / resistance} | geometry
        )
    flow_kg_per_s = 553 / 3600
    building = {"heat_mw": flow_kg_per_s * 4180 * 30 / 1e6, "flow_kg_per_s": flow_kg_per_s}
    loads = [{"name": f"building{k}", "node": f"SimpleDistrict_{k}"} | building for k in range(1, 17)]
    water = {"density_kg_per_m3": 988, "heat_capacity_j_per_kg_k": 4180, "viscosity_pa_s": 5.47e-4}
    source = {"name": "plant", "node": "i", "supply_setpoint_c": 70, "flow_kg_per_s": 16 * flow_kg_per_s}
    return heat_only({"ambient_c": 10, "water": water, "pipes": pipes, "loads": loads}, [source], 3600, 900)


def destest(data: Path) -> Iterator[Check]:
    scenario = _destest_scenario(data / "destest")
    state = cogenloop.run(scenario).timeseries.iloc[-1]
    hydraulics, flows = given_flows(scenario)
    heads_kpa = dict(zip(scenario.nodes, hydraulics.heads_kpa(flows), strict=True))
    published = np.array([pd.read_csv(path).iloc[-1] for path in (data / "destest").glob("*Network_0.csv")])
    ours = {
        **{
            f"supply at node {node}": (column, state[f"{node}.node_supply_c"], "°C")
            for column, node in enumerate("hgfe", 6)
        },
        "supply at building 1": (10, state["building1.supply_c"], "°C"),
        "return at the plant": (11, state["plant.return_c"], "°C"),
        "heat supplied": (18, 1e3 * state["plant.heat_mw"], "kW"),
        "pressure drop from i to e": (2, (heads_kpa["i"] - heads_kpa["e"]) / 2, "kPa"),
    }
    for name, (column, value, unit) in ours.items():
        others = published[:, column] / (1e3 if unit.startswith("k") else 1)
        yield Check(f"DESTEST {name}", value, unit, others.min(), others.max())


def against_pandapipes() -> Iterator[Check]:
    looped = cogenloop.load("looped")
    loads = [load.model_copy(update={"heat_mw": Profile.constant(load.heat_mw.at(0))}) for load in looped.heat_loads]
    sources = [
        {"name": x.name, "node": x.node, "flow_kg_per_s": x.flow_kg_per_s, "supply_setpoint_c": x.start_supply_c}
        for x in looped.sources
    ]
    scenario = heat_only(dict(looped.heat) | {"loads": loads}, sources, 3600, 900)
    theirs = ask_peer("pandapipes", "pandapipes_heat.py", heat_case(scenario))
    state, (hydraulics, flows) = cogenloop.run(scenario).timeseries.iloc[-1], given_flows(scenario)
    supply_c = state[[f"{node}.node_supply_c" for node in scenario.nodes]]
    return_c = state[[f"{source.name}.return_c" for source in scenario.sources]]
    heads_kpa = hydraulics.heads_kpa(flows)
    falls_kpa, their_falls_kpa = (heads[0] - np.array(heads) for heads in (heads_kpa, theirs["heads_kpa"]))
    differences = {
        "supply temperature": (supply_c - theirs["supply_c"], "K", 0.05),
        "return temperature": (return_c - theirs["source_return_c"], "K", 0.05),
        "pipe flow": (100 * (flows - theirs["flows_kg_per_s"]) / np.abs(flows).max(), "% of the largest", 1),
        "pressure": (100 * (falls_kpa - their_falls_kpa) / np.ptp(heads_kpa), "% of the range", 2),
    }
    for name, (difference, unit, most) in differences.items():
        yield Check(f"pandapipes on `looped`, largest difference in {name}", np.abs(difference).max(), unit, 0, most)


def main() -> None:
    data = reference_folder() / "data"
    checks = [*liege(data), *pongau(data), *destest(data), *against_pandapipes()]
    rows = [
        (
            name,
            f"{value:.5g} {unit}",
            f"{least:.5g} to {most:.5g}" if least else f"at most {most:g}",
            "yes" if least <= value <= most else "NO",
        )
        for name, value, unit, least, most in checks
    ]
    print_table(("Case", "cogenloop", "Reference", "Met"), rows)
    sys.exit(0 if all(check.passes for check in checks) else 1)


if __name__ == "__main__":
    main()
