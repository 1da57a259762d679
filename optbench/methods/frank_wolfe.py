"""The Frank-Wolfe, or conditional gradient, method."""

import numpy as np

from ..model.linalg import Vector, norm
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.step import Step
from ..model.trace import Iterate
from ..theory import hypotheses as h
from ..theory.facts import Facts, Unknown
from ..theory.predictions.instance import Instance
from ..theory.predictions.prediction import Prediction
from ..theory.theorem import Hypothesis, Theorem
from . import needs
from .registry import SEARCHED, Iterates, method

ZIGZAGS = 200  # in units of L diam/||g(x*)||: when exact search has reached its power law


def _gap_bound(run: Facts) -> Vector:
    assert run.problem.feasible_set is not None
    return np.where(
        run.k >= 1, 2 * run.L * run.problem.feasible_set.diameter**2 / (run.k + 2), np.nan
    )


_USUAL_STEP = Hypothesis(
    "the step is 2/(k+2) or exact", lambda run: run.step in ("2/(k+2)", "2/(2+k)") or run.exact_step
)
SUBLINEAR = Theorem(
    name="frank_wolfe",
    statement="D_k <= 2 L diam^2/(k+2), k >= 1",
    quantity="gap",
    bound=_gap_bound,
    hypotheses=(h.SMOOTH, h.CONVEX, _USUAL_STEP),
    citation="Jaggi 2013, Theorem 1",
)
CERTIFICATE = Theorem(
    name="frank_wolfe_certificate",
    statement="D_k <= g'(x - s)",
    quantity="gap",
    bound=lambda run: run.column("certificate"),
    hypotheses=(h.CONVEX,),
    citation="Jaggi 2013",
    kind="certificate",
)


def _predict(run: Facts, instance: Instance) -> Prediction:
    """It zigzags towards a face that it never reaches (Canon and Cullum 1968; Bach 2021)."""
    if not _USUAL_STEP.holds(run):
        raise Unknown("a rate is known only for the step 2/(k+2) and for exact search")
    local = instance.local
    if local.curved or not local.proper or not len(local.curvatures) or local.null.any():
        raise Unknown(
            "x* is not the one minimum inside a proper face of a polytope, so theory gives only "
            "an upper bound"
        )
    if run.exact_step and instance.trace.settled is not None:
        raise Unknown("a full step reached the face of x*, where theory gives only an upper bound")
    source = "the zigzag of Frank-Wolfe towards an x* inside a proper face"
    if not run.exact_step:
        return Prediction("sublinear", exponent=2.0, source=source)
    # Exact steps are short while the curvature outweighs the gradient that pushes on the face.
    assert run.problem.feasible_set is not None
    stiffness = local.curvatures.max() * run.problem.feasible_set.diameter
    onset = max(Prediction.onset, ZIGZAGS * stiffness / norm(run.problem.gradient(local.point)))
    return Prediction("sublinear", exponent=1.0, source=source, onset=onset)


def _bounded(problem: Problem) -> str | None:
    assert problem.feasible_set is not None
    return None if problem.feasible_set.diameter < np.inf else "needs a bounded feasible set"


@method(
    "frank_wolfe",
    label="Frank-Wolfe",
    colour="#117733",
    needs=[needs.constrained, needs.projection, _bounded],
    steps=SEARCHED,
    auto="2/(k+2)",
    theorems=[SUBLINEAR, CERTIFICATE],
    predict=_predict,
)
def frank_wolfe(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Frank-Wolfe: move towards the point of the set that minimises g's."""
    x = f.project(x)
    while True:
        gradient = f.gradient(x)
        direction = f.feasible_set.minimise_linear(gradient) - x
        yield Iterate(x, certificate=-float(gradient @ direction))
        x = x + step(f, x, direction, 1.0) * direction
