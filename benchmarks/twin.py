"""A small network whose log the whole co-simulation makes, from pipes that differ from the scenario's."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import cogenloop
from cogenloop.domain.profile import Profile

LOADS = ("a", "b", "c", "d")
SENSORS = [*(f"{name}.supply_c" for name in LOADS), "plant.return_c"]
ROWS, STEP_S = 288, 300

_MEMORY = 0.8
"""The correlation of a sensor's noise from one row to the next."""


def keys(loss: float = 1.0, wall: float = 1.0) -> dict[str, Any]:
    own = {"loss_w_per_m_k": 0.3 * loss, "wall_j_per_m_k": 3000 * wall}
    ends = [("works", "fork", 400, 0.1), ("fork", "a", 200, 0.05), ("fork", "b", 300, 0.08)]
    ends += [("b", "c", 300, 0.05), ("works", "d", 500, 0.05)]
    pipes = [{"name": f"to_{b}", "from": a, "to": b, "length_m": m, "diameter_m": d} | own for a, b, m, d in ends]
    loads = [{"name": name, "node": name, "heat_mw": 0.1, "flow_kg_per_s": 1.0} for name in LOADS]
    return {
        "time": {"start": "2026-01-15 00:00", "duration": "24h", "electric_step": "5min"},
        "heat": {"ambient_c": 8, "pipes": pipes, "loads": loads},
        "units": [{"name": "plant", "kind": "boiler", "node": "works", "follows": "temperature"}],
    }


def scenario(**factors: float) -> cogenloop.Scenario:
    return cogenloop.Scenario.model_validate(keys(**factors))


@cache
def _truth(loss: float, wall: float) -> pd.DataFrame:
    edges_s = STEP_S * np.arange(ROWS + 1.0)
    hours, content = edges_s[:-1] / 3600, keys(loss, wall)
    flows = [1 + 0.5 * np.sin(hours / 2 + k) for k in range(len(LOADS))]
    for load, flow in zip(content["heat"]["loads"], flows, strict=True):
        load |= {"flow_kg_per_s": Profile(edges_s, flow), "heat_mw": Profile(edges_s, flow * 0.13)}
    supply_c = 80 + 6 * np.sign(np.sin(hours * 1.3 + 0.1)) + 2 * np.sin(hours * 3)
    content["units"][0] |= {
        "supply_setpoint_c": Profile(edges_s, supply_c),
        "flow_kg_per_s": Profile(edges_s, sum(flows)),
    }
    series = cogenloop.run(cogenloop.Scenario.model_validate(content), "heating-curve").timeseries
    quantities = ("supply_c", "return_c", "flow_kg_per_s", "heat_mw")
    return series[[f"{name}.{quantity}" for name in ("plant", *LOADS) for quantity in quantities]]


def log(loss: float = 1.0, wall: float = 1.0, noise_k: float = 0.0, seed: int = 0) -> pd.DataFrame:
    """A day, with noise on the sensors that a replay is compared with."""
    table = _truth(loss, wall).copy()
    shocks = np.random.default_rng(seed).normal(size=(ROWS, len(SENSORS)))
    table[SENSORS] += noise_k * lfilter([np.sqrt(1 - _MEMORY**2)], [1, -_MEMORY], shocks, axis=0)
    return table


def with_noisy_inputs(table: pd.DataFrame, seed: int) -> pd.DataFrame:
    """0.2 K on the supply temperature that drives a replay, and 1% on every flow and heat."""
    random, meters = np.random.default_rng([seed, 1]), [key for key in table if not key.endswith("_c")]
    noisy = table[meters] * random.normal(1, 0.01, (len(table), len(meters)))
    return table.assign(**noisy, **{"plant.supply_c": table["plant.supply_c"] + random.normal(0, 0.2, len(table))})
