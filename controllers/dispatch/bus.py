"""Heat as one bus: the supply temperatures, and the heat that the network draws at them, are given."""

import numpy as np

from cogenloop.controllers.dispatch.costs import fuel_factors, fuel_price
from cogenloop.controllers.dispatch.feeds import draw_rule
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.stratified import content_range_mwh
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, PowerUnit, Unit

# What heat is worth in each fifth of a tank, from the bottom up, as a share of the backup boiler's cost.
_WORTH_BY_LAYER = (1.1, 0.85, 0.65, 0.45, 0.25)
# Just above its cost: a boiler that has been started fills the tank, and the tank is drawn before it starts again.
_WORTH_OF_RUNNING_ON = (1.001,)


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


def yardstick(scenario: Scenario) -> tuple[Unit, tuple[float, ...]] | None:
    """The boiler by whose cost the heating curve values stored heat, and the worth of each layer as a share of that.

    None where a tank has no cheap hours to use, and spares no starts.
    """
    if not (scenario.balancing_site and balancing_tanks(scenario)):
        return None
    units = scenario.units_at(scenario.balancing_site)
    if any(isinstance(unit, PowerUnit) for unit in units):
        return (scenario.backup[0], _WORTH_BY_LAYER) if scenario.backup else None
    return next(((x, _WORTH_OF_RUNNING_ON) for x in units if x.commitment and x.region.heat_min_mw > 0), None)


def add_worth_of_tanks(model: DispatchModel) -> None:
    """The heating curve fills a tank with heat that is cheap for its level, and draws on it when heat is dear."""
    scenario = model.scenario
    if scenario.controller.kind != "heating-curve" or (measure := yardstick(scenario)) is None:
        return
    (boiler, shares), priced = measure, TimeGrid((0, model.priced_s))
    fuel, burnt = scenario.fuel_of(boiler), boiler.fuel.h if boiler.fuel else 0.0

    def cost_per_mwh(window: Window) -> Floats:
        price = fuel_price(scenario, fuel, window, priced) if fuel else np.zeros(1)
        own = window.expected([f"{boiler.name}.cost.h"], priced)[0] if "h" in boiler.cost.tariffs else boiler.cost.h
        return np.asarray(own + burnt * fuel_factors(model, boiler, window)[0] * price)

    ((price,),) = model.data(["worth of stored heat"], priced, cost_per_mwh)
    for tank in balancing_tanks(scenario):
        layers = [model.decision_on(f"{tank.name}.layer {k}", priced)[0] for k in range(len(shares))]
        rule, spans = Rule.named(tank.name, "layers", "MWh", "logic"), [*priced] * len(layers)
        model.require(rule, spans, ((0, mwh, tank.capacity_mwh / len(layers)) for mwh in layers))
        empty_mwh, _ = content_range_mwh(model, tank, model.priced_s - 1)
        usable_mwh = model.decisions[f"{tank.name}.stored_mwh"].at(model.priced_s - 1) - empty_mwh
        model.require(Rule.named(tank.name, "empty content", "MWh", "power"), priced, [sum(layers) <= usable_mwh])
        model.costs += [-share * price * mwh for share, mwh in zip(shares, layers, strict=True)]
