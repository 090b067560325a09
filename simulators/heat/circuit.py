"""All the water of a heat network: the supply side, the return side, and the feeds and loads between them."""

import math
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cogenloop.domain.arrays import Floats
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.headers import Headers
from cogenloop.simulators.heat.junctions import JUNCTION
from cogenloop.simulators.heat.pipes import EXCESS_K, FIRST_S, KG, LAST_S, LINK, WALL_CELLS, heat_balance
from cogenloop.simulators.heat.pumping import pumping_of, taking_nodes
from cogenloop.simulators.heat.steps import FLOW_KG_PER_S, OUT_EARLY_C, PASSED_KG_PER_S, Outcome, Steps
from cogenloop.simulators.heat.sweep import sweep
from cogenloop.simulators.heat.transport import Water

INNER_STEP_S = 60

_NEXT_DOOR_S = 10
_SAVED = ("upstream", "downstream", "reference_c", "lost_kg_k", "wall_c", "head", "tail")


class Circuit:
    """Junctions are the scenario's nodes on the supply side, and then again on the return side.

    Links are the feeds, the loads, the bypasses, the supply pipes and the return pipes. Heat is in kg·K.
    """

    def __init__(self, scenario: Scenario, hydraulics: Hydraulics, headers: Headers) -> None:
        assert scenario.heat is not None
        water, pipes, nodes = scenario.heat.water, scenario.pipes, hydraulics.node_count
        feeds, loads = hydraulics.source_nodes, taking_nodes(scenario, hydraulics)
        self._feeds, self._exchangers = len(feeds), len(feeds) + len(loads)
        starts = np.concatenate([feeds + nodes, loads, hydraulics.from_nodes, hydraulics.to_nodes + nodes])
        ends = np.concatenate([feeds, loads + nodes, hydraulics.to_nodes, hydraulics.from_nodes + nodes])
        links = np.zeros(len(ends), LINK)
        links["drawn_from"], links["upstream"], links["downstream"] = starts, starts, ends
        links["water_kg"][self._feeds : len(scenario.exchangers)] = _substation_water_kg(scenario, hydraulics)

        both = links[self._exchangers :].reshape(2, len(pipes))
        both["water_kg"], both["diameter_m"] = hydraulics.water_kg, [pipe.diameter_m for pipe in pipes]
        both["kg_m_k_per_j"] = [pipe.length_m / water.heat_capacity_j_per_kg_k for pipe in pipes]
        both["wall_kg"] = both["kg_m_k_per_j"] * [pipe.wall_j_per_m_k for pipe in pipes]
        both["cooling_per_s"] = both["kg_m_k_per_j"] * [pipe.loss_w_per_m_k for pipe in pipes] / both["water_kg"]
        has_own_ambient = np.array([pipe.ambient_c is not None for pipe in pipes], bool)
        both["ambient"] = has_own_ambient * has_own_ambient.cumsum()
        self._water = Water(links, np.zeros(2 * nodes, JUNCTION), np.full(2 * nodes, -1))
        self._pumping, self._headers = pumping_of(scenario, hydraulics), headers

    def heat_balance(self, now_s: float) -> tuple[float, float]:
        """The heat held, and all that has been lost."""
        return heat_balance(self._water.links, float(now_s))

    def blank_outcome(self, steps: Steps) -> Outcome:
        count, headers = len(steps.setpoints), self._headers
        return Outcome(
            passed=np.empty((count, self._exchangers, PASSED_KG_PER_S + 1)),
            junction_c=np.empty((count, len(self._water.junctions))),
            pipe_kg_per_s=np.empty((count, len(self._pumping.pipes))),
            needed_kpa=np.empty((count, self._feeds)),
            head_kpa=np.empty((count, self._feeds)),
            dumped_mw=np.empty((count, len(headers.sites))),
            moved_mw=np.empty(steps.room_mw.shape[:2]),
            stored_mwh=np.empty((count, len(headers.tanks))),
            top_c=np.empty((count, len(headers.tanks))),
            held_kg_k=np.empty(count),
            lost_kg_k=np.empty(count),
        )

    def move(self, steps: Steps, outcome: Outcome, first: int) -> int:
        """Go through the steps from `first` on, up to any in which water would go all the way round."""
        self._pumping.exchangers["driven_kg_per_s"] = np.nan  # As after a checkpoint, which must change nothing.
        return sweep(self._water, self._pumping, self._headers, steps, outcome, first)

    def settle(self, step: Steps, supply_c: Floats) -> Outcome:
        """Fill the network with its steady state, and give that as one step. Standing water is at ambient."""
        (links, junctions, _), (ambient_c,), (setpoints,) = self._water, step.ambient_c, step.setpoints
        links["reference_c"] = links["mean_reference_c"] = ambient_c[links["ambient"]]
        junctions["last_c"] = junctions["mean_c"] = ambient_c[0]
        feeds = links[: self._feeds]
        feeds["holds"], feeds["outflow"] = True, np.column_stack([np.ones(self._feeds), supply_c, supply_c])
        self._pumping.exchangers["driven_kg_per_s"] = np.nan
        outcome, sites = self.blank_outcome(step), self._headers.sites
        idle = sites[
            (sites["bypass"] >= 0) & (sites["units_mw"] <= 0) & (np.arange(len(sites)) != self._pumping.balancing)
        ]
        setpoints[idle["bypass"], FLOW_KG_PER_S] = idle["keep_warm_kg_per_s"]
        sweep(self._water, self._pumping, self._headers, step._replace(edges_s=np.array([0.0, math.inf])), outcome, 0)
        feeds["holds"] = len(sites) > 0
        outcome.junction_c[0] = junctions["last_c"] = junctions["mean_c"]
        inflow_c = junctions["last_c"][links["upstream"]]
        inflow_c[: self._exchangers] = outcome.passed[0, :, OUT_EARLY_C]
        for number in np.flatnonzero(links["water_kg"]):
            _fill_steadily(links[number], inflow_c[number])
        return outcome

    def take_water(self, other: "Circuit", now_s: float) -> None:
        """Begin with the water that another circuit of the same pipes holds at its time `now_s`."""
        pipes, given = self._water.links[self._exchangers :], other._water.links[other._exchangers :]
        for name in (*_SAVED, "parcels"):
            pipes[name] = given[name]
        pipes["parcels"][:, :, [FIRST_S, LAST_S]] -= now_s
        self._water.junctions["last_c"], self._water.order[0] = other._water.junctions["last_c"], -1

    def save_state(self) -> dict[str, Any]:
        links, junctions, _ = self._water
        return {name: links[name].copy() for name in _SAVED} | {
            "parcels": np.concatenate([link["parcels"][link["head"] : link["tail"]] for link in links]),
            "junction_c": junctions["last_c"].copy(),
            "circulation_kg_per_s": self._pumping.circulation_kg_per_s.copy(),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        links, junctions, order = self._water
        for name in _SAVED:
            links[name] = state[name]
        queues = np.split(state["parcels"], np.cumsum(state["tail"] - state["head"])[:-1])
        for link, parcels in zip(links, queues, strict=True):
            link["parcels"][link["head"] : link["tail"]] = parcels
        junctions["last_c"], order[0] = state["junction_c"], -1
        self._pumping.circulation_kg_per_s[:] = state.get("circulation_kg_per_s", 0.0)


def _fill_steadily(pipe: Any, inflow_c: float) -> None:
    count, flow_kg_per_s = WALL_CELLS if pipe["wall_kg"] else 1, pipe["flow_kg_per_s"]
    excess_k = inflow_c - pipe["reference_c"] if flow_kg_per_s else 0.0
    entered_s = np.linspace(-pipe["water_kg"] / flow_kg_per_s if flow_kg_per_s else 0.0, 0.0, count + 1)
    pipe["head"], pipe["tail"], queue = 0, count, pipe["parcels"][:count]
    queue[:, KG], queue[:, EXCESS_K] = pipe["water_kg"] / count, excess_k
    queue[:, FIRST_S], queue[:, LAST_S] = entered_s[:-1], entered_s[1:]
    along_c = pipe["reference_c"] + excess_k * np.exp(pipe["cooling_per_s"] * entered_s)
    pipe["wall_c"] = ((along_c[:-1] + along_c[1:]) / 2)[::-1]


def _substation_water_kg(scenario: Scenario, hydraulics: Hydraulics) -> Floats:
    """A load next door to a source holds an inner step of its own flow, or its water would go round in no time.

    With sites there is no need, since their supply is set before each step.
    """
    if scenario.sites:
        return np.zeros(len(scenario.heat_loads))
    loads = np.array(
        [
            load.flow_max_kg_per_s or load.flow_kg_per_s.values.max() * load.flow_kg_per_s.scale
            for load in scenario.heat_loads
        ]
    )
    loads = np.maximum(loads, 1e-3)
    sources = np.array([source.flow_kg_per_s.at(0) for source in scenario.sources])
    flows = hydraulics.pipe_flows(hydraulics.balanced_sources(sources, loads), loads)
    short = np.abs(flows) * _NEXT_DOOR_S > hydraulics.water_kg
    ends, count = (hydraulics.from_nodes[short], hydraulics.to_nodes[short]), hydraulics.node_count
    _, areas = connected_components(coo_array((np.ones(short.sum()), ends), shape=(count, count)), directed=False)
    next_door = np.isin(areas[hydraulics.load_nodes], areas[hydraulics.source_nodes])
    return np.where(next_door, 1.001 * INNER_STEP_S * loads, 0.0)
