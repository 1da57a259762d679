"""Problems with a penalty or a kink, and the methods for them."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import optbench as ob
from benchmarks import draws, soundness
from benchmarks.penalised import PENALTIES, penalised
from optbench import InputError, make_problem, solve
from optbench.methods import METHODS
from optbench.methods.douglas_rachford import douglas_rachford

from .support import cli, sweep, write

CURVATURES, CENTRE = np.array([4.0, 1.0, 2.0]), np.array([1.0, 0.25, -2.0])
X_STAR = np.array([0.875, 0.0, -1.75])  # each entry is its centre, shrunk by 0.5/curvature
F_STAR = 0.125 + 0.5 * 2.625
FAST = ["proximal_gradient", "fista", "proximal_point", "douglas_rachford"]


def lasso(**facts):
    return ob.Problem(
        lambda x: CURVATURES @ (x - CENTRE) ** 2 / 2,
        lambda x: CURVATURES * (x - CENTRE),
        **{"x0": [3.0, 3.0, 3.0], "L": 4, "mu": 1, "penalty": ob.L1(0.5)} | facts,
    )


def soft(x, threshold):
    return np.sign(x) * np.maximum(np.abs(x) - threshold, 0)


def half_l1(x):
    return np.abs(x).sum() / 2


def ista(f, x, step):
    while True:
        yield x
        x = f.prox(x - step * f.gradient(x), step)


def descent(f, x, step):
    while True:
        yield x
        x = f.project(x - step * f.gradient(x))


@pytest.mark.parametrize(
    ("penalty", "value", "prox"),
    [
        (ob.L1(0.5), 4, [2, -3, 0]),
        (ob.L1([0, 1, 0.25]), 4.25, [3, -2, 0.5]),
        (ob.NonNegativeL1(0.5), np.inf, [2, 0, 0]),
        (ob.ElasticNet(0.5, 1.5), 4 + 19.5, [0.5, -0.75, 0]),
        (ob.GroupL2(0.5, [[0, 1]]), 2.5, [2.4, -3.2, 1]),
        (ob.GroupL2([0.5, 3], [[1, 0], [2]]), 5.5, [2.4, -3.2, 0]),
    ],
)
def test_a_shipped_penalty_has_its_value_and_prox(penalty, value, prox):
    x = np.array([3.0, -4.0, 1.0])
    assert (penalty.value(x), penalty.prox(x, 2.0)) == (approx(value), approx(prox))


@pytest.mark.parametrize("method", [*FAST, ista])
def test_a_lasso_is_solved_and_measured_as_a_sum(method):
    run = solve(lasso(x_star=X_STAR), method)
    assert (run.status, run.point) == ("converged", "minimum")
    assert (run.x, run.f, run.f_star) == (approx(X_STAR, abs=1e-7), approx(F_STAR), approx(F_STAR))
    assert run.trace.gap[0] == approx(8 + 2.75**2 / 2 + 25 + 4.5 - F_STAR)
    assert run.verdict == "holds" or method is ista


def test_without_an_optimum_the_rate_is_read_from_the_residual():
    run = solve(make_problem("lasso").amended(x_star=None, f_star=None), "proximal_gradient")
    assert run.rate_empirical == approx(solve("lasso", "proximal_gradient").rate_empirical, 0.01)


@pytest.mark.parametrize("kind", PENALTIES)
def test_every_penalty_leads_to_its_planted_minimiser(kind):
    problem = penalised(make_problem("softplus", dim=6, kappa=5), kind, strength=0.3, seed=1)
    for method in ("proximal_gradient", "douglas_rachford"):
        run = solve(problem, method, prove=False)
        assert (run.status, run.verdict, run.distance < 1e-6) == ("converged", "holds", True)


def test_a_penalty_in_a_box_agrees_with_an_independent_solver():
    smooth = make_problem("logistic", dim=4)
    box = ob.Box(np.zeros(4), np.full(4, 0.3))
    problem = ob.Problem(smooth.value, smooth.gradient, smooth.x0, L=smooth.L, feasible_set=box)
    theirs = minimize(
        lambda x: smooth.value(x) + 0.02 * x.sum(), smooth.x0, bounds=[(0, 0.3)] * 4, tol=1e-14
    )
    assert solve(replace(problem, penalty=ob.L1(0.02)), "fista").f == approx(theirs.fun, abs=1e-10)


def test_the_prox_is_the_projection_on_a_set_and_nothing_without_one():
    x, ball = np.array([3.0, 4.0, 0.0]), ob.Ball(np.zeros(3))
    assert ob.Oracle(lasso(penalty=None)).prox(x, 7) == approx(x)
    assert ob.Oracle(lasso(penalty=ball)).prox(x, 7) == approx([0.6, 0.8, 0])
    assert solve(lasso(penalty=ball), "projected_gradient").status == "converged"
    for method in ("fista", ista):
        assert "penalty within the constraints" in solve(lasso(feasible_set=ball), method).reason


def test_a_method_that_ignores_the_penalty_is_skipped():
    problem = lasso(x_star=X_STAR)
    heedless = [name for name, method in METHODS.items() if not method.handles]
    own = [descent, ob.claims("gd")(ob.implements("proximal_gradient")(descent))]
    for method in heedless + own:
        run = solve(problem, method)
        assert (run.status, run.verdict, "penalty" in run.reason) == ("skipped", "no_bound", True)
    assert solve(lasso(penalty=ob.NonNegativeL1(0.1)), descent).status == "skipped"
    # Here f alone has no minimum, and the way down its slope leads through minimisers of F.
    sloped = penalised(make_problem("huber"), "l1", strength=1.0, seed=5)
    assert solve(sloped, own[1]).status == "skipped"


@pytest.mark.parametrize(("budget", "status"), [(12, "max_iter"), (500, "converged")])
def test_a_method_with_a_threshold_of_its_own_is_judged(budget, status):
    def by_hand(f, x, step):
        while True:
            yield x
            x = soft(x - step * f.gradient(x), step / 2)

    run = solve(lasso(x_star=X_STAR), by_hand, max_iter=budget, implements="proximal_gradient")
    assert (run.status, run.verdict) == (status, "holds")


def test_the_minimiser_of_the_smooth_part_is_not_taken_for_the_answer():
    assert ob.diagnose(lasso(), X_STAR).point == "minimum"
    assert ob.diagnose(lasso(), CENTRE).point == "not_stationary"
    assert ob.diagnose(lasso(), X_STAR + np.array([0, 1e-4, 0])).point == "not_stationary"
    assert solve(lasso(x0=CENTRE), "fista", metric="grad_norm").status == "skipped"
    assert "not a minimiser" in solve(lasso(x_star=CENTRE), "fista").note


@pytest.mark.parametrize("penalty", [ob.L1(0.5), ob.Orthant(3)])
def test_a_huge_L_does_not_make_every_point_optimal(penalty):
    assert ob.diagnose(lasso(L=1e18, penalty=penalty), [2, 2, 2]).point == "not_stationary"


def test_a_minimum_that_leaves_out_the_penalty_is_doubted():
    run = solve(lasso(f_star=0.125), "proximal_gradient")
    assert (run.verdict, "include the penalty" in run.note) == ("no_bound", True)


def test_a_heavy_weight_does_not_hide_an_error_elsewhere():
    centre, weights = np.array([1e7, 1.0]), [2e7, 0.5]
    problem = ob.Quadratic(np.eye(2), centre, np.zeros(2)).problem([1, 1], penalty=ob.L1(weights))
    found = [ob.diagnose(problem, [0, x]).point for x in (0.5, 0.6)]
    assert found == ["kkt_point", "not_stationary"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ob.L1(-1), "not negative"),
        (lambda: ob.ElasticNet(1, np.nan), "finite"),
        (lambda: ob.L1([1, 2]), "2 weights for 3"),
        (lambda: ob.GroupL2(1, [[0, 1], [1]]), "overlap"),
        (lambda: ob.GroupL2(1, [[0, 3]]), "only 3 entries"),
        (lambda: np.ones(3), "must have value"),
        (lambda: ob.Penalty(half_l1), "prox must be a function"),
        (lambda: ob.Penalty(half_l1, lambda x, t: x[:2]), "2 entries"),
        (lambda: ob.Penalty(half_l1, lambda x, t: x * np.nan), "not finite"),
        (lambda: ob.Penalty(lambda x: np.nan, lambda x, t: x), "is nan"),
        (lambda: ob.Penalty(np.abs, lambda x, t: soft(x, t)), "penalty's value"),
        (lambda: ob.Penalty(half_l1, lambda x, t: soft(x, 0.5)), "does not match"),
        (lambda: ob.Penalty(half_l1, lambda x, t: soft(x, 0.51 * t)), "does not match"),
        (lambda: ob.Penalty(half_l1, lambda x, t: x), "does not match"),
        (lambda: ob.Penalty(half_l1, lambda x: soft(x, 0.5)), "two arguments"),
        (lambda: ob.Penalty(np.count_nonzero, lambda x, t: x * (x**2 > 2 * t)), "convex"),
        (lambda: ob.Penalty(half_l1, lambda x, t: soft(x, t / 2), np.sign), "subgradient"),
    ],
)
def test_a_bad_penalty_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        solve(lasso(penalty=make()), "fista")


def test_replacing_the_penalty_drops_the_optimum_and_nothing_else():
    problem = lasso(x_star=X_STAR)
    for penalty in (ob.L1(1), None):
        changed = replace(problem, penalty=penalty)
        assert (changed.x_star, changed.f_star, changed.L) == (None, None, 4)
    assert replace(problem, x0=np.zeros(3)).f_star == approx(F_STAR)
    assert replace(problem, penalty=ob.L1([0.5] * 3)).f_star == approx(F_STAR)


@pytest.mark.slow
def test_a_sweep_tells_problems_apart_by_their_penalty():
    def swept(weight):
        problem = lasso(penalty=ob.L1(weight))
        return ob.sweep(["method=fista", "tracking.enabled=false"], problem=problem).runs.iloc[0]

    first, again, other = swept(0.5), swept(0.5), swept(0.0)
    assert first.run_id == again.run_id != other.run_id
    assert (first.f, other.f) == (approx(F_STAR), approx(0, abs=1e-12))


@pytest.mark.parametrize("method", ["proximal_gradient", "proximal_point"])
def test_the_convex_bound_is_met_exactly_on_an_absolute_value(method):
    flat = ob.Quadratic(np.zeros((1, 1)), np.zeros(1), np.zeros(1))
    problem = flat.problem([1.0], L=1, mu=0, x_star=[0.0], penalty=ob.L1(1 / 20))
    run = solve(problem, method)
    assert (run.verdict, run.trace.gap[10], run.worst_ratio) == ("holds", approx(1 / 40), approx(1))


@pytest.mark.parametrize(
    "theorem",
    [t for t in METHODS["proximal_gradient"].theorems if t.tight and t.kind == "guarantee"],
    ids=lambda t: t.name,
)
def test_proximal_gradient_attains_the_bounds_that_it_shares(theorem):
    words = [word for word in theorem.tight.split() if not word.startswith("method=")]
    checks = sweep(shlex.join([*words, "method=proximal_gradient"])).checks.set_index("theorem")
    assert checks.worst_ratio[theorem.name] == approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("start", "penalty", "factor"), [([1, 0], None, 1 / 1.5), ([0, 1], ob.L1(100), 4.5 / 5.5)]
)
def test_douglas_rachford_contracts_z_by_either_factor(start, penalty, factor):
    Q = np.diag([1.0, 9.0])
    problem = ob.Quadratic(Q, np.zeros(2), np.zeros(2)).problem(start, penalty=penalty)
    iterates = douglas_rachford(ob.Oracle(problem), problem.x0, 0.5)
    points = [next(iterates) for _ in range(6)][1:]
    assert [np.linalg.norm(x + 0.5 * Q @ x) for x in points] == approx(factor ** np.arange(5))


def test_douglas_rachford_has_a_step_without_strong_convexity():
    run = solve(lasso(mu=0), "douglas_rachford")
    assert (run.status, run.step_value) == ("converged", 0.25)


def test_an_inner_solve_stops_at_noise_that_it_cannot_foresee():
    problem = ob.Problem(lambda x: x @ x / 2, lambda x: (x + 1e6) - 1e6, [1.0], L=2, mu=1)
    assert ob.Oracle(problem).prox_smooth(np.array([1e-5]), 1.0) == approx(5e-6, abs=1e-9)


def test_a_restart_makes_fista_faster_and_voids_its_theorem():
    plain, restarted = (solve("lasso", "fista", restart=r, max_iter=5000) for r in (False, True))
    assert restarted.iterations < 0.6 * plain.iterations
    assert (plain.verdict, restarted.verdict) == ("holds", "no_bound")


def test_backtracking_needs_no_L_and_keeps_half_the_safe_step():
    assert solve(lasso(L=None), "fista").status == "skipped"
    assert solve(lasso(L=None), "fista", backtracking=True).x == approx(X_STAR, abs=1e-7)
    run = solve(lasso(x_star=X_STAR), "fista", 100, backtracking=True, tol=0, max_iter=300)
    assert run.verdict == "holds"
    assert 1 / 8 <= run.trace.step_size.min() < 1


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("step", ["auto", "0.01/L"])
def test_the_subgradient_method_is_judged_at_any_scale(step, scale):
    assert solve(make_problem("max_norm", scale=scale), "subgradient", step).verdict == "holds"


def test_a_users_kinked_function_is_judged_by_its_G():
    problem = ob.Problem(lambda x: 2 * abs(x[0]), lambda x: 2 * np.sign(x), [1.0], mu=0, G=2)
    problem = replace(problem, x_star=[0.0])
    assert solve(problem, "subgradient", 0.03).verdict == "holds"
    assert "differentiable" in solve(problem, "gd", 0.03).reason
    assert ob.diagnose(problem, [1e-9]).point == "unknown"


@pytest.mark.slow
def test_check_runs_a_users_ista_on_composite_problems():
    code = "def ista(f, x, step):\n  while True:\n    yield x\n"
    code += "    x = f.prox(x - step * f.gradient(x), step)\n"
    write("right.py", code)
    write("wrong.py", code.replace(", step)\n", ", 1.0)\n"))
    assert 'implements("proximal_gradient")' in cli("check right.py").stdout
    printed = cli("check wrong.py --implements proximal_gradient", expect=1).stdout
    assert "NOT proximal_gradient: on lasso" in printed


@pytest.mark.slow
def test_a_slice_of_the_soundness_benchmark_on_composite_problems():
    for index in range(30):
        case = draws.draw(seed=7, index=index, composite=True)
        assert soundness.outcome(case).trouble == "", case
