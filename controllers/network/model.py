"""The controllers' model of any heat network: flows, delays, losses and heads, with their derivatives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cogenloop.controllers.network.layout import empty_pipes, lay_out
from cogenloop.controllers.network.linear_maps import travel_times_s
from cogenloop.controllers.network.parcels import stock_kg_k, with_lumped_walls
from cogenloop.controllers.network.stepping import Drive, Seeds, run
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import DAY_S, HOUR_S
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario

_SETTLING_S, _LONGEST_SETTLING_S = 6 * HOUR_S, 10 * DAY_S
_STEADY_ROUNDS = 6


class State(NamedTuple):
    """All the water at an instant."""

    numbers: Floats
    """By the rows of `Places`."""
    pipes: Any


@dataclass(frozen=True)
class Trajectory:
    values: Floats
    """By step and `Quantities`."""
    end: State
    slopes: Any = None
    """By step, quantity and lane."""
    seeds: Seeds | None = None

    def coarsened(self, factor: int) -> "Trajectory":
        """With so many steps merged into their mean, but the stock as it is at their end."""
        if factor == 1:
            return self
        firsts = np.arange(0, len(self.values), factor)
        counts = np.diff(firsts, append=len(self.values))

        def merged(table: Any) -> Any:
            means = (np.add.reduceat(table, firsts).T / counts).T
            means[:, -1] = table[firsts + counts - 1, -1]
            return means

        if self.seeds is None:
            return Trajectory(merged(self.values), self.end)
        seeds = self.seeds._replace(intervals=self.seeds.intervals[firsts])
        return Trajectory(merged(self.values), self.end, merged(self.slopes), seeds)

    def change(self, moves: Floats) -> Floats:
        """By step and quantity, to first order, if the decisions move so."""
        decisions = self.decisions(np.arange(len(self.values)))
        return np.asarray(
            (self.slopes @ (moves[decisions.clip(0)] * (decisions >= 0)).astype(np.float32)[..., None])[..., 0]
        )

    def decisions(self, steps: Ints) -> Ints:
        """By step and lane: the decision that the lane stands for, numbered by interval and group; or below zero."""
        assert self.seeds is not None
        intervals, _, _, count, ring = self.seeds
        now = intervals[steps, None]
        slots, groups = np.divmod(np.arange(self.slopes.shape[2]), count)
        return np.asarray((now - (now - slots) % ring) * count + groups)


class NetworkModel:
    def __init__(self, scenario: Scenario, step_s: int, substeps: int = 1) -> None:
        self.scenario, self.step_s, self.hydraulics = scenario, step_s, Hydraulics(scenario)
        self._substeps = substeps
        self.layout = lay_out(scenario, self.hydraulics)
        self.columns, self.quantities = self.layout.columns, self.layout.quantities
        self._pipes, self._rows = empty_pipes(scenario, self.hydraulics, self.layout.places.parcels, step_s)
        self._table = np.empty((self._rows, 1))
        loads, self.feed_count = scenario.heat_loads, len(scenario.feeds)
        self.throttles = np.array([load.control == "throttle" for load in loads])
        self._most_kg_per_s = np.array([load.flow_max_kg_per_s or np.nan for load in loads]) / np.where(
            self.throttles, 1, np.nan
        )
        self._ramps_k_per_s = (
            np.array([getattr(x, "supply_ramp_k_per_h", None) or np.inf for x in scenario.feeds]) / HOUR_S
        )
        self._keys = [f"{x.name}.flow_kg_per_s" for x in scenario.sources] + [f"{x.name}.flow_kg_per_s" for x in loads]
        self._keys += [f"{load.name}.heat_mw" for load in loads]
        self.exchanging = np.flatnonzero(self.layout.exchangers["heat_mw"] * self.throttles)
        """The loads that throttle through an exchanger."""
        self._setpoints_c = [x.return_setpoint_c if isinstance(x.return_setpoint_c, float) else np.nan for x in loads]
        self._varying = {
            k: f"{x.name}.return_setpoint_c" for k, x in enumerate(loads) if isinstance(x.return_setpoint_c, Profile)
        }
        self._keys += ["heat.ambient_c", *(f"{pipe.name}.ambient_c" for pipe in scenario.pipes if pipe.ambient_c)]

    def feeds(self, first: int) -> slice:
        """The columns of an input or a quantity that each feed has."""
        return slice(first, first + self.feed_count)

    def loads(self, first: int) -> slice:
        return slice(first, first + len(self.throttles))

    def drive(self, forecast: Forecast, edges_s: Floats | Ints) -> Drive:
        """Demands, given flows and ambient temperatures by step. The feeds' temperatures and heat are left NaN."""
        columns, scenario = self.columns, self.scenario
        expected, inputs = forecast.means(self._keys, edges_s).T, np.full((len(edges_s) - 1, columns.total), np.nan)
        first = columns.flow_kg_per_s - len(scenario.sources)
        inputs[:, first : columns.setpoint_c], ambient_c = np.split(expected, [columns.setpoint_c - first], axis=1)
        inputs[:, self.loads(columns.setpoint_c)] = self._setpoints_c
        if self._varying:
            own = columns.setpoint_c + np.array(list(self._varying))
            inputs[:, own] = forecast.means(list(self._varying.values()), edges_s).T
        shares, flows = inputs[:, self.feeds(columns.share)], inputs[:, self.loads(columns.flow_kg_per_s)]
        if scenario.sites:
            shares[:] = [site is scenario.balancing_site for site in scenario.sites]
        shares[~shares.any(axis=1)] = 1.0
        flows[:] = np.where(np.isnan(self._most_kg_per_s), flows, self._most_kg_per_s)
        no_stock = np.zeros(len(inputs), dtype=bool)
        by_step = inputs, ambient_c.copy(), no_stock, np.full(len(inputs), self._substeps)
        return Drive(float(self.step_s), *by_step, self.throttles, self._ramps_k_per_s)

    def simulate(self, state: State, drive: Drive, seeds: Seeds | None = None) -> Trajectory:
        steps, pipes, quantities = len(drive.inputs), state.pipes.copy(), self.quantities.total
        values = np.zeros((steps, quantities))
        if seeds is None:
            table, slopes = state.numbers.reshape(-1, 1).copy(), np.empty((1, quantities, 0), np.float32)
            no_seeds = Seeds(np.zeros(steps, np.int64), np.empty(0, np.int64), np.empty((0, 0)), 0, 1)
            run(table, self.layout, pipes, drive, no_seeds, values, slopes)
            return Trajectory(values, State(table.ravel(), pipes))
        lanes = seeds.group_count * min(seeds.ring, int(seeds.intervals[-1]) + 1)
        if self._table.shape[1] != 1 + lanes:
            self._table = np.empty((self._rows, 1 + lanes))
        self._table[:, 0], slopes = state.numbers, np.zeros((steps, quantities, lanes), np.float32)
        run(self._table, self.layout, pipes, drive, seeds, values, slopes)
        return Trajectory(values, State(self._table[:, 0].copy(), pipes), slopes, seeds)

    def filled(self, water_c: float) -> State:
        """With all water at one temperature."""
        numbers, pipes, places = np.zeros(self._rows), self._pipes.copy(), self.layout.places
        pipes["counts"], pipes["kept"], pipes["reference_c"] = 1, 1.0, water_c
        numbers[pipes["first_rows"]] = pipes["kg"][:, None]
        numbers[places.junction_c : places.junction_heat] = numbers[places.feed_c : places.load_kg] = water_c
        return State(numbers, pipes)

    def steady(self, drive: Drive) -> State:
        """Where the first step's inputs lead if they last. Every feed has a temperature."""
        count = math.ceil(_SETTLING_S / self.step_s)
        lasting = drive.of_steps(np.zeros(count, np.int64))._replace(wants_stock=np.arange(count) == count - 1)
        state, before = self.filled(float(drive.ambient_c[0, 0])), np.zeros(self.quantities.total)
        state.pipes["reference_c"] = drive.ambient_c[0, state.pipes["ambient"]]
        self.ramp_from(state, drive.inputs[0, self.feeds(self.columns.supply_c)])
        for _ in range(_LONGEST_SETTLING_S // _SETTLING_S):
            trajectory = self.simulate(state, lasting)
            state, now = trajectory.end, trajectory.values[-1]
            if np.allclose(now, before, rtol=1e-7, atol=1e-6, equal_nan=True):
                break
            before = now
        return state

    def steady_values(self, drive: Drive) -> Floats:
        """The quantities that each step's inputs would lead to if they lasted. Neighbours should be alike."""
        state = self.filled(float(drive.inputs[0, self.columns.supply_c]))
        state.pipes["kg"], state.pipes["cooling_per_s"] = 0.0, np.inf
        lasting = drive.of_steps(np.arange(len(drive.inputs)).repeat(_STEADY_ROUNDS))
        lasting = lasting._replace(ramps_k_per_s=np.full(self.feed_count, np.inf))
        values = self.simulate(state, lasting).values.reshape(len(drive.inputs), _STEADY_ROUNDS, -1)
        return np.asarray(values[:, -2:].mean(axis=1))  # Throttles overshoot by turns.

    def ramp_from(self, state: State, supply_c: Floats) -> None:
        """Set where the held temperatures stand."""
        state.numbers[self.feeds(self.layout.places.ramp_c)] = supply_c

    def stock_mwh(self, state: State) -> float:
        return stock_kg_k(state.numbers.reshape(-1, 1).copy(), state.pipes) * self.layout.mw_per_kg_per_s_k / HOUR_S

    def return_c(self, state: State) -> Floats:
        """At each feed."""
        return state.numbers[self.layout.places.junction_c + self.hydraulics.node_count + self.layout.feed_nodes]

    def supply_c(self, state: State) -> Floats:
        return state.numbers[self.feeds(self.layout.places.feed_c)]

    def feed_heat_mw(self, state: State) -> Floats:
        flows = state.numbers[self.feeds(self.layout.places.feed_kg)] * self._substeps / self.step_s
        return self.layout.mw_per_kg_per_s_k * flows * (self.supply_c(state) - self.return_c(state))

    def delays_s(self, state: State) -> tuple[Floats, Floats]:
        """At its flows: through each pipe, and to each node."""
        first = self.layout.places.pipe_kg
        flows = state.numbers[first : first + len(state.pipes)] * self._substeps / self.step_s
        return travel_times_s(self.hydraulics, flows)

    def save(self, state: State) -> dict[str, Any]:
        return {"numbers": state.numbers} | {name: state.pipes[name].copy() for name in _CHANGING}

    def load(self, saved: Mapping[str, Any]) -> State:
        pipes = self._pipes.copy()
        for name in _CHANGING:
            pipes[name] = np.reshape(saved[name], pipes[name].shape)
        numbers = np.array(saved["numbers"])
        return State(numbers if len(numbers) == self._rows else with_lumped_walls(numbers, pipes), pipes)


_CHANGING = ("heads", "counts", "kept", "reference_c")
