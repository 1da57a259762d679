import numpy as np
import pytest
from pytest import approx

from optbench import estimate_rate, make_problem, solve

K = np.arange(400.0)


def within(factor, share=0.02):
    return approx(np.log(factor), rel=share)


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


@pytest.mark.parametrize("weight", [1.0, 0.1])
def test_a_slow_mode_is_found_behind_close_neighbours(weight):
    factors, weights = np.array([0.95, 0.945, 0.94, 0.9]), np.array([weight, 1, 1, 1])
    rate = estimate_rate(np.linalg.norm(weights * factors ** K[:, None], axis=1))
    assert np.log(rate.factor) == within(0.95, 0.005)
    assert rate.low <= 0.95 <= rate.high
    assert np.isnan(rate.power)


@pytest.mark.parametrize("b", [-1.0, -0.02, 0.01, 0.05, 10.0])
def test_a_double_root_needs_no_hint(b):
    ringing = 0.945**K * np.cos(0.4 * K)
    rate = estimate_rate(np.hypot((1 + b * K) * 0.95**K, ringing))
    assert np.log(rate.factor) == within(0.95, 0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kappa", [30, 1000])
def test_tuned_heavy_ball_on_a_dense_spectrum(seed, kappa):
    run = solve(make_problem("quadratic", kappa=kappa, seed=seed), "heavy_ball")
    assert np.log(run.rate_empirical) == within((kappa**0.5 - 1) / (kappa**0.5 + 1))


@pytest.mark.parametrize("power", [-1.0, 0.5, 1.5, 2.5])
@pytest.mark.parametrize("turn", [0.0, 0.7])
def test_the_power_of_an_envelope_is_fitted(power, turn):
    rate = estimate_rate((K + 1) ** -power * 0.97**K * np.abs(np.cos(turn * K)))
    assert (rate.regime, rate.power) == ("linear", approx(power, abs=0.1))
    assert np.log(rate.factor) == within(0.97)


def test_nesterov_on_rosenbrock_is_linear():
    problem = make_problem("rosenbrock")
    lowest = np.linalg.eigvalsh([[802, -400], [-400, 200]])[0]
    run = solve(problem, "nesterov", 1e-3, max_iter=200_000)
    assert (run.regime, run.rate.power) == ("linear", 1.5)
    assert np.log(run.rate_empirical) == within(np.sqrt(1 - 1e-3 * lowest), 0.005)


@pytest.mark.parametrize("dim", [2, 5])
def test_the_ellipsoid_shrinks_as_its_volume_does(dim):
    volume = dim / (dim + 1) * (dim**2 / (dim**2 - 1)) ** ((dim - 1) / 2)
    run = solve(make_problem("quadratic", dim=dim), "ellipsoid", max_iter=3000)
    assert np.log(run.rate_empirical) == within(volume ** (1 / dim))


def test_an_early_phase_is_left_out():
    late = np.hypot(0.95**K, 3 * 0.94**K)
    rate = estimate_rate(np.where(K < 120, late * (2 + np.sin(K**2)), late))
    assert np.log(rate.factor) == within(0.95, 0.005)


def test_a_diverging_nesterov_run_has_the_root_of_its_limit():
    # With momentum 1 and the gain 1 - 1.5, the top mode has z^2 + z - 1/2 = 0.
    run = solve("quadratic", "nesterov", "1.5/L")
    assert np.log(run.rate_empirical) == within((1 + np.sqrt(3)) / 2, 0.005)


def test_a_slope_that_keeps_shrinking_is_not_linear():
    assert estimate_rate(np.exp(-np.sqrt(K))).regime == "sublinear"
    assert estimate_rate((K + 1) ** -1.5 * np.abs(np.cos(0.7 * K))).regime == "sublinear"
    assert solve(make_problem("quadratic", kappa=2), "gd", "diminishing").regime == "sublinear"


@pytest.mark.parametrize("scale", [1e-150, 1e-9, 1e9, 1e150])
@pytest.mark.parametrize("method", ["gd", "heavy_ball", "nesterov_sc", "nesterov"])
def test_rescaling_the_errors_changes_nothing(method, scale):
    errors = solve("quadratic", method).trace["distance"].to_numpy()
    plain, scaled = estimate_rate(errors, 1e-12), estimate_rate(scale * errors, scale * 1e-12)
    assert scaled.regime == plain.regime
    assert np.log(scaled.factor) == within(plain.factor, 1e-3)


@pytest.mark.filterwarnings("error")
def test_any_sequence_gets_an_answer():
    rng = np.random.default_rng(0)
    for _ in range(500):
        steps = rng.normal(rng.normal(-0.5), 10 ** rng.uniform(-9, 1), rng.integers(1, 150))
        errors = np.exp(np.clip(np.cumsum(steps), -700, 700)) * (rng.random(len(steps)) > 0.01)
        rate = estimate_rate(errors, rng.choice([0, 1e-12]))
        assert rate.regime != "linear" or rate.low <= rate.factor <= min(rate.high, 1)
