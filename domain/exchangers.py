"""A substation as a heat exchanger: the keys of its design point, and that point once it is whole."""

import math
from typing import Annotated, NamedTuple

from pydantic import Field

from cogenloop.domain.fields import Positive, Section


class Exchanger(Section):
    """The design point of a counterflow heat exchanger, and how the building behind it follows the load."""

    heat_mw: Positive | None = None
    """The design heat, which is multiplied by the load's `scale`."""
    supply_c: float | None = None
    """The network's water as it comes in, at the design heat."""
    return_c: float | None = None
    """The network's water as it leaves, at the design heat; by default the load's `return_setpoint_c`."""
    secondary_supply_c: float | None = None
    """The water that goes to the radiators, at the design heat."""
    secondary_return_c: float | None = None
    """The water that comes back from the radiators, at the design heat."""
    base_c: float | None = None
    """What the building's water cools to without any load; by default 20 °C."""
    exponent: Annotated[float, Field(ge=0.2, le=10)] | None = None
    """The radiators' heat grows with this power of their mean temperature above `base_c`; by default 1.3."""


class DesignPoint(NamedTuple):
    """One load's exchanger, with its defaults and its scale applied."""

    heat_mw: float
    supply_c: float
    return_c: float
    secondary_supply_c: float
    secondary_return_c: float
    base_c: float = 20.0
    exponent: float = 1.3

    @property
    def ua_mw_per_k(self) -> float:
        """The design heat over the logarithmic mean of the temperature differences at the two ends."""
        hot_k, cold_k = self.supply_c - self.secondary_supply_c, self.return_c - self.secondary_return_c
        return self.heat_mw / (hot_k if math.isclose(hot_k, cold_k) else (hot_k - cold_k) / math.log(hot_k / cold_k))

    @property
    def secondary_spread_k(self) -> float:
        return self.secondary_supply_c - self.secondary_return_c

    @property
    def secondary_excess_k(self) -> float:
        """How far the secondary side's mean lies above `base_c`."""
        return (self.secondary_supply_c + self.secondary_return_c) / 2 - self.base_c
