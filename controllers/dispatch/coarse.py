"""The dispatch on a few long intervals, for the outlook: no ramps or starts, ideal tanks, and heat as one bus."""

from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import UNITS_AND_GRID
from cogenloop.controllers.dispatch.feeds import add_feeds, draw_rule
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.arrays import Floats
from cogenloop.domain.features import Commitment
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, Unit


class CoarseModel(DispatchModel):
    """Every decision lives on the one grid given. The window gives each feed's `supply_c` and `return_c`."""

    coarse = True

    def __init__(self, scenario: Scenario, window: Window, intervals: TimeGrid) -> None:
        self._intervals = intervals
        scenario = scenario.model_copy(update={"units": tuple(map(_simplified, scenario.units))})
        # With steps of a second, no command is held over several intervals.
        each = dict.fromkeys((unit.name for unit in scenario.units), 1)
        steps = Steps(each, each, 1, 1, network="bus", resolves=False, margin_k=0.0, identical=False)
        super().__init__(scenario, steps, window)
        for add in (*UNITS_AND_GRID, add_feeds, _add_heat_balance):
            add(self)
        self.exclusive.clear()  # Within a long interval, a store may well charge and discharge.

    def grid(self, step_s: int) -> TimeGrid:
        return self._intervals


def _simplified(unit: Unit) -> Unit:
    changes: dict[str, Any] = {key: None for key, _ in unit if key.endswith(("ramp_mw_per_h", "day_ahead"))}
    if unit.commitment:
        changes["commitment"] = Commitment()
    if isinstance(unit, HeatTank):
        changes |= {"hot_c": None, "initial_c": None, "initial_mwh": unit.start_mwh}
    return unit.model_copy(update=changes)


def _add_heat_balance(model: DispatchModel) -> None:
    """All feeds together give the demand, and what the pipes lose at the main feed's temperatures."""
    scenario, grid = model.scenario, model.network_grid
    if not scenario.feeds:
        return
    main = scenario.balancing_site or scenario.feeds[0]
    mw_per_k = sum(pipe.length_m * pipe.loss_w_per_m_k for pipe in scenario.pipes) / 1e6

    def draw_mw(window: Window) -> Floats:
        demand_mw = window.expected([f"{load.name}.heat_mw" for load in scenario.heat_loads], grid).sum(axis=0)
        both_c = window.lasting(f"{main.name}.supply_c", grid) + window.lasting(f"{main.name}.return_c", grid)
        return np.asarray(demand_mw + mw_per_k * (both_c - 2 * window.expected(["heat.ambient_c"], grid)[0]).clip(0))

    (draw,) = model.data(["draw_mw"], grid, draw_mw)
    feds = [model.decisions[f"{feed.name}.fed_mw"] for feed in scenario.feeds]
    model.require(draw_rule(main), grid, (sum(fed[k] for fed in feds) - mw == 0 for k, mw in enumerate(draw)))
