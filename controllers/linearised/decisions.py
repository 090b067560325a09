"""What the dispatch decides about a simulated network, in the program and as the simulation's inputs."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from cogenloop.controllers.dispatch import heat
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.network.limits import FLOW_SHARE_PER_K, holds_temperature
from cogenloop.controllers.network.model import NetworkModel
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Floats
from cogenloop.domain.feeds import Site
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource

_HOTTEST_WATER_C = 130.0
_SEPARATE_LOADS = 6
_WIDEST_FACTORS = 1e-3, 1e3


class Decision(NamedTuple):
    """One number for each interval. A `factor` multiplies given flows; the others stand in place of their input."""

    key: str
    kind: Literal["supply", "heat", "factor"]
    inputs: list[int]
    feed: int = 0
    """The number of the feed that it belongs to, if any."""


def hottest_c(feed: HeatSource | Site) -> float:
    return max(_HOTTEST_WATER_C, feed.start_supply_c) if feed.supply_max_c is None else feed.supply_max_c


def coolest_c(scenario: Scenario, feed: HeatSource | Site) -> float:
    """The balancing site may have to take over from the others, so it never feeds water too cool for every load.

    While it only trickles, that water would fill its main, and a plan would not see the harm until its flow rises.
    """
    own_c = -np.inf if feed.supply_min_c is None else feed.supply_min_c
    needs_c = [load.supply_min_c for load in scenario.heat_loads if isinstance(load.supply_min_c, float | int)]
    if feed is not scenario.balancing_site or len(scenario.sites) == 1 or not needs_c:
        return own_c
    return max(own_c, min(*needs_c, feed.start_supply_c, hottest_c(feed)))


def draws(scenario: Scenario, feed: HeatSource | Site) -> bool:
    """Whether its heat is the outcome."""
    return feed is scenario.balancing_site or (isinstance(feed, HeatSource) and feed.follows == "temperature")


def is_linear(scenario: Scenario) -> bool:
    """At given flows, temperatures are linear in the decisions."""
    fixed = all(load.control == "fixed_flow" for load in scenario.heat_loads)
    return fixed and not scenario.sites and scenario.controller.kind != "variable-flow"


def decisions_of(network: NetworkModel) -> list[Decision]:
    scenario, columns, decisions = network.scenario, network.columns, []
    for number, feed in enumerate(scenario.feeds):
        if holds_temperature(feed):
            decisions.append(Decision(f"{feed.name}.supply_c", "supply", [columns.supply_c + number], number))
        if not draws(scenario, feed):
            decisions.append(Decision(f"{feed.name}.fed_mw", "heat", [columns.heat_mw + number], number))
    if scenario.controller.kind != "variable-flow":
        return decisions
    # Only the proportions of the sources' flows matter, so the first keeps its factor of one.
    for number, source in list(enumerate(scenario.sources))[1:]:
        decisions.append(Decision(f"{source.name}.flow factor", "factor", [columns.share + number], number))
    loads = np.flatnonzero(~network.throttles).tolist()
    for group in [[load] for load in loads] if len(loads) <= _SEPARATE_LOADS else [loads]:
        inputs = [columns.flow_kg_per_s + load for load in group]
        decisions.append(Decision(f"{scenario.heat_loads[group[0]].name}.flow factor", "factor", inputs))
    return decisions


def commanded_flows(scenario: Scenario) -> list[HeatSource | HeatLoad]:
    if scenario.controller.kind != "variable-flow":
        return []
    return [*scenario.sources, *(load for load in scenario.heat_loads if load.control == "fixed_flow")]


def _flow_range(scenario: Scenario, element: HeatSource | HeatLoad, given: Any) -> tuple[Any, Any]:
    """Its own limits, else the controller's range around the given flow. Without flow, its equations mean nothing."""
    least, most = (share * given for share in scenario.controller.flow_range)
    most = element.flow_max_kg_per_s or most
    if element.flow_min_kg_per_s is not None:
        least = np.maximum(element.flow_min_kg_per_s, np.minimum(0.05 * most, given))
        most = np.maximum(most, least)
    return np.minimum(least, most), most


def source_flow_limits(network: NetworkModel, inputs: Floats) -> list[tuple[float, float]]:
    """By source, where flows are decided. They are outcomes, since only their proportions are chosen."""
    scenario, shares = network.scenario, inputs[:, network.feeds(network.columns.share)]
    total = inputs[:, network.loads(network.columns.flow_kg_per_s)].max(axis=0).sum()
    given = total * (shares / shares.sum(axis=1, keepdims=True)).max(axis=0)
    return [
        _flow_range(scenario, *pair) for pair in zip(scenario.sources, given, strict=False) if commanded_flows(scenario)
    ]


def factor_limits(network: NetworkModel, inputs: Floats, before: dict[str, float]) -> dict[str, Floats]:
    """For the program: each factor's range by interval, and its value before the window."""
    given: dict[str, Floats] = {}
    for key, _, columns, _ in (decision for decision in decisions_of(network) if decision.kind == "factor"):
        least, most = (np.full(len(inputs), bound) for bound in _WIDEST_FACTORS)
        for column in (column for column in columns if column >= network.columns.flow_kg_per_s):
            load, flows = network.scenario.heat_loads[column - network.columns.flow_kg_per_s], inputs[:, column]
            low, high = (x / np.where(flows > 0, flows, np.nan) for x in _flow_range(network.scenario, load, flows))
            least, most = np.fmax(least, low), np.fmin(most, high)
        given |= {f"{key} least": np.minimum(least, most), f"{key} most": most}
        given[f"{key} before"] = np.array([before.get(key, 1.0)])
    return given


def flow_sizes_mw_per_k(network: NetworkModel, forecast: Forecast) -> list[float]:
    """By feed: the heat that its largest flow carries for each kelvin."""
    scenario, columns = network.scenario, network.columns
    (given,) = network.drive(forecast, np.array([0.0, scenario.time.heat_step_s])).inputs
    shares, total = given[network.feeds(columns.share)], given[network.loads(columns.flow_kg_per_s)].sum()
    sizes = np.minimum(
        total * np.maximum(shares / shares.sum(), 1.0 if scenario.sites else 0.02), network.layout.most_kg_per_s
    )
    return list((sizes * network.layout.mw_per_kg_per_s_k).clip(1e-3).tolist())


def add_decisions(decisions: list[Decision], mw_per_k: list[float], exposed: bool, model: DispatchModel) -> None:
    """The family of constraints. `mw_per_k` is the size of each feed's flow.

    Under fixed heat, the supply temperature is the simulation's outcome. It is a variable only where something may bind
    it: a charge on its changes, a set point or, if `exposed`, a user's extension.
    """
    scenario, grid = model.scenario, model.network_grid
    per_k2 = scenario.controller.smoothing_per_k * heat.usual_heat_price(scenario)
    # The paper's objective has no such charge, and at given flows a single plan needs none.
    linear = is_linear(scenario)
    smooth = per_k2 > 0 and (model.window.rolling or not linear)
    for feed, size in zip(scenario.feeds, mw_per_k, strict=True):
        key = f"{feed.name}.supply_c"
        if holds_temperature(feed):
            _add_held(model, feed, per_k2 * size * smooth)
            continue
        decided = exposed or not linear or feed.supply_setpoint_c is not None
        model.command(
            key, model.decision_on(key, grid) if decided else model.given(key, grid), model.steps.heat_s[feed.name]
        )
        if feed.supply_setpoint_c is not None:
            heat.add_set_point(model, feed, model.decisions[key])
        if smooth:
            heat.charge_jumps(model, feed, size)
        if smooth and not linear:
            supply = model.decisions[key]
            heat.charge_changes(model, f"{key} change", [supply[0], *supply], per_k2 * size, model.steps.network_s)
    for decision in (decision for decision in decisions if decision.kind == "factor"):
        factor = model.decision_on(decision.key, grid)
        least, most, before = (model.given(f"{decision.key} {name}", grid) for name in ("least", "most", "before"))
        rule = Rule.named(decision.key.rpartition(".")[0], "flow limits", "", "logic")
        model.require(rule, grid, (x >= low for x, low in zip(factor, least, strict=True)))
        model.require(rule, grid, (x <= high for x, high in zip(factor, most, strict=True)))
        weight = per_k2 * sum(mw_per_k) / (3 * FLOW_SHARE_PER_K) ** 2 / sum(x.kind == "factor" for x in decisions)
        heat.charge_changes(model, f"{decision.key} change", [before[0], *factor], weight, model.steps.network_s)
    for element in commanded_flows(scenario):
        key = f"{element.name}.flow_kg_per_s"
        model.command(key, model.given(key, grid), model.steps.network_s)
    if scenario.sources and not model.window.rolling:
        keys = [f"{load.name}.heat_mw" for load in scenario.heat_loads]
        model.heat_demand = {
            x.name: series for x, series in zip(scenario.heat_loads, model.forecast(keys, grid), strict=True)
        }
        heat.add_no_draining(model)


def _add_held(model: DispatchModel, feed: HeatSource | Site, per_k2: float) -> None:
    grid, key = model.network_grid, f"{feed.name}.supply_c"
    supply = model.decision_on(key, grid)
    heat.add_held_supply(model, feed, supply)
    if feed.supply_setpoint_c is not None:
        heat.add_set_point(model, feed, supply)
        return
    rule, own_c, _ = heat.temperature_limits(feed, "supply", 0.0)
    if (low_c := coolest_c(model.scenario, feed)) > own_c:
        rule = replace(rule, lower_name="supply that the loads need")
    model.require_rows(rule, grid, model.pick(supply.columns), low_c, hottest_c(feed))
    (before,) = model.data([f"{key} before"], model.whole, partial(present_supply_c, feed))
    if per_k2:
        heat.charge_changes(model, f"{key} change", [before[0], *supply], per_k2, model.steps.network_s)
    if isinstance(feed, Site) and feed.supply_ramp_k_per_h:
        reach_k = feed.supply_ramp_k_per_h * model.steps.heat_s[feed.name] / HOUR_S
        changes = (now - earlier for now, earlier in zip(supply, [before[0], *supply], strict=False))
        rule = Rule.named(feed.name, "supply_ramp_k_per_h", "K", "temperature")
        model.require(rule, grid, ((-reach_k, change, reach_k) for change in changes))


def present_supply_c(feed: HeatSource | Site, window: Window) -> float:
    measured = window.measured
    return measured.get(f"{feed.name}.ramp_supply_c", measured.get(f"{feed.name}.set_supply_c", feed.start_supply_c))
