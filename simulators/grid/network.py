"""The grid as a part of the plant: flows, overloads, reserve, and the imbalance that the slack bus takes up."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.powerflow import DcGrid
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit
from cogenloop.simulators.grid.ac import AcFlow, AcGrid
from cogenloop.simulators.grid.settlement import Settlement
from cogenloop.simulators.profiles import ProfileTable
from cogenloop.simulators.recording import NOISE, Recording
from cogenloop.simulators.trace import Trace, cut, held_at, instants_between

_TOTALS = ("power_demand_mw", "imbalance_mw", "abs_imbalance_mw", "line_overload_mw")
_NOT_CONVERGED = "the AC power flow did not converge; the flows shown are those of the DC model"

Span = tuple[float, float]


class PowerSide:
    """It computes a flow for every change of an output or a demand, however soon after the last."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.grid is not None
        self._grid, self._buses = scenario.grid, scenario.buses
        units, loads = scenario.units_of(PowerUnit), scenario.power_loads
        self._lines = [line.name for line in scenario.lines]
        self._limits_mw = np.array([line.limit_mw or np.inf for line in scenario.lines])
        self._settlement, reserve_mw = Settlement(scenario), [self._grid.reserve_mw] if self._grid.reserve_mw else []
        demands_mw = [load.p_mw.scaled(load.scale) for load in loads]
        self._profiles = ProfileTable([*demands_mw, *self._settlement.prices, *reserve_mw])
        on_bus = np.eye(len(self._buses))
        self._unit_buses = on_bus[[self._buses.index(unit.bus) for unit in units]]
        self._load_buses = on_bus[[self._buses.index(load.bus) for load in loads]]
        self._p_keys = [f"{unit.name}.p_mw" for unit in units]
        self._service_keys = {f"{line}.in_service": line for line in self._lines}
        self._reserve_keys = [f"{unit.name}.reserve_mw" for unit in units if unit.holds_reserve and reserve_mw]
        self.feed_keys = [*self._p_keys, *self._service_keys, *self._settlement.feed_keys, *self._reserve_keys]
        self._dc = lru_cache(maxsize=16)(partial(DcGrid, scenario))
        self._ac = AcGrid(scenario) if self._grid.power_flow == "ac" else None
        self._reading_keys = [*(f"{line}.flow_mw" for line in self._lines), *self._settlement.flow_keys]
        columns = [*self._reading_keys[: len(self._lines)], *self._settlement.columns, *_TOTALS]
        columns += [*(f"{bus}.voltage_pu" for bus in self._buses), "grid_loss_mw"] if self._ac else []
        self.recording, self.now_s = Recording(columns), 0
        self.readings: dict[str, float] = self._settlement.initial_readings

    def advance(self, end_s: int, feeds: Sequence[Trace]) -> None:
        """Go through at most one electric step. A key is taken from whichever feed has it."""
        changes_s = [instants_between(feed, self.now_s, end_s) for feed in feeds]
        edges_s = cut(self.now_s, end_s, (), self._profiles.open(self.now_s, end_s), *changes_s)
        for span, profiles in zip(pairwise(edges_s.tolist()), self._profiles.at(edges_s[:-1]), strict=True):
            fed: dict[str, float] = {}
            for feed in feeds:
                fed |= held_at(feed, span[0])
            row = self._flow(span, fed, profiles)
            self.recording.starts_s.append(span[0])
            self.recording.rows.append(np.array(row))
        self.now_s, self.readings = end_s, dict(zip(self._reading_keys, row, strict=False))

    def _flow(self, span: Span, fed: Mapping[str, float], profiles: Floats) -> list[float]:
        """The row of a span in which nothing changes."""
        p_mw, loads = np.array([fed.get(key, 0.0) for key in self._p_keys], float), len(self._load_buses)
        lines_out = tuple(line for key, line in self._service_keys.items() if fed.get(key) == 0)
        dc, demand_mw = self._dc(lines_out), profiles[:loads]
        injected_mw = p_mw @ self._unit_buses - demand_mw @ self._load_buses
        settled = self._settlement.settle(dc.islands, p_mw, injected_mw, fed, profiles[loads:])
        flow_mw, of_ac = dc.shift_factors @ injected_mw, []
        carried_mw = np.abs(flow_mw)
        if self._ac:
            flow = self._ac.solve(p_mw, demand_mw, np.array([x in lines_out for x in self._lines], bool), dc.slacks)
            of_ac = self._voltages_and_loss(span, flow)
            if flow:
                flow_mw, carried_mw = flow.from_mw, np.maximum(abs(flow.from_mw), abs(flow.to_mw))

        gaps_mw, overload_mw = (dc.islands @ injected_mw).tolist(), 0.0
        surplus_mw, gap_mw = sum(gaps_mw), sum(map(abs, gaps_mw))
        self._watch("grid", "imbalance", "MW", span, 0.0, math.copysign(gap_mw, surplus_mw), gap_mw)
        for line in (carried_mw > self._limits_mw).nonzero()[0].tolist():
            limit_mw, real_mw = float(self._limits_mw[line]), float(carried_mw[line])
            self._watch(self._lines[line], "limit_mw", "MW", span, limit_mw, real_mw, real_mw - limit_mw)
            overload_mw += real_mw - limit_mw
        if self._grid.reserve_mw:
            asked_mw, held_mw = float(profiles[-1]), sum(fed.get(key, 0.0) for key in self._reserve_keys)
            self._watch("grid", "reserve_mw", "MW", span, asked_mw, held_mw, asked_mw - held_mw)
        return [*flow_mw.tolist(), *settled, sum(demand_mw.tolist()), surplus_mw, gap_mw, overload_mw, *of_ac]

    def _voltages_and_loss(self, span: Span, flow: AcFlow | None) -> list[float]:
        """They are NaN where the flow did not converge."""
        if flow is None:
            if (note := Note(self.now_s, "power_flow_failed", _NOT_CONVERGED)) not in self.recording.notes:
                self.recording.notes.append(note)
            return [math.nan] * (len(self._buses) + 1)
        for limit, sign in (("voltage_min_pu", -1), ("voltage_max_pu", 1)):
            if bound_pu := getattr(self._grid, limit):
                for bus, voltage_pu in zip(self._buses, flow.voltage_pu.tolist(), strict=True):
                    self._watch(bus, limit, "pu", span, bound_pu, voltage_pu, sign * (voltage_pu - bound_pu))
        return [*flow.voltage_pu.tolist(), float((flow.from_mw + flow.to_mw).sum())]

    def _watch(self, name: str, limit: str, unit: str, span: Span, bound: float, value: float, excess: float) -> None:
        if excess > NOISE:
            self.recording.episodes.append((name, limit, unit, *span, bound, value))

    def save_state(self) -> dict[str, Any]:
        return {"now_s": self.now_s, "readings": self.readings}

    def load_state(self, state: dict[str, Any]) -> None:
        self.now_s, self.readings = state["now_s"], state["readings"]
