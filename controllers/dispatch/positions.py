"""What a tie-line has traded a day ahead, and what it costs to depart from that."""

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.market import DayAhead
from cogenloop.domain.units import TieLine


def add_positions(model: DispatchModel) -> None:
    """A position is one quantity for each product: given where it has cleared, and decided where it has not.

    The purchases already pay the day-ahead price on the whole flow. The gap adds its fee, and what its own price is
    expected to differ by.
    """
    for tie in model.scenario.markets:
        assert tie.day_ahead is not None
        _add_position(model, tie, tie.day_ahead)


def _add_position(model: DispatchModel, tie: TieLine, market: DayAhead) -> None:
    key, power = f"{tie.name}.position_mw", model.decisions[tie.output_key]
    position, rule = model.decision_on(key, model.grid(market.product_s)), Rule.named(tie.name, "gap", "MW", "logic")
    low_mw, high_mw = tie.region.p_range_mw(0.0)
    model.require_rows(rule, position.grid, model.pick(position.columns), low_mw, high_mw)

    def fix_cleared(window: Window, values: Floats, free: Bools) -> None:
        (cleared_mw,) = window.expected([key], position.grid)
        columns = position.columns[~np.isnan(cleared_mw)]
        values[columns], free[columns] = cleared_mw[~np.isnan(cleared_mw)], False

    def spread_per_mwh(window: Window) -> Floats:
        if tie.imbalance_price_per_mwh is None:
            return np.zeros(len(grid))
        keys = [key, f"{tie.name}.imbalance_price_per_mwh", f"{tie.name}.price_per_mwh"]
        cleared_mw, imbalance, price = window.expected(keys, grid)
        return np.where(np.isnan(cleared_mw), 0.0, imbalance - price)

    model.setters.append(fix_cleared)
    grid = power.grid | position.grid
    (spread,) = model.data([f"{tie.name}.spread"], grid, spread_per_mwh)
    gaps = [power.at(t) - position.at(t) for t in grid.starts_s]
    sizes = model.decision_on(f"{tie.name}.gap_mw", grid)
    for sign in (1, -1):
        model.require(rule, grid, (size - sign * gap >= 0 for size, gap in zip(sizes, gaps, strict=True)))
    # Without any fee, a plan would have no reason to trade what it means to take.
    fee_per_mwh = max(market.gap_fee_per_mwh, 1e-3)
    for k, (_, hours) in enumerate(model.priced_hours(grid)):
        model.costs.append(hours * (fee_per_mwh * sizes[k] + spread[k] * gaps[k]))
