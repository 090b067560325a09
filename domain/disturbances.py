"""What a controller cannot know for sure: events, forecast errors and sensor noise."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cogenloop.domain.clock import Instant
from cogenloop.domain.fields import HOUR_S, Name, NonNegative, Positive, PositiveSeconds, Seconds, Section, Varying


class Event(Section):
    """Something that happens to the plant, once at a set time or again and again at random."""

    name: Name | None = None
    """Lets `extends` and `--set` refer to the event."""
    at: Seconds | Instant | None = None
    """When it begins: a duration since the start, or a time stamp."""
    mean_time_between_s: PositiveSeconds | None = Field(None, alias="mean_time_between")
    """In place of `at`: the mean of the seeded, exponential wait before each occurrence."""
    duration_s: PositiveSeconds | None = Field(None, alias="duration")
    """The time until repair; by default the rest of the run."""

    @model_validator(mode="after")
    def _has_one_timing(self) -> Self:
        if (self.at is None) == (self.mean_time_between_s is None):
            raise ValueError("give either 'at' or 'mean_time_between'")
        return self


class Trip(Event):
    """A unit's output drops to nothing."""

    kind: Literal["trip"]
    unit: Name
    """The unit's name."""


class Derating(Event):
    """A unit's operating region shrinks."""

    kind: Literal["derate"]
    unit: Name
    """The unit's name."""
    available: Annotated[float, Field(ge=0, le=1)]
    """The share that is left."""


class LineOutage(Event):
    """A line is out of service."""

    kind: Literal["line_outage"]
    line: Name
    """The line's name."""


class LateCommands(Event):
    """Commands reach their unit late."""

    kind: Literal["late_commands"]
    unit: Name | None = None
    """The name of the unit that it affects; by default every unit."""
    delay_s: PositiveSeconds = Field(alias="delay")
    """How late they come."""


class LostCommands(Event):
    """Commands do not reach their unit."""

    kind: Literal["lost_commands"]
    unit: Name | None = None
    """The name of the unit that it affects; by default every unit."""


AnyEvent = Annotated[Trip | Derating | LineOutage | LateCommands | LostCommands, Field(discriminator="kind")]


class ForecastSettings(Section):
    """How the forecasts differ from the truth. Set points and given flows are plans, so always known."""

    kind: Literal["perfect", "persistence", "noisy"] = "perfect"
    """The truth, the past repeated, or the truth with a seeded error."""
    error: NonNegative = 0.1
    """`noisy`: the relative standard deviation that the error approaches at long lead times."""
    initial_error: NonNegative = 0.0
    """`noisy`: the error that is left in a forecast for the very next moment. It is at most `error`."""
    temperature_error_k: NonNegative | None = None
    """`noisy`: the same as `error` for the outdoor temperature; by default 1.4 K for each 0.1 of `error`."""
    correlation_time_s: PositiveSeconds = Field(6 * HOUR_S, alias="correlation_time")
    """`noisy`: how slowly the error changes, and so how slowly it grows with lead time."""
    period_s: PositiveSeconds | None = Field(None, alias="period")
    """`persistence`: repeat the last such period; by default the last value holds."""
    profiles: dict[str, Varying] = Field(default_factory=dict)
    """Your own forecasts by key, such as `homes.heat_mw`; `*` matches any text. A load's `scale` applies."""

    @model_validator(mode="after")
    def _grows(self) -> Self:
        if self.initial_error > self.error:
            raise ValueError(f"initial_error, {self.initial_error:g}, cannot be above error, {self.error:g}")
        return self

    @property
    def initial_share(self) -> float:
        return self.initial_error and self.initial_error / self.error

    @property
    def outdoor_error_k(self) -> float:
        """Archived forecasts of the Danish weather service are off by 1.4 K after 36 hours."""
        return 14 * self.error if self.temperature_error_k is None else self.temperature_error_k


class SensorError(Section):
    """A thermometer that reads gain × the water's temperature in °C + offset_k."""

    name: Name
    """Its column in a log, such as `homes.supply_c`."""
    gain: Positive = 1.0
    """How much the reading rises for each kelvin of the water."""
    offset_k: float = 0.0
    """What it would read at 0 °C."""


class Sensors(Section):
    """Standard deviations of the seeded noise on what a controller measures, and the errors in a log."""

    temperature_k: NonNegative = 0.0
    """The noise on measured supply and return temperatures."""
    power_mw: NonNegative = 0.0
    """The noise on the units' measured electric and heat outputs."""
    errors: tuple[SensorError, ...] = ()
    """Known errors of the thermometers that `calibrate` compares. They change no run."""
