"""Small scenarios, and the faults that an input draws."""

import json

import pytest

from cogenloop.domain.errors import InputError
from cogenloop.scenarios.loader import load

MARKET = """\
time: {start: 2026-01-15 00:00, duration: 4h}
grid:
  loads: [{name: town, bus: a, p_mw: 5}]
units:
  - {name: tie, kind: tie_line, bus: a, price_per_mwh: 40}
"""

HEATING = """\
time: {start: 2026-01-15 00:00, duration: 2h}
heat:
  pipes:
    - {name: main, from: plant, to: street, length_m: 500, diameter_m: 0.2}
  loads:
    - {name: homes, node: street, heat_mw: 4.2, flow_kg_per_s: 25}
units:
  - {name: boiler, kind: boiler, node: plant, heat_max_mw: 10}
"""


def faults_of(action, *arguments, **keywords):
    with pytest.raises(InputError) as raised:
        action(*arguments, **keywords)
    return [str(fault) for fault in raised.value.faults]


def fault_of(action, *arguments, **keywords):
    (fault,) = faults_of(action, *arguments, **keywords)
    return fault


def read_demand(write, content, time=None, **settings):
    """The town's demand from a file with this content, over four hours unless `time` says otherwise."""
    overrides = {f"time.{key}": value for key, value in (time or {}).items()}
    overrides["grid.loads.town.p_mw"] = {"file": write("data.csv", content), **settings}
    return load(write("market.yaml", MARKET), overrides).power_loads[0].p_mw


def read_pipes(write, content, file="pipes.csv", **settings):
    """The pipes of a table with this content, between `plant` and `street`."""
    return load(write("s.yaml", HEATING), {"heat.pipes": {"file": write(file, content), **settings}}).pipes


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def at(x, y):
    """In a national grid."""
    return [500_000 + x, 6_000_000 + y]


GIS = collection(
    feature("LineString", [at(0, 0), at(300, 0), at(300, 400)], id="main", dn="DN 150", year=1999),
    feature("MultiLineString", [[at(330, 440), at(300.03, 400.04)]], id="lane", dn=50, year=None),
    feature("Point", at(0, 0), id="plant", role="plant"),
    feature("Point", at(330, 440.05), id="school", role="substation", kw=420),
)
