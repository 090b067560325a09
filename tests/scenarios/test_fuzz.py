"""Damaged input gives a result or an `InputError`, never another exception or a warning."""

import contextlib
import io
import json
import os
import random
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from cogenloop.domain.errors import InputError
from cogenloop.scenarios.importers import import_networks
from cogenloop.scenarios.loader import load, override
from cogenloop.scenarios.schedule import read_schedule
from tests.scenarios.importers.cases import MATPOWER, TOWN, pandapipes
from tests.scenarios.support import GIS, HEATING, read_demand, read_pipes

ROUNDS = int(os.environ.get("COGENLOOP_FUZZ_ROUNDS", "100"))
WORDS = [
    *[
        "0",
        "-1",
        "1e308",
        "-1e308",
        "1e-320",
        "nan",
        "inf",
        "null",
        "true",
        "[]",
        "{}",
        "[[1]]",
        "{a:1}",
        "[{}]",
        "&a",
        "*a",
        "<<",
        "!",
        "#",
        ".",
        "..",
        "/",
        "~x",
        "\\",
        ",",
        ";",
        ":",
        "-",
        "'",
        '"',
        "%",
    ],
    *["", " ", "\n", "\t", "\0", "é", "²", "٣", "9" * 400, "1,5", "24:00", "0s", "9999d", "+99:99", "Z", "PM"],
    *["0001-01-01", "9999-12-31", "2026-03-29 02:30", "31.02.2026", "file", "name", "kind", "chp", "s.yaml", "K"],
]
SCENARIO = """\
time: {start: 2026-03-29 00:00, timezone: Europe/Berlin, duration: 2h, heat_step: 30min}
grid:
  slack_bus: a
  lines: [{name: l, from: a, to: b, x_pu: 0.1, limit_mw: 5}]
  loads: [{name: town, bus: b, p_mw: {file: data.csv, column: x, unit: kWh, fill: linear}, scale: 2}]
heat:
  design_delta_k: 30
  water: {heat_capacity_j_per_kg_k: 4200}
  pipes: [{name: main, from: m, to: n, length_m: 500, diameter_m: 0.2}]
  loads: [{name: homes, node: n, heat_mw: data.csv#x, scale: 1, supply_min_c: 60, supply_max_c: 90}]
units:
  - {name: chp, kind: chp, bus: a, node: m, initial_p_mw: 1, initial_heat_mw: 2, supply_setpoint_c: 80,
     corners: [{p_mw: 0, heat_mw: 0}, {p_mw: 5, heat_mw: 10}], cost: {p: 1, pp: 1, ph: 0}}
  - {name: pump, kind: heat_pump, bus: a, node: m, cop: 3, heat_max_mw: 2, flow_kg_per_s: 1, initial_p_mw: 0}
  - {name: tank, kind: heat_tank, source: chp, capacity_mwh: 1, charge_max_mw: 1, discharge_max_mw: 1}
controller: {replan: 1h, horizon: 4h, flow_range: [0.5, 2], options: {a: 1}}
variants: [{name: v, kind: async}]
forecast: {profiles: {homes.heat_mw: 1}}
events: [{kind: trip, unit: chp, at: 2026-03-29 01:00, duration: 1h}]
seed: 1
"""
SITES = """\
time: {start: 2026-03-29 00:00, duration: 2h}
fuels: [{name: gas, price_per_mwh: 30, co2_t_per_mwh: 0.2}]
uncertainty: {homes.heat_mw: 0.1}
grid:
  reserve_mw: 1
  lines: [{name: l, from: a, to: b, x_pu: -0.1}]
heat:
  construction: {series: 2, depth_m: 1, insulation_thickness_m: 0.05}
  totals: {loss_mwh_per_year: 100, supply_c: 80}
  snap_m: 1
  coordinates: [{name: m, x: 0, y: 0}]
  pipes: [{name: main, from_x: 0, from_y: 0, to_x: 5, to_y: 5, length_m: 500, nominal_size: DN200}]
  loads: [{name: homes, x: 5, y: 5, heat_mw: 1, flow_kg_per_s: 9}]
  sites: [{name: works, node: m, balancing: true, backup: [boiler], supply_max_c: 90}]
units:
  - {name: chp, kind: chp, bus: a, site: works, initial_p_mw: 1, commitment: {initially_on: true, min_up: 1h},
     modes: [{name: only, corners: [{p_mw: 0, heat_mw: 0}, {p_mw: 5, heat_mw: 10}]}], fuel: {name: gas, p: 2}}
  - {name: pump, kind: heat_pump, bus: a, site: works, cop: {carnot_share: 0.5, source_c: 5}, initial_p_mw: -1}
  - {name: boiler, kind: boiler, site: works}
"""
SERIES = [
    "time,load\n" + "".join(f"2026-01-15T0{hour}:00+00:00,{hour}.5\n" for hour in range(4)),
    "Titel\nDatum;von;bis;load\n;;;MW\n" + "".join(f"15.01.2026;0{h}:00;0{h + 1}:00;1.000,5\n" for h in range(4)),
    "time_s\tload\n0\t1\n7000.5\t2\n14000\t3\n",
]


def damaged(text, rounds=ROUNDS):
    """The text with a few of its words and marks replaced, dropped or doubled."""
    draw, parts = random.Random(0), re.findall(r"\{[^{}]*\}(?=, c)|[\w.]+|\W", text)
    spots = [position for position, part in enumerate(parts) if part != " "]
    words = [position for position in spots if parts[position][0].isalnum()]
    for _ in range(rounds):
        copy = list(parts)
        for position in draw.choices(draw.choice([spots, words, words]), k=draw.choice([1, 1, 2, 4])):
            copy[position] = draw.choice([*WORDS, copy[position] * 2, *draw.choices(parts, k=10)])
        yield "".join(copy).encode()


def survives(action, *arguments, **keywords):
    with contextlib.suppress(InputError):
        action(*arguments, **keywords)


def test_scenarios(write):
    write("data.csv", "time_s,x\n0,1\n3600,2\n")
    assert load(write("s.yaml", SCENARIO))
    for content in damaged(SCENARIO, 2 * ROUNDS):
        survives(load, write("s.yaml", content))


def test_scenarios_with_sites(write):
    assert load(write("s.yaml", SITES))
    for content in damaged(SITES, 2 * ROUNDS):
        survives(load, write("s.yaml", content))


@pytest.mark.filterwarnings("ignore:.*neither a line nor a point")
def test_geojson_and_pairs(write):
    rows = "name,side,from,to,length_m,nominal_size\n1,s,plant,street,100,DN100\n2,r,street,plant,104,DN100\n"
    for content in damaged(rows):
        survives(read_pipes, write, content, pairs={"column": "side", "supply": "s", "return": "r"})
    for content in damaged(GIS):
        survives(read_pipes, write, content, "a.geojson", columns={"name": "id", "nominal_size": "dn"})


def test_overrides(write):
    write("data.csv", "time_s,x\n0,1\n3600,2\n")
    scenario, draw = load(write("s.yaml", SCENARIO)), random.Random(0)

    def keys(value, path):
        yield path
        items = enumerate(value) if isinstance(value, tuple) else value.items() if isinstance(value, dict) else ()
        for key, item in items:
            yield from keys(item, [*path, item.get("name") or str(key) if isinstance(item, dict) else str(key)])

    paths = [".".join(path) for path in keys(scenario.model_dump(context={"profile": lambda _: 0}), [])]
    values = [*WORDS, None, 10**400, float("nan"), b"x", object(), [1], {"file": 1}, {1: 2}, pd.Series([1.0]), set()]
    for _ in range(ROUNDS):
        survives(load, "s.yaml", [f"{draw.choice(paths)}={draw.choice(WORDS)}"])
        survives(override, scenario, {draw.choice(paths): draw.choice(values)})


@pytest.mark.parametrize("series", SERIES, ids=range(len(SERIES)))
def test_profiles(write, series):
    assert read_demand(write, series)
    draw = random.Random(0)
    settings = [{}, {}, {"fill": "linear"}, {"unit": "kWh"}, {"stamped": "end"}, {"timezone": "Europe/Berlin"}]
    for content in damaged(series):
        survives(read_demand, write, content, **draw.choice(settings))


def test_tables(write):
    scenario = write("s.yaml", HEATING)
    table = 'name,kind,node,cost.h,cost,supply_setpoint_c,supply_setpoint_c.unit\nb,boiler,plant,1.5,"{hh: 1}",80,\n'
    assert load(scenario, {"units": write("units.csv", table)})
    for content in damaged(table):
        survives(load, scenario, {"units": write("units.csv", content)})


def test_schedules(write, six_node):
    text = "time,chp.p_mw,chp.heat_mw,turbine.p_mw,tie.p_mw\n2026-01-15 00:00,9,,1,2\n2026-01-15 12:00,9,18.5,1,2\n"
    assert read_schedule(write("s.csv", text), six_node)
    for content in damaged(text):
        survives(read_schedule, write("s.csv", content), six_node)


def test_workbooks_and_parquet(write):
    frame = pd.DataFrame({"time": pd.date_range("2026-01-15", periods=4, freq="h"), "load": 1.5})
    frame.to_excel(saved := io.BytesIO(), index=False)
    with zipfile.ZipFile(saved) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    for content in damaged(members[sheet].decode(), ROUNDS // 5):
        with zipfile.ZipFile(saved := io.BytesIO(), "w") as book:
            for name, member in (members | {sheet: content}).items():
                book.writestr(name, member)
        survives(read_demand, write, saved.getvalue())
    draw, whole = random.Random(0), frame.to_parquet()
    for _ in range(ROUNDS // 5):
        content = bytearray(whole)
        content[draw.randrange(4, len(content))] = draw.randrange(256)
        survives(read_demand, write, bytes(content))


def test_networks(write):
    draw = random.Random(0)

    def towns():
        for _ in range(ROUNDS // 4):
            town = json.loads(json.dumps(TOWN))
            row = draw.choice(town[draw.choice(list(town))])
            row[draw.choice(list(row))] = draw.choice([None, 0, -1, 1e308, float("inf"), 10**400, "x", [], {}, 2])
            yield pandapipes(**town).encode()

    contents = [*damaged(MATPOWER, ROUNDS // 4), *damaged(pandapipes(**TOWN), ROUNDS // 4), *towns()]
    for number, content in enumerate(contents):
        survives(import_networks, [Path(write("net", content))], Path(f"out{number}"))
