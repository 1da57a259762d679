"""Newton's method for an equation."""

import numpy as np

from ..model.errors import Stalled
from ..model.linalg import Vector, dense
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.structure import Equation
from ..theory.facts import Facts, Unknown
from ..theory.predictions.instance import Instance
from ..theory.predictions.prediction import Prediction, collapse
from .registry import Iterates, method

NUDGE = 1e-3  # of a root's size: near enough for the leading term of F, and far above rounding


def _local_rate(run: Facts) -> float:
    """Superlinear at a simple root."""
    equation, root = run.problem.part(Equation), run.problem.x_star
    assert equation is not None
    return 0.0 if root is not None and np.all(equation.jacobian(root)) else np.nan


def _predict(run: Facts, instance: Instance) -> Prediction:
    """At a root of multiplicity m the factor is 1 - 1/m, and F grows as the m-th power."""
    equation, root = run.problem.part(Equation), instance.point
    assert equation is not None
    if np.linalg.matrix_rank(dense(equation.jacobian(root))) == len(root):
        return collapse("Newton's steps at a simple root", exactly=False)
    if len(root) > 1:
        raise Unknown("the Jacobian at the root is singular")
    nudge = NUDGE * max(abs(root[0]), 1.0)
    near, far = (equation.residual(root + size)[0] for size in (nudge, 2 * nudge))
    m = round(np.log2(abs(far / near)))
    source = f"Newton's steps at a root of multiplicity {m}"
    return Prediction("linear", 1 - 1 / m, power=0.0, source=source)


def _equation(problem: Problem) -> str | None:
    return None if problem.part(Equation) else "needs an equation"


@method(
    "newton_root",
    label="Newton's method for equations",
    colour="#004488",
    needs=[_equation],
    handles=[Equation],
    local_rate=_local_rate,
    predict=_predict,
)
def newton_root(f: Oracle, x: Vector) -> Iterates:
    """Newton's method for an equation: x - F(x)/F'(x)."""
    while True:
        yield x
        residual, jacobian = f.equation(x)
        try:
            x = x - np.linalg.solve(dense(jacobian), residual)
        except np.linalg.LinAlgError:
            raise Stalled("the derivative is zero (singular), so the step is undefined") from None
