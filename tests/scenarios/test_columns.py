"""Tables as utilities keep them: their own headers, units and extra columns, and a row for each side."""

import pytest

from cogenloop.scenarios.loader import load
from tests.scenarios.support import HEATING, fault_of, read_pipes

REGISTER = """\
Leitungskataster
Nr;Von;Nach;Länge;Innen;Baujahr;Status;loss_w_per_m_k
;;;km;mm;;;
L1;plant;street;1,5;200;1987;Betrieb;0,3
L2;plant;street;0,2;80;1962;stillgelegt;0,9
"""
COLUMNS = {
    "name": "Nr",
    "from": "Von",
    "to": "Nach",
    "length_m": {"column": "Länge", "unit": "km"},
    "diameter_m": {"column": "Innen", "unit": "mm"},
}
SIDES = """\
name,side,from,to,length_m,nominal_size
1,VL,plant,street,100,DN100
2,RL,street,plant,104,DN100
"""
BY_COLUMN = {"column": "side", "supply": "VL", "return": "RL"}


def test_a_register_is_read_through_its_mapping(write):
    (pipe,) = read_pipes(write, REGISTER, columns=COLUMNS, where={"Status": "betrieb"}, defaults={"roughness_m": 5e-5})
    assert (pipe.name, pipe.from_node, pipe.to_node) == ("L1", "plant", "street")
    values = pipe.length_m, pipe.diameter_m, pipe.loss_w_per_m_k, pipe.roughness_m
    assert values == pytest.approx((1500, 0.2, 0.3, 5e-5))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"columns": COLUMNS | {"length_m": "Länge"}}, "{length_m: {column: 'Länge [km]', unit: km}}"),
        ({"columns": COLUMNS | {"name": "Nummer"}}, "there is no column 'Nummer'"),
        ({"columns": COLUMNS | {"rughness_m": "Baujahr"}}, "unknown key 'rughness_m'; did you mean 'roughness_m'?"),
        ({"columns": COLUMNS | {"length_m": {"column": "Länge", "unit": "kW"}}}, "'kW' is not a unit for length_m"),
        ({"columns": COLUMNS, "where": {"Status": "aktiv"}}, "no row has 'aktiv' under 'Status', only 'Betrieb'"),
        ({"columns": COLUMNS, "defaults": {"colour": 1}}, "unknown key 'colour'"),
    ],
)
def test_a_wrong_mapping_is_refused(write, settings, message):
    assert message in fault_of(read_pipes, write, REGISTER, **settings)


def test_a_column_that_may_be_a_key_is_never_skipped_unasked(write):
    table = "id,from,to,length_m,diameter_m,roughness_mm\nmain,plant,street,5,0.2,0.5\n"
    assert "it may be 'roughness_m' in another unit" in fault_of(read_pipes, write, table, columns={"name": "id"})
    assert read_pipes(write, table, columns={"name": "id"}, ignore="roughness_mm")[0].roughness_m == 1e-4
    slip = table.replace("roughness_mm", "rougness_m")
    assert "did you mean 'roughness_m'?" in fault_of(read_pipes, write, slip, columns={"name": "id"})


def test_substations_take_their_values_from_other_files(write):
    write("meters.csv", "time_s,mill,school\n0,500,100\n3600,700,300\n")
    write("ratings.csv", "station,rated [l/h]\nschool,7200\nmill,18000\n")
    write("stations.csv", "name,node,control\nmill,street,\nschool,street,fixed_flow\n")
    defaults = {
        "control": "throttle",
        "heat_mw": {"file": "meters.csv", "column": "{name}", "unit": "kW"},
        "flow_kg_per_s": {"file": "ratings.csv", "row": "{name}", "column": "rated", "unit": "l/h"},
    }
    overrides = {"heat.loads": {"file": "stations.csv", "defaults": defaults}}
    mill, school = load(write("s.yaml", HEATING), overrides).heat_loads
    assert (mill.control, school.control) == ("throttle", "fixed_flow")
    assert [*mill.heat_mw.values, *school.heat_mw.values] == pytest.approx([0.5, 0.7, 0.1, 0.3])
    assert (mill.flow_kg_per_s.at(0), school.flow_kg_per_s.at(0)) == pytest.approx((5, 2))


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [
        ("Mill", "peak", "no row begins with 'Mill'; did you mean 'mill'?"),
        ("twin", "peak", "2 rows begin with 'twin'"),
        ("mill", "peak", "row 2, column 'peak': '' is not a number"),
        ("mill", "rated", "the header says kW"),
    ],
)
def test_a_doubtful_cell_is_refused(write, row, column, message):
    cell = {"file": write("a.csv", "id,peak,rated [kW]\nmill,,5\ntwin,1,1\ntwin,2,2\n"), "row": row, "column": column}
    assert message in fault_of(load, write("s.yaml", HEATING), {"heat.loads.homes.heat_mw": cell})


def test_a_columns_unit_also_holds_for_the_profiles_that_it_names(write):
    write("meter.csv", "time_s,x\n0,500\n3600,700\n")
    table = write("loads.csv", "name,node,Q,flow_kg_per_s\na,street,meter.csv#x,5\nb,street,250,5\n")
    overrides = {"heat.loads": {"file": table, "columns": {"heat_mw": {"column": "Q", "unit": "kW"}}}}
    assert [x.heat_mw.at(0) for x in load(write("s.yaml", HEATING), overrides).heat_loads] == pytest.approx([0.5, 0.25])


def test_supply_and_return_rows_make_one_pipe(write):
    (mean,) = read_pipes(write, SIDES, pairs=BY_COLUMN)
    (supply,) = read_pipes(write, SIDES.replace("104,DN100", "104,DN125"), pairs=BY_COLUMN | {"take": "supply"})
    assert (mean.name, mean.from_node, mean.length_m, supply.length_m) == ("1", "plant", 102, 100)


def test_the_sides_may_have_nodes_of_their_own(write):
    table = "name,from,to,length_m,diameter_m\nback,b_R,a_R,12,0.1\nout,a_V,b_V,10,0.1\n"
    pipes = {"file": write("pipes.csv", table), "pairs": {"suffixes": ["_V", "_R"]}}
    overrides = {"heat.pipes": pipes, "units.boiler.node": "a_V", "heat.loads.homes.node": "b_V"}
    (pipe,) = load(write("s.yaml", HEATING), overrides).pipes
    assert (pipe.name, pipe.length_m) == ("out", 11)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SIDES.replace("RL,street", "RL,lane"), "row 2: the supply pipe between 'plant' and 'street' has no return"),
        (SIDES + "3,RL,street,lane,5,DN20\n", "row 4: the return pipe between 'street' and 'lane' has no supply"),
        (SIDES.replace("104", "#DIV/0!"), "row 3, heat.pipes.1.length_m: expected a number"),
        (SIDES.replace("RL", "R"), "row 3: 'R' marks neither the supply ('VL') nor the return ('RL')"),
        (SIDES.replace("104,DN100", "104,DN125"), "'DN100', but 'DN125' in the return pipe's row 3"),
    ],
)
def test_rows_that_make_no_pair_are_named(write, content, message):
    assert message in fault_of(read_pipes, write, content, pairs=BY_COLUMN)


def test_advice_does_not_drop_a_tables_other_settings(write):
    content, columns = (
        "name;from;to;L;diameter_m\nmain;plant;street;1.500;1\n",
        {"length_m": {"column": "L", "unit": "km"}},
    )
    assert "{decimal: point} beside the table's other settings" in fault_of(read_pipes, write, content, columns=columns)
