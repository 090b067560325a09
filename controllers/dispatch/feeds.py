"""The heat that each site or source feeds, for the models in which the network lies outside the program."""

import math

from cogenloop.controllers.dispatch.heat import stream_of
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.regions import add_region, share_of
from cogenloop.controllers.dispatch.stratified import content_range_mwh
from cogenloop.controllers.optimisation.formulation import Expression, Symbols
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.feeds import Feed, Site
from cogenloop.domain.units import HeatSource, HeatTank

# A draw that leaves its mean by s for part of an interval moves a tank by at most half of s times that interval.
_EXCURSION = 0.5


def add_feeds(model: DispatchModel) -> None:
    """`FEED.fed_mw` is what its units give, less what a site's cooler throws away."""
    for feed in model.scenario.feeds:
        step_s = model.steps.network_s
        if isinstance(feed, HeatSource):
            step_s = math.gcd(step_s, model.steps.heat_output_s(feed))
        grid, stream = model.grid(step_s), stream_of(model, feed)
        fed = model.decision_on(f"{feed.name}.fed_mw", grid)
        (extra,) = model.data([f"{feed.name}.extra_mw"], grid, lambda _: 0.0)
        model.heat_fed[feed.name], taken = extra, [fed, extra]
        if isinstance(feed, Site):
            model.require(
                Rule.named(feed.name, "heat that its tanks can be charged with", "MW", "power"),
                grid,
                (x >= 0 for x in fed),
            )
            if feed.cooler_mw:
                taken.append(dumped := model.decision_on(f"{feed.name}.dumped_mw", grid))
                model.require(
                    Rule.named(feed.name, "cooler_mw", "MW", "unit"), grid, ((0, x, feed.cooler_mw) for x in dumped)
                )
        gaps = (sum(x.at(t) for x in stream) - sum(x.at(t) for x in taken) for t in grid.starts_s)
        model.require(Rule.named(feed.name, "heat balance", "MW", "physics"), grid, (gap == 0 for gap in gaps))


def draw_rule(
    feed: Feed, lower: str = "heat that the network draws", upper: str = "heat that the network takes"
) -> Rule:
    """For the heat fed less the heat drawn: below zero there is a shortfall, and above it heat is dumped."""
    return Rule(feed.name, lower, upper, "MW", "heat", lower_weight=0.8)


def add_swings(model: DispatchModel) -> None:
    """`FEED.least_mw` and `FEED.most_mw`: how far the heat may swing within an interval without a new command."""
    if not model.steps.resolves:
        return
    if site := model.scenario.balancing_site:
        _add_local_control(model, site, *_range(model, site))
    for source in model.scenario.sources:
        if source.follows == "temperature" and model.steps.network == "simulated":
            tanks = [heat for heat in stream_of(model, source) if heat is not model.decisions[source.output_key]]
            for name, end in zip(("least", "most"), _range(model, source), strict=True):
                own = model.decision_on(f"{source.name}.own {name}_mw", end.grid)
                gaps = (end.at(t) - own.at(t) - sum(tank.at(t) for tank in tanks) for t in end.grid.starts_s)
                model.require(Rule.named(source.name, "heat balance", "MW", "logic"), end.grid, (x == 0 for x in gaps))
                add_region(model, source, source.region, share_of(model, source), (model.outputs(source)[0], own, None))


def _range(model: DispatchModel, feed: Feed) -> tuple[Symbols, Symbols]:
    fed, rule = model.decisions[f"{feed.name}.fed_mw"], Rule.named(feed.name, "swing of heat", "MW", "logic")
    least, most = (model.decision_on(f"{feed.name}.{name}_mw", fed.grid) for name in ("least", "most"))
    model.require(rule, fed.grid, (low <= mean for low, mean in zip(least, fed, strict=True)))
    model.require(rule, fed.grid, (high >= mean for high, mean in zip(most, fed, strict=True)))
    return least, most


def _add_local_control(model: DispatchModel, site: Site, least: Symbols, most: Symbols) -> None:
    """The tanks and the backup boilers take up the swing, so they need room for it."""
    scenario, grid, backup = model.scenario, least.grid, model.scenario.backup
    tanks = [unit for unit in scenario.units_at(site) if isinstance(unit, HeatTank)]
    held = [model.decisions[unit.output_key] for unit in scenario.units_at(site) if unit not in (*tanks, *backup)]
    rule = Rule.named(site.name, "reach of its tanks and backup", "MW", "logic")
    moving = [(unit, share_of(model, unit)) for unit in (*tanks, *backup)]

    def lowest_mw(t: int) -> Expression:
        return sum(x.at(t) for x in held) + sum(unit.region.heat_min_mw * share(t) for unit, share in moving)

    def highest_mw(t: int) -> Expression:
        reaches = ((model.decisions.get(f"{x.name}.reach_mw"), x.region.heat_max_mw * share(t)) for x, share in moving)
        return sum(x.at(t) for x in held) + sum(own.at(t) if own else usual for own, usual in reaches)

    model.require(rule, grid, (least.at(t) >= lowest_mw(t) - site.cooler_mw for t in grid.starts_s))
    if all(math.isfinite(unit.region.heat_max_mw) for unit, _ in moving):
        model.require(rule, grid, (most.at(t) <= highest_mw(t) for t in grid.starts_s))
    if tanks:
        fed, reserve = model.decisions[f"{site.name}.fed_mw"], model.given(f"{site.name}.reserve_mwh", grid)
        rule, above, below = Rule.named(site.name, "reserve in its tanks", "MWh", "margin"), [], []
        for k, ((_, end_s), hours) in enumerate(zip(grid, (_EXCURSION * grid.hours).tolist(), strict=True)):
            stored = sum(model.decisions[f"{tank.name}.stored_mwh"].at(end_s - 1) for tank in tanks)
            empty, full = map(sum, zip(*(content_range_mwh(model, tank, end_s - 1) for tank in tanks), strict=True))
            above.append(stored + reserve[k] + hours * (fed[k] - least[k]) - full <= 0)
            below.append(stored - reserve[k] - hours * (most[k] - fed[k]) - empty >= 0)
        model.require(rule, grid, above)
        model.require(rule, grid, below)
