"""Uzawa's method: projected gradient ascent on the dual."""

from collections.abc import Callable

import numpy as np

from ..model.constraints import Multipliers
from ..model.dual import dual_constants
from ..model.errors import Diverged, Stalled
from ..model.linalg import DENSE_LIMIT, EPS, Vector, factorise, norm
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.trace import Iterate
from .registry import (
    FIXED,
    Iterates,
    constrained,
    convex_constraints,
    dense_matrix,
    method,
    second_derivatives,
    smooth_constraints,
    strong_convexity,
)

MAX_INNER_STEPS = 200


def few_rows(problem: Problem) -> str | None:
    assert problem.constraints is not None
    rows = problem.constraints.inequalities + len(problem.constraints.b)
    if rows > DENSE_LIMIT:
        return f"would need a dense matrix over {rows:,} constraints"
    return None if rows else "needs constraints"


@method(
    "uzawa",
    steps=FIXED,
    auto="1/L",
    constants=lambda problem: dual_constants(problem)[:2],
    needs=(constrained, smooth_constraints, convex_constraints, second_derivatives,
           strong_convexity, dense_matrix, few_rows),
)  # fmt: skip
def uzawa(f: Oracle, x: Vector, step: float) -> Iterates:
    """Uzawa: minimise the Lagrangian, then raise the multipliers. L and mu are the dual's."""
    rows = f.constraints
    minimise = _lagrangian_minimiser(f, x)
    dual = Multipliers(np.zeros(rows.inequalities), np.zeros(len(rows.b)))
    while True:
        x = minimise(x, dual)
        yield Iterate(x, dual)
        dual = Multipliers(
            np.maximum(0, dual.inequality + step * rows.values(x)),
            dual.equality + step * rows.residual(x),
        )


def _lagrangian_minimiser(f: Oracle, start: Vector) -> Callable[[Vector, Multipliers], Vector]:
    rows = f.constraints

    def slope(x: Vector, dual: Multipliers) -> Vector:
        return f.gradient(x) + rows.force(x, dual)

    if f.is_quadratic and rows.linear:
        solve = factorise(f.hessian(start))
        return lambda x, dual: x - solve(slope(x, dual))

    def damped_newton(x: Vector, dual: Multipliers) -> Vector:
        residual = slope(x, dual)
        for _ in range(MAX_INNER_STEPS):
            hessian = rows.lagrangian_hessian(f.hessian(x), x, dual.inequality)
            if not np.isfinite(residual).all():
                raise Diverged("the Lagrangian is not finite")
            direction, t = -factorise(hessian)(residual), 1.0
            # The slope along the line finds its minimum even where values are all rounding.
            while (trial := slope(x + t * direction, dual)) @ direction > -residual @ direction / 2:
                t /= 2
                if t * norm(direction) <= EPS * norm(x):
                    return x
            tiny = t * norm(direction) <= 1e-6 * (1 + norm(x))
            if tiny and norm(trial) >= norm(residual) / 2:
                return x + t * direction if norm(trial) < norm(residual) else x
            x, residual = x + t * direction, trial
        raise Stalled(f"the Lagrangian was not minimised in {MAX_INNER_STEPS} Newton steps")

    return damped_newton
