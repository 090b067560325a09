"""The dispatch model's table of contents. Asynchronous, synchronous, hybrid and identical differ in `Steps` only."""

from collections.abc import Callable

from cogenloop.controllers.dispatch.availability import add_availability
from cogenloop.controllers.dispatch.bus import add_heat_bus, add_worth_of_tanks
from cogenloop.controllers.dispatch.commitment import add_commitment
from cogenloop.controllers.dispatch.costs import add_costs, add_purchases
from cogenloop.controllers.dispatch.feeds import add_feeds, add_swings
from cogenloop.controllers.dispatch.fixed_flow import (
    add_heat_demand,
    add_smooth_heat,
    add_supply_temperatures,
    add_transport,
)
from cogenloop.controllers.dispatch.heat import add_no_draining
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.outputs import add_outputs
from cogenloop.controllers.dispatch.positions import add_positions
from cogenloop.controllers.dispatch.power import add_grid
from cogenloop.controllers.dispatch.quotas import add_quotas
from cogenloop.controllers.dispatch.regions import add_offers, add_operating_regions, add_reserve, add_varying_cops
from cogenloop.controllers.dispatch.stores import add_stores
from cogenloop.controllers.dispatch.stratified import add_stratified_tanks
from cogenloop.controllers.dispatch.worths import add_worths

Family = Callable[[DispatchModel], None]

UNITS_AND_GRID: tuple[Family, ...] = (
    add_commitment,
    add_availability,
    add_outputs,
    add_costs,
    add_purchases,
    add_positions,
    add_operating_regions,
    add_offers,
    add_varying_cops,
    add_stratified_tanks,
    add_stores,
    add_quotas,
    add_worths,
    add_grid,
    add_reserve,
)
NODE_METHOD: tuple[Family, ...] = (
    add_supply_temperatures,
    add_heat_demand,
    add_no_draining,
    add_smooth_heat,
    add_transport,
)
FEEDS: tuple[Family, ...] = (add_feeds, add_swings)
"""A simulated network is tied to these."""
HEAT_BUS: tuple[Family, ...] = (*FEEDS, add_heat_bus, add_worth_of_tanks)
