"""Whether the meters of the sources or sites agree with those of the loads."""

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.measurements.inputs import Inputs
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes

_BALANCED = 0.005


def note_flow_balance(scenario: Scenario, log: AlignedLog, taken_kg_per_s: Floats, notes: Notes) -> None:
    """`taken_kg_per_s` is what all the loads took in the replay."""
    keys, excess_kg, taken_kg = _excess(scenario, log, "flow_kg_per_s", taken_kg_per_s)
    if taken_kg and (gross := np.abs(excess_kg).sum() / taken_kg) > _BALANCED:
        found = f"{_apart(excess_kg.sum() / taken_kg)}, and a row is off by {gross:.1%} on average"
        notes.add("imbalance", keys, found, "scaled to the loads' flows")


def note_heat_balance(scenario: Scenario, log: AlignedLog, inputs: Inputs, notes: Notes) -> None:
    """More heat than the loads take is what pipes lose. Less is wrong, beyond what the pipes can have given up."""
    assert scenario.heat is not None
    water, values = scenario.heat.water, inputs.values
    demand_mw = np.sum([values[f"{load.name}.heat_mw"] for load in scenario.heat_loads], axis=0)
    keys, excess_mj, taken_mj = _excess(scenario, log, "heat_mw", demand_mw)
    water_kg = 2 * water.density_kg_per_m3 * sum(pipe.area_m2 * pipe.length_m for pipe in scenario.pipes)
    swing_k = max(np.ptp(values[f"{feed.name}.supply_c"]) for feed in scenario.feeds)
    if taken_mj and excess_mj.sum() < -_BALANCED * taken_mj - water_kg * water.mw_per_kg_per_s_k * swing_k:
        notes.add("imbalance", keys, _apart(excess_mj.sum() / taken_mj), "the loads' meters drive the replay")


def _excess(scenario: Scenario, log: AlignedLog, quantity: str, taken: Floats) -> tuple[list[str], Floats, float]:
    """The meters' keys, the amount fed beyond that taken by row, and all that is taken; where every meter reads."""
    keys = [f"{feed.name}.{quantity}" for feed in scenario.feeds]
    fed = np.sum([log.columns.get(key, np.nan * taken) for key in keys], axis=0)
    read, spans_s = ~np.isnan(fed), np.diff(log.edges_s)
    return keys, ((fed - taken) * spans_s)[read], float((taken * spans_s)[read].sum())


def _apart(share: float) -> str:
    return f"the meters do not balance: {abs(share):.1%} {'more' if share > 0 else 'less'} is fed than the loads take"
