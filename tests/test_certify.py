"""`optbench.certify` and its command, against the values of the literature."""

import re

import numpy as np
import pytest
from pytest import approx

import optbench as ob
from optbench import certify, solve
from optbench.theory import hypotheses as h

from .support import cli, write


def heavy(f, x, step, beta=0.5):
    velocity = 0 * x
    while True:
        yield x
        velocity = beta * velocity - step * f.gradient(x)
        x = x + velocity


def claiming(share):
    bound = lambda run: share * run.L * run.R**2 / (4 * run.k + 2)  # noqa: E731

    @ob.claims(ob.Theorem("mine", "D_k <= c L R^2/(4k+2)", "gap", bound, [h.SMOOTH, h.CONVEX]))
    def descent(f, x):
        while True:
            yield x
            x = x - f.gradient(x) / f.L

    return descent


@pytest.mark.parametrize(
    ("method", "step", "on_quadratics", "proved"),
    [
        ("gd", "1/L", 0.9, 0.9),
        ("gd", "optimal", 9 / 11, 9 / 11),
        ("projected_gradient", "auto", 0.9, 0.9),
        ("nesterov_sc", "auto", 0.683772, 0.75182),
        ("heavy_ball", "auto", 0.519494, 0.8604),
        ("triple_momentum", "auto", 0.683772, 0.68378),
    ],
)
def test_rates_at_kappa_ten(method, step, on_quadratics, proved):
    found = certify(method, step, L=10, mu=1, iterations=2)
    assert (found.rate_quadratic, found.rate) == (approx(on_quadratics), approx(proved, abs=1e-3))
    assert found.rate >= found.rate_quadratic
    assert found.lyapunov.verify()
    printed = float(re.search(r"\* (\S+)\^k R", str(found))[1])
    assert found.rate <= printed <= found.rate + 1e-5


def test_a_generator_is_certified_like_a_name():
    q = (10**0.5 - 1) / (10**0.5 + 1)
    ours = certify("heavy_ball", L=10, mu=1, iterations=4)
    theirs = certify(heavy, "4/(sqrt(L)+sqrt(mu))^2", L=10, mu=1, iterations=4, beta=q * q)
    assert theirs.rate == approx(ours.rate, abs=1e-5)
    assert theirs.worst_gap == approx(ours.worst_gap, rel=1e-5)


@pytest.mark.parametrize(
    ("method", "L", "mu", "cause"),
    [
        ("heavy_ball", 25, 1, "Lyapunov"),
        ("gd", 1, 0, "mu = 0"),
        ("nesterov", 10, 1, "change with k"),
        ("cg", 10, 1, "not fixed combinations"),
    ],
)
def test_where_nothing_is_proved_the_reason_is_given(method, L, mu, cause):
    found = certify(method, L=L, mu=mu, iterations=2)
    assert np.isnan([found.rate, found.constant]).all()
    assert cause in found.reason
    assert cause in " ".join(str(found).split())


@pytest.mark.parametrize(("method", "gap"), [("gd", 1 / 22), ("projected_gradient", 1 / 20)])
def test_a_run_on_the_adversary_attains_the_worst_gap(method, gap):
    found = certify(method, L=3, mu=0, iterations=5)
    run = solve(found.adversary(5), method, max_iter=5, tol=0)
    assert [found.worst_gap[5], run.gap] == approx([3 * gap] * 2, rel=1e-5)


def test_claims_are_confirmed_or_refuted():
    (true,) = certify(claiming(1.0), L=1, mu=0, iterations=4).claims.itertuples()
    assert (true.theorem, true.verdict, true.k) == ("mine", "confirmed", 4)
    found = certify(claiming(1 / 1.6), L=1, mu=0, iterations=4)
    (false,) = found.claims.itertuples()
    assert (false.verdict, false.ratio) == ("refuted", approx(1.6, rel=1e-4))
    assert solve(false.adversary, claiming(1 / 1.6), max_iter=4, tol=0).verdict == "violated"
    assert "REFUTED" in str(found)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"L": 1, "mu": 2}, "cannot exceed"),
        ({"L": 0, "mu": 0}, "L must be positive"),
        ({"L": 1, "mu": None}, "mu"),
        ({"L": 1, "mu": 0, "step": "optimal"}, "mu > 0"),
        ({"L": 1, "mu": 0, "iterations": 0}, "iterations"),
        ({"L": 1, "mu": 0, "beta": 0.5}, "method.beta"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ob.InputError, match=cause):
        certify("gd", **arguments)


@pytest.mark.slow
def test_the_command_takes_flags_or_keys():
    flags = cli("certify heavy_ball --L 4 --mu 1 --step 1/L --iterations 2 beta=0.1").stdout
    keys = cli("certify method=heavy_ball L=4 mu=1 step=1/L iterations=2 method.beta=0.1").stdout
    assert flags == keys
    assert f"worst rate is {np.roots([1, -0.85, 0.1]).max():.6g}" in flags
    write(
        "my.py",
        """
        import optbench

        @optbench.claims("gd")
        def timid(f, x, step):
            while True:
                yield x
                x = x - step / 2 * f.gradient(x)
        """,
    )
    assert "REFUTED" in cli("certify my.py:timid --iterations 2", expect=1).stdout


def test_code_without_a_step_is_held_to_the_theorems_of_the_step_it_means():
    @ob.implements("gd")
    def descent(f, x):
        while True:
            yield x
            x = x - f.gradient(x) / f.L

    claims = certify(descent, L=10, mu=1, iterations=2).claims.set_index("theorem")
    assert claims.verdict["gd_contraction"] == "confirmed"


def test_inherited_theorems_are_not_judged_where_their_method_would_be_skipped():
    @ob.claims("gd")
    def descent(f, x, step):
        while True:
            yield x
            x = x - step * f.gradient(x)

    assert [solve(p, descent).verdict for p in ("quadratic", "box_qp")] == ["holds", "no_bound"]
    assert solve("quadratic", ob.implements("gd")(descent)).checks.theorem.is_unique
