"""Bids from the dispatch: what a plan would trade at the expected prices, or at each of several scenarios of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.market import Bid
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

Offer = float | list[tuple[float, float]]
"""For one product: a quantity, or points of price and quantity."""

_DAYS = 14
_DAYS_WITH_WATER = 4
"""A window on a simulated network takes much longer."""
_LEVELS = (0.7, 1.5, 3.0)
"""In standard deviations of those days' prices, up and down."""


@dataclass(frozen=True)
class _Supposed(Forecast):
    """A forecast with something added to some of its profiles."""

    changes: Mapping[str, Profile] = field(default_factory=dict)

    def means(self, keys: Sequence[str], edges_s: ArrayLike) -> Floats:
        values = Forecast(self.issued_s, self.end_s, self._forecaster, self._bidding).means(keys, edges_s)
        for row, key in enumerate(keys):
            if change := self.changes.get(key.replace(".imbalance_price", ".price")):
                values[row] += change.means(edges_s)
        return values


def quantities_mw(solution: Solution, tie: str, edges_s: Ints) -> Floats:
    """By product: the plan's position. Beyond the data, its last one holds."""
    series, window = solution.readout.model.decisions[f"{tie}.position_mw"], solution.window
    return solution.outcome.x[series.columns_at((edges_s[:-1] - window.origin_s).clip(max=window.length_s - 1))]


def stay_as_planned(
    commands: Timetable | None, scenario: Scenario, products_s: Mapping[str, Ints]
) -> dict[str, list[Offer]]:
    """The mean power that the commands give each tie-line in each product."""
    bids: dict[str, list[Offer]] = {}
    for tie in (tie for tie in scenario.markets if tie.name in products_s):
        power = Profile.constant(0)
        if commands and tie.output_key in commands.keys:
            edges_s = commands.start_s + commands.step_s * np.arange(commands.values.shape[1] + 1.0)
            power = Profile(edges_s, np.nan_to_num(commands.values[commands.keys.index(tie.output_key)]))
        bids[tie.name] = power.means(products_s[tie.name]).clip(*tie.region.p_range_mw(0.0)).tolist()
    return bids


def make_bids(
    engine: Engine,
    forecast: Forecast,
    measured: Mapping[str, float],
    products_s: Mapping[str, Ints],
    *,
    curves: bool,
    horizon_s: int | None = None,
    adapt: Callable[[Window], Window] = lambda window: window,
) -> dict[str, list[Offer]] | None:
    """None if there is no plan. The window lasts for the horizon, and at least to the end of the last product.

    Each scenario gets a plan of its own, starting from the one at the expected prices. For each product, the curve is
    the falling one that is nearest to what those plans trade at their prices. The engine remembers none of them.
    """
    last_s = max(int(edges_s[-1]) for edges_s in products_s.values())
    window = engine.ahead(
        forecast, measured, horizon_s or engine.scenario.controller.horizon_s, last_s - forecast.issued_s
    )
    window = replace(adapt(window), searched_until_s=last_s)
    before, plans = engine.solver.save_state(), [engine.solve(window, reason="a bid is due")]
    if curves and not plans[0].failure:
        expected = engine.solver.save_state()
        for forecast in _scenarios(engine, window.forecast, products_s):
            engine.solver.load_state(expected, window.forecast)
            plan = engine.solve(replace(window, forecast=forecast), reason="a bid needs this scenario of the price")
            plans += [] if plan.failure else [plan]
    engine.solver.load_state(before, window.forecast)
    return None if plans[0].failure else {tie: _offers(plans, tie, edges_s) for tie, edges_s in products_s.items()}


def bids_of_plan(engine: Engine, plan: Solution, extras: Sequence[Family]) -> list[Bid]:
    """For a single plan: its own position where prices are known, and the next auction as `controller.bids` says."""
    scenario, forecast, bids = engine.scenario, plan.window.forecast, []
    for tie in scenario.markets:
        for edges_s in scenario.calendar(tie).first_products_s():
            offers: list[Offer] = quantities_mw(plan, tie.name, edges_s).tolist()
            if edges_s[0] > 0 and scenario.controller.bids == "curves":
                rolling = Engine(scenario, forecast, Effort(), extras)
                curves = make_bids(rolling, forecast, plan.window.measured, {tie.name: edges_s}, curves=True)
                offers = curves[tie.name] if curves else offers
            for start_s, offer in zip(edges_s.tolist(), offers, strict=False):
                points = offer if isinstance(offer, list) else [(np.nan, offer)]
                bids.append(Bid(tie.name, 0, start_s, [price for price, _ in points], [mw for _, mw in points]))
    return bids


def _scenarios(engine: Engine, forecast: Forecast, products_s: Mapping[str, Ints]) -> list[Forecast]:
    """Each of the last days gives one, by how its prices differed from their mean. Others move the whole day."""
    days, changes = _DAYS_WITH_WATER if engine.steps.network == "simulated" else _DAYS, dict[str, list[Profile]]()
    for tie in (tie for tie in engine.scenario.markets if tie.name in products_s):
        edges_s, key = products_s[tie.name], f"{tie.name}.price_per_mwh"
        is_open = edges_s[:-1] >= forecast.cleared_s(engine.scenario.calendar(tie))
        if is_open.any() and len(past := forecast.past_prices(tie.name, edges_s, days)) and past.std() > 0:
            levels = [np.full(len(is_open), sign * level * past.std()) for level in _LEVELS for sign in (1, -1)]
            rows = [*(past - past.mean(axis=0) if len(past) > 1 else ()), *levels]
            around_s = np.concatenate([[edges_s[0] - 1], edges_s, [np.inf]])
            changes[key] = [Profile(around_s, np.pad(row * is_open, 1)) for row in rows]
    return [
        _Supposed(**vars(forecast), changes=dict(zip(changes, own, strict=True)))
        for own in zip(*changes.values(), strict=False)
    ]


def _offers(plans: list[Solution], tie: str, edges_s: Ints) -> list[Offer]:
    quantities = np.array([quantities_mw(plan, tie, edges_s) for plan in plans])
    prices = np.array([plan.window.forecast.means([f"{tie}.price_per_mwh"], edges_s)[0] for plan in plans])
    in_steps = bool(plans[0].readout.model.switching)
    return [falling_curve(*own, in_steps=in_steps) for own in zip(prices.T, quantities.T, strict=True)]


def falling_curve(prices_per_mwh: Floats, traded_mw: Floats, *, in_steps: bool = False) -> Offer:
    """The nearest to the points, by least squares, with no more points than it needs.

    A unit that starts and stops cannot give half of its minimum. So `in_steps`, the curve takes only quantities that
    some plan traded, and jumps from one to the next.
    """
    from scipy.optimize import isotonic_regression  # Slow to import, and seldom needed.

    prices, groups, counts = np.unique(prices_per_mwh.round(1), return_inverse=True, return_counts=True)
    curve_mw = isotonic_regression(np.bincount(groups, traded_mw) / counts, weights=counts, increasing=False).x
    if in_steps:
        curve_mw = traded_mw[np.abs(curve_mw[:, None] - traded_mw).argmin(axis=1)]
    curve_mw = curve_mw.round(4) + 0.0
    if not len(falls := np.flatnonzero(np.diff(curve_mw) < 0)):
        return float(curve_mw[0])
    ends = np.column_stack([falls, falls + 1])
    ends_per_mwh = prices[ends].mean(axis=1, keepdims=True) + np.array([-0.01, 0.01]) if in_steps else prices[ends]
    return list(dict(zip(ends_per_mwh.round(2).ravel().tolist(), curve_mw[ends].ravel().tolist(), strict=True)).items())
