"""What the units cost to run: their own terms, fuel and CO₂, and purchases."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cogenloop.controllers.dispatch.availability import working
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.features import Fuel
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine, Unit


def add_costs(model: DispatchModel) -> None:
    """Equations (1) to (4), and (26). A fuel's price includes that of its CO₂."""
    for unit in model.scenario.units:
        power, heat, grid = model.outputs(unit)
        prices, on_at = _fuel_prices(model, unit, grid), running(model, unit)
        terms = [tariff(model, f"{unit.name}.cost.{key}", term, grid) for key, term in unit.cost.linear.items()]
        for k, (t, hours) in enumerate(model.priced_hours(grid)):
            on, p_mw, heat_mw = on_at(t), power.at(t) if power else 0, heat.at(t) if heat else 0
            fixed, *per_mwh = (term[k] for term in terms)
            model.costs.append(hours * (fixed * on + unit.cost.running_per_h(p_mw, heat_mw, per_mwh)))
            if unit.fuel:
                model.costs.append(hours * prices[k] * unit.fuel.burnt_mw(on, p_mw, heat_mw))


def running(model: DispatchModel, unit: Unit) -> Callable[[int], Expression]:
    """By time: whether the unit's fixed cost and fuel count."""
    return working(model, unit).at if unit.availability and not unit.commitment else partial(model.on_at, unit)


def tariff(model: DispatchModel, key: str, value: float | Profile, grid: TimeGrid) -> list[Expression]:
    """By interval: the number itself, or data from the forecast of the profile."""
    return model.forecast([key], grid)[0].symbols if isinstance(value, Profile) else [value] * len(grid)


def _fuel_prices(model: DispatchModel, unit: Unit, grid: TimeGrid) -> list[Expression]:
    """Times the factor by which the given temperatures at its site raise its fuel."""
    if (fuel := model.scenario.fuel_of(unit)) is None:
        return []
    intervals = model.network_grid.edges.searchsorted(grid.edges[:-1], side="right") - 1

    def prices(window: Window) -> Floats:
        return fuel_price(model.scenario, fuel, window, grid) * fuel_factors(model, unit, window)[intervals]

    return model.data([f"{unit.name}.fuel price"], grid, prices)[0].symbols


def fuel_factors(model: DispatchModel, unit: Unit, window: Window) -> Floats:
    """By interval of the network."""
    if not (unit.fuel and unit.fuel.follows_water and (site := model.scenario.site_of(unit))):
        return np.ones(len(model.network_grid))
    supply_c, return_c = (window.lasting(f"{site.name}.{side}_c", model.network_grid) for side in ("supply", "return"))
    return np.asarray(unit.fuel.factor(site.header_at(supply_c), return_c))


def fuel_per_h(model: DispatchModel, unit: Unit, window: Window, x: Floats, grid: TimeGrid) -> Floats:
    """At the start of each interval: what its fuel costs in a solution, before any factor."""
    fuel, keys = model.scenario.fuel_of(unit), (f"{unit.name}.{name}" for name in ("on", "p_mw", "heat_mw"))
    assert fuel is not None
    assert unit.fuel is not None
    outputs = (model.decisions.get(key) for key in keys)
    on, p_mw, heat_mw = (
        x[own.columns_at(grid.edges[:-1])] if own else usual for own, usual in zip(outputs, (1, 0, 0), strict=True)
    )
    return np.asarray(fuel_price(model.scenario, fuel, window, grid) * unit.fuel.burnt_mw(on, p_mw, heat_mw))


def fuel_price(scenario: Scenario, fuel: Fuel, window: Window, grid: TimeGrid) -> Floats:
    keys = [f"fuels.{fuel.name}.price_per_mwh", *(["co2_price_per_t"] if scenario.co2_price_per_t else [])]
    return np.asarray([1.0, fuel.co2_t_per_mwh][: len(keys)] @ window.expected(keys, grid))


def add_purchases(model: DispatchModel) -> None:
    """A tie-line pays (price − export fee)·P, and both fees on its imports, which are at least P and at least 0."""
    for tie in model.scenario.units_of(TieLine):
        power = model.decisions[f"{tie.name}.p_mw"]
        (price,) = model.forecast([f"{tie.name}.price_per_mwh"], model.grid(model.steps.power_s[tie.name]))
        grid, imports = power.grid, power
        import_fee = tariff(model, f"{tie.name}.import_fee_per_mwh", tie.import_fee_per_mwh, grid)
        export_fee = tariff(model, f"{tie.name}.export_fee_per_mwh", tie.export_fee_per_mwh, grid)
        if (tie.import_fee_per_mwh or tie.export_fee_per_mwh) and tie.p_min_mw < 0:
            imports, rule = (
                model.decision_on(f"{tie.name}.import_mw", grid),
                Rule.named(tie.name, "imports", "MW", "logic"),
            )
            model.require(rule, grid, (mw >= 0 for mw in imports))
            model.require(rule, grid, (bought >= mw for bought, mw in zip(imports, power, strict=True)))
            if any(isinstance(fee, Profile) for fee in (tie.import_fee_per_mwh, tie.export_fee_per_mwh)):
                # In an hour without fees, nothing else would hold the imports down.
                model.require(
                    rule, grid, (bought <= mw - tie.p_min_mw for bought, mw in zip(imports, power, strict=True))
                )
        for k, (t, hours) in enumerate(model.priced_hours(grid)):
            fees_per_mwh = import_fee[k] + export_fee[k]
            model.costs.append(hours * ((price.at(t) - export_fee[k]) * power[k] + fees_per_mwh * imports[k]))
