"""Small scenarios whose answers can be worked out by hand."""

from pathlib import Path

import numpy as np
import pandas as pd

import cogenloop
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

INPUTS = Path(__file__).parent / "inputs"
"""Made-up systems that are too large to write out in a test."""
START = "2026-01-15 00:00"
HOUR_S = 3600


def hourly(*values, step_s=HOUR_S):
    return Profile(step_s * np.arange(len(values) + 1.0), np.array(values, dtype=float))


def stamp(text):
    return pd.Timestamp(f"2026-01-15 {text}", tz="UTC")


def scenario(units, hours=4, time=None, **sections):
    clock = {"start": START, "duration": f"{hours}h"} | (time or {})
    return Scenario.model_validate({"time": clock, "units": units} | sections)


def one_bus(demand_mw):
    return {"loads": [{"name": "town", "bus": "b", "p_mw": demand_mw}]}


def generator(name="gen", **keys):
    return {"name": name, "kind": "generator", "bus": "b"} | keys


def tie(price, **keys):
    return {"name": "tie", "kind": "tie_line", "bus": "b", "price_per_mwh": price} | keys


def boiler(**keys):
    source = {"node": "plant", "flow_kg_per_s": 100, "initial_supply_c": 90}
    return {"name": "boiler", "kind": "boiler", "cost": {"h": 30}} | source | keys


def one_pipe(demand_mw, delay_h=1.0, loss=0.0, flow=100, **load):
    """With the delay given at 100 kg/s."""
    length_m = 100 * HOUR_S * delay_h / (1000 * np.pi * 0.2**2)
    pipe = {"name": "main", "from": "plant", "to": "town", "length_m": length_m, "diameter_m": 0.4}
    homes = {"name": "homes", "node": "town", "heat_mw": demand_mw, "flow_kg_per_s": flow}
    return {"ambient_c": 10, "pipes": [pipe | {"loss_w_per_m_k": loss}], "loads": [homes | load]}


def at_site(name, kind="boiler", site="works", **keys):
    return {"name": name, "kind": kind, "site": site} | keys


def no_pipes(demand_mw, **site):
    """A site with its load at the door, for which a plan is the textbook problem."""
    homes = {"name": "homes", "node": "works", "heat_mw": demand_mw, "control": "throttle", "flow_kg_per_s": 1000}
    return {"loads": [homes], "sites": [{"name": "works", "node": "works", "supply_setpoint_c": 90} | site]}


def site_and_pipe(demand_mw, site=None, **pipe_and_load):
    works = {"name": "works", "node": "plant", "initial_supply_c": 90, "supply_max_c": 110}
    return one_pipe(demand_mw, **pipe_and_load) | {"sites": [works | (site or {})]}


def random_system(seed, hours=6):
    """A tree with one more pipe to make a loop, two sources, and a ring of three buses."""
    random = np.random.default_rng(seed)
    count = int(random.integers(4, 9))
    ends = [(int(random.integers(node)), node) for node in range(1, count)] + [(0, count - 1)]
    pipes = [
        {"name": f"p{k}", "from": f"n{a}", "to": f"n{b}", "length_m": random.uniform(300, 2500)}
        | {"diameter_m": 0.25, "loss_w_per_m_k": random.uniform(0.1, 0.4)}
        for k, (a, b) in enumerate(ends)
    ]
    loads = [
        {"name": f"h{node}", "node": f"n{node}", "flow_kg_per_s": 20, "supply_min_c": 60, "return_min_c": 25}
        | {"heat_mw": hourly(*random.uniform(2, 3, 4 * hours), step_s=900)}
        for node in range(2, count)
    ]
    water = {"flow_kg_per_s": 10 * len(loads), "supply_max_c": 110, "initial_supply_c": 90}
    corners = [{"p_mw": p, "heat_mw": heat} for p, heat in ((2, 0), (10, 20), (14, 0))]
    chp = {"name": "chp", "kind": "chp", "bus": "b0", "node": "n0", "corners": corners, "heat_ramp_mw_per_h": 3}
    units = [
        chp | water | {"cost": {"p": 30, "pp": 0.3, "h": 5, "hh": 0.1, "ph": 0.1}, "p_ramp_mw_per_h": 12},
        boiler(node="n1", cost={"h": 12, "hh": 0.2}) | water,
        tie(hourly(*random.uniform(20, 60, 4 * hours), step_s=900), bus="b1", p_max_mw=30),
    ]
    lines = [{"name": f"l{k}", "from": f"b{k}", "to": f"b{(k + 1) % 3}", "x_pu": 0.1, "limit_mw": 8} for k in range(3)]
    demand = {"name": "town", "bus": "b2", "p_mw": hourly(*random.uniform(8, 13, 4 * hours), step_s=900)}
    return scenario(units, hours, grid={"lines": lines, "loads": [demand]}, heat={"pipes": pipes, "loads": loads})


class Script:
    """A controller that gives the commands listed for each minute, and keeps what it observes."""

    def __init__(self, by_minute=None, step_s=None):
        self.by_minute, self.seen = by_minute or {}, {}
        if step_s:
            self.step_s = step_s

    def decide(self, observation, forecast):
        self.seen[observation.time_s] = observation
        return self.by_minute.get(observation.time_s / 60, {})


def execute(system, by_minute=None, step_s=None):
    """The result of scripted commands, once its heat balance is seen to close."""
    result = cogenloop.run(system, Script(by_minute, step_s))
    assert abs(result.summary["energy_residual_mwh"]) < 1e-8 * max(abs(result.summary["heat_supplied_mwh"]), 1)
    assert result.timeseries.notna().all().all()
    return result


def episodes(result, limit):
    """Element, start and length in minutes, bound, and worst value."""
    rows = result.episodes[result.episodes["limit"] == limit]
    starts = (rows["start"] - result.scenario.time.origin).dt.total_seconds() / 60
    columns = zip(rows["element"], starts, rows["length_s"] / 60, rows["bound"], rows["worst"], strict=True)
    return [(element, *(round(number, 4) for number in numbers)) for element, *numbers in columns]
