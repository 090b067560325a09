"""How a run is judged: the prices in its adjusted cost, and what its verdict lets pass."""

from typing import Any

from pydantic import Field, field_serializer, model_validator

from cogenloop.domain.fields import NonNegative, Seconds, Section


class Floor(float):
    """A default penalty, which rises in a run whose prices reach it. A stated one never does."""


class Penalties(Section):
    """The prices that turn `cost` into `adjusted_cost`."""

    imbalance_per_mwh: NonNegative = Floor(200)
    """The price of imbalance. By default it is 200, or twice the run's highest price of power if that reaches 200."""
    unserved_heat_per_mwh: NonNegative = Floor(1000)
    """The price of unserved heat. By default it is 1,000, or twice the highest price of heat if that reaches 1,000."""
    stored_heat_per_mwh: float | None = None
    """The price of heat left in pipes and tanks; by default what one more MWh in each would add to the optimum."""
    stored_power_per_mwh: float | None = None
    """The price of electricity left in batteries; by default what one more MWh in each would add to the optimum."""

    @model_validator(mode="before")
    @classmethod
    def _null_is_the_default(cls, data: Any) -> Any:
        return {key: value for key, value in data.items() if value is not None} if isinstance(data, dict) else data

    @field_serializer("imbalance_per_mwh", "unserved_heat_per_mwh")
    def _default_is_null(self, per_mwh: float) -> float | None:
        return None if isinstance(per_mwh, Floor) else per_mwh


class Tolerances(Section):
    """What an episode may reach before it counts against a schedule."""

    temperature_k: NonNegative = 0.5
    """How far a temperature may pass its limit."""
    power_mw: NonNegative = 0.01
    """For imbalance, overloads, unserved heat, and commands that a unit could not follow."""
    voltage_pu: NonNegative = 0.001
    """How far a voltage may pass its limit."""
    averaging_s: Seconds = Field(60, alias="averaging")
    """The heat network's excesses are averaged over this time: one that lasts half as long counts half."""
