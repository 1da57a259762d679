"""Predicted rates against closed forms that are worked out here, and against real runs."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.linalg import null_space

import optbench as ob
from benchmarks.user_style import (
    extragradient,
    heavy_ball_with_velocity,
    in_place_descent,
    plain_problem,
    projected_momentum,
    three_sequence_fista,
)
from optbench import make_problem, solve
from optbench.theory.predictions.step_model import StepModel

POLYTOPES = ["box_qp", "simplex_qp", "polyhedral_qp"]


def active_rows(p):
    rows = p.constraints
    return np.vstack([rows.G[p.multipliers.inequality > 0], rows.A])


def on_face(p):
    Z = null_space(active_rows(p))
    return np.linalg.eigvalsh(Z.T @ p.quadratic.Q @ Z)


def on_sphere(p):
    Z = null_space(p.x_star[None])
    return np.linalg.eigvalsh(Z.T @ p.quadratic.Q @ Z)


def radius(*polynomial):
    return np.abs(np.roots(polynomial)).max()


def diagonal(eigenvalues, x0):
    zero = [0.0] * len(x0)
    return make_problem("quadratic", eigenvalues=eigenvalues, x_star=zero, x0=x0)


@pytest.mark.slow
@pytest.mark.parametrize("kappa", [10.0, 1e4, 1e8])
def test_the_tuned_methods_have_their_textbook_factors(kappa):
    root = np.sqrt(kappa)
    for method, step, factor, power in [
        ("gd", "1/L", 1 - 1 / kappa, 0),
        ("gd", "optimal", (kappa - 1) / (kappa + 1), 0),
        ("nesterov_sc", "auto", 1 - 1 / root, -1),
        ("heavy_ball", "auto", (root - 1) / (root + 1), -1),
        ("triple_momentum", "auto", 1 - 1 / root, 0),
        ("item", "auto", 1 - 1 / root, 0),
        ("nesterov", "auto", np.sqrt(1 - 1 / kappa), 1.5),
        ("fista", "auto", np.sqrt(1 - 1 / kappa), 1.5),
    ]:
        run = solve(make_problem("quadratic", kappa=kappa), method, step, max_iter=30)
        assert np.log(run.rate_predicted) == approx(np.log(factor), rel=1e-4), method
        assert run.power_predicted == approx(power, abs=0.01), method


@pytest.mark.parametrize(
    ("family", "value"), [("box_qp", 0.82662), ("simplex_qp", 0.83114), ("polyhedral_qp", 0.84584)]
)
def test_projected_gradient_follows_the_active_face(family, value):
    p = make_problem(family)
    run = solve(p, "projected_gradient")
    assert run.rate_predicted == approx(np.abs(1 - on_face(p) / p.L).max(), rel=1e-12)
    assert run.rate_predicted == approx(value, abs=1e-5)
    assert (run.agreement, run.verdict, run.rate_theory) == ("agrees", "holds", approx(0.9))
    assert "active face" in run.prediction_source


@pytest.mark.parametrize("step", [0.05, 0.1, 0.19])
def test_a_sphere_shrinks_every_step(step):
    p = make_problem("ball_qp")
    shrink = 1 / np.linalg.norm(p.x_star - step * p.gradient(p.x_star))
    gains = shrink * (1 - step * on_sphere(p))
    run = solve(p, "projected_gradient", step, tol=0)
    assert (run.rate_predicted, run.agreement) == (approx(np.abs(gains).max()), "agrees")
    if step <= 0.1:
        assert solve(p, "fista", step).rate_predicted == approx(np.sqrt(gains.max()), rel=1e-5)
        twice = shrink * (1 - step * on_sphere(p) * gains)
        assert solve(p, extragradient, step).rate_predicted == approx(np.abs(twice).max())


@pytest.mark.parametrize("method", ["projected_gradient", extragradient, projected_momentum])
@pytest.mark.parametrize("name", ["l1_ball", "orthant", "half_space", "affine", "product"])
def test_every_set_has_a_prediction_that_the_run_meets(name, method):
    run = solve(make_problem("set_qp", set=name, seed=3, dim=8), method, "0.5/L", tol=0)
    assert run.agreement == "agrees", run.agreement_reason


@pytest.mark.parametrize(
    ("family", "value"), [("box_qp", 0.92381), ("simplex_qp", 0.98011), ("polyhedral_qp", 0.93039)]
)
def test_uzawa_follows_the_dual_of_the_active_rows(family, value):
    p = make_problem(family)
    run, B = solve(p, "uzawa"), active_rows(p)
    spectrum = np.linalg.eigvalsh(B @ np.linalg.solve(p.quadratic.Q, B.T))
    assert run.rate_predicted == approx(np.abs(1 - run.step_value * spectrum).max())
    assert (run.rate_predicted, run.agreement) == (approx(value, abs=1e-5), "agrees")


@pytest.mark.parametrize("family", POLYTOPES)
def test_fista_is_linear_on_the_face(family):
    p = make_problem(family)
    for method in ("fista", three_sequence_fista):
        run = solve(p, method)
        assert run.rate_predicted == approx(np.sqrt(1 - on_face(p)[0] / p.L), rel=1e-5)


@pytest.mark.slow
def test_nesterov_on_rosenbrock_is_linear_in_the_end():
    low, high = np.linalg.eigvalsh([[802, -400], [-400, 200]])
    short = solve("rosenbrock", "nesterov")
    assert short.rate_predicted == approx(np.sqrt(1 - low / high), abs=1e-9)
    assert short.agreement == "too_short"
    long = solve("rosenbrock", "nesterov", max_iter=short.iterations_needed, tol=0)
    assert (long.regime, long.agreement) == ("linear", "agrees")


@pytest.mark.parametrize(("dim", "factor"), [(1, 0.5), (2, 0.8774), (5, 0.9801)])
def test_the_ellipsoid_shrinks_as_its_volume_does(dim, factor):
    run = solve(make_problem("softplus", dim=dim), "ellipsoid", tol=0, max_iter=2000)
    assert (run.rate_predicted, run.agreement) == (approx(factor, abs=5e-5), "agrees")


@pytest.mark.parametrize(("step", "exponent"), [("auto", 2), ("exact", 1)])
def test_frank_wolfe_has_an_exponent(step, exponent):
    run = solve("box_qp", "frank_wolfe", step, max_iter=5000)
    assert (run.exponent_predicted, run.agreement) == (exponent, "agrees")
    assert np.isnan(run.rate_predicted)


def users_newton(f, x, share=1.0):
    while True:
        yield x
        x = x - share * np.linalg.solve(f.hessian(x), f.gradient(x))


def test_newton_has_an_order_or_a_factor():
    for method in ("newton", users_newton):
        run = solve("softplus", method)
        assert (run.order_predicted, run.rate_predicted, run.agreement) == (2, 0, "agrees")
    for run in (solve("softplus", "newton", 0.3), solve("softplus", users_newton, share=0.3)):
        assert (run.rate_predicted, run.agreement) == (approx(0.7), "agrees")
    run = solve(make_problem("equation", function="double_root"), "newton_root")
    assert (run.rate_predicted, run.agreement) == (0.5, "agrees")


@pytest.mark.parametrize(
    ("problem", "method", "step"),
    [
        (make_problem("softplus", kappa=189.3033271154675, seed=494), "newton", "armijo"),
        (make_problem("lp", dim=10, seed=145), "conditional_newton", 0.5),
    ],
)
def test_creeping_about_the_rounding_floor_is_not_measured(problem, method, step):
    assert solve(problem, method, step, tol=0, max_iter=246).agreement == "agrees"


def test_an_offset_of_rounding_size_is_no_slower_mode():
    errors = np.hypot(0.15 * 0.5 ** np.arange(42) + 2e-16, 4e-15)
    assert ob.estimate_rate(errors, 4e-14).factor == approx(0.5, rel=1e-3)


def test_a_hessian_that_is_used_once_is_not_newtons_method():
    def chord(f, x):
        hessian = f.hessian(x)
        while True:
            yield x
            x = x - np.linalg.solve(hessian, f.gradient(x))

    assert solve("softplus", chord).agreement == "no_prediction"


def test_a_step_of_c_over_k_gives_a_power_law():
    run = solve(diagonal([0.3, 1.0], [1.0, 1.0]), "gd", "1/(L*(k+1))", max_iter=3000)
    assert (run.exponent_predicted, run.agreement) == (approx(0.6, rel=1e-3), "agrees")


@pytest.mark.parametrize(
    ("method", "step"), [("gd", "exact"), ("gd", "armijo"), ("cg", "auto"), ("coordinate", "auto")]
)
def test_searches_have_only_an_upper_bound(method, step):
    run = solve("quadratic", method, step)
    assert run.agreement == "no_prediction"
    assert "upper bound" in run.agreement_reason
    assert np.isnan(run.rate_predicted)


@pytest.mark.slow
def test_users_methods_are_read_like_ours():
    def three_terms(f, x, step):
        old = older = x
        while True:
            yield x
            x, old, older = x - step * f.gradient(x) + 0.4 * (x - old) + 0.1 * (old - older), x, old

    def relaxed(f, x, step):
        while True:
            yield x
            x = 0.6 * x + 0.4 * f.project(x - step * f.gradient(x))

    p, box = diagonal([1.0, 4.0, 10.0], [1.0, 1.0, 1.0]), make_problem("box_qp")
    modes, face = np.array([0.1, 0.4, 1.0]), on_face(box) / box.L
    beta = ((10**0.5 - 1) / (10**0.5 + 1)) ** 2
    for problem, method, step, factor in [
        (p, in_place_descent, "1/L", 0.9),
        (p, heavy_ball_with_velocity, "1/L", max(radius(1, m - 1 - beta, beta) for m in modes)),
        (p, three_terms, "1/L", max(radius(1, m - 1.4, 0.3, 0.1) for m in modes)),
        (p, extragradient, "0.5/L", max(1 - modes / 2 + modes**2 / 4)),
        (box, extragradient, "0.5/L", max(1 - face / 2 + face**2 / 4)),
        (box, projected_momentum, "1/L", max(radius(1, m - 1.5, 0.5) for m in face)),
        (box, relaxed, "1/L", 1 - 0.4 * face[0]),
    ]:
        run = solve(problem, method, step, tol=0)
        assert (run.rate_predicted, run.agreement) == (approx(factor), "agrees"), method


def test_a_cycle_of_steps_and_a_short_method_are_read_too():
    def cycling(f, x, steps, rounds):
        for step in steps * rounds:
            yield x
            x = x - step * f.gradient(x)

    p = diagonal([1.0, 10.0], [1.0, 1.0])
    run = solve(p, cycling, steps=[0.05, 0.3, 0.12], rounds=1000)
    assert (run.rate_predicted, run.agreement) == (approx(np.cbrt(0.95 * 0.7 * 0.88)), "agrees")
    run = solve(p, cycling, steps=[0.1], rounds=20)
    assert (run.rate_predicted, run.agreement) == (approx(0.9), "agrees")


def test_only_the_modes_that_the_start_excites_count():
    run = solve(diagonal([1.0, 4.0, 10.0], [0.0, 1.0, 1.0]), "gd")
    assert (run.rate_predicted, run.agreement) == (approx(0.6), "agrees")
    singular = solve(make_problem("quadratic", nullity=5), "gd")
    assert (singular.rate_predicted, singular.agreement) == (approx(0.9), "agrees")


def test_a_symmetry_keeps_a_mode_empty_off_quadratics_too():
    weights = np.array([1.0, 5.0])
    p = ob.Problem(
        lambda x: weights @ np.cosh(x), lambda x: weights * np.sinh(x), [0.0, 1.0], x_star=[0, 0]
    )
    run = solve(p, "gd", 0.05)
    assert (run.rate_predicted, run.agreement) == (approx(0.75), "agrees")


@pytest.mark.parametrize("tol", [0, 1e-8])
def test_a_run_that_starts_at_the_solution_has_no_rate(tol):
    run = solve(make_problem("box_qp", active=0.0), "uzawa", tol=tol, max_iter=200)
    assert (run.agreement, run.agreement_reason) == (
        "no_prediction",
        "the run starts at a solution",
    )


@pytest.mark.parametrize("method", ["fista", "uzawa", "projected_gradient"])
def test_a_solution_can_be_pickled(method):
    run = solve("box_qp", method)
    assert repr(pickle.loads(pickle.dumps(run))) == repr(run)


def test_divergence_is_predicted_too():
    run = solve("quadratic", "gd", "2.1/L")
    assert (run.status, run.rate_predicted, run.agreement) == ("diverged", approx(1.1), "agrees")
    run = solve("saddle", "gd")
    assert (run.status, run.rate_predicted, run.agreement) == ("diverged", approx(2), "agrees")


@pytest.mark.parametrize("family", ["quadratic", "softplus", "box_qp", "ball_qp", "polyhedral_qp"])
def test_a_users_problem_needs_no_hessian_and_no_optimum(family):
    p = make_problem(family)
    bare = ob.Problem(p.value, p.gradient, p.x0, feasible_set=p.feasible_set)
    run, known = (solve(each, "projected_gradient", 0.08) for each in (bare, p))
    assert (run.rate_predicted, run.agreement) == (approx(known.rate_predicted, 1e-6), "agrees")


def test_a_wrong_hessian_is_not_believed():
    p = make_problem("softplus")
    wrong = ob.Problem(p.value, p.gradient, p.x0, lambda x: 2 * p.hessian(x), x_star=p.x_star)
    assert solve(wrong, "gd", 0.05).rate_predicted == approx(solve(p, "gd", 0.05).rate_predicted)


def test_degenerate_solutions_have_no_prediction():
    flat = ob.Problem(lambda x: (x**4).sum(), lambda x: 4 * x**3, [1.0, 0.5], x_star=[0, 0])
    assert solve(flat, "gd", 0.05).agreement == "no_prediction"
    form = ob.Quadratic(np.array([[2.0, 1.0], [1.0, 2.0]]), np.zeros(2), np.zeros(2))
    touching = form.problem([1, 2], L=3, mu=1, x_star=[0, 0], feasible_set=ob.Orthant(2))
    assert "zero multiplier" in solve(touching, "projected_gradient").agreement_reason


@pytest.mark.slow
def test_a_large_sparse_problem_uses_the_ends_of_its_spectrum():
    n = 30_000
    Q = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    held = np.arange(n) % 4 == 3  # which leaves blocks of three, with eigenvalues 3 +- sqrt 2
    x_star = np.where(held, 0.0, np.random.default_rng(0).uniform(1, 2, n))
    form = ob.Quadratic(Q, x_star, held * 1.0)
    boxed = form.problem(np.ones(n), L=5, mu=1, x_star=x_star, feasible_set=ob.Orthant(n))
    run = solve(boxed, "projected_gradient")
    assert (run.rate_predicted, run.agreement) == (approx(1 - (3 - 2**0.5) / 5), "agrees")
    free = ob.Quadratic(Q, x_star, np.zeros(n)).problem(np.zeros(n), L=5, mu=1, x_star=x_star)
    run = solve(free, "gd")
    assert (run.rate_predicted, run.agreement) == (approx(0.8), "agrees")
    assert "extreme eigenvalues" in run.prediction_source


@pytest.mark.parametrize(
    ("method", "step"),
    [
        *((name, "auto") for name in ("gd", "heavy_ball", "nesterov_sc", "nesterov", "fista")),
        *((name, "auto") for name in ("ogm", "item", "triple_momentum")),
        *[("gd", "silver"), ("gd", "diminishing"), (extragradient, "0.5/L")],
    ],
)
@pytest.mark.parametrize("plain", [False, True])
def test_on_a_quadratic_the_whole_curve_is_known(method, step, plain):
    p = make_problem("quadratic", kappa=2000)
    trace = solve(plain_problem(p) if plain else p, method, step, max_iter=300).trace.iloc[:-1]
    assert trace.distance_predicted.to_numpy() == approx(trace.distance, rel=1e-5, abs=1e-9)
    assert trace.gap_predicted.to_numpy() == approx(trace.gap, rel=1e-5, abs=1e-9)


def test_the_exact_curve_is_the_closed_form_also_below_rounding():
    trace = solve(make_problem("quadratic", dim=2, rotate=False), "gd", tol=0).trace
    start = abs(make_problem("quadratic", dim=2, rotate=False).x_star[0])
    assert trace.distance_predicted[1:].to_numpy() == approx(start * 0.9 ** trace.k[1:], 1e-9, 0)


def test_a_steep_exact_curve_keeps_its_digits():
    trace = solve(diagonal([1.0, 2.0], [0.0, 1.0]), "heavy_ball", tol=0, max_iter=60).trace
    q, k = (2**0.5 - 1) / (2**0.5 + 1), np.arange(61)
    assert trace.distance_predicted.to_numpy() == approx((1 + (1 + q) * k) * q**k, 1e-6, 0)


def test_the_active_set_settles_where_the_iterates_show():
    p, seen = make_problem("box_qp"), []
    x = p.x0
    for _ in range(60):
        seen.append(np.array_equal(np.abs(x) == 1, np.abs(p.x_star) == 1))
        x = np.clip(x - p.gradient(x) / p.L, -1, 1)
    settled = len(seen) - seen[::-1].index(False)
    assert solve(p, "projected_gradient").active_set_settled == settled
    early = solve(p, "projected_gradient", max_iter=settled - 1)
    assert (early.active_set_settled, early.agreement) == (None, "too_short")
    assert solve("quadratic", "gd").active_set_settled is None


@pytest.mark.parametrize("family", ["quadratic", "softplus", "box_qp", "ball_qp"])
def test_a_halved_step_is_slower_and_a_longer_one_faster(family):
    right = solve(family, "projected_gradient", "0.8/L")
    assert right.against(right).word == "agrees"
    assert solve(family, "projected_gradient", "0.4/L").against(right).word == "slower"
    assert solve(family, "projected_gradient", "1/L").against(right).word == "faster"


@pytest.mark.parametrize("family", ["quadratic", "softplus", "box_qp"])
@pytest.mark.parametrize("beta", [0.0, 0.98])
def test_a_wrong_momentum_is_slower(family, beta):
    right = solve(family, projected_momentum, "0.1/L", beta=0.5)
    wrong = solve(family, projected_momentum, "0.1/L", beta=beta)
    assert wrong.against(right).word == "slower"


def test_code_that_acts_differently_in_earnest_is_slower_but_never_violated():
    def lazy_when_large(f, x, step):
        while True:
            yield x
            x = x - step / (2 if len(x) == 20 else 1) * f.gradient(x)

    run = solve("quadratic", lazy_when_large)
    assert (run.agreement, run.verdict) == ("slower", "no_bound")


@pytest.mark.parametrize("family", ["quadratic", "box_qp", "rosenbrock"])
def test_a_short_run_says_how_long_it_should_be(family):
    p = make_problem(family, **({} if family == "rosenbrock" else {"kappa": 1000.0}))
    short = solve(p, "projected_gradient", max_iter=40)
    assert short.agreement == "too_short"
    assert f"{short.iterations_needed:,} iterations" in short.agreement_reason
    longer = solve(p, "projected_gradient", max_iter=short.iterations_needed, tol=0)
    assert longer.agreement == "agrees"


@pytest.mark.parametrize(
    ("family", "method"),
    [("box_qp", "fista"), ("ball_qp", extragradient), ("box_qp", "uzawa"), ("softplus", "newton")],
)
def test_one_run_knows_the_factor_at_other_steps(family, method):
    first, second = (solve(family, method, step, max_iter=50) for step in (0.05, 0.08))
    assert StepModel.parse(first.step_model).factor(1.6) == approx(second.rate_predicted)
