"""The heat network's share of the record."""

from collections.abc import Sequence

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.gauges import EXTREMES, GAUGES, HEAT_MW, KG_PER_S, LIMITS, SUMS, measure
from cogenloop.simulators.heat.steps import OUT_EARLY_C, Outcome, Steps
from cogenloop.simulators.recording import Recording, means

_EPISODES = (*((limit, "°C") for limit in LIMITS), ("unserved_heat", "MW"))


class Accounts:
    def __init__(
        self, scenario: Scenario, hydraulics: Hydraulics, feed_columns: Sequence[str], tanks: Sequence[str]
    ) -> None:
        assert scenario.heat is not None
        self.names = [element.name for element in scenario.exchangers]
        self._feeds, self._nodes = self.names[: len(scenario.feeds)], hydraulics.node_count
        self._pumps, self._mw_per_kg_per_s_k = scenario.heat.pumps, scenario.heat.water.mw_per_kg_per_s_k
        self._sites = len(scenario.sites)
        self._pump_mw_per_kpa_kg_per_s = hydraulics.pump_mw_per_kpa_kg_per_s
        self._outlets = np.concatenate([hydraulics.source_nodes, hydraulics.load_nodes + self._nodes])
        limits = ([getattr(x, limit, None) for limit in LIMITS] for x in scenario.exchangers)
        self._limits_c = np.array([[None if isinstance(x, Profile) else x for x in row] for row in limits], float)
        self._head_max_kpa = np.array([scenario.head_max_kpa(feed) or np.inf for feed in scenario.feeds])
        self.logged_keys = [f"{name}.{quantity}" for quantity in GAUGES[:HEAT_MW] for name in self.names]
        columns = self.logged_keys + [f"{load.name}.heat_mw" for load in scenario.heat_loads]
        columns += [f"{node}.node_supply_c" for node in scenario.nodes]
        if self._pumps:
            columns += [f"{name}.{quantity}" for quantity in ("pump_mw", "head_kpa") for name in self._feeds]
            columns.append("cost_per_h")
        columns += [*(f"{pipe.name}.flow_kg_per_s" for pipe in scenario.pipes), *feed_columns, *SUMS, *EXTREMES]
        columns += ["heat_loss_mw", "pipe_heat_change_mwh", *(f"{tank}.stored_mwh" for tank in tanks)]
        self.recording = Recording(columns)

    def measure(self, steps: Steps, supply_min_c: Floats, outcome: Outcome) -> tuple[Floats, Floats, Floats]:
        """The gauges by step, gauge and exchanger; the totals by step; and the episodes."""
        outlet_c = outcome.junction_c.take(self._outlets, axis=1)
        outlet_c[:, : self._sites] = outcome.passed[:, : self._sites, OUT_EARLY_C]  # An idle site's header stays warm.
        gauges, totals, episodes = measure(
            steps.edges_s,
            steps.setpoints,
            outcome.passed,
            outlet_c,
            self._limits_c,
            np.ascontiguousarray(supply_min_c),
            len(self._feeds),
            self._mw_per_kg_per_s_k,
        )
        return gauges.reshape(len(gauges), len(GAUGES), -1), totals, episodes

    def enter_episodes(self, episodes: Floats) -> None:
        self.recording.episodes += [
            (self.names[int(exchanger)], *_EPISODES[int(kind)], start_s, end_s, bound, worst)
            for kind, exchanger, start_s, end_s, bound, worst in episodes.tolist()
        ]

    def _pump_columns(self, edges_s: Floats, outcome: Outcome, gauges: Floats, price_per_mwh: Floats) -> list[Floats]:
        if not self._pumps:
            return []
        needed_kpa, most_kpa = outcome.needed_kpa, self._head_max_kpa
        self.recording.watch(self._feeds, "head_max_kpa", "kPa", edges_s, most_kpa, needed_kpa, needed_kpa - most_kpa)
        flow_kg_per_s = gauges[:, KG_PER_S, : len(self._feeds)]
        pump_mw = self._pump_mw_per_kpa_kg_per_s * flow_kg_per_s * np.maximum(outcome.head_kpa, 0.0)
        return [pump_mw, outcome.head_kpa, pump_mw.sum(axis=1, keepdims=True) * price_per_mwh[:, None]]

    def enter(
        self,
        steps: Steps,
        outcome: Outcome,
        gauges: Floats,
        totals: Floats,
        pump_price_per_mwh: Floats,
        of_feeds: list[Floats],
        before_kg_k: tuple[float, float],
    ) -> None:
        """Enter the rows. `before_kg_k` has the heat held at time 0, and all that was lost before these steps."""
        edges_s, lasts = steps.edges_s, steps.ends_row.nonzero()[0]
        firsts = np.concatenate([[0], lasts[:-1] + 1])
        by_step = (
            gauges[:, :HEAT_MW].reshape(len(gauges), -1),
            gauges[:, HEAT_MW, len(self._feeds) :],
            outcome.junction_c[:, : self._nodes],
            *self._pump_columns(edges_s, outcome, gauges, pump_price_per_mwh),
            outcome.pipe_kg_per_s,
            *of_feeds,
            totals[:, : len(SUMS)],
        )
        starts_s, lost_kg_k = edges_s[firsts], outcome.lost_kg_k[lasts]
        lost_kg_k_per_s = (lost_kg_k - np.concatenate([before_kg_k[1:], lost_kg_k[:-1]])) / (
            edges_s[lasts + 1] - starts_s
        )
        by_row = (
            means(edges_s, np.concatenate(by_step, axis=1), firsts),
            np.maximum.reduceat(totals[:, len(SUMS) :], firsts),
            self._mw_per_kg_per_s_k * lost_kg_k_per_s[:, None],
            self._mw_per_kg_per_s_k / HOUR_S * (outcome.held_kg_k[lasts, None] - before_kg_k[0]),
            outcome.stored_mwh[lasts],
        )
        self.recording.enter(starts_s, np.concatenate(by_row, axis=1))
