"""What goes into the compiled sweep, and what comes out. Every array has a row for each inner step.

Exchangers are the feeds (sources or sites), the loads, and then the sites' bypasses.
Heat is in kg·K unless its name says otherwise.
"""

from typing import NamedTuple

from cogenloop.domain.arrays import Bools, Floats, Ints

TARGET_C, LEAST_KG_K_PER_S, MOST_KG_K_PER_S, FLOW_KG_PER_S, THROTTLES, RETURN_SETPOINT_C = range(6)
"""The last axis of `setpoints`. A site's least heat is its units'; a site's or a throttle's flow is its most."""
UA_KG_PER_S, BASE_C, EXPONENT, EXCESS_K, SPREAD_K, SETPOINTS = range(6, 12)
"""Its rest, which describes a load's heat exchanger at the present demand, and is 0 without one; and its length."""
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
    """How far each tank of `Headers` may go from zero, and then each backup boiler from its command."""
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
    """By tank of `Headers`, at the end of the step."""
    top_c: Floats
    """By tank: that of the water which it gave or took."""
    held_kg_k: Floats
    """In all water and walls. This, and all that has been lost, are given only where a row ends."""
    lost_kg_k: Floats
