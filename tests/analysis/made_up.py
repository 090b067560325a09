"""Scenarios and records with round numbers, so that every indicator can be worked out by hand."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cogenloop.analysis.results.writer import RunWriter
from cogenloop.domain.record import EPISODE_COLUMNS, TOTALS, Chunk
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatUnit, PowerUnit

CHP = {
    "name": "chp",
    "kind": "chp",
    "bus": "b",
    "node": "a",
    "corners": [{"p_mw": p, "heat_mw": heat} for p, heat in [(2, 0), (2, 20), (10, 20), (10, 0)]],
    "cost": {"p": 30, "h": 6, "hh": 0.1},
    "flow_kg_per_s": 50,
    "supply_max_c": 100,
}
TIE = {"name": "tie", "kind": "tie_line", "bus": "b", "price_per_mwh": 40}
BOILER = {"name": "boiler", "kind": "boiler", "node": "a", "cost": {"h": 20}, "flow_kg_per_s": 50}
STORE = {"capacity_mwh": 10, "initial_mwh": 5, "charge_max_mw": 5, "discharge_max_mw": 5}
GRID = {"loads": [{"name": "town", "bus": "b", "p_mw": 8}]}
HEAT = {
    "pipes": [{"name": "main", "from": "a", "to": "z", "length_m": 1000, "diameter_m": 0.3}],
    "loads": [{"name": "homes", "node": "z", "heat_mw": 10, "flow_kg_per_s": 50, "supply_min_c": 70}],
}
SIDES = ("supply", "return")
USUAL = {"p_mw": 4.0, "heat_mw": 10.0, "supply_c": 90.0, "return_c": 45.0, "node_supply_c": 90.0}


def town(*, duration="4h", start="2026-01-15 00:00", timezone="UTC", step="15min", **changes):
    time = {"start": start, "timezone": timezone, "duration": duration, "electric_step": step}
    return Scenario.model_validate(
        {"name": "town", "time": time, "grid": GRID, "heat": HEAT, "units": [CHP, TIE]} | changes
    )


def record(scenario, columns=(), episodes=(), notes=(), cuts_s=()):
    """The chunks of a run in which all is steady but for `columns`; episodes are cut as the plant cuts them."""
    clock = scenario.time
    times_s = np.arange(0, clock.duration_s, clock.electric_step_s)
    keys = [f"{unit.name}.p_mw" for unit in scenario.units_of(PowerUnit)]
    keys += [f"{unit.name}.heat_mw" for unit in scenario.units_of(HeatUnit)]
    sensors = [f"{part.name}.{side}_c" for part in (*scenario.sources, *scenario.heat_loads) for side in SIDES]
    sensors += [f"{node}.node_supply_c" for node in scenario.nodes]
    steady = {key: USUAL[key.rpartition(".")[2]] for key in keys + sensors} | dict.fromkeys(TOTALS, 0.0)
    series = pd.DataFrame(steady | dict(columns), index=times_s, dtype=float)
    chunks = []
    for start_s, end_s in pairwise([0, *cuts_s, clock.duration_s]):
        rows = series[(times_s >= start_s) & (times_s < end_s)]
        pieces = [
            (element, limit, unit, max(begin_s, start_s), min(stop_s, end_s), bound, worst)
            for element, limit, unit, begin_s, stop_s, bound, worst in episodes
            if begin_s < end_s and (stop_s > start_s or begin_s == start_s)
        ]
        noted = [note for note in notes if start_s <= note.time_s < end_s]
        state = {"time_s": end_s, "pipes": [{"water_c": np.linspace(70, 90, 5)}]}
        chunks.append(Chunk(end_s, rows, rows[keys], pd.DataFrame(pieces, columns=EPISODE_COLUMNS), noted, state))
    return chunks


def written(scenario, chunks, folder=None, name="async", *, status="complete", report=False, **options):
    writer = RunWriter(scenario, name, folder, **options)
    for chunk in chunks:
        writer.add(chunk)
    return writer.finish(status, report=report)


def result_of(scenario=None, columns=(), episodes=(), notes=(), name="async"):
    scenario = scenario or town()
    return written(scenario, record(scenario, columns, episodes, notes), name=name)


def sweep_table():
    """Two settings, two controllers and four seeds; the last case failed."""
    keys = {"controller.horizon": ["12h", "24h"], "controller": ["async", "resolved"], "seed": range(4)}
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    noise = np.random.default_rng(0).random(16)
    cost = 1000 + 50 * table["seed"] + 7 * (table["controller"] == "resolved") + noise
    table = table.assign(status="complete", adjusted_cost=cost, temperature_violation_kh=noise)
    table.loc[15, ["status", "adjusted_cost", "temperature_violation_kh"]] = "=the solver raised", np.nan, np.nan
    return table
