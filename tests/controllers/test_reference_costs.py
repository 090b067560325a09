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


class CappedTank(cogenloop.Dispatcher):
    """flixopt's example also caps the tank's last content, which a scenario cannot state."""

    def extend(self, model):
        *_, last_mwh = model["tank.stored_mwh"].values()
        model.add_constraint(last_mwh <= 158)


APRIL, JULY = {"time.start": "2020-04-01 00:00"}, {"time.start": "2020-07-01 00:00", "time.duration": "24h"}
LOW_DEMAND = {"grid.loads.power.p_mw": 160, "heat.loads.city.heat_mw": 10}


@pytest.mark.parametrize(
    ("name", "controller", "overrides", "cost", "tolerance"),
    [
        ("coal-chp", None, {}, 343_613.30, 1e-5),
        ("coal-chp", CappedTank, APRIL, 277_790.20, 1e-5),
        ("coal-chp", CappedTank, JULY, 134_185.41, 1e-5),
        ("ten-units", None, {}, 563_937.69, 1e-6),
        ("four-units", None, {}, 9_257.075, 1e-6),
        ("four-units", None, LOW_DEMAND, 7_727.988, 1e-6),
    ],
)
def test_commitment_matches_other_tools(reference, name, controller, overrides, cost, tolerance):
    plan = cogenloop.plan(reference / "scenarios" / name, controller, overrides=overrides | {"controller.gap": 1e-6})
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost, rel=tolerance))
    if name == "coal-chp" and not overrides:
        assert plan.co2_t == pytest.approx(7_653.75, rel=1e-4)


@pytest.mark.parametrize(("overrides", "cost"), [(APRIL, 272_925.00), (JULY, 126_309.15)])
def test_without_the_cap_on_the_tank_a_cheaper_plan_holds(reference, overrides, cost):
    system = cogenloop.load(reference / "scenarios/coal-chp", overrides | {"controller.gap": 1e-6})
    plan = cogenloop.plan(system)
    result = cogenloop.validate(system, plan.schedule)
    assert result.verdict.holds
    assert [plan.cost, result.summary["cost"]] == pytest.approx([cost] * 2, rel=1e-6)


@pytest.mark.slow
def test_a_hard_search_finds_a_good_plan_within_few_nodes(reference):
    hard = JULY | {"time.duration": "72h", "controller.node_limit": 500}
    plan = cogenloop.plan(reference / "scenarios/coal-chp", overrides=hard)
    assert plan.status == "feasible"
    assert plan.cost <= 361_554
    assert 0 < plan.gap < 0.2
