"""Every method solves what it is made for, and every other ending has a name and a reason."""

import time

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import optbench as ob
from benchmarks.draws import families_for
from optbench import make_problem, solve
from optbench.methods import METHODS
from optbench.methods.steps.choices import NAMED_STEPS

from .support import sweep


@pytest.mark.parametrize("method", METHODS)
def test_each_method_reaches_the_optimum(method):
    family = families_for(method)[0]
    problem = make_problem(family, **({} if family == "equation" else {"dim": 4}))
    if method == "sgd":  # with a fixed step it converges only where x* minimises every term
        problem = make_problem("least_squares", noise=0, ridge=0)
    tol = 1e-2 if method in ("frank_wolfe", "subgradient") else 1e-4
    run = solve(problem, method, metric="distance", tol=tol, max_iter=20_000)
    assert run.status == "converged", run.reason
    assert np.linalg.norm(run.x - problem.x_star) <= tol
    assert run.verdict != "violated"


@pytest.mark.parametrize("step", NAMED_STEPS)
def test_each_step_rule_descends_to_the_optimum(step):
    run = solve(make_problem("softplus", kappa=3), "gd", step, tol=1e-6, max_iter=5000)
    assert (run.status, run.distance < 1e-6) == ("converged", True)


@pytest.mark.parametrize("step", ["exact", "golden", "parabolic", "newton_1d"])
def test_exact_searches_make_successive_gradients_orthogonal(step):
    problem = make_problem("logistic")
    first, second = (problem.gradient(solve(problem, "gd", step, max_iter=k).x) for k in (0, 1))
    assert abs(first @ second) <= 1e-5 * (first @ first)


def test_oracle_calls_are_the_methods_alone():
    assert list(solve("quadratic", "gd", max_iter=5).trace.n_gradient) == [0, 1, 2, 3, 4, 5]
    assert solve("quadratic", "gd", max_iter=5).n_value == 0


def test_seconds_leave_out_the_measuring():
    def value(x):  # only the harness asks for it
        time.sleep(0.02)
        return x @ x / 2

    started = time.perf_counter()
    run = solve(ob.Problem(value, lambda x: x, [1.0]), "gd", 0.1, max_iter=20)
    assert run.seconds <= time.perf_counter() - started - 21 * 0.02


def test_an_outside_solver_is_counted_as_it_counts_itself():
    problem = make_problem("rosenbrock")
    theirs = minimize(problem.value, problem.x0, jac=problem.gradient, method="BFGS", tol=1e-5)
    ours = solve(problem, "scipy_bfgs", metric="distance", tol=np.linalg.norm(theirs.x - 1) * 1.001)
    assert (ours.iterations, ours.n_gradient) == (theirs.nit, theirs.njev)


@pytest.mark.parametrize("method", ["osqp", "clarabel"])
def test_a_solver_that_shows_only_its_end_has_a_budget_but_no_rate(method):
    assert solve("polyhedral_qp", method, max_iter=3).status == "max_iter"
    assert solve("polyhedral_qp", method).regime == "none"


def bowl(value=lambda x: x @ x, gradient=lambda x: 2 * x, x0=(1.0, 1.0), **facts):
    return ob.Problem(value, gradient, x0, **facts)


def program(Q, c, **rows):
    objective = ob.Quadratic(np.array(Q, float), np.zeros(2), np.array(c, float))
    low, high = np.linalg.eigvalsh(Q)
    return objective.problem(np.zeros(2), L=high, mu=low, constraints=ob.Constraints(2, **rows))


INFEASIBLE = program(np.eye(2), [0, 0], G=[[1, 0], [-1, 0]], h=[-1, -1])
UNBOUNDED = program(np.zeros((2, 2)), [-1, 0], G=-np.eye(2), h=[0, 0])
NO_INTERIOR = program(np.eye(2), [1, 1], G=[[1, 0], [-1, 0]], h=[1, -1])
SINGULAR = bowl(
    lambda x: x[0] ** 2 + x[1], lambda x: [2 * x[0], 1], hessian=lambda x: np.diag([2, 0])
)
CONSTRAINED = ["projected_gradient", "uzawa", "barrier", "primal_dual", "osqp", "clarabel"]


@pytest.mark.parametrize(
    ("problem", "method", "step", "status", "words"),
    [
        (SINGULAR, "newton", "auto", "stalled", "singular"),
        ("saddle", "newton", "armijo", "diverged", "unbounded"),
        ("saddle", "cg", "auto", "diverged", "unbounded"),
        (bowl(lambda x: np.nan if x[0] < 0.5 else x @ x), "gd", 0.1, "diverged", "NaN"),
        (bowl(gradient=lambda x: -2 * x), "gd", "armijo", "stalled", "search"),
        *((INFEASIBLE, method, "auto", "stalled", "infeasible") for method in CONSTRAINED),
        (UNBOUNDED, "primal_dual", "auto", "diverged", "unbounded"),
        (UNBOUNDED, "barrier", "auto", "diverged", "unbounded"),
        (UNBOUNDED, "frank_wolfe", "auto", "skipped", "bounded"),
        (NO_INTERIOR, "barrier", "auto", "stalled", "interior"),
        (NO_INTERIOR, "primal_dual", "auto", "converged", "kkt"),
        (bowl(lambda x: x @ x - 2), "gd", "armijo", "converged", "kkt"),
        (bowl(x0=(0.0, 0.0)), "gd", "exact", "converged", "kkt"),
        ("box_qp", "gd", "auto", "skipped", "constraints"),
        ("quadratic", "nesterov", "armijo", "skipped", "line search"),
        (make_problem("quadratic", dim=6000, rotate=False), "newton", "auto", "skipped", "dense"),
    ],
)
def test_every_ending_is_named(problem, method, step, status, words):
    run = solve(problem, method, step, check_gradient=False)
    assert run.status == status
    assert words in run.reason


@pytest.mark.parametrize(("method", "step"), [("heavy_ball", "auto"), ("gd", "barzilai_borwein")])
def test_a_rise_does_not_end_a_run(method, step):
    run = solve(make_problem("quadratic", kappa=1e4), method, step, max_iter=20_000)
    assert run.trace.f.diff().max() > 0
    assert run.status == "converged"


def test_the_barrier_records_its_central_path():
    trace = solve("box_qp", "barrier").trace.dropna(subset="certificate")
    assert len(trace) > 5
    assert (trace.gap <= 40 * trace.weight).all()


def test_the_ellipsoid_in_one_dimension_is_bisection():
    trace = solve(make_problem("quadratic", dim=1), "ellipsoid", radius=8, max_iter=6).trace
    assert list(trace.step_norm[1:]) == approx([4, 2, 1, 0.5, 0.25, 0.125])


@pytest.mark.slow
@pytest.mark.parametrize("facts", [{}, {"mu": 0}, {"mu": 0, "L": 1e4}])
@pytest.mark.parametrize("step", ["exact", "golden", "parabolic", "armijo", "wolfe"])
def test_a_search_steps_back_from_where_f_is_not_defined(step, facts):
    c = np.array([20.0, 50, 3])
    problem = ob.Problem(lambda x: c @ x - np.log(x).sum(), lambda x: c - 1 / x, [1, 1, 1], **facts)
    run = solve(problem, "gd", step, tol=1e-3)
    assert (run.status, run.f) == ("converged", approx(3 + np.log(3000)))


def test_slsqps_iterates_are_the_points_that_it_accepts():
    problem = make_problem("mgh", function="box_3d")
    run = solve(problem, "scipy_slsqp")
    assert (run.status, run.f) == ("converged", approx(0, abs=1e-12))
    assert (run.trace.f.diff()[1:] < 0).all()
    assert list(run.trace.n_gradient[1:]) == list(run.trace.k[1:] + 1)


def test_trust_constr_starts_once_and_a_rejected_step_is_no_short_one():
    assert solve("quadratic", "scipy_trust_constr").trace.step_norm[1] > 0
    run = solve("rosenbrock", "scipy_trust_constr", metric="step_norm", tol=1e-7)
    assert run.x == approx([1, 1], abs=1e-5)


@pytest.mark.parametrize(("method", "budgets"), [("clarabel", range(8)), ("osqp", range(0, 75, 6))])
def test_a_spent_budget_is_max_iter_whatever_the_solver_calls_it(method, budgets):
    statuses = {solve("box_qp", method, max_iter=n, tol=1e-10).status for n in budgets}
    assert statuses - {"converged"} == {"max_iter"}


@pytest.mark.parametrize("method", ["clarabel", "osqp"])
def test_an_outside_solver_that_finds_no_bottom_has_diverged(method):
    assert solve(UNBOUNDED, method).status == "diverged"


@pytest.mark.slow
def test_a_solver_that_met_the_tolerance_it_was_given_has_finished():
    assert list(sweep("problem=rosenbrock method=scipy_bfgs method.tol=1e-4").runs.status) == [
        "finished"
    ]
