"""Finite sums, the methods that sample them, and how their runs are measured and compared."""

from collections import Counter
from itertools import islice, product

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import optbench as ob
from benchmarks import stochastic_sensitivity as sensitivity
from benchmarks.stochastic_code import CORRECT, OTHER_ORDERS
from optbench import InputError, make_problem, solve
from optbench.api.examination import Submission, examine
from optbench.families.regression import least_squares, logistic_regression
from optbench.methods import METHODS
from optbench.report.study import Study
from optbench.tracking.entities import thin_curve

from .support import ROOT, sweep, write

RANDOM = [name for name, method in METHODS.items() if method.random]
A = np.array([[1.0, 0.5], [-0.3, 2.0], [0.7, -1.0]])
Y = np.array([1.0, -2.0, 0.5])


def term_value(x, i):
    return (A[i] @ x - Y[i]) ** 2 / 2


def term_gradient(x, i):
    return (A[i] @ x - Y[i]) * A[i]


def own_sum(gradient=term_gradient, **facts):
    whole = ob.Problem.from_terms(term_value, term_gradient, 3, [0.0, 0.0])
    return whole.amended(finite_sum=ob.FiniteSum(3, gradient, **facts))


def own_sgd(f, x, step, rng):
    while True:
        yield x
        x = x - step * f.term_gradient(x, rng.integers(f.terms))


@pytest.mark.parametrize("build", [least_squares, logistic_regression])
@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_the_terms_average_to_the_gradient(build, store):
    problem, x = build(store(A), np.sign(Y), 0.3), np.array([0.4, -1.1])
    f = ob.Oracle(problem)
    each = [f.term_gradient(x, i) for i in range(f.terms)]
    assert np.mean(each, axis=0) == approx(problem.gradient(x))
    assert f.term_gradient(x, [2, 0, 2]) == approx((each[0] + 2 * each[2]) / 3)
    assert sparse.issparse(problem.finite_sum.model.features) == (store is not np.array)
    assert [f.partial(x, j) for j in (0, 1)] == approx(problem.gradient(x))


@pytest.mark.parametrize(
    ("index", "words"),
    [
        (3, "no term 3"),
        (-1, "no term -1"),
        ([], "empty"),
        (1.0, "whole number"),
        (True, "whole number"),
        ([[0]], "shape"),
        ([0, [1, 2]], "whole number"),
        (slice(2), "whole number"),
    ],
)
def test_a_bad_index_is_named(index, words):
    with pytest.raises(InputError, match=words):
        ob.Oracle(own_sum()).term_gradient(np.zeros(2), index)


@pytest.mark.parametrize("method", ["saga", "svrg"])
def test_a_users_terms_are_solved(method):
    problem = ob.Problem.from_terms(term_value, term_gradient, 3, [0, 0], L_max=4.09)
    run = solve(problem, method, max_iter=5000)
    assert run.status == "converged"
    assert run.x == approx(np.linalg.lstsq(A, Y, rcond=None)[0], abs=1e-7)


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"gradient": lambda x, i: term_gradient(x, i) / 3}, "multiply each by 3"),
        ({"gradient": lambda x, i: term_gradient(x, i % 2)}, "is not its gradient"),
        ({"L_max": 0.5}, "L_max = 0.5"),
        ({"mu": 3.0}, "each term has mu = 3"),
    ],
)
def test_wrong_terms_are_refused(facts, words):
    with pytest.raises(InputError, match=words):
        solve(own_sum(**facts), "sgd", 0.1)


@pytest.mark.parametrize("method", ["sgd", "saga", "svrg", own_sgd])
def test_a_problem_without_terms_is_skipped(method):
    run = solve("quadratic", method)
    assert run.status == "skipped" and "needs a finite sum" in run.reason


@pytest.mark.parametrize("method", ["saga", "svrg"])
@pytest.mark.parametrize("family", ["lasso", "nnls"])
def test_variance_reduction_solves_a_composite_problem(method, family):
    problem = make_problem(family, dim=4, samples=12, support=2, kappa=2)
    run = solve(problem, method, max_iter=20_000)
    assert run.status == "converged" and run.x == approx(problem.x_star, abs=1e-6)


@pytest.mark.parametrize("method", [*RANDOM, own_sgd])
def test_a_repeat_is_reproducible_and_gets_no_verdict_alone(method):
    step = {"step": 0.005} if method is own_sgd else {}
    runs = [solve("least_squares", method, max_iter=150, repeat=r, **step) for r in (0, 0, 1)]
    assert (runs[0].x == runs[1].x).all() and (runs[0].x != runs[2].x).any()
    assert runs[0].f_star == runs[2].f_star and list(runs[0].trace.k) == list(runs[2].trace.k)
    assert (runs[0].verdict, runs[0].agreement) == ("no_bound", "no_prediction")


def test_nothing_deterministic_is_said_of_a_random_method():
    def jittered(f, x, step, rng):
        while True:
            yield x
            x = x - rng.uniform(0, 1) * step * f.gradient(x)

    run = solve("quadratic", jittered, pep=3)
    assert set(run.checks.kind) == {"certificate"} and np.isnan(run.rate_proved)
    assert solve("quadratic", "random_coordinate", metric="step_norm").status == "skipped"
    with pytest.raises(InputError, match="random"):
        ob.certify(jittered, L=10, mu=1)


class Script:
    """A generator whose draws are given."""

    def __init__(self, draws):
        self.draws = iter(draws)

    def integers(self, count, size=None):
        self.index, self.heads = next(self.draws)
        return self.index

    def random(self):
        return 0.0 if self.heads else 1.0


def every_path(problem, method, steps, draws, arguments, **parameters):
    """The iterates of each sequence of draws, and its probability."""
    function, f = METHODS[method].function, ob.Oracle(problem)
    for path in product(draws, repeat=steps):
        iterates = function(f, problem.x0.copy(), *arguments(), Script(path), **parameters)
        yield np.array(list(islice(iterates, steps + 1))), np.prod([draws[d] for d in path])


def exact_mean(problem, paths, quantity="distance"):
    def measure(x):
        gap = problem.objective(x) - problem.f_star
        return gap if quantity == "gap" else np.sum((x - problem.x_star) ** 2)

    return sum(chance * np.array([measure(x) for x in points]) for points, chance in paths)


def bound_of(run):
    (sample,) = run.audit.samples
    return sample["bound"]


@pytest.mark.parametrize(("batch", "step"), [(1, "0.1"), (2, "0.1"), (1, "0.1/(k+1)")])
def test_the_predicted_mean_is_that_of_all_draws(batch, step):
    problem = least_squares(A, Y, 0.2)
    run = solve(problem, "sgd", step, batch=batch, max_iter=3)
    draws = {(chosen, 0): 3.0**-batch for chosen in product(range(3), repeat=batch)}

    def rule():
        sizes = iter(run.raw.columns["step_size"][1:])
        return [lambda *_: next(sizes)]

    paths = list(every_path(problem, "sgd", 3, draws, rule, batch=batch))
    squares = exact_mean(problem, paths)
    assert run.trace.distance_squared_predicted.to_numpy() == approx(squares, rel=1e-12)
    assert run.trace.gap_predicted.to_numpy() == approx(exact_mean(problem, paths, "gap"))
    assert (squares <= bound_of(run) * (1 + 1e-12)).all()


@pytest.mark.parametrize("method", ["saga", "svrg"])
@pytest.mark.parametrize("l1", [0.0, 0.3])
def test_the_mean_of_all_draws_keeps_to_the_bound(method, l1):
    problem = least_squares(A, Y, 2.0, l1)
    run = solve(problem, method, max_iter=4, tol=0)
    coins = {0: 2 / 3, 1: 1 / 3} if method == "svrg" else {0: 1.0}
    draws = {(i, heads): chance / 3 for i in range(3) for heads, chance in coins.items()}
    paths = every_path(problem, method, 4, draws, lambda: [run.step_value])
    assert (exact_mean(problem, paths) <= bound_of(run)).all()


def test_random_coordinates_attain_their_bound_on_a_round_bowl():
    problem = make_problem("quadratic", dim=3, kappa=1)
    paths = every_path(problem, "random_coordinate", 2, {(j, 0): 1 / 3 for j in range(3)}, list)
    run = solve(problem, "random_coordinate", max_iter=2)
    assert exact_mean(problem, paths, "gap") == approx(bound_of(run))


def test_the_noise_floor_of_a_mean_is_known_in_closed_form():
    """x+ = (1 - t) x + t y_i has the stationary variance t var(y)/(2 - t)."""
    problem = least_squares(np.ones((3, 1)), Y, 0.0)
    for t, batch in product((1e-3, 0.5, 1.9), (1, 4)):
        run = solve(problem, "sgd", t, batch=batch, max_iter=1)
        assert run.noise_floor_predicted == approx(t * Y.var() / (2 - t) / batch)
    assert np.isnan(solve(problem, "sgd", 2.1, max_iter=1).noise_floor_predicted)
    assert np.isnan(solve("logistic", "sgd", max_iter=1).noise_floor_predicted)


def test_a_long_run_settles_at_the_predicted_floor():
    run = solve(least_squares(A, Y, 0.2), "sgd", max_iter=20_000)
    late = run.trace[run.trace.k > 200]
    assert late.distance_squared_predicted.to_numpy() == approx(run.noise_floor_predicted)
    assert (late.distance**2).mean() == approx(run.noise_floor_predicted, rel=0.25)
    assert (run.status, run.regime) == ("max_iter", "none")


def test_rows_have_their_true_iteration():
    problem = make_problem("least_squares")
    run = solve(problem, own_sgd, 0.005, max_iter=1234)
    assert run.iterations == run.trace.k.iloc[-1] == 1234 and len(run.trace) < 300
    for _, row in run.trace.iloc[[150, -2]].iterrows():
        assert solve(problem, own_sgd, 0.005, max_iter=int(row.k)).gap == approx(row.gap, rel=1e-9)
    short = solve(problem, lambda f, x, rng: islice(own_sgd(f, x, 0.005, rng), 1235), max_iter=9999)
    assert (short.status, short.iterations, list(short.x)) == ("finished", 1234, list(run.x))


def test_a_rate_is_for_one_step_and_not_one_row():
    """With equal terms SGD is gradient descent."""
    run = solve(least_squares(np.ones((5, 1)), np.ones(5), 0.0), "sgd", 0.01, max_iter=5000)
    assert run.rate_empirical == approx(0.99) and run.rate_to == run.iterations
    assert 1 <= run.iterations / (np.log(1e-8) / np.log(0.99)) <= 1.021


@pytest.mark.parametrize("takes_rng", [True, False])
def test_measuring_asks_for_fewer_terms_than_the_method(takes_rng):
    calls = Counter()

    def value(x, i):
        calls["value"] += 1
        return (x[0] - i) ** 2 / 2

    def cyclic(f, x, step):
        for k in range(f.budget + 1):
            yield x
            x = x - step * f.term_gradient(x, k % f.terms)

    problem = ob.Problem.from_terms(value, lambda x, i: x - i, 50, [0.0], L_max=1)
    solve(problem, "sgd" if takes_rng else cyclic, 0.1, max_iter=5000, check_gradient=False)
    assert 0 < calls["value"] < 5000 / 2


def test_cost_is_counted_in_passes():
    def passes(method, **parameters):
        run = solve("least_squares", method, max_iter=50, tol=0, **parameters)
        assert run.n_gradient == np.ceil(run.passes) and run.trace.passes[0] == 0
        return run.passes

    assert [passes("sgd"), passes("sgd", batch=6), passes("saga")] == approx([0.5, 3, 1.5])
    assert [passes("gd"), passes("random_coordinate")] == approx([50, 5])


def test_a_store_and_its_views_keep_the_true_iteration():
    results = sweep("problem=least_squares method=saga,gd stop.max_iter=9000 repeat=0,1 jobs=1")
    study = Study(results)
    for run in results.runs.itertuples():
        trace = results.trace(run.run_id)
        assert run.iterations == trace.k.iloc[-1] == study.curves[run.run_id]["k"][-1]
        assert study.runs.cost_k[run.run_id] == run.iterations
        assert run.passes == study.curves[run.run_id]["passes"][-1]
    assert thin_curve(np.ones(3), 32, np.array([0.0, 10, 30])) == [(1, 0), (1, 10), (1, 30)]


@pytest.mark.parametrize("function", CORRECT, ids=lambda function: function.__name__)
def test_other_ways_to_draw_are_the_same_method(function):
    problem = make_problem("least_squares", dim=4, samples=12)
    assert solve(problem, function, implements=CORRECT[function], max_iter=200).verdict == "holds"


@pytest.mark.slow
def test_correct_code_is_not_accused_on_drawn_instances():
    for check, description in map(sensitivity.drawn, [*range(16), 78]):
        assert not check or check["verdict"] != "violated", description


@pytest.mark.slow
def test_every_slip_is_caught_and_other_orders_are_not_judged():
    for cases, verdict in ((sensitivity.SLIPS, "violated"), (OTHER_ORDERS, "no_bound")):
        for function, slip in cases:
            check = sensitivity.slipped(function, slip, max_iter=300, dim=6, samples=10, kappa=100)
            assert check["verdict"] == verdict, (function.__name__, slip, check["reason"])


SUBMITTED = """
    import optbench

    def plain(f, x, step, rng):
        while True:
            yield x
            x = x - step * f.term_gradient(x, rng.choice(f.terms))

    @optbench.implements("sgd")
    def one_short(f, x, step, rng):
        while True:
            yield x
            x = x - step * f.term_gradient(x, rng.integers(f.terms - 1))
"""


def test_check_knows_a_users_sgd():
    write("mine.py", SUBMITTED)
    plain, faulty = (examine(Submission(f"mine.py:{name}")) for name in ("plain", "one_short"))
    assert not plain.faults and 'implements("sgd")' in plain.lines[-1]
    assert faulty.result == "differs" and "term 11" in faulty.faults["differs"]


def test_the_manuals_example_runs(capsys):
    text = (ROOT / "docs/stochastic.md").read_text("utf-8").partition("## Your own terms")[2]
    exec(text.partition("```python\n")[2].partition("```")[0], {})
    assert capsys.readouterr().out.startswith("25.0 the same iterates as sgd up to k = 1000")
