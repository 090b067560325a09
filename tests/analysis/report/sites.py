"""A made-up utility with everything that only sites have."""

from tests.analysis.made_up import HEAT, STORE, TIE, town


def utility():
    modes = [
        {"name": name, "corners": [{"p_mw": p, "heat_mw": heat} for p, heat in corners]}
        for name, corners in {"low": [(1, 2), (2, 4)], "high": [(4, 8), (4, 12), (6, 12)]}.items()
    ]
    units = [
        {"name": "chp", "kind": "chp", "bus": "b", "site": "works", "modes": modes, "commitment": {}},
        {"name": "tank", "kind": "heat_tank", "site": "works", **STORE},
        TIE | {"imbalance_price_per_mwh": 90},
    ]
    sites = [{"name": "works", "node": "a", "supply_max_c": 100}]
    coordinates = [{"name": "a", "x": 0, "y": 0}, {"name": "z", "x": 0, "y": 1000}]
    return town(heat=HEAT | {"sites": sites, "coordinates": coordinates, "pumps": {}}, units=units)
