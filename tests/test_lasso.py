"""Sparse regression: its families, its tables and their reference optimum, and scikit-learn."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

from optbench import L1, ElasticNet, InputError, NonNegativeL1, Problem, make_problem, solve
from optbench.families.l1_reference import ONE_OF_MANY, duality_gap
from optbench.families.regression import least_squares, logistic_regression
from optbench.model.linalg import dense, is_sparse

from .support import sweep, write

TABLES = ["agaricus.txt.test", "diabetes.csv", "heart_scale", "iris.scale"]


def data_of(problem):
    model = problem.finite_sum.model
    return dense(model.features), model.target


def by_scikit_learn(problem):
    """Its minimiser, and the objective there by the textbook's formula."""
    from sklearn import linear_model

    (A, y), model, w = data_of(problem), problem.finite_sum.model, problem.penalty.weight
    options = {"fit_intercept": False, "l1_ratio": w / (w + model.ridge), "max_iter": 100_000}
    if model.loss.name == "squares":
        x = linear_model.ElasticNet(w + model.ridge, tol=1e-14, **options).fit(A, y).coef_
        loss = np.mean((A @ x - y) ** 2) / 2
    else:
        options |= {"C": 1 / (w * len(y)), "solver": "liblinear", "tol": 1e-10, "max_iter": 300}
        x = linear_model.LogisticRegression(random_state=0, **options).fit(A, y).coef_[0]
        loss = np.mean(np.log1p(np.exp(-y * (A @ x))))
    return x, loss + model.ridge * (x @ x) / 2 + w * np.abs(x).sum()


def drawn(samples, dim, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((samples, dim))
    return A, A[:, :3] @ [2.0, -1.0, 0.5] + 0.1 * rng.standard_normal(samples)


@pytest.mark.parametrize("samples", [12, 30, 70])
def test_the_planted_lasso_is_as_chosen(samples):
    problem = make_problem("lasso", dim=30, samples=samples, support=4, kappa=50, l1=0.2, seed=1)
    A, y = data_of(problem)
    curvatures = np.linalg.eigvalsh(A.T @ A / samples)[-min(samples, 30) :]
    assert curvatures[[0, -1]] == approx([1, 50])
    assert (problem.L, problem.mu) == approx((50, float(samples >= 30)))
    assert problem.penalty.weight == approx(0.2 * np.abs(A.T @ y).max() / samples)
    x, least = by_scikit_learn(problem)
    assert np.count_nonzero(x) == 4 and x == approx(problem.x_star, abs=1e-9)
    assert problem.f_star == approx(least, rel=1e-12)


@pytest.mark.parametrize("samples", [12, 70])
def test_scipy_finds_the_planted_non_negative_fit(samples):
    problem = make_problem("nnls", dim=30, samples=samples, support=4)
    x, residual = optimize.nnls(*data_of(problem))
    assert np.count_nonzero(problem.x_star) == 4 and x == approx(problem.x_star, abs=1e-9)
    assert problem.f_star == approx(residual**2 / (2 * samples))


@pytest.mark.parametrize(
    "settings", [{"support": 41}, {"samples": 5, "support": 5}, {"l1": 1}, {"l1": 0}, {"margin": 0}]
)
def test_a_lasso_that_cannot_be_planted_is_refused(settings):
    with pytest.raises(InputError, match=f"problem.{list(settings)[-1]}"):
        make_problem("lasso", **settings)


@pytest.mark.parametrize("family", ["lasso", "nnls", "logistic"])
def test_the_terms_and_the_penalty_scale_with_the_objective(family):
    plain, problem = make_problem(family), make_problem(family, scale=1e3, shift=7.0)
    x = np.linspace(0, 1, problem.dim)
    assert np.mean(list(problem.finite_sum.gradients(x)), axis=0) == approx(problem.gradient(x))
    assert problem.objective(x) == approx(1e3 * plain.objective(x) + 7)
    assert solve(problem, "fista").x == approx(plain.x_star, abs=1e-5)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("share", [0.3, 0.01])
@pytest.mark.parametrize(
    ("table", "model"),
    [(table, model) for table in TABLES for model in ("lasso", "elastic_net")]
    + [("agaricus.txt.test", "logistic"), ("heart_scale", "logistic")],
)
def test_a_tables_optimum_is_scikit_learns(data, table, model, share):
    problem = make_problem("file", path=str(data / "tables" / table), model=model, l1=share)
    x, least = by_scikit_learn(problem)
    assert problem.f_star == approx(least, rel=1e-10)
    assert problem.f_star_error <= 1e-12 * least
    if ONE_OF_MANY not in problem.note:
        assert problem.x_star == approx(x, abs=1e-8 if model != "logistic" else 1e-6)


@pytest.mark.parametrize("build", [least_squares, logistic_regression])
def test_the_share_is_of_the_smallest_weight_that_gives_zero(build):
    A, y = drawn(40, 6)
    for share, support in [(0.999, 1), (1.0, 0), (3.0, 0)]:
        problem = build(A, np.sign(y), 0.0, share)
        assert np.count_nonzero(problem.x_star) == support
        assert solve(problem, "proximal_gradient").status == "converged"


@pytest.mark.parametrize("build", [least_squares, logistic_regression])
@pytest.mark.parametrize("ridge", [0.0, 0.1])
def test_the_duality_gap_is_never_below_the_true_one(build, ridge):
    A, y = drawn(15, 25)
    problem, rng = build(A, np.sign(y), ridge, 0.1), np.random.default_rng(0)
    for size in 10.0 ** np.arange(-6, 2):
        x = problem.x_star + size * rng.standard_normal(25) * (rng.random(25) < 0.3)
        gap = duality_gap(problem.finite_sum.model, problem.penalty.weight, x)
        assert gap >= problem.objective(x) - problem.f_star > 0


def test_wide_data_has_a_unique_minimiser_all_the_same():
    problem = least_squares(*drawn(20, 200), 0.0, 0.02)
    assert problem.mu == 0 and not problem.note
    assert problem.x_star == approx(by_scikit_learn(problem)[0], abs=1e-9)


@pytest.mark.parametrize("method", ["proximal_gradient", "fista", "sklearn_lasso"])
def test_a_repeated_column_gives_many_minimisers_and_no_false_verdict(method):
    A, y = drawn(30, 6)
    problem = least_squares(np.hstack([A, A[:, :1]]), y, 0.0, 0.1)
    assert problem.note == ONE_OF_MANY
    assert problem.f_star == approx(least_squares(A, y, 0.0, 0.1).f_star, rel=1e-13)
    run = solve(problem.amended(x0=np.arange(7.0)), method)
    assert run.status == "converged" and run.distance > 0.1 and abs(run.gap) < 1e-12
    assert run.verdict != "violated" and not run.false_claim


def test_a_repeated_column_off_the_support_leaves_the_minimiser_unique():
    A, y = drawn(30, 6)
    assert not least_squares(np.hstack([A, A[:, -1:]]), y, 0.0, 0.1).note


@pytest.mark.slow
def test_sparse_data_stays_sparse():
    rng = np.random.default_rng(0)
    A = sparse.random_array((400, 30_000), density=1e-3, rng=rng, format="csr")
    problem = least_squares(A, rng.standard_normal(400), 0.0, 0.7)
    assert is_sparse(problem.finite_sum.model.features) and problem.quadratic is None
    run = solve(problem, "sklearn_lasso")
    assert run.status == "converged" and run.distance < 1e-6


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": "ridge", "l1": 0.1}, "has no l1 penalty"),
        ({"model": "lasso", "l1": -1}, "problem.l1"),
        ({"model": "lasso", "path": "qp.yaml"}, "is for a table of samples"),
    ],
)
def test_a_penalty_that_does_not_apply_is_refused(settings, words):
    write("t.csv", "a,target\n1,2\n2,5\n3,5\n")
    write("qp.yaml", "Q: [[1.0]]\nc: [1.0]\n")
    with pytest.raises(InputError, match=words):
        make_problem("file", **{"path": "t.csv"} | settings)


def own_lasso(**facts):
    base = make_problem("lasso", dim=10)
    stated = {"L": base.L, "mu": base.mu, "penalty": base.penalty}
    return base, Problem(base.value, base.gradient, base.x0, **stated | facts)


def test_a_users_strongly_convex_problem_gets_a_reference():
    base, own = own_lasso()
    run = solve(own, "proximal_gradient")
    assert run.f_star == approx(base.f_star, rel=1e-13) and "duality gap" in run.note
    assert run.distance == approx(np.linalg.norm(run.x - base.x_star), rel=1e-4)
    assert (run.verdict, run.agreement) == ("holds", "agrees")


@pytest.mark.parametrize("facts", [{"mu": 0.0}, {"L": 2.0}])
def test_it_gets_none_that_cannot_be_verified(facts):
    run = solve(own_lasso(**facts)[1], "proximal_gradient", step=0.01)
    assert run.status == "converged" and np.isnan(run.f_star)


@pytest.mark.parametrize("penalty", [L1(30.0), NonNegativeL1(30.0), ElasticNet(30.0, 50.0)])
def test_scikit_learn_solves_the_same_problem(penalty):
    fit = make_problem("least_squares", scale=40.0)
    problem = fit.amended(penalty=penalty, x_star=None, f_star=None)
    run = solve(problem, "sklearn_lasso")
    assert run.status == "converged" and run.solver_iterations > 1
    assert run.x == approx(solve(problem, "fista", tol=1e-12).x, abs=1e-7)


@pytest.mark.parametrize(
    ("problem", "words"),
    [("quadratic", "needs an l1"), ("nnls", "constraints"), (own_lasso()[1], "needs the data")],
)
def test_scikit_learn_is_skipped_with_the_reason(problem, words):
    run = solve(problem, "sklearn_lasso")
    assert run.status == "skipped" and words in run.reason


@pytest.mark.slow
def test_the_lasso_experiment():
    runs = sweep("experiment=lasso report=false").runs
    assert set(runs.status) == {"converged"} and "violated" not in set(runs.verdict)
    predicted = runs[runs.agreement != "no_prediction"]
    assert list(predicted.agreement) == ["agrees"] * 8
    assert not (predicted.rate_theory <= predicted.rate_predicted).any()
