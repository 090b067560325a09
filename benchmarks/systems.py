"""Seeded, ordinary district heating systems: sized by the usual rules, and with nothing tuned to a controller."""

import math
from typing import Any

import numpy as np

from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

FEEDING = ("sites", "heat", "temperature")
SEASONS = {"winter": 0.95, "spring": 0.55, "summer": 0.22}

_DIAMETERS_M = np.array([0.043, 0.055, 0.07, 0.083, 0.107, 0.133, 0.16, 0.21, 0.263, 0.313, 0.344, 0.394, 0.495])
_DESIGN_DELTA_K, _MW_PER_KG_PER_S_K, _DESIGN_M_PER_S = 38.0, 4.2e-3, 1.3
_HOURS_OF_DATA = 60

Keys = dict[str, Any]


def system(seed: int, hours: int = 24, *, ideal: bool = False) -> Scenario:
    """The feeding and the season go round with the seed; all else is drawn. The name says what it has.

    An `ideal` one is the same system without exchangers, stratified tanks, headers, bypasses or fuel that follows them.
    """
    random = np.random.default_rng(seed)
    feeding, season = FEEDING[seed % 3], list(SEASONS)[seed // 3 % 3]
    throttles = float(random.choice([1.0, 1.0, 0.5, 0.0]))
    walls, loops, feed_count = random.random() < 0.6, int(random.choice([0, 0, 1, 2])), int(random.integers(1, 4))

    parents = [int(random.integers(max(0, node - 4), node)) for node in range(1, int(random.integers(6, 22)))]
    served = [node for node in range(1, len(parents) + 1) if node not in parents or random.random() < 0.5]
    peaks_mw = dict(zip(served, random.uniform(0.4, 3.0, len(served)).tolist(), strict=True))
    peak_mw = sum(peaks_mw.values())
    pipes = _pipes(random, parents, peaks_mw, loops, walls)
    shares = [1.0, *random.uniform(0.1, 0.25, feed_count - 1).tolist()]
    shares[0] -= sum(shares[1:])
    trunk = sorted(range(len(parents)), key=lambda pipe: -pipes[pipe]["diameter_m"])[:4]
    for number, share in list(enumerate(shares))[1:]:
        end = pipes[int(random.choice(trunk))]["to"]
        pipes.append(_pipe(f"feed{number}", f"plant{number}", end, random.uniform(100, 700), share * peak_mw, walls))

    step_s = int(random.choice([900, 3600]))
    weather = _wander(random, step_s, 0.06)
    loads = [
        _load(random, node, mw, SEASONS[season] * (1 + weather), step_s, throttle=random.random() < throttles)
        for node, mw in peaks_mw.items()
    ]
    heat: Keys = {"ambient_c": {"winter": 4, "spring": 9, "summer": 14}[season], "pipes": pipes, "loads": loads}
    if feeding == "sites":
        units, heat["sites"] = _sites(random, shares, peak_mw)
    else:
        units = _sources(random, shares, peak_mw, feeding)
    units += _market(random, peak_mw)
    line = {"name": "line", "from": "plant", "to": "town", "x_pu": 0.1, "limit_mw": 1.5 * peak_mw}
    power = Profile(_edges_s(900), 0.3 * peak_mw * (_daily(900, 0.25) + _wander(random, 900, 0.05)))
    keys = {
        "name": f"{seed}: {feed_count} {feeding}, {season}, {throttles:.0%} throttles, {loops} loops, walls {walls}",
        "time": {"start": "2026-01-15 00:00", "duration": f"{hours}h"},
        "fuels": [{"name": "gas", "price_per_mwh": 35, "co2_t_per_mwh": 0.2}],
        "co2_price_per_t": 70,
        "grid": {"lines": [line], "loads": [{"name": "power", "bus": "town", "p_mw": power}]},
        "heat": heat,
        "units": units,
        "seed": seed,
    }
    if random.random() < 0.5:
        heat["pumps"] = {
            "head_max_kpa": 1.15 * _design_head_kpa(Scenario.model_validate(keys), shares),
            "price_per_mwh": 120,
        }
    if not ideal:
        _add_real_water(np.random.default_rng([seed, 1]), keys, shares)
    return Scenario.model_validate(keys)


def kind_of(scenario: Scenario) -> str:
    """The class of system by which results are given."""
    if scenario.sites:
        return "Several sites" if len(scenario.sites) > 1 else "One site"
    return f"Sources that follow {scenario.sources[0].follows}"


def _add_real_water(random: np.random.Generator, keys: Keys, shares: list[float]) -> None:
    heat, by_name = keys["heat"], {unit["name"]: unit for unit in keys["units"]}
    if random.random() < 0.7:
        base_c = float(random.choice([20, 35]))  # Radiators alone, or tap water too.
        for load in (load for load in heat["loads"] if "control" in load):
            back_c, peak_mw = load["return_setpoint_c"] - 5, load["flow_kg_per_s"] / _design_kg_per_s(1.0)
            load["exchanger"] = {"heat_mw": peak_mw, "supply_c": load["return_setpoint_c"] + _DESIGN_DELTA_K}
            load["exchanger"] |= {"secondary_supply_c": back_c + 20, "secondary_return_c": back_c, "base_c": base_c}
            del load["return_min_c"]
    if "sites" not in heat:
        return
    if "tank" in by_name and random.random() < 0.8:
        by_name["tank"] |= {"hot_c": 98, "cold_c": 45, "initial_c": 90}
        heat["sites"][0] |= {"header_c": 95} if random.random() < 0.5 else {}
    if random.random() < 0.5:
        by_name["boiler"]["fuel"] |= {"per_return_k": 0.003, "return_c": 45}
        by_name["engine0"]["fuel"] |= {"per_supply_k": 0.001, "supply_c": 90}
    mains = {pipe["from"]: pipe for pipe in heat["pipes"]}
    for site in heat["sites"][1:]:
        # The bypass lets the water lose a twentieth of its excess over the soil on its way through the main.
        lost_w_per_k = mains[site["node"]]["loss_w_per_m_k"] * mains[site["node"]]["length_m"]
        site["keep_warm_kg_per_s"] = 20 * lost_w_per_k / (1e6 * _MW_PER_KG_PER_S_K)
    if "pumps" in heat and len(shares) > 1 and random.random() < 0.5:
        heat["sites"][1]["head_max_kpa"] = random.uniform(0.8, 1.2) * heat["pumps"]["head_max_kpa"]


def _edges_s(step_s: int) -> np.ndarray:
    return np.arange(0.0, _HOURS_OF_DATA * 3600 + 1, step_s)


def _daily(step_s: int, swing: float, late_h: float = 0.0) -> np.ndarray:
    """About one, with peaks in the morning and the evening."""
    angles = 2 * np.pi * (_edges_s(step_s)[:-1] / 3600 - late_h) / 24
    return 1 + swing * (0.6 * np.cos(2 * angles - 3.9) - 0.4 * np.cos(angles - 0.5))


def _wander(random: np.random.Generator, step_s: int, sigma: float) -> np.ndarray:
    """Noise that changes over three hours."""
    memory, values = math.exp(-step_s / 10800), random.normal(0, sigma, len(_edges_s(step_s)) - 1)
    for k in range(1, len(values)):
        values[k] = memory * values[k - 1] + math.sqrt(1 - memory**2) * values[k]
    return values


def _design_kg_per_s(heat_mw: float) -> float:
    return heat_mw / (_MW_PER_KG_PER_S_K * _DESIGN_DELTA_K)


def _pipe(name: str, start: str, end: str, length_m: float, heat_mw: float, walls: bool) -> Keys:
    needed_m = math.sqrt(4 * _design_kg_per_s(heat_mw) / (1000 * _DESIGN_M_PER_S * math.pi))
    diameter_m = float(_DIAMETERS_M[min(_DIAMETERS_M.searchsorted(needed_m), len(_DIAMETERS_M) - 1)])
    thermal = {"loss_w_per_m_k": 0.13 + 0.8 * diameter_m, "wall_j_per_m_k": 42000 * diameter_m * walls}
    return {"name": name, "from": start, "to": end, "length_m": length_m, "diameter_m": diameter_m} | thermal


def _pipes(random: np.random.Generator, parents: list[int], peaks_mw: Keys, loops: int, walls: bool) -> list[Keys]:
    beyond_mw = np.array([peaks_mw.get(node, 0.0) for node in range(len(parents) + 1)])
    for node in range(len(parents), 0, -1):
        beyond_mw[parents[node - 1]] += beyond_mw[node]
    names = ["plant0", *(f"n{node}" for node in range(1, len(beyond_mw)))]
    pipes = [
        _pipe(f"p{node}", names[parent], names[node], random.uniform(150, 900), beyond_mw[node], walls)
        for node, parent in enumerate(parents, start=1)
    ]
    for loop in range(loops):
        a, b = random.choice(np.arange(1, len(names)), 2, replace=False)
        pipes.append(_pipe(f"ring{loop}", names[a], names[b], random.uniform(300, 900), beyond_mw[[a, b]].min(), walls))
    return pipes


def _load(
    random: np.random.Generator, node: int, peak_mw: float, level: np.ndarray, step_s: int, *, throttle: bool
) -> Keys:
    shape = level * _daily(step_s, 0.18, random.uniform(-1, 1)) * (1 + _wander(random, step_s, 0.05))
    flow = _design_kg_per_s(peak_mw)
    load = {
        "name": f"h{node}",
        "node": f"n{node}",
        "heat_mw": Profile(_edges_s(step_s), peak_mw * (shape / 1.18).clip(0, 1)),
    }
    load |= {"flow_kg_per_s": flow, "supply_min_c": 65, "return_min_c": 30}
    valve = {
        "return_setpoint_c": random.uniform(42, 52),
        "flow_min_kg_per_s": 0.1 * flow,
        "flow_max_kg_per_s": 1.3 * flow,
    }
    return load | ({"control": "throttle"} | valve if throttle else {})


def _tank(random: np.random.Generator, peak_mw: float, **place: str) -> list[Keys]:
    size = {
        "capacity_mwh": random.uniform(2, 6) * peak_mw,
        "charge_max_mw": peak_mw / 2,
        "discharge_max_mw": peak_mw / 2,
    }
    return [{"name": "tank", "kind": "heat_tank", "loss_per_h": 0.001} | size | place] if random.random() < 0.6 else []


def _boiler(name: str, heat_max_mw: float) -> Keys:
    return {"name": name, "kind": "boiler", "heat_max_mw": heat_max_mw, "fuel": {"name": "gas", "h": 1.08}}


def _sites(random: np.random.Generator, shares: list[float], peak_mw: float) -> tuple[list[Keys], list[Keys]]:
    ramp = {"supply_ramp_k_per_h": float(random.choice([4, 6, 10]))} if random.random() < 0.7 else {}
    sites = [{"name": "site0", "node": "plant0", "supply_max_c": 110, "initial_supply_c": 90} | ramp]
    units = [_boiler("boiler", 1.2 * peak_mw) | {"site": "site0"}, *_tank(random, peak_mw, site="site0")]
    for number in range(int(random.integers(1, 3))):
        mw = random.uniform(0.15, 0.3) * peak_mw
        engine = {"name": f"engine{number}", "kind": "chp", "bus": "plant", "site": "site0", "cost": {"p": 7}}
        engine["corners"] = [{"p_mw": 0.45 * mw, "heat_mw": 0.55 * mw}, {"p_mw": 0.95 * mw, "heat_mw": mw}]
        engine["commitment"] = {"start_cost": 25 * mw, "min_up": f"{random.integers(1, 4)}h", "min_down": "1h"}
        units.append(engine | {"fuel": {"name": "gas", "fixed": 0.15 * mw, "p": 2.1}})
    for number, share in list(enumerate(shares))[1:]:
        name, mw = f"site{number}", share * peak_mw
        limits = {"supply_max_c": float(random.choice([85, 95])), "flow_max_kg_per_s": 1.2 * _design_kg_per_s(mw)}
        sites.append({"name": name, "node": f"plant{number}", "initial_supply_c": 82} | limits | ramp)
        if random.random() < 0.6:
            pump = {"kind": "heat_pump", "bus": "town", "heat_min_mw": 0.3 * mw, "heat_max_mw": mw}
            pump |= {"cop": {"carnot_share": 0.5, "source_c": 10}, "commitment": {"start_cost": 5 * mw, "min_up": "2h"}}
            units.append({"name": f"pump{number}", "site": name} | pump)
        else:
            units.append(
                {"name": f"waste{number}", "kind": "waste_heat", "site": name, "available_mw": mw, "cost": {"h": 15}}
            )
    return units, sites


def _sources(random: np.random.Generator, shares: list[float], peak_mw: float, follows: str) -> list[Keys]:
    """An extraction unit, and boilers. The power of a back-pressure unit could not follow a held temperature."""
    units = []
    for number, share in enumerate(shares):
        mw = 1.5 * share * peak_mw
        water = {"node": f"plant{number}", "flow_kg_per_s": share * _design_kg_per_s(peak_mw), "follows": follows}
        water |= {"supply_min_c": 65, "supply_max_c": 110, "initial_supply_c": 90}
        corners = [{"p_mw": p * mw, "heat_mw": h * mw} for p, h in ((0.05, 0), (0.05, 0.1), (0.55, 1), (0.7, 0))]
        chp = {"name": "chp", "kind": "chp", "bus": "plant", "corners": corners, "cost": {"p": 70, "h": 12}}
        units.append((_boiler(f"boiler{number}", mw) if number else chp) | water)
    return units + _tank(random, 0.5 * shares[0] * peak_mw, source="chp")


def _market(random: np.random.Generator, peak_mw: float) -> list[Keys]:
    """Prices swing with the day, dip below zero around a sunny noon, and spike now and then."""
    hours = _edges_s(3600)[:-1] / 3600
    price = 90 * _daily(3600, 0.5) + _wander(random, 3600, 25) + 250 * (random.random(len(hours)) < 0.03)
    price -= random.choice([0, 130]) * np.exp(-(((hours % 24 - 13) / 2.5) ** 2))
    tie = {"name": "tie", "kind": "tie_line", "bus": "town", "p_min_mw": -2 * peak_mw, "p_max_mw": 2 * peak_mw}
    units = [tie | {"price_per_mwh": Profile(_edges_s(3600), price), "import_fee_per_mwh": 10}]
    if random.random() < 0.3:
        size = {"capacity_mwh": 0.2 * peak_mw, "charge_max_mw": 0.1 * peak_mw, "discharge_max_mw": 0.1 * peak_mw}
        losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        units.append({"name": "battery", "kind": "battery", "bus": "town"} | size | losses)
    return units


def _design_head_kpa(scenario: Scenario, shares: list[float]) -> float:
    """At the design flows, with the other plants running or not."""
    hydraulics, loads = Hydraulics(scenario), np.array([load.flow_kg_per_s.at(0) for load in scenario.heat_loads])
    cases = np.array([shares, np.eye(len(shares))[0]]) * loads.sum()
    return max(float(hydraulics.heads_kpa(hydraulics.pipe_flows(feeds, loads)).max()) for feeds in cases)
