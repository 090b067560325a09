"""What the units cost to run: their own terms, fuel and CO₂, and purchases."""

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.formulation import Expression
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.features import Fuel
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine, Unit


def add_costs(model: DispatchModel) -> None:
    """Equations (1) to (4), and (26). A fuel's price includes that of its CO₂."""
    for unit in model.scenario.units:
        power, heat, grid = model.outputs(unit)
        prices = _fuel_prices(model, unit, grid)
        for k, (t, hours) in enumerate(model.priced_hours(grid)):
            on, p_mw, heat_mw = model.on_at(unit, t), power.at(t) if power else 0, heat.at(t) if heat else 0
            model.costs.append(hours * (unit.cost.fixed * on + unit.cost.running_per_h(p_mw, heat_mw)))
            if unit.fuel:
                model.costs.append(hours * prices[k] * unit.fuel.burnt_mw(on, p_mw, heat_mw))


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
        grid, fees_per_mwh, imports = power.grid, tie.import_fee_per_mwh + tie.export_fee_per_mwh, power
        if fees_per_mwh and tie.p_min_mw < 0:
            imports, rule = (
                model.decision_on(f"{tie.name}.import_mw", grid),
                Rule.named(tie.name, "imports", "MW", "logic"),
            )
            model.require(rule, grid, (mw >= 0 for mw in imports))
            model.require(rule, grid, (bought >= mw for bought, mw in zip(imports, power, strict=True)))
        for k, (t, hours) in enumerate(model.priced_hours(grid)):
            model.costs.append(hours * ((price.at(t) - tie.export_fee_per_mwh) * power[k] + fees_per_mwh * imports[k]))
