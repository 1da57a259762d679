"""Problems stated as for scipy.optimize.minimize."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse.linalg import aslinearoperator

import optbench as ob
from optbench import Problem
from optbench.methods import METHODS

HS71 = 17.0140173
GENERAL = ["scipy_slsqp", "scipy_trust_constr"]


def hs71_value(x):
    return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]


def hs71_gradient(x):
    total = x[:3].sum()
    return [x[3] * (total + x[0]), x[0] * x[3], x[0] * x[3] + 1, x[0] * total]


def hs71_rows(x):
    return np.array([np.prod(x), x @ x])


def hs71_jacobian(x):
    return np.array([[np.prod(np.delete(x, i)) for i in range(4)], 2 * x])


HS71_FORMS = {
    "one vector": NonlinearConstraint(hs71_rows, [25, 40], [np.inf, 40], hs71_jacobian),
    "sparse": [
        NonlinearConstraint(
            hs71_rows, [25, 40], [1e3, 40], lambda x: sparse.csr_array(hs71_jacobian(x))
        )
    ],
    "dicts": (
        {"type": "ineq", "fun": lambda x: np.prod(x) - 25, "jac": lambda x: hs71_jacobian(x)[0]},
        {"type": "EQ", "fun": lambda x, r: x @ x - r, "jac": lambda x, r: 2 * x, "args": [40]},
    ),
}


def hs71(constraints=HS71_FORMS["one vector"], x0=(1, 5, 5, 1), jac=hs71_gradient, **facts):
    return Problem.from_scipy(
        hs71_value, x0, jac=jac, bounds=[(1, 5)] * 4, constraints=constraints, **facts
    )


@pytest.mark.parametrize("form", HS71_FORMS)
@pytest.mark.parametrize("method", GENERAL)
def test_hs71_converges_to_its_published_value(method, form):
    run = ob.solve(hs71(HS71_FORMS[form]), method)
    assert (run.status, run.point, run.verdict) == ("converged", "kkt_point", "no_bound")
    assert run.f == pytest.approx(HS71, abs=1e-6)
    assert run.diagnosis.multipliers.equality == pytest.approx([0.16146857], abs=1e-6)


@pytest.mark.parametrize("method", GENERAL)
def test_the_start_may_break_the_bounds(method):
    assert ob.solve(hs71(x0=[0, 6, 6, 0.5]), method).f == pytest.approx(HS71, abs=1e-6)


def test_other_methods_are_skipped_and_no_convex_theorem_applies():
    problem = hs71(L=100, mu=1, hess=lambda x: np.eye(4), convex_constraints=True)
    assert not problem.convex
    for name in METHODS.keys() - set(GENERAL):
        run = ob.solve(problem, name)
        assert run.status == "skipped" and name in run.reason
    assert "non-linear equalities" in ob.solve(problem, "barrier").reason


def test_a_point_off_a_curved_equality_is_not_stationary():
    circle = {"type": "eq", "fun": lambda x: x @ x - 2, "jac": lambda x: 2 * x}
    problem = Problem.from_scipy(np.sum, [1, 0], jac=np.ones_like, constraints=circle)
    points = ([-1, -1], [-2, -2], [-0.5, -0.5], [1, -1])
    assert [ob.diagnose(problem, x).point for x in points] == ["kkt_point", *["not_stationary"] * 3]


def test_a_vector_constraint_is_not_called_once_for_each_row():
    def calls(rows):
        seen = []
        radii = np.arange(1, rows + 1)
        inside = NonlinearConstraint(
            lambda x: seen.append(1) or x @ x - radii, -np.inf, 0, lambda x: [2 * x] * rows
        )
        problem = Problem.from_scipy(np.sum, [1, 0], jac=np.ones_like, constraints=inside)
        run = ob.solve(problem, "scipy_slsqp", check_gradient=False)
        assert run.f == pytest.approx(-(2**0.5))
        return len(seen) / (run.n_value + 1)

    assert calls(40) < 4  # the solver's calls and the harness's


@pytest.mark.parametrize("method", ["barrier", *GENERAL])
def test_convex_constraints_with_hessians(method):
    disc = NonlinearConstraint(
        lambda x: 2 - x @ x, 0, np.inf, lambda x: -2 * x, lambda x, v: -2 * v[0] * np.eye(2)
    )
    problem = Problem.from_scipy(
        lambda x: (x - 3) @ (x - 3),
        [0.1, 0],
        jac=lambda x: 2 * (x - 3),
        hess=lambda x: 2 * np.eye(2),
        constraints=disc,
        convex_constraints=True,
        mu=2,
    )
    run = ob.solve(problem, method, tol=1e-6)
    assert run.point == "minimum" and run.x == pytest.approx([1, 1], abs=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"hess": rosen_hess},
        {"hessp": rosen_hess_prod},
        {"hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"hess": lambda x: sparse.csr_array(rosen_hess(x))},
        {"hess": BFGS(), "hessp": rosen_hess_prod},
    ],
)
def test_each_form_of_the_hessian_serves_newton(arguments):
    run = ob.solve(Problem.from_scipy(rosen, [-1.2, 1], jac=rosen_der, **arguments), "newton")
    assert run.status == "converged" and run.x == pytest.approx([1, 1])


def test_a_matrix_keeps_its_shape_and_a_lone_arg_is_wrapped():
    target = np.arange(6.0).reshape(2, 3)

    def both(X, T):
        assert X.shape == (2, 3)
        return np.sum((X - T) ** 2), 2 * (X - T)

    facts = {"L": 2, "mu": 2, "x_star": np.minimum(target, 4), "bounds": Bounds(-np.inf, 4)}
    problem = Problem.from_scipy(both, np.zeros((2, 3)), args=target, jac=True, **facts)
    run = ob.solve(problem, "projected_gradient")
    assert (run.status, run.verdict, run.f) == ("converged", "holds", 1)


@pytest.mark.parametrize("fun", [lambda x: math.cosh(x - 2), lambda x: np.cosh(x[0] - 2)])
def test_a_scalar_start(fun):
    problem = Problem.from_scipy(fun, 0.0, jac=lambda x: np.sinh(x - 2))
    assert ob.solve(problem, "scipy_bfgs").x == pytest.approx([2])


def test_linear_constraints_and_open_bounds_stay_linear():
    problem = Problem.from_scipy(
        lambda x: x @ x,
        [3, 3, 3],
        jac=lambda x: 2 * x,
        bounds=[(None, None), (1, None), (None, 9)],
        constraints=LinearConstraint([[1, 1, 1], [1, 0, -1]], [1, 2], [1, 7]),
        L=2,
        mu=2,
    )
    run = ob.solve(problem, "projected_gradient")
    assert problem.convex and run.x == pytest.approx([1, 1, -1])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [(0, 1)] * 3}, "the bounds have 3 entries, but x0 has 2"),
        ({"bounds": [(2, 1)] * 2}, "a lower one is above"),
        ({"bounds": (0, 1)}, "a pair"),
        ({"jac": "4-point"}, "jac must be a function"),
        ({"jac": True}, "must return the value and the gradient"),
        ({"constraints": {"type": "le", "fun": np.sum}}, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq", "func": np.sum}}, "func"),
        ({"constraints": [np.sum]}, "constraint 0 must be a dict"),
        ({"constraints": LinearConstraint([1, 2, 3], 0, 1)}, "3 columns"),
        ({"constraints": NonlinearConstraint(np.sin, [0] * 3, 1)}, "its value has 2"),
        ({"constraints": NonlinearConstraint(np.sin, 0, 1, np.cos)}, "jac of constraint 0 has"),
        ({"constraints": NonlinearConstraint(np.sum, 0, 1, np.cos)}, "constraint 0 .* disagrees"),
        ({"fstar": 0}, "f_star"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(ob.InputError, match=words):
        problem = Problem.from_scipy(rosen, [1, 2], **{"jac": rosen_der} | arguments)
        ob.solve(problem, "scipy_slsqp")


def test_a_penalty_terms_and_our_own_constraints_see_the_matrix_too():
    target = np.arange(6.0).reshape(2, 3)
    x = target.ravel()
    # Of a matrix this norm is the largest column sum, 7; of the flat vector it would be 15.
    penalty = ob.Penalty(lambda X: np.linalg.norm(X, 1), lambda X, t: X)
    terms = ob.FiniteSum(2, lambda X, i: 4 * X * np.eye(2)[:, [i]])
    row = ob.Inequality(lambda X: X[1, 0] - 1, lambda X: np.outer([0, 1], [1, 0, 0]))

    def stated(**more):
        return Problem.from_scipy(lambda X: np.sum(X**2), target, jac=lambda X: 2 * X, **more)

    assert stated(penalty=penalty).objective(x) == 55 + 7
    assert list(stated(finite_sum=terms).finite_sum.gradient(x, 1)) == [0, 0, 0, 12, 16, 20]
    rows = stated(constraints=ob.Constraints(6, nonlinear=[row])).constraints
    assert rows.nonlinear[0].value(x) == 2
