"""All the water of a heat network: the supply side, the return side, and the sources and loads between them."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cogenloop.domain.arrays import Floats
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.pipes import EXCESS_K, FIRST_S, KG, LAST_S, LINK, WALL_CELLS, heat_balance
from cogenloop.simulators.heat.pumping import HydraulicState
from cogenloop.simulators.heat.sweep import EARLY_SHARE, IN_EARLY_C, JUNCTION, OUT_EARLY_C, arrange, sweep

INNER_STEP_S = 60

_NEXT_DOOR_S = 10
_SAVED = ("upstream", "downstream", "reference_c", "lost_kg_k", "wall_c")


class Temperatures(NamedTuple):
    """What happened in some inner steps."""

    passed: Floats
    """By step, exchanger, and the columns that `sweep` names."""
    junction_c: Floats
    """Means by step and junction."""


class Circuit:
    """Junctions are the scenario's nodes on the supply side, and then again on the return side.

    Links are the sources, the loads, the supply pipes and the return pipes. Heat is in kg·K.
    """

    def __init__(self, scenario: Scenario, hydraulics: Hydraulics) -> None:
        assert scenario.heat is not None
        water, pipes, nodes = scenario.heat.water, scenario.pipes, hydraulics.node_count
        sources, loads = hydraulics.source_nodes, hydraulics.load_nodes
        self._sources, self._exchangers = len(sources), len(sources) + len(loads)
        self._starts = np.concatenate([sources + nodes, loads, hydraulics.from_nodes, hydraulics.to_nodes + nodes])
        ends = np.concatenate([sources, loads + nodes, hydraulics.to_nodes, hydraulics.from_nodes + nodes])
        self._junctions, self._order = np.zeros(2 * nodes, JUNCTION), np.zeros(2 * nodes, np.int64)
        self._links = links = np.zeros(len(ends), LINK)
        links["upstream"], links["downstream"] = self._starts, ends
        links["water_kg"][self._sources : self._exchangers] = _substation_water_kg(scenario, hydraulics)

        both = links[self._exchangers :].reshape(2, len(pipes))
        both["water_kg"], both["diameter_m"] = hydraulics.water_kg, [pipe.diameter_m for pipe in pipes]
        both["kg_m_k_per_j"] = [pipe.length_m / water.heat_capacity_j_per_kg_k for pipe in pipes]
        both["wall_kg"] = both["kg_m_k_per_j"] * [pipe.wall_j_per_m_k for pipe in pipes]
        both["cooling_per_s"] = both["kg_m_k_per_j"] * [pipe.loss_w_per_m_k for pipe in pipes] / both["water_kg"]
        self._flows: HydraulicState | None = None
        self._longest_s = float(INNER_STEP_S)

    @property
    def load_supply_c(self) -> Floats:
        """The water that last reached each load."""
        supply_c: Floats = self._junctions["last_c"][self._starts[self._sources : self._exchangers]]
        return supply_c

    def heat_balance(self, now_s: float) -> tuple[float, float]:
        """The heat held, and all that has been lost."""
        return heat_balance(self._links, float(now_s))

    def set_flows(self, flows: HydraulicState) -> None:
        if flows is self._flows:
            return
        self._flows, self._longest_s, links = flows, INNER_STEP_S, self._links
        signed = np.concatenate([flows.exchangers, flows.pipes, flows.pipes])
        for number in np.flatnonzero(np.where(links["upstream"] == self._starts, signed < 0, signed > 0)):
            _turn_round(links[number])
        links["flow_kg_per_s"] = np.abs(signed)
        while True:
            links["direct"] = links["flow_kg_per_s"] * self._longest_s > links["water_kg"] * (1 - 1e-9)
            if arrange(links, self._junctions, self._order):
                return
            self._longest_s /= 2  # Water would go all the way round within a step.

    def move(self, edges_s: Floats, ambient_c: Floats, setpoints: Floats) -> Temperatures:
        """Go through inner steps at the flows that are set."""
        parts = math.ceil(np.diff(edges_s).max() / self._longest_s) if self._longest_s < INNER_STEP_S else 1
        if parts > 1:
            edges_s = np.interp(np.arange(len(setpoints) * parts + 1) / parts, np.arange(len(edges_s)), edges_s)
            ambient_c, setpoints = ambient_c.repeat(parts), setpoints.repeat(parts, axis=0)
        passed, junction_c = (
            np.empty((len(setpoints), self._exchangers, 5)),
            np.empty((len(setpoints), len(self._order))),
        )
        sweep(self._links, self._junctions, self._order, edges_s, ambient_c, setpoints, passed, junction_c)
        if parts > 1:
            return Temperatures(_joined(passed, parts), junction_c.reshape(-1, parts, len(self._order)).mean(axis=1))
        return Temperatures(passed, junction_c)

    def settle(self, flows: HydraulicState, source_c: Floats, ambient_c: float, setpoints: Floats) -> Temperatures:
        """Fill the network with its steady state at time 0, and give that as one step. Standing water is at ambient."""
        self.set_flows(flows)
        links, self._flows = self._links, None
        links["reference_c"] = links["wall_c"] = ambient_c
        links["direct"] = (links["flow_kg_per_s"] > 0) & (np.arange(len(links)) >= self._sources)
        arrange(links, self._junctions, self._order)
        flow_kg_per_s, junction_c = links["flow_kg_per_s"].copy(), self._junctions["last_c"]
        outflow_c = np.concatenate([source_c, np.zeros(len(links) - self._sources)])
        passed = np.ones((1, self._exchangers, 5))
        for here in self._order:
            inward = _listed(links["next_in"], self._junctions["first_in"][here])
            total = flow_kg_per_s[inward].sum()
            junction_c[here] = flow_kg_per_s[inward] @ outflow_c[inward] / total if total else ambient_c
            for number in _listed(links["next_out"], self._junctions["first_out"][here]):
                water_c = junction_c[here]
                if self._sources <= number < self._exchangers and flow_kg_per_s[number]:
                    target_c, *heats = setpoints[number]
                    water_c = np.clip(target_c, *(water_c + heat / flow_kg_per_s[number] for heat in heats))
                if number >= self._sources:
                    outflow_c[number] = _fill_steadily(links[number], water_c)
        passed[0, :, IN_EARLY_C:OUT_EARLY_C] = junction_c[self._starts[: self._exchangers], None]
        passed[0, :, OUT_EARLY_C:] = outflow_c[: self._exchangers, None]
        return Temperatures(passed, junction_c[None].copy())

    def save_state(self) -> dict[str, Any]:
        links = self._links
        parcels = [link["parcels"][link["head"] : link["tail"]] for link in links]
        fields = {name: links[name].copy() for name in (*_SAVED, "head", "tail")}
        return fields | {"parcels": np.concatenate(parcels), "junction_c": self._junctions["last_c"].copy()}

    def load_state(self, state: dict[str, Any]) -> None:
        for name in (*_SAVED, "head", "tail"):
            self._links[name] = state[name]
        queues = np.split(state["parcels"], np.cumsum(state["tail"] - state["head"])[:-1])
        for link, parcels in zip(self._links, queues, strict=True):
            link["parcels"][link["head"] : link["tail"]] = parcels
        self._junctions["last_c"], self._flows = state["junction_c"], None


def _joined(passed: Floats, parts: int) -> Floats:
    """Each run of so many equal steps as one, which keeps its largest front."""
    by_part = passed.reshape(-1, parts, *passed.shape[1:]).transpose(3, 0, 2, 1)

    def pieces(early: Floats, late: Floats) -> Floats:
        return np.stack([early, late], axis=-1).reshape(*early.shape[:-1], -1)

    shares = pieces(by_part[EARLY_SHARE], 1 - by_part[EARLY_SHARE]) / parts
    sides_c = [pieces(by_part[early], by_part[early + 1]) for early in (IN_EARLY_C, OUT_EARLY_C)]
    early = np.arange(2 * parts) <= np.abs(np.diff(sides_c[0])).argmax(axis=-1)[..., None]
    # Without a front, the late side is empty.
    weights = shares * early, np.where((shares * ~early).any(axis=-1, keepdims=True), shares * ~early, shares)
    means_c = [np.average(side_c, axis=-1, weights=part) for side_c in sides_c for part in weights]
    return np.stack([weights[0].sum(axis=-1), *means_c], axis=-1)


def _listed(following: Any, number: int) -> list[int]:
    numbers = []
    while number >= 0:
        numbers.append(number)
        number = following[number]
    return numbers


def _turn_round(pipe: Any) -> None:
    queue = pipe["parcels"][pipe["head"] : pipe["tail"]]
    queue[:] = queue[::-1, [KG, EXCESS_K, LAST_S, FIRST_S]]
    pipe["wall_c"] = pipe["wall_c"][::-1].copy()
    pipe["upstream"], pipe["downstream"] = pipe["downstream"], pipe["upstream"]


def _fill_steadily(pipe: Any, inflow_c: float) -> float:
    """Returns the temperature at the outlet."""
    if pipe["water_kg"] == 0:
        return inflow_c
    count, flow_kg_per_s = WALL_CELLS if pipe["wall_kg"] else 1, pipe["flow_kg_per_s"]
    excess_k = inflow_c - pipe["reference_c"] if flow_kg_per_s else 0.0
    entered_s = np.linspace(-pipe["water_kg"] / flow_kg_per_s if flow_kg_per_s else 0.0, 0.0, count + 1)
    pipe["head"], pipe["tail"], queue = 0, count, pipe["parcels"][:count]
    queue[:, KG], queue[:, EXCESS_K] = pipe["water_kg"] / count, excess_k
    queue[:, FIRST_S], queue[:, LAST_S] = entered_s[:-1], entered_s[1:]
    along_c = pipe["reference_c"] + excess_k * np.exp(pipe["cooling_per_s"] * entered_s)
    pipe["wall_c"] = ((along_c[:-1] + along_c[1:]) / 2)[::-1]
    return float(along_c[0])


def _substation_water_kg(scenario: Scenario, hydraulics: Hydraulics) -> Floats:
    """A load next door to a source holds an inner step of its own flow, or its water would go round in no time."""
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
