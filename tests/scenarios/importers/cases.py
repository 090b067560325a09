"""Small made-up networks in other tools' formats."""

import json

MATPOWER = """\
function mpc = triangle
%% three buses in a ring, and one that is isolated
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3  0  0 0 0 1 1 0 110 1 1.1 0.9;
    2 2  0  0 0 0 1 1 0 110 1 1.1 0.9;  % a comment; with a semicolon
    3 1 80 60 0 0 1 1 0 110 1 1.1 0.9
    4 4  5  0 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
    1, 0, 0, Inf, -Inf, 1, 100, 1, 200, 10;
    2, 0, 0, Inf, -Inf, 1, 100, 1, ...
        40, 0;
    3, 0, 0, Inf, -Inf, 1, 100, 0, 40, 0;
];
mpc.branch = [
    1 2 0.01 0.1 0.02  0 0 0 0    0 1;
    2 3 0.01 0.2 0    50 0 0 1.05 3 1;
    1 3 0.01 0.1 0    90 0 0 0    0 1;
    1 3 0.01 0.1 0    90 0 0 0    0 0;
];
mpc.gencost = [
    2 0 0 3 0.1 20 5 0 0 0;
    1 0 0 3 0 0 20 600 40 1600;
    2 0 0 2 1 0 0 0 0 0;
];
"""


def pandapipes(**tables):
    """The JSON of a net whose tables are given as lists of rows."""

    def frame(rows):
        columns = list({column: None for row in rows for column in row})
        data = [[row.get(column) for column in columns] for row in rows]
        split = {"columns": columns, "index": list(range(len(rows))), "data": data}
        return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(split)}

    return json.dumps({"_class": "pandapipesNet", "_object": {name: frame(rows) for name, rows in tables.items()}})


def _pipe(start, end):
    return {"from_junction": start, "to_junction": end, "length_km": 0.5, "inner_diameter_mm": 100, "u_w_per_m2k": 2}


TOWN = {
    "junction": [{"name": name} for name in ("plant", "gate", "=street()", "street return", "plant return", "inner")],
    "valve": [{"junction": 0, "element": 1, "et": "ju", "opened": True}],
    "pipe": [_pipe(1, 2), _pipe(3, 4)],
    "circ_pump_pressure": [{"return_junction": 4, "flow_junction": 0, "t_flow_k": 363.15}],
    "heat_consumer": [
        {"from_junction": 2, "to_junction": 3, "qext_w": 84e3, "deltat_k": 20},
        {"from_junction": 2, "to_junction": 3, "qext_w": 84e3, "treturn_k": 323.15},
        {"from_junction": 2, "to_junction": 3, "qext_w": 252e3},
    ],
    "flow_control": [{"from_junction": 2, "to_junction": 5, "controlled_mdot_kg_per_s": 3}],
    "heat_exchanger": [{"from_junction": 5, "to_junction": 3, "qext_w": 1e5}],
    "mass_storage": [{"junction": 2}],
}

# Two kilometres out, from junction 0 to 2, and two back, from 3 to 5.
LOOP = {
    "junction": [{"name": f"j{number}"} for number in range(6)],
    "pipe": [_pipe(start, start + 1) | {"length_km": 1.0, "text_k": 283.15} for start in (0, 1, 3, 4)],
}
PUMP = {"return_junction": 5, "flow_junction": 0, "t_flow_k": 363.15}
MASS_PUMP = PUMP | {"mdot_flow_kg_per_s": 3.0}
EXCHANGER = {"from_junction": 2, "to_junction": 3, "qext_w": 1e5}
CONSUMER = EXCHANGER | {"controlled_mdot_kg_per_s": 1.0}
BYPASS = {"from_junction": 1, "to_junction": 4, "controlled_mdot_kg_per_s": 0.5}
OPEN_VALVE = {"junction": 1, "element": 4, "et": "ju", "opened": True}
