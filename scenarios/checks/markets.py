"""A day-ahead market fits the run's clock, and a stated position fits its line."""

from collections.abc import Iterator

import numpy as np

from cogenloop.domain.errors import Fault
from cogenloop.domain.features import Cost
from cogenloop.domain.fields import format_duration
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine
from cogenloop.scenarios.yaml.tree import Node

_SLACK_MW = 1e-4


def check_markets(scenario: Scenario, tree: Node) -> Iterator[Fault]:
    clock = scenario.time
    for tie, node in zip(scenario.units, tree["units"].items, strict=True):
        if not (isinstance(tie, TieLine) and (market := tie.day_ahead)):
            continue
        if tie.cost != Cost():
            yield node["cost"].fault("on a day-ahead market, state this as import_fee_per_mwh or export_fee_per_mwh")
        calendar, node = scenario.calendar(tie), node["day_ahead"]
        for other in (x for x in scenario.markets if x.price_per_mwh.is_multiple_of(tie.price_per_mwh)):
            if other.day_ahead and other.day_ahead.gate_closure != market.gate_closure:
                yield node.fault(f"'{other.name}' trades at the same price, so both need the same gate_closure")
        if calendar.midnight_s(0) % market.product_s:
            product = format_duration(market.product_s)
            yield node.fault(f"the run starts at {clock.label(0)}, within a product of {product}; start it with one")
        if (position := market.position_mw) is None:
            continue
        if position.end_s < calendar.traded_s:
            ends, needed = clock.label(position.end_s), clock.label(calendar.traded_s)
            yield node["position_mw"].fault(f"the position ends at {ends}, but nothing is bid before {needed}")
        elif cause := beyond_limits(position, tie, scenario, calendar.traded_s):
            yield node["position_mw"].fault(cause)


def beyond_limits(position: Profile, tie: TieLine, scenario: Scenario, end_s: int) -> str | None:
    stack, (low_mw, high_mw) = ProfileStack([position]), tie.region.p_range_mw(0.0)
    (values,) = stack.at(times_s := np.append(0, stack.breaks_s(0, end_s)))
    if not (is_beyond := ~((low_mw - _SLACK_MW <= values) & (values <= high_mw + _SLACK_MW))).any():
        return None
    value, time = values[is_beyond.argmax()], scenario.time.label(times_s[is_beyond.argmax()])
    if np.isnan(value):
        return f"there is no position at {time}"
    return f"the position of {value:g} MW at {time} is beyond the line's limits of {low_mw:g} to {high_mw:g} MW"
