"""COPs that depend on a site's temperature. The grid balances only if those that are executed are exact."""

import numpy as np

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.regions import p_per_heat
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.units import HeatUnit

_EXACT_MW = 1e-3


class Cops:
    def __init__(self, preview: Preview, model: DispatchModel) -> None:
        self._preview, self._model = preview, model
        self._units = [x for x in model.scenario.units_of(HeatUnit) if x.varying_cop and x.varying_cop.carnot_share]

    def heats_mw(self, x: Floats) -> dict[str, Floats]:
        """By interval, for the next linearisation."""
        starts_s, decisions = self._preview.grid.edges[:-1], self._model.decisions
        return {unit.output_key: x[decisions[unit.output_key].columns_at(starts_s)] for unit in self._units}

    def executed(self) -> Bools:
        """By interval and decision: the temperatures that set a COP before the next plan."""
        keys, preview = {f"{unit.site}.supply_c" for unit in self._units}, self._preview
        soon = preview.grid.edges[:-1, None] < preview.executed_s
        return np.asarray(soon & [decision.key in keys for decision in preview.decisions])

    def are_exact(self, window: Window, x: Floats) -> bool:
        for unit in self._units:
            power, heat = (self._model.decisions[f"{unit.name}.{quantity}"] for quantity in unit.quantities)
            starts_s, ratios = power.grid.edges[:-1], p_per_heat(self._model, unit, window, power.grid)
            soon = (window.elapsed_s <= starts_s) & (starts_s < min(self._preview.executed_s, window.length_s))
            if (np.abs(x[power.columns] - ratios * x[heat.columns_at(starts_s)])[soon] > _EXACT_MW).any():
                return False
        return True
