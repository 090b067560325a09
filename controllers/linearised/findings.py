"""What the simulation of a finished plan shows: the limits that it breaks, its temperatures, and prices of heat."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cogenloop.controllers.dispatch.conflicts import Conflict
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.linearised.decisions import commanded_flows
from cogenloop.controllers.linearised.horizon import HorizonSimulation
from cogenloop.controllers.linearised.rows import by_decision
from cogenloop.controllers.linearised.subproblem import Iterate, Subproblem
from cogenloop.controllers.linearised.tuning import TUNING, Budget
from cogenloop.controllers.network.limits import holds_temperature
from cogenloop.domain.arrays import Floats

_LOCAL_OPTIMUM = "flows follow from the decisions, so this is a local optimum; better plans may exist"
_NOTICEABLE_K = 0.1
_MOST_SLOPES = 2e7


@dataclass(frozen=True)
class Findings:
    horizon: HorizonSimulation
    problem: Subproblem
    plan: Iterate
    priced: Iterate
    """A step from the plan, whose duals know the network."""

    @classmethod
    def of(cls, horizon: HorizonSimulation, problem: Subproblem, plan: Iterate) -> Self:
        """With the network's decisions fixed, the duals would leave out what a change of demand does to its limits."""
        priced = plan if horizon.window.rolling else problem.step(plan, TUNING.radius_k)
        return cls(horizon, problem, plan, priced if math.isfinite(priced.merit) else plan)

    def solution(self, budget: Budget) -> Solution:
        own, priced, linear = self.plan.solution, self.priced.solution, self.horizon.linear
        assert own is not None
        assert priced is not None
        x, excess = own.outcome.x.copy(), own.outcome.excess.copy()
        for key, values in self._commands().items():
            x[own.readout.model.commands[key].series.columns[: len(values)]] = values
        first = len(excess) - sum(len(rows) for rows, _ in self.plan.rows.values())
        for key, (rows, probe) in self.plan.rows.items():
            if probe and key.endswith(("least_mw", "most_mw")):  # Later windows will mend a swing that is far ahead.
                excess[first : first + len(rows)] *= self.problem.margins.near[probe.firsts]
            first += len(rows)
        is_optimal = linear and self.plan.merit - self.priced.merit <= 2 * budget.tolerance * self.problem.scale
        gap = own.outcome.gap if is_optimal else None
        outcome = replace(own.outcome, x=x, gap=gap, excess=excess, marginals=priced.outcome.marginals)
        caveats = () if linear or self.horizon.window.rolling else (_LOCAL_OPTIMUM,)
        return replace(own, outcome=outcome, simulated=self, caveats=caveats)

    @property
    def own_rows(self) -> int:
        return len(self.plan.rows["limits"].rows)

    @cached_property
    def conflicts(self) -> list[Conflict]:
        """Breaches of real limits, as far as no later window can mend them. A margin is there to be used."""
        horizon, margins, values, conflicts = self.horizon, self.problem.margins, self.plan.values, []
        excess_k, limits = margins.limits.excess_k(values, *margins.real), margins.limits
        broken = ((margins.urgency == 1) & (excess_k > _NOTICEABLE_K))[: horizon.inside]
        for number in np.flatnonzero(broken.any(axis=0)):
            steps, quantity, per_k = np.flatnonzero(broken[:, number]), limits.quantities[number], limits.per_k[number]
            above = values[steps, quantity] > margins.real[1][steps, number]
            for run in np.split(np.arange(len(steps)), 1 + np.flatnonzero((np.diff(steps) > 1) | np.diff(above))):
                worst = int(steps[run[excess_k[steps[run], number].argmax()]])
                start_s, end_s = (
                    horizon.edges_s[steps[run[[0, -1]]] + np.arange(2)] + horizon.window.origin_s
                ).tolist()
                amount = float(excess_k[worst, number] * per_k) * (1 if above[run[0]] else -1)
                inherited = self.problem.influence(self.plan, worst, quantity) < 0.5 * per_k
                conflicts.append(Conflict(self.problem.rules[number], start_s, end_s, amount, inherited))
        return conflicts

    def _commands(self) -> dict[str, Floats]:
        """By interval: the temperatures and flows that are outcomes, or follow from a factor."""
        horizon, network, scenario = self.horizon, self.horizon.network, self.horizon.scenario
        means, out = horizon.by_interval(self.plan.values).T, network.quantities
        supplies = zip(scenario.feeds, means[network.feeds(out.supply_c)], strict=True)
        commands = {f"{feed.name}.supply_c": values for feed, values in supplies if not holds_temperature(feed)}
        if commanded := {element.name for element in commanded_flows(scenario)}:
            inputs = horizon.by_interval(horizon.by_row_step(horizon.driven(self.plan.point).inputs)).T
            flows = [*means[network.feeds(out.flow_kg_per_s)], *inputs[network.loads(network.columns.flow_kg_per_s)]]
            pairs = zip(scenario.exchangers, flows, strict=True)
            commands |= {
                f"{element.name}.flow_kg_per_s": values for element, values in pairs if element.name in commanded
            }
        return commands

    def temperatures(self) -> Timetable:
        horizon, network, out = self.horizon, self.horizon.network, self.horizon.network.quantities
        step_s = math.lcm(horizon.row_s, horizon.scenario.sample_s)
        firsts = np.arange(0, horizon.inside, step_s // horizon.row_s)
        means = np.add.reduceat(self.plan.values[: horizon.inside], firsts).T / np.diff(firsts, append=horizon.inside)
        supply_c, return_c = means[network.loads(out.load_supply_c)], means[network.loads(out.load_return_c)]
        return_c = np.maximum(return_c, np.minimum(supply_c, network.layout.floor_c[:, None]))
        keys = [f"{feed.name}.supply_c" for feed in horizon.scenario.feeds]
        keys += [f"{load.name}.{side}_c" for side in ("supply", "return") for load in horizon.scenario.heat_loads]
        table = np.vstack([means[network.feeds(out.supply_c)], supply_c, return_c])
        return Timetable(horizon.window.origin_s, step_s, keys, table)

    def heat_prices(self) -> dict[str, Floats]:
        """Each row's dual times its derivative by the demand, and the same for the costs that the water causes."""
        horizon, network, weights = self.horizon, self.horizon.network, self.problem.cost_weights(self.plan)
        assert self.priced.solution is not None
        for name, (_, probe) in self.priced.rows.items():
            duals = self.priced.solution.outcome.added_duals[name]
            for first, last, quantity, factor, dual in zip(*probe, duals, strict=True) if probe else ():
                weights[first:last, quantity] += factor * dual / (last - first)
        loads, prices = horizon.scenario.heat_loads, dict[str, Floats]()
        size = len(horizon.drive.inputs) * network.quantities.total * min(horizon.count, horizon.own_seeds.ring)
        chunks = min(math.ceil(len(loads) * size / _MOST_SLOPES), len(loads))
        for chunk in np.array_split(np.arange(len(loads)), chunks):
            seeds = horizon.seeds([[network.columns.demand_mw + load] for load in chunk])
            per_mw = by_decision(horizon.simulate(self.plan.point, seeds), weights, len(horizon.grid) * len(chunk))
            rows = per_mw.reshape(-1, len(chunk)).T / horizon.grid.hours
            prices |= {loads[load].name: row for load, row in zip(chunk, rows, strict=True)}
        return prices
