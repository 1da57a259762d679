"""What is checked of a user's problem before any method runs, in `solve` and in a sweep alike."""

import numpy as np

from ..model.accuracy import Accuracy
from ..model.automatic import Automatic
from ..model.constraints import Inequality
from ..model.linalg import EPS
from ..model.probes import Probes
from ..model.problem import Problem
from ..model.structure import Kinked
from ..model.vector_constraint import VectorConstraint
from ..support.errors import InputError
from .gradient_check import check_gradient
from .penalty_check import check_penalty
from .term_check import check_terms

GAP_TOLERANCE = 1e-3  # of the gap's own change: more than a rounded f* explains


def inspect_problem(problem: Problem, source: str, gradients: bool) -> None:
    """Raise InputError for a guarded problem that is wrong in itself."""
    if problem.trusted:
        return
    try:
        with np.errstate(all="ignore"):
            _inspect(problem, source, gradients)
    except InputError:
        raise
    except Exception:  # the run meets it too, and reports it, or else never goes there
        return


def _inspect(problem: Problem, source: str, gradients: bool) -> None:
    start = problem.region.clipped(problem.x0)
    rows = problem.constraints.nonlinear if problem.constraints else ()
    functions: list[Problem | Inequality] = [problem, *rows]
    for part in functions:  # a guarded function refuses what it cannot pass on
        part.value(start)
        part.gradient(start)
    for vector in problem.constraints.vectors if problem.constraints else ():
        vector.jacobian(start)
    if problem.multipliers is not None and (stated := problem.constraints) is not None:
        counts = [len(block) for block in problem.multipliers]
        if counts != [stated.inequalities, stated.equalities]:
            raise InputError(
                f"{source} has {counts[0]} and {counts[1]} multipliers, for "
                f"{stated.inequalities} inequalities and {stated.equalities} equalities"
            )
    check_penalty(problem, source, thoroughly=gradients)
    _check_formulas(problem, source)
    exempt = problem.quadratic or problem.part(Kinked) or isinstance(problem.gradient, Automatic)
    if gradients and not exempt:
        check_gradient(problem, source)
    if gradients:
        check_terms(problem, source)
    own = problem.region.stated_constraints
    for index, row in enumerate(own.nonlinear if own and gradients else ()):
        if row.smooth:
            function = Problem(row.value, row.gradient, problem.x0)
            check_gradient(function, f"the non-linear constraint {index} of {source}")
    for vector in own.vectors if own and gradients else ():
        name = getattr(vector.value, "name", "a constraint").removeprefix("the value of ")
        if not isinstance(vector.jacobian, Automatic):
            eps = problem.derived(Accuracy).constraint_eps
            check_gradient(_blend(vector, problem), f"{name} of {source}", eps)


def _blend(vector: VectorConstraint, problem: Problem) -> Problem:
    """A weighted sum of the entries, so that the cost of a check does not grow with their count."""
    count = len(vector.lower)
    weights = np.random.default_rng(0).uniform(1, 2, count) if count > 1 else np.ones(1)
    return Problem(
        lambda x: float(weights @ vector.value(x)),
        lambda x: weights @ vector.jacobian(x),
        problem.x0,
        feasible_set=problem.region.box,
    )


def _check_formulas(problem: Problem, source: str) -> None:
    """The harness measures with `quadratic` or `gap` in place of the value, so they must agree."""
    probes, form = Probes(problem.x0, problem.x_star), problem.quadratic
    if form is not None and not (
        probes.agree(form.value, problem.value) and probes.agree(form.gradient, problem.gradient)
    ):
        raise InputError(f"the `quadratic` of {source} is not its `value` and `gradient`")
    if problem.gap is None:
        return
    both = (problem.objective, problem.gap)
    pairs = ([probes.attempt(function, x) for function in both] for x in probes.points)
    defined = [
        np.append(value, gap) for value, gap in pairs if value is not None and gap is not None
    ]
    values, gaps = np.array(defined).T
    minima = np.append(values - gaps, [] if problem.f_star is None else problem.f_star)
    if np.ptp(minima) > GAP_TOLERANCE * np.abs(gaps).max() + 64 * EPS * np.abs(values).max():
        raise InputError(f"the `gap` of {source} is not its `value` less f*")
