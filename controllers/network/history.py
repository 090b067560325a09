"""The state of the pipes, as the recent history of the water that entered them."""

from dataclasses import dataclass, fields

import numpy as np

from cogenloop.controllers.network.linear_maps import Flows
from cogenloop.domain.arrays import Floats


@dataclass(frozen=True)
class HeatHistory:
    """Means by element and step, oldest first. Sensors at sources and loads are all that it needs."""

    source_supply_c: Floats
    load_return_c: Floats
    source_kg_per_s: Floats
    load_kg_per_s: Floats
    ambient_c: Floats
    """One row."""

    def __len__(self) -> int:
        return int(self.ambient_c.shape[1])

    @property
    def arrays(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    @property
    def flows(self) -> Flows:
        return Flows(self.source_kg_per_s, self.load_kg_per_s)

    def steps(self, chosen: slice) -> "HeatHistory":
        return HeatHistory(*(array[:, chosen] for array in self.arrays))

    def then(self, later: "HeatHistory") -> "HeatHistory":
        return HeatHistory(*(np.hstack(pair) for pair in zip(self.arrays, later.arrays, strict=True)))

    def repeated(self, count: int) -> "HeatHistory":
        return HeatHistory(*(array.repeat(count, axis=1) for array in self.arrays))

    def coarsened(self, factor: int) -> "HeatHistory":
        """With so many steps merged into one."""
        return HeatHistory(*(array.reshape(len(array), -1, factor).mean(axis=2) for array in self.arrays))
