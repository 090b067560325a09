"""The grid as a part of the plant: flows, overloads, and the imbalance that the slack bus takes up."""

from collections.abc import Sequence
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.powerflow import DcGrid
from cogenloop.domain.profile import ProfileStack
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit
from cogenloop.simulators.grid.ac import AcGrid
from cogenloop.simulators.grid.settlement import Settlement
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace, cut, instants_between, sample

_TOTALS = ("power_demand_mw", "imbalance_mw", "abs_imbalance_mw", "line_overload_mw")


class PowerSide:
    """It computes a flow for every change of an output or a demand, however soon after the last."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.grid is not None
        self._grid, self._clock, self._buses = scenario.grid, scenario.time, scenario.buses
        units, loads = scenario.units_of(PowerUnit), scenario.power_loads
        self._lines = [line.name for line in scenario.lines]
        self._limits_mw = np.array([line.limit_mw or np.inf for line in scenario.lines])
        self._settlement, reserve_mw = Settlement(scenario), [self._grid.reserve_mw] if self._grid.reserve_mw else []
        demands_mw = [load.p_mw.scaled(load.scale) for load in loads]
        self._profiles = ProfileStack([*demands_mw, *self._settlement.prices, *reserve_mw])
        on_bus = np.eye(len(self._buses))
        self._unit_buses = on_bus[[self._buses.index(unit.bus) for unit in units]]
        self._load_buses = on_bus[[self._buses.index(load.bus) for load in loads]]
        self.feed_keys = [f"{unit.name}.p_mw" for unit in units] + [f"{line}.in_service" for line in self._lines]
        self.feed_keys += self._settlement.feed_keys
        self.feed_keys += [f"{unit.name}.reserve_mw" for unit in units if unit.holds_reserve and reserve_mw]
        self._dc = lru_cache(maxsize=16)(partial(DcGrid, scenario))
        self._ac = AcGrid(scenario) if self._grid.power_flow == "ac" else None
        self._flow_keys = [f"{line}.flow_mw" for line in self._lines]
        own = [*(f"{bus}.voltage_pu" for bus in self._buses), "grid_loss_mw"] if self._ac else []
        self.recording, self.now_s = Recording([*self._flow_keys, *_TOTALS, *self._settlement.columns, *own]), 0
        self.readings: dict[str, float] = self._settlement.initial_readings

    def advance(self, end_s: int, feeds: Sequence[Trace]) -> None:
        """Go through at most one electric step. A key is taken from whichever feed has it."""
        changes_s = [instants_between(feed, self.now_s, end_s) for feed in feeds]
        edges_s = cut(self.now_s, end_s, (), self._profiles.breaks_s(self.now_s, end_s).tolist(), *changes_s)
        fed = reduce(np.fmax, (sample(feed, self.feed_keys, edges_s[:-1]) for feed in feeds))
        profiles, ties = self._profiles.at(edges_s[:-1]).T, len(self._settlement.prices)
        units, loads, lines_end = len(self._unit_buses), len(self._load_buses), len(self._unit_buses) + len(self._lines)
        p_mw, out = np.where(np.isnan(fed[:, :units]), 0.0, fed[:, :units]), fed[:, units:lines_end] == 0
        demand_mw, prices, available = profiles[:, :loads], profiles[:, loads : loads + ties], fed[:, lines_end:]
        injected_mw = p_mw @ self._unit_buses - demand_mw @ self._load_buses

        flow_mw, gap_mw, grids = np.empty(out.shape), np.empty((len(out), 1)), []
        settled = np.empty((len(out), len(self._settlement.columns)))
        for piece, lines_out in enumerate(out):
            grids.append(dc := self._dc(tuple(self._lines[line] for line in lines_out.nonzero()[0])))
            if ties:
                settled[piece] = self._settlement.settle(
                    dc.islands, p_mw[piece], injected_mw[piece], available[piece], prices[piece]
                )
            flow_mw[piece] = dc.shift_factors @ injected_mw[piece]
            gap_mw[piece] = np.abs(dc.islands @ injected_mw[piece]).sum()
        carried_mw = np.abs(flow_mw)
        own = [self._solve_ac(self._ac, edges_s, p_mw, demand_mw, out, grids, flow_mw, carried_mw)] if self._ac else []

        surplus_mw, overload_mw = injected_mw.sum(axis=1, keepdims=True), np.maximum(carried_mw - self._limits_mw, 0.0)
        self.recording.watch(["grid"], "imbalance", "MW", edges_s, 0.0, np.copysign(gap_mw, surplus_mw), gap_mw)
        self.recording.watch(self._lines, "limit_mw", "MW", edges_s, self._limits_mw, carried_mw, overload_mw)
        if self._grid.reserve_mw:
            asked_mw, held_mw = profiles[:, -1:], np.nansum(fed[:, lines_end + ties :], axis=1, keepdims=True)
            self.recording.watch(["grid"], "reserve_mw", "MW", edges_s, asked_mw, held_mw, asked_mw - held_mw)
        totals = demand_mw.sum(axis=1, keepdims=True), surplus_mw, gap_mw, overload_mw.sum(axis=1, keepdims=True)
        self.recording.enter(edges_s[:-1], np.concatenate([flow_mw, *totals, settled, *own], axis=1))
        self.now_s, self.readings = end_s, dict(zip(self._flow_keys, flow_mw[-1].tolist(), strict=True))
        self.readings.update(zip(self._settlement.flow_keys, settled[-1].tolist(), strict=False))

    def _solve_ac(
        self,
        ac: AcGrid,
        edges_s: Floats,
        p_mw: Floats,
        demand_mw: Floats,
        out: Any,
        grids: Sequence[DcGrid],
        flow_mw: Floats,
        carried_mw: Floats,
    ) -> Floats:
        """Voltages and losses by piece. Where the flow converges it replaces the DC one; elsewhere they are NaN."""
        table = np.full((len(p_mw), len(self._buses) + 1), np.nan)
        for piece, dc in enumerate(grids):
            if flow := ac.solve(p_mw[piece], demand_mw[piece], out[piece], dc.slacks):
                flow_mw[piece], carried_mw[piece] = flow.from_mw, np.maximum(abs(flow.from_mw), abs(flow.to_mw))
                table[piece] = [*flow.voltage_pu, (flow.from_mw + flow.to_mw).sum()]
        if np.isnan(table).any():
            text = "the AC power flow did not converge; the flows shown are those of the DC model"
            self.recording.notes.append(Note(self.now_s, "power_flow_failed", text))
        voltage_pu = table[:, :-1]
        for limit, sign in (("voltage_min_pu", -1), ("voltage_max_pu", 1)):
            if bound_pu := getattr(self._grid, limit):
                self.recording.watch(
                    self._buses, limit, "pu", edges_s, bound_pu, voltage_pu, sign * (voltage_pu - bound_pu)
                )
        return table

    def save_state(self) -> dict[str, Any]:
        return {"now_s": self.now_s, "readings": self.readings}

    def load_state(self, state: dict[str, Any]) -> None:
        self.now_s, self.readings = state["now_s"], state["readings"]
