"""The dispatch model's table of contents. Asynchronous, synchronous, hybrid and identical differ in `Steps` only."""

from collections.abc import Callable

from cogenloop.controllers.dispatch.fixed_flow import add_transport
from cogenloop.controllers.dispatch.heat import (
    add_heat_demand,
    add_no_draining,
    add_smooth_heat,
    add_supply_temperatures,
)
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.power import add_grid
from cogenloop.controllers.dispatch.stores import add_stores
from cogenloop.controllers.dispatch.units import add_costs, add_operating_regions, add_outputs, add_weather_limits

Family = Callable[[DispatchModel], None]

UNITS_AND_GRID: tuple[Family, ...] = (
    add_outputs,
    add_costs,
    add_operating_regions,
    add_weather_limits,
    add_stores,
    add_grid,
)
SOURCES_AND_LOADS: tuple[Family, ...] = (add_supply_temperatures, add_heat_demand, add_no_draining, add_smooth_heat)
HEAT_AT_GIVEN_FLOWS: tuple[Family, ...] = (*SOURCES_AND_LOADS, add_transport)
