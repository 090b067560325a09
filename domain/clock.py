"""The span and steps of a run. Inside cogenloop, time is whole seconds since the start."""

from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from cogenloop.domain.fields import HOUR_S, Model, PositiveSeconds


class Clock(Model):
    """When the run starts, how long it lasts, and how often each system takes a command."""

    start: datetime
    """The first instant; without an offset it is in `timezone`."""
    timezone: str = "UTC"
    """The zone of stamps that have no offset, and of the results."""
    duration_s: PositiveSeconds = Field(alias="duration")
    """Elapsed time, whatever the clocks do."""
    electric_step_s: PositiveSeconds = Field(900, alias="electric_step")
    """The interval of electric commands, and of the rows of the results."""
    heat_step_s: PositiveSeconds = Field(HOUR_S, alias="heat_step")
    """The interval of heat commands."""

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
