"""Recognises a method that takes a fixed share of Newton's step, by trying it on small problems."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...model.linalg import Rows, Vector, row_norms
from ...model.oracle import SearchOracle
from ...model.problem import Problem, Quadratic
from ...model.sets import Box
from ..facts import Unknown
from ..reading.probe import Code, Unreadable
from ..reading.recurrence import Roots
from .instance import Instance
from .prediction import Modes, Prediction, collapse, from_modes
from .step_model import DESCENT, step_model

HESSIAN = np.array([[4.0, 1.0, 0.5], [1.0, 3.0, -1.0], [0.5, -1.0, 9.0]])
START = np.array([1.0, -0.7, 0.4])
ITERATIONS = 12
SAME = 1e-6  # line searches find the unit step no better
SETTLED = 0.1  # the change of a curvature in one step; at the minimum of |x|^3 it is a half
NOT_NEWTON = "it uses the Hessian, but its steps are not a fixed share of Newton's"


def predict_newton(code: Code, instance: Instance) -> Prediction:
    gain, local = code.remembered(newton_gain), instance.local
    if local.null.any() and not local.quadratic:
        raise Unknown("the Hessian at x* is singular, so it does not decide the rate")
    if _hessian_is_unsettled(instance):
        raise Unknown("x* is not known, and the Hessian still changes at the last iterate")
    if not gain:
        return collapse("the method's steps, which are Newton's in full", local.quadratic)
    roots = Roots(np.array([abs(gain)]), np.zeros(1), np.zeros(1))
    source = f"the method's steps, which are {1 - gain:.6g} of Newton's"
    found = from_modes(Modes(roots, drift=instance.drift), source, local.quadratic, on_face=False)
    return replace(found, step_model=step_model(DESCENT, np.array([1 - gain])))


def _hessian_is_unsettled(instance: Instance) -> bool:
    """Near a singular minimum every Hessian is regular, and each Newton step shrinks it."""
    local, problem = instance.local, instance.problem
    if local.point is problem.x_star or local.quadratic or local.binds or local.axes is None:
        return False
    step = local.axes @ (problem.gradient(local.point) @ local.axes / local.curvatures)
    return instance.drift(local.point - step) > SETTLED


def newton_gain(code: Code) -> float:
    """The c for which x_(k+1) - x* = c (x_k - x*) on any quadratic."""
    gains = []
    for scale in (1e-3, 1e3):
        form = Quadratic(scale * HESSIAN, np.zeros(3), np.zeros(3))
        points = _follow(code, form.problem(START, **_facts(code, scale)), 1)
        gain = float(points[1] @ START / (START @ START))
        if abs(gain) > SAME:
            points = _follow(code, form.problem(START, **_facts(code, scale)), ITERATIONS)
        if not (row_norms(points[1:] - gain * points[:-1]) <= SAME * row_norms(points[:-1])).all():
            raise Unreadable(NOT_NEWTON)
        gains.append(gain)
    if np.ptp(gains) > SAME:
        raise Unreadable(NOT_NEWTON)
    gain = 0.0 if abs(gains[0]) <= SAME else gains[0]
    _require_fresh_hessians(code, gain)
    return gain


def _require_fresh_hessians(code: Code, gain: float) -> None:
    """Off quadratics a later step must miss by only the square of the error."""
    cubic = Problem(
        lambda x: x @ HESSIAN @ x / 2 + (x**3).sum() / 3,
        lambda x: HESSIAN @ x + x**2,
        1e-2 * START,
        lambda x: HESSIAN + np.diag(2 * x),
        **_facts(code, 1.0),
    )
    points = _follow(code, cubic, ITERATIONS if gain else 2)[-2:]
    size = row_norms(points)[0]
    if not row_norms(points[1:] - gain * points[0])[0] <= size * (size + SAME):
        raise Unreadable(NOT_NEWTON)


def _facts(code: Code, scale: float) -> dict[str, Any]:
    box = Box(np.full(3, -1e3), 1e3) if code.setting.has_constraints else None
    return {"L": 10 * scale, "mu": 2 * scale, "feasible_set": box}


def _follow(code: Code, problem: Problem, iterations: int) -> Rows:
    def points() -> list[Vector]:
        return list(code.iterates(SearchOracle(problem), problem.x0, iterations))

    found = code.contained(iterations, points)
    if len(found) <= iterations:
        raise Unreadable(NOT_NEWTON)
    return np.array(found)
