"""What the last simulation of a solution shows: its temperatures, the limits that it breaks, and prices of heat."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cogenloop.controllers.dispatch.conflicts import Conflict
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.linearised.bounds import Bounds, Cuts
from cogenloop.controllers.linearised.decisions import commanded_flows, holds_temperature
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.linearised.rows import Probe, by_decision
from cogenloop.domain.arrays import Bools, Floats

_NOTICEABLE_K = 0.1
_MOST_SLOPES = 2e7


@dataclass(frozen=True)
class Findings:
    preview: Preview
    bounds: Bounds
    point: Floats
    values: Floats
    trusted: Bools
    """By row step and limit: whether a breach there is more than an error that later windows will mend."""
    influence: Callable[[Cuts], Floats]
    """How many kelvin the decisions can move a limit at a step, for each of their own."""
    probes: list[Probe]
    duals: Floats
    """Of the probes' rows."""
    pump_weights: Floats
    own_rows: int

    @cached_property
    def conflicts(self) -> list[Conflict]:
        """Only breaches of real limits; a margin is there to be used."""
        bounds, preview, conflicts = self.bounds, self.preview, []
        excess = bounds.excess(self.values)
        broken = self.trusted & (excess > bounds.margins / bounds.per_k + _NOTICEABLE_K)
        for number in np.flatnonzero(broken.any(axis=0)):
            limit, steps = bounds.limits[number], np.flatnonzero(broken[:, number])
            above = self.values[steps, limit.quantity] > bounds.upper[steps, number]
            for run in np.split(np.arange(len(steps)), 1 + np.flatnonzero((np.diff(steps) > 1) | np.diff(above))):
                worst = int(steps[run[excess[steps[run], number].argmax()]])
                start_s, end_s = preview.window.origin_s + preview.edges_s[[steps[run[0]], steps[run[-1]] + 1]]
                amount = float(excess[worst, number]) * limit.per_k * (1 if above[run[0]] else -1)
                inherited = bool(self.influence(Cuts(np.array([worst]), np.array([number])))[0] < 0.5)
                conflicts.append(
                    Conflict(
                        limit.rule, int(start_s), int(end_s), amount, inherited, float(bounds.margins[worst, number])
                    )
                )
        return conflicts

    def commands(self) -> dict[str, Floats]:
        """By interval: the temperatures and flows that are outcomes, or follow from a factor."""
        preview, network, scenario = self.preview, self.preview.network, self.preview.network.scenario
        means, out = preview.by_interval(self.values).T, network.quantities
        supplies = zip(scenario.feeds, means[network.feeds(out.supply_c)], strict=True)
        commands = {f"{feed.name}.supply_c": values for feed, values in supplies if not holds_temperature(feed)}
        if commanded := {element.name for element in commanded_flows(scenario)}:
            firsts = preview.grid.edges[np.minimum(np.arange(len(preview.grid)), preview.count - 1)] // network.step_s
            taken = preview.driven(self.point).inputs[firsts, network.loads(network.columns.flow_kg_per_s)].T
            flows = zip(scenario.exchangers, [*means[network.feeds(out.flow_kg_per_s)], *taken], strict=True)
            commands |= {
                f"{element.name}.flow_kg_per_s": values for element, values in flows if element.name in commanded
            }
        return commands

    def temperatures(self) -> Timetable:
        preview, network, out = self.preview, self.preview.network, self.preview.network.quantities
        scenario, layout = network.scenario, network.layout
        step_s = math.lcm(preview.row_s, scenario.sample_s)
        inside = int(preview.edges_s.searchsorted(preview.length_s))
        firsts = np.arange(0, inside, step_s // preview.row_s)
        means = np.add.reduceat(self.values[:inside], firsts).T / np.diff(firsts, append=inside)
        supply_c, coolest_c = means[network.loads(out.load_supply_c)], means[network.loads(out.load_return_c)]
        # A throttle meets its set point unless its flow is at a limit.
        flows = preview.drive.inputs[
            firsts * preview.row_s // network.step_s, network.loads(network.columns.flow_kg_per_s)
        ].T
        warmest_c = supply_c - (supply_c - coolest_c) * flows / np.maximum(layout.least_kg_per_s[:, None], 1e-12)
        throttled_c = np.clip(layout.set_c[:, None], warmest_c, coolest_c)
        return_c = np.maximum(
            np.where(network.throttles[:, None], throttled_c, coolest_c), np.minimum(supply_c, layout.floor_c[:, None])
        )
        keys = [f"{feed.name}.supply_c" for feed in scenario.feeds]
        keys += [f"{load.name}.{side}_c" for side in ("supply", "return") for load in scenario.heat_loads]
        table = np.vstack([means[network.feeds(out.supply_c)], supply_c, return_c])
        return Timetable(preview.window.origin_s, step_s, keys, table)

    def heat_prices(self) -> dict[str, Floats]:
        """Each row's dual times its derivative by the demand, and the same for the cost of pumping."""
        preview, network = self.preview, self.preview.network
        weights, duals = np.zeros_like(self.values), iter(self.duals.tolist())
        weights[: len(self.pump_weights), network.quantities.pump_mw] = self.pump_weights
        for firsts, lasts, quantities, sign in self.probes:
            for first, last, quantity, dual in zip(firsts, lasts, quantities, duals, strict=False):
                weights[first:last, quantity] += sign * dual / max(last - first, 1)
        loads, prices = network.scenario.heat_loads, dict[str, Floats]()
        size = len(preview.drive.inputs) * network.quantities.total * min(preview.count, preview.own_seeds.ring)
        for chunk in np.array_split(
            np.arange(len(loads)), min(math.ceil(len(loads) * size / _MOST_SLOPES), len(loads))
        ):
            slopes = preview.simulate(self.point, preview.seeds([[network.columns.demand_mw + load] for load in chunk]))
            weighted = np.einsum("sq,sql->sl", weights.astype(np.float32), slopes.slopes)
            per_mw = by_decision(slopes, weighted, len(preview.grid) * len(chunk)).reshape(-1, len(chunk)).T
            prices |= {loads[load].name: row / preview.grid.hours for load, row in zip(chunk, per_mw, strict=True)}
        return prices
