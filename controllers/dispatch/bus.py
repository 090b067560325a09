"""Heat as one bus: the supply temperatures, and the heat that the network draws at them, are given."""

from cogenloop.controllers.dispatch.feeds import draw_rule
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.optimisation.program import Rule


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
