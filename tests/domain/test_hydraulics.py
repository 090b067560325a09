import tracemalloc

import numpy as np
import pytest

from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.scenarios.loader import load


def network(tmp_path, ends, end):
    """A boiler at node 0, and a load at the end."""
    rows = (f"p{number},n{a},n{b},10,0.2\n" for number, (a, b) in enumerate(ends))
    (tmp_path / "pipes.csv").write_text("name,from,to,length_m,diameter_m\n" + "".join(rows))
    (tmp_path / "s.yaml").write_text(
        "time: {start: 2026-01-15 00:00, duration: 1h}\n"
        f"heat: {{pipes: pipes.csv, loads: [{{name: homes, node: n{end}, heat_mw: 1, flow_kg_per_s: 9}}]}}\n"
        "units: [{name: boiler, kind: boiler, node: n0}]\n"
    )
    return load(tmp_path / "s.yaml")


def test_the_memory_of_a_chain_is_linear_in_its_pipes(tmp_path):
    count, flow = 1500, np.array([9.0])
    scenario = network(tmp_path, [(node, node + 1) for node in range(count)], count)
    tracemalloc.start()
    chain = Hydraulics(scenario)
    flows = chain.pipe_flows(flow, flow)
    heads_kpa = chain.heads_kpa(flows)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 1000 * count  # A matrix of nodes by pipes would take 12,000 for each.
    assert flows.tolist() == [9] * count
    assert np.ptp(heads_kpa) == pytest.approx(2 * chain.drop_pa(flows).sum() / 1e3)


def test_two_equal_ways_share_the_flow_however_they_are_drawn(tmp_path):
    ring, flow = Hydraulics(network(tmp_path, [(0, 1), (2, 1), (3, 0), (3, 2)], 2)), np.array([9.0])
    assert ring.pipe_flows(flow, flow) == pytest.approx([4.5, -4.5, -4.5, 4.5])
