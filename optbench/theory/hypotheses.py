"""Hypotheses that several theorems share; users' theorems can use them too."""

import numpy as np

from ..methods.first_order import POLYAK_STEP
from ..methods.formula import Formula
from ..methods.steps import EXACT_STEPS
from .theorem import Hypothesis

_ROUNDING = 1e-14  # so that (1/L) L counts as 1


def close(left: float, right: float) -> bool:
    return bool(abs(left - right) <= _ROUNDING * abs(right))


SMOOTH = Hypothesis("f is L-smooth", lambda c: c.problem.L is not None)
CONVEX = Hypothesis("the problem is convex", lambda c: c.problem.convex)
STRONGLY_CONVEX = Hypothesis("f is strongly convex", lambda c: c.problem.convex and c.mu > 0)
QUADRATIC = Hypothesis("f is quadratic", lambda c: c.problem.quadratic is not None)
UNCONSTRAINED = Hypothesis("there are no constraints", lambda c: c.problem.constraints is None)
LINEAR_CONSTRAINTS = Hypothesis(
    "the constraints are linear",
    lambda c: not c.problem.constraints or c.problem.constraints.linear,
)

FIXED_STEP = Hypothesis("the step is fixed", lambda c: isinstance(c.step_rule, float))
EXACT_STEP = Hypothesis("the line search is exact", lambda c: c.step in EXACT_STEPS)
UNIT_STEP = Hypothesis("t = 1", lambda c: c.t == 1)
STEP_ONE_OVER_L = Hypothesis("t = 1/L", lambda c: close(c.t * c.L, 1))
STEP_UP_TO_ONE_OVER_L = Hypothesis("t <= 1/L", lambda c: c.t * c.L <= 1 + _ROUNDING)
STEP_BELOW_TWO_OVER_L = Hypothesis("t < 2/L", lambda c: c.t * c.L < 2 - _ROUNDING)
POLYAK = Hypothesis(
    "t = 4/(sqrt L + sqrt mu)^2", lambda c: close(c.t, Formula(POLYAK_STEP)(L=c.L, mu=c.mu))
)
FROM_ORIGIN = Hypothesis("x0 = 0", lambda c: not np.any(c.problem.x0))
