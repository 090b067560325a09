"""A load's return at a logged supply and heat, by the plant's own equations. Arrays are by row."""

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled
from cogenloop.domain.exchangers import DesignPoint
from cogenloop.domain.networks import HeatLoad, HeatNetwork
from cogenloop.domain.profile import as_profile
from cogenloop.simulators.heat.steps import LEAST_KG_K_PER_S, SETPOINTS
from cogenloop.simulators.heat.substations import exchanger_return_c, with_exchangers


@compiled
def _each_return_c(setpoints: Floats, supply_c: Floats, return_c: Floats) -> None:
    for row in range(len(supply_c)):
        return_c[row] = exchanger_return_c(setpoints[row], supply_c[row])


def throttled_return_c(design: DesignPoint, supply_c: Floats, heat_mw: Floats) -> Floats:
    """With a valve that takes just the flow which this heat needs."""
    # The water's heat capacity cancels out of the return, so any value does.
    setpoints, return_c = np.zeros((len(supply_c), 1, SETPOINTS)), np.empty(len(supply_c))
    setpoints[:, 0, LEAST_KG_K_PER_S] = -heat_mw
    _each_return_c(with_exchangers(setpoints, [design], 1.0)[:, 0], np.ascontiguousarray(supply_c), return_c)
    return return_c


def load_return_c(network: HeatNetwork, load: HeatLoad, edges_s: Floats, supply_c: Floats, heat_mw: Floats) -> Floats:
    """Of the load as a scenario has it, but for the limits of its valve. NaN where it takes no heat."""
    known = (heat_mw > 0) & ~np.isnan(supply_c)
    throttles, return_c = load.control == "throttle", np.full(len(supply_c), np.nan)
    if design := network.design_point(load):
        return_c[known] = throttled_return_c(design, supply_c[known], heat_mw[known])
    else:
        aim_c = as_profile(load.return_setpoint_c).means(edges_s) if throttles else -np.inf
        return_c[known] = np.minimum(np.maximum(aim_c, load.return_floor_c), supply_c)[known]
    if throttles:
        return return_c
    mw_per_k = network.water.mw_per_kg_per_s_k * load.flow_kg_per_s.means(edges_s).clip(1e-12)
    return np.asarray(np.maximum(return_c, supply_c - heat_mw / mw_per_k))
