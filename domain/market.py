"""The day-ahead market: its keys, its calendar, and how a bid clears."""

import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.clock import Clock
from cogenloop.domain.fields import HOUR_S, NonNegative, PositiveSeconds, Section, Varying


def _time_of_day(value: object) -> str:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(value).strip())):
        raise ValueError(f'\'{value}\' is no time of day; write one from "00:00" to "23:59", such as "12:00"')
    return f"{int(match[1]):02d}:{match[2]}"


def _within_an_hour(product_s: int) -> int:
    if HOUR_S % product_s:
        raise ValueError("a product is an hour or an even part of one, such as 15min")
    return product_s


class DayAhead(Section):
    """A tie-line's trade on a day-ahead market."""

    gate_closure: Annotated[str, BeforeValidator(_time_of_day)] | None = None
    """The local time at which the next day is bid, such as `"12:00"`. Without it, `position_mw` is all trade."""
    product_s: Annotated[PositiveSeconds, AfterValidator(_within_an_hour)] = Field(HOUR_S, alias="product")
    """The time for which one quantity is traded."""
    position_mw: Varying | None = None
    """What has been bought already, up to the first day that is bid. If left out, that time is bid at the start."""
    gap_fee_per_mwh: NonNegative = 0.0
    """Paid on the gap between the real flow and the position, in either direction."""


class Bid(NamedTuple):
    """For one product: the power to buy at each of some rising prices. A fixed quantity has one price, NaN."""

    tie: str
    issued_s: int
    start_s: int
    prices_per_mwh: list[float]
    quantities_mw: list[float]

    def cleared_mw(self, price_per_mwh: float) -> float:
        if len(self.quantities_mw) == 1:
            return self.quantities_mw[0]
        return float(np.interp(price_per_mwh, self.prices_per_mwh, self.quantities_mw))


class Calendar:
    """A market's days, numbered from the one on which the run starts. Times are seconds since that start."""

    def __init__(self, clock: Clock, market: DayAhead, step_s: int) -> None:
        """A gate closes at the last multiple of `step_s` that is not after the stated time."""
        self._market, self._step_s, self._duration_s = market, step_s, clock.duration_s
        self._zone = ZoneInfo(clock.timezone)
        self._origin: datetime = clock.origin.to_pydatetime()
        self._at_s = lru_cache(maxsize=256)(self._on_the_clock_s)

    def _on_the_clock_s(self, day: int, of_day: str) -> int:
        instant = datetime.combine(self._origin.date() + timedelta(days=day), time.fromisoformat(of_day), self._zone)
        return round(instant.timestamp() - self._origin.timestamp())

    def day_of(self, time_s: float) -> int:
        return (datetime.fromtimestamp(self._origin.timestamp() + time_s, self._zone).date() - self._origin.date()).days

    def midnight_s(self, day: int) -> int:
        """When the day begins."""
        return self._at_s(day, "00:00")

    def _gate_s(self, day: int) -> int:
        """When the day is bid."""
        assert self._market.gate_closure is not None
        gate_s = self._at_s(day - 1, self._market.gate_closure)
        return gate_s - gate_s % self._step_s

    def cleared_s(self, now_s: int) -> float:
        """Up to when prices are known, once any auction of this instant is over."""
        if self._market.gate_closure is None:
            return np.inf
        today = self.day_of(now_s)
        return self.midnight_s(next(day for day in range(today + 1, today + 4) if self._gate_s(day) > now_s))

    @property
    def traded_s(self) -> int:
        """The end of the time whose gate closed before the start; without a gate, that of the run."""
        return int(min(self.cleared_s(-1), self._duration_s))

    def products_s(self, now_s: int) -> list[Ints]:
        """The edges of the products, for each auction of this instant."""
        spans = [(0, self.traded_s)] if now_s == 0 and self._market.position_mw is None else []
        if (first_s := self.cleared_s(now_s - 1)) < min(last_s := self.cleared_s(now_s), self._duration_s):
            spans.append((int(first_s), int(last_s)))
        return [np.arange(a, b + self._market.product_s, self._market.product_s) for a, b in spans]

    def first_products_s(self) -> list[Ints]:
        """Those of any auction at the start, and of the first gate closure in the run."""
        at_start = [edges_s for edges_s in self.products_s(0) if edges_s[0] == 0]
        if self.traded_s == self._duration_s:
            return at_start
        return [*at_start, self.products_s(self._gate_s(self.day_of(self.traded_s)))[-1]]

    def on_day(self, times_s: Floats, day: int) -> Floats:
        """The instants at which the clock showed the same on that day. On a day when clocks change, from then on."""
        first, last = self.day_of(times_s[0]), self.day_of(times_s[-1])
        starts_s = np.array([self.midnight_s(own) for own in range(first, last + 1)])
        noons_s = np.array([self._at_s(own, "12:00") for own in range(first, last + 1)])
        return np.asarray(times_s - noons_s[starts_s.searchsorted(times_s, "right") - 1] + self._at_s(day, "12:00"))

    def past_days(self, cleared_s: float, data_from_s: float, count: int) -> range:
        """The last so many days that have cleared, as far as the data has them whole."""
        last = self.day_of(cleared_s - 1)
        first = last - count + 1
        return range(first if np.isinf(data_from_s) else max(first, self.day_of(data_from_s - 1) + 1), last + 1)


def bid_table(bids: Iterable[Bid], clock: Clock) -> pd.DataFrame:
    """A row for each point, by the start of its product. A fixed quantity has no price."""
    rows = [
        (x.start_s, x.tie, x.issued_s, *own)
        for x in bids
        for own in zip(x.prices_per_mwh, x.quantities_mw, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["time", "tie", "issued", "price_per_mwh", "quantity_mw"])
    stamps = {name: clock.stamps(table[name].to_numpy(float)).as_unit("ns") for name in ("time", "issued")}
    return table.assign(**stamps).astype({"price_per_mwh": float, "quantity_mw": float}).set_index("time")
