"""What the dispatch decides about a simulated network, in the program and as the simulation's inputs."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from cogenloop.controllers.dispatch import heat
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.network.model import NetworkModel
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.feeds import Site
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.networks import HeatLoad
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource

_HOTTEST_WATER_C = 130.0
_SEPARATE_LOADS = 6
_PULSE_CHARGE = 30.0
# A change of flow by this share starts about as strong a front as one kelvin does.
FLOW_SHARE_PER_K = 0.03


class Decision(NamedTuple):
    """One number for each interval. A `factor` multiplies given flows; the others stand in place of their input."""

    key: str
    kind: Literal["supply", "heat", "factor"]
    inputs: list[int]
    elements: list[HeatSource | Site | HeatLoad]


def holds_temperature(feed: HeatSource | Site) -> bool:
    return isinstance(feed, Site) or feed.follows == "temperature"


def hottest_c(feed: HeatSource | Site) -> float:
    return max(_HOTTEST_WATER_C, feed.start_supply_c) if feed.supply_max_c is None else feed.supply_max_c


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
            decisions.append(Decision(f"{feed.name}.supply_c", "supply", [columns.supply_c + number], [feed]))
        if not draws(scenario, feed):
            decisions.append(Decision(f"{feed.name}.fed_mw", "heat", [columns.heat_mw + number], [feed]))
    if scenario.controller.kind != "variable-flow":
        return decisions
    # Only the proportions of the sources' flows matter, so the first keeps its factor of one.
    for number, source in list(enumerate(scenario.sources))[1:]:
        decisions.append(Decision(f"{source.name}.flow factor", "factor", [columns.share + number], [source]))
    loads = np.flatnonzero(~network.throttles).tolist()
    for group in [[load] for load in loads] if len(loads) <= _SEPARATE_LOADS else [loads]:
        members: list[HeatSource | Site | HeatLoad] = [scenario.heat_loads[load] for load in group]
        inputs = [columns.flow_kg_per_s + load for load in group]
        decisions.append(Decision(f"{members[0].name}.flow factor", "factor", inputs, members))
    return decisions


def commanded_flows(scenario: Scenario) -> list[HeatSource | HeatLoad]:
    if scenario.controller.kind != "variable-flow":
        return []
    return [*scenario.sources, *(load for load in scenario.heat_loads if load.control == "fixed_flow")]


def pulsing_sites(scenario: Scenario) -> list[Site]:
    """Those whose changes of heat can take a pump to its limit."""
    limited = (
        scenario.heat
        and scenario.heat.pumps
        and scenario.heat.pumps.head_max_kpa
        and scenario.controller.smoothing_per_k
    )
    return [site for site in scenario.sites if limited and site is not scenario.balancing_site]


def add_decisions(decisions: list[Decision], mw_per_k: list[float], exposed: bool, model: DispatchModel) -> None:
    """The family of constraints. `mw_per_k` is the size of each feed's flow.

    Under fixed heat, the supply temperature is the simulation's outcome. It is a variable only where a trust region,
    a set point or, if `exposed`, a user's extension may bind it.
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
        rule = Rule.named(decision.elements[0].name, "flow limits", "", "logic")
        model.require(rule, grid, (x >= low for x, low in zip(factor, least, strict=True)))
        model.require(rule, grid, (x <= high for x, high in zip(factor, most, strict=True)))
        weight = per_k2 * sum(mw_per_k) / FLOW_SHARE_PER_K**2 / sum(x.kind == "factor" for x in decisions) / 4
        heat.charge_changes(model, f"{decision.key} change", [before[0], *factor], weight, model.steps.network_s)
    for site in pulsing_sites(scenario):
        # `RowMaker.pulses` says what it is.
        model.smoothing += [
            _PULSE_CHARGE * per_k2 / sum(mw_per_k) * x**2 for x in model.decision_on(f"{site.name}.pulse_mw", grid)
        ]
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
    rule, low_c, _ = heat.temperature_limits(feed, "supply", 0.0)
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
