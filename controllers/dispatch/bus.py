"""Heat as one bus: the supply temperatures, and the heat that the network draws at them, are given."""

import numpy as np

from cogenloop.controllers.dispatch.costs import fuel_price
from cogenloop.controllers.dispatch.feeds import draw_rule
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, PowerUnit, Unit

# What heat is worth in each fifth of a tank, from the bottom up, as a share of the backup boiler's cost.
_WORTH_BY_LAYER = (1.1, 0.85, 0.65, 0.45, 0.25)


def add_heat_bus(model: DispatchModel) -> None:
    """The sites meet the draw together. A source at a node has its own water, and so its own draw."""
    scenario, grid = model.scenario, model.network_grid
    for feed in scenario.feeds:
        key = f"{feed.name}.supply_c"
        model.command(key, model.given(key, grid), model.steps.heat_s[feed.name])
    for source in scenario.sources:
        fed, target = model.decisions[f"{source.name}.fed_mw"], model.given(f"{source.name}.draw_mw", grid)
        rule = Rule.named(source.name, "heat that holds its temperature", "MW", "end")
        model.require(rule, fed.grid, (fed.at(t) == target.at(t) for t in fed.grid.starts_s))
    if (balancing := scenario.balancing_site) is None:
        return
    draw, others = model.given("draw_mw", grid), []
    for site in (site for site in scenario.sites if site is not balancing):
        others.append(fed := model.decisions[f"{site.name}.fed_mw"])
        most, rule = (
            model.given(f"{site.name}.carried_mw", grid),
            Rule.named(site.name, "heat that its flow can carry", "MW", "heat"),
        )
        model.require(rule, grid, (mw <= limit for mw, limit in zip(fed, most, strict=True)))
    rests = [sum(fed[k] for fed in others) for k in range(len(grid))]
    if others:
        sure, rule = model.given("sure_draw_mw", grid), Rule.named(balancing.name, "least output", "MW", "margin")
        model.require(rule, grid, (rest - sure[k] <= 0 for k, rest in enumerate(rests)))
    fed, rule = model.decisions[f"{balancing.name}.fed_mw"], draw_rule(balancing)
    model.require(rule, grid, (fed[k] + rest - draw[k] == 0 for k, rest in enumerate(rests)))
    if model.steps.resolves:
        low, high = (model.given(f"{name}_draw_mw", grid) for name in ("least", "most"))
        least, most = (model.decisions[f"{balancing.name}.{name}_mw"] for name in ("least", "most"))
        model.require(rule, grid, (least[k] + rest - low[k] <= 0 for k, rest in enumerate(rests)))
        model.require(rule, grid, (most[k] + rest - high[k] >= 0 for k, rest in enumerate(rests)))
        if others:
            model.require(rule, grid, (rest - low[k] <= 0 for k, rest in enumerate(rests)))


def balancing_tanks(scenario: Scenario) -> list[HeatTank]:
    site = scenario.balancing_site
    return [unit for unit in scenario.units_at(site) if isinstance(unit, HeatTank)] if site else []


def add_room_in_tanks(model: DispatchModel) -> None:
    """The balancing tanks are not planned to the brim, since they take up what the network draws less than planned."""
    if tanks := balancing_tanks(model.scenario):
        grid, capacity_mwh = model.network_grid, sum(tank.capacity_mwh for tank in tanks)
        room, contents = model.given("room_mwh", grid), [model.decisions[f"{tank.name}.stored_mwh"] for tank in tanks]
        stored = [sum(content.at(end_s - 1) for content in contents) for _, end_s in grid]
        rule = Rule.named(tanks[0].name, "room for a surplus", "MWh", "margin")
        model.require(rule, grid, (mwh + free <= capacity_mwh for mwh, free in zip(stored, room, strict=True)))


def yardstick(scenario: Scenario) -> Unit | None:
    """The boiler by whose cost the heating curve values stored heat; none where a tank has no cheap hours to use."""
    site = scenario.balancing_site
    trades = site and balancing_tanks(scenario) and any(isinstance(x, PowerUnit) for x in scenario.units_at(site))
    return next((unit for unit in scenario.backup if not isinstance(unit, PowerUnit)), None) if trades else None


def add_worth_of_tanks(model: DispatchModel) -> None:
    """The heating curve fills a tank with heat that is cheap for its level, and draws on it when heat is dear."""
    scenario = model.scenario
    if scenario.controller.kind != "heating-curve" or (boiler := yardstick(scenario)) is None:
        return
    fuel, burnt = scenario.fuel_of(boiler), boiler.fuel.h if boiler.fuel else 0.0

    def cost_per_mwh(window: Window) -> Floats:
        return boiler.cost.h + burnt * (fuel_price(scenario, fuel, window, model.whole) if fuel else np.zeros(1))

    ((price,),) = model.data(["worth of stored heat"], model.whole, cost_per_mwh)
    for tank in balancing_tanks(scenario):
        layers = [model.decision_on(f"{tank.name}.layer {k}", model.whole)[0] for k in range(len(_WORTH_BY_LAYER))]
        rule, spans = Rule.named(tank.name, "layers", "MWh", "logic"), [*model.whole] * len(layers)
        model.require(rule, spans, ((0, mwh, tank.capacity_mwh / len(layers)) for mwh in layers))
        stored = model.decisions[f"{tank.name}.stored_mwh"][-1]
        model.require(Rule.named(tank.name, "empty content", "MWh", "power"), model.whole, [sum(layers) <= stored])
        model.costs += [-share * price * mwh for share, mwh in zip(_WORTH_BY_LAYER, layers, strict=True)]
