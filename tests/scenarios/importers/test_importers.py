import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import cogenloop
from cogenloop.domain.errors import InputError
from cogenloop.domain.powerflow import DcGrid
from cogenloop.scenarios.importers import import_networks
from cogenloop.scenarios.loader import load
from tests.scenarios.importers.cases import MATPOWER, TOWN, pandapipes
from tests.scenarios.support import fault_of


def imported(*files):
    path, notes = import_networks([Path(file) for file in files], Path("out"))
    return load(path), " ".join(notes)


def test_matpower(write):
    scenario, notes = imported(write("triangle.m", MATPOWER))
    assert [(line.x_pu, line.limit_mw) for line in scenario.lines] == [(0.1, None), (0.21, 50), (0.1, 90)]
    assert [(load.p_mw.at(0), load.power_factor) for load in scenario.power_loads] == [(80, 0.8)]
    first, second = scenario.units
    assert (scenario.grid.slack_bus, first.p_min_mw, first.p_max_mw, second.p_max_mw) == ("b1", 10, 200, 40)
    assert (first.cost.fixed, first.cost.p, first.cost.pp) == (5, 20, 0.1)
    assert [second.cost.running_per_h(p_mw, 0) for p_mw in (20, 40)] == pytest.approx([600, 1600])
    for word in ("phase shifts", "tap ratios", "out of service (1)", "Fitted"):
        assert word in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATPOWER + "mpc.bus(:, [3, 4]) = mpc.bus(:, [3, 4]) / 1e3;", "line 28: code changes 'bus' here"),
        (MATPOWER.replace("1.05", "21/20"), "line 19: '21/20' is not a plain number"),
        (MATPOWER.replace("2 3 0.01", "2 9 0.01"), "branch 2: there is no bus 9"),
        (MATPOWER.replace("200, 10", "5, 10"), "net: units.gen1.p_min_mw: the minimum, 10, is above"),
        ("name,from,to", "neither pandapower or pandapipes JSON, nor a MATPOWER case"),
        ('{"bus": []}', "not a network"),
        ('{"a":' * 100_000, "nested too deeply"),
        (pandapipes(**TOWN | {"circ_pump_pressure": []}), "nothing in service feeds"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_and_nothing_written(write, content, message):
    assert message in fault_of(imported, write("net", content))
    assert not Path("out").exists()


def test_pglib_118_keeps_its_size_and_demand(write, reference):
    case = json.loads((reference / "data/pglib/case118_ieee.json").read_text())
    rows = {
        name: ";\n".join(" ".join(map(str, row)) for row in case[name]) for name in ("bus", "gen", "branch", "gencost")
    }
    scenario, _ = imported(
        write("case.m", "mpc.baseMVA = 100;" + "".join(f"mpc.{k} = [{v}];\n" for k, v in rows.items()))
    )
    assert (len(scenario.buses), len(scenario.lines)) == (118, 186)
    assert sum(load.p_mw.at(0) for load in scenario.power_loads) == pytest.approx(4242)


def meshed_grid(pp):
    """Three voltage levels, with every kind of branch in some loop."""
    net = pp.create_empty_network()
    h0, h1, h2, m0, m1, m2, low = pp.create_buses(net, 7, [110] * 3 + [20] * 3 + [10])
    pp.create_ext_grid(net, h0)
    pp.create_switch(net, h1, h2, "b")
    for start, end, parallel in ((h0, h1, 2), (h0, h2, 1), (m0, m1, 1), (m0, m2, 1), (m1, m2, 1)):
        pp.create_line_from_parameters(net, start, end, 5, 0.1, 0.4, 10, 0.5, f"line{start}{end}", parallel=parallel)
    pp.create_switch(net, m2, 4, "l", closed=False)
    pp.create_impedance(net, m1, m2, 0.01, 0.05, 10)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 3, "tap_step_percent": 2.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, h0, m0, 40, 115, 21, 0.3, 12, 0, 0, **taps)
    pp.create_transformer3w_from_parameters(net, h2, m1, low, 110, 20, 10, 60, 40, 25, 10, 12, 16, 0.3, 0.3, 0.3, 0, 0)
    pp.create_loads(net, [m0, m2, low], [5, 12, 4], scaling=0.9)
    pp.create_sgen(net, m1, 2)
    pp.create_sgen(net, m1, 0, type="PV")
    pp.create_poly_cost(net, pp.create_gen(net, m2, 0, max_p_mw=8), "gen", 42)
    return net


def test_a_pandapower_grid_carries_pandapowers_own_flows(write):
    with warnings.catch_warnings(action="ignore"):  # pandapower's own deprecations
        pandapower = pytest.importorskip("pandapower")
        net = meshed_grid(pandapower)
        file = write("net.json", pandapower.to_json(net).encode())
        pandapower.rundcpp(net, numba=False)
    scenario, _ = imported(file)
    assert [unit.kind for unit in scenario.units] == ["generator", "solar", "tie_line"]
    assert (scenario.units[0].cost.p, scenario.lines[0].limit_mw) == (42, pytest.approx(2 * 3**0.5 * 110 * 0.5))
    grid, fed_mw = DcGrid(scenario), np.zeros(len(scenario.buses))
    for demand in scenario.power_loads:
        fed_mw[grid.bus_index[demand.bus]] -= demand.p_mw.at(0)
    flows_mw = dict(zip((line.name for line in scenario.lines), grid.shift_factors @ fed_mw, strict=True))
    assert [flows_mw.get(line, 0) for line in net.line.name] == pytest.approx(net.res_line.p_from_mw.tolist(), abs=1e-6)


def test_pandapipes(write):
    scenario, notes = imported(write("town.json", pandapipes(**TOWN)))
    (pipe,), (source,) = scenario.pipes, scenario.sources
    assert (pipe.length_m, pipe.diameter_m, pipe.to_node) == (500, 0.1, "street")
    assert pipe.loss_w_per_m_k == pytest.approx(2 * math.pi * 0.1)
    # Given by its flow control; then by 20 K, by 90 − 50 °C, and by the design difference of 30 K.
    assert [load.flow_kg_per_s.at(0) for load in scenario.heat_loads] == pytest.approx([3, 1, 0.5, 2])
    assert (source.flow_kg_per_s.at(0), source.supply_setpoint_c.at(0)) == pytest.approx((6.5, 90))
    for word in ("design_delta_k", "'mass_storage' (1)", "return side"):
        assert word in notes


@pytest.mark.parametrize(
    ("name", "pipes", "loads", "flow_kg_per_s"),
    [("one_pipe", 1, 1, 3), ("t_cross", 3, 2, 3), ("delta", 3, 1, 5), ("sw_heat", 207, 44, 44 * 0.35)],
)
def test_pandapipes_own_networks(write, reference, name, pipes, loads, flow_kg_per_s):
    scenario, _ = imported(reference / f"data/pandapipes/{name}.json")
    assert (len(scenario.pipes), len(scenario.heat_loads)) == (pipes, loads)
    assert scenario.sources[0].flow_kg_per_s.at(0) == pytest.approx(flow_kg_per_s)


def test_a_grid_and_a_heat_network_make_one_scenario(write):
    grid, heat = write("triangle.m", MATPOWER), write("town.json", pandapipes(**TOWN))
    assert "one grid section" in fault_of(imported, grid, grid)
    scenario, notes = imported(grid, heat)
    assert (len(scenario.lines), len(scenario.pipes)) == (3, 1)
    assert "Nothing couples" in notes
    with pytest.raises(InputError, match="exists already"):
        imported(grid)


@pytest.mark.parametrize("name", ["t_cross", "delta"])
def test_an_assumed_demand_is_one_that_the_water_can_give(write, reference, name):
    scenario, notes = imported(reference / f"data/pandapipes/{name}.json")
    assert "less cooling" in notes
    assert cogenloop.plan(scenario, overrides={"time.duration": "2h"}).status == "optimal"
