import pickle
import sys

import numpy as np
import pytest
from pytest import approx

import optbench
from optbench import InputError, make_problem, solve
from optbench.families.cutest import collection
from optbench.families.cutest.groups import Groups
from optbench.model.linalg import dense
from optbench.sweeps.plan import plan

from .support import OFF

pytest.importorskip("optiprofiler")


def chosen(*overrides):
    specs = plan(["problem=cutest", *overrides]).specs
    return [spec.config["problem.function"] for spec in specs]


@pytest.mark.parametrize(
    ("name", "least"), [("ROSENBR", 0), ("HS21", -99.96), ("HS35", 1 / 9), ("HS71", 17.0140173)]
)
def test_published_optima_are_reached(name, least):
    run = solve(make_problem("cutest", function=name), "scipy_slsqp", tol=1e-7)
    assert run.status == "converged"
    assert run.f == approx(least, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "agreement"), [("SISSER", "no_prediction"), ("CLIFF", "too_short")]
)
def test_newton_is_not_blamed_for_a_singular_minimum_or_a_late_fast_phase(name, agreement):
    run = solve(make_problem("cutest", function=name), "newton", "armijo", tol=1e-6)
    assert (run.status, run.agreement) == ("converged", agreement)


def test_only_a_verified_optimum_is_stated():
    assert make_problem("cutest", function="HS71").f_star is None
    assert make_problem("cutest", function="ROSENBR").f_star is None
    assert make_problem("cutest", function="HS35").f_star == approx(1 / 9, abs=1e-9)
    assert solve(make_problem("cutest", function="HS21"), "clarabel").status == "converged"


@pytest.mark.parametrize(
    ("name", "dim"),
    [("HS71", None), ("BARD", None), ("HS114", None), ("DIXMAANG", 300), ("GENHS28", None)],
)
def test_groups_agree_with_the_collection_s_own_sums(name, dim):
    native = collection.load(name, dim)
    x = native.x0.ravel() + np.random.default_rng(0).uniform(0, 0.1, native.n)
    ours = Groups(native, native.objgrps)
    value, gradient, hessian = native.fgHx(x)
    assert ours.values(x).sum() == approx(value)
    assert ours.gradient_of_sum(x) == approx(gradient.ravel())
    assert dense(ours.hessian(x, np.ones(ours.count))) == approx(dense(hessian))
    if native.m:
        ours, weights = Groups(native, native.congrps), np.arange(native.m) - 0.5
        values, jacobian, hessians = native.cJHx(x)
        assert ours.values(x) == approx(values.ravel())
        assert dense(ours.jacobian(x)) == approx(dense(jacobian))
        summed = sum(w * dense(H) for w, H in zip(weights, hessians, strict=True))
        assert dense(ours.hessian(x, weights)) == approx(summed)


def test_an_error_in_a_problem_is_not_turned_into_nan():
    native = collection.load("ROSENBR", None)
    native.eSQ = lambda *arguments: {}["missing"]
    with pytest.raises(KeyError):
        Groups(native, native.objgrps).values(np.zeros(2))


def test_a_start_outside_the_bounds_is_moved_in_and_said():
    problem = make_problem("cutest", function="HS21")  # from (-1, -1), with x1 >= 2
    assert problem.x0.tolist() == [2, -1]
    assert "moved into the bounds" in problem.note


def test_a_size_is_the_one_asked_for_or_refused():
    assert make_problem("cutest", function="ARWHEAD", dim=100).dim == 100
    with pytest.raises(InputError, match=r"ARWHEAD does not come with problem\.dim=37, only with"):
        plan(["problem=cutest", "problem.function=ARWHEAD", "problem.dim=37"])


def test_problems_are_chosen_by_name_glob_type_and_size():
    assert chosen() == ["ROSENBR"]
    assert chosen("problem.function=rosenbr,HS71") == ["ROSENBR", "HS71"]
    assert chosen("problem.function=HS7[12]") == ["HS71", "HS72"]
    assert chosen("problem.function=HS?", "problem.type=bounds") == [f"HS{n}" for n in range(1, 6)]
    both = chosen("problem.function=HS?", "problem.type=bounds,linear")
    assert both == ["HS1", "HS2", "HS3", "HS4", "HS5", "HS9"]
    small = chosen("problem.type=unconstrained", "problem.max_dim=2")
    assert {"ROSENBR", "BEALE"} <= set(small) and not {"BARD", "HS1"} & set(small)


def test_a_problem_has_the_same_runs_however_it_was_chosen():
    named = plan(["problem=cutest", "problem.function=HS71", "problem.dim=4"]).specs[0]
    globbed = plan(["problem=cutest", "problem.function=HS7*", "problem.max_dim=5"]).specs
    assert named.run_id in {spec.run_id for spec in globbed}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("problem.function=ROSENBRR", "did you mean 'ROSENBR'"),
        ("problem.function=XYZ*", "matches no CUTEst problem"),
        ("problem.type=bound", "did you mean 'bounds'"),
        ("problem.max_dim=0", r"no problem has problem\.max_dim=0"),
        ("problem.max_dim=range(0,1000000000)", "too many"),
    ],
)
def test_a_bad_choice_is_refused(override, message):
    with pytest.raises(InputError, match=message):
        chosen(override)


@pytest.mark.slow
def test_a_problem_can_be_sent_to_another_process():
    problem = make_problem("cutest", function="ROSENBR")
    assert pickle.loads(pickle.dumps(problem.value))(problem.x0) == approx(24.2)
    runs = optbench.sweep([OFF, "method=scipy_bfgs", "stop.tol=1e-6"], problem=problem).runs
    assert runs.status.tolist() == ["converged"]


def test_the_experiment_has_a_hundred_problems():
    assert len({spec.instance for spec in plan(["experiment=cutest"]).specs}) >= 100


def test_the_missing_extra_is_named(monkeypatch):
    for cached in (collection._folder, collection.listings):
        cached.cache_clear()
    monkeypatch.setitem(sys.modules, "optiprofiler", None)
    with pytest.raises(InputError, match=r"pip install 'optbench\[cutest\]'"):
        chosen()
