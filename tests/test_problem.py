"""A Problem cannot contradict itself, and `solve` checks it as a sweep does."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import optbench as ob
from optbench import InputError, Problem, make_problem, solve

from .support import sweep, write

BOWL = {"value": lambda x: x @ x, "gradient": lambda x: 2 * x}


def towards_three(**facts):
    return Problem(
        lambda x: (x - 3) @ (x - 3),
        lambda x: 2 * (x - 3),
        [0.0, 0.0],
        lambda x: 2 * np.eye(2),
        L=2,
        mu=2,
        **facts,
    )


def assigned(problem, **changes):
    problem = copy.copy(problem)
    for name, value in changes.items():
        setattr(problem, name, value)
    return problem


changing = pytest.mark.parametrize("change", [replace, assigned])


@pytest.mark.parametrize(
    "method", ["barrier", "projected_gradient", "uzawa", "scipy_slsqp", "conditional_newton"]
)
def test_a_set_and_constraints_mean_their_intersection(method):
    problem = towards_three(
        feasible_set=ob.Box([-3, -3], [0.5, 3]), constraints=ob.Constraints(2, G=[[1, 1]], h=[2])
    )
    assert solve(problem, method).x == approx([0.5, 1.5], abs=1e-6)


def test_a_curved_intersection_is_projected_on_only_where_that_is_exact():
    def within(limit):
        return towards_three(
            feasible_set=ob.Ball([0, 0]), constraints=ob.Constraints(2, G=[[1, 0]], h=[limit])
        )

    assert solve(within(0.6), "barrier").x == approx([0.6, 0.8], abs=1e-6)
    assert solve(within(0.6), "projected_gradient").status == "skipped"
    assert solve(within(2), "projected_gradient").x == approx([0.5**0.5] * 2)


def test_one_region_in_both_forms_keeps_its_projection():
    box = ob.Box([0, 0], [1, 1])
    problem = towards_three(feasible_set=box, constraints=ob.Constraints(2, G=np.eye(2), h=[1, 1]))
    assert (problem.feasible_set, problem.constraints.inequalities) == (box, 4)


@changing
def test_a_new_objective_with_new_facts(change):
    facts = {
        "hessian": None,
        "gap": None,
        "L": 2.0,
        "mu": 2.0,
        "x_star": np.zeros(3),
        "x0": [1, 1, 1],
    }
    run = solve(change(make_problem("quadratic", dim=3, shift=4), **BOWL, **facts), "gd", "exact")
    assert (run.status, run.verdict, run.distance, run.f_star) == ("converged", "holds", 0, 0)


@changing
@pytest.mark.parametrize("family", ["quadratic", "softplus", "logistic", "worst_case"])
def test_a_new_objective_keeps_no_old_fact_that_is_false_of_it(change, family):
    old = make_problem(family, dim=3, scale=2)
    assert old.local_curvature is not None
    new = change(old, value=lambda x: 50 * (x - 9) @ (x - 9), gradient=lambda x: 100 * (x - 9))
    for name in ("quadratic", "hessian", "gap", "x_star", "f_star", "L", "local_curvature"):
        assert getattr(new, name) is None, name
    run = solve(new, "cg")
    assert (run.x, run.verdict, new.worst_case) == (approx([9, 9, 9]), "no_bound", False)
    assert "no longer applied" in run.note


@changing
def test_a_wrapped_or_shifted_objective_keeps_what_is_still_true(change):
    old = make_problem("quadratic")
    new = change(old, value=lambda x: old.value(x) + 5, gradient=lambda x: old.gradient(x))
    run = solve(new, "heavy_ball")
    assert (run.verdict, run.f_star, run.f, run.note) == ("holds", approx(5), approx(5), "")


@changing
def test_a_new_region_or_minimiser_replaces_all_that_followed_from_the_old(change):
    boxed = towards_three(feasible_set=ob.Box(-1, 1), x_star=[1, 1])
    assert solve(change(boxed, feasible_set=ob.Box(-2, 2)), "barrier").x == approx([2, 2], abs=1e-6)
    assert change(boxed, feasible_set=ob.Box(-2, 2)).f_star is None
    assert change(boxed, feasible_set=ob.Box(-9, 1)).f_star == 8
    assert change(boxed, feasible_set=None).constraints is None
    assert change(boxed, x_star=[0, 1]).f_star == 13
    rows = towards_three(constraints=ob.Constraints(2, G=[[1, 0]], h=[1]))
    moved = change(rows, constraints=ob.Constraints(2, G=[[0, 1]], h=[1]))
    assert solve(moved, "projected_gradient").x == approx([3, 1])


def test_the_duals_constants_follow_an_assignment():
    problem = make_problem("box_qp", dim=2)
    first = solve(problem, "uzawa").step_value
    problem.feasible_set, problem.constraints = None, ob.Constraints(2, G=[[9, 0]], h=[-9])
    run = solve(problem, "uzawa")
    assert (run.status, run.step_value != first) == ("converged", True)


def test_every_argument_is_still_taken_by_position_and_read_back():
    form = ob.Quadratic(2 * np.eye(1), np.zeros(1), np.zeros(1))
    facts = {
        "hessian": None,
        "L": 2,
        "mu": 2,
        "x_star": [0],
        "f_star": 0,
        "feasible_set": None,
        "constraints": None,
        "multipliers": None,
        "hessian_lipschitz": 0,
        "gap": form.value,
        "quadratic": form,
        "solution_distance": abs,
        "active_curvature": (2, 2),
        "x_star_error": 0.1,
        "f_star_error": 0.2,
        "multiplier_error": 0.3,
        "equation": (abs, abs),
        "worst_case": True,
        "note": "text",
    }
    problem = replace(Problem(form.value, form.gradient, [1], *facts.values()))
    assert {name: getattr(problem, name) for name in facts} == facts


Z = np.array([1 + 2j, 3 - 1j])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Problem(**BOWL, x0=1j * np.ones(2)), "x0 has complex"),
        (lambda: Problem(**BOWL, x0=[1, 1], x_star=Z), "x_star has complex"),
        (
            lambda: Problem(lambda x: sum(abs(x - Z) ** 2), lambda x: 2 * (x - Z), [1, 1]),
            "gradient has complex",
        ),
        (lambda: Problem(lambda x: x @ Z, lambda x: x, [1, 1]), "value has complex"),
        (lambda: Problem(**BOWL, x0=[1, 1], feasible_set=ob.Box(0, Z)), "bound has complex"),
        (
            lambda: Problem(**BOWL, x0=[1, 1], constraints=ob.Constraints(2, G=[Z], h=[1])),
            "G has complex",
        ),
        (lambda: Problem(lambda x: x, lambda x: x, [1, 1]), "must be one number"),
        (
            lambda: Problem(lambda x: (x - 1) @ (x - 1), lambda x: 2 * x, [1, 2]),
            "gradient .* disagrees",
        ),
        (lambda: Problem(**BOWL, x0=[1, 2], gap=lambda x: x @ x / 9, f_star=0), "`gap`"),
        (lambda: Problem(**BOWL, x0=[1], quadratic=ob.Quadratic([[9]], [0], [0])), "`quadratic`"),
        (
            lambda: towards_three(
                constraints=ob.Constraints(
                    2, nonlinear=[ob.Inequality(lambda x: x @ x - 1, lambda x: x)]
                )
            ),
            "constraint 0",
        ),
        (lambda: assigned(towards_three(), mu=3), "cannot exceed"),
    ],
)
def test_solve_refuses_a_problem_that_is_wrong_in_itself(make, words):
    with pytest.raises(InputError, match=words):
        solve(make(), "scipy_slsqp")


@pytest.mark.parametrize("x_star", [None, [0.0]])
def test_a_value_may_be_an_array_of_one_number(x_star):
    assert solve(Problem(lambda x: x**2, lambda x: 2 * x, [1.0], L=2, x_star=x_star)).f == 0


def test_a_minimum_that_is_not_the_value_at_the_minimiser_is_named():
    run = solve(towards_three(x_star=[3, 3], f_star=-1), "nesterov")
    assert (run.verdict, "not the value at the stated x*" in run.note) == ("no_bound", True)


OWN = """
    import numpy as np, optbench
    claim = optbench.Theorem("t", "", "distance", lambda r: r.parameters["gains"][0] * r.R)

    @optbench.claims(claim)
    def method(f, x, step, gains=(1, 1), beta=0.0):
        while True:
            yield x
            x = x - gains[1] * step * f.gradient(x)

    complex_problem = optbench.Problem(lambda x: x @ x, lambda x: 2 * x + 1j, [1.0])
"""


@pytest.mark.slow
def test_solve_and_a_sweep_check_alike():
    own = {}
    exec(write("own.py", OWN).read_text(), own)
    line = "method=python method.source=own.py:method"
    assert sweep(line).runs.verdict[0] == solve("quadratic", own["method"]).verdict == "holds"
    for attempt in (
        lambda: sweep(f"{line} method.bta=1"),
        lambda: solve("quadratic", own["method"], bta=1),
    ):
        with pytest.raises(InputError, match=r"did you mean 'method\.beta'"):
            attempt()
    with pytest.raises(InputError, match="complex"):
        sweep("problem=python problem.source=own.py:complex_problem")
