"""The span and steps of a run. Inside cogenloop, time is whole seconds since the start."""

import re
from datetime import date, datetime
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from cogenloop.domain.errors import suggest
from cogenloop.domain.fields import HOUR_S, PositiveSeconds, Section

_YEARS = range(1900, 2200)


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
        of_city = [zone for zone in zones if zone.lower().endswith(f"/{name.lower()}")]
        hint = suggest(of_city[0] if of_city else name, zones) or "; use a name such as UTC or Europe/Berlin"
        raise ValueError(f"'{name}' is not a time zone{hint}") from None
    return name


def _to_instant(value: object) -> datetime:
    """Stricter than pydantic, which would take a bare number for seconds since 1970."""
    try:
        text = value.isoformat() if isinstance(value, date) else re.sub(r" +(\d):", r" 0\1:", str(value).strip())
        instant = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{value}' is not a time stamp; write it as in 2026-01-15 06:00") from None
    if instant.year not in _YEARS:
        raise ValueError(f"'{value}' is not between the years {_YEARS[0]} and {_YEARS[-1]}")
    return instant


Timezone = Annotated[str, AfterValidator(_known_zone)]
Instant = Annotated[
    datetime,
    BeforeValidator(_to_instant),
    WithJsonSchema({"title": "time stamp", "type": "string", "pattern": r"^\d{4}-\d\d-\d\d"}),
]


def check_on_clock(instant: datetime, timezone: str) -> None:
    """Refuse a stamp without an offset that the zone's clocks skip or show twice."""
    if instant.tzinfo is None:
        first, second = (instant.replace(tzinfo=ZoneInfo(timezone), fold=fold) for fold in (0, 1))
        if first.timestamp() > second.timestamp():
            raise ValueError(f"{instant:%Y-%m-%d %H:%M} does not exist in {timezone}, where the clocks skip it")
        if first.timestamp() < second.timestamp():
            choices = " or ".join(choice.isoformat(" ", "minutes") for choice in (first, second))
            raise ValueError(f"{instant:%Y-%m-%d %H:%M} comes twice in {timezone}; write {choices}")


class Clock(Section):
    """When the run starts, how long it lasts, and how often each system takes a command."""

    start: Instant
    """The first instant; without an offset it is in `timezone`."""
    timezone: Timezone = "UTC"
    """The zone of stamps that have no offset, and of the results."""
    duration_s: PositiveSeconds = Field(alias="duration")
    """Elapsed time, whatever the clocks do."""
    electric_step_s: PositiveSeconds = Field(900, alias="electric_step")
    """The interval of electric commands, and of the rows of the results."""
    heat_step_s: PositiveSeconds = Field(HOUR_S, alias="heat_step")
    """The interval of heat commands."""

    @model_validator(mode="after")
    def _starts_on_the_clock(self) -> Self:
        check_on_clock(self.start, self.timezone)
        return self

    @property
    def origin(self) -> pd.Timestamp:
        """The start as an instant in the scenario's zone."""
        start = pd.Timestamp(self.start)
        return start.tz_convert(self.timezone) if start.tzinfo else start.tz_localize(self.timezone)

    def stamp(self, time_s: float) -> pd.Timestamp:
        return self.origin + pd.Timedelta(seconds=time_s)

    def stamps(self, times_s: ArrayLike) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.origin + pd.to_timedelta(np.asarray(times_s), unit="s"), name="time")

    def label(self, time_s: float) -> str:
        """The instant as messages give it."""
        return str(self.stamp(time_s).strftime("%Y-%m-%d %H:%M:%S" if time_s % 60 else "%Y-%m-%d %H:%M"))
