"""The optimum of a linear model with an l1 penalty, believed as far as a duality gap shows."""

from typing import NamedTuple

import numpy as np

from ..model.linalg import Vector, dense, largest, norm
from ..model.linear_model import LinearModel
from ..model.problem import Problem
from ..model.spectrum import DENSE_UP_TO, SINGULAR
from ..support.cache import cached, content_key
from .l1_solver import gradient_rounding, l1_minimiser, least_subgradient

GAP_TOLERANCE = 1e-10  # of the objective at x = 0
TIED = 1e-6  # of the weight: a slope this near to it may belong to the support of a solution
ONE_OF_MANY = "the minimiser may not be unique: distances are to one of them"


class Reference(NamedTuple):
    x: Vector
    f: float
    x_error: float  # from the nearest minimiser: a bound if that is unique, else an estimate
    f_error: float
    unique: bool


def l1_reference(model: LinearModel, weight: float, smooth: Problem) -> Reference | None:
    """None if the gap could not be closed. `smooth` has the constants of the model."""
    kind = f"l1-{model.loss.name}"
    key = content_key(kind, model.features, model.target, model.ridge, weight)
    x = np.array(cached(key, lambda: l1_minimiser(model, weight).tolist()))
    gap = duality_gap(model, weight, x)
    if not gap <= GAP_TOLERANCE * model.mean_value(np.zeros(model.dim)):
        return None
    value = model.mean_value(x) + weight * float(np.abs(x).sum())
    gradient, rounding = model.mean_gradient(x), gradient_rounding(model, x)
    tied = (x != 0) | (np.abs(gradient) + rounding >= (1 - TIED) * weight)
    slope = norm((np.abs(least_subgradient(gradient, x, weight)) + rounding)[tied])
    room = float(np.min((weight - np.abs(gradient) - rounding)[~tied], initial=np.inf))
    distance, unique = _distance(model, smooth, x, np.flatnonzero(tied), slope, room)
    if unique:
        return Reference(x, value, distance, min(gap, slope * distance), True)
    if np.isnan(distance):  # a move of this length can stay within the gap, at any curvature
        distance = float(np.sqrt(2 * gap / (smooth.L or 1.0)))
    return Reference(x, value, distance, gap, False)


def duality_gap(model: LinearModel, weight: float, x: Vector) -> float:
    """At least F(x) - F*. The dual point is the loss's slopes, shrunk until they are feasible.

    It is summed from terms that are never negative, so it has no cancellation.
    """
    gradient, rounding = model.mean_gradient(x), gradient_rounding(model, x)
    steepest = largest(np.abs(gradient) + rounding)
    share = weight / steepest if steepest > weight else 1.0
    of_loss = model.loss.slack(model.features @ x, model.target, share).mean()
    of_ridge = (1 - share) ** 2 * model.ridge * (x @ x) / 2
    of_penalty = np.abs(x) @ (weight + share * np.sign(x) * gradient + rounding)
    return float(of_loss + of_ridge + of_penalty)


def _distance(
    model: LinearModel, smooth: Problem, x: Vector, tied: np.ndarray, slope: float, room: float
) -> tuple[float, bool]:
    """From x to a minimiser, or NaN, and whether that is proved to be the only one.

    If f is strongly convex in the tied variables, their own problem has one minimiser, near x. If
    the other slopes have `room` to stay below the weight on the way there, it is that of the whole.
    """
    if not len(tied):
        return 0.0, True
    overall = slope / smooth.mu if smooth.mu else np.nan
    if len(tied) > DENSE_UP_TO:
        return overall, bool(smooth.mu)
    hessian = dense(model.restricted(tied).hessian(x[tied]))
    curvatures = np.linalg.eigvalsh(hessian)
    curved = curvatures[curvatures > SINGULAR * curvatures[-1]]
    if not len(curved):
        return overall, bool(smooth.mu)
    distance = 2 * slope / curved[0]  # within which at least half of that curvature must be left
    assert smooth.L is not None and smooth.hessian_lipschitz is not None
    if (
        len(curved) == len(tied)
        and smooth.hessian_lipschitz * distance <= curved[0] / 2
        and smooth.L * distance < room
    ):
        return float(np.fmin(distance, overall)), True
    return (overall, True) if smooth.mu else (float(distance), False)
