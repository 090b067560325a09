"""Warnings on settings that work, but probably not as meant. No solver is imported here."""

import numpy as np

from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.rolling.estimator import HeatEstimator
from cogenloop.domain.fields import HOUR_S, format_duration
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario


def advice_on(scenario: Scenario) -> list[str]:
    return [*_on_horizon(scenario), *_on_pumps(scenario), *_on_throttles(scenario)]


def _on_throttles(scenario: Scenario) -> list[str]:
    throttles = [load.name for load in scenario.heat_loads if load.control == "throttle"]
    free = [source.name for source in scenario.sources if source.supply_setpoint_c is None and source.follows == "heat"]
    if not (throttles and free) or scenario.controller.kind in ("heating-curve", "variable-flow"):
        return []
    return [
        f"the dispatch does not foresee that {throttles[0]} throttles when the supply gets warmer, "
        f"and may overheat it; give {free[0]} a supply_setpoint_c"
    ]


def _on_pumps(scenario: Scenario) -> list[str]:
    if not (scenario.heat and scenario.heat.pumps and (most_kpa := scenario.heat.pumps.head_max_kpa)):
        return []
    hydraulics = Hydraulics(scenario)
    sources = np.array([source.flow_kg_per_s.at(0) for source in scenario.sources])
    loads = np.array([load.flow_kg_per_s.at(0) * (load.control == "fixed_flow") for load in scenario.heat_loads])
    heads_kpa = hydraulics.heads_kpa(hydraulics.pipe_flows(hydraulics.balanced_sources(sources, loads), loads))
    if (needed_kpa := heads_kpa[hydraulics.source_nodes].max()) <= most_kpa:
        return []
    return [
        f"the given flows need a head of {needed_kpa:.0f} kPa, but the pumps have {most_kpa:g}, so they will fall short"
    ]


def _on_horizon(scenario: Scenario) -> list[str]:
    settings = scenario.controller
    if settings.replan_s == "never" or settings.kind == "heating-curve" or not scenario.pipes:
        return []
    delays_s = HeatEstimator(scenario, Steps.of(scenario), Forecaster(scenario).issue(0)).pipe_delays_s
    if delays_s.max() <= settings.horizon_s:
        return []
    return [
        f"the horizon of {format_duration(settings.horizon_s)} is shorter than the {delays_s.max() / HOUR_S:.1f} h "
        f"that water takes through pipe {scenario.pipes[delays_s.argmax()].name}, so a plan cannot see it arrive"
    ]
