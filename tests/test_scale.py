"""Rescaling f, shifting it or rotating x is no new problem."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import ortho_group

import optbench as ob
from optbench import diagnose, make_problem, solve

# Methods and steps whose iterates do not depend on the scale of f or on the axes.
INVARIANT = [
    ("gd", "1/L"),
    ("gd", "optimal"),
    ("gd", "2.2/L"),
    ("gd", "0.001/L"),
    ("gd", "exact"),
    ("nesterov_sc", "auto"),
    ("cg", "auto"),
    ("newton", "auto"),
]
CONSTRAINED = ["projected_gradient", "fista", "uzawa", "conditional_newton", "frank_wolfe"]
scales = st.floats(-12, 12).map(lambda power: 10**power)


def outcome(problem, method, step="auto"):
    run = solve(problem, method, step, max_iter=400)
    return run.status, run.verdict


def transformed(p, scale=1.0, turn=None, **facts):
    turn = np.eye(p.dim) if turn is None else turn
    stated = {"L": scale * p.L, "mu": scale * p.mu, "x_star": turn.T @ p.x_star}
    return ob.Problem(
        lambda x: scale * p.value(turn @ x),
        lambda x: scale * turn.T @ p.gradient(turn @ x),
        turn.T @ p.x0,
        lambda x: scale * turn.T @ p.hessian(turn @ x) @ turn,
        **stated | facts,
    )


@pytest.mark.slow
@given(
    st.sampled_from(["quadratic", "softplus", "logistic"]),
    st.sampled_from(INVARIANT),
    scales,
    st.sampled_from([0, -1e3, 1e9]),
)
def test_a_family_at_any_scale_and_shift(family, solver, scale, shift):
    # A search that compares values sees the shift, so it is not invariant to it.
    shift = 0 if solver[1] == "exact" or solver[0] == "cg" else shift
    changed = make_problem(family, scale=scale, shift=shift * scale)
    assert outcome(changed, *solver) == outcome(make_problem(family), *solver)


@pytest.mark.slow
@given(st.sampled_from(["box_qp", "simplex_qp", "ball_qp"]), st.sampled_from(CONSTRAINED), scales)
def test_a_constrained_family_at_any_scale(family, method, scale):
    plain, scaled = (make_problem(family, dim=4, kappa=3, scale=s) for s in (1, scale))
    assert outcome(scaled, method) == outcome(plain, method)


@pytest.mark.slow
@given(
    st.sampled_from(["quadratic", "softplus"]),
    st.sampled_from(INVARIANT),
    scales,
    st.integers(0, 9),
)
def test_a_users_function_at_any_scale_and_rotation(family, solver, scale, seed):
    p = make_problem(family, dim=5, kappa=5)
    changed = transformed(p, scale, ortho_group.rvs(5, random_state=seed))
    assert outcome(changed, *solver) == outcome(transformed(p), *solver)


@pytest.mark.parametrize("scale", [1e-12, 1e-10, 1e-5, 1e8, 1e12])
def test_an_extreme_scale_takes_the_iterations_of_scale_one(scale):
    p = make_problem("quadratic")
    unknown = transformed(p, scale, x_star=None, mu=None)
    for problem in (make_problem("quadratic", scale=scale), transformed(p, scale), unknown):
        run = solve(problem, "gd")
        assert (run.status, run.iterations, run.point) == ("converged", 170, "minimum")
        assert run.kkt <= 1e-8
        assert diagnose(problem, p.x0).point == "not_stationary"


@pytest.mark.parametrize("scale", [0.1, 1, 100])
def test_at_an_ordinary_scale_the_tolerance_is_on_the_gradient_itself(scale):
    norms = solve(make_problem("quadratic", scale=scale), "gd").trace.grad_norm
    assert norms.iloc[-1] <= 1e-8 < norms.iloc[-2]


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("family", ["quadratic", "softplus", "logistic", "box_qp"])
def test_an_optimal_start_converges_at_once(family, scale):
    problem = make_problem(family, scale=scale, x0=make_problem(family).x_star)
    run = solve(problem, "projected_gradient")
    assert (run.status, run.iterations) == ("converged", 0)


@pytest.mark.parametrize("scale", [1e-10, 1.0])
def test_a_steep_start_does_not_loosen_the_test(scale):
    problem = ob.Problem(
        lambda x: scale * np.cosh(x[0]),
        lambda x: scale * np.sinh(x),
        [30.0],
        lambda x: scale * np.cosh(x),
    )
    run = solve(problem, "newton")
    assert (run.status, run.x) == ("converged", approx([0], abs=1e-8))


@pytest.mark.parametrize(("method", "step"), [("cg", "auto"), ("gd", "wolfe"), ("gd", "exact")])
def test_a_tiny_objective_with_one_stiff_direction_is_not_converged_early(method, step):
    p = make_problem("mgh", function="powell_badly_scaled", scale=1e-12)
    run = solve(ob.Problem(p.value, p.gradient, p.x0, x_star=p.x_star), method, step, max_iter=60)
    fell = np.linalg.norm(p.gradient(run.x)) / np.linalg.norm(p.gradient(p.x0))
    assert run.status != "converged" or fell < 1e-5
