"""A made-up year with a seasonal store and a quota: one plan with foresight against daily plans.

Run it with `python -m benchmarks.outlook`.
"""

import time
import warnings

import numpy as np

import cogenloop
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario


def seasons(days=365, **controller):
    """From spring to spring. In fewer days the seasons pass faster, and the pit and the quota shrink with them."""
    hours, share, random = np.arange(24 * days), days / 365, np.random.default_rng(0)
    summer, noon = np.sin(2 * np.pi * hours / len(hours)), -np.cos(2 * np.pi * hours / 24)

    def hourly(values):
        return Profile(3600.0 * np.arange(len(hours) + 1), values)

    def weather(low, high):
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


def main():
    best = cogenloop.plan(seasons(), progress=False).cost
    print(f"One plan with foresight: {best:,.0f}")
    warnings.filterwarnings("ignore", ".*set controller.outlook")
    for outlook in ("365d", None):
        began_s = time.process_time()
        summary = cogenloop.run(seasons(outlook=outlook), progress=False).summary
        cost, took_s = summary["cost"], time.process_time() - began_s
        print(f"Outlook {outlook}: {cost:,.0f} ({cost / best - 1:+.2%}), holds: {summary['holds']}, {took_s:.0f} s")


if __name__ == "__main__":
    main()
