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
        for k, (t, hours) in enumerate(zip(grid.starts_s, grid.hours.tolist(), strict=True)):
            on, p_mw, heat_mw = model.on_at(unit, t), power.at(t) if power else 0, heat.at(t) if heat else 0
            model.costs.append(hours * (unit.cost.fixed * on + unit.cost.running_per_h(p_mw, heat_mw)))
            if unit.fuel:
                model.costs.append(hours * prices[k] * unit.fuel.burnt_mw(on, p_mw, heat_mw))


def _fuel_prices(model: DispatchModel, unit: Unit, grid: TimeGrid) -> list[Expression]:
    if (fuel := model.scenario.fuel_of(unit)) is None:
        return []
    return model.data([f"{unit.name}.fuel price"], grid, lambda x: fuel_price(model.scenario, fuel, x, grid))[0].symbols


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
        for k, (t, hours) in enumerate(zip(grid.starts_s, grid.hours.tolist(), strict=True)):
            model.costs.append(hours * ((price.at(t) - tie.export_fee_per_mwh) * power[k] + fees_per_mwh * imports[k]))
