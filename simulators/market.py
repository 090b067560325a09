"""The day-ahead auctions: they take a controller's bids, clear them at the true price, and keep the positions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.market import Bid
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine
from cogenloop.simulators.recording import NOISE
from cogenloop.simulators.trace import Trace

Failure = Callable[[str], Exception]
"""Makes the error from what was done wrong."""


class Market:
    def __init__(self, scenario: Scenario, positions: dict[str, Profile]) -> None:
        """It enters what clears into `positions`, from which forecasts read."""
        self._clock, self._positions = scenario.time, positions
        self._ties = {tie.name: (tie, scenario.calendar(tie)) for tie in scenario.markets}

    @property
    def bidders(self) -> list[str]:
        """The tie-lines that have any auction in the run."""
        calendars = ((name, calendar) for name, (_, calendar) in self._ties.items())
        return [name for name, x in calendars if x.products_s(0) or x.traded_s < self._clock.duration_s]

    def auctions(self, now_s: int) -> list[dict[str, Ints]]:
        """For each round of bids at this instant, the edges of the products by tie-line."""
        rounds: dict[bool, dict[str, Ints]] = {False: {}, True: {}}
        for name, (_, calendar) in self._ties.items():
            for edges_s in calendar.products_s(now_s):
                rounds[bool(edges_s[0] > 0)][name] = edges_s
        return [products for products in rounds.values() if products]

    def clear(self, now_s: int, products_s: Mapping[str, Ints], answer: Any, failure: Failure) -> list[Bid]:
        """`answer` is what a controller's `bid` returned."""
        if not hasattr(answer, "keys") and len(products_s) == 1:
            answer = dict.fromkeys(products_s, answer)
        by_tie = {str(key).removesuffix(".position_mw"): answer[key] for key in getattr(answer, "keys", list)()}
        if by_tie.keys() != products_s.keys():
            raise failure(f"returned {answer!r:.60}, not bids by the name of each tie-line: {', '.join(products_s)}")
        bids = []
        for name, edges_s in products_s.items():
            own = self._read(tie := self._ties[name][0], now_s, edges_s, by_tie[name], failure)
            self._enter(name, edges_s, list(map(Bid.cleared_mw, own, tie.price_per_mwh.means(edges_s))))
            bids += own
        return bids

    def pass_by(self, products_s: Mapping[str, Ints]) -> None:
        for name, edges_s in products_s.items():
            self._enter(name, edges_s[[0, -1]], [0.0])

    def _enter(self, tie: str, edges_s: Ints, cleared_mw: list[float]) -> None:
        """In place of the NaN with which the position ends."""
        before = self._positions[key := f"{tie}.position_mw"]
        all_edges_s = np.concatenate([before.edges_s[:-2], edges_s, [np.inf]])
        self._positions[key] = Profile(all_edges_s, np.concatenate([before.values[:-1], cleared_mw, [np.nan]]))

    def _read(self, tie: TieLine, now_s: int, edges_s: Ints, offers: Any, failure: Failure) -> list[Bid]:
        count = len(edges_s) - 1
        offers = list(offers) if np.iterable(offers) and not isinstance(offers, str) else [offers] * count
        if len(offers) != count:
            span = f"from {self._clock.label(edges_s[0])} to {self._clock.label(edges_s[-1])}"
            raise failure(f"bid for {len(offers)} products of '{tie.name}', but there are {count} {span}")
        bids = []
        for start_s, offer in zip(edges_s.tolist(), offers, strict=False):
            try:
                prices, quantities = _points(offer, tie)
            except ValueError as error:
                what = f"bid {offer!r:.80} for '{tie.name}' at {self._clock.label(start_s)}"
                raise failure(f"{what}, {error}") from None
            bids.append(Bid(tie.name, now_s, start_s, prices.tolist(), quantities.tolist()))
        return bids

    def trace(self, start_s: int, end_s: int) -> Trace:
        """The positions between two instants."""
        if not self._positions:
            return []
        stack = ProfileStack(list(self._positions.values()))
        times_s = np.append(start_s, stack.breaks_s(start_s, end_s))
        rows = np.nan_to_num(stack.at(times_s)).T.tolist()
        return [
            (t, dict(zip(self._positions, row, strict=True))) for t, row in zip(times_s.tolist(), rows, strict=True)
        ]

    def save_state(self) -> dict[str, Any]:
        return {key: [profile.edges_s, profile.values] for key, profile in self._positions.items()}

    def load_state(self, state: Mapping[str, Any]) -> None:
        self._positions |= {key: Profile(*arrays) for key, arrays in state.items()}


def _points(offer: Any, tie: TieLine) -> tuple[Floats, Floats]:
    """The prices and quantities of a number, or of pairs in any order."""
    try:
        points = np.array(list(offer.items()) if isinstance(offer, Mapping) else offer, dtype=float)
    except (TypeError, ValueError):
        points = np.full(1, np.nan)
    if not (points.size and np.isfinite(points).all()) or (points.ndim and points.shape[1:] != (2,)):
        raise ValueError("which is neither a finite quantity nor a list of (price, quantity)")
    prices, quantities = points[np.lexsort((-points[:, 1], points[:, 0]))].T if points.ndim else ([math.nan], [points])
    if (rises := np.diff(quantities) > NOISE).any():
        raise ValueError(f"a curve that buys more as the price rises to {prices[rises.argmax() + 1]:g}")
    low_mw, high_mw = tie.region.p_range_mw(0.0)
    if min(quantities) < low_mw - NOISE or max(quantities) > high_mw + NOISE:
        raise ValueError(f"which is beyond the line's limits of {low_mw:g} to {high_mw:g} MW")
    return np.array(prices), np.array(quantities)
