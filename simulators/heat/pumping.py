"""The flows that really come about: given, commanded or throttled, and as far as the pumps can drive them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario


class HydraulicState(NamedTuple):
    exchangers: Floats
    """In kg/s, by source and then by load."""
    pipes: Floats
    needed_kpa: Floats
    """By source, the head that the wanted flows would take. This and the rest are empty without `heat.pumps`."""
    head_kpa: Floats
    pump_mw: Floats


class Pumping:
    def __init__(self, scenario: Scenario, hydraulics: Hydraulics) -> None:
        assert scenario.heat is not None
        sources, loads = scenario.sources, scenario.heat_loads
        self._hydraulics, self._pumps, self._sources = hydraulics, scenario.heat.pumps, len(sources)
        limits = [(x.flow_min_kg_per_s or 0.0, x.flow_max_kg_per_s or np.inf) for x in scenario.exchangers]
        self._least, self._most = np.array(limits).T
        self._throttles = np.array([False] * len(sources) + [load.control == "throttle" for load in loads])
        self._setpoint_c = np.array([load.return_setpoint_c for load in loads])
        self._last: tuple[bytes, HydraulicState] | None = None

    def wanted(self, given: Floats, commanded: Floats) -> tuple[Floats, Bools]:
        """By step and exchanger: the flow, and whether that is only the most which a throttle may take."""
        free = np.isnan(commanded)
        throttling = free & self._throttles
        usual = np.where(self._throttles & np.isfinite(self._most), self._most, given)
        return np.where(free, usual, commanded.clip(self._least, self._most)), throttling

    def throttled(self, wanted: Floats, throttling: Bools, demand_kg_k_per_s: Floats, supply_c: Floats) -> Floats:
        """A throttle takes what meets its demand at its return set point; water too cold for that opens it fully."""
        needed = np.concatenate([np.zeros(self._sources), demand_kg_k_per_s / (supply_c - self._setpoint_c).clip(1e-9)])
        return np.where(throttling, np.minimum(np.maximum(needed, self._least), wanted), wanted)

    def flows(self, wanted: Floats) -> HydraulicState:
        """The same object for as long as the same is wanted."""
        if self._last is None or self._last[0] != wanted.tobytes():
            self._last = wanted.tobytes(), self._drive(wanted[: self._sources], wanted[self._sources :])
        return self._last[1]

    def _drive(self, sources: Floats, loads: Floats) -> HydraulicState:
        hydraulics, none = self._hydraulics, np.empty(0)
        sources = hydraulics.balanced_sources(sources, loads)
        pipes = hydraulics.pipe_flows(sources, loads)
        if self._pumps is None:
            return HydraulicState(np.concatenate([sources, loads]), pipes, none, none, none)
        heads_kpa = hydraulics.heads_kpa(pipes)
        needed_kpa, most_kpa = heads_kpa[hydraulics.source_nodes], self._pumps.head_max_kpa or np.inf
        if needed_kpa.max() > most_kpa:

            def lacking_kpa(share: float) -> float:
                slower = hydraulics.pipe_flows(share * sources, share * loads)
                return float(hydraulics.heads_kpa(slower)[hydraulics.source_nodes].max() - most_kpa)

            share = brentq(lacking_kpa, 0.0, 1.0, xtol=1e-9) if lacking_kpa(0.0) < 0 else 0.0
            sources, loads = share * sources, share * loads
            pipes = hydraulics.pipe_flows(sources, loads)
            heads_kpa = hydraulics.heads_kpa(pipes)
        pump_mw = hydraulics.pump_mw(sources, heads_kpa)
        return HydraulicState(
            np.concatenate([sources, loads]), pipes, needed_kpa, heads_kpa[hydraulics.source_nodes], pump_mw
        )
