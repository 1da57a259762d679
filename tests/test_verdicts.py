"""Ways to fool the audit: each must give the right verdict, or say why there is none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import optbench as ob
from benchmarks.draws import FAMILIES
from benchmarks.user_style import WRITTEN, plain_problem
from optbench import Theorem, claims, make_problem, solve
from optbench.theory import hypotheses as h

FALSE = Theorem("false", "e_k <= 1e-9 R", "distance", lambda run: 1e-9 * run.R + 0 * run.k)
SUBLINEAR = Theorem("t", "", "gap", lambda run: run.L * run.R**2 / (2 * run.k), [h.CONVEX])


def standing_still(f, x, with_multipliers=True):
    rows = f.constraints if with_multipliers else None
    zero = rows and ob.Multipliers(np.zeros(rows.inequalities), np.zeros(len(rows.b)))
    while True:
        yield ob.Iterate(x, zero)


def descending(*theorems):
    @claims(*theorems)
    def descend(f, x, step):
        while True:
            yield x
            x = x - step * f.gradient(x)

    return descend


def check_of(run):
    return run.checks.iloc[-1]


def test_a_method_that_never_moves_is_violated_whatever_the_allowance_lacks():
    stepped = claims(FALSE)(lambda f, x, step: standing_still(f, x))
    assert solve("nonlinear", stepped, 0.1, max_iter=9).verdict == "violated"
    stepless = claims(FALSE)(lambda f, x: standing_still(f, x))
    assert solve("simplex_qp", stepless, max_iter=9).verdict == "violated"


@given(
    family=st.sampled_from(sorted({*FAMILIES, "crescent", "saddle"} - {"equation"})),
    quantity=st.sampled_from(["distance", "gap", "best_gap", "grad_norm", "dual_distance"]),
    step=st.sampled_from([None, 0.1, "auto", "armijo", "1/(k+1)"]),
    multipliers=st.booleans(),
    values=st.booleans(),
    plain=st.booleans(),
    scale=st.sampled_from([1e-12, 1.0, 1e12]),
    shift=st.sampled_from([0.0, 1e9]),
)
def test_an_absurd_claim_never_holds(
    family, quantity, step, multipliers, values, plain, scale, shift
):
    def still(f, x):
        if values:
            f.value(x)
        return standing_still(f, x, multipliers)

    method = still if step is None else lambda f, x, step: still(f, x)
    absurd = Theorem("absurd", "", quantity, lambda run: 1e-9**run.k * run.column(quantity)[0])
    problem = make_problem(family, scale=scale, shift=shift)
    problem = plain_problem(problem) if plain else problem
    run = solve(problem, claims(absurd)(method), step or "auto", max_iter=9, tol=0)
    assert run.verdict != "holds"


def test_a_gap_at_infeasible_points_shows_nothing():
    run = solve("box_qp", descending(SUBLINEAR))
    assert (run.verdict, run.gap < 0) == ("no_bound", True)
    assert "infeasible" in check_of(run).reason


def test_short_rows_do_not_hide_infeasibility():
    rows = ob.Constraints(2, G=[[1e-12, 0]], h=[0])
    problem = ob.Problem(
        lambda x: (x - 1) @ (x - 1),
        lambda x: 2 * (x - 1),
        [-1, 0],
        L=2,
        mu=2,
        x_star=[0, 1],
        constraints=rows,
    )
    assert solve(problem, descending(SUBLINEAR), max_iter=5).verdict == "no_bound"
    assert (
        ob.diagnose(problem, [1, 1], ob.Multipliers(np.zeros(1), np.zeros(0))).point
        == "not_stationary"
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"margin": lambda run: np.nan}, "margin is not finite"),
        ({"margin": lambda run: np.inf}, "margin is not finite"),
        ({"hypotheses": [ob.Hypothesis("it is so", lambda run: np.nan)]}, "it is so"),
        ({"bound": lambda run: np.inf}, "no iteration"),
        ({"bound": lambda run: run.R + 1j}, "real number"),
        ({"bound": lambda run: run.parameters["absent"]}, "no parameter 'absent'"),
        ({"bound": lambda run: run.dual.L}, "constraints"),
    ],
)
def test_what_is_not_finite_or_not_known_is_not_judged(more, words):
    theorem = Theorem("t", "", "distance", **{"bound": lambda run: run.R} | more)
    check = check_of(solve("quadratic", descending(theorem), max_iter=5))
    assert (check.verdict, words in check.reason) == ("no_bound", True)


def test_a_missing_margin_excuses_a_near_miss_but_not_a_gross_one():
    def verdict(share):
        theorem = Theorem("t", "", "distance", lambda run: share * run.R, margin=lambda run: np.nan)
        return solve("quadratic", descending(theorem), max_iter=5).verdict

    assert (verdict(0.99), verdict(1e-6)) == ("no_bound", "violated")


def test_a_run_that_ends_in_nan_or_at_its_start_upholds_nothing():
    loose = Theorem("t", "", "distance", lambda run: run.R)
    lost = claims(loose)(lambda f, x: iter([x, x, x * np.nan]))
    assert solve("quadratic", lost).verdict == "no_bound"
    assert solve("quadratic", claims(loose)(lambda f, x: iter([x]))).verdict == "no_bound"


def test_an_overflow_within_the_bound_is_no_violation():
    assert solve("quadratic", "gd", 1e200).verdict != "violated"


@pytest.mark.parametrize(
    "name", ["kkt", "gap", "seconds", "n_gradient", "distance_bound", "residual"]
)
def test_a_method_cannot_set_a_measurement(name):
    def method(f, x):
        while True:
            f.gradient(x)
            yield ob.Iterate(x, **{name: -7.0 if name != "kkt" else 0.0})

    run = solve("rosenbrock", method, max_iter=3)
    assert run.status == "max_iter"
    assert len(run.trace[f"method_{name}"].dropna()) == 4
    assert name not in run.trace or (run.trace[name] > 0).all()


def test_what_a_method_or_a_theorem_changes_in_place_stays_its_own():
    def meddle(run):
        run.k[:] = 0
        run.column("distance")[:] = 0
        return np.nan

    @claims(Theorem("meddler", "", "distance", meddle), FALSE)
    def damped(f, x):
        while True:
            yield x
            f.hessian(x)[:] *= 2

    problem = make_problem("quadratic")
    run = solve(problem, damped, max_iter=4)
    assert (run.verdict, run.f) == ("violated", approx(make_problem("quadratic").value(problem.x0)))
    assert solve("box_qp", WRITTEN["dual_ascent"].method()).verdict == "holds"


@pytest.mark.parametrize("name", ["polyak_step", "backtracking"])
@pytest.mark.parametrize("shift", [0, 1, 1e6])
def test_a_method_that_uses_values_holds_down_to_their_rounding(name, shift):
    own = {"least": shift} if name == "polyak_step" else {}
    for seed in range(5):
        problem = make_problem("quadratic", kappa=2, shift=shift, seed=seed)
        assert solve(problem, WRITTEN[name].method(), tol=1e-10, **own).verdict == "holds"


def test_using_values_is_no_excuse_far_from_their_rounding():
    problem = make_problem("quadratic", kappa=2, shift=1)
    assert solve(problem, WRITTEN["polyak_step"].method(), least=1.001).verdict == "violated"


@pytest.mark.parametrize("given_n", [{}, {"N": 10}])
def test_a_finite_method_ends_as_planned_and_its_defaults_are_parameters(given_n):
    @claims(Theorem("t", "", "gap", lambda run: run.L * run.R**2 / 2 + 0 * run.parameters["N"]))
    def finite(f, x, step, N=10):
        for _ in range(N + 1):
            yield x
            x = x - step * f.gradient(x)

    run = solve("quadratic", finite, **given_n)
    assert (run.status, run.iterations, run.verdict) == ("finished", 10, "holds")


@pytest.mark.parametrize("step", ["1/(k+1)", "barzilai_borwein"])
def test_newton_is_promised_no_rate_unless_its_steps_tend_to_one(step):
    assert np.isnan(solve("rosenbrock", "newton", step).rate_theory)
    assert solve("rosenbrock", "newton", "armijo").rate_theory == 0


def test_a_power_law_is_not_called_linear():
    run = solve(make_problem("worst_case", dim=1001), "gd", max_iter=500)
    assert (run.regime, run.exponent) == ("sublinear", approx(0.5, abs=0.05))
