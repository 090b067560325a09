"""The network as linear maps: with given flows, every temperature is a weighted sum of earlier ones at the inlets.

Composing the pipes' weights with the mixing at nodes, (12) to (19), leaves no interior temperature to solve for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from cogenloop.controllers.network.node_method import STAGNANT, Origins, PipeHistory, printed_stay_s, trace
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario

Side = Literal["supply", "return"]

_NEGLIGIBLE_WEIGHT = 1e-10


@dataclass(frozen=True)
class Flows:
    """Mass flows in kg/s, by element and step."""

    sources: Floats
    loads: Floats

    def then(self, later: "Flows") -> "Flows":
        return Flows(np.hstack([self.sources, later.sources]), np.hstack([self.loads, later.loads]))

    def prolonged(self, steps: int) -> "Flows":
        """With the last ones held for so many more steps."""
        return Flows(*(np.pad(flows, ((0, 0), (0, steps)), mode="edge") for flows in (self.sources, self.loads)))

    def balanced(self) -> "Flows":
        """With the sources scaled to give what the loads take, as the plant does."""
        shares = np.where(self.sources.any(axis=0), self.sources, 1.0)
        return Flows(shares * (self.loads.sum(axis=0) / shares.sum(axis=0)), self.loads)

    def rounded(self) -> "Flows":
        """Measured flows differ from given ones in their last digits, which must not call for a new model."""
        parts = (np.frexp(flows) for flows in (self.sources, self.loads))
        return Flows(*(np.ldexp((digits * 2.0**36).round(), exponent - 36) for digits, exponent in parts))

    def begins_with(self, other: "Flows") -> bool:
        count = other.loads.shape[1]
        return count <= self.loads.shape[1] and all(
            np.array_equal(mine[:, :count], theirs)
            for mine, theirs in ((self.sources, other.sources), (self.loads, other.loads))
        )

    def in_pipes(self, hydraulics: Hydraulics) -> Floats:
        distinct, which = np.unique(np.vstack([self.sources, self.loads]).T, axis=0, return_inverse=True)
        count = len(self.sources)
        return np.array([hydraulics.pipe_flows(row[:count], row[count:]) for row in distinct]).T[:, which.ravel()]


def travel_times_s(hydraulics: Hydraulics, pipe_kg_per_s: Floats) -> tuple[Floats, Floats]:
    """How long water takes through each pipe (0 where it stands), and to each node by the slowest way."""
    moving = pipe_kg_per_s != 0
    through_s = np.divide(hydraulics.water_kg, np.abs(pipe_kg_per_s), out=np.zeros(len(moving)), where=moving)
    ends = np.array([hydraulics.from_nodes, hydraulics.to_nodes])
    upstream, downstream = np.where(pipe_kg_per_s > 0, ends, ends[::-1])[:, moving]
    arrival_s = np.zeros(hydraulics.node_count)
    for _ in range(hydraulics.node_count):
        if not ((via_s := arrival_s[upstream] + through_s[moving]) > arrival_s[downstream]).any():
            break
        np.maximum.at(arrival_s, downstream, via_s)
    return through_s, arrival_s


class Transport:
    """The water's way over some steps, the first of which stands for the steady state before them.

    A map's columns are the inlet temperatures by element and step (sources on the supply side, loads on the
    return side), and then the ambient temperature by step.
    """

    def __init__(self, scenario: Scenario, flows: Flows, edges_s: Ints, *, stock_steps: Sequence[int] = ()) -> None:
        assert scenario.heat is not None
        self.hydraulics = hydraulics = Hydraulics(scenario)
        self._flows, self._count, self._durations_s = flows, len(edges_s) - 1, np.diff(edges_s).astype(float)
        self._mwh_per_kg_k = scenario.heat.water.mw_per_kg_per_s_k / HOUR_S
        self.pipe_kg_per_s = flows.in_pipes(hydraulics)
        self._stock_at = np.array(stock_steps, dtype=np.int64)

        self._histories: list[PipeHistory] = []
        self.keep = np.ones_like(self.pipe_kg_per_s)
        """By pipe and step: the share of its excess over ambient that the outflow has kept."""
        at, times_s = set(self._stock_at.tolist()), edges_s.tolist()
        for index, pipe in enumerate(scenario.pipes):
            water_kg, flow = float(hydraulics.water_kg[index]), self.pipe_kg_per_s[index]
            history = trace(water_kg, flow.tolist(), times_s, at)
            printed = scenario.controller.loss == "paper"
            stay_s = printed_stay_s(water_kg, flow, self._durations_s[0]) if printed else history.stay_s
            capacity_j_per_k = water_kg * scenario.heat.water.heat_capacity_j_per_kg_k
            self.keep[index] = np.exp(-pipe.loss_w_per_m_k * pipe.length_m * stay_s / capacity_j_per_k)
            self._histories.append(history)

    def maps(self, side: Side, nodes: Ints) -> tuple[csr_array, csr_array]:
        """The temperature by node given and step, and the heat in MWh in the pipes after each stock step."""
        size = self.hydraulics.node_count * self._count
        mixing, feeding, stock = self._system(side)
        places = (nodes[:, None] * self._count + np.arange(self._count)).ravel()
        means = csr_array((np.ones(len(places)), places, np.arange(len(places) + 1)), shape=(len(places), size))
        wanted = vstack([means, stock], format="csr")
        # Water only moves on, so the series ends. Starting from the narrower side keeps its terms small.
        if wanted.shape[0] < feeding.shape[1]:
            total = _series(feeding.T.tocsr(), mixing.T.tocsr(), wanted.T.tocsr()).T.tocsr()
        else:
            total = _series(wanted, mixing, feeding)
        total.data[np.abs(total.data) < _NEGLIGIBLE_WEIGHT] = 0.0
        total.eliminate_zeros()
        return total[: means.shape[0]], total[means.shape[0] :]

    def _system(self, side: Side) -> tuple[csr_array, csr_array, csr_array]:
        """Node temperatures u, by node and step, obey u = mixing·u + feeding·inputs; the heat held is stock·u."""
        hydraulics, count = self.hydraulics, self._count
        size, steps = hydraulics.node_count * count, np.arange(count)
        ends = np.array([hydraulics.from_nodes, hydraulics.to_nodes]).T
        if side == "supply":
            inlet_nodes, inlet_flows = hydraulics.source_nodes, self._flows.sources
        else:
            inlet_nodes, inlet_flows, ends = hydraulics.load_nodes, self._flows.loads, ends[:, ::-1]

        inlets, carried, cooled, held = _Entries(), _Entries(), _Entries(), _Entries()
        for index, (node, flow) in enumerate(zip(inlet_nodes, inlet_flows, strict=True)):
            inlets.add(node * count + steps, index * count + steps, flow * self._durations_s)
        for index, (out, _, content) in enumerate(self._histories):
            outlets = ends[index, (self.pipe_kg_per_s[index, out.steps] > 0).astype(int)] * count + out.steps
            kept_kg = out.mass_kg * self.keep[index, out.steps] * (out.entry_steps != STAGNANT)
            carried.add(outlets, self._entry_places(out, ends[index]), kept_kg)
            cooled.add(outlets, out.steps, out.mass_kg - kept_kg)
            warm_kg = content.mass_kg * (content.entry_steps != STAGNANT)
            held.add(self._stock_at.searchsorted(content.steps), self._entry_places(content, ends[index]), warm_kg)

        mixing = carried.matrix(size, size)
        feeding = hstack([inlets.matrix(size, inlet_flows.size), cooled.matrix(size, count)], format="csr")
        arriving_kg = mixing.sum(axis=1) + feeding.sum(axis=1)
        for matrix in (mixing, feeding):
            matrix.data /= np.repeat(arriving_kg, np.diff(matrix.indptr))
        return mixing, feeding, held.matrix(len(self._stock_at), size) * self._mwh_per_kg_k

    def _entry_places(self, origins: Origins, ends: Ints) -> Ints:
        return ends[origins.entered_at_end] * self._count + np.maximum(origins.entry_steps, 0)


class _Entries:
    """A sparse matrix, gathered in pieces."""

    def __init__(self) -> None:
        nowhere = np.empty(0, dtype=np.int64)
        self._pieces: list[tuple[Ints, Ints, Floats]] = [(nowhere, nowhere, np.empty(0))]

    def add(self, rows: Ints, columns: Ints, values: Floats) -> None:
        self._pieces.append((rows, columns, values))

    def matrix(self, height: int, width: int) -> csr_array:
        rows, columns, values = map(np.concatenate, zip(*self._pieces, strict=True))
        matrix = csr_array((values, (rows, columns)), shape=(height, width))
        matrix.eliminate_zeros()
        return matrix


def _series(left: csr_array, middle: csr_array, right: csr_array) -> csr_array:
    """left · (1 + middle + middle² + ...) · right, for a middle whose powers come to nothing."""
    total = left @ right
    while (right := middle @ right).nnz:
        right.data[right.data < _NEGLIGIBLE_WEIGHT**2] = 0.0
        right.eliminate_zeros()
        total += left @ right
    return total
