"""A made-up year with a seasonal store and a quota: one plan with foresight against daily plans."""

from typing import Any

import numpy as np

import cogenloop
from benchmarks.support import Job, Maker, Rows, change, sized, summary_of, table
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario


def seasons(days: int = 365, **controller: Any) -> Scenario:
    """From spring to spring. In fewer days the seasons pass faster, and the pit and the quota shrink with them."""
    hours, share, random = np.arange(24 * days), days / 365, np.random.default_rng(0)
    summer, noon = np.sin(2 * np.pi * hours / len(hours)), -np.cos(2 * np.pi * hours / 24)

    def hourly(values: np.ndarray) -> Profile:
        return Profile(3600.0 * np.arange(len(hours) + 1), values)

    def weather(low: float, high: float) -> np.ndarray:
        return random.uniform(low, high, days).repeat(24)

    demand_mw = (6 - 4 * summer) * (1 + 0.1 * noon) * weather(0.85, 1.15)
    sun_mw = (11 + 10 * summer) * noon.clip(0) * weather(0.4, 1.4)
    price = (75 - 25 * summer + 25 * noon) * weather(0.6, 1.4)
    maintenance = 1.0 - ((hours > 0.7 * len(hours)) & (hours < 0.75 * len(hours)))
    pit = {"capacity_mwh": 8000 * share, "initial_mwh": 800 * share, "charge_max_mw": 25, "discharge_max_mw": 12}
    heat_units = [
        {"name": "sun", "kind": "solar_heat", "available_mw": hourly(sun_mw)},
        {"name": "pit", "kind": "heat_tank", "loss_per_h": 3e-5 / share} | pit,
        {"name": "wood", "kind": "boiler", "heat_max_mw": 5, "fuel": {"name": "chips", "h": 1.1}},
        {
            "name": "pump",
            "kind": "heat_pump",
            "bus": "b",
            "heat_max_mw": 3,
            "cop": 3,
            "availability": hourly(maintenance),
        },
        {"name": "peak", "kind": "boiler", "heat_max_mw": 20, "cost": {"h": 70}},
    ]
    town = {"name": "town", "node": "works", "heat_mw": hourly(demand_mw), "control": "throttle", "flow_kg_per_s": 500}
    works = {"name": "works", "node": "works", "supply_setpoint_c": 80, "backup": ["peak"]}
    market = {"name": "market", "kind": "tie_line", "bus": "b", "price_per_mwh": hourly(price)}
    return Scenario.model_validate(
        {
            "time": {"start": "2026-04-01 00:00", "duration": f"{days}d", "electric_step": "1h"},
            "grid": {},
            "heat": {"sites": [works], "loads": [town]},
            "fuels": [{"name": "chips", "price_per_mwh": 15, "max_mwh": 14000 * share}],
            "units": [*(unit | {"site": "works"} for unit in heat_units), market],
            "controller": {"kind": "single-bus", "horizon": "48h", "replan": "24h"} | controller,
        }
    )


def measure() -> Rows:
    days = sized(365, 8)
    best = cogenloop.plan(seasons(days), progress=False).cost
    rows = [["One plan with foresight", f"{best:,.0f}", ""]]
    for title, outlook in ((f"with `outlook: {days}d`", f"{days}d"), ("without an outlook", None)):
        cost = summary_of(seasons(days, outlook=outlook))["cost"]
        rows.append([f"Daily plans {title}", f"{cost:,.0f}", change(cost, best)])
    return rows


JOBS = {"outlook": Job(1.5, measure)}
FIGURES: dict[str, Maker] = {
    "outlook": lambda outcomes: table(("Planner", "Cost", "Against the one plan"), outcomes["outlook"])
}
