"""Everything that one solve needs to know."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cogenloop.controllers.network.history import HeatHistory
from cogenloop.controllers.network.linear_maps import Flows
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Unit


def unattended_s(scenario: Scenario) -> float:
    """How long a plan runs before the next one corrects it."""
    replan_s = scenario.controller.replan_s
    return math.inf if replan_s == "never" else max(replan_s or 0, scenario.time.heat_step_s)


@dataclass(frozen=True)
class HeatOutlook:
    """The heat network in a window, as the node method sees it."""

    history: HeatHistory
    flows: Flows
    all_flows: Flows
    """Those of the history and then of the window, rounded."""
    stock_mwh: float
    """The heat that the pipes held at the start of the run."""
    fronts_k: Floats
    """By step: what the history's means miss of each source's return, and then of each load's supply."""


class Worth(NamedTuple):
    """What the outlook says of a store's content, or of the rest of a quota, at the end of a window."""

    planned_mwh: float
    below_per_mwh: float
    """What each MWh less than planned will cost later."""
    above_per_mwh: float
    """What each MWh more will save."""


@dataclass(frozen=True)
class Window:
    """From `origin_s` to `end_s`, in seconds since the start of the run.

    The origin is the last heat step, up to which the network is measured. What began between it and now is fixed.
    """

    origin_s: int
    now_s: int
    end_s: int
    forecast: Forecast
    measured: Mapping[str, float]
    rolling: bool = False
    """Whether later windows will take over, or this is a single plan."""
    heat: HeatOutlook | None = None
    given: Mapping[str, Floats] = field(default_factory=dict)
    """What a model of the heat network has worked out for the dispatch, by key and interval."""
    imposed: Mapping[str, Profile] = field(default_factory=dict)
    """Outputs that are given, not decided."""
    keeps_reserves: bool = True
    """Whether pipes and stores are under their end conditions."""
    priced_s: int | None = None
    """If only the time up to this one counts, and the rest is there to show that the plan can go on."""
    searched_until_s: int = 0
    """If set, on/off states are searched anew, and up to this time none of them may be a fraction."""
    worths: Mapping[str, Worth] = field(default_factory=dict)
    """By decision, such as `pit.stored_mwh`. A store that has one is under no condition at the window's end."""

    @property
    def length_s(self) -> int:
        return self.end_s - self.origin_s

    @property
    def elapsed_s(self) -> int:
        return self.now_s - self.origin_s

    def prolonged(self, length_s: int, network_step_s: int) -> "Window":
        """To build a longer model for, of which this window uses the front."""
        if heat := self.heat:
            more = len(TimeGrid.regular(network_step_s, self.origin_s, length_s)) - heat.flows.loads.shape[1]
            heat = replace(heat, flows=heat.flows.prolonged(more), all_flows=heat.all_flows.prolonged(more))
        return replace(self, end_s=self.origin_s + length_s, heat=heat)

    def expected(self, keys: Sequence[str], grid: TimeGrid) -> Floats:
        return self.forecast.means(keys, grid.edges + self.origin_s)

    def lasting(self, key: str, grid: TimeGrid) -> Floats:
        """What is given by interval of the network, with its last value held to the end of a longer model's grid."""
        return self.given[key][np.minimum(np.arange(len(grid)), len(self.given[key]) - 1)]

    def sampled(self, key: str, grid: TimeGrid, step_s: int) -> tuple[Floats, Ints]:
        """A profile that is known ahead at a finer step, and the first sample of each of the grid's intervals."""
        edges_s = np.union1d(grid.edges, np.arange(0, grid.edges[-1], step_s))
        # Rounded, since a mean misses the last digit of a constant.
        return self.forecast.means([key], edges_s + self.origin_s)[0].round(9), edges_s.searchsorted(grid.edges[:-1])

    def available(self, name: str) -> float:
        """At present."""
        return self.measured.get(f"{name}.available", 1.0)

    def is_on(self, unit: Unit) -> bool:
        return unit.commitment is None or self.measured.get(f"{unit.name}.on", unit.commitment.initially_on) > 0.5

    def deadlines(self, grid: TimeGrid, times_s: Sequence[int], value: float, *, at_end: bool = True) -> Floats:
        """The value in the last interval that ends by each of the times or the window's end; NaN in the others."""
        end_s = self.priced_s or self.end_s
        due_s = [time_s - self.origin_s for time_s in (*times_s, *[end_s] * at_end) if self.now_s < time_s <= end_s]
        intervals = grid.edges[1:].searchsorted(due_s, side="right") - 1
        targets = np.full(len(grid), np.nan)
        targets[intervals[intervals >= 0]] = value if self.keeps_reserves else np.nan
        return targets
