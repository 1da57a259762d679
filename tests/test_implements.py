"""`implements`: a user's method inherits from one of ours, and is held to its iterates."""

from functools import partial
from itertools import islice

import numpy as np
import pytest

from benchmarks import draws, sensitivity, soundness
from benchmarks.faults import FAULTS, SLIPS, slipped_fista
from benchmarks.rewritings import REWRITINGS, descent_without_a_step, heavy_ball_with_a_buffer
from benchmarks.stochastic_code import CORRECT
from benchmarks.user_style import three_sequence_fista
from optbench import InputError, claims, implements, make_problem, solve
from optbench.methods import METHODS

from .support import sweep, write


def descent(f, x, step):
    while True:
        yield x
        x = x - step * f.gradient(x)


def row(run):
    return run.checks.set_index("theorem").loc["implements"]


@pytest.mark.parametrize("name", REWRITINGS)
def test_a_correct_rewriting_holds(name):
    assert sensitivity.rewritten_on_default(REWRITINGS[name]).verdict == "holds"


def test_every_generator_has_a_rewriting():
    rewritten = {*(r.of for r in REWRITINGS.values()), *CORRECT.values()}
    assert rewritten == {n for n, m in METHODS.items() if not m.outside}


@pytest.mark.slow
def test_every_fault_in_the_code_is_caught_on_the_default_instance():
    for fault in (fault for fault in FAULTS + SLIPS if fault.function):
        assert row(sensitivity.on_default(fault, True)).verdict == "violated", fault.name


@pytest.mark.slow
def test_rewritings_are_not_accused_on_hard_instances():
    assert not any(soundness.outcome(draws.draw(0, i, rewritten=True)).trouble for i in range(40))


@pytest.mark.parametrize(
    ("slip", "k", "words"),
    [
        ("momentum negated", 3, "at k = 2 the momentum is -0.28, and fista's is 0.28"),
        ("gradient at x", 3, "the gradient is taken at x_2, and fista takes it at x_2 + 0.28"),
        ("yields y", 2, "look-ahead point"),
        ("x0 not yielded", 0, "x0 was not yielded"),
        ("no projection", 3, "fista projects it"),
    ],
)
def test_the_reason_names_the_slip(slip, k, words):
    found = row(solve("box_qp", slipped_fista, implements="fista", slip=slip))
    assert found.first_violation == k and words in found.reason


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_small_slip_shows_at_any_scale(scale):
    problem = make_problem("quadratic", dim=100, scale=scale)
    slipped = implements("gd")(lambda f, x, step: descent(f, x, step * (1 + 1e-7)))
    assert row(solve(problem, slipped)).first_violation == 1


def test_another_minimum_along_a_line_is_no_difference():
    problem = make_problem("rosenbrock", dim=2, scale=1835029.0)
    run = solve(problem, REWRITINGS["cg_with_fresh_gradients"].function, implements="cg")
    assert run.verdict == "no_bound"


def test_too_little_does_not_hold():
    gd = partial(solve, "quadratic", implements="gd")
    assert gd(lambda f, x, step: islice(descent(f, x, step), 20)).verdict == "no_bound"
    assert gd(lambda f, x: iter([x] * 50)).verdict == "violated"
    assert gd(lambda f, x: iter([x, x * np.nan])).verdict == "violated"
    assert solve("quadratic", descent, implements="fista", max_iter=2).verdict == "no_bound"


def test_code_without_a_step_is_told_which_it_means():
    run = solve("quadratic", descent_without_a_step, implements="gd")
    assert run.rate_theory == solve("quadratic", "gd").rate_theory
    other = solve("quadratic", descent_without_a_step, "0.5/L", implements="gd")
    assert "the step is 1/L, and gd's is 0.5/L" in row(other).reason


def test_parameters_reach_both():
    run = partial(solve, "quadratic", implements="heavy_ball")
    assert run(heavy_ball_with_a_buffer, beta=0.5).verdict == "holds"
    assert run(descent, "1/L", beta=0).verdict == "holds"
    assert run(descent, "1/L").verdict == "violated"


def test_the_reference_costs_the_user_nothing_and_obeys_the_clock():
    plain, held = (solve("box_qp", three_sequence_fista, implements=n) for n in (None, "fista"))
    assert plain.n_gradient == held.n_gradient
    run = solve("quadratic", descent, implements="gd", tol=0, max_iter=10**7, seconds=0.1)
    assert (run.status, run.verdict) == ("timeout", "holds")


def test_declarations_combine_and_do_not_leak():
    class Descent:
        def __call__(self, f, x, step):
            return descent(f, x, step)

    for function in (descent, partial(descent), Descent(), Descent().__call__):
        right, wrong = implements("gd")(function), implements("nesterov")(function)
        verdicts = [solve("quadratic", each).verdict for each in (right, wrong, function)]
        assert verdicts == ["holds", "violated", "no_bound"]
        assert solve("quadratic", wrong, implements="gd").verdict == "holds"
    first, second = claims("gd"), implements("gd")
    for both in (first(second(descent)), second(first(partial(descent)))):
        names = list(solve("quadratic", both).checks.theorem)
        assert "implements" in names and len(names) == len(set(names))


def test_claims_of_a_name_inherits_the_theorems_alone():
    run = solve(make_problem("quadratic", kappa=100), claims("nesterov_sc")(partial(descent)))
    assert run.verdict == "violated" and "implements" not in set(run.checks.theorem)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: implements("fist"), "did you mean 'fista'"),
        (lambda: implements(descent), "name of a method"),
        (lambda: implements("osqp"), "another library"),
        (lambda: claims("nesterov_s"), "did you mean"),
        (lambda: claims(3), "Theorems and names"),
        (lambda: solve("quadratic", "gd", implements="gd"), "your own code"),
    ],
)
def test_bad_declarations_are_refused(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


@pytest.mark.slow
def test_a_sweep_keeps_the_meant_step_and_the_references_keys():
    write(
        "mine.py",
        """
        import optbench

        @optbench.implements("gd")
        def mine(f, x):
            while True:
                yield x
                x = x - f.gradient(x) / f.L
        """,
    )
    own = "method=python method.source=mine.py:mine"
    runs = sweep(f"{own} step=1/L,0.5/L").runs
    assert dict(zip(runs.step, runs.verdict, strict=True)) == {"1/L": "holds", "0.5/L": "violated"}
    runs = sweep(f"{own} step=1/L method.implements=heavy_ball method.beta=0,0.5").runs
    assert list(runs.sort_values("method.beta").verdict) == ["holds", "violated"]
    with pytest.raises(InputError, match="did you mean 'fista'"):
        sweep(f"{own} method.implements=fist")
