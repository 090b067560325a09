"""The mass flows of sources and loads balance."""

from collections.abc import Iterator

import numpy as np

from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault
from cogenloop.domain.profile import ProfileStack
from cogenloop.scenarios.derived.flows import FLOW, flows_of, total_flow
from cogenloop.scenarios.reading.problem import listed
from cogenloop.scenarios.yaml.elements import knows_all_units, sources_of
from cogenloop.scenarios.yaml.tree import Node

_TOLERANCE = 1e-3


def check_balance(tree: Node, clock: Clock | None) -> Iterator[Fault]:
    sources, loads = sources_of(tree), tree["heat"]["loads"].items
    fed, taken = flows_of(sources), flows_of(loads)
    if tree["heat"]["sites"].value or not (clock and fed and taken and knows_all_units(tree)):
        return
    times_s = np.append(0.0, ProfileStack(fed + taken).breaks_s(0, clock.duration_s))
    fed_kg_per_s, taken_kg_per_s = total_flow(fed, times_s), total_flow(taken, times_s)
    if (apart := ~np.isclose(fed_kg_per_s, taken_kg_per_s, rtol=_TOLERANCE, atol=1e-9)).any():
        step = int(apart.argmax())
        when = f" at {clock.label(times_s[step])}" if len(times_s) > 1 else ""
        feeding, taking = (listed([element.name or element.path for element in side]) for side in (sources, loads))
        yield sources[0][FLOW].fault(
            f"the flows do not balance{when}: the sources ({feeding}) give {fed_kg_per_s[step]:g} kg/s, "
            f"but the loads ({taking}) take {taken_kg_per_s[step]:g} kg/s; a source without {FLOW} gives the rest"
        )
