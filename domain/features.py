"""What a unit of any kind may have beside its region: costs, a fuel, an on/off state, and a COP that varies."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from cogenloop.domain.fields import Efficiency, Name, NonNegative, NumberOrProfile, Seconds, Section, Varying
from cogenloop.domain.profile import Profile

LONG_AGO_S = 10**9
"""The age of an on/off state so old that no minimum time binds, and a start is cold."""

_ZERO_C_K = 273.15


class Cost(Section):
    """Cost per hour: fixed + p·P + pp·P² + h·H + hh·H² + ph·P·H, with P and H in MW."""

    fixed: NumberOrProfile = 0.0
    """Per hour, whatever the output."""
    p: NumberOrProfile = 0.0
    """Per MWh of electricity."""
    pp: float = 0.0
    """Times P²; at least 0."""
    h: NumberOrProfile = 0.0
    """Per MWh of heat."""
    hh: float = 0.0
    """Times H²; at least 0."""
    ph: float = 0.0
    """Times P·H; its square is at most 4·pp·hh."""

    @model_validator(mode="after")
    def _convex(self) -> Self:
        if self.pp < 0 or self.hh < 0 or 4 * self.pp * self.hh < self.ph * self.ph * (1 - 1e-12):
            raise ValueError(
                "the cost is not convex: it needs pp ≥ 0, hh ≥ 0 and 4·pp·hh ≥ ph², "
                f"but pp = {self.pp:g}, hh = {self.hh:g} and ph = {self.ph:g}"
            )
        return self

    @property
    def linear(self) -> dict[str, float | Profile]:
        """The terms that may be profiles."""
        return {"fixed": self.fixed, "p": self.p, "h": self.h}

    @property
    def tariffs(self) -> dict[str, Profile]:
        """The terms that are."""
        return {key: term for key, term in self.linear.items() if isinstance(term, Profile)}

    def running_per_h(self, p_mw: Any, heat_mw: Any, per_mwh: Sequence[Any] = ()) -> Any:
        """The cost without its fixed part, of numbers, arrays or Pyomo expressions alike.

        Where `p` or `h` is a profile, `per_mwh` has the values of both.
        """
        p, h = per_mwh or (self.p, self.h)
        power = p * p_mw + self.pp * p_mw * p_mw
        heat = h * heat_mw + self.hh * heat_mw * heat_mw
        return power + heat + self.ph * p_mw * heat_mw


class Fuel(Section):
    """Something that units burn."""

    name: Name
    """Unique among fuels."""
    price_per_mwh: Varying = Profile.constant(0)
    """Per MWh burnt."""
    co2_t_per_mwh: NonNegative = 0.0
    """Per MWh burnt."""
    max_mwh: NonNegative | None = None
    """A quota: the most that the run may burn."""

    @property
    def meter_key(self) -> str:
        """Of the measurement of what has been burnt under the quota."""
        return f"fuels.{self.name}.burnt_mwh"


class FuelUse(Section):
    """While on, the unit burns fixed + p·P + h·H, with all three in MW. At a site, temperatures may raise that."""

    name: Name
    """One of `fuels`."""
    fixed: NonNegative = 0.0
    """Whatever the output."""
    p: float = 0.0
    """Per MW of electricity."""
    h: float = 0.0
    """Per MW of heat."""
    per_supply_k: float = 0.0
    """The share by which it burns more for each kelvin that its site's header is above `supply_c`."""
    supply_c: float | None = None
    """The header temperature at which it burns the stated fuel."""
    per_return_k: float = 0.0
    """The share by which it burns more for each kelvin that its site's return is above `return_c`."""
    return_c: float | None = None
    """The return temperature at which it burns the stated fuel."""

    @property
    def follows_water(self) -> bool:
        return bool(self.per_supply_k or self.per_return_k)

    def factor(self, header_c: Any, return_c: Any) -> Any:
        """What multiplies `burnt_mw` at these temperatures. Of numbers or arrays alike."""
        hotter_k, warmer_k = header_c - (self.supply_c or 0.0), return_c - (self.return_c or 0.0)
        return np.maximum(1 + self.per_supply_k * hotter_k + self.per_return_k * warmer_k, 0.0)

    def burnt_mw(self, on: Any, p_mw: Any, heat_mw: Any) -> Any:
        """Of numbers, arrays or Pyomo expressions alike."""
        return self.fixed * on + self.p * p_mw + self.h * heat_mw


class Commitment(Section):
    """The unit may be off, where it gives, burns and costs nothing."""

    start_cost: NonNegative = 0.0
    """For each start."""
    min_up_s: Seconds = Field(0, alias="min_up")
    """How long it stays on after a start."""
    min_down_s: Seconds = Field(0, alias="min_down")
    """How long it stays off after a stop."""
    initially_on: bool = False
    """Its state before the start."""
    initially_for_s: Seconds | None = Field(None, alias="initially_for")
    """How long it has been in that state; by default so long that nothing binds."""
    cold_start_cost: NonNegative | None = None
    """In place of `start_cost`, for a start after more than `cold_after` off."""
    cold_after_s: Seconds | None = Field(None, alias="cold_after")
    """The longest stop after which a start is still hot."""

    @model_validator(mode="after")
    def _cold_starts_are_whole(self) -> Self:
        if (self.cold_start_cost is None) != (self.cold_after_s is None):
            raise ValueError("give both 'cold_start_cost' and 'cold_after', or neither")
        if self.cold_start_cost is not None and self.cold_start_cost < self.start_cost:
            raise ValueError("'cold_start_cost' is the whole cost of a cold start, so it is at least 'start_cost'")
        return self

    @property
    def initial_age_s(self) -> int:
        return LONG_AGO_S if self.initially_for_s is None else self.initially_for_s

    def cost_of_start(self, off_for_s: float) -> float:
        if self.cold_start_cost is not None and off_for_s > (self.cold_after_s or 0):
            return self.cold_start_cost
        return self.start_cost


class CarnotCop(Section):
    """A COP of carnot_share · Ts / (Ts − source) in kelvin, where Ts is the temperature of its site's header."""

    carnot_share: Efficiency
    """The share of the ideal COP that the heat pump reaches."""
    source_c: Varying
    """The temperature of the air, water or ground that it draws on."""
    cop_max: Annotated[float, Field(ge=1)] | None = None
    """The highest COP that this formula may give; by default the unit's own `cop_max`."""


class VaryingCop(NamedTuple):
    """A COP that changes in time. Its profile is the COP itself, or with a Carnot share the source's temperature."""

    key: str
    profile: Profile
    carnot_share: float | None
    most: float

    def p_per_heat(self, value: Any, header_c: Any) -> Any:
        """The (negative) MW of power for each MW of heat, at a value of the profile. Of numbers or arrays alike."""
        if self.carnot_share is None:
            return -1 / value
        return -np.maximum((header_c - value) / (self.carnot_share * (header_c + _ZERO_C_K)), 1 / self.most)
