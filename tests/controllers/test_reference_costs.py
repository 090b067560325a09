"""Costs from a separate implementation of the paper, and PGLib's published optima."""

import json

import pandas as pd
import pytest

import cogenloop
from tests.cases import scenario

PAPER = ["controller.loss=paper"]
CASES = [
    (False, [], 17547.970, 623714.8),
    (False, PAPER, 17548.865, 622153.7),
    (True, [], 17697.616, 639941.2),
    (True, PAPER, 17706.624, 686624.6),
    (False, ["controller.kind=sync-slow"], 17528.807, 623670.4),
    (False, ["controller.kind=sync-fast"], 17537.718, 623721.9),
]


def pinned(source):
    return [f"units.{unit.name}.supply_setpoint_c={unit.initial_supply_c}" for unit in cogenloop.load(source).sources]


@pytest.mark.parametrize(
    ("pin", "overrides", "cost"),
    [case[:3] for case in CASES]
    + [(False, [f"time.heat_step={hours}h"], cost) for hours, cost in ((2, 17552.65), (6, 17598.35), (12, 17641.50))]
    + [(False, [f"controller.solver={solver}"], 17547.970) for solver in ("clarabel", "ipopt")],
)
def test_six_node(pin, overrides, cost):
    plan = cogenloop.plan("six-node", overrides=overrides + (pinned("six-node") if pin else []))
    assert plan.cost == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(("pin", "overrides", "cost"), [(*case[:2], case[3]) for case in CASES])
def test_city(city, pin, overrides, cost):
    assert cogenloop.plan(city, overrides=overrides + (pinned(city) if pin else [])).cost == pytest.approx(
        cost, rel=1e-4
    )


@pytest.mark.parametrize("name", ["case5_pjm", "case14_ieee", "case30_ieee", "case118_ieee"])
def test_dc_dispatch_matches_pglib(reference, name):
    case = json.loads((reference / f"data/pglib/{name}.json").read_text())
    # The published optima take x / (r² + x²) as the susceptance, and ignore taps.
    lines = [
        {
            "name": f"l{k}",
            "from": row[0],
            "to": row[1],
            "x_pu": (row[2] ** 2 + row[3] ** 2) / row[3],
            "limit_mw": row[5],
        }
        for k, row in enumerate(case["branch"])
    ]
    loads = [{"name": f"d{row[0]}", "bus": row[0], "p_mw": row[2] + row[4]} for row in case["bus"]]
    units = [
        {"name": f"g{k}", "kind": "generator", "bus": row[0], "p_max_mw": row[8], "p_min_mw": row[9]}
        | {"cost": dict(zip(("pp", "p", "fixed"), cost[4:], strict=True))}
        for k, (row, cost) in enumerate(zip(case["gen"], case["gencost"], strict=True))
    ]
    published = pd.read_csv(reference / "data/pglib/baseline.csv", index_col="case").loc[name, "dc_usd_per_h"]
    cost = cogenloop.plan(scenario(units, 1, grid={"lines": lines, "loads": loads})).cost
    assert f"{cost:.4e}" == f"{published:.4e}"
