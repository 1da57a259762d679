import numpy as np
import pytest
from pytest import approx

from optbench import estimate_rate, make_problem, solve

K = np.arange(400.0)


@pytest.mark.parametrize("kappa", [2, 10, 100, 1000])
@pytest.mark.parametrize("dim", [2, 5, 20])
@pytest.mark.parametrize("share", [0.5, 1.0, 1.9, 2.2])
def test_gd_on_diagonal_quadratics_within_two_percent(kappa, dim, share):
    problem = make_problem("quadratic", dim=dim, kappa=kappa, rotate=False)
    run = solve(problem, "gd", f"{share}/L", max_iter=20_000)
    exact = max(abs(1 - share / kappa), abs(1 - share))
    assert np.log(run.rate_empirical) == approx(np.log(exact), rel=0.02)
    assert run.rate_theory == approx(exact)


@pytest.mark.parametrize("kappa", [10, 100, 10_000])
def test_momentum_on_diagonal_quadratics_within_two_percent(kappa):
    problem, root = make_problem("quadratic", dim=5, kappa=kappa, rotate=False), kappa**0.5
    for method, exact in (("heavy_ball", (root - 1) / (root + 1)), ("nesterov_sc", 1 - 1 / root)):
        run = solve(problem, method, max_iter=20_000)
        assert np.log(run.rate_empirical) == approx(np.log(exact), rel=0.02)


def test_the_rounding_floor_is_left_out():
    run = solve(make_problem("quadratic", kappa=4, shift=1e9), "gd", tol=0, max_iter=3000)
    assert run.rate_empirical == approx(0.75, rel=1e-3)
    assert run.rate_to < 150


def test_an_oscillation_is_fitted_by_its_envelope():
    rate = estimate_rate(0.95**K * np.abs(np.cos(0.3 * K)))
    assert (rate.regime, rate.factor) == ("linear", approx(0.95, abs=5e-4))
    assert rate.low <= 0.95 <= rate.high


def test_the_regimes_are_told_apart():
    assert estimate_rate((K + 1) ** -1.5).exponent == approx(1.5, abs=0.01)
    assert estimate_rate(0.5 ** (2.0 ** np.arange(6))).order == approx(2)
    assert estimate_rate(np.array([1.0, 0.0])).regime == "finite"
    assert estimate_rate(np.array([1.0, 0.6, 0.3])).regime == "none"
    assert solve("box_qp", "frank_wolfe").regime == "sublinear"
