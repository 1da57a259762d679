import csv

import numpy as np
import pytest
from pytest import approx

from optbench import diagnose, make_problem
from optbench.families import FAMILIES
from optbench.model.linalg import dense

MGH = [
    "rosenbrock",
    "freudenstein_roth",
    "powell_badly_scaled",
    "brown_badly_scaled",
    "beale",
    "helical_valley",
    "box_3d",
    "powell_singular",
    "wood",
    "extended_rosenbrock",
]
BUILT = [(name, {}) for name in FAMILIES if name not in ("cutest", "file", "mgh")]
BUILT += [("mgh", {"function": name}) for name in MGH] + [("rosenbrock", {"dim": 5})]


def differences(function, x, h=1e-6):
    return np.array([(function(x + h * e) - function(x - h * e)) / (2 * h) for e in np.eye(len(x))])


@pytest.mark.parametrize(("name", "settings"), BUILT)
def test_derivatives_match_finite_differences(name, settings):
    problem = make_problem(name, **settings)
    x = problem.x0 + np.random.default_rng(1).uniform(0.1, 0.3, problem.dim)
    for part in [problem, *(problem.constraints.nonlinear if problem.constraints else ())]:
        pairs = [(part.value, part.gradient(x))]
        pairs += [(part.gradient, dense(part.hessian(x)))] if part.hessian else []
        for function, claimed in pairs:
            rounding = 1e-9 * np.abs(function(x)).max()
            tolerance = 1e-6 * np.abs(claimed).max() + rounding
            assert differences(function, x) == approx(claimed, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "settings"), [b for b in BUILT if b[0] not in ("saddle", "set_qp")]
)
def test_the_stated_optimum_is_stationary(name, settings):
    problem = make_problem(name, seed=3, **settings)
    found = diagnose(problem, problem.x_star, problem.multipliers)
    assert found.stationarity <= 1e-8
    assert found.infeasibility <= 1e-12
    assert problem.objective(problem.x_star) == approx(problem.f_star, abs=1e-12)


@pytest.mark.parametrize("name", ["box_qp", "simplex_qp", "polyhedral_qp", "lp"])
def test_an_independent_solver_finds_the_constructed_optimum(name):
    import cvxpy as cp

    problem = make_problem(name, seed=5)
    q, rows, x = problem.quadratic, problem.constraints, cp.Variable(problem.dim)
    objective = cp.quad_form(x - q.centre, cp.psd_wrap(dense(q.Q))) / 2 + q.slope @ (x - q.centre)
    conditions = [rows.G @ x <= rows.h] + ([rows.A @ x == rows.b] if len(rows.b) else [])
    cp.Problem(cp.Minimize(objective), conditions).solve(solver="CLARABEL")
    assert x.value == approx(problem.x_star, abs=1e-5)
    assert conditions[0].dual_value == approx(problem.multipliers.inequality, abs=1e-4)


@pytest.mark.parametrize("spectrum", ["log", "linear", "random", "clustered"])
def test_a_quadratic_has_the_chosen_spectrum(spectrum):
    problem = make_problem("quadratic", dim=12, kappa=50, spectrum=spectrum, nullity=2)
    eigenvalues = np.linalg.eigvalsh(problem.quadratic.Q)
    assert eigenvalues[[0, 1, 2, -1]] == approx([0, 0, 1, 50], abs=1e-10)
    assert (problem.mu, problem.L) == (0, 50)


def test_the_share_of_active_constraints():
    problem = make_problem("polyhedral_qp", dim=20, inequalities=10, active=0.3)
    assert len(diagnose(problem, problem.x_star).active) == 3


@pytest.mark.parametrize("name", ["huber", "log_sum_exp", "logistic", "softplus"])
def test_the_constants_bound_the_curvature(name):
    problem, rng = make_problem(name), np.random.default_rng(0)
    for x, y in rng.standard_normal((200, 2, problem.dim)) * rng.uniform(0.01, 2, (200, 1, 1)):
        bend = (problem.gradient(x) - problem.gradient(y)) @ (x - y) / ((x - y) @ (x - y))
        assert problem.mu - 1e-9 <= bend <= problem.L + 1e-9
        if problem.hessian_lipschitz:
            change = np.linalg.norm(problem.hessian(x) - problem.hessian(y), 2)
            assert change <= problem.hessian_lipschitz * np.linalg.norm(x - y)


def test_the_seed_decides_the_instance():
    first, again, other = (make_problem("box_qp", seed=seed).x_star for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_the_published_starting_values(data):
    with (data / "mgh.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == MGH
    for row in rows:
        problem = make_problem("mgh", function=row["name"])
        assert list(problem.x0) == list(map(float, row["x0"].split()))
        assert problem.value(problem.x0) == approx(float(row["f_x0"]), rel=1e-11)
        assert problem.x_star == approx(list(map(float, row["x_min"].split())), rel=1e-4)
