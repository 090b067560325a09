"""The prices behind `adjusted_cost`. They follow from the scenario alone, so every controller meets the same ones."""

from statistics import fmean

import numpy as np

from cogenloop.domain.judging import Penalties
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Chp, Generator, HeatSource, TieLine


def settled_penalties(scenario: Scenario) -> Penalties:
    """The scenario's penalties, with the prices of stored energy that it leaves open filled in."""
    power, heat = scenario.penalties.stored_power_per_mwh, scenario.penalties.stored_heat_per_mwh
    power = _power_per_mwh(scenario) if power is None else power
    heat = _heat_per_mwh(scenario, power) if heat is None else heat
    return scenario.penalties.model_copy(update={"stored_power_per_mwh": power, "stored_heat_per_mwh": heat})


def _power_per_mwh(scenario: Scenario) -> float:
    """The mean price of the tie-lines, else the mean marginal cost of generators that share the mean demand."""
    if ties := scenario.units_of(TieLine):
        return fmean(_mean(scenario, tie.price_per_mwh) + tie.cost.p for tie in ties)
    generators, chps = scenario.units_of(Generator), scenario.units_of(Chp)
    units: list[Generator] | list[Chp] = generators or chps
    if not units:
        return 0.0
    share_mw = sum(load.scale * _mean(scenario, load.p_mw) for load in scenario.power_loads) / len(units)
    return fmean(unit.cost.p + 2 * unit.cost.pp * unit.region.clip_p(share_mw, 0.0) for unit in units)


def _heat_per_mwh(scenario: Scenario, power_per_mwh: float) -> float:
    """The marginal cost of the sources when each meets a share of the mean demand as large as its share of flow."""
    if not scenario.sources:
        return 0.0
    flows = np.array([_mean(scenario, source.flow_kg_per_s) for source in scenario.sources])
    shares = flows / flows.sum() if flows.sum() > 0 else np.full(len(flows), 1 / len(flows))
    demand_mw = sum(load.scale * _mean(scenario, load.heat_mw) for load in scenario.heat_loads)
    return float(
        sum(
            share * _marginal_heat_cost(source, share * demand_mw, power_per_mwh)
            for source, share in zip(scenario.sources, shares, strict=True)
        )
    )


def _marginal_heat_cost(source: HeatSource, heat_mw: float, power_per_mwh: float) -> float:
    region, cost = source.region, source.cost
    heat_mw = region.clip_heat(heat_mw)
    p_mw = fmean(region.p_range_mw(heat_mw))
    # Where heat settles the power, as in heat pumps and back-pressure units, that power is bought or sold with it.
    p_per_heat = region.floors[0].slope if region.is_line else 0.0
    by_heat = cost.h + 2 * cost.hh * heat_mw + cost.ph * p_mw
    by_power = cost.p + 2 * cost.pp * p_mw + cost.ph * heat_mw
    return by_heat + p_per_heat * (by_power - power_per_mwh)


def _mean(scenario: Scenario, profile: Profile) -> float:
    return profile.mean(0, scenario.time.duration_s)
