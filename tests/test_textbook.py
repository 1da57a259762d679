"""The worked numbers of a first course, and the misprints that circulate."""

import numpy as np
import pytest
from pytest import approx

from optbench import Theorem, claims, diagnose, make_problem, solve
from optbench.methods import METHODS

UNTIL = {"metric": "distance", "tol": 1e-6}


def diagonal(eigenvalues, x0, **more):
    return make_problem("quadratic", eigenvalues=eigenvalues, x_star=[0] * len(x0), x0=x0, **more)


def verdict_of(run, theorem):
    return run.checks.set_index("theorem").verdict[theorem]


def gd_claiming(quantity, bound):
    @claims(Theorem("misprint", "as printed", quantity, bound))
    def gd(f, x, step):
        yield from METHODS["gd"].function(f, x, step)

    return gd


@pytest.mark.parametrize(
    ("step", "count"), [(0.45, 62), (0.4, 28), (0.33, 13), (0.1, 62), (0.01, 684)]
)
def test_fixed_steps(step, count):
    run = solve(diagonal([2, 4], [1, 1]), "gd", step, **UNTIL)
    assert (run.status, run.iterations, run.verdict) == ("converged", count, "holds")


def test_the_step_two_over_l_oscillates():
    run = solve(diagonal([2, 4], [1, 1]), "gd", 0.5, **UNTIL)
    assert run.status == "max_iter"
    assert list(run.trace.x2[:4]) == [1, -1, 1, -1]


def test_a_narrow_valley():
    problem = diagonal([2, 200], [1, 1])
    assert solve(problem, "gd", "1/101", **UNTIL).iterations == 709
    assert solve(problem, "gd", 0.0101, **UNTIL).status == "diverged"
    exact = solve(problem, "gd", "exact", **UNTIL)
    assert exact.iterations == 7
    assert exact.trace.distance[6] == approx(1.3e-6, rel=0.05)


def test_exact_search_attains_its_bound():
    run = solve(diagonal([2, 4], [2, 1]), "gd", "exact", **UNTIL)
    distance = run.trace.distance.to_numpy()
    assert run.trace.step_size[1:].to_numpy() == approx(1 / 3)
    assert distance[1:] / distance[:-1] == approx(1 / 3)
    assert run.worst_ratio == approx(1)


def test_newton_on_rosenbrock():
    distances = solve("rosenbrock", "newton").trace.distance[1:7]
    assert list(distances) == approx([2.21, 4.18, 0.480, 0.0560, 9.6e-6, 1.9e-11], rel=0.03)


def test_newton_lands_on_the_saddle_and_says_so():
    run = solve("saddle", "newton")
    assert run.x == approx([-4, 3])
    assert (run.status, run.point) == ("stalled", "saddle")


def test_the_crescent():
    problem = make_problem("crescent")
    best = diagnose(problem, [2**0.5, 2**0.5])
    assert (best.point, best.regular, best.active) == ("kkt_point", True, [0])
    assert best.multipliers.inequality == approx([1 / (2 * 2**0.5), 0], abs=1e-12)
    assert diagnose(problem, [2, 0]).regular is False


def test_the_root_of_two_follows_the_sign_of_the_start():
    for start in (3.0, -0.5):
        run = solve(make_problem("equation", x0=[start]), "newton_root", tol=1e-14)
        assert run.x == approx([np.sign(start) * 2**0.5])
        assert run.order == approx(2, abs=0.1)
    assert solve(make_problem("equation", x0=[0]), "newton_root").status == "stalled"


def test_misprint_step_below_two_mu_over_l():
    run = solve(diagonal([10, 20], [1, 1]), "gd", 0.9)
    assert run.status == "diverged"
    assert verdict_of(run, "gd_classic_distance") == "no_bound"


def test_misprint_r_for_r_squared():
    problem = diagonal([1, 100], [1000, 0])
    wrong = gd_claiming("gap", lambda c: 2 * c.R / (c.t * (2 - c.t * c.L) * (c.k + 1)))
    assert solve(problem, wrong).verdict == "violated"
    assert verdict_of(solve(problem), "gd_convex_classic") == "holds"


def test_misprint_frank_wolfe_with_a_unit_step():
    problem = make_problem("box_qp", dim=2, active=0)
    hopping = solve(problem, "frank_wolfe", 1)
    assert set(hopping.trace.x1[1:].abs()) == {1}
    assert hopping.gap > 1000 * solve(problem, "frank_wolfe").gap


def test_misprint_armijo_without_the_factor_t():
    # On 50 x^2 from 1, the misprinted test asks f to fall by 2500, and f is only 50.
    def value(t):
        return 50 * (1 - 100 * t) ** 2

    tried = 0.5 ** np.arange(60)
    assert not (value(tried) <= 50 - 0.25 * 1e4).any()
    right = tried[value(tried) <= 50 - 0.25 * tried * 1e4][0]
    assert solve(diagonal([100], [1]), "gd", "armijo").trace.step_size[1] == right


def test_misprint_parabola_with_t_for_t_squared():
    # The trial steps are 1 and b = 0.3; only with t^2 is the parabola's minimum then 1/8.
    run = solve(diagonal([8], [1]), "gd", "armijo_parabola", line_search={"b": 0.3})
    assert run.trace.step_size[1] == approx(1 / 8)


def test_misprint_kantorovich_on_f():
    run = solve(diagonal([2, 4], [2, 1], shift=5), "gd", "exact")
    assert run.trace.f[1] > run.trace.f[0] / 9
    assert run.trace.gap[1] == approx(run.trace.gap[0] / 9)
    assert verdict_of(run, "gd_exact") == "holds"


def test_heavy_ball_needs_more_than_q_to_the_k():
    run = solve(diagonal([1, 100], [0, 1]), "heavy_ball")
    assert (run.trace.distance > 2 * (9 / 11) ** run.trace.k).any()
    assert run.verdict == "holds"


def test_the_famous_floor_holds_at_one_iteration_only():
    trace = solve(make_problem("worst_case", dim=101), "cg").trace
    famous = 3 * trace.distance[0] ** 2 / (32 * (trace.k + 1) ** 2)
    assert trace.gap[50] >= famous[50]
    assert trace.gap[1] < famous[1]
    assert trace.gap[:100].to_numpy() == approx((1 / (trace.k[:100] + 1) - 1 / 102) / 8)
