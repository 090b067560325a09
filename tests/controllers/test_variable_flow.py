import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.sparse import coo_array, csc_matrix

import cogenloop
from cogenloop.controllers.optimisation import ipopt
from cogenloop.controllers.optimisation.problem import Problem
from cogenloop.controllers.optimisation.program import Products
from tests.cases import boiler, one_pipe, scenario

# Only a nonlinear plan is smoothed, which would cost a little.
SHORT = ["time.duration=8h", "controller.smoothing_per_k=0"]


def test_with_flows_pinned_it_has_the_fixed_flow_optimum():
    plan = cogenloop.plan("six-node", "variable-flow", overrides=[*SHORT, "controller.flow_range=[1, 1]"])
    assert plan.cost == pytest.approx(cogenloop.plan("six-node", "resolved", overrides=SHORT).cost, rel=1e-3)


def costly_pumping():
    heat = one_pipe(10.5, delay_h=0.5, return_min_c=40) | {"pumps": {"price_per_mwh": 5000}}
    return scenario(
        [boiler(supply_setpoint_c=90, follows="temperature")], 8, heat=heat, controller={"flow_range": [0.2, 1]}
    )


def test_costly_pumping_slows_the_water_until_the_return_reaches_its_limit():
    plan = cogenloop.plan(costly_pumping(), "variable-flow", overrides=["controller.margin_k=0"])
    assert plan.status == "feasible"
    assert "local optimum" in plan.messages[0]
    # 10.5 MW over the 50 K between the supply and the coolest return allowed.
    assert plan.schedule["homes.flow_kg_per_s"].min() == pytest.approx(10.5e6 / (4200 * 50), rel=0.01)
    assert plan.cost < cogenloop.plan(costly_pumping()).cost
    assert cogenloop.validate(costly_pumping(), plan.schedule).summary["cost"] == pytest.approx(plan.cost, rel=5e-3)


def test_a_search_that_finds_no_plan_does_not_claim_that_there_is_none():
    plan = cogenloop.plan(
        costly_pumping(), "variable-flow", overrides=["units.boiler.heat_max_mw=1", "time.duration=2h"]
    )
    assert plan.status == "infeasible"
    assert "cannot prove that there is none" in plan.messages[0]


def test_it_starts_again_where_the_given_flows_lead_to_no_plan(reference):
    case = reference / "faults/variable-flow-start"
    assert cogenloop.plan(case, overrides=["units.hp.flow_kg_per_s=295", "time.duration=8h"]).status == "feasible"


def test_the_derivatives_of_products_match_finite_differences():
    random = np.random.default_rng(0)
    products = Products(*random.integers(0, 4, (3, 30)), random.normal(size=30))
    rows, none = csc_matrix(random.normal(size=(2, 5))), np.zeros(2)
    hessian = csc_matrix(np.triu(random.normal(size=(5, 5))))
    calls = ipopt.Callbacks(Problem(hessian, random.normal(size=5), rows, none, rows, none, none, none, none, products))
    x, duals = random.normal(size=5), random.normal(size=4)

    def jacobian(x):
        return coo_array((calls.jacobian(x), calls.jacobianstructure()), shape=(4, 5)).toarray()

    curvature = approx_fprime(x, lambda x: 0.7 * calls.gradient(x) + duals @ jacobian(x))
    lower = coo_array((calls.hessian(x, duals, 0.7), calls.hessianstructure()), shape=(5, 5)).toarray()
    np.testing.assert_allclose(calls.gradient(x), approx_fprime(x, calls.objective), atol=1e-5)
    np.testing.assert_allclose(jacobian(x), approx_fprime(x, calls.constraints), atol=1e-5)
    np.testing.assert_allclose(lower, np.tril(curvature), atol=1e-5)


@pytest.mark.slow
def test_in_the_plant_it_beats_the_fixed_flow_controllers():
    fixed = ["async", "sync-fast", "resolved", "heating-curve"]
    table = cogenloop.compare(
        "looped", [*fixed, "variable-flow"], overrides=["time.duration=12h", "controller.replan=never"]
    ).summary
    assert table.loc["variable-flow", "adjusted_cost"] < table.loc[fixed, "adjusted_cost"].min()
    assert table.loc["variable-flow", "holds"]
