import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import optbench
from optbench import InputError, Problem
from optbench.user.gradient_check import check_gradient

from .support import EXAMPLES, OFF, cli, sweep, write

BOWL = """
    import numpy as np, optbench
    from constants import WEIGHT

    def make(dim, tilt=0.0):
        return optbench.Problem(lambda x: WEIGHT * x @ x, lambda x: 2 * WEIGHT * x + tilt,
                                np.random.rand(dim), L=2 * WEIGHT)
"""


@pytest.fixture
def bowl():
    write("code/constants.py", "WEIGHT = 1.0\n")
    write("code/bowl.py", BOWL)
    return "problem=python problem.source=code/bowl.py:make"


@pytest.mark.slow
def test_the_examples_with_swept_parameters_a_theorem_and_a_computed_worst_case():
    results = sweep(
        f"problem=python problem.source={EXAMPLES}/valley.py:make problem.steepness=1,9 "
        f"method=python method.source={EXAMPLES}/relaxed.py:relaxed +method.omega=1,1.5 "
        "pep.enabled=true pep.iterations=3"
    )
    assert list(results.runs["L"]) == [2, 2, 10, 10]
    assert list(results.runs.rate_theory) == approx([0.5, 0.5, 0.9, 0.85])
    own = results.checks[
        results.checks.theorem.isin(["relaxed_contraction", "computed_worst_case"])
    ]
    assert list(own.verdict) == ["holds"] * 8


@pytest.mark.slow
def test_an_edit_invalidates_exactly_its_runs(bowl):
    line = f"run {OFF} {bowl} problem=python,quadratic problem.dim=3 seed=0,1"
    cli(line)
    write("code/unrelated.py", "")
    assert "0 computed" in cli(line).stdout
    write("code/constants.py", "WEIGHT = 2.0\n")
    assert "2 computed, 2 cached" in cli(line).stdout
    assert list(optbench.load("runs").latest().runs["L"]) == [4, 4, 10, 10]


@pytest.mark.slow
def test_a_module_as_source_and_one_start_for_one_seed(bowl, monkeypatch):
    monkeypatch.chdir("code")
    results = sweep("problem=python problem.source=bowl:make problem.dim=4 method=gd,cg seed=0,1")
    first, second, third, fourth = (results.trace(run).f[0] for run in results.run_ids)
    assert first == third != second == fourth


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("problem.dim=2 problem.tilt=0,0.1", "disagrees with finite differences"),
        ("problem.dim=2 problem.tlit=1", "did you mean 'problem.tilt'"),
        ("", "needs a value for problem.dim"),
        ("problem.dim=2 problem.x0=[1,2,3]", "problem.x0 has 3 entries"),
        ("problem.source=code/bowl.py:mak", "did you mean 'make'"),
        ("problem.source=code/bowl.py", "must look like"),
        ("problem.source=code/constants.py:WEIGHT", "must return an optbench.Problem"),
        ("problem.source=broken.py:make", "broken.py, line 2"),
    ],
)
def test_a_users_mistake_is_found_before_the_sweep(bowl, more, message):
    write("broken.py", "x = 1\ndef make(:\n")
    with pytest.raises(InputError, match=message):
        sweep(f"{bowl} {more}")


@pytest.mark.parametrize("name", ["quadratic", "rosenbrock", "logistic", "huber", "softplus"])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e6, 1e9), (1, 1e6)])
def test_the_gradient_check_tells_right_from_wrong(name, scale, shift):
    problem = optbench.make_problem(name, scale=scale, shift=shift)
    check_gradient(problem, name)
    with pytest.raises(InputError):
        check_gradient(
            Problem(problem.value, lambda x: 1.05 * problem.gradient(x), problem.x0), name
        )


def test_the_gradient_check_allows_a_kink_and_bad_scaling():
    assert (
        check_gradient(
            Problem(lambda x: np.maximum(x, 0).sum(), lambda x: 1.0 * (x > 0), [0.0]), ""
        )
        is None
    )
    for function in ("powell_badly_scaled", "brown_badly_scaled"):
        assert check_gradient(optbench.make_problem("mgh", function=function), function) is None


def test_a_method_that_needs_a_number_skips_a_line_search():
    def plain(f, x, step):
        while True:
            yield (x := x - step * f.gradient(x))

    assert optbench.solve("quadratic", plain, "armijo").status == "skipped"


def test_a_method_that_changes_its_iterate_in_place():
    def in_place(f, x, step):
        while True:
            yield x
            x -= step * f.gradient(x)

    assert optbench.solve("quadratic", in_place).trace.gap.equals(
        optbench.solve("quadratic").trace.gap
    )


@pytest.mark.parametrize("method", ["gd", "nesterov", "nesterov_sc", "fista"])
@pytest.mark.parametrize("start", [1e-3, 0.05, 3.0])
def test_terms_that_cancel_inside_f_are_no_violation(method, start):
    problem = Problem(
        lambda x: np.sum(np.logaddexp(x, -x) - np.log(2)) + x @ x / 2,
        lambda x: np.tanh(x) + x,
        [start, start],
        L=2,
        mu=1,
        x_star=[0, 0],
    )
    assert optbench.solve(problem, method, "0.5/L", tol=0).verdict != "violated"
    assert optbench.solve(replace(problem, mu=3, L=3), "gd", tol=0).verdict == "violated"


def test_a_rough_optimum_is_allowed_for_and_a_wrong_one_is_named():
    def stating(**optimum):
        return optbench.solve(
            Problem(lambda x: x @ x / 2, lambda x: x, [3, 4], L=2, mu=1, **optimum)
        )

    rough, wrong, high = stating(x_star=[1e-6, 0]), stating(x_star=[1, 0]), stating(f_star=5)
    assert (rough.verdict, rough.rate_empirical) == ("holds", approx(0.5, rel=0.01))
    assert wrong.verdict == "violated" and "not a minimiser" in wrong.note
    assert high.verdict == "no_bound" and "below the stated f*" in high.note


def test_a_claim_that_is_never_a_number_is_not_upheld():
    @optbench.claims(optbench.Theorem("void", "", "distance", lambda c: np.nan**c.k * c.R))
    def ascend(f, x):
        while True:
            yield x
            x = x + f.gradient(x)

    assert optbench.solve("quadratic", ascend).verdict == "no_bound"


@pytest.mark.parametrize("step", ["armijo", "wolfe", "exact"])
def test_a_search_backs_off_where_the_math_module_raises(step):
    steep = Problem(lambda x: 2 * math.cosh(x[0]), lambda x: [2 * math.sinh(x[0])], [7.0])
    walled = Problem(lambda x: 5 * x[0] - math.log(x[0]), lambda x: [5 - 1 / x[0]], [3.0])
    assert optbench.solve(steep, "gd", step).x == approx([0], abs=1e-7)
    assert optbench.solve(walled, "gd", step).x == approx([0.2])


WEIGHTED = """
    import numpy as np, optbench
    def make(files, meddle=False):
        weight, centre = (float(open(name).read()) for name in files)
        if meddle:
            open(files[0], "w").write("9")
        return optbench.make_problem("quadratic", eigenvalues=[weight], x_star=[centre])
"""


@pytest.mark.slow
def test_data_files_are_watched_by_name_and_during_the_sweep():
    write("own.py", WEIGHTED)
    line = "problem=python problem.source=own.py:make problem.files=[w,c]"
    for weight, centre in (("1", "2"), ("2", "1")):
        write("w", weight), write("c", centre)
        assert sweep(line).runs["L"][0] == float(weight)
    meddled = sweep(f"{line} problem.meddle=true").runs
    assert (meddled.status[0], meddled.reason[0][:9]) == ("failed", "w changed")
