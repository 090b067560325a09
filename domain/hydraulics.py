"""Pipe flows and pressures, which the dispatch and the plant both need. No heat is moved here."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import RunError
from cogenloop.domain.networks import Pumps
from cogenloop.domain.scenario import Scenario

NEWTON_STEPS = 100


def darcy_drop_pa(
    flow_kg_per_s: Any, length_m: Any, diameter_m: Any, roughness_m: Any, density: float, viscosity_pa_s: float
) -> Any:
    """Δp = f · L/D · ρv²/2, signed like the flow. Of numbers or arrays alike."""
    area_m2 = np.pi * diameter_m**2 / 4
    reynolds = np.abs(flow_kg_per_s) * diameter_m / (area_m2 * viscosity_pa_s)
    # Swamee and Jain's turbulent friction, or the laminar 64/Re where that is larger: continuous, and rising.
    relative = roughness_m / (3.7 * diameter_m) + 5.74 / np.maximum(reynolds, 500.0) ** 0.9
    friction_times_re = np.maximum(64.0, reynolds * 0.25 / np.log10(relative) ** 2)
    speed_m_per_s = flow_kg_per_s / (density * area_m2)
    return friction_times_re * viscosity_pa_s * length_m * speed_m_per_s / (2 * diameter_m**2)


class Hydraulics:
    """A connected heat network. Nodes, pipes, sources (or sites) and loads are in the scenario's order.

    Pipe flows are those of the supply side, positive from `from` to `to`; the return side mirrors them.
    """

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        pipes, self._water = scenario.pipes, scenario.heat.water
        self.pumps = scenario.heat.pumps or Pumps()
        index = {node: position for position, node in enumerate(scenario.nodes)}
        self.node_count = len(index)
        self.from_nodes = np.array([index[pipe.from_node] for pipe in pipes], dtype=np.int64)
        self.to_nodes = np.array([index[pipe.to_node] for pipe in pipes], dtype=np.int64)
        self.source_nodes = np.array([index[feed.node or ""] for feed in scenario.feeds], dtype=np.int64)
        self.load_nodes = np.array([index[load.node] for load in scenario.heat_loads], dtype=np.int64)
        self._length_m = np.array([pipe.length_m for pipe in pipes])
        self._diameter_m = np.array([pipe.diameter_m for pipe in pipes])
        self._roughness_m = np.array([pipe.roughness_m for pipe in pipes])
        area_m2 = np.array([pipe.area_m2 for pipe in pipes])
        self.water_kg: Floats = self._water.density_kg_per_m3 * area_m2 * self._length_m
        self.tree = self._spanning_tree()
        """For each node but the first, parents before children: the node, its parent, their pipe, and its sign."""
        self.loops = self._loops()
        """A row for each loop, with the sign of each pipe in it."""

    def _spanning_tree(self) -> list[tuple[int, int, int, float]]:
        ends = list(zip(self.from_nodes.tolist(), self.to_nodes.tolist(), strict=True))
        shape = (self.node_count, self.node_count)
        graph = coo_array((np.ones(len(ends)), (self.from_nodes, self.to_nodes)), shape=shape)
        order, parents = breadth_first_order(graph.tocsr(), 0, directed=False)
        parents = parents.tolist()
        joining = {(a, b): (pipe, 1.0) for pipe, (a, b) in enumerate(ends)}
        joining |= {(b, a): (pipe, -1.0) for pipe, (a, b) in enumerate(ends)}
        return [(node, parents[node], *joining[parents[node], node]) for node in order[1:].tolist()]

    def _loops(self) -> Floats:
        """Each pipe outside the tree closes a loop, in which the water returns through the tree."""
        closing = sorted(set(range(len(self.from_nodes))) - {pipe for _, _, pipe, _ in self.tree})
        loops = np.zeros((len(closing), len(self.from_nodes)))
        for loop, pipe in zip(loops, closing, strict=True):
            taken = np.zeros(self.node_count)
            taken[self.from_nodes[pipe]] += 1.0
            taken[self.to_nodes[pipe]] -= 1.0
            loop[:] = self._tree_flows(taken)
            loop[pipe] = 1.0
        return loops

    def _tree_flows(self, taken_kg_per_s: Floats) -> Floats:
        """Each pipe of the tree carries what the nodes behind it take."""
        behind, flows = taken_kg_per_s.tolist(), [0.0] * len(self.from_nodes)
        for node, parent, pipe, sign in reversed(self.tree):
            flows[pipe] = sign * behind[node]
            behind[parent] += behind[node]
        return np.array(flows, dtype=float)

    def _sums_from_first_node(self, by_pipe: Floats) -> Floats:
        """For each node, the signed sum over the tree's pipes that lead to it."""
        values, sums = by_pipe.tolist(), [0.0] * self.node_count
        for node, parent, pipe, sign in self.tree:
            sums[node] = sums[parent] + sign * values[pipe]
        return np.array(sums)

    @staticmethod
    def balanced_sources(source_kg_per_s: Floats, load_kg_per_s: Floats) -> Floats:
        """The sources' flows, scaled so that together they give exactly what the loads take."""
        shares = source_kg_per_s if source_kg_per_s.sum() > 0 else np.ones(len(source_kg_per_s))
        return shares * float(load_kg_per_s.sum() / shares.sum())

    def pipe_flows(self, source_kg_per_s: Floats, load_kg_per_s: Floats) -> Floats:
        """Flows from mass balance and, around loops, from equal pressure drop. The flows given must balance."""
        taken = np.bincount(self.load_nodes, load_kg_per_s, self.node_count)
        fed = np.bincount(self.source_nodes, source_kg_per_s, self.node_count)
        flows = self._tree_flows(np.subtract(taken, fed, dtype=float))
        tolerance = 1e-11 * float(load_kg_per_s.sum())
        if len(self.loops) and tolerance > 0:
            flows = self._settle_loops(flows, tolerance)
        flows[np.abs(flows) <= tolerance] = 0.0
        return flows

    def _settle_loops(self, flows: Floats, tolerance_kg_per_s: float) -> Floats:
        for _ in range(NEWTON_STEPS):
            drop_pa = self.drop_pa(flows)
            nudge = 1e-6 * np.abs(flows) + tolerance_kg_per_s
            slope = (self.drop_pa(np.abs(flows) + nudge) - np.abs(drop_pa)) / nudge
            change = np.linalg.solve((self.loops * slope) @ self.loops.T, self.loops @ drop_pa)
            flows = flows - change @ self.loops
            if np.abs(change).max() <= 100 * tolerance_kg_per_s:
                return flows
        raise RunError("the flows around the heat network's loops did not settle")

    def drop_pa(self, flows_kg_per_s: Floats) -> Floats:
        """Darcy-Weisbach pressure drop along each pipe, signed like its flow."""
        pipes, water = (self._length_m, self._diameter_m, self._roughness_m), self._water
        drop: Floats = darcy_drop_pa(flows_kg_per_s, *pipes, water.density_kg_per_m3, water.viscosity_pa_s)
        return drop

    def heads_kpa(self, flows_kg_per_s: Floats) -> Floats:
        """Supply minus return pressure at each node, when the worst-placed load has just what it needs."""
        fall_kpa = 2 * self._sums_from_first_node(self.drop_pa(flows_kg_per_s)) / 1e3
        return self.pumps.load_head_kpa + float(fall_kpa[self.load_nodes].max()) - fall_kpa

    @property
    def pump_mw_per_kpa_kg_per_s(self) -> float:
        return 1e-3 / (self._water.density_kg_per_m3 * self.pumps.efficiency)

    def pump_mw(self, source_kg_per_s: Floats, heads_kpa: Floats) -> Floats:
        """The electricity that each source's pump draws."""
        return self.pump_mw_per_kpa_kg_per_s * source_kg_per_s * np.maximum(heads_kpa[self.source_nodes], 0.0)
