"""The optimum of a user's penalised problem, where strong convexity can vouch for it."""

from math import inf

from ..model.accuracy import Accuracy
from ..model.errors import Stalled
from ..model.linalg import EPS, Vector, norm
from ..model.problem import Problem
from ..model.resolvents import solved_prox
from ..model.statement import joined_notes

MAX_GRADIENTS = 10_000  # enough for L/mu of about 1e5; a clock would make f* vary by machine
PINNED = 1e-9  # of the distance from the start: how well x* must be known
COMPUTED = "x* and f* were computed, and verified by a duality gap that rests on the stated mu"
UNVERIFIED = "x* could not be computed and verified, so no theorem is judged on it"


def lacks_reference(problem: Problem) -> bool:
    """Whether it has no optimum, but all that it takes to verify one."""
    unknown = problem.x_star is None and problem.f_star is None and problem.gap is None
    if problem.trusted or problem.penalty is None or not unknown:
        return False
    return bool(problem.L and problem.mu and problem.proximal_term)


def with_proximal_reference(problem: Problem) -> Problem:
    """For any subgradient s of the sum at x, F(x) - F* <= |s|^2/(2 mu) and |x - x*| <= |s|/mu."""
    L, mu, term, calls = problem.L, problem.mu, problem.proximal_term, 0
    assert L and mu and term
    if not problem.derived(Accuracy).exact:
        return problem

    def less_strong(x: Vector) -> Vector:
        nonlocal calls
        if (calls := calls + 1) > MAX_GRADIENTS:
            raise Stalled(UNVERIFIED)
        return problem.gradient(x) - mu * x

    # With mu |x|^2/2 taken out of f, the minimiser is the prox of the rest at the origin.
    start, failed = (
        term.project(problem.x0),
        problem.amended(note=joined_notes(problem.note, UNVERIFIED)),
    )
    try:
        near = solved_prox(less_strong, term.prox, 0 * start, 1 / mu, start, L - mu)
    except Stalled:
        return failed
    gradient = problem.gradient(near)
    x = term.prox(near - gradient / L, 1 / L)
    slope = norm(L * (near - x) - gradient + problem.gradient(x))
    slope += EPS * (L * norm(x) + norm(gradient))
    if not slope / mu <= PINNED * max(norm(x), norm(start - x), norm(gradient) / L) < inf:
        return failed
    return problem.amended(
        x_star=x,
        x_star_error=slope / mu,
        f_star_error=slope**2 / (2 * mu),
        note=joined_notes(problem.note, COMPUTED),
    )
