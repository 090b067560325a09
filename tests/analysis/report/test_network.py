import math

import numpy as np
import pytest

from cogenloop.analysis.report.runs import report
from cogenloop.analysis.report.sections.layouts import on_map, tree
from tests.analysis.made_up import HEAT, result_of, town

PIPE = HEAT["pipes"][0]


def chain(positions, lengths_m=(1000, 3000), **keys):
    ends = zip("am", "mz", lengths_m, strict=True)
    pipes = [PIPE | {"name": f"to_{b}", "from": a, "to": b, "length_m": length_m} for a, b, length_m in ends]
    coordinates = [{"name": name, "x": x, "y": y} for name, (x, y) in positions.items()]
    return town(heat=HEAT | {"pipes": pipes, "coordinates": coordinates} | keys)


def branched(count, seed):
    random = np.random.default_rng(seed)
    nodes = ["a", *map(str, range(count - 2)), "z"]
    ends = [(nodes[random.integers(max(0, at - 8), at)], nodes[at]) for at in range(1, count)] + [("a", "z")]
    return HEAT | {"pipes": [PIPE | {"name": f"{a}-{b}", "from": a, "to": b} for a, b in ends]}


@pytest.mark.parametrize(("count", "seed"), [(69, 0), (69, 1), (69, 2), (700, 3)])
def test_no_two_nodes_of_a_tree_are_drawn_in_one_place(count, seed):
    assert len(set(tree(town(heat=branched(count, seed))).values())) == count


def test_a_node_without_a_position_lies_along_its_pipes():
    places = on_map(chain({"a": (500_000, 100), "z": (500_400, 900), "no_node": (0, 0)}))
    assert places == {"a": (0, 0), "m": pytest.approx((100, 200)), "z": (400, 800)}


def test_degrees_of_longitude_shrink_towards_the_pole():
    places = on_map(chain({"a": (10, 60), "m": (10.02, 60), "z": (10, 60.01)}, coordinates_in="degrees"))
    # A minute of latitude is a nautical mile, and at 60° a minute of longitude is half as long.
    assert (places["m"][0], places["z"][1]) == pytest.approx((0.6 * 1852, 0.6 * 1852), rel=2e-3)


@pytest.mark.parametrize("positions", [{}, {"a": (0, 0)}, {"a": (5, 5), "z": (5, 5)}])
def test_too_few_positions_make_no_map(positions):
    assert on_map(chain(positions)) is None


def test_the_map_shows_the_worst_moment_by_colour_and_width():
    worst = np.arange(16) == 5
    columns = {"worst_violation_k": 9 * worst, "to_m.flow_kg_per_s": 80, "to_z.flow_kg_per_s": 20}
    columns |= {"m.node_supply_c": 90 - 29 * worst, "z.node_supply_c": 90 - 29 * worst}
    episode = ("homes", "supply_min_c", "°C", 4500, 5400, 70, 61)
    figure = result_of(chain({"a": (0, 0), "m": (0, 900), "z": (2500, 900)}), columns, [episode]).figures()["network"]
    assert figure.layout.annotations[0].text.endswith("2026-01-15 01:15")
    assert figure.layout.yaxis.scaleanchor == "x"
    branch, main = figure.select_traces({"name": "pipes"})
    assert (list(branch.x[:2]), list(main.y[:2])) == ([0, 2500], [0, 900])
    assert main.line.width > 1.5 * branch.line.width
    scale = figure.layout.coloraxis
    assert (scale.cmin, scale.cmax) == (61, 90)
    assert (branch.line.color, main.line.color) == (scale.colorscale[0][1], scale.colorscale[-1][1])
    (ring,), (bar,) = figure.select_traces({"name": "violations"}), figure.select_traces({"name": "scale"})
    assert (list(ring.x), list(ring.y)) == ([2500], [900])
    assert (bar.x[1], bar.text[1].strip()) == (500, "500 m")


def test_a_map_of_700_nodes_has_few_traces_and_names_only_its_source():
    heat = branched(700, 0)
    nodes = town(heat=heat).nodes
    heat["coordinates"] = [{"name": name, "x": at * math.cos(at), "y": at} for at, name in enumerate(nodes)]
    result = result_of(town(heat=heat))
    figure = result.figures()["network"]
    assert len(figure.data) < 60
    assert sum(np.isnan(trace.x).sum() for trace in figure.select_traces({"name": "pipes"})) == 700
    assert [text for text in next(figure.select_traces({"name": "nodes"})).text if text] == ["<b>chp</b>"]
    assert "North is up." in report([result])
