"""The cheapest way through the run, with perfect foresight, as a function V of what the stores hold at its end.

Where V is convex, V(end) ≥ V(start) + λ·(end − start) for its slope λ at the initial contents. So with stored energy
priced at λ, no run beats the optimum by ending fuller or emptier. On/off states dent V, and there V itself is used.
"""

from collections.abc import Mapping
from copy import deepcopy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cogenloop.analysis.judging.valuation.network import LumpedNetwork
from cogenloop.analysis.judging.valuation.program import Program, Solution, Term
from cogenloop.analysis.judging.valuation.steps import Steps
from cogenloop.analysis.judging.valuation.units import Fleet
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.powerflow import DcGrid
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatUnit, PowerUnit, Quantity, Store

PIPES = ""
"""Stands for the pipes among the stores. No unit has this name."""

_NUDGE = 1e-3
_LINE_ROUNDS = 3
_MOST_STATES = 100


class _End(NamedTuple):
    """The condition on a store's last content: at least the value of the column `target`."""

    quantity: Quantity
    row: int
    target: int
    start_mwh: float
    size_mwh: float


class Valuation:
    """`shortfall_per_mwh` has the prices of unmet demand, by quantity."""

    def __init__(self, scenario: Scenario, shortfall_per_mwh: Mapping[Quantity, float]) -> None:
        self._scenario, self._steps, self._program = scenario, Steps(scenario), Program()
        self._outputs = Fleet(self._program, scenario, self._steps).outputs
        self._network = scenario.heat and LumpedNetwork(scenario, scenario.heat, self._steps)
        self._shortfall_per_mwh = shortfall_per_mwh
        self._ends: dict[str, _End] = {}
        self._balances: dict[Quantity, Ints] = {}
        self._gaps: list[Ints] = []
        for store in scenario.units_of(Store):
            self._add_store(store)
        if scenario.grid:
            powers: list[Term] = [(1.0, self._outputs[unit.name].p) for unit in scenario.units_of(PowerUnit)]
            self._add_balance("p_mw", powers, self._power_demands_mw().sum(axis=0))
        if self._network:
            self._add_heat_balance(self._network)

        self.mean_per_mwh: dict[Quantity, float] = dict.fromkeys(self._balances, 0.0)
        """The mean marginal cost of power and of heat."""
        self.slopes_per_mwh = dict.fromkeys(self._ends, 0.0)
        """λ by store."""
        if solution := self._program.solve_relaxed():
            self._find_slopes(solution)

    def extra_cost(self, changes_mwh: Mapping[str, float]) -> float | None:
        """V(start + changes) − V(start); None where the slopes say all, or where the search would take too long."""
        states = (self._program.integer & (self._program.low < self._program.high)).sum()
        if not 0 < states <= _MOST_STATES or self._steps.starts_s[0] > 0:
            return None
        if all(abs(changes_mwh[name]) < 1e-6 for name in self._ends):
            return None
        changed, unchanged = self._least_cost(changes_mwh), self._least_cost_unchanged
        return None if changed is None or unchanged is None else changed - unchanged

    @cached_property
    def _least_cost_unchanged(self) -> float | None:
        return self._least_cost(dict.fromkeys(self._ends, 0.0))

    def _least_cost(self, changes_mwh: Mapping[str, float]) -> float | None:
        program = deepcopy(self._program)
        for name, end in self._ends.items():
            program.low[end.target] = program.high[end.target] = end.start_mwh + changes_mwh[name]
            program.cost[end.target] = 0.0
        return program.least_cost()

    def _find_slopes(self, solution: Solution) -> None:
        hours = self._steps.hours.sum()
        self.mean_per_mwh = {key: float(solution.duals[rows].sum() / hours) for key, rows in self._balances.items()}
        # At a kink of V any slope between those of its sides is right. Trading a little at the mean picks the nearest.
        for end in self._ends.values():
            self._program.low[end.target] -= _NUDGE * end.size_mwh
            self._program.high[end.target] += _NUDGE * end.size_mwh
            self._program.cost[end.target] = -self.mean_per_mwh[end.quantity]
        limited = deepcopy(self._program)
        self._add_reserve(limited)
        if self._network:
            self._network.add_limits(limited, self._outputs)
        solution = self._adopt(limited, solution) or self._program.solve_relaxed() or solution
        for _ in range(_LINE_ROUNDS):
            limited = deepcopy(self._program)
            if not (self._limit_overloaded_lines(limited, solution) and (found := self._adopt(limited, solution))):
                break
            solution = found
        self.slopes_per_mwh = {name: max(0.0, float(solution.duals[end.row])) for name, end in self._ends.items()}

    def _adopt(self, limited: Program, before: Solution) -> Solution | None:
        """Keep the further limits if they can be kept without more unmet demand, whose price would swamp the slopes."""
        solution, gaps = limited.solve_relaxed(), np.concatenate(self._gaps)
        if solution is None or solution.values[gaps].sum() > before.values[gaps].sum() + 1e-4:
            return None
        self._program = limited
        return solution

    def _add_store(self, store: Store) -> None:
        program, count, quantity = self._program, self._steps.count, store.quantities[0]
        output = self._outputs[store.name].heat if quantity == "heat_mw" else self._outputs[store.name].p
        gains: list[Term] = [(-1.0, output)]
        if store.charge_efficiency * store.discharge_efficiency < 1:
            inward, outward = (program.columns(count, 0.0, mw) for mw in (store.charge_max_mw, store.discharge_max_mw))
            program.require([(1.0, output), (1.0, inward), (-1.0, outward)], 0.0, 0.0)
            gains = [(store.charge_efficiency, inward), (-1 / store.discharge_efficiency, outward)]
        self._add_content(store.name, quantity, gains, (0.0, store.capacity_mwh), store.start_mwh, store.loss_per_h)

    def _add_content(
        self,
        name: str,
        quantity: Quantity,
        gains: list[Term],
        range_mwh: tuple[float, float],
        start_mwh: float,
        loss_per_h: float,
    ) -> None:
        """content(k) = kept · content(k − 1) + effective hours · gains(k), and at the end no less than at the start."""
        program, hours = self._program, self._steps.hours
        content = program.columns(len(hours) + 1, *range_mwh)
        program.low[content[0]] = program.high[content[0]] = start_mwh
        # An empty or full store has a slope too, if its last content may pass the limit by a nudge.
        size_mwh = range_mwh[1] - range_mwh[0]
        program.low[content[-1]] -= 2 * _NUDGE * size_mwh * (start_mwh == range_mwh[0])
        program.high[content[-1]] += 2 * _NUDGE * size_mwh * (start_mwh == range_mwh[1])
        kept = np.exp(-loss_per_h * hours)
        effective_h = (1 - kept) / loss_per_h if loss_per_h else hours
        flows: list[Term] = [(-effective_h * np.asarray(share), columns) for share, columns in gains]
        program.require([(1.0, content[1:]), (-kept, content[:-1]), *flows], 0.0, 0.0)
        target, surplus, deficit = program.columns(1, start_mwh, start_mwh), *program.columns(2, 0.0).reshape(2, 1)
        program.charge(self._shortfall_per_mwh[quantity], deficit)
        (row,) = program.require([(1.0, content[-1:]), (-1.0, target), (-1.0, surplus), (1.0, deficit)], 0.0, 0.0)
        self._gaps.append(deficit)
        self._ends[name] = _End(quantity, row, target[0], start_mwh, size_mwh)

    def _add_heat_balance(self, network: LumpedNetwork) -> None:
        scenario, program, count = self._scenario, self._program, self._steps.count
        heats: list[Term] = [(1.0, self._outputs[unit.name].heat) for unit in scenario.units_of(HeatUnit)]
        heats.append((-1.0, program.columns(count, 0.0, sum(site.cooler_mw for site in scenario.sites))))
        if scenario.pipes:
            intake = program.columns(count)
            self._add_content(PIPES, "heat_mw", [(1.0, intake)], network.content_range_mwh(), 0.0, network.loss_per_h)
            heats.append((-1.0, intake))
        self._add_balance("heat_mw", heats, network.demand_mw + network.loss_mw)

    def _add_balance(self, quantity: Quantity, outputs: list[Term], demand_mw: Floats) -> None:
        program = self._program
        short, spilt = program.columns(2 * self._steps.count, 0.0).reshape(2, -1)
        for gap in (short, spilt):
            program.charge(self._shortfall_per_mwh[quantity] * self._steps.hours, gap)
            self._gaps.append(gap)
        self._balances[quantity] = program.require([*outputs, (1.0, short), (-1.0, spilt)], demand_mw, demand_mw)

    def _add_reserve(self, program: Program) -> None:
        grid, spare = self._scenario.grid, list[Term]()
        if grid is None or grid.reserve_mw is None:
            return
        for unit in (unit for unit in self._scenario.units if unit.holds_reserve):
            (on, p, heat), most = self._outputs[unit.name], program.columns(self._steps.count)
            for slope, intercept_mw in unit.region.ceilings:
                if np.isfinite(intercept_mw):
                    program.require([(1.0, most), (-slope, heat), (-intercept_mw, on)], high=0.0)
            spare += [(1.0, most), (-1.0, p)]
        if spare:
            program.require(spare, low=self._steps.means(grid.reserve_mw))

    def _limit_overloaded_lines(self, program: Program, solution: Solution) -> bool:
        scenario, units = self._scenario, self._scenario.units_of(PowerUnit)
        limits_mw = np.array([line.limit_mw or np.inf for line in scenario.lines])
        if not units or np.isinf(limits_mw).all():
            return False
        grid = DcGrid(scenario)
        of_units = grid.shift_factors[:, [grid.bus_index[unit.bus] for unit in units]]
        of_loads = grid.shift_factors[:, [grid.bus_index[load.bus] for load in scenario.power_loads]]
        powers, drawn_mw = np.array([self._outputs[unit.name].p for unit in units]), of_loads @ self._power_demands_mw()
        overloaded = np.abs(of_units @ solution.values[powers] - drawn_mw).max(axis=1) > limits_mw + 1e-6
        for factors, base_mw, limit_mw in zip(
            *(part[overloaded] for part in (of_units, drawn_mw, limits_mw)), strict=True
        ):
            program.require(list(zip(factors, powers, strict=True)), base_mw - limit_mw, base_mw + limit_mw)
        return bool(overloaded.any())

    def _power_demands_mw(self) -> Floats:
        demands_mw = [load.scale * self._steps.means(load.p_mw) for load in self._scenario.power_loads]
        return np.array(demands_mw).reshape(-1, self._steps.count)
