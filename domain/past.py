"""What a log says of the time before the start, beyond the units' initial values."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import PositiveSeconds, Section
from cogenloop.domain.profile import Profile

BYPASS = "bypass_kg_per_s"


class Past(Section):
    """What `--from` has read from a log. The plant and each controller work out the water in the pipes from it."""

    step_s: PositiveSeconds = Field(900, alias="step")
    """The time that each value of a series lasts."""
    series: dict[str, Annotated[tuple[float, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """Logged values by keys such as `works.supply_c`, oldest first. The last step ends at `time.start`."""
    tank_bottom_c: dict[str, float] = Field(default_factory=dict)
    """By stratified tank, the water below its hot layer, in place of `cold_c`."""
    assumed: tuple[str, ...] = ()
    """A sentence for each thing that the log did not tell."""

    @model_validator(mode="after")
    def _series_are_alike(self) -> Self:
        if len({len(values) for values in self.series.values()}) > 1:
            raise ValueError("all series must have the same number of values")
        return self

    @property
    def edges_s(self) -> Floats:
        """Of the series' values. The last is 0."""
        return self.step_s * np.arange(-max(map(len, self.series.values()), default=0), 1.0)

    def profiles(self) -> dict[str, Profile]:
        edges_s = self.edges_s
        return {key: Profile(edges_s, np.array(values)) for key, values in self.series.items()}
