"""From the water that passed the sources and loads to means, violations and episodes."""

from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.boundary import Asked
from cogenloop.simulators.heat.circuit import Temperatures
from cogenloop.simulators.heat.pumping import HydraulicState
from cogenloop.simulators.heat.sweep import EARLY_SHARE, IN_EARLY_C, IN_LATE_C, OUT_EARLY_C, OUT_LATE_C
from cogenloop.simulators.recording import Recording, means

_MEAN_TOTALS = (
    "heat_demand_mw",
    "heat_supplied_mw",
    "heat_delivered_mw",
    "unserved_heat_mw",
    "violation_k",
    "cost_per_h",
)
_OTHER_TOTALS = ("heat_loss_mw", "pipe_heat_change_mwh", "worst_violation_k", "max_supply_c")


class Stretch(NamedTuple):
    """Some inner steps. The arrays of `flows` have a row for each, too."""

    edges_s: Floats
    asked: Asked
    flows: HydraulicState
    temperatures: Temperatures


class Gauges(NamedTuple):
    """Means by inner step and exchanger."""

    supply_c: Floats
    return_c: Floats
    flow_kg_per_s: Floats
    heat_mw: Floats
    """Into the water at a source, out of it at a load."""


class Accounts:
    def __init__(self, scenario: Scenario, hydraulics: Hydraulics) -> None:
        assert scenario.heat is not None
        sources, loads = scenario.sources, scenario.heat_loads
        self._sources, self._loads = [source.name for source in sources], [load.name for load in loads]
        self.names = self._sources + self._loads
        self._pumps, self._mw_per_kg_per_s_k = scenario.heat.pumps, scenario.heat.water.mw_per_kg_per_s_k
        self._nodes = hydraulics.node_count
        self._outlets = np.concatenate([hydraulics.source_nodes, hydraulics.load_nodes + self._nodes])
        self._limits = {
            limit: np.array([getattr(element, limit, None) for element in scenario.exchangers], float)
            for limit in ("supply_min_c", "supply_max_c", "return_min_c", "return_max_c")
        }
        columns = [f"{name}.{quantity}" for quantity in Gauges._fields[:3] for name in self.names]
        columns += [f"{name}.heat_mw" for name in self._loads] + [f"{node}.node_supply_c" for node in scenario.nodes]
        if self._pumps:
            columns += [f"{name}.{quantity}" for quantity in ("pump_mw", "head_kpa") for name in self._sources]
        self.recording = Recording([*columns, *_MEAN_TOTALS, *_OTHER_TOTALS])

    def _sides_c(self, temperatures: Temperatures, flow_kg_per_s: Floats) -> tuple[Floats, Floats]:
        """Supply and return by step, side of the step's front, and exchanger. An idle one sees the water around it."""
        passed, count = np.ascontiguousarray(temperatures.passed.transpose(0, 2, 1)), len(self._sources)
        inflow_c, outflow_c = passed[:, IN_EARLY_C : IN_LATE_C + 1], passed[:, OUT_EARLY_C : OUT_LATE_C + 1]
        if not flow_kg_per_s.all():
            outflow_c = np.where(flow_kg_per_s[:, None] > 0, outflow_c, temperatures.junction_c[:, None, self._outlets])
        supply_c, return_c = inflow_c.copy(), outflow_c.copy()
        supply_c[..., :count], return_c[..., :count] = outflow_c[..., :count], inflow_c[..., :count]
        return supply_c, return_c

    def gauges(self, temperatures: Temperatures, flow_kg_per_s: Floats) -> Gauges:
        return self._gauges(
            self._sides_c(temperatures, flow_kg_per_s), temperatures.passed[..., EARLY_SHARE], flow_kg_per_s
        )

    def _gauges(self, sides_c: tuple[Floats, Floats], share: Floats, flow_kg_per_s: Floats) -> Gauges:
        supply_c, return_c = (_over_step(side_c, share) for side_c in sides_c)
        return Gauges(
            supply_c, return_c, flow_kg_per_s, self._mw_per_kg_per_s_k * flow_kg_per_s * (supply_c - return_c)
        )

    def enter(self, stretch: Stretch, firsts: Ints, lost_mwh: Floats, stored_mwh: Floats) -> Gauges:
        """Enter a row for each of the steps `firsts`; the heat lost and stored is given by row."""
        edges_s, asked, flows, temperatures = stretch
        count, share = len(self._sources), temperatures.passed[..., EARLY_SHARE].copy()
        supply_c, return_c = self._sides_c(temperatures, flows.exchangers)
        gauges = self._gauges((supply_c, return_c), share, flows.exchangers)
        fronts_s = np.empty((2 * len(share) + 1, len(self.names)))
        fronts_s[::2], fronts_s[1::2] = edges_s[:, None], edges_s[:-1, None] + share * np.diff(edges_s)[:, None]

        violation_k, worst_k = self._violations(fronts_s, share, flows.exchangers, supply_c, return_c)
        taken_mw = self._mw_per_kg_per_s_k * flows.exchangers[:, None] * (supply_c - return_c)
        lacking_mw = (asked.demand_mw[:, None] - taken_mw[..., count:]).clip(0)
        by_piece = lacking_mw.reshape(-1, len(self._loads))
        self.recording.watch(self._loads, "unserved_heat", "MW", fronts_s[:, count:], 0.0, by_piece, by_piece)
        # Heat that no water takes away still burns its fuel, and is lost on the spot.
        dumped_mw = np.where(flows.exchangers[:, :count] > 0, 0.0, asked.fed_mw)
        self.recording.watch(self._sources, "no_flow", "MW", edges_s, asked.fed_mw, 0 * dumped_mw, np.abs(dumped_mw))
        if self._pumps and (most_kpa := self._pumps.head_max_kpa):
            needed_kpa = flows.needed_kpa
            self.recording.watch(
                self._sources, "head_max_kpa", "kPa", edges_s, most_kpa, needed_kpa, needed_kpa - most_kpa
            )

        totals = (
            asked.demand_mw.sum(axis=1),
            (gauges.heat_mw[:, :count] + dumped_mw).sum(axis=1),
            gauges.heat_mw[:, count:].sum(axis=1),
            _over_step(np.where(lacking_mw > 1e-9, lacking_mw, 0.0), share[:, count:]).sum(axis=1),
            violation_k,
            flows.pump_mw.sum(axis=1) * asked.pump_price_per_mwh,
            dumped_mw.sum(axis=1),
        )
        own = (
            *gauges[:3],
            gauges.heat_mw[:, count:],
            temperatures.junction_c[:, : self._nodes],
            flows.pump_mw,
            flows.head_kpa,
        )
        rows = means(edges_s, np.column_stack([*own, *totals]), firsts)
        rows[:, -1] += lost_mwh * HOUR_S / np.diff(edges_s[firsts], append=edges_s[-1])
        extremes = (np.maximum.reduceat(values, firsts) for values in (worst_k, supply_c.max(axis=(1, 2))))
        self.recording.enter(edges_s[firsts], np.column_stack([rows, stored_mwh, *extremes]))
        return gauges

    def _violations(
        self, fronts_s: Floats, share: Floats, flow_kg_per_s: Floats, supply_c: Floats, return_c: Floats
    ) -> tuple[Floats, Floats]:
        """By step, the mean of their sum and the largest. Limits do not apply to water that stands."""
        sum_k, worst_k = np.zeros(len(share)), np.zeros(len(share))
        for limit, bounds_c in self._limits.items():
            water_c = supply_c if limit.startswith("supply") else return_c
            excess_k = water_c - bounds_c if "max" in limit else bounds_c - water_c
            if (excess_k > 0).any():
                excess_k = np.fmax(excess_k, 0.0) * (flow_kg_per_s[:, None] > 0)
                sum_k += _over_step(excess_k, share).sum(axis=1)
                worst_k = np.maximum(worst_k, excess_k.max(axis=(1, 2)))
                by_piece = (values.reshape(-1, len(self.names)) for values in (water_c, excess_k))
                self.recording.watch(self.names, limit, "°C", fronts_s, bounds_c, *by_piece)
        return sum_k, worst_k


def _over_step(sides: Floats, early_share: Floats) -> Floats:
    return sides[:, 1] + early_share * (sides[:, 0] - sides[:, 1])
