"""Reading a solved window: commands, prices and conflicts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from cogenloop.controllers.dispatch.conflicts import Conflict, find_conflicts
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.elastic import Outcome
from cogenloop.controllers.optimisation.formulation import Symbols
from cogenloop.domain.arrays import Floats
from cogenloop.domain.control import command_keys

SIGNALS = ["marginal_power_per_mwh", "marginal_heat_per_mwh"]


class Readout:
    """Matrices from a model's columns to values at every command step, made once for each model."""

    def __init__(self, model: DispatchModel) -> None:
        self.model, self.step_s = model, model.scenario.command_step_s
        self.grid = model.grid(self.step_s)
        self.keys = [key for key in command_keys(model.scenario) if key in model.commands]
        starts_s, rows, decided_s = self.grid.edges[:-1], [], []
        for command in map(model.commands.__getitem__, self.keys):
            intervals = model.grid(command.step_s)
            rows.append(model.means(command.series, intervals)[intervals.edges.searchsorted(starts_s, "right") - 1])
            decided_s.append(starts_s - (starts_s + model.window.origin_s) % command.step_s)
        self.commands: csr_array = vstack(rows, format="csr")
        self.decided_s = np.array(decided_s)

    def prices(self, demands: Iterable[Symbols]) -> list[csr_array]:
        """Rows that turn the optimum's derivatives by each demand in MW into prices per MWh."""
        return [
            series.grid.averaging(self.grid) @ diags_array(1 / series.grid.hours) @ self.model.pick(series.columns)
            for series in demands
        ]

    @cached_property
    def signals(self) -> csr_array:
        """The price of electricity at the slack bus, and of heat: over the loads by flow, or at the main feed."""
        model, nothing = self.model, csr_array((len(self.grid), self.model.width))
        power = heat = nothing
        if model.scenario.grid and model.power_demand:
            (power,) = self.prices([model.power_demand[model.scenario.grid.slack_bus or model.scenario.buses[0]]])
        if model.window.heat and (total := model.window.heat.flows.loads.sum()):
            shares = model.window.heat.flows.loads.sum(axis=1) / total
            pairs = zip(shares, self.prices(model.heat_demand.values()), strict=True)
            heat = sum((share * rows for share, rows in pairs), nothing)
        elif model.heat_fed:
            (heat,) = self.prices([model.heat_fed[(model.scenario.balancing_site or model.scenario.feeds[0]).name]])
        return vstack([power, heat], format="csr")


class Simulated(Protocol):
    """What a simulation of the network says of a solution."""

    @property
    def conflicts(self) -> list[Conflict]: ...

    @property
    def own_rows(self) -> int:
        """How many of the outcome's last rows it speaks for."""
        ...

    def temperatures(self) -> Timetable: ...

    def heat_prices(self) -> dict[str, Floats]:
        """By load and interval of the network: what its demand adds to the cost through the network, per MWh."""
        ...


@dataclass(frozen=True)
class Solution:
    """One window's plan. Only `failure` may be read when there is one."""

    readout: Readout
    window: Window
    outcome: Outcome
    simulated: Simulated | None = None
    caveats: tuple[str, ...] = ()

    @property
    def failure(self) -> str:
        return self.outcome.failure

    @cached_property
    def conflicts(self) -> list[Conflict]:
        """In order of time."""
        own, count = (self.simulated.conflicts, self.simulated.own_rows) if self.simulated else ([], 0)
        found = find_conflicts(self.readout.model.program, self.outcome, self.window, len(self.outcome.excess) - count)
        return sorted(found + own, key=lambda conflict: (conflict.start_s, -abs(conflict.excess)))

    def value(self, key: str) -> Floats:
        return self.outcome.x[self.readout.model.decisions[key].columns]

    def timetable(self, keys: list[str], values: Floats) -> Timetable:
        """Values by key and command step of the model, cut to what is left of the window."""
        window, step_s = self.window, self.readout.step_s
        remaining = slice(window.elapsed_s // step_s, -(-window.length_s // step_s))
        return Timetable(window.now_s, step_s, keys, values.reshape(len(keys), len(self.readout.grid))[:, remaining])

    def table(self, keys: list[str]) -> Timetable:
        """Some decisions at every command step."""
        decisions, starts_s = self.readout.model.decisions, self.readout.grid.edges[:-1]
        return self.timetable(keys, self.outcome.x[np.array([decisions[key].columns_at(starts_s) for key in keys])])

    def commands(self) -> Timetable:
        """With no value for a command that is already running."""
        readout, x = self.readout, self.outcome.x.copy()
        integers = readout.model.program.integers
        x[integers] = x[integers].round()  # Far ahead, states may be fractions.
        values = (readout.commands @ x).reshape(len(readout.keys), -1)
        values[readout.decided_s < self.window.elapsed_s] = np.nan
        return self.timetable(readout.keys, values + 0.0)  # Without negative zeros.

    def temperatures(self) -> Timetable:
        """Those that the model expects at the feeds and, where it knows them, at the loads."""
        if self.simulated:
            return self.simulated.temperatures()
        model, x = self.readout.model, self.outcome.x
        keys = [f"{feed.name}.supply_c" for feed in model.scenario.feeds]
        rows = [model.means(model.commands[key].series, model.network_grid) @ x for key in keys]
        rows += [matrix @ x[: matrix.shape[1]] for matrix in model.temperatures.values()]
        values = np.reshape(rows, (-1, len(model.network_grid)))
        return Timetable(self.window.origin_s, model.steps.network_s, [*keys, *model.temperatures], values)

    def prices(self) -> Timetable:
        """What one more MWh would cost at each bus and each heat load, with the on/off states as they are."""
        readout, model, marginals = self.readout, self.readout.model, self.outcome.marginals
        demands = {f"{bus}.power_per_mwh": series for bus, series in model.power_demand.items()}
        demands |= {f"{load}.heat_per_mwh": series for load, series in model.heat_demand.items()}
        prices = dict(zip(demands, (rows @ marginals for rows in readout.prices(demands.values())), strict=True))
        if self.simulated:
            spread = model.network_grid.averaging(readout.grid)
            for load, values in self.simulated.heat_prices().items():
                prices[f"{load}.heat_per_mwh"] = prices.get(f"{load}.heat_per_mwh", 0.0) + spread @ values
        elif model.heat_fed:
            at_bus = (readout.signals @ marginals)[len(readout.grid) :]
            prices |= {f"{load.name}.heat_per_mwh": at_bus for load in model.scenario.heat_loads}
        return self.timetable(list(prices), np.array(list(prices.values())))

    def signals(self) -> Timetable:
        """Marginal prices for the record. Where the plan pays for a broken limit they would show that price: NaN."""
        rows = self.readout.signals
        meaningful = (np.diff(rows.indptr) > 0) & (self.outcome.penalty == 0)
        return self.timetable(SIGNALS, np.where(meaningful, rows @ self.outcome.marginals, np.nan))
