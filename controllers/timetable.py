"""Values by key on a regular step, such as the commands of a plan."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cogenloop.domain.arrays import Floats


@dataclass(frozen=True)
class Timetable:
    """A row of `values` for each key. After the last column, that column holds."""

    start_s: int
    step_s: int
    keys: list[str]
    values: Floats

    def _column(self, time_s: int) -> int:
        return min((time_s - self.start_s) // self.step_s, int(self.values.shape[1]) - 1)

    def at(self, time_s: int) -> dict[str, float]:
        """The values that there are; NaN stands for none."""
        pairs = zip(self.keys, self.values[:, self._column(time_s)].tolist(), strict=True)
        return {key: value for key, value in pairs if not math.isnan(value)}

    def continuing(self, earlier: "Timetable | None") -> "Timetable":
        """With what the earlier one, of the same keys, says now wherever this one has no value."""
        if earlier is None:
            return self
        held = earlier.values[:, [earlier._column(self.start_s)]]
        return replace(self, values=np.where(np.isnan(self.values), held, self.values))
