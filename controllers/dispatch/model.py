"""The dispatch model's symbols, and how each window gives them values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression, Formulation, Symbols
from cogenloop.controllers.optimisation.program import Program, Rows, Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.feeds import Site
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatUnit, Unit

Setter = Callable[[Window, Floats, Bools], None]
"""Writes a window's known values into the columns, and marks which of them are no longer free."""


@dataclass(frozen=True)
class Command:
    """A decision that goes to the plant: its mean over each interval of `step_s`."""

    series: Symbols
    step_s: int
    decided_s: Ints
    """By symbol: when its interval begins, which may be before the window."""


class Switching(NamedTuple):
    """Whether a unit is on, starts and stops in each interval."""

    on: Symbols
    start: Symbols
    stop: Symbols


class DispatchModel(Formulation):
    """Built for one window, and valid for any other that has the same flows, outages and phase of the steps."""

    coarse = False
    """Whether this is the outlook's model, in whose long intervals only means count."""

    def __init__(self, scenario: Scenario, steps: Steps, window: Window) -> None:
        super().__init__()
        self.scenario, self.steps, self.window = scenario, steps, window
        self.whole = TimeGrid((0, window.length_s))
        self.priced_s = window.priced_s - window.origin_s if window.priced_s else window.length_s
        """Intervals that begin from then on cost nothing."""
        self.network_grid = self.grid(steps.network_s)
        self.decisions: dict[str, Symbols] = {}
        self.commands: dict[str, Command] = {}
        self.power_demand: dict[str, Symbols] = {}
        self.heat_demand: dict[str, Symbols] = {}
        self.temperatures: dict[str, csr_array] = {}
        """By key: the rows that give a load's temperature on the network's grid."""
        self.heat_fed: dict[str, Symbols] = {}
        """By feed: a demand of zero at its header, whose marginal cost is the price of heat there."""
        self.added_mwh: dict[str, Symbols] = {}
        """By store, in a coarse model: a gift of zero, whose marginal saving is the worth of its content."""
        self.shares: dict[str, Symbols] = {}
        """By unit with `availability`: how much of its region it has."""
        self.switching: dict[str, Switching] = {}
        self.row_makers: dict[str, Callable[[Window], Rows]] = {}
        """For rows whose coefficients change from window to window."""
        self.setters: list[Setter] = []

    def grid(self, step_s: int) -> TimeGrid:
        return TimeGrid.regular(step_s, self.window.origin_s, self.window.length_s)

    def decision(self, key: str, step_s: int, *, binary: bool = False) -> Symbols:
        """An output or a state of a unit, which the identical model keeps on its finest step."""
        return self.decision_on(key, self.grid(self.steps.finest_s if self.steps.identical else step_s), binary=binary)

    def decision_on(self, key: str, grid: TimeGrid, *, binary: bool = False) -> Symbols:
        self.decisions[key] = self.symbols(key, grid, decided=True, binary=binary)
        return self.decisions[key]

    def priced_hours(self, grid: TimeGrid) -> list[tuple[int, float]]:
        """The start and the length of each interval that has a cost."""
        return [(t, hours) for t, hours in zip(grid.starts_s, grid.hours.tolist(), strict=True) if t < self.priced_s]

    def on_at(self, unit: Unit, time_s: int) -> Expression:
        return self.switching[unit.name].on.at(time_s) if unit.commitment else 1

    def outputs(self, unit: Unit) -> tuple[Symbols | None, Symbols | None, TimeGrid]:
        """The unit's power and heat, where it has them, and the pieces of time in which neither changes."""
        power, heat = (self.decisions.get(f"{unit.name}.{quantity}") for quantity in ("p_mw", "heat_mw"))
        grids = [series.grid for series in (power, heat) if series]
        return power, heat, grids[0] | grids[-1]

    def command(self, key: str, series: Symbols, step_s: int) -> Command:
        starts_s = series.grid.edges[:-1]
        self.commands[key] = Command(series, step_s, starts_s - (starts_s + self.window.origin_s) % step_s)
        return self.commands[key]

    def running(self, command: Command, window: Window, held_by: HeatUnit | Site | None = None) -> Bools:
        """By symbol: whether its command was given already, or must stay because a late one is still held.

        A command at that instant would be rejected and take effect late too, and so would every one after it.
        """
        hold_s = self.scenario.hold_s(held_by) if isinstance(held_by, HeatUnit) else self.scenario.time.heat_step_s
        mindful = command.step_s >= hold_s
        held_s = window.measured.get(f"{held_by.name}.held_s", 0.0) if held_by and mindful else 0.0
        return command.decided_s < window.elapsed_s + held_s

    def hold(self, rule: Rule, command: Command) -> None:
        """Keep a command's variables equal within each of its intervals; equation (34) and the appendix."""
        series, spans = command.series, list(command.series.grid)
        inside = [k + 1 for k, (a, b) in enumerate(pairwise(command.decided_s)) if a == b]
        self.require(rule, (spans[k] for k in inside), (series[k] == series[k - 1] for k in inside))

    def data(self, names: Sequence[str], grid: TimeGrid, feed: Callable[[Window], ArrayLike]) -> list[Symbols]:
        """Symbols whose values each window supplies, by name and interval. NaN lifts the rows that use it."""
        first = self.width
        series = [self.symbols(name, grid, decided=False) for name in names]
        columns = slice(first, self.width)

        def set_values(window: Window, values: Floats, _free: Bools) -> None:
            values[columns] = np.ravel(feed(window))

        self.setters += [set_values] if names else []
        return series

    def forecast(self, keys: Sequence[str], grid: TimeGrid) -> list[Symbols]:
        return self.data(keys, grid, lambda window: window.expected(keys, grid))

    def given(self, key: str, grid: TimeGrid) -> Symbols:
        """Data from `Window.given`; NaN where that has none."""

        def feed(window: Window) -> Floats:
            values = window.given.get(key, np.empty(0))[: len(grid)]
            return np.append(values, np.full(len(grid) - len(values), np.nan))

        return self.data([key], grid, feed)[0]

    @cached_property
    def program(self) -> Program:
        return self.compile()

    def values(self, window: Window) -> tuple[Floats, Bools]:
        """The known values of a window, and which columns are left to decide."""
        program = self.program
        values, free = np.zeros(self.width), np.zeros(self.width, dtype=bool)
        free[program.decisions] = True
        for set_values in self.setters:
            set_values(window, values, free)
        for key, profile in window.imposed.items():
            series = self.decisions[key]
            values[series.columns], free[series.columns] = profile.means(series.grid.edges + window.origin_s), False
        if window.length_s < self.window.length_s:
            beyond = program.column_starts_s >= window.length_s
            values[beyond], free[beyond] = np.nan, False
        return values, free
