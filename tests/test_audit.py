import shlex
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks import draws, sensitivity, soundness
from benchmarks.faults import FAULTS
from optbench import make_problem, solve
from optbench.methods import shipped_theorems

from .support import sweep


def test_a_false_mu_is_violated_at_a_named_iteration():
    honest = make_problem("quadratic", eigenvalues=[1, 10], x_star=[0, 0], x0=[1, 0])
    check = solve(replace(honest, mu=2.0)).checks.set_index("theorem").loc["gd_contraction"]
    assert (check.verdict, check.first_violation) == ("violated", 1)
    assert solve(honest).verdict == "holds"


def test_a_failed_hypothesis_is_named():
    checks = solve("quadratic", "gd", "1.5/L").checks.set_index("theorem")
    assert checks.reason["gd_convex_sharp"] == "hypothesis not met: t <= 1/L"
    assert checks.verdict["gd_convex_classic"] == "holds"


@pytest.mark.slow
def test_local_predictions_are_reported_and_never_judged():
    run = solve("rosenbrock", "gd", "1/L", max_iter=30_000)
    assert (run.verdict, run.rate_source) == ("no_bound", "local")
    assert run.rate_theory == approx(1 - 0.39936 / 1001.60, abs=1e-8)
    assert np.log(run.rate_empirical) == approx(np.log(run.rate_theory), rel=0.02)


@pytest.mark.parametrize(
    "theorem", [t for t in shipped_theorems() if t.tight], ids=lambda t: t.name
)
def test_a_tight_bound_is_attained(theorem):
    results = sweep(shlex.join(theorem.tight.split()))
    checks = results.expectations if theorem.kind == "expectation" else results.checks
    check = checks.set_index("theorem").loc[theorem.name]
    assert check.verdict == "holds"
    assert check.worst_ratio == approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 400, 100))
def test_a_slice_of_the_soundness_benchmark(first):
    for index in range(first, first + 100):
        case = draws.draw(seed=7, index=index)
        assert soundness.outcome(case).trouble == "", case


@pytest.mark.slow
def test_nine_in_ten_planted_faults_are_caught():
    assert sum(map(sensitivity.caught, FAULTS)) >= 0.9 * len(FAULTS)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 1e9), (1e-6, -1e9)])
def test_neither_scale_nor_shift_hides_a_false_mu(scale, shift):
    problem = make_problem("quadratic", scale=scale, shift=shift)
    assert solve(replace(problem, mu=2 * problem.mu), tol=0).verdict == "violated"


def computed_curve(problem, method, step="auto", iterations=6):
    run = solve(problem, method, step, pep=iterations, tol=0, max_iter=20)
    (check,) = (c for c in run.audit.checks if c["theorem"] == "computed_worst_case")
    assert check["verdict"] == "holds", check["reason"]
    return check["curve_k"], check["curve_bound"] / (problem.L * run.trace.distance[0] ** 2)


@pytest.mark.parametrize(
    ("method", "step", "closed_form"),
    [
        ("nesterov", "auto", lambda k: 2 / (k**2 + 5 * k + 6)),
        ("gd", "1/L", lambda k: 1 / (4 * k + 2)),
        ("gd", "0.5/L", lambda k: 1 / (2 * k + 2)),
    ],
)
def test_pepit_confirms_the_generators(method, step, closed_form):
    k, worst = computed_curve(make_problem("huber", scale=3), method, step)
    assert list(k) == [1, 2, 3, 4, 5, 6]
    assert worst == approx(closed_form(k), rel=1e-5)


def test_pepit_stays_under_the_other_closed_forms():
    k, worst = computed_curve(make_problem("huber"), "gd", "silver", 7)
    m = np.array([1, 2, 3])
    assert (worst[2**m - 2] <= 1 / (1 + np.sqrt(4 * (1 + 2**0.5) ** (2 * m) - 3))).all()
    k, worst = computed_curve(make_problem("huber"), "fista")
    assert (worst <= 2 / (k + 1) ** 2).all()
    k, worst = computed_curve(make_problem("quadratic", kappa=10), "nesterov_sc")
    assert (worst <= (1 - 10**-0.5) ** k * (0.5 + 0.05)).all()
    k, worst = computed_curve(make_problem("quadratic", kappa=10), "gd", "optimal")
    assert worst == approx((9 / 11) ** (2 * k) / 2, rel=1e-4)


def test_pepit_declines_a_line_search():
    check = solve("quadratic", "gd", "armijo", pep=3).checks.iloc[-1]
    assert (check.verdict, "not a fixed combination" in check.reason) == ("no_bound", True)
