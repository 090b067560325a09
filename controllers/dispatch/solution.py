"""Reading a solved window: commands, prices and conflicts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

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
        """The price of electricity at the slack bus, and of heat as the flow-weighted mean over the loads."""
        model, nothing = self.model, csr_array((len(self.grid), self.model.width))
        power = heat = nothing
        if model.scenario.grid and model.power_demand:
            (power,) = self.prices([model.power_demand[model.scenario.grid.slack_bus or model.scenario.buses[0]]])
        if model.window.heat and model.heat_demand and (total := model.window.heat.flows.loads.sum()):
            shares = model.window.heat.flows.loads.sum(axis=1) / total
            pairs = zip(shares, self.prices(model.heat_demand.values()), strict=True)
            heat = sum((share * rows for share, rows in pairs), nothing)
        return vstack([power, heat], format="csr")


@dataclass(frozen=True)
class Solution:
    """One window's plan. Only `failure` may be read when there is one."""

    readout: Readout
    window: Window
    outcome: Outcome
    sets_flows: bool = False
    """Whether the flows of the window are commands too."""
    caveats: tuple[str, ...] = ()

    @property
    def failure(self) -> str:
        return self.outcome.failure

    @property
    def merit(self) -> float:
        """The cost with the price of broken limits; the lower the better."""
        return np.inf if self.failure else self.outcome.cost + self.outcome.penalty

    @cached_property
    def conflicts(self) -> list[Conflict]:
        return find_conflicts(self.readout.model.program, self.outcome.excess, self.window)

    def value(self, key: str) -> Floats:
        return self.outcome.x[self.readout.model.decisions[key].columns]

    def temperature(self, key: str) -> Floats:
        """A load's temperature by transport step."""
        rows = self.readout.model.temperatures[key]
        return np.asarray(rows @ self.outcome.x[: rows.shape[1]])

    def timetable(self, keys: list[str], values: Floats) -> Timetable:
        """Values by key and command step of the model, cut to what is left of the window."""
        window, step_s = self.window, self.readout.step_s
        remaining = slice(window.elapsed_s // step_s, -(-window.length_s // step_s))
        return Timetable(window.now_s, step_s, keys, values.reshape(len(keys), len(self.readout.grid))[:, remaining])

    def commands(self) -> Timetable:
        """With no value for a command that is already running."""
        readout, keys = self.readout, self.readout.keys
        values = (readout.commands @ self.outcome.x).reshape(len(keys), -1)
        values[readout.decided_s < self.window.elapsed_s] = np.nan
        if self.sets_flows:
            model = readout.model
            assert model.window.heat is not None
            elements = model.scenario.exchangers
            keys = keys + [f"{element.name}.flow_kg_per_s" for element in elements]
            steps = model.transport_grid.edges.searchsorted(readout.grid.edges[:-1], side="right") - 1
            flows = model.window.heat.flows
            values = np.vstack([values, flows.sources[:, steps], flows.loads[:, steps]])
        return self.timetable(keys, values)

    def signals(self) -> Timetable:
        """Marginal prices for the record. Where the plan pays for a broken limit they would show that price: NaN."""
        rows = self.readout.signals
        meaningful = (np.diff(rows.indptr) > 0) & (self.outcome.penalty == 0)
        return self.timetable(SIGNALS, np.where(meaningful, rows @ self.outcome.marginals, np.nan))
