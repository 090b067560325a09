"""What is called optimal has been checked apart from the solver, and extensions mean what they say."""

import signal
import threading
from types import SimpleNamespace

import numpy as np
import pyomo.core as pyo
import pytest

import cogenloop
from cogenloop.controllers.optimisation import solvers
from tests.cases import generator, hourly, one_bus, scenario, tie

SOLVERS = ["piqp", "clarabel", "ipopt"]
PAIR = scenario(
    [generator("a", cost={"p": 10, "pp": 1}, p_max_mw=30), generator("b", cost={"p": 20, "pp": 0.5})],
    1,
    {"electric_step": "1h"},
    grid=one_bus(20),
)


def plan_with(solver, system=PAIR):
    return cogenloop.plan(system, overrides={"controller.solver": solver})


def tamper(monkeypatch, solver, change):
    solve = solvers.SOLVERS[solver]
    monkeypatch.setitem(solvers.SOLVERS, solver, lambda problem: change(solve(problem)))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("ends", [("far", "b"), ("b", "far")])
def test_every_solver_gives_the_prices_on_both_sides_of_a_full_line(solver, ends):
    line = {"name": "link", "from": ends[0], "to": ends[1], "x_pu": 1, "limit_mw": 4}
    units = [generator("a", bus="far", cost={"p": 10, "pp": 1}), generator("b", cost={"p": 20, "pp": 0.5})]
    plan = plan_with(solver, scenario(units, 1, grid=one_bus(20) | {"lines": [line]}))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(56 + 448))
    assert plan.prices.iloc[0].to_dict() == pytest.approx({"far.power_per_mwh": 18, "b.power_per_mwh": 36}, abs=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_answer_whose_duals_prove_nothing_is_not_optimal(monkeypatch, solver):
    tamper(monkeypatch, solver, lambda answer: answer._replace(duals=-answer.duals))
    assert plan_with(solver).status == "feasible"


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_answer_that_is_almost_optimal_is_feasible_with_a_gap_that_covers_it(monkeypatch, solver):
    tamper(monkeypatch, solver, lambda answer: answer._replace(x=answer.x + np.pad([1, -1], (0, len(answer.x) - 2))))
    plan = plan_with(solver)
    assert (plan.status, plan.cost) == ("feasible", pytest.approx(451.5))
    assert plan.gap * plan.cost >= 1.5


@pytest.mark.parametrize("error", [[25, -25], [1, 0], [np.nan, 0]], ids=["bound", "balance", "nan"])
def test_an_answer_that_breaks_a_limit_is_the_solvers_fault_and_not_the_scenarios(monkeypatch, error):
    tamper(monkeypatch, "piqp", lambda answer: answer._replace(x=answer.x + np.pad(error, (0, len(answer.x) - 2))))
    with pytest.raises(cogenloop.RunError, match="its answer breaks a limit"):
        cogenloop.plan(PAIR)


def test_clarabels_almost_is_judged_by_the_answer(monkeypatch):
    import clarabel

    real = clarabel.DefaultSolver

    def hasty(*problem):
        problem[-1].max_iter = 5
        rough = real(*problem).solve()
        return SimpleNamespace(solve=lambda: SimpleNamespace(x=rough.x, z=rough.z, status="AlmostSolved"))

    monkeypatch.setattr(clarabel, "DefaultSolver", hasty)
    try:
        status = plan_with("clarabel").status
    except cogenloop.RunError:
        status = "refused"
    assert status in ("feasible", "refused")


def test_an_options_file_in_the_working_folder_is_ignored(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("tol 1e9\ncompl_inf_tol 1e9\ndual_inf_tol 1e9\nmax_iter 1\n")
    monkeypatch.chdir(tmp_path)
    plan = plan_with("ipopt")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(450))


def extended(hook, system, **overrides):
    own = type("Own", (cogenloop.Dispatcher,), {"extend": lambda _, model: hook(model, *model["gen.p_mw"].values())})
    return cogenloop.plan(system, own, overrides=overrides)


TWO_HOURS = scenario(
    [generator(cost={"p": 10}, p_max_mw=10), tie(50)], 2, {"electric_step": "1h"}, grid=one_bus(hourly(12, 6))
)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_tells_infeasible_from_unbounded(solver):
    def contradict(model, first, second):
        model.add_constraint(first + second >= 21, "quota")

    plan = extended(contradict, TWO_HOURS, **{"controller.solver": solver})
    assert plan.status == "infeasible"
    assert any("quota" in message or "p_max_mw" in message for message in plan.messages)

    def pay_for_nothing(model, *_):
        model.block.extra = pyo.Var(bounds=(0, None))
        model.add_cost(-model.block.extra)

    with pytest.raises(cogenloop.InputError, match="no lower bound"):
        extended(pay_for_nothing, TWO_HOURS, **{"controller.solver": solver})


@pytest.mark.parametrize(
    ("hook", "expected_mw"),
    [
        (lambda _, first, __: first.fix(3), [3, 6]),
        (lambda _, first, __: first.setub(7), [7, 6]),
        (lambda _, first, __: first.setub(11), [10, 6]),
        (lambda _, first, second: (first.setlb(2), second.setub(5)), [10, 5]),
    ],
)
def test_a_fixed_value_or_a_bound_comes_on_top_of_the_units_limits(hook, expected_mw):
    plan = extended(hook, TWO_HOURS)
    assert (plan.status, plan.schedule["gen.p_mw"].tolist()) == ("optimal", pytest.approx(expected_mw))


def test_a_value_fixed_beyond_the_units_limits_is_infeasible_and_named():
    plan = extended(lambda _, first, __: first.fix(11), TWO_HOURS)
    assert plan.status == "infeasible"
    assert any("fixed value of gen.p_mw" in message or "p_max_mw" in message for message in plan.messages)


@pytest.mark.parametrize(("domain", "size_mw", "expected_mw"), [(pyo.Binary, 8, [8, 0]), (pyo.Integers, 4, [8, 4])])
def test_a_users_variables_may_be_whole_numbers(domain, size_mw, expected_mw):
    def in_blocks(model, *outputs):
        model.block.count = pyo.Var(range(2), domain=domain)
        for p_mw, count in zip(outputs, model.block.count.values(), strict=True):
            model.add_constraint(p_mw == size_mw * count)

    plan = extended(in_blocks, TWO_HOURS)
    assert (plan.status, plan.schedule["gen.p_mw"].tolist()) == ("optimal", pytest.approx(expected_mw, abs=1e-6))


def concave_beside_a_binary(model, first, _):
    model.block.allowed = pyo.Var(domain=pyo.Binary)
    model.add_constraint(first <= 10 * model.block.allowed)
    model.add_cost(-30 * (first - 8) ** 2)


@pytest.mark.parametrize(
    ("hook", "status"),
    [
        (lambda model, first, second: model.add_constraint(first**2 + second**2 <= 50), "optimal"),
        (lambda model, first, second: model.add_constraint(first * second <= 20), "feasible"),
        (lambda model, first, _: model.add_cost(-30 * (first - 8) ** 2), "feasible"),
        (concave_beside_a_binary, "feasible"),
    ],
)
def test_only_a_convex_extension_can_be_optimal(hook, status):
    plan = extended(hook, TWO_HOURS)
    assert (plan.status, plan.gap is None) == (status, status == "feasible")


def test_a_signal_ends_the_wait_for_a_plan(monkeypatch):
    released, finished = threading.Event(), threading.Event()

    def deaf(problem):
        """As a solver's own code, which returns to Python only when it is done."""
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(10)
        finished.set()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        return solvers.solve_piqp(problem)

    monkeypatch.setitem(solvers.SOLVERS, "piqp", deaf)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            cogenloop.plan(PAIR)
        assert not finished.is_set()
    finally:
        released.set()
        signal.signal(signal.SIGINT, handler)
