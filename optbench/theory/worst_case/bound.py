"""The computed worst case, as one more theorem about a run."""

import numpy as np

from ...model.linalg import Vector, norm
from ...model.region import INSIDE
from .. import hypotheses as h
from ..facts import Facts, Unknown, known
from ..reading.coefficients import Coefficients
from ..reading.probe import Code, Unreadable
from ..reading.rest import NO_PROX
from ..theorem import Theorem
from .question import ACCURACY, Question
from .scope import Scope

UNREADABLE = "the method is not a fixed combination of gradients and projections"


def computed_theorem(code: Code, iterations: int) -> Theorem:
    def bound(run: Facts) -> Vector:
        if not run.L:
            raise Unknown("L is 0")
        scope, budget = Scope(code, iterations), code.setting.budget
        try:
            steps, last = scope.steps(budget), min(scope.last(budget), len(run.k) - 1)
        except Unreadable as refusal:
            raise Unknown(f"{UNREADABLE}: {refusal}") from None
        if scope.penalised and not steps.steps.any():
            raise Unknown(NO_PROX)
        if scope.constrained and not any(steps.projections):
            raise Unknown("there are constraints, and the method does not project")
        unit, curve = run.L * _start_distance(run, steps) ** 2, np.full(len(run.k), np.nan)
        for k in range(1, last + 1):
            curve[k] = unit * scope.worst(Question(k), budget).value
        if last and not np.isfinite(curve).any():
            raise Unknown("no finite worst case was found")
        return curve

    return Theorem(
        "computed_worst_case",
        "D_k <= the worst case of this very method over all L-smooth, mu-convex functions",
        "gap",
        bound,
        (h.SMOOTH, h.CONVEX),
        "Performance estimation (Drori and Teboulle 2014; Taylor, Hendrickx and Glineur 2017)",
        margin=lambda run: 2 * ACCURACY * np.abs(run.column("gap")),
    )


def _start_distance(run: Facts, steps: Coefficients) -> float:
    """From the feasible point at which the method starts, which it need not have yielded."""
    problem, start = run.problem, run.problem.x0
    if problem.constraints is not None or problem.penalty is not None:
        if problem.proximal_term is None:
            raise Unknown("the constraints have no projection")
        start = problem.proximal_term.project(start)
        uses_start = steps.queries[1:, 0].any() or steps.iterates[:, 0].any()
        projects_first = steps.projections[:1] == (True,) and not (uses_start or steps.steps[0])
        if not projects_first and norm(start - problem.x0) > INSIDE * norm(start):
            raise Unknown("the start is infeasible, and the method does not project it first")
    return known(problem.distances(start[None])[0], "x*")
