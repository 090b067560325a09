"""One window's passes of linearising, solving and simulating the answer, until the two agree."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.heat import usual_heat_price
from cogenloop.controllers.dispatch.optimiser import Compiled, Optimiser
from cogenloop.controllers.dispatch.regions import p_per_heat
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.linearised.decisions import FLOW_SHARE_PER_K, commanded_flows, holds_temperature
from cogenloop.controllers.linearised.findings import Findings
from cogenloop.controllers.linearised.limits import Bounds, Cuts, Limit, flow_limits, unattended_s
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.linearised.rows import RowMaker, by_decision
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.optimisation.elastic import Request
from cogenloop.controllers.optimisation.instance import Linearisation, Prices
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatUnit

_TRUST_K = 4.0
_DAMPING_PER_K2 = 0.003
"""As a share of the hourly cost of the heat that one kelvin stands for."""
_NEAR_K = 2.0
_LEAST_INFLUENCE = 0.05
_EXACT_MW = 1e-3
# Further ahead, later windows mend what the linearisation gets wrong about flows.
_NEAR_S = 3 * HOUR_S
# An idle site's main is full of cold water, which would make its first MW look useless.
_LEAST_SITE_SHARE = 0.1


class Passes:
    """The limits that the plan comes near are rows; those that a simulated answer breaks join them."""

    def __init__(
        self, optimiser: Optimiser, preview: Preview, limits: list[Limit], prices: Prices, known: Trajectory | None
    ) -> None:
        """`known` has the derivatives, where they are the same at every point."""
        self._optimiser, self._preview, self._limits, self._prices = optimiser, preview, limits, prices
        self._window, self._network, scenario = preview.window, preview.network, optimiser.scenario
        self._scenario, self._known, self._rolling = scenario, known, preview.window.rolling
        self.compiled: Compiled = optimiser.compiled(preview.window)
        self._maker = RowMaker(preview, self.compiled.model, 1e-3 if self._rolling else 1e-6)
        self._kinds = np.array([decision.kind for decision in preview.decisions])
        self.linear = not (scenario.sites or self._network.throttles.any() or "factor" in self._kinds)
        self._fronts = preview.steps.resolves and not all(map(holds_temperature, scenario.feeds))
        self._block_s = 900 if self._fronts else preview.steps.network_s
        self._near_s = (
            self._window.elapsed_s + min(unattended_s(scenario) + _NEAR_S, 1e12) if self._rolling else math.inf
        )
        self._carnot = [
            unit for unit in scenario.units_of(HeatUnit) if unit.varying_cop and unit.varying_cop.carnot_share
        ]
        self._pump_weights = self._maker.pump_weights() if self._network.layout.has_pumps else np.empty(0)
        self.given: dict[str, Floats] = {}
        """For the program: what is carried over from the last plan, and what follows from the point."""
        self.tightness = 1.0
        """Each doubling halves the trust region and quadruples the damping."""

    def start(self, point: Floats) -> None:
        self.point, self._integers = point, None
        self._simulate(slopes=True)
        self._bounds = Bounds(self._preview, self._limits, self._values)
        self._cuts = self._bounds.worst(self._bounds.excess(self._values), -_NEAR_K, self._block_s)
        self._swings = [self._maker.extremes(swing, self._values) for swing in self._maker.swings]

    def _simulate(self, *, slopes: bool) -> None:
        preview, point = self._preview, self.point
        if slopes and self._known is None:
            lifted, idle = point.copy(), (self._kinds == "heat") & bool(self._scenario.sites)
            lifted[:, idle] = np.maximum(point[:, idle], self._least_site_mw()) if idle.any() else 0.0
            self._slopes = preview.simulate(lifted, preview.own_seeds)
            if np.array_equal(lifted, point):
                self._values = self._slopes.values
                return
        self._slopes = self._known or self._slopes
        self._values = preview.simulate(point).values

    def _least_site_mw(self) -> Floats:
        scenario, sites = self._scenario, [x.elements[0] for x in self._preview.decisions if x.kind == "heat"]
        capacities_mw = [sum(unit.region.heat_max_mw for unit in scenario.units_at(site)) for site in sites]  # type: ignore[arg-type]
        return np.asarray(_LEAST_SITE_SHARE * np.minimum(capacities_mw, self._preview.demand_mw[:, None] / 3))

    @property
    def _per_k(self) -> Floats:
        """By interval and decision: how much of it counts like a kelvin."""
        preview, network = self._preview, self._network
        flows = self._preview.means(self._values[:, network.feeds(network.quantities.flow_kg_per_s)]).clip(0)
        flows = flows[np.minimum(np.arange(len(self.point)), len(flows) - 1)]
        self._mw_per_k = np.maximum(network.layout.mw_per_kg_per_s_k * flows.sum(axis=1, keepdims=True), 1e-6)
        per_k = np.where(self._kinds == "factor", FLOW_SHARE_PER_K, np.ones_like(self.point))
        for number, decision in enumerate(preview.decisions):
            if decision.kind == "heat":
                own = flows[:, decision.inputs[0] - network.columns.heat_mw] * network.layout.mw_per_kg_per_s_k
                per_k[:, number] = self._mw_per_k[:, 0] if self._scenario.sites else np.maximum(own, 1e-6)
        return per_k

    def influence(self, steps: Any, limits: Any) -> Any:
        """By how many kelvin the decisions that are still open move a limit, for each of their own."""
        decisions = self._slopes.decisions(steps).clip(0)
        moves = np.abs(self._slopes.slopes[steps, self._bounds.quantities[limits]]) * self._open_per_k[decisions]
        return moves.sum(axis=1) / self._bounds.per_k[limits]

    def linearisation(self, frozen: Bools | None = None) -> Linearisation:
        maker, point, per_k = self._maker, self.point, self._per_k
        self._open_per_k = (per_k * (self._preview.grid.edges[:-1, None] >= self._window.elapsed_s)).ravel()
        maker.around(point, self._values, self._slopes)
        rows = [*maker.outcomes(), *maker.stock()]
        for swing, steps in zip(maker.swings, self._swings, strict=True):
            rows += maker.swing_rows(swing, steps, self._near_s)
        flowing = ~np.isnan(self._values[self._cuts.steps, self._bounds.quantities[self._cuts.limits]])
        useful = flowing & (self.influence(*self._cuts) > _LEAST_INFLUENCE)
        self._rows = Cuts(self._cuts.steps[useful], self._cuts.limits[useful])
        rows.append(maker.limit_rows(self._bounds, self._rows))

        weights, pump = self._pump_weights, self._network.quantities.pump_mw
        slope = np.zeros(point.size)
        if len(weights) and not self.linear:
            slope = by_decision(self._slopes, weights[:, None] * self._slopes.slopes[: len(weights), pump], point.size)
        # Heat must be free to jump with a start or a trip, so it is damped, but has no trust region.
        damping = _DAMPING_PER_K2 * usual_heat_price(self._scenario) * self._mw_per_k / per_k**2 * self.tightness**2
        damping *= self._preview.grid.hours[:, None] * (not self.linear)
        if self._scenario.sites:
            damping[:, self._kinds == "heat"] *= 0.05 * (self.tightness > 1)
        reach = np.where((self._kinds == "heat") | self.linear, np.inf, per_k * _TRUST_K / self.tightness)
        if frozen is not None:
            reach[frozen] = 0.0
        cost = float(weights @ self._values[: len(weights), pump])
        return Linearisation(rows, maker.columns.ravel(), point.ravel(), cost, slope, damping.ravel(), reach.ravel())

    def window(self) -> Window:
        scenario, given = self._scenario, self.given
        given |= {decision.key: values for decision, values in zip(self._preview.decisions, self.point.T, strict=True)}
        if (site := scenario.balancing_site) and self._preview.steps.resolves:
            given[f"{site.name}.reserve_mwh"] = self._maker.tank_reserve_mwh()
        return replace(self._window, given=dict(given))

    def request(self, window: Window, added: Linearisation, *, commit: bool) -> Request:
        request = self._optimiser.request(self.compiled, window, self._prices, added)
        if not commit and self._integers is not None:
            columns, values = self._integers
            request.values[columns], request.free[columns] = values, False
        return request

    def solve(self, *, commit: bool, freeze: bool) -> Solution:
        """One pass, which moves the point to its answer. With `freeze`, the COP that is executed next is exact."""
        added, window = self.linearisation(self._executed_cop() if freeze else None), self.window()
        solution = self._optimiser.answer(self.compiled, window, self.request(window, added, commit=commit))
        if not solution.failure:
            integers = self.compiled.model.program.integers
            self._integers = integers, solution.outcome.x[integers]
            self.move_to(solution.outcome.x)
        return solution

    def move_to(self, x: Floats) -> None:
        before, self.point, model = self.point, x[self._maker.columns], self.compiled.model
        self.moved_k = float(
            np.abs((self.point - before).ravel() / self._open_per_k.clip(1e-9))[self._open_per_k > 0].max(initial=0.0)
        )
        for unit in self._carnot:
            self.given[unit.output_key] = x[model.decisions[unit.output_key].columns_at(self._preview.grid.edges[:-1])]
        slopes, floors_c, returns = (
            self._slopes.slopes,
            self._network.layout.floor_c,
            self._network.loads(self._network.quantities.load_return_c),
        )
        if (
            self.linear
            and slopes.shape[2] >= self._preview.count * len(self._kinds)
            and not (self._values[:, returns] < floors_c).any()
        ):
            step = (self.point - before)[: self._preview.count].ravel()
            step = np.pad(step, (0, slopes.shape[2] - len(step))).astype(np.float32 if self._rolling else float)
            self._values = self._values + (slopes.reshape(-1, len(step)) @ step).reshape(len(slopes), -1)
            if not (self._values[:, returns] < floors_c).any():
                return
        self._simulate(slopes=False)

    def relinearise(self) -> None:
        if not self.linear:
            self._simulate(slopes=True)

    def _executed_cop(self) -> Bools:
        """By interval and decision: the temperatures that set a COP before the next plan."""
        keys = {f"{unit.site}.supply_c" for unit in self._carnot}
        executed = self._preview.grid.edges[:-1, None] < (
            self._window.elapsed_s + unattended_s(self._scenario) if self._rolling else np.inf
        )
        return np.asarray(executed & [decision.key in keys for decision in self._preview.decisions])

    def cop_is_exact(self, solution: Solution) -> bool:
        model, window, x = self.compiled.model, self.window(), solution.outcome.x
        until_s = window.elapsed_s + unattended_s(self._scenario) if self._rolling else np.inf
        for unit in self._carnot:
            power, heat, _ = model.outputs(unit)
            assert power is not None
            assert heat is not None
            starts_s = power.grid.edges[:-1]
            gaps_mw = x[power.columns] - p_per_heat(model, unit, window, power.grid) * x[heat.columns_at(starts_s)]
            if (np.abs(gaps_mw) > _EXACT_MW)[
                (window.elapsed_s <= starts_s) & (starts_s < min(until_s, window.length_s))
            ].any():
                return False
        return True

    def agrees(self, solution: Solution) -> bool:
        """Whether the simulated answer keeps all that its rows promised. What it breaks becomes rows."""
        bounds, outcome, preview = self._bounds, solution.outcome, self._preview
        excess, accepted = bounds.excess(self._values), np.zeros_like(bounds.lower)
        if count := len(self._rows.steps):
            accepted[self._rows] = np.abs(outcome.excess[-count:]) / bounds.per_k[self._rows.limits]
        # A limit that had to give way at one instant is not chased through the rest of its block.
        size = max(self._block_s // preview.row_s, 1)
        accepted = np.maximum.reduceat(accepted, np.arange(0, len(accepted), size)).repeat(size, axis=0)[
            : len(accepted)
        ]
        exact = self.linear and not self._rolling
        tolerance = accepted + (1e-4 if exact else np.maximum(0.25 * bounds.margins / bounds.per_k, 0.05))
        self._trusted = (accepted > 0) | (preview.edges_s[:-1, None] < self._near_s)
        broken = bounds.worst(excess, tolerance, self._block_s)
        useful = self.influence(*broken) > _LEAST_INFLUENCE
        self._cuts |= Cuts(broken.steps[useful], broken.limits[useful])
        urgent = self._trusted[broken] | (self._first_influence(broken) > 0.2)
        return self._swings_agree(solution) & (not (useful & urgent).any())

    def _first_influence(self, cuts: Cuts) -> Floats:
        """Of the decisions that are executed next, on a temperature."""
        decisions = self._slopes.decisions(cuts.steps).clip(0)
        first = decisions // len(self._kinds) * self._preview.steps.network_s < self._near_s - _NEAR_S
        moves = (
            np.abs(self._slopes.slopes[cuts.steps, self._bounds.quantities[cuts.limits]]) * self._open_per_k[decisions]
        )
        return np.asarray((moves * first).sum(axis=1) * (self._bounds.per_k[cuts.limits] == 1))

    def _swings_agree(self, solution: Solution) -> bool:
        agree, x, edges_s = True, solution.outcome.x, self._preview.edges_s
        for number, swing in enumerate(self._maker.swings):
            (lowest, highest), margins = self._maker.extremes(swing, self._values), self._maker.swing_margins(swing)
            heat_mw, count = self._values[:, swing.quantity], len(lowest)
            gaps_mw = [
                x[swing.least.columns[:count]] - heat_mw[lowest],
                heat_mw[highest] - x[swing.most.columns[:count]],
            ]
            near = (self._window.elapsed_s <= swing.fed.grid.edges[:count]) & (
                edges_s[lowest] < self._near_s - _NEAR_S + HOUR_S * self.linear
            )
            wrong = [near & (gap_mw > 2 * _EXACT_MW - 0.3 * margins[lowest]) for gap_mw in gaps_mw]
            before = self._swings[number]
            new = [steps[bad] for steps, bad in zip((lowest, highest), wrong, strict=True)]
            agree &= not any(
                len(np.setdiff1d(steps, old) if self.linear else steps) for steps, old in zip(new, before, strict=True)
            )
            self._swings[number] = np.union1d(before[0], new[0]), np.union1d(before[1], new[1])
        return agree

    def finished(self, solution: Solution) -> Solution:
        """With the findings of the last simulation, and its temperatures and flows among the commands."""
        preview, network, model, outcome = self._preview, self._network, self.compiled.model, solution.outcome
        x, out, means = outcome.x.copy(), network.quantities, preview.means(self._values)
        means = means[np.minimum(np.arange(len(preview.grid)), len(means) - 1)]
        flows = preview.driven(self.point).inputs[preview.grid.edges[: preview.count] // network.step_s]
        flows = flows[
            np.minimum(np.arange(len(preview.grid)), len(flows) - 1), network.loads(network.columns.flow_kg_per_s)
        ]
        commands = {
            f"{feed.name}.supply_c": means[:, out.supply_c + k]
            for k, feed in enumerate(self._scenario.feeds)
            if not holds_temperature(feed)
        }
        if commanded_flows(self._scenario):
            commands |= {
                f"{x.name}.flow_kg_per_s": means[:, out.flow_kg_per_s + k] for k, x in enumerate(self._scenario.sources)
            }
            commands |= {
                f"{x.name}.flow_kg_per_s": flows[:, k]
                for k, x in enumerate(self._scenario.heat_loads)
                if x.control == "fixed_flow"
            }
        for key, values in commands.items():
            x[model.commands[key].series.columns[: len(values)]] = values
        probed = sum(len(probe.firsts) for probe in self._maker.probes)
        findings = Findings(
            preview=preview,
            bounds=self._bounds,
            point=self.point,
            values=self._values,
            trusted=self._trusted,
            influence=lambda step, limit: float(self.influence(np.array([step]), np.array([limit]))[0]),
            probes=self._maker.probes,
            duals=outcome.duals[len(outcome.duals) - probed :],
            pump_weights=self._pump_weights,
            own_rows=len(self._rows.steps),
        )
        return replace(solution, outcome=replace(outcome, x=x), simulated=findings)

    def limit_factors(self, before: Floats) -> None:
        """Give the program the range of each factor on flows, and its value before the window."""
        preview = self._preview
        for decision, last in zip(preview.decisions, before.tolist(), strict=True):
            if decision.kind == "factor":
                given = preview.given[np.minimum(np.arange(len(preview.grid)), preview.count - 1)][:, decision.inputs]
                ranges = np.array(
                    [flow_limits(self._scenario, x, flow) for x, flow in zip(decision.elements, given.T, strict=True)],
                    dtype=object,
                )
                least, most = (
                    np.array(
                        [bound / np.where(flow > 0, flow, np.nan) for bound, flow in zip(side, given.T, strict=True)]
                    )
                    for side in ranges.transpose(1, 0, *range(2, ranges.ndim))
                )
                least, most = (
                    np.fmax.reduce(least.astype(float), initial=0.05),
                    np.fmin.reduce(most.astype(float), initial=20.0),
                )
                if decision.inputs[0] < self._network.columns.flow_kg_per_s:
                    least, most = np.full(len(least), 0.02), np.full(len(least), 50.0)
                self.given |= {
                    f"{decision.key} least": np.minimum(least, most),
                    f"{decision.key} most": most,
                    f"{decision.key} before": np.array([last]),
                }
