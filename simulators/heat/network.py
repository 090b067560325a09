"""The heat network as a part of the plant: it takes what the units fed it, and logs what its sensors saw."""

from itertools import pairwise
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.heat.accounts import Accounts, Gauges, Stretch
from cogenloop.simulators.heat.boundary import Asked, BoundaryConditions
from cogenloop.simulators.heat.circuit import INNER_STEP_S, Circuit, Temperatures
from cogenloop.simulators.heat.pumping import HydraulicState, Pumping
from cogenloop.simulators.recording import means
from cogenloop.simulators.trace import Trace, cut, instants_between

_SETTLING_ROUNDS = 200


class HeatSide:
    """Starts from the steady state. It never computes beyond `now_s`, so nothing that it tells is from the future."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        hydraulics = Hydraulics(scenario)
        self._clock, self._sample_s = scenario.time, scenario.sample_s
        self._mw_per_kg_per_s_k = scenario.heat.water.mw_per_kg_per_s_k
        self._circuit, self._pumping = Circuit(scenario, hydraulics), Pumping(scenario, hydraulics)
        self._boundary, self._accounts = BoundaryConditions(scenario), Accounts(scenario, hydraulics)
        self._followers = {f"{x.name}.heat_mw": k for k, x in enumerate(scenario.sources) if x.follows == "temperature"}
        self._reading_keys = [f"{name}.{quantity}" for quantity in Gauges._fields[:3] for name in self._accounts.names]
        self.feed_keys, self.recording = self._boundary.keys, self._accounts.recording
        self.now_s = 0
        self.real_heat: Trace = []
        """Of the sources that follow a temperature, in the last advance."""
        self._logged_s = 0
        self._logged = self._settle(np.array([source.start_supply_c for source in scenario.sources]))
        self._unpublished: list[Floats] = []
        self._start_kg_k, self._lost_kg_k = self._circuit.heat_balance(0)

    def _settle(self, source_c: Floats) -> Floats:
        asked = self._boundary.asked(self._boundary.profiles.means([0, self._clock.heat_step_s]).T, [], np.zeros(1))
        (most,), (throttling,) = self._pumping.wanted(asked.given_kg_per_s, asked.commanded_kg_per_s)
        wanted = most
        for _ in range(_SETTLING_ROUNDS):
            flows = self._pumping.flows(wanted)
            temperatures = self._circuit.settle(flows, source_c, asked.ambient_c[0], asked.setpoints[0])
            demand = asked.demand_mw[0] / self._mw_per_kg_per_s_k
            throttled = self._pumping.throttled(most, throttling, demand, self._circuit.load_supply_c)
            if np.allclose(throttled, wanted, rtol=1e-9, atol=0):
                break
            wanted = (wanted + throttled) / 2
        return np.hstack(self._accounts.gauges(temperatures, flows.exchangers[None])[:3])

    @property
    def readings(self) -> dict[str, float]:
        return dict(zip(self._reading_keys, self._logged[-1].tolist(), strict=True))

    @property
    def log(self) -> dict[str, Any]:
        """The fields of a `HeatLog`, for the last whole heat step."""
        sides = self._logged.T.reshape(3, len(self._accounts.names), -1)
        return {"end_s": self._logged_s, **dict(zip(Gauges._fields, sides, strict=False))}

    def advance(self, end_s: int, feed: Trace) -> None:
        profiles, row_s = self._boundary.profiles, self._clock.electric_step_s
        changes_s = instants_between(feed, self.now_s, end_s), profiles.breaks_s(self.now_s, end_s)
        edges_s = cut(self.now_s, end_s, (INNER_STEP_S, self._sample_s), *changes_s)
        asked = self._boundary.asked(profiles.at(edges_s[:-1]).T, feed, edges_s[:-1])
        firsts = edges_s.searchsorted(cut(self.now_s, end_s, [row_s])[:-1])
        stretch, held_kg_k, lost_kg_k = self._move(edges_s, asked, firsts)
        mwh_per_kg_k = self._mw_per_kg_per_s_k / HOUR_S
        lost_mwh = np.diff(lost_kg_k, prepend=self._lost_kg_k) * mwh_per_kg_k
        gauges = self._accounts.enter(stretch, firsts, lost_mwh, (held_kg_k - self._start_kg_k) * mwh_per_kg_k)

        samples = edges_s.searchsorted(cut(self.now_s, end_s, [self._sample_s])[:-1])
        self._unpublished.append(means(edges_s, np.hstack(gauges[:3]), samples))
        self.now_s, self._lost_kg_k = end_s, float(lost_kg_k[-1])
        if end_s % self._clock.heat_step_s == 0:
            self._logged_s, self._logged, self._unpublished = end_s, np.concatenate(self._unpublished), []
        if self._followers:
            own = list(self._followers.values())
            heats_mw = np.where(gauges.flow_kg_per_s[:, own] > 0, gauges.heat_mw[:, own] - asked.fed_mw[:, own], 0.0)
            self.real_heat = [
                (time_s, dict(zip(self._followers, row, strict=True)))
                for time_s, row in zip(edges_s.tolist(), heats_mw.tolist(), strict=False)
            ]

    def _move(self, edges_s: Floats, asked: Asked, firsts: Ints) -> tuple[Stretch, Floats, Floats]:
        """Go through the inner steps, stopping wherever the flows change, and for a heat balance after each row."""
        wanted, throttling = self._pumping.wanted(asked.given_kg_per_s, asked.commanded_kg_per_s)
        changes = 1 + np.flatnonzero(
            (wanted[1:] != wanted[:-1]).any(axis=1) | (throttling[1:] | throttling[:-1]).any(axis=1)
        )
        row_ends = {*firsts[1:].tolist(), len(wanted)}
        stops = sorted({0, *changes.tolist(), *row_ends})
        flows, swept, balances = [], [], []
        for first, last in pairwise(stops):
            now = wanted[first]
            if throttling[first].any():
                demand = asked.demand_mw[first] / self._mw_per_kg_per_s_k
                now = self._pumping.throttled(now, throttling[first], demand, self._circuit.load_supply_c)
            flows.append(self._pumping.flows(now))
            self._circuit.set_flows(flows[-1])
            steps = slice(first, last)
            swept.append(self._circuit.move(edges_s[first : last + 1], asked.ambient_c[steps], asked.setpoints[steps]))
            if last in row_ends:
                balances.append(self._circuit.heat_balance(edges_s[last]))
        by_step = HydraulicState(*(np.repeat(field, np.diff(stops), axis=0) for field in zip(*flows, strict=True)))
        temperatures = Temperatures(*map(np.concatenate, zip(*swept, strict=True)))
        held_kg_k, lost_kg_k = np.transpose(balances)
        return Stretch(edges_s, asked, by_step, temperatures), held_kg_k, lost_kg_k

    def save_state(self) -> dict[str, Any]:
        """At the end of a heat step."""
        return {
            "now_s": self.now_s,
            "logged": self._logged,
            "lost_kg_k": self._lost_kg_k,
            "circuit": self._circuit.save_state(),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self.now_s = self._logged_s = state["now_s"]
        self._logged, self._lost_kg_k = state["logged"], state["lost_kg_k"]
        self._circuit.load_state(state["circuit"])
