"""The mass flows of sources and loads: those left out are derived, and all must balance."""

from collections.abc import Iterator

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault
from cogenloop.domain.networks import Water
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.scenarios.checks.structure import knows_all_units, sources_of
from cogenloop.scenarios.reading.problem import listed
from cogenloop.scenarios.yaml.binding import REFUSED, bind
from cogenloop.scenarios.yaml.tree import Node

_FLOW = "flow_kg_per_s"
_TOLERANCE = 1e-3


class DerivedFlow(Profile):
    """A flow that the scenario leaves out, and that follows its other keys when they are overridden."""


def derive_flows(tree: Node) -> list[Fault]:
    """Give every heat load and source in the tree a flow."""
    heat, faults = tree["heat"], []
    open_loads = [load for load in heat["loads"].items if load.entries and _FLOW not in load.entries]
    if open_loads and "design_delta_k" not in heat.entries:
        names = listed([load.name or load.path for load in open_loads])
        cause = f"{_FLOW} is missing for {names}; give it, or set heat.design_delta_k to derive it from peak demand"
        faults.append(open_loads[0].fault(cause))
    water = bind(Water, heat["water"], []) or Water()
    for load in open_loads:
        _set_flow(load, _design_flow(load, (heat.number("design_delta_k") or 0.0) * water.mw_per_kg_per_s_k))

    sources = sources_of(tree)
    if open_sources := [source for source in sources if _FLOW not in source.entries]:
        rest = _rest(_flows(heat["loads"].items), _flows([source for source in sources if _FLOW in source.entries]))
        for source, share in zip(open_sources, _shares(open_sources), strict=True):
            _set_flow(source, rest.scaled(share) if rest and heat["loads"].items else None)
    return faults


def check_balance(tree: Node, clock: Clock | None) -> Iterator[Fault]:
    sources, loads = sources_of(tree), tree["heat"]["loads"].items
    fed, taken = _flows(sources), _flows(loads)
    if not (clock and fed and taken and knows_all_units(tree)):
        return
    times_s = np.append(0.0, ProfileStack(fed + taken).breaks_s(0, clock.duration_s))
    fed_kg_per_s, taken_kg_per_s = _total(fed, times_s), _total(taken, times_s)
    if (apart := ~np.isclose(fed_kg_per_s, taken_kg_per_s, rtol=_TOLERANCE, atol=1e-9)).any():
        step = int(apart.argmax())
        when = f" at {clock.label(times_s[step])}" if len(times_s) > 1 else ""
        feeding, taking = (listed([element.name or element.path for element in side]) for side in (sources, loads))
        yield sources[0][_FLOW].fault(
            f"the flows do not balance{when}: the sources ({feeding}) give {fed_kg_per_s[step]:g} kg/s, "
            f"but the loads ({taking}) take {taken_kg_per_s[step]:g} kg/s; a source without {_FLOW} gives the rest"
        )


def _set_flow(element: Node, flow: Profile | None) -> None:
    """Without a flow, some fault is on record already."""
    element.entries[_FLOW] = element[_FLOW].holding(flow or REFUSED)


def _design_flow(load: Node, mw_per_kg_per_s: float) -> Profile | None:
    demand, scale = load.get("heat_mw", Profile), load.number("scale")
    if demand is None or mw_per_kg_per_s <= 0:
        return None
    peak_mw = float(demand.values.max()) * demand.scale * (1.0 if scale is None else scale)
    return DerivedFlow.constant(max(peak_mw, 0.0) / mw_per_kg_per_s)


def _flows(elements: list[Node]) -> list[Profile] | None:
    flows = [flow for element in elements if (flow := element.get(_FLOW, Profile))]
    return flows if len(flows) == len(elements) else None


def _total(flows: list[Profile], times_s: Floats) -> Floats:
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
        return DerivedFlow(edges_s, np.maximum(_total(taken, edges_s[:-1]) - _total(fed, edges_s[:-1]), 0.0))


def _shares(sources: list[Node]) -> list[float]:
    """By heat capacity; a source without a limit counts as much as the largest with one."""
    stated_mw = [
        max(
            (corner.number("heat_mw") or 0.0 for corner in source["corners"].items),
            default=source.number("heat_max_mw"),
        )
        for source in sources
    ]
    largest_mw = max(capacity_mw or 0.0 for capacity_mw in stated_mw)
    weights = [largest_mw if capacity_mw is None else max(capacity_mw, 0.0) for capacity_mw in stated_mw]
    return [weight / sum(weights) if largest_mw > 0 else 1 / len(sources) for weight in weights]
