import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.sparse import coo_array, csc_matrix

import cogenloop
from cogenloop.controllers.optimisation import ipopt
from cogenloop.controllers.optimisation.program import Products
from cogenloop.controllers.optimisation.solvers import Problem
from cogenloop.controllers.rolling.variable_flow import FlowOptimiser
from tests.cases import boiler, one_pipe, scenario

HOURLY = ["controller.transport_step=1h", "controller.margin_k=0"]


@pytest.fixture
def nonlinear_solutions(monkeypatch):
    solutions, solve = [], FlowOptimiser.solve_around
    monkeypatch.setattr(FlowOptimiser, "solve_around", lambda *args: solutions.append(solve(*args)) or solutions[-1])
    return solutions


@pytest.mark.parametrize("name", ["six-node", "looped"])
def test_with_flows_pinned_the_nonlinear_program_has_the_fixed_flow_optimum(name, nonlinear_solutions):
    plan = cogenloop.plan(name, "variable-flow", overrides=[*HOURLY, "controller.flow_range=[1, 1]"])
    fixed = cogenloop.plan(name, "async").cost
    assert nonlinear_solutions[0].outcome.cost == pytest.approx(fixed, rel=1e-6)
    assert plan.cost == pytest.approx(fixed, rel=1e-6)


def costly_pumping():
    heat = one_pipe(10.5, delay_h=0.5, return_min_c=40) | {"pumps": {"price_per_mwh": 5000}}
    return scenario([boiler(supply_setpoint_c=90)], 8, heat=heat, controller={"flow_range": [0.2, 1]})


def test_costly_pumping_slows_the_water_and_the_program_predicts_the_saving(nonlinear_solutions, monkeypatch):
    monkeypatch.setattr("cogenloop.controllers.dispatch.free_flow._ROUGHNESS", 0.0)  # A charge that is no real cost.
    plan = cogenloop.plan(costly_pumping(), "variable-flow", overrides=HOURLY)
    assert "local optimum" in plan.messages[0]
    assert plan.schedule["homes.flow_kg_per_s"].mean() < 100
    assert plan.cost < cogenloop.plan(costly_pumping()).cost
    assert nonlinear_solutions[-1].outcome.cost == pytest.approx(plan.cost, rel=5e-3)
    assert plan.temperatures["homes.return_c"].min() == pytest.approx(40)


def test_when_ipopt_fails_the_fixed_flow_plan_is_used(monkeypatch):
    monkeypatch.setitem(ipopt._OPTIONS, "max_iter", 1)
    plan = cogenloop.plan(costly_pumping(), "variable-flow")
    assert "the fixed-flow plan is used" in plan.messages[0]
    assert plan.cost == pytest.approx(cogenloop.plan(costly_pumping(), "resolved").cost)
    assert plan.schedule["homes.flow_kg_per_s"].to_numpy() == pytest.approx(100)


def test_the_derivatives_match_finite_differences():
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


def test_in_the_plant_it_beats_the_fixed_flow_controllers():
    fixed = ["async", "sync-fast", "resolved", "heating-curve"]
    table = cogenloop.compare(
        "looped", [*fixed, "variable-flow"], overrides=["time.duration=12h", "controller.replan=never"]
    ).summary
    assert table.loc["variable-flow", "adjusted_cost"] < table.loc[fixed, "adjusted_cost"].min()
    assert (
        table.loc["variable-flow", "temperature_violation_kh"] <= table.loc[fixed[:3], "temperature_violation_kh"].min()
    )
