"""The units in the valuation's dispatch: their regions, ramps, costs and on/off states."""

from typing import NamedTuple

import numpy as np

from cogenloop.analysis.judging.costs import Reach, linear_cost, p_per_heat
from cogenloop.analysis.judging.valuation.program import Program
from cogenloop.analysis.judging.valuation.steps import Steps
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.features import Commitment, Cost
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import as_profile
from cogenloop.domain.region import Region
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatUnit, PowerUnit, TieLine, Unit


class Output(NamedTuple):
    """The columns of a unit in each step. One that is held for several steps is repeated."""

    on: Ints
    p: Ints
    heat: Ints


class Fleet:
    """Adds every unit to the program."""

    def __init__(self, program: Program, scenario: Scenario, steps: Steps) -> None:
        self._program, self._scenario, self._steps = program, scenario, steps
        self._reach = Reach.of(scenario)
        self._zero, self._one = (program.columns(1, value, value).repeat(steps.count) for value in (0.0, 1.0))
        self.outputs = {unit.name: self._add(unit) for unit in scenario.units}

    def _add(self, unit: Unit) -> Output:
        program, steps = self._program, self._steps
        on = self._held(self._scenario.switch_step_s(unit), 0.0, 1.0, integer=True) if unit.commitment else self._one
        output = self._output(unit, on)
        if unit.commitment:
            self._add_starts(unit.commitment, on)
            out = on[self._shares(unit) == 0]
            program.low[out] = program.high[out] = 0.0
        if len(unit.mode_regions) == 1:
            self._add_region(unit, unit.region, output)
        else:
            step_s = self._scenario.switch_step_s(unit)
            modes = [self._output(unit, self._held(step_s, 0.0, 1.0, integer=True)) for _ in unit.mode_regions]
            for region, mode in zip(unit.mode_regions, modes, strict=True):
                self._add_region(unit, region, mode)
            for whole, *parts in zip(output, *modes, strict=True):
                program.require([(-1.0, whole), *((1.0, part) for part in parts)], 0.0, 0.0)
        if unit.offer is not None:
            program.require([(1.0, output.heat if "heat_mw" in unit.quantities else output.p)], high=self._offer(unit))
        if not unit.commitment and (self._shares(unit) == 1).all():  # A derating prevails over ramps.
            self._add_ramps(unit, output)
        for price, columns in zip(linear_cost(self._scenario, unit, steps.edges_s), output, strict=True):
            program.charge(price * steps.hours, columns)
        self._add_squares(unit.cost, output, self._reach.corners(unit))
        if isinstance(unit, TieLine):
            for sign, fee in ((1.0, unit.import_fee_per_mwh), (-1.0, unit.export_fee_per_mwh)):
                if fee:
                    traded = program.columns(steps.count, 0.0)
                    program.require([(1.0, traded), (-sign, output.p)], low=0.0)
                    program.charge(steps.means(as_profile(fee)) * steps.hours, traded)
        return output

    def _offer(self, unit: Unit) -> Floats:
        offer_mw = self._steps.levelled(self._steps.means(unit.offer), self._scenario.switch_step_s(unit))
        return offer_mw.clip(min=0) * self._shares(unit)

    def _shares(self, unit: Unit) -> Floats:
        """Its availability in each step."""
        if unit.availability is None:
            return np.ones(self._steps.count)
        return self._steps.levelled(self._steps.means(unit.availability), self._scenario.switch_step_s(unit))

    def _held(self, period_s: int, low: float = -np.inf, high: float = np.inf, *, integer: bool = False) -> Ints:
        periods = self._steps.periods(period_s)
        return self._program.columns(periods[-1] + 1, low, high, integer)[periods]

    def _output(self, unit: Unit, on: Ints) -> Output:
        scenario = self._scenario
        p = self._held(scenario.electric_step_s(unit)) if isinstance(unit, PowerUnit) else self._zero
        return Output(on, p, self._held(scenario.heat_step_s(unit)) if isinstance(unit, HeatUnit) else self._zero)

    def _add_region(self, unit: Unit, region: Region, output: Output) -> None:
        """Each limit is multiplied by the on/off state, which leaves only the origin to a unit that is off."""
        require, (on, p, heat), shares = self._program.require, output, self._shares(unit)
        if "heat_mw" in unit.quantities:
            firsts = np.unique(heat, return_index=True)[1]
            most_mw = min(region.heat_max_mw, max(self._reach.heat_mw, region.heat_min_mw))
            require([(1.0, heat[firsts]), (-region.heat_min_mw * shares[firsts], on[firsts])], low=0.0)
            require([(1.0, heat[firsts]), (-most_mw * shares[firsts], on[firsts])], high=0.0)
        if "p_mw" not in unit.quantities:
            return
        if (ratio := p_per_heat(self._scenario, unit, self._steps.edges_s)) is not None:
            require([(1.0, p), (-ratio, heat)], 0.0, 0.0)
        elif region.is_line:
            slope, intercept_mw = region.floors[0]
            require([(1.0, p), (-slope, heat), (-intercept_mw * shares, on)], 0.0, 0.0)
        else:
            for slope, intercept_mw in region.floors:
                require([(1.0, p), (-slope, heat), (-intercept_mw * shares, on)], low=0.0)
            for slope, intercept_mw in region.ceilings:
                most_mw = self._reach.power_mw + region.floors[0].intercept_mw * (region.floors[0].intercept_mw > 0)
                top_mw = most_mw * (shares > 0) if np.isinf(intercept_mw) else intercept_mw * shares
                require([(1.0, p), (-slope, heat), (-top_mw, on)], high=0.0)

    def _add_ramps(self, unit: Unit, output: Output) -> None:
        scenario = self._scenario
        if isinstance(unit, PowerUnit) and unit.p_ramp_mw_per_h:
            self._add_ramp(output.p, unit.p_ramp_mw_per_h, scenario.electric_step_s(unit), unit.initial_p_mw)
        if isinstance(unit, HeatUnit) and unit.heat_ramp_mw_per_h:
            self._add_ramp(output.heat, unit.heat_ramp_mw_per_h, scenario.heat_ramp_s(unit), unit.initial_heat_mw)

    def _add_ramp(self, columns: Ints, mw_per_h: float, period_s: int, initial_mw: float | None) -> None:
        columns, most_mw = np.unique(columns), mw_per_h * max(period_s, self._steps.step_s) / HOUR_S
        self._program.require([(1.0, columns[1:]), (-1.0, columns[:-1])], -most_mw, most_mw)
        if initial_mw is not None and self._steps.starts_s[0] == 0:
            self._program.require([(1.0, columns[:1])], initial_mw - most_mw, initial_mw + most_mw)

    def _add_squares(self, cost: Cost, output: Output, corners: Floats) -> None:
        """pp·P² + ph·P·H + hh·H² is a weighted sum of two squares, along the eigenvectors of its matrix."""
        weights, directions = np.linalg.eigh([[cost.pp, cost.ph / 2], [cost.ph / 2, cost.hh]])
        for weight, direction in zip(weights, directions.T, strict=True):
            if weight > 1e-12:
                extremes = np.append(corners @ direction, 0.0)
                root = self._program.columns(self._steps.count, extremes.min() - 1, extremes.max() + 1)
                self._program.require([(-1.0, root), (direction[0], output.p), (direction[1], output.heat)], 0.0, 0.0)
                self._program.square_cost[root] = weight * self._steps.hours

    def _add_starts(self, commitment: Commitment, on: Ints) -> None:
        program, was_on = self._program, commitment.initially_on
        on, firsts = np.unique(on, return_index=True)
        times_s = self._steps.starts_s[firsts] - self._steps.starts_s[0]
        ago_s = times_s[:, None] - times_s
        with_past = np.append((self._one if was_on else self._zero)[0], on)
        starts = program.columns(len(on), 0.0, 1.0)
        program.charge(commitment.start_cost, starts)
        program.require([(1.0, starts), (-1.0, on), (1.0, with_past[:-1])], low=0.0)
        # A unit that started within its minimum up time is on. One that was on a minimum down time ago has not started.
        program.require([(1.0 * ((ago_s >= 0) & (ago_s < max(commitment.min_up_s, 1))), starts), (-1.0, on)], high=0.0)
        recent = (ago_s >= 0) & (ago_s < max(commitment.min_down_s, 1))
        program.require([(1.0 * recent, starts), (1.0, with_past[recent.argmax(axis=1)])], high=1.0)
        bound = on[times_s + commitment.initial_age_s < (commitment.min_up_s if was_on else commitment.min_down_s)]
        program.low[bound] = program.high[bound] = was_on
        if commitment.cold_start_cost is not None and commitment.cold_after_s is not None:
            cold = program.columns(len(on), 0.0, 1.0)
            program.charge(commitment.cold_start_cost - commitment.start_cost, cold)
            since_end_s = times_s[:, None] - np.append(times_s[1:], np.inf)
            warmed_by = (since_end_s >= 0) & (since_end_s <= commitment.cold_after_s)
            still_warm = times_s + (0 if was_on else commitment.initial_age_s) <= commitment.cold_after_s
            program.require([(1.0, cold), (-1.0, starts), (1.0 * warmed_by, on)], low=-1.0 * still_warm)
