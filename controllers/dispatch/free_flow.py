"""Thermal transport with the mass flows as decisions: the node method as bilinear equations.

A pipe's outflow is made of the inflows of earlier steps, in portions that are linear in the flows, so the delay
depends on them. Which steps those are, the friction factors and the heat loss are taken from a guess. The model is
exact at the guess, and may move the flows only so far from it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from cogenloop.controllers.dispatch.heat import STOCK_RULE, stock_grid, stock_targets, stream_of, temperature_limits
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.network.linear_maps import Flows, Side, Transport
from cogenloop.controllers.optimisation.formulation import Expression, Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S

_SIDES: tuple[Side, Side] = ("supply", "return")
_LEAST_PIPE_SHARE = 0.3
# Jumps of flow start fronts that means over a heat step hide, so their square is charged this share of a step's cost.
_ROUGHNESS = 0.1


@dataclass(frozen=True)
class _Pipe:
    """A pipe in the direction of its flow. Steps count from the start of the history."""

    upstream: int
    downstream: int
    water_kg: float
    guess_kg_per_s: list[float]
    kg_per_s: list[Expression]
    keep: list[float]
    oldest: list[int]
    """By step: when the water that is at the outlet after it went in."""

    def ends(self, side: Side) -> tuple[int, int]:
        return (self.upstream, self.downstream) if side == "supply" else (self.downstream, self.upstream)


class FreeFlowNetwork:
    """A family of constraints around a guess. Once added, `starts` holds the guess for each new decision."""

    def __init__(
        self, guess: Solution, least: Flows, most: Flows, slowest: Flows, peak_demand_mw: Floats | None
    ) -> None:
        """No pipe is slowed below its flow under `slowest`: water that stood would come out cold later."""
        self._slowest = slowest
        self._guess, self._least, self._most, self._peak_demand_mw = guess, least, most, peak_demand_mw
        self._roughness_price = _ROUGHNESS * abs(guess.outcome.cost) / len(guess.readout.model.transport_grid)
        self.starts: dict[str, Floats] = {}

    def __call__(self, model: DispatchModel) -> None:
        scenario, outlook, grid = model.scenario, model.window.heat, model.transport_grid
        assert scenario.heat is not None
        assert outlook is not None
        self._model, self._outlook, self._c = model, outlook, scenario.heat.water.mw_per_kg_per_s_k
        self._past = len(outlook.history)
        self._window = range(self._past, self._past + len(grid))
        edges_s = np.append(model.steps.transport_s * np.arange(-self._past, 0), grid.edges)
        self._durations_s = np.diff(edges_s).tolist()
        self._transport = Transport(scenario, outlook.all_flows, edges_s)
        self._hydraulics = self._transport.hydraulics
        self._slowest_kg_per_s = np.abs(self._slowest.balanced().in_pipes(self._hydraulics))
        self._ambient_c = np.append(outlook.history.ambient_c, model.window.expected(["heat.ambient_c"], grid))

        self._sources = self._terminal_flows([unit.name for unit in scenario.sources], lambda flows: flows.sources)
        self._loads = self._terminal_flows([load.name for load in scenario.heat_loads], lambda flows: flows.loads)
        self._pipes = {
            index: self._pipe(index) for index, flow in enumerate(self._transport.pipe_kg_per_s) if flow[-1] != 0
        }
        self._add_mass_balance()
        self._add_pressures()
        self._node_c = {side: self._node_temperatures(side) for side in _SIDES}
        self._add_mixing("supply", self._add_sources())
        self._add_mixing("return", self._add_loads())
        if outlook.stock_mwh is not None and self._pipes:
            self._add_stock_targets()

    def _decision(self, key: str, start: Floats) -> Symbols:
        self.starts[key] = start
        return self._model.decision(key, self._model.steps.transport_s)

    def _require(self, element: str, name: str, relations: Sequence[Expression]) -> None:
        self._model.require(Rule.named(element, name, "", "physics"), self._model.transport_grid, relations)

    def _terminal_flows(self, names: list[str], part: Callable[[Flows], Floats]) -> list[Symbols]:
        flows = []
        for name, guess, least, most in zip(
            names, *map(part, (self._outlook.flows, self._least, self._most)), strict=True
        ):
            flows.append(self._decision(f"{name}.flow_kg_per_s", guess))
            self._require(name, "flow limits", list(zip(least.tolist(), flows[-1], most.tolist(), strict=True)))
            changes = pairwise([float(part(self._outlook.history.flows)[len(flows) - 1, -1]), *flows[-1]])
            weight = self._roughness_price / float(guess.mean() * part(self._outlook.flows).sum(axis=0).mean())
            self._model.costs += [weight * (after - before) ** 2 for before, after in changes]
        return flows

    def _pipe(self, index: int) -> _Pipe:
        hydraulics, signed = self._hydraulics, self._transport.pipe_kg_per_s[index]
        name, guess = self._model.scenario.pipes[index].name, np.maximum(np.abs(signed), 1e-3 * np.abs(signed).max())
        flow = self._decision(f"{name}.pipe_kg_per_s", guess[self._past :])
        least = (
            self._slowest_kg_per_s[index].clip(_LEAST_PIPE_SHARE * guess[self._past :], guess[self._past :]).tolist()
        )
        self._require(name, "direction", [kg_per_s >= low for kg_per_s, low in zip(flow, least, strict=True)])
        entered_kg, water_kg = np.cumsum(guess * self._durations_s), float(hydraulics.water_kg[index])
        ends = int(hydraulics.from_nodes[index]), int(hydraulics.to_nodes[index])
        upstream, downstream = ends if signed[self._past :].sum() > 0 else ends[::-1]
        return _Pipe(
            upstream=upstream,
            downstream=downstream,
            water_kg=water_kg,
            guess_kg_per_s=guess.tolist(),
            kg_per_s=[*guess[: self._past].tolist(), *flow],
            keep=self._transport.keep[index].tolist(),
            oldest=entered_kg.searchsorted(entered_kg - water_kg).tolist(),
        )

    def _add_mass_balance(self) -> None:
        gains: dict[int, list[tuple[int, Sequence[Expression]]]] = {}
        for sign, nodes, flows in (
            (1, self._hydraulics.source_nodes, self._sources),
            (-1, self._hydraulics.load_nodes, self._loads),
        ):
            for node, flow in zip(nodes.tolist(), flows, strict=True):
                gains.setdefault(node, []).append((sign, flow.symbols))
        for pipe in self._pipes.values():
            for sign, node in ((-1, pipe.upstream), (1, pipe.downstream)):
                gains.setdefault(node, []).append((sign, pipe.kg_per_s[self._past :]))
        for node, terms in gains.items():
            balances = [sum(sign * flow[k] for sign, flow in terms) == 0 for k in range(len(self._window))]
            self._require(self._model.scenario.nodes[node], "mass balance", balances)

    def _add_pressures(self) -> None:
        """Heads in bar, which keeps the rows well scaled. Around loops they settle the flows."""
        model, hydraulics, grid = self._model, self._hydraulics, self._model.transport_grid
        guess = self._transport.pipe_kg_per_s[:, self._past :].T
        starts_bar = np.array([hydraulics.heads_kpa(flows) for flows in guess]).T / 100
        nodes = zip(model.scenario.nodes, starts_bar, strict=True)
        heads = [self._decision(f"{node}.head_bar", start) for node, start in nodes]
        drops_bar = 2 * np.abs([hydraulics.drop_pa(flows) for flows in guess]).T / 1e5
        for index, pipe in self._pipes.items():
            resistances = (drops_bar[index] / np.square(pipe.guess_kg_per_s[self._past :])).tolist()
            steps = zip(
                heads[pipe.upstream], heads[pipe.downstream], resistances, pipe.kg_per_s[self._past :], strict=True
            )
            falls = [high - low == resistance * flow * flow for high, low, resistance, flow in steps]
            self._require(model.scenario.pipes[index].name, "pressure drop", falls)

        pumps = hydraulics.pumps
        for node in set(hydraulics.load_nodes.tolist()):
            self._require(model.scenario.nodes[node], "head", [bar >= pumps.load_head_kpa / 100 for bar in heads[node]])
        priced = model.scenario.heat and model.scenario.heat.pumps
        prices = model.window.expected(["heat.pumps.price_per_mwh"], grid)[0] if priced else np.zeros(len(grid))
        # A pump gains nothing from a negative price, as it runs no faster than it must; the floor keeps it so.
        weights = (100 * hydraulics.pump_mw_per_kpa_kg_per_s * grid.hours * np.maximum(prices, 1e-6)).tolist()
        for source, node, flow in zip(model.scenario.sources, hydraulics.source_nodes, self._sources, strict=True):
            model.costs += [
                weight * kg_per_s * bar for weight, kg_per_s, bar in zip(weights, flow, heads[node], strict=True)
            ]
            if pumps.head_max_kpa is not None:
                rule = Rule.named(source.name, "head_max_kpa", "bar", "power")
                model.require(rule, grid, (bar <= 0.99 * pumps.head_max_kpa / 100 for bar in heads[node]))

    def _node_temperatures(self, side: Side) -> list[list[Expression]]:
        """By node and step: numbers over the history, which the given flows carry inwards, then decisions."""
        scenario, history, guess = self._model.scenario, self._outlook.history, self._guess
        if side == "supply":
            inlets = np.hstack([history.source_supply_c, [guess.value(f"{s.name}.supply_c") for s in scenario.sources]])
        else:
            inlets = np.hstack(
                [history.load_return_c, [guess.temperature(f"{x.name}.return_c") for x in scenario.heat_loads]]
            )
        to_nodes, _ = self._transport.maps(side, np.arange(len(scenario.nodes)))
        guessed_c = (to_nodes @ np.append(inlets, self._ambient_c)).reshape(len(scenario.nodes), -1)
        return [
            [*values[: self._past].tolist(), *self._decision(f"{node}.node_{side}_c", values[self._past :])]
            for node, values in zip(scenario.nodes, guessed_c, strict=True)
        ]

    def _add_sources(self) -> list[tuple[int, Symbols, Symbols]]:
        """Equation (8) at the sources. Gives each one's node, flow and outlet temperature."""
        model, inlets = self._model, []
        for source, node, flow in zip(
            model.scenario.sources, self._hydraulics.source_nodes.tolist(), self._sources, strict=True
        ):
            supply_c, return_c = model.decisions[f"{source.name}.supply_c"], self._node_c["return"][node][self._past :]
            exchanges = [
                self._c * flow[k] * (supply_c[k] - return_c[k]) == sum(heat.at(t) for heat in stream_of(model, source))
                for k, t in enumerate(model.transport_grid.starts_s)
            ]
            self._require(source.name, "heat exchange", exchanges)
            inlets.append((node, flow, supply_c))
        return inlets

    def _add_loads(self) -> list[tuple[int, Symbols, Symbols]]:
        """Equations (8) to (10) at the loads. Gives each one's node, flow and outlet temperature."""
        model, grid, inlets = self._model, self._model.transport_grid, []
        for index, (load, flow) in enumerate(zip(model.scenario.heat_loads, self._loads, strict=True)):
            node, key = int(self._hydraulics.load_nodes[index]), f"{load.name}.return_c"
            supply_c, demand = self._node_c["supply"][node][self._past :], model.heat_demand[load.name]
            return_c = self._decision(key, self._guess.temperature(key))
            steps = range(len(grid))
            self._require(
                load.name,
                "heat exchange",
                [self._c * flow[k] * (supply_c[k] - return_c[k]) == demand[k] for k in steps],
            )
            for side, temperatures in zip(_SIDES, (supply_c, return_c.symbols), strict=True):
                rule, low_c, high_c = temperature_limits(model, load, side)
                model.require(rule, grid, ((low_c, celsius, high_c) for celsius in temperatures))
            if self._peak_demand_mw is not None:
                # A low flow that suits the step's mean demand would be too low for its peak.
                k_per_kg_per_s = (1 / self._outlook.flows.loads[index]).tolist()
                peaks = (self._peak_demand_mw[index] / self._c).tolist()
                reserves = (k_per_kg_per_s[k] * (flow[k] * (supply_c[k] - low_c) - peaks[k]) >= 0 for k in steps)
                model.require(rule, grid, reserves)
            inlets.append((node, flow, return_c))
        return inlets

    def _remaining_kg(self, pipe: _Pipe, kg_per_s: Sequence[Expression], step: int) -> Expression:
        """How much of the oldest water is still in the pipe after the step."""
        newer = range(pipe.oldest[step] + 1, step + 1)
        return pipe.water_kg - sum(kg_per_s[i] * self._durations_s[i] for i in newer)

    def _outflow(
        self, pipe: _Pipe, kg_per_s: Sequence[Expression], inlet_c: Sequence[Expression], step: int
    ) -> Expression:
        """Flow times temperature at the outlet, before losses; (16) and (17)."""
        first, last = pipe.oldest[step - 1], pipe.oldest[step]
        if first == last:
            return kg_per_s[step] * inlet_c[first]
        carried = sum(kg_per_s[i] * self._durations_s[i] * inlet_c[i] for i in range(first + 1, last + 1))
        carried += self._remaining_kg(pipe, kg_per_s, step - 1) * inlet_c[first]
        return (carried - self._remaining_kg(pipe, kg_per_s, step) * inlet_c[last]) / self._durations_s[step]

    def _add_mixing(self, side: Side, inlets: list[tuple[int, Symbols, Symbols]]) -> None:
        """Equations (12) to (15), (18) and (19). A pipe loses about the same heat whatever its flow."""
        node_c = self._node_c[side]
        arrivals: dict[int, list[list[Expression]]] = {}
        for node, flow, inlet_c in inlets:
            mixed_c = node_c[node][self._past :]
            arrivals.setdefault(node, []).append(
                [m * (t - mix) for m, t, mix in zip(flow, inlet_c, mixed_c, strict=True)]
            )
        for pipe in self._pipes.values():
            inlet, outlet = pipe.ends(side)
            surpluses = []
            for step in self._window:
                guessed = self._outflow(pipe, pipe.guess_kg_per_s, node_c[inlet], step)
                lost = (1 - pipe.keep[step]) * (guessed - pipe.guess_kg_per_s[step] * float(self._ambient_c[step]))
                carried = self._outflow(pipe, pipe.kg_per_s, node_c[inlet], step)
                surpluses.append(carried - lost - pipe.kg_per_s[step] * node_c[outlet][step])
            arrivals.setdefault(outlet, []).append(surpluses)
        for node, streams in arrivals.items():
            balances = [self._c * sum(step) == 0 for step in zip(*streams, strict=True)]
            self._require(self._model.scenario.nodes[node], f"{side} mixing", balances)

    def _add_stock_targets(self) -> None:
        model, spans, relations = self._model, [], []
        for span, target_mwh in zip(stock_grid(model), stock_targets(model, model.window).tolist(), strict=True):
            if np.isnan(target_mwh):
                continue
            step, held = self._past + model.transport_grid.index(span[1] - 1), []
            for pipe, side in product(self._pipes.values(), _SIDES):
                inlet_c, oldest = self._node_c[side][pipe.ends(side)[0]], pipe.oldest[step]
                held.append(self._remaining_kg(pipe, pipe.kg_per_s, step) * inlet_c[oldest])
                held += [pipe.kg_per_s[i] * self._durations_s[i] * inlet_c[i] for i in range(oldest + 1, step + 1)]
            spans.append(span)
            relations.append(self._c / HOUR_S * sum(held) >= target_mwh)
        model.require(STOCK_RULE, spans, relations)
