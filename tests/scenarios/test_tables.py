import pandas as pd
import pytest

from cogenloop.scenarios.loader import load
from tests.scenarios.support import HEATING, MARKET, fault_of, read_pipes

CLEAN = "name,from,to,length_m,diameter_m\nSüd,plant,street,1500,0.2\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Name;From;To;Length [m];Diameter (m);\r\nSüd;plant;street;1.500;0,2;\r\n;;;;;\r\n",
        'Pipes of 2026\n\nname,from,to,length_m,diameter_m,Note\nSüd,plant,street,"1,500",0.2,new\n\nSource: GIS\n',
        "name,from,to,length,diameter_m\n-,-,-,m,m\nSüd,plant,street,1500,0.2\nTotal,,,1500,\n",
        ",name,from,to,length_m,diameter_m,wall_j_per_m_k\n0,Süd,plant,street,1.5E+03,0.2,n/a\n",
    ],
)
def test_a_table_as_people_save_it_equals_the_clean_one(write, content):
    assert read_pipes(write, content) == read_pipes(write, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("length_m", "length_km"), "row 1: unknown column 'length_km': it may be 'length_m' in"),
        (CLEAN.replace("diameter_m", "Diameter [mm]"), "{diameter_m: {column: 'Diameter [mm]', unit: mm}}"),
        (CLEAN.replace("length_m", "lenght_m"), "unknown column 'lenght_m'; did you mean 'length_m'?"),
        (CLEAN.replace("\nSüd", "\n,,,km,m\nSüd"), "unknown column 'length_m [km]': it may be"),
        (CLEAN.replace("0.2", "0,2"), "row 2: there are 6 cells under 5 headers"),
        (CLEAN.replace("0.2", "wide"), "row 2, heat.pipes.Süd.diameter_m: expected a number"),
        (CLEAN.replace("0.2", "200"), "is it in metres?"),
        (CLEAN.replace("0.2", "#N/A"), "expected a number, not '#N/A'"),
        (CLEAN.replace("_m\n", "_m,Length m\n"), "the column 'Length m' is repeated"),
        ("name;from;to;length_m;diameter_m\nmain;plant;street;1.500;1\n", "{file: pipes.csv, decimal: point}"),
        (CLEAN.replace("Süd", "Север").encode("cp1251"), "{file: pipes.csv, encoding: "),
        (CLEAN.partition("\n")[0], "no rows below the header"),
    ],
)
def test_a_doubtful_table_is_refused(write, content, message):
    assert message in fault_of(read_pipes, write, content)


def test_settings_settle_the_doubt(write):
    assert read_pipes(write, CLEAN.replace("Süd", "Север").encode("cp1251"), encoding="cp1251")[0].name == "Север"
    content = "name;from;to;length_m;diameter_m\nmain;plant;street;1.500;1\n"
    assert [read_pipes(write, content, decimal=mark)[0].length_m for mark in ("point", ",")] == [1.5, 1500]


def test_units_with_nested_keys_and_profiles_beside_the_table(write):
    write("tables/wind.csv", "time,kw\n2026-01-15 00:00,1500\n2026-01-15 02:00,500\n")
    table = """\
    name,kind,bus,cost.p,cost.pp,available_mw,available_mw.unit,p_max_mw
    diesel,Generator,a,80,0.5,,,4
    7,wind,a,,,wind.csv#kw,kW,
    """
    diesel, wind = load(write("s.yaml", MARKET), {"units": write("tables/units.csv", table)}).units
    assert (diesel.cost.p, diesel.cost.pp, diesel.p_max_mw) == (80, 0.5, 4)
    assert (wind.name, wind.available_mw.values.tolist()) == ("7", [1.5, 0.5])


def test_sheets_of_a_workbook(write):
    scenario = write("s.yaml", HEATING)
    pipe = {"name": 1, "from": "plant", "to": 2, "length_m": 1.5, "diameter_m": 0.2}
    demand = {"name": "homes", "node": 2, "heat_mw": 1, "flow_kg_per_s": 9, "supply_min_c": "=60+5"}
    with pd.ExcelWriter("town.xlsx") as book:
        pd.DataFrame([pipe]).to_excel(book, sheet_name="Pipes", index=False, startrow=2, startcol=1)
        pd.DataFrame([demand]).to_excel(book, sheet_name="Loads", index=False)
    overrides = ["heat.pipes=town.xlsx#pipes", "heat.loads=town.xlsx#Loads"]
    assert "expected a number, not '=60+5'" in fault_of(load, scenario, overrides)
    town = load(scenario, [*overrides, "heat.loads.homes.supply_min_c=65"])
    assert (town.pipes[0].name, town.pipes[0].length_m, town.nodes) == ("1", 1.5, ["plant", "2"])
    assert "several sheets: 'Pipes', 'Loads'" in fault_of(load, scenario, ["heat.pipes=town.xlsx"])
