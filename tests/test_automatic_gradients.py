"""Problems without a gradient, and functions in float32."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen, rosen_der, rosen_hess

import optbench as ob
from benchmarks.draws import draw
from benchmarks.soundness import outcome
from optbench import Problem
from optbench.model import tracing
from optbench.model.differences import Differences

from .test_from_scipy import GENERAL, HS71, hs71, hs71_rows

WEIGHTS = np.array([1.0, 3.0, 10.0])
needs_autograd = pytest.mark.skipif(not tracing.installed(), reason="needs autograd")


def bowl(x):
    return np.sum(WEIGHTS * (x - 0.3) ** 2) / 2


def facts(**more):
    return {"x0": [2.0, -1, 1], "L": 10, "mu": 1, "x_star": [0.3] * 3} | more


@pytest.mark.parametrize(
    ("function", "x", "slope", "accuracy"),
    [
        (lambda x: np.exp(x), 1.0, np.e, 1e-10),
        (lambda x: math.log(x), 1e-7, 1e7, 1.0),
        (lambda x: np.sin(1e6 * x), 2e-6, 1e6 * np.cos(2), 1e-2),
        (lambda x: np.cosh(x - 1e6), 1e6 + 1, np.sinh(1), 1e-6),
        (lambda x: max(x, 0) ** 2, -1e-6, 0.0, 1e-12),
        (lambda x: x + math.sqrt(x) ** 6, 0.0, 1.0, 1e-9),
        (lambda x: 1e9 + x**2, 0.7, 1.4, 1e-2),
        (lambda x: (1e9 + x**2) - 1e9, 1e-5, 2e-5, 1e-2),
    ],
)
def test_differences_are_within_the_error_that_they_state(function, x, slope, accuracy):
    differences, point = Differences(lambda x: np.array([function(x[0])], float)), np.array([x])
    found = differences.jacobian(point)
    assert abs(found.item() - slope) <= differences.error(point, found).item() <= accuracy


@pytest.mark.parametrize("gradient", ["differences", pytest.param(None, marks=needs_autograd)])
def test_a_run_is_judged_as_with_the_true_gradient(gradient):
    run = ob.solve(Problem(bowl, gradient, **facts()), "gd")
    source = gradient or "autograd"
    assert (run.status, run.verdict, run.agreement) == ("converged", "holds", "agrees")
    assert run.gradient_source == source and source in run.note
    assert run.rate_empirical == pytest.approx(0.9, abs=1e-4)
    assert np.linalg.norm(WEIGHTS * (run.x - 0.3)) <= 1e-8


def test_without_autograd_differences_serve(monkeypatch):
    monkeypatch.setattr(tracing, "installed", lambda: False)
    run = ob.solve(Problem(bowl, **facts()), "gd")
    assert run.gradient_source == "differences" and "optbench[autodiff]" in run.note


@pytest.mark.parametrize("method", ["scipy_bfgs", "scipy_lbfgsb", "scipy_trust_constr"])
def test_rosenbrock_converges_on_differences(method):
    run = ob.solve(Problem.from_scipy(rosen, [-1.2, 1], jac="3-point"), method)
    assert run.status == "converged" and np.linalg.norm(rosen_der(run.x)) <= 1e-8


def test_a_false_constant_is_still_caught():
    assert ob.solve(Problem(bowl, "differences", **facts(mu=3)), "gd").verdict == "violated"


@pytest.mark.parametrize("hidden", [0.0, 1e9])
def test_a_run_that_reaches_the_noise_says_so(hidden):
    problem = Problem(lambda x: (bowl(x) + 1e9) - hidden, "differences", **facts())
    run = ob.solve(problem, "gd")
    assert run.status == "stalled" and "cannot be shown" in run.reason
    assert run.point == "unknown" and run.verdict != "violated"
    assert run.kkt >= np.linalg.norm(WEIGHTS * (run.x - 0.3))
    assert ob.diagnose(problem, np.full(3, 0.3 + 1e-5)).point == "unknown"
    assert ob.diagnose(problem, np.ones(3)).point == "not_stationary"


def in_place(x):
    """The update shows through the view, and its term has no slope at the start."""
    y = x * 1.0
    view = y[:2]
    y -= 2.0
    return np.sum(x**2) + np.sum((view - view[0]) ** 2 * view)


@needs_autograd
def test_autograd_is_refused_where_an_update_in_place_misleads_it():
    problem = Problem(in_place, x0=[1.0, 1.0, 1.0])
    assert problem.gradient([1.0, 3.0, 0.0]) == pytest.approx([-2, 14, 0], abs=1e-8)
    assert "disagrees" in ob.solve(problem, "gd", max_iter=1).note


@needs_autograd
def test_a_run_starts_again_if_autograd_goes_wrong_on_the_way():
    def value(x):
        y = same = x * 1.0
        if x[0] > 50:
            y -= 1.0
            return np.sum((same - 99) ** 2)
        return np.sum((same - 100) ** 2)

    problem = Problem(value, x0=[1.0], L=2, mu=2)
    assert problem.gradient.source == "autograd"
    run = ob.solve(problem, "gd", "0.5/L")
    assert (run.status, run.gradient_source) == ("converged", "differences")
    assert run.x == pytest.approx([100])


@needs_autograd
def test_autograd_is_not_used_where_it_would_be_slow():
    A = np.random.default_rng(0).standard_normal((200, 100))
    slow = Problem(lambda x: np.sum(np.dot(A, x) ** 2), x0=np.ones(100))
    quick = Problem(lambda x: np.sum((A @ x) ** 2), x0=np.ones(100))
    assert (slow.gradient.source, quick.gradient.source) == ("differences", "autograd")
    for problem in (slow, quick):
        assert problem.gradient(problem.x0) == pytest.approx(2 * A.T @ A.sum(axis=1), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("rows", [hs71_rows, lambda x: hs71_rows(np.asarray(x, float))])
def test_hs71_with_no_derivatives(method, rows):
    run = ob.solve(hs71(NonlinearConstraint(rows, [25, 40], [np.inf, 40]), jac=None), method)
    assert run.status == "converged" and run.f == pytest.approx(HS71, abs=1e-6)
    assert "Jacobian is from" in run.note


def test_noise_in_repeated_constraints_balances_no_gradient():
    twice = {"type": "eq", "fun": lambda x: [math.hypot(*x) - 1, math.fsum(x * x) - 1]}
    problem = Problem.from_scipy(np.sum, [1, 0], jac=np.ones_like, constraints=twice)
    assert ob.diagnose(problem, [0.6, -0.8]).point != "kkt_point"


def test_differences_stay_within_the_bounds():
    seen = []

    def value(x):
        seen.append(x.min())
        return math.fsum((x + 1) ** 2)

    problem = Problem.from_scipy(value, [-1, 2], jac="2-point", bounds=[(0, None)] * 2)
    assert problem.gradient([0, 1e-6]) == pytest.approx([2, 2 + 2e-6], abs=1e-9)
    assert min(seen) >= 0
    assert ob.solve(problem, "scipy_lbfgsb").status == "converged"


def test_a_matrix_keeps_its_shape_in_a_plain_problem():
    target = np.arange(6.0).reshape(3, 2)
    for gradient in (None, lambda X: 2 * (X - target)):
        problem = Problem(
            lambda X: np.sum((X - target) ** 2), gradient, 0 * target, L=2, mu=2, x_star=target
        )
        assert ob.solve(problem).verdict == "holds"
    moved = dataclasses.replace(problem, value=lambda X: np.sum((X + target) ** 2), gradient=None)
    assert ob.solve(moved).x == pytest.approx(-target.ravel(), abs=1e-8)


def test_an_automatic_gradient_follows_its_function_and_survives_a_wrapper():
    problem = Problem(bowl, "differences", **facts())
    wrapped = dataclasses.replace(problem, gradient=lambda x, g=problem.gradient: g(x))
    assert ob.solve(wrapped).gradient_source == "differences"
    exact = dataclasses.replace(problem, gradient=lambda x: WEIGHTS * (x - 0.3))
    assert ob.solve(exact).gradient_source == "given"
    problem.value = lambda x: x @ x
    assert problem.gradient([1, 2, 3]) == pytest.approx([2, 4, 6]) and problem.x_star is None


@pytest.mark.parametrize(("slip", "verdict"), [(0, "holds"), (1, "violated")])
def test_implements_allows_for_differences_and_still_sees_a_slip(slip, verdict):
    def mine(f, x, step):
        previous, k = x, 0
        while True:
            yield x
            y = x + (k - 1 + slip) / (k + 2) * (x - previous)
            previous, x, k = x, y - step * f.gradient(y), k + 1

    problem = Problem(lambda x: bowl(x) + 1e3, "differences", **facts())
    run = ob.solve(problem, mine, implements="nesterov", tol=0, max_iter=150)
    assert run.checks.set_index("theorem").verdict["implements"] == verdict


class Tensor:
    """As much of PyTorch's as matters: NumPy refuses it until it is detached."""

    def __init__(self, entries, tracked=True):
        self.entries, self.tracked = np.asarray(entries, np.float32), tracked

    def __array__(self, dtype=None, copy=None):
        return self.numpy()

    def numpy(self):
        if self.tracked:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        return self.entries

    def detach(self):
        return Tensor(self.entries, tracked=False)

    def is_complex(self):
        return False

    cpu = double = lambda self: self


def single(x):
    return np.asarray(x, np.float32)


@pytest.mark.slow
@pytest.mark.parametrize("wrap", [Tensor, lambda entries: single(entries).tolist()])
@pytest.mark.parametrize("given", [False, True])
def test_float32_is_noticed_and_allowed_for(wrap, given):
    gradient = (lambda x: wrap(WEIGHTS * (single(x) - 0.3))) if given else None
    problem = Problem(lambda x: wrap(1 + bowl(single(x))), gradient, **facts())
    with pytest.warns(UserWarning, match="float32"):
        strict, loose = (ob.solve(problem, "gd", tol=tol) for tol in (1e-8, 1e-3))
    assert (strict.status, loose.status) == ("stalled", "converged")
    assert strict.verdict == loose.verdict == "holds" and "float32" in loose.note
    assert np.linalg.norm(WEIGHTS * (loose.x - 0.3)) <= 1e-3


def test_whole_numbers_are_not_taken_for_float32():
    problem = Problem(lambda x: np.abs(x).sum(), np.sign, [1.0, 0.01])
    assert ob.solve(problem, "gd", 0.1, max_iter=3).note == ""


@pytest.mark.slow
def test_a_sweep_stores_the_source_and_follows_edits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def runs(centre):
        problem = Problem.from_scipy(
            lambda x, c: math.fsum((x - c) ** 2),
            [0, 0],
            args=centre,
            constraints={"type": "eq", "fun": lambda x: x @ x - 2},
        )
        problem.x0 = [1, 0.5]
        words = "method=scipy_slsqp,gd tracking.enabled=false"
        return ob.sweep(words, problem=problem).runs.set_index("method")

    first, again, edited = runs(2), runs(2), runs(3)
    assert list(first.run_id) == list(again.run_id)
    assert (first.f["scipy_slsqp"], edited.f["scipy_slsqp"]) == pytest.approx((2, 8))
    assert dict(first.gradient_source) == {"scipy_slsqp": "differences", "gd": ""}


@pytest.mark.parametrize("index", range(12))
def test_drawn_runs_get_no_false_verdict(index):
    found = outcome(dataclasses.replace(draw(7, index, inexact=True), max_iter=40))
    assert not found.trouble and found.status != "failed"


def test_a_fast_finish_in_the_noise_is_not_called_linear():
    def gradient(x):
        return single(rosen_der(single(x)))

    with pytest.warns(UserWarning, match="float32"):
        run = ob.solve(Problem(rosen, gradient, [-1.2, 1], rosen_hess, x_star=[1, 1]), "newton")
    assert run.distance < 1e-4 and run.regime != "linear" and run.agreement != "slower"


def test_an_overflow_of_float32_breaks_no_theorem():
    problem = Problem(
        lambda x: single(1e3 * bowl(x)),
        lambda x: single(1e3 * WEIGHTS * (x - 0.3)),
        **facts(L=1e4, mu=1e3),
    )
    with pytest.warns(UserWarning, match="float32"):
        run = ob.solve(problem, "gd", "3/L", tol=0)
    assert run.status == "diverged" and np.isinf(run.f) and run.verdict != "violated"


@pytest.mark.parametrize("shift", [1.0, 1e3, 1e9])
@pytest.mark.parametrize("x_star", [None, [1, 1]])
def test_a_function_that_its_constant_drowns_does_not_converge(shift, x_star):
    def value(x):
        return shift * (1 + 1e-22 * rosen(x))

    run = ob.solve(Problem(value, "differences", [-3, -1], x_star=x_star), "cg")
    assert (run.status, run.point) == ("stalled", "unknown")
