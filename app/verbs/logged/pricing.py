"""What logged outputs cost, burnt and emitted, at the scenario's prices and whatever its limits."""

from collections.abc import Iterator

import numpy as np

from cogenloop.analysis.judging.costs import linear_cost
from cogenloop.analysis.judging.switches import starts
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine, Unit
from cogenloop.simulators.costs import RATES, RunningCosts
from cogenloop.verbs.logged.units import running
from cogenloop.verbs.measurements.logs import AlignedLog

Rates = Iterator[tuple[str, Floats]]
"""Shares of the totals of a time series, by name."""


def priced(scenario: Scenario, log: AlignedLog) -> dict[str, Floats]:
    """The totals that follow from a log which has every output, and no gaps."""
    totals = {name: np.zeros(len(log.edges_s) - 1) for name in (*RATES, "starts_per_h", "settled_mw")}
    for unit in scenario.units:
        for name, rate in _of_unit(scenario, unit, log):
            totals[name] += rate
    if scenario.heat and (pumps := scenario.heat.pumps):
        pump_mw = sum(log.columns[f"{feed.name}.pump_mw"] for feed in scenario.feeds)
        totals["cost_per_h"] += pump_mw * pumps.price_per_mwh.means(log.edges_s)
    return totals


def _of_unit(scenario: Scenario, unit: Unit, log: AlignedLog) -> Rates:
    edges_s, zeros, cost = log.edges_s, np.zeros(len(log.edges_s) - 1), unit.cost
    p_mw, heat_mw = (log.columns.get(f"{unit.name}.{quantity}", zeros) for quantity in ("p_mw", "heat_mw"))
    # A unit that cannot idle and gives nothing has tripped, and costs nothing.
    can_idle = not unit.commitment and unit.region.clip_heat(0.0) == 0 == unit.region.clip_p(0.0, 0.0)
    on = zeros + 1 if can_idle else running(scenario, unit, log)
    if isinstance(unit, TieLine):
        traded_mw = log.columns.get(f"{unit.name}.set_p_mw", p_mw) if unit.imbalance_price_per_mwh else p_mw
        traded_mw = log.columns[f"{unit.name}.position_mw"] if unit.day_ahead else traded_mw
        yield from _of_trade(unit, p_mw, traded_mw, edges_s)
        p_mw = traded_mw
    per_h, per_mwh_power, per_mwh_heat = linear_cost(scenario, unit, edges_s)
    yield "cost_per_h", per_h * on + per_mwh_power * p_mw + per_mwh_heat * heat_mw
    yield "cost_per_h", cost.pp * p_mw**2 + cost.hh * heat_mw**2 + cost.ph * p_mw * heat_mw
    if unit.fuel:
        costs, burnt_mw, factor = RunningCosts(unit, scenario), unit.fuel.burnt_mw(on, p_mw, heat_mw), 1.0
        if unit.fuel.follows_water and (site := scenario.site_of(unit)):
            supply_c, return_c = (log.columns[f"{site.name}.{side}_c"] for side in ("supply", "return"))
            factor = unit.fuel.factor(site.header_at(supply_c), return_c)
        price_per_mwh = costs.fuel_price.means(edges_s)
        yield from zip(RATES, costs.of_fuel(price_per_mwh, factor * burnt_mw), strict=True)
        yield "cost_per_h", -price_per_mwh * burnt_mw  # The linear cost has counted the fuel as stated.
    for time_s, off_for_s in starts(on, edges_s, unit.commitment) if unit.commitment else ():
        assert unit.commitment is not None
        per_h = ((edges_s[:-1] <= time_s) & (time_s < edges_s[1:])) * HOUR_S / np.diff(edges_s)
        yield "starts_per_h", per_h
        yield "cost_per_h", per_h * unit.commitment.cost_of_start(off_for_s)


def _of_trade(tie: TieLine, real_mw: Floats, traded_mw: Floats, edges_s: Floats) -> Rates:
    """All but the price of what was traded, which is part of the linear cost."""
    import_fee, export_fee = (as_profile(x).means(edges_s) for x in (tie.import_fee_per_mwh, tie.export_fee_per_mwh))
    charged_mw = real_mw if tie.day_ahead else traded_mw
    yield "cost_per_h", import_fee * charged_mw.clip(min=0) - export_fee * charged_mw.clip(max=0)
    yield "co2_t_per_h", tie.co2_t_per_mwh * real_mw.clip(min=0)
    if tie.day_ahead:
        yield "cost_per_h", tie.day_ahead.gap_fee_per_mwh * np.abs(real_mw - traded_mw)
    if tie.settles:
        yield "cost_per_h", tie.gap_price_per_mwh.means(edges_s) * (real_mw - traded_mw)
        yield "settled_mw", np.abs(real_mw - traded_mw)
