"""Networks from GeoJSON, and the positions of nodes."""

import math

import pytest

from cogenloop.scenarios.loader import load, override
from tests.scenarios.support import GIS, HEATING, at, collection, fault_of, feature, read_pipes

ENDS = {"from": "plant", "to": "street", "diameter_m": 0.2}


FROM_GIS = {
    "heat.pipes": {"file": "gis.geojson", "columns": {"name": "id", "nominal_size": "dn"}},
    "heat.coordinates": {"file": "gis.geojson", "where": {"role": "plant"}, "columns": {"name": "id"}},
    "heat.loads": {
        "file": "gis.geojson",
        "where": {"role": "substation"},
        "columns": {"name": "id", "heat_mw": {"column": "kw", "unit": "kW"}},
    },
    "heat.design_delta_k": 25,
}


def positions(scenario):
    return {position.name: [position.x, position.y] for position in scenario.heat.coordinates}


def test_lines_and_points_make_a_network(write):
    write("gis.geojson", GIS)
    town = load(write("s.yaml", HEATING), FROM_GIS)
    ends = [(pipe.from_node, pipe.to_node) for pipe in town.pipes]
    assert ends == [("plant", "main_end"), ("lane_start", "main_end")]
    assert [pipe.length_m for pipe in town.pipes] == pytest.approx([700, 49.95])
    assert (town.heat_loads[0].node, town.heat_loads[0].flow_kg_per_s.at(0)) == ("lane_start", pytest.approx(4))
    assert positions(town) == {"plant": at(0, 0), "main_end": at(300, 400), "lane_start": at(330, 440)}
    assert positions(override(town, [])) == positions(town)
    assert "0.5 m away; name the load's node" in fault_of(override, town, {"heat.loads.school.y": at(0, 440.5)[1]})
    assert load("s.yaml", FROM_GIS | {"heat.loads.school.y": at(0, 440.5)[1], "heat.snap_m": 1})


def test_degrees_are_measured_on_the_ellipsoid(write):
    """At 45° a degree is 78,847 m of longitude and 111,132 m of latitude."""
    lines = [[10, 45, 300], [10.01, 45, 310]], [[10, 44.995], [10, 45.005]]
    write("a.geojson", collection(*(feature("LineString", line, **ENDS) for line in lines)))
    town = load(write("s.yaml", HEATING), {"heat.pipes": "a.geojson"})
    assert [pipe.length_m for pipe in town.pipes] == pytest.approx([788.47, 1111.32], abs=0.01)
    assert (town.heat.coordinates_in, override(town, []).heat.coordinates_in) == ("degrees", "degrees")
    assert "the scenario's others are in metres" in fault_of(
        load, "s.yaml", {"heat.pipes": "a.geojson", "heat.coordinates_in": "metres"}
    )


def test_web_mercator_is_not_taken_for_metres(write):
    north = 6378137 * math.log(math.tan(math.radians(45 + 45 / 2)))
    line = feature("LineString", [[0, north], [6378137 * math.radians(0.01), north]], **ENDS)
    content = collection(line, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}})
    assert read_pipes(write, content, "a.geojson")[0].length_m == pytest.approx(788.47, abs=0.01)


def test_a_stated_length_goes_before_the_drawn_one(write):
    content = collection(feature("LineString", [at(0, 0), at(3, 4)], length_m=7, **ENDS))
    assert read_pipes(write, content, "a.geojson")[0].length_m == 7


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"features": [\n}', "a.geojson: line 2: this is not valid JSON"),
        ("[]", "not a GeoJSON FeatureCollection"),
        (collection(feature("Point", [1, 2])), "no feature that is a line"),
        (collection({"geometry": None}), "feature 1: it has no geometry"),
        (collection(feature("Polygon", [])), "only points and lines are read, not 'Polygon'"),
        (collection(feature("LineString", [[1, 2], [3]])), "its coordinates are not those of a LineString"),
        (collection(feature("MultiLineString", [[[0, 0], [0, 1]], [[1, 0], [1, 1]]])), "do not make one line"),
        (collection(feature("LineString", [[0, 0], [30, 40]], **ENDS)), "{file: a.geojson, coordinates_in: metres}"),
        (collection(feature("LineString", [at(0, 0), at(3, 4)], nominal_size=[1], **ENDS)), "feature 1, heat.pipes"),
    ],
)
def test_a_doubtful_file_is_refused(write, content, message):
    assert message in fault_of(read_pipes, write, content, "a.geojson")


def test_positions_from_a_table_of_pipes_or_of_nodes(write):
    write("pipes.csv", "name,from,to,length_m,diameter_m,from_x,from_y,to_x,to_y\nmain,plant,street,9,0.1,0,1,2,3\n")
    write("nodes.csv", "Node,East,North\nstreet,7,8\n")
    nodes = {"file": "nodes.csv", "columns": {"name": "Node", "x": "East", "y": "North"}}
    town = load(write("s.yaml", HEATING), {"heat.pipes": "pipes.csv", "heat.coordinates": nodes})
    assert positions(town) == {"plant": [0, 1], "street": [7, 8]}
    assert positions(override(town, ["heat.pipes.main.from_x=5"]))["plant"] == [5, 1]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["heat.pipes.main.to_x=1"], "give both 'to_x' and 'to_y'"),
        (["heat.coordinates.Plant={x: 0, y: 0}"], "none of these names is a node"),
        (["heat.coordinates.plant={x: 500, y: 0}", "heat.coordinates_in=degrees"], "is no longitude and latitude"),
        (["heat.loads.homes={x: 1, y: 1, heat_mw: 1, flow_kg_per_s: 9}"], "no pipe has a position"),
    ],
)
def test_positions_that_make_no_sense_are_refused(write, overrides, message):
    assert message in fault_of(load, write("s.yaml", HEATING), overrides)
