"""The objective, its gap and its gradient at many points at once."""

from typing import NamedTuple

import numpy as np

from .linalg import Rows, Vector, row_dots, row_norms
from .statement import Statement


class Evaluation(NamedTuple):
    values: Vector  # with the penalty
    gaps: Vector  # NaN where f* is not known
    gradients: Rows  # without it
    outside: Vector | None = None  # the distance to where the penalty is finite, if there is one


def evaluate(p: Statement, points: Rows) -> Evaluation:
    """Where a penalty is infinite the point is infeasible, and pays that of the nearest point."""
    values, gaps, gradients = _smooth_part(p, points)
    outside = None
    if (penalty := p.penalty) is not None:
        inside = penalty.projections(points)
        values, outside = values + penalty.values(inside), row_norms(points - inside)
        if gaps is not None and p.x_star is not None:
            gaps = gaps + penalty.rises(inside, p.x_star)
    if gaps is None and p.gap is not None:
        gaps = np.array([p.gap(x) for x in points], float)
    elif gaps is None:
        gaps = values - (np.nan if p.f_star is None else p.f_star)
    return Evaluation(values, gaps, gradients, outside)


def _smooth_part(p: Statement, points: Rows) -> tuple[Vector, Vector | None, Rows]:
    """f, its rise from x* if a formula gives that without cancellation, and its gradient."""
    if (q := p.quadratic) is None:
        values = np.array([p.value(x) for x in points], float)
        return values, None, np.array([p.gradient(x) for x in points], float)
    offsets = points - q.centre
    bent = (q.Q @ offsets.T).T
    halved = row_dots(offsets, bent) / 2
    values = halved + offsets @ q.slope + q.constant
    gradients = bent + q.slope
    if p.x_star is None:
        return values, None, gradients
    if not p.derived(_centred_at_optimum):
        offsets = points - p.x_star
        halved = row_dots(offsets, (q.Q @ offsets.T).T) / 2
    return values, halved + offsets @ p.derived(_slope_at_optimum), gradients


def _centred_at_optimum(p: Statement) -> bool:
    assert p.quadratic is not None and p.x_star is not None
    return np.array_equal(p.x_star, p.quadratic.centre)


def _slope_at_optimum(p: Statement) -> Vector:
    """Where it must be zero, computing it would only add rounding."""
    assert p.x_star is not None
    return np.zeros(p.dim) if p.stationary_at_optimum else p.gradient(p.x_star)
