"""The electric grid: balance and line limits under the DC power flow."""

import numpy as np
from scipy.sparse import csr_array, identity, kron

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.controllers.optimisation.timegrid import TimeGrid
from cogenloop.domain.powerflow import DcGrid
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit


def outages(scenario: Scenario, window: Window) -> frozenset[str]:
    return frozenset(line.name for line in scenario.lines if not window.measured.get(f"{line.name}.in_service", 1))


def add_grid(model: DispatchModel) -> None:
    """Balance each island, (5) and (27), and limit the lines' flows, (6), (7), (28) and (29)."""
    scenario = model.scenario
    if not scenario.buses:
        return
    network = DcGrid(scenario, outages(scenario, model.window))
    grid, injections = _injections(model, network)
    steps = identity(len(grid))
    for island in network.islands:
        element = "grid" if len(network.islands) == 1 else f"the island of {scenario.buses[island.argmax()]}"
        rule = Rule(element, "demand for electricity", "power that can be taken up", "MW", "power")
        model.require_rows(rule, grid, csr_array(kron([island], steps) @ injections), 0.0, 0.0)
    for line, factors in zip(scenario.lines, network.shift_factors, strict=True):
        if line.limit_mw is not None:
            rule = Rule(line.name, "limit_mw", "limit_mw", "MW", "power", lazy=True)
            flows = csr_array(kron([factors], steps) @ injections)
            model.require_rows(rule, grid, flows, -line.limit_mw, line.limit_mw)


def _injections(model: DispatchModel, network: DcGrid) -> tuple[TimeGrid, csr_array]:
    """Generation less demand, by bus and by piece of time in which neither changes."""
    scenario, grid = model.scenario, model.grid(model.steps.demand_s)
    keys = [f"{load.name}.p_mw" for load in scenario.power_loads]
    at_bus = np.zeros((len(scenario.buses), len(keys)))
    at_bus[[network.bus_index[load.bus] for load in scenario.power_loads], range(len(keys))] = 1.0
    demand = model.data(
        [f"{bus}.demand_mw" for bus in scenario.buses], grid, lambda window: at_bus @ window.expected(keys, grid)
    )
    model.power_demand = dict(zip(scenario.buses, demand, strict=True))

    terms = [(bus, -1.0, series) for bus, series in model.power_demand.items()]
    terms += [(unit.bus, 1.0, model.decisions[f"{unit.name}.p_mw"]) for unit in scenario.units_of(PowerUnit)]
    pieces = TimeGrid(tuple(sorted({edge_s for _, _, series in terms for edge_s in series.grid.edges_s})))
    rows = np.ravel([network.bus_index[bus] * len(pieces) + np.arange(len(pieces)) for bus, _, _ in terms])
    columns = np.ravel([series.columns_at(pieces.edges[:-1]) for _, _, series in terms])
    signs = np.repeat([sign for _, sign, _ in terms], len(pieces))
    return pieces, csr_array((signs, (rows, columns)), shape=(len(scenario.buses) * len(pieces), model.width))
