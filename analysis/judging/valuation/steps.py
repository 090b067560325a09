"""The time steps of the valuation."""

import math

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

_MOST_STEPS = 200


class Steps:
    """The run's own steps. A long run gets steps of up to an hour, and of those only the last 200."""

    def __init__(self, scenario: Scenario) -> None:
        clock = scenario.time
        finest_s = clock.electric_step_s if scenario.grid else clock.heat_step_s
        step_s = finest_s * min(math.ceil(clock.duration_s / _MOST_STEPS / finest_s), max(1, HOUR_S // finest_s))
        self.starts_s: Floats = np.arange(0.0, clock.duration_s, step_s)[-_MOST_STEPS:]
        self.edges_s: Floats = np.append(self.starts_s, clock.duration_s)
        self.hours: Floats = np.diff(self.edges_s) / HOUR_S
        self.count, self.step_s = len(self.starts_s), step_s

    def means(self, profile: Profile | None) -> Floats:
        return np.zeros(self.count) if profile is None else profile.means(self.edges_s)

    def periods(self, period_s: int) -> Ints:
        """For each step, the number of the longer period in which it lies."""
        return np.unique(self.starts_s // period_s, return_inverse=True)[1]

    def levelled(self, values: Floats, period_s: int) -> Floats:
        """Each value replaced by the mean over its period."""
        periods = self.periods(period_s)
        return (np.bincount(periods, values * self.hours) / np.bincount(periods, self.hours))[periods]
