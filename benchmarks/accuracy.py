"""The plant against measurements and other tools: `make accuracy`. The method is in docs/accuracy.md."""

import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import trimboth

import cogenloop
from benchmarks import twin
from benchmarks.support import (
    ROOT,
    Job,
    Maker,
    Outcomes,
    ask_peer,
    given_flows,
    heat_case,
    reference_folder,
    sized,
    table,
)
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.calibration.verb import calibrate

ZERO_C_IN_K = 273.15
_WATER_KEYS = ("density_kg_per_m3", "heat_capacity_j_per_kg_k")
WATER_AT_40_C = dict(zip(_WATER_KEYS, (992, 4179), strict=True))
WATER_AT_90_C = dict(zip(_WATER_KEYS, (965, 4205), strict=True))
MODELICA_WATER = dict(zip(_WATER_KEYS, (995.586, 4184), strict=True))


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    reference: str = ""
    """What another tool gives."""
    published: tuple[float, float] | None = None
    """Or the range that several give."""


def heat_only(
    heat: dict[str, Any], sources: list[dict[str, Any]], duration_s: int, step_s: int, heat_step_s: int = 0
) -> Scenario:
    """Sources that hold their set points, so that nothing is left to control."""
    clock = {"start": "2020-01-01", "duration": f"{duration_s}s", "electric_step": f"{step_s}s"}
    units = [{"kind": "boiler", "follows": "temperature"} | source for source in sources]
    return Scenario.model_validate(
        {"time": clock | {"heat_step": f"{heat_step_s or step_s}s"}, "heat": heat, "units": units}
    )


def _measured(times_s: pd.Series, values: pd.Series, step_s: int) -> Profile:
    """Samples joined by straight lines, as steps."""
    edges_s = np.arange(0.0, times_s.iloc[-1] + step_s, step_s)
    return Profile(edges_s, np.interp(edges_s[:-1] + step_s / 2, times_s, values))


def _steel_pipes(folder: Path, site: str) -> list[dict[str, Any]]:
    pipes = pd.read_csv(folder / "pipes.csv").query("site == @site")
    steel_m2 = np.pi * (pipes["inner_diameter_m"] + pipes["wall_thickness_m"]) * pipes["wall_thickness_m"]
    own = {"loss_w_per_m_k": 1 / pipes["R_mK_per_W"], "wall_j_per_m_k": steel_m2 * pipes["wall_rho"] * pipes["wall_cp"]}
    pipes = pipes.rename(columns={"pipe": "name", "inner_diameter_m": "diameter_m"})
    return pipes[["name", "from", "to", "length_m", "diameter_m"]].assign(**own).to_dict("records")


def _rmse_k(simulated_c: pd.Series, times_s: pd.Series, measured_c: ArrayLike) -> float:
    """The simulated values are means over steps, so each stands for the middle of its step."""
    starts_s = (simulated_c.index - simulated_c.index[0]).total_seconds()
    return float(np.sqrt(np.mean((np.interp(times_s, starts_s + starts_s[1] / 2, simulated_c) - measured_c) ** 2)))


def liege(data: Path) -> Iterator[Figure]:
    folder = data / "measured_pipes"
    for name in ("ULg150801", "ULg151202", "ULg160118_1"):
        run = pd.read_csv(folder / f"{name}.csv")
        times_s, outlet_c, flow = run["time_s"], run["T_out_water_C"], {"flow_kg_per_s": run["m_kg_s"].mean()}
        inlet = {"supply_setpoint_c": _measured(times_s, run["T_in_water_C"], 1), "initial_supply_c": outlet_c[0]}
        heat = {"ambient_c": 18, "water": WATER_AT_40_C, "pipes": _steel_pipes(folder, "ULg")}
        heat["loads"] = [{"name": "outlet", "node": "out", "heat_mw": 0} | flow]
        scenario = heat_only(heat, [{"name": "inlet", "node": "in"} | inlet | flow], int(times_s.max()) + 1, 1)
        simulated_c = cogenloop.run(scenario).timeseries["outlet.supply_c"]
        reference = "Modelica: 0.60 K" if name == "ULg151202" else ""
        yield Figure(f"Liège {name}, outlet RMSE", _rmse_k(simulated_c, times_s, outlet_c), "K", reference)


def _pongau_week(folder: Path, week: pd.DataFrame, water: dict[str, float]) -> pd.DataFrame:
    def profile(values: pd.Series) -> Profile:
        return _measured(week["time_s"], values, 60)

    flows = {f"point{k}": week[f"m{k}_kg_s"] for k in (2, 3, 4)}
    flows["A"] = week["m1_kg_s"] - sum(flows.values())
    loads = [{"name": f"at_{at}", "node": at, "heat_mw": 0, "flow_kg_per_s": profile(flows[at])} for at in flows]
    heat = {"ambient_c": profile(week["T_outdoor_K"] - ZERO_C_IN_K), "water": water, "loads": loads}
    inlet = {"supply_setpoint_c": profile(week["T1_K"] - ZERO_C_IN_K), "flow_kg_per_s": profile(week["m1_kg_s"])}
    sources = [{"name": "inlet", "node": "point1"} | inlet]
    scenario = heat_only(heat | {"pipes": _steel_pipes(folder, "AIT")}, sources, week["time_s"].max(), 60, 900)
    return cogenloop.run(scenario).timeseries


def _sensed_c(water_c: pd.Series, flow_kg_per_s: pd.Series) -> pd.Series:
    """The Modelica model's sensor: it follows the water within 1 s at 1 kg/s, and without flow a room at 20 °C."""
    flows = flow_kg_per_s.where(flow_kg_per_s > 0.001, 0.0)
    rates_per_s = flows + 1 / (6500 * (6500 * flows + 1))
    aims_c, readings_c, now_c = 20 + (water_c - 20) * flows / rates_per_s, [], water_c.iloc[0]
    for aim_c, decay in zip(aims_c, 60 * rates_per_s, strict=True):
        readings_c.append(aim_c - (now_c - aim_c) * np.expm1(-decay) / decay)
        now_c = aim_c + (now_c - aim_c) * np.exp(-decay)
    return pd.Series(readings_c, water_c.index)


def pongau(data: Path) -> Iterator[Figure]:
    """Under the Modelica model's conditions, which its figures hold for; and bare, at every sample with flow."""
    folder = data / "measured_pipes"
    week, modelica = (pd.read_csv(folder / name) for name in ("AIT151218.csv", "modelica_reference_AIT.csv"))
    alike, bare = (_pongau_week(folder, week, water) for water in (MODELICA_WATER, WATER_AT_90_C))
    week_s, modelica = week["time_s"], modelica.query("time_s > 10_000")
    for point, modelica_k in ((2, 1.78), (3, 1.46), (4, 4.35)):
        name, measured_c, times_s = f"Pongau point {point}", week[f"T{point}_K"] - ZERO_C_IN_K, modelica["time_s"]
        sensed_c = _sensed_c(alike[f"at_point{point}.supply_c"], alike[f"at_point{point}.flow_kg_per_s"])
        rmse_k = _rmse_k(sensed_c, times_s, np.interp(times_s, week_s, measured_c))
        yield Figure(f"{name}, RMSE", rmse_k, "K", f"Modelica: {modelica_k} K")
        apart_k = _rmse_k(sensed_c, times_s, modelica[f"senTem_p{point}.T"] - ZERO_C_IN_K)
        yield Figure(f"{name}, RMS difference from the Modelica model", apart_k, "K")
        rows = (week_s > 10_000) & (week[f"m{point}_kg_s"] > 0.001)
        rmse_k = _rmse_k(bare[f"at_point{point}.supply_c"], week_s[rows], measured_c[rows])
        yield Figure(f"{name}, RMSE without a sensor, all samples with flow", rmse_k, "K")


def verbier_case(data: Path, folder: Path) -> tuple[Path, pd.DataFrame]:
    """The scenario, copied into the folder with its tables, and the measurements as a log of one row."""
    shutil.copytree(data / "verbier", folder, dirs_exist_ok=True)
    tables = {"supply_temperature": "supply_c", "return_temperature": "return_c", "mass_flow": "flow_kg_per_s"}
    parts = [pd.read_csv(folder / f"{file}.csv", index_col=0).add_suffix(f".{key}") for file, key in tables.items()]
    log = pd.concat(parts, axis=1).reset_index(drop=True).assign(time_s=0)
    return Path(shutil.copy(ROOT / "benchmarks/cases/verbier.yaml", folder)), log


def verbier(data: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        errors_k = calibrate(*verbier_case(data, Path(folder))).sensors["bias_k_before"]
    for plant, theirs_k in (("HS0", 0.37), ("HS1", 0.24)):
        yield Figure(
            f"Verbier, error of the return at {plant}", errors_k[f"{plant}.return_c"], "K", f"PyDHN: {theirs_k} K"
        )
    supply_k = errors_k.filter(like="supply_c")
    inner_k = trimboth(supply_k.to_numpy(), 0.05)
    yield Figure("Verbier, median error of the loads' supply", supply_k.median(), "K", "PyDHN: 0.07 K")
    yield Figure("Verbier, its standard deviation without the outer tenth", inner_k.std(), "K", "PyDHN: 1.07 K")
    yield Figure("Verbier, its RMSE over all loads", np.sqrt(np.mean(supply_k**2)), "K")
    yield Figure(
        "Verbier, loads whose supply is off by more than 5 K", (supply_k.abs() > 5).sum(), f"of {len(supply_k)}"
    )


def laboratory(data: Path) -> Iterator[Figure]:
    """Each day's whole log: as built, and with the sensors' errors that the first 70% of day 1 gave."""
    scenario, logs = data.parent / "scenarios/rse-lab/scenario.yaml", data / "rse_lab"
    fitted = calibrate(scenario, logs / "day1.csv", "sensors").scenario
    for day in (1, 2, 3):
        plain, corrected = (calibrate(x, logs / f"day{day}.csv", holdout=0).summary for x in (scenario, fitted))
        yield Figure(f"Laboratory day {day}, return RMSE", plain["return_rmse_k_before"], "K")
        yield Figure(f"Laboratory day {day}, loads' supply RMSE", plain["supply_rmse_k_before"], "K")
        yield Figure(
            f"Laboratory day {day}, loads' supply RMSE with day 1's sensor errors",
            corrected["supply_rmse_k_before"],
            "K",
        )


def laboratory_fits(data: Path) -> Iterator[Figure]:
    """Day 1, fitted with the wrong cause and with the right one. The errors are those of the part held out."""
    scenario, log = data.parent / "scenarios/rse-lab/scenario.yaml", data / "rse_lab/day1.csv"
    for fit in ("loss", "sensors"):
        result = calibrate(scenario, log, fit)
        for side, title in (("supply", "RMSE of the loads' supply"), ("return", "RMSE of the return")):
            before_k, after_k = (result.summary[f"{side}_rmse_k_{when}"] for when in ("before", "after"))
            yield Figure(f"`--fit {fit}`, {title}", after_k, "K", f"Before the fit: {before_k:.3g} K")
        if fit == "loss":
            yield Figure("`--fit loss`, factor on the pipes' loss", result.factors["loss"], "", "The handbook: 1")


def substation_case(data: Path, station: str, steady_only: bool) -> tuple[Scenario, pd.DataFrame, dict[str, str]]:
    """A load that knows nothing of the station, its log, and the keys of that log's columns."""
    log = pd.read_csv(data / f"nis_substations/{station}.csv")
    load = {"name": station, "node": "n", "heat_mw": 0.3, "flow_kg_per_s": 10, "control": "throttle"}
    scenario = heat_only({"loads": [load]}, [{"name": "plant", "node": "n", "supply_setpoint_c": 85}], 3600, 900)
    columns = {"supply_c": "supply_c", "return_c": "return_c", "heat_kw": "heat_mw"}
    keys = {column: f"{station}.{key}" for column, key in columns.items()}
    return scenario, log[log["steady"] == 1] if steady_only else log, keys


def substations(data: Path) -> Iterator[Figure]:
    """The return in the last 30% of a season, from the file as it is and from its steady hours alone."""
    for station in ("L4", "L12", "L17", "L22"):
        for steady_only, hours in ((True, "steady hours"), (False, "whole file")):
            scenario, log, columns = substation_case(data, station, steady_only)
            with warnings.catch_warnings(action="ignore", category=cogenloop.CogenloopWarning):
                result = calibrate(scenario, log, "exchanger", columns=columns)
            rows, name = result.readings, f"Niš {station}, {hours}, return RMSE"
            held_out_c = rows.loc[rows["held_out"], "measured_c"]
            mean_c = rows.loc[rows["compared"] & ~rows["held_out"], "measured_c"].mean()
            constant = f"A constant return: {np.sqrt(np.mean((held_out_c - mean_c) ** 2)):.2f} K"
            yield Figure(name, result.summary["load_return_rmse_k_after"], "K", f"{constant}; {len(held_out_c)} hours")
        late = rows[rows["held_out"].cummax() & (rows["heat_mw"] > 0)]
        rmse_k = np.sqrt(np.mean((late["after_c"] - late["measured_c"]) ** 2))
        yield Figure(f"Niš {station}, the same fit judged on every hour with heat", rmse_k, "K", f"{len(late)} hours")


def recovery(_: Path) -> Iterator[Figure]:
    """Known factors and a known error of one sensor, from logs in which every column has noise."""
    seeds, truths, found = sized(20, 2), {"loss": 1.6, "wall": 2.0}, []
    for seed in range(seeds):
        log = twin.with_noisy_inputs(twin.log(**truths, noise_k=0.2, seed=seed), seed)
        log["c.supply_c"] -= 1.5
        result = calibrate(twin.scenario(), log, ["loss", "wall", "sensors"])
        error_k, margin_k = result.sensors.loc["c.supply_c", ["error_k", "error_margin_k"]]
        factors = [(result.factors[name], *result.summary["intervals"][name]) for name in truths]
        found.append([*factors, (error_k, error_k - margin_k, error_k + margin_k)])
    names = {"loss factor": (1.6, ""), "wall factor": (2.0, ""), "error of a sensor": (-1.5, "K")}
    for (name, (truth, unit)), (values, lows, highs) in zip(names.items(), np.transpose(found, (1, 2, 0)), strict=True):
        covered, margin = np.count_nonzero((lows <= truth) & (truth <= highs)), np.mean(highs - lows) / 2
        reference = f"Truly {truth:g}; inside {covered} of {seeds} intervals, which average ± {margin:.2g}"
        yield Figure(f"Twin, mean fitted {name}", values.mean(), unit, reference)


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


def destest(data: Path) -> Iterator[Figure]:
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
        yield Figure(f"DESTEST {name}", value, unit, published=(others.min(), others.max()))


def against_pandapipes(_: Path) -> Iterator[Figure]:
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
        "supply temperature": (supply_c - theirs["supply_c"], "K"),
        "return temperature": (return_c - theirs["source_return_c"], "K"),
        "pipe flow": (100 * (flows - theirs["flows_kg_per_s"]) / np.abs(flows).max(), "% of the largest"),
        "pressure": (100 * (falls_kpa - their_falls_kpa) / np.ptp(heads_kpa), "% of the range"),
    }
    for name, (difference, unit) in differences.items():
        yield Figure(f"pandapipes on `looped`, largest difference in {name}", np.abs(difference).max(), unit)


def _row(figure: Figure) -> tuple[str, ...]:
    name, value, unit, reference, published = figure
    if published:
        return name, f"{value:.5g} {unit}", f"Six tools: {published[0]:.5g} to {published[1]:.5g} {unit}"
    return name, f"{value:.3g} {unit}".strip(), reference


def _measure(*cases: Callable[[Path], Iterator[Figure]]) -> list[Figure]:
    return [figure for case in cases for figure in case(reference_folder() / "data")]


def _table(outcomes: Outcomes, job: str) -> str:
    return table(("Case", "cogenloop", "Reference"), (_row(Figure(*figure)) for figure in outcomes[job]))


def _sizes_k(outcomes: Outcomes, start: str) -> list[float]:
    return [abs(value) for name, value, *_ in outcomes["accuracy-measurements"] if name.startswith(start)]


JOBS = {
    "accuracy-measurements": Job(0.5, partial(_measure, liege, pongau, verbier)),
    "accuracy-laboratory": Job(0.3, partial(_measure, laboratory)),
    "accuracy-fits": Job(0.3, partial(_measure, laboratory_fits)),
    "accuracy-substations": Job(0.3, partial(_measure, substations)),
    "accuracy-twin": Job(0.5, partial(_measure, recovery)),
    "accuracy-tools": Job(0.5, partial(_measure, destest, against_pandapipes)),
}
FIGURES: dict[str, Maker] = {name.replace("-", "."): partial(_table, job=name) for name in JOBS} | {
    "accuracy.pipe": lambda outcomes: f"{max(_sizes_k(outcomes, 'Liège')):.2f} K",
    "accuracy.verbier-return": lambda outcomes: f"{max(_sizes_k(outcomes, 'Verbier, error of the return')):.2f} K",
    "accuracy.verbier-supply": lambda outcomes: f"{max(_sizes_k(outcomes, 'Verbier, its RMSE')):.1f} K",
}
