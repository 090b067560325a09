"""The heat network as a part of the plant: it takes what the units fed it, and logs what its sensors saw."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.past import Past
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.accounts import Accounts
from cogenloop.simulators.heat.boundary import Asked, BoundaryConditions
from cogenloop.simulators.heat.circuit import INNER_STEP_S, Circuit
from cogenloop.simulators.heat.driven import Driven
from cogenloop.simulators.heat.feeds import Feeds
from cogenloop.simulators.heat.gauges import GAUGES, HEAT_MW
from cogenloop.simulators.heat.sites import Sites
from cogenloop.simulators.heat.sources import Sources
from cogenloop.simulators.heat.steps import Outcome
from cogenloop.simulators.recording import means
from cogenloop.simulators.trace import Trace, cut, instants_between, network_step_s


class HeatSide:
    """Starts from the steady state, or a log's. It never computes beyond `now_s`, so it tells nothing of the future."""

    def __init__(self, scenario: Scenario) -> None:
        hydraulics = Hydraulics(scenario)
        self._clock, self._sample_s, self.step_s = scenario.time, scenario.sample_s, network_step_s(scenario)
        self._feeds: Feeds = Sites(scenario) if scenario.sites else Sources(scenario)
        self._circuit = Circuit(scenario, hydraulics, self._feeds.headers)
        self._boundary = BoundaryConditions(scenario, self._feeds)
        self._accounts = Accounts(scenario, hydraulics, self._feeds.columns, self._feeds.tanks)
        self.feed_keys, self.recording = self._boundary.keys, self._accounts.recording
        self.now_s = self._logged_s = 0
        self._logged = self._settle(np.array([feed.start_supply_c for feed in scenario.feeds]))
        self._unpublished: list[Floats] = []
        self._start_kg_k, self._lost_kg_k = self._circuit.heat_balance(0)
        if scenario.past and scenario.past.series and scenario.pipes:
            self._follow(scenario, scenario.past)
        self._publish()

    def _follow(self, scenario: Scenario, past: Past) -> None:
        """Put the measurements from before the start through a twin of the network, and go on from its state."""
        values = {key: np.array(x) for key, x in past.series.items()}
        driven = Driven(scenario, past.edges_s, past.step_s, values, metered=values)
        twin, supply_c = _run(driven, [f"{load.name}.supply_c" for load in scenario.heat_loads])
        if heat_mw := driven.heat_for_returns_mw(supply_c):
            twin, _ = _run(replace(driven, values=values | heat_mw), [])
        self.take_water(twin)
        self._logged = np.array([[twin.readings[key] for key in self._accounts.logged_keys]])

    def take_water(self, other: "HeatSide") -> None:
        """Before the first advance, fill the pipes as those of another network with the same pipes are now."""
        self._circuit.take_water(other._circuit, other.now_s)
        self._start_kg_k, self._lost_kg_k = self._circuit.heat_balance(0)

    def _settle(self, supply_c: Floats) -> Floats:
        edges_s = np.array([0.0, self._clock.heat_step_s])
        asked = self._boundary.asked(edges_s, np.ones(1, bool), self._boundary.profiles.stack.means(edges_s).T, [])
        outcome = self._circuit.settle(asked.steps, supply_c)
        gauges, _, _ = self._accounts.measure(asked.steps, asked.supply_min_c, outcome)
        return gauges[:, :HEAT_MW].reshape(1, -1)

    def _publish(self) -> None:
        self.readings = dict(zip(self._accounts.logged_keys, self._logged[-1].tolist(), strict=True))
        self.readings |= self._feeds.readings
        sides = self._logged.T.reshape(HEAT_MW, len(self._accounts.names), -1)
        self.log: dict[str, Any] = {"end_s": self._logged_s, **dict(zip(GAUGES, sides, strict=False))}
        """The fields of a `HeatLog`, for the last whole heat step."""

    @property
    def real_heat(self) -> Trace:
        """Of the sources that follow a temperature, in the last advance."""
        return self._feeds.real_heat

    def advance(self, end_s: int, feed: Trace) -> None:
        (steps, pump_price_per_mwh, supply_min_c, feed_profiles, fed), outcome = self._move(end_s, feed)
        gauges, totals, episodes = self._accounts.measure(steps, supply_min_c, outcome)
        self._accounts.enter_episodes(episodes)
        of_feeds = self._feeds.account(steps.edges_s, feed_profiles, fed, outcome, gauges, self.recording)
        before_kg_k = self._start_kg_k, self._lost_kg_k
        self._accounts.enter(steps, outcome, gauges, totals, pump_price_per_mwh, of_feeds, before_kg_k)

        samples = steps.edges_s.searchsorted(cut(self.now_s, end_s, [self._sample_s])[:-1])
        self._unpublished.append(means(steps.edges_s, gauges[:, :HEAT_MW].reshape(len(gauges), -1), samples))
        self.now_s, self._lost_kg_k = end_s, float(outcome.lost_kg_k[-1])
        if end_s % self._clock.heat_step_s == 0:
            self._logged_s, self._logged, self._unpublished = end_s, np.concatenate(self._unpublished), []
        if end_s % self.step_s == 0:
            self._publish()

    def coast(self, stops_s: Iterable[int], keys: list[str]) -> Floats:
        """Advance on its profiles alone, and give some columns by key and row in place of a record.

        Of a total that is recorded twice, it gives the pipes' share.
        """
        position = {key: column for column, key in enumerate(self.recording.columns)}
        columns, rows = [position[key] for key in keys], []
        for stop_s in stops_s:
            self.advance(stop_s, [])
            rows.append(np.array(self.recording.rows)[:, columns])
            self.recording.clear()
        return np.concatenate(rows).T

    def _move(self, end_s: int, feed: Trace) -> tuple[Asked, Outcome]:
        """Where water would go all the way round within an inner step, those of the rest of the row are halved."""
        profiles = self._boundary.profiles
        changes_s = instants_between(feed, self.now_s, end_s), profiles.open(self.now_s, end_s)
        edges_s = cut(self.now_s, end_s, (INNER_STEP_S, self._sample_s), *changes_s)
        done, so_far = 0, tuple[Floats, ...]()
        while True:
            ends_row = edges_s[1:] % self._clock.electric_step_s == 0
            ends_row[-1] = True
            asked = self._boundary.asked(edges_s, ends_row, profiles.at(edges_s[:-1]), feed)
            outcome = self._circuit.blank_outcome(asked.steps)
            for new, old in zip(outcome, so_far, strict=False):
                new[:done] = old[:done]
            done, so_far = self._circuit.move(asked.steps, outcome, done), outcome
            if done == len(ends_row):
                return asked, outcome
            rest_s = edges_s[done : done + ends_row[done:].argmax() + 2]
            spans_s = np.diff(rest_s)
            edges_s = np.union1d(edges_s, (rest_s[:-1] + spans_s / 2)[spans_s >= spans_s[0]])

    def save_state(self) -> dict[str, Any]:
        """At the end of a heat step."""
        return {
            "now_s": self.now_s,
            "logged": self._logged,
            "lost_kg_k": self._lost_kg_k,
            "circuit": self._circuit.save_state(),
            "feeds": self._feeds.save_state(),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self.now_s = self._logged_s = state["now_s"]
        self._logged, self._lost_kg_k = state["logged"], state["lost_kg_k"]
        self._circuit.load_state(state["circuit"])
        self._feeds.load_state(state.get("feeds", {}))
        self._publish()


def _run(driven: Driven, keys: list[str]) -> tuple[HeatSide, Floats]:
    """The network at the end of the measurements, and some of its columns by key and step."""
    side = HeatSide(driven.network())
    return side, side.coast(driven.stops_s(), keys)
