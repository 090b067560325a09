"""What all models of the heat network share: temperature limits, and what keeps a plan from swinging or draining."""

import math
from itertools import pairwise
from statistics import fmean

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression, Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.feeds import Feed, Site
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, HeatUnit

STOCK_RULE = Rule.named("heat network", "heat to be left in the pipes", "MWh", "end")
DRAINING_RULE = Rule.named("heat network", "rule that as much heat is made as the loads take", "MWh", "end")

# A source is not to be overheated to relieve the grid or to warm a load.
OVERHEATING_WEIGHT = 200.0
# A load with this share of all flow, or more, counts fully when its heat goes unserved.
_FULL_SHARE = 0.02
_USUAL_PER_MWH = 50.0


def starving_weight(flow_share: float) -> float:
    return min(max(flow_share, 1e-6) / _FULL_SHARE, 1.0) ** 2


def temperature_limits(
    element: Feed | HeatLoad, side: str, margin_k: float, mw_per_k: float = 0.0, share: float = 1.0
) -> tuple[Rule, float, float]:
    """An exchanger's limits with the margin taken off; (9), (10), (31) and (32).

    A load's flow carries `mw_per_k`, which is a `share` of what all carry. Below its floor, that heat goes unserved.
    """
    low_name, high_name = f"{side}_min_c", f"{side}_max_c"
    low_c, high_c = getattr(element, low_name), getattr(element, high_name)
    low_c, high_c = low_c if isinstance(low_c, float | int) else -math.inf, math.inf if high_c is None else high_c
    floor_c = element.return_floor_c if isinstance(element, HeatLoad) and side == "return" else -math.inf
    if floored := floor_c > low_c:
        low_name, low_c = "return_floor_c", floor_c
    margin_k = min(margin_k, max(high_c - low_c, 0.0) / 2.001)
    rule = Rule(
        *(element.name, low_name, high_name, "K", "temperature"),
        lazy=isinstance(element, HeatLoad),
        margin=margin_k,
        lower_weight=starving_weight(share) if floored else 1.0,
        upper_weight=1.0 if isinstance(element, HeatLoad) else OVERHEATING_WEIGHT,
        unserved_mw_per_k=mw_per_k if floored else 0.0,
    )
    return rule, low_c + margin_k, high_c - margin_k


def add_held_supply(model: DispatchModel, feed: HeatSource | Site, supply: Symbols) -> None:
    """A temperature that is commanded holds for its interval, and one that is running stays."""
    command = model.command(f"{feed.name}.supply_c", supply, model.steps.heat_s[feed.name])
    model.hold(Rule.named(feed.name, "held supply temperature", "K", "temperature"), command)

    def fix_running(window: Window, values: Floats, free: Bools) -> None:
        set_c = window.measured.get(f"{feed.name}.set_supply_c")
        if set_c is not None and window.available(feed.name) == 1:
            fixed = model.running(command, window, feed)
            if model.steps.network == "node method":
                fixed &= supply.grid.edges[:-1] >= window.elapsed_s  # The heat of the past is fixed, and settles it.
            values[supply.columns[fixed]], free[supply.columns[fixed]] = set_c, False

    model.setters.append(fix_running)


def add_set_point(model: DispatchModel, feed: Feed, supply: Symbols) -> None:
    """Pin the supply temperature; (24) and (47)."""
    grid = model.grid(model.steps.heat_s[feed.name])
    (setpoint,) = model.forecast([f"{feed.name}.supply_setpoint_c"], grid)
    rule = Rule.named(feed.name, "supply_setpoint_c", "K", "temperature")
    model.require_rows(rule, grid, model.means(supply, grid) - model.pick(setpoint.columns), 0.0, 0.0)


def stream_of(model: DispatchModel, feed: Feed) -> list[Symbols]:
    """The heat outputs that go into a feed's water, those of tanks included."""
    return [model.decisions[unit.output_key] for unit in model.scenario.units_at(feed)]


def usual_heat_price(scenario: Scenario) -> float:
    """The order of magnitude of a MWh of heat, which scales the charges that steady a plan."""
    units = scenario.units_of(HeatSource)
    prices = []
    for unit in units:
        if scenario.fuels or scenario.sites or isinstance(unit.cost.h, Profile) or isinstance(unit.cost.p, Profile):
            return _USUAL_PER_MWH
        prices.append(unit.cost.h + unit.cost.p * unit.region.floors[0].slope * unit.region.is_line)
    return max(1.0, fmean(prices)) if prices else _USUAL_PER_MWH


def charge_jumps(model: DispatchModel, feed: Feed, mw_per_k: float) -> None:
    """Charge a little for the square of each jump in a source's heat.

    Linear costs alone would swing it between its limits for the slightest gain. The fronts would then go round the
    network, and each re-plan would add to them.
    """
    scenario, stream = model.scenario, stream_of(model, feed)
    weight = scenario.controller.smoothing_per_k * usual_heat_price(scenario) / mw_per_k
    keys = [unit.output_key for unit in scenario.units_at(feed)]
    (before,) = model.data(
        [f"{feed.name}.stream before"], model.whole, lambda window: sum(window.measured.get(k, math.nan) for k in keys)
    )
    grid = model.grid(model.steps.heat_s[feed.name])
    charge_changes(
        model,
        f"{feed.name}.jump_mw",
        [before[0], *(sum(x.at(t) for x in stream) for t in grid.starts_s)],
        weight,
        model.steps.heat_s[feed.name],
    )


def charge_changes(model: DispatchModel, key: str, values: list[Expression], weight: float, step_s: int) -> None:
    """Through variables of their own, so that the charge lapses with its row where a window is cut short."""
    changes = model.decision_on(key, model.grid(step_s))
    relations = (change == after - before for change, (before, after) in zip(changes, pairwise(values), strict=True))
    model.require(Rule.named(key, "change", "", "logic"), changes.grid, relations)
    model.smoothing += [weight * change**2 for change in changes]


def add_no_draining(model: DispatchModel) -> None:
    """A single plan generates at least what the loads take; (11) and (33). A rolling one has `refill_times_s`."""
    if model.window.rolling or not model.window.keeps_reserves:
        return
    outputs = [model.decisions[unit.output_key] for unit in model.scenario.units_of(HeatUnit)]
    surplus_mwh = np.zeros(model.width)
    for sign, group in ((1.0, outputs), (-1.0, model.heat_demand.values())):
        for series in group:
            surplus_mwh[series.columns] = sign * series.grid.hours
    model.require_rows(DRAINING_RULE, model.whole, [surplus_mwh], 0.0, np.inf)


def refill_times_s(scenario: Scenario, window: Window) -> list[int]:
    """When, beside the window's end, the pipes must hold their initial heat.

    A target at the window's end alone would move away with every re-plan, and the refilling with it. So there is
    also one at the end of the run and, unless `refill` is `end`, one after every day (or horizon, if longer).
    """
    period_s = DAY_S * math.ceil(scenario.controller.horizon_s / DAY_S)
    daily = [] if scenario.controller.refill == "end" else [(window.now_s // period_s + 1) * period_s]
    return [scenario.time.duration_s, *daily]
