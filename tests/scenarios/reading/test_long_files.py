import pytest

from tests.scenarios.reading.advice import hourly, means, read
from tests.scenarios.support import fault_of

HEAT = [8, 6, 7]


def long(header, tags, lag_s=0, by_tag=False):
    """The first tag has the heat, and the others 85."""
    rows = [
        (place, f"2026-01-15 {hour:02}:00:{place * lag_s:02},{tag},{85 if place else heat}\n")
        for hour, heat in enumerate(HEAT)
        for place, tag in enumerate(tags)
    ]
    return f"{header}\n" + "".join(text for _, text in (sorted(rows) if by_tag else rows))


@pytest.mark.parametrize(
    ("header", "tags"),
    [
        ("time,tag,value", ["HEAT_MW", "T_SUPPLY"]),
        ("HourUTC,PriceArea,load", ["DK1", "DK2", "SE3"]),
        ("time,Anturi,Arvo", ["lämpö", "meno"]),
        ("time,sensor_id,load", ["17", "4"]),
    ],
)
@pytest.mark.parametrize("lag_s", [0, 1])
@pytest.mark.parametrize("by_tag", [False, True])
def test_series_are_never_mixed(write, header, tags, lag_s, by_tag):
    content = long(header, tags, lag_s, by_tag)
    assert "several series" in fault_of(read, write, content, column=header.split(",")[-1], fill="hold")
    assert means(write, content, column=header.split(",")[-1], knows=[f"'{tags[0]}'"]) == HEAT


def test_a_filter_may_be_a_mapping_and_take_several_columns(write):
    content = long("time,area,kind,value", ["A,heat", "A,supply", "B,heat"])
    assert means(write, content, where={"area": "A", "kind": "heat"}) == HEAT
    assert means(write, content, knows=["'A'", "'heat'"]) == HEAT
    assert "did you mean 'heat'?" in fault_of(read, write, content, where="kind=haet")
    assert "COLUMN=VALUE" in fault_of(read, write, content, where="heat")


def test_a_pivot_makes_a_column_of_each_tag(write):
    assert means(write, long("time,tag,value", ["HEAT", "T"], 1), pivot="tag", column="HEAT") == HEAT
    assert means(write, long("time,area,load", ["DK1", "DK2"]), pivot="area", column="DK1") == HEAT


def test_each_tag_has_its_own_unit(write):
    content = long("time,tag,unit,value", ["heat,kW", "supply,°C"])
    assert means(write, content, where="tag=heat") == pytest.approx([0.008, 0.006, 0.007])
    assert "wrong column" in fault_of(read, write, content, where="tag=supply")
    assert means(write, long("time,tag,value", ["HEAT_KW", "T"]), where="tag=HEAT_KW")[0] == 0.008


@pytest.mark.parametrize(
    ("header", "labels"), [("quality", "Good Bad Good"), ("tariff", "HT NT HT"), ("area", "A A A"), ("Tag", "Mo Di Mo")]
)
def test_a_column_of_states_is_no_tag(write, header, labels):
    values = [f"{label},{heat}" for label, heat in zip(labels.split(), HEAT, strict=True)]
    assert means(write, hourly(f"time,{header},load", values)) == HEAT


@pytest.mark.parametrize("rows", [3, 300])
@pytest.mark.parametrize("cell", ["BZN|DK2", "a;b;c", "DK|2", "x\ty"])
def test_a_delimiter_inside_cells_splits_nothing(write, cell, rows):
    content = "time_s,Area,load\n" + "".join(f"{3600 * row},{cell},{row}.5\n" for row in range(rows))
    assert means(write, content) == [0.5, 1.5, 2.5]


def test_a_block_above_may_have_another_delimiter(write):
    block = "Latitude (degrees):\t45.0\nLongitude (degrees):\t8.0\nElevation (m):\t250\nSlope:\t30\n\n"
    assert means(write, block + hourly("time,load", HEAT)) == HEAT
