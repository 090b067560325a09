"""A log as the record of a run, so that it is judged, stored and drawn like a controller's."""

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import TEMPERATURE_LIMITS
from cogenloop.domain import record
from cogenloop.domain.arrays import Floats
from cogenloop.domain.control import command_keys
from cogenloop.domain.powerflow import DcGrid
from cogenloop.domain.profile import as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit, TieLine
from cogenloop.simulators.heat.network import HeatSide
from cogenloop.simulators.recording import Recording
from cogenloop.verbs.logged.outputs import power_demand_mw, unit_series
from cogenloop.verbs.logged.pricing import priced
from cogenloop.verbs.logged.reading import TOTALS
from cogenloop.verbs.logged.water import water_inputs
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes
from cogenloop.verbs.measurements.replay import Replay

_STANDING_SHARE = 0.01
"""Of a sensor's largest flow. Below it the water stands, and no limit applies."""


def measured_record(scenario: Scenario, log: AlignedLog, notes: Notes) -> record.Chunk:
    """The log has a row for each electric step of the scenario."""
    edges_s, breaches = log.edges_s, Recording([])
    series = {name: np.zeros(len(edges_s) - 1) for name in record.TOTALS}
    outputs = unit_series(scenario, log, notes)
    if scenario.heat:
        series |= _water(scenario, AlignedLog(log.file, edges_s, log.columns | outputs), notes)
        series |= _temperatures(scenario, log, series, breaches)
    series |= outputs | {name: np.nan_to_num(log.columns[name]) for name in TOTALS if name in log.columns}
    if scenario.grid:
        series |= _grid(scenario, edges_s, series)
    for element, limit, name in (
        ("grid", "imbalance", "abs_imbalance_mw"),
        ("loads", "unserved_heat", "unserved_heat_mw"),
    ):
        lacking_mw = np.nan_to_num(log.columns.get(name, 0 * series[name]))[:, None]
        breaches.watch([element], limit, "MW", edges_s, 0.0, lacking_mw, lacking_mw)
    series |= priced(scenario, AlignedLog(log.file, edges_s, series))
    table = pd.DataFrame(series, edges_s[:-1])
    commands = table[[key for key in command_keys(scenario) if key in outputs or key.endswith(".supply_c")]]
    episodes = pd.DataFrame(breaches.episodes, columns=list(record.EPISODE_COLUMNS))
    return record.Chunk(scenario.time.duration_s, table, commands, episodes, [], None)


def _water(scenario: Scenario, log: AlignedLog, notes: Notes) -> dict[str, Floats]:
    """The network's columns as logged, and else from a replay that begins with the water that the controllers get."""
    assert scenario.heat is not None
    replay = Replay(scenario, log.edges_s, water_inputs(scenario, log, notes), progress=False)
    series = replay.recorded(HeatSide(scenario))
    for name in (feed.name for feed in scenario.sites):
        rise_k = series[f"{name}.supply_c"] - series[f"{name}.return_c"]
        series[f"{name}.heat_mw"] = scenario.heat.water.mw_per_kg_per_s_k * series[f"{name}.flow_kg_per_s"] * rise_k
    pumps = [key for feed in scenario.feeds if (key := f"{feed.name}.pump_mw") in series and key not in log.columns]
    notes.add("derived", pumps, "not in the log", "worked out from the replayed flows")
    names = {x.name for x in (*scenario.exchangers, *scenario.pipes)} | {*scenario.nodes}
    return {
        key: np.where(np.isnan(logged := log.columns.get(key, values)), values, logged)
        for key, values in series.items()
        if key.rpartition(".")[0] in names or (key.startswith(("heat_", "pipe_")) and "." not in key)
    }


def _temperatures(
    scenario: Scenario, log: AlignedLog, series: dict[str, Floats], breaches: Recording
) -> dict[str, Floats]:
    """Only logged temperatures are held against their limits, since replayed ones are estimates."""
    excesses_k = [np.zeros(len(log.edges_s) - 1)]
    for element in scenario.exchangers:
        flow = series[f"{element.name}.flow_kg_per_s"]
        for limit in TEMPERATURE_LIMITS:
            bound, water_c = getattr(element, limit, None), log.columns.get(f"{element.name}.{limit[:6]}_c")
            if bound is not None and water_c is not None:
                bound_c = as_profile(bound).means(log.edges_s)
                excess_k = np.nan_to_num((water_c - bound_c) * (1 if "max" in limit else -1)).clip(0)
                excesses_k.append(excess_k := excess_k * (flow > _STANDING_SHARE * flow.max()))
                breaches.watch(
                    [element.name], limit, "°C", log.edges_s, *(x[:, None] for x in (bound_c, water_c, excess_k))
                )
    hottest_c = np.max([series[f"{x.name}.supply_c"] for x in scenario.exchangers], axis=0)
    worst_k = np.max(excesses_k, axis=0)
    return {"violation_k": np.sum(excesses_k, axis=0), "worst_violation_k": worst_k, "max_supply_c": hottest_c}


def _grid(scenario: Scenario, edges_s: Floats, series: dict[str, Floats]) -> dict[str, Floats]:
    """What the meters leave of the balance is their error, and no imbalance. The lines' flows are only shown."""
    injected_mw, buses = np.zeros((len(scenario.buses), len(edges_s) - 1)), scenario.buses
    for unit in scenario.units_of(PowerUnit):
        injected_mw[buses.index(unit.bus)] += series[f"{unit.name}.p_mw"]
    for load in scenario.power_loads:
        injected_mw[buses.index(load.bus)] -= load.p_mw.scaled(load.scale).means(edges_s)
    flows_mw = DcGrid(scenario, ()).shift_factors @ injected_mw
    columns = {f"{line.name}.flow_mw": flow_mw for line, flow_mw in zip(scenario.lines, flows_mw, strict=True)}
    for tie in scenario.units_of(TieLine):
        if tie.imbalance_price_per_mwh and (key := f"{tie.name}.set_p_mw") not in series:
            columns[key] = series[tie.output_key]
    return columns | {"power_demand_mw": power_demand_mw(scenario, edges_s)}
