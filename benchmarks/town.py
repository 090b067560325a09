"""The built-in town, recast for the peers that commit units."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

import cogenloop
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatSource, HeatTank, HeatUnit, TieLine

SPRING = datetime(2026, 4, 13)


def from_spring(hours: int, *overrides: str, later_h: int = 0) -> cogenloop.Scenario:
    start = SPRING + timedelta(hours=later_h)
    return cogenloop.load("town-year", [f"time.start={start:%Y-%m-%d %H:%M}", f"time.duration={hours}h", *overrides])


def with_fixed_flows(scenario: cogenloop.Scenario) -> cogenloop.Scenario:
    return cogenloop.load(scenario, [f"heat.loads.{load.name}.control=fixed_flow" for load in scenario.heat_loads])


def for_peers(scenario: cogenloop.Scenario, plan: cogenloop.Plan) -> dict[str, Any]:
    """One window by the hour, with one bus for heat and one for power; the town's lines are never full.

    Of the `single-bus` plan it takes only what the heating curve settles: the network's draw and the supply at which
    the heat pump works.
    """
    edges_s = np.arange(0, scenario.time.duration_s + 1, HOUR_S)
    hourly = {key: profile.means(edges_s) for key, profile in scenario.profiles().items()}
    hourly |= {key: column.to_numpy() for key, column in plan.schedule.resample("1h").mean().items()}
    (tie,), (tank,) = scenario.units_of(TieLine), scenario.units_of(HeatTank)
    price = hourly[f"{tie.name}.price_per_mwh"]
    return {
        "gap": scenario.controller.gap,
        "heat_mw": sum(hourly[f"{unit.name}.heat_mw"] for unit in scenario.units_of(HeatUnit)).tolist(),
        "p_mw": sum(hourly[f"{load.name}.p_mw"] for load in scenario.power_loads).tolist(),
        "units": [_unit(scenario, unit, hourly, len(price)) for unit in scenario.units_of(HeatSource)],
        "tank": tank.model_dump() | {"initial_mwh": tank.start_mwh},
        "import": {"max_mw": tie.p_max_mw, "per_mwh": (price + tie.import_fee_per_mwh).tolist()},
        "export": {"max_mw": -tie.p_min_mw, "per_mwh": (price - tie.export_fee_per_mwh).tolist()},
    }


def _unit(scenario: cogenloop.Scenario, unit: HeatSource, hourly: dict[str, np.ndarray], hours: int) -> dict[str, Any]:
    """While it is on, its power is p_mw + p_per_heat · heat, and its cost per hour per_h + per_mwh · heat."""
    region = unit.region
    p_per_heat, p_mw = region.floors[0] if "p_mw" in unit.quantities and not unit.varying_cop else (0.0, 0.0)
    if cop := unit.varying_cop:
        p_per_heat = cop.p_per_heat(hourly[cop.key], hourly[f"{unit.site}.supply_c"])
    per_h, per_mwh = unit.cost.fixed + unit.cost.p * p_mw, unit.cost.h + unit.cost.p * p_per_heat
    if fuel := scenario.fuel_of(unit):
        price = hourly[f"fuels.{fuel.name}.price_per_mwh"] + fuel.co2_t_per_mwh * hourly["co2_price_per_t"]
        per_h += price * unit.fuel.burnt_mw(1, p_mw, 0)
        per_mwh += price * unit.fuel.burnt_mw(0, p_per_heat, 1)
    most_mw = hourly[f"{unit.name}.available_mw"] if unit.offer else region.heat_max_mw
    series = {"share": most_mw / np.max(most_mw), "p_per_heat": p_per_heat, "per_h": per_h, "per_mwh": per_mwh}
    commitment = unit.commitment and {
        "start_cost": unit.commitment.start_cost,
        "min_up_h": unit.commitment.min_up_s // HOUR_S,
        "min_down_h": unit.commitment.min_down_s // HOUR_S,
    }
    return {
        "name": unit.name,
        "min_mw": region.heat_min_mw,
        "max_mw": float(np.max(most_mw)),
        "p_mw": p_mw,
        "commitment": commitment,
        **{key: np.broadcast_to(value, hours).tolist() for key, value in series.items()},
    }
