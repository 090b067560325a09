"""The flows that come about, as far as the pumps can drive those that are wanted. Compiled."""

import math
from typing import Any, NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.compiling import compiled_inline, compiled_inner, compiled_part
from cogenloop.domain.errors import RunError
from cogenloop.domain.hydraulics import NEWTON_STEPS, Hydraulics, darcy_drop_pa
from cogenloop.domain.scenario import Scenario

_drop_pa = compiled_inner(darcy_drop_pa)


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


_EXCHANGER = np.dtype(
    [
        ("node", np.int64),
        *_floats("least_kg_per_s"),  # Of a throttle.
        *_floats("wanted_kg_per_s", "driven_kg_per_s", "flow_kg_per_s"),  # Now, at the last `drive`, and real.
        *_floats("needed_kpa", "head_kpa", "head_max_kpa"),  # Of a feed.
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


def bypassed_sites(scenario: Scenario) -> list[int]:
    return [number for number, site in enumerate(scenario.sites) if site.keep_warm_kg_per_s]


def taking_nodes(scenario: Scenario, hydraulics: Hydraulics) -> Ints:
    """Where water leaves the supply side: at the loads, and then at the bypasses."""
    return np.append(hydraulics.load_nodes, hydraulics.source_nodes[bypassed_sites(scenario)])


def pumping_of(scenario: Scenario, hydraulics: Hydraulics) -> Pumping:
    assert scenario.heat is not None
    water, pumps, feeds = scenario.heat.water, scenario.heat.pumps, scenario.feeds
    nodes, loads = np.append(hydraulics.source_nodes, taking_nodes(scenario, hydraulics)), scenario.heat_loads
    exchangers = np.zeros(len(nodes), _EXCHANGER)
    exchangers["node"] = nodes
    exchangers["least_kg_per_s"][len(feeds) :][: len(loads)] = [load.flow_min_kg_per_s or 0.0 for load in loads]
    exchangers["head_max_kpa"][: len(feeds)] = [scenario.head_max_kpa(feed) or math.inf for feed in feeds]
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
    )


@compiled_inline
def _pipe_drop_pa(pipe: Any, flow_kg_per_s: float) -> float:
    return float(
        _drop_pa(flow_kg_per_s, pipe.length_m, pipe.diameter_m, pipe.roughness_m, pipe.density, pipe.viscosity_pa_s)
    )


@compiled_inner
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


@compiled_inner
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


@compiled_part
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


@compiled_part
def _set_heads(exchangers: Any, pipes: Any, tree: Any, feeds: int, load_head_kpa: float) -> float:
    """The heads at which the worst-placed load has just what it needs.

    Returns the most that friction takes of what any running pump has left for it, as a share.
    """
    fall_kpa, worst_kpa, used = np.zeros(len(tree) + 1), -math.inf, 0.0
    for branch in tree:
        drop_pa = _pipe_drop_pa(pipes[branch.pipe], pipes[branch.pipe].flow_kg_per_s)
        fall_kpa[branch.node] = fall_kpa[branch.parent] + 2 * branch.sign * drop_pa / 1e3
    for number in range(feeds, len(exchangers)):
        worst_kpa = max(worst_kpa, fall_kpa[exchangers[number].node])
    for number in range(feeds):
        feed = exchangers[number]
        feed.head_kpa = load_head_kpa + worst_kpa - fall_kpa[feed.node]
        if feed.flow_kg_per_s > 0 and feed.head_kpa > feed.head_max_kpa <= load_head_kpa:
            used = math.inf
        elif feed.flow_kg_per_s > 0 and feed.head_max_kpa > load_head_kpa:
            used = max(used, (feed.head_kpa - load_head_kpa) / (feed.head_max_kpa - load_head_kpa))
    return used


@compiled_part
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


@compiled_inner
def drive(pumping: Pumping) -> None:
    """Set all flows and heads. Beyond a pump's head, every flow falls by the same share.

    Friction grows as flow^n with n from 1 to 2, so that share is found by the secant method on their logarithms.
    """
    exchangers, pipes, tree, loops, circulation, feeds, balancing, load_head_kpa = pumping
    changed = False
    for exchanger in exchangers:
        changed |= exchanger.wanted_kg_per_s != exchanger.driven_kg_per_s
        exchanger.driven_kg_per_s = exchanger.wanted_kg_per_s
    if not changed:
        return
    total_kg_per_s, share, exponent, last = _balance(exchangers, feeds, balancing), 1.0, 2.0, 0.0
    for attempt in range(NEWTON_STEPS):
        _distribute(exchangers, pipes, tree, feeds)
        if len(loops) and total_kg_per_s > 0:
            _circulate(pipes, loops, circulation, 1e-11 * total_kg_per_s)
        for pipe in pipes:
            if abs(pipe.flow_kg_per_s) <= 1e-11 * total_kg_per_s:
                pipe.flow_kg_per_s = 0.0
        if math.isnan(load_head_kpa):
            return
        used = _set_heads(exchangers, pipes, tree, feeds, load_head_kpa)
        if attempt == 0:
            for exchanger in exchangers:
                exchanger.needed_kpa = exchanger.head_kpa if exchanger.flow_kg_per_s > 0 else 0.0
        fits = used <= 1 if attempt == 0 else abs(used - 1) <= 1e-10
        if fits or total_kg_per_s == 0:
            return
        if attempt > 0:
            exponent = min(max(math.log(used / last) / math.log(share), 1.0), 2.0)
        share, last = used ** (-1 / exponent), used
        total_kg_per_s *= share
        for exchanger in exchangers:
            exchanger.flow_kg_per_s *= share
