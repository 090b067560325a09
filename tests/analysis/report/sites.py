"""A made-up utility with everything that only sites have, and a run that kept what it expected."""

import pandas as pd

from tests.analysis.made_up import HEAT, STORE, TIE, result_of, town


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


def expecting(duration, every="1h", episodes=()):
    """The demand is 10 MW. Window number n looks two hours ahead, and is told 20 + n."""
    result = result_of(town(duration=duration), {"heat_demand_mw": 10}, episodes)
    moments = pd.date_range(*result.timeseries.index[[0, -1]], freq=every)
    rows = [(at, at + pd.Timedelta(hours=ahead), 20.0 + n) for n, at in enumerate(moments) for ahead in (0, 1)]
    result.expected = pd.DataFrame(rows, columns=["issued", "time", "heat_demand_mw"])
    return result
