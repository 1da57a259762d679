"""Predictions, proofs and worst cases for methods that call a prox."""

from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from optbench import (
    L1,
    Box,
    ElasticNet,
    GroupL2,
    NonNegativeL1,
    Penalty,
    Problem,
    Theorem,
    certify,
    make_problem,
    solve,
)
from optbench.families.regression import least_squares

PROXIMAL = ["proximal_gradient", "fista", "proximal_point", "douglas_rachford"]
LASSO = make_problem("lasso", dim=16, kappa=30, seed=2)
W = LASSO.penalty.weight


def ista(f, x, step, threshold=1.0):
    while True:
        yield x
        x = f.prox(x - step * f.gradient(x), threshold * step)


def inertial(f, x, step):
    before = x
    while True:
        yield x
        y = x + 0.3 * (x - before)
        before, x = x, f.penalty.prox(y - step * f.gradient(y), step)


def with_penalty(penalty, **facts):
    return Problem(LASSO.value, LASSO.gradient, LASSO.x0, L=30, mu=1, penalty=penalty, **facts)


def shrunk(x, t):
    return np.sign(x) * np.maximum(np.abs(x) - t * W, 0)


def lowest_on_support(problem):
    A = problem.finite_sum.model.features[:, np.flatnonzero(problem.x_star)]
    A = A.toarray() if sparse.issparse(A) else A
    return np.linalg.eigvalsh(A.T @ A / len(A))[0]


@pytest.mark.parametrize("samples", [8, 32])
@pytest.mark.parametrize("family", ["lasso", "nnls"])
def test_the_eigenvalues_on_the_support_give_the_rate(family, samples):
    problem = make_problem(family, dim=16, samples=samples, kappa=30, seed=2)
    gain = lowest_on_support(problem) / 30
    factors = [1 - gain, np.sqrt(1 - gain), 1 / (1 + gain)]
    for method, factor in zip(PROXIMAL, factors, strict=False):
        run = solve(problem, method, tol=1e-11, max_iter=5000)
        assert run.rate_predicted == approx(factor, rel=1e-6) and run.agreement == "agrees"


@pytest.mark.parametrize("t", [0.03, 0.2])
def test_douglas_rachford_mixes_the_support_with_the_rest(t):
    Q, signs = LASSO.quadratic.Q, np.where(LASSO.x_star == 0, -1.0, 1.0)
    reflection = 2 * np.linalg.inv(np.eye(16) + t * Q) - np.eye(16)
    factor = np.abs(np.linalg.eigvals(np.eye(16) + signs[:, None] * reflection)).max() / 2
    run = solve(LASSO, "douglas_rachford", step=t, tol=1e-12)
    assert run.rate_predicted == approx(factor, rel=1e-7) and run.agreement == "agrees"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("penalty", "facts"),
    [
        (ElasticNet(W, 2.0), {}),
        (GroupL2(2 * W, np.arange(16).reshape(8, 2)), {}),
        (NonNegativeL1(W), {}),
        (L1(W), {"feasible_set": Box(-np.ones(16), 1.0)}),
        (Penalty(lambda x: W * np.abs(x).sum(), shrunk), {}),
    ],
)
@pytest.mark.parametrize("method", ["proximal_gradient", "proximal_point", "douglas_rachford"])
def test_other_penalties_agree_too(penalty, facts, method):
    run = solve(with_penalty(penalty, **facts), method, step="1/L", tol=1e-12)
    assert run.agreement == "agrees", run.agreement_reason


def test_a_penaltys_curvature_counts_where_f_has_none():
    A = np.random.default_rng(0).standard_normal((3, 12))
    fit = least_squares(A, np.ones(3), 0.0)
    problem = Problem(fit.value, fit.gradient, fit.x0, L=fit.L, mu=0, penalty=ElasticNet(1e-3, 0.2))
    run = solve(problem, "proximal_gradient", tol=1e-12, max_iter=5000)
    assert run.rate_predicted == approx(1 / (1 + 0.2 / fit.L)) and run.agreement == "agrees"


def test_a_users_method_is_read_like_ours():
    keep = 1 - lowest_on_support(LASSO) / 30
    assert solve(LASSO, ista).rate_predicted == approx(keep)
    run = solve(LASSO, inertial, tol=1e-11)
    assert run.rate_predicted == approx(np.roots([1, -1.3 * keep, 0.3 * keep]).max())
    assert run.agreement == "agrees" and run.rate_predicted < run.rate_proved < 1


def test_a_large_sparse_lasso_needs_only_the_columns_of_its_support():
    rng = np.random.default_rng(0)
    A = sparse.random_array((200, 6000), density=0.01, rng=rng, format="csr")
    problem = least_squares(A, rng.standard_normal(200), 0.0, 0.8)
    run = solve(problem, "proximal_gradient", max_iter=50)
    assert run.rate_predicted == approx(1 - lowest_on_support(problem) / problem.L)


@pytest.mark.parametrize("method", PROXIMAL[:3])
def test_the_support_settles_where_the_iterates_show_it(method):
    settled = solve(LASSO, method).active_set_settled
    points = [solve(LASSO, method, max_iter=k, tol=0).x for k in range(settled - 1, settled + 9)]
    found = [np.array_equal(np.sign(x), np.sign(LASSO.x_star)) for x in points]
    assert found == [False] + [True] * 9


def test_a_point_without_zeros_has_no_settled_support():
    run = solve(LASSO, "douglas_rachford", tol=1e-7)
    assert run.status == "converged" and run.x.all() and run.active_set_settled is None


def test_a_method_that_shows_no_support_is_not_slower_for_still_seeking_it():
    problem = make_problem("lasso", dim=30, samples=15, l1=1e-3, seed=214)
    assert solve(problem, relaxed, max_iter=600).agreement == "too_short"


def test_the_rate_is_measured_at_a_minimiser_close_to_the_reference():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20, 4))
    problem = least_squares(np.hstack([A, A[:, :1]]), A.sum(axis=1), 0.0, 0.1)
    run = solve(problem.amended(x0=[0.01, 0, 0, 0, 0]), "proximal_gradient", tol=1e-12)
    assert run.distance > 1e-3 and run.agreement == "agrees"


@pytest.mark.parametrize("threshold", [0.5, 30.0])
def test_a_wrong_threshold_gets_no_prediction_and_no_proof(threshold):
    run = solve(LASSO, ista, threshold=threshold)
    assert run.agreement == "no_prediction" and "not its gradient step" in run.agreement_reason
    assert np.isnan(run.rate_proved) and np.isnan(run.rate_quadratic)
    assert solve("box_qp", ista, threshold=threshold).agreement == "agrees"  # a set ignores t


def test_no_prediction_is_made_under_a_penalty_that_is_not_understood():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((16, 16)))[0]
    rotated = Penalty(
        lambda x: W * np.abs(turn @ x).sum(), lambda x, t: turn.T @ shrunk(turn @ x, t)
    )
    run = solve(with_penalty(rotated), "proximal_gradient")
    assert run.status == "converged" and "not those of a support" in run.agreement_reason


def test_no_prediction_is_made_where_a_variable_is_about_to_enter():
    problem = least_squares(np.diag([1.0, 2.0]), np.array([1.0, 1.0]), 0.0, 0.5)
    run = solve(problem, "proximal_gradient", step="0.5/L")
    assert run.agreement == "no_prediction" and "enter or leave" in run.agreement_reason


def relaxed(f, x, step):
    x = f.prox(x - step * f.gradient(x), step)
    while True:
        yield x
        x = (x + f.prox(x - step * f.gradient(x), step)) / 2


def implicit(f, x, step):
    while True:
        yield x
        x = f.prox_sum(x, step)


def splitting(f, x, step):
    """Douglas-Rachford, from the z whose prox is x0."""
    y, z = x, x + step * f.gradient(x)
    while True:
        yield x
        x = f.prox(2 * y - z, step)
        z = z + x - y
        y = f.prox_smooth(z, step)


@pytest.mark.slow
@pytest.mark.parametrize("mu", [0.0, 0.1])
@pytest.mark.parametrize("method", [*PROXIMAL[:3], inertial, relaxed, splitting])
def test_pepit_finds_the_same_worst_gap_and_an_adversary_attains_it(method, mu):
    from PEPit import PEP
    from PEPit.functions import ConvexFunction, SmoothStronglyConvexFunction
    from PEPit.primitive_steps import proximal_step

    program = PEP()
    f = program.declare_function(SmoothStronglyConvexFunction, L=1.0, mu=mu)
    h = program.declare_function(ConvexFunction)
    total, x0 = f + h, program.set_initial_point()
    x_star = total.stationary_point()
    program.set_initial_condition((x0 - x_star) ** 2 <= 1)
    program.add_constraint(f.gradient(x_star) ** 2 <= 4)  # else its solver drifts off with it
    proxes = {
        name: lambda x, t, part=part: proximal_step(x, part, float(t))[0]
        for name, part in {"prox": h, "prox_smooth": f, "prox_sum": total}.items()
    }
    oracle = SimpleNamespace(gradient=f.gradient, project=lambda x: x, **proxes)
    oracle.penalty = oracle
    found = certify(method, L=1, mu=mu, iterations=3)
    written = {"proximal_point": implicit}.get(method)  # ours asks for len(x), which PEPit lacks
    started = written(oracle, x0, 1.0) if written else found._study.setup.recipe.started(oracle, x0)
    *_, x = islice(started, 4)
    program.set_performance_metric(total(x) - total(x_star))
    assert found.worst_gap[3] == approx(program.solve(verbose=0, solver="CLARABEL"), rel=1e-4)
    run = solve(found.adversary(3), method, max_iter=3, tol=0)
    assert run.gap == approx(found.worst_gap[3], rel=1e-5)


@pytest.mark.parametrize(("method", "t"), [("proximal_gradient", 0.5), ("proximal_point", 3.0)])
def test_the_worst_gap_is_the_tight_bound(method, t):
    found = certify(method, t / 4, L=4, mu=0, iterations=4)
    assert found.worst_gap[1:] == approx(1 / (t * np.arange(1, 5)), rel=1e-5)
    assert "confirmed" in set(found.claims.verdict) and not found.refuted


def test_a_bound_that_uses_the_gradient_at_the_optimum_is_not_refuted():
    found = certify("douglas_rachford", L=10, mu=1, iterations=2)
    assert found.rate_quadratic == approx(10**0.5 / (1 + 10**0.5))
    assert np.isinf(found.worst_gap).all() and not found.refuted
    assert "depends on more of the run" in found.claims.reason[0]


def test_a_claim_is_refuted_on_a_penalty_where_no_set_would_do():
    def careless(f, x, step):
        return ista(f, x, step, threshold=0.5)

    careless.theorems = [Theorem("claim", "D_k <= R^2/k", "gap", lambda run: run.R**2 / run.k)]
    found = certify(careless, L=1, mu=0.1, iterations=3)
    (claim,) = found.refuted
    assert claim["adversary"].penalty is not None and np.isnan(found.rate)
    assert solve(claim["adversary"], careless, max_iter=3).verdict == "violated"


def test_a_penalised_run_is_held_to_its_worst_case_and_its_proved_rate():
    run = solve(LASSO, ista, pep=3)
    verdicts = run.checks.set_index("theorem").verdict
    assert verdicts["computed_worst_case"] == verdicts["proved_rate"] == "holds"
    assert run.rate_proved == approx(1 - 1 / 30, rel=1e-4)
