import copy
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.domain.errors import InputError
from cogenloop.domain.powerflow import DcGrid
from cogenloop.domain.units import Generator
from cogenloop.scenarios.importers import import_networks
from cogenloop.scenarios.loader import load
from tests.scenarios.importers.cases import (
    BYPASS,
    CONSUMER,
    EXCHANGER,
    LOOP,
    MASS_PUMP,
    MATPOWER,
    OPEN_VALVE,
    PUMP,
    TOWN,
    pandapipes,
)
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
    net.line.loc[0, "max_loading_percent"] = 80.0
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


@pytest.fixture(scope="module")
def meshed():
    with warnings.catch_warnings(action="ignore"):  # pandapower's own deprecations
        pandapower = pytest.importorskip("pandapower")
        return pandapower, meshed_grid(pandapower)


def test_a_pandapower_grid_carries_pandapowers_own_flows(write, meshed):
    pandapower, net = meshed[0], copy.deepcopy(meshed[1])
    with warnings.catch_warnings(action="ignore"):
        file = write("net.json", pandapower.to_json(net).encode())
        pandapower.rundcpp(net, numba=False)
    scenario, _ = imported(file)
    assert [unit.kind for unit in scenario.units] == ["generator", "solar", "tie_line"]
    assert (scenario.units[0].cost.p, scenario.lines[0].limit_mw) == (42, pytest.approx(0.8 * 2 * 3**0.5 * 110 * 0.5))
    assert {line.limit_mw for line in scenario.lines[1:]} == {None}  # They have no max_loading_percent.
    flows_mw = dc_flows_mw(scenario)
    assert [flows_mw.get(line, 0) for line in net.line.name] == pytest.approx(net.res_line.p_from_mw.tolist(), abs=1e-6)


def test_pandapipes(write):
    scenario, notes = imported(write("town.json", pandapipes(**TOWN)))
    (pipe,), (site,), (boiler,) = scenario.pipes, scenario.sites, scenario.units
    assert (pipe.length_m, pipe.diameter_m, pipe.to_node) == (500, 0.1, "street")
    assert pipe.loss_w_per_m_k == pytest.approx(2 * math.pi * 0.1)
    # Given by its flow control; then by 20 K, by its return at 50 °C, and by the design difference of 30 K.
    flows = [load.flow_kg_per_s.at(0) for load in scenario.heat_loads]
    arrival_c = 20 + 70 * math.exp(-pipe.loss_w_per_m_k * 500 / (4200 * sum(flows)))
    assert flows == pytest.approx([3, 1, 84 / 4.2 / (arrival_c - 50), 2])
    assert (site.node, site.supply_setpoint_c.at(0), boiler.site) == (pipe.from_node, pytest.approx(90), site.name)
    for word in ("design_delta_k", "'mass_storage' (1)", "return side"):
        assert word in notes


@pytest.mark.parametrize(
    ("name", "pipes", "loads", "flow_kg_per_s"),
    [("one_pipe", 1, 1, 3), ("t_cross", 3, 2, 3), ("delta", 3, 1, 5), ("sw_heat", 207, 44, 44 * 0.35)],
)
def test_pandapipes_own_networks(write, reference, name, pipes, loads, flow_kg_per_s):
    scenario, _ = imported(reference / f"data/pandapipes/{name}.json")
    assert (len(scenario.pipes), len(scenario.heat_loads)) == (pipes, loads)
    assert sum(load.flow_kg_per_s.at(0) for load in scenario.heat_loads) == pytest.approx(flow_kg_per_s)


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
    assert cogenloop.plan(scenario, overrides={"time.duration": "2h"}).status == "feasible"


def dc_flows_mw(scenario):
    grid, fed_mw = DcGrid(scenario), np.zeros(len(scenario.buses))
    for demand in scenario.power_loads:
        fed_mw[grid.bus_index[demand.bus]] -= demand.p_mw.at(0)
    for unit in scenario.units_of(Generator):
        fed_mw[grid.bus_index[unit.bus]] += unit.p_min_mw
    return dict(zip((line.name for line in scenario.lines), grid.shift_factors @ fed_mw, strict=True))


SECOND_TAP = {
    "tap2_side": "lv",
    "tap2_neutral": 0,
    "tap2_pos": -4,
    "tap2_step_percent": 2,
    "tap2_changer_type": "Ratio",
}
TAP_3W = {"tap_side": "mv", "tap_neutral": 0, "tap_pos": 5, "tap_step_percent": 2, "tap_step_degree": 0}


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        ("switch", {"z_ohm": 3.0}),
        ("trafo", SECOND_TAP | {"tap2_step_degree": 0}),
        ("trafo", {"tap_changer_type": None}),
        ("trafo3w", TAP_3W | {"tap_changer_type": "Ratio", "vn_hv_kv": 115, "vn_mv_kv": 21}),
        ("trafo3w", TAP_3W | {"tap_changer_type": "Ratio", "tap_at_star_point": True}),
        ("shunt", {"vn_kv": 10.0}),
        ("gen", {"p_mw": 3.0, "controllable": False}),
    ],
)
def test_pandapowers_finer_points_carry_its_own_flows(write, meshed, table, cells):
    pandapower, net = meshed[0], copy.deepcopy(meshed[1])
    with warnings.catch_warnings(action="ignore"):
        pandapower.create_shunt(net, 4, 0, p_mw=0.5)
        for column, value in cells.items():
            net[table][column] = value
        file = write("net.json", pandapower.to_json(net).encode())
        pandapower.rundcpp(net, numba=False)
    flows_mw = dc_flows_mw(imported(file)[0])
    assert [flows_mw.get(line, 0) for line in net.line.name] == pytest.approx(net.res_line.p_from_mw.tolist(), abs=1e-6)


def test_a_cost_of_reactive_power_is_no_cost_of_active_power(write, meshed):
    pandapower, net = meshed[0], copy.deepcopy(meshed[1])
    with warnings.catch_warnings(action="ignore"):
        pandapower.create_pwl_cost(net, 0, "gen", [[0, 8, 1]], power_type="q", check=False)
        scenario, notes = imported(write("net.json", pandapower.to_json(net).encode()))
    assert (scenario.units[0].cost.p, "costs of reactive power (1)" in notes) == (42, True)


@pytest.mark.parametrize(
    ("tables", "flows_kg_per_s", "street_c"),
    [
        ({"circ_pump_pressure": [PUMP], "heat_consumer": [CONSUMER], "flow_control": [BYPASS]}, [0.5, 1], 72.34),
        ({"circ_pump_mass": [MASS_PUMP], "heat_exchanger": [EXCHANGER], "flow_control": [BYPASS]}, [0.5, 2.5], 81.69),
        ({"circ_pump_mass": [MASS_PUMP], "heat_consumer": [CONSUMER], "valve": [OPEN_VALVE]}, [2, 1], 75.53),
    ],
)
def test_bypasses_and_pumps_with_a_flow_give_pandapipes_temperatures(write, tables, flows_kg_per_s, street_c):
    """The temperatures are those that pandapipes 0.16 computes, with 20 sections in each pipe."""
    scenario, _ = imported(write("loop.json", pandapipes(**LOOP | tables)))
    assert [load.flow_kg_per_s.at(0) for load in scenario.heat_loads] == pytest.approx(flows_kg_per_s)
    assert len(scenario.pipes) == 2
    schedule = pd.DataFrame({"time_s": [0], f"{scenario.units[0].name}.heat_mw": 0.0})
    result = cogenloop.validate(scenario, schedule, overrides={"time.duration": "1h"})
    assert result.timeseries[f"{scenario.heat_loads[-1].name}.supply_c"].iloc[-1] == pytest.approx(street_c, abs=0.1)


def test_a_pump_with_a_flow_keeps_it_beside_another(write):
    second = MASS_PUMP | {"return_junction": 4, "flow_junction": 1, "mdot_flow_kg_per_s": 0.25}
    tables = {"circ_pump_pressure": [PUMP], "circ_pump_mass": [second], "heat_consumer": [CONSUMER]}
    scenario, notes = imported(write("loop.json", pandapipes(**LOOP | tables)))
    assert [source.flow_kg_per_s.at(0) for source in scenario.sources] == [0.75, 0.25]
    assert "without sites" in notes


def test_a_pumps_flow_that_the_loads_contradict_is_listed(write):
    _, notes = imported(write("loop.json", pandapipes(**LOOP, circ_pump_mass=[MASS_PUMP], heat_consumer=[CONSUMER])))
    assert "Dropped the flow of the first pump" in notes


def returning(write, *consumers):
    """The loads of two kilometres of pipe that loses 0.3016 W/(m K), from a source at 90 °C."""
    pipes = [pipe | {"inner_diameter_mm": 80, "u_w_per_m2k": 1.2} for pipe in LOOP["pipe"]]
    rows = [{"from_junction": 2, "to_junction": 3, "treturn_k": 328.15} | consumer for consumer in consumers]
    net = pandapipes(**LOOP | {"pipe": pipes}, circ_pump_pressure=[PUMP], heat_consumer=rows)
    return imported(write("loop.json", net))[0].heat_loads


def test_a_return_temperature_gives_the_demand_of_the_water_that_arrives(write):
    """pandapipes finds 59.1 kW, with water of a slightly lower heat capacity."""
    (homes,) = returning(write, {"controlled_mdot_kg_per_s": 0.7})
    arrival_c = 10 + 80 * math.exp(-1.2 * math.pi * 0.08 * 2000 / (4200 * 0.7))
    assert homes.heat_mw.at(0) == pytest.approx(0.7 * 4.2e-3 * (arrival_c - 55))
    assert homes.heat_mw.at(0) == pytest.approx(0.0591, rel=0.004)


@pytest.mark.parametrize("demands_w", [[59e3], [500], [100, 2e3, 80e3], [300] * 20])
def test_a_return_temperature_gives_the_flow_that_a_demand_needs(write, demands_w):
    flows = np.array([x.flow_kg_per_s.at(0) for x in returning(write, *({"qext_w": w} for w in demands_w))])
    arrival_c = 10 + 80 * math.exp(-1.2 * math.pi * 0.08 * 2000 / (4200 * flows.sum()))
    assert arrival_c - np.array(demands_w) / (4200 * flows) == pytest.approx(55)


def test_a_return_above_the_supply_is_refused(write):
    assert "heat_consumer 0: its treturn_k of 370" in fault_of(returning, write, {"qext_w": 1e3, "treturn_k": 370})


@pytest.mark.parametrize(
    ("rating", "angles", "limit_mw", "note"),
    [
        (0, "-5 5", 100 * math.radians(5) / 0.2, "Made limits on power"),
        (30, "-5 5", 30, None),
        (0, "0 0", None, None),
        (0, "-360 360", None, None),
        (0, "-2 5", 100 * math.radians(5) / 0.2, "Dropped the tighter"),
        (0, "-360 5", None, "Dropped the tighter"),
    ],
)
def test_an_angle_limit_is_a_limit_on_power(write, rating, angles, limit_mw, note):
    case = MATPOWER.replace("50 0 0 1.05 3 1;", f"{rating} 0 0 0 0 1 {angles};")
    scenario, notes = imported(write("case.m", case))
    assert scenario.lines[1].limit_mw == pytest.approx(limit_mw)
    assert note in notes if note else "angle" not in notes


def test_other_fields_of_a_case_are_listed(write):
    assert "Dropped the fields 'if'" in imported(write("case.m", MATPOWER + "mpc.if.lims = [1 -10 10];"))[1]
