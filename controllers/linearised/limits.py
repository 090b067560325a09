"""The limits on what the simulation gives, and the margin that each keeps."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cogenloop.controllers.dispatch.heat import temperature_limits
from cogenloop.controllers.linearised.decisions import FLOW_SHARE_PER_K, commanded_flows, holds_temperature
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.scenario import Scenario

# For each kelvin of `margin_k`, this share of a limit on flow, and of the heat drawn, is kept free.
SHARE_PER_MARGIN_K = 0.02


class Limit(NamedTuple):
    rule: Rule
    quantity: int
    lower: float
    upper: float
    """Both are the real limits."""
    per_k: float
    """How much of the quantity counts like a kelvin."""
    near_k: float = 2.0
    """A plan that comes this near has a row for it."""
    widening: float = 1.0
    """By this multiple of itself, the margin grows with the time ahead, where the linearisation is roughest."""
    usable: float = 0.5
    """The share of the margin that an answer may use without being tried again."""


def limits_of(preview: Preview) -> list[Limit]:
    """The feeds' first, and then two for each load. At given flows, flows and heads are nobody's to change."""
    network, margin_k = preview.network, preview.steps.margin_k
    scenario, out, per_kg_per_s = network.scenario, network.quantities, network.layout.mw_per_kg_per_s_k
    flows = preview.drive.inputs[:, network.loads(network.columns.flow_kg_per_s)].max(axis=0)
    total, pumps, limits = max(float(flows.sum()), 1e-9), network.hydraulics.pumps, []

    def temperature(quantity: int, rule: Rule, low_c: float, high_c: float) -> Limit:
        return Limit(rule, quantity, low_c - rule.margin, high_c + rule.margin, 1.0)

    def other(quantity: int, names: tuple[str, str, str, str], bounds: tuple[float, float], size: float) -> Limit:
        per_k, margin = FLOW_SHARE_PER_K * size, SHARE_PER_MARGIN_K * margin_k * size
        rule = Rule(*names, "temperature", margin=margin, lower_weight=1 / per_k, upper_weight=1 / per_k)
        # A site that starts takes much of the flow at once.
        return Limit(rule, quantity, *bounds, per_k, *((30.0, 2.0) if bounds[0] == 0 else (3.0, 0.5)))

    for number, feed in enumerate(scenario.feeds):
        if not holds_temperature(feed):
            limits.append(temperature(out.supply_c + number, *temperature_limits(feed, "supply", margin_k)))
        if preview.linear:
            continue
        if most_kpa := pumps.head_max_kpa:
            names = feed.name, "head", "head_max_kpa", "kPa"
            heads = range(out.head_kpa + number, out.load_supply_c, len(scenario.feeds))
            # A head goes with the square of the flow, so the same error moves it twice as far.
            limits += [other(x, names, (-math.inf, most_kpa), 2 * most_kpa)._replace(usable=0.25) for x in heads]
        if scenario.sites:
            least = 0.0 if feed is scenario.balancing_site and len(scenario.sites) > 1 else -math.inf
            names = feed.name, "flow that the other sites must leave to it", "flow_max_kg_per_s", "kg/s"
            size = min(feed.flow_max_kg_per_s or math.inf, total / 4 if least == 0 else total)
            limits.append(other(out.flow_kg_per_s + number, names, (least, feed.flow_max_kg_per_s or math.inf), size))
            if feed is not scenario.balancing_site:  # `pump_flows` sees to this one, and to its margin further ahead.
                rule = replace(limits[-1].rule, margin=spare_flow_share(preview, known=True) * size)
                limits[-1] = limits[-1]._replace(rule=rule, near_k=0.5, widening=0.0)
        elif commanded_flows(scenario):
            names = feed.name, "flow_min_kg_per_s", "flow_max_kg_per_s", "kg/s"
            bounds = flow_limits(scenario, feed, total * float(preview.shares[:, number].max()))
            limit = other(out.flow_kg_per_s + number, names, bounds, total)
            limits.append(limit._replace(rule=replace(limit.rule, margin=0.0)))
    for side, first in (("supply", out.load_supply_c), ("return", out.load_return_c)):
        for number, (load, flow) in enumerate(zip(scenario.heat_loads, flows.tolist(), strict=True)):
            limits.append(
                temperature(
                    first + number, *temperature_limits(load, side, margin_k, per_kg_per_s * flow, flow / total)
                )
            )
    return limits


def spare_flow_share(preview: Preview, *, known: bool) -> float:
    """The margin on the flow of a site that is told its heat and its temperature.

    Only its return can differ from the plan. Throttles keep that steady, once it is `known` for about that flow.
    """
    share = min(SHARE_PER_MARGIN_K * preview.steps.margin_k, 0.5)
    return share / 3 if known and preview.network.throttles.all() else share


def flow_limits(scenario: Scenario, element: object, given: Any) -> tuple[Any, Any]:
    """Its own limits, else the controller's range around the given flow. Without flow, its equations mean nothing."""
    least, most = (share * given for share in scenario.controller.flow_range)
    most = getattr(element, "flow_max_kg_per_s", None) or most
    if (stated := getattr(element, "flow_min_kg_per_s", None)) is not None:
        least = np.maximum(stated, np.minimum(0.05 * most, given))
        most = np.maximum(most, least)
    return np.minimum(least, most), most
