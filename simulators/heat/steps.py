"""What goes into the compiled sweep, and what comes out. Every array has a row for each inner step.

Exchangers are the feeds (sources or sites) and then the loads. Heat is in kg·K unless its name says otherwise.
"""

from typing import NamedTuple

from cogenloop.domain.arrays import Bools, Floats, Ints

TARGET_C, LEAST_KG_K_PER_S, MOST_KG_K_PER_S, FLOW_KG_PER_S, THROTTLES = range(5)
"""The last axis of `setpoints`. A site's least heat is its units'; a site's or a throttle's flow is its most."""
EARLY_SHARE, IN_EARLY_C, IN_LATE_C, OUT_EARLY_C, OUT_LATE_C, PASSED_KG_PER_S = range(6)
"""The last axis of `passed`."""
DOWN, UP = range(2)
"""The last axis of `room_mw`."""


class Steps(NamedTuple):
    edges_s: Floats
    ends_row: Bools
    """Whether a row of the record ends with the step."""
    ambient_c: Floats
    """The network's, and then those of the pipes that have their own."""
    setpoints: Floats
    """By exchanger."""
    room_mw: Floats
    """How far local control may move each tank, and then each backup boiler, of the balancing site."""
    merit: Ints
    """The backup boilers' columns of `room_mw`, cheapest first."""


class Outcome(NamedTuple):
    passed: Floats
    """By exchanger."""
    junction_c: Floats
    pipe_kg_per_s: Floats
    needed_kpa: Floats
    """By feed, the head that the wanted flows would take. This and the real head are 0 without `heat.pumps`."""
    head_kpa: Floats
    dumped_mw: Floats
    """By site."""
    moved_mw: Floats
    """What local control added, as in `room_mw`."""
    stored_mwh: Floats
    """By tank of the balancing site, at the end of the step."""
    held_kg_k: Floats
    """In all water and walls. This, and all that has been lost, are given only where a row ends."""
    lost_kg_k: Floats
