"""Repeats, and bounds in expectation."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

import optbench
from benchmarks import expectations as benchmark
from optbench.cli.entry import main
from optbench.report.comparison import compare
from optbench.report.figures import figures_of
from optbench.report.findings import findings_of
from optbench.report.study import Study
from optbench.report.tables import tables_of
from optbench.sweeps.overviews import overview_of
from optbench.theory.expectation import log10_evidence
from optbench.theory.repeats import contribution, judge_all

from .support import OFF, ROOT, numbers_of, sweep, write

SMALL = "problem=least_squares problem.dim=2 problem.samples=8 problem.ridge=1.0"
BOWL = optbench.Problem(
    lambda x: x @ x / 2, lambda x: x, np.ones(1), L=1.0, mu=1.0, x_star=np.zeros(1), f_star=0.0
)
OWN = """
    import optbench

    HALVES = optbench.Theorem(
        name="halves", statement="E e_k^2 <= R^2/2^k", quantity="distance_squared",
        kind="expectation", bound=lambda run: run.R**2 * 0.5**run.k,
    )

    @optbench.claims(HALVES)
    def shrink(f, x, rng, *, most=0.5):
        while True:
            yield x
            x = x - rng.uniform(1 - most, 1.001 - most) * f.gradient(x)
"""


def judged(method, bound, repeats=30, **settings):
    theorem = optbench.Theorem("mine", "", "distance_squared", bound, kind="expectation")
    method, runs = optbench.claims(theorem)(method), []
    for repeat in range(repeats):
        run = optbench.solve(BOWL, method, repeat=repeat, **{"max_iter": 20, "tol": 0} | settings)
        assert run.verdict == "no_bound"
        runs.append(contribution(str(run.status), run.audit.checks, run.audit.samples))
    return judge_all(runs)[0]


def scaled_by(draw):
    def method(f, x, rng):
        while True:
            yield x
            x = draw(rng) * x

    return method


def geometric(factor):
    return lambda run: factor**run.k


def test_the_evidence_has_mean_one_on_the_bound():
    """Z is 4 with probability 1/4 and else 0, so the mean is a sum over the number of 4s."""
    from scipy.stats import binom

    samples = [np.array([4.0] * hits + [0.0] * (12 - hits))[:, None] for hits in range(13)]
    evidence = [10 ** log10_evidence(z, chances=1) for z in samples]
    assert binom.pmf(range(13), 12, 0.25) @ evidence == pytest.approx(1)


@pytest.mark.parametrize(
    ("draw", "mean_square"),
    [
        (lambda rng: rng.choice([-0.5, 0.5]), 0.25),  # no variance, and down to rounding
        (lambda rng: rng.uniform(0.7, 0.8), (0.8**3 - 0.7**3) / 0.3),
        (lambda rng: rng.choice([0.0, 1.0]), 0.5),  # ever rarer repeats carry the mean
        (lambda rng: rng.lognormal(-1.0, 1.0), 1.0),
    ],
)
def test_a_bound_that_is_attained_is_not_violated(draw, mean_square):
    found = judged(scaled_by(draw), geometric(mean_square), max_iter=60)
    assert found.verdict != "violated"
    assert found.evidence < 20


def test_no_variance_is_judged_both_ways():
    flip = scaled_by(lambda rng: rng.choice([-0.5, 0.5]))
    assert judged(flip, geometric(0.25)).verdict == "holds"
    assert judged(flip, geometric(0.2)).verdict == "violated"


def test_a_generator_with_one_seed_is_one_run():
    def method(f, x):
        yield from scaled_by(lambda rng: rng.uniform(0.7, 0.8))(f, x, np.random.default_rng(0))

    for factor in (0.4, 0.9):
        found = judged(method, geometric(factor))
        assert (found.verdict, "identical" in found.reason) == ("no_bound", True)


@pytest.mark.parametrize(("repeats", "factor"), [(1, 0.9), (1, 0.01), (5, 0.9)])
def test_too_few_repeats_are_said_to_be(repeats, factor):
    found = judged(scaled_by(lambda rng: rng.uniform(0.7, 0.8)), geometric(factor), repeats)
    assert (found.verdict, found.repeats) == ("no_bound", repeats)
    assert "too few repeats" in found.reason


def test_an_excess_short_of_proof_is_neither_held_nor_violated():
    """The mean ends 36% above the bound, which is four standard errors."""
    found = judged(scaled_by(lambda rng: rng.uniform(0.7, 0.8)), geometric(0.53), max_iter=5)
    assert found.verdict == "no_bound"
    assert found.worst_ratio == pytest.approx((0.5633 / 0.53) ** 5, rel=0.2)


@pytest.mark.parametrize("trouble", [np.nan, 1e200])
def test_a_few_lost_repeats_are_not_averaged_away(trouble):
    draw = scaled_by(lambda rng: trouble if rng.random() < 0.01 else rng.uniform(0.4, 0.5))
    assert judged(draw, geometric(0.9)).verdict != "holds"


def test_a_repeat_that_failed_leaves_no_mean():
    method, runs = optbench.claims("sgd")(benchmark.SLIPS["sgd, correct"][1]()), []
    for repeat in range(12):
        run = optbench.solve("least_squares", method, "0.1/L_max", repeat=repeat, max_iter=10)
        runs.append(contribution(str(run.status), run.audit.checks, run.audit.samples))
    assert judge_all(runs)[0].verdict == "holds"
    found = judge_all([*runs, contribution("failed", [], [])])[0]
    assert (found.verdict, found.repeats) == ("no_bound", 13)
    assert np.isnan([found.worst_ratio, *found.mean]).all()


def test_the_mean_ends_with_the_first_repeat_to_stop():
    draw = scaled_by(lambda rng: rng.uniform(0.1, 0.9))
    found = judged(draw, geometric(0.6), tol=1e-4, max_iter=100)
    assert found.verdict == "holds"
    assert found.judged_to < found.k[-1]
    assert (np.isfinite(found.mean) == (found.k <= found.judged_to)).all()


def test_a_bound_on_the_planned_last_iterate():
    def method(f, x, rng):
        yield from (x * rng.uniform(0.5, 0.6) ** k for k in range(14))

    def only_last(value):
        return lambda run: np.where(run.k == 13, value, np.nan)

    assert judged(method, only_last(0.6**26), max_iter=100).verdict == "holds"
    assert judged(method, only_last(0.4**26), max_iter=100).verdict == "violated"


def test_a_bound_that_reads_the_run_is_not_judged():
    found = judged(scaled_by(lambda rng: rng.random()), lambda run: run.column("distance") ** 2)
    assert (found.verdict, "differs between repeats" in found.reason) == ("no_bound", True)


@pytest.mark.slow
def test_a_slice_of_the_benchmark():
    verdicts = [benchmark.judged(benchmark.drawn(1, index)).verdict for index in range(8)]
    assert "holds" in verdicts and "violated" not in verdicts
    for name, verdict in (("saga, correct", "holds"), ("saga without its mean", "violated")):
        group = benchmark.slipped(name, 0, repeats=10)
        group.options["max_iter"] = 900
        assert benchmark.judged(group).verdict == verdict


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    grid = "method=sgd,gd step=0.1/L_max,0.4/L_max repeat=range(0,12) stop.max_iter=400"
    return sweep(f"{SMALL} {grid} name=noisy store={tmp_path_factory.mktemp('noisy')} jobs=1")


def test_repeats_share_an_instance_and_other_methods_run_once(noisy):
    runs = noisy.runs
    assert runs.method.value_counts().to_dict() == {"sgd": 24, "gd": 2}
    assert runs.f_star.nunique() == 1 and runs.f.nunique() == len(runs)
    assert set(runs.verdict[runs.method == "sgd"]) == {"no_bound"}
    rows = noisy.expectations.query("applies")
    assert rows[["theorem", "verdict", "repeats"]].values.tolist() == [["sgd", "holds", 12]] * 2
    ranking = noisy.ranking()
    assert list(ranking["of"]) == [1] * 4
    assert not ranking.out_of_budget[ranking.method == "sgd"].any()  # they are on their floors


@pytest.mark.slow
def test_the_same_numbers_serially_pooled_and_on_dask():
    grid = f"{SMALL} method=sgd,svrg repeat=range(0,3) stop.max_iter=80"
    ways = ("jobs=1", "jobs=2", "executor=dask jobs=1")
    first, *others = (sweep(f"{grid} {way} store=s{at}") for at, way in enumerate(ways))
    for other in others:
        assert numbers_of(other) == numbers_of(first)
        pd.testing.assert_frame_equal(other.expectations, first.expectations, check_exact=True)


def test_the_figures_show_the_mean_of_the_traces(noisy):
    figures = {figure.name: figure for figure in figures_of(Study(noisy))}
    runs = noisy.runs.query("method == 'sgd' and step == '0.1/L_max'")
    series = {each.label: each for each in figures["expectations"].panels[0].series}
    assert series["mean of the repeats"].y[-1] == pytest.approx((runs.distance**2).mean())
    exact = noisy.trace(runs.run_id.iloc[0]).distance_squared_predicted
    assert series["exact mean"].y[-1] == exact.iloc[-1]
    floor = {each.label: each for each in figures["noise_floor"].panels[0].series}
    assert floor["sgd"].y == pytest.approx(floor["exact floor"].y, rel=0.2)
    assert (floor["bound"].y > floor["sgd"].y).all()
    assert "predictions" not in figures or "sgd" not in str(figures["predictions"].panels)


def test_passes_or_iterations_as_the_axis(noisy):
    for x, end in (("passes", 400 / 8), ("iterations", 400)):
        (axes,) = noisy.plot("convergence", method="sgd", x=x, xscale="linear").axes
        shift = axes.get_xlabel().endswith("+ 1")
        assert x[:6] in axes.get_xlabel()
        assert max(line.get_xdata()[-1] for line in axes.lines) == pytest.approx(end + shift)


@pytest.mark.slow
def test_a_users_false_claim_shows_everywhere(capsys):
    write("own.py", OWN)
    grid = "problem.kappa=1 method=python method.source=own.py:shrink stop.max_iter=15"
    for name, most in (("right", 0.5), ("wrong", 0.9)):
        words = f"run {OFF} {grid} repeat=range(0,10) method.most={most} name={name} jobs=1"
        assert main(words.split()) == 0
    assert "violated: halves for shrink on quadratic" in capsys.readouterr().out
    right, wrong = (optbench.load("runs", name) for name in ("right", "wrong"))
    assert [*right.expectations.verdict, *wrong.expectations.verdict] == ["holds", "violated"]

    study = Study(wrong)
    assert any(found.alarm and "halves" in found.text for found in findings_of(study))
    assert not any("No bound was broken" in found.text for found in findings_of(study))
    assert list({t.name: t for t in tables_of(study)}["expectations"].frame.verdict) == ["violated"]
    assert "violated" in wrong._repr_html_()
    overview = overview_of(wrong.store, wrong.store.manifest("wrong"))
    assert overview.metrics["expectations_violated"] == 1
    assert "halves" in overview.note and "halves" in overview.tables["expectations.csv"]
    assert main(["export", "expectations", "--sweep", "wrong"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).evidence[0] > 1e6

    ((change, detail),) = compare(right, wrong).pairs[["change", "detail"]].values
    assert change == "worse" and "holds -> violated" in detail
    assert main(["reproduce", "wrong"]) == 0
    assert main(["delete", "wrong", "--yes"]) == 0
    assert list(optbench.load("runs").expectations.verdict) == ["holds"]


def test_an_older_store_has_no_expectations():
    shutil.copytree(ROOT / "tests/stores/format_1", "old")
    results = optbench.load("old")
    assert results.expectations.empty and "verdict" in results.expectations
    assert set(results.runs["repeat"]) == {0}
