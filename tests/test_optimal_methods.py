"""The optimal methods, a chosen momentum, the sharp bounds on the gap, and the drawn guarantees."""

import json
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

import optbench as ob
from benchmarks import draws, soundness
from optbench import make_problem, solve
from optbench.methods import METHODS
from optbench.model.oracle import Oracle
from optbench.report.comparison import compare
from optbench.store.labels import Labels, run_name
from optbench.store.parts import NAME_LENGTH
from optbench.support.files import digest

from .support import cli, sweep

OPTIMAL = ["ogm", "triple_momentum", "item"]
WITH_BETA = ["heavy_ball", "nesterov_sc"]


def axes(kappa, x0):
    return make_problem("quadratic", eigenvalues=[1, kappa], x_star=[0, 0], x0=x0)


def check(run, theorem):
    return run.checks.set_index("theorem").loc[theorem]


@pytest.mark.parametrize(
    ("settings", "status"), [({"horizon": 4}, "finished"), ({"max_iter": 4}, "max_iter")]
)
def test_ogm_attains_its_bound_at_the_horizon(settings, status):
    run = solve(axes(3, [0, 2]), "ogm", **settings)
    assert (run.status, run.iterations) == (status, 4)
    assert run.gap == approx(0.0255839 * 3 * 2**2, rel=1e-5)
    assert run.trace.gap_bound[4] == approx(run.gap)
    assert (check(run, "ogm").verdict, check(run, "ogm").worst_ratio) == ("holds", approx(1))


@pytest.mark.parametrize("settings", [{"horizon": 50, "max_iter": 49}, {"tol": 0.1}])
def test_ogm_cut_short_is_judged_only_by_the_earlier_bound(settings):
    run = solve(axes(3, [0, 2]), "ogm", **settings)
    assert (run.verdict, check(run, "ogm").verdict) == ("holds", "no_bound")
    assert list(run.trace.gap_bound) == approx(list(run.trace.gap))


def test_ogm_with_no_budget_stays_at_its_start():
    run = solve("quadratic", "ogm", max_iter=0)
    assert (run.status, run.iterations, run.verdict) == ("max_iter", 0, "no_bound")


@pytest.mark.parametrize("settings", [{"horizon": 4}, {"max_iter": 4}, {"max_iter": 30}])
def test_pepit_finds_ogms_bound_at_every_iteration(settings):
    run = solve("huber", "ogm", pep=6, tol=0, **settings)
    curves = {c["theorem"]: c["curve_bound"] for c in run.audit.checks if c["applies"]}
    closed_form = np.append(curves["ogm_before_horizon"], curves["ogm"])[1:7]
    assert curves["computed_worst_case"] == approx(closed_form, rel=1e-4)


@pytest.mark.parametrize("x0", [[1, 0], [0, 1]])
def test_item_attains_its_bound_at_both_ends_of_the_spectrum(x0):
    run, r, A = solve(axes(10, x0), "item", max_iter=20, tol=0), 0.1, [0.0]
    for _ in range(20):
        A.append(((1 + r) * A[-1] + 2 + 2 * np.sqrt((1 + A[-1]) * (1 + r * A[-1]))) / (1 - r) ** 2)
    assert run.trace.distance[4] ** 2 == approx(0.0944268, rel=1e-6)
    for column in ("distance", "distance_bound"):
        assert list(run.trace[column] ** 2) == approx(1 / (1 + r * np.array(A)), rel=1e-9)


def test_triple_momentum_attains_its_bound_after_the_start():
    run = solve(axes(100, [0, 1]), "triple_momentum", max_iter=60)
    assert list(run.trace.distance[1:]) == approx(10 * 0.9 ** np.arange(1, 61))
    assert list(run.trace.distance_bound[1:]) == approx(10 * 0.9 ** np.arange(1, 61))


@pytest.mark.parametrize("method", ["triple_momentum", "item"])
@pytest.mark.parametrize("k", [1, 2, 5])
def test_pepit_finds_the_bound_on_the_distance(method, k):
    from PEPit import PEP
    from PEPit.functions import SmoothStronglyConvexFunction

    program = PEP()
    f = program.declare_function(SmoothStronglyConvexFunction, L=1.0, mu=0.1)
    x_star, x0 = f.stationary_point(), program.set_initial_point()
    program.set_initial_condition((x0 - x_star) ** 2 <= 1)
    *_, x = islice(METHODS[method].function(f, x0, 1.0), k + 1)
    program.set_performance_metric((x - x_star) ** 2)
    bound = solve(axes(10, [1, 0]), method).trace.distance_bound[k]
    assert program.solve(verbose=0, solver="CLARABEL") == approx(bound**2, rel=1e-4)


@pytest.mark.parametrize("method", ["triple_momentum", "item"])
@pytest.mark.parametrize("kappa", [1, 1.001, 4])
def test_a_long_run_on_an_easy_problem_stays_at_the_optimum(method, kappa):
    run = solve(make_problem("quadratic", kappa=kappa), method, tol=0, max_iter=3000)
    assert (run.status, run.verdict, run.distance < 1e-13) == ("max_iter", "holds", True)
    assert run.rate_theory == approx(1 - kappa**-0.5)


@pytest.mark.parametrize("method", OPTIMAL)
def test_the_optimal_methods_are_judged_only_at_one_over_L(method):
    run = solve("quadratic", method, "0.5/L")
    assert (run.verdict, check(run, method).reason) == ("no_bound", "hypothesis not met: t = 1/L")


@pytest.mark.parametrize("method", ["triple_momentum", "item"])
def test_the_local_rate_at_a_shorter_step_is_the_measured_one(method):
    run = solve(axes(100, [1, 1]), method, "0.5/L", tol=0, max_iter=600)
    assert run.rate_theory == approx(run.rate_empirical, abs=2e-3)


def test_a_method_can_read_its_budget():
    def count_down(f, x):
        yield ob.Iterate(x, budget=f.budget)

    assert solve("quadratic", count_down, max_iter=17).trace.budget[0] == 17
    assert Oracle(make_problem("quadratic")).budget == 1000


@pytest.mark.parametrize(("method", "own"), [("heavy_ball", 81 / 121), ("nesterov_sc", 9 / 11)])
def test_a_theorem_applies_only_at_its_own_momentum(method, own):
    problem = axes(100, [1, 1])
    default = solve(problem, method)
    for beta in (own, own - 5e-15):
        same = solve(problem, method, beta=beta)
        assert (same.verdict, list(same.x)) == ("holds", list(default.x))
    for beta in (0, own - 1e-9, 0.95):
        other = solve(problem, method, beta=beta)
        assert other.verdict == "no_bound"
        assert "the momentum is q" in check(other, method).reason


@pytest.mark.parametrize("method", WITH_BETA)
def test_no_momentum_is_gradient_descent(method):
    run = solve("quadratic", method, "1/L", beta=0)
    assert (list(run.x), run.rate_theory) == (list(solve("quadratic", "gd").x), approx(0.9))


@pytest.mark.parametrize(("method", "squared"), [("heavy_ball", 0.9), ("nesterov_sc", 0.9 * 0.9)])
def test_the_local_rate_uses_the_chosen_momentum(method, squared):
    assert solve("quadratic", method, "1/L", beta=0.9).rate_theory ** 2 == approx(squared)


@pytest.mark.parametrize("method", WITH_BETA)
@pytest.mark.parametrize("family", ["huber", "log_sum_exp"])
def test_a_chosen_momentum_needs_no_strong_convexity(method, family):
    run = solve(family, method, "1/L", beta=0.9, tol=1e-4, max_iter=20_000)
    assert (run.status, run.verdict) == ("converged", "no_bound")
    skipped = solve(family, method, "1/L")
    assert (skipped.status, "mu > 0" in skipped.reason) == ("skipped", True)


@pytest.mark.parametrize(
    ("method", "key", "value"),
    [("heavy_ball", "beta", 1), ("nesterov_sc", "beta", -0.1), ("ogm", "horizon", 0)],
)
def test_a_parameter_out_of_range_is_refused(method, key, value):
    with pytest.raises(ob.InputError, match=rf"method\.{key} must be"):
        solve("quadratic", method, **{key: value})


def test_a_generator_without_beta_can_still_stand_in_for_the_heavy_ball():
    shipped = METHODS["heavy_ball"]
    wrapped = replace(shipped, function=lambda f, x, step: shipped.function(f, x, step))
    assert solve("quadratic", wrapped).verdict == "holds"


def store_from_before_beta(store):
    """Other ids, another code, a looser drawn bound, no verdict, and no such key."""
    sweep(f"name=old method=heavy_ball,nesterov_sc store={store}")
    for part in list(Path(store, "parts").glob("*.parquet")):
        table = pq.read_table(part)
        rows = table.to_pylist()
        for row in rows:
            config = json.loads(row["config"])
            del config["method.beta"]
            row["config"] = json.dumps(config)
            row["environment"] = json.dumps(json.loads(row["environment"]) | {"code": "older"})
            row["verdict"] = "no_bound"
            row["trace.gap_bound"] = [2 * bound for bound in row["trace.gap_bound"]]
            manifest, new_id = Path(store, "sweeps/old.json"), row["run_id"][::-1]
            manifest.write_text(manifest.read_text().replace(row["run_id"], new_id))
            row["run_id"] = new_id
        pq.write_table(pa.Table.from_pylist(rows, table.schema), part)
        part.rename(part.with_stem(digest(part)[:NAME_LENGTH]))


@pytest.mark.slow
def test_runs_stored_before_beta_match_those_with_it_null():
    store_from_before_beta("runs")
    output = cli("reproduce --sweep old").stdout
    assert "2 of 2 runs match exactly" in output and "verdict: no_bound -> holds" in output
    new = sweep("name=new method=heavy_ball,nesterov_sc")
    both = ob.load("runs")
    assert (len(both), set(both.latest().run_ids)) == (4, set(new.run_ids))
    assert compare(ob.load("runs", "old"), new).summary == "2 runs matched: 2 changed"
    chosen = sweep("name=chosen method=heavy_ball,nesterov_sc method.beta=0.9")
    assert compare(ob.load("runs", "old"), chosen).ignored == ["method.beta"]
    configs = ob.load("runs").configs
    names = {Labels(configs).solver(run) for run in configs}
    assert names == {f"{method}{beta}" for method in WITH_BETA for beta in ("", " beta=0.9")}
    assert not any("None" in run_name(config) for config in configs.values())


def test_the_drawn_guarantee_of_the_best_step_lies_on_the_gap():
    run = solve(axes(100, [1, 1]), "gd", "optimal")
    expected = (99 / 101) ** (2 * run.trace.k.to_numpy()) * 101 / 2
    assert list(run.trace.gap_bound[1:]) == approx(expected[1:], rel=1e-9, abs=0)
    assert list(run.trace.gap) == approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("kappa", [1, 10])
@pytest.mark.parametrize("step", ["0.3/L", "0.999/L", "optimal", "1.7/L", "2/L"])
def test_an_equal_rate_leaves_the_credit_with_the_contraction(kappa, step):
    run = solve(make_problem("quadratic", kappa=kappa), "gd", step, max_iter=20)
    assert (run.rate_source, check(run, "gd_sharp_gap").verdict) == ("gd_contraction", "holds")


def test_the_sharp_bounds_count_from_the_projected_start():
    problem = make_problem("box_qp", dim=2, x0=[50, -70])
    run = solve(problem, "projected_gradient", "0.5/L", tol=0, max_iter=30)
    start = problem.feasible_set.project(problem.x0)
    R, D0 = np.linalg.norm(start - problem.x_star), problem.value(start) - problem.f_star
    curves = {c["theorem"]: c["curve_bound"] for c in run.audit.checks if c["verdict"] == "holds"}
    assert curves["gd_sharp_gap"] == approx(0.95 ** (2 * np.arange(31)) * D0)
    assert curves["projected_convex_sharp"] == approx(R**2 / (4 * 0.05 * np.arange(1, 31)))


def test_the_convex_sharp_bound_is_attained_on_a_slope_that_ends_at_a_wall():
    wall = ob.Box([0.0], [2.0])
    facts = {"L": 1.0, "mu": 0.0, "x_star": [0.0], "feasible_set": wall}
    problem = ob.Problem(lambda x: x[0] / 10, lambda x: [0.1], [1.0], **facts)
    run = solve(problem, "projected_gradient")
    assert check(run, "projected_convex_sharp").worst_ratio == approx(1)


def test_a_bound_on_one_quantity_gives_one_on_the_other():
    ball = solve(axes(100, [0, 1]), "heavy_ball").trace
    assert list(ball.gap_bound) == approx(list(ball.gap), rel=1e-6, abs=0)
    exact = solve(axes(100, [1, 1]), "gd", "exact").trace
    assert list(exact.distance_bound) == approx(np.sqrt(101) * (99 / 101) ** exact.k.to_numpy())
    assert "distance_bound" not in solve("huber", "gd").trace


def test_a_bound_on_the_gradient_gives_both():
    def descend(f, x):
        while True:
            yield x
            x = x - f.gradient(x) / f.L

    claim = ob.Theorem("own", "||g_k|| <= 0.9^k", "grad_norm", lambda run: 0.9**run.k)
    trace = solve(axes(10, [1, 0]), ob.claims(claim)(descend), max_iter=30).trace
    assert list(trace.gap_bound) == approx(list(trace.gap))
    assert list(trace.distance_bound) == approx(list(trace.distance))


def test_a_bound_that_speaks_at_some_iterations_is_drawn_only_there():
    trace = solve("quadratic", "gd", "silver", tol=0, max_iter=40).trace
    for column in ("gap_bound", "distance_bound"):
        assert list(trace.k[trace[column].notna()]) == [0, 1, 3, 7, 15, 31]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("family", ["quadratic", "box_qp"])
def test_no_curve_rises_above_its_drawn_guarantee(method, family):
    for kappa in (1, 10, 1000):
        problem = make_problem(family, dim=6, kappa=kappa)
        for step in dict.fromkeys(draws.steps_for(method)):
            run = solve(problem, method, step, max_iter=60)
            for quantity in ("gap", "distance"):
                if f"{quantity}_bound" in run.trace:
                    measured, bound = run.trace[quantity], run.trace[f"{quantity}_bound"]
                    # A search that compares values finds x only to the root of the precision.
                    floor = 1e-6 if quantity == "distance" and run.n_value else 1e-11
                    assert not (measured > bound * (1 + 1e-9) + floor).any(), (kappa, step)
            applied = (c for c in run.audit.checks if c["applies"] and c["kind"] == "guarantee")
            if any(c["quantity"] in ("gap", "distance") for c in applied):
                assert {"gap_bound", "distance_bound"} <= set(run.trace), (kappa, step)


@pytest.mark.slow
def test_a_slice_of_the_soundness_benchmark_on_these_methods():
    for index in range(150):
        case = draws.draw(seed=7, index=index, among=OPTIMAL + WITH_BETA)
        assert soundness.outcome(case).trouble == "", case
