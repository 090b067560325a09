"""Warnings on settings that work, but probably not as meant. No solver is imported here."""

from collections import Counter

import numpy as np

from cogenloop.controllers.network.linear_maps import travel_times_s
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S, format_duration
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario


def advice_on(scenario: Scenario) -> list[str]:
    return [*_on_horizon(scenario), *_on_pumps(scenario), *_on_shared_nodes(scenario)]


def _on_shared_nodes(scenario: Scenario) -> list[str]:
    """Where a scenario states their flows, it means them to be apart."""
    sharing = Counter(source.node for source in scenario.sources if "flow_kg_per_s" not in source.model_fields_set)
    crowded = [node for node, count in sharing.items() if count > 1]
    return [
        f"{' and '.join(x.name for x in scenario.sources if x.node == node)} stand at the node {node}, where each must "
        "heat a fixed share of the flow; to share one header, list it under heat.sites and give them its `site`"
        for node in crowded
    ]


def _pipe_flows(scenario: Scenario, hydraulics: Hydraulics, *, throttles: bool) -> Floats:
    """At the given flows of the start."""
    shares = [source.flow_kg_per_s.at(0) for source in scenario.sources]
    shares += [float(site is scenario.balancing_site) for site in scenario.sites]
    loads = np.array([x.flow_kg_per_s.at(0) * (throttles or x.control == "fixed_flow") for x in scenario.heat_loads])
    return hydraulics.pipe_flows(hydraulics.balanced_sources(np.array(shares), loads), loads)


def _on_pumps(scenario: Scenario) -> list[str]:
    feeds = [scenario.balancing_site] if scenario.balancing_site else scenario.sources
    if not feeds or not (most_kpa := scenario.head_max_kpa(feeds[0])):
        return []
    hydraulics = Hydraulics(scenario)
    heads_kpa = hydraulics.heads_kpa(_pipe_flows(scenario, hydraulics, throttles=False))
    if (needed_kpa := heads_kpa[hydraulics.source_nodes].max()) <= most_kpa:
        return []
    return [
        f"the given flows need a head of {needed_kpa:.0f} kPa, but the pumps have {most_kpa:g}, so they will fall short"
    ]


def _on_horizon(scenario: Scenario) -> list[str]:
    settings = scenario.controller
    if settings.replan_s == "never" or settings.kind == "heating-curve" or not scenario.pipes:
        return []
    hydraulics = Hydraulics(scenario)
    delays_s, _ = travel_times_s(hydraulics, _pipe_flows(scenario, hydraulics, throttles=True))
    if delays_s.max() <= settings.horizon_s:
        return []
    return [
        f"the horizon of {format_duration(settings.horizon_s)} is shorter than the {delays_s.max() / HOUR_S:.1f} h "
        f"that water takes through pipe {scenario.pipes[delays_s.argmax()].name}, so a plan cannot see it arrive"
    ]
