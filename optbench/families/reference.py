"""The optimum of a QP from an independent solver, believed only as far as it can be checked."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from ..cache import cached, content_key
from ..methods.conic import solve_with_clarabel
from ..methods.kkt_system import factor_kkt
from ..model import kkt
from ..model.constraints import Constraints, Multipliers
from ..model.errors import Stalled
from ..model.linalg import EPS, Vector, largest, norm
from ..model.problem import Problem

KKT_TOLERANCE = 1e-7
VALUE_TOLERANCE = 5e-7  # relative to max(1, |f*|)
GOOD_ENOUGH = 1e-10
CAREFUL = {
    "static_regularization_constant": 1e-12, "iterative_refinement_max_iter": 50,
    "equilibrate_max_iter": 50, "equilibrate_min_scaling": 1e-10, "equilibrate_max_scaling": 1e10,
    "tol_infeas_abs": 1e-14, "tol_infeas_rel": 1e-14,
}  # fmt: skip
Candidate = tuple[Vector, Multipliers]


def with_reference(problem: Problem, shift: float = 0.0) -> Problem:
    """`shift` makes a slightly non-convex Q convex for the solver; the check uses the true Q."""
    q, rows = problem.quadratic, problem.constraints or Constraints(problem.dim)
    assert q is not None
    key = content_key("qp", q.Q, q.slope, q.constant, rows.G, rows.h, rows.A, rows.b)
    found = cached(key, lambda: _best(problem, rows, shift))
    if "x" not in found:
        return replace(problem, note=f"{found['reason']}, so no theorem is judged on an optimum")
    x, given = np.array(found["x"]), Multipliers(np.array(found["lam"]), np.array(found["nu"]))
    slope, slack = _errors(problem, rows, x, given)
    # From mu e^2 <= slope e + slack, which holds between this point and the true KKT point.
    distance = slope / problem.mu + np.sqrt(slack / problem.mu) if problem.mu else 0.0
    value_error = slope * (min(distance, 1 + norm(x)) if problem.mu else 1 + norm(x)) + slack
    return replace(
        problem, x_star=x, f_star=problem.value(x), x_star_error=float(distance),
        f_star_error=value_error, multipliers=given if problem.constraints else None,
        multiplier_error=_multiplier_error(problem, rows, distance, slope),
        note="" if problem.mu else "the minimiser may not be unique: distances are to one of them",
    )  # fmt: skip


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
    statuses: list[str] = []
    best, lowest = {}, np.inf
    for x, given in _candidates(problem, rows, shift, statuses):
        gradient = problem.gradient(x)
        residual = np.abs(gradient + rows.force(x, given)) @ np.abs(x)
        doubt = (residual + _errors(problem, rows, x, given)[1]) / max(1.0, abs(problem.value(x)))
        worst = kkt.residuals(rows, x, gradient, given).kkt
        if _is_unbalanced(problem, rows, x, given):
            continue
        if worst <= KKT_TOLERANCE and doubt <= VALUE_TOLERANCE and max(worst, doubt) < lowest:
            lowest = max(worst, doubt)
            best = {"x": x.tolist(), "lam": given[0].tolist(), "nu": given[1].tolist()}
        if lowest <= GOOD_ENOUGH / 1000 or (lowest <= GOOD_ENOUGH and len(statuses) > 1):
            break
    if best:
        return best
    # On badly scaled data Clarabel's own verdict can be wrong, so HiGHS is asked as well.
    if all("PrimalInfeasible" in status for status in statuses[::2]) and rows.empty:
        return {"reason": "Clarabel and HiGHS find the problem infeasible"}
    if set(statuses) == {"DualInfeasible"}:
        return {"reason": "Clarabel finds the problem unbounded"}
    return {"reason": "no answer of Clarabel's passed the KKT check"}


def _is_unbalanced(problem: Problem, rows: Constraints, x: Vector, given: Multipliers) -> bool:
    """Where all the data are tiny, a residual can be small and still be all of the gradient."""
    q = problem.quadratic
    assert q is not None
    terms = largest(abs(q.Q) @ np.abs(x) + np.abs(q.slope))
    return bool(q.slope.any()) and largest(q.gradient(x) + rows.force(x, given)) > 1e-5 * terms


def _candidates(
    problem: Problem, rows: Constraints, shift: float, statuses: list[str]
) -> Iterator[Candidate]:
    """Badly scaled problems yield to different units and settings, so several are tried."""
    q = problem.quadratic
    assert q is not None
    Q = sparse.csr_array(q.Q) + shift * sparse.eye_array(problem.dim)
    B, sides = (
        sparse.vstack([sparse.csr_array(rows.G), sparse.csr_array(rows.A)]),
        np.append(rows.h, rows.b),
    )
    m = len(rows.h)
    for (columns, lines, cost), settings in product(_units(Q, q.slope, B, sides), ({}, CAREFUL)):
        D = sparse.diags_array(columns)
        scaled, h = (sparse.diags_array(lines) @ B @ D).tocsr(), lines * sides
        posed = Constraints(problem.dim, G=scaled[:m], h=h[:m], A=scaled[m:], b=h[m:])
        found = solve_with_clarabel(
            D @ Q @ D / cost, columns * q.slope / cost, posed, 1e-12, max_iter=500, **settings
        )
        statuses.append(found.status)
        x, duals = columns * found.x, cost * lines * np.concatenate(found.multipliers)
        if np.isfinite(x).all() and np.isfinite(duals).all() and "Infeasible" not in found.status:
            yield x, Multipliers(duals[:m], duals[m:])
            yield from _polished(problem, rows, x, Multipliers(duals[:m], duals[m:]))


def _units(Q: Any, c: Vector, B: Any, sides: Vector) -> Iterator[tuple[Vector, Vector, float]]:
    """Factors for the variables, the rows and the objective: none, and then balancing ones."""
    columns, lines = np.ones(len(c)), np.ones(len(sides))
    yield columns, lines, 1.0
    # Curtis and Reid's scaling: the logs of B's entries become as small as they can together.
    entries = sparse.coo_array(B)
    i, j, sizes = (part[entries.data != 0] for part in (entries.row, entries.col, entries.data))
    for _ in range(30):
        for factors, index in ((lines, i), (columns, j)):
            logs = np.bincount(index, np.log(np.abs(sizes) * lines[i] * columns[j]), len(factors))
            factors /= np.exp(logs / np.maximum(np.bincount(index, minlength=len(factors)), 1))
    reach = np.abs(lines * sides)[sides != 0]
    for size in np.unique(np.quantile(reach, [0.5, 0.9, 0.1])) if len(reach) else [1.0]:
        D = sparse.diags_array(columns * size)
        yield columns * size, lines / size, max(abs(D @ Q @ D).max(), largest(D @ c)) or 1.0


def _polished(
    problem: Problem, rows: Constraints, x: Vector, given: Multipliers
) -> Iterator[Candidate]:
    """Newton steps with the active rows as equalities, correcting the guess at which are."""
    assert problem.quadratic is not None
    G, A, Q = (sparse.csr_array(block) for block in (rows.G, rows.A, problem.quadratic.Q))
    lam, nu = given
    slack = -rows.values(x)
    lengths = np.maximum(abs(G).max(axis=1).toarray().ravel() if len(lam) else lam, 1e-300)
    active = lam * lengths / (largest(problem.gradient(x)) or 1.0) > slack / lengths / (
        1 + largest(x)
    )
    for _ in range(6):
        lam = np.where(active, lam, 0.0)
        try:
            solve = factor_kkt(Q, G[active], np.zeros(active.sum()), A)
            for _ in range(2):
                slope = problem.gradient(x) + rows.force(x, Multipliers(lam, nu))
                dx, dlam, dnu = solve(-slope, -rows.values(x)[active], -rows.residual(x))
                x, nu = x + dx, nu + dnu
                lam[active] += dlam
        except Stalled:
            return
        yield x, Multipliers(np.maximum(lam, 0), nu)
        corrected = np.where(active, lam >= 0, rows.values(x) > 0)
        if (corrected == active).all():
            return
        active = corrected
