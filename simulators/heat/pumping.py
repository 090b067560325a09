"""The flows that come about, as far as the pumps can drive those that are wanted. Compiled."""

import math
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.compiling import compiled
from cogenloop.domain.errors import RunError
from cogenloop.domain.hydraulics import NEWTON_STEPS, Hydraulics, darcy_drop_pa
from cogenloop.domain.scenario import Scenario

_drop_pa = compiled(darcy_drop_pa)


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


_EXCHANGER = np.dtype(
    [
        ("node", np.int64),
        *_floats("least_kg_per_s", "return_setpoint_c"),  # Of a throttle.
        *_floats("wanted_kg_per_s", "driven_kg_per_s", "flow_kg_per_s"),  # Now, at the last `drive`, and real.
        *_floats("needed_kpa", "head_kpa"),
    ]
)
_PIPE = np.dtype(_floats("length_m", "diameter_m", "roughness_m", "density", "viscosity_pa_s", "flow_kg_per_s"))
_BRANCH = np.dtype([("node", np.int64), ("parent", np.int64), ("pipe", np.int64), ("sign", np.float64)])


class Pumping(NamedTuple):
    exchangers: Any
    pipes: Any
    tree: Any
    loops: Floats
    circulation_kg_per_s: Floats
    """Around each loop, on top of the flows along the tree."""
    feeds: int
    balancing: int
    """The feed that gives what the loads take beyond the others; -1 where sources share in proportion."""
    load_head_kpa: float
    """NaN without `heat.pumps`."""
    head_max_kpa: float


def pumping_of(scenario: Scenario, hydraulics: Hydraulics) -> Pumping:
    assert scenario.heat is not None
    water, pumps, feeds = scenario.heat.water, scenario.heat.pumps, scenario.feeds
    exchangers = np.zeros(len(scenario.exchangers), _EXCHANGER)
    exchangers["node"] = np.concatenate([hydraulics.source_nodes, hydraulics.load_nodes])
    exchangers["least_kg_per_s"][len(feeds) :] = [load.flow_min_kg_per_s or 0.0 for load in scenario.heat_loads]
    exchangers["return_setpoint_c"][len(feeds) :] = [load.return_setpoint_c for load in scenario.heat_loads]
    pipes = [
        (pipe.length_m, pipe.diameter_m, pipe.roughness_m, water.density_kg_per_m3, water.viscosity_pa_s, 0.0)
        for pipe in scenario.pipes
    ]
    return Pumping(
        exchangers,
        np.array(pipes, _PIPE),
        np.array(hydraulics.tree, _BRANCH),
        np.ascontiguousarray(hydraulics.loops),
        np.zeros(len(hydraulics.loops)),
        len(feeds),
        feeds.index(scenario.balancing_site) if scenario.balancing_site else -1,
        float(pumps.load_head_kpa) if pumps else math.nan,
        float((pumps and pumps.head_max_kpa) or math.inf),
    )


@compiled
def _pipe_drop_pa(pipe: Any, flow_kg_per_s: float) -> float:
    return float(
        _drop_pa(flow_kg_per_s, pipe.length_m, pipe.diameter_m, pipe.roughness_m, pipe.density, pipe.viscosity_pa_s)
    )


@compiled
def _balance(exchangers: Any, feeds: int, balancing: int) -> float:
    """Make the feeds give exactly what the loads take, and return that."""
    asked = offered = 0.0
    for number in range(len(exchangers)):
        if number >= feeds:
            asked += exchangers[number].wanted_kg_per_s
        elif number != balancing:
            offered += exchangers[number].wanted_kg_per_s
    taken = min(asked, offered + exchangers[balancing].wanted_kg_per_s) if balancing >= 0 else asked
    for number in range(len(exchangers)):
        flow = exchangers[number].wanted_kg_per_s
        if number >= feeds:
            flow *= taken / asked if taken < asked else 1.0
        elif number == balancing:
            flow = max(taken - offered, 0.0)
        elif balancing < 0 or offered > taken:
            flow = flow * (taken / offered) if offered > 0 else taken / feeds
        exchangers[number].flow_kg_per_s = flow
    return taken


@compiled
def _solve(system: Floats) -> None:
    """Gauss and Jordan's elimination of a positive definite matrix. The last column becomes the solution."""
    for pivot in range(len(system)):
        for row in range(len(system)):
            if row != pivot and system[row, pivot] != 0:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, system.shape[1]):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(len(system)):
        system[row, -1] /= system[row, row]


@compiled
def _circulate(pipes: Any, loops: Floats, circulation: Floats, tolerance_kg_per_s: float) -> None:
    """Newton's method for Σ ±Δp = 0 around each loop, starting from the last circulation."""
    for loop in range(len(loops)):
        for number in range(len(pipes)):
            pipes[number].flow_kg_per_s += loops[loop, number] * circulation[loop]
    for _ in range(NEWTON_STEPS):
        system = np.zeros((len(loops), len(loops) + 1))
        for number in range(len(pipes)):
            flow, drop_pa, slope = pipes[number].flow_kg_per_s, 0.0, 0.0
            for loop in range(len(loops)):
                if loops[loop, number] == 0:
                    continue
                if slope == 0:
                    drop_pa, nudge = _pipe_drop_pa(pipes[number], flow), 1e-6 * abs(flow) + tolerance_kg_per_s
                    slope = (_pipe_drop_pa(pipes[number], abs(flow) + nudge) - abs(drop_pa)) / nudge
                system[loop, -1] += loops[loop, number] * drop_pa
                for other in range(len(loops)):
                    system[loop, other] += loops[loop, number] * slope * loops[other, number]
        _solve(system)
        largest = 0.0
        for loop in range(len(loops)):
            circulation[loop] -= system[loop, -1]
            largest = max(largest, abs(system[loop, -1]))
            for number in range(len(pipes)):
                pipes[number].flow_kg_per_s -= loops[loop, number] * system[loop, -1]
        if largest <= 100 * tolerance_kg_per_s:
            return
    raise RunError("the flows around the heat network's loops did not settle")


@compiled
def _set_heads(exchangers: Any, pipes: Any, tree: Any, feeds: int, load_head_kpa: float) -> float:
    """The heads at which the worst-placed load has just what it needs. Returns the largest."""
    fall_kpa, worst_kpa, largest_kpa = np.zeros(len(tree) + 1), -math.inf, -math.inf
    for branch in tree:
        drop_pa = _pipe_drop_pa(pipes[branch.pipe], pipes[branch.pipe].flow_kg_per_s)
        fall_kpa[branch.node] = fall_kpa[branch.parent] + 2 * branch.sign * drop_pa / 1e3
    for number in range(feeds, len(exchangers)):
        worst_kpa = max(worst_kpa, fall_kpa[exchangers[number].node])
    for number in range(feeds):
        exchangers[number].head_kpa = load_head_kpa + worst_kpa - fall_kpa[exchangers[number].node]
        largest_kpa = max(largest_kpa, exchangers[number].head_kpa)
    return largest_kpa


@compiled
def _distribute(exchangers: Any, pipes: Any, tree: Any, feeds: int) -> None:
    """Each pipe of the tree carries all that is taken beyond it."""
    taken = np.zeros(len(tree) + 1)
    for number in range(len(exchangers)):
        taken[exchangers[number].node] += exchangers[number].flow_kg_per_s * (-1 if number < feeds else 1)
    for pipe in pipes:
        pipe.flow_kg_per_s = 0.0
    for number in range(len(tree) - 1, -1, -1):
        branch = tree[number]
        pipes[branch.pipe].flow_kg_per_s = branch.sign * taken[branch.node]
        taken[branch.parent] += taken[branch.node]


@compiled
def drive(pumping: Pumping) -> None:
    """Set all flows and heads. Beyond the pumps' head, every flow falls by the same share.

    Friction grows as flow^n with n from 1 to 2, so that share is found by the secant method on their logarithms.
    """
    exchangers, pipes, tree, loops, circulation, feeds, balancing, load_head_kpa, head_max_kpa = pumping
    changed = False
    for exchanger in exchangers:
        changed |= exchanger.wanted_kg_per_s != exchanger.driven_kg_per_s
        exchanger.driven_kg_per_s = exchanger.wanted_kg_per_s
    if not changed:
        return
    total_kg_per_s, spare_kpa = _balance(exchangers, feeds, balancing), head_max_kpa - load_head_kpa
    share, exponent, last_kpa = 1.0, 2.0, 0.0
    for attempt in range(NEWTON_STEPS):
        _distribute(exchangers, pipes, tree, feeds)
        if len(loops) and total_kg_per_s > 0:
            _circulate(pipes, loops, circulation, 1e-11 * total_kg_per_s)
        for pipe in pipes:
            if abs(pipe.flow_kg_per_s) <= 1e-11 * total_kg_per_s:
                pipe.flow_kg_per_s = 0.0
        if math.isnan(load_head_kpa):
            return
        friction_kpa = _set_heads(exchangers, pipes, tree, feeds, load_head_kpa) - load_head_kpa
        if attempt == 0:
            for exchanger in exchangers:
                exchanger.needed_kpa = exchanger.head_kpa
        fits = friction_kpa <= spare_kpa if attempt == 0 else abs(friction_kpa - spare_kpa) <= 1e-10 * spare_kpa
        if fits or total_kg_per_s == 0:
            return
        if attempt > 0:
            exponent = min(max(math.log(friction_kpa / last_kpa) / math.log(share), 1.0), 2.0)
        share, last_kpa = (spare_kpa / friction_kpa) ** (1 / exponent) if spare_kpa > 0 else 0.0, friction_kpa
        total_kg_per_s *= share
        for exchanger in exchangers:
            exchanger.flow_kg_per_s *= share
