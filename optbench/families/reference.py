"""The optimum of a QP from independent solvers, believed only as far as it can be checked."""

from itertools import chain, islice
from typing import Any

import numpy as np

from ..model.constraints import Constraints, Multipliers
from ..model.linalg import EPS, Vector, largest, norm
from ..model.optimality import Optimality
from ..model.problem import Problem
from ..support.cache import cached, content_key
from .candidates import Solvers, polished

KKT_TOLERANCE = 1e-7
VALUE_TOLERANCE = 5e-7  # relative to max(1, |f*|)
GOOD_ENOUGH = 1e-10
# The effort goes by the entries of the KKT matrix's factor. A clock would make f* vary by machine.
SECOND_OPINIONS = 150_000  # over the entries: further solves to better a point that has passed
MOST_OPINIONS = 8
COSTLY_ABOVE = 2_000_000  # each factorisation then takes seconds
COSTLY_SOLVES = 3
PIVOTING_UP_TO = 10_000  # variables and rows: beyond it, pivoting can fill in for minutes


def with_reference(problem: Problem, shift: float = 0.0) -> Problem:
    """`shift` makes a slightly non-convex Q convex for the solver; the check uses the true Q."""
    q, rows = problem.quadratic, problem.constraints or Constraints(problem.dim)
    assert q is not None
    key = content_key("qp", q.Q, q.slope, q.constant, rows.G, rows.h, rows.A, rows.b)
    found = cached(key, lambda: _best(problem, rows, shift))
    if "x" not in found:
        return problem.amended(note=f"{found['reason']}, so no theorem is judged on an optimum")
    x, given = np.array(found["x"]), Multipliers(np.array(found["lam"]), np.array(found["nu"]))
    slope, slack = _errors(problem, rows, x, given)
    # From mu e^2 <= slope e + slack, which holds between this point and the true KKT point.
    distance = slope / problem.mu + np.sqrt(slack / problem.mu) if problem.mu else 0.0
    value_error = slope * (min(distance, 1 + norm(x)) if problem.mu else 1 + norm(x)) + slack
    return problem.amended(
        x_star=x,
        f_star=problem.value(x),
        x_star_error=float(distance),
        f_star_error=value_error,
        multipliers=given if problem.constraints else None,
        multiplier_error=_multiplier_error(problem, rows, distance, slope),
        note="" if problem.mu else "the minimiser may not be unique: distances are to one of them",
    )


def _multiplier_error(problem: Problem, rows: Constraints, distance: float, slope: float) -> float:
    """Judged on the scale of the rows; dependent rows leave the multipliers free anyway."""
    entries = [abs(block).max() for block in (rows.G, rows.A) if block.shape[0]]
    return ((problem.L or 0.0) * distance + slope) / (min(entries, default=1.0) or 1.0)


def _errors(problem: Problem, rows: Constraints, x: Vector, given: Multipliers) -> list[float]:
    """The norm of the Lagrangian's gradient, and what the constraints add to the duality gap."""
    weights = np.abs(np.concatenate(given))
    sides = np.abs(np.concatenate([rows.values(x), rows.residual(x)]))
    rounding = EPS * np.abs(np.append(rows.h, rows.b))
    return [norm(problem.gradient(x) + rows.force(x, given)), float(weights @ (sides + rounding))]


def _best(problem: Problem, rows: Constraints, shift: float) -> dict[str, Any]:
    """Each point is judged for itself: what its solver says of it counts for nothing."""
    solvers = Solvers(problem, rows, shift)
    optimality = Optimality(problem.amended(constraints=rows, feasible_set=None))
    costly = solvers.entries > COSTLY_ABOVE
    patience = min(SECOND_OPINIONS // (solvers.entries + 1), MOST_OPINIONS)
    best, lowest = None, np.inf
    for count, answer in enumerate(islice(solvers.answers(), COSTLY_SOLVES if costly else None)):
        enough = GOOD_ENOUGH if count or not patience else GOOD_ENOUGH / 1000
        pivoting = count > 0 and solvers.size <= PIVOTING_UP_TO and not costly
        better = islice(polished(problem, rows, *answer, pivoting), 1 if costly else None)
        for x, given in chain([answer], better):
            if (flaw := _flaw(problem, rows, x, given, optimality)) < lowest:
                best, lowest = (x, *given), flaw
            if lowest <= enough or (best and costly):
                break
        if lowest <= enough or (best and not patience):
            break
        patience -= bool(best)
    if best:
        lists = (part.astype(float).tolist() for part in best)
        return dict(zip(("x", "lam", "nu"), lists, strict=True))
    # On badly scaled data Clarabel's own verdict can be wrong, so HiGHS is asked as well.
    said = solvers.clarabel_said
    if all("PrimalInfeasible" in status for status in said) and rows.empty:
        return {"reason": "Clarabel and HiGHS find the problem infeasible"}
    if said == {"DualInfeasible"}:
        return {"reason": "Clarabel finds the problem unbounded"}
    return {"reason": "no answer of PIQP's or Clarabel's passed the KKT check"}


def _flaw(
    problem: Problem, rows: Constraints, x: Vector, given: Multipliers, optimality: Optimality
) -> float:
    """The larger of the KKT residual and the doubt about f, or infinity if either is too large."""
    gradient = problem.gradient(x)
    unit = min(optimality.units.at(x, norm(gradient)), 1.0)
    residual = np.abs(gradient + rows.force(x, given)) @ np.abs(x)
    doubt = (residual + _errors(problem, rows, x, given)[1]) / max(unit, abs(problem.value(x)))
    worst = optimality.residual(x, gradient, given)
    passes = worst <= KKT_TOLERANCE and doubt <= VALUE_TOLERANCE
    return max(worst, doubt) if passes and not _is_unbalanced(problem, rows, x, given) else np.inf


def _is_unbalanced(problem: Problem, rows: Constraints, x: Vector, given: Multipliers) -> bool:
    """Where all the data are tiny, a residual can be small and still be all of the gradient."""
    q = problem.quadratic
    assert q is not None
    terms = largest(abs(q.Q) @ np.abs(x) + np.abs(q.slope))
    return bool(q.slope.any()) and largest(q.gradient(x) + rows.force(x, given)) > 1e-5 * terms
