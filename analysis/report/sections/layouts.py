"""Where to draw each node of the heat network: on a map, or in a tree."""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from cogenloop.domain.scenario import Scenario

Places = dict[str, tuple[float, float]]

_METRES_PER_DEGREE = 111_195.0


def on_map(scenario: Scenario) -> Places | None:
    """Metres east and north of the south-west corner; None unless at least half of the nodes have coordinates."""
    assert scenario.heat is not None
    given = {position.name: (position.x, position.y) for position in scenario.heat.coordinates}
    nodes = scenario.nodes
    xy = np.array([given.get(node, (math.nan, math.nan)) for node in nodes])
    known = ~np.isnan(xy[:, 0])
    if 2 * known.sum() < len(nodes) or not np.ptp(xy[known], axis=0).any():
        return None
    if scenario.heat.coordinates_in == "degrees":
        xy *= _METRES_PER_DEGREE * np.array([math.cos(math.radians(xy[known, 1].mean())), 1.0])
    xy -= xy[known].min(axis=0)
    if not known.all():
        # Each other node lies at the mean of its neighbours, weighted by 1 / length: L_uu x_u = -L_uk x_k.
        index = {node: number for number, node in enumerate(nodes)}
        ends = np.array([(index[pipe.from_node], index[pipe.to_node]) for pipe in scenario.pipes]).T
        weights = coo_array(([1 / pipe.length_m for pipe in scenario.pipes], tuple(ends)), (len(nodes), len(nodes)))
        rows = laplacian(weights + weights.T).tocsr()[~known]
        xy[~known] = spsolve(rows[:, ~known], -rows[:, known] @ xy[known])
    return {node: (x, y) for node, (x, y) in zip(nodes, xy.tolist(), strict=True)}


def tree(scenario: Scenario) -> Places:
    """Each node's column, the pipes between it and the first feed, and its row; in the order of a walk.

    The longest branch goes straight on and the others fork off below it, like a transit map.
    """
    neighbours: dict[str, list[str]] = {node: [] for node in scenario.nodes}
    for pipe in scenario.pipes:
        neighbours[pipe.from_node].append(pipe.to_node)
        neighbours[pipe.to_node].append(pipe.from_node)
    root = scenario.nodes[0]
    children: dict[str, list[str]] = {root: []}
    reached = [root]
    for node in reached:
        children[node] = [other for other in dict.fromkeys(neighbours[node]) if other not in children]
        children.update({child: [] for child in children[node]})
        reached += children[node]
    height: dict[str, int] = {}
    for node in reversed(reached):
        height[node] = 1 + max((height[child] for child in children[node]), default=0)

    places: Places = {}
    free_from: dict[int, int] = {}  # By column, the first row below all that is drawn there.
    waiting = [(root, 0, 0, True)]
    while waiting:
        node, column, row, forks = waiting.pop()
        if forks:
            stretch = range(column, column + height[node])
            row = max(row, *(free_from.get(across, 0) for across in stretch))
            free_from.update(dict.fromkeys(stretch, row + 1))
        places[node] = (column, row)
        ordered = sorted(children[node], key=lambda child: -height[child])
        waiting += [(child, column + 1, row, rank > 0) for rank, child in enumerate(ordered)][::-1]
    return places
