"""Warnings on settings that work, but probably not as meant. No solver is imported here."""

from collections import Counter

import numpy as np

from cogenloop.controllers.network.linear_maps import travel_times_s
from cogenloop.domain.arrays import Floats
from cogenloop.domain.clock import Clock
from cogenloop.domain.disturbances import Derating, Event, Trip
from cogenloop.domain.fields import DAY_S, HOUR_S, format_duration
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Store

_SEASONAL = 3
"""A store that takes more horizons than this to empty, or more days, needs an outlook."""


def advice_on(scenario: Scenario) -> list[str]:
    return [
        *_on_horizon(scenario),
        *_on_pumps(scenario),
        *_on_shared_nodes(scenario),
        *_on_outages(scenario),
        *_on_outlook(scenario),
    ]


def _on_outages(scenario: Scenario) -> list[str]:
    if scenario.controller.replan_s != "never":
        return []
    timed = (x for x in scenario.events if isinstance(x, Trip | Derating) and x.at is not None)
    return [
        f"a single plan does not know that {x.unit} {'trips' if isinstance(x, Trip) else 'is derated'}, as events are "
        "surprises; if that is known ahead, state it as the unit's `availability`"
        for x in timed
        if _start_s(x, scenario.time) < scenario.time.duration_s
        and _start_s(x, scenario.time) + (x.duration_s or np.inf) > 0
    ]


def _start_s(event: Event, clock: Clock) -> float:
    if isinstance(event.at, int):
        return event.at
    return float((clock.model_copy(update={"start": event.at}).origin - clock.origin).total_seconds())


def _on_outlook(scenario: Scenario) -> list[str]:
    settings = scenario.controller
    if settings.outlook_s or settings.replan_s == "never" or settings.kind == "heating-curve":
        return []
    if scenario.time.duration_s <= settings.horizon_s:
        return []
    horizon, long_h = format_duration(settings.horizon_s), _SEASONAL * max(settings.horizon_s, DAY_S) / HOUR_S
    stores = [
        f"{x.name} takes {x.capacity_mwh / x.discharge_max_mw:.0f} h to empty, so a horizon of {horizon} will leave "
        "most of it unused; set controller.outlook"
        for x in scenario.units_of(Store)
        if x.capacity_mwh > long_h * x.discharge_max_mw > 0
    ]
    return stores + [
        f"a horizon of {horizon} may use up the max_mwh of {fuel.name} before it is needed most; set controller.outlook"
        for fuel in scenario.quotas
    ]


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
