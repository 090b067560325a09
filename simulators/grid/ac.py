"""The AC power flow, through pandapower."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit

# Everything is given in per unit, so any voltage and frequency will do.
_KV, _HZ = 100.0, 50.0


class AcFlow(NamedTuple):
    from_mw: Floats
    """Into each line at its `from` end."""
    to_mw: Floats
    voltage_pu: Floats


class AcGrid:
    """The slack bus and every running generator or CHP unit hold 1 pu. Other units give no reactive power."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.grid is not None
        try:
            import pandapower
        except ImportError:
            cause = "the AC power flow needs pandapower; install cogenloop with its extra, as cogenloop[ac]"
            raise InputError(Fault(cause, place="grid.power_flow")) from None
        self._pandapower, units, loads = pandapower, scenario.units_of(PowerUnit), scenario.power_loads
        self._regulates = np.array([unit.holds_reserve for unit in units], bool)
        self._mvar_per_mw = np.array([math.tan(math.acos(load.power_factor)) for load in loads])
        self._net = net = pandapower.create_empty_network(f_hz=_HZ, sn_mva=scenario.grid.base_mva)
        buses = {bus: pandapower.create_bus(net, _KV) for bus in scenario.buses}
        ohm = _KV**2 / scenario.grid.base_mva
        for bus in buses.values():
            pandapower.create_ext_grid(net, bus)
        for line in scenario.lines:
            nanofarad = 1e9 * line.b_pu / (ohm * 2 * math.pi * _HZ)
            ends = buses[line.from_bus], buses[line.to_bus]
            pandapower.create_line_from_parameters(net, *ends, 1.0, line.r_pu * ohm, line.x_pu * ohm, nanofarad, 1e3)
        for unit in units:
            pandapower.create_gen(net, buses[unit.bus], 0.0)
            pandapower.create_sgen(net, buses[unit.bus], 0.0)
        for load in loads:
            pandapower.create_load(net, buses[load.bus], 0.0)

    def solve(self, p_mw: Floats, demand_mw: Floats, lines_out: Bools, slacks: Ints) -> AcFlow | None:
        """None if it does not converge."""
        net, running = self._net, self._regulates & (np.abs(p_mw) > 1e-6)
        net.gen["p_mw"] = net.sgen["p_mw"] = p_mw
        net.gen["in_service"], net.sgen["in_service"] = running, ~running
        net.load["p_mw"], net.load["q_mvar"] = demand_mw, demand_mw * self._mvar_per_mw
        net.line["in_service"], net.ext_grid["in_service"] = ~lines_out, net.ext_grid["bus"].isin(slacks)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # A diverging iteration warns of singular matrices.
                self._pandapower.runpp(net, init="dc", numba=False, max_iteration=30)
        except self._pandapower.LoadflowNotConverged:
            return None
        ends_mw = np.nan_to_num(net.res_line[["p_from_mw", "p_to_mw"]].to_numpy(float))
        return AcFlow(ends_mw[:, 0], ends_mw[:, 1], net.res_bus["vm_pu"].to_numpy(float))
