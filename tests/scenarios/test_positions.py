"""Networks from GeoJSON, and the positions of nodes."""

import math

import pytest

from cogenloop.domain.errors import CogenloopWarning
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
        (collection({"geometry": None}), "no feature that is a line, only 'without geometry'"),
        (collection(feature("Linestring", [[1, 2]])), "feature 1: 'Linestring' is no geometry"),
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


def named(crs):
    return {"type": "name", "properties": {"name": crs}}


FEET = [[988_000, 210_000], [991_280.83, 210_000]]
# At 55° north, a metre on the ground is 1.7395 of Mercator's.
MERCATOR = [[1_000_000, 7_361_866], [1_001_739.5, 7_361_866]]


@pytest.mark.parametrize(
    ("crs", "line"),
    [
        (named("urn:ogc:def:crs:EPSG::2263"), FEET),
        (named("urn:ogc:def:crs:EPSG:6.18:2263"), FEET),
        (named("http://www.opengis.net/def/crs/EPSG/0/2263"), FEET),
        ({"type": "EPSG", "properties": {"code": 2263}}, FEET),
        ("epsg:2263", FEET),
        (named("ESRI:102100"), MERCATOR),
        (named("EPSG:102100"), MERCATOR),
        (named("EPSG:900913"), MERCATOR),
        (named("EPSG:3395"), [[x, 7_326_838] for x, _ in MERCATOR]),
        (named("EPSG:25833"), [at(0, 0), at(1000, 0)]),
        (named("urn:ogc:def:crs:OGC:1.3:CRS84"), [at(0, 0), at(1000, 0)]),
        (named("EPSG:25833"), [[10, 45], [10 + 1000 / 78_847, 45]]),
    ],
)
@pytest.mark.parametrize("in_geometry", [False, True])
def test_a_kilometre_is_one_in_every_stated_crs(write, crs, line, in_geometry):
    main = feature("LineString", line, **ENDS)
    main["geometry"] |= {"crs": crs} if in_geometry else {}
    content = collection(main, crs=None if in_geometry else crs)
    assert read_pipes(write, content, "a.geojson")[0].length_m == pytest.approx(1000, abs=0.1)


@pytest.mark.parametrize("crs", ["EPSG:99999", "Works grid", "EPSG:4978"])
def test_a_crs_that_is_no_known_projection_is_asked_about(write, crs):
    content = collection(feature("LineString", [at(0, 0), at(3, 4)], **ENDS), crs=named(crs))
    assert "coordinates_in: metres} if they are in metres" in fault_of(read_pipes, write, content, "a.geojson")
    assert read_pipes(write, content, "a.geojson", coordinates_in="metres")[0].length_m == 5


def bare_lines(write, start, corner, end, *others, properties=None, **members):
    """Two lines from the plant to the homes, which are placed in the file's own coordinates."""
    lines = [feature("LineString", ends) | {"properties": properties} for ends in ([start, corner], [corner, end])]
    write("a.geojson", collection(*lines, *others, **members))
    return {
        "heat.pipes": {"file": "a.geojson", "defaults": {"nominal_size": "DN100"}},
        "heat.coordinates": [{"name": "plant", "x": start[0], "y": start[1]}],
        "heat.loads": [{"name": "homes", "x": end[0], "y": end[1], "heat_mw": 1, "flow_kg_per_s": 9}],
    }


@pytest.mark.parametrize("properties", [None, {}, {"note": "note"}])
def test_lines_need_no_properties(write, properties):
    town = load(
        write("s.yaml", HEATING), bare_lines(write, at(0, 0), at(1000, 0), at(1000, 500), properties=properties)
    )
    assert [pipe.length_m for pipe in town.pipes] == [1000, 500]


def test_written_positions_meet_a_file_in_feet(write):
    town = load(write("s.yaml", HEATING), bare_lines(write, *FEET, [991_280.83, 211_640.42], crs=named("EPSG:2263")))
    for scenario in (town, override(town, [])):
        assert [pipe.length_m for pipe in scenario.pipes] == pytest.approx([1000, 500], abs=0.1)
        assert (scenario.pipes[0].from_node, scenario.heat_loads[0].node) == ("plant", "pipe2_end")


def test_other_features_are_skipped_with_a_note(write):
    others = {"geometry": None}, feature("Polygon", [[at(0, 0)] * 4]), feature("MultiPoint", [at(0, 0), at(1, 1)])
    with pytest.warns(CogenloopWarning, match=r"a.geojson: .* 3 .without geometry., 4 .Polygon., 5 .MultiPoint."):
        town = load(write("s.yaml", HEATING), bare_lines(write, at(0, 0), at(9, 0), at(9, 5), *others))
    assert len(town.pipes) == 2


def test_a_multipoint_of_one_is_a_point(write):
    write(
        "gis.geojson",
        GIS.replace('"Point", "coordinates": [500000, 6000000]', '"MultiPoint", "coordinates": [[500000, 6000000]]'),
    )
    assert load(write("s.yaml", HEATING), FROM_GIS).pipes[0].from_node == "plant"


def test_dotted_headers_reach_nested_properties(write):
    nested = {"from": "plant", "to": "street", "size": {"inner": {"mm": 107.1}, "state": "old"}}
    content = collection(feature("LineString", [at(0, 0), at(3, 4)], **nested, construction={"series": 2}))
    columns = {"diameter_m": {"column": "size.inner.mm", "unit": "mm"}}
    (pipe,) = read_pipes(write, content, "a.geojson", columns=columns, where={"size.state": "old"})
    assert (pipe.diameter_m, pipe.construction.series) == (pytest.approx(0.1071), 2)
    misspelt = fault_of(read_pipes, write, content, "a.geojson", columns={"name": "size.stat"})
    assert "did you mean 'size.state'" in misspelt
