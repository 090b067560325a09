"""The time axis of a report, and thinning that keeps every extreme."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cogenloop.analysis.judging.episodes import excess
from cogenloop.analysis.judging.times import to_seconds
from cogenloop.analysis.report.style import Spec
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.clock import Clock

Keep = Literal["both", "min", "max"]

# These bound the size of a page, whatever the duration.
_MOST_POINTS = 6000
_MOST_POINTS_IN_ROW = 15000
_MOST_MARKS = 200
_MOST_MEANS = 700
_BANDS_IN_ROW = 400
_FEWEST_BANDS = 100


def span_edges_s(end_s: float, span_s: int) -> Floats:
    return np.append(np.arange(0.0, end_s, span_s), end_s)


class TimeAxis:
    """Plotly knows no time zones, so the axis keeps the offset from UTC that the run starts with."""

    def __init__(self, clock: Clock, end_s: float, columns: int = 1) -> None:
        self._clock = clock
        self._origin = np.datetime64(clock.origin.tz_localize(None), "ms")
        self._most_points = min(_MOST_POINTS, _MOST_POINTS_IN_ROW // columns)
        self.end_s = max(1, int(end_s))
        self.shown_s: tuple[float, float] = (0, self.end_s)
        self.span_s = self.bin_s(self._most_points // 2)
        """Where a series has too many points, each such span is drawn by its extremes."""
        self.mean_span_s = self.bin_s(_MOST_MEANS)
        """Extremes cannot be stacked, so figures at full width draw the means over this span."""
        self.band_span_s = self.bin_s(max(_FEWEST_BANDS, _BANDS_IN_ROW // columns))
        """Thinned, an output that starts and stops would fill its panel. It becomes a band and a mean over this."""

    @property
    def is_thinned(self) -> bool:
        return self.end_s > self._most_points * self._clock.electric_step_s

    def axis(self) -> Spec:
        offset = self._clock.origin.strftime("%z")
        zone = "UTC" if offset == "+0000" else f"UTC{offset[:3]}:{offset[3:5]}"
        # Just short of the end, whose label would run into the first of the next panel.
        first_s, last_s = self.shown_s
        span = self.at([first_s, last_s - 0.0005 * (last_s - first_s)])
        months = [{"dtickrange": ["M1", None], "value": "%b\n%Y"}]
        return {
            "type": "date",
            "range": span,
            "tickformatstops": months,
            "title": {"text": f"Time ({zone})"},
            "tickangle": 0,
        }

    def bin_s(self, most: int) -> int:
        """The shortest round span of whole steps that cuts the run into no more than so many bins."""
        step_s = self._clock.electric_step_s
        least_s = step_s * math.ceil(self.end_s / most / step_s)
        round_s = (60, 300, 900, 1800, *(hours * 3600 for hours in (1, 2, 3, 4, 6, 12, 24, 48, 96, 168)))
        fitting = (span_s for span_s in round_s if least_s <= span_s < 2 * least_s and span_s % step_s == 0)
        return next(fitting, least_s)

    def seconds(self, stamps: pd.Index | pd.Series) -> Floats:
        return to_seconds(self._clock, stamps)

    def at(self, times_s: ArrayLike) -> list[str]:
        """Instants as text, since Plotly would shift numbers into the zone of the reader's browser."""
        instants = self._origin + np.round(np.asarray(times_s) * 1e3).astype("timedelta64[ms]")
        return [text.removesuffix(".000") for text in np.datetime_as_string(instants).tolist()]

    def of(self, stamps: pd.Index | pd.Series) -> list[str]:
        return self.at(self.seconds(stamps))

    def steps(self, series: pd.Series, end_s: float, keep: Keep = "both") -> Spec:
        """The coordinates of values that each hold until the next, and the last until the end."""
        if series.empty:
            return {"x": [], "y": []}
        times_s = np.append(self.seconds(series.index), end_s)
        return self.points(times_s, np.append(series.to_numpy(float), series.iloc[-1]), keep)

    def points(self, times_s: Floats, values: Floats, keep: Keep = "both") -> Spec:
        return self._extremes(times_s, values, keep) if self.is_thinned else self.unthinned(times_s, values)

    def unthinned(self, times_s: Floats, values: Floats) -> Spec:
        gaps_s = np.unique(np.diff(times_s))
        if len(gaps_s) == 1:
            return {"x0": self.at(times_s[:1])[0], "dx": float(gaps_s[0]) * 1e3, "y": values}
        return {"x": self.at(times_s), "y": values}

    def held(self, values: Floats, span_s: int) -> Spec:
        """The coordinates of a value for each span."""
        return {"x0": self.at([0])[0], "dx": span_s * 1e3, "y": np.append(values, values[-1:])}

    def _extremes(self, times_s: Floats, values: Floats, keep: Keep) -> Spec:
        firsts: Ints = times_s.searchsorted(np.arange(0, times_s[-1] + 1, self.span_s), side="right") - 1
        low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        if keep != "both":
            return {"x0": self.at([0])[0], "dx": self.span_s * 1e3, "y": low if keep == "min" else high}
        rising = values[firsts] - low <= high - values[firsts]
        pairs = np.where(rising, [low, high], [high, low])
        return {"x0": self.at([0])[0], "dx": self.span_s * 500, "y": pairs.T.ravel()}

    def touched(self, episodes: pd.DataFrame, bin_s: int) -> tuple[Ints, Ints]:
        """The first bin that each episode touches, and the one after its last."""
        starts_s = self.seconds(episodes["start"])
        firsts = (starts_s // bin_s).astype(int)
        return firsts, np.maximum(firsts + 1, np.ceil((starts_s + episodes["length_s"].to_numpy()) / bin_s).astype(int))

    def worst(self, episodes: pd.DataFrame) -> pd.DataFrame:
        """The episodes, or where they are too many to mark, the worst of each stretch of time."""
        if len(episodes) <= _MOST_MARKS:
            return episodes
        stretch = self.seconds(episodes["start"]) // self.bin_s(_MOST_MARKS)
        return episodes.loc[excess(episodes).fillna(0).groupby(stretch).idxmax()]
