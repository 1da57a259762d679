"""Hypotheses that several theorems share; users' theorems can use them too."""

import numpy as np

from .facts import Facts
from .theorem import Hypothesis

_ROUNDING = 1e-14  # so that (1/L) L counts as 1
_INSIDE = 1e-9  # of a point's size: how far outside a computed projection may leave it


def close(left: float, right: float) -> bool:
    return bool(abs(left - right) <= _ROUNDING * abs(right))


def _starts_inside(run: Facts) -> bool:
    columns = run.trace.columns
    if "outside" not in columns:
        return True
    # A bound in terms of the first gap needs this, since outside that gap is really infinite.
    return bool(columns["outside"][0] <= _INSIDE * np.fmax.reduce(columns["x_norm"][:2]))


SMOOTH = Hypothesis("f is L-smooth", lambda run: run.problem.L is not None)
CONVEX = Hypothesis("the problem is convex", lambda run: run.problem.convex)
STRONGLY_CONVEX = Hypothesis("f is strongly convex", lambda run: run.problem.convex and run.mu > 0)
QUADRATIC = Hypothesis("f is quadratic", lambda run: run.problem.quadratic is not None)
UNCONSTRAINED = Hypothesis(
    "there are no constraints and no penalty",
    lambda run: run.problem.constraints is None and run.problem.penalty is None,
)
NO_PENALTY = Hypothesis("there is no penalty", lambda run: run.problem.penalty is None)
FEASIBLE_START = Hypothesis("the start is feasible", _starts_inside)
LINEAR_CONSTRAINTS = Hypothesis(
    "the constraints are linear",
    lambda run: not run.problem.constraints or run.problem.constraints.linear,
)

FIXED_STEP = Hypothesis("the step is fixed", lambda run: isinstance(run.step_rule, float))
EXACT_STEP = Hypothesis("the line search is exact", lambda run: run.exact_step)
UNIT_STEP = Hypothesis("t = 1", lambda run: run.t == 1)
STEP_ONE_OVER_L = Hypothesis("t = 1/L", lambda run: close(run.t * run.L, 1))
STEP_UP_TO_ONE_OVER_L = Hypothesis("t <= 1/L", lambda run: run.t * run.L <= 1 + _ROUNDING)
STEP_UP_TO_TWO_OVER_L = Hypothesis("t <= 2/L", lambda run: run.t * run.L <= 2 + _ROUNDING)
STEP_BELOW_TWO_OVER_L = Hypothesis("t < 2/L", lambda run: run.t * run.L < 2 - _ROUNDING)
POLYAK = Hypothesis(
    "t = 4/(sqrt L + sqrt mu)^2",
    lambda run: close(run.t, 4 / (np.sqrt(run.L) + np.sqrt(run.mu)) ** 2),
)
FROM_ORIGIN = Hypothesis("x0 = 0", lambda run: not np.any(run.problem.x0))
