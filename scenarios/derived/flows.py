"""The mass flows of sources and loads that state none."""

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import Fault
from cogenloop.domain.networks import Water
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.scenarios.reading.problem import listed
from cogenloop.scenarios.yaml.binding import REFUSED, bind
from cogenloop.scenarios.yaml.elements import corners_of, sources_of
from cogenloop.scenarios.yaml.tree import Node

FLOW = "flow_kg_per_s"


def derive_flows(tree: Node) -> list[Fault]:
    """Give every heat load and source in the tree a flow."""
    heat, faults = tree["heat"], []
    open_loads = [load for load in heat["loads"].items if load.entries and FLOW not in load.entries]
    if open_loads and "design_delta_k" not in heat.entries:
        names = listed([load.name or load.path for load in open_loads])
        cause = f"{FLOW} is missing for {names}; give it, or set heat.design_delta_k to derive it from peak demand"
        faults.append(open_loads[0].fault(cause))
    water = bind(Water, heat["water"], []) or Water()
    for load in open_loads:
        _set_flow(load, _design_flow(load, (heat.number("design_delta_k") or 0.0) * water.mw_per_kg_per_s_k))

    sources = sources_of(tree)
    if open_sources := [source for source in sources if FLOW not in source.entries]:
        rest = _rest(flows_of(heat["loads"].items), flows_of([source for source in sources if FLOW in source.entries]))
        for source, share in zip(open_sources, _shares(open_sources), strict=True):
            _set_flow(source, rest.scaled(share) if rest and heat["loads"].items else None)
    return faults


def _set_flow(element: Node, flow: Profile | None) -> None:
    """Without a flow, some fault is on record already."""
    element.derive(FLOW, flow or REFUSED)


def _design_flow(load: Node, mw_per_kg_per_s: float) -> Profile | None:
    demand, scale = load.get("heat_mw", Profile), load.number("scale")
    if demand is None or mw_per_kg_per_s <= 0:
        return None
    peak_mw = float(demand.values.max()) * demand.scale * (1.0 if scale is None else scale)
    return Profile.constant(max(peak_mw, 0.0) / mw_per_kg_per_s)


def flows_of(elements: list[Node]) -> list[Profile] | None:
    flows = [flow for element in elements if (flow := element.get(FLOW, Profile))]
    return flows if len(flows) == len(elements) else None


def total_flow(flows: list[Profile], times_s: Floats) -> Floats:
    with np.errstate(all="ignore"):  # Absurd flows have a fault of their own.
        return np.asarray(ProfileStack(flows).at(times_s).sum(axis=0))


def _rest(taken: list[Profile] | None, fed: list[Profile] | None) -> Profile | None:
    """What the loads take beyond what some sources give, for as long as all are known."""
    if not taken or fed is None:
        return None
    flows = taken + fed
    start_s, end_s = max(flow.edges_s[0] for flow in flows), min(flow.end_s for flow in flows)
    edges_s = np.concatenate([[start_s], ProfileStack(flows).breaks_s(start_s, end_s), [end_s]])
    with np.errstate(all="ignore"):
        return Profile(edges_s, np.maximum(total_flow(taken, edges_s[:-1]) - total_flow(fed, edges_s[:-1]), 0.0))


def _shares(sources: list[Node]) -> list[float]:
    """By heat capacity; a source without a limit counts as much as the largest with one."""
    stated_mw = [_capacity_mw(source) for source in sources]
    largest_mw = max(capacity_mw or 0.0 for capacity_mw in stated_mw)
    weights = [largest_mw if capacity_mw is None else max(capacity_mw, 0.0) for capacity_mw in stated_mw]
    return [weight / sum(weights) if largest_mw > 0 else 1 / len(sources) for weight in weights]


def _capacity_mw(source: Node) -> float | None:
    if offer := source.get("available_mw", Profile):
        return float(offer.values.max()) * offer.scale
    return max((corner.number("heat_mw") or 0.0 for corner in corners_of(source)), default=source.number("heat_max_mw"))
