"""Worst cases over the class, the problems that attain them, and claims held against them."""

from dataclasses import replace
from itertools import islice, permutations
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import optbench
from optbench import InputError, Theorem, make_problem, solve
from optbench.engine.class_study import ClassStudy
from optbench.engine.door import admitted
from optbench.methods import METHODS
from optbench.theory import hypotheses as h
from optbench.theory.worst_case import solver
from optbench.theory.worst_case.envelope import Envelope
from optbench.theory.worst_case.members import member

from .support import OFF, write

UNCONSTRAINED = ["gd", "nesterov", "nesterov_sc", "heavy_ball", "ogm", "item", "triple_momentum"]
PROJECTED = ["projected_gradient", "fista"]


def study(method, step="auto", *, L=1.0, mu=0.0, iterations=5, **parameters):
    setup = admitted(
        member(L, mu, constrained=False, quadratic=False),
        method,
        parameters=parameters,
        step=step,
        line_search={},
        stop={},
        pep_iterations=0,
    )
    return ClassStudy(setup, iterations)


def last_gap(problem, method, step, k):
    return solve(problem, method, step, max_iter=k, tol=0).trace.gap.iloc[-1]


def claiming(name, bound, quantity="gap", hypotheses=()):
    """A shipped method as a user's function, with one claim."""

    @optbench.claims(Theorem("mine", "a claim", quantity, bound, hypotheses))
    def method(f, x, step):
        yield from METHODS[name].function(f, x, step)

    return method


def sharp(run):
    return run.L * run.R**2 / (4 * run.k + 2)


@pytest.mark.slow
@pytest.mark.parametrize("L", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize(
    ("method", "step", "ratio", "k", "gap"),
    [
        ("gd", "1/L", 0, 5, 0.0454545),
        ("gd", "1.9/L", 0, 5, 0.174339),
        ("nesterov", "auto", 0, 10, 0.0128205),
        ("nesterov_sc", "auto", 0.1, 8, 0.00586036),
        ("ogm", "auto", 0, 4, 0.0255839),
        ("projected_gradient", "auto", 0, 5, 1 / 20),
        ("gd", "3/L", 0, 10, 4**10 / 2),
        ("gd", "optimal", 0.5, 15, 9.0**-15 / 2),
        ("gd", "0.5/L", 1, 4, 4**-4 / 2),
    ],
)
def test_a_real_run_attains_the_known_worst_gap(method, step, ratio, k, gap, L):
    found = study(method, step, L=L, mu=ratio * L, iterations=k)
    problem = found.adversary(k)
    assert found.worst_gap[k] / L == approx(gap, rel=1e-5, abs=0)
    assert last_gap(problem, method, step, k) / L == approx(gap, rel=1e-5, abs=0)
    assert (problem.L, problem.mu, problem.f_star) == (L, ratio * L, 0)
    assert np.linalg.norm(problem.x0 - problem.x_star) == approx(1, rel=1e-12)


def test_whole_curves():
    k = np.arange(1, 7)
    assert study("gd", L=3, iterations=6).worst_gap == approx([1.5, *(3 / (4 * k + 2))], rel=1e-6)
    projected = study("projected_gradient", iterations=6)
    assert projected.projects and not study("gd").projects
    assert projected.worst_gap == approx([np.inf, *(1 / (4 * k))], rel=1e-5)


@pytest.mark.parametrize("method", ["gd", "projected_gradient"])
def test_with_mu_equal_to_L_one_step_is_enough(method):
    assert study(method, L=7, mu=7, iterations=3).worst_gap[1:] == approx(0, abs=1e-25)


def test_a_gap_that_rounding_hides_is_nan():
    found = study("gd", mu=0.9, iterations=12)
    assert found.worst_gap[6] == approx(0.45e-12, rel=1e-5, abs=0)
    assert np.isnan(found.worst_gap[12]) and not found.reason
    with pytest.raises(InputError, match="not solved"):
        found.adversary(12)


@pytest.mark.parametrize("method", ["heavy_ball", "nesterov", "item", *PROJECTED])
def test_pepit_finds_the_same_worst_gap(method):
    from PEPit import PEP
    from PEPit.functions import ConvexIndicatorFunction, SmoothStronglyConvexFunction
    from PEPit.primitive_steps import proximal_step

    program = PEP()
    f = total = program.declare_function(SmoothStronglyConvexFunction, L=1.0, mu=0.1)
    x0, oracle = program.set_initial_point(), SimpleNamespace(L=1.0, mu=0.1, gradient=f.gradient)
    if method in PROJECTED:
        region = program.declare_function(ConvexIndicatorFunction)
        total = f + region
        region.oracle(x0)
        oracle.project = lambda x: x
        oracle.prox = lambda x, t: proximal_step(x, region, t)[0]
    x_star = total.stationary_point()
    program.set_initial_condition((x0 - x_star) ** 2 <= 1)
    found = study(method, mu=0.1, iterations=4)
    *_, x = islice(found.setup.recipe.started(oracle, x0), 5)
    program.set_performance_metric(f(x) - f(x_star))
    assert found.worst_gap[4] == approx(program.solve(verbose=0, solver="CLARABEL"), rel=1e-4)


def test_an_envelope_is_convex_and_smooth_whatever_its_data():
    rng = np.random.default_rng(0)
    for dim in (1, 2, 6):
        slopes = rng.standard_normal((8, dim))
        slopes[0], slopes[3], slopes[5] = 0, slopes[2], slopes[4] + 1e-9
        envelope = Envelope(slopes, np.append(0, rng.uniform(0, 0.3, 7)))
        samples = [(x, *envelope(x)) for x in rng.standard_normal((40, dim))]
        for (x, fx, gx), (y, fy, gy) in permutations(samples, 2):
            assert fx - fy - gy @ (x - y) - (gx - gy) @ (gx - gy) / 2 >= -1e-13


@pytest.mark.parametrize("mu", [0, 0.1])
@pytest.mark.parametrize("target", ["gd", "nesterov", *PROJECTED])
def test_long_runs_on_an_adversary_keep_to_their_theorems(target, mu):
    problem = study(target, mu=mu).adversary(5)
    for method in PROJECTED if target in PROJECTED else ["gd", "nesterov", "ogm"]:
        run = solve(problem, method, max_iter=200, tol=0)
        assert (run.status, run.verdict) == ("max_iter", "holds")


@pytest.mark.parametrize("k", [-1, 6, 2.0, True, "3"])
def test_a_bad_k_is_refused(k):
    with pytest.raises(InputError, match="whole number from 0 to 5"):
        study("gd").adversary(k)


def decaying(f, x, step):
    while True:
        yield x
        x = 0.9 * x - step * f.gradient(x)


def restarting(f, x, step):
    previous = x
    while True:
        yield x
        g = f.gradient(x)
        previous, x = x, x - step * g + (0.5 * (x - previous) if g @ (x - previous) <= 0 else 0)


@pytest.mark.parametrize(
    ("method", "step", "words"),
    [
        ("gd", "armijo", ""),
        ("newton", "auto", "needs a Hessian"),
        ("scipy_bfgs", "auto", "another library"),
        ("item", "auto", "mu > 0"),
        ("nesterov_sc", "auto", "mu > 0"),
        (decaying, "auto", "towards the origin"),
        (restarting, "auto", "not fixed combinations"),
    ],
)
def test_a_method_without_a_worst_case_says_why(method, step, words):
    found = study(method, step, iterations=2)
    assert np.isnan(found.worst_gap).all() and found.reason and words in found.reason
    assert {row["verdict"] for row in found.claims()} <= {"undecided"}
    with pytest.raises(InputError, match="no adversary"):
        found.adversary(1)


def test_a_method_that_ends_has_no_later_worst_case():
    found = study("ogm", horizon=4, iterations=6)
    assert found.worst_gap[4] == approx(0.0255839, rel=1e-5)
    assert np.isnan(found.worst_gap[5:]).all()
    assert [(row["verdict"], row["k"]) for row in found.claims()] == [("confirmed", 4)] * 2


def test_another_L_with_the_same_kappa_solves_nothing(monkeypatch):
    first = study("nesterov_sc", mu=0.1).worst_gap
    monkeypatch.setattr(solver, "_solve", None)
    assert study("nesterov_sc", L=30, mu=3).worst_gap == approx(30 * first)


@pytest.mark.slow
@pytest.mark.parametrize("mu", [0, 0.01, 0.1])
@pytest.mark.parametrize("method", UNCONSTRAINED + PROJECTED)
def test_every_shipped_theorem_that_applies_is_confirmed(method, mu):
    found = study(method, mu=mu, iterations=6)
    for row in found.claims():
        if not (found.reason or row["reason"].startswith("hypothesis not met")):
            assert (row["verdict"], row["k"]) == ("confirmed", 6), row
            assert row["ratio"] <= 1 + 1e-6


@pytest.mark.parametrize(
    ("method", "mu", "name"),
    [
        ("gd", 0, "gd_convex_sharp"),
        ("gd", 0, "gd_nonconvex"),
        ("gd", 0.1, "gd_contraction"),
        ("gd", 0.1, "gd_sharp_gap"),
        ("ogm", 0, "ogm"),
        ("ogm", 0, "ogm_before_horizon"),
        ("item", 0.1, "item"),
        ("heavy_ball", 0.1, "heavy_ball"),
        ("projected_gradient", 0, "projected_convex_sharp"),
        ("projected_gradient", 0.1, "gd_sharp_gap"),
    ],
)
def test_a_tight_theorem_is_confirmed_and_one_per_cent_less_is_refuted(method, mu, name):
    (true,) = (theorem for theorem in METHODS[method].theorems if theorem.name == name)
    false = replace(true, bound=lambda run: np.where(run.k > 0, 0.99, 1) * true.bound(run))
    both = replace(METHODS[method], theorems=[true, false])
    kept, broken = study(both, L=5, mu=5 * mu).claims()
    assert (kept["verdict"], kept["k"], kept["adversary"]) == ("confirmed", 5, None)
    assert (broken["verdict"], broken["k"]) == ("refuted", 1)
    assert (kept["ratio"], broken["ratio"]) == approx((1, 1 / 0.99), rel=1e-5)
    budget = 5 if name == "ogm_before_horizon" else 1
    assert solve(broken["adversary"], both, max_iter=budget, tol=0).verdict == "violated"


@pytest.mark.parametrize(
    ("method", "bound", "quantity", "verdict", "k"),
    [
        ("gd", lambda r: np.where(r.k == 3, 0.9 * sharp(r), np.nan), "gap", "refuted", 3),
        ("gd", lambda r: np.where(r.k == 9, sharp(r), np.nan), "gap", "undecided", None),
        ("gd", lambda r: np.minimum(r.D0, sharp(r)), "gap", "confirmed", 5),
        ("gd", lambda r: np.sqrt(r.D0 * sharp(r)), "gap", "confirmed", 5),
        ("gd", lambda r: r.D0 * 0.99**r.k, "gap", "refuted", 1),
        ("gd", lambda r: sharp(r) / r.R, "gap", "refuted", 0),
        ("gd", lambda r: sharp(r) * r.n, "gap", "undecided", None),
        ("gd", lambda r: r.before(r.column("gap")), "gap", "undecided", None),
        ("gd", lambda r: r.before(r.column("gap")) / 2, "gap", "refuted", 1),
        ("gd", lambda r: 1 / 0, "gap", "undecided", None),
        ("gd", sharp, "best_gap", "confirmed", 5),
        ("gd", lambda r: r.L * r.R / (r.k + 1), "grad_norm", "confirmed", 5),
        ("gd", lambda r: r.L * r.R / (2 * r.k + 1), "grad_norm", "refuted", 1),
        ("gd", lambda r: r.R * 0.99**r.k, "distance", "refuted", 1),
        ("gd", lambda r: r.R, "volume", "undecided", None),
        ("projected_gradient", sharp, "gap", "refuted", 0),
    ],
)
def test_claims_of_every_shape(method, bound, quantity, verdict, k):
    (row,) = study(claiming(method, bound, quantity)).claims()
    assert (row["verdict"], row["k"]) == (verdict, k), row["reason"]


def test_hypotheses_narrow_the_class():
    def on_quadratics(run):
        return run.L * run.R**2 / (4 * run.k + 2) * (2 * run.k / (2 * run.k + 1)) ** (2 * run.k)

    def verdict(*arguments):
        return study(claiming(*arguments)).claims()[0]["verdict"]

    assert verdict("gd", on_quadratics, "gap", [h.QUADRATIC]) == "confirmed"
    assert verdict("gd", on_quadratics) == "refuted"
    assert verdict("projected_gradient", sharp, "gap", [h.UNCONSTRAINED]) == "confirmed"
    (row,) = study(claiming("gd", sharp, "gap", [h.STRONGLY_CONVEX])).claims()
    assert row["reason"] == "hypothesis not met: f is strongly convex"


def test_a_false_claim_is_violated_even_where_the_run_keeps_to_it():
    method = claiming("gd", lambda run: np.where(run.k >= 2, sharp(run) / 1.6, np.nan))
    problem = make_problem("quadratic", eigenvalues=[0, 1])
    assert solve(problem, method, tol=0, max_iter=9).verdict == "holds"
    run = solve(problem, method, tol=0, max_iter=9, pep=4)
    check = run.checks.set_index("theorem").loc["mine"]
    assert (run.verdict, check.verdict) == ("violated", "violated")
    assert check.reason.startswith("refuted at k = 2") and "1.6 times" in check.reason


@pytest.mark.parametrize("method", PROJECTED)
@pytest.mark.parametrize("start", [None, [9.0] * 4])
def test_the_computed_check_covers_projected_methods(method, start):
    run = solve(make_problem("box_qp", dim=4, x0=start), method, pep=3)
    assert run.checks.set_index("theorem").verdict["computed_worst_case"] == run.verdict == "holds"


def test_the_computed_check_is_tight_on_the_adversary():
    run = solve(make_problem("adversary", method="fista", k=3), "fista", pep=3, tol=0, max_iter=3)
    check = run.checks.set_index("theorem").loc["computed_worst_case"]
    assert (check.verdict, check.worst_ratio) == ("holds", approx(1, rel=1e-5))


def test_make_problem_takes_a_name_or_a_function():
    for method in ("gd", claiming("gd", sharp)):
        problem = make_problem("adversary", method=method, step="0.5/L", k=5, L=2)
        assert last_gap(problem, "gd", "0.5/L", 5) == approx(2 / 12, rel=1e-6)
    for settings in ({}, {"method": "gdd"}, {"method": "gd", "mu": 2}, {"method": "cg"}):
        with pytest.raises(InputError):
            make_problem("adversary", **settings)


def swept(overrides):
    return optbench.sweep([*overrides.split(), OFF, "jobs=1", "problem=adversary"])


@pytest.mark.slow
def test_each_method_of_a_sweep_meets_its_own_adversary():
    results = swept("method=gd,nesterov,ogm,projected_gradient,cg problem.k=5 stop.max_iter=20")
    runs = results.runs.set_index("method")
    before_horizon = study("ogm", horizon=20).worst_gap[5]
    gaps = {"gd": 1 / 22, "nesterov": 1 / 28, "ogm": before_horizon, "projected_gradient": 1 / 20}
    for method, gap in gaps.items():
        assert results.trace(runs.run_id[method]).gap[5] == approx(gap, rel=1e-5)
        assert runs.verdict[method] == "holds"
    assert list(runs["problem.method"]) == list(runs.index)
    assert (runs.status["cg"], "no adversary" in runs.reason["cg"]) == ("skipped", True)


MINE = """
    def mine(f, x, step, share=1.0):
        while True:
            yield x
            x = x - {} * share * step * f.gradient(x)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        "method=python method.source=my.py:mine method.share=0.5",
        "problem.method=my.py:mine problem.parameters={{share:0.5}} step={}/L",
    ],
)
def test_an_adversary_follows_a_users_file(overrides):
    ids = set()
    for factor in (1, 0.5):
        write("my.py", MINE.format(factor))
        results = swept(overrides.format(factor / 2) + " stop.max_iter=5")
        (run,) = results.runs.run_id
        assert results.trace(run).gap[5] == approx(1 / (10 * factor + 2), rel=1e-5)
        ids.add(run)
    write("my.py", MINE.format(0.25))
    assert swept(overrides.format(0.25) + " stop.max_iter=5").runs.run_id[0] not in ids
